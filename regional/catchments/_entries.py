"""Where rivers enter a grid from outside, and roughly how much land they bring.

Nothing beyond the rim is known, so the size of a river is judged from its valley. One that drains 2 R² km²
is, within R km, about the lowest point of the rim, and falls little beside the hills around it.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._flow import FlowGrid, heap_key, pop, push
from regional.catchments._grid import Cells, CellValues, Grid
from regional.catchments._terrain import LOW_SHORE_M
from regional.catchments._tree import NO_INDEX, OUTLET

# Each radius is judged together with the one four steps smaller, so the first four only serve the others.
_RADII_KM = 0.25 * 2 ** (np.arange(16) / 2)
AREAS_KM2 = 2 * _RADII_KM[4:] ** 2
# A logistic regression on `valley_shapes`; tests/benchmarks/cut_terrain.py fits and measures it.
WEIGHTS = np.array([-6.65, -1.25, -0.83, -0.33, 0.54])
_LIKELY, _POSSIBLE = 0.2, 0.03
# The valley of a smaller stream looks like any valley head.
_SMALLEST_RIVER_KM2 = 5
# A grid that was clipped to a basin has passes all along its rim, and hardly a stream that leaves.
_LIKELY_ON_A_DIVIDE = 0.5
_FEWEST_EXITS = 0.03
_RIM_STEP_KM = 0.1
# Bridges and noise dam a valley, and coarse cells do so more.
_HIGHEST_SILL_M, _SILL_A_CELL_SIZE = 8.0, 0.03
_MOST_FLOODED_CELLS = 300_000
# Without elevations, a stream is judged by the length of rim that it gathers within this distance.
_GATHERING_KM = 2.0
_AREA_A_SQUARED_WIDTH = 3.0
_SEEDS = np.arange(400)
_SUNFLOWER = np.sqrt(_SEEDS / len(_SEEDS)) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * _SEEDS)


@dataclass(frozen=True)
class RiverEntry:
    """A place on the rim where a river may come in, with a guess at the land that it drains outside.

    The routing sends a flat river out again, so its `way` runs from the rim to the first cell that drains
    inland. One that is not `likely` counts only where a gauge shows that land is missing.
    """

    way: tuple[int, ...]
    area_km2: float
    likely: bool = True


def find_entries(flow: FlowGrid, elevation: CellValues | None) -> list[RiverEntry]:
    """`elevation` has the cells of `flow`, and may lack some."""
    rim = np.unique(flow.rim[flow.is_land[flow.rim]])
    known = np.zeros(len(rim), bool) if elevation is None else ~np.isnan(elevation.ravel()[rim])
    on_divide = is_divide(flow, rim)
    entries = [] if on_divide else _by_width(flow, rim[~known])
    if elevation is None or not known.any():
        return entries
    ways, shapes = valley_shapes(flow, elevation, rim[known])
    chance = 1 / (1 + np.exp(-WEIGHTS[0] - shapes @ WEIGHTS[1:]))
    likely, possible = (
        np.where(chance > least, AREAS_KM2, 0).max(axis=1)
        for least in ((_LIKELY_ON_A_DIVIDE,) * 2 if on_divide else (_LIKELY, _POSSIBLE))
    )
    on_rim = set(rim.tolist())
    for way, likely_km2, possible_km2 in zip(ways, likely, possible, strict=True):
        # A river that leaves has a valley too, but the land to go with it.
        leaving_km2 = 2 * flow.area_km2[flow.outlets[list(way[:-1])]].max(initial=0)
        if possible_km2 > leaving_km2 and not on_rim.issuperset(_course(flow, way)):
            is_likely = bool(likely_km2 > max(leaving_km2, _SMALLEST_RIVER_KM2))
            entries.append(RiverEntry(way, likely_km2 if is_likely else possible_km2, is_likely))
    return _one_for_each_river(flow, entries)


def is_divide(flow: FlowGrid, rim: IntArray) -> bool:
    """Whether the rim follows the outline of a basin."""
    least_km2 = 4 * max(_RIM_STEP_KM, flow.grid.cell_size_m / 1000) ** 2
    exits = np.count_nonzero((flow.downstream[rim] == OUTLET) & (flow.area_km2[rim] > least_km2))
    return bool(exits - 1 < _FEWEST_EXITS * len(rim) / _cells_a_step(flow.grid))


def with_inland_border(flow: FlowGrid, elevation: CellValues) -> FlowGrid:
    """Add to the rim where given directions end on high ground, unless they end at a basin's outline."""
    from scipy.ndimage import binary_dilation

    land = flow.is_land.reshape(flow.grid.shape)
    border = np.flatnonzero(land & binary_dilation(~land, np.ones((3, 3))) & (elevation > LOW_SHORE_M))
    return flow if is_divide(flow, border) else replace(flow, rim=np.union1d(flow.rim, border))


