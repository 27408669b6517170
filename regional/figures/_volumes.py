"""How floods shrink with duration."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from regional._language import number, tr
from regional.figures._style import COLOURS

_MOST_POINTS = 5000


def plot_mean_over_peak(
    axes: Axes, recorded: pd.Series, estimated: pd.Series, duration_h: int, *, of_reaches: bool
) -> None:
    """The MHQ over a duration as a share of the peak's. Both series are indexed by area."""
    shown = estimated.iloc[:: 1 + len(estimated) // _MOST_POINTS]
    label = tr("Estimated, on reaches") if of_reaches else tr("Estimated, at gauges")
    axes.plot(shown.index, shown, ".", color=COLOURS[5], ms=4 if of_reaches else 10, label=label)
    axes.plot(recorded.index, recorded, "o", color="black", mfc="none", ms=6, label=tr("Recorded"))
    axes.set(xscale="log", ylim=(0, 1.05), title=f"{duration_h} h")
    axes.set(xlabel=tr("Area (km²)"), ylabel=tr("Mean discharge / peak, of MHQ"))
    decades = axes.get_xlim()[1] / axes.get_xlim()[0] > 200
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if decades else (1, 3)))
    axes.xaxis.set_major_formatter(lambda area, _: number(area, ",g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
