"""The outlier test of Guideline 3.3.3 and HQ-EX 3.3.1."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from scipy import special

from regional._errors import InputError, suggest
from regional._types import BoolArray
from regional.atsite._record import AnnualMaxima

OutlierTreatment = Literal["keep", "remove", "winsorise"]

_LEAST_VALUES = 10


@dataclass(frozen=True, eq=False)
class Outliers:
    """Masks of a record's `high` and `low` outliers, and the limits that the other values keep.

    These are `lower_limit_m3s` and `upper_limit_m3s`.
    """

    high: BoolArray
    low: BoolArray
    lower_limit_m3s: float
    upper_limit_m3s: float


def critical_deviation(significance: float, length: int) -> float:
    """w(α, n): Grubbs' one-sided critical value, for a standard deviation with the divisor n.

    >>> round(critical_deviation(0.05, 20), 3)
    2.623
    """
    t = special.stdtrit(length - 2, significance / length)
    return float(np.sqrt((length - 1) * t**2 / (length - 2 + t**2)))


def check_significance(significance: float) -> float:
    """The level, if a test can be made at it."""
    if not 0 < significance < 0.5:
        cause = f"The significance must lie between 0 and 0.5, not {significance:g}"
        raise InputError(cause, "Write 0.05 for 5 %.")
    return significance


def find_outliers(record: AnnualMaxima, *, significance: float = 0.05) -> Outliers:
    """Test the most extreme logarithm, set it aside if it is an outlier, and repeat.

    Zeros are low outliers. With fewer than 10 other values, the upper limit is three times their median.

    >>> record = AnnualMaxima("A", np.arange(2009, 2021), [31, 48, 22, 950, 40, 57, 36, 28, 64, 44, 39, 52])
    >>> record.years[find_outliers(record).high]
    array([2012])
    """
    check_significance(significance)
    values = record.discharge_m3s
    logarithms = np.log(np.sort(values[values > 0]))
    lower, upper = 0.0, 3 * float(np.median(values[values > 0])) if logarithms.size else np.inf
    while len(logarithms) >= _LEAST_VALUES:
        mean = logarithms.mean()
        reach = critical_deviation(significance, len(logarithms)) * logarithms.std() + 1e-12
        lower, upper = float(np.exp(mean - reach)), float(np.exp(mean + reach))
        below, above = mean - logarithms[0], logarithms[-1] - mean
        if max(below, above) <= reach:
            break
        logarithms = logarithms[:-1] if above >= below else logarithms[1:]
    return Outliers(values > upper, (values < lower) | (values == 0), lower, upper)


def treat_outliers(
    record: AnnualMaxima, treatment: OutlierTreatment, *, significance: float = 0.05
) -> AnnualMaxima:
    """Keep the outliers, remove them, or winsorise: give each the nearest value that is no outlier."""
    if treatment not in get_args(OutlierTreatment):
        raise InputError(
            f"Outliers cannot be treated by '{treatment}'", suggest(treatment, get_args(OutlierTreatment))
        )
    if treatment == "keep":
        return record
    found = find_outliers(record, significance=significance)
    others = record.take(~(found.high | found.low))
    if treatment == "remove" or not len(others):
        return others
    limits = others.discharge_m3s.min(), others.discharge_m3s.max()
    return replace(record, discharge_m3s=np.clip(record.discharge_m3s, *limits))
