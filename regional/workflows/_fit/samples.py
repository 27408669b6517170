"""From the files of `regional fit` to the series that are fitted."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from regional._errors import InputError, some_of, suggest, warn
from regional.atsite import (
    AnnualMaxima,
    Counts,
    DischargeSeries,
    GaugeSample,
    History,
    Prepared,
    Treatment,
    annual_maxima,
    change_of_unit,
    independent_peaks,
    obstacle,
    prepare,
    seasonal_maxima,
)
from regional.formats import (
    Content,
    MaximaOptions,
    RecordError,
    by_gauge,
    gauge_record,
    gauge_series,
    maxima_in,
    read_histories,
    sound_readings,
)

SeriesKind = Literal["annual", "summer", "winter", "mixture", "partial"]
_Source = AnnualMaxima | DischargeSeries


@dataclass(frozen=True, kw_only=True)
class SeriesChoice:
    """Which gauges, and which series of each. A partial series has one way to its threshold."""

    gauges: tuple[str, ...] = ()
    series: SeriesKind = "annual"
    reading: MaximaOptions = field(default_factory=MaximaOptions)
    summer: tuple[int, int] | None = None
    threshold_m3s: float | None = None
    events_per_year: float | None = None
    r_curve: bool = False
    counts: Counts | None = None
    treatment: Treatment = field(default_factory=Treatment)
    historical_floods: Path | None = None
    perception_thresholds: Path | None = None
    extend_from: str | None = None

    def __post_init__(self) -> None:
        ways = (self.threshold_m3s is not None) + (self.events_per_year is not None) + self.r_curve
        history, treatment = self.historical_floods or self.perception_thresholds, self.treatment
        added = history or self.extend_from or treatment.kinks_m3s
        seasonal, partial = self.series in ("summer", "winter", "mixture"), self.series == "partial"
        conflicts = {
            "Give only one of --threshold-m3s, --events-per-year and --r-curve": ways > 1,
            "A threshold and counts need --series partial": (ways or self.counts) and not partial,
            "--summer needs --series summer, winter or mixture": self.summer and not seasonal,
            "Seasons are set by --summer, not by --year-start": self.reading.year_start and seasonal,
            "History, an extension and kinks suit neither a mixture nor a partial series": (
                added and (partial or self.series == "mixture")
            ),
            "Outliers and trends cannot be treated in a partial series": (
                partial and (treatment.outliers != "keep" or treatment.detrend)
            ),
        }
        for cause, applies in conflicts.items():
            if applies:
                raise InputError(cause)


def read_subjects(content: Content, choice: SeriesChoice) -> tuple[list[GaugeSample], dict[str, InputError]]:
    """The gauges that can be fitted, and the reason for each of the others."""
    known = list(by_gauge(content))
    if not known:
        raise InputError(
            "The files describe gauges, but hold no discharges", "Add the files of their floods."
        )
    for gauge in (*choice.gauges, *([choice.extend_from] if choice.extend_from else [])):
        if gauge not in known:
            raise InputError(f"The files have no gauge '{gauge}'", suggest(gauge, known))
    sources, refused, histories = _read(content, choice)
    histories |= read_histories(
        choice.historical_floods, choice.perception_thresholds, choice.reading.for_other_tables
    )
    if choice.treatment.historical_method and not histories:
        raise InputError(
            "--historical-method needs historical floods",
            "Give --historical-floods, --perception-thresholds or an .hqx file with history.",
        )
    if strangers := [gauge for gauge in histories if gauge not in known]:
        warn(
            f"the history of gauge {some_of(strangers)} is not used, as the files have no such gauge",
            suggest(strangers[0], known),
        )
    if choice.extend_from in refused:
        raise refused[choice.extend_from]
    neighbour = _maxima(sources[choice.extend_from], choice)[0] if choice.extend_from else None

    subjects, failures = [], {}
    for gauge in dict.fromkeys(choice.gauges or known):
        try:
            if gauge in refused:
                raise refused[gauge]
            other = None if gauge == choice.extend_from else neighbour
            subjects.append(_subject(sources[gauge], choice, histories.get(gauge), other))
        except InputError as error:
            failures[gauge] = InputError(error.cause, error.remedy, file=error.file, place=f"gauge {gauge}")
    return subjects, failures


def _read(
    content: Content, choice: SeriesChoice
) -> tuple[dict[str, _Source], dict[str, InputError], dict[str, History]]:
    """Each gauge's annual maxima or, for another series, its dated values."""
    options = choice.reading
    if content.ignores(options.year_start):
        raise InputError(
            "the years are already given", "Leave out --year-start.", file=content.readings[0].file
        )
    if choice.gauges:
        wanted = {*choice.gauges, choice.extend_from}
        content = Content(content.stations, [part for part in content.readings if part.gauge_id in wanted])
    sources: dict[str, _Source] = {}
    reasons, histories = {}, {}
    if choice.series == "annual":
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


def _maxima(source: _Source, choice: SeriesChoice) -> list[AnnualMaxima]:
    """The series to fit or, for a mixture, the annual one and then both seasons."""
    if isinstance(source, AnnualMaxima):
        if choice.series != "annual":
            cause = f"--series {choice.series} needs dated values, but the file has only annual maxima"
            raise InputError(cause, "Give a table with gauge_id, date and discharge_m3s.")
        return [source]
    if choice.series in ("annual", "partial"):
        return [
            annual_maxima(
                source, year_start=choice.reading.year_start or 1, min_coverage=choice.reading.min_coverage
            )
        ]
    months = choice.summer or (5, 10)
    summer, winter = seasonal_maxima(source, summer=months, min_coverage=choice.reading.min_coverage)
    if choice.series == "mixture":
        year = annual_maxima(source, year_start=months[1] % 12 + 1, min_coverage=choice.reading.min_coverage)
        return [year, summer, winter]
    return [summer if choice.series == "summer" else winter]


def _subject(
    source: _Source, choice: SeriesChoice, history: History | None, neighbour: AnnualMaxima | None
) -> GaugeSample:
    treatment = replace(choice.treatment, history=history, neighbour=neighbour)
    annual, *seasons = (_usable(prepare(record, treatment)) for record in _maxima(source, choice))
    if seasons:
        return GaugeSample(annual, seasons=(seasons[0], seasons[1]))
    if choice.series != "partial" or isinstance(source, AnnualMaxima):
        return GaugeSample(annual)
    peaks = independent_peaks(
        source,
        year_start=choice.reading.year_start or 1,
        min_coverage=choice.reading.min_coverage,
        period=treatment.period,
    )
    curve = peaks.r_curve()
    if choice.threshold_m3s is not None or choice.r_curve:
        peaks = peaks.above(
            curve.poisson_threshold_m3s() if choice.threshold_m3s is None else choice.threshold_m3s
        )
    else:
        peaks = peaks.largest() if choice.events_per_year is None else peaks.largest(choice.events_per_year)
    return GaugeSample(annual, peaks=peaks, counts=choice.counts or "poisson", r_curve=curve)


def _usable(gauge: Prepared) -> Prepared:
    if why := obstacle(gauge.used.discharge_m3s) or change_of_unit(gauge.observed):
        period = gauge.treatment.period
        raise InputError(f"from {period[0]} to {period[1]} {why}" if period else why)
    return gauge
