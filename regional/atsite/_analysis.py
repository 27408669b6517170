"""From the samples of many gauges to their fits, flags and design floods, for `fit` and for a study."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regional._errors import InputError, some_of
from regional.atsite._checks import (
    Check,
    Outliers,
    Trend,
    check_record,
    find_outliers,
    linear_trend,
    mann_kendall,
    pettitt,
)
from regional.atsite._choices import GaugeChoices
from regional.atsite._compound_fits import fit_sections, mix_seasons
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.pareto import Wakeby
from regional.atsite._evidence import OutsideEstimate
from regional.atsite._fit import (
    Fit,
    ShiftedFits,
    check_interval,
    existing,
    fit_each,
    floods_without_warning,
    nonpositive_floods,
    obstacle,
)
from regional.atsite._historical_fit import fit_chronicle
from regional.atsite._history import History
from regional.atsite._intervals import DesignFloods, IntervalKind, normal_score
from regional.atsite._joint_fit import JointFit, fit_jointly
from regional.atsite._neighbours import fit_extended
from regional.atsite._partial_series import fit_excesses
from regional.atsite._records import AnnualMaxima
from regional.atsite._samples import GaugeSample, Model, gauge_sample

# Strict, so that among hundreds of gauges few are flagged by chance.
FLAG_SIGNIFICANCE = 0.01
_TOLERATED_FAILURES = 0.1
# The smallest step between two units, from m³/s to ft³/s, is 35.
_STEP_OF_UNITS, _FEWEST_YEARS_OF_A_UNIT = 15, 3


@dataclass(frozen=True, kw_only=True)
class FloodOptions:
    """Which floods and intervals are wanted: the arguments of `Fit.design_floods`."""

    return_periods: tuple[float, ...]
    small_return_periods: bool = False
    confidence: float = 0.8
    interval: IntervalKind = "fiducial"
    repetitions: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_interval(self.confidence, self.interval, self.repetitions, self.seed)
        least = 0 if self.small_return_periods else 1
        if wrong := [f"{period:g}" for period in self.return_periods if not least < period <= 1e9]:
            raise InputError(
                f"There is no flood with a return period of {some_of(wrong)}",
                f"Give years above {least}." + " For HQ1, add --small-return-periods." * least,
            )

    def floods_of(self, fit: Fit) -> DesignFloods:
        """The design floods of a fit, without a warning: `fit_warnings` words it for the caller."""
        return floods_without_warning(fit, **vars(self))


@dataclass(frozen=True, eq=False)
class Screening:
    """The checks of a record as it was observed."""

    checks: tuple[Check, ...]
    outliers: Outliers
    trend: Trend
    significance: float


@dataclass(frozen=True, eq=False)
class GaugeAnalysis:
    """A `sample` and all `fits` to it. A chosen fit has floods in `results`, or one of the `errors`."""

    sample: GaugeSample
    fits: list[Fit]
    results: list[tuple[Fit, DesignFloods]]
    errors: list[InputError]

    @property
    def flags(self) -> tuple[str, ...]:
        """The words that mark the record as doubtful or as changed, and the results as doubtful."""
        sample = self.sample
        changes = {
            "adjusted_record": bool(sample.corrections.years)
            or not np.array_equal(sample.used.discharge_m3s, sample.observed.discharge_m3s),
            "extended_record": sample.extension is not None,
        }
        return (
            *record_warnings(sample.used),
            *(flag for flag, applies in changes.items() if applies),
            *(flag for result in self.results for flag in fit_warnings(*result)),
        )

    @cached_property
    def screening(self) -> Screening:
        """The checks of the record before its treatment."""
        record, choices = self.sample.observed, self.sample.choices
        return Screening(
            check_record(record),
            find_outliers(record, significance=choices.significance),
            linear_trend(record.between(*choices.trend_period) if choices.trend_period else record),
            choices.significance,
        )


def floods_of_fits(options: FloodOptions, fits: Sequence[Fit]) -> list[DesignFloods]:
    """Fits of one model and length go in a row, because they share simulations that are kept for a while."""
    ordered = sorted(fits, key=lambda fit: (fit.name, fit.estimator, fit.record_years))
    floods = {fit: options.floods_of(fit) for fit in ordered}
    return [floods[fit] for fit in fits]


def analyse(
    samples: Sequence[GaugeSample],
    options: FloodOptions,
    *,
    distributions: Sequence[str] = (),
    estimators: Sequence[str] = (),
    with_rivals: bool = False,
    compute_floods: Callable[[FloodOptions, Sequence[Fit]], list[DesignFloods]] = floods_of_fits,
) -> list[GaugeAnalysis]:
    """Fit each sample as was chosen for it, and give its design floods. No gauge affects another.

    `distributions` and `estimators` stand in for the chosen ones, to try several at once. `with_rivals` adds
    every other fit that they allow, without floods. A study puts its cache and workers in `compute_floods`.
    """
    chosen = {sample: sample.chosen_models(distributions, estimators) for sample in samples}
    wanted = {
        sample: models + (sample.allowed_models(distributions, estimators) if with_rivals else [])
        for sample, models in chosen.items()
    }
    by_model = defaultdict(list)
    for sample, models in wanted.items():
        for model in dict.fromkeys(models):
            by_model[model].append(sample)
    fits: dict[GaugeSample, dict[Model, Fit]] = {sample: {} for sample in samples}
    for model, members in by_model.items():
        for sample, fit in zip(members, fit_samples(members, *model), strict=True):
            fits[sample][model] = fit

    asked = {sample: [fits[sample][model] for model in models] for sample, models in chosen.items()}
    errors = {fit: _why_no_floods(fit, options) for own in asked.values() for fit in own}
    usable = [fit for fit, error in errors.items() if error is None]
    floods = dict(zip(usable, compute_floods(options, usable), strict=True))
    return [
        GaugeAnalysis(
            sample,
            list(fits[sample].values()),
            [(fit, floods[fit]) for fit in own if fit in floods],
            [error for fit in own if (error := errors[fit])],
        )
        for sample, own in asked.items()
    ]


def fit_with_evidence(
    record: AnnualMaxima,
    estimates: Sequence[OutsideEstimate],
    distribution: str = "gev",
    *,
    history: History | None = None,
    neighbour: AnnualMaxima | None = None,
) -> Fit:
    """Fit a record by likelihood, together with what else is known of its floods (Guideline 4.4).

    Its design floods have credible intervals, and name the sources that are in conflict.

    Args:
        record: The gauged annual maxima.
        estimates: Floods from other sources than this record, each with its range.
        distribution: A name that `family` knows, of a family that has the estimator "ml".
        history: The floods and thresholds of other years.
        neighbour: A longer record to extend this one from, as in `extend_record`.

    >>> record = AnnualMaxima("A", np.arange(2009, 2021), [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120])
    >>> study = OutsideEstimate(100, 160, 150, 170, source="rainfall-runoff model")
    >>> round(fit_with_evidence(record, [study]).distribution.flood(100))
    160
    """
    if why := obstacle(record.discharge_m3s):
        raise InputError(why, place=f"gauge {record.gauge_id}")
    choices = GaugeChoices.of(distribution=distribution, estimator="ml")
    sample = gauge_sample(record, choices, history=history, neighbour=neighbour, evidence=estimates)
    return existing(fit_samples([sample], *sample.chosen_models()[0])[0])


def fit_samples(samples: Sequence[GaugeSample], member: type[Distribution], estimator: str) -> list[Fit]:
    """One fit for each sample."""
    simple = [sample for sample in samples if not sample.is_joint]
    fits = dict(zip(simple, _fit_as_measured(simple, member, estimator), strict=True))
    return [
        _fit_joint(sample, member)
        if sample.is_joint
        else _with_errors(fits[sample], sample, member, estimator)
        for sample in samples
    ]


def _fit_joint(sample: GaugeSample, member: type[Distribution]) -> Fit:
    """It starts from the fit that the gauge would have without its last source."""
    rest = replace(sample, evidence=()) if sample.evidence else replace(sample, extension=None)
    return fit_jointly(sample, member, _usual_fit(rest, member))


def _usual_fit(sample: GaugeSample, member: type[Distribution]) -> Fit:
    return fit_samples([sample], member, sample.choices.estimator or sample.usual_estimator(member))[0]


def growing_fits(fit: JointFit) -> dict[str, Fit]:
    """The fit of the record alone, and then with one source after the other, by what each adds."""
    sample, fits = fit.sample, {"record": fit.base}
    if sample.chronicle or sample.extension:
        fits["record"] = _usual_fit(replace(sample, evidence=(), chronicle=None, extension=None), fit.member)
    if sample.chronicle and sample.extension and sample.evidence:
        assert isinstance(fit.base, JointFit)
        fits |= {"with history": fit.base.base, "with history and extension": fit.base}
    elif sample.chronicle or sample.extension:
        fits["with history" if sample.chronicle else "with extension"] = fit.base
    return {words: own for words, own in fits.items() if not own.problem}


def _with_errors(fit: Fit, sample: GaugeSample, member: type[Distribution], estimator: str) -> Fit:
    """The fit, with those at the ends of each known error. It stands in for an end that has none."""
    if fit.problem or not (pairs := sample.at_ends_of_errors):
        return fit
    score, shifted = normal_score(sample.corrections.confidence), []
    for pair in pairs:
        low, high = (fit if own.problem else own for own in _fit_as_measured(pair, member, estimator))
        if low is high:
            return replace(fit, problem="there is no fit at either end of the range of the record's errors")
        at = -score * (low is not fit), score * (high is not fit)
        shifted.append(ShiftedFits(low.distribution, high.distribution, *at))
    return replace(fit, shifted=tuple(shifted))


def _fit_as_measured(samples: Sequence[GaugeSample], member: type[Distribution], estimator: str) -> list[Fit]:
    """Samples that are only a list of values are fitted in one stack."""
    parts = [part for sample in samples for part in sample.seasons or [sample]]
    fits = {part: fit for part in parts if (fit := _fit_with_additions(part, member, estimator))}
    if plain := [part for part in parts if part not in fits]:
        stacked = fit_each([part.used.discharge_m3s for part in plain], member, estimator)
        fits.update(zip(plain, stacked, strict=True))
    return [
        mix_seasons(fits[own.seasons[0]], fits[own.seasons[1]], own.used) if own.seasons else fits[own]
        for own in samples
    ]


def _fit_with_additions(sample: GaugeSample, member: type[Distribution], estimator: str) -> Fit | None:
    """None where the used values are all that the fit needs."""
    values, choices = sample.used.discharge_m3s, sample.choices
    if sample.peaks:
        return fit_excesses(sample.peaks, choices.counts or "poisson", member, estimator)
    if sample.chronicle:
        return fit_chronicle(values, sample.chronicle, member, estimator, choices.historical_method)
    if sample.extension:
        return fit_extended(sample.extension, member, estimator)
    return fit_sections(values, choices.kinks_m3s, member) if choices.kinks_m3s else None


def _why_no_floods(fit: Fit, options: FloodOptions) -> InputError | None:
    if fit.problem:
        return InputError(fit.problem)
    try:
        replace(options, interval="none").floods_of(fit)
    except InputError as error:
        return error
    return None


def record_warnings(record: AnnualMaxima) -> dict[str, str]:
    """What a user should know about a record that can be fitted, by flag word."""
    found = {}
    trend, jump = mann_kendall(record), pettitt(record)
    if trend.p_value < FLAG_SIGNIFICANCE:
        direction = "rise" if trend.statistic > 0 else "fall"
        found["trend"] = f"the maxima {direction} over time (Mann-Kendall, p = {trend.p_value:.1g})"
    if jump.p_value < FLAG_SIGNIFICANCE:
        found["jump"] = f"the maxima change their level before {jump.year} (Pettitt, p = {jump.p_value:.1g})"
    outliers = find_outliers(record, significance=FLAG_SIGNIFICANCE)
    for side, mask in (("high", outliers.high), ("low", outliers.low)):
        if mask.any():
            found[f"{side}_outlier"] = f"the fit includes {side} outliers, in {some_of(record.years[mask])}"
    if record.kind == "mean":
        found["means_not_peaks"] = "the maxima are those of means, so the true peaks are higher"
    return found


def fit_warnings(fit: Fit, design: DesignFloods | None = None) -> dict[str, str]:
    """What a user should know about a fit that exists, by flag word."""
    found = {}
    bound = fit.distribution.quantile(1.0)
    if (above := np.unique(fit.values[fit.values > bound])).size:
        found["flood_above_bound"] = (
            f"its upper bound of {bound:.4g} m³/s lies below floods that occurred "
            f"({some_of((f'{value:g}' for value in above[::-1]), 3)})"
        )
    if isinstance(fit.distribution, Wakeby) and fit.distribution.is_pareto:
        found["pareto_fallback"] = "no Wakeby distribution has these L-moments, so it is a generalized Pareto"
    if isinstance(fit, JointFit) and fit.is_at_limit:
        found["shape_at_limit"] = "the sources push the shape to its limit; try another distribution"
    if design and (text := nonpositive_floods(design)):
        found["negative_flood"] = text
    if design and design.conflicts:
        found["sources_disagree"] = (
            f"{'; '.join(design.conflicts)}; the interval covers both, but check which is wrong"
        )
    if design and design.failed_share > _TOLERATED_FAILURES:
        found["unstable_fit"] = (
            f"{design.failed_share:.0%} of the bootstrap's samples have no fit, so the interval is "
            + ("left empty" if np.isnan(design.upper_m3s).all() else "doubtful")
        )
    return found


def change_of_unit(record: AnnualMaxima) -> str:
    """Why the record's early and late years cannot be one sample. Empty for any other record."""
    record = record.take(record.discharge_m3s > 0)
    floods, ends = record.discharge_m3s, np.arange(len(record))
    ends = ends[(ends >= _FEWEST_YEARS_OF_A_UNIT) & (ends <= len(record) - _FEWEST_YEARS_OF_A_UNIT)]
    for logs in (np.log(floods), -np.log(floods)):
        gap = np.minimum.accumulate(logs[::-1])[::-1][ends] - np.maximum.accumulate(logs)[ends - 1]
        for end in ends[gap > np.log(2)]:
            early, late = np.median(floods[:end]), np.median(floods[end:])
            if max(early / late, late / early) > _STEP_OF_UNITS:
                return (
                    f"the floods are about {early:.3g} m³/s before {record.years[end]} and {late:.3g} from "
                    "then on, as after a change of unit; correct them, or choose a period"
                )
    return ""
