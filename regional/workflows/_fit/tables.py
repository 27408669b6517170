"""The results of `regional fit` as CSV."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from regional.atsite import Criterion, GaugeAnalysis, GoodnessOfFit, ranked
from regional.formats import csv_of_rows

TABLE_NAMES = ("floods.csv", "fits.csv", "checks.csv")
_MEASURES = [measure.name for measure in fields(GoodnessOfFit)]


def floods_csv(analyses: Sequence[GaugeAnalysis]) -> str:
    """One row for each gauge, fit and return period."""
    header = ["gauge_id", "distribution", "estimator", "return_period", "discharge", "lower", "upper"]
    rows = (
        [analysis.sample.gauge_id, fit.name, fit.estimator, *numbers]
        for analysis in analyses
        for fit, floods in analysis.results
        for numbers in zip(
            floods.return_periods, floods.discharge_m3s, floods.lower_m3s, floods.upper_m3s, strict=True
        )
    )
    return _csv(header, rows)


def write_tables(analyses: Sequence[GaugeAnalysis], criterion: Criterion, folder: Path) -> None:
    """Write `floods.csv`, `fits.csv` and `checks.csv`."""
    fits = ["gauge_id", "rank", "distribution", "estimator", "hq100", "dvwk", *_MEASURES]
    fits += ["parameters", "problem"]
    checks = ["gauge_id", "test", "fault", "statistic", "p_value", "year"]
    texts = {
        "floods.csv": floods_csv(analyses),
        "fits.csv": _csv(fits, (row for analysis in analyses for row in _fit_rows(analysis, criterion))),
        "checks.csv": _csv(checks, (row for analysis in analyses for row in _check_rows(analysis))),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="")


def _fit_rows(analysis: GaugeAnalysis, criterion: Criterion) -> Iterable[list[object]]:
    gauge = analysis.sample.gauge_id
    for place, (fit, measures) in enumerate(ranked(analysis.fits, criterion), 1):
        parameters = " ".join(f"{name}={value:.8g}" for name, value in fit.distribution.parameters.items())
        numbers = fit.distribution.flood(100), measures.dvwk, *astuple(measures)
        yield [gauge, place, fit.name, fit.estimator, *numbers, parameters, ""]
    for fit in (fit for fit in analysis.fits if fit.problem):
        yield [gauge, "", fit.name, fit.estimator, *[""] * (len(_MEASURES) + 3), fit.problem]


def _check_rows(analysis: GaugeAnalysis) -> Iterable[list[object]]:
    gauge, record = analysis.sample.gauge_id, analysis.sample.observed
    yield from ([gauge, *astuple(check)] for check in analysis.screening.checks)
    outliers = analysis.screening.outliers
    for fault, mask in (("high outlier", outliers.high), ("low outlier", outliers.low)):
        for year, value in zip(record.years[mask], record.discharge_m3s[mask], strict=True):
            yield [gauge, "Grubbs", fault, value, "", year]


def _csv(header: list[str], rows: Iterable[list[object]]) -> str:
    return csv_of_rows([header, *(list(map(_cell, row)) for row in rows)])


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.10g}"
    return value
