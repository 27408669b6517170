"""From a gauge's record and what was chosen for it to the sample that is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb

import numpy as np

from regional._errors import InputError, some_of
from regional.atsite._checks import detrend, linear_trend, treat_outliers
from regional.atsite._choices import GaugeChoices
from regional.atsite._corrections import Change, Corrections
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.catalogue import FAMILIES, estimator_named
from regional.atsite._evidence import OutsideEstimate
from regional.atsite._fit import choose, obstacle
from regional.atsite._historical_fit import historical_method
from regional.atsite._history import Chronicle, History, chronicle_of
from regional.atsite._neighbours import Extension, extend_record, extended_from
from regional.atsite._partial_series import EXCESS_FAMILIES, PartialSeries, RCurve, independent_peaks
from regional.atsite._records import SUMMER, AnnualMaxima, DischargeSeries, annual_maxima, seasonal_maxima

Model = tuple[type[Distribution], str]
"""A family and an estimator."""

_ALL = "all"
_LEAST_CHANCE = 0.001
_NO_CORRECTIONS = Corrections()


@dataclass(frozen=True, eq=False)
class GaugeSample:
    """A gauge's maxima as `observed` in the period, and as `used` after the treatment that `notes` describe.

    The fits also rest on any `chronicle`, `extension` or `evidence`. With `seasons` or `peaks`, they rest on
    those. Single years are as the `corrections` have them, in `observed` too.
    """

    choices: GaugeChoices
    observed: AnnualMaxima
    used: AnnualMaxima
    notes: tuple[str, ...] = ()
    is_detrended: bool = False
    chronicle: Chronicle | None = None
    extension: Extension | None = None
    seasons: tuple["GaugeSample", ...] = ()
    peaks: PartialSeries | None = None
    r_curve: RCurve | None = None
    evidence: tuple[OutsideEstimate, ...] = ()
    corrections: Corrections = _NO_CORRECTIONS

    @property
    def gauge_id(self) -> str:
        return self.used.gauge_id

    def with_evidence(self, estimates: Sequence[OutsideEstimate]) -> "GaugeSample":
        """The sample with these outside estimates, and no others."""
        sample = replace(self, evidence=tuple(estimates))
        if sample.is_joint and self.chronicle and self.choices.historical_method == "weighting":
            cause = "Historical floods join an extension or outside estimates by likelihood, not by weighting"
            raise InputError(cause, "Choose the historical method 'likelihood'.")
        return sample

    @property
    def knows_more(self) -> bool:
        """Whether the fits rest on more than the annual maxima."""
        return bool(self.chronicle or self.extension or self.evidence or self.seasons or self.peaks)

    @property
    def is_joint(self) -> bool:
        """Whether the sources can come together only in one likelihood."""
        return bool(self.evidence or (self.chronicle and self.extension))

    @property
    def at_ends_of_errors(self) -> list[tuple["GaugeSample", "GaugeSample"]]:
        """For each known error of the record, the sample at the lower and at the upper end of its range."""
        return [(self._changed(low), self._changed(high)) for low, high in self.corrections.ranges]

    def _changed(self, change: Change) -> "GaugeSample":
        # Errors are those of the floods as they were measured, before any treatment.
        measured = self.observed.discharge_m3s[np.isin(self.observed.years, self.used.years)]
        moved = self.used.discharge_m3s + change(self.used.years, measured) - measured
        used = replace(self.used, discharge_m3s=np.maximum(moved, 0))
        extension, peaks = self.extension, self.peaks
        if extension:
            extension = replace(extension, observed=used, extended=extended_from(used, extension.neighbour))
        if peaks:
            floods = change(
                np.append(peaks.event_years, 0), np.append(peaks.discharge_m3s, peaks.threshold_m3s)
            )
            peaks = replace(peaks, discharge_m3s=floods[:-1], threshold_m3s=float(floods[-1]))
        seasons = tuple(season._changed(change) for season in self.seasons)
        return replace(
            self, used=used, extension=extension, peaks=peaks, seasons=seasons, corrections=_NO_CORRECTIONS
        )

    @property
    def needs_likelihood(self) -> bool:
        """Whether only the estimator `ml` can fit this sample."""
        by_likelihood = self.chronicle is not None and self.choices.historical_method == "likelihood"
        return by_likelihood or self.is_joint or bool(self.choices.kinks_m3s)

    def chosen_models(self, distributions: Sequence[str] = (), estimators: Sequence[str] = ()) -> list[Model]:
        """The model of the gauge's choices, or those that these names pick instead. `all` picks every one."""
        is_usual = "distribution" not in self.choices.model_fields_set
        names = distributions or ["gpa" if self.peaks and is_usual else self.choices.distribution]
        members = self._families(names)
        if not (estimators := estimators or list(filter(None, [self.choices.estimator]))):
            return self._accepted([(member, self.usual_estimator(member)) for member in members])
        models = self.allowed_models(names, estimators)
        if not models:
            # Say what is wrong with the first.
            members[0]._require(estimator_named(estimators[0]))
        return models

    def allowed_models(self, distributions: Sequence[str], estimators: Sequence[str]) -> list[Model]:
        """Every model that the names allow; no name allows all."""
        named = {estimator_named(name) for name in estimators if name != _ALL}
        return self._accepted(
            [
                (member, estimator)
                for member in self._families(distributions or [_ALL])
                for estimator in member.estimators
                if estimator in named or _ALL in estimators or not estimators
            ]
        )

    def _families(self, names: Sequence[str]) -> list[type[Distribution]]:
        families = EXCESS_FAMILIES if self.peaks else FAMILIES
        members = [choose(name, None, families)[0] for name in names if name != _ALL]
        return list(families.values()) if _ALL in names else list(dict.fromkeys(members))

    def usual_estimator(self, member: type[Distribution]) -> str:
        """The one that is taken unless another is chosen."""
        with_history = self.chronicle and self.choices.historical_method != "weighting"
        prefers_likelihood = (with_history or self.needs_likelihood) and "ml" in member.estimators
        return "ml" if prefers_likelihood else next(iter(member.estimators))

    def _accepted(self, models: list[Model]) -> list[Model]:
        """The models whose estimator suits the sample. It is an error if none does."""
        accepted = [model for model in models if model[1] == "ml" or not self.needs_likelihood]
        if self.is_joint:
            # One of Rossi's components can vanish at no cost in likelihood, so its posterior is improper.
            accepted = [model for model in accepted if model[0].name != "rossi"]
        if models and not accepted:
            if self.is_joint:
                sources = "Outside estimates" if self.evidence else "Historical floods with an extension"
                member, estimator = models[0]
                if "ml" not in member.estimators or member.name == "rossi":
                    raise InputError(
                        f"{sources} do not suit the {member.title} distribution", "Choose another."
                    )
                raise InputError(f"{sources} need the estimator 'ml', not '{estimator}'", "Choose 'ml'.")
            if self.chronicle:
                historical_method(self.choices.historical_method, models[0][1])
            raise InputError(f"A piecewise fit needs the estimator 'ml', not '{models[0][1]}'")
        return accepted


