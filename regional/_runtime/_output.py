"""Output files, which appear whole or not at all, and never cost the user a file."""

import errno
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from regional._errors import InputError, some_of, warn
from regional._runtime._interrupts import note_published, tidying, uninterrupted
from regional._runtime._own_files import OwnFiles, Plan, announce_outputs, guarding_inputs, input_in_the_way
from regional._runtime._stage import PROBE_NAME, Stage, files_in, require_replaceable, try_writing

# Short commands that a script starts together take turns.
_PATIENCE_S = 5.0
_LOCK_NAME = ".regional-lock"
EDITION_MARK = "edition.json"
"""A folder with this file is closed to all output."""
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)
_CLAIMED: ContextVar[tuple[Path, ...]] = ContextVar("claimed", default=())


@contextmanager
def staged(
    folder: Path, outdated: Iterable[str] = (), *, command: str, more_follows: bool = False
) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once the block has ended without an error.

    Files in `folder` that are named in `outdated` and were not written again are then removed, so that an
    old map never lies beside new numbers.

    Only what the same `command` wrote, and nobody has changed since, is replaced or removed. Any other
    file in the way is renamed, and an input in the way is an error. The user is told of each, and, unless
    `more_follows`, of those that stay under an outdated name.
    """
    stage = Stage(folder)
    with claimed(folder), _explained(folder), tidying(stage.remove):
        with uninterrupted():
            stage.new.mkdir(parents=True)
        try:
            yield stage.new
        except Exception:
            stage.require_room()
            raise
        stage.require_room()
        plan = OwnFiles(folder, command).plan(stage.new, files_in(stage.new), outdated)
        stage.flush()
        with uninterrupted():
            if plan.inputs:
                raise stage.divert(input_in_the_way(folder / plan.inputs[0]))
            stage.publish(plan.removed, plan.kept)
            note_published()
    _tell_of_users_files(folder, plan, more_follows)


@contextmanager
def claimed(folder: Path, names: Iterable[str] = (), *, wait: bool = True) -> Iterator[None]:
    """Keep other writers out of a folder, and clear away what one that was killed has left in it.

    `names` are files that will be written there. An input among them is refused as soon as it is known.
    """
    with _explained(folder):
        resolved, lock = folder.resolve(), _FolderLock(folder)
        _refuse_edition(folder)
    if resolved in _CLAIMED.get():
        yield
        return
    with tidying(lock.release), guarding_inputs():
        with _explained(folder):
            announce_outputs([folder / name for name in names])
            _wait_for(lock, folder, _PATIENCE_S if wait else 0)
            _refuse_edition(folder)
            _clear_leftovers(lock, folder)
            with uninterrupted():
                try_writing(folder)
        token = _CLAIMED.set((*_CLAIMED.get(), resolved))
        try:
            yield
        finally:
            _CLAIMED.reset(token)


def require_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Refuse, before any long work, a folder that cannot be written to or that another run is using."""
    with claimed(folder, names):
        pass


def recover(folder: Path) -> None:
    """Before reading, clear up after a writer that was killed. One that is at work is left alone."""
    if os.path.lexists(folder / _LOCK_NAME) and folder.resolve() not in _CLAIMED.get():
        lock = _FolderLock(folder)
        # A reader need not have the right to write.
        with tidying(lock.release), suppress(OSError):
            with uninterrupted():
                is_free = lock.acquire()
            if is_free and lock.is_enforced:
                _clear_leftovers(lock, folder)


def warn_if_in_use(file: Path) -> None:
    """Say, while there is still time to close it, that a file could not be replaced now."""
    try:
        require_replaceable(file)
    except OSError as error:
        cause = f"the file cannot be replaced at present ({error.strerror or error})"
        warn(cause, "Close it before the run ends, or the new results go into a folder beside it.", file=file)


def _refuse_edition(folder: Path) -> None:
    if os.path.lexists(folder / EDITION_MARK):
        raise InputError(
            "this folder holds an edition, which must not change", "Write into another folder.", file=folder
        )


def _tell_of_users_files(folder: Path, plan: Plan, more_follows: bool) -> None:
    cause = "not written by this command, or changed since"
    if kept := [f"{name} as {other}" for name, other in plan.kept.items() if os.path.lexists(folder / other)]:
        warn(f"kept {some_of(kept)} ({cause})", "The new output has taken the old name.", file=folder)
    if plan.left and not more_follows:
        warn(f"kept {some_of(plan.left)} ({cause})", "This is no part of the new output.", file=folder)


class _FolderLock:
    """The system lifts it when its process ends in any way. Its file goes with it, and so does any folder
    that was made for it and stayed empty.

    `was_abandoned` says that the last holder was killed. `is_enforced` is false on a drive without locks.
    """

    def __init__(self, folder: Path) -> None:
        from filelock import FileLock

        self._file = folder.absolute() / _LOCK_NAME
        self._made = [path for path in self._file.parents if not path.exists()]
        # The thread that hears a signal releases it too.
        self._lock = FileLock(self._file, thread_local=False, fallback_to_soft=False, on_acquired=self._mark)
        self.was_abandoned, self.is_enforced = False, True

    def acquire(self) -> bool:
        """Take the lock, unless another holds it."""
        try:
            self._lock.acquire(blocking=False)
        except TimeoutError:
            return False
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            self.is_enforced = False
        return True

    def release(self) -> None:
        """Give the lock up, if it is held."""
        if self._lock.is_locked or not self.is_enforced:
            # Releasing first would let us remove the next holder's file. On Windows, filelock removes it.
            with suppress(OSError):
                os.truncate(self._file, 0)
                self._file.unlink()
            self._lock.release()
        with suppress(OSError):
            for folder in self._made:
                folder.rmdir()

    def _mark(self, descriptor: int) -> None:
        # The file has a size only while it is held.
        self.was_abandoned = os.fstat(descriptor).st_size > 0
        with suppress(OSError):
            os.ftruncate(descriptor, 1)


def _wait_for(lock: _FolderLock, folder: Path, patience_s: float) -> None:
    deadline = time.monotonic() + patience_s
    while True:
        with uninterrupted():
            if lock.acquire():
                return
        if time.monotonic() >= deadline:
            remedy = "Wait until it has ended, or choose another folder."
            raise InputError("another run is writing into this folder", remedy, file=folder)
        time.sleep(0.05)


def _clear_leftovers(lock: _FolderLock, folder: Path) -> None:
    if not lock.is_enforced:
        warn("this drive has no locks", "See to it that no other run writes into the folder.", file=folder)
        return
    stages = Stage.all_in(folder)
    with uninterrupted():
        for stage in stages:
            stage.remove()
        (folder / PROBE_NAME).unlink(missing_ok=True)
    if stages or lock.was_abandoned:
        warn(
            "an earlier run into this folder was killed, and what it left behind has been cleared away",
            "If nobody ended it, the system may have run out of memory.",
            file=folder,
        )


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"the output cannot be written ({error.strerror or error})",
            "Check its permissions and free space, or choose another folder. Earlier results are unchanged.",
            file=folder,
        ) from error
