"""Computing a value once, and giving its warnings every time."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from regional._errors import InputWarning
from regional.formats._cache.keys import Key
from regional.formats._cache.store import load, save

_Value = TypeVar("_Value")


def remembered(key: Key | None, compute: Callable[[], _Value]) -> _Value:
    """What `compute` gives, from the cache if it is there. `entries` lists what a value may be built of.

    Each `InputWarning` is given again on a hit, naming the files where they are today.
    """
    if key is None:
        return compute()
    if (entry := load(key.folder, key.digest)) is not None:
        value, notes = entry
        for file, text in notes:
            warnings.warn(text if file is None else f"{key.files[file]}{text}", InputWarning, stacklevel=2)
        return value
    with _overheard() as messages:
        value = compute()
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


@contextmanager
def _overheard() -> Iterator[list[str]]:
    """Note every `InputWarning`, whatever the caller's filters, and pass it on as it comes."""
    messages: list[str] = []
    show, filters = warnings.showwarning, list(warnings.filters)

    def keep(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show(message, category, *where, **more)
            return
        messages.append(str(message))
        with warnings.catch_warnings():
            warnings.showwarning, warnings.filters = show, filters
            warnings.warn_explicit(message, category, *where[:2])

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = keep
        yield messages
