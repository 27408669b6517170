"""The normal distribution, and those of which a logarithm is normal."""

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
)
from regional.atsite._distributions.generalized import Generalized
from regional.atsite._distributions.likelihood import most_likely_location_and_scale
from regional.atsite._moments import LMoments, Moments, sample_moments
from regional.atsite._stacks import CensoredSamples, Inverse, Numbers, bend, lengths_of, nonzero


def _t3(k: Numbers) -> Numbers:
    exact = (12 * special.owens_t(k / np.sqrt(2), 1 / np.sqrt(3)) - 1) / special.erf(k / 2)
    return np.where(np.abs(k) < 1e-4, -k * np.sqrt(3 / np.pi) / 2, exact)


_shape_of_t3 = Inverse(_t3, -6, 6)


@dataclass(frozen=True, eq=False)
class GeneralizedNormal(Generalized):
    """Hosking's form of the three-parameter log-normal distribution, which also allows a negative skew."""

    name = "gno"
    title = "generalized normal"
    estimators: ClassVar = {
        "lmom": EXTREME_SKEW,
        "mom": NO_SPREAD,
        "ml": f"{NO_MAXIMUM}: it rises as the bound nears a value",
    }
    _largest_likely_shape = 3.0

    _standard_quantile = staticmethod(special.ndtri)
    _standard_cdf = staticmethod(special.ndtr)

    @staticmethod
    def _standard_log_density(y: FloatArray) -> FloatArray:
        return -(y**2 + np.log(2 * np.pi)) / 2

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        k = nonzero(_shape_of_t3(moments.t3))
        scale = moments.l2 * k * np.exp(-(k**2) / 2) / special.erf(k / 2)
        return cls(moments.l1 - scale * bend(-k / 2, k), scale, k)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        # The root of skewness = 3 v + v³, where v is the variation of the distance from the bound.
        variation = nonzero(2 * np.sinh(np.arcsinh(moments.skewness / 2) / 3))
        k = -np.sign(variation) * np.sqrt(np.log1p(variation**2))
        scale = moments.deviation * np.abs(k / variation) * np.exp(-(k**2) / 2)
        return cls(moments.mean - scale * bend(-k / 2, k), scale, k)


@dataclass(frozen=True, eq=False)
class Normal(SpecialCase):
    """The normal distribution."""

    mean: Numbers
    deviation: Numbers

    name = "normal"
    title = "normal"
    estimators: ClassVar = {"lmom": NO_SPREAD, "mom": NO_SPREAD, "ml": NO_MAXIMUM}
    _positive = ("deviation",)

    def _general(self) -> Distribution:
        return GeneralizedNormal(self.mean, self.deviation, 0.0)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        return cls(moments.l1, np.sqrt(np.pi) * moments.l2)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        return cls(moments.mean, moments.deviation)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        moments = sample_moments(evidence.exact)
        deviation = moments.deviation * np.sqrt(1 - 1 / lengths_of(evidence.exact))
        if not evidence.years.size:
            return cls(moments.mean, deviation)
        return cls(*most_likely_location_and_scale(evidence, cls, moments.mean, deviation))


@dataclass(frozen=True, eq=False)
class LogNormal(OfLogarithms):
    """The logarithms are normal. As in EXANTO, `mom` fits the discharges and `lmom` their logarithms."""

    log_mean: Numbers
    log_deviation: Numbers

    name = "ln2"
    title = "log-normal"
    estimators: ClassVar = Normal.estimators
    _family = Normal
    _on_discharges = ("mom",)
    _positive = ("log_deviation",)

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        variance = np.log1p(moments.cv**2)
        return cls(np.log(moments.mean) - variance / 2, np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class LogNormal3(SpecialCase):
    """The logarithm of the distance from a lower bound is normal."""

    bound: Numbers
    log_mean: Numbers
    log_deviation: Numbers

    name = "ln3"
    title = "three-parameter log-normal"
    estimators: ClassVar = {
        "lmom": "the L-skewness is not between 0 and 1",
        "mom": "the skewness is not above 0",
        "ml": f"{NO_MAXIMUM} with a lower bound below the smallest value",
    }
    _positive = ("log_deviation",)

    def _general(self) -> Distribution:
        median = np.exp(self.log_mean)
        return GeneralizedNormal(self.bound + median, self.log_deviation * median, -self.log_deviation)

    @classmethod
    def _of(cls, general: GeneralizedNormal) -> Self:
        # With less skew the bound is so far away that the quantiles would lose their digits.
        deviation = np.where(general.shape < -1e-7, -general.shape, np.nan)
        median = general.scale / deviation
        return cls(general.location - median, np.log(median), deviation)

    @classmethod
    def _from_l_moments(cls, moments: LMoments) -> Self:
        return cls._of(GeneralizedNormal._from_l_moments(moments))

    @classmethod
    def _from_moments(cls, moments: Moments) -> Self:
        return cls._of(GeneralizedNormal._from_moments(moments))

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        return cls._of(GeneralizedNormal._most_likely(evidence))
