"""Design floods from a partial series (Guideline 3.5.4 and 3.5.6)."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from regional._errors import InputError, suggest
from regional._types import FloatArray, IntArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.catalogue import FAMILIES
from regional.atsite._distributions.exceedances import ExponentialExcess, LargestPeak, Peaks
from regional.atsite._fit import Fit, choose, existing, fit_each
from regional.atsite._partial_series import PartialSeries
from regional.atsite._plotting_positions import PlottedFloods, plotted_as_gauged, plotting_positions
from regional.atsite._return_periods import SMALL_UP_TO_YEARS, annual_return_period
from regional.atsite._simulation import simulate
from regional.atsite._special import nonzero, unbend
from regional.atsite._stacks import Numbers, stack

Counts = Literal["poisson", "negative-binomial"]

# The threshold is the lower bound, so each family has one parameter less than for annual maxima.
EXCESS_FAMILIES = {
    "gpa": FAMILIES["gpa2"],
    "exponential": ExponentialExcess,
    "gamma": FAMILIES["gamma"],
    "ln2": FAMILIES["ln2"],
}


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
    """Fit `gpa`, `exponential`, `gamma` or `ln2` to the excesses over the threshold.

    Return periods stay those of the annual series. Negative binomial counts become Poisson counts if they
    vary less than those would.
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
