"""The intervals of the classical methods."""

import numpy as np
from scipy.special import ndtri, stdtrit

from regional._types import FloatArray
from regional.methods._gauged import GaugedCatchments
from regional.methods._intersite import Intersite, share_of_spread
from regional.methods._neighbours import Neighbours

_NEIGHBOURS = 8
# The gauges count as much as Student's t once this many of them are expected outside their intervals.
_EQUAL_SAY = 10
_NARROWEST = 0.7
_WIDEST = 3.0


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
    return np.clip(factor, _NARROWEST * student, _WIDEST * student)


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
