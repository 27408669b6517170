"""UVF time series, as NASIM writes them (HQ-EX 5.7)."""

import re
from datetime import date

import numpy as np

from regional._errors import warn
from regional._types import IntArray
from regional.formats._text import name_of
from regional.formats.gauges.content import Content, Readings, Station
from regional.formats.gauges.source import Source, digits, line_numbers, stamp_times, values
from regional.formats.tables.units import is_unit

_FIELD = 15
_YEAR = 10**8


def read_uvf(source: Source) -> Content:
    """One series. The coordinates are not used, since the format names no system for them."""
    top = source.find(r"\*Z", "the line '*Z'")
    if len(source.lines) < top + 4 or not re.match(r"\s*\d{20}", source.lines[top + 3]):
        raise source.fault("the third line after '*Z' must hold the first and the last time", top + 3)
    meaning, site = source.lines[top + 1 : top + 3]
    unit = next(filter(is_unit, meaning.split()[1:]), meaning[_FIELD : 2 * _FIELD].strip())
    factor = source.m3s_in(unit, meaning[:_FIELD])
    rows = source.rows(r"(?P<stamp>\d{10})(?P<value>.*)", top + 4, skip=r"^\s*(\$.*)?$")
    stamps = digits(rows.text("stamp"))
    stamps += _centuries(source, meaning, stamps // _YEAR) * _YEAR

    name = re.split(r"\s\s", site[:_FIELD].strip())[0]
    stated = source.labelled(top).get("sbmessstellennummer")
    in_file_name = re.match(r"\d{3,}(\.\d+)?(?![^\W_])", name_of(source.file))
    gauge = (
        stated or (in_file_name[0] if in_file_name and not name.isdigit() else name) or name_of(source.file)
    )
    readings = Readings(
        gauge, source.file, line_numbers(rows), stamp_times(rows, stamps * 100), values(rows) * factor
    )
    return Content([Station(gauge, name)], [readings])


def _centuries(source: Source, meaning: str, years: IntArray) -> IntArray:
    """What to add to each year of two digits. A fall by over 50 years is the turn of a century."""
    turns = 100 * np.cumsum(np.diff(years, prepend=years[:1]) < -50)
    if stated := re.search(r"\b(1[6-9]|2[01])\d\d\b", meaning[_FIELD:]):
        return int(stated[1]) * 100 + turns
    if source.options.century or not len(years):
        return (source.options.century or 0) + turns
    first = (date.today().year - years[-1] - turns[-1]) // 100 * 100
    cause = f"it gives no century, so it is taken to start in {first + years[0]}"
    warn(cause, source.options.advice("century", int(first), int(first) - 100), file=source.file)
    return first + turns
