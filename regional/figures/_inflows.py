"""The inflows of a hydraulic model: their sum along the river, and their waves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from regional._language import number, tr
from regional.figures._style import COLOURS, add_title, new_figure, plain
from regional.results import Inflows

_NAMED = 5


def inflow_title(inflows: Inflows) -> str:
    """The load case in words."""
    flood = f"HQ{number(inflows.return_period)}"
    if inflows.lead is None:
        return tr("Inflows for {flood}", flood=flood)
    row = inflows.points.loc[inflows.lead]
    return tr("Inflows for {flood} of the tributary {name}", flood=flood, name=row.river or row.tributary_id)


def inflow_figure(inflows: Inflows) -> Figure:
    """The steady inflows, and below them any waves."""
    rows = 1 if inflows.waves is None else 2
    figure, panels = new_figure(rows, size=(10, 1 + 4.2 * rows))
    add_title(figure, inflows.name, plain(inflow_title(inflows)))
    steady, *others = np.ravel(panels)
    _plot_steady(steady, inflows)
    if inflows.waves is not None:
        _plot_waves(others[0], inflows, inflows.waves)
    for axes in (steady, *others):
        axes.set_ylabel(tr("Discharge (m³/s)"))
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    return figure


def _plot_steady(axes: Axes, inflows: Inflows) -> None:
    points = inflows.points
    distance, flow, total = (points[name] for name in ("distance_km", "discharge_m3s", "sum_m3s"))
    ends = distance + (points["to_km"] - points["river_km"]).abs()
    flood = tr("{flood} of the river", flood=f"HQ{number(inflows.return_period)}")
    axes.plot(ends, points["river_hq_m3s"], color="0.75", linewidth=4, label=flood)
    steps = np.append(distance, ends.iloc[-1]), np.append(total, total.iloc[-1])
    axes.step(*steps, where="post", color="black", linewidth=0.8, label=tr("Sum of the inflows"))
    kinds = {
        "upper end": (tr("Upper end"), COLOURS[3]),
        "tributary": (tr("Tributaries"), COLOURS[0]),
        "land": (tr("Land between"), COLOURS[2]),
        "withdrawal": (tr("Withdrawals"), COLOURS[1]),
    }
    for kind, (label, colour) in kinds.items():
        if (own := points["kind"] == kind).any():
            axes.vlines(
                distance[own], (total - flow)[own], total[own], colour, linewidth=2.5, label=label, zorder=3
            )
    middle, span = total - flow / 2, max(ends.iloc[-1], 1e-9)
    for key in flow[(points["kind"] == "tributary") & (flow > 0.03 * total.max())].nlargest(_NAMED).index:
        side = -1 if distance[key] > 0.8 * span else 1
        axes.annotate(
            _label(points, key),
            (distance[key], middle[key]),
            (5 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=8,
        )
    axes.set(xlabel=tr("Distance from the upper end (km)"), ylim=(0, None))


def _plot_waves(axes: Axes, inflows: Inflows, waves: pd.DataFrame) -> None:
    largest = waves.abs().max().nlargest(_NAMED).index.sort_values()
    river = inflows.river_waves().iloc[:, -1]
    axes.plot(river, color="black", linewidth=2, label=tr("Sum at the lower end"))
    for key, colour in zip(largest, COLOURS, strict=False):
        axes.plot(waves[key], color=colour, label=_label(inflows.points, key))
    if len(rest := waves.columns.drop(largest)):
        axes.plot(waves[rest], color="0.7", linewidth=0.5, zorder=1)[0].set_label(tr("Other inflows"))
    axes.set(xlabel=tr("Time (h)"), xlim=(0, waves.index[-1]))


def _label(points: pd.DataFrame, key: str) -> str:
    kind, river = points["kind"][key], points["river"][key]
    unnamed = tr("Tributary")
    words = {"upper end": tr("Upper end"), "land": tr("Land between"), "withdrawal": tr("Withdrawal")}
    return plain(f"{key} {words.get(kind, river or unnamed)}")
