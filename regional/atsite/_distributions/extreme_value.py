"""The extreme value distributions: GEV, Gumbel, Fréchet and Weibull."""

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
    SpecialCase,
    l_moments_from_weighted,
)
from regional.atsite._distributions.generalized import NO_MAXIMUM_FOR_SHAPE, Generalized
from regional.atsite._distributions.likelihood import most_likely_location_and_scale
from regional.atsite._moments import LMoments, Moments, sample_moments
from regional.atsite._stacks import (
    CensoredSamples,
    Inverse,
    Numbers,
    bend,
    lengths_of,
    log_gamma_curvature,
    nonzero,
)

_LN2, _LN3 = np.log(2), np.log(3)
_shape_of_t3 = Inverse(lambda k: 2 * bend(_LN3, k) / bend(_LN2, k) - 3, -1 + 1e-9, 15)

_BOUND_MEETS_VALUE = f"{NO_MAXIMUM}: it rises as the lower bound nears the smallest value or falls away"


def _mean(k: Numbers) -> Numbers:
    """(1 − Γ(1 + k)) / k, the mean of the standard GEV."""
    return bend(np.euler_gamma - k * log_gamma_curvature(k), k)


def _log_moment_ratio(order: int, k: Numbers) -> Numbers:
    """ln(Γ(1 + order k) / Γ(1 + k)^order)."""
    return k**2 * (order**2 * log_gamma_curvature(order * k) - order * log_gamma_curvature(k))


def _skewness(k: Numbers) -> Numbers:
    k = nonzero(k, 1e-8)
    second, third = np.expm1(_log_moment_ratio(2, k)), np.expm1(_log_moment_ratio(3, k))
    return -np.sign(k) * (third - 3 * second) / second**1.5


# Skewness and variation have a pole in k, which these two move to infinity.
_log_gap_of_skewness = Inverse(lambda gap: np.arcsinh(_skewness(np.exp(gap) - 1 / 3)), -10, 2)
_log_gap_of_variation = Inverse(lambda gap: np.sqrt(_log_moment_ratio(2, np.expm1(gap) / 2)), -12, 0)


@dataclass(frozen=True, eq=False)
class GeneralizedExtremeValue(Generalized):
    """The generalized extreme value distribution, with Hosking's sign: a shape below 0 is a heavy tail.

    >>> float(GeneralizedExtremeValue(800, 250, -0.25).flood(100).round())
    2958.0
    """

    name = "gev"
    title = "GEV"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "mom": EXTREME_SKEW, "ml": NO_MAXIMUM_FOR_SHAPE}

    @staticmethod
    def _standard_quantile(p: FloatArray) -> FloatArray:
        return -np.log(-np.log(p))

    @staticmethod
    def _standard_cdf(y: FloatArray) -> FloatArray:
        return np.exp(-np.exp(-y))

    @staticmethod
    def _standard_log_density(y: FloatArray) -> FloatArray:
        return -y - np.exp(-y)

    def _l_moments(self) -> LMoments:
        k, order = np.where(self.shape > -1, self.shape, np.nan)[..., None], np.arange(1, 6)
        weighted = bend(np.log(order) + np.euler_gamma - k * log_gamma_curvature(k), k) / order
        return l_moments_from_weighted(self.location, self.scale, weighted)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        k = _shape_of_t3(moments.t3)
        mean = _mean(k)
        scale = moments.l2 / (bend(_LN2, k) * (1 - k * mean))
        return cls(moments.l1 - scale * mean, scale, k)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        k = nonzero(np.exp(_log_gap_of_skewness(np.arcsinh(moments.skewness))) - 1 / 3)
        scale = (
            moments.deviation * np.abs(k) / special.gamma(1 + k) / np.sqrt(np.expm1(_log_moment_ratio(2, k)))
        )
        return cls(moments.mean - scale * _mean(k), scale, k)


@dataclass(frozen=True, eq=False)
class Gumbel(SpecialCase):
    """The extreme value distribution of type I. Its estimator `lsq` is Gumbel's own (Guideline 3.6.3)."""

    location: Numbers
    scale: Numbers

    name = "gumbel"
    title = "Gumbel"
    estimators: ClassVar = {"lmom": NO_SPREAD, "mom": NO_SPREAD, "ml": NO_MAXIMUM, "lsq": NO_SPREAD}

    def _general(self) -> Distribution:
        return GeneralizedExtremeValue(self.location, self.scale, 0.0)

    @classmethod
    def _estimate(cls, samples: FloatArray, estimator: str) -> Self:
        if estimator != "lsq":
            return super()._estimate(samples, estimator)
        n, rank = lengths_of(samples), np.arange(1, samples.shape[-1] + 1)
        positions = np.where(rank <= n[..., None], rank / (n[..., None] + 1), np.nan)
        reduced, floods = sample_moments(-np.log(-np.log(positions))), sample_moments(samples)
        # As in Gumbel's tables, the deviation of the reduced variate has the divisor n.
        scale = floods.deviation / (reduced.deviation * np.sqrt((n - 1) / n))
        return cls(floods.mean - scale * reduced.mean, scale)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        scale = moments.l2 / _LN2
        return cls(moments.l1 - np.euler_gamma * scale, scale)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        scale = moments.deviation * np.sqrt(6) / np.pi
        return cls(moments.mean - np.euler_gamma * scale, scale)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        guess = cls._from_moments(sample_moments(evidence.exact))
        return cls(*most_likely_location_and_scale(evidence, cls, guess.location, guess.scale))


