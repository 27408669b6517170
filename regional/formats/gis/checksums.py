"""Checksums of input files, with the files that belong to them."""

import glob
import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from regional._errors import InputError
from regional.formats._text import expand
from regional.formats.gis.source_files import SideFiles, known_sources, matters


def checksums(paths: Iterable[Path]) -> dict[Path, str]:
    """The SHA-256 of every file that the paths name.

    A path may be a pattern, with `*` or `{word}`, or a folder. Side files and a VRT's tiles count
    too. What does not exist is passed over, since a study may name files that its run does not need.
    """
    found: dict[Path, str] = {}
    waiting, side_files = list(named_files(paths)), SideFiles()
    for file in waiting:
        if file not in found and file.is_file():
            found[file] = sha256(file)
            waiting += known_sources(file)
    for layer in list(filter(matters, found)):
        # A folder may allow reading a file, but not listing it.
        with suppress(OSError):
            for file in side_files.of(layer):
                # A neighbour that cannot be read gave nothing to the run.
                with suppress(InputError):
                    found[file] = found.get(file) or sha256(file)
    return found


def named_files(paths: Iterable[Path]) -> Iterator[Path]:
    """What the paths, patterns and folders name, as far as it exists."""
    for path in paths:
        # Its reader will say what is wrong with a path.
        with suppress(OSError, ValueError):
            yield from _matches(path)


def _matches(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(path.rglob("*"))
    if path.exists():
        return [path]
    try:
        return expand([path.with_name(re.sub(r"\{\w+\}", "*", path.name))])
    except InputError:
        pattern = "*".join(map(glob.escape, re.split(r"\{\w+\}", str(path))))
        return sorted(map(Path, glob.glob(pattern)))  # noqa: PTH207


def sha256(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        remedy = "Close it in other programs and check its permissions."
        raise InputError(f"the file cannot be read ({error.strerror})", remedy, file=file) from error
