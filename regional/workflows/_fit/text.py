"""The results of `regional fit` for the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional._errors import some_of
from regional.atsite import (
    ESTIMATORS,
    DesignFloods,
    Fit,
    GaugeAnalysis,
    GaugeSample,
    HistoricalFit,
    Ranking,
    kleeberg_schumann,
    record_class,
    return_period_of_multiple,
    risk,
    sample_moments,
)

_CRITERIA = {
    "dvwk": "the DVWK sum",
    "d": "D",
    "nw2": "nω²",
    "correlation": "the quantile correlation r",
    "chi2": "χ²",
    "aic": "AIC",
    "bic": "BIC",
}


@dataclass(frozen=True, kw_only=True)
class TextOptions:
    """How many fits to list, and what to print beside the design floods."""

    series: str = "annual"
    top: int | None = None
    max_skewness: float | None = None
    multiples: tuple[float, ...] = ()
    lifetime_years: int | None = None


def describe_fits(analysis: GaugeAnalysis, options: TextOptions) -> str:
    """One gauge: its series, its design floods, its checks and its ranked fits."""
    blocks = [
        _heading(analysis.subject, options.series),
        *(_floods(fit, floods, analysis.subject, options) for fit, floods in analysis.results),
        _checks(analysis),
        _ranking(analysis.ranking, options.top),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks) + "\n"


def _heading(subject: GaugeSample, series: str) -> list[str]:
    record = subject.annual.used
    moments = sample_moments(record.discharge_m3s)
    season = series if series in ("summer", "winter") else "annual"
    lines = [
        f"Gauge {subject.gauge_id}",
        f"{len(record)} {season} maxima of {record.kind}s, {record.years[0]} to {record.years[-1]} "
        f"(record length: {record_class(len(record))})",
        f"MHQ {_discharge(moments.mean)} m³/s, variation {moments.cv:.2f}, skewness {moments.skewness:.2f}",
    ]
    if peaks := subject.peaks:
        lines.append(
            f"Partial series: {len(peaks.discharge_m3s)} peaks above {_discharge(peaks.threshold_m3s)} m³/s "
            f"in {len(peaks.years)} years ({peaks.events_per_year:.2f} a year), {subject.counts} counts"
        )
    return lines + [f"Note: {note}." for note in subject.annual.notes]


def _floods(fit: Fit, floods: DesignFloods, subject: GaugeSample, options: TextOptions) -> list[str]:
    title = f"Design floods in m³/s: {fit.name} by {ESTIMATORS[fit.estimator]}"
    if isinstance(fit, HistoricalFit):
        title += f", with {len(fit.chronicle.floods)} historical floods by {fit.method}"
    periods = floods.return_periods
    columns = {"T": [f"{period:g}" for period in periods], "HQ": list(map(_discharge, floods.discharge_m3s))}
    footnotes = [", ".join(f"{name} {value:.5g}" for name, value in fit.distribution.parameters.items())]
    if floods.interval != "none":
        columns |= {
            "lower": list(map(_discharge, floods.lower_m3s)),
            "upper": list(map(_discharge, floods.upper_m3s)),
        }
        footnotes.append(f"Limits: {100 * floods.confidence:g} % {floods.interval} interval")
    if options.max_skewness is not None:
        moments = sample_moments(subject.annual.used.discharge_m3s if subject.peaks else fit.values)
        extremes = kleeberg_schumann(moments, np.maximum(periods, 100), max_skewness=options.max_skewness)
        columns["Kleeberg-Schumann"] = list(map(_discharge, np.where(periods > 100, extremes, np.nan)))
    if options.lifetime_years:
        chances = risk(floods.annual_return_periods, options.lifetime_years)
        columns[f"risk in {options.lifetime_years} years"] = [f"{100 * chance:.1f} %" for chance in chances]
    if floods.is_extrapolated.any():
        columns[""] = ["*" if beyond else "" for beyond in floods.is_extrapolated]
        footnotes.append(f"* beyond three times the record's length ({fit.extrapolated_from:g} years)")
    for factor in options.multiples:
        period = return_period_of_multiple(fit.distribution, factor)
        rarity = f"has a return period of {period:.0f} years" if np.isfinite(period) else "is never exceeded"
        footnotes.append(f"Under this fit, {factor:g} × HQ100 {rarity}")
    return [title, *_table([list(columns), *zip(*columns.values(), strict=True)], left=0), *footnotes]


def _checks(analysis: GaugeAnalysis) -> list[str]:
    screening, record = analysis.screening, analysis.subject.annual.observed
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


def _ranking(ranking: Ranking, top: int | None) -> list[str]:
    rows = [["rank", "distribution", "estimator", "HQ100", "D", "nω²", "r", "DVWK", "χ²", "AIC", "BIC"]]
    for place, (fit, measures) in enumerate(ranking.ranked[:top], 1):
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
    lines = [f"Fits ranked by {_CRITERIA[ranking.criterion]}", *_table(rows, left=3)]
    if any(np.isinf(measures.aic) for _, measures in ranking.ranked[:top]):
        lines.append("inf: an observed flood lies beyond the distribution's bounds")
    if top is not None and len(ranking.ranked) + len(ranking.failed) > top:
        return [
            *lines,
            f"Listed: {len(rows) - 1} of {len(ranking.ranked)}. Not existing: {len(ranking.failed)}.",
        ]
    return lines + [f"{fit.name}, {fit.estimator}: {fit.problem}" for fit in ranking.failed]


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
