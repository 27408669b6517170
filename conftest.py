"""What the tests and the doctests share."""

import pytest


@pytest.fixture(scope="session", autouse=True)
def no_cache():
    """No test touches the user's cache, or sees what another test has left."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REGIONAL_CACHE", "off")
        yield


@pytest.fixture
def cache_folder(tmp_path_factory, monkeypatch):
    """Switch the cache on, in an empty folder."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("REGIONAL_CACHE", str(folder))
    return folder
