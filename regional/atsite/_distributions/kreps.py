"""Kreps' graphical method (Guideline 3.6.2), with least squares in place of the ruler."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.extreme_value import Gumbel
from regional.atsite._stacks import Numbers, lengths_of

_LARGEST_FLOODS = 10
_GUMBEL_PERIODS = np.array([25.0, 50.0, 100.0, 200.0])
_KINK_PERIOD = 5.0
_PERIOD_OF_SMALLEST = 0.3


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
