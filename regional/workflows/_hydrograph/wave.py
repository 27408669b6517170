"""What `regional wave` does and says: a design wave from the gauges' floods, and the basin that it needs."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import numpy as np
import pandas as pd

from regional._errors import InputError, recorded_warnings, warn, worded
from regional._language import amount, expected_values_notice, kind_name, number, span, tr
from regional._runtime import staged
from regional.formats import csv_text, png_of, save_figure, save_table, save_text
from regional.results import DesignWave, FoundPlace, ResultTables, WaveLead, wave_at
from regional.runoff import SECONDS_PER_HOUR, Basin, BasinOperation, FloodWave, UncontrolledBasin
from regional.workflows._hydrograph.basin import Outlet, outlet_or_basin
from regional.workflows._hydrograph.place import named_place
from regional.workflows._hydrograph.request import HydrographOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = ("summary.txt", "wave.csv", "means.csv", "wave.png", "volumes.csv", "basin.png")
_RELEASES = 24
_FAR_BEYOND = 1.5
_SHORTEST_STEP_H = 1 / 60
_VOLUME_FIELDS = ["volume_m3", "volume_m3_lo", "volume_m3_hi"]


@dataclass(frozen=True, eq=False)
class WaveDesign:
    """A wave, and what it does in a basin. `volumes_m3` has what an `outlet` needs, with its limits."""

    results: ResultTables
    place: FoundPlace
    wave: DesignWave
    outlet: Outlet | None = None
    volumes_m3: tuple[float, float, float] | None = None
    operation: BasinOperation | None = None
    warnings: tuple[str, ...] = ()


def design_wave(
    results: ResultTables, request: HydrographOptions, lead: WaveLead, duration_h: float | None
) -> WaveDesign:
    """Of the `request`, the place, the return period, the step and the basin count."""
    with recorded_warnings() as messages:
        asked, place = outlet_or_basin(request), named_place(results, request)
        period = 100 if request.return_period is None else request.return_period
        wave = wave_at(results, place, period, lead=lead, duration_h=duration_h, step_h=request.step)
        if request.step is None and isinstance(asked, UncontrolledBasin):
            # A steep spillway needs a shorter step than the wave does.
            parts = math.ceil(wave.step_h / max(asked._longest_step_h, _SHORTEST_STEP_H))
            wave = replace(wave, _step_h=wave.step_h / max(parts, 1))
        found = WaveDesign(results, place, wave)
        for text in wave.warnings:
            warn(text)
        if isinstance(asked, Basin):
            found = replace(found, operation=asked.operate(wave.hydrograph))
        elif asked:
            volumes = _volumes_m3(wave, asked, asked.release_m3s)
            basin = asked.basin(volumes[0] if request.volume_m3 is None else request.volume_m3)
            found = replace(found, outlet=asked, volumes_m3=volumes, operation=basin.operate(wave.hydrograph))
        for text in _doubts_about_the_basin(found):
            warn(text)
    return replace(found, warnings=tuple(messages))


def _volumes_m3(wave: DesignWave, outlet: Outlet, release_m3s: float) -> tuple[float, float, float]:
    return wave.basin_volumes_m3(release_m3s, control=outlet.control, exponent=outlet.exponent)


def _doubts_about_the_basin(design: WaveDesign) -> Iterator[str]:
    if (operation := design.operation) is None:
        return
    wave, held_back = design.wave, operation.inflow.discharge_m3s - operation.outflow.discharge_m3s
    filling_h = wave.step_h * np.count_nonzero(held_back > 0.01 * operation.inflow.peak_m3s)
    if wave.lead != "all":
        yield "This wave is smaller than the one with the peak and all volumes. Size a basin with that one."
    if operation.peak_storage_m3 == 0 and not operation.overtops:
        yield "the basin passes the whole wave, so it stays empty"
    elif filling_h > _FAR_BEYOND * (longest_h := wave.means.index[-1]):
        yield (
            f"The basin fills for {filling_h:.0f} h, and the volumes end at {longest_h:g} h. "
            "Add a longer duration under [volumes]."
        )
    elif not wave.has_peak and filling_h < _FAR_BEYOND * wave.means.index[0]:
        yield f"The basin fills for only {filling_h:.0f} h, so its volume rests on the assumed crest."


def wave_title(design: WaveDesign) -> str:
    wave = design.wave
    if wave.lead == "all":
        return tr("HQ{period:g} design wave", period=wave.return_period)
    if wave.lead == "peak":
        return tr("Peak-led HQ{period:g} wave", period=wave.return_period)
    hours = wave.means["leads"].idxmax()
    return tr("Volume-led HQ{period:g} wave ({hours:g} h)", period=wave.return_period, hours=hours)


def describe_wave(design: WaveDesign) -> str:
    wave, flow = design.wave, design.wave.hydrograph
    course = tr(
        "crest after {rise:.4g} h, {length:.4g} h in all, in steps of {step:.4g} min",
        rise=flow.time_to_peak_h,
        length=flow.time_h[-1],
        step=60 * flow.step_h,
    )
    weights = ", ".join(f"{gauge} ({number(weight, '.0%')})" for gauge, weight in wave.gauges.items())
    rows = {tr("Place"): _place_name(design.place), tr("Course"): course}
    rows |= {tr("Shaped by"): weights or tr("no gauge")}
    if flags := design.place.text("flags"):
        rows[tr("Flags")] = flags
    blocks = [_block(wave_title(design), rows), _means_text(design)]
    if wave._daily_share:
        blocks.append(
            tr("The floods rest on calendar days. The wave adds what these hide by splitting a flood.")
        )
    if design.operation:
        blocks.append(_block(tr("Retention basin"), _basin_rows(design, design.operation)))
    return "\n\n".join([*blocks, expected_values_notice()])


def _block(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows)) + 2
    return "\n".join([title, *(f"  {name:<{width}}{text}" for name, text in rows.items())])


def _place_name(place: FoundPlace) -> str:
    names = ", ".join(filter(None, (place.text("name"), place.text("river"))))
    name = f"{kind_name(place.kind)} {place.id}" + (f" ({names})" if names else "")
    return f"{name}, {amount(place.values['area_km2'])} km²"


def _means_text(design: WaveDesign) -> str:
    wave = design.wave
    means, met = wave.means, wave.met_m3s
    columns = {
        tr("Duration"): [f"{number(hours)} h" if hours else tr("Peak") for hours in means.index],
        f"HQ{number(wave.return_period)} (m³/s)": list(map(amount, means["flood_m3s"])),
        tr("{confidence:.0%} interval", confidence=design.results.confidence): list(
            map(span, means["flood_m3s_lo"], means["flood_m3s_hi"])
        ),
        tr("Wave (m³/s)"): list(map(amount, met)),
        tr("Volume (m³)"): [
            _cubic_metres(SECONDS_PER_HOUR * h * mean) if h else "" for h, mean in met.items()
        ],
    }
    cells = [
        [own.rjust(max(map(len, [head, *rows]))) for own in (head, *rows)] for head, rows in columns.items()
    ]
    return "\n".join(("  " + "   ".join(row)).rstrip() for row in zip(*cells, strict=True))


def _cubic_metres(volume: float, *, up: bool = False) -> str:
    """Three digits. A volume that must be held is never rounded down."""
    if volume == math.inf:
        return "∞"
    unit = 10 ** max(math.floor(math.log10(volume or 1)) - 2, 0)
    return number(unit * (math.ceil if up else round)(volume / unit), ",")


def _basin_rows(design: WaveDesign, operation: BasinOperation) -> dict[str, str]:
    rows = {}
    if (outlet := design.outlet) and design.volumes_m3:
        volume, lower, upper = (_cubic_metres(own, up=True) for own in design.volumes_m3)
        values = {"volume": volume, "release": outlet.release_m3s}
        rows[tr("Required volume")] = (
            tr("{volume} m³ for a constant release of {release:g} m³/s", **values)
            if outlet.control == "constant"
            else tr("{volume} m³ for an uncontrolled release up to {release:g} m³/s", **values)
        )
        rows[tr("Range")] = tr(
            "{lower} to {upper} m³ over the {confidence:.0%} intervals",
            lower=lower,
            upper=upper,
            confidence=design.results.confidence,
        )
    flows = {"inflow": amount(operation.inflow.peak_m3s), "outflow": amount(operation.outflow.peak_m3s)}
    rows[tr("Peak")] = tr("{inflow} m³/s in, {outflow} m³/s out", **flows)
    if not design.volumes_m3 or not math.isclose(
        operation.peak_storage_m3, design.volumes_m3[0], rel_tol=1e-3
    ):
        rows[tr("Largest content")] = f"{number(operation.peak_storage_m3, ',.0f')} m³"
    if operation.overtops:
        rows[tr("OVERTOPS")] = tr("{volume} m³ spill", volume=_cubic_metres(operation.spill.volume_m3))
    return rows


def wave_csv(design: WaveDesign) -> str:
    return csv_text(_series(design))


def _series(design: WaveDesign) -> pd.DataFrame:
    """The waves through the limits have their peaks at the same time. A basin may empty after the wave."""
    wave, operation = design.wave, design.operation
    step_h, start_h = wave.step_h, wave.curves[0].sampled(wave.step_h).hours[0]
    hours = (operation.inflow if operation else wave.hydrograph).time_h
    columns = {"time_h": hours}
    for end, curve in zip(("", "_lo", "_hi"), wave.curves, strict=True):
        columns[f"discharge_m3s{end}"] = curve.sampled(step_h).at(start_h + hours)
    if operation:
        columns |= {
            "outflow_m3s": operation.outflow.discharge_m3s,
            "storage_m3": operation.storage_m3.round(1),
        }
    return pd.DataFrame(columns).map(lambda value: float(f"{value:.8g}"))


def write_wave_folder(design: WaveDesign, folder: Path) -> list[Path]:
    """Either all files appear or none changes."""
    from regional.figures import missing_letters_told_once

    wave = design.wave
    means = wave.means.assign(wave_m3s=wave.met_m3s)
    means["volume_m3"] = (SECONDS_PER_HOUR * means["wave_m3s"] * means.index).round().where(means.index > 0)
    tables = {"wave.csv": _series(design), "means.csv": means.round(4).reset_index()}
    volumes = _volumes_by_release(wave, design.outlet) if design.outlet else None
    if volumes is not None:
        tables["volumes.csv"] = volumes.round().reset_index()
    with missing_letters_told_once(), staged(folder, outdated=_FILES, command="wave") as stage:
        figures = {"wave.png": _wave_figure(design)}
        if design.operation:
            figures["basin.png"] = _basin_figure(design, design.operation, volumes)
        text = f"\n\n{tr('Warning')}: ".join([describe_wave(design), *map(worded, design.warnings)])
        save_text(text + "\n", stage / "summary.txt")
        for name, table in tables.items():
            save_table(table, stage / name)
        for name, figure in figures.items():
            save_figure(figure, stage / name)
    return [folder / name for name in _FILES if name in ("summary.txt", *tables, *figures)]


def wave_pictures(design: WaveDesign, note: str) -> list[bytes]:
    """The figures of `write_wave_folder` for the screen, with a `note` under their titles."""
    from regional.figures import missing_letters_told_once

    with missing_letters_told_once():
        figures = [_wave_figure(design)]
        if design.operation:
            volumes = _volumes_by_release(design.wave, design.outlet) if design.outlet else None
            figures.append(_basin_figure(design, design.operation, volumes))
        for figure in figures if note else ():
            figure.suptitle(f"{figure.get_suptitle()}\n{note}", fontweight="bold")
        return list(map(png_of, figures))


def _volumes_by_release(wave: DesignWave, outlet: Outlet) -> pd.DataFrame:
    """From above the base flows up to the highest peak."""
    lowest = max(curve.discharge_m3s[0] for curve in wave.curves)
    even = np.linspace(lowest, wave.curves[2].peak_m3s, _RELEASES + 1)[1:]
    releases = pd.Index(
        np.union1d([float(f"{own:.4g}") for own in even], outlet.release_m3s), name="release_m3s"
    )
    return pd.DataFrame([_volumes_m3(wave, outlet, own) for own in releases], releases, _VOLUME_FIELDS)


def _other_waves(design: WaveDesign) -> dict[WaveLead, FloodWave]:
    """Those of the other leads that the gauges' records allow."""
    waves = {}
    for lead in (own for own in get_args(WaveLead) if own != design.wave.lead):
        with suppress(InputError):
            waves[lead] = wave_at(design.results, design.place, design.wave.return_period, lead=lead).curves[
                0
            ]
    return waves


