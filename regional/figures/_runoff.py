"""Figures of design floods and retention basins."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from regional._types import FloatArray
from regional.figures._style import COLOURS, plain
from regional.runoff import BasinOperation, Flood, Hydrograph, Storm, duration_text

_TIME = "Time since the rain began (h)"
_VISIBLE_SHARE = 0.01


def plot_rain(axes: Axes, flood: Flood) -> None:
    """The rain, hanging from the top, and the part of it that runs off."""
    storm = flood.storm
    edges = np.arange(len(storm.rain_mm) + 1) * storm.step_h
    label = f"rain, {storm.depth_mm:.1f} mm"
    axes.stairs(storm.rain_mm / storm.step_h, edges, fill=True, color="0.75", label=label)
    label = f"runoff, {flood.runoff_mm:.1f} mm"
    axes.stairs(flood.effective_mm / storm.step_h, edges, fill=True, color=COLOURS[0], label=label)
    axes.set_ylabel("Rain (mm/h)")
    axes.invert_yaxis()
    axes.legend(loc="lower right", frameon=False)


def plot_hydrographs(axes: Axes, hydrographs: Mapping[str, Hydrograph], *, at_least_h: float = 0) -> None:
    """Each under its name and peak, until the last has all but passed."""
    for position, (name, flow) in enumerate(hydrographs.items()):
        axes.plot(
            flow.time_h,
            flow.discharge_m3s,
            ("-", "--", "-.", ":")[position % 4],
            color=COLOURS[position % len(COLOURS)],
            label=f"{plain(name)}, peak {flow.peak_m3s:.3g} m³/s",
        )
    end = max(at_least_h, *map(_visible_h, hydrographs.values()))
    axes.set(xlabel=_TIME, ylabel="Discharge (m³/s)", xlim=(0, 1.1 * end), ylim=(0, None))
    axes.legend(loc="upper right", frameon=False)


def plot_statistical_peak(axes: Axes, name: str, peak: float, lower: float, upper: float) -> None:
    """A regional flood with its interval, behind the hydrographs."""
    axes.axhspan(lower, upper, color="0.93", zorder=0)
    axes.axhline(
        peak, color="0.4", linewidth=0.8, label=f"regional {name}, {peak:.3g} m³/s, with its interval"
    )
    axes.set_ylim(0, 1.25 * np.nanmax([upper, peak, axes.get_ylim()[1]]))
    axes.legend(loc="upper right", frameon=False)


def plot_storage(axes: Axes, operation: BasinOperation) -> None:
    """The basin's content over time."""
    axes.fill_between(operation.outflow.time_h, operation.storage_m3 / 1000, color=COLOURS[5], linewidth=0)
    axes.set(xlabel=_TIME, ylabel="Content (1000 m³)", ylim=(0, None))


def plot_peaks(axes: Axes, storms: Sequence[Storm], peaks_m3s: FloatArray) -> None:
    """The peak against the duration of the rain."""
    hours = [storm.duration_h for storm in storms]
    axes.semilogx(hours, peaks_m3s, ".-", color=COLOURS[0])
    ticks = [x for x in (1 / 12, 0.25, 1, 3, 12, 24, 72) if min(hours) <= x <= max(hours)] or hours
    axes.set_xticks(ticks, map(duration_text, ticks))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set(xlabel="Duration of the rain", ylabel="Peak (m³/s)", ylim=(0, None))


def plot_required_volumes(
    axes: Axes, releases_m3s: FloatArray, volumes_m3: FloatArray, chosen: tuple[float, float]
) -> None:
    """The volume against the release: a thin line for each storm, their envelope, and the chosen pair."""
    thin = axes.plot(releases_m3s, volumes_m3.T / 1000, color="0.75", linewidth=0.7)
    thin[0].set_label("single durations")
    axes.plot(releases_m3s, volumes_m3.max(axis=0) / 1000, color=COLOURS[0], linewidth=2, label="envelope")
    release, volume = chosen
    axes.plot(release, volume / 1000, "o", color=COLOURS[1], label=f"{volume:,.0f} m³ for {release:g} m³/s")
    axes.set(xlabel="Release (m³/s)", ylabel="Required volume (1000 m³)", xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False)


def _visible_h(flow: Hydrograph) -> float:
    above = flow.discharge_m3s - flow.discharge_m3s[-1]
    return float(flow.time_h[np.flatnonzero(above >= _VISIBLE_SHARE * above.max())[-1]])
