"""The sources of one place's floods, side by side."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from regional._language import amount, number, source_name, tr
from regional.figures._labels import short
from regional.figures._style import COLOURS
from regional.results import shown_sources

_MARKERS = {"evidence": "s", "survey": "D", "final": "o"}


def plot_sources(axes: Axes, sources: pd.DataFrame) -> None:
    """Each source's value with its range: for HQ100, and for every flood that outside evidence speaks of.

    Args:
        axes: Where to draw. It needs about 6 mm of height for each row of `shown_sources`.
        sources: The table of `Results.sources_at`.

    >>> from matplotlib.figure import Figure
    >>> plot_sources(Figure().subplots(), results.sources_at("G001"))
    """
    rows = shown_sources(sources)
    # A free line above each flood holds its name.
    heights = np.arange(len(rows)) + rows["return_period"].rank(method="dense").to_numpy()
    for period, own in rows.assign(height=heights).groupby("return_period"):
        top, bottom = own["height"].min(), own["height"].max()
        final = own[own["source"] == "final"].iloc[0]
        axes.fill_betweenx(
            [top - 0.5, bottom + 0.5], final["lower_m3s"], final["upper_m3s"], color=(COLOURS[0], 0.1), lw=0
        )
        heading = f"HQ{number(period)}" + (": " + tr("ranges in conflict")) * bool(own["conflict"].any())
        axes.text(0.01, top - 0.9, heading, transform=axes.get_yaxis_transform(), va="center", weight="bold")
    for height, row in zip(heights, rows.itertuples(), strict=True):
        colour = COLOURS[0] if row.source == "final" else COLOURS[1] if row.conflict else "0.3"
        axes.plot([row.lower_m3s, row.upper_m3s], [height] * 2, "|-", color=colour, linewidth=1.4)
        axes.plot(row.discharge_m3s, height, _MARKERS.get(row.source, "o"), color=colour, markersize=5)
        axes.text(
            1.01,
            height,
            amount(row.discharge_m3s),
            transform=axes.get_yaxis_transform(),
            va="center",
            color=colour,
        )
    names = [
        short(row.label) if row.label and row.source != "final" else source_name(row.source)
        for row in rows.itertuples()
    ]
    axes.set_yticks(heights, names)
    axes.set(ylim=(heights[-1] + 0.6, -0.5), xlabel=tr("Discharge (m³/s)"))
    axes.set_xlim(left=0)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)
