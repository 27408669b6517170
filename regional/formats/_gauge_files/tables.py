"""Discharges in plain tables: long, with a column for each gauge, or with a column for each year."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._errors import warn
from regional._types import FloatArray, IntArray
from regional.atsite._record import DateArray, Kind
from regional.formats._cells.dates import MONTH_NAMED, from_parts
from regional.formats._cells.headers import candidates, fold, headers_of
from regional.formats._cells.units import is_length, split_unit
from regional.formats._gauge_files.content import (
    UNCHECKED,
    Content,
    NotFloodsError,
    Readings,
    group_rows,
    no_times,
)
from regional.formats._limits import require_within_limit
from regional.formats._problems import Problems
from regional.formats._tables import Table
from regional.formats._text import name_of

_DISCHARGE = "discharge_m3s"
_NO_GAUGES = (
    _DISCHARGE,
    "gauge_id",
    "year",
    "month",
    "day",
    "date",
    "time",
    "unit",
    "kind",
    "quality",
    "remark",
)
_ROW_NUMBERS = ("nr", "nummer", "no", "number", "id")
_YEAR = r"(1[5-9]|2[01])\d\d"
# With more rows a year than this, a table with years and dates is no faulty table of annual maxima.
_MOST_ROWS_A_YEAR = 3
_MEANS = re.compile("tagesmittel|monatsmittel|mittelwert|dailymean|meandaily|monthlymean|^mean$|^mq$")
_PLAIN_MEANS = ("mq", "mean", "mittelwert")
_LEVELS = re.compile("wasserst(a|ae)nd|waterlevel")
_DISCHARGES = re.compile("abfl|durchfl|discharge|flow|hq")
_GAUGE_IN_TITLE = re.compile(
    r"(?i)(?:pegel|messstellen?|stations?|gauge|hzb)[ _-]?(?:nr\.?|nummer|id|no\.?):? +(\S+)$"
)


@dataclass(frozen=True, eq=False)
class _Axis:
    """When the rows are. Annual maxima have `years`."""

    times: DateArray
    years: IntArray | None = None


def read_discharge_table(table: Table) -> Content:
    """The readings of each gauge in a table."""
    _refuse_water_levels(table)
    months = {
        header: MONTH_NAMED[word]
        for header in table.cells
        if (word := header.lower().rstrip(".")) in MONTH_NAMED
    }
    if len(months) == 12 and _DISCHARGE not in table.options.columns:
        return Content(readings=_column_for_each_month(table, months))
    if _DISCHARGE in table:
        return Content(readings=_long(table))
    years = [header for header in table.cells if re.fullmatch(_YEAR, header)]
    if _has_ids(table) and years and "year" not in table:
        return Content(readings=_column_for_each_year(table, years))
    if _has_ids(table) or _DISCHARGE in table.options.columns:
        raise table.missing(_DISCHARGE)
    return Content(readings=list(_column_for_each_gauge(table)))


def _refuse_water_levels(table: Table) -> None:
    header, titles = table.header(_DISCHARGE), fold(" ".join(table.titles))
    headers = list(table.cells) if header is None else [header]
    in_columns = candidates("water_level", headers) or any(_LEVELS.search(fold(name)) for name in headers)
    is_sure = header is not None and (split_unit(header)[1] or _DISCHARGES.search(fold(header)))
    in_titles = not is_sure and _LEVELS.search(titles) and not _DISCHARGES.search(titles)
    in_units = (
        header is None and any(is_length(split_unit(name)[1]) for name in table.cells) and _has_ids(table)
    )
    if in_columns or in_titles or in_units:
        raise NotFloodsError(
            "it holds water levels, not discharges", "Give the discharges instead.", file=table.file
        )


def _long(table: Table) -> list[Readings]:
    problems, gauges = Problems(), _gauges(table)
    with problems.noted():
        axis = _axis(table, gauges)
    with problems.noted():
        discharge = table.numbers(_DISCHARGE)
    problems.raise_any()
    if not _has_ids(table) and _repeats(axis) and _unknown_headers(table):
        raise table.missing("gauge_id")
    if axis.years is not None and fold(split_unit(str(table.header(_DISCHARGE)))[0]) in _PLAIN_MEANS:
        raise NotFloodsError(
            "it holds annual means, which do not show the floods", "Give the annual maxima.", file=table.file
        )
    lines, kind = table.cells.index.to_numpy(np.int64), _kind(str(table.header(_DISCHARGE)), table.titles)
    kinds = _stated_kinds(table)
    quality = table.text("quality") if "quality" in table else pd.Series("", table.cells.index, str)
    codes, raw = quality.to_numpy(object), quality.str.lower().str.contains("rohdaten|ungepr").to_numpy(bool)
    return [
        Readings(
            gauge,
            table.file,
            lines[at],
            axis.times[at],
            discharge[at],
            None if axis.years is None else axis.years[at],
            kind if kinds is None else kinds[at[0]],
            quality=codes[at],
            doubts={UNCHECKED: raw[at]},
        )
        for gauge, at in gauges.items()
    ]


def _column_for_each_gauge(table: Table) -> Iterator[Readings]:
    axis, headers = _axis(table, {"": np.arange(len(table))}), _unknown_headers(table)
    if not headers or (
        _repeats(axis)
        and len(np.unique(axis.years if axis.years is not None else axis.times)) < 0.6 * len(table)
    ):
        raise table.missing("gauge_id" if len(headers) > 1 else _DISCHARGE)
    require_within_limit(len(headers), "gauges", table.file)
    lines, kind = table.cells.index.to_numpy(np.int64), _kind("", table.titles)
    for header, discharge in zip(headers, _discharges(table, headers), strict=True):
        # The empty cells before and after a gauge's record are no gaps in it.
        filled = (
            np.flatnonzero(table.cells[header].ne("")) if axis.years is not None else np.arange(len(table))
        )
        at = slice(filled[0], filled[-1] + 1) if len(filled) else slice(0)
        years = None if axis.years is None else axis.years[at]
        yield Readings(
            split_unit(header)[0], table.file, lines[at], axis.times[at], discharge[at], years, kind
        )


def _column_for_each_year(table: Table, headers: list[str]) -> list[Readings]:
    discharge, years = np.array(_discharges(table, headers)).T, np.array(headers, np.int64)
    lines, readings = table.cells.index.to_numpy(np.int64), []
    for gauge, at in _gauges(table).items():
        rows, columns = np.nonzero(~np.isnan(discharge[at]))
        values, kind = discharge[at][rows, columns], _kind("", table.titles)
        readings.append(
            Readings(gauge, table.file, lines[at][rows], no_times(len(rows)), values, years[columns], kind)
        )
    return readings


def _column_for_each_month(table: Table, months: dict[str, int]) -> list[Readings]:
    """Yearbooks list monthly maxima so. Months left of January belong to the calendar year before."""
    discharge, numbers = np.array(_discharges(table, list(months))).T, np.array(list(months.values()))
    years = table.years("year")[:, None] - (np.arange(len(numbers)) < numbers.argmin())
    times, lines = from_parts(years, numbers, np.array(1)), table.cells.index.to_numpy(np.int64)
    kind = _kind("", table.titles)
    return [
        Readings(
            gauge,
            table.file,
            lines[at].repeat(len(months)),
            times[at].ravel(),
            discharge[at].ravel(),
            kind=kind,
            step="month",
        )
        for gauge, at in _gauges(table).items()
    ]


def _discharges(table: Table, headers: list[str]) -> list[FloatArray]:
    problems, columns = Problems(), []
    for header in headers:
        with problems.noted():
            columns.append(table.discharges(header))
    problems.raise_any()
    return columns


def _gauges(table: Table) -> dict[str, IntArray]:
    """The rows of each gauge. A table without ids is of one gauge, which a title or the file's name gives."""
    if not _has_ids(table):
        titled = next(filter(None, (_GAUGE_IN_TITLE.match(title) for title in table.titles)), None)
        return {titled[1] if titled else name_of(table.file): np.arange(len(table))} if len(table) else {}
    ids = table.text("gauge_id")
    table.refuse(ids.eq("").to_numpy(bool), "gauge_id", "is no id", "Give every row its gauge.")
    if len(ids) and ids.str.endswith(".0").all():
        cause = (
            f"the ids, such as {ids.iloc[0]}, look as if they were saved as numbers; they are kept as written"
        )
        warn(cause, "Remove the .0 unless it is part of them.", file=table.file)
    require_within_limit(ids.nunique(), "gauges", table.file)
    return group_rows(ids)


