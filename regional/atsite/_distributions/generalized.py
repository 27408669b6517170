"""Hosking's form, in which a shape bends a standard distribution; the generalized logistic, and kappa."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from regional._types import FloatArray
from regional.atsite._distributions.base import (
    EXTREME_SKEW,
    NO_MAXIMUM,
    Distribution,
    l_moments_from_weighted,
)
from regional.atsite._distributions.likelihood import most_likely_with_bound
from regional.atsite._moments import LMoments, sample_l_moments
from regional.atsite._stacks import (
    CensoredSamples,
    Numbers,
    bend,
    log_gamma_curvature,
    log_gamma_slope,
    nonzero,
    unbend,
)

NO_MAXIMUM_FOR_SHAPE = f"{NO_MAXIMUM} for a shape between −1 and 1"

_TOLERANCE = 1e-10
_DIFFERENCE = 1e-6
# With a scale of more L-scales than this, the quantiles would lose their digits.
_LARGEST_SCALE = 1e8


@dataclass(frozen=True, eq=False)
class Generalized(Distribution):
    """x = location + scale (1 − exp(−k y)) / k for a standard variate y. k below 0 is a heavy tail."""

    location: Numbers
    scale: Numbers
    shape: Numbers

    _largest_likely_shape: ClassVar[float] = 1.0

    @staticmethod
    def _standard_quantile(p: FloatArray) -> FloatArray:
        raise NotImplementedError

    @staticmethod
    def _standard_cdf(y: FloatArray) -> FloatArray:
        raise NotImplementedError

    @staticmethod
    def _standard_log_density(y: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.location + self.scale * bend(self._standard_quantile(p), self.shape)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self._standard_cdf(unbend((x - self.location) / self.scale, self.shape))

    def _log_density(self, x: FloatArray) -> FloatArray:
        y = unbend((x - self.location) / self.scale, self.shape)
        inside = self._standard_log_density(y) + self.shape * y - np.log(self.scale)
        return np.where(np.isinf(y), -np.inf, inside)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        guess = cls._from_l_moments(sample_l_moments(evidence.exact))
        start = guess.location, guess.scale, guess.shape
        return cls(*most_likely_with_bound(evidence, cls, start, cls._largest_likely_shape))


@dataclass(frozen=True, eq=False)
class GeneralizedLogistic(Generalized):
    """The generalized logistic distribution."""

    name = "glo"
    title = "generalized logistic"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "ml": NO_MAXIMUM_FOR_SHAPE}

    _standard_quantile = staticmethod(special.logit)
    _standard_cdf = staticmethod(special.expit)

    @staticmethod
    def _standard_log_density(y: FloatArray) -> FloatArray:
        return -np.abs(y) - 2 * np.log1p(np.exp(-np.abs(y)))

    def _l_moments(self) -> LMoments:
        k = np.where(np.abs(self.shape) < 1, self.shape, np.nan)
        l1 = self.location + self.scale * _logistic_mean(k)
        return LMoments(l1, self.scale / np.sinc(k), -k, (1 + 5 * k**2) / 6, -k * (5 + 7 * k**2) / 12)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        k = np.where(np.abs(moments.t3) < 1 - 1e-9, -moments.t3, np.nan)
        scale = moments.l2 * np.sinc(k)
        return cls(moments.l1 - scale * _logistic_mean(k), scale, k)


def _logistic_mean(k: Numbers) -> Numbers:
    """(1 − Γ(1 + k) Γ(1 − k)) / k."""
    return bend(-k * (log_gamma_curvature(k) + log_gamma_curvature(-k)), k)


@dataclass(frozen=True, eq=False)
class Kappa(Distribution):
    """x = location + scale (1 − ((1 − F^h) / h)^k) / k, for the shape k and the second shape h.

    It is the generalized logistic at h = −1, the GEV at h = 0 and the generalized Pareto at h = 1.
    """

    location: Numbers
    scale: Numbers
    shape: Numbers
    second_shape: Numbers

    name = "kappa"
    title = "kappa"
    estimators: ClassVar = {
        "lmom": "the L-kurtosis is above that of the generalized logistic, or near the lowest possible"
    }

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.location + self.scale * bend(-np.log(bend(-np.log(p), self.second_shape)), self.shape)

    def _cdf(self, x: FloatArray) -> FloatArray:
        y = unbend((x - self.location) / self.scale, self.shape)
        return np.exp(-unbend(np.exp(-y), self.second_shape))

    def _log_density(self, x: FloatArray) -> FloatArray:
        y = unbend((x - self.location) / self.scale, self.shape)
        log_cdf = -unbend(np.exp(-y), self.second_shape)
        inside = (1 - self.second_shape) * log_cdf - (1 - self.shape) * y - np.log(self.scale)
        return np.where(np.isinf(y) | np.isinf(log_cdf), -np.inf, inside)

    def _l_moments(self) -> LMoments:
        return l_moments_from_weighted(self.location, self.scale, _weighted(self.shape, self.second_shape))

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        t3, t4 = np.ravel(moments.t3), np.ravel(moments.t4)
        possible = (np.abs(t3) < 1) & (t4 > (5 * t3**2 - 1) / 4) & (t4 < (5 * t3**2 + 1) / 6)
        shapes = np.full((len(t3), 2), np.nan)
        shapes[possible] = _solve_shapes(np.column_stack([t3, t4])[possible])
        k, h = shapes.T.reshape(2, *np.shape(moments.t3))
        standard = l_moments_from_weighted(0.0, 1.0, _weighted(k, h))
        scale = np.where(standard.l2 * _LARGEST_SCALE > 1, moments.l2 / standard.l2, np.nan)
        return cls(moments.l1 - scale * standard.l1, scale, k, h)


def _weighted(shape: Numbers, second_shape: Numbers) -> FloatArray:
    """The probability-weighted moments of the standard kappa distribution, NaN where it has no mean."""
    has_mean = (shape > -1) & (np.minimum(second_shape, 0) * shape > -1)
    k, h = np.where(has_mean, shape, np.nan)[..., None], nonzero(second_shape, 1e-12)[..., None]
    order = np.arange(1, 6)
    start = np.where(h > 0, 1 + order / h, -order / h - k)
    reduced = np.log(np.abs(h)) + log_gamma_slope(start, k) - log_gamma_slope(1.0, k)
    return bend(reduced, k) / order


def _ratios(shapes: FloatArray) -> FloatArray:
    moments = l_moments_from_weighted(0.0, 1.0, _weighted(shapes[..., 0], shapes[..., 1]))
    return np.stack([moments.t3, moments.t4], axis=-1)


def _solve_shapes(targets: FloatArray) -> FloatArray:
    """Newton's method for k and h from t3 and t4, starting at the generalized Pareto distribution."""
    shapes = np.column_stack([(1 - 3 * targets[:, 0]) / (1 + targets[:, 0]), np.ones(len(targets))])
    misses = _ratios(shapes) - targets
    rows = np.arange(len(targets))
    for _ in range(50):
        if not (rows := rows[np.abs(misses[rows]).max(axis=-1) > _TOLERANCE]).size:
            break
        nudged = _ratios(shapes[rows] + _DIFFERENCE * np.eye(2)[:, None]) - targets[rows]
        (a, c), (b, d) = np.moveaxis((nudged - misses[rows]) / _DIFFERENCE, -1, 1)
        first, second = misses[rows].T
        steps = np.column_stack([d * first - b * second, a * second - c * first]) / (a * d - b * c)[:, None]
        waiting = rows
        for halving in range(16):
            trials = shapes[waiting] - steps / 2**halving
            reached = _ratios(trials) - targets[waiting]
            better = (np.hypot(*reached.T) < np.hypot(*misses[waiting].T)) & (trials[:, 1] > -1)
            shapes[waiting[better]], misses[waiting[better]] = trials[better], reached[better]
            waiting, steps = waiting[~better], steps[~better]
            if not waiting.size:
                break
        rows = np.setdiff1d(rows, waiting, assume_unique=True)
    return np.where(np.abs(misses).max(axis=-1, keepdims=True) < 1e-7, shapes, np.nan)
