"""Change over time: a region's wet and dry years, and one gauge's floods under a changing GEV."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from regional._language import number, tr
from regional._types import FloatArray, IntArray
from regional.atsite import AnnualMaxima
from regional.figures._style import COLOURS

_WET, _DRY = COLOURS[:2]


def plot_flood_years(axes: Axes, years: pd.DataFrame, decades: pd.DataFrame, confidence: float) -> None:
    """A bar for each year and a step for each decade, over the number of gauges that recorded."""
    axes.bar(years["year"], years["change_pct"], color="0.72", width=0.8, label=tr("Year"))
    looks = {
        "rich": (_WET, tr("Flood-rich decade")),
        "poor": (_DRY, tr("Flood-poor decade")),
        "": ("0.2", tr("Ordinary decade")),
    }
    for word, (colour, label) in looks.items():
        if len(own := decades[decades["floods"] == word]):
            left, right = own["first_year"] - 0.5, own["last_year"] + 0.5
            axes.hlines(own["change_pct"], left, right, color=colour, lw=2.5, label=label, zorder=3)
            height = own["change_pct_hi"] - own["change_pct_lo"]
            axes.bar(left, height, right - left, own["change_pct_lo"], align="edge", color=colour, alpha=0.17)
    axes.axhline(0, color="black", lw=0.6)
    axes.use_sticky_edges = False
    axes.set(xlabel=tr("Year"), ylabel=tr("Annual maxima against the reference period (%)"))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    title = tr("Shaded: {confidence:.0%} interval", confidence=confidence)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, title=title)


def plot_recording_gauges(axes: Axes, years: pd.DataFrame) -> None:
    """How many gauges stand behind each year."""
    axes.bar(years["year"], years["gauges"], color="0.55", width=1)
    axes.set(xlabel=tr("Year"), ylabel=tr("Gauges"))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))


def plot_changing_floods(
    axes: Axes,
    record: AnnualMaxima,
    years: IntArray,
    curves: Mapping[float, FloatArray],
    stationary: Mapping[float, float],
    confidence: float,
) -> None:
    """The maxima by year. `curves` has the flood and its two limits in `years`, for some return periods."""
    axes.plot(record.years, record.discharge_m3s, "o", ms=3.5, color="black", label=tr("observed"), zorder=3)
    for (period, (flood, lower, upper)), colour in zip(curves.items(), COLOURS, strict=False):
        axes.plot(years, flood, color=colour, label=f"HQ{number(period)}")
        axes.fill_between(years, lower, upper, color=colour, alpha=0.13, lw=0)
        axes.axhline(stationary[period], color=colour, ls=":", lw=1.2)
    axes.plot([], [], ":", color="0.3", label=tr("stationary"))
    if np.max(years) > record.years[-1] or np.min(years) < record.years[0]:
        ends = record.years[[0, -1]]
        axes.vlines(
            ends,
            0,
            1,
            "0.4",
            "--",
            lw=0.8,
            transform=axes.get_xaxis_transform(),
            label=tr("ends of the record"),
        )
    axes.set(xlabel=tr("Year"), ylabel=tr("Discharge (m³/s)"), ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    title = tr("Shaded: {confidence:.0%} interval", confidence=confidence)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, frameon=False, title=title)
