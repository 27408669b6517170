"""Figures of a record, its checks and its fitted distribution."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from regional._language import tr
from regional._types import FloatArray
from regional.atsite import AnnualMaxima, DoubleMass, FitDiagram, RCurve, Screening
from regional.figures._style import COLOURS, gumbel_scale, mark_return_periods, plain

_HOLLOW: dict[str, Any] = {"markersize": 4, "markerfacecolor": "none"}


def plot_probability_paper(axes: Axes, diagrams: Sequence[FitDiagram]) -> None:
    """Fits of one gauge on Gumbel paper. The first brings its band, floods and range of extrapolation."""
    first = diagrams[0]
    curve, floods = first.curve, first.floods
    if np.isfinite(curve.upper_m3s).any():
        label = tr("{percent:g} % {kind} interval", percent=100 * curve.confidence, kind=curve.interval)
        where = gumbel_scale(curve.return_periods)
        axes.fill_between(
            where, curve.lower_m3s, curve.upper_m3s, color=COLOURS[0], alpha=0.18, linewidth=0, label=label
        )
    for number, diagram in enumerate(diagrams):
        _curve(diagram, axes, diagram.label, number)
    where, old = gumbel_scale(floods.return_periods), floods.is_historical
    axes.plot(where[~old], floods.discharge_m3s[~old], "o", **_HOLLOW, color="black", label=tr("observed"))
    if old.any():
        tops = np.where(np.isfinite(floods.upper_m3s), floods.upper_m3s, floods.discharge_m3s)
        axes.vlines(where[old], floods.lower_m3s[old], tops[old], color="black", linewidth=0.8)
        axes.plot(
            where[old], floods.discharge_m3s[old], "D", color="black", markersize=4, label=tr("historical")
        )
    for number, own in enumerate(first.estimates):
        axes.errorbar(
            gumbel_scale(np.array([own.return_period])),
            own.discharge_m3s,
            [[own.discharge_m3s - own.lower_m3s], [own.upper_m3s - own.discharge_m3s]],
            fmt="s",
            capsize=3,
            color=COLOURS[(len(diagrams) + number) % len(COLOURS)],
            label=plain(own.source) or tr("outside estimate"),
        )
    _paper(first, axes)


def plot_seasonal_mixture(axes: Axes, mixture: FitDiagram, summer: FitDiagram, winter: FitDiagram) -> None:
    """The curves of both seasons and of their mixture, each with its own maxima."""
    parts = (
        (tr("year: mixture"), mixture, "o"),
        (tr("summer: {fit}", fit=summer.label), summer, "^"),
        (tr("winter: {fit}", fit=winter.label), winter, "s"),
    )
    for number, (label, diagram, marker) in enumerate(parts):
        _curve(diagram, axes, label, number)
        where = gumbel_scale(diagram.floods.return_periods)
        axes.plot(where, diagram.floods.discharge_m3s, marker, **_HOLLOW, color=COLOURS[number])
    _paper(mixture, axes)


def plot_quantile_quantile(axes: Axes, diagram: FitDiagram) -> None:
    """Each observed flood over the fit's quantile at its plotting position."""
    _against_diagonal(diagram.fitted_quantiles, diagram.values, axes)
    axes.set(xlabel=tr("Fitted quantile (m³/s)"), ylabel=tr("Observed flood (m³/s)"))


def plot_probability_probability(axes: Axes, diagram: FitDiagram) -> None:
    """Each flood's plotting position over the fit's probability that it is not exceeded."""
    _against_diagonal(diagram.fitted_probabilities, diagram.positions, axes)
    axes.set(xlabel=tr("Fitted probability"), ylabel=tr("Empirical probability"))


def plot_density(axes: Axes, diagram: FitDiagram) -> None:
    """The fit's density over a histogram of the floods."""
    axes.hist(
        diagram.values, bins="auto", density=True, color="0.85", edgecolor="white", label=tr("observed")
    )
    axes.plot(diagram.grid_m3s, diagram.density, color=COLOURS[0], label=diagram.label)
    axes.set(xlabel=tr("Discharge (m³/s)"), ylabel=tr("Density (s/m³)"))
    axes.legend(frameon=False)


