"""A design in words."""

import math

import numpy as np

from regional.runoff import (
    CoaxialDiagram,
    ConstantShare,
    Control,
    CurveNumber,
    DoubleCascade,
    ExponentialShare,
    Flood,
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
    highest_peak,
)
from regional.workflows._hydrograph.design import HydrographDesign
from regional.workflows._hydrograph.retention import Retention

_CONTROLS: dict[Control, str] = {
    "constant": "a constant release of",
    "uncontrolled": "an uncontrolled release up to",
}
_Rows = list[tuple[str, str]]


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
        highest = int(np.argmax([inflow.peak_m3s for inflow in design.inflows]))
        if highest != design.critical:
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
    if flags := design.place.values.get("flags"):
        rows.append(("Flags", flags))
    if flood.storm.return_period and not design.request.calibrate:
        hint = " Add --calibrate for that." if known else ""
        rows.append(("Note", f"The flood need not have the return period of its rain.{hint}"))
    return rows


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
