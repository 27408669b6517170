"""Units that are made of the cells of a grid, and their outlines.

GDAL draws outlines too, but hands over each vertex as a Python tuple, which outlasted the rest of a run.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from regional._compiled import kernel
from regional._runtime import parallel_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._grid import Cells, Grid
from regional.catchments._land import Overlap
from regional.catchments._overlay import LabelRuns, Overlay, in_cells, overlay_grids, overlay_polygons
from regional.catchments._projection import Bounds, Geometries, transform_bounds, transform_points
from regional.catchments._tree import NO_INDEX, Nodes, Pieces

_BAND_ROWS = 256

_ToCoordinates = Callable[[Any, Any], tuple[FloatArray, FloatArray]]

# East, south, west, north: each a turn to the right of the one before.
_ROWS = np.array([0, 1, 0, -1])
_COLUMNS = np.array([1, 0, -1, 0])
# The corner at which a cell's edge ends, walked in that heading with the cell on the right.
_END_ROWS = np.array([0, 1, 1, 0])
_END_COLUMNS = np.array([1, 1, 0, 0])


@dataclass(frozen=True, eq=False)
class GridLand:
    """The unit of each cell, or -1."""

    grid: Grid
    units: LabelRuns
    count: int
    crs: CRS

    @property
    def bounds(self) -> Bounds:
        return transform_bounds(self.grid.bounds, self.grid.crs, self.crs)

    @property
    def area_km2(self) -> FloatArray:
        return self._sums[:, 0].copy()

    def pieces(self, size_m: float) -> Pieces:
        width, height = self.grid.middle_sides_m
        across, down = (max(int(size_m / side + 0.25), 1) for side in (width, height))
        bands = [
            _sum_blocks(units, rows.start, self.grid.cell_area_km2, self.count, down, across)
            for rows, units in self.units.bands(down * max(_BAND_ROWS // down, 1))
        ]
        unit, sums = map(np.concatenate, zip(*bands, strict=True))
        area = sums[:, 0].copy()
        return Pieces(unit, *self._coordinates(sums[:, 1] / area, sums[:, 2] / area), area)

    def moments(self) -> FloatArray:
        column, row, column2, row2, both = (self._sums[:, 1:] / self._sums[:, :1]).T
        covariance = both - column * row
        # A cell's own extent adds a twelfth.
        spread = np.array([[column2 - column**2 + 1 / 12, covariance], [covariance, row2 - row**2 + 1 / 12]])
        centre = np.array(self._coordinates(column, row))
        steps = np.array([self._coordinates(column + 1, row), self._coordinates(column, row + 1)]) - centre
        metres = np.einsum("ain,abn,bjn->ijn", steps, spread, steps)
        return np.column_stack([*centre, metres[0, 0], metres[1, 1], metres[0, 1]])

    def overlay(self, grid: Grid) -> Iterator[Overlay]:
        return overlay_grids(self.units, self.grid, grid)

    def overlap_polygons(self, polygons: Geometries) -> Overlap:
        nothing = np.empty(0, np.int64)
        parts, rows = [(nothing, nothing, np.empty(0))], None
        for found in overlay_polygons(in_cells(polygons, self.crs, self.grid), self.grid):
            if found.window[0] != rows:
                rows = found.window[0]
                band = self.units.rows(rows)
            feature, row, column, share = found.by_cell()
            area = share * self.grid.cell_area_km2[row]
            parts.append(_sum_runs(band[row - found.window[0].start, column], feature, area))
        return Overlap(*map(np.concatenate, zip(*parts, strict=True)))

    def overlap_lines(self, lines: Geometries) -> Overlap:
        parts, feature = shapely.get_parts(lines, return_index=True)
        short = shapely.segmentize(parts, self.grid.cell_size_m / 4)
        vertices, part = shapely.get_coordinates(short, return_index=True)
        joined = part[1:] == part[:-1]
        start, end = vertices[:-1][joined], vertices[1:][joined]
        x, y = ((start + end) / 2).T
        column, row = self.grid.position(x, y, self.crs)
        inside = self.grid.holds(column, row)
        unit = self.units.at(row[inside].astype(int) * self.grid.columns + column[inside].astype(int))
        length_km = np.hypot(*(end - start)[inside].T) / 1000
        return Overlap(*_sum_runs(unit, feature[part[1:][joined][inside]], length_km))

    def outlines(
        self, group_of_unit: IntArray, count: int, parts: list[IntArray] | None = None
    ) -> Geometries:
        labels = np.append(group_of_unit, NO_INDEX).astype(np.int32)[self.units.labels]
        parts = [np.arange(count)] if parts is None else parts
        return _trace_outlines(replace(self.units, labels=labels), count, parts, self._coordinates)

    @cached_property
    def _sums(self) -> FloatArray:
        sums = np.zeros((self.count, 6))
        for rows, units in self.units.bands(_BAND_ROWS):
            _add_moments(sums, units, rows.start, self.grid.cell_area_km2)
        return sums

    def _coordinates(self, column: FloatArray, row: FloatArray) -> tuple[FloatArray, FloatArray]:
        return transform_points(*self.grid.coordinates(column, row), self.grid.crs, self.crs)


def _sum_runs(unit: Nodes, feature: IntArray, size: FloatArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Add up neighbours that have the same unit and feature, which most have."""
    starts = np.flatnonzero((np.diff(unit, prepend=-2) != 0) | (np.diff(feature, prepend=-2) != 0))
    sums = np.add.reduceat(size, starts)
    on_land = unit[starts] != NO_INDEX
    starts = starts[on_land]
    return unit[starts].astype(np.int64), feature[starts], sums[on_land]


