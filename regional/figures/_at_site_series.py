"""Figures of a record and its checks."""

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from regional._language import tr
from regional.atsite import AnnualMaxima, DoubleMass, RCurve, Screening
from regional.figures._style import COLOURS, plain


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
