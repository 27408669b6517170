"""Dates and times in their common spellings. Times stay as the clock showed them, whatever its zone."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import get_args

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
_THREE_NUMBERS = re.compile(r"(\d{1,4})([./-]) ?(\d\d?)\2 ?(\d{1,4})", re.ASCII)
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "s")
_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_NEAR_DAY_NUMBERS = (800, 2900)
_NO_YEAR, _LAST_YEAR = -1, 2200
# Year, month, day and seconds. A year below 100 lacks its century.
_Parts = tuple[int, int, int, int]
_NO_DATE: _Parts = (0, 0, 0, 0)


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
    """The year of each time."""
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
    parsed = [_parse(day, order) for day in days.tolist()]
    open_to_order = any(isinstance(parts, dict) for parts in parsed)
    readings = {}
    for option in _ORDERS if open_to_order else _ORDERS[:1]:
        chosen = [parts[option] if isinstance(parts, dict) else parts for parts in parsed]
        year, month, day, extra = np.array(chosen, np.int64).reshape(-1, 4)[day_codes].T
        short = (year >= 0) & (year < 100) & (month > 0)
        year = _full_years(year, short, years, century)
        times = from_parts(year, month, day, np.where(seconds < 0, -1, seconds + extra))
        readings[option] = DateReading(times, short & (years is None and century is None))
    return readings


def _full_years(year: IntArray, short: BoolArray, years: FloatArray | None, century: int | None) -> IntArray:
    if years is not None:
        near = np.nan_to_num(years).astype(np.int64)
        return np.select([short, year == _NO_YEAR], [near + (year - near + 50) % 100 - 50, near], year)
    first = date.today().year - 99 if century is None else century
    return np.where(short, first + (year - first) % 100, year)


@lru_cache(maxsize=2000)
def _seconds(clock: str) -> int:
    """Since midnight, or −1 for what is no time."""
    if not (match := _CLOCK.fullmatch(clock.lower())):
        return -1 if clock else 0
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return hour * 3600 + int(match[2]) * 60 + int(match[3] or 0) if hour <= 24 else -1


# The files of many gauges repeat the same days.
@lru_cache(maxsize=100_000)
def _parse(text: str, order: DateOrder | None) -> _Parts | dict[DateOrder, _Parts]:
    if match := _THREE_NUMBERS.fullmatch(text):
        first, middle, last = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return first, middle, last, 0
        if len(match[1]) == 3 or len(match[4]) == 3:
            return _NO_DATE
        # Points are the German way, in which the day comes first.
        if match[2] == "." and order in (None, "dmy"):
            return last, middle, first, 0
        return {
            "dmy": (last, middle, first, 0),
            "mdy": (last, first, middle, 0),
            "ymd": (first, middle, last, 0),
        }
    if re.fullmatch(r"[0-9]{8}([0-9]{2}){0,3}", text):
        stamp = text.ljust(14, "0")
        seconds = _seconds(f"{stamp[8:10]}:{stamp[10:12]}:{stamp[12:]}")
        return (int(stamp[:4]), int(stamp[4:6]), int(stamp[6:8]), seconds) if seconds >= 0 else _NO_DATE
    if match := re.fullmatch(r"(\d{4})[/-](\d\d?)|(\d\d?)[./-](\d{4})", text):
        return int(match[1] or match[4]), int(match[2] or match[3]), 1, 0
    if match := re.fullmatch(r"(\d\d?)\. ?(\d\d?)\.", text):
        return _NO_YEAR, int(match[2]), int(match[1]), 0
    if re.fullmatch(r"[0-9]{3,5}([.,][0-9]+)?", text):
        time = (_SPREADSHEET_EPOCH + np.timedelta64(round(float(text.replace(",", ".")) * 86400), "s")).item()
        return time.year, time.month, time.day, time.hour * 3600 + time.minute * 60 + time.second
    return _with_month_name(text)


def _with_month_name(text: str) -> _Parts:
    words = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    months = [MONTH_NAMED[word] for word in words if word in MONTH_NAMED]
    numbers = [word for word in words if re.fullmatch("[0-9]{1,4}", word)]
    if len(months) != 1 or len(numbers) != len(words) - 1:
        return _NO_DATE
    match [len(number) for number in numbers]:
        case [4]:
            return int(numbers[0]), months[0], 1, 0
        case [4, 1 | 2]:
            return int(numbers[0]), months[0], int(numbers[1]), 0
        case [1 | 2, 2 | 4]:
            return int(numbers[1]), months[0], int(numbers[0]), 0
    return _NO_DATE
