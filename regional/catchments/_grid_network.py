"""A flow grid, as snapping sees it."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._flow import FlowGrid
from regional.catchments._links import OUTLET
from regional.catchments._snapping import Candidates


@dataclass(frozen=True, eq=False)
class GridNetwork:
    """Every cell of land is a candidate, and its number is its key. Points are in `crs`.

    For a point with no area, a stream is as near as the line that is drawn for it.
    """

    flow: FlowGrid
    is_stream: BoolArray
    crs: CRS

    @property
    def precision_m(self) -> float:
        return self.flow.grid.cell_size_m

    def covers(self, x: FloatArray, y: FloatArray) -> BoolArray:
        grid = self.flow.grid
        column, row = grid.position(x, y, self.crs)
        covered = np.zeros(len(x), bool)
        for down, across in ((0, 0), (-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5)):
            near_row, near_column = np.floor(row + down), np.floor(column + across)
            inside = (
                (near_row >= 0) & (near_row < grid.rows) & (near_column >= 0) & (near_column < grid.columns)
            )
            covered[inside] |= self.flow.is_land[(near_row * grid.columns + near_column)[inside].astype(int)]
        return covered

    def near(self, x: float, y: float, radius_m: float, area_km2: float) -> Candidates:
        grid = self.flow.grid
        column, row = map(float, grid.position(x, y, self.crs))
        width, height = (sides[min(max(int(row), 0), grid.rows - 1)] for sides in grid.sides_m)
        rows, columns = (
            np.arange(
                max(int(middle - radius_m / side) - 1, 0), min(int(middle + radius_m / side) + 2, count)
            )
            for middle, side, count in ((row, height, grid.rows), (column, width, grid.columns))
        )
        down, across = np.abs(rows[:, None] + 0.5 - row), np.abs(columns + 0.5 - column)
        distance = np.hypot(down * height, across * width)
        # The point's own cell is in reach even if the radius is less than a cell.
        distance[(down <= 0.5) & (across <= 0.5) & (distance > radius_m / 2)] = radius_m / 2
        cells = rows[:, None] * grid.columns + columns
        land = self.flow.is_land[cells]
        cells, distance = cells[land], distance[land]
        if np.isnan(area_km2):
            streams = self.is_stream[cells]
            cells[streams], distance[streams] = self._on_lines(cells[streams], column, row, width, height)
        cells, distance = cells[distance <= radius_m], distance[distance <= radius_m]
        return Candidates(cells, distance, self.flow.area_km2[cells].astype(float), self.is_stream[cells])

    def on_one_river(self, key: int, others: IntArray) -> BoolArray:
        return self.flow.on_one_river(key, others)

    def _on_lines(
        self, cells: IntArray, column: float, row: float, width_m: float, height_m: float
    ) -> tuple[IntArray, FloatArray]:
        """For the step down from each cell: the cell that stands for its nearest point, and the distance.

        The last step of a tributary lies half in the main river's cell, but all of it is the tributary.
        """
        below = self.flow.downstream[cells].astype(np.int64)
        below = np.where(below == OUTLET, cells, below)
        start, end = (
            (np.column_stack(np.divmod(some, self.flow.grid.columns)) + 0.5 - [row, column])
            * [height_m, width_m]
            for some in (cells, below)
        )
        step = end - start
        share = np.clip(-(start * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-9), 0, 1)
        joint = np.unique(below, return_inverse=True)[1]
        inflows = np.bincount(joint, below != cells)
        onward = np.where(np.isclose(share, 0.5), below < cells, share > 0.5) & (inflows[joint] == 1)
        return np.where(onward, below, cells), np.hypot(*(start + share[:, None] * step).T)
