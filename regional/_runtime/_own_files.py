"""Which files a command may replace: those that it wrote, while they are unchanged, and never an input.

The readers note each input, and the writers ask. Outside `guarding_inputs`, nothing is noted.

The folder's hidden list has the command and a checksum for each file. Version 0.1.0 kept no list, so the
files of a run that are not on it are judged by their content.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from regional._errors import InputError

LIST_NAME = ".regional-files"
_JOURNALS = ("-wal", "-shm", "-journal")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
# A GIS rewrites these bytes when it merely shows a layer.
_SQLITE_HEADER_BYTES = 100
_RESULTS = "results.gpkg"
_LONGEST_REPORT_S = 600
_MARKS = {
    ".html": (b'<script id="data" type="application/octet-stream">', b"</script>\n</body>\n</html>"),
    ".png": (b"matplotlib.org/", b"pHYs\0\0\x18\x9b\0\0\x18\x9b"),  # 160 dots an inch
    ".tif": (b"II*\0", b"nan\0"),
}
_SIGNS_OF_EDITING = """
WITH layers AS (SELECT * FROM gpkg_contents WHERE table_name != 'layer_styles'),
fields AS (SELECT table_name, field.name FROM layers, pragma_table_info(table_name) AS field WHERE NOT pk
    EXCEPT SELECT table_name, column_name FROM gpkg_geometry_columns),
described AS (SELECT table_name, column_name FROM gpkg_data_columns)
SELECT name FROM sqlite_master WHERE type IN ('table', 'view')
    AND NOT (name GLOB 'gpkg_*' OR name GLOB 'rtree_*' OR name GLOB 'sqlite_*' OR name = 'layer_styles')
    AND name NOT IN (SELECT f_table_name FROM layer_styles)
UNION ALL SELECT f_table_name FROM layer_styles WHERE styleName IS NOT 'regional' OR update_time NOTNULL
    OR f_table_name NOT IN (SELECT table_name FROM layers)
UNION ALL SELECT table_name FROM layers
    WHERE last_change > (SELECT last_change FROM gpkg_contents WHERE table_name = 'layer_styles')
UNION ALL SELECT table_name FROM (SELECT * FROM fields EXCEPT SELECT * FROM described)
UNION ALL SELECT table_name FROM (SELECT * FROM described EXCEPT SELECT * FROM fields)
UNION ALL SELECT table_name FROM gpkg_ogr_contents LEFT JOIN sqlite_sequence ON name = table_name
    WHERE feature_count != coalesce(seq, 0)
"""


@dataclass(eq=False)
class _Guard:
    inputs: set[Hashable] = field(default_factory=set)
    outputs: set[Hashable] = field(default_factory=set)
    checksums: set[tuple[str, str]] = field(default_factory=set)


_GUARD: ContextVar[_Guard | None] = ContextVar("guard", default=None)


@contextmanager
def guarding_inputs(checksums: Collection[tuple[str, str]] = ()) -> Iterator[None]:
    """Protect what is read in this block, and files read earlier that have these names and SHA-256 sums."""
    guard = _GUARD.get() or _Guard()
    guard.checksums.update(checksums)
    token = _GUARD.set(guard)
    try:
        yield
    finally:
        _GUARD.reset(token)


def note_inputs(files: Iterable[Path]) -> None:
    """Note files that are read. One that is an announced output is refused."""
    if guard := _GUARD.get():
        for file in files:
            if (identity := _identity(file)) is not None:
                if identity in guard.outputs:
                    raise input_in_the_way(file)
                guard.inputs.add(identity)


def announce_outputs(files: Collection[Path]) -> None:
    """Name files that will be written, so that an input among them is refused before the work."""
    if guard := _GUARD.get():
        for file in filter(_is_input, files):
            raise input_in_the_way(file)
        guard.outputs.update(map(_identity, files))


def _is_input(file: Path) -> bool:
    guard = _GUARD.get()
    if guard is None or not file.is_file():
        return False
    if sums := {checksum for name, checksum in guard.checksums if name == file.name}:
        with suppress(OSError), file.open("rb") as content:
            if hashlib.file_digest(content, "sha256").hexdigest() in sums:
                return True
    return _identity(file) in guard.inputs


def input_in_the_way(file: Path) -> InputError:
    cause = "this file is an input, and an output of the same name would replace it"
    return InputError(cause, "Choose another folder for the output, or rename the file.", file=file)


def _identity(file: Path) -> Hashable:
    """The same for every spelling of the path and every link.

    A new file may get the number of a removed one, and some network drives number none.
    """
    try:
        status = file.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino, status.st_mtime_ns) if status.st_ino else file.resolve()


@dataclass(eq=False)
class Plan:
    """What becomes of the files in a folder when new ones arrive. All paths are relative to it."""

    inputs: list[Path] = field(default_factory=list)
    """Inputs that a new file would replace."""
    kept: dict[Path, Path] = field(default_factory=dict)
    """The user's files that are in the way, and their new names."""
    removed: list[Path] = field(default_factory=list)
    """Outdated files of our own."""
    left: list[Path] = field(default_factory=list)
    """The user's files that have the name of an outdated one."""


