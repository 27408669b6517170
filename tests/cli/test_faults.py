"""Whatever stops a run, the earlier results stay whole and the user is told."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

import regional
from regional import InputWarning
from regional._runtime._output import staged

posix_only = pytest.mark.skipif(os.name != "posix", reason="the fault is brought about in a POSIX way")
QUICK = ["--no-report", "--method", "area-factor"]
KILLED = "an earlier run into this folder was killed"


@pytest.fixture
def folder(tmp_path):
    """A folder with the results of an earlier run."""
    with staged(tmp_path / "out", command="run") as stage:
        shutil.copy(Path(__file__).parents[1] / "format_1/results.gpkg", stage)
        (stage / "report.html").write_text("earlier")
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@contextmanager
def run_held_while_writing(study, folder):
    """The command as a process, in the middle of its GeoPackage and of a call that never returns."""
    script = """
import signal, sqlite3, sys, pyogrio, regional.cli
write = pyogrio.write_dataframe
def write_and_hang(*arguments, **options):
    write(*arguments, **options)
    print({"jinja2", "matplotlib", "openpyxl", "pykrige", "scipy.stats", "sklearn"} & sys.modules.keys())
    database = sqlite3.connect(":memory:")
    database.create_function("announce", 0, lambda: print("held", flush=True))
    database.execute("WITH n(i) AS (SELECT announce() UNION ALL SELECT i FROM n) SELECT count(*) FROM n")
pyogrio.write_dataframe = write_and_hang
signal.signal(signal.SIGINT, signal.default_int_handler)
regional.cli.main()
"""
    command = [sys.executable, "-c", script, "run", study, "--out", folder, "--no-report"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            # In passing: a run without a report needs none of the libraries that are slow to import.
            assert process.stdout.readline() == "set()\n"
            assert process.stdout.readline() == "held\n"
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_a_second_run_is_refused_and_a_killed_one_is_cleared_away(cli, small_study, folder):
    before = contents(folder)
    with run_held_while_writing(small_study, folder):
        for command in ("run", "validate"):
            second = cli(command, small_study, "--out", folder)
            assert second.code == 2
            assert "another run is writing into this folder" in second.err
            assert "Reading" not in second.err
        assert len(regional.read_results(folder).gauges)
        assert list(folder.glob(".unfinished-*/new/results.gpkg"))
    assert contents(folder).items() > before.items()

    copy = shutil.copytree(folder, folder.with_name("copy"))
    with pytest.warns(InputWarning, match=KILLED):
        regional.read_results(copy)
    assert contents(copy) == before

    after = cli("run", small_study, "--out", folder, *QUICK)
    assert after.code == 0
    assert after.err.count(KILLED) == 1
    assert sorted(contents(folder)) == [".regional-files", "results.gpkg"]


@pytest.mark.slow
@posix_only
def test_ctrl_c_ends_a_run_even_inside_compiled_code(small_study, folder):
    before = contents(folder)
    with run_held_while_writing(small_study, folder) as process:
        process.send_signal(signal.SIGINT)
        _, said = process.communicate(timeout=60)
    assert process.returncode == 130
    assert said.endswith("Writing the results\nStopped by Ctrl-C. Earlier results are unchanged.\n")
    assert contents(folder) == before


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("room", [0, 300_000])
def test_a_full_disk_is_named(cli, small_study, folder, room):
    import resource

    before, limits = contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        outcome = cli("run", small_study, "--out", folder, *QUICK)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.code == 2
    assert "cannot be written" in outcome.err
    assert "free space, or choose another folder. Earlier results are unchanged." in outcome.err
    assert ("Reading" in outcome.err) == (room > 0)
    assert contents(folder) == before


@posix_only
def test_a_folder_without_the_right_to_write_is_refused_before_the_work(cli, small_study):
    import regional.cli._app
    import regional.results._results

    with regional.cli._app.progress_display(), tempfile.TemporaryDirectory() as name:
        folder, user = Path(name), os.geteuid()
        (folder / "results.gpkg").write_text("earlier")
        folder.chmod(0o555)
        # The administrator may write anywhere.
        os.seteuid(user or 65534)
        try:
            outcome = cli("run", small_study, "--out", folder)
        finally:
            os.seteuid(user)
        assert contents(folder) == {"results.gpkg": b"earlier"}
    assert outcome.code == 2
    assert "cannot be written (Permission denied)" in outcome.err
    assert "Reading" not in outcome.err


def test_a_file_in_the_folders_place_is_refused_before_the_work(cli, small_study):
    outcome = cli("run", small_study, "--out", small_study / "results")
    assert outcome.code == 2
    assert "cannot be written" in outcome.err
    assert "Reading" not in outcome.err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_behind_standard_output_is_named():
    command = [sys.executable, "-E", "-m", "regional", "--version"]
    with Path("/dev/full").open("w") as full:
        outcome = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert outcome.returncode == 2
    assert (
        outcome.stderr == "Error: the output cannot be written (No space left on device). Free some space.\n"
    )


def test_a_lack_of_memory_is_named(cli, small_study, folder, monkeypatch):
    before = contents(folder)
    monkeypatch.setattr("regional.study._run.load_inputs", lambda *_: bytearray(2**62))
    outcome = cli("run", small_study, "--out", folder)
    assert outcome.code == 2
    assert "run out of memory" in outcome.err
    assert contents(folder) == before