def valley_shapes(
    flow: FlowGrid, elevation: CellValues, rim: IntArray
) -> tuple[list[tuple[int, ...]], FloatArray]:
    """The way inland from each low point of the rim that has one, and its shape at each of `AREAS_KM2`.

    The measures have no unit. Within the radius they are the share of the rim that is lower and the river's
    fall, and within a quarter of it the fall and the height of the rim above the point.
    """
    grid, height = flow.grid, elevation.ravel()
    step = _cells_a_step(grid)
    rim = rim[np.argsort(height[rim], kind="stable")]
    row, column = np.divmod(rim, grid.columns)
    rim = rim[np.sort(np.unique(row // step * grid.columns + column // step, return_index=True)[1])]
    steps = np.column_stack(np.divmod(rim, grid.columns)) // step
    higher = KDTree(steps).query_pairs(2.9, output_type="ndarray").max(axis=1)
    radii, points = np.maximum(_RADII_KM, 1.5 * grid.cell_size_m / 1000), _positions_km(grid, rim)

    ways, shapes = [], []
    for low in np.setdiff1d(np.arange(len(rim)), higher):
        cell = int(rim[low])
        if _follows_the_edge(elevation, cell, step) or not (way := way_inland(flow, elevation, cell)):
            continue
        ring = np.searchsorted(radii, np.hypot(*(points - points[low]).T))
        rise = height[rim] - height[cell]
        count, lower, total = (
            np.cumsum(np.bincount(ring, weights, len(radii)))[: len(radii)]
            for weights in (None, rise < 0, rise)
        )
        relief = _relief_m(elevation, grid, cell, radii)
        walls = total / count / relief
        fall = np.log(_fall_m(flow, height, way, radii) / relief + 0.1)
        ways.append(way)
        shapes.append([np.log(lower / count + 0.02)[4:], fall[4:], fall[:-4], walls[:-4]])
    return ways, np.reshape(shapes, (len(ways), 4, len(AREAS_KM2))).transpose(0, 2, 1)


def way_inland(flow: FlowGrid, elevation: CellValues, cell: int) -> tuple[int, ...]:
    """The cells that water would fill from here until it runs off to a lower outlet. Empty at a true one."""
    grid = flow.grid
    sill_m = max(_HIGHEST_SILL_M, _SILL_A_CELL_SIZE * grid.cell_size_m)
    height, away = np.asarray(elevation, np.float32).ravel(), 10 * _cells_a_step(grid)
    # Little of these is ever touched, and the rest takes no memory.
    cells, came_from, waiting = np.empty((3, _MOST_FLOODED_CELLS + 8), np.int32)
    number_of, keys = np.empty(len(height), np.int32), np.empty(len(cells), np.int64)
    cells[0], ground = cell, (height, height.view(np.int32), flow.outlets, grid.columns)
    number, back = _flood(cells, came_from, number_of, keys, waiting, *ground, sill_m, away), []
    while number != NO_INDEX:
        back.append(int(cells[number]))
        number = came_from[number]
    return tuple(back[::-1])


def _course(flow: FlowGrid, way: tuple[int, ...]) -> IntArray:
    """The cells of a river from the rim to its outlet."""
    return np.append(way[:-1], _cells_below(np.int64(way[-1]), flow.downstream)).astype(np.int64)


def entries_beside(flow: FlowGrid, way: tuple[int, ...], entries: list[RiverEntry]) -> BoolArray:
    """Which entries lie on the banks of this river, as they do where it winds along the rim."""
    grid = flow.grid
    starts = _positions_km(grid, np.array([entry.way[0] for entry in entries], np.int64))
    distance_km = KDTree(_positions_km(grid, _course(flow, way))).query(starts)[0]
    joins = flow.outlets[[entry.way[-1] for entry in entries]] == flow.outlets[way[-1]]
    return np.asarray(joins & (distance_km <= 3 * _cells_a_step(grid) * grid.cell_size_m / 1000))


def _positions_km(grid: Grid, cells: IntArray) -> FloatArray:
    """South and east of the grid's corner."""
    return np.column_stack(np.divmod(cells, grid.columns)) * (np.array(grid.middle_sides_m[::-1]) / 1000)


def _cells_a_step(grid: Grid) -> int:
    """A fine grid is looked at in steps, so that the result does not depend on its cells."""
    return max(round(1000 * _RIM_STEP_KM / grid.cell_size_m), 1)


def _one_for_each_river(flow: FlowGrid, entries: list[RiverEntry]) -> list[RiverEntry]:
    """Drop the entries that a larger river passes on its way inland."""
    pending = sorted((entry for entry in entries if entry.likely), key=lambda entry: -entry.area_km2)
    kept = []
    while pending:
        river, *pending = pending
        kept.append(river)
        same = entries_beside(flow, river.way, pending)
        pending = [entry for entry, is_same in zip(pending, same, strict=True) if not is_same]
    return kept + [entry for entry in entries if not entry.likely]


def _by_width(flow: FlowGrid, rim: IntArray) -> list[RiverEntry]:
    """A catchment that the rim cuts along a length W lacks land in the order of W²."""
    if not len(rim):
        return []
    grid, size_km = flow.grid, flow.grid.cell_size_m / 1000
    margin = max(round(_GATHERING_KM / size_km), 3)
    gathered = _first_inside(rim, flow.downstream, grid.rows, grid.columns, margin)
    inward = gathered != NO_INDEX
    return [
        RiverEntry((int(cells.iloc[len(cells) // 2]),), area_km2, area_km2 > _SMALLEST_RIVER_KM2)
        for _, cells in pd.Series(rim[inward]).groupby(gathered[inward])
        for area_km2 in [_AREA_A_SQUARED_WIDTH * (len(cells) * size_km) ** 2]
    ]


def _follows_the_edge(elevation: CellValues, cell: int, step: int) -> bool:
    """Whether a level valley runs along the grid's outermost row, as where a modelled surface was walled in.

    Its shape then says nothing about the land outside.
    """
    row, column = divmod(cell, elevation.shape[1])
    for surface, across, along in ((elevation, row, column), (elevation.T, column, row)):
        if across in (0, len(surface) - 1) and len(surface) > 2 * step:
            edge, inland = surface[across], surface[abs(across - 2 * step)]
            for heading in (step, -step):
                at = np.clip(along + heading * np.arange(8), 0, len(edge) - 1)
                bank_m, rise_m = np.median(inland[at] - edge[at]), np.median(np.abs(edge[at] - edge[along]))
                if bank_m > 3 * (rise_m + 0.5):
                    return True
    return False


def _relief_m(elevation: CellValues, grid: Grid, cell: int, radii_km: FloatArray) -> FloatArray:
    """The standard deviation of the ground within each radius, from points on a sunflower's spiral."""
    spiral = _SUNFLOWER * radii_km[:, None]
    (row, column), (width, height) = divmod(cell, grid.columns), np.array(grid.middle_sides_m) / 1000
    rows = np.round(row + spiral.real / height).astype(int)
    columns = np.round(column + spiral.imag / width).astype(int)
    inside = grid.holds(columns, rows)
    ground = np.where(inside, elevation[rows * inside, columns * inside], np.nan)
    return np.asarray(np.nanstd(ground, axis=1) + 0.05)


def _fall_m(flow: FlowGrid, height: CellValues, way: tuple[int, ...], lengths_km: FloatArray) -> FloatArray:
    """How far the river falls within each length, at its mean slope if it ends before."""
    cells = _course(flow, way)
    walked = np.append(0, np.cumsum(np.hypot(*np.diff(_positions_km(flow.grid, cells), axis=0).T)))
    at = np.minimum(np.searchsorted(walked, lengths_km), len(cells) - 1)
    return np.asarray((height[way[0]] - np.fmin.accumulate(height[cells])[at]) * lengths_km / walked[at])


@kernel
def _cells_below(cell: np.int64, downstream: Cells) -> IntArray:
    cells = [cell]
    while downstream[cells[-1]] != OUTLET:
        cells.append(np.int64(downstream[cells[-1]]))
    return np.array(cells)


@kernel
def _first_inside(cells: IntArray, downstream: Cells, rows: int, columns: int, margin: int) -> IntArray:
    """Where the water of each cell first is `margin` cells from the grid's edge, or NO_INDEX."""
    found = cells.copy()
    for index, cell in enumerate(cells):
        while cell != OUTLET:
            row, column = divmod(cell, columns)
            if min(row, column, rows - 1 - row, columns - 1 - column) >= margin:
                break
            cell = downstream[cell]
        found[index] = cell
    return found


@kernel
def _flood(
    cells: Cells,
    came_from: Cells,
    number_of: Cells,
    keys: IntArray,
    waiting: Cells,
    height: CellValues,
    bits: Cells,
    outlets: Cells,
    columns: int,
    sill_m: float,
    away: int,
) -> int | np.int64:
    """From the first of the `cells`, fill the lowest ones first, until one drains to a lower outlet `away`.

    Cells are numbered as they are reached. It gives that cell's number, or NO_INDEX. `number_of` may start
    with any values, since each is checked against `cells`.
    """
    start, rows = cells[0], len(height) // columns
    number_of[start], keys[0], waiting[0], came_from[0] = 0, 0, 0, NO_INDEX
    size = count = np.int64(1)
    while size and count < _MOST_FLOODED_CELLS:
        number = pop(keys, waiting, size)
        cell, size = cells[number], size - 1
        if height[cell] > height[start] + sill_m:
            break
        outlet = outlets[cell]
        distance = np.hypot(outlet // columns - start // columns, outlet % columns - start % columns)
        # The outlet may lie beyond the elevations.
        if distance > away and not height[outlet] >= height[start]:
            return number
        row, column = divmod(cell, columns)
        for near_row in range(max(row - 1, 0), min(row + 2, rows)):
            for near_column in range(max(column - 1, 0), min(column + 2, columns)):
                near = near_row * columns + near_column
                is_reached = 0 <= number_of[near] < count and cells[number_of[near]] == near
                if not is_reached and not np.isnan(height[near]):
                    cells[count], came_from[count], number_of[near] = near, number, count
                    push(keys, waiting, size, heap_key(bits[near], count), count)
                    size, count = size + 1, count + 1
    return NO_INDEX
