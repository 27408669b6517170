"""Records of different years, placed in one reference period (Guideline 4.1).

Flood-rich and flood-poor years come to whole regions. Each gauge's neighbours tell how wet every year was,
and its floods are scaled by how wet the reference period was over how wet its own years were.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from regional._errors import InputError
from regional._types import BoolArray, FloatArray, IntArray
from regional.methods._gauged import GaugedCatchments
from regional.methods._intervals import best_decay

_SHARE_RECORDING = 1 / 3
_NEIGHBOURS = 16
_FEWEST_YEARS = 10
"""For a gauge to be a neighbour, for a pair to tell its correlation, and for a period to tell a mean."""
_PRIOR_YEARS = 8
"""The neighbours' variability counts as so many years of a gauge's own."""
_DRIEST = 0.1
"""Of the mean. In logarithms a dry year would otherwise outweigh every flood."""
_RANGES_KM = np.geomspace(5, 5000, 40)
_DECAY_POWER = 0.6
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Placement:
    """The `factor` that takes each gauge's floods to the `period`, and the variance of its ln MHQ there."""

    period: tuple[int, int]
    factor: FloatArray
    log_variance: FloatArray


def usual_period(years: IntArray, recording: IntArray) -> tuple[int, int]:
    """From the first to the last year that has a third as many gauges `recording` as the best year.

    >>> usual_period(np.arange(1950, 1956), np.array([1, 2, 5, 9, 8, 1]))
    (1952, 1954)
    """
    covered = years[recording >= _SHARE_RECORDING * recording.max()]
    return int(covered[0]), int(covered[-1])


def place_records(gauged: GaugedCatchments, period: tuple[int, int] | None = None) -> Placement:
    """Place the records in a period, or in the usual one. Without neighbours a record stays as it is."""
    maxima, years = gauged.maxima.to_numpy(float), gauged.maxima.columns.to_numpy(np.int64)
    present, length = ~np.isnan(maxima), gauged.record_years
    chosen = period or usual_period(years, present.sum(axis=0))
    in_period = (years >= chosen[0]) & (years <= chosen[1])
    if period and in_period.sum() < min(_FEWEST_YEARS, len(years)):
        raise InputError(
            f"the records have {in_period.sum()} years from {period[0]} to {period[1]}, "
            f"and a reference period needs {_FEWEST_YEARS}",
            f"The records run from {years[0]} to {years[-1]}.",
        )

    relative = maxima / np.nanmean(maxima, axis=1, keepdims=True)
    logs = np.log(np.maximum(relative, _DRIEST))
    logs = np.nan_to_num(logs - np.nanmean(logs, axis=1, keepdims=True))
    near, points = _neighbours(gauged)
    spread = np.sqrt(_steadied((logs**2).sum(axis=1) / (length - 1), length, near))[:, None]
    weights, unexplained = _weights(logs / spread, present, near, points)

    def in_own_years(values: FloatArray) -> FloatArray:
        return (values * present).sum(axis=1) / length

    # A neighbour's own mean depends on its years too, so the offsets are found together.
    offset = np.zeros(len(gauged))
    for _ in range(_ROUNDS):
        scores = np.where(present, logs / spread + offset[:, None], 0)
        wetness = np.einsum("gyn,gny->gy", weights, scores[near])
        offset = in_own_years(wetness) - wetness[:, in_period].mean(axis=1)
    expected = np.exp(spread * wetness + spread**2 * unexplained / 2)
    factor = expected[:, in_period].mean(axis=1) / in_own_years(expected)

    # What the neighbours explain is as well known as the whole period tells it.
    own_share = in_own_years(unexplained)
    known_years = np.maximum(((1 - unexplained[:, in_period]) > 0).sum(axis=1), 1)
    plain = np.nanvar(relative, axis=1, ddof=1)
    variation = np.where(length < _FEWEST_YEARS, _steadied(plain, length, near), plain)
    placed = variation * (own_share / length + (1 - own_share) / known_years)
    # A record may be worth less than its years, as an extended or a converted one is.
    return Placement(chosen, factor, placed + np.maximum(gauged.log_variance[:, 0] - plain / length, 0))


def _neighbours(gauged: GaugedCatchments) -> tuple[IntArray, FloatArray]:
    """The nearest long records by centroid and size, and those coordinates. A gauge stands in for a gap."""
    catchments, own = gauged.catchments, np.arange(len(gauged))
    points = np.column_stack([catchments.centroids_km, np.sqrt(catchments.area_km2 / (2 * np.pi))])
    located = np.isfinite(points).all(axis=1)
    offered = np.flatnonzero(located & (gauged.record_years >= _FEWEST_YEARS))
    count = min(_NEIGHBOURS + 1, len(offered))
    near = np.repeat(own[:, None], max(count, 1), axis=1)
    if count:
        near[located] = offered[KDTree(points[offered]).query(points[located], range(1, count + 1))[1]]
    return near, np.nan_to_num(points)


def _steadied(variance: FloatArray, length: IntArray, near: IntArray) -> FloatArray:
    """A short record's variance, drawn towards its neighbours', or without any towards that of all."""
    alone = (near == np.arange(len(near))[:, None]).all(axis=1)
    usual = np.where(alone, np.median(variance), np.median(variance[near], axis=1))
    return np.maximum(((length - 1) * variance + _PRIOR_YEARS * usual) / (length - 1 + _PRIOR_YEARS), 1e-12)


def _weights(
    scores: FloatArray, present: BoolArray, near: IntArray, points: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Simple kriging of each gauge's year from the neighbours that have it: weights and variance."""
    others = near != np.arange(len(near))[:, None]
    distance = np.linalg.norm(points[near] - points[:, None], axis=-1)
    height, range_km = _correlation_curve(scores, present, near, others, distance)
    towards = height * _decay(distance, range_km)
    among = height * _decay(
        np.linalg.norm(points[near][:, :, None] - points[near][:, None], axis=-1), range_km
    )
    weights, slots = np.zeros((*scores.shape, near.shape[1])), np.arange(near.shape[1])
    before = np.zeros(near.shape, bool)
    for year in range(scores.shape[1]):
        recording = present[near, year] & others
        # Most gauges have the same neighbours as in the year before.
        changed = (recording != before).any(axis=1)
        weights[~changed, year], before, mask = weights[~changed, year - 1], recording, recording[changed]
        matrix = among[changed] * mask[:, :, None] * mask[:, None]
        matrix[:, slots, slots] = 1
        weights[changed, year] = np.linalg.solve(matrix, (towards[changed] * mask)[..., None])[..., 0]
    return weights, 1 - np.einsum("gyn,gn->gy", weights, towards)


def _correlation_curve(
    scores: FloatArray, present: BoolArray, near: IntArray, others: BoolArray, distance_km: FloatArray
) -> tuple[float, float]:
    """The height and the range that fit the correlations of neighbours best, by their common years."""

    def summed(own: FloatArray, theirs: FloatArray) -> FloatArray:
        return np.einsum("gy,gny->gn", own, theirs[near])

    has = present.astype(float)
    common = summed(has, has)
    scale = np.sqrt(np.maximum(summed(scores**2, has) * summed(has, scores**2), 1e-12))
    pairs = others & (common >= _FEWEST_YEARS)
    correlation, common = (summed(scores, scores) / scale)[pairs], common[pairs]
    shapes = _decay(distance_km[pairs], _RANGES_KM[:, None])
    return best_decay(shapes, _RANGES_KM, common * correlation, common)


def _decay(distance_km: FloatArray, range_km: float | FloatArray) -> FloatArray:
    return np.exp(-((distance_km / range_km) ** _DECAY_POWER))