@kernel
def _add_moments(sums: FloatArray, units: Cells, first_row: int, cell_area: FloatArray) -> None:
    for row in range(units.shape[0]):
        for column in range(units.shape[1]):
            unit, x, y = units[row, column], column + 0.5, first_row + row + 0.5
            if unit != NO_INDEX:
                for index, term in enumerate((1.0, x, y, x * x, y * y, x * y)):
                    sums[unit, index] += cell_area[first_row + row] * term


@kernel
def _sum_blocks(
    units: Cells, first_row: int, cell_area: FloatArray, count: int, down: int, across: int
) -> tuple[IntArray, FloatArray]:
    """For each unit in each block: its area, and the area's moments along columns and rows."""
    rows, columns = units.shape
    unit_of, sums = np.empty(units.size, np.int64), np.empty((units.size, 3))
    latest = np.full(count, NO_INDEX)
    pieces = 0
    for top in range(0, rows, down):
        for left in range(0, columns, across):
            first = pieces
            for row in range(top, min(top + down, rows)):
                for column in range(left, min(left + across, columns)):
                    unit = units[row, column]
                    if unit == NO_INDEX:
                        continue
                    if latest[unit] < first:
                        latest[unit], unit_of[pieces] = pieces, unit
                        sums[pieces, 0] = sums[pieces, 1] = sums[pieces, 2] = 0.0
                        pieces += 1
                    for index, term in enumerate((1.0, column + 0.5, first_row + row + 0.5)):
                        sums[latest[unit], index] += cell_area[first_row + row] * term
    return unit_of[:pieces].copy(), sums[:pieces].copy()


def _trace_outlines(
    groups: LabelRuns, count: int, parts: list[IntArray], place: _ToCoordinates
) -> Geometries:
    """A valid multipolygon for each group, or None. `place` turns columns and rows into coordinates."""
    by_group = np.argsort(groups.labels, kind="stable")
    first = np.searchsorted(groups.labels[by_group], np.arange(count + 1))
    sizes = np.diff(first)
    parts = [present for part in parts if len(present := part[sizes[part] > 0])]

    def runs_of(part: IntArray) -> tuple[Cells, IntArray]:
        runs = by_group[_ranges(first[part], sizes[part])]
        row, column = np.divmod(groups.starts[runs], np.int32(groups.columns))
        stop = column + (groups.starts[runs + 1] - groups.starts[runs])
        return np.column_stack([row, column, stop]), np.append(0, sizes[part].cumsum())

    outlines = np.full(count, None, object)
    for part, (corners, offsets) in zip(parts, parallel_map(_trace, map(runs_of, parts)), strict=True):
        vertices = np.column_stack(place(corners[:, 1], corners[:, 0]))
        outlines[part] = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, vertices, offsets)
    return outlines


