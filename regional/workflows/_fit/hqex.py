"""The folder of HQ-EX's files that `regional fit --hqex` writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from regional._errors import some_of, warn
from regional._runtime import staged
from regional.atsite import (
    HQEX_ESTIMATORS,
    HQEX_FAMILIES,
    DesignFloods,
    Fit,
    GaugeAnalysis,
    Model,
    Prepared,
    SeasonalFit,
    family,
    fit_prepared,
    goodness_of_fit,
    kleeberg_schumann,
    moment_table,
    nonpositive_floods,
    sample_moments,
    unjudged_floods,
)
from regional.formats import (
    HQEX_SUFFIXES,
    HqexSample,
    Station,
    distinct_stems,
    hqx_lines,
    mox_lines,
    prx_lines,
    save_lines,
    stmx_lines,
    stx_lines,
    vix_lines,
)
from regional.workflows._fit.analysis import FitChoice

_SERIES_NAMES = {"summer": "Sommer", "winter": "Winter"}
_USUAL_MAX_SKEWNESS = 4.0
_MODELS: list[Model] = [
    (family(name), estimator)
    for name in HQEX_FAMILIES.values()
    for estimator in HQEX_ESTIMATORS.values()
    if estimator in family(name).estimators and (name, estimator) != ("lp3", "lmom")
]
_Results = Sequence[tuple[Fit, DesignFloods]]


def write_hqex_folder(
    analyses: Sequence[GaugeAnalysis],
    stations: Sequence[Station],
    choice: FitChoice,
    folder: Path,
    *,
    series: str,
    max_skewness: float | None,
) -> None:
    """Write each gauge's files in place of those from an earlier call."""
    by_id = {station.gauge_id: station for station in stations}
    stems = distinct_stems([analysis.subject.gauge_id for analysis in analyses])
    with staged(
        folder, [f"{stem}.{suffix}" for stem in stems for suffix in HQEX_SUFFIXES], command="fit"
    ) as stage:
        for stem, analysis in zip(stems, analyses, strict=True):
            gauge = analysis.subject.gauge_id
            if analysis.results:
                station, name = by_id.get(gauge, Station(gauge)), _SERIES_NAMES.get(series, "Jahr")
                for suffix, lines in _files(
                    analysis, station, name, choice, max_skewness or _USUAL_MAX_SKEWNESS
                ):
                    save_lines(lines, stage / f"{stem}.{suffix}")


def _files(
    analysis: GaugeAnalysis, station: Station, series: str, choice: FitChoice, max_skewness: float
) -> Iterator[tuple[str, list[str]]]:
    subject = analysis.subject
    models = [model for model in _MODELS if model[1] == "ml" or not subject.annual.treatment.needs_likelihood]
    fits = [fit for model in models if not (fit := fit_prepared([subject.annual], *model)[0]).problem]
    if not fits:
        warn(
            "none of HQ-EX's distributions fits, so its files are not written",
            place=f"gauge {station.gauge_id}",
        )
        return
    sample = HqexSample(station, series, subject.annual, fits[0].values)
    periods = np.array(choice.return_periods)
    extreme = kleeberg_schumann(
        sample_moments(sample.values), np.maximum(periods, 100), max_skewness=max_skewness
    )
    results = [(fit, _floods(fit, choice)) for fit in fits]
    if wrong := [f"{fit.name} by {fit.estimator}" for fit, floods in results if nonpositive_floods(floods)]:
        warn(
            f"HQ-EX's table leaves out floods of zero or less for {some_of(wrong, 4)}",
            "Use longer return periods.",
            place=f"gauge {station.gauge_id}",
        )
    yield "hqx", hqx_lines(sample)
    yield "mox", mox_lines(sample, moment_table(sample.values))
    yield "prx", prx_lines(sample, [(fit, goodness_of_fit(fit)) for fit in fits])
    yield "stx", stx_lines(sample, results, max_skewness, np.where(periods > 100, extreme, np.nan))
    if choice.interval != "none":
        yield "vix", vix_lines(sample, analysis.results)
    if subject.seasons:
        yield "stmx", _mixture_lines(sample, subject.seasons, analysis.results, choice)


def _mixture_lines(
    annual: HqexSample, seasons: Sequence[Prepared], results: _Results, choice: FitChoice
) -> list[str]:
    """The table has room for one mixture, so it holds the first that was chosen."""
    mixture, floods = results[0]
    assert isinstance(mixture, SeasonalFit)
    year = fit_prepared([annual.prepared], type(mixture.summer.distribution), mixture.summer.estimator)[0]
    names, fits = ("Jahr", *_SERIES_NAMES.values()), (year, mixture.summer, mixture.winter)
    parts = [
        (HqexSample(annual.station, name, prepared, fit.values), fit, _floods(fit, choice))
        for name, prepared, fit in zip(names, (annual.prepared, *seasons), fits, strict=True)
        if not fit.problem
    ]
    return stmx_lines(parts, floods)


def _floods(fit: Fit, choice: FitChoice) -> DesignFloods:
    return unjudged_floods(
        fit, choice.return_periods, interval="none", small_return_periods=choice.small_return_periods
    )
