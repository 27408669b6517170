"""The results of `regional fit` for the terminal, and as CSV."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields, replace
from pathlib import Path

import numpy as np

from regional._errors import legible, some_of
from regional.atsite import (
    ESTIMATORS,
    LIKELIHOOD_REPETITIONS,
    Criterion,
    DesignFloods,
    Fit,
    FloodOptions,
    GaugeAnalysis,
    GaugeSample,
    GoodnessOfFit,
    HistoricalFit,
    JointFit,
    growing_fits,
    kleeberg_schumann,
    ranked,
    record_class,
    return_period_of_multiple,
    risk,
    sample_moments,
)
from regional.formats import csv_of_rows
from regional.workflows._fit.analysis import FitRequest

TABLE_NAMES = ("floods.csv", "fits.csv", "checks.csv")
_FITS_LISTED_FOR_MANY = 5
_CRITERIA = {
    "dvwk": "the DVWK sum",
    "d": "D",
    "nw2": "nω²",
    "correlation": "the quantile correlation r",
    "chi2": "χ²",
    "aic": "AIC",
    "bic": "BIC",
}
_MEASURES = [measure.name for measure in fields(GoodnessOfFit)]


def describe_fits(analyses: Sequence[GaugeAnalysis], request: FitRequest) -> str:
    """For each gauge its series, its design floods, its checks and its ranked fits."""
    top = request.top or (_FITS_LISTED_FOR_MANY if len(analyses) > 1 else None)
    texts = []
    for analysis in analyses:
        blocks = [
            _heading(analysis.sample),
            *(_floods(fit, floods, analysis.sample, request) for fit, floods in analysis.results),
            *(
                _sources(fit, floods, request.floods)
                for fit, floods in analysis.results
                if isinstance(fit, JointFit)
            ),
            _checks(analysis),
            _ranking(analysis.fits, request.rank_by, top),
        ]
        texts.append("\n\n".join("\n".join(lines) for lines in blocks) + "\n")
    return "\n\n".join(texts)


def _heading(sample: GaugeSample) -> list[str]:
    record, series = sample.used, sample.choices.series
    moments = sample_moments(record.discharge_m3s)
    season = series if series in ("summer", "winter") else "annual"
    lines = [
        f"Gauge {sample.gauge_id}",
        f"{len(record)} {season} maxima of {record.kind}s, {record.years[0]} to {record.years[-1]} "
        f"(record length: {record_class(len(record))})",
        f"MHQ {_discharge(moments.mean)} m³/s, variation {moments.cv:.2f}, skewness {moments.skewness:.2f}",
    ]
    if peaks := sample.peaks:
        counts = sample.choices.counts or "poisson"
        lines.append(
            f"Partial series: {len(peaks.discharge_m3s)} peaks above {_discharge(peaks.threshold_m3s)} m³/s "
            f"in {len(peaks.years)} years ({peaks.events_per_year:.2f} a year), {counts} counts"
        )
    return lines + [f"Note: {note}." for note in sample.notes]


def _floods(fit: Fit, floods: DesignFloods, sample: GaugeSample, request: FitRequest) -> list[str]:
    title = f"Design floods in m³/s: {fit.name} by {ESTIMATORS[fit.estimator]}"
    if isinstance(fit, HistoricalFit):
        title += f", with {len(fit.chronicle.floods)} historical floods by {fit.method}"
    if isinstance(fit, JointFit):
        added = {
            "history": sample.chronicle,
            "the extension": sample.extension,
            "outside estimates": sample.evidence,
        }
        title += ", with " + " and ".join(words for words, source in added.items() if source)
    periods = floods.return_periods
    columns = {"T": [f"{period:g}" for period in periods], "HQ": list(map(_discharge, floods.discharge_m3s))}
    footnotes = [", ".join(f"{name} {value:.5g}" for name, value in fit.distribution.parameters.items())]
    if floods.interval != "none":
        columns |= {
            "lower": list(map(_discharge, floods.lower_m3s)),
            "upper": list(map(_discharge, floods.upper_m3s)),
        }
        footnotes.append(f"Limits: {100 * floods.confidence:g} % {floods.interval} interval")
    if request.max_skewness is not None:
        moments = sample_moments(sample.used.discharge_m3s if sample.peaks else fit.values)
        extremes = kleeberg_schumann(moments, np.maximum(periods, 100), max_skewness=request.max_skewness)
        columns["Kleeberg-Schumann"] = list(map(_discharge, np.where(periods > 100, extremes, np.nan)))
    if request.lifetime_years:
        chances = risk(floods.annual_return_periods, request.lifetime_years)
        columns[f"risk in {request.lifetime_years} years"] = [f"{100 * chance:.1f} %" for chance in chances]
    if floods.is_extrapolated.any():
        columns[""] = ["*" if beyond else "" for beyond in floods.is_extrapolated]
        footnotes.append(f"* beyond three times the record's length ({fit.extrapolated_from:g} years)")
    for factor in request.multiples:
        period = return_period_of_multiple(fit.distribution, factor)
        rarity = f"has a return period of {period:.0f} years" if np.isfinite(period) else "is never exceeded"
        footnotes.append(f"Under this fit, {factor:g} × HQ100 {rarity}")
    return [title, *_table([list(columns), *zip(*columns.values(), strict=True)], left=0), *footnotes]


def _sources(fit: JointFit, floods: DesignFloods, options: FloodOptions) -> list[str]:
    """Each source with its range, for HQ100 and the return periods of the outside estimates."""
    periods = sorted({100.0, *(own.return_period for own in fit.sample.evidence)})
    # The same simulations as those in which the conflicts were found.
    options = replace(
        options,
        return_periods=tuple(periods),
        small_return_periods=False,
        repetitions=options.repetitions or LIKELIHOOD_REPETITIONS,
        interval="none" if options.interval == "none" else "fiducial",
    )
    gauged = {
        f"{words} ({own.estimator})": options.floods_of(own)
        for words, own in growing_fits(fit).items()
        if own.shortest_return_period < periods[0]
    }
    together, rows = options.floods_of(fit), [["T", "source", "HQ", "lower", "upper"]]
    for at, period in enumerate(periods):
        ranges = [
            (words, own.discharge_m3s[at], own.lower_m3s[at], own.upper_m3s[at])
            for words, own in gauged.items()
        ]
        ranges += [
            (legible(own.source) or "outside estimate", own.discharge_m3s, own.lower_m3s, own.upper_m3s)
            for own in fit.sample.evidence
            if own.return_period == period
        ]
        ranges.append(
            ("all together", together.discharge_m3s[at], together.lower_m3s[at], together.upper_m3s[at])
        )
        rows += [[f"{period:g}", words, *map(_discharge, numbers)] for words, *numbers in ranges]
    title = f"Sources side by side, in m³/s with {100 * options.confidence:g} % ranges: {fit.name}"
    return [title, *_table(rows, left=2), *(f"Conflict: {legible(text)}." for text in floods.conflicts)]


def _checks(analysis: GaugeAnalysis) -> list[str]:
    screening, record = analysis.screening, analysis.sample.observed
    rows = [["test", "statistic", "p", ""]]
    for check in screening.checks:
        finding = check.fault + (f" before {check.year}" if check.year else "")
        found = check.p_value < screening.significance
        rows.append([check.name, f"{check.statistic:.3g}", f"{check.p_value:.3f}", finding if found else ""])
    lines = [f"Checks of the observed maxima, at {100 * screening.significance:g} %", *_table(rows, left=1)]
    for word, mask in (("High", screening.outliers.high), ("Low", screening.outliers.low)):
        named = [
            f"{value:g} m³/s in {year}"
            for year, value in zip(record.years[mask], record.discharge_m3s[mask], strict=True)
        ]
        lines.append(f"{word} outliers: {some_of(named) or 'none'}")
    return lines


def _ranking(fits: Sequence[Fit], criterion: Criterion, top: int | None) -> list[str]:
    ranking, failed = ranked(fits, criterion), [fit for fit in fits if fit.problem]
    rows = [["rank", "distribution", "estimator", "HQ100", "D", "nω²", "r", "DVWK", "χ²", "AIC", "BIC"]]
    for place, (fit, measures) in enumerate(ranking[:top], 1):
        distances = (measures.d, measures.nw2, measures.correlation, measures.dvwk)
        rows.append(
            [
                str(place),
                fit.name,
                fit.estimator,
                _discharge(fit.distribution.flood(100)),
                *(f"{value:.4f}" for value in distances),
                *(f"{value:.1f}" for value in (measures.chi2, measures.aic, measures.bic)),
            ]
        )
    lines = [f"Fits ranked by {_CRITERIA[criterion]}", *_table(rows, left=3)]
    if any(np.isinf(measures.aic) for _, measures in ranking[:top]):
        lines.append("inf: an observed flood lies beyond the distribution's bounds")
    if top is not None and len(fits) > top:
        return [*lines, f"Listed: {len(rows) - 1} of {len(ranking)}. Not existing: {len(failed)}."]
    return lines + [f"{fit.name}, {fit.estimator}: {fit.problem}" for fit in failed]


def _table(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """Aligned lines. The first columns and those with no header stand left, the numbers right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligns = ["<" if i < left or not header else ">" for i, header in enumerate(rows[0])]
    return [
        "".join(
            f"  {cell:{align}{width}}" for cell, align, width in zip(row, aligns, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def _discharge(value: float) -> str:
    """Four digits, and never an exponent."""
    if not np.isfinite(value):
        return ""
    return f"{value:.{max(0, 3 - int(np.floor(np.log10(abs(value) or 1))))}f}"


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
    fit_rows = (row for analysis in analyses for row in _fit_rows(analysis, criterion))
    check_rows = (row for analysis in analyses for row in _check_rows(analysis))
    texts = floods_csv(analyses), _csv(fits, fit_rows), _csv(checks, check_rows)
    for name, text in zip(TABLE_NAMES, texts, strict=True):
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
