"""Attributes from the elevation model: height, slope, aspect and floodplains."""

import numpy as np

from regional._compiled import kernel
from regional._types import FloatArray
from regional.catchments._flow import FlowGrid
from regional.catchments._grid import Cells, CellValues, RasterInMemory
from regional.catchments._land import MappedLand
from regional.catchments._links import OUTLET
from regional.catchments._tree import DrainageTree

# A large flood stands this high above a stream of 1 km², and rises with a power of the area.
_FLOOD_DEPTH_M = 1.5
_FLOOD_DEPTH_EXPONENT = 0.2
_LEAST_FLOODING_AREA_KM2 = 1.0


def relief(
    tree: DrainageTree, land: MappedLand, dem: RasterInMemory, flooded: CellValues
) -> dict[str, FloatArray]:
    """The attributes of each unit's catchment. `flooded` is a share for each cell of the model."""
    sums = np.zeros((len(tree), 6))
    extremes = np.full((len(tree), 2), -np.inf)
    for found in land.overlay(dem.grid):
        rows, columns = found.window
        row, column = np.divmod(found.start, columns.stop - columns.start)
        runs = np.column_stack([found.zone, row + rows.start, column + columns.start, found.length])
        _add_relief(sums, extremes, runs, found.weight, dem.values, flooded, *dem.grid.sides_m)
    covered, *totals = tree.accumulate(sums).T
    elevation, slope, east, north, floodplain = totals / np.where(covered > 0, covered, np.nan)
    highest, lowest = tree.maximum(extremes[:, 0]), -tree.maximum(extremes[:, 1])
    lowest[covered == 0] = highest[covered == 0] = np.nan
    strength = np.hypot(east, north)
    return {
        "elevation_m": elevation,
        "elevation_min_m": lowest,
        "elevation_max_m": highest,
        "elevation_range_m": highest - lowest,
        "slope": slope,
        "aspect_deg": np.where(strength > 1e-9, np.degrees(np.arctan2(east, north)) % 360, np.nan),
        "aspect_strength": strength,
        "floodplain_share": floodplain,
        "elevation_coverage": np.minimum(covered / tree.area_km2, 1),
    }


def flooded_shares(flow: FlowGrid, surface: CellValues) -> CellValues:
    """The share of each cell that lies below the level of a large flood in any stream that it drains to."""
    area = flow.area_km2
    level = np.full(area.size, -np.inf, np.float32)
    streams = np.flatnonzero(area >= _LEAST_FLOODING_AREA_KM2)
    level[streams] = surface.ravel()[streams] + _FLOOD_DEPTH_M * area[streams] ** _FLOOD_DEPTH_EXPONENT
    _back_up(level, flow.downstream, flow.order)
    shares = level.reshape(surface.shape)
    _levels_to_shares(shares, surface)
    return shares


@kernel
def _back_up(level: CellValues, downstream: Cells, order: Cells) -> None:
    for cell in order[::-1]:
        if downstream[cell] != OUTLET:
            level[cell] = max(level[cell], level[downstream[cell]])


@kernel
def _levels_to_shares(level: CellValues, surface: CellValues) -> None:
    """The ground is taken to rise evenly to the highest neighbour, so a gorge floods only in part."""
    rows, columns = surface.shape
    for row in range(rows):
        for column in range(columns):
            depth, rise = level[row, column] - surface[row, column], 0.0
            level[row, column] = 0
            if depth > 0:
                for near_row in range(max(row - 1, 0), min(row + 2, rows)):
                    for near_column in range(max(column - 1, 0), min(column + 2, columns)):
                        if surface[near_row, near_column] - surface[row, column] > rise:
                            rise = surface[near_row, near_column] - surface[row, column]
                level[row, column] = depth / max(rise, depth)


@kernel
def _add_relief(
    sums: FloatArray,
    extremes: FloatArray,
    runs: Cells,
    areas: FloatArray,
    dem: CellValues,
    flooded: CellValues,
    widths_m: FloatArray,
    heights_m: FloatArray,
) -> None:
    rows, columns = dem.shape
    for run, area in enumerate(areas):
        unit, row, first = runs[run, 0], runs[run, 1], runs[run, 2]
        for column in range(first, first + runs[run, 3]):
            here = np.float64(dem[row, column])
            if np.isnan(here):
                continue
            west = dem[row, column - 1] if column else np.nan
            east = dem[row, column + 1] if column + 1 < columns else np.nan
            north = dem[row - 1, column] if row else np.nan
            south = dem[row + 1, column] if row + 1 < rows else np.nan
            eastward = _fall(west, here, east) / widths_m[row]
            northward = _fall(south, here, north) / heights_m[row]
            slope = np.sqrt(eastward**2 + northward**2)
            facing = 1 / slope if slope > 0 else 0.0
            terms = 1.0, here, slope, eastward * facing, northward * facing, np.float64(flooded[row, column])
            for term in range(6):
                sums[unit, term] += area * terms[term]
            extremes[unit, 0], extremes[unit, 1] = max(extremes[unit, 0], here), max(extremes[unit, 1], -here)


@kernel
def _fall(before: float, here: float, after: float) -> float:
    """The fall across a cell: a central difference, or a one-sided one beside no data."""
    if np.isnan(before):
        return 0.0 if np.isnan(after) else here - after
    return before - here if np.isnan(after) else (before - after) / 2
