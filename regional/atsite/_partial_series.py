"""All independent floods above a threshold, and design floods from them (Guideline 3.5.4 and 3.5.6)."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from scipy import special

from regional._errors import InputError, some_of, suggest, warn
from regional._types import FloatArray, IntArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.catalogue import FAMILIES
from regional.atsite._distributions.compound import ExponentialExcess, LargestPeak, Peaks
from regional.atsite._fit import Fit, choose, existing, fit_each
from regional.atsite._intervals import simulate
from regional.atsite._records import MIN_COVERAGE, DateArray, DischargeSeries, Kind, Season, check_coverage
from regional.atsite._return_periods import (
    SMALL_UP_TO_YEARS,
    PlottedFloods,
    annual_return_period,
    plotted_as_gauged,
    plotting_positions,
)
from regional.atsite._stacks import Numbers, nonzero, stack, unbend

_INDEPENDENT_AFTER_DAYS = 7.0
_R_CURVE_RATES = np.arange(5.0, 0.95, -0.1)

Counts = Literal["poisson", "negative-binomial"]
# The threshold is the lower bound, so each family has one parameter less than for annual maxima.
EXCESS_FAMILIES = {
    "gpa": FAMILIES["gpa2"],
    "exponential": ExponentialExcess,
    "gamma": FAMILIES["gamma"],
    "ln2": FAMILIES["ln2"],
}


@dataclass(frozen=True, eq=False)
class RCurve:
    """The `ratios` of mean to variance of the yearly number of floods, by rising `thresholds_m3s`.

    That mean is `events_per_year`. Poisson counts have a ratio of 1, and between `lowest_ratio` and
    `highest_ratio` the dispersion test keeps the Poisson distribution at 5 %.
    """

    thresholds_m3s: FloatArray
    events_per_year: FloatArray
    ratios: FloatArray
    lowest_ratio: float
    highest_ratio: float

    def poisson_threshold_m3s(self) -> float:
        """The lowest threshold at which the counts pass for Poisson."""
        passing = (self.ratios >= self.lowest_ratio) & (self.ratios <= self.highest_ratio)
        if not passing.any():
            raise InputError(
                "At no threshold with one to five floods a year do the counts follow a Poisson distribution",
                "Choose the number of floods a year, with negative binomial counts.",
            )
        return float(self.thresholds_m3s[passing.argmax()])


@dataclass(frozen=True, eq=False)
class PartialSeries:
    """The independent peaks above `threshold_m3s` at the gauge `gauge_id`, in its complete `years`.

    Each has its element in `times`, `discharge_m3s` and `event_years`. `kind` is "peak" or "mean".
    """

    gauge_id: str
    threshold_m3s: float
    times: DateArray
    discharge_m3s: FloatArray
    event_years: IntArray
    years: IntArray
    kind: Kind

    @property
    def counts(self) -> IntArray:
        """The number of floods in each of the years."""
        return np.bincount(np.searchsorted(self.years, self.event_years), minlength=len(self.years))

    @property
    def events_per_year(self) -> float:
        """The mean number of floods a year."""
        return len(self.discharge_m3s) / len(self.years)

    @property
    def is_clustered(self) -> bool:
        """Whether the counts vary too much for Poisson's distribution, by the test of the R-curve."""
        scatter = np.sum((self.counts - self.events_per_year) ** 2)
        return bool(scatter > self.events_per_year * special.chdtri(len(self.years) - 1, 0.025))

    def above(self, threshold_m3s: float) -> "PartialSeries":
        """The peaks above a higher threshold.

        Args:
            threshold_m3s: At least the present threshold, in m³/s.
        """
        if not threshold_m3s >= self.threshold_m3s:
            raise InputError(
                f"The threshold must be at least {self.threshold_m3s:.4g} m³/s, not {threshold_m3s:g}",
                "Peaks below the mean flow are no floods.",
                place=f"gauge {self.gauge_id}",
            )
        kept = self.discharge_m3s > threshold_m3s
        return replace(
            self,
            threshold_m3s=threshold_m3s,
            times=self.times[kept],
            discharge_m3s=self.discharge_m3s[kept],
            event_years=self.event_years[kept],
        )

    def largest(self, events_per_year: float = 3.0) -> "PartialSeries":
        """The largest peaks, with the threshold set just below them.

        Args:
            events_per_year: Their mean number in a year. It can be a little more where peaks are equal.
        """
        count = round(events_per_year * len(self.years)) if np.isfinite(events_per_year) else 0
        if not 0 < count <= len(self.discharge_m3s):
            raise InputError(
                f"The number of floods a year must lie above 0 and not above the {self.events_per_year:.1f} "
                f"that the record has, but is {events_per_year:g}",
                place=f"gauge {self.gauge_id}",
            )
        last = np.sort(self.discharge_m3s)[-count]
        following = np.max(self.discharge_m3s, where=self.discharge_m3s < last, initial=self.threshold_m3s)
        return self.above(float(last + following) / 2)

    @np.errstate(all="ignore")
    def r_curve(self) -> RCurve:
        """Ashkar and Rousselle's curve, for thresholds that leave five down to one flood a year."""
        parts = [self.largest(rate) for rate in _R_CURVE_RATES if rate <= self.events_per_year]
        freedom = max(len(self.years) - 1, 1)
        rates = np.array([part.events_per_year for part in parts])
        variances = np.array([np.sum((part.counts - part.events_per_year) ** 2) / freedom for part in parts])
        lowest, highest = freedom / special.chdtri(freedom, [0.025, 0.975])
        return RCurve(
            np.array([part.threshold_m3s for part in parts]), rates, rates / variances, lowest, highest
        )


