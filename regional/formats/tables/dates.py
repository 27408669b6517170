"""Dates and times in their common spellings. Times stay as the clock showed them, whatever its zone."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import DateArray
from regional.formats.tables.numbers import as_arrow, matches
from regional.formats.tables.options import DateOrder

_MONTHS = (
    "jan january januar jän jänner",
    "feb february februar feber",
    "mar march mär märz mrz maerz",
    "apr april",
    "may mai",
    "jun june juni",
    "jul july juli",
    "aug august",
    "sep sept september",
    "oct october okt oktober",
    "nov november",
    "dec december dez dezember",
)
MONTH_NAMED = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
YEAR = r"(?:1[5-9]|2[01])\d\d"
_DAY_AND_CLOCK = r"(?s)^(?P<day>.*?)(?:(?:,? +|T)(?P<clock>\d\d?:\d\d.*))?$"
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)? ?(?:([ap])m)? ?"
    r"(?:z|uhr|utc|gmt|mes?z|ces?t)?(?:[+-]\d\d?(?::?\d\d)?)?"
)
# As `_tidied` leaves them, which writes August as m8.
_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m", "%m-%Y", "%m/%Y", "%m.%Y", "%d.%m."),
    *("%d m%m %Y", "%d m%m %y", "m%m %d %Y", "m%m %d %y", "%Y m%m %d", "m%m %Y", "%Y m%m"),
)
# Each with any of the marks . / and -.
_FORMATS_BY_ORDER: dict[DateOrder, tuple[str, ...]] = {
    "dmy": ("%d-%m-%Y", "%d-%m-%y"),
    "mdy": ("%m-%d-%Y", "%m-%d-%y"),
    "ymd": ("%y-%m-%d",),
}
_STAMP, _DAY_NUMBER = r"[0-9]{8}([0-9]{2}){0,3}", r"[0-9]{3,5}([.,][0-9]+)?"
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "s")
_NEAR_DAY_NUMBERS = (800, 2900)
_LAST_YEAR = 2200


@dataclass(frozen=True, eq=False)
class DateReading:
    """A column under one order of day, month and year. Cells that are no date in it are NaT."""

    times: DateArray
    century_assumed: BoolArray


def from_parts(year: IntArray, month: IntArray, day: IntArray, seconds: IntArray | int = 0) -> DateArray:
    """Times from their parts, and NaT where the calendar has no such day."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = first.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (year >= 1000) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (seconds >= 0)
    times = days.astype("datetime64[s]") + np.asarray(seconds).astype("timedelta64[s]")
    return np.where(real & (days.astype("datetime64[M]") == first), times, np.datetime64("NaT", "s"))


