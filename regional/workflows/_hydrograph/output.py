"""A design in words, tables and figures."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional._runtime import staged
from regional._types import FloatArray
from regional.formats import csv_text, save_figure, save_table, save_text
from regional.runoff import (
    CoaxialDiagram,
    ConstantShare,
    Control,
    CurveNumber,
    DoubleCascade,
    ExponentialShare,
    Flood,
    Hydrograph,
    KalininMiljukov,
    LinearCascade,
    Losses,
    LutzLosses,
    LutzUnitHydrograph,
    Muskingum,
    PhiIndex,
    Response,
    Routing,
    TranslationDiffusion,
    UnitHydrograph,
    dial_of,
    duration_text,
    efficiency,
    held,
    highest_peak,
)
from regional.workflows._hydrograph.basin import position_of_highest
from regional.workflows._hydrograph.design import HydrographDesign, Retention
from regional.workflows._hydrograph.models import storage_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONTROLS: dict[Control, str] = {
    "constant": "a constant release of",
    "uncontrolled": "an uncontrolled release up to",
}
_Rows = list[tuple[str, str]]
_SUBJECTS = ("hydrograph", "durations", "basin", "volumes")
_FILES = ("summary.txt", *(f"{name}.{suffix}" for name in _SUBJECTS for suffix in ("csv", "png")))


def describe_design(design: HydrographDesign) -> str:
    place = design.place
    area = f"{_rounded(place.area_km2)} km²"
    blocks = [
        (
            design.title(design.critical),
            [("Place", f"{place.name}, {area}" if place.name else area), *_flood(design)],
        ),
        ("Model", _model(design)),
    ]
    if design.retention:
        blocks.append(("Retention basin", _basin(design, design.retention)))
    return "\n\n".join(
        "\n".join([title, *(f"  {name:<17}{text}" for name, text in rows)]) for title, rows in blocks
    )


def _rounded(value: float, *, up: bool = False) -> str:
    """Three digits, and never an exponent.

    >>> _rounded(123456), _rounded(0.012345), _rounded(0), _rounded(123456, up=True)
    ('123,000', '0.0123', '0', '124,000')
    """
    if value == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    rounded = (math.ceil if up else round)(round(value * 10**decimals, 9)) / 10**decimals
    return f"{rounded:,.{max(decimals, 0)}f}"


def _flood(design: HydrographDesign) -> _Rows:
    flood = design.floods[design.critical]
    flow = flood.hydrograph
    rows = [
        ("Peak", f"{_rounded(flow.peak_m3s)} m³/s after {duration_text(flow.time_to_peak_h)}"),
        ("Volume", f"{_rounded(flood.direct_volume_m3)} m³ of direct runoff"),
        ("Runoff", _runoff(flood)),
    ]
    if design.reach:
        routed = design.inflows[design.critical]
        text = f"{_rounded(routed.peak_m3s)} m³/s after {duration_text(routed.time_to_peak_h)}"
        if (highest := position_of_highest(design.inflows)) != design.critical:
            text += f"; {_rounded(design.inflows[highest].peak_m3s)} m³/s from {design.storms[highest].label}"
        rows.append(("Below the reach", text))
    if design.rational:
        peak, hours = design.rational
        rows.append(("Rational formula", f"{_rounded(peak)} m³/s from block rain of {duration_text(hours)}"))
    if known := design.statistical:
        text = f"{_rounded(known.peak_m3s)} m³/s"
        if math.isfinite(known.lower_m3s):
            interval = f"{_rounded(known.lower_m3s)} to {_rounded(known.upper_m3s)}"
            text += f", {design.place.confidence:.0%} interval {interval}"
        rows.append((f"Regional {known.name}", text))
    if design.request.regional_losses:
        rows += _check(design)
    if flags := design.place.values.get("flags"):
        rows.append(("Flags", flags))
    if flood.storm.return_period and not (design.request.calibrate or design.request.regional_losses):
        hint = " Add --calibrate for that." if known else ""
        rows.append(("Note", f"The flood need not have the return period of its rain.{hint}"))
    return rows


def _check(design: HydrographDesign) -> _Rows:
    """The model's peak with the interval from its calibration, against the statistical flood."""
    known, stored = (
        design.statistical,
        design.place.statistical_flood(design.request.return_period, "runoff_"),
    )
    if known is None or stored is None or design.request.duration is not None:
        return []
    peak = design.floods[design.critical].hydrograph.peak_m3s
    lower, upper = (peak * limit / stored.peak_m3s for limit in (stored.lower_m3s, stored.upper_m3s))
    interval = f"{design.place.confidence:.0%} interval {_rounded(lower)} to {_rounded(upper)}"
    verdict = "miss each other" if lower > known.upper_m3s or upper < known.lower_m3s else "overlap"
    return [
        (f"Model's {known.name}", f"{_rounded(peak)} m³/s, {interval}"),
        ("Check", f"the model differs by {peak / known.peak_m3s - 1:+.0%}, and the intervals {verdict}"),
    ]


def _runoff(flood: Flood) -> str:
    return (
        f"{flood.runoff_mm:.1f} of {flood.storm.depth_mm:.1f} mm, coefficient {flood.runoff_coefficient:.2f}"
    )