def gauge_sample(
    source: AnnualMaxima | DischargeSeries,
    choices: GaugeChoices,
    *,
    history: History | None = None,
    neighbour: AnnualMaxima | None = None,
    evidence: Sequence[OutsideEstimate] = (),
    corrections: Corrections = _NO_CORRECTIONS,
    annual: AnnualMaxima | None = None,
) -> GaugeSample:
    """Take the chosen series from a gauge's values and treat it. `neighbour` is the record of `extend_from`.

    Beside seasons or peaks, the `annual` maxima are taken from the source unless they are given.
    Raises `InputError` if the choices do not suit the record. One that cannot be fitted is left untreated.
    """
    choices.check_series(with_history=history is not None)
    choices.check_additions(with_history=history is not None, with_neighbour=neighbour is not None)
    if corrections.years and choices.series in ("mixture", "partial"):
        cause = "Single years can be corrected in neither a mixture nor a partial series"
        raise InputError(cause, "Correct the dated values in their file.")
    whole, *parts = chosen_maxima(source, choices)
    sample = _treated(annual or whole, choices, history, neighbour, corrections)
    seasons = [_treated(part, choices, None, None, _NO_CORRECTIONS) for part in parts]
    if not obstacle(sample.used.discharge_m3s):
        sample = sample.with_evidence(evidence)
    if choices.series != "partial" or isinstance(source, AnnualMaxima) or obstacle(sample.used.discharge_m3s):
        return replace(sample, seasons=tuple(seasons))
    peaks = independent_peaks(
        source, year_start=choices.year_start or 1, min_coverage=choices.min_coverage, period=choices.period
    )
    curve = peaks.r_curve()
    if (threshold := curve.poisson_threshold_m3s() if choices.r_curve else choices.threshold_m3s) is not None:
        peaks = peaks.above(threshold)
    else:
        peaks = peaks.largest() if choices.events_per_year is None else peaks.largest(choices.events_per_year)
    return replace(sample, peaks=peaks, r_curve=curve)