def from_stamps(stamps: IntArray) -> DateArray:
    """Times from numbers of the form YYYYMMDDhhmmss."""
    month, day, hour, minute, second = (stamps // 10**power % 100 for power in (8, 6, 4, 2, 0))
    seconds = np.where((hour <= 24) & (minute < 60) & (second < 60), hour * 3600 + minute * 60 + second, -1)
    return from_parts(stamps // 10**10, month, day, seconds)


def calendar_years(times: DateArray) -> IntArray:
    return times.astype("datetime64[Y]").astype(np.int64) + 1970


def like_years(text: pd.Series) -> BoolArray:
    """The cells such as 1954 or 2003.17, which are no spreadsheet's day numbers.

    As those they would lie around 1905, which only a column of day numbers that leads up to them can mean.
    """
    found = matches(as_arrow(text), rf"^{YEAR}([.,]\d+)?$")
    if not found.any():
        return found
    numbers = pd.to_numeric(text[text.ne("")].str.replace(",", "."), errors="coerce")
    is_near = numbers.between(_NEAR_DAY_NUMBERS[0], 1499) | numbers.between(2200, _NEAR_DAY_NUMBERS[1])
    return found & (numbers.isna().any() or not is_near.any())


def bare_years(text: pd.Series) -> BoolArray:
    """The cells of a column of dates that give only a year."""
    found = like_years(text)
    return found & text.str.isdigit().to_numpy(bool) if found.any() else found


def read_dates(
    text: pd.Series, years: FloatArray | None, order: DateOrder | None, century: int | None
) -> dict[DateOrder, DateReading]:
    """The column under each order that its spelling allows. `years` supplies missing years and centuries."""
    split = pc.extract_regex(as_arrow(text), _DAY_AND_CLOCK)
    day_codes, days = pd.factorize(pc.struct_field(split, "day").to_pandas())
    clock_codes, clocks = pd.factorize(pc.struct_field(split, "clock").to_pandas())
    seconds = np.array([_seconds(clock) for clock in clocks.tolist()], np.int64)[clock_codes]
    days = _tidied(days)
    shapes = _shapes(days)
    # Points are the German way, in which the day comes first.
    open_marks = "/-" if order in (None, "dmy") else "./-"
    is_open = shapes.str.fullmatch(f"n[{open_marks}]n[{open_marks}][nY]").any()
    readings: dict[DateOrder, DateReading] = {}
    for option in list(_FORMATS_BY_ORDER)[: None if is_open else 1]:
        formats = list(_FORMATS)
        for mark in "./-":
            own = _FORMATS_BY_ORDER[option if mark in open_marks else "dmy"]
            formats += [spelling.replace("-", mark) for spelling in own]
        times, year_digits = (part[day_codes] for part in _parsed(days, shapes, formats))
        year, month = calendar_years(times), times.astype("datetime64[M]")
        short = (year_digits == 2) & ~np.isnat(times)
        year = _full_years(year, year_digits, years, century)
        day, clock = np.divmod((times - month).astype(np.int64), 86400)
        clock = np.where(np.isnat(times) | (seconds < 0), -1, clock + seconds)
        times = from_parts(year, month.astype(np.int64) % 12 + 1, day + 1, clock)
        readings[option] = DateReading(times, short & (years is None and century is None))
    return readings


def _tidied(days: pd.Index) -> pd.Index:
    """Without spaces after marks, and with the months' names, English or German, as m1 to m12."""

    def numbered(day: str) -> str:
        words = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", day.lower()))
        return " ".join(f"m{MONTH_NAMED[word]}" if word in MONTH_NAMED else word for word in words)

    has_name = days.str.contains("[A-Za-z]")
    if has_name.any():
        days = days.where(~has_name, days.map(numbered))
    return days.str.replace(r"([./-]) ", r"\1", regex=True)


def _shapes(texts: pd.Index) -> pd.Index:
    """Such as n.n.Y for 13.08.2002. pandas tries a format on every cell, so this finds the one that fits."""
    return texts.str.replace("[0-9]{4}|%Y", "Y", regex=True).str.replace("[0-9]{1,2}|%[dmy]", "n", regex=True)


def _parsed(days: pd.Index, shapes: pd.Index, formats: list[str]) -> tuple[DateArray, IntArray]:
    """The times, and the digits that each gives of its year."""
    times, year_digits = np.full(len(days), np.datetime64("NaT", "s")), np.full(len(days), 4)
    by_shape = dict(zip(_shapes(pd.Index(formats)), formats, strict=True))
    for shape in set(shapes.unique()) & by_shape.keys():
        rows, spelling = shapes == shape, by_shape[shape]
        year_digits[rows] = 4 if "%Y" in spelling else 2 if "%y" in spelling else 0
        # A day without its year may be the 29th of February.
        leap_year, its_format = ("", "") if "%y" in spelling.lower() else ("2000", "%Y")
        times[rows] = pd.to_datetime(days[rows] + leap_year, format=spelling + its_format, errors="coerce")
    if (rows := days.str.fullmatch(_STAMP)).any():
        times[rows] = from_stamps(days[rows].str.ljust(14, "0").astype(np.int64).to_numpy())
    if (rows := days.str.fullmatch(_DAY_NUMBER)).any():
        numbers = days[rows].str.replace(",", ".").astype(float).to_numpy()
        times[rows] = _SPREADSHEET_EPOCH + np.round(numbers * 86400).astype("timedelta64[s]")
    return times, year_digits


def _full_years(year: IntArray, digits: IntArray, years: FloatArray | None, century: int | None) -> IntArray:
    if years is not None:
        near = np.nan_to_num(years).astype(np.int64)
        return np.select([digits == 2, digits == 0], [near + (year - near + 50) % 100 - 50, near], year)
    first = date.today().year - 99 if century is None else century
    return np.select([digits == 2, digits == 0], [first + (year - first) % 100, 0], year)


@lru_cache(maxsize=2000)
def _seconds(clock: str) -> int:
    """Since midnight, or −1 for what is no time."""
    if not (match := _CLOCK.fullmatch(clock.lower())):
        return -1 if clock else 0
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return hour * 3600 + int(match[2]) * 60 + int(match[3] or 0) if hour <= 24 else -1
