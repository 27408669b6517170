"""Checksums of input files, with the files that belong to them."""

import glob
import hashlib
import html
import os
import re
from collections.abc import Iterable
from pathlib import Path

from regional._errors import InputError
from regional.formats._text import expand

_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg")}
_WORLD_FILES = (".prj", ".tfw", ".hdr")
_RASTERS = (".tif", ".tiff", ".asc", ".bil", ".flt", ".img")


def checksums(paths: Iterable[Path]) -> dict[Path, str]:
    """The SHA-256 of every file that the paths name.

    A path may be a pattern, with `*` or `{word}`, or a folder. A Shapefile's parts and a VRT's tiles count
    too. What does not exist is passed over, since a study may name files that its run does not need.
    """
    found: dict[Path, str] = {}
    waiting = [file for path in paths for file in _matches(path)]
    for file in waiting:
        if file not in found and file.is_file():
            found[file] = sha256(file)
            waiting += _companions(file)
    return found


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


def _companions(file: Path) -> list[Path]:
    suffix = file.suffix.lower()
    if suffix == ".vrt":
        return _sources(file)
    endings = _WORLD_FILES if suffix in _RASTERS else _COMPANIONS.get(suffix, ())
    return [file.with_suffix(ending.upper() if file.suffix.isupper() else ending) for ending in endings]


def _sources(vrt: Path) -> list[Path]:
    text = vrt.read_text("utf-8", errors="replace")
    names = re.findall(r"<(?:SourceFilename|SourceDataset|SrcDataSource)[^>]*>([^<]+)<", text)
    return [Path(os.path.normpath(vrt.parent / html.unescape(name))) for name in names]


def sha256(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        remedy = "Close it in other programs and check its permissions."
        raise InputError(f"the file cannot be read ({error.strerror})", remedy, file=file) from error
