"""Fits that use historical floods: by censored likelihood, or by the DVWK's weighting (Guideline 3.14.2)."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from regional._errors import InputError, some_of, suggest
from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._fit import Fit, choose, existing, fit_each, no_fit, obstacle
from regional.atsite._history import Chronicle, History, chronicle_of
from regional.atsite._intervals import resample, simulate
from regional.atsite._records import AnnualMaxima
from regional.atsite._return_periods import PlottedFloods, plotting_positions
from regional.atsite._stacks import CensoredSamples, Numbers, stack

HistoricalMethod = Literal["likelihood", "weighting"]


@dataclass(frozen=True, eq=False)
class HistoricalFit(Fit):
    """A fit to the `gauged` values and a chronicle. Its `values` are the weighted sample of both."""

    gauged: FloatArray
    chronicle: Chronicle
    method: HistoricalMethod

    @property
    def log_likelihood(self) -> float:
        """The censored log-likelihood, whichever method made the fit."""
        return float(self.chronicle.evidence(self.gauged).log_likelihood(self.distribution))

    @property
    def record_years(self) -> int:
        """The gauged years and those of the chronicle."""
        return len(self.gauged) + sum(self.chronicle.ungauged_years)

    def plotted(self, *, plotting_position: str = "weibull") -> PlottedFloods:
        """The gauged and the historical floods, ranked within the years in which each would be known."""
        return _plotted_with_history(self.gauged, self.chronicle, plotting_position)

    @property
    def _has_symmetric_error(self) -> bool:
        # HQ-EX counts each repeated value as a year of record.
        return self.method == "weighting"

    def _parametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        gauged = simulate(self.distribution, (repetitions, len(self.gauged)), rng)
        exceeded = 1 - self.distribution.cdf(self.chronicle.thresholds_m3s)
        floods = []
        for years, chance in zip(self.chronicle.ungauged_years, exceeded, strict=True):
            counts = rng.binomial(years, chance, repetitions)
            sizes = self.distribution.quantile(1 - chance * (1 - rng.random((repetitions, counts.max()))))
            floods.append(np.where(np.arange(counts.max()) < counts[:, None], sizes, np.nan))
        return self._refit_with(gauged, floods)

    def _nonparametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        floods = []
        for period, years in enumerate(self.chronicle.ungauged_years):
            known = self.chronicle.sizes_m3s[np.equal(self.chronicle.period_of_flood, period)]
            counts = rng.binomial(years, len(known) / max(years, 1), repetitions)
            sizes = rng.choice(known, (repetitions, counts.max()))
            floods.append(np.where(np.arange(counts.max()) < counts[:, None], sizes, np.nan))
        return self._refit_with(resample(self.gauged, repetitions, rng), floods)

    def _refit_with(self, gauged: FloatArray, floods: list[FloatArray]) -> Distribution:
        """Fit stacks of gauged values and of each period's floods, which are as vague as the real ones."""
        sizes = np.hstack(floods)
        seen_from = np.repeat(self.chronicle.thresholds_m3s, [period.shape[1] for period in floods])
        if self.method == "weighting":
            samples = [
                _weighted_sample(own, old, seen_from, self.chronicle)
                for own, old in zip(gauged, sizes, strict=True)
            ]
            return self._refit(stack(samples))
        known = [np.count_nonzero(~np.isnan(period), axis=1) for period in floods]
        quiet = (np.array(self.chronicle.ungauged_years) - np.column_stack(known)).astype(float)
        thresholds = np.broadcast_to(self.chronicle.thresholds_m3s, quiet.shape)
        lower, upper = _blurred(sizes, seen_from, self.chronicle)
        ranged = lower < upper
        evidence = CensoredSamples(
            np.hstack([gauged, np.where(ranged, np.nan, sizes)]),
            np.hstack([lower, np.full(quiet.shape, -np.inf)]),
            np.hstack([upper, thresholds]),
            np.hstack([ranged, quiet]),
        )
        return self.distribution._from_evidence(evidence)


def fit_with_history(
    record: AnnualMaxima,
    history: History,
    distribution: str = "gev",
    estimator: str = "ml",
    *,
    method: HistoricalMethod | None = None,
) -> Fit:
    """Fit a record together with its history (Guideline 3.14).

    Args:
        record: The gauged annual maxima.
        history: The floods and thresholds of other years.
        distribution: A name that `family` knows.
        estimator: As in `fit`.
        method: "likelihood" or the DVWK's "weighting". By default likelihood for "ml", and else weighting.

    >>> from regional.atsite import HistoricalFlood, PerceptionThreshold
    >>> record = AnnualMaxima("A", np.arange(2009, 2021), [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120])
    >>> history = History([HistoricalFlood(1954, 210)], [PerceptionThreshold(1900, 2008, 150)])
    >>> fit_with_history(record, history).record_years
    121
    """
    if why := obstacle(record.discharge_m3s):
        raise InputError(why, place=f"gauge {record.gauge_id}")
    chronicle = chronicle_of(history, record)
    return existing(fit_chronicle(record.discharge_m3s, chronicle, *choose(distribution, estimator), method))


