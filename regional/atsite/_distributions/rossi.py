"""Rossi's two-component extreme value distribution."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._censored import CensoredSamples
from regional.atsite._distributions.base import NO_MAXIMUM, Distribution
from regional.atsite._distributions.extreme_value import Gumbel
from regional.atsite._distributions.likelihood import climb
from regional.atsite._l_moments import sample_l_moments
from regional.atsite._stacks import Numbers

# The likelihood has several peaks. These starts give, relative to one Gumbel distribution, each
# component's reduced variate at that distribution's location and the logarithm of its scale.
_STARTS = ((0.2, -0.4, 2.0, 0.7), (0.05, -0.2, 3.5, 1.5), (1.5, -1.2, 0.4, 0.2), (3.5, -1.5, 0.1, 0.0))
# A much narrower component clings to the smallest value, where the likelihood grows without limit.
_LARGEST_LOG_SCALE = 3.0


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