def _axis(table: Table, gauges: dict[str, IntArray]) -> _Axis:
    column = next((name for name in ("date", "time", "day", "month") if name in table), None)
    if "year" not in table:
        if column is None:
            raise table.missing("year")
        if table.text(column).str.fullmatch(_YEAR).all():
            return _Axis(no_times(len(table)), table.years(column))
        return _Axis(_every_time(table, column, None))
    years = table.years("year")
    if column is None:
        return _Axis(no_times(len(table)), years)
    rows_a_year = [len(at) / len(np.unique(years[at])) for at in gauges.values() if len(at)]
    is_series = bool(rows_a_year) and np.median(rows_a_year) > _MOST_ROWS_A_YEAR
    if column != "date" and "month" in table:
        return _Axis(_from_columns(table, years)) if is_series else _Axis(no_times(len(table)), years)
    if is_series:
        return _Axis(_every_time(table, column, years))
    return _Axis(table.times(column, years=years) if column == "date" else no_times(len(table)), years)


def _every_time(table: Table, column: str, years: IntArray | None) -> DateArray:
    table.refuse(table.gaps(column), column, "is no date", "Give every row its date.")
    return table.times(column, clock="time" if column != "time" and "time" in table else None, years=years)


def _from_columns(table: Table, years: IntArray) -> DateArray:
    month, day = (
        np.nan_to_num(table.numbers(name)).clip(0, 99).astype(np.int64)
        if name in table
        else np.ones(len(table), np.int64)
        for name in ("month", "day")
    )
    times = from_parts(years, month, day)
    table.refuse(np.isnat(times), "day" if "day" in table else "month", "makes no date", "Check the row.")
    return times