def independent_peaks(
    series: DischargeSeries,
    *,
    year_start: int = 1,
    min_coverage: float = MIN_COVERAGE,
    period: tuple[int, int] | None = None,
) -> PartialSeries:
    """All peaks above the mean flow MQ that are independent by the DVWK's rule (Guideline 3.5.4).

    Two peaks are independent if they lie at least 7 days apart, or if the flow between them falls to half the
    height of the smaller one above MQ. Of dependent peaks the largest stays. Choose the threshold afterwards,
    with `above` or `largest`.

    Args:
        series: Daily or finer values.
        year_start: The first month of a year.
        min_coverage: The share of its days that a year needs. Other years are left out.
        period: The first and last year to use. By default all.
    """
    place = f"gauge {series.gauge_id}"
    if series.step not in ("day", "finer"):
        raise InputError("A partial series needs daily or finer values, to tell floods apart", place=place)
    check_coverage(min_coverage)
    season = Season(year_start)
    year_of = season.locate(series.times)[0]
    years = np.unique(year_of)
    if period:
        years = years[(years >= period[0]) & (years <= period[1])]
    complete = season.coverage(series, years) >= min_coverage
    if not complete.any():
        raise InputError(f"No year is at least {min_coverage:.0%} covered", place=place)
    if not complete.all():
        warn(f"incomplete years left out of the partial series: {some_of(years[~complete])}", place=place)
    used = np.isin(year_of, years[complete])
    days = (series.times - series.times[0]) / np.timedelta64(1, "D")
    # Recorders take more values during floods, so each value counts for the time that it stands.
    spans = np.minimum(np.diff(days, append=2 * days[-1] - days[-2]), 1)
    mean_flow = float(np.average(series.discharge_m3s[used], weights=spans[used]))
    peaks = _independent(days, series.discharge_m3s, mean_flow)
    peaks = peaks[used[peaks]]
    return PartialSeries(
        series.gauge_id,
        mean_flow,
        series.times[peaks],
        series.discharge_m3s[peaks],
        year_of[peaks],
        years[complete],
        series.holds,
    )


def _independent(days: FloatArray, flow: FloatArray, mean_flow: float) -> IntArray:
    """Take the peaks from the largest down, each if it is independent of its nearest larger neighbours."""
    changes = np.flatnonzero(np.diff(flow, prepend=-np.inf))
    levels = flow[changes]
    is_peak = (np.diff(levels, prepend=-np.inf) > 0) & (np.diff(levels, append=-np.inf) < 0)
    candidates = changes[is_peak & (levels > mean_flow)]
    kept: list[int] = []
    for peak in candidates[np.argsort(-flow[candidates], kind="stable")].tolist():
        place = bisect_left(kept, peak)
        if all(
            abs(days[other] - days[peak]) >= _INDEPENDENT_AFTER_DAYS - 1e-9
            or flow[min(peak, other) : max(peak, other)].min() <= (flow[peak] + mean_flow) / 2
            for other in kept[max(place - 1, 0) : place + 1]
        ):
            kept.insert(place, peak)
    return np.array(kept, np.int64)


