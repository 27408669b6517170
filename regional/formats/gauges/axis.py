"""When the rows of a table of discharges are."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._types import IntArray
from regional.atsite import DateArray, Season
from regional.formats.gauges.content import no_times
from regional.formats.tables.dates import MONTH_NAMED, YEAR, bare_years, calendar_years, from_parts
from regional.formats.tables.headers import candidates, fold
from regional.formats.tables.table import Table

# With more rows a year than this, a table with years and dates is no faulty table of annual maxima.
_MOST_ROWS_A_YEAR = 3
_FIRST_MONTHS = {"wateryear|wy": 10, "abflussjahr|hydr.*(jahr|year)|wasserwirtschaftsjahr": 11}
_LOOKS_LIKE_A_DATE = r"\d{1,4}[./-] ?\d\d?[./-] ?\d{1,4}\b.*"


@dataclass(frozen=True, eq=False)
class Axis:
    """The `times` of the rows. Annual maxima have `years`. `year_start` is the month in which those start."""

    times: DateArray
    years: IntArray | None = None
    year_start: int | None = None

    def repeats(self, rows: IntArray) -> float:
        """The share of some rows whose year or time an earlier one has too."""
        return float(pd.Index((self.times if self.years is None else self.years)[rows]).duplicated().mean())


def read_axis(table: Table, groups: list[IntArray]) -> Axis:
    """Read the columns of years, dates and times. Each of the `groups` of rows is one series."""
    column = next((name for name in ("date", "time") if name in table), None)
    if column == "time" and "year" in table and table.text("time").str.fullmatch(r"\d\d?:.*|\d{0,4}").all():
        column = None
    if "year" not in table:
        column = column or next((name for name in ("day", "month") if name in table), None)
        if column is None:
            raise _no_time(table)
        return _by_dates(table, column, groups)
    # Beside the calendar year, the hydrological one is that of the maxima.
    own = next((header for header in table.cells if _first_month(header)), "year")
    header = "year" if "year" in table.options.columns else own
    years = table.years(header)
    if _is_series(years, groups):
        if column is None and "month" in table:
            return _from_columns(table, header)
        if column := column or ("day" if "day" in table else None):
            return Axis(_every_time(table, column, years))
        return Axis(no_times(len(table)), years)
    axis = Axis(table.times(column, years=years) if column else no_times(len(table)), years)
    if table.options.year_start and any(map(axis.repeats, groups)):
        # The maxima of hydrological years, listed under the calendar year of their date.
        times = _from_columns(table, header).times if column is None and "month" in table else axis.times
        if (calendar_years(times) == years).all():
            return Axis(times, Season(table.options.year_start).locate(times)[0], table.options.year_start)
    return axis


def _is_series(years: IntArray, groups: list[IntArray]) -> bool:
    rows_a_year = [len(at) / len(np.unique(years[at])) for at in groups if len(at)]
    return bool(rows_a_year) and bool(np.median(rows_a_year) > _MOST_ROWS_A_YEAR)


def _by_dates(table: Table, column: str, groups: list[IntArray]) -> Axis:
    """Among the dates of annual maxima, an old flood may be known by its year alone."""
    text = table.text(column)
    if text.str.fullmatch(YEAR).all():
        return Axis(no_times(len(table)), table.years(column))
    times, is_bare = _every_time(table, column, None), bare_years(text)
    if not is_bare.any():
        return Axis(times)
    start = table.options.year_start or 1
    years = Season(start).locate(times)[0]
    years[is_bare] = text[is_bare].astype(int)
    if _is_series(years, groups):
        table.refuse(is_bare, column, "is a year, not a date", "Give every row its date.")
    return Axis(times, years, start)


def _every_time(table: Table, column: str, years: IntArray | None) -> DateArray:
    lacking = table.gaps(column) | (years is not None and bare_years(table.text(column)))
    table.refuse(lacking, column, "is no date", "Give every row its date.")
    return table.times(column, clock="time" if column != "time" and "time" in table else None, years=years)


def _first_month(header: str) -> int | None:
    """That of a hydrological year, if this is the header of one."""
    return next((first for words, first in _FIRST_MONTHS.items() if re.fullmatch(words, fold(header))), None)


def _from_columns(table: Table, year: str) -> Axis:
    years, header = table.years(year), str(table.header(year))
    named = table.text("month").str.lower().str.rstrip(".").map(MONTH_NAMED)
    months = named.to_numpy(float) if named.notna().all() else table.numbers("month")
    days = table.numbers("day") if "day" in table else np.ones(len(table))
    month, day = (np.nan_to_num(numbers).clip(0, 99).astype(np.int64) for numbers in (months, days))
    if start := _first_month(header):
        # The first months of a hydrological year lie in the calendar year before.
        others = candidates("year", (other for other in table.cells if other != header))
        start = table.options.year_start or start
        years = table.years(others[0][0]) if others else years - ((month >= start) & (start > 1))
    times = from_parts(years, month, day)
    table.refuse(np.isnat(times), "day" if "day" in table else "month", "makes no date", "Check the row.")
    if "time" in table and "day" in table:
        dated = table.cells.assign(date=np.datetime_as_string(times, "D"))
        times = Table(dated, table.file, table.options).times("date", clock=table.header("time"))
    return Axis(times, year_start=start)


def _no_time(table: Table) -> Exception:
    """The error, with the columns that look like dates or like years."""
    first = table.cells.iloc[:20]
    dates, years = (
        [header for header in first if len(first) and first[header].str.fullmatch(pattern).all()]
        for pattern in (_LOOKS_LIKE_A_DATE, YEAR)
    )
    return table.missing("date", dates) if dates else table.missing("year", years)
