"""Output files, which appear whole or not at all, and never cost the user a file."""

import hashlib
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from regional._errors import InputError, some_of, warn
from regional._interrupts import note_published, tidying, uninterrupted
from regional.formats._folder_lock import LOCK_NAME, FolderLock
from regional.formats._input_files import announce_outputs, guarding_inputs, input_in_the_way
from regional.formats._own_files import OwnFiles, Plan
from regional.formats._stage import PROBE_NAME, Stage, require_replaceable, try_writing
from regional.formats._stage import files_in as files_in

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# Short commands that a script starts together take turns.
PATIENCE_S = 5.0
_CLAIMED: ContextVar[tuple[Path, ...]] = ContextVar("claimed", default=())
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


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
        resolved, lock = folder.resolve(), FolderLock(folder)
    if resolved in _CLAIMED.get():
        yield
        return
    with tidying(lock.release), guarding_inputs():
        with _explained(folder):
            announce_outputs([folder / name for name in names])
            _acquire(lock, folder, PATIENCE_S if wait else 0)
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
    if os.path.lexists(folder / LOCK_NAME) and folder.resolve() not in _CLAIMED.get():
        lock = FolderLock(folder)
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


def safe_file_name(text: str) -> str:
    """A file name for a user's text. Texts that had to be changed stay distinct through a checksum.

    >>> safe_file_name("Mühlbach"), safe_file_name("../up")
    ('Mühlbach', 'up-8c722b')
    """
    name = re.sub(r"[^\w-]+", "_", text).strip("_-").encode()[:80].decode(errors="ignore")
    if name and name == text and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    return f"{name or 'unnamed'}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def distinct_stems(texts: Iterable[str]) -> list[str]:
    """A safe file name for each text. Windows takes names that differ only in case for one.

    >>> distinct_stems(["Au", "au"])
    ['Au', 'au-2']
    """
    stems = [safe_file_name(text) for text in texts]
    folded = [stem.lower() for stem in stems]
    return [f"{stem}-{i + 1}" if stem.lower() in folded[:i] else stem for i, stem in enumerate(stems)]


def save_figure(figure: "Figure", path: Path) -> None:
    """Save a figure in the format of the path's suffix."""
    from regional._language.ticks import localise_ticks

    path.parent.mkdir(parents=True, exist_ok=True)
    localise_ticks(figure)
    figure.savefig(path, dpi=160)


def save_pages(pages: "Iterable[Figure]", path: Path, title: str) -> None:
    """Save figures as the pages of one PDF, whose text can be searched and copied."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages

    from regional._language.ticks import localise_ticks

    with rc_context({"pdf.fonttype": 42}), PdfPages(path, metadata={"Title": title}) as document:
        for page in pages:
            localise_ticks(page)
            document.savefig(page)


def save_table(table: "pd.DataFrame", path: Path) -> None:
    """Save a table's columns as CSV."""
    from regional.formats._csv import csv_text

    save_text(csv_text(table), path)


def save_text(text: str, path: Path) -> None:
    """Save text as UTF-8."""
    path.write_text(text, encoding="utf-8", newline="\n")


def _tell_of_users_files(folder: Path, plan: Plan, more_follows: bool) -> None:
    cause = "not written by this command, or changed since"
    if kept := [f"{name} as {other}" for name, other in plan.kept.items() if os.path.lexists(folder / other)]:
        warn(f"kept {some_of(kept)} ({cause})", "The new output has taken the old name.", file=folder)
    if plan.left and not more_follows:
        warn(f"kept {some_of(plan.left)} ({cause})", "This is no part of the new output.", file=folder)


def _acquire(lock: FolderLock, folder: Path, patience_s: float) -> None:
    deadline = time.monotonic() + patience_s
    while True:
        with uninterrupted():
            if lock.acquire():
                return
        if time.monotonic() >= deadline:
            remedy = "Wait until it has ended, or choose another folder."
            raise InputError("another run is writing into this folder", remedy, file=folder)
        time.sleep(0.05)


def _clear_leftovers(lock: FolderLock, folder: Path) -> None:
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
