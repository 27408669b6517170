import errno
import itertools
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional import InputError, InputWarning
from regional._errors import held_warnings
from regional._runtime._output import claimed, recover, staged, warn_if_in_use
from regional._runtime._own_files import LIST_NAME
from regional.formats._saving import safe_file_name
from regional.formats.gis.geopackage import read_geopackage, write_geopackage

EDITING = "PRAGMA journal_mode = WAL; UPDATE floods SET hq100 = 7"
IN_TRANSACTION = "BEGIN; UPDATE floods SET hq100 = 7"


def publish(folder, hq100, outdated=()):
    with staged(folder, outdated, command="run") as stage:
        write_geopackage(stage / "results.gpkg", {"floods": pd.DataFrame({"hq100": [hq100]})})
        (stage / "figures").mkdir()
        (stage / "figures/map.txt").write_text(str(hq100))


def published(folder):
    stored = read_geopackage(folder / "results.gpkg")["floods"]["hq100"].item()
    return stored, int((folder / "figures/map.txt").read_text())


@contextmanager
def other_program(file, script):
    """A process that has run some SQL, and is killed at the end."""
    code = "import sqlite3, sys; (c := sqlite3.connect(sys.argv[1])).executescript(sys.argv[2]); input('\\n')"
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-uc", code, file, script], stdin=pipe, stdout=pipe) as process:
        assert process.stdout.readline()
        try:
            yield
        finally:
            process.kill()


def test_a_new_run_replaces_its_files_removes_stale_ones_and_keeps_the_users(tmp_path):
    with staged(tmp_path, command="run") as stage:
        (stage / "report.html").touch()
    publish(tmp_path, 1)
    (tmp_path / "notes.txt").touch()
    publish(tmp_path, 2, outdated=["report.html", "figures/map.txt", "never_there.png"])
    assert published(tmp_path) == (2, 2)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        LIST_NAME,
        "figures",
        "notes.txt",
        "results.gpkg",
    ]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failure_while_writing_changes_nothing(tmp_path, failure, seen):
    def fail():
        with staged(tmp_path, ["figures/map.txt"], command="run") as stage:
            (stage / "results.gpkg").write_text("half")
            raise failure

    publish(tmp_path, 1)
    with pytest.raises(seen):
        fail()
    assert published(tmp_path) == (1, 1)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("script", [EDITING, IN_TRANSACTION, "BEGIN; SELECT * FROM floods"])
def test_a_geopackage_held_open_is_named_and_the_finished_files_are_kept(tmp_path, script):
    publish(tmp_path, 1)
    with other_program(tmp_path / "results.gpkg", script):
        with pytest.warns(InputWarning, match="Close it before the run ends"):
            warn_if_in_use(tmp_path / "results.gpkg")
        with pytest.raises(InputError, match=r"results\.gpkg: .*has it open.*Close it.*finished-1"):
            publish(tmp_path, 2)
    assert published(tmp_path) == (7 if script == EDITING else 1, 1)
    assert published(tmp_path / "finished-1") == (2, 2)


@pytest.mark.parametrize("script", [EDITING, IN_TRANSACTION])
def test_the_journal_of_a_crashed_program_neither_blocks_nor_corrupts(tmp_path, script):
    publish(tmp_path, 1)
    with other_program(tmp_path / "results.gpkg", script):
        pass
    assert list(tmp_path.glob("results.gpkg-*"))
    publish(tmp_path, 2)
    assert not list(tmp_path.glob("results.gpkg-*"))
    assert published(tmp_path) == (2, 2)
    if script == EDITING:
        assert read_geopackage(tmp_path / "results-kept-1.gpkg")["floods"]["hq100"].item() == 7
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_any_file_that_windows_holds_leaves_no_mixture_of_runs(tmp_path, monkeypatch):
    def refusing(move):
        def as_on_windows(source, target):
            if Path(target) == tmp_path / "figures/map.txt":
                raise PermissionError(13, "it is being used by another process")
            return move(source, target)

        return as_on_windows

    publish(tmp_path, 1)
    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    for number in (1, 2):
        with pytest.raises(InputError, match=rf"map\.txt: .*another process.*finished-{number}"):
            publish(tmp_path, 1 + number)
        assert published(tmp_path / f"finished-{number}") == (1 + number, 1 + number)
    assert published(tmp_path) == (1, 1)


