"""Tests of what every fit assumes: independent floods, with no trend and no jump (Guideline 3.3, 3.5.7)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from regional._errors import InputError
from regional._types import FloatArray
from regional.atsite._fit import obstacle
from regional.atsite._record import AnnualMaxima
from regional.atsite._trend import linear_trend

RecordClass = Literal["unusable", "weak", "limited", "suitable"]


@dataclass(frozen=True)
class Check:
    """A two-sided test with its `name` and `statistic`. A small `p_value` suggests the `fault`.

    That is "trend", "jump" or "dependence". `year` is the first after the jump, where a test looks for one.
    """

    name: str
    fault: str
    statistic: float
    p_value: float
    year: int | None = None


def check_record(record: AnnualMaxima, *, split_year: int | None = None) -> tuple[Check, ...]:
    """All tests for trend, jump and dependence. Wilcoxon's splits the record before `split_year`.

    >>> record = AnnualMaxima("A", np.arange(2009, 2021), [22, 31, 28, 36, 40, 39, 44, 57, 48, 64, 120, 95])
    >>> [check.name for check in check_record(record) if check.fault == "trend" and check.p_value < 0.01]
    ['linear trend', 'Mann-Kendall', 'Spearman']
    """
    if why := obstacle(record.discharge_m3s):
        raise InputError(f"The record cannot be tested: {why}", place=f"gauge {record.gauge_id}")
    trend = linear_trend(record)
    return (
        Check("linear trend", "trend", trend.slope_m3s_per_year, trend.p_value),
        mann_kendall(record),
        spearman(record),
        pettitt(record),
        wilcoxon(record, split_year),
        wald_wolfowitz(record),
        lag_one_correlation(record),
    )


def record_class(years: int) -> RecordClass:
    """How far a record of this length carries a fit (Guideline, table 5)."""
    if years > 30:
        return "suitable"
    return "limited" if years >= 20 else "weak" if years >= 10 else "unusable"


def mann_kendall(record: AnnualMaxima) -> Check:
    """Kendall's S as a normal score, corrected for ties and continuity."""
    signs, n = _signs(record), len(record)
    total = np.tril(signs).sum()
    tied = np.count_nonzero(signs == 0, axis=1)
    variance = (n * (n - 1) * (2 * n + 5) - np.sum((tied - 1) * (2 * tied + 5))) / 18
    score = float((total - np.sign(total)) / np.sqrt(variance))
    return Check("Mann-Kendall", "trend", score, _two_sided(score))


def spearman(record: AnnualMaxima) -> Check:
    """The rank correlation of discharge and time."""
    rho = float(np.corrcoef(_centred_ranks(record), np.arange(len(record)))[0, 1])
    p_value = special.betainc(len(record) / 2 - 1, 0.5, max(1 - rho**2, 0))
    return Check("Spearman", "trend", rho, float(p_value))


def pettitt(record: AnnualMaxima) -> Check:
    """The largest rank sum over all places at which the record could be split."""
    sums, n = np.abs(2 * np.cumsum(_centred_ranks(record))[:-1]), len(record)
    largest = float(sums.max())
    p_value = min(1.0, 2 * float(np.exp(-6 * largest**2 / (n**3 + n**2))))
    return Check("Pettitt", "jump", largest, p_value, int(record.years[sums.argmax() + 1]))


def wilcoxon(record: AnnualMaxima, split_year: int | None = None) -> Check:
    """The rank sum of the later part, by default the later half, as a normal score."""
    n = len(record)
    year = int(record.years[n // 2]) if split_year is None else split_year
    later, ranks = record.years >= year, _centred_ranks(record)
    if later.all() or not later.any():
        raise InputError(f"The year {year} does not split the record", place=f"gauge {record.gauge_id}")
    total = ranks[later].sum()
    variance = later.sum() * (~later).sum() * (ranks @ ranks) / (n * (n - 1))
    score = float((total - np.sign(total) / 2) / np.sqrt(variance))
    return Check("Wilcoxon", "jump", score, _two_sided(score), year)


def wald_wolfowitz(record: AnnualMaxima) -> Check:
    """The circular sum of products of neighbours, as a normal score among all orders of the values."""
    x, n = record.discharge_m3s - record.discharge_m3s.mean(), len(record)
    s2, s4 = np.sum(x**2), np.sum(x**4)
    mean = -s2 / (n - 1)
    variance = (s2**2 - s4) / (n - 1) + (s2**2 - 2 * s4) / ((n - 1) * (n - 2)) - mean**2
    # If all values but one are equal, every order gives the same sum.
    score = float((x @ np.roll(x, 1) - mean) / np.sqrt(variance)) if variance > 1e-12 * s2**2 else 0.0
    return Check("Wald-Wolfowitz", "dependence", score, _two_sided(score))


def autocorrelation(record: AnnualMaxima, *, lags: int = 10) -> FloatArray:
    """The correlation of floods that lie 1, 2, ... `lags` years apart. Missing years form no pairs."""
    deviations = np.zeros(np.ptp(record.years) + 1 + lags)
    deviations[record.years - record.years[0]] = record.discharge_m3s - record.discharge_m3s.mean()
    products = [deviations[lag:] @ deviations[:-lag] for lag in range(1, lags + 1)]
    return np.array(products) / (deviations @ deviations)


def lag_one_correlation(record: AnnualMaxima) -> Check:
    """The autocorrelation of successive years, against its mean and variance under independence."""
    n, pairs = len(record), int(np.sum(np.diff(record.years) == 1))
    correlation = float(autocorrelation(record, lags=1)[0])
    score = (correlation + pairs / (n * (n - 1))) * np.sqrt(n * (n + 2) / max(pairs, 1))
    return Check("autocorrelation", "dependence", correlation, _two_sided(score))


def _signs(record: AnnualMaxima) -> FloatArray:
    return np.sign(record.discharge_m3s[:, None] - record.discharge_m3s)


def _centred_ranks(record: AnnualMaxima) -> FloatArray:
    return _signs(record).sum(axis=1) / 2


def _two_sided(score: float) -> float:
    return float(2 * special.ndtr(-abs(score)))
