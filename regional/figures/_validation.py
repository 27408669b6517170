"""Estimates at gauges treated as ungauged, against the gauges' own."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from regional._errors import InputError
from regional._language import tr
from regional.figures._style import COLOURS


def plot_validation(axes: Axes, gauges: pd.DataFrame) -> None:
    """Draw the rows of `Validation.gauges` for one method and scheme: HQ100 as if ungauged against the own.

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
        axis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper left", frameon=False, fontsize="small")
