"""Pearson's type III and its relatives."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy import special

from regional._types import FloatArray
from regional.atsite._distributions.base import (
    EXTREME_SKEW,
    NO_MAXIMUM,
    NO_SPREAD,
    Distribution,
    OfLogarithms,
)
from regional.atsite._distributions.likelihood import climb, most_likely_with_bound
from regional.atsite._moments import LMoments, Moments, sample_l_moments, sample_moments
from regional.atsite._stacks import CensoredSamples, Inverse, Numbers, log_curvature, nonzero

# Below this skewness the incomplete gamma function loses more digits than Wilson and Hilferty's form.
_NEARLY_NORMAL = 2e-3
_UNBOUNDED = f"{NO_MAXIMUM}: it rises as the bound nears a value and the skewness passes ±2"


def _t3(skewness: Numbers) -> Numbers:
    shape = 4 / np.maximum(skewness, _NEARLY_NORMAL) ** 2
    exact = 6 * special.betainc(shape, 2 * shape, 1 / 3) - 3
    return np.where(skewness < _NEARLY_NORMAL, exact * skewness / _NEARLY_NORMAL, exact)


def _third_to_second(scale: Numbers) -> Numbers:
    """ln(m3 / m1³) / ln(m2 / m1²) for the raw moments of a log-Pearson III, from its logarithms' scale."""
    return (3 * log_curvature(-scale) - 9 * log_curvature(-3 * scale)) / _second(scale)


def _second(scale: Numbers) -> Numbers:
    """ln(m2 / m1²) over the variance of the logarithms."""
    return 2 * log_curvature(-scale) - 4 * log_curvature(-2 * scale)


_arcsinh_skewness_of_t3 = Inverse(lambda s: _t3(np.sinh(s)), 0, 6)
_log_shape_of_log_l_cv = Inverse(lambda s: np.log(special.poch(np.exp(s), 0.5) / np.sqrt(np.pi)) - s, -9, 28)
_log_gap_of_ratio = Inverse(lambda gap: _third_to_second(-np.expm1(gap) / 3), -14, 12)


@dataclass(frozen=True, eq=False)
class Pearson3(Distribution):
    """A gamma distribution that is shifted, and mirrored if its skewness is negative."""

    mean: Numbers
    deviation: Numbers
    skewness: Numbers

    name = "pe3"
    title = "Pearson III"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "mom": NO_SPREAD, "ml": _UNBOUNDED}
    _has_quick_quantile = False
    _positive = ("deviation",)

    def _quantile(self, p: FloatArray) -> FloatArray:
        skew = nonzero(self.skewness, _NEARLY_NORMAL)
        gamma = special.gammaincinv(4 / skew**2, np.where(skew > 0, p, 1 - p))
        factor = np.where(
            skew == self.skewness, gamma * skew / 2 - 2 / skew, wilson_hilferty(p, self.skewness)
        )
        return self.mean + self.deviation * factor

    def _cdf(self, x: FloatArray) -> FloatArray:
        z, skew = (x - self.mean) / self.deviation, nonzero(self.skewness, _NEARLY_NORMAL)
        below = special.gammainc(4 / skew**2, np.maximum(4 / skew**2 + 2 * z / skew, 0))
        exact = np.where(skew > 0, below, 1 - below)
        return np.where(skew == self.skewness, exact, wilson_hilferty_cdf(z, self.skewness))

    def _log_density(self, x: FloatArray) -> FloatArray:
        z, shape = (x - self.mean) / self.deviation, 4 / nonzero(self.skewness) ** 2
        u = z * self.skewness / 2
        stirling = (shape - 0.5) * np.log(shape) - shape + np.log(2 * np.pi) / 2
        series = (1 - (1 - 2 / (7 * shape * shape)) / (30 * shape * shape)) / (12 * shape)
        remainder = np.where(shape > 30, series, special.gammaln(shape) - stirling)
        constant = remainder + np.log(np.sqrt(2 * np.pi) * self.deviation)
        return np.where((u <= -1) | np.isinf(z), -np.inf, z**2 * log_curvature(u) - np.log1p(u) - constant)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        skewness = np.sign(moments.t3) * np.sinh(_arcsinh_skewness_of_t3(np.abs(moments.t3)))
        shape = 4 / nonzero(skewness, 1e-8) ** 2
        return cls(moments.l1, moments.l2 * np.sqrt(np.pi * shape) / special.poch(shape, 0.5), skewness)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        return cls(moments.mean, moments.deviation, moments.skewness)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        guess = cls._from_l_moments(sample_l_moments(evidence.exact))
        mean, deviation, k = most_likely_with_bound(
            evidence,
            lambda mean, deviation, k: cls(mean, deviation, -2 * k),
            (guess.mean, guess.deviation, -guess.skewness / 2),
        )
        return cls(mean, deviation, -2 * k)


