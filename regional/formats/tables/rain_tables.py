"""Rain statistics as a table, or as one raster for each duration and return period."""

import glob
import re
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, in_file
from regional._types import FloatArray
from regional.formats.tables.runoff_tables import filled_numbers
from regional.formats.tables.table import Table, read_table
from regional.runoff import RainStatistics

_NUMBER = r"\d+(?:[.,]\d+)?"
_PLACEHOLDER = re.compile(r"\{(minutes|hours|years)\}")


def read_rain_statistics(path: Path, mm_per_value: float = 1) -> RainStatistics:
    """`duration_min` or `duration_h`, then `return_period` and `depth_mm`, or a column a return period."""
    table = read_table(path)
    duration = "duration_h" if "duration_h" in table else "duration_min"
    hours = filled_numbers(table, duration) / (1 if duration == "duration_h" else 60)
    if "return_period" in table:
        years, depths = filled_numbers(table, "return_period"), filled_numbers(table, "depth_mm")
    else:
        headers = [header for header in table.cells if header != table.header(duration)]
        years = np.repeat([_years_in(header, table) for header in headers], len(table))
        depths = np.ravel([filled_numbers(table, header) for header in headers])
        hours = np.tile(hours, len(headers))
    try:
        return statistics_of(hours, years, depths * mm_per_value)
    except InputError as error:
        raise in_file(error, path) from error


def statistics_of(hours: FloatArray, years: FloatArray, depths_mm: FloatArray) -> RainStatistics:
    """From one duration, return period and depth for each cell of the table."""
    if not len(depths_mm):
        raise InputError("there is no rain depth", "Give one for each duration and return period.")
    depths = pd.Series(depths_mm, pd.MultiIndex.from_arrays([hours, years]))
    for duration, period in depths.index[depths.index.duplicated()][:1]:
        cause = f"the {period:g}-year rain of {60 * duration:g} min stands twice"
        raise InputError(cause, "Keep one depth for each duration and return period.")
    table = depths.unstack()
    return RainStatistics(table.index.to_numpy(), table.columns.to_numpy(), table.to_numpy())


def is_raster_pattern(path: Path) -> bool:
    return _PLACEHOLDER.search(str(path)) is not None


def find_rain_rasters(pattern: Path) -> dict[tuple[float, float], Path]:
    """The files that fit the pattern, by hours and years. Every combination of the two must be there."""
    pieces = _PLACEHOLDER.split(pattern.as_posix())
    texts, names = pieces[::2], pieces[1::2]
    if set(names) not in ({"minutes", "years"}, {"hours", "years"}):
        raise InputError("the name needs {years}, and either {minutes} or {hours}", file=pattern)
    expression = re.compile(f"({_NUMBER})".join(map(re.escape, texts)))
    files: dict[tuple[float, float], Path] = {}
    # Path.glob takes no absolute pattern.
    for file in sorted(map(Path, glob.glob("*".join(map(glob.escape, texts))))):  # noqa: PTH207
        if match := expression.fullmatch(file.as_posix()):
            numbers = dict(zip(names, map(_number, match.groups()), strict=True))
            key = numbers["hours"] if "hours" in numbers else numbers["minutes"] / 60, numbers["years"]
            if files.setdefault(key, file) != file:
                raise InputError(f"it holds the same rain as {files[key].name}", "Remove one.", file=file)
    if not files:
        raise InputError("no file fits this name", "Check the folder and the placeholders.", file=pattern)
    durations, periods = (sorted(set(values)) for values in zip(*files, strict=True))
    for hours, years in ((hours, years) for hours in durations for years in periods):
        if (hours, years) not in files:
            cause = f"there is no file for {60 * hours:g} minutes and {years:g} years"
            raise InputError(cause, "Give every duration for every return period.", file=pattern)
    return dict(sorted(files.items()))


def _years_in(header: str, table: Table) -> float:
    numbers = re.findall(_NUMBER, header)
    if len(numbers) != 1 or header.startswith("column_"):
        remedy = "Head each column of depths with its years, such as 100 or T100, and remove other columns."
        raise InputError(f"the header '{header}' is no return period", remedy, file=table.file)
    return _number(numbers[0])


def _number(text: str) -> float:
    return float(text.replace(",", "."))