class OwnFiles:
    """The files that a `command` has written into a folder."""

    def __init__(self, folder: Path, command: str) -> None:
        self._folder, self._command = folder, command
        try:
            listed = json.loads((folder / LIST_NAME).read_bytes())
        except (OSError, ValueError):
            listed = None
        self._listed = listed if isinstance(listed, dict) else {}

    def plan(self, stage: Path, written: Sequence[Path], outdated: Iterable[str]) -> Plan:
        """Decide on the files that are there, and add the folder's next list to the stage."""
        folder, plan = self._folder, Plan()
        entries = {name.as_posix(): [self._command, _checksum(stage / name)] for name in written}
        for name in written:
            parts = [part for part in _parts(name) if _is_there(folder / part)]
            plan.inputs += [part for part in parts if _is_input(folder / part)]
            judged = [part for part in parts if not part.name.endswith(_JOURNALS)]
            if name not in plan.kept and not all(self._is_dispensable(part, entries) for part in judged):
                plan.kept |= _kept_names(folder, stage, name, parts)
        for name in sorted(set(map(Path, outdated)) - {*written, *plan.kept}):
            if _is_there(folder / name):
                is_ours = self._is_dispensable(name, entries) and not _is_input(folder / name)
                (plan.removed if is_ours else plan.left).append(name)
        if written:
            gone = {name.as_posix() for name in (*plan.removed, *plan.kept)}
            earlier = {
                name: entry
                for name, entry in self._listed.items()
                if name not in gone and os.path.lexists(folder / name)
            }
            (stage / LIST_NAME).write_text(json.dumps(earlier | entries, indent=1), encoding="utf-8")
        return plan

    def _is_dispensable(self, name: Path, new_entries: dict[str, list[str]]) -> bool:
        """Whether the file is our own and unchanged, or the very same as the new one."""
        file, key = self._folder / name, name.as_posix()
        try:
            if file.is_symlink() or _has_unsaved_changes(file):
                return False
            if [self._command, _checksum(file)] in (self._listed.get(key), new_entries.get(key)):
                return True
            is_unlisted_run = self._command == "run" and not self._listed.keys() & {key, _RESULTS}
            return is_unlisted_run and _belongs_to_run(file, self._folder / _RESULTS)
        except (OSError, sqlite3.Error):
            return False


def _is_there(file: Path) -> bool:
    return file.is_file() or (file.is_symlink() and not file.is_dir())


def _checksum(file: Path) -> str:
    with file.open("rb") as content:
        if file.suffix == ".gpkg" and content.read(_SQLITE_HEADER_BYTES)[:15] != b"SQLite format 3":
            content.seek(0)
        return hashlib.file_digest(content, "sha256").hexdigest()


def _parts(name: Path) -> list[Path]:
    """A file with those that are of no use without it."""
    if name.suffix in _SHAPEFILE_PARTS:
        return [name.with_suffix(suffix) for suffix in _SHAPEFILE_PARTS]
    return [name, *journals_of(name)]


def journals_of(file: Path) -> list[Path]:
    """The files that SQLite may keep beside a GeoPackage."""
    return [file.with_name(file.name + ending) for ending in _JOURNALS if file.suffix == ".gpkg"]


def _has_unsaved_changes(file: Path) -> bool:
    journals = (file.with_name(file.name + end) for end in ("-wal", "-journal"))
    return file.suffix == ".gpkg" and any(path.exists() and path.stat().st_size for path in journals)


def _kept_names(folder: Path, stage: Path, name: Path, parts: Iterable[Path]) -> dict[Path, Path]:
    candidates = (name.with_stem(f"{name.stem}-kept-{number}") for number in count(1))
    free = next(
        kept
        for kept in candidates
        if not any(os.path.lexists(place / part) for place in (folder, stage) for part in _parts(kept))
    )
    return {part: part.with_stem(free.stem) for part in parts}


def _belongs_to_run(file: Path, results: Path) -> bool:
    """Whether a file is a run's `results` with no sign of editing, or its report, a figure or its surface."""
    with closing(sqlite3.connect(f"{results.absolute().as_uri()}?immutable=1", uri=True)) as database:
        if not database.execute("SELECT 1 FROM provenance WHERE key = 'regional_version'").fetchone():
            return False
        if file == results:
            return database.execute(_SIGNS_OF_EDITING).fetchone() is None
    if file.suffix not in _MARKS or file.stat().st_mtime > results.stat().st_mtime + _LONGEST_REPORT_S:
        return False
    content, (first, last) = file.read_bytes(), _MARKS[file.suffix]
    return first in content and (content.endswith(last) if file.suffix == ".html" else last in content)
