"""Changing several of the user's own files in place: all of them or none, even if the process is killed.

Each file's old and new content is put beside it, a journal names them, and the new ones take the files'
places. The change is made once the journal is gone. Whoever finds a journal puts the old files back.
"""

import hashlib
import json
import os
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from regional._errors import InputError, warn

_JOURNAL, _LOCK = ".regional-saving", ".regional-saving.lock"
_PATIENCE_S = 10


class ChangedOutsideError(InputError):
    """A file is no longer as it was read."""

    def __init__(self, file: Path) -> None:
        cause = "the file was changed by another program or in another window, so nothing was saved"
        super().__init__(cause, "Read the study again, and then repeat the decision.", file=file)


class FileChange(NamedTuple):
    """A file's content as it was read, and as it shall be."""

    old: bytes
    new: bytes


def is_writable(file: Path) -> bool:
    """Renaming would replace even a file that its owner has protected."""
    return os.access(file, os.W_OK) and bool(file.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP))


def content_of(file: Path) -> bytes | None:
    """None for a file that is gone or cannot be read."""
    with suppress(OSError):
        return file.read_bytes()
    return None


def save_in_place(folder: Path, changes: Mapping[Path, FileChange]) -> None:
    """Write the files, unless any of them has other content than its old. `folder` holds the journal."""
    with _locked(folder):
        _take_back(folder)
        _require_unchanged(changes)
        written = {file: change for file, change in changes.items() if change.old != change.new}
        for file in written:
            if not is_writable(file):
                raise InputError("the file is write-protected, so nothing was saved", file=file)
        # A link stays, and the file that it points to changes.
        targets = {file.resolve(): change for file, change in written.items()}
        try:
            _write_journal(folder, targets)
            for target, change in targets.items():
                _write(_beside(target, "old"), change.old, like=target)
                _write(_beside(target, "new"), change.new, like=target)
            for file, change in written.items():
                _require_unchanged({file: change})
                _move(_beside(file.resolve(), "new"), file.resolve())
        except BaseException:
            _take_back(folder)
            raise
        (folder / _JOURNAL).unlink()
        _flush_folder(folder)
        for target in targets:
            with suppress(OSError):
                _beside(target, "old").unlink()


def take_back_interrupted_save(folder: Path) -> None:
    """Wait for a save that is under way, and undo one whose process died, so that no half is read."""
    if os.path.lexists(folder / _JOURNAL):
        with _locked(folder):
            if _take_back(folder):
                cause = "the saving of a decision was interrupted, and the files are as they were before it"
                warn(cause, "Make that decision again.", file=folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        # Colleagues share a folder, and the file stays.
        with FileLock(folder / _LOCK, timeout=_PATIENCE_S, mode=0o666):
            yield
    except Timeout as error:
        raise InputError("another program is saving this study", "Try again.", file=folder) from error
    except OSError as error:
        raise InputError(
            f"the file cannot be saved ({error.strerror})",
            "Close it in other programs and check its permissions.",
            file=error.filename2 or folder,
        ) from error


def _require_unchanged(changes: Mapping[Path, FileChange]) -> None:
    for file, change in changes.items():
        if content_of(file) != change.old:
            raise ChangedOutsideError(file)


def _write_journal(folder: Path, targets: Mapping[Path, FileChange]) -> None:
    """Names are relative where they can be, so that a copy of the folder mends itself."""
    home = folder.resolve()
    sums = {
        str(file.relative_to(home) if file.is_relative_to(home) else file): _checksum(change.new)
        for file, change in targets.items()
    }
    _write(_beside(folder / _JOURNAL, "new"), json.dumps(sums).encode())
    _move(_beside(folder / _JOURNAL, "new"), folder / _JOURNAL)


def _take_back(folder: Path) -> bool:
    """A file that has been edited since stays as it is."""
    if (journal := content_of(folder / _JOURNAL)) is None:
        return False
    for name, checksum in json.loads(journal).items():
        file, old = folder / name, _beside(folder / name, "old")
        if old.exists() and _checksum(content_of(file) or b"") == checksum:
            _move(old, file)
        old.unlink(missing_ok=True)
        _beside(file, "new").unlink(missing_ok=True)
    (folder / _JOURNAL).unlink()
    return True


def _beside(file: Path, which: str) -> Path:
    return file.with_name(f".{file.name}.regional-{which}")


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _write(file: Path, content: bytes, like: Path | None = None) -> None:
    file.unlink(missing_ok=True)
    with file.open("xb") as stream:
        if like is not None:
            shutil.copystat(like, file)
            for owner in ((-1, like.stat().st_gid), (like.stat().st_uid, -1)) if os.name == "posix" else ():
                with suppress(PermissionError):
                    os.chown(file, *owner)
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    _flush_folder(file.parent)


def _move(source: Path, target: Path) -> None:
    source.replace(target)
    _flush_folder(target.parent)


def _flush_folder(folder: Path) -> None:
    # Windows and some network drives cannot, and need not.
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
