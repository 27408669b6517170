"""Numbers with either decimal mark, and with or without thousands separators."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from regional._errors import InputError
from regional._types import BoolArray, FloatArray
from regional.formats.tables.options import DecimalMark

GAP_MARKS = (
    *("", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none"),
    *("missing", "no data", "nodata", "lücke", "luecke", "fehlt", "fehlwert", "ausfall", "k.a.", "k. a."),
    *("keine daten", "kein wert", "n.v."),
)
GAP_NUMBERS = (-99, -99.9, -99.99, -777, -888, -900, -999, -999.9, -999.99, -9999, -9999.9, -99999)
"""No discharge or area is negative, so in such columns these can only mark gaps."""

_GROUPS = {"point": r",' ", "comma": r".' "}
DECIMAL_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}


def as_arrow(text: pd.Series) -> Any:
    """A column in the form that Arrow's string functions take."""
    return pa.array(text, pa.large_string())


def matches(cells: Any, pattern: str) -> BoolArray:
    """Which of the Arrow strings hold the pattern."""
    return np.array(pc.match_substring_regex(cells, pattern), bool)


def is_among(text: pd.Series, words: list[str]) -> BoolArray:
    """Which cells hold, in any letter case, one of some words in lower case."""
    return np.array(pc.is_in(pc.utf8_lower(as_arrow(text)), pa.array(words, pa.large_string())), bool)


@dataclass(frozen=True, eq=False)
class Spelling:
    """Which cells of a column are numbers if the decimal mark is a point, and which if it is a comma."""

    cells: Any
    valid: dict[DecimalMark, BoolArray]

    @classmethod
    def of(cls, text: pd.Series) -> "Spelling":
        cells = as_arrow(text)
        if matches(cells, r"[^\x00-\x7f]").any():
            for odd, plain in ((r"\p{Zs}", " "), ("’", "'"), ("−", "-")):
                cells = pc.replace_substring_regex(cells, odd, plain)
        return cls(cells, {mark: matches(cells, _pattern(mark)) for mark in DECIMAL_MARKS})

    @property
    def is_number(self) -> BoolArray:
        """Under either mark."""
        return self.valid["point"] | self.valid["comma"]

    @property
    def is_ambiguous(self) -> BoolArray:
        """Cells such as 1.234, whose value depends on the mark."""
        return self.valid["point"] & self.valid["comma"] & matches(self.cells, "[.,]")

    def proves(self, mark: DecimalMark) -> BoolArray:
        """The cells that are numbers only under this mark."""
        return self.valid[mark] & ~self.valid["comma" if mark == "point" else "point"]

    def values(self, mark: DecimalMark) -> FloatArray:
        """The numbers under a mark, and NaN for all other cells."""
        cells = pc.if_else(self.valid[mark], self.cells, None)
        cells = pc.replace_substring_regex(cells, f"[{_GROUPS[mark]}]|^[+]", "")
        return np.array(pc.replace_substring(cells, ",", ".").cast(pa.float64()), np.float64)


def typed_number(text: str, usual: DecimalMark) -> float:
    """A number in either spelling. Where both would fit, as in 1.234, only the `usual` mark is taken.

    >>> typed_number("1.234,5", "point"), typed_number("12,5", "point"), typed_number("1,234", "comma")
    (1234.5, 12.5, 1.234)
    """
    spelling = Spelling.of(pd.Series([text := text.strip()]))
    if spelling.is_ambiguous[0] and DECIMAL_MARKS[usual] not in text:
        raise InputError(
            f"'{text}' is ambiguous: its mark may set off decimals or thousands",
            "Write it without a thousands separator, or with another number of decimals.",
        )
    number = spelling.values(usual if spelling.valid[usual][0] else "comma" if usual == "point" else "point")[
        0
    ]
    if not np.isfinite(number):
        raise InputError(f"'{text}' is not a number")
    return float(number)


def _pattern(mark: DecimalMark) -> str:
    point = f"[{DECIMAL_MARKS[mark]}]"
    plain = rf"(\d+{point}?\d*|{point}\d+)([eE][+-]?\d+)?"
    return rf"^[+-]?({plain}|[1-9]\d{{0,2}}([{_GROUPS[mark]}]\d{{3}})+({point}\d*)?)$"
