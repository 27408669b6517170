"""From the files of `regional fit` to each gauge's analysis, with a warning for all that is doubtful."""

from dataclasses import dataclass
from pathlib import Path

from regional._errors import InputError, some_of, suggest, warn
from regional.atsite import (
    AnnualMaxima,
    Corrections,
    Criterion,
    DischargeSeries,
    FloodOptions,
    GaugeAnalysis,
    GaugeChoices,
    GaugeSample,
    History,
    analyse,
    change_of_unit,
    chosen_maxima,
    fit_warnings,
    gauge_sample,
    obstacle,
    plotting_positions,
    record_warnings,
)
from regional.formats import (
    GaugeData,
    MaximaOptions,
    RecordError,
    gauge_record,
    gauge_series,
    maxima_in,
    read_histories,
    readings_by_gauge,
    sound_readings,
)
from regional.workflows._fit.evidence import GradexRequest, gradex_at, listed_estimates

RETURN_PERIODS = (2.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0, 200.0, 300.0, 500.0, 1000.0)
_Source = AnnualMaxima | DischargeSeries


@dataclass(frozen=True, kw_only=True)
class FitRequest:
    """What `regional fit` is asked for. The `choices` hold for every gauge.

    `corrections` and `gradex` are about a single one.

    Unless `with_rivals`, only the chosen fits are made. The fields after it shape only what is shown.
    """

    reading: MaximaOptions
    choices: GaugeChoices
    floods: FloodOptions
    gauges: tuple[str, ...]
    distributions: tuple[str, ...]
    estimators: tuple[str, ...]
    historical_floods: Path | None
    perception_thresholds: Path | None
    evidence: Path | None
    corrections: Corrections
    gradex: GradexRequest | None
    with_rivals: bool

    rank_by: Criterion
    top: int | None
    plotting_position: str
    max_skewness: float | None
    multiples: tuple[float, ...]
    lifetime_years: int | None

    def __post_init__(self) -> None:
        plotting_positions(1, self.plotting_position)  # Refuses an unknown name.
        self.choices.check_series(
            with_history=bool(self.historical_floods or self.perception_thresholds), as_options=True
        )


def analyse_gauges(content: GaugeData, request: FitRequest) -> list[GaugeAnalysis]:
    """Analyse each gauge. One that fails is a warning; it is an error only if no gauge gives any floods."""
    samples, errors = gauge_samples(content, request)
    analyses = analyse(
        samples,
        request.floods,
        distributions=request.distributions,
        estimators=request.estimators,
        with_rivals=request.with_rivals,
    )
    errors += [at_gauge(error, own.sample.gauge_id) for own in analyses for error in own.errors]
    nothing = not any(analysis.results for analysis in analyses)
    if nothing and len(errors) == 1:
        raise errors[0]
    for error in errors:
        warn(error.cause, error.remedy, file=error.file, place=error.place)
    if nothing:
        raise InputError("No gauge could be fitted", "The warnings above give the reasons.")
    for analysis in analyses:
        _warn_about_gauge(analysis)
    _warn_about_floods(analyses, request.floods.interval)
    return analyses


