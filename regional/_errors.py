"""How problems with the input reach the user."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from typing import Any

_File = str | PathLike[str] | None
_LONGEST_NAME = 120
# Python keeps such bytes as lone surrogates. Archives from Windows leave them, as Latin-1.
_STRAY_BYTES = {0xDC00 + byte: byte for byte in range(0x80, 0x100)}
# `warnings.catch_warnings` would act on all threads at once.
_LISTENER: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_WORDING: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)

_MOST_LISTED = 30
_ORIGINALS: dict[str, str] = {}


class InputError(ValueError):
    """Input that cannot be used, or a place for output that cannot be.

    The message is made of the arguments, and each is an attribute too.

    Args:
        cause: What is wrong.
        remedy: What to do about it, as a sentence. Empty if there is no advice.
        file: The file or folder at fault. None if there is none.
        place: Where in it, such as "line 12". Empty for the whole file.

    >>> print(InputError("the year 1987 is there twice", "Remove one.", file="maxima.csv", place="line 12"))
    maxima.csv, line 12: the year 1987 is there twice. Remove one.
    """

    def __init__(self, cause: str, remedy: str = "", *, file: _File = None, place: str = "") -> None:
        super().__init__(worded(_message(cause, remedy, file, place)))
        self.cause, self.remedy, self.file, self.place = cause, remedy, file, place
        # By the time it is shown, the block that set the language has ended.
        self._prefix = worded("Error")

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle would call the class with the message, which subclasses do not take.
        return _blank, (type(self), *self.args), vars(self)


class InputWarning(UserWarning):
    """Something was left out, assumed or adjusted, and the work went on.

    A run keeps each in `Results.messages`, whatever the filters. To stop at the first one instead:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)
    """


class SeveralProblemsError(InputError):
    """Faults that do not depend on each other."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        rest = [f"and {len(errors) - _MOST_LISTED} more"] * (len(errors) > _MOST_LISTED)
        super().__init__("\n  ".join([f"{len(errors)} problems:", *map(str, errors[:_MOST_LISTED]), *rest]))
        self.errors = tuple(errors)


class Problems:
    """The distinct errors of some steps."""

    def __init__(self) -> None:
        self._by_message: dict[str, InputError] = {}

    @property
    def errors(self) -> list[InputError]:
        """In the order in which they were found."""
        return list(self._by_message.values())

    def add(self, error: InputError) -> None:
        """Keep an error, or each of several."""
        for single in error.errors if isinstance(error, SeveralProblemsError) else [error]:
            self._by_message.setdefault(str(single), single)

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Keep the error that ends this block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        """Raise one error for all that were kept."""
        if errors := self.errors:
            raise errors[0] if len(errors) == 1 else SeveralProblemsError(errors)


def warn(cause: str, remedy: str = "", *, file: _File = None, place: str = "") -> None:
    """Tell the user. A run also keeps the message in its results."""
    tell(_message(cause, remedy, file, place))


def tell(message: str) -> None:
    """Give a warning whose text is complete."""
    message = legible(message)
    if (listener := _LISTENER.get()) is None:
        warnings.warn(worded(message), InputWarning, stacklevel=3)
    else:
        listener(message)


def with_prefix(error: InputError) -> str:
    """The line that ends a command, in the language that messages had where the error arose."""
    return f"{error._prefix}: {error}"


def worded(message: str) -> str:
    """An English message, or a reason that a run has stored, in the language that messages now have."""
    return _WORDING.get()(message)


@contextmanager
def wording_by(translate: Callable[[str], str]) -> Iterator[None]:
    """Translate the errors and the warnings that reach the user. Held and recorded ones stay as they are."""
    token = _WORDING.set(translate)
    try:
        yield
    finally:
        _WORDING.reset(token)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list instead of giving them."""
    messages: list[str] = []
    with _listening(messages.append):
        yield messages


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Keep each distinct warning of this thread, whatever the filters, and pass it on as it comes."""
    messages: list[str] = []
    seen, outer = set[str](), _LISTENER.get()

    def keep(message: str) -> None:
        if message not in seen:
            seen.add(message)
            messages.append(message)
            with _listening(outer):
                tell(message)

    with _listening(keep):
        yield messages


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {some_of(by_lower_case.values(), 30)}."


def some_of(names: Iterable[object], most: int = 8) -> str:
    """A list short enough for a message.

    >>> some_of(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    texts = [str(name) for name in names]
    texts = [text if len(text) <= _LONGEST_NAME else f"{text[:_LONGEST_NAME]}…" for text in texts]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def legible(text: str) -> str:
    r"""Text that can be printed and stored, though it may hold the name of a file that is not in UTF-8.

    >>> legible(b"M\xfchlau.csv".decode(errors="surrogateescape"))
    'Mühlau.csv'
    """
    for copy, original in tuple(_ORIGINALS.items()):
        text = text.replace(copy, original)
    return text.translate(_STRAY_BYTES)


def name_as_original(copy: PathLike[str], original: PathLike[str]) -> None:
    """Let messages about a changed copy of a user's file name that file."""
    _ORIGINALS[str(copy)] = str(original)


@contextmanager
def _listening(listener: Callable[[str], None] | None) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def _message(cause: str, remedy: str, file: _File, place: str) -> str:
    where = ", ".join(str(part) for part in (file, place) if part)
    sentence = cause if cause.endswith((".", "?")) else f"{cause}."
    return legible(f"{where + ': ' if where else ''}{sentence} {remedy}".strip())


def _blank(kind: type[InputError], *arguments: object) -> InputError:
    return kind.__new__(kind, *arguments)
