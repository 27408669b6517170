"""The width of the intervals, and the correlation between the gauges' records that bears on it."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import ndtri, stdtrit

from regional._types import FloatArray, IntArray
from regional.methods._gauged import GaugedCatchments
from regional.methods._many_gauges import sample_of
from regional.methods._neighbours import Neighbours

_FEWEST_COMMON_YEARS = 10
_RANGES_KM = np.geomspace(5, 5000, 25)
_DISTANCE_CLASSES = 60
_HIGHEST_CORRELATION = 0.95
_NEIGHBOURS = 8
# The gauges count as much as Student's t once this many of them are expected outside their intervals.
_EQUAL_SAY = 10
_LEAST_TIMES_STUDENT = 0.7
_MOST_TIMES_STUDENT = 3.0


class Intersite:
    """The correlation of the gauges' annual maxima, smoothed as height × exp(−distance / range) to be valid.

    Of many gauges a sample gives the curve. Without positions all pairs have the mean correlation.
    The methods give two arrays: the correlation of the errors of two gauges' means, and that of the errors
    of their spreads, which correlate as the square. Both count only the years that the records share.
    """

    def __init__(self, maxima: pd.DataFrame, centroids_km: FloatArray) -> None:
        sample = sample_of(maxima.index)
        self._centroids_km, self._sampled = centroids_km, len(sample)
        self._height, self._range_km = _fit_decay(maxima.iloc[sample], centroids_km[sample])
        present = ~np.isnan(maxima.to_numpy(float))
        self._presence = present / np.sqrt(np.maximum(present.sum(axis=1, keepdims=True), 1))

    def among(self, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """For all pairs of these gauges, with 1 on the diagonal."""
        points, presence = self._centroids_km[rows], self._presence[rows]
        means, spreads = self._of_errors(cdist(points, points), presence @ presence.T)
        np.fill_diagonal(means, 1)
        np.fill_diagonal(spreads, 1)
        return means, spreads

    def to_the_power(self, power: int) -> FloatArray:
        """For all pairs of gauges, that of the errors of a moment of this order, with 0 on the diagonal."""
        distance = cdist(self._centroids_km, self._centroids_km)
        correlation = self._of_records(distance) ** power * (self._presence @ self._presence.T)
        np.fill_diagonal(correlation, 0)
        return correlation

    def towards(self, others: IntArray) -> tuple[FloatArray, FloatArray]:
        """For each gauge with the other gauges in its row of `others`."""
        distance = np.linalg.norm(self._centroids_km[others] - self._centroids_km[:, None], axis=-1)
        overlap = [np.einsum("gy,gy->g", self._presence, self._presence[other]) for other in others.T]
        return self._of_errors(distance, np.column_stack(overlap))

    def describe(self) -> list[str]:
        """A line about the sample, if there is one."""
        count = len(self._presence)
        line = f"The correlation between records is fitted to {self._sampled} of the {count} gauges."
        return [line] if self._sampled < count else []

    def _of_errors(self, distance_km: FloatArray, overlap: FloatArray) -> tuple[FloatArray, FloatArray]:
        correlation = self._of_records(distance_km)
        return correlation * overlap, correlation * overlap * correlation

    def _of_records(self, distance_km: FloatArray) -> FloatArray:
        correlation = np.full(distance_km.shape, self._height)
        if self._range_km is not None:
            correlation *= np.exp(distance_km / -self._range_km)
            correlation[np.isnan(correlation)] = 0
        return correlation


def share_of_spread(return_periods: tuple[float, ...]) -> FloatArray:
    """The share of the spread in the sampling variance of MHQ and of each quantile.

    A quantile's logarithm is a mean plus so many spreads.
    """
    squares = ndtri(1 - 1 / np.maximum([2, *return_periods], 2)) ** 2 / 2
    return squares / (1 + squares)


def mean_correlation(maxima: pd.DataFrame) -> float:
    """The mean correlation of normal scores over the pairs of gauges, weighted by their common years."""
    return _mean(*_pairs(maxima.iloc[sample_of(maxima.index)])[:2])


def _fit_decay(maxima: pd.DataFrame, centroids_km: FloatArray) -> tuple[float, float | None]:
    """The height and the range, by least squares over classes of distance."""
    correlation, years, places = _pairs(maxima)
    apart = cdist(centroids_km, centroids_km).take(places)
    if not (located := np.isfinite(apart)).any():
        return _mean(correlation, years), None
    correlation, years, apart = correlation[located], years[located], apart[located]
    classes = (np.sqrt(apart / (apart.max() + 1)) * _DISTANCE_CLASSES).astype(int)
    total, sums, lengths = (np.bincount(classes, years * value) for value in (1, correlation, apart))
    shapes = np.exp(-lengths / np.maximum(total, 1) / _RANGES_KM[:, None])
    return best_decay(shapes, _RANGES_KM, sums.astype(float), total.astype(float))


def best_decay(
    shapes: FloatArray, ranges_km: FloatArray, sums: FloatArray, weights: FloatArray
) -> tuple[float, float]:
    """The height and range that fit weighted sums of correlations best. Each range has a row of shapes."""
    fit, size = shapes @ sums, np.maximum(shapes**2 @ weights, 1e-300)
    heights = np.clip(fit / size, 0, _HIGHEST_CORRELATION)
    best = np.argmin(heights**2 * size - 2 * heights * fit)
    return float(heights[best]), float(ranges_km[best])


def _mean(correlation: FloatArray, years: FloatArray) -> float:
    return float(np.clip(correlation @ years / years.sum(), 0, _HIGHEST_CORRELATION)) if len(years) else 0.0


def _pairs(maxima: pd.DataFrame) -> tuple[FloatArray, FloatArray, IntArray]:
    """For each pair with enough common years: the correlation, the years, and its place in a flat matrix."""
    ranks = maxima.rank(axis=1).to_numpy(float)
    present = np.isfinite(ranks).astype(float)
    scores = np.nan_to_num(ndtri(ranks / (present.sum(axis=1)[:, None] + 1)))
    years, squares = present @ present.T, scores**2 @ present.T
    places = np.flatnonzero(np.triu(years >= _FEWEST_COMMON_YEARS, 1))
    scale = np.sqrt(np.maximum((squares * squares.T).take(places), 1e-12))
    return (scores @ scores.T).take(places) / scale, years.take(places), places


def interval_factor(
    misses: FloatArray, variance: FloatArray, gauged: GaugedCatchments, confidence: float, freedom: int
) -> FloatArray:
    """Student's t for each quantity, moved towards the factor that holds at the gauges when they are hidden.

    Errors of floods have heavy tails: by their variance alone, 80 % intervals would be too wide and 99 %
    intervals too narrow. `misses` and `variance` are those of the logarithms, one row a gauge.
    """
    level = (1 + confidence) / 2
    unexplained = np.maximum(misses**2 - ndtri(level) ** 2 * gauged.log_variance, 0)
    needed = np.sqrt(unexplained / np.maximum(variance, 1e-300))
    judged = ~gauged.index_flood_only if misses.shape[1] > 1 else np.ones(len(gauged), bool)
    student, outside = stdtrit(freedom, level), judged.sum() * (1 - confidence)
    found = np.quantile(needed[judged], confidence, axis=0, method="weibull")
    factor = student + (found - student) * outside / (outside + _EQUAL_SAY)
    return np.clip(factor, _LEAST_TIMES_STUDENT * student, _MOST_TIMES_STUDENT * student)


def unseen_width(gauged: GaugedCatchments, intersite: Intersite, confidence: float) -> FloatArray:
    """What the square of each quantity's half width lacks when it is calibrated at the gauges.

    Neighbours record the same floods. An estimate from them errs as the hidden gauge's own value does, so it
    misses that value by less than it misses the truth: by twice their covariance.
    """
    centroids, own = gauged.catchments.centroids_km, np.arange(len(gauged))
    count = min(_NEIGHBOURS, len(gauged) - 1)
    # Gauges from all over the list stand in for the neighbours of one that has no position.
    others = (own[:, None] + 1 + np.arange(count) * (len(gauged) - 1) // count) % len(gauged)
    nearest, distance = Neighbours(centroids).nearest(centroids, count, own)
    if nearest.shape[1] == count:
        others = np.where(np.isfinite(distance), nearest, others)
    error, share = np.sqrt(gauged.log_variance), share_of_spread(gauged.return_periods)
    means, spreads = (
        np.einsum("gq,gn,gnq->q", error, part, error[others]) for part in intersite.towards(others)
    )
    shared = ((1 - share) * means + share * spreads) / others.size
    return ndtri((1 + confidence) / 2) ** 2 * 2 * shared


def rising(floods: FloatArray, return_periods: tuple[float, ...]) -> FloatArray:
    """MHQ and the quantiles along the last axis, with the quantiles sorted to rise with the return period.

    Sorting never moves a curve further from a true one, which rises.
    """
    by_period, ordered = 1 + np.argsort(return_periods).astype(int), floods.copy()
    ordered[..., by_period] = np.sort(floods[..., by_period], axis=-1)
    return ordered


def rising_bounds(lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Intervals widened until both bounds rise with the return period."""
    lower, upper = lower.copy(), upper.copy()
    lower[:, 1:] = np.minimum.accumulate(lower[:, :0:-1], axis=1)[:, ::-1]
    upper[:, 1:] = np.maximum.accumulate(upper[:, 1:], axis=1)
    return lower, upper
