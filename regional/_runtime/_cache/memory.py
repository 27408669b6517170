"""Computing a value once, and giving its warnings every time."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from regional._errors import held_warnings, tell
from regional._runtime._cache.keys import Key
from regional._runtime._cache.store import load, save

_Value = TypeVar("_Value")


def cached(key: Key | None, compute: Callable[[], _Value]) -> _Value:
    """What `compute` gives, from the cache if it is there. `entries` lists what a value may be built of.

    Each `InputWarning` is given again on a hit, naming the files where they are today.
    """
    # A file that changed after it was hashed no longer matches any entry under that key.
    if key is None or not key.is_current():
        return compute()
    if (entry := load(key.folder, key.digest)) is not None:
        value, notes = entry
        for file, text in notes:
            tell(text if file is None else f"{key.files[file]}{text}")
        return value
    messages: list[str] = []
    try:
        with held_warnings() as messages:
            value = compute()
    finally:
        for message in messages:
            tell(message)
    if key.is_current():
        save(key.folder, key.digest, (value, [_without_path(message, key.files) for message in messages]))
    return value


def _without_path(message: str, files: tuple[Path, ...]) -> tuple[int | None, str]:
    """The position of the file that a message begins with, and the rest of it."""
    paths = {str(file): number for number, file in enumerate(files)}
    named = max(
        (path for path in paths if message.startswith((f"{path}: ", f"{path}, "))), key=len, default=""
    )
    return paths.get(named), message.removeprefix(named)
