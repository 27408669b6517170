import json
import os
import shutil
import subprocess
import sys
import time

import pytest

from regional import InputError
from regional.workflows import make_launcher

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-in for Python is a shell script")
AWKWARD = "Mühl bach 100%f $HOME `id` \"x\" 'y' a\\b &;"


@pytest.fixture
def desktop(tmp_path):
    (tmp_path / "Desktop").mkdir()
    return tmp_path / "Desktop"


@pytest.fixture
def study(tmp_path):
    (tmp_path / AWKWARD).mkdir()
    return tmp_path / AWKWARD


def script(file, text):
    file.write_text(text)
    file.chmod(0o755)
    return file


@pytest.fixture
def started_with(tmp_path, monkeypatch):
    """Puts a program in Python's place that notes its arguments, and gives a function that waits for them."""
    noted = tmp_path / "arguments.json"
    code = f"import json, os, sys\njson.dump(sys.argv[1:], f := open('{noted}~', 'w'))\nf.close()\n"
    code += f"os.rename('{noted}~', '{noted}')"
    monkeypatch.setattr(
        sys, "executable", str(script(tmp_path / "Py thön 3%", f"#!{sys.executable}\n{code}"))
    )

    def wait():
        for _ in range(600):
            if noted.exists():
                break
            time.sleep(0.05)
        return json.loads(noted.read_text())

    return wait


def test_the_script_for_macos_passes_an_awkward_path_whole(study, desktop, started_with):
    subprocess.run([make_launcher(study, desktop, "darwin")], check=True)
    assert started_with() == ["-P", "-m", "regional", "open", str(study)]


@pytest.mark.skipif(not shutil.which("gio"), reason="no gio on PATH")
def test_gnome_passes_an_awkward_path_whole(study, desktop, started_with, tmp_path):
    for terminal in ("xdg-terminal-exec", "gnome-terminal"):
        script(tmp_path / terminal, '#!/bin/sh\ncase "$1" in -*) shift;; esac\nexec "$@"\n')
    own = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
    subprocess.run(
        ["gio", "launch", make_launcher(study, desktop, "linux")], check=True, env=os.environ | own
    )
    assert started_with() == ["-P", "-m", "regional", "open", str(study)]


@pytest.mark.skipif(not shutil.which("desktop-file-validate"), reason="no desktop-file-validate on PATH")
def test_the_desktop_entry_meets_the_specification(study, desktop):
    done = subprocess.run(
        ["desktop-file-validate", make_launcher(study, desktop, "linux")], capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, b"")


def test_the_batch_file_doubles_percent_signs_and_sets_the_code_page_before_any_umlaut(tmp_path, desktop):
    (study := tmp_path / "Möll 100% & mehr!").mkdir()
    file = make_launcher(study, desktop, "win32")
    head, _, rest = file.read_bytes().partition(b"chcp 65001 >nul\r\n")
    assert file.name == "regional Möll 100 mehr.cmd"
    assert head.isascii()
    assert b"DisableDelayedExpansion" in head
    assert f'"open" "{tmp_path}/Möll 100%% & mehr!"\r\n' in rest.decode()


def test_only_the_launcher_of_the_same_study_is_replaced(tmp_path, desktop):
    studies = [tmp_path / side / "Gail" for side in "ab"]
    for study in studies:
        study.mkdir(parents=True)
    (studies[0] / "study.toml").touch()
    (desktop / "regional Gail.desktop").write_text("mine")
    (desktop / "regional Gail (2).desktop").symlink_to(tmp_path / "gone")
    made = [make_launcher(own, desktop, "linux").stem for own in (*studies, studies[0] / "study.toml")]
    assert made == ["regional Gail (3)", "regional Gail (4)", "regional Gail (3)"]
    assert (desktop / "regional Gail.desktop").read_text() == "mine"
    assert not (tmp_path / "gone").exists()


def test_a_missing_desktop_is_named(study, tmp_path):
    with pytest.raises(InputError, match="Schreibtisch: there is no desktop folder"):
        make_launcher(study, tmp_path / "Schreibtisch")


def test_the_command_makes_the_launcher_and_starts_nothing(cli, study, desktop, monkeypatch):
    monkeypatch.setattr("regional.workflows._launcher.user_desktop_path", lambda: desktop)
    outcome = cli("open", study, "--launcher")
    assert (outcome.code, outcome.out.strip()) == (0, str(*desktop.iterdir()))
    assert cli("open", study / "gone", "--launcher").code == 2