def _model(design: HydrographDesign) -> _Rows:
    request, model, storms = design.request, design.model, design.storms
    flood = design.floods[design.critical]
    rain = f"pattern {request.pattern}, areal reduction {request.reduction}"
    rows = [("Rain", f"{rain}, step {duration_text(flood.storm.step_h)}")]
    if len(storms) > 1:
        span = " to ".join(duration_text(storm.duration_h) for storm in (storms[0], storms[-1]))
        rows.append(("Durations", f"{len(storms)} tried, from {span}"))
    rows.append(("Losses", _losses(model.losses)))
    if design.uncalibrated:
        name = dial_of(model.losses).parameter
        before, after = (getattr(each.losses, name) for each in (design.uncalibrated, model))
        peak = _rounded(highest_peak(design.uncalibrated, storms))
        rows.append(("Calibration", f"{name} from {before:.3g} to {after:.3g}; the peak was {peak} m³/s"))
    if request.regional_losses and (fit := design.place.calibration) is not None:
        factor = storage_factor(request, design.place)
        rows.append(
            ("Calibration", f"the soil's storage times {factor:.3g}, from {fit['gauges'].iloc[0]} gauges")
        )
    rows.append(("Unit hydrograph", _response(model.response)))
    if flood.response is not model.response:
        rows.append(("  in this storm", _response(flood.response)))
    if design.events:
        scores = ", ".join(f"{efficiency(model.response, event):.3f}" for event in design.events)
        rows.append(("  fitted", f"Nash-Sutcliffe efficiency {scores}"))
    base_flow = model.base_flow_ls_km2
    rows.append(("Base flow", f"{base_flow:g} l/(s km²), rising by half" if base_flow else "none"))
    return [*rows, ("Reach", _reach(design.reach))] if design.reach else rows


def _basin(design: HydrographDesign, retention: Retention) -> _Rows:
    flood, operation = design.floods[retention.governing], retention.operation
    rows = []
    if outlet := retention.outlet:
        release = f"{_CONTROLS[outlet.control]} {outlet.release_m3s:g} m³/s"
        rows.append(("Required volume", f"{_rounded(retention.volume_m3, up=True)} m³ for {release}"))
    if (volumes := design.volume_range_m3) and design.statistical:
        lower, upper = ("unknown" if math.isnan(x) else f"{_rounded(x, up=True)} m³" for x in volumes)
        rows.append(("", f"{lower} to {upper} over the interval of {design.statistical.name}"))
        if np.isnan(volumes).any():
            rows.append(("", "(no losses give the peak at the unknown end)"))
    rows += [
        ("Governing storm", f"{flood.storm.label}; runoff {_runoff(flood)}"),
        (
            "Peak",
            f"{_rounded(operation.inflow.peak_m3s)} m³/s in, {_rounded(operation.outflow.peak_m3s)} m³/s out",
        ),
    ]
    if not outlet or design.request.volume_m3 is not None:
        rows.append(("Largest content", f"{operation.peak_storage_m3:,.0f} m³"))
    if operation.overtops:
        rows.append(("OVERTOPS", f"{_rounded(operation.spill.volume_m3)} m³ spill"))
    return rows


def _losses(losses: Losses) -> str:
    match losses:
        case CurveNumber():
            form = "modified SCS" if losses.modified else "SCS"
            return f"{form}, CN {losses.cn:.1f}, moisture class {losses.moisture_class}"
        case LutzLosses():
            constants = ", ".join(f"{value:.3g}" for value in (losses.c1, losses.c2, losses.c3, losses.c4))
            return (
                f"Lutz, final coefficient {losses.final_coefficient:.2f}, "
                f"initial loss {losses.initial_loss_mm:.1f} mm, "
                f"{losses.sealed_share:.0%} sealed, month {losses.month}, C1 to C4 {constants}"
            )
        case CoaxialDiagram():
            return f"coaxial diagram, month {losses.month}"
        case ConstantShare():
            text = f"runoff coefficient {losses.runoff_coefficient:.3g}"
        case ExponentialShare():
            text = f"loss share from {losses.first_loss_share:.3g} to {losses.final_loss_share:.3g}"
        case PhiIndex():
            text = f"Φ index {losses.rate_mm_h:.3g} mm/h"
        case _:
            return repr(losses)
    return f"{text}, initial loss {losses.initial_loss_mm:g} mm"


def _response(response: Response) -> str:
    match response:
        case LinearCascade():
            return f"cascade, n {response.n:.3g}, k {response.k_h:.3g} h"
        case DoubleCascade():
            return (
                f"{response.fast_share:.0%} {_response(response.fast)}; the rest {_response(response.slow)}"
            )
        case LutzUnitHydrograph():
            return (
                f"Lutz, P1 {response.p1:g}, L {response.main_stream_km:.3g} km, "
                f"Lc {response.centroid_stream_km:.3g} km, "
                f"slope {response.channel_slope:.3g}, {response.forest_share:.0%} forest, "
                f"{response.urban_share:.0%} urban, month {response.month}"
            )
        case UnitHydrograph():
            return f"single ordinates over {duration_text(len(response.shares) * response.step_h)}"
    return repr(response)


def _reach(reach: Routing) -> str:
    match reach:
        case Muskingum():
            return f"Muskingum, K {reach.k_h:g} h, x {reach.x:g}, sections {reach.sections}"
        case KalininMiljukov():
            return f"Kalinin-Miljukov, n {reach.n:g}, k {reach.k_h:g} h"
        case TranslationDiffusion():
            return f"translation-diffusion, {reach.length_km:g} km at {reach.celerity_km_h:g} km/h"
    return repr(reach)


def series_csv(design: HydrographDesign) -> str:
    """The flood with the highest peak or, with a basin, the one that governs it."""
    return csv_text(_series(design, design.retention))


def write_design_folder(design: HydrographDesign, folder: Path) -> list[Path]:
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
        releases, volumes = retention.outlet.volume_curves(design.inflows)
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
        save_text(
            "\n\nWarning: ".join([describe_design(design), *design.warnings]) + "\n", stage / "summary.txt"
        )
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
