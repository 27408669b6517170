"""Specific-discharge diagrams."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from regional._language import number, tr
from regional.figures._labels import HALO, flood_label, label_points, plain_log_ticks, short
from regional.figures._style import COLOURS, add_title, new_sheet

_VALUE = "specific_l_s_km2"
_POINT = ["area_km2", _VALUE]
_CLASS_STYLES = tuple(zip((0, 2, 4, 3, 5, 6, 7, 1), "osD^vPX<", strict=True))
_ALL_LABELLED_UP_TO = 60
_LABELS_IN_A_CROWD = 24


def diagram_figure(diagram: pd.DataFrame, name: str, *, final: bool = False) -> Figure:
    """A sheet with one diagram."""
    figure, axes = new_sheet()
    add_title(figure, name, diagram_title(diagram["quantity"].iloc[0]))
    plot_diagram(axes, diagram, final=final)
    return figure


def diagram_title(quantity: str) -> str:
    """What a diagram of this flood shows."""
    return tr("{flood} against catchment area", flood=flood_label(quantity, specific=True))


def plot_diagram(
    axes: Axes, diagram: pd.DataFrame, *, label_gauges: bool = True, final: bool = False
) -> None:
    """A specific-discharge diagram, with its legend below.

    Args:
        axes: Where to draw.
        diagram: The table of `Results.diagram`.
        label_gauges: Name the gauges; of very many, those that lie highest and lowest for their size.
        final: Draw each gauge's final value beside its own.
    """
    gauges, sites, line, envelope, isolines = (
        diagram[diagram["kind"] == kind] for kind in ("gauge", "site", "fitted line", "envelope", "isoline")
    )
    quantity, confidence, classed_by = diagram[["quantity", "confidence", "classed_by"]].iloc[0]
    symbol = flood_label(quantity, specific=True)
    size = float(np.clip(45 / np.sqrt(len(gauges)), 3, 6.5))
    for index, (name, members) in enumerate(gauges.groupby("class", observed=True, dropna=False)):
        colour, marker = _CLASS_STYLES[index % len(_CLASS_STYLES)]
        label = tr("Gauge: own {flood}, {confidence:.0%} interval", flood=symbol, confidence=confidence)
        if isinstance(classed_by, str) and classed_by:
            label = tr("Gauges, {attribute}: {range}", attribute=short(classed_by), range=short(str(name)))
        _draw_points(axes, members, marker, COLOURS[colour], size, label)
    if final:
        area, delivered = gauges["area_km2"], gauges["final_l_s_km2"]
        label = tr("Gauge: final {flood}", flood=symbol)
        axes.plot(area, delivered, "_", color="black", ms=1.6 * size, mew=1.3, label=label, zorder=5)
    if len(sites):
        star = size if len(sites) > _ALL_LABELLED_UP_TO else 11 if len(sites) > 1 else 17
        _draw_points(axes, sites, "*", COLOURS[1], star, tr("Site: estimate with interval"))
    largest = gauges[["area_km2", "largest_l_s_km2"]].to_numpy().T
    axes.plot(
        *largest, "x", color="0.5", ms=0.65 * size, mew=0.7, label=tr("Largest flood on record"), zorder=2
    )
    if len(surveys := diagram[diagram["kind"] == "survey"]):
        peaks = surveys[["area_km2", "largest_l_s_km2"]].to_numpy().T
        axes.plot(*peaks, "D", color="black", ms=4.5, label=tr("Surveyed flood"), zorder=5)
    if len(line):
        _draw_fitted_line(axes, line, symbol, confidence)
    _draw_guides(axes, envelope, isolines)

    shown = pd.concat([gauges, sites]) if len(sites) else gauges
    values = (
        shown.filter(like="l_s_km2")
        .drop(columns=[] if final else "final_l_s_km2", errors="ignore")
        .to_numpy(float)
    )
    lowest = max(np.nanmin(values), shown[_VALUE].min() / 3)
    lowest = max(np.min(line["lower_l_s_km2"].to_numpy(), initial=lowest), lowest / 2)
    axes.set(
        xscale="log",
        yscale="log",
        xlim=envelope["area_km2"],
        ylim=(lowest / 1.3, surveys["largest_l_s_km2"].to_numpy(float).max(initial=np.nanmax(values)) * 1.4),
    )
    axes.set(xlabel=tr("Catchment area (km²)"), ylabel=tr("{flood} (l/(s km²))", flood=symbol))
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    axes.grid(color="0.93", linewidth=0.6)
    axes.set_axisbelow(True)
    _name_isolines(axes, isolines)
    handles = sorted(axes.get_legend_handles_labels()[0], key=lambda one: isinstance(one, Artist))
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.11),
        ncols=3,
        frameon=False,
        fontsize="small",
    )

    markers = shown[_POINT].to_numpy(float)
    for places, ink in ((sites, COLOURS[1]), (gauges if label_gauges else gauges.iloc[:0], "0.1")):
        if len(places := _worth_a_label(places, line)):
            label_points(axes, places[_POINT].to_numpy(float), list(places["name"]), markers, color=ink)


def _draw_points(axes: Axes, places: pd.DataFrame, marker: str, colour: str, size: float, label: str) -> None:
    value = places[_VALUE]
    errors = [
        (value - places["lower_l_s_km2"]).clip(lower=0),
        (places["upper_l_s_km2"] - value).clip(lower=0),
    ]
    axes.errorbar(
        places["area_km2"],
        value,
        errors,
        fmt=marker,
        color=colour,
        ecolor=(colour, min(size / 9, 1)),
        elinewidth=min(size / 6, 1),
        markersize=size,
        markeredgecolor="white",
        markeredgewidth=0.4,
        label=label,
        zorder=4,
    )


def _power_of(line: pd.DataFrame) -> float:
    """The slope in logarithms, or 0 if there is no line."""
    if line.empty:
        return 0
    run, rise = np.log(line[_POINT].iloc[-1] / line[_POINT].iloc[0])
    return rise / run


def _draw_fitted_line(axes: Axes, line: pd.DataFrame, symbol: str, confidence: float) -> None:
    (area, value), power = line[_POINT].iloc[0], _power_of(line)
    factor, exponent = number(float(f"{value / area**power:.3g}")), number(power, ".2f").replace(",", "{,}")
    label = rf"{symbol} = {factor} · $\mathrm{{A^{{{exponent}}}}}$"
    axes.plot(line["area_km2"], line[_VALUE], color="black", linewidth=1.5, label=label, zorder=5)
    label = tr("Band for {confidence:.0%} of gauges", confidence=confidence)
    band = (line["lower_l_s_km2"], line["upper_l_s_km2"])
    axes.fill_between(line["area_km2"], *band, color="0.5", alpha=0.13, linewidth=0, label=label)


def _draw_guides(axes: Axes, envelope: pd.DataFrame, isolines: pd.DataFrame) -> None:
    label = tr("Envelope of the largest floods")
    axes.plot(*envelope[_POINT].to_numpy().T, color="0.25", linestyle="--", linewidth=1.1, label=label)
    for index, (_, ends) in enumerate(isolines.groupby("gf100")):
        label = "_" if index else tr("Lines of equal GF100")
        axes.plot(
            *ends[_POINT].to_numpy().T, color="0.55", linestyle=":", linewidth=0.8, label=label, zorder=1
        )


def _name_isolines(axes: Axes, isolines: pd.DataFrame) -> None:
    """Each where it enters the frame, at the left or at the top."""
    bottom, top = axes.get_ylim()
    for factor, ends in isolines.groupby("gf100"):
        (left, high), (right, low) = np.log(ends[_POINT].to_numpy())
        share = (high - np.log(top)) / (high - low)
        if np.exp(high) < 1.1 * bottom or share > 0.85:
            continue
        at_top = share > -0.03 * np.log(top / bottom) / (high - low)
        axes.annotate(
            f"GF100 = {number(factor)}",
            (np.exp(left + max(share, 0) * (right - left)), min(np.exp(high), top)),
            (26, -2) if at_top else (3, 0),
            textcoords="offset points",
            va="top" if at_top else "bottom",
            fontsize=7.5,
            color="0.35",
            path_effects=HALO,
            annotation_clip=False,
            zorder=6,
            in_layout=False,
        )


def _worth_a_label(places: pd.DataFrame, line: pd.DataFrame) -> pd.DataFrame:
    """In a crowd, those that lie highest and lowest for their size."""
    if len(places) <= _ALL_LABELLED_UP_TO:
        return places
    order = np.argsort((places[_VALUE] / places["area_km2"] ** _power_of(line)).to_numpy(), kind="stable")
    return places.iloc[np.column_stack([order, order[::-1]]).ravel()[:_LABELS_IN_A_CROWD]]
