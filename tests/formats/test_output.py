import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional import InputError, InputWarning
from regional.formats._geopackage import read_geopackage, write_geopackage
from regional.formats._output import require_writable, safe_file_name, staged, warn_if_in_use

EDITING = "PRAGMA journal_mode = WAL; UPDATE floods SET hq100 = 7"
IN_TRANSACTION = "BEGIN; UPDATE floods SET hq100 = 7"


def publish(folder, hq100, outdated=()):
    with staged(folder, outdated) as stage:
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
    publish(tmp_path, 1)
    (tmp_path / "report.html").touch()
    (tmp_path / "notes.txt").touch()
    publish(tmp_path, 2, outdated=["report.html", "figures/map.txt", "never_there.png"])
    assert published(tmp_path) == (2, 2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["figures", "notes.txt", "results.gpkg"]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failure_while_writing_changes_nothing(tmp_path, failure, seen):
    def fail():
        with staged(tmp_path, ["figures/map.txt"]) as stage:
            (stage / "results.gpkg").write_text("half")
            raise failure

    publish(tmp_path, 1)
    with pytest.raises(seen):
        fail()
    assert published(tmp_path) == (1, 1)
    assert len(list(tmp_path.iterdir())) == 2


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


def test_a_damaged_geopackage_is_replaced(tmp_path):
    (tmp_path / "results.gpkg").write_text("not a database " * 100)
    publish(tmp_path, 2)
    assert published(tmp_path) == (2, 2)


def test_scratch_folders_are_cleared_and_finished_ones_kept(tmp_path):
    for name in (".unfinished-0123abcd", ".unfinished-thesis", "finished-1"):
        (tmp_path / name).mkdir()
    with pytest.warns(InputWarning, match="an earlier run into this folder was killed"):
        publish(tmp_path, 1)
    assert {path.name for path in tmp_path.glob("*finished*")} == {".unfinished-thesis", "finished-1"}


def test_a_file_in_the_folders_place_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        require_writable(tmp_path / "file/results")


@given(st.text() | st.sampled_from(["../up", "Mühl/Bach", "..", "NUL", "a\\b", "C:x", "河" * 200]))
def test_any_text_makes_a_plain_file_name(text):
    name = safe_file_name(text)
    assert 0 < len(name.encode()) < 100
    assert not set(name) & set('./\\:*?"<>|\0 ')
    assert name.upper() != "NUL"


def test_texts_that_differ_in_their_awkward_part_get_different_files():
    texts = ["Mühl/Bach", "Mühl\\Bach", "Mühl Bach", "Mühl_Bach", "<b>Ache</b>", "=1+1", "$x^$", "../up", ""]
    assert len({safe_file_name(text) for text in texts}) == len(texts)
