"""Arithmetic on return periods, and the empirical ones of observed floods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, suggest
from regional._types import BoolArray, FloatArray
from regional.atsite._stacks import Numbers

SMALL_UP_TO_YEARS = 5.0

# Plotting positions: (i − a) / (n + b) for the i-th largest of n values (Guideline 3.5.2 and appendix 3).
_FORMULAS = {
    "weibull": (0.0, 1.0),
    "chegodayev": (0.3, 0.4),
    "median": (0.3175, 0.365),
    "hosking": (0.35, 0.0),
    "blom": (0.375, 0.25),
    "cunnane": (0.4, 0.2),
    "gringorten": (0.44, 0.12),
    "hazen": (0.5, 0.0),
}


def annual_return_period(partial: ArrayLike) -> Numbers:
    """The return period of the annual maximum, 1 / (1 − exp(−1 / T)) (EXANTO, equation 2.6).

    Args:
        partial: T, the mean time in years between all floods of a size.

    >>> annual_return_period([1, 2, 5]).round(2)
    array([1.58, 2.54, 5.52])
    """
    return -1 / np.expm1(-1 / _above(0, partial))


def partial_return_period(annual: ArrayLike) -> Numbers:
    """The mean time between all floods of a size: the inverse of `annual_return_period`.

    Args:
        annual: The return period of the annual maximum, in years above 1.
    """
    return -1 / np.log1p(-1 / _above(1, annual))


def corrected_return_period(return_period: ArrayLike, *, up_to: float = SMALL_UP_TO_YEARS) -> Numbers:
    """Where to read an annual curve so that small return periods count every flood, not one a year.

    HQ-EX corrects up to 5 years and EXANTO up to 10. Just above the limit the result stays level, so that a
    rarer flood is never the smaller one.
    """
    periods = _above(0, return_period)
    return np.maximum(periods, annual_return_period(np.minimum(periods, up_to)))


def risk(return_period: ArrayLike, years: ArrayLike) -> Numbers:
    """The probability that a flood is exceeded at least once in n years, 1 − (1 − 1/T)^n.

    Args:
        return_period: T in years, above 1.
        years: n, such as a structure's life.

    >>> float(risk(500, 30).round(4))
    0.0583
    """
    if not (np.asarray(years) > 0).all():
        raise InputError("The number of years must be above 0")
    return -np.expm1(np.asarray(years) * np.log1p(-1 / _above(1, return_period)))


def return_period_for_risk(accepted_risk: ArrayLike, years: ArrayLike) -> Numbers:
    """The return period of the flood that has a given `risk`.

    Args:
        accepted_risk: The probability of at least one exceedance, between 0 and 1.
        years: The time in which that counts, such as a structure's life.
    """
    accepted = np.asarray(accepted_risk, float)
    if not ((accepted > 0) & (accepted < 1) & (np.asarray(years) > 0)).all():
        raise InputError("A risk must lie between 0 and 1, and the number of years above 0")
    return -1 / np.expm1(np.log1p(-accepted) / np.asarray(years))


def _above(least: int, return_period: ArrayLike) -> Numbers:
    periods = np.asarray(return_period, float)
    if not (periods > least).all():
        raise InputError(f"A return period must be above {least} here, not {periods.min():g}")
    return periods


@dataclass(frozen=True, eq=False)
class PlottedFloods:
    """Floods from the largest down, each with the yearly probability of its `exceedance`.

    `lower_m3s` and `upper_m3s` differ from `discharge_m3s` where a flood `is_historical` and has bounds.
    """

    discharge_m3s: FloatArray
    exceedance: FloatArray
    is_historical: BoolArray
    lower_m3s: FloatArray
    upper_m3s: FloatArray

    @property
    def return_periods(self) -> FloatArray:
        """The empirical return periods."""
        return 1 / self.exceedance


def plotting_positions(length: int, formula: str = "weibull") -> FloatArray:
    """The exceedance probabilities of a sample's values, from the largest down.

    >>> plotting_positions(4, "hazen")
    array([0.125, 0.375, 0.625, 0.875])
    """
    if formula not in _FORMULAS:
        raise InputError(f"There is no plotting position '{formula}'", suggest(formula, _FORMULAS))
    a, b = _FORMULAS[formula]
    return (np.arange(1, length + 1) - a) / (length + b)


def plotted_as_gauged(values: FloatArray, exceedance: FloatArray) -> PlottedFloods:
    """Measured floods in any order, with the probabilities of the largest first."""
    ordered = -np.sort(-values)
    return PlottedFloods(ordered, exceedance, np.zeros(len(values), bool), ordered, ordered)
