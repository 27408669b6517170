"""The files that a command reads, which none of its outputs may replace.

The readers note each file, and the writers ask. Outside `guarding_inputs`, nothing is noted.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from hashlib import file_digest
from pathlib import Path

from regional._errors import InputError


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
        for file in filter(is_input, files):
            raise input_in_the_way(file)
        guard.outputs.update(map(_identity, files))


def is_input(file: Path) -> bool:
    guard = _GUARD.get()
    if guard is None or not file.is_file():
        return False
    if sums := {checksum for name, checksum in guard.checksums if name == file.name}:
        with suppress(OSError), file.open("rb") as content:
            if file_digest(content, "sha256").hexdigest() in sums:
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
