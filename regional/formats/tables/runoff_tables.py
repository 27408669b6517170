"""The inputs of the runoff model: land uses, observed events and basins."""

from pathlib import Path

import numpy as np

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
    ScheduledBasin,
    Storm,
    UncontrolledBasin,
)

_BY_SOIL = ("cn", "final_coefficient", "initial_loss_mm")
_SINGLE = ("c2", "sealed_share", "urban_share", "forest_share")
_LAND_USE_COLUMNS = [*(f"{name}_{soil.lower()}" for name in _BY_SOIL for soil in SOIL_GROUPS), *_SINGLE]


def read_land_uses(path: Path) -> dict[str, LandUse]:
    """A table as `land_uses_csv` writes it."""
    table = read_table(path)
    names = table.text("land_use")
    unusable = (names.duplicated() | names.eq("")).to_numpy()
    table.refuse(unusable, "land_use", "is empty or stands twice", "Give each row a name of its own.")
    rows = np.column_stack([filled_numbers(table, column) for column in _LAND_USE_COLUMNS]).tolist()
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
    time, rain, discharge = (filled_numbers(table, name) for name in ("time_h", "rain_mm", "discharge_m3s"))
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
    release = filled_numbers(table, "release_m3s")
    with about(path):
        if "time_h" in table and "storage_m3" not in table:
            volume = np.inf if volume_m3 is None else volume_m3
            return ScheduledBasin(filled_numbers(table, "time_h"), release, volume_m3=volume)
        if volume_m3 is not None:
            raise InputError("its last storage is the basin's volume", "Give no other volume.")
        kind = AdaptiveBasin if (np.diff(release) < 0).any() else UncontrolledBasin
        return kind(filled_numbers(table, "storage_m3"), release)


def filled_numbers(table: Table, column: str) -> FloatArray:
    """A column of numbers without gaps."""
    numbers = table.numbers(column)
    table.refuse(np.isnan(numbers), column, "is a gap", "Give a number in every row.")
    return numbers