def _trace(part: tuple[Cells, IntArray]) -> tuple[Cells, tuple[IntArray, IntArray, IntArray]]:
    """The corners of some groups, and where each ring, each polygon and each group starts."""
    corners, rings = _rings_of_groups(*part)
    # The rings come row by row, so a patch's outer ring comes before its holes.
    group, patch, start, size = rings[np.lexsort([rings[:, 1], rings[:, 0]])].T
    patch_starts = np.flatnonzero(np.diff(patch, prepend=NO_INDEX) | np.diff(group, prepend=NO_INDEX))
    group_starts = np.flatnonzero(np.diff(group[patch_starts], prepend=NO_INDEX))
    return corners[_ranges(start, size)], (
        np.append(0, size.cumsum()),
        np.append(patch_starts, len(patch)),
        np.append(group_starts, len(patch_starts)),
    )


def _ranges(starts: IntArray, sizes: IntArray) -> IntArray:
    """So many numbers from each start."""
    return np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)


@kernel
def _rings_of_groups(runs: Cells, first_runs: IntArray) -> tuple[Cells, IntArray]:
    """A run is a row, a first column and a stop. A ring is a group, a patch, a first corner and a size."""
    corners = [(np.int32(0), np.int32(0))][:0]
    rings: list[Any] = [(0, 0, 0, 0)][:0]
    for group in range(len(first_runs) - 1):
        own = runs[first_runs[group] : first_runs[group + 1]]
        patches, top, left = _patches(own)
        walked = np.zeros(patches.shape, np.bool_)
        for run in range(len(own)):
            row = own[run, 0] - top + 1
            for column in range(own[run, 1] - left + 1, own[run, 2] - left + 1):
                if patches[row - 1, column] == NO_INDEX and not walked[row, column]:
                    start = len(corners)
                    _walk_round(patches, walked, row, column, top, left, corners)
                    rings.append((group, np.int64(patches[row, column]), start, len(corners) - start))
    return np.array(corners), np.array(rings)


@kernel
def _patches(runs: Cells) -> tuple[Cells, int, int]:
    """Number the patches of cells that touch along a side, on a window with a margin of NO_INDEX."""
    top, left, right = runs[0, 0], runs[0, 1], runs[0, 2]
    for run in range(len(runs)):
        left, right = min(left, runs[run, 1]), max(right, runs[run, 2])
    patches = np.full((runs[-1, 0] - top + 3, right - left + 2), NO_INDEX, np.int32)
    parent = np.empty(len(runs), np.int32)
    for run in range(len(runs)):
        parent[run], row = run, runs[run, 0] - top + 1
        for column in range(runs[run, 1] - left + 1, runs[run, 2] - left + 1):
            patches[row, column] = run
            for other in (patches[row - 1, column], patches[row, column - 1]):
                if other != NO_INDEX:
                    there, here = _root(parent, np.int64(other)), _root(parent, run)
                    parent[max(there, here)] = min(there, here)
    for run in range(len(runs)):
        parent[run] = parent[parent[run]]
        for column in range(runs[run, 1] - left + 1, runs[run, 2] - left + 1):
            patches[runs[run, 0] - top + 1, column] = parent[run]
    return patches, top, left


@kernel
def _root(parent: Cells, run: Any) -> int:
    while parent[run] != run:
        parent[run] = parent[parent[run]]
        run = parent[run]
    return run


@kernel
def _walk_round(
    patches: Cells, walked: BoolArray, row: int, column: int, top: int, left: int, corners: list[Any]
) -> None:
    """From a cell's northern edge, walk round its patch with that on the right hand, noting each corner."""
    patch, heading, start = patches[row, column], 0, len(corners)
    while heading != 0 or not walked[row, column]:
        if heading == 0:
            walked[row, column] = True
        corner = (
            np.int32(top + row - 1 + _END_ROWS[heading]),
            np.int32(left + column - 1 + _END_COLUMNS[heading]),
        )
        ahead_row, ahead_column, turn = row + _ROWS[heading], column + _COLUMNS[heading], (heading + 3) & 3
        # Where a patch touches itself at a corner, turning left keeps each ring from touching itself.
        if patches[ahead_row + _ROWS[turn], ahead_column + _COLUMNS[turn]] == patch:
            row, column, heading = ahead_row + _ROWS[turn], ahead_column + _COLUMNS[turn], turn
            corners.append(corner)
        elif patches[ahead_row, ahead_column] == patch:
            row, column = ahead_row, ahead_column
        else:
            heading = (heading + 1) & 3
            corners.append(corner)
    corners.append(corners[start])