def _repeats(axis: _Axis) -> bool:
    return bool(pd.Index(axis.times if axis.years is None else axis.years).has_duplicates)


def _has_ids(table: Table) -> bool:
    """A column that only numbers the rows holds no ids."""
    header = table.header("gauge_id")
    return header is not None and (
        fold(header) not in _ROW_NUMBERS or len(table) < 3 or not table.counts_rows(header)
    )


def _unknown_headers(table: Table) -> list[str]:
    known = headers_of(_NO_GAUGES, table.cells)
    known |= {table.header(name) or "" for name in table.options.columns}
    return [header for header in table.cells if header not in known]


def _kind(header: str, titles: tuple[str, ...]) -> Kind | None:
    """What the header or else a title calls the values. Maxima of means are means."""
    words = fold(split_unit(header)[0])
    if _MEANS.search(words):
        return "mean"
    if re.search("tagesmittel|monatsmittel|dailymean|meandaily|monthlymean", fold(" ".join(titles))):
        return "mean"
    return "peak" if re.match("(tages|monats)?(max|scheitel)|qmax|peak", words) else None


def _stated_kinds(table: Table) -> list[Kind] | None:
    """The column that `regional maxima --details` writes."""
    if "kind" not in table or not table.text("kind").isin(["peak", "mean"]).all():
        return None
    kinds = table.text("kind")
    first = kinds.groupby(table.text("gauge_id")).transform("first") if _has_ids(table) else kinds.max()
    table.refuse(
        kinds.ne(first).to_numpy(bool), "kind", "mixes means with peaks", "Keep one kind for each gauge."
    )
    return kinds.tolist()
