"""Figures of the regional model: growth curves, the variogram, and the errors at hidden gauges."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import NullLocator

from regional._errors import InputError
from regional._language import tr
from regional.figures._style import COLOURS, gumbel_scale, mark_return_periods
from regional.methods import Variogram

_LOOKS = ("o-", "s--", "^-.", "D:")


def plot_growth_curves(axes: Axes, own: pd.DataFrame, typical: pd.DataFrame) -> None:
    """Each gauge's `own` curve, and `typical` ones under their labels. A column is a return period."""
    where = gumbel_scale(own.columns)
    lines = [np.column_stack([where, curve]) for curve in own.to_numpy(float)]
    alpha = float(np.clip(6 / np.sqrt(len(own)), 0.2, 0.8))
    axes.add_collection(LineCollection(lines, colors="0.55", linewidths=0.6, alpha=alpha))
    axes.plot([], [], color="0.55", linewidth=0.6, label=tr("Each gauge's own fit"))
    for (label, curve), colour, look in zip(typical.iterrows(), COLOURS, _LOOKS, strict=False):
        axes.plot(
            gumbel_scale(curve.index), curve, look, color=colour, linewidth=2, markersize=5, label=label
        )
    mark_return_periods(axes)
    # A few wild records must not squeeze the others into a corner.
    top = max(own.iloc[:, -1].quantile(0.9), 1.25 * typical.max(axis=None))
    axes.set(xlim=(where[0], where[-1]), ylim=(0, top), ylabel=tr("Flood / mean annual flood"))
    axes.grid(color="0.9", linewidth=0.6)
    axes.legend(loc="upper left", fontsize="small")


def plot_variogram(axes: Axes, empirical: pd.DataFrame, *, model: Variogram | None = None) -> None:
    """The classes of an empirical variogram, larger the more pairs they hold, and a point variogram.

    Args:
        axes: Where to draw.
        empirical: The `empirical_variogram()` of a fitted kriging method.
        model: Its `variogram_`.
    """
    sizes = 15 + 120 * np.sqrt(empirical["pairs"] / empirical["pairs"].max())
    label = tr("Pairs of gauges, by class")
    axes.scatter(empirical["distance_km"], empirical["semivariance"], sizes, COLOURS[0], label=label)
    axes.update_datalim([(0, 0)])
    if model is not None:
        distance = np.linspace(0, axes.get_xlim()[1], 200)
        axes.plot(distance, model(distance) + model.site_nugget, color=COLOURS[1], label=tr("Model"))
    axes.set(
        xlabel=tr("Distance between catchment centroids (km)"), ylabel=tr("Semivariance of the logarithms")
    )
    axes.set_xlim(left=0)
    axes.legend(loc="lower right", frameon=False)


def plot_validation(axes: Axes, gauges: pd.DataFrame) -> None:
    """HQ100 as if ungauged, against each gauge's own.

    Args:
        axes: Where to draw.
        gauges: The rows of `Validation.gauges` for one method and scheme.

    >>> from matplotlib.figure import Figure
    >>> rows = results.validation.gauges.query("method == 'combined' and scheme == 'k-fold'")
    >>> plot_validation(Figure().subplots(), rows)
    """
    if (trials := len(gauges[["method", "scheme"]].drop_duplicates())) != 1:
        cause = f"the rows are of {trials} pairs of method and scheme, and the figure shows one"
        raise InputError(cause, "Choose them by their columns method and scheme.")
    values = gauges[["local_m3s", "estimate_m3s"]].to_numpy()
    limits = np.array([values.min() / 1.5, values.max() * 1.5])
    axes.fill_between(limits, limits / 2, limits * 2, color="0.92", label=tr("Within a factor of 2"))
    axes.plot(limits, limits, color="0.3", linewidth=0.8)
    for held, marker, colour, label in (
        (True, "o", COLOURS[0], tr("Interval holds")),
        (False, "^", COLOURS[1], tr("Interval misses")),
    ):
        own, estimate = values[gauges["within_interval"].to_numpy() == held].T
        size = np.clip(250 / np.sqrt(len(gauges)), 8, 28)
        axes.scatter(own, estimate, s=size, marker=marker, color=colour, alpha=0.8, linewidths=0, label=label)
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, aspect="equal")
    axes.set(xlabel=tr("HQ100 from the gauge's record (m³/s)"), ylabel=tr("HQ100 as if ungauged (m³/s)"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    axes.legend(loc="upper left", frameon=False, fontsize="small")


def plot_gauge_floods(
    axes: Axes, floods: pd.DataFrame, curve: pd.DataFrame, final: pd.DataFrame, confidence: float
) -> None:
    """A gauge's rows of `plotted_floods` and `gauge_curves` on Gumbel paper.

    `final` has the delivered value and the limits of its interval for each return period.
    """
    for historical, rows in floods.groupby("historical"):
        marker, label = ("D", tr("historical")) if historical else ("o", tr("observed"))
        where, fill = gumbel_scale(rows["return_period"]), "black" if historical else "none"
        axes.plot(where, rows["discharge_m3s"], marker, ms=3.5, mew=0.7, mfc=fill, color="black", label=label)
    where, label = gumbel_scale(curve["return_period"]), tr("Fit to the gauge alone")
    axes.plot(where, curve["discharge_m3s"], color=COLOURS[1], linewidth=1.2, label=label)
    value, lower, upper = final.to_numpy().T
    label = tr("Final value, {confidence:.0%} interval", confidence=confidence)
    errors = np.maximum([value - lower, upper - value], 0)
    axes.errorbar(
        gumbel_scale(final.index),
        value,
        errors,
        fmt="s",
        ms=4,
        color=COLOURS[0],
        capsize=2,
        elinewidth=1,
        label=label if np.isfinite(value).any() else None,
    )
    mark_return_periods(axes, max(curve["return_period"].max(), final.index.max()))
    axes.set(ylim=(0, None), ylabel=tr("Discharge (m³/s)"))
    axes.grid(color="0.9", linewidth=0.6)
    axes.legend(loc="upper left", frameon=False)
