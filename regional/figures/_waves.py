"""A design wave with the volumes that it meets, and the basin that it needs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from regional._language import amount, number, tr
from regional.figures._style import COLOURS
from regional.results import DesignWave, WaveLead
from regional.runoff import BasinOperation, FloodWave

_WAVE, _OTHER = COLOURS[:2]
_LEAD_COLOURS = {"all": _WAVE, "peak": _OTHER, "volume": COLOURS[2]}
_VISIBLE_SHARE = 0.05


def lead_name(lead: WaveLead) -> str:
    """A kind of wave in words."""
    return {"all": tr("peak and all volumes"), "peak": tr("peak-led"), "volume": tr("volume-led")}[lead]


def plot_wave(axes: Axes, wave: DesignWave, others: Mapping[WaveLead, FloodWave], confidence: float) -> None:
    """The wave with a bar for each of its means, those through the limits, and `others` on the same clock."""
    curve, lower, upper = wave.curves
    colour, hours = _LEAD_COLOURS[wave.lead], curve.sampled(wave.step_h).hours
    axes.plot(hours - hours[0], curve.at(hours), color=colour, lw=2.2, label=lead_name(wave.lead), zorder=3)
    for lead, other in others.items():
        axes.plot(hours - hours[0], other.at(hours), color=_LEAD_COLOURS[lead], lw=1, label=lead_name(lead))
    limits = axes.plot(
        hours - hours[0], np.column_stack([lower.at(hours), upper.at(hours)]), "--", c="0.55", lw=1
    )
    limits[0].set_label(tr("through the {confidence:.0%} limits", confidence=confidence))
    for position, duration_h in enumerate(wave.means.index[wave.means.index > 0]):
        start, mean = curve.window(duration_h)
        label = "" if position else tr("largest mean over a duration")
        axes.plot(
            start - hours[0] + np.array([0, duration_h]), [mean, mean], "k|-", lw=0.9, label=label, zorder=4
        )
        axes.annotate(
            f"{number(duration_h)} h",
            (start - hours[0] + duration_h, mean),
            (4, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
        )
    axes.set(
        xlabel=tr("Time (h)"), ylabel=tr("Discharge (m³/s)"), xlim=(0, hours[-1] - hours[0]), ylim=(0, None)
    )
    axes.legend(loc="upper right", frameon=False)


def plot_wave_means(axes: Axes, wave: DesignWave) -> None:
    """The wave's largest mean over any duration, and the place's floods with their intervals."""
    floods = wave.means[["flood_m3s", "flood_m3s_lo", "flood_m3s_hi"]]
    hours = np.linspace(0, 1.3 * floods.index[-1], 80)
    means = wave.curves[0].means_m3s(hours.tolist())
    axes.plot(hours, means, color=_LEAD_COLOURS[wave.lead], lw=2.2, label=tr("this wave"))
    flood, lower, upper = floods.to_numpy().T
    label = tr("HQ{period:g} with its interval", period=wave.return_period)
    axes.errorbar(
        floods.index, flood, [flood - lower, upper - flood], fmt="ko", ms=4, capsize=3, lw=1, label=label
    )
    axes.set(xlabel=tr("Duration (h)"), ylabel=tr("Largest mean discharge (m³/s)"))
    axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
    axes.legend(loc="upper right", frameon=False)


def plot_basin_flows(axes: Axes, operation: BasinOperation) -> None:
    """What enters and what leaves, with the water that is held between, until the basin is nearly empty."""
    hours, inflow, outflow = (
        operation.inflow.time_h,
        operation.inflow.discharge_m3s,
        operation.outflow.discharge_m3s,
    )
    axes.plot(hours, inflow, color=_WAVE, lw=2, label=tr("inflow"))
    axes.plot(hours, outflow, color=_OTHER, lw=1.5, label=tr("outflow"))
    if operation.peak_storage_m3:
        label = tr("held back")
        axes.fill_between(
            hours, inflow, np.minimum(inflow, outflow), color=COLOURS[5], alpha=0.35, lw=0, label=label
        )
    above = np.maximum(inflow, outflow) - inflow[-1]
    start, end = hours[np.flatnonzero(above >= _VISIBLE_SHARE * above.max())[[0, -1]]]
    margin = 0.2 * (end - start) + operation.inflow.step_h
    axes.set(
        xlabel=tr("Time (h)"),
        ylabel=tr("Discharge (m³/s)"),
        xlim=(max(start - margin, 0), min(end + margin, hours[-1])),
        ylim=(0, None),
    )
    axes.legend(loc="upper right", frameon=False)


def plot_basin_range(axes: Axes, volumes: pd.DataFrame, release_m3s: float, confidence: float) -> None:
    """The required volume with its lower and upper limit, by release, and the chosen one among them."""
    is_large = volumes.iloc[:, 0].max() >= 1e6
    volume, lower, upper = (own for _, own in (volumes / (1e6 if is_large else 1e3)).items())
    label = tr("through the {confidence:.0%} limits", confidence=confidence)
    axes.fill_between(volumes.index, lower, upper, color="0.9", lw=0, label=label)
    axes.plot(volume, color=_WAVE, lw=2, label=tr("this wave"))
    axes.plot(release_m3s, volume[release_m3s], "o", color=_OTHER, label=f"{amount(release_m3s)} m³/s")
    unit = tr("Required volume (million m³)") if is_large else tr("Required volume (1000 m³)")
    axes.set(xlabel=tr("Release (m³/s)"), ylabel=unit, xlim=(0, None), ylim=(0, None))
    axes.legend(loc="upper right", frameon=False)