def fit_chronicle(
    gauged: FloatArray,
    chronicle: Chronicle,
    member: type[Distribution],
    estimator: str,
    method: HistoricalMethod | None,
) -> HistoricalFit:
    """The same from parts that are already checked. A fit that does not exist gets its `problem`."""
    method = historical_method(method, estimator)
    values = _weighted_sample(gauged, chronicle.sizes_m3s, chronicle.seen_from_m3s, chronicle)
    problem = obstacle(gauged, member)
    if method == "likelihood":
        fitted = member._from_evidence(chronicle.evidence(gauged)[None])[0]
        problem = problem or ("" if fitted.exists else no_fit(member, estimator))
    else:
        plain = fit_each([values], member, estimator)[0]
        fitted = plain.distribution
        problem = problem or _obstacle_to_weighting(gauged, chronicle) or plain.problem
    return HistoricalFit(fitted, estimator, values, gauged, chronicle, method, problem=problem)


def historical_method(method: HistoricalMethod | None, estimator: str) -> HistoricalMethod:
    """The method asked for, or else the one that suits the estimator."""
    if method is None:
        return "likelihood" if estimator == "ml" else "weighting"
    if method not in get_args(HistoricalMethod):
        raise InputError(
            f"There is no historical method '{method}'", suggest(method, get_args(HistoricalMethod))
        )
    if method == "likelihood" and estimator != "ml":
        raise InputError(
            f"Historical floods by likelihood need the estimator 'ml', not '{estimator}'",
            "Or choose 'weighting'.",
        )
    return method


def _weighted_sample(
    gauged: FloatArray, historical: FloatArray, seen_from: FloatArray, chronicle: Chronicle
) -> FloatArray:
    """Each flood above the threshold once, and each gauged one below it G times, for the ungauged years too.

    With several thresholds, the floods between two of them are repeated to fill that range's share of years.
    """
    sizes = np.concatenate([gauged, historical])
    years = len(gauged) + sum(chronicle.ungauged_years)
    *upper_bands, (lowest, share) = chronicle.bands(sizes, np.concatenate([np.zeros(len(gauged)), seen_from]))
    parts = [np.repeat(sizes[lowest], max(1, int(years * share / max(lowest.sum(), 1) + 0.5 + 1e-9)))]
    for band, share in upper_bands:
        count = round(years * share)
        parts.append(np.sort(sizes[band])[((np.arange(count) + 0.5) * band.sum() / count).astype(np.intp)])
    return np.concatenate(parts)


def _obstacle_to_weighting(gauged: FloatArray, chronicle: Chronicle) -> str:
    if unsized := [
        f.year for f in chronicle.floods if np.isnan(f.discharge_m3s) and np.isinf(f.bounds_m3s[1])
    ]:
        return f"weighting needs a discharge for the flood of {some_of(unsized)}, unlike the estimator ml"
    if not (gauged < chronicle.thresholds_m3s.min()).any():
        return "weighting needs gauged floods below the historical threshold, and there are none"
    return ""


def _blurred(sizes: FloatArray, seen_from: FloatArray, chronicle: Chronicle) -> tuple[Numbers, Numbers]:
    """Bounds for simulated floods, taking the real floods' relative bounds in turn."""
    ratios = np.array(
        [np.divide(flood.bounds_m3s, flood.size_m3s) for flood in chronicle.floods] or [(1.0, 1.0)]
    )
    turn = (np.arange(len(sizes))[:, None] + np.arange(sizes.shape[1])) % len(ratios)
    low, high = ratios[turn, 0], ratios[turn, 1]
    # Of a flood with no upper bound, one knows only that it passed the threshold.
    return np.where(np.isinf(high), np.minimum(seen_from, sizes), sizes * low), sizes * high


def _plotted_with_history(gauged: FloatArray, chronicle: Chronicle, formula: str) -> PlottedFloods:
    """Guideline (3.41) and (3.42), applied from the highest threshold down where there are several.

    A historical flood below its own threshold has no rank, and is placed between its neighbours in size.
    """
    sizes = np.concatenate([gauged, chronicle.sizes_m3s])
    seen_from = np.concatenate([np.zeros(len(gauged)), chronicle.seen_from_m3s])
    bounds = np.array([*zip(gauged, gauged, strict=True), *(flood.bounds_m3s for flood in chronicle.floods)])
    order = np.argsort(-sizes, kind="stable")
    sizes, years = sizes[order], len(gauged) + sum(chronicle.ungauged_years)

    exceedance, above = np.full(len(sizes), np.nan), 0.0
    *upper_bands, (lowest, _) = chronicle.bands(sizes, seen_from[order])
    for band, share in upper_bands:
        exceedance[band] = above + share * plotting_positions(int(band.sum()), formula)
        above += share
    count = int(lowest.sum())
    rest = max(round(years * (1 - above)), count)
    positions = plotting_positions(rest, formula)[:count]
    exceedance[lowest] = above + (1 - above) * positions * rest / max(count, 1)

    ranked = ~np.isnan(exceedance)
    known = dict(zip(sizes[ranked], exceedance[ranked], strict=True))
    if sizes[ranked][0] < chronicle.thresholds_m3s.max():
        # Floods that are larger than all with a rank still need a neighbour above.
        known[chronicle.thresholds_m3s.max()] = min(1 / (years + 1), exceedance[ranked][0])
    known_sizes, known_exceedance = np.array(sorted(known.items())).T
    exceedance[~ranked] = np.exp(np.interp(sizes[~ranked], known_sizes, np.log(known_exceedance)))
    return PlottedFloods(sizes, exceedance, order >= len(gauged), *bounds[order].T)
