"""A shaded relief, which gives maps their bearings."""

import math
from dataclasses import replace

import numpy as np
from pyproj import CRS

from regional.catchments._grid import Grid, RasterInMemory, resample
from regional.catchments._projection import transform_bounds

_MOST_CELLS = 2_000_000
_STEEP_PERCENTILE = 95
_LEAST_STEEP = 0.03
_LEVEL = 0.7
"""The brightness of level ground."""


def shaded_relief(dem: RasterInMemory, crs: CRS) -> RasterInMemory:
    """The brightness of the land under a light from the north-west, from 0 to 1, on a coarse grid in `crs`.

    The contrast follows the region's steep slopes, so that hills show as well as mountains.
    """
    fine = dem.grid
    step = math.ceil(math.sqrt(fine.cell_count / _MOST_CELLS))
    heights = np.ascontiguousarray(dem.values[step // 2 :: step, step // 2 :: step])
    rows, columns = heights.shape
    grid = replace(
        fine,
        cell_width=step * fine.cell_width,
        cell_height=step * fine.cell_height,
        rows=rows,
        columns=columns,
    )
    if grid.crs != crs:
        west, south, east, north = transform_bounds(grid.bounds, grid.crs, crs)
        side = max(grid.cell_size_m, math.sqrt((east - west) * (north - south) / _MOST_CELLS))
        shape = math.ceil((north - south) / side), math.ceil((east - west) / side)
        coarse, grid = RasterInMemory(grid, heights), Grid(crs, west, north, side, side, *shape)
        heights = resample(coarse, grid, "bilinear").values
    around = np.pad(heights, 1, mode="edge")
    lit = (around[2:, 2:] - around[:-2, :-2]) / np.float32(2 * math.hypot(grid.cell_width, grid.cell_height))
    sample = np.abs(lit[::5, ::5])
    steep = np.percentile(np.append(sample[sample > 0], 0), _STEEP_PERCENTILE)
    light = np.tanh(lit / np.float32(max(steep, _LEAST_STEEP)))
    return RasterInMemory(grid, _LEVEL + light * np.where(light > 0, 1 - _LEVEL, _LEVEL).astype(np.float32))
