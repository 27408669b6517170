"""Design floods with their intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from regional._types import BoolArray, FloatArray
from regional.atsite._moments import Moments
from regional.atsite._stacks import Numbers

IntervalKind = Literal["fiducial", "reflected", "parametric", "nonparametric", "symmetric", "none"]

_WITHIN_ONE_DEVIATION = 0.6827
# With more failed refits than this, those that remain say too little.
_MOST_FAILURES = 0.75


@dataclass(frozen=True, eq=False)
class DesignFloods:
    """The `discharge_m3s` of some `return_periods`, with an interval for the true value of each.

    It runs from `lower_m3s` to `upper_m3s` at the `confidence`, and `interval` names the kind that was
    computed. `log_variance` is the sampling variance of the floods' logarithms.
    `is_extrapolated` marks return periods beyond three times the record's length. `failed_share`
    is the share of a bootstrap's samples that had no fit and were left out. `annual_return_periods` differ
    from the periods asked for only after the correction for small ones.
    """

    return_periods: FloatArray
    annual_return_periods: FloatArray
    discharge_m3s: FloatArray
    lower_m3s: FloatArray
    upper_m3s: FloatArray
    log_variance: FloatArray
    is_extrapolated: BoolArray
    confidence: float
    interval: IntervalKind
    failed_share: float = 0.0


def symmetric_error(flood: Numbers, moments: Moments, length: int) -> Numbers:
    """The standard error of a quantile by the DVWK's approximation (Guideline 3.37d).

    >>> float(symmetric_error(155.136, Moments(49.218, 32.156, 3.97, 28.7), 94).round(1))
    31.3
    """
    k = (flood - moments.mean) / moments.deviation
    factor = 1 + k * moments.skewness + k**2 * (moments.kurtosis - 1) / 4
    return moments.deviation * np.sqrt(np.where(factor > 0, factor, np.nan) / length)


@np.errstate(all="ignore")
def normal_limits(floods: FloatArray, errors: FloatArray, confidence: float) -> FloatArray:
    """The lower limits, the upper limits and the log variances of floods with normal errors."""
    reach = special.ndtri((1 + confidence) / 2) * errors
    return np.array([floods - reach, floods + reach, (errors / floods) ** 2])


class Bootstrap:
    """The floods of many repetitions, given with one row each. Rows without a fit are left out."""

    def __init__(self, replicates: FloatArray) -> None:
        columns = replicates.T.copy()
        fitted = np.isfinite(columns).all(axis=0)
        self._ordered = np.sort(columns if fitted.all() else columns[:, fitted], axis=-1)
        self.failed_share = 1 - self._ordered.shape[-1] / len(replicates)

    def limits(self, confidence: float) -> FloatArray:
        """The lower and the upper percentiles, at the ranks of EXANTO, chapter 7."""
        periods, count = self._ordered.shape
        if self.failed_share > _MOST_FAILURES:
            return np.full((2, periods), np.nan)
        ranks = np.array([1 - confidence, 1 + confidence]) / 2 * (count + 1) - 1
        whole = np.minimum(ranks.astype(np.intp), count - 2)
        part = np.clip(ranks - whole, 0, 1)
        return (self._ordered[:, whole] * (1 - part) + self._ordered[:, whole + 1] * part).T

    @np.errstate(all="ignore")
    def log_variance(self, floods: FloatArray) -> FloatArray:
        """From the central 68 %, which neither a wild refit nor a negative one can spoil."""
        low, high = self.limits(_WITHIN_ONE_DEVIATION)
        return np.where(low > 0, np.log(high / low) / 2, (high - low) / (2 * floods)) ** 2


@np.errstate(all="ignore")
def reflected_limits(
    floods: FloatArray, lower: FloatArray, upper: FloatArray, periods: FloatArray
) -> FloatArray:
    """If refits fall short of the estimate by a factor, the estimate may fall as far short of the truth.

    Floods below the median keep their percentiles: they can lie near zero, where factors mean nothing.
    """
    return np.where((periods >= 2) & (lower > 0), [floods**2 / upper, floods**2 / lower], [lower, upper])
