"""Warnings, errors and stored reasons in the current language.

They are made and stored in English, and put into German only where they are shown. So the cache, the workers
and `results.gpkg` hold one wording, and the results of any run can be shown in either language.

The files in `messages/` give each cause, remedy or reason as a pattern, without its full stop. Its gaps are:

| Gap | Holds | In German |
|---|---|---|
| `{name}` | an id, or the user's words | as it is |
| `{name:n}` | a number | with a decimal comma |
| `{name:t}` | the text of other patterns | translated |
| `{name:l}` | a list from `some_of` | as it is, but for its "and 3 more" |
| `{name:y}` | such a list of whole numbers, like years | the same |
| `{name:2}` | such a list of pairs of ids | with the "and" or "to" of each translated |
| `{name:p}` | a list of places | with the items that `places.toml` knows translated |
"""

import re
import tomllib
from collections.abc import Callable
from functools import cache, lru_cache
from importlib.resources import files
from itertools import islice
from string import Formatter
from typing import NamedTuple

_SHAPES = {"n": r"[-−+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?%?", "y": r"\d+(?:, \d+)*(?: and \d+ more)?"}
# A gap of such a name takes less than any text.
_NAMED = {"id": r"(?:(?![,;:.] ).)+?", "estimator": "(?:lmom|mom|ml|lsq|[+])+"}
_MARKS = str.maketrans({".": ",", ",": "\N{NO-BREAK SPACE}", "%": "\N{NO-BREAK SPACE}%"})
_MORE = re.compile(r" and (\d+) more(?=$|[,;] )")
_FILE_NAME = re.compile(r"[/\\]|\.[A-Za-z]\w{1,6}$")
_PAIR = re.compile(r"(?:^|(?<=, ))(\S+) (and|to) (\S+?)(?=$|, | und )")
# Only users' text has more stops in a sentence, colons in a place, parts in a row or repeats of a pattern's
# words. Matching such text would be slow.
_MOST_STOPS, _MOST_COLONS, _MOST_PARTS, _MOST_REPEATS = 40, 4, 16, 8


class _Pattern(NamedTuple):
    english: str
    words: list[str]
    expression: str
    gaps: dict[str, str]
    german: str


def german_message(message: str) -> str:
    """A message in German. A line with a part that has no pattern stays English as a whole.

    >>> german_message("a.csv, line 3: no reach lies within 2.5 km. Check the coordinates.")
    'a.csv, Zeile 3: im Umkreis von 2,5 km liegt kein Abschnitt. Bitte die Koordinaten prüfen.'
    """
    return re.sub(r"\S.*", lambda line: _placed(line[0]) or line[0], message)


def _placed(text: str) -> str | None:
    if whole := _sentences(text, 0):
        return whole
    for colon in islice(re.finditer(": ", text), _MOST_COLONS):
        if rest := _sequel(text[colon.end() :], 0):
            return f"{_places(text[: colon.start()])}: {rest}"
    return None


@lru_cache(maxsize=4096)
def _sentences(text: str, depth: int) -> str | None:
    if depth > _MOST_PARTS:
        return None
    for stop in islice(re.finditer(r"(?<=[.?;]) ", text), _MOST_STOPS):
        first = _sentence(text[: stop.start()], depth)
        if first and (rest := _sequel(text[stop.end() :], depth + 1)):
            return f"{first} {rest}"
    return _sentence(text, depth)


def _sequel(text: str, depth: int) -> str | None:
    """A lone word after a stop or a colon is the user's, even if it is "lake"."""
    return _sentences(text, depth) if " " in text else None


def _sentence(text: str, depth: int) -> str | None:
    words = text[:-1] if text.endswith((".", ";")) else text
    german = _filled(words, _patterns(), depth)
    if not german and " " in words and words[0].isupper():
        # A reason gets a capital where it becomes an error.
        german = _filled(words[0].lower() + words[1:], _patterns(), depth)
        german = german and german[0].upper() + german[1:]
    return german and (german if german.endswith("?") else german + text[len(words) :])


def _filled(text: str, patterns: list[_Pattern], depth: int = 0) -> str | None:
    for pattern in patterns:
        if not 0 < text.count(pattern.words[0]) <= _MOST_REPEATS:
            continue
        if all(words in text for words in pattern.words) and (
            found := re.fullmatch(pattern.expression, text)
        ):
            values = {
                name: _inner(found[name], depth) if kind == "t" else _FILLERS[kind](found[name])
                for name, kind in pattern.gaps.items()
            }
            if None not in values.values():
                return pattern.german.format(**values)
    return None


def _inner(text: str, depth: int) -> str | None:
    return _sentences(text, depth + 1) or _filled(text, _patterns(of_places=True))


def _place(text: str) -> str | None:
    return None if _FILE_NAME.search(text) else _filled(text, _patterns(of_places=True))


def _places(text: str) -> str:
    return "".join(_place(item) or item for item in re.split("([,;:] | und \\d+ weitere)", _listed(text)))


def _listed(text: str) -> str:
    return _MORE.sub(r" und \1 weitere", text)


def _pairs(text: str) -> str:
    links = {"and": "und", "to": "nach"}
    return _PAIR.sub(lambda pair: f"{pair[1]} {links[pair[2]]} {pair[3]}", _listed(text))


_FILLERS: dict[str, Callable[[str], str]] = {
    "": str,
    "n": lambda digits: digits.translate(_MARKS),
    "l": _listed,
    "y": _listed,
    "2": _pairs,
    "p": _places,
}


@cache
def _patterns(*, of_places: bool = False) -> list[_Pattern]:
    """Those with the most words of their own come first, since a gap would swallow them.

    Places are kept apart, since "gauge {id}" would take any sentence about a gauge for its id.
    """
    patterns = [
        _pattern(english, german)
        for file in files(__package__).joinpath("messages").iterdir()
        if file.name.endswith(".toml") and (file.name == "places.toml") == of_places
        for english, german in tomllib.loads(file.read_text("utf-8")).items()
    ]
    return sorted(patterns, key=lambda pattern: (-sum(map(len, pattern.words)), pattern.english))


def _pattern(english: str, german: str) -> _Pattern:
    expression, gaps, own = "", {}, []
    for words, name, kind, _ in Formatter().parse(english):
        expression += re.escape(words)
        own.append(words)
        if name:
            gaps[name] = kind or ""
            expression += f"(?P<{name}>{_NAMED.get(name) or _SHAPES.get(gaps[name], '.+?')})"
    return _Pattern(english, sorted(own, key=len, reverse=True), expression, gaps, german)
