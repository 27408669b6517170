"""Tests of what every fit assumes: independent floods with no trend, jump or outlier (Guideline 3.3, 3.5.7).

Trends and outliers can also be removed."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from regional._errors import InputError, some_of, suggest
from regional._types import BoolArray, FloatArray
from regional.atsite._fit import MIN_VALUES, obstacle
from regional.atsite._records import AnnualMaxima
from regional.atsite._stacks import Numbers

RecordClass = Literal["unusable", "weak", "limited", "suitable"]
TrendLevel = Literal["start", "end"]
OutlierTreatment = Literal["keep", "remove", "winsorise"]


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


def record_class(years: int) -> RecordClass:
    """How far a record of this length carries a fit (Guideline, table 5)."""
    if years > 30:
        return "suitable"
    return "limited" if years >= 20 else "weak" if years >= 10 else "unusable"


def check_record(record: AnnualMaxima, *, split_year: int | None = None) -> tuple[Check, ...]:
    """All tests for trend, jump and dependence (Guideline 3.3 and 3.5.7).

    Args:
        record: At least 10 annual maxima.
        split_year: The first year of the later part in Wilcoxon's test. By default the record is halved.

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
        _spearman(record),
        pettitt(record),
        _wilcoxon(record, split_year),
        wald_wolfowitz(record),
        _lag_one_correlation(record),
    )


def mann_kendall(record: AnnualMaxima) -> Check:
    """Kendall's S as a normal score, corrected for ties and continuity."""
    signs, n = _signs(record), len(record)
    total = np.tril(signs).sum()
    tied = np.count_nonzero(signs == 0, axis=1)
    variance = (n * (n - 1) * (2 * n + 5) - np.sum((tied - 1) * (2 * tied + 5))) / 18
    score = float((total - np.sign(total)) / np.sqrt(variance))
    return Check("Mann-Kendall", "trend", score, _two_sided(score))


def _spearman(record: AnnualMaxima) -> Check:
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


def _wilcoxon(record: AnnualMaxima, split_year: int | None) -> Check:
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
    """The correlation of floods that lie 1, 2, ... years apart.

    Args:
        record: The annual maxima. Missing years form no pairs.
        lags: The largest distance, in years.
    """
    deviations = np.zeros(np.ptp(record.years) + 1 + lags)
    deviations[record.years - record.years[0]] = record.discharge_m3s - record.discharge_m3s.mean()
    products = [deviations[lag:] @ deviations[:-lag] for lag in range(1, lags + 1)]
    return np.array(products) / (deviations @ deviations)


def _lag_one_correlation(record: AnnualMaxima) -> Check:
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


@dataclass(frozen=True)
class Trend:
    """The least-squares line from `first_year` to `last_year`, and the two-sided t-test of its slope."""

    first_year: int
    last_year: int
    start_m3s: float
    slope_m3s_per_year: float
    p_value: float

    def at(self, years: ArrayLike) -> Numbers:
        """The line's discharge in these years."""
        return self.start_m3s + self.slope_m3s_per_year * (np.asarray(years) - self.first_year)


@np.errstate(all="ignore")
def linear_trend(record: AnnualMaxima) -> Trend:
    """The trend of a record of at least 10 years."""
    if len(record) < MIN_VALUES:
        raise InputError(f"A trend needs at least {MIN_VALUES} values, but there are {len(record)}")
    years, values = record.years - record.years.mean(), record.discharge_m3s - record.discharge_m3s.mean()
    slope = years @ values / (years @ years)
    error = np.sqrt(np.sum((values - slope * years) ** 2) / (len(years) - 2) / (years @ years))
    p_value = 2 * special.stdtr(len(years) - 2, -np.abs(slope / error)) if slope else 1.0
    start = record.discharge_m3s.mean() + slope * years[0]
    return Trend(int(record.years[0]), int(record.years[-1]), float(start), float(slope), float(p_value))


def detrend(
    record: AnnualMaxima, level: TrendLevel = "end", *, period: tuple[int, int] | None = None
) -> AnnualMaxima:
    """Move the values to one level of their linear trend (HQ-EX 3.3.2).

    Args:
        record: At least 10 annual maxima.
        level: That of the trend's "start" or of its "end".
        period: The first and last year of the trend; only those years are moved. By default all.
    """
    if level not in get_args(TrendLevel):
        raise InputError(f"A trend has no level '{level}'", suggest(level, get_args(TrendLevel)))
    trend = linear_trend(record.between(*period) if period else record)
    inside = (record.years >= trend.first_year) & (record.years <= trend.last_year)
    shift = trend.at(trend.first_year if level == "start" else trend.last_year) - trend.at(record.years)
    values = record.discharge_m3s + np.where(inside, shift, 0)
    if (values < 0).any():
        raise InputError(
            f"Removing the trend would make the discharge of {some_of(record.years[values < 0])} negative",
            "Keep the trend, or choose a shorter period.",
        )
    return replace(record, discharge_m3s=values)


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
    """Test the most extreme logarithm, set it aside if it is an outlier, and repeat (Guideline 3.3.3).

    Zeros are low outliers. With fewer than 10 other values, the upper limit is three times their median.

    Args:
        record: The annual maxima.
        significance: Of Grubbs' one-sided test, between 0 and 0.5.

    >>> record = AnnualMaxima("A", np.arange(2009, 2021), [31, 48, 22, 950, 40, 57, 36, 28, 64, 44, 39, 52])
    >>> record.years[find_outliers(record).high]
    array([2012])
    """
    check_significance(significance)
    values = record.discharge_m3s
    logarithms = np.log(np.sort(values[values > 0]))
    lower, upper = 0.0, 3 * float(np.median(values[values > 0])) if logarithms.size else np.inf
    while len(logarithms) >= MIN_VALUES:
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
    """The record after a treatment of what `find_outliers` finds (HQ-EX 3.3.1).

    Args:
        record: The annual maxima.
        treatment: "keep", "remove", or "winsorise", which gives each the nearest value that is no outlier.
        significance: Of the test, between 0 and 0.5.
    """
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