def plot_series(axes: Axes, record: AnnualMaxima, screening: Screening) -> None:
    """The maxima by year with their outliers, and the trend: solid if significant, else dashed."""
    axes.bar(record.years, record.discharge_m3s, color="0.65")
    outliers = screening.outliers
    for label, mask, marker in (
        (tr("high outlier"), outliers.high, "^"),
        (tr("low outlier"), outliers.low, "v"),
    ):
        if mask.any():
            years, values = record.years[mask], record.discharge_m3s[mask]
            axes.plot(years, values, marker, color=COLOURS[1], clip_on=False, label=label)
    trend = screening.trend
    ends, significant = [trend.first_year, trend.last_year], trend.p_value < screening.significance
    verdict = tr("significant") if significant else tr("not significant")
    label = tr("trend {slope:+.2g} m³/s a year, {verdict}", slope=trend.slope_m3s_per_year, verdict=verdict)
    axes.plot(ends, trend.at(ends), "-" if significant else "--", color=COLOURS[0], label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel=tr("Year"), ylabel=tr("Discharge (m³/s)"), ylim=(0, 1.3 * record.discharge_m3s.max()))
    axes.legend(loc="upper left", frameon=False, fontsize="small")


def plot_r_curve(axes: Axes, curve: RCurve, threshold_m3s: float) -> None:
    """Mean over variance of the yearly counts by threshold, with the range that passes for Poisson."""
    axes.axhspan(curve.lowest_ratio, curve.highest_ratio, color="0.92", label=tr("Poisson at 5 %"))
    axes.axhline(1, color="0.5", linewidth=0.8)
    axes.plot(curve.thresholds_m3s, curve.ratios, ".-", color=COLOURS[0])
    axes.axvline(threshold_m3s, color=COLOURS[1], linestyle="--", label=tr("chosen threshold"))
    axes.set(xlabel=tr("Threshold (m³/s)"), ylabel=tr("Mean / variance of the floods a year"))
    axes.legend(frameon=False)


def plot_double_mass(axes: Axes, curve: DoubleMass) -> None:
    """The running sums of two gauges, with the earlier slope carried on past the likeliest break."""
    end = curve.reference_sums_m3s[-1]
    label = tr("slope before {year} (p = {p:.3f} for a break)", year=curve.break_year, p=curve.p_value)
    axes.plot([0, end], [0, end * curve.slope_before], "--", color=COLOURS[1], label=label)
    axes.plot(curve.reference_sums_m3s, curve.sums_m3s, ".-", color=COLOURS[0])
    axes.set_xlabel(tr("Sum of the maxima at {gauge} (m³/s)", gauge=plain(curve.reference_id)))
    axes.set_ylabel(tr("Sum of the maxima at {gauge} (m³/s)", gauge=plain(curve.record.gauge_id)))
    axes.legend(frameon=False)


def _curve(diagram: FitDiagram, axes: Axes, label: str, number: int) -> None:
    # The palette's black is that of the floods, and its yellow is too faint for a line.
    colour, style = COLOURS[number % 6], ("-", "--", "-.", ":")[number % 4]
    curve = diagram.curve
    axes.plot(gumbel_scale(curve.return_periods), curve.discharge_m3s, style, color=colour, label=label)


def _paper(diagram: FitDiagram, axes: Axes) -> None:
    periods = diagram.curve.return_periods
    if diagram.extrapolated_from < periods[-1]:
        start, end = gumbel_scale(np.array([diagram.extrapolated_from, periods[-1]]))
        axes.axvspan(start, end, color="0.93", zorder=0, label=tr("beyond 3 × record length"))
    mark_return_periods(axes, 1.001 * periods[-1])
    axes.xaxis.set_minor_locator(NullLocator())
    # A wide band must not squeeze the floods into a corner.
    reach = 1.5 * max(diagram.curve.discharge_m3s[-1], diagram.floods.discharge_m3s[0])
    reach = max([reach, *(1.05 * own.upper_m3s for own in diagram.estimates)])
    axes.set_ylim(0, min(axes.get_ylim()[1], reach))
    axes.set_xlim(right=gumbel_scale(periods)[-1])
    axes.set_ylabel(tr("Discharge (m³/s)"))
    axes.grid(color="0.85", linewidth=0.6)
    axes.legend(loc="upper left")


def _against_diagonal(fitted: FloatArray, observed: FloatArray, axes: Axes) -> None:
    ends = [min(fitted.min(), observed.min()), max(fitted.max(), observed.max())]
    axes.plot(ends, ends, color=COLOURS[0], linewidth=1)
    axes.plot(fitted, observed, "o", **_HOLLOW, color="black")
