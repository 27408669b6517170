"""Discharges in plain tables: long, or with a column for each gauge, each year or each month."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from regional._errors import InputError, Problems, some_of, warn
from regional._runtime import require_within_limit
from regional._types import FloatArray, IntArray
from regional.atsite import DateArray, Kind, Season
from regional.formats._text import name_of
from regional.formats.gauges.columns import (
    DISCHARGE,
    discharge_header,
    gauge_headers,
    has_ids,
    means_beside,
    no_discharges,
    open_headers,
)
from regional.formats.gauges.content import (
    UNCHECKED,
    GaugeData,
    Readings,
    group_rows,
    no_times,
    not_below_means,
)
from regional.formats.tables.dates import MONTH_NAMED, YEAR, bare_years, calendar_years, from_parts
from regional.formats.tables.discharge_units import NotFloodsError, not_floods
from regional.formats.tables.headers import candidates, letters_and_digits
from regional.formats.tables.meaning import USGS_PARAMETERS, Statistic, meaning_of, statistic_in
from regional.formats.tables.numbers import is_among
from regional.formats.tables.parameters import select_discharges
from regional.formats.tables.table import Table
from regional.formats.tables.units import split_unit

_GAUGE_IN_TITLE = re.compile(
    r"(?i)#? ?(?:pegel|messstellen?|stations?|gauge|hzb)[ _-]?(?:nr\.?|nummer|id|no\.?|number):? +(\S+)$"
)
_KINDS: dict[Statistic | None, Kind | None] = {
    "maxima": "peak",
    "daily means": "mean",
    "means": "mean",
    None: None,
}
_VOID = ["invalid", "rejected", "missing", "ungültig", "ungueltig", "verworfen", "fehlwert", "fehlerhaft"]
# A table in which more years than this repeat lists several gauges below each other.
_MOST_REPEATS = 0.4
# With more rows a year than this, a table with years and dates is no faulty table of annual maxima.
_MOST_ROWS_A_YEAR = 3
_FIRST_MONTHS = {"wateryear|wy": 10, "abflussjahr|hydr.*(jahr|year)|wasserwirtschaftsjahr": 11}
_LOOKS_LIKE_A_DATE = r"\d{1,4}[./-] ?\d\d?[./-] ?\d{1,4}\b.*"

_Series = tuple[str, Statistic | None]
"""A gauge, and the statistic that its rows state."""
_Found = Iterator[tuple[Readings, Statistic | None]]
_ROWS_A_DURATION = 5


def read_discharge_table(table: Table) -> GaugeData:
    """The readings of each gauge in a table."""
    _refuse_duration_maxima(table)
    if not len(table):
        return GaugeData()
    table = _with_headers(table)
    months = {h: MONTH_NAMED[word] for h in table.cells if (word := h.lower().rstrip(".")) in MONTH_NAMED}
    is_by_month = len(months) == 12 and DISCHARGE not in table.options.columns
    years = [header for header in table.cells if re.fullmatch(YEAR, header)]
    is_by_year = bool(years) and not ("year" in table or "date" in table or table.named_header(DISCHARGE))
    header = None if is_by_month or is_by_year else discharge_header(table)
    table, statistics = select_discharges(table, header)
    series = _series(table, statistics)
    if header:
        found = _long(table, header, series)
    elif is_by_month:
        found = _column_for_each_month(table, months, series)
    elif is_by_year:
        found = _column_for_each_year(table, years, series)
    elif has_ids(table) or DISCHARGE in table.options.columns:
        raise no_discharges(table)
    else:
        found = _column_for_each_gauge(table, series)
    return GaugeData(readings=_of_floods(table, found))


def _refuse_duration_maxima(table: Table) -> None:
    """Single floods each have their own length. A few lengths that repeat are the durations of means."""
    if "duration_h" in table:
        hours = table.text("duration_h")[~table.gaps("duration_h")]
        if 0 < _ROWS_A_DURATION * hours.nunique() <= len(hours) and hours.ne("0").any():
            cause = "these are mean discharges over some hours, not peaks; they belong under [volumes]"
            raise NotFloodsError(cause, "Name the file there as maxima.", file=table.file)


def _with_headers(table: Table) -> Table:
    """Without a row of headers, two columns of numbers can only be times and values."""
    if {"00060", "00065"} & set(table.cells) and set(open_headers(table)) <= {*USGS_PARAMETERS}:
        return table.renamed({code: f"X_{code}" for code in USGS_PARAMETERS})
    if table.has_headers or table.options.columns.keys() & {"year", "date"}:
        return table
    numeric = [header for header in table.cells if table.cells[header].str.match(r"-?\d").any()]
    if len(numeric) != 2 or numeric != list(table.cells)[:2]:
        raise InputError(
            "there is no row of headers",
            "Add a first line that names the columns, from: gauge_id, year, date, discharge_m3s.",
            file=table.file,
            place=table.place(0),
        )
    cause = "there is no row of headers, so the columns are taken to be the time and the discharge"
    warn(cause, file=table.file)
    return table.renamed(dict(zip(table.cells, ("date", "value", "quality"), strict=False)))


def _long(table: Table, header: str, series: dict[_Series, IntArray]) -> _Found:
    problems = Problems()
    with problems.noted():
        axis = _time_axis(table, list(series.values()))
    with problems.noted():
        discharge = table.discharges(header)
    problems.raise_any()
    if not has_ids(table):
        names = [str(table.header("name"))] if "name" in table and table.text("name").nunique() > 1 else []
        others = [other for other in open_headers(table) if other != header and meaning_of(other).unknown]
        if names or (others and any(map(axis.repeats, series.values()))):
            raise table.missing("gauge_id", names or others)
    beside = means_beside(table, header) if axis.years is None else None
    means = table.discharges(beside) if beside else None
    quality = table.text("quality") if "quality" in table else pd.Series("", table.cells.index, str)
    codes, raw = quality.to_numpy(object), quality.str.lower().str.contains("rohdaten|ungepr").to_numpy(bool)
    is_void = is_among(quality, _VOID)
    for (gauge, statistic), at in series.items():
        readings = Readings(
            gauge,
            table.file,
            table.lines[at],
            axis.times[at],
            discharge[at],
            None if axis.years is None else axis.years[at],
            quality=codes[at],
            warnings={UNCHECKED: raw[at]},
            unfit={"are marked as invalid": is_void[at]},
            year_start=axis.year_start,
        )
        if means is not None:
            readings = not_below_means(readings, means[at], table.options.year_start)
        yield readings, _stated(table, header, statistic)


def _column_for_each_gauge(table: Table, series: dict[_Series, IntArray]) -> _Found:
    axis = _time_axis(table, list(series.values()))
    if any(axis.repeats(at) > _MOST_REPEATS for at in series.values()):
        others = open_headers(table)
        raise table.missing("gauge_id", others) if len(others) > 1 else no_discharges(table)
    headers = gauge_headers(table)
    require_within_limit(len(headers), "gauges", table.file)
    for header, discharge in zip(headers, _discharges(table, headers), strict=True):
        for (_, statistic), at in series.items():
            if axis.years is not None:
                # The empty cells before and after a gauge's record are no gaps in it.
                filled = np.flatnonzero(table.cells[header].ne("").to_numpy(bool)[at])
                at = at[filled[0] : filled[-1] + 1] if len(filled) else at[:0]
            years = None if axis.years is None else axis.years[at]
            gauge = split_unit(header)[0]
            readings = Readings(gauge, table.file, table.lines[at], axis.times[at], discharge[at], years)
            yield replace(readings, year_start=axis.year_start), _stated(table, header, statistic)


def _column_for_each_year(table: Table, headers: list[str], series: dict[_Series, IntArray]) -> _Found:
    if not has_ids(table) and any(len(at) > 1 for at in series.values()):
        raise table.missing("gauge_id", [header for header in table.cells if header not in headers])
    discharge, years = np.array(_discharges(table, headers)).T, np.array(headers, np.int64)
    for (gauge, statistic), at in series.items():
        rows, columns = np.nonzero(~np.isnan(discharge[at]))
        lines, values = table.lines[at][rows], discharge[at][rows, columns]
        readings = Readings(gauge, table.file, lines, no_times(len(rows)), values, years[columns])
        yield readings, _stated(table, "", statistic)


def _column_for_each_month(table: Table, months: dict[str, int], series: dict[_Series, IntArray]) -> _Found:
    """Yearbooks list monthly maxima so. Months left of January belong to the calendar year before."""
    discharge, numbers = np.array(_discharges(table, list(months))).T, np.array(list(months.values()))
    years = table.years("year")[:, None] - (np.arange(len(numbers)) < numbers.argmin())
    times = from_parts(years, numbers, np.array(1))
    for (gauge, statistic), at in series.items():
        lines = table.lines[at].repeat(len(months))
        readings = Readings(gauge, table.file, lines, times[at].ravel(), discharge[at].ravel(), step="month")
        yield readings, _stated(table, "", statistic)


def _discharges(table: Table, headers: list[str]) -> list[FloatArray]:
    problems, columns = Problems(), []
    for header in headers:
        with problems.noted():
            columns.append(table.discharges(header))
    problems.raise_any()
    return columns


def _series(table: Table, statistics: pd.Series) -> dict[_Series, IntArray]:
    """The rows of each gauge and statistic."""
    if statistics.eq("").all():
        return {(gauge, None): at for gauge, at in _gauges(table).items()}
    return {
        (gauge, cast(Statistic, statistic) or None): at[rows]
        for gauge, at in _gauges(table).items()
        for statistic, rows in group_rows(statistics.iloc[at]).items()
    }


def _gauges(table: Table) -> dict[str, IntArray]:
    """The rows of each gauge. A table without ids is of one gauge, which a title or the file's name gives."""
    if not has_ids(table):
        titled = next(filter(None, (_GAUGE_IN_TITLE.match(title) for title in table.notes.titles)), None)
        return {titled[1] if titled else name_of(table.file): np.arange(len(table))}
    ids = table.gauge_ids()
    if ids.str.endswith(".0").all():
        cause = (
            f"the ids, such as {ids.iloc[0]}, look as if they were saved as numbers; they are kept as written"
        )
        warn(cause, "Remove the .0 unless it is part of them.", file=table.file)
    require_within_limit(ids.nunique(), "gauges", table.file)
    return group_rows(ids)


