"""GF100 as a continuous surface."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from regional._types import FloatArray
from regional.catchments import Catchments
from regional.methods._kriging.centroid_kriging import centroid_field
from regional.methods._kriging.field import constant_drift
from regional.methods._kriging.gauging import Gauging
from regional.methods._kriging.neighbourhoods import Neighbourhoods
from regional.methods._kriging.points import krige_points
from regional.methods._kriging.variogram import Variogram, empirical_variogram

_MOST_CELLS_A_SIDE = 250
_CELL_SIZES_M = (100, 250, 500, 1000, 2000, 5000, 10_000, 50_000, 250_000)


@dataclass(frozen=True, eq=False)
class Surface:
    """A grid from north to south, with the variograms of the logarithms that it was kriged from."""

    values: FloatArray
    west: float
    north: float
    cell_m: float
    variogram: Variogram
    empirical: pd.DataFrame


def krige_surface(gauges: Catchments, factors: FloatArray, within_km: float) -> Surface:
    """Ordinary kriging of the gauges' log factors from their centroids, as far as `within_km` from one."""
    points, logs, exact = gauges.centroids_km, np.log(factors), np.zeros(len(gauges))
    gauging = Gauging(replace(gauges, tree=None))
    variogram = centroid_field(gauging, logs, exact, constant_drift, None)[1]
    low, high = 1000 * (points.min(axis=0) - within_km), 1000 * (points.max(axis=0) + within_km)
    cell = next(size for size in _CELL_SIZES_M if (high - low).max() <= size * _MOST_CELLS_A_SIDE)
    x, y = (
        cell * (np.arange(start // cell, stop // cell + 1) + 0.5)
        for start, stop in zip(low, high, strict=True)
    )
    centres = np.stack(np.meshgrid(x, y[::-1]), axis=-1) / 1000
    near = KDTree(points).query(centres)[0] <= within_km
    values, cells = np.full(near.shape, np.nan), np.flatnonzero(near)
    for members, rows in Neighbourhoods(points, local=gauging.local).serving(centres[near]):
        found = krige_points(points[members], logs[members, None], centres[near][rows], variogram)[0]
        values.flat[cells[rows]] = np.exp(found[:, 0])
    return Surface(
        values, x[0] - cell / 2, y[-1] + cell / 2, cell, variogram, empirical_variogram(points, logs, exact)
    )