def chosen_maxima(source: AnnualMaxima | DischargeSeries, choices: GaugeChoices) -> list[AnnualMaxima]:
    """The maxima of the chosen series or, for a mixture, the annual ones and then those of both seasons."""
    if isinstance(source, AnnualMaxima):
        if choices.series != "annual":
            cause = f"The series '{choices.series}' needs dated values, but the file has only annual maxima"
            raise InputError(cause, "Give a table with gauge_id, date and discharge_m3s.")
        return [source]
    coverage, months = choices.min_coverage, choices.summer or SUMMER
    if choices.series in ("annual", "partial"):
        return [annual_maxima(source, year_start=choices.year_start or 1, min_coverage=coverage)]
    summer, winter = seasonal_maxima(source, summer=months, min_coverage=coverage)
    if choices.series == "mixture":
        return [annual_maxima(source, year_start=months[1] % 12 + 1, min_coverage=coverage), summer, winter]
    return [summer if choices.series == "summer" else winter]


def _treated(
    record: AnnualMaxima,
    choices: GaugeChoices,
    history: History | None,
    neighbour: AnnualMaxima | None,
    corrections: Corrections,
) -> GaugeSample:
    read, observed = (
        own.between(*choices.period) if choices.period else own
        for own in (record, corrections.applied_to(record))
    )
    notes = corrections.notes(read)
    if obstacle(observed.discharge_m3s):
        return GaugeSample(choices, observed, observed, tuple(notes), corrections=corrections)
    if choices.trend_period:
        # Refuses a period with too few years.
        linear_trend(observed.between(*choices.trend_period))
    used = treat_outliers(observed, choices.outliers, significance=choices.significance)
    if used is not observed:
        before = observed.discharge_m3s[np.isin(observed.years, used.years)]
        if (changed := np.setdiff1d(observed.years, used.years[used.discharge_m3s == before])).size:
            notes.append(f"the outliers of {some_of(changed)} were {choices.outliers}d")
    if choices.detrend != "no":
        used = detrend(used, choices.detrend, period=choices.trend_period)
        notes.append(f"the values were moved to the level of the trend's {choices.detrend}")
    chronicle = extension = None
    if history:
        # Gauged years that are dropped, or outside the period, must not pass for years without a large flood.
        retold = {own.year for own in corrections.years if own.drop} & {own.year for own in history.floods}
        chronicle = chronicle_of(history, record.take(~np.isin(record.years, list(retold))))
        notes += _assumptions(history, chronicle) + _low_thresholds(chronicle, used)
    if neighbour is not None:
        if chronicle:
            # The chronicle does not count those years either.
            neighbour = neighbour.take(~np.isin(neighbour.years, np.setdiff1d(record.years, used.years)))
        extension = extend_record(used, neighbour)
        notes.append(
            f"{len(extension.extended) - len(used)} years were estimated from gauge "
            f"{neighbour.gauge_id} (correlation {extension.correlation:.2f})"
        )
    return GaugeSample(
        choices,
        observed,
        used,
        tuple(notes),
        choices.detrend != "no",
        chronicle,
        extension,
        corrections=corrections,
    )


def _assumptions(history: History, chronicle: Chronicle) -> list[str]:
    if not history.thresholds:
        assumed = chronicle.periods[0]
        return [
            f"with no threshold given, every flood of {assumed.threshold_m3s:g} m³/s or more from "
            f"{assumed.start_year} to {assumed.end_year} is taken to be known"
        ]
    years = np.array([flood.year for flood in chronicle.floods])
    if (small := years[chronicle.sizes_m3s < chronicle.seen_from_m3s]).size:
        return [
            f"the historical floods of {some_of(small)} lie below their threshold; "
            "the likelihood uses them as given, and weighting counts them among the years below it"
        ]
    return []


def _low_thresholds(chronicle: Chronicle, record: AnnualMaxima) -> list[str]:
    """Periods with far fewer floods than the record has above their threshold, by Fisher's exact test."""
    notes = []
    for number, (period, years) in enumerate(zip(chronicle.periods, chronicle.ungauged_years, strict=True)):
        known = chronicle.period_of_flood.count(number)
        gauged = int(np.count_nonzero(record.discharge_m3s >= period.threshold_m3s))
        floods = known + gauged
        ways = sum(comb(years, few) * comb(len(record), floods - few) for few in range(known + 1))
        if ways / comb(years + len(record), floods) < _LEAST_CHANCE:
            notes.append(
                f"the threshold of {period.threshold_m3s:g} m³/s was reached in {gauged} of {len(record)} "
                f"gauged years, but in {known} of the {years} from {period.start_year} to {period.end_year}; "
                "if floods are missing there, it is too low, and so are the design floods"
            )
    return notes