def _stated(table: Table, header: str, of_rows: Statistic | None) -> Statistic | None:
    """What the rows, the header, a title or else the file's name call the values."""
    own, titled = of_rows or meaning_of(header).statistic, table.notes.statistic
    if not (own or titled):
        return statistic_in(name_of(table.file))
    if own == "maxima" and titled in ("daily means", "monthly or annual means") and not of_rows:
        # A title may speak of the column of means, where there is one.
        return own if means_beside(table, header) else titled
    return titled if own is None or (own, titled) == ("means", "daily means") else own


def _of_floods(table: Table, found: _Found) -> list[Readings]:
    """The readings with their kind, without those that are means over months or years."""
    readings, others = [], {}
    for part, statistic in found:
        if statistic not in _KINDS or (statistic == "means" and part.is_coarse):
            others[part.gauge_id] = "minima" if statistic == "minima" else "monthly or annual means"
        else:
            readings.append(replace(part, kind=_KINDS[statistic]))
    if others and not readings:
        raise not_floods(table.file, next(iter(others.values())))
    for what in dict.fromkeys(others.values()):
        gauges = some_of(gauge for gauge in others if others[gauge] == what)
        warn(f"the {what} of gauge {gauges} are not read, since they do not show the floods", file=table.file)
    return readings


