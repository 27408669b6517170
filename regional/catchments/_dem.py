"""An elevation model made ready for routing: the sea, voids and known rivers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._compiled import kernel
from regional._types import BoolArray, IntArray
from regional.catchments._flow import FlowGrid, edge_cells
from regional.catchments._grid import Cells, CellValues, RasterInMemory
from regional.catchments._projection import Geometries
from regional.catchments._routing import neighbour_distances_m, steepest_descent

# A gap in the data is the sea if most of its shore is this low. Any shore at the second height is a coast.
LOW_SHORE_M = 10
_BEACH_M = 2
_FLAT_SEA_CELLS = 1000


@dataclass(frozen=True, eq=False)
class Dem:
    """Elevations in metres.

    `measured` has no data at sea and in voids. In `surface` the voids are interpolated, so that water can
    cross them. `coast` are the cells beside the sea, and `rim` those beside land that the model lacks.
    """

    measured: RasterInMemory
    surface: RasterInMemory
    coast: IntArray
    rim: IntArray
    void_cells: int

    def flow(self, rivers: Geometries | None = None, burn_depth_m: float = 0) -> FlowGrid:
        """Steepest descent, on a surface that is lowered along `rivers`, which are in the grid's system."""
        grid, elevation = self.surface.grid, self.surface.values
        if rivers is not None and burn_depth_m > 0:
            from rasterio.features import rasterize

            on_river = rasterize(rivers, grid.shape, transform=grid.affine, dtype="uint8").view(bool)
            elevation = elevation.copy()
            elevation[on_river] -= burn_depth_m
        downstream = steepest_descent(elevation, neighbour_distances_m(*grid.sides_m), self.coast)
        return FlowGrid(grid, downstream, ~np.isnan(elevation).ravel(), self.rim)


def prepare_dem(raster: RasterInMemory, sea_level_m: float | None = None) -> Dem:
    """Tell the sea, the land beyond the data and voids apart. The raster's sea is set to no data."""
    elevation = raster.values
    if sea_level_m is not None:
        labels, outer = _regions(~(elevation > sea_level_m))
        elevation[outer[labels]] = np.nan
    labels, outer = _regions(np.isnan(elevation))
    shore, region = _shores(labels)
    height = elevation.ravel()[shore] - (sea_level_m or 0)
    is_coast = (pd.Series(height).groupby(region).transform("median") <= LOW_SHORE_M) | (height <= _BEACH_M)
    coast = shore[outer[region] & is_coast]
    rim = np.setdiff1d(np.concatenate([shore[outer[region]], edge_cells(raster.grid)]), coast)

    surface, void_cells = raster, 0
    if not outer[1:].all():
        voids = np.flatnonzero(np.append(False, ~outer[1:])[labels])
        surface, void_cells = RasterInMemory(raster.grid, elevation.copy()), len(voids)
        _close_voids(surface.values, voids)
    return Dem(raster, surface, coast, rim, void_cells)


def has_sea_at_zero(elevation: CellValues) -> bool:
    """Whether a large flat at exactly 0 reaches the edge, which is how many models show the sea."""
    flat = elevation == 0
    if np.count_nonzero(flat) < _FLAT_SEA_CELLS:
        return False
    labels, outer = _regions(flat)
    return bool(np.bincount(labels[flat], minlength=len(outer))[outer].max(initial=0) >= _FLAT_SEA_CELLS)


def _regions(mask: BoolArray) -> tuple[Cells, BoolArray]:
    """Number the connected regions from 1, and say for each number whether it reaches the grid's edge."""
    from scipy.ndimage import label

    labels, count = label(mask, np.ones((3, 3)))
    outer = np.zeros(count + 1, bool)
    outer[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = True
    outer[0] = False
    return labels, outer


@kernel
def _shores(labels: Cells) -> tuple[IntArray, IntArray]:
    """The cells that lie beside a region, each with that region."""
    rows, columns = labels.shape
    cells, regions = [], []
    for row in range(rows):
        above, here, below = labels[max(row - 1, 0)], labels[row], labels[min(row + 1, rows - 1)]
        for column in range(columns):
            if here[column] == 0:
                left, right = max(column - 1, 0), min(column + 1, columns - 1)
                region = max(above[left], above[column], above[right], here[left], here[right])
                region = max(region, below[left], below[column], below[right])
                if region:
                    cells.append(row * columns + column)
                    regions.append(np.int64(region))
    return np.array(cells), np.array(regions)


@kernel
def _close_voids(elevation: CellValues, voids: IntArray) -> None:
    """Ring by ring from the outside, give each cell the mean of its known neighbours."""
    columns = elevation.shape[1]
    height = elevation.ravel()
    while len(voids):
        means = np.empty(len(voids), np.float32)
        for index, cell in enumerate(voids):
            total, count = 0.0, 0
            for middle in (cell - columns, cell, cell + columns):
                for neighbour in range(middle - 1, middle + 2):
                    if not np.isnan(height[neighbour]):
                        total, count = total + height[neighbour], count + 1
            means[index] = total / count
        remaining = 0
        for index, cell in enumerate(voids):
            height[cell] = means[index]
            if np.isnan(means[index]):
                voids[remaining] = cell
                remaining += 1
        voids = voids[:remaining]
