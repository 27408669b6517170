"""Distributions in parts: seasons, sections, components, or peaks and their number."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._distributions.base import NO_MAXIMUM, NO_SPREAD, Distribution, SpecialCase
from regional.atsite._distributions.extreme_value import Gumbel
from regional.atsite._distributions.likelihood import climb
from regional.atsite._distributions.pareto import GeneralizedPareto
from regional.atsite._moments import sample_l_moments, sample_moments
from regional.atsite._stacks import CensoredSamples, Numbers, bend, bisect, lengths_of, unbend

# Rossi's likelihood has several peaks. These starts give, relative to one Gumbel distribution, each
# component's reduced variate at that distribution's location and the logarithm of its scale.
_STARTS = ((0.2, -0.4, 2.0, 0.7), (0.05, -0.2, 3.5, 1.5), (1.5, -1.2, 0.4, 0.2), (3.5, -1.5, 0.1, 0.0))
# A much narrower component clings to the smallest value, where the likelihood grows without limit.
_LARGEST_LOG_SCALE = 3.0

# The points that Kreps's lines run through.
_LARGEST_FLOODS = 10
_GUMBEL_PERIODS = np.array([25.0, 50.0, 100.0, 200.0])
_KINK_PERIOD = 5.0
_PERIOD_OF_SMALLEST = 0.3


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
class Rossi(Distribution):
    """The larger of two independent Gumbel variables: ordinary floods, and rare ones of larger scale."""

    location: Numbers
    scale: Numbers
    rare_location: Numbers
    rare_scale: Numbers

    name = "rossi"
    title = "Rossi"
    estimators: ClassVar = {"ml": f"{NO_MAXIMUM} with two distinct components"}
    _has_quick_quantile = False
    _positive = ("scale", "rare_scale")

    def _log_rates(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The logarithm of how often a year each component exceeds x."""
        return (self.location - x) / self.scale, (self.rare_location - x) / self.rare_scale

    def _quantile(self, p: FloatArray) -> FloatArray:
        target = np.log(-np.log(p))
        x = np.maximum(self.location - self.scale * target, self.rare_location - self.rare_scale * target)
        # The logarithm of the total rate is convex, so Newton's method closes in from below.
        for _ in range(10):
            ordinary, rare = self._log_rates(x)
            total = np.logaddexp(ordinary, rare)
            slope = np.exp(ordinary - total) / self.scale + np.exp(rare - total) / self.rare_scale
            x = np.where(np.isinf(x), x, x + (total - target) / slope)
        return x

    def _cdf(self, x: FloatArray) -> FloatArray:
        ordinary, rare = np.exp(self._log_rates(x))
        return np.exp(-ordinary - rare)

    def _log_density(self, x: FloatArray) -> FloatArray:
        ordinary, rare = (np.exp(log_rate) for log_rate in self._log_rates(x))
        inside = np.log(ordinary / self.scale + rare / self.rare_scale) - ordinary - rare
        return np.where(np.isinf(ordinary + rare), -np.inf, inside)

    @classmethod
    def _most_likely(cls, evidence: CensoredSamples) -> Self:
        single = Gumbel._from_l_moments(sample_l_moments(evidence.exact))

        def member(at: FloatArray, rows: IntArray | slice) -> Any:
            first, second = single.scale[rows] * np.exp(at[1]), single.scale[rows] * np.exp(at[3])
            return cls(
                single.location[rows] - first * at[0], first, single.location[rows] - second * at[2], second
            )

        def admissible(points: FloatArray) -> BoolArray:
            distinct = np.abs(points[:, 1] - points[:, 3]) > 0.01
            return distinct & (np.abs(points[:, 1::2]) < _LARGEST_LOG_SCALE).all(axis=-1)

        best, greatest = np.full((4, len(evidence)), np.nan), np.full(len(evidence), -np.inf)
        for start in _STARTS:
            found = np.array(climb(evidence, member, np.tile(start, (len(evidence), 1)), admissible))
            likelihood = evidence.log_likelihood(member(found, slice(None)))
            best, greatest = np.where(likelihood > greatest, found, best), np.fmax(likelihood, greatest)
        return member(np.where(best[1] <= best[3], best, best[[2, 3, 0, 1]]), slice(None))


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


@dataclass(frozen=True, eq=False)
class Kreps(Distribution):
    """Two straight lines of ln HQ over ln T that meet at HQ5, of slopes `exponent` and `lower_exponent`.

    The upper line runs through those of the ten largest floods that Hazen's formula puts at 5 years or more,
    and through Gumbel's HQ25, HQ50, HQ100 and HQ200. The lower one leads to the smallest flood at 0.3 years.
    """

    hq5: Numbers
    exponent: Numbers
    lower_exponent: Numbers

    name = "kreps"
    title = "Kreps"
    estimators: ClassVar = {"lsq": "the lines through the floods do not rise"}
    _needs_positive_values = True
    _models_samples = False
    _positive = ("hq5", "exponent", "lower_exponent")

    def _quantile(self, p: FloatArray) -> FloatArray:
        ratio = 1 / ((1 - p) * _KINK_PERIOD)
        return self.hq5 * ratio ** np.where(ratio < 1, self.lower_exponent, self.exponent)

    def _exceedance(self, x: FloatArray) -> tuple[Numbers, Numbers]:
        exponent: Numbers = np.where(x < self.hq5, self.lower_exponent, self.exponent)
        return (np.maximum(x, 0) / self.hq5) ** (-1 / exponent) / _KINK_PERIOD, exponent

    def _cdf(self, x: FloatArray) -> FloatArray:
        return np.maximum(1 - self._exceedance(x)[0], 0)

    def _log_density(self, x: FloatArray) -> FloatArray:
        exceedance, exponent = self._exceedance(x)
        return np.where(exceedance > 1, -np.inf, np.log(exceedance / (exponent * x)))

    @classmethod
    def _estimate(cls, samples: FloatArray, estimator: str) -> Self:
        largest = -np.sort(-samples, axis=-1)[..., :_LARGEST_FLOODS]
        hazen = lengths_of(samples)[..., None] / (np.arange(largest.shape[-1]) + 0.5)
        gumbel = Gumbel._estimate(samples, "lsq").flood(_GUMBEL_PERIODS)
        periods = np.concatenate([hazen, np.broadcast_to(_GUMBEL_PERIODS, gumbel.shape)], axis=-1)
        used = periods >= _KINK_PERIOD
        x = np.where(used, np.log(periods / _KINK_PERIOD), 0)
        y = np.where(used, np.log(np.concatenate([largest, gumbel], axis=-1)), 0)
        mean_x, mean_y, mean_xx, mean_xy = (a.sum(axis=-1) / used.sum(axis=-1) for a in (x, y, x * x, x * y))
        exponent = (mean_xy - mean_x * mean_y) / (mean_xx - mean_x**2)
        hq5 = np.exp(mean_y - exponent * mean_x)
        fall = np.log(hq5 / np.fmin.reduce(samples, axis=-1))
        return cls(hq5, exponent, fall / np.log(_KINK_PERIOD / _PERIOD_OF_SMALLEST))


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
