"""The folder of HQ-EX's files that `regional fit --hqex` writes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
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
    GaugeSample,
    Model,
    SeasonalFit,
    family,
    fit_samples,
    goodness_of_fit,
    kleeberg_schumann,
    moment_table,
    nonpositive_floods,
    sample_moments,
)
from regional.formats import (
    HQEX_SUFFIXES,
    HqexSample,
    Station,
    distinct_stems,
    save_hqex_file,
)
from regional.workflows._fit.analysis import FitRequest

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
    analyses: Sequence[GaugeAnalysis], stations: Sequence[Station], request: FitRequest, folder: Path
) -> None:
    """Write each gauge's files in place of those from an earlier call."""
    by_id = {station.gauge_id: station for station in stations}
    stems = distinct_stems([analysis.sample.gauge_id for analysis in analyses])
    with staged(
        folder, [f"{stem}.{suffix}" for stem in stems for suffix in HQEX_SUFFIXES], command="fit"
    ) as stage:
        for stem, analysis in zip(stems, analyses, strict=True):
            gauge = analysis.sample.gauge_id
            if analysis.results:
                for suffix, lines in _files(analysis, by_id.get(gauge, Station(gauge)), request):
                    save_hqex_file(lines, stage / f"{stem}.{suffix}")


def _files(analysis: GaugeAnalysis, station: Station, request: FitRequest) -> Iterator[tuple[str, list[str]]]:
    annual, seasons = replace(analysis.sample, seasons=()), analysis.sample.seasons
    max_skewness = request.max_skewness or _USUAL_MAX_SKEWNESS
    models = [model for model in _MODELS if model[1] == "ml" or not annual.needs_likelihood]
    fits = [fit for model in models if not (fit := fit_samples([annual], *model)[0]).problem]
    if not fits:
        warn(
            "none of HQ-EX's distributions fits, so its files are not written",
            place=f"gauge {station.gauge_id}",
        )
        return
    sample = HqexSample(station, _SERIES_NAMES.get(request.choices.series, "Jahr"), annual, fits[0].values)
    periods = np.array(request.floods.return_periods)
    extreme = kleeberg_schumann(
        sample_moments(sample.values), np.maximum(periods, 100), max_skewness=max_skewness
    )
    results = [(fit, _floods(fit, request)) for fit in fits]
    if wrong := [f"{fit.name} by {fit.estimator}" for fit, floods in results if nonpositive_floods(floods)]:
        warn(
            f"HQ-EX's table leaves out floods of zero or less for {some_of(wrong, 4)}",
            "Use longer return periods.",
            place=f"gauge {station.gauge_id}",
        )
    yield "hqx", sample.record_lines()
    yield "mox", sample.moment_lines(moment_table(sample.values))
    yield "prx", sample.parameter_lines([(fit, goodness_of_fit(fit)) for fit in fits])
    yield "stx", sample.flood_lines(results, max_skewness, np.where(periods > 100, extreme, np.nan))
    if request.floods.interval != "none":
        yield "vix", sample.interval_lines(analysis.results)
    if seasons:
        yield "stmx", _mixture_lines(sample, seasons, analysis.results, request)


def _mixture_lines(
    annual: HqexSample, seasons: Sequence[GaugeSample], results: _Results, request: FitRequest
) -> list[str]:
    """The table has room for one mixture, so it holds the first that was chosen."""
    mixture, floods = results[0]
    assert isinstance(mixture, SeasonalFit)
    year = fit_samples([annual.prepared], type(mixture.summer.distribution), mixture.summer.estimator)[0]
    names, fits = ("Jahr", *_SERIES_NAMES.values()), (year, mixture.summer, mixture.winter)
    parts = [
        (HqexSample(annual.station, name, prepared, fit.values), fit, _floods(fit, request))
        for name, prepared, fit in zip(names, (annual.prepared, *seasons), fits, strict=True)
        if not fit.problem
    ]
    return HqexSample.mixture_lines(parts, floods)


def _floods(fit: Fit, request: FitRequest) -> DesignFloods:
    return replace(request.floods, interval="none").floods_of(fit)