@dataclass(frozen=True, eq=False)
class PartialFit(Fit):
    """The distribution of annual maxima that follows from a partial series, whose peaks are the `values`."""

    distribution: LargestPeak
    series: PartialSeries
    excess: Distribution
    counts: Counts

    @property
    def name(self) -> str:
        """The name of the excesses' distribution, marked as that of a partial series."""
        return f"{self.excess.name.replace('gpa2', 'gpa')}-partial"

    @property
    def _distribution_of_values(self) -> Distribution:
        """The distribution of the single peaks."""
        return self.distribution.peaks

    @property
    def _parameter_count(self) -> int:
        """Those of the excesses only, since fits to one series share their counts."""
        return len(self.excess.parameters)

    @property
    def record_years(self) -> int:
        """The complete years of the series."""
        return len(self.series.years)

    @property
    def shortest_return_period(self) -> float:
        """That of the threshold."""
        return float(self.distribution.return_period(self.series.threshold_m3s))

    def plotted(self, *, plotting_position: str = "weibull") -> PlottedFloods:
        """Each peak at the probability that a year's largest flood exceeds it."""
        share = unbend(
            plotting_positions(len(self.values), plotting_position), -self.distribution.overdispersion
        )
        return plotted_as_gauged(self.values, -np.expm1(-self.distribution.rate * share))

    def _corrected(self, return_periods: FloatArray) -> FloatArray:
        """The usual correction assumes Poisson counts; clustered floods fall into fewer years."""
        rate, periods = self.distribution.rate, np.minimum(return_periods, SMALL_UP_TO_YEARS)
        share = unbend(1 / (rate * periods), -self.distribution.overdispersion)
        return np.maximum(return_periods, annual_return_period(1 / (rate * share)))

    def _parametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        rate, spread = self.distribution.rate, nonzero(self.distribution.overdispersion, 1e-9)
        counts = rng.poisson(rng.gamma(rate / spread, spread, (repetitions, self.record_years)))
        totals = counts.sum(axis=1, keepdims=True)
        excesses = simulate(self.excess, (repetitions, totals.max()), rng)
        return self._refit_with(np.where(np.arange(totals.max()) < totals, excesses, np.nan), counts)

    def _nonparametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        """Whole years are drawn, so floods that come in clusters stay together."""
        counts = self.series.counts
        by_year = stack(np.split(self.values - self.series.threshold_m3s, np.cumsum(counts)[:-1]))
        years = rng.integers(len(counts), size=(repetitions, len(counts)))
        excesses = np.sort(by_year[years].reshape(repetitions, -1), axis=1)
        return self._refit_with(excesses[:, : counts[years].sum(axis=1).max()], counts[years])

    def _refit_with(self, excesses: FloatArray, counts: IntArray) -> Distribution:
        excess = self.excess.estimate(excesses, self.estimator)
        return _largest_peak(excess, np.full(len(counts), self.series.threshold_m3s), counts, self.counts)


def fit_partial_series(
    series: PartialSeries,
    distribution: str = "gpa",
    estimator: str | None = None,
    *,
    counts: Counts = "poisson",
) -> Fit:
    """Fit the excesses over the threshold. Return periods stay those of the annual series (Guideline 3.5.6).

    Args:
        series: From `independent_peaks`, with its threshold chosen.
        distribution: "gpa", "exponential", "gamma" or "ln2".
        estimator: "lmom", the default, "mom" or "ml".
        counts: "poisson", or "negative-binomial", which becomes Poisson if the counts vary less than that.
    """
    return existing(fit_excesses(series, counts, *choose(distribution, estimator, EXCESS_FAMILIES)))


def fit_excesses(
    series: PartialSeries, counts: Counts, member: type[Distribution], estimator: str
) -> PartialFit:
    """A fit that does not exist gets its `problem`."""
    if counts not in get_args(Counts):
        raise InputError(f"There is no distribution '{counts}' for counts", suggest(counts, get_args(Counts)))
    plain = fit_each([series.discharge_m3s - series.threshold_m3s], member, estimator)[0]
    annual = _largest_peak(plain.distribution, series.threshold_m3s, series.counts, counts)
    return PartialFit(
        annual, estimator, series.discharge_m3s, series, plain.distribution, counts, problem=plain.problem
    )


@np.errstate(all="ignore")
def _largest_peak(excess: Distribution, threshold: Numbers, yearly: IntArray, counts: Counts) -> LargestPeak:
    rate = yearly.mean(axis=-1)
    variance = np.sum((yearly - rate[..., None]) ** 2, axis=-1) / (yearly.shape[-1] - 1)
    overdispersion = 0.0 if counts == "poisson" else np.maximum(variance / rate - 1, 0)
    return LargestPeak(Peaks(excess, threshold), rate, overdispersion)
