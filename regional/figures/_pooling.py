"""Figures of a pooling group, and the envelope of the largest floods."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from regional._language import number, tr
from regional.figures._style import COLOURS, gumbel_scale, mark_return_periods, plain
from regional.methods import Envelope, PoolingGroup, PowerLaw

_DASHES = ("-", "--", "-.", ":", (0, (6, 2, 1, 2, 1, 2)))
_ON_THE_CURVE = 0.999


def plot_ratio_diagram(axes: Axes, group: PoolingGroup) -> None:
    """The L-moment ratio diagram: the members and their average among the curves of five distributions.

    Args:
        axes: Where to draw.
        group: A group from `IndexFlood.group`.

    >>> from matplotlib.figure import Figure
    >>> from regional.methods import IndexFlood
    >>> group = IndexFlood().fit(study.gauged).group(study.sites, study.sites.ids[0], simulations=100)
    >>> left, right = Figure().subplots(1, 2)
    >>> plot_ratio_diagram(left, group)
    >>> plot_growth_curve(right, group)
    >>> left.get_xlabel(), right.get_xlabel()
    ('L-skewness t3', 'Return period (years)')
    """
    members, curves, average = group.members, group.ratio_curves, group.tests.average
    for name, colour, dashes in zip(curves, COLOURS, _DASHES, strict=False):
        label = f"{name.upper()}, Z = {number(group.tests.z[name], '.1f')}"
        axes.plot(curves.index, curves[name], color=colour, linestyle=dashes, linewidth=1.3, label=label)
    for discordant, marker, label in (
        (False, "o", tr("Gauges, by record length")),
        (True, "^", tr("Discordant")),
    ):
        if len(shown := members[members["discordant"] == discordant]):
            size = 70 * shown["years"] / members["years"].max()
            axes.scatter(
                shown["t3"], shown["t4"], size, "0.55", marker=marker, edgecolors="0.2", label=label, zorder=3
            )
    for gauge in members[members["discordant"]].itertuples():
        _name(axes, gauge.gauge_id, gauge.t3, gauge.t4)
    axes.plot(average.t3, average.t4, "k+", markersize=15, markeredgewidth=2, label=tr("Average"), zorder=4)
    axes.set(
        xlim=(min(members["t3"].min(), 0) - 0.05, max(members["t3"].max(), 0.4) + 0.05),
        ylim=(min(members["t4"].min(), 0) - 0.03, max(members["t4"].max(), 0.3) + 0.05),
        xlabel=tr("L-skewness t3"),
        ylabel=tr("L-kurtosis t4"),
    )
    axes.grid(color="0.9", linewidth=0.6)
    axes.legend(fontsize="small")


def plot_growth_curve(axes: Axes, group: PoolingGroup) -> None:
    """The growth curve with its simulated bounds and the members' floods, on Gumbel paper.

    Args:
        axes: Where to draw.
        group: A group from `IndexFlood.group`.
    """
    curve, observed = group.curve, group.observed
    where = gumbel_scale(curve["return_period"])
    label = tr("{confidence:.0%} bounds", confidence=group.confidence)
    axes.fill_between(
        where, curve["growth_lo"], curve["growth_hi"], color=COLOURS[0], alpha=0.2, lw=0, label=label
    )
    is_own = observed["gauge_id"] == group.index_gauge
    for floods, colour, marker, label in (
        (observed[~is_own], "0.6", ".", tr("Members' annual maxima")),
        (observed[is_own], COLOURS[1], "^", plain(tr("Gauge {name}", name=group.index_gauge))),
    ):
        if len(floods):
            positions = gumbel_scale(floods["return_period"])
            axes.plot(positions, floods["growth"], marker, color=colour, ms=4, label=label)
    label = tr("Pooled {distribution}", distribution=group.distribution.upper())
    axes.plot(where, curve["growth"], color=COLOURS[0], linewidth=2, label=label)
    mark_return_periods(axes)
    # A wide band must not squeeze the floods into a corner.
    top = min(axes.get_ylim()[1], 1.5 * max(curve["growth"].max(), observed["growth"].max()))
    label = tr("Flood / median annual flood") if group.index == "median" else tr("Flood / mean annual flood")
    axes.set(xlim=(where[0], where[-1]), ylim=(0, top), ylabel=label)
    axes.grid(color="0.9", linewidth=0.6)
    axes.legend(loc="upper left", fontsize="small")


def plot_envelope(axes: Axes, envelope: Envelope, *, formulas: Sequence[PowerLaw] = ()) -> None:
    """The largest floods against area, with their envelope and any formulas for comparison.

    Args:
        axes: Where to draw.
        envelope: The fitted envelope.
        formulas: Power laws to draw beside it.
    """
    floods = envelope.floods
    historical = floods.get("historical", pd.Series(False, floods.index)).astype(bool)
    for shown, marker, colour, label in (
        (floods[~historical], "o", "0.5", tr("Largest gauged flood")),
        (floods[historical], "D", "black", tr("Historical flood")),
    ):
        if len(shown):
            axes.plot(shown["area_km2"], shown["discharge_m3s"], marker, color=colour, ms=3.5, label=label)
    ends = np.array([floods["area_km2"].min() / 1.5, floods["area_km2"].max() * 1.5])
    for law, colour, dashes in zip([envelope.curve, *formulas], COLOURS, _DASHES, strict=False):
        exponent = number(law.exponent, ".2g").replace(",", "{,}")
        label = f"{plain(_law_name(law))}: {number(law.coefficient, '.3g')} $A^{{{exponent}}}$"
        axes.plot(ends, law(ends), color=colour, linestyle=dashes, label=label, zorder=1.9)
    for flood in floods[floods["share_of_envelope"] > _ON_THE_CURVE].itertuples():
        _name(axes, flood.Index, flood.area_km2, flood.discharge_m3s)
    axes.set(
        xscale="log",
        yscale="log",
        xlim=ends,
        xlabel=tr("Catchment area A (km²)"),
        ylabel=tr("Discharge (m³/s)"),
    )
    for axis in (axes.xaxis, axes.yaxis):
        lowest, highest = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest < 1000 * lowest else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(color="0.9", linewidth=0.6)
    axes.legend(
        loc="lower right", fontsize="small", title=tr("No curve has a return period"), title_fontsize="small"
    )


def _law_name(law: PowerLaw) -> str:
    return law.name.replace("Envelope", tr("Envelope")).replace("rough comparison", tr("rough comparison"))


def _name(axes: Axes, name: object, x: float, y: float) -> None:
    axes.annotate(
        plain(str(name)), (x, y), (-4, 6), textcoords="offset points", ha="right", fontsize="x-small"
    )