@dataclass(frozen=True, eq=False)
class Frechet(OfLogarithms):
    """The GEV with a heavy tail and a lower bound of zero: x = −scale / k · (−ln F)^k for the shape k."""

    scale: Numbers
    shape: Numbers

    name = "frechet"
    title = "Fréchet"
    estimators: ClassVar = {"lmom": EXTREME_SKEW, "mom": EXTREME_SKEW, "ml": NO_MAXIMUM}
    _family = Gumbel
    _on_discharges = ("lmom", "mom")

    def _logarithms(self) -> Distribution:
        return Gumbel(np.log(-self.scale / self.shape), -self.shape)

    def _l_moments(self) -> LMoments:
        return GeneralizedExtremeValue(-self.scale / self.shape, self.scale, self.shape)._l_moments()

    @classmethod
    def _from_logarithms(cls, fitted: Distribution) -> Self:
        location, scale = fitted.parameters.values()
        return cls(scale * np.exp(location), -scale)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        return cls._with_mean(moments.l1, -np.log2(1 + np.where(moments.l_cv < 1, moments.l_cv, np.nan)))

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        gap = _log_gap_of_variation(np.sqrt(np.log1p(moments.cv**2)))
        return cls._with_mean(moments.mean, np.expm1(gap) / 2)

    @classmethod
    def _with_mean(cls, mean: Numbers, k: Numbers) -> Self:
        return cls(-k * mean / special.gamma(1 + k), k)


@dataclass(frozen=True, eq=False)
class Weibull(Distribution):
    """x = location + scale (−ln(1 − F))^(1 / shape): the mirror image of a GEV with an upper bound."""

    location: Numbers
    scale: Numbers
    shape: Numbers

    name = "weibull"
    title = "Weibull"
    estimators: ClassVar = {
        "lmom": "the L-skewness is not between −0.17 and 1",
        "mom": "the skewness is below −1.14",
        "ml": _BOUND_MEETS_VALUE,
    }
    _positive = ("scale", "shape")

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.location + self.scale * (-np.log1p(-p)) ** (1 / self.shape)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return -np.expm1(-(np.maximum((x - self.location) / self.scale, 0) ** self.shape))

    def _log_density(self, x: FloatArray) -> FloatArray:
        z = (x - self.location) / self.scale
        inside = np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, z) - z**self.shape
        return np.where((z < 0) | np.isinf(z), -np.inf, inside)

    def _mirrored(self) -> GeneralizedExtremeValue:
        """The distribution of the negative of the discharge."""
        return GeneralizedExtremeValue(-self.location - self.scale, self.scale / self.shape, 1 / self.shape)

    @classmethod
    def _mirror_of(cls, gev: GeneralizedExtremeValue) -> Self:
        return cls(-gev.location - gev.scale / gev.shape, gev.scale / gev.shape, 1 / gev.shape)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        mirrored = LMoments(-moments.l1, moments.l2, -moments.t3)
        return cls._mirror_of(GeneralizedExtremeValue._from_l_moments(mirrored))

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        mirrored = Moments(-moments.mean, moments.deviation, -moments.skewness)
        return cls._mirror_of(GeneralizedExtremeValue._from_moments(mirrored))

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        return cls._mirror_of(GeneralizedExtremeValue._most_likely(evidence.mirrored()))


@dataclass(frozen=True, eq=False)
class LogWeibull(OfLogarithms):
    """The logarithms follow a Weibull distribution with these parameters."""

    log_location: Numbers
    log_scale: Numbers
    shape: Numbers

    name = "log-weibull"
    title = "log-Weibull"
    estimators: ClassVar = {
        "lmom": "the L-skewness of the logarithms is not between −0.17 and 1",
        "mom": "the skewness of the logarithms is below −1.14",
        "ml": _BOUND_MEETS_VALUE,
    }
    _family = Weibull
    _positive = ("log_scale", "shape")
