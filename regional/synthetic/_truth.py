"""The true floods of a synthetic landscape, and the gauges that record them.

The floods come from runoff and travel time, not from a regression or a random field of floods, so no
regional method has the right model. Soils, karst, storms and the roughness of valleys stay hidden.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import gamma, ndtr

from regional._compiled import kernel
from regional._errors import InputError
from regional._types import FloatArray, IntArray
from regional.catchments import OUTLET, Cells, CellValues, add_downstream, route_elevations
from regional.synthetic._landscape import COVER_CELL_M, RAIN_CELL_M, Landscape, smooth_noise

_SMALLEST_STREAM_KM2 = 0.5
_STORAGE_MM = np.array([110, 190, 35], np.float32)  # of each class of land cover

_SMALLEST_GAUGED_KM2 = 4
_LAST_YEAR = 2020
_RECORD_YEARS = (20, 70)
_STORM_SCALE_KM = 40
_SHARED_WEATHER = 0.7
_STEMS = (
    *("Erlen", "Weiden", "Birken", "Eschen", "Tannen", "Hasel"),
    *("Otter", "Biber", "Reiher", "Kiesel", "Moos"),
)
_PLACES = ("brück", "furt", "mühle", "steg", "au")


@dataclass(frozen=True, eq=False)
class Streams:
    """Every stream cell, by its number in the grid, with its catchment and the GEV of its annual maxima."""

    cell: IntArray
    area_km2: FloatArray
    centroid_km: FloatArray
    location: FloatArray
    scale: FloatArray
    shape: FloatArray
    response_h: FloatArray

    def mean(self, rows: IntArray) -> FloatArray:
        """MHQ."""
        k = self.shape[rows]
        return self.location[rows] + self.scale[rows] * (1 - gamma(1 + k)) / k

    def quantile(self, rows: IntArray, probability: ArrayLike) -> FloatArray:
        """The flood that is not exceeded with this probability. The last axis runs along `rows`."""
        k = self.shape[rows]
        return self.location[rows] + self.scale[rows] * (1 - (-np.log(probability)) ** k) / k

    def probability(self, rows: IntArray, discharge_m3s: FloatArray) -> FloatArray:
        """The inverse of `quantile`."""
        k = self.shape[rows]
        reduced = 1 - k * (discharge_m3s - self.location[rows]) / self.scale[rows]
        return np.exp(-(reduced.clip(min=1e-3) ** (1 / k)))


def true_streams(landscape: Landscape, rng: np.random.Generator) -> Streams:
    """Route each cell's storm runoff down the landscape."""
    elevation, cell_m = landscape.elevation_m, landscape.cell_m
    shape, cell_km = elevation.shape, cell_m / 1000
    downstream, order = route_elevations(elevation, cell_m)
    cells_above = np.ones((elevation.size, 1), np.float32)
    add_downstream(cells_above, downstream, order)
    cell = np.flatnonzero(cells_above * cell_km**2 >= _SMALLEST_STREAM_KM2)
    count = cells_above[cell, 0].astype(float)
    del cells_above

    def catchment_mean(grid: ArrayLike) -> FloatArray:
        sums = np.array(np.broadcast_to(grid, shape), np.float64, order="C").reshape(-1, 1)
        add_downstream(sums, downstream, order)
        return sums[cell, 0] / count

    def field(width_km: float) -> CellValues:
        return smooth_noise(shape, width_km / cell_km, rng)

    storm = 0.45 * _on_fine_grid(landscape.rain_mm, RAIN_CELL_M // cell_m) ** 0.7 * np.exp(0.1 * field(15))
    storage = _on_fine_grid(_STORAGE_MM[landscape.cover], COVER_CELL_M // cell_m) * np.exp(
        0.3 * field(5) + 0.45 * field(1)
    )
    storage[field(2.5) > 1.6] *= 3  # karst
    runoff_mm = catchment_mean(storm**2 / (storm + storage))
    soaking = 1 - runoff_mm / catchment_mean(storm)
    del storm, storage

    area = count * cell_km**2
    slope = catchment_mean(np.hypot(*np.gradient(elevation, cell_m)))
    length_km = cell_km * _longest_way(downstream, order)[cell]
    roughness = np.exp(catchment_mean(0.2 * field(0.6)))
    hours = roughness * (2.5 + 0.55 * (length_km / np.sqrt(slope)) ** 0.72)
    mhq = runoff_mm * area / (3.6 * hours)

    # Dry and small catchments have the steeper growth curves.
    dispersion = (0.1 + 0.42 * soaking) * (area + 5) ** -0.03 * np.exp(catchment_mean(0.1 * field(12)))
    k = -0.1 * np.exp(catchment_mean(0.35 * field(18))).clip(max=3)
    location = mhq / (1 + dispersion * (1 - gamma(1 + k)) / k)
    rows, columns = np.arange(shape[0])[:, None], np.arange(shape[1])
    centroid = cell_km * np.column_stack([catchment_mean(columns), catchment_mean(rows)])
    return Streams(cell, area, centroid, location, dispersion * location, k, hours)


def _on_fine_grid(grid: CellValues, cells: int) -> CellValues:
    return grid.repeat(cells, axis=0).repeat(cells, axis=1)


@kernel
def _longest_way(downstream: Cells, order: Cells) -> CellValues:
    steps = np.zeros(len(order), np.float32)
    for cell in order:
        if downstream[cell] != OUTLET:
            steps[downstream[cell]] = max(steps[downstream[cell]], steps[cell] + 1)
    return steps


def choose_places(streams: Streams, count: int, rng: np.random.Generator) -> IntArray:
    """Stream cells whose catchments differ from each other, with sizes spread as in a real network."""
    candidates = np.flatnonzero(streams.area_km2 >= _SMALLEST_GAUGED_KM2)
    lots = rng.exponential(size=len(candidates)) / streams.area_km2[candidates] ** 0.45
    size, position = np.log(streams.area_km2), streams.centroid_km
    chosen = np.empty(count, np.int64)
    found = 0
    for candidate in candidates[np.argsort(lots)]:
        others = chosen[:found]
        near = np.hypot(*(position[others] - position[candidate]).T) < 0.3 * np.exp(size[candidate] / 2)
        if not (near & (np.abs(size[others] - size[candidate]) < 0.3)).any():
            chosen[found] = candidate
            found += 1
            if found == count:
                return chosen
    raise InputError(
        f"the region has room for only {found} gauges and sites", "Make it larger, or ask for fewer."
    )


def weather_correlation(streams: Streams, rows: IntArray) -> FloatArray:
    """Between the normal scores of the annual maxima at these places."""
    centroids = streams.centroid_km[rows]
    correlation = _SHARED_WEATHER * np.exp(-cdist(centroids, centroids) / _STORM_SCALE_KM)
    np.fill_diagonal(correlation, 1)
    return correlation


def record_floods(streams: Streams, rows: IntArray, ids: pd.Index, rng: np.random.Generator) -> pd.DataFrame:
    """Annual maxima from each gauge's true distribution. Neighbours have their floods in the same years."""
    correlation = weather_correlation(streams, rows)
    shortest, longest = _RECORD_YEARS
    weather = rng.standard_normal((longest, len(rows))) @ np.linalg.cholesky(correlation).T
    floods = streams.quantile(rows, ndtr(weather)).clip(min=0)
    years = np.arange(_LAST_YEAR - longest, _LAST_YEAR) + 1
    recorded = years > _LAST_YEAR - rng.integers(shortest, longest + 1, len(rows))[:, None]
    gauge, year = np.nonzero(recorded)
    return pd.DataFrame(
        {"gauge_id": ids[gauge], "year": years[year], "discharge_m3s": floods[year, gauge].round(2)}
    )


def invent_names(count: int) -> list[str]:
    """Distinct names of places that sound as if they lay on a river."""
    names = [stem + place for place in _PLACES for stem in _STEMS]
    return [f"{names[i % len(names)]} {i // len(names) + 1}".removesuffix(" 1") for i in range(count)]
