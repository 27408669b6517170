"""Grids, and rasters that are read a window at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._projection import (
    Bounds,
    ground_steps_m,
    keeps_scale,
    metres_per_unit,
    transform_points,
)

Cells = NDArray[np.int32]
"""Numbers of cells, row by row, or one number for each cell. Half the memory of the usual integers."""

CellValues = NDArray[np.float32]
"""Values of cells, with NaN for no data."""

Window = tuple[slice, slice]
"""Rows and columns."""


@dataclass(frozen=True)
class Grid:
    """Where the cells of a north-up raster lie."""

    crs: CRS
    west: float
    north: float
    cell_width: float
    cell_height: float
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def cell_count(self) -> int:
        return self.rows * self.columns

    @property
    def whole(self) -> Window:
        return slice(0, self.rows), slice(0, self.columns)

    @property
    def bounds(self) -> Bounds:
        east, south = self.west + self.columns * self.cell_width, self.north - self.rows * self.cell_height
        return self.west, south, east, self.north

    @property
    def affine(self) -> Any:
        return Affine(self.cell_width, 0, self.west, 0, -self.cell_height, self.north)

    @cached_property
    def sides_m(self) -> tuple[FloatArray, FloatArray]:
        """The width and height on the ground of the cells in each row."""
        x, y = self.coordinates(np.full(self.rows, self.columns / 2), np.arange(self.rows) + 0.5)
        if keeps_scale(self.crs, x[[self.rows // 2]], y[[self.rows // 2]]):
            unit = np.full(self.rows, metres_per_unit(self.crs))
            return self.cell_width * unit, self.cell_height * unit
        return ground_steps_m(x, y, self.cell_width, self.cell_height, self.crs)

    @cached_property
    def cell_area_km2(self) -> FloatArray:
        """The area of the cells in each row."""
        return self.sides_m[0] * self.sides_m[1] / 1e6

    @property
    def middle_sides_m(self) -> tuple[float, float]:
        """The width and height on the ground of a cell in the middle."""
        return self.sides_m[0][self.rows // 2], self.sides_m[1][self.rows // 2]

    @property
    def cell_size_m(self) -> float:
        """The side of a square as large as a cell in the middle."""
        return float(np.sqrt(self.cell_area_km2[self.rows // 2]) * 1000)

    def coordinates(self, column: ArrayLike, row: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Positions that are counted in cells from the north-west corner, in the grid's own system."""
        column, row = np.asarray(column, np.float64), np.asarray(row, np.float64)
        return self.west + column * self.cell_width, self.north - row * self.cell_height

    def centres(self, cells: Cells | IntArray, crs: CRS) -> tuple[FloatArray, FloatArray]:
        row, column = np.divmod(cells, self.columns)
        return transform_points(*self.coordinates(column + 0.5, row + 0.5), self.crs, crs)

    def position(self, x: ArrayLike, y: ArrayLike, crs: CRS) -> tuple[FloatArray, FloatArray]:
        """The column and row of points, with fractions."""
        x, y = transform_points(x, y, crs, self.crs)
        if self.crs.is_geographic and self.bounds[2] > 180:
            x = np.where(x + 360 <= self.bounds[2], x + 360, x)
        return (x - self.west) / self.cell_width, (self.north - y) / self.cell_height

    def holds(self, column: FloatArray, row: FloatArray) -> BoolArray:
        """Whether these positions lie on the grid."""
        return (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)

    def window_around(self, column: FloatArray, row: FloatArray, margin: int = 0) -> Window | None:
        """The smallest window that holds these positions, or None if they miss the grid."""
        known = np.isfinite(column) & np.isfinite(row)
        if not known.any():
            return None
        rows, columns = (
            slice(
                max(int(np.floor(position[known].min())) - margin, 0),
                min(int(np.floor(position[known].max())) + 1 + margin, count),
            )
            for position, count in ((row, self.rows), (column, self.columns))
        )
        return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None

    def part(self, window: Window) -> "Grid":
        rows, columns = window
        west, north = map(float, self.coordinates(columns.start, rows.start))
        shape = rows.stop - rows.start, columns.stop - columns.start
        return Grid(self.crs, west, north, self.cell_width, self.cell_height, *shape)

    def tiles(self, side: int) -> Iterator[Window]:
        for top in range(0, self.rows, side):
            for left in range(0, self.columns, side):
                yield slice(top, min(top + side, self.rows)), slice(left, min(left + side, self.columns))

    def matches(self, other: "Grid") -> bool:
        """Whether the two have the same cells."""
        return (
            self.shape == other.shape
            and self.crs.equals(other.crs, ignore_axis_order=True)
            and np.allclose(self.bounds, other.bounds, rtol=0, atol=self.cell_width / 100)
        )


class Raster(Protocol):
    """A raster that need not fit in memory."""

    @property
    def grid(self) -> Grid: ...

    def read(self, window: Window) -> CellValues:
        """The values in their true unit."""


@dataclass(frozen=True, eq=False)
class RasterInMemory:
    grid: Grid
    values: CellValues

    def read(self, window: Window) -> CellValues:
        return self.values[window]

    def at(self, x: ArrayLike, y: ArrayLike, crs: CRS) -> FloatArray:
        """The value of the cell that each point lies in."""
        column, row = self.grid.position(x, y, crs)
        inside = self.grid.holds(column, row)
        found = np.full(column.shape, np.nan)
        found[inside] = self.values[row[inside].astype(int), column[inside].astype(int)]
        return found


def resample(raster: Raster, grid: Grid, how: str) -> RasterInMemory:
    """The "average" or "min" of a raster in each cell of another grid."""
    from rasterio.warp import Resampling, reproject

    values = np.full(grid.shape, np.nan, np.float32)
    side = int(np.clip(2048 * raster.grid.cell_size_m / grid.cell_size_m, 1, 2048))
    for tile in grid.tiles(side):
        target = grid.part(tile)
        lattice = np.meshgrid(np.linspace(0, target.columns, 9), np.linspace(0, target.rows, 9))
        window = raster.grid.window_around(*raster.grid.position(*target.coordinates(*lattice), grid.crs), 2)
        if window is not None:
            values[tile], _ = reproject(
                raster.read(window),
                np.full(target.shape, np.nan, np.float32),
                src_transform=raster.grid.part(window).affine,
                src_crs=raster.grid.crs,
                src_nodata=np.nan,
                dst_transform=target.affine,
                dst_crs=grid.crs,
                dst_nodata=np.nan,
                resampling=Resampling[how],
            )
    return RasterInMemory(grid, values)


def coarsen(raster: Raster, cell_size_m: float) -> RasterInMemory:
    """The means of a raster on square cells of this size."""
    fine = raster.grid
    across, down = (cell_size_m / side for side in fine.middle_sides_m)
    shape = int(np.ceil(fine.rows / down - 1e-6)), int(np.ceil(fine.columns / across - 1e-6))
    grid = Grid(fine.crs, fine.west, fine.north, fine.cell_width * across, fine.cell_height * down, *shape)
    return resample(raster, grid, "average")
