"""The work of `regional fit`."""

from dataclasses import dataclass
from typing import Any

from regional._errors import InputError, some_of, warn
from regional.atsite import (
    Criterion,
    DesignFloods,
    Fit,
    GaugeAnalysis,
    GaugeSample,
    IntervalKind,
    check_interval,
    doubts_about_fit,
    doubts_about_record,
    fit_subjects,
    rank,
    screen,
    unjudged_floods,
)
from regional.formats import Content
from regional.workflows._fit.samples import SeriesChoice, read_subjects

RETURN_PERIODS = (2.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0, 200.0, 300.0, 500.0, 1000.0)


@dataclass(frozen=True, kw_only=True)
class FitChoice:
    """Which fits, floods and intervals are wanted. With no `rank_by`, only the chosen fits are made."""

    distributions: tuple[str, ...] = ()
    estimators: tuple[str, ...] = ()
    rank_by: Criterion | None = "dvwk"
    return_periods: tuple[float, ...] = RETURN_PERIODS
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

    @property
    def interval_options(self) -> dict[str, Any]:
        """The options of `Fit.design_floods` that set the interval."""
        return {name: getattr(self, name) for name in ("confidence", "interval", "repetitions", "seed")}


def analyse_gauges(content: Content, series: SeriesChoice, choice: FitChoice) -> list[GaugeAnalysis]:
    """Analyse each gauge. One that fails is a warning; it is an error only if no gauge gives any floods."""
    subjects, refused = read_subjects(content, series)
    errors = list(refused.values())
    names = choice.distributions, choice.estimators
    chosen = {subject: subject.chosen_models(*names) for subject in subjects}
    fits = fit_subjects(
        {s: chosen[s] + (s.ranked_models(*names) if choice.rank_by else []) for s in subjects}
    )

    results: dict[GaugeSample, list[tuple[Fit, DesignFloods]]] = {subject: [] for subject in subjects}
    # Records of one length share their simulations, which are kept only for a while.
    for model in dict.fromkeys(model for models in chosen.values() for model in models):
        for subject in sorted((s for s in subjects if model in chosen[s]), key=lambda s: len(s.annual.used)):
            try:
                results[subject].append((fits[subject][model], _design_floods(fits[subject][model], choice)))
            except InputError as error:
                errors.append(InputError(error.cause, error.remedy, place=f"gauge {subject.gauge_id}"))
    analyses = [
        GaugeAnalysis(s, screen(s.annual), rank(list(fits[s].values()), choice.rank_by or "dvwk"), results[s])
        for s in subjects
    ]
    _report(errors, analyses, choice)
    return analyses


def _design_floods(fit: Fit, choice: FitChoice) -> DesignFloods:
    if fit.problem:
        raise InputError(fit.problem)
    return unjudged_floods(
        fit,
        choice.return_periods,
        small_return_periods=choice.small_return_periods,
        **choice.interval_options,
    )


def _report(errors: list[InputError], analyses: list[GaugeAnalysis], choice: FitChoice) -> None:
    nothing = not any(analysis.results for analysis in analyses)
    if nothing and len(errors) == 1:
        raise errors[0]
    for error in errors:
        warn(error.cause, error.remedy, file=error.file, place=error.place)
    if nothing:
        raise InputError("No gauge could be fitted", "The warnings above give the reasons.")
    for analysis in analyses:
        _warn_of_doubts(analysis)
    beyond: dict[str, None] = {}
    replaced: dict[str, None] = {}
    for analysis in analyses:
        for fit, floods in analysis.results:
            if floods.is_extrapolated.any():
                beyond[f"{analysis.subject.gauge_id} (beyond {fit.extrapolated_from:g} years)"] = None
            # The default stands for the best kind that a fit has.
            if choice.interval not in ("fiducial", floods.interval):
                replaced[f"{fit.name} by {fit.estimator} ({floods.interval} instead)"] = None
    if beyond:
        warn(f"floods are extrapolated past three times the record's length at gauge {some_of(beyond, 4)}")
    if replaced:
        warn(f"there is no {choice.interval} interval for {some_of(replaced, 4)}")


def _warn_of_doubts(analysis: GaugeAnalysis) -> None:
    subject, place = analysis.subject, f"gauge {analysis.subject.gauge_id}"
    notes = [*subject.annual.notes, *doubts_about_record(subject.annual.used).values()]
    for word, season in zip(("summer", "winter"), subject.seasons or (), strict=False):
        notes += [f"in {word} {note}" for note in season.notes]
    if subject.peaks and subject.counts == "poisson" and subject.peaks.is_clustered:
        notes.append(
            "the number of floods a year varies more than Poisson counts do; try --counts negative-binomial"
        )
    for note in notes:
        warn(note, place=place)
    for fit, floods in analysis.results:
        for doubt in doubts_about_fit(fit, floods).values():
            warn(doubt, place=f"{place}, {fit.name} by {fit.estimator}")
