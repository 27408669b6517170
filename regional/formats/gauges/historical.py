"""Tables of historical floods and of perception thresholds."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray, IntArray
from regional.atsite import HistoricalFlood, History, PerceptionThreshold
from regional.formats._text import about
from regional.formats.tables.options import TableOptions
from regional.formats.tables.parameters import select_discharges
from regional.formats.tables.table import Table, read_table

_Row = TypeVar("_Row")


def read_histories(
    floods: Path | None, thresholds: Path | None, options: TableOptions | None = None
) -> dict[str, History]:
    """The history of each gauge that either table names.

    Floods have `gauge_id`, `year` and any of `discharge_m3s`, `lower_m3s` and `upper_m3s`. Thresholds have
    `gauge_id`, `start_year`, `end_year` and `threshold_m3s`.
    """
    options = options or TableOptions()
    known = _floods(read_table(floods, options, needs=("year",))) if floods else {}
    periods = _thresholds(read_table(thresholds, options, needs=("threshold_m3s",))) if thresholds else {}
    histories = {}
    for gauge in dict.fromkeys([*known, *periods]):
        try:
            histories[gauge] = History(known.get(gauge, ()), periods.get(gauge, ()))
        except InputError as error:
            files = " and ".join(str(file) for file in (floods, thresholds) if file)
            raise InputError(error.cause, error.remedy, file=files, place=f"gauge {gauge}") from error
    return histories


def _floods(table: Table) -> dict[str, list[HistoricalFlood]]:
    if "lower_m3s" not in table:
        table.text("discharge_m3s")
    table, _ = select_discharges(table, table.header("discharge_m3s") or table.header("lower_m3s"))
    sizes = [
        table.numbers(column) if column in table else np.full(len(table), np.nan)
        for column in ("discharge_m3s", "lower_m3s", "upper_m3s")
    ]
    return _by_gauge(table, _flood, _years(table, "year"), *sizes)


def _flood(year: int, discharge: float, lower: float, upper: float) -> HistoricalFlood:
    return HistoricalFlood(year, discharge, lower_m3s=lower, upper_m3s=upper)


def _thresholds(table: Table) -> dict[str, list[PerceptionThreshold]]:
    table, _ = select_discharges(table, str(table.text("threshold_m3s").name))
    years = _years(table, "start_year"), _years(table, "end_year")
    return _by_gauge(table, PerceptionThreshold, *years, table.numbers("threshold_m3s"))


def _years(table: Table, column: str) -> IntArray:
    years = table.numbers(column)
    # Sediments tell of floods thousands of years ago.
    valid = (years == np.round(years)) & (years > -20_000) & (years <= 9999)
    table.refuse(~valid, column, "is not a year", "Give a whole number, such as 1829.")
    return years.astype(np.int64)


def _by_gauge(
    table: Table, make: Callable[..., _Row], *columns: FloatArray | IntArray
) -> dict[str, list[_Row]]:
    rows = defaultdict(list)
    for row, gauge in enumerate(table.gauge_ids()):
        with about(table.file, table.place(row)):
            rows[gauge].append(make(*(column[row].item() for column in columns)))
    return dict(rows)
