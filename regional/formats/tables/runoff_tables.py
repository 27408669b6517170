"""The inputs of the runoff model: land uses, observed events, basins and rain statistics."""

import glob
import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError
from regional._types import FloatArray
from regional.formats._text import about
from regional.formats.tables.table import Table, read_table
from regional.formats.tables.writing import csv_of_rows
from regional.runoff import (
    SOIL_GROUPS,
    AdaptiveBasin,
    Basin,
    Event,
    Hydrograph,
    LandUse,
    Losses,
    RainStatistics,
    ScheduledBasin,
    Storm,
    UncontrolledBasin,
)

_BY_SOIL = ("cn", "final_coefficient", "initial_loss_mm")
_SINGLE = ("c2", "sealed_share", "urban_share", "forest_share")
_LAND_USE_COLUMNS = [*(f"{name}_{soil.lower()}" for name in _BY_SOIL for soil in SOIL_GROUPS), *_SINGLE]

_NUMBER = r"\d+(?:[.,]\d+)?"
_PLACEHOLDER = re.compile(r"\{(minutes|hours|years)\}")


def read_land_uses(path: Path) -> dict[str, LandUse]:
    """A table as `land_uses_csv` writes it."""
    table = read_table(path)
    names = table.text("land_use")
    unusable = (names.duplicated() | names.eq("")).to_numpy()
    table.refuse(unusable, "land_use", "is empty or stands twice", "Give each row a name of its own.")
    rows = np.column_stack([_filled_numbers(table, column) for column in _LAND_USE_COLUMNS]).tolist()
    land_uses = {}
    for position, (name, row) in enumerate(zip(names, rows, strict=True)):
        with about(path, table.place(position)):
            land_uses[name] = LandUse(tuple(row[:4]), tuple(row[4:8]), tuple(row[8:12]), *row[12:])
    if not land_uses:
        raise InputError("the table has no row", "Add one for each land use.", file=path)
    return land_uses


def land_uses_csv(land_uses: dict[str, LandUse]) -> str:
    """The table of land uses, for the user to edit."""
    rows = [["land_use", *_LAND_USE_COLUMNS]]
    for name, use in land_uses.items():
        by_soil = [value for key in _BY_SOIL for value in getattr(use, key)]
        single = [getattr(use, key) for key in _SINGLE]
        rows.append([name, *(f"{value:g}" for value in by_soil + single)])
    return csv_of_rows(rows)


def read_event(path: Path, area_km2: float, losses: Losses) -> Event:
    """`time_h` in even steps, `discharge_m3s` at that time, and `rain_mm` in the step that ends then."""
    table = read_table(path)
    time, rain, discharge = (_filled_numbers(table, name) for name in ("time_h", "rain_mm", "discharge_m3s"))
    if len(table) < 4:
        raise InputError("the event has fewer than 4 rows", "Give the whole flood.", file=path)
    steps = np.diff(time, prepend=2 * time[0] - time[1])
    uneven = ~np.isclose(steps, np.median(steps), rtol=0.02) | (steps <= 0)
    table.refuse(uneven, "time_h", "breaks the even steps", "Give one row for each step, in order.")
    table.refuse(rain[:1] > 0, "rain_mm", "fell before the first discharge", "Start one step earlier.")
    step_h = (time[-1] - time[0]) / (len(time) - 1)
    with about(path):
        return Event(Storm(rain[1:], step_h), Hydrograph(discharge, step_h), area_km2=area_km2, losses=losses)


def read_basin(path: Path, volume_m3: float | None = None) -> Basin:
    """`release_m3s` against `storage_m3`, or against `time_h` for a basin of this volume."""
    table = read_table(path)
    release = _filled_numbers(table, "release_m3s")
    with about(path):
        if "time_h" in table and "storage_m3" not in table:
            volume = np.inf if volume_m3 is None else volume_m3
            return ScheduledBasin(_filled_numbers(table, "time_h"), release, volume_m3=volume)
        if volume_m3 is not None:
            raise InputError("its last storage is the basin's volume", "Give no other volume.")
        kind = AdaptiveBasin if (np.diff(release) < 0).any() else UncontrolledBasin
        return kind(_filled_numbers(table, "storage_m3"), release)


def read_rain_statistics(path: Path, mm_per_value: float = 1) -> RainStatistics:
    """`duration_min` or `duration_h`, then `return_period` and `depth_mm`, or a column a return period."""
    table = read_table(path)
    duration = "duration_h" if "duration_h" in table else "duration_min"
    hours = _filled_numbers(table, duration) / (1 if duration == "duration_h" else 60)
    if "return_period" in table:
        years, depths = _filled_numbers(table, "return_period"), _filled_numbers(table, "depth_mm")
    else:
        headers = [header for header in table.cells if header != table.header(duration)]
        years = np.repeat([_years_in(header, table) for header in headers], len(table))
        depths = np.ravel([_filled_numbers(table, header) for header in headers])
        hours = np.tile(hours, len(headers))
    with about(path):
        return rain_statistics_of(hours, years, depths * mm_per_value)


def rain_statistics_of(hours: FloatArray, years: FloatArray, depths_mm: FloatArray) -> RainStatistics:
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
    """Whether a path stands for one raster for each duration and return period."""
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
    for hours, years in product(durations, periods):
        if (hours, years) not in files:
            cause = f"there is no file for {60 * hours:g} minutes and {years:g} years"
            raise InputError(cause, "Give every duration for every return period.", file=pattern)
    return dict(sorted(files.items()))


def _filled_numbers(table: Table, column: str) -> FloatArray:
    """A column of numbers without gaps."""
    numbers = table.numbers(column)
    table.refuse(np.isnan(numbers), column, "is a gap", "Give a number in every row.")
    return numbers


def _years_in(header: str, table: Table) -> float:
    numbers = re.findall(_NUMBER, header)
    if len(numbers) != 1 or header.startswith("column_"):
        remedy = "Head each column of depths with its years, such as 100 or T100, and remove other columns."
        raise InputError(f"the header '{header}' is no return period", remedy, file=table.file)
    return _number(numbers[0])


def _number(text: str) -> float:
    return float(text.replace(",", "."))
