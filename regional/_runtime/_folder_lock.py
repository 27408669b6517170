"""A lock on a folder, which the operating system lifts when its process ends in any way."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

LOCK_NAME = ".regional-lock"
_HELD_BY_ANOTHER = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)
# Each attempt that fails has met another process in the moment of its leaving.
_ATTEMPTS = 5


class FolderLock:
    """Its file, and any folder that was made for it and stayed empty, go with it.

    `was_abandoned` says that the last holder was killed. `is_enforced` is false on a drive without locks.
    """

    def __init__(self, folder: Path) -> None:
        self._file = folder.absolute() / LOCK_NAME
        self._made = [path for path in self._file.parents if not path.exists()]
        self._descriptor: int | None = None
        self.was_abandoned, self.is_enforced = False, True

    def acquire(self) -> bool:
        """Take the lock, unless another holds it."""
        for _ in range(_ATTEMPTS - 1):
            with suppress(FileNotFoundError):
                return self._attempt()
        return self._attempt()

    def release(self) -> None:
        """Give the lock up, if it is held."""
        if self._descriptor is not None:
            # Closing first would let us remove the next holder's file. Windows removes none that is open.
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
                self._file.unlink()
            os.close(self._descriptor)
            self._descriptor = None
            if sys.platform == "win32":
                with suppress(OSError):
                    self._file.unlink()
        with suppress(OSError):
            for folder in self._made:
                folder.rmdir()

    def _attempt(self) -> bool:
        self._file.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self._file, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            try:
                _lock(descriptor)
            except OSError as error:
                if error.errno in _HELD_BY_ANOTHER:
                    return False
                self.is_enforced = False
            status = os.fstat(descriptor)
            if not os.path.samestat(status, self._file.stat()):
                raise FileNotFoundError(errno.ENOENT, "its lock file keeps changing")
            self._descriptor = descriptor
        finally:
            if self._descriptor is None:
                os.close(descriptor)
        # The file has a size only while it is held.
        self.was_abandoned = self.is_enforced and status.st_size > 0
        with suppress(OSError):
            os.ftruncate(descriptor, 1)
        return True


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
