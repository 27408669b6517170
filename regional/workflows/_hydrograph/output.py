"""The tables and figures of a design."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional._runtime import staged
from regional._types import FloatArray
from regional.formats import csv_text, save_figure, save_table, save_text
from regional.runoff import Hydrograph, held
from regional.workflows._hydrograph.design import HydrographDesign
from regional.workflows._hydrograph.retention import Retention, volume_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = (
    "summary.txt",
    "hydrograph.csv",
    "hydrograph.png",
    "durations.csv",
    "durations.png",
    "basin.csv",
    "basin.png",
    "volumes.csv",
    "volumes.png",
)


def series_csv(design: HydrographDesign) -> str:
    """The flood with the highest peak or, with a basin, the one that governs it."""
    return csv_text(_series(design, design.retention))


def write_design_folder(design: HydrographDesign, summary: str, folder: Path) -> list[Path]:
    """Either all files appear or none changes."""
    from regional.figures import new_figure, plot_peaks, plot_required_volumes

    retention, durations = design.retention, _durations(design)
    tables = {"hydrograph": _series(design, None, with_rain=True), "durations": durations}
    figures = {"hydrograph": _flood_figure(design, None)}
    if len(durations) > 1:
        figures["durations"], axes = new_figure(size=(7, 4.5))
        plot_peaks(axes, design.storms, durations["peak_m3s"].to_numpy())
    if retention:
        tables["basin"] = _series(design, retention, with_rain=True)
        figures["basin"] = _flood_figure(design, retention)
    if retention and retention.outlet:
        releases, volumes = volume_curves(retention.outlet, design.inflows)
        governing_h = durations["duration_h"].to_numpy()[volumes.argmax(axis=0)]
        tables["volumes"] = pd.DataFrame(
            {
                "release_m3s": releases.round(4),
                "volume_m3": volumes.max(axis=0).round(),
                "duration_h": np.where(volumes.any(axis=0), governing_h, np.nan),
            }
        )
        figures["volumes"], axes = new_figure(size=(7, 4.5))
        plot_required_volumes(axes, releases, volumes, (retention.outlet.release_m3s, retention.volume_m3))

    with staged(folder, outdated=_FILES, command="hydrograph") as stage:
        save_text("\n\nWarning: ".join([summary, *design.warnings]) + "\n", stage / "summary.txt")
        for name, table in tables.items():
            save_table(table, stage / f"{name}.csv")
        for name, figure in figures.items():
            save_figure(figure, stage / f"{name}.png")
    written = {"summary.txt", *(f"{name}.csv" for name in tables), *(f"{name}.png" for name in figures)}
    return [folder / name for name in _FILES if name in written]


def _flows(design: HydrographDesign, retention: Retention | None) -> dict[str, Hydrograph]:
    position = retention.governing if retention else design.critical
    flows = {"discharge": design.floods[position].hydrograph}
    if design.reach:
        flows["routed"] = design.inflows[position]
    return flows | {"outflow": retention.operation.outflow} if retention else flows


def _series(
    design: HydrographDesign, retention: Retention | None, *, with_rain: bool = False
) -> pd.DataFrame:
    flows = _flows(design, retention)
    longest = max(flows.values(), key=len)
    columns: dict[str, FloatArray] = {"time_h": longest.time_h}
    columns |= {f"{name}_m3s": held(flow, len(longest)) for name, flow in flows.items()}
    if retention:
        columns["storage_m3"] = retention.operation.storage_m3.round(1)
    if with_rain:
        flood = design.floods[retention.governing if retention else design.critical]
        for name, depths in (("rain_mm", flood.storm.rain_mm), ("effective_rain_mm", flood.effective_mm)):
            columns[name] = np.pad(depths, (1, len(longest) - len(depths) - 1))
    return pd.DataFrame(columns).map(lambda value: float(f"{value:.8g}"))


def _durations(design: HydrographDesign) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "duration_h": flood.storm.duration_h,
            "rain_mm": flood.storm.depth_mm,
            "runoff_mm": flood.runoff_mm,
            "peak_m3s": flood.hydrograph.peak_m3s,
            "time_to_peak_h": flood.hydrograph.time_to_peak_h,
            "direct_volume_m3": round(flood.direct_volume_m3),
        }
        for flood in design.floods
    )
    if design.reach:
        table["routed_peak_m3s"] = [inflow.peak_m3s for inflow in design.inflows]
    if design.retention:
        table["basin_volume_m3"] = design.retention.volumes_m3.round()
    return table.round(4)


def _flood_figure(design: HydrographDesign, retention: Retention | None) -> "Figure":
    from regional.figures import (
        new_figure,
        plain,
        plot_hydrographs,
        plot_rain,
        plot_statistical_peak,
        plot_storage,
    )

    position = retention.governing if retention else design.critical
    flood = design.floods[position]
    heights = (1, 3, 1.5) if retention else (1, 3)
    figure, panels = new_figure(len(heights), size=(8, 7.5 if retention else 6))
    panels[0].get_gridspec().set_height_ratios(heights)
    figure.suptitle(plain("\n".join(filter(None, (design.title(position), design.place.name)))))
    names = {"discharge": "at the place", "routed": "below the reach", "outflow": "out of the basin"}
    plot_rain(panels[0], flood)
    flows = {names[key]: flow for key, flow in _flows(design, retention).items()}
    plot_hydrographs(panels[1], flows, at_least_h=flood.storm.duration_h)
    if retention:
        plot_storage(panels[2], retention.operation)
    elif design.statistical:
        plot_statistical_peak(panels[1], *design.statistical)
    for axes in panels:
        axes.set_xlim(panels[1].get_xlim())
        axes.label_outer()
    return figure
