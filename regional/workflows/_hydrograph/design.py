"""The steps of `regional hydrograph`: the floods of all durations, and the basin that they need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regional._errors import InputError, held_warnings, recorded_warnings, tell, warn
from regional._types import FloatArray
from regional.runoff import (
    FARTHEST_EXTRAPOLATION,
    USUAL_SPAN_H,
    Basin,
    BasinOperation,
    CatchmentModel,
    CurveNumber,
    Event,
    Flood,
    Hydrograph,
    RainStatistics,
    Routing,
    Storm,
    calibrate,
    duration_text,
    highest_peak,
    rational_peak_m3s,
    simulate_basin,
    simulate_flood,
    worst,
)
from regional.workflows._hydrograph.basin import Outlet, outlet_or_basin, position_of_highest
from regional.workflows._hydrograph.models import (
    catchment_model,
    design_storms,
    rain_statistics,
    river_reach,
    with_storm_defaults,
)
from regional.workflows._hydrograph.place import DesignCatchment, StatisticalFlood, place_of
from regional.workflows._hydrograph.request import HydrographOptions

_TOLERATED_RATIO = 2


@dataclass(frozen=True, eq=False)
class Retention:
    """`volumes_m3` has for each storm the volume that the `outlet` needs, or what a tabulated basin is sent.

    `operation` is that of the `governing` storm, which has the largest.
    """

    outlet: Outlet | None
    volumes_m3: FloatArray
    governing: int
    operation: BasinOperation

    @property
    def volume_m3(self) -> float:
        return float(self.volumes_m3[self.governing])


@dataclass(frozen=True, eq=False)
class HydrographDesign:
    """The floods of all durations, of which the `critical` one has the highest peak.

    `inflows` are the same floods below any reach. `uncalibrated` is the model before a calibration.
    `rational` is the rational formula's peak in m³/s and the hours of its rain.
    """

    request: HydrographOptions
    place: DesignCatchment
    model: CatchmentModel
    uncalibrated: CatchmentModel | None
    events: list[Event]
    floods: list[Flood]
    critical: int
    reach: Routing | None
    inflows: list[Hydrograph]
    retention: Retention | None
    rational: tuple[float, float] | None
    warnings: tuple[str, ...]

    @property
    def governing(self) -> int:
        """The flood that governs the basin or, without one, the critical flood."""
        return self.retention.governing if self.retention else self.critical

    @property
    def worst_durations_h(self) -> list[float]:
        """Those of the storms with the highest peak and with the largest volume."""
        return [
            self.floods[position].storm.duration_h for position in sorted({self.critical, self.governing})
        ]

    @property
    def storms(self) -> list[Storm]:
        return [flood.storm for flood in self.floods]

    @property
    def statistical(self) -> StatisticalFlood | None:
        return self.place.statistical_flood(self.request.return_period)

    @cached_property
    def volume_range_m3(self) -> tuple[float, float] | None:
        """The required volumes with the peak calibrated to each end of its interval. NaN if out of reach."""
        outlet = self.retention.outlet if self.retention else None
        if not (self.request.calibrate and outlet and self.statistical):
            return None
        known = self.statistical
        return self._volume_at(known.lower_m3s, outlet), self._volume_at(known.upper_m3s, outlet)

    def title(self, position: int) -> str:
        """What a flood may be called. Only a peak that was calibrated to HQ_T has that name."""
        source = self.floods[position].storm.label
        if self.request.regional_losses:
            return f"Flood from {source}, with the losses calibrated at the small gauges"
        if self.uncalibrated is None:
            return f"Flood from {source}"
        target = (
            self.statistical.name
            if self.request.calibrate and self.statistical
            else f"{self.request.peak_m3s:g} m³/s"
        )
        if self.request.calibrate and position == self.critical:
            return f"{target} hydrograph, calibrated, from {source}"
        return f"Flood from {source}, with the model calibrated to {target}"

    def _volume_at(self, peak_m3s: float, outlet: Outlet) -> float:
        try:
            model = calibrate(self.model, self.storms, peak_m3s)
        except InputError:
            return math.nan
        flows = [simulate_flood(model, storm).hydrograph for storm in self.storms]
        return float(outlet.volumes_m3(_routed(flows, self.reach)).max())


def design(request: HydrographOptions) -> HydrographDesign:
    """The design, with all that there is to say about it in its `warnings`."""
    with recorded_warnings() as messages:
        request = with_storm_defaults(request)
        place = place_of(request)
        statistics = rain_statistics(request, place)
        found = _over_all_durations(request, place, statistics)
        if statistics is not None and _needs_modified_scs(found):
            warn(
                f"the modified SCS form is used, since the usual one gives too little runoff from "
                f"{found.storms[found.critical].depth_mm:.0f} mm of rain",
                "To compare return periods or places, name one form for all with --losses.",
            )
            found = _over_all_durations(replace(request, losses="modified-scs"), place, statistics)
        for message in found.warnings:
            tell(message)
    return replace(found, warnings=tuple(messages))


def _needs_modified_scs(found: HydrographDesign) -> bool:
    losses = found.model.losses
    is_default = found.request.losses is None and found.uncalibrated is None
    return (
        is_default
        and isinstance(losses, CurveNumber)
        and losses._sheds_too_little(found.storms[found.critical])
    )


def _over_all_durations(
    request: HydrographOptions, place: DesignCatchment, statistics: RainStatistics | None
) -> HydrographDesign:
    """Where the worst storm is the first or last of a short table, the search goes on beyond it."""
    found = _with_rain(request, place, statistics)
    if statistics is None or request.duration is not None or len(statistics.durations_h) < 2:
        return found
    if not (open_ends := _open_ends(found, statistics)):
        return found
    wider = statistics
    for hours in open_ends:
        usual = USUAL_SPAN_H[1] if hours == statistics.durations_h[-1] else USUAL_SPAN_H[0]
        wider = wider._continued_to(
            np.clip(usual, hours / FARTHEST_EXTRAPOLATION, hours * FARTHEST_EXTRAPOLATION)
        )
    found = _with_rain(request, place, wider)
    shortest, longest = statistics.durations_h[[0, -1]]
    span = f"the rain statistics span {duration_text(shortest)} to {duration_text(longest)}"
    if _open_ends(found, wider):
        remedy = "Add more durations to them, or choose one storm with --duration."
        raise InputError(f"{span}, and the worst storm lies far beyond them", remedy)
    if beyond := [
        duration_text(h) for h in found.worst_durations_h if not 0.999 * shortest < h < 1.001 * longest
    ]:
        note = f"{span}, so the rain of {' and '.join(beyond)} is extrapolated. Add its depths if you can."
        return replace(found, warnings=(note, *found.warnings))
    return found


def _open_ends(found: HydrographDesign, statistics: RainStatistics) -> list[float]:
    """The ends of a table that stops short of the usual span, and at which a worst storm lies."""
    first, last = statistics.durations_h[[0, -1]]
    ends = [first] * int(first > USUAL_SPAN_H[0]) + [last] * int(last < USUAL_SPAN_H[1])
    has_flood = found.floods[found.critical].runoff_mm > 0
    return [end for end in ends if has_flood and np.isclose(found.worst_durations_h, end, rtol=1e-3).any()]


def _with_rain(
    request: HydrographOptions, place: DesignCatchment, statistics: RainStatistics | None
) -> HydrographDesign:
    """Its warnings are held back, since it may be only a trial."""
    with held_warnings() as messages:
        model, events = catchment_model(request, place)
        reach = river_reach(request)
        storms = design_storms(request, statistics, model)

        uncalibrated = None
        if (target := _target_m3s(request, place)) is not None:
            uncalibrated, model = model, calibrate(model, storms, target)
            _check_calibration(highest_peak(uncalibrated, storms), target)
        floods = [simulate_flood(model, storm) for storm in storms]
        critical = worst(storms, [flood.hydrograph.peak_m3s for flood in floods], "highest peak")
        inflows = _routed([flood.hydrograph for flood in floods], reach)
        retention = _retain(request, storms, inflows)
        # Only the floods that are reported give their warnings.
        for position in sorted({critical, retention.governing if retention else critical}):
            model.flood(storms[position])
        rational = _rational_peak(request, place, statistics, storms[critical])
    parts = model, uncalibrated, events, floods, critical, reach, inflows, retention, rational
    return HydrographDesign(request, place, *parts, tuple(messages))


def _routed(flows: list[Hydrograph], reach: Routing | None) -> list[Hydrograph]:
    return flows if reach is None else [reach.route(flow) for flow in flows]


def _target_m3s(request: HydrographOptions, place: DesignCatchment) -> float | None:
    if request.one_of("calibrate", "peak_m3s") != "calibrate":
        return request.peak_m3s
    if request.return_period is None:
        raise InputError("--calibrate does not know which flood is meant", "Give --return-period.")
    if (flood := place.statistical_flood(request.return_period)) is None:
        remedy = "Add it to return_periods under [estimate] and run again, or give --peak-m3s."
        raise InputError(f"the results have no HQ{request.return_period:g}", remedy)
    return flood.peak_m3s


def _check_calibration(before_m3s: float, target_m3s: float) -> None:
    if not 1 / _TOLERATED_RATIO <= before_m3s / target_m3s <= _TOLERATED_RATIO:
        warn(
            f"the calibration moved the peak from {before_m3s:.3g} to {target_m3s:.3g} m³/s "
            "by the losses alone, which changes the volume as much",
            "Check the unit hydrograph, the rain and the statistical flood.",
        )


def _rational_peak(
    request: HydrographOptions, place: DesignCatchment, statistics: RainStatistics | None, storm: Storm
) -> tuple[float, float] | None:
    if request.rational is None:
        return None
    depth_mm, hours = storm.depth_mm, storm.duration_h
    if statistics is not None and request.return_period is not None:
        hours = place.needed(
            "concentration_time_h", request.duration, "concentration time", "Give it as --duration."
        )
        depth_mm = statistics.depth_mm(hours, request.return_period)
    return rational_peak_m3s(request.rational, depth_mm / hours, place.area_km2), hours


def _retain(
    request: HydrographOptions, storms: Sequence[Storm], inflows: Sequence[Hydrograph]
) -> Retention | None:
    if (asked := outlet_or_basin(request)) is None:
        return None
    if isinstance(asked, Basin):
        outlet, basin = None, asked
        operations = [simulate_basin(basin, inflow) for inflow in inflows]
        volumes = np.array([each.peak_storage_m3 + each.spill.volume_m3 for each in operations])
    else:
        outlet = asked
        volumes = outlet.volumes_m3(inflows)[:, 0]
        basin = outlet.basin(volumes.max() if request.volume_m3 is None else request.volume_m3)
    if volumes.max() == 0:
        warn("the basin passes even the highest peak, so it stays empty")
    governing = worst(storms, volumes, "largest volume") if volumes.any() else position_of_highest(inflows)
    return Retention(outlet, volumes, governing, basin.operate(inflows[governing]))