def _wave_figure(design: WaveDesign) -> "Figure":
    from regional.figures import new_figure, plot_wave, plot_wave_means

    figure, (left, right) = new_figure(1, 2, size=(11, 5))
    left.get_gridspec().set_width_ratios((1.8, 1))
    plot_wave(left, design.wave, _other_waves(design), design.results.confidence)
    plot_wave_means(right, design.wave)
    return _titled(figure, design, wave_title(design))


def _basin_figure(design: WaveDesign, operation: BasinOperation, volumes: pd.DataFrame | None) -> "Figure":
    from regional.figures import new_figure, plot_basin_flows, plot_basin_range

    figure, panels = new_figure(1, 1 if volumes is None else 2, size=(8 if volumes is None else 11, 5))
    plot_basin_flows(np.ravel(panels)[0], operation)
    if volumes is not None and design.outlet:
        plot_basin_range(panels[1], volumes, design.outlet.release_m3s, design.results.confidence)
    return _titled(figure, design, f"{tr('Retention basin')}, {wave_title(design)}")


def _titled(figure: "Figure", design: WaveDesign, subject: str) -> "Figure":
    from regional.figures import add_title, with_notes

    add_title(figure, _place_name(design.place), subject)
    note = ""
    if not design.wave.has_peak:
        note = tr("From daily means: the crest and the course within a day are assumed")
    elif design.wave.gauges.empty or design.wave.is_daily:
        note = tr("No series shows the course within a day, so it is assumed")
    return with_notes(figure, design.results.of_means and design.wave.has_peak, footnote=note)
