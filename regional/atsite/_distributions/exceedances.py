"""The peaks above a threshold, and the largest of them in a year."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from regional._types import FloatArray
from regional.atsite._censored import CensoredSamples
from regional.atsite._distributions.base import NO_SPREAD, Distribution
from regional.atsite._distributions.derived import SpecialCase
from regional.atsite._distributions.pareto import GeneralizedPareto
from regional.atsite._moments import sample_moments
from regional.atsite._special import bend, unbend
from regional.atsite._stacks import Numbers


@dataclass(frozen=True, eq=False)
class ExponentialExcess(SpecialCase):
    """The exponential distribution from zero. Every estimator takes the mean for its scale."""

    scale: Numbers

    name = "exponential"
    title = "exponential"
    estimators: ClassVar = {"lmom": NO_SPREAD, "mom": NO_SPREAD, "ml": NO_SPREAD}

    def _general(self) -> Distribution:
        return GeneralizedPareto(0.0, self.scale, 0.0)

    @classmethod
    def _estimate(cls, samples: FloatArray, estimator: str) -> Self:
        return cls(sample_moments(samples).mean)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        return cls._estimate(evidence.exact, "ml")


@dataclass(frozen=True, eq=False)
class Peaks(Distribution):
    """A threshold plus an excess."""

    excess: Distribution
    threshold: Numbers

    name = "peaks"
    title = "peaks above a threshold"

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.threshold + self.excess._quantile(p)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self.excess._cdf(x - self.threshold)

    def _log_density(self, x: FloatArray) -> FloatArray:
        return self.excess._log_density(x - self.threshold)


@dataclass(frozen=True, eq=False)
class LargestPeak(Distribution):
    """The largest of a year's peaks. Years without one count as lying at the threshold.

    Their number has the mean `rate` and the variance rate · (1 + overdispersion): it is negative binomial, or
    Poisson for an overdispersion of 0.
    """

    peaks: Distribution
    rate: Numbers
    overdispersion: Numbers

    name = "partial"
    title = "partial series"
    _positive = ("rate",)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.peaks._quantile(np.maximum(1 - bend(-np.log(p) / self.rate, -self.overdispersion), 0))

    def _cdf(self, x: FloatArray) -> FloatArray:
        return np.exp(-self.rate * unbend(1 - self.peaks._cdf(x), -self.overdispersion))

    def _log_density(self, x: FloatArray) -> FloatArray:
        clustering = 1 + self.overdispersion * (1 - self.peaks._cdf(x))
        return np.log(self.rate * self._cdf(x) / clustering) + self.peaks._log_density(x)
