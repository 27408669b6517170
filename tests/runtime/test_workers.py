import pickle
import socket
import sys
import threading
import time

import pytest

from regional._errors import InputError, held_warnings, recorded_warnings, warn
from regional._runtime._workers import alongside, parallel_map, working


def slow_then_fast(failing, part):
    time.sleep(0.02 * (3 - part % 3))
    warn(f"part {part}")
    if part in failing:
        raise InputError(f"fault {part}")
    return part**2


@pytest.mark.parametrize("jobs", [1, 3])
def test_values_warnings_and_the_error_come_in_the_order_of_the_parts(jobs):
    with working(jobs), held_warnings() as messages:
        assert parallel_map(slow_then_fast, range(4), ()) == [0, 1, 4, 9]
        with pytest.raises(InputError, match="fault 1"):
            parallel_map(slow_then_fast, range(1000), (1, 2))
    assert messages == [f"part {part}." for part in (0, 1, 2, 3, 0, 1)]


def test_parts_and_steps_do_run_at_the_same_time():
    meeting = threading.Barrier(2, timeout=60)
    with working(2):
        assert sorted(parallel_map(lambda _: meeting.wait(), range(2))) == [0, 1]
        with alongside(meeting.wait) as other:
            assert {meeting.wait(), other()} == {0, 1}


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_step_alongside_speaks_only_when_it_is_asked(jobs):
    with working(jobs), recorded_warnings() as messages, alongside(lambda: slow_then_fast([2], 2)) as other:
        time.sleep(0.05)
        warn("first")
        with pytest.raises(InputError, match="fault 2"):
            other()
    assert messages == ["first.", "part 2."]


def test_a_step_alongside_is_given_up_when_the_block_ends():
    begun = []
    with (
        working(2),
        alongside(lambda: parallel_map(lambda part: time.sleep(0.01) or begun.append(part), range(5000))),
    ):
        pass
    assert len(begun) < 5000


def test_an_error_survives_the_way_from_a_worker():
    error = pickle.loads(pickle.dumps(InputError("too low", "Raise it.", file="a.csv", place="line 2")))
    assert (str(error), error.place) == ("a.csv, line 2: too low. Raise it.", "line 2")


@pytest.mark.parametrize("command", ["run", "validate"])
def test_a_scheduler_that_cannot_be_had_is_refused_before_the_work(
    cli, small_study, tmp_path, monkeypatch, command
):
    def refusal(address):
        outcome = cli(command, small_study, "--out", tmp_path, "--scheduler", address)
        assert outcome.code == 2
        assert "Reading" not in outcome.err
        return outcome.err

    assert "Write it like tcp://host:8786" in refusal("no address")
    monkeypatch.setattr("regional._runtime._cluster.CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler answers" in refusal(address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert 'pip install ".[dask]"' in refusal(address)


@pytest.mark.parametrize("jobs", [0, -1, 1.5])
def test_jobs_are_a_count(jobs):
    with pytest.raises(InputError, match="Give 1 or more"), working(jobs):
        pass
