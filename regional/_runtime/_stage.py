"""A hidden folder in which new files wait, and the moves that put them in place of the old ones.

No system replaces several files in one step. So the old files other than the main one first move aside, then
the main one is replaced, and then the other new ones move in. At no moment do old and new files lie together.
If the moves are cut short, the stage shows whether the main one took place, and so which way to go on.
"""

import os
import shutil
import sqlite3
import uuid
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

from regional._errors import InputError
from regional._runtime._own_files import LIST_NAME, journals_of

_PREFIX = ".unfinished-"
PROBE_NAME = ".regional-probe"
_PROBE_BYTES = 1 << 17
_SQLITE_PATIENCE_S = 0.5


class DivertedOutputError(InputError):
    """The new files could not take their place, and are in the `folder` instead."""

    def __init__(self, obstacle: InputError, folder: Path) -> None:
        remedy = f"{obstacle.remedy} Nothing is lost: the new files are in {folder}."
        super().__init__(obstacle.cause, remedy, file=obstacle.file)
        self.folder = folder


class Stage:
    """`new` takes the files for `folder`."""

    def __init__(self, folder: Path, name: str | None = None) -> None:
        self._folder, self._root = folder, folder / (name or f"{_PREFIX}{uuid.uuid4().hex[:8]}")
        self.new, self._old = self._root / "new", self._root / "old"
        # Names the main file, for as long as moves are under way.
        self._note = self._root / "moving"

    @staticmethod
    def all_in(folder: Path) -> list["Stage"]:
        return [Stage(folder, path.name) for path in folder.glob(_PREFIX + "[0-9a-f]" * 8) if path.is_dir()]

    def require_room(self) -> None:
        """Raise the system's error if the largest new file could not have grown.

        Some libraries leave a cut file without a word when the disk is full, and others blame something else.
        """
        files = [self.new / name for name in files_in(self.new)]
        if largest := max(files, key=lambda file: file.stat().st_size, default=None):
            size = largest.stat().st_size
            with largest.open("ab") as file:
                file.write(os.urandom(_PROBE_BYTES))
            os.truncate(largest, size)

    def flush(self) -> None:
        """A network drive may tell only now that it is full, and a power cut must not find empty files."""
        for name in files_in(self.new):
            with (self.new / name).open("rb+") as file:
                os.fsync(file.fileno())

    def publish(self, stale: Sequence[Path], kept: Mapping[Path, Path]) -> None:
        """Give the `kept` files their other names, move the new files in, and remove the `stale` ones."""
        written, folder = files_in(self.new), self._folder
        if not written:
            for name in stale:
                (folder / name).unlink()
            return
        main = written[0]
        self._note.write_text(main.as_posix(), encoding="utf-8")
        target = folder
        try:
            for name in (*written, *stale):
                require_replaceable(target := folder / name)
            for part in {name.parent for name in written}:
                (target := folder / part).mkdir(parents=True, exist_ok=True)
                try_writing(target)
            for name, other_name in kept.items():
                if os.path.lexists(target := folder / name):
                    _move(target, folder / other_name)
            # SQLite would apply the old file's journal to the new one, and corrupt it.
            journals = [journal for name in written for journal in journals_of(name)]
            for name in (*written[1:], *stale, *journals):
                if (target := folder / name).exists():
                    _move(target, self._old / name)
            _move(self.new / main, target := folder / main)
        except OSError as error:
            for name, other_name in kept.items():
                if os.path.lexists(folder / other_name):
                    _move(folder / other_name, folder / name)
            cause = f"the file cannot be replaced ({error.strerror or error})"
            raise self.divert(InputError(cause, "Close it in other programs.", file=target)) from error
        self._settle()

    def divert(self, obstacle: InputError) -> DivertedOutputError:
        """Bring the old files back, and give the new ones a folder that is seen and is not cleared away."""
        self._settle()
        self._note.unlink(missing_ok=True)
        taken = {path.name.lower() for path in self._folder.iterdir()}
        names = (f"finished-{number}" for number in count(1))
        free = next(name for name in names if name not in taken)
        return DivertedOutputError(obstacle, self.new.rename(self._folder / free))

    def remove(self) -> None:
        """Finish or undo any moves that were cut short, and remove the stage."""
        self._settle()
        self._note.unlink(missing_ok=True)
        shutil.rmtree(self._root, ignore_errors=True)

    def _settle(self) -> None:
        if self._note.exists():
            main = self._note.read_text(encoding="utf-8", errors="replace")
            source = self._old if (self.new / main).exists() else self.new
            for name in files_in(source):
                if not (self._folder / name).exists():
                    _move(source / name, self._folder / name)


def files_in(folder: Path) -> list[Path]:
    """All files at any depth, relative to the folder, with GeoPackages first."""
    files = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(
        files, key=lambda path: (path.suffix != ".gpkg", path.name == LIST_NAME, len(path.parts), path)
    )


def try_writing(folder: Path) -> None:
    """Raise an `OSError` if a folder takes no new file. `tempfile` would go on trying on Windows."""
    try:
        (folder / PROBE_NAME).write_bytes(b"probe")
    finally:
        with suppress(OSError):
            (folder / PROBE_NAME).unlink()


def require_replaceable(target: Path) -> None:
    """Raise an `OSError` if a file is in use."""
    if target.is_dir():
        raise OSError("it is a folder")
    if target.exists():
        # This changes nothing, but Windows refuses it while another program has the file open.
        target.rename(target)
        if target.suffix == ".gpkg" and _is_locked(target):
            raise OSError("another program has it open")


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _is_locked(database: Path) -> bool:
    """Whether a program is reading or editing. The journal that a crashed one left behind does not count."""
    try:
        with closing(sqlite3.connect(database, timeout=_SQLITE_PATIENCE_S)) as connection:
            connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return True
        # Where no lock can be had, as on some network drives, only the journal tells.
        is_database = error.sqlite_errorname not in ("SQLITE_NOTADB", "SQLITE_CORRUPT")
        return is_database and any(journal.exists() for journal in journals_of(database))
    return False
