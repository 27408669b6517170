"""Distributions that are put together from others."""

from dataclasses import dataclass

import numpy as np

from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.extreme_value import Gumbel
from regional.atsite._roots import bisect
from regional.atsite._stacks import Numbers


@dataclass(frozen=True, eq=False)
class SeasonalMixture(Distribution):
    """The larger of two independent seasonal maxima: F = F_summer · F_winter (HQ-EX 3.4.4)."""

    summer: Distribution
    winter: Distribution

    name = "mixture"
    title = "summer-winter mixture"
    _has_quick_quantile = False

    def _quantile(self, p: FloatArray) -> FloatArray:
        low, high = (
            np.maximum(self.summer._quantile(at), self.winter._quantile(at)) for at in (p, np.sqrt(p))
        )
        return bisect(self._cdf, p, low, high)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self.summer._cdf(x) * self.winter._cdf(x)

    def _log_density(self, x: FloatArray) -> FloatArray:
        return np.logaddexp(
            self.summer._log_density(x) + np.log(self.winter._cdf(x)),
            self.winter._log_density(x) + np.log(self.summer._cdf(x)),
        )


@dataclass(frozen=True, eq=False)
class Piecewise(Distribution):
    """One distribution up to the discharge `kink`, and from there a straight line on Gumbel paper.

    `slope` is the line's rise in m³/s for each unit of the Gumbel variate.
    """

    below: Distribution
    kink: Numbers
    slope: Numbers

    name = "piecewise"
    title = "piecewise"
    _positive = ("slope",)

    def _above(self) -> Distribution:
        return Gumbel(self.kink + self.slope * np.log(-np.log(self.below._cdf(self.kink))), self.slope)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return np.where(p < self.below._cdf(self.kink), self.below._quantile(p), self._above()._quantile(p))

    def _cdf(self, x: FloatArray) -> FloatArray:
        return np.where(x <= self.kink, self.below._cdf(x), self._above()._cdf(x))

    def _log_density(self, x: FloatArray) -> FloatArray:
        return np.where(x <= self.kink, self.below._log_density(x), self._above()._log_density(x))
