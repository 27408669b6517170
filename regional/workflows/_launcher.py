"""A file on the desktop that opens the workbench, so that the shell is needed only to install."""

import hashlib
import re
import shlex
import sys
from itertools import count
from pathlib import Path

from platformdirs import user_desktop_path

from regional._errors import InputError, legible
from regional._runtime import content_of

_MARK = "Made by regional open --launcher"


def make_launcher(study: Path, desktop: Path | None = None, system: str = sys.platform) -> Path:
    """Write the launcher of a study or its folder. It replaces only an earlier one of the same study."""
    study, desktop = study.absolute(), desktop or user_desktop_path()
    if not study.exists():
        raise InputError("there is no such file or folder", "Give the folder of a study.", file=study)
    if not desktop.is_dir():
        raise InputError("there is no desktop folder", "Create it, and try again.", file=desktop)
    study = study.resolve() if study.is_dir() else study.parent.resolve() / study.name
    study = study.parent if study.name == "study.toml" else study
    words = legible(study.name if study.is_dir() else f"{study.parent.name} {study.stem}")
    title = " ".join(["regional", *re.findall(r"[\w.-]+", words[:60])]).rstrip(".")
    suffix, write = {"win32": (".cmd", _batch_file), "darwin": (".command", _shell_script)}.get(
        system, (".desktop", _desktop_entry)
    )
    # With -P, a file on the desktop cannot pass for a module.
    command = [sys.executable, "-P", "-m", "regional", "open", str(study)]
    mark = f"{_MARK} {hashlib.sha256(bytes(study)).hexdigest()[:12]}"
    content = write(command, title, mark).encode(errors="surrogateescape")
    files = (desktop / f"{title}{f' ({number})' * (number > 1)}{suffix}" for number in count(1))
    file = next(own for own in files if _is_free(own, mark))
    try:
        file.write_bytes(content)
        file.chmod(file.stat().st_mode | 0o100)
    except OSError as error:
        cause = f"the file cannot be saved ({error.strerror})"
        raise InputError(cause, "Close it in other programs and check its permissions.", file=file) from error
    return file


def _is_free(file: Path, mark: str) -> bool:
    return not file.is_symlink() and (not file.exists() or mark.encode() in (content_of(file) or b""))


def _batch_file(command: list[str], title: str, mark: str) -> str:
    # A backslash before the closing quote would escape it.
    words = (re.sub(r"\\$", r"\\.", word).replace("%", "%%") for word in command)
    lines = [
        "@echo off",
        f"rem {mark}",
        "setlocal DisableDelayedExpansion",
        "chcp 65001 >nul",
        f"title {title}",
    ]
    return "\r\n".join([*lines, " ".join(f'"{word}"' for word in words), "if errorlevel 1 pause", ""])


def _shell_script(command: list[str], title: str, mark: str) -> str:
    return f"#!/bin/sh\n# {mark}\nexec {shlex.join(command)}\n"


def _desktop_entry(command: list[str], title: str, mark: str) -> str:
    """The window stays open after an error, so that it can be read."""
    words = ["/bin/sh", "-c", '"$@" || read -r line', "sh", *command]
    # The specification has two rounds of escapes: those of an argument, and those of any value.
    quoted = " ".join('"' + re.sub(r'["`$\\]', r"\\\g<0>", word).replace("%", "%%") + '"' for word in words)
    line = quoted.translate(str.maketrans({"\\": r"\\", "\n": r"\n", "\r": r"\r", "\t": r"\t"}))
    keys = {
        "Type": "Application",
        "Name": title,
        "Exec": line,
        "Icon": "applications-science",
        "Terminal": "true",
    }
    return "\n".join([f"# {mark}", "[Desktop Entry]", *(f"{key}={value}" for key, value in keys.items()), ""])
