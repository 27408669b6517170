import os
import warnings
from functools import partial

import pytest

import regional
from regional._errors import held_warnings, warn
from regional._runtime import _second_process, elsewhere, second_process
from tests.runtime.test_same_numbers import assert_same

pytestmark = pytest.mark.slow


@pytest.fixture
def started(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    with second_process():
        _second_process._PROCESS.get().started.result()
        yield


def done(function):
    with elsewhere(function) as result:
        return result()


def test_values_and_warnings_come_back(started):
    assert done(os.getpid) != os.getpid()
    with held_warnings() as messages:
        done(partial(warn, "the gauge is doubtful"))
    assert [text.rstrip(".") for text in messages] == ["the gauge is doubtful"]


def test_what_fails_there_is_done_here(started):
    with pytest.warns(UserWarning, match="of a library"):
        done(partial(warnings.warn, "of a library"))
    assert done(os.getpid) == os.getpid()
    with pytest.raises(ZeroDivisionError):
        done(partial(divmod, 1, 0))


def test_one_job_means_one_process():
    with second_process(jobs=1):
        assert done(os.getpid) == os.getpid()


def test_a_run_and_its_figures_are_the_same_with_it(small_study, tmp_path, request):
    study = regional.read_study(small_study).model_copy(update={"language": "de"})
    (alone := regional.run(study)).write(tmp_path / "alone")
    request.getfixturevalue("started")
    (shared := regional.run(study)).write(tmp_path / "shared")
    assert done(os.getpid) != os.getpid()
    assert_same(shared, alone)
    pages = [(tmp_path / name / "report.html").read_bytes() for name in ("alone", "shared")]
    assert len(set(pages)) == 1