def gauge_samples(content: GaugeData, request: FitRequest) -> tuple[list[GaugeSample], list[InputError]]:
    """The gauges that can be fitted, and the reason for each of the others."""
    known, choices = list(readings_by_gauge(content)), request.choices
    if not known:
        raise InputError(
            "The files describe gauges, but hold no discharges", "Add the files of their floods."
        )
    for gauge in (*request.gauges, *([choices.extend_from] if choices.extend_from else [])):
        if gauge not in known:
            raise InputError(f"The files have no gauge '{gauge}'", suggest(gauge, known))
    fitted = list(dict.fromkeys(request.gauges or known))
    if len(fitted) > 1 and (request.gradex or request.corrections.rating or request.corrections.years):
        cause = f"A rating, single years and GRADEX are about one gauge, but {len(fitted)} would be fitted"
        raise InputError(cause, "Choose it with --gauge.")
    evidence = {}
    if request.evidence:
        spelling = request.reading.for_other_tables
        evidence = listed_estimates(request.evidence, known, fitted, request.floods.confidence, spelling)
    sources, refused, histories = _read(content, request)
    histories |= read_histories(
        request.historical_floods, request.perception_thresholds, request.reading.for_other_tables
    )
    if choices.historical_method and not histories:
        raise InputError(
            "--historical-method needs historical floods",
            "Give --historical-floods, --perception-thresholds or an .hqx file with history.",
        )
    if strangers := [gauge for gauge in histories if gauge not in known]:
        warn(
            f"the history of gauge {some_of(strangers)} is not used, as the files have no such gauge",
            suggest(strangers[0], known),
        )
    if choices.extend_from in refused:
        raise refused[choices.extend_from]
    neighbour = chosen_maxima(sources[choices.extend_from], choices)[0] if choices.extend_from else None

    samples, errors = [], []
    for gauge in fitted:
        try:
            if gauge in refused:
                raise refused[gauge]
            other = None if gauge == choices.extend_from else neighbour
            sample = gauge_sample(
                sources[gauge],
                choices,
                history=histories.get(gauge),
                neighbour=other,
                evidence=evidence.get(gauge, ()),
                corrections=request.corrections,
            )
            for part in (sample, *sample.seasons):
                if why := obstacle(part.used.discharge_m3s) or change_of_unit(part.observed):
                    raise InputError(
                        "from {} to {} {}".format(*choices.period, why) if choices.period else why
                    )
            if request.gradex:
                estimate = gradex_at(sample, request.gradex, content, request.floods, request.distributions)
                sample = sample.with_evidence([*sample.evidence, estimate])
            samples.append(sample)
        except InputError as error:
            errors.append(at_gauge(error, gauge))
    return samples, errors


def _read(
    content: GaugeData, request: FitRequest
) -> tuple[dict[str, _Source], dict[str, InputError], dict[str, History]]:
    """Each gauge's annual maxima or, for another series, its dated values."""
    options = request.reading
    if content.ignores(options.year_start):
        raise InputError(
            "the years are already given", "Leave out --year-start.", file=content.readings[0].file
        )
    if request.gauges:
        wanted = {*request.gauges, request.choices.extend_from}
        content = GaugeData(content.stations, [part for part in content.readings if part.gauge_id in wanted])
    sources: dict[str, _Source] = {}
    reasons, histories = {}, {}
    if request.choices.series == "annual":
        maxima = maxima_in(content, options)
        sources, histories = dict(maxima.records), maxima.histories
        reasons = {gauge: why for gauge, (_, why) in maxima.refused.items()}
    else:
        for gauge, parts in sound_readings(content, options).items():
            try:
                sources[gauge] = gauge_series(parts, options) or gauge_record(parts, options)[0]
            except RecordError as error:
                reasons[gauge] = error.cause
    return sources, {gauge: InputError(f"the record {why}") for gauge, why in reasons.items()}, histories


def at_gauge(error: InputError, gauge: str) -> InputError:
    """The same error, placed at a gauge."""
    return InputError(
        error.cause, error.remedy, file=error.file, place=(error.file and error.place) or f"gauge {gauge}"
    )


def _warn_about_floods(analyses: list[GaugeAnalysis], interval: str) -> None:
    beyond: dict[str, None] = {}
    replaced: dict[str, None] = {}
    for analysis in analyses:
        for fit, floods in analysis.results:
            if floods.is_extrapolated.any():
                beyond[f"{analysis.sample.gauge_id} (beyond {fit.extrapolated_from:g} years)"] = None
            # The default stands for the best kind that a fit has.
            if interval not in ("fiducial", floods.interval):
                replaced[f"{fit.name} by {fit.estimator} ({floods.interval} instead)"] = None
    if beyond:
        warn(f"floods are extrapolated past three times the record's length at gauge {some_of(beyond, 4)}")
    if replaced:
        warn(f"there is no {interval} interval for {some_of(replaced, 4)}")


def _warn_about_gauge(analysis: GaugeAnalysis) -> None:
    sample, place = analysis.sample, f"gauge {analysis.sample.gauge_id}"
    notes = [*sample.notes, *record_warnings(sample.used).values()]
    for word, season in zip(("summer", "winter"), sample.seasons, strict=False):
        notes += [f"in {word} {note}" for note in season.notes]
    if sample.peaks and sample.choices.counts != "negative-binomial" and sample.peaks.is_clustered:
        notes.append(
            "the number of floods a year varies more than Poisson counts do; try --counts negative-binomial"
        )
    for note in notes:
        warn(note, place=place)
    for fit, floods in analysis.results:
        for note in fit_warnings(fit, floods).values():
            warn(note, place=f"{place}, {fit.name} by {fit.estimator}")
