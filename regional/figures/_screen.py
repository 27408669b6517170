"""Small figures for the workbench: a gauge among its neighbours, and what a trial does along a river."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from regional._language import tr
from regional.figures._labels import label_points, plain_log_ticks, short
from regional.figures._style import COLOURS


def plot_maxima(axes: Axes, maxima: pd.DataFrame) -> None:
    """A gauge's rows of `annual_maxima`, with the columns `suspect` and `neighbours_m3s`."""
    years, read, used = maxima["year"], maxima["discharge_m3s"], maxima["used_m3s"]
    kinds = (
        (used.notna() & ~maxima["suspect"], used, {"color": "0.62"}, ""),
        (used.notna() & maxima["suspect"], used, {"color": COLOURS[1]}, ""),
        (~np.isclose(used, read), read, {"fc": "none", "ec": "0.4", "lw": 0.6}, tr("not used as read")),
    )
    for rows, floods, look, label in kinds:
        if rows.any():
            axes.bar(years[rows], floods[rows], label=label, **look)
    if (rows := maxima["suspect"]).any():
        # The bar of a year near zero cannot be seen.
        heights = read[rows] + 0.05 * read.max()
        axes.plot(years[rows], heights, "v", ms=5, color=COLOURS[1], label=tr("suspect"), zorder=4)
    if maxima["neighbours_m3s"].notna().any():
        label = tr("neighbours, scaled")
        axes.plot(years, maxima["neighbours_m3s"], "o", ms=2.5, color=COLOURS[0], label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.margins(x=0.01, y=0.2)
    axes.set(xlabel=tr("Year"), ylabel=tr("Discharge (m³/s)"))
    axes.grid(axis="y", color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", frameon=False, ncols=3, columnspacing=1, handletextpad=0.4)


def plot_neighbours(axes: Axes, gauges: pd.DataFrame, marked: str) -> None:
    """The gauges' own Hq100 with its interval against their areas. They need a column `label`."""
    area = gauges["area_km2"].to_numpy(float)
    floods = gauges[["local_hq100", "local_hq100_lo", "local_hq100_hi"]].to_numpy(float)
    value, lower, upper = 1000 * floods.T / area
    errors, is_marked = np.maximum([value - lower, upper - value], 0), gauges.index == marked
    for rows, colour, size in ((~is_marked, "0.45", 4), (is_marked, COLOURS[1], 7)):
        axes.errorbar(area[rows], value[rows], errors[:, rows], fmt="o", ms=size, color=colour, lw=0.8)
    axes.set(xscale="log", yscale="log")
    axes.set(xlabel=tr("Catchment area (km²)"), ylabel=tr("{flood} (l/(s km²))", flood="Hq100"))
    axes.margins(0.15)
    axes.autoscale_view()
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    axes.grid(color="0.93", linewidth=0.6)
    points = np.column_stack([area, value])
    label_points(axes, points, list(map(short, gauges["label"])), points, color="0.1")


def plot_earlier_profile(axes: Axes, profile: pd.DataFrame) -> None:
    """Add HQ100 as it was before a trial to the Axes of `plot_profile`."""
    x = profile["area_km2" if profile["river_km"].isna().any() else "river_km"]
    axes.plot(x, profile["hq100"], "--", color=COLOURS[1], lw=1.4, label=tr("HQ100 before"), zorder=4)
    axes.set_ylim(top=max(axes.get_ylim()[1], 1.08 * profile["hq100"].max()))
