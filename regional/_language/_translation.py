"""English and German for pages, sheets and figures.

The source says what it has to say in English and passes it through `tr`. The files in `german/` give each
such text in German, with the same placeholders.

>>> with use_language("de"):
...     tr("Gauge {name}", name="Nötsch"), tr("{area:.1f} km²", area=12.34)
('Pegel Nötsch', '12,3 km²')
"""

import tomllib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.resources import files
from numbers import Real
from string import Formatter
from typing import Any

from regional._errors import InputError, suggest, wording_by
from regional._language._messages import german_message

LANGUAGES = ("en", "de")
_CURRENT = ContextVar("language", default="en")
# Many readers know both languages, and would take 12,349 or 12.349 for a thousandth of what is meant.
_SPACES = str.maketrans({",": "\N{NO-BREAK SPACE}", "%": "\N{NO-BREAK SPACE}%"})


@contextmanager
def use_language(language: str) -> Iterator[None]:
    """Within the block, and in this thread only, `tr`, `number` and the messages use the language."""
    if language not in LANGUAGES:
        raise InputError(f"there is no language '{language}'", suggest(language, LANGUAGES))
    token = _CURRENT.set(language)
    try:
        with messages_in(language):
            yield
    finally:
        _CURRENT.reset(token)


def messages_in(language: str) -> AbstractContextManager[None]:
    """Within the block, warnings and errors use the language, and nothing that is stored does."""
    return wording_by(german_message if language == "de" else str)


def current_language() -> str:
    """The language of the innermost `use_language`, or else "en"."""
    return _CURRENT.get()


def tr(text: str, /, **values: Any) -> str:
    """A text in the current language. `values` fill its placeholders, numbers with the language's marks."""
    if current_language() == "de":
        text = german().get(text, text)
    return _LocalNumbers().format(text, **values) if values else text


def number(value: float, spec: str = "g") -> str:
    """A number as `format` writes it, with the current language's marks.

    >>> with use_language("de"):
    ...     number(0.256, ".1%")
    '25,6\\xa0%'
    """
    return with_local_marks(format(value, spec))


def with_local_marks(digits: str) -> str:
    """A number that is already text, with the current language's marks."""
    digits = digits.translate(_SPACES)
    return digits.replace(".", ",") if current_language() == "de" else digits


@cache
def german() -> dict[str, str]:
    """The German for each English text."""
    lists = (
        entry for entry in files(__package__).joinpath("german").iterdir() if entry.name.endswith(".toml")
    )
    return {
        english: text for entry in lists for english, text in tomllib.loads(entry.read_text("utf-8")).items()
    }


class _LocalNumbers(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        text = format(value, format_spec)
        return with_local_marks(text) if isinstance(value, Real) else text
