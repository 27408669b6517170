"""What the tests and the doctests share."""

import gc
import sys

import pytest


@pytest.fixture(scope="session", autouse=True)
def no_cache():
    """No test touches the user's cache. One that wants a cache asks for a fixture below."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REGIONAL_CACHE", "off")
        yield


@pytest.fixture(scope="session", autouse=True)
def quick_runs():
    """The tests already use all cores, so a run has one job unless given more, and few folds and profiles."""
    # Compiling leaves millions of objects, which every search for garbage would visit.
    gc.set_threshold(50_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        patch.setattr("regional.study._run.FOLDS", 3)
        patch.setattr("regional.results._profiles.MAIN_RIVERS", 2)
        yield


@pytest.fixture(autouse=True)
def built_in_fields():
    """A field that a test or an example declares does not outlive it."""
    yield
    if schema := sys.modules.get("regional.results._schema"):
        schema._fields.cache_clear()


@pytest.fixture
def shared_cache(tmp_path_factory, monkeypatch):
    """For tests that run one study again and again, and are not about its geography."""
    monkeypatch.setenv("REGIONAL_CACHE", str(tmp_path_factory.getbasetemp() / "shared_cache"))


@pytest.fixture
def cache_folder(tmp_path_factory, monkeypatch):
    """Switch the cache on, in an empty folder."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("REGIONAL_CACHE", str(folder))
    return folder


@pytest.fixture(autouse=True)
def results_in_doctests(request, doctest_namespace):
    """Examples may use `results`, which is the stored run of a small synthetic study."""
    examples = request.node.dtest.examples if isinstance(request.node, pytest.DoctestItem) else []
    if any("results" in example.source for example in examples):
        import regional

        doctest_namespace["results"] = regional.read_results(request.config.rootpath / "tests/format_1")


@pytest.fixture(scope="session")
def loaded_sample(request):
    import regional

    return regional.load(request.config.rootpath / "sample_data/study.toml")


@pytest.fixture(autouse=True)
def study_in_doctests(request, doctest_namespace):
    """Examples that fit a method may use `study`, which is the synthetic sample study, loaded."""
    examples = request.node.dtest.examples if isinstance(request.node, pytest.DoctestItem) else []
    if any("study.gauged" in example.source for example in examples):
        doctest_namespace["study"] = request.getfixturevalue("loaded_sample")