@dataclass(frozen=True, eq=False)
class _TimeAxis:
    """The `times` of the rows. Annual maxima have `years`. `year_start` is the month in which those start."""

    times: DateArray
    years: IntArray | None = None
    year_start: int | None = None

    def repeats(self, rows: IntArray) -> float:
        """The share of some rows whose year or time an earlier one has too."""
        return float(pd.Index((self.times if self.years is None else self.years)[rows]).duplicated().mean())


def _time_axis(table: Table, groups: list[IntArray]) -> _TimeAxis:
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
            return _TimeAxis(_every_time(table, column, years))
        return _TimeAxis(no_times(len(table)), years)
    axis = _TimeAxis(table.times(column, years=years) if column else no_times(len(table)), years)
    if (start := table.options.year_start) and any(map(axis.repeats, groups)):
        # The maxima of hydrological years, listed under the calendar year of their date.
        times = _from_columns(table, header).times if column is None and "month" in table else axis.times
        if (calendar_years(times) == years).all():
            return _TimeAxis(times, Season(start).locate(times)[0], start)
    return axis


def _is_series(years: IntArray, groups: list[IntArray]) -> bool:
    rows_a_year = [len(at) / len(np.unique(years[at])) for at in groups if len(at)]
    return bool(rows_a_year) and bool(np.median(rows_a_year) > _MOST_ROWS_A_YEAR)


def _by_dates(table: Table, column: str, groups: list[IntArray]) -> _TimeAxis:
    """Among the dates of annual maxima, an old flood may be known by its year alone."""
    text = table.text(column)
    if text.str.fullmatch(YEAR).all():
        return _TimeAxis(no_times(len(table)), table.years(column))
    times, is_bare = _every_time(table, column, None), bare_years(text)
    if not is_bare.any():
        return _TimeAxis(times)
    start = table.options.year_start or 1
    years = Season(start).locate(times)[0]
    years[is_bare] = text[is_bare].astype(int)
    if _is_series(years, groups):
        table.refuse(is_bare, column, "is a year, not a date", "Give every row its date.")
    return _TimeAxis(times, years, start)


def _every_time(table: Table, column: str, years: IntArray | None) -> DateArray:
    lacking = table.gaps(column) | (years is not None and bare_years(table.text(column)))
    table.refuse(lacking, column, "is no date", "Give every row its date.")
    return table.times(column, clock="time" if column != "time" and "time" in table else None, years=years)


def _first_month(header: str) -> int | None:
    """That of a hydrological year, if this is the header of one."""
    plain = letters_and_digits(header)
    return next((first for words, first in _FIRST_MONTHS.items() if re.fullmatch(words, plain)), None)


def _from_columns(table: Table, year: str) -> _TimeAxis:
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
    return _TimeAxis(times, year_start=start)


def _no_time(table: Table) -> InputError:
    """The error, with the columns that look like dates or like years."""
    first = table.cells.iloc[:20]
    dates, years = (
        [header for header in first if len(first) and first[header].str.fullmatch(pattern).all()]
        for pattern in (_LOOKS_LIKE_A_DATE, YEAR)
    )
    return table.missing("date", dates) if dates else table.missing("year", years)