def test_a_damaged_geopackage_makes_way(tmp_path):
    (tmp_path / "results.gpkg").write_text("not a database " * 100)
    publish(tmp_path, 2)
    assert published(tmp_path) == (2, 2)


def test_scratch_folders_are_cleared_and_finished_ones_kept(tmp_path):
    for name in (".unfinished-0123abcd", ".unfinished-thesis", "finished-1"):
        (tmp_path / name).mkdir()
    with pytest.warns(InputWarning, match="an earlier run into this folder was killed"):
        publish(tmp_path, 1)
    assert {path.name for path in tmp_path.glob("*finished*")} == {".unfinished-thesis", "finished-1"}


STOPPED_AT_A_STEP = """
import os, pathlib, signal, sys
from regional._runtime._interrupts import stop_on_signals
from regional._runtime._output import staged

folder, steps, number = pathlib.Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
stop_on_signals()

def count(event, _):
    global steps
    if event in ("os.rename", "os.remove", "os.truncate", "shutil.rmtree") and (steps := steps - 1) == -1:
        os.kill(os.getpid(), number)

sys.addaudithook(count)
with staged(folder, ["stale.txt"], command="run") as stage:
    for name in ("results.gpkg", "report.html"):
        (stage / name).write_text("new")
"""


@pytest.mark.slow
@pytest.mark.parametrize("way", ["SIGKILL", "SIGTERM"] if os.name == "posix" else ["SIGTERM"])
def test_a_stop_at_any_step_leaves_the_files_of_one_run(tmp_path, way):
    old = dict.fromkeys(["results.gpkg", "report.html", "stale.txt"], "old")
    new = dict.fromkeys(["results.gpkg", "report.html"], "new")
    ends = []
    for step in itertools.count(0, 1 if way == "SIGKILL" else 4):
        with staged(folder := tmp_path / str(step), command="run") as stage:
            for name, text in old.items():
                (stage / name).write_text(text)
        command = [sys.executable, "-c", STOPPED_AT_A_STEP, folder, str(step), f"{getattr(signal, way):d}"]
        if subprocess.run(command, capture_output=True).returncode == 0:
            break
        assert {file.read_text() for file in folder.glob("[!.]*")} == {(folder / "results.gpkg").read_text()}
        # Only POSIX lets a process tidy up after SIGTERM.
        if way == "SIGKILL" or os.name != "posix":
            recover(folder)
        ends.append({file.name: file.read_text() for file in folder.iterdir()})
        assert json.loads(ends[-1].pop(LIST_NAME)).keys() == ends[-1].keys()
    assert all(end in (old, new) for end in ends)
    assert (ends[0], ends[-1]) == (old, new)


def test_a_file_that_a_library_cut_short_without_a_word_is_not_published(tmp_path):
    resource = pytest.importorskip("resource")

    def write():
        with staged(tmp_path, command="run") as stage, suppress(OSError):
            (stage / "results.gpkg").write_bytes(bytes(2_000_000))

    publish(tmp_path, 1)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(InputError, match="File too large"):
            write()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert published(tmp_path) == (1, 1)


def test_writers_that_start_together_take_turns_and_leave_no_lock(tmp_path):
    def count(_):
        with held_warnings() as messages, claimed(tmp_path):
            before = int(counter.read_text())
            time.sleep(0.002)
            counter.write_text(str(before + 1))
        return messages

    (counter := tmp_path / "counter").write_text("0")
    with ThreadPoolExecutor(4) as pool:
        assert not any(list(pool.map(count, range(40))))
    assert (counter.read_text(), list(tmp_path.iterdir())) == ("40", [counter])


def test_a_drive_without_locks_is_written_with_a_warning(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with pytest.warns(InputWarning, match="this drive has no locks"):
        publish(tmp_path, 1)
    assert published(tmp_path) == (1, 1)


@given(st.text() | st.sampled_from(["../up", "Mühl/Bach", "..", "NUL", "a\\b", "C:x", "河" * 200]))
def test_any_text_makes_a_plain_file_name(text):
    name = safe_file_name(text)
    assert 0 < len(name.encode()) < 100
    assert not set(name) & set('./\\:*?"<>|\0 ')
    assert name.upper() != "NUL"


def test_texts_that_differ_in_their_awkward_part_get_different_files():
    texts = ["Mühl/Bach", "Mühl\\Bach", "Mühl Bach", "Mühl_Bach", "<b>Ache</b>", "=1+1", "$x^$", "../up", ""]
    assert len({safe_file_name(text) for text in texts}) == len(texts)
