"""What each layer, field and flag of the results means, in English and German.

The words are in the TOML files beside this one. In a field's name, `{Q}` stands for any flood, `{S}` for its
specific discharge, `{M}` for a method, `{D}` for a duration, `{T}` for a return period and `{N}` for
any other name.
"""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

_PLACEHOLDERS = {
    "{Q}": r"(?P<Q>mhq|hq\d+(?:_\d+)?)",
    "{S}": r"(?P<S>msq|sq\d+(?:_\d+)?)",
    "{M}": r"(?P<M>area_factor|regression|index_flood|kriging|top_kriging|combined)",
    "{D}": r"(?P<D>[\d_]+)",
    "{T}": r"(?P<T>[\d_]+)",
    "{N}": r"(?P<N>.+)",
}
_PLACE_LAYERS = ("reaches", "catchments", "gauges", "sites")


@dataclass(frozen=True)
class FieldInfo:
    """A field or layer in words. The alias does not hold the unit, which is empty if there is none."""

    alias: str
    unit: str
    description: str

    @property
    def heading(self) -> str:
        """The alias with its unit."""
        return f"{self.alias} ({self.unit})" if self.unit else self.alias


def describe_field(name: str, language: str, *, table: str = "") -> FieldInfo | None:
    """A field of ours, or None for any other. A few names have a meaning of their own in one `table`.

    >>> describe_field("hq2_33_lo", "de").heading
    'HQ2,33, untere Grenze (m³/s)'
    """
    entries = _fields()
    if table in _PLACE_LAYERS and name in _read("tables"):
        return None
    if entry := entries.get(f"{table}.{name}") or entries.get(name):
        return _info(entry, language)
    for pattern, entry in _patterns():
        if match := pattern.fullmatch(name):
            return _info(entry, language, **_words(match.groupdict(), language))
    return None


def describe_layer(name: str, language: str) -> FieldInfo | None:
    """A layer or table of ours, or None for any other."""
    entry = _read("layers").get(name)
    return _info(entry, language) if entry else None


def describe_flag(word: str, language: str) -> str:
    """A flag, or a reason for leaving a place out, as a sentence. An unknown word stands for itself."""
    return _read("flags").get(word, {}).get(language, word)


def _info(entry: dict[str, Any], language: str, **words: str) -> FieldInfo:
    alias, description = (text.format(**words) for text in entry[language])
    return FieldInfo(alias, entry.get(f"unit_{language}", entry.get("unit", "")), description)


def _words(found: dict[str, str], language: str) -> dict[str, str]:
    if "S" in found:
        found = {"Q": found["S"].replace("sq", "hq")}
    mark = "," if language == "de" else "."
    words = found | {key: found[key].upper().replace("_", mark) for key in "QDT" if key in found}
    if "Q" in found:
        words["T"] = words["Q"].removeprefix("HQ")
        words["S"] = words["Q"].replace("Q", "q")
    if "M" in found:
        words["M"] = found["M"].replace("_", "-")
    return words


@cache
def _patterns() -> list[tuple[re.Pattern[str], dict[str, Any]]]:
    return [
        (re.compile(re.sub(r"\{\w\}", lambda mark: _PLACEHOLDERS[mark[0]], name)), entry)
        for name, entry in _fields().items()
        if "{" in name
    ]


@cache
def _fields() -> dict[str, dict[str, Any]]:
    return _read("floods") | _read("places") | _read("attributes") | _read("runoff") | _read("tables")


@cache
def _read(name: str) -> dict[str, dict[str, Any]]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))