def wilson_hilferty(p: Numbers, skewness: Numbers) -> Numbers:
    """An approximate quantile of the standardised Pearson III."""
    sixth = nonzero(skewness) / 6
    u = sixth * (special.ndtri(p) - sixth)
    return u * (3 + u * (3 + u)) / (3 * sixth)


def wilson_hilferty_cdf(z: Numbers, skewness: Numbers) -> Numbers:
    """The inverse of `wilson_hilferty`."""
    sixth = nonzero(skewness) / 6
    return special.ndtr(np.expm1(np.log1p(np.maximum(3 * sixth * z, -1)) / 3) / sixth + sixth)


@dataclass(frozen=True, eq=False)
class LogPearson3(OfLogarithms):
    """The logarithms follow Pearson III.

    `mom` matches the moments of the discharges, as EXANTO does, and `logmom` those of the logarithms.
    """

    log_mean: Numbers
    log_deviation: Numbers
    log_skewness: Numbers

    name = "lp3"
    title = "log-Pearson III"
    estimators: ClassVar = {
        "lmom": EXTREME_SKEW,
        "mom": "no log-Pearson III has this skewness together with this variation",
        "ml": _UNBOUNDED,
        "logmom": NO_SPREAD,
    }
    _has_quick_quantile = False
    _family = Pearson3
    _on_discharges = ("mom",)
    _positive = ("log_deviation",)

    @classmethod
    def _estimate(cls, samples: FloatArray, estimator: str) -> Self:
        if estimator == "logmom":
            return cls._from_logarithms(Pearson3._estimate(np.log(samples), "mom"))
        return super()._estimate(samples, estimator)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        cv = moments.cv
        second, third = np.log1p(cv**2), np.log1p(3 * cv**2 + moments.skewness * cv**3)
        scale = -np.expm1(_log_gap_of_ratio(third / second)) / 3
        variance = second / _second(scale)
        mean = np.log(moments.mean) + variance * log_curvature(-scale)
        return cls(mean, np.sqrt(variance), 2 * scale / np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class Gamma(Distribution):
    """Pearson III with a lower bound of zero."""

    shape: Numbers
    scale: Numbers

    name = "gamma"
    title = "gamma"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "mom": NO_SPREAD, "ml": f"{NO_MAXIMUM} if a value is zero"}
    _has_quick_quantile = False
    _positive = ("shape", "scale")

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.scale * special.gammaincinv(self.shape, p)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return special.gammainc(self.shape, np.maximum(x / self.scale, 0))

    def _log_density(self, x: FloatArray) -> FloatArray:
        z = x / self.scale
        inside = special.xlogy(self.shape - 1, z) - z - special.gammaln(self.shape) - np.log(self.scale)
        return np.where((z < 0) | np.isinf(z), -np.inf, inside)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        shape = np.exp(_log_shape_of_log_l_cv(np.log(moments.l_cv)))
        return cls(shape, moments.l1 / shape)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        return cls(1 / moments.cv**2, moments.mean * moments.cv**2)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        mean = sample_moments(evidence.exact).mean
        guess = cls._from_l_moments(sample_l_moments(evidence.exact))
        log_shape, growth = climb(
            evidence,
            lambda at, rows: cls(np.exp(at[0]), mean[rows] * np.exp(at[1] - at[0])),
            np.column_stack([np.log(guess.shape), np.zeros(len(evidence))]),
        )
        return cls(np.exp(log_shape), mean * np.exp(growth - log_shape))
