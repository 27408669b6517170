"""Results that are costly to compute, kept between runs under a digest of all that they depend on.

The cache only ever saves time: whatever is wrong with it, the value is computed afresh. `formats.key_of`
makes the keys, since only the readers know which files belong to a layer. A study that is held keeps the same
results in a `Memory` too.
"""

import os
import pickle
import re
import sys
import time
import uuid
import zipfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from platformdirs import user_cache_path

from regional._errors import held_warnings, tell

MOST_BYTES = 5_000_000_000
_ABANDONED_S = 3600
# The folder may be one that the user keeps other things in.
_OWN_FILE = re.compile(r"[0-9a-f]{40,64}\.regional-cache(?P<unfinished>\.[0-9a-f]{32})?")
_ENABLED = ContextVar("cache", default=True)
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Key:
    """`files` are those that warnings may name. `states` has the `file_state` of each that was hashed."""

    folder: Path | None
    digest: str
    files: tuple[Path, ...]
    states: dict[Path, object]

    def is_current(self) -> bool:
        """Whether no file has changed since it was hashed."""
        return all(file_state(file) == state for file, state in self.states.items())


@dataclass
class Memory:
    """The entries of the latest `rounds` of work, the newest first. Undoing a change finds them still."""

    rounds: deque[dict[str, Any]] = field(default_factory=lambda: deque(maxlen=3))

    def get(self, digest: str) -> Any:
        return next((entries[digest] for entries in self.rounds if digest in entries), None)


_MEMORY = ContextVar[Memory | None]("memory", default=None)


@contextmanager
def holding(memory: Memory) -> Iterator[None]:
    """The block is a round of work, whose results stay in `memory`, even if the cache is off."""
    memory.rounds.appendleft({})
    token = _MEMORY.set(memory)
    try:
        yield
    except BaseException:
        # A few typing errors in a row would otherwise cost all that is held.
        memory.rounds.popleft()
        raise
    finally:
        _MEMORY.reset(token)


def is_holding() -> bool:
    """Whether results stay in memory."""
    return _MEMORY.get() is not None


def cached(key: Key | None, compute: Callable[[], _Value], *, on_disk: bool = True) -> _Value:
    """What `compute` gives, from the cache if it is there. The value must pickle, and nobody may change it.

    Each `InputWarning` is given again on a hit, naming the files where they are today. Without `on_disk`,
    only a held study keeps the value.
    """
    if key is None or not key.is_current():
        return compute()
    memory, folder = _MEMORY.get(), key.folder if on_disk else None
    entry = memory and memory.get(key.digest)
    if entry := entry or (folder and load(folder, key.digest)):
        value, notes = entry
        for file, text in notes:
            tell(text if file is None else f"{key.files[file]}{text}")
    else:
        value, notes = entry = _computed(compute, key.files)
        if not key.is_current():
            return value
        if folder:
            save(folder, key.digest, entry)
    if memory:
        memory.rounds[0][key.digest] = entry
    return value


def _computed(
    compute: Callable[[], Any], files: tuple[Path, ...]
) -> tuple[Any, list[tuple[int | None, str]]]:
    messages: list[str] = []
    try:
        with held_warnings() as messages:
            value = compute()
    finally:
        for message in messages:
            tell(message)
    return value, [_without_path(message, files) for message in messages]


@contextmanager
def caching(enabled: bool) -> Iterator[None]:
    """Within the block, and in this thread, the cache is neither read nor written unless `enabled`."""
    token = _ENABLED.set(enabled and _ENABLED.get())
    try:
        yield
    finally:
        _ENABLED.reset(token)


def cache_folder() -> Path | None:
    """The folder that `REGIONAL_CACHE` names, or else the user's own. None if the cache is off."""
    named = os.environ.get("REGIONAL_CACHE", "").strip()
    if not _ENABLED.get() or named.lower() == "off":
        return None
    try:
        folder = Path(named).expanduser() if named else user_cache_path("regional", appauthor=False)
    except (RuntimeError, OSError):
        return None
    # An account without a home leaves the ~ in place.
    return folder if named or folder.is_absolute() else None


def file_state(file: Path) -> object:
    """What changes whenever a file is written or replaced."""
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def load(folder: Path, digest: str) -> Any:
    """The stored value, or None if there is no sound one."""
    file = _entry_file(folder, digest)
    try:
        with file.open("rb") as content:
            if not _is_private(os.fstat(content.fileno())):
                return None
            # pickle would not notice a changed number. ZIP checks the name and the CRC before it unpickles.
            value = pickle.loads(zipfile.ZipFile(content).read(digest))
    except Exception:  # Damage can surface as almost any error.
        return None
    with suppress(OSError):
        os.utime(file)
    return value


def save(folder: Path, digest: str, value: Any) -> None:
    """Store a value if the folder takes it. Readers see the whole entry or none."""
    file = _entry_file(folder, digest)
    unfinished = file.with_name(f"{file.name}.{uuid.uuid4().hex}")
    try:
        with suppress(OSError, MemoryError):
            # Protocol 5 would keep arrays read-only, for which Numba compiles its kernels once more.
            packed = pickle.dumps(value, protocol=4)
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with (
                open(unfinished, "xb", opener=partial(os.open, mode=0o600)) as content,
                zipfile.ZipFile(content, "w") as archive,
            ):
                archive.writestr(digest, packed)
            if unfinished.stat().st_size <= MOST_BYTES:
                unfinished.replace(file)
                _evict(folder)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def _entry_file(folder: Path, digest: str) -> Path:
    return folder / f"{digest}.regional-cache"


def _is_private(status: os.stat_result) -> bool:
    """Whether only the user can have written a file. A pickle can run code."""
    return sys.platform == "win32" or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)


def _evict(folder: Path) -> None:
    """Remove what killed runs left behind, and the least recently used entries beyond the cap."""
    entries = []
    for file in folder.iterdir():
        if own := _OWN_FILE.fullmatch(file.name):
            with suppress(OSError):
                status = file.stat()
                if not own["unfinished"]:
                    entries.append((status.st_mtime_ns, status.st_size, file))
                elif time.time() - status.st_mtime > _ABANDONED_S:
                    file.unlink()
    total = 0
    for _, size, file in sorted(entries, reverse=True):
        total += size
        if total > MOST_BYTES:
            with suppress(OSError):
                file.unlink()


def _without_path(message: str, files: tuple[Path, ...]) -> tuple[int | None, str]:
    """The position of the file that a message begins with, and the rest of it."""
    paths = {str(file): number for number, file in enumerate(files)}
    named = max(
        (path for path in paths if message.startswith((f"{path}: ", f"{path}, "))), key=len, default=""
    )
    return paths.get(named), message.removeprefix(named)
