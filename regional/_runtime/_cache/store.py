"""The cache's folder: where it is, and how entries come and go."""

import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from regional._runtime._cache.entries import read_entry, write_entry

MOST_BYTES = 5_000_000_000
_ABANDONED_S = 3600
# The folder may be one that the user keeps other things in.
_OWN_FILE = re.compile(r"[0-9a-f]{64}\.regional-cache(?P<unfinished>\.[0-9a-f]{32})?")
_ENABLED = ContextVar("cache", default=True)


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


def load(folder: Path, digest: str) -> Any:
    """The stored value, or None if there is no sound one."""
    file = _file(folder, digest)
    try:
        value = read_entry(file, digest)
    except Exception:  # Damage can surface as almost any error.
        return None
    with suppress(OSError):
        os.utime(file)
    return value


def save(folder: Path, digest: str, value: Any) -> None:
    """Store a value if the folder takes it. Readers see the whole entry or none."""
    file = _file(folder, digest)
    unfinished = file.with_name(f"{file.name}.{uuid.uuid4().hex}")
    try:
        with suppress(OSError, MemoryError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_entry(unfinished, digest, value)
            if unfinished.stat().st_size <= MOST_BYTES:
                unfinished.replace(file)
                _evict(folder)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def _file(folder: Path, digest: str) -> Path:
    return folder / f"{digest}.regional-cache"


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
