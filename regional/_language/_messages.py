"""Warnings, errors and stored reasons in the current language.

They are made and stored in English, and put into German only where they are shown. So the cache, the workers
and `results.gpkg` hold one wording, and the results of any run can be shown in either language.

`german_messages.toml` gives each cause, remedy or reason as a pattern, without its full stop. Its gaps are:

| Gap | Holds | In German |
|---|---|---|
| `{name}` | an id, or the user's words | as it is |
| `{name:n}` | a number | with a decimal comma |
| `{name:t}` | another pattern's text | translated |
| `{name:l}` | a list from `some_of` | with its "and", and the items that are patterns, translated |
"""

import re
import tomllib
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.resources import files
from string import Formatter
from typing import NamedTuple

_NUMBER = r"[-−+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?%?"
_ID = r"(?:(?![,;:.] ).)+?"
_MARKS = str.maketrans({".": ",", ",": "\N{NO-BREAK SPACE}", "%": "\N{NO-BREAK SPACE}%"})


class _Pattern(NamedTuple):
    english: str
    expression: re.Pattern[str]
    gaps: dict[str, str]
    german: str


def german_message(message: str) -> str:
    """A message in German. One with a part that has no pattern stays English as a whole.

    >>> german_message("a.csv, line 3: no reach lies within 2.5 km. Check the coordinates.")
    'a.csv, Zeile 3: im Umkreis von 2,5 km liegt kein Abschnitt. Bitte die Koordinaten prüfen.'
    """
    if (whole := _sentences(message)) is not None:
        return whole
    for colon in re.finditer(": ", message):
        if (rest := _sentences(message[colon.end() :])) is not None:
            return f"{_items(message[: colon.start()])}: {rest}"
    return message


@lru_cache(maxsize=4096)
def _sentences(text: str) -> str | None:
    for stop in re.finditer(r"(?<=[.?]) ", text):
        if (first := _sentence(text[: stop.start()])) and (rest := _sentences(text[stop.end() :])):
            return f"{first} {rest}"
    return _sentence(text)


def _sentence(text: str) -> str | None:
    words = text.removesuffix(".")
    # "gauge {id}" would take any sentence about a gauge for its id.
    german = _phrase(words, skip=("gauge {id}", "site {id}", "reach {id}"))
    return german and german + text[len(words) :]


def _phrase(text: str, skip: tuple[str, ...] = ()) -> str | None:
    for pattern in _patterns():
        if (found := pattern.expression.fullmatch(text)) and pattern.english not in skip:
            values = {name: _FILLERS[kind](found[name]) for name, kind in pattern.gaps.items()}
            if None not in values.values():
                return pattern.german.format(**values)
    return None


def _items(text: str) -> str:
    listed, *more = re.split(r" and (\d+) more$", text)
    items = ", ".join(_phrase(item) or item for item in listed.split(", ")).replace(" and ", " und ")
    return f"{items} und {more[0]} weitere" if more else items


_FILLERS: dict[str, Callable[[str], str | None]] = {
    "": str,
    "n": lambda digits: digits.translate(_MARKS),
    "t": _phrase,
    "l": _items,
}


@cache
def _patterns() -> list[_Pattern]:
    """Those with the most words of their own come first, since a gap would swallow them."""
    patterns, listed = [], files(__package__).joinpath("german_messages.toml").read_text("utf-8")
    for english, german in tomllib.loads(listed).items():
        expression, gaps, letters = "", {}, 0
        for words, name, kind, _ in Formatter().parse(english):
            expression, letters = expression + re.escape(words), letters + len(words)
            if name:
                gaps[name] = kind or ""
                expression += f"(?P<{name}>{_NUMBER if kind == 'n' else _ID if name == 'id' else '.+?'})"
        patterns.append((letters, _Pattern(english, re.compile(expression), gaps, german)))
    return [pattern for _, pattern in sorted(patterns, key=lambda entry: -entry[0])]
