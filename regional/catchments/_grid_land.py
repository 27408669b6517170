"""Units that are made of the cells of a grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS

from regional._compiled import kernel
from regional._types import FloatArray, IntArray
from regional.catchments._coverage import Overlay, cover, in_cells
from regional.catchments._grid import Cells, Grid
from regional.catchments._grid_overlay import overlay_grids
from regional.catchments._land import Overlap, join_overlaps
from regional.catchments._links import NO_INDEX, Nodes
from regional.catchments._outlines import trace_outlines
from regional.catchments._projection import Bounds, Geometries, transform_bounds, transform_points
from regional.catchments._runs import Runs
from regional.catchments._tree import Pieces

_BAND_ROWS = 256


@dataclass(frozen=True, eq=False)
class GridLand:
    """The unit of each cell, or -1."""

    grid: Grid
    units: Runs
    count: int
    crs: CRS

    @property
    def bounds(self) -> Bounds:
        return transform_bounds(self.grid.bounds, self.grid.crs, self.crs)

    @property
    def area_km2(self) -> FloatArray:
        return self._sums[:, 0].copy()

    def pieces(self, size_m: float) -> Pieces:
        width, height = (sides[self.grid.rows // 2] for sides in self.grid.sides_m)
        across, down = (max(int(size_m / side + 0.25), 1) for side in (width, height))
        bands = [
            _sum_blocks(units, rows.start, self.grid.cell_area_km2, self.count, down, across)
            for rows, units in self.units.bands(down * max(_BAND_ROWS // down, 1))
        ]
        unit, sums = map(np.concatenate, zip(*bands, strict=True))
        area = sums[:, 0].copy()
        return Pieces(unit, *self._place(sums[:, 1] / area, sums[:, 2] / area), area)

    def moments(self) -> FloatArray:
        column, row, column2, row2, both = (self._sums[:, 1:] / self._sums[:, :1]).T
        covariance = both - column * row
        # A cell's own extent adds a twelfth.
        spread = np.array([[column2 - column**2 + 1 / 12, covariance], [covariance, row2 - row**2 + 1 / 12]])
        centre = np.array(self._place(column, row))
        steps = np.array([self._place(column + 1, row), self._place(column, row + 1)]) - centre
        metres = np.einsum("ain,abn,bjn->ijn", steps, spread, steps)
        return np.column_stack([*centre, metres[0, 0], metres[1, 1], metres[0, 1]])

    def overlay(self, grid: Grid) -> Iterator[Overlay]:
        return overlay_grids(self.units, self.grid, grid)

    def overlap_polygons(self, polygons: Geometries) -> Overlap:
        parts, rows = [], None
        for found in cover(in_cells(polygons, self.crs, self.grid), self.grid):
            if found.window[0] != rows:
                rows = found.window[0]
                band = self.units.rows(rows)
            feature, row, column, share = found.by_cell()
            area = share * self.grid.cell_area_km2[row]
            parts.append(_sum_runs(band[row - found.window[0].start, column], feature, area))
        return join_overlaps(parts)

    def overlap_lines(self, lines: Geometries) -> Overlap:
        parts, feature = shapely.get_parts(lines, return_index=True)
        short = shapely.segmentize(parts, self.grid.cell_size_m / 4)
        vertices, part = shapely.get_coordinates(short, return_index=True)
        joined = part[1:] == part[:-1]
        start, end = vertices[:-1][joined], vertices[1:][joined]
        x, y = ((start + end) / 2).T
        column, row = self.grid.position(x, y, self.crs)
        inside = (column >= 0) & (column < self.grid.columns) & (row >= 0) & (row < self.grid.rows)
        unit = self.units.at(row[inside].astype(int) * self.grid.columns + column[inside].astype(int))
        return _sum_runs(unit, feature[part[1:][joined][inside]], np.hypot(*(end - start)[inside].T) / 1000)

    def outlines(
        self, group_of_unit: IntArray, count: int, parts: list[IntArray] | None = None
    ) -> Geometries:
        groups = replace(
            self.units, labels=np.append(group_of_unit, NO_INDEX).astype(np.int32)[self.units.labels]
        )
        return trace_outlines(groups, count, [np.arange(count)] if parts is None else parts, self._place)

    @cached_property
    def _sums(self) -> FloatArray:
        sums = np.zeros((self.count, 6))
        for rows, units in self.units.bands(_BAND_ROWS):
            _add_moments(sums, units, rows.start, self.grid.cell_area_km2)
        return sums

    def _place(self, column: FloatArray, row: FloatArray) -> tuple[FloatArray, FloatArray]:
        return transform_points(*self.grid.coordinates(column, row), self.grid.crs, self.crs)


def _sum_runs(unit: Nodes, feature: IntArray, size: FloatArray) -> Overlap:
    """Add up neighbours that have the same unit and feature, which most have."""
    starts = np.flatnonzero((np.diff(unit, prepend=-2) != 0) | (np.diff(feature, prepend=-2) != 0))
    sums = np.add.reduceat(size, starts)
    on_land = unit[starts] != NO_INDEX
    starts = starts[on_land]
    return Overlap(unit[starts].astype(np.int64), feature[starts], sums[on_land])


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
