"""From the options and the fields of a place to its storms, losses, unit hydrograph and reach."""

from dataclasses import replace

from regional._errors import InputError, some_of, warn
from regional.formats import read_basin, read_event, read_rain_statistics
from regional.geography import LAND_COVERAGE, RAIN_COVERAGE, stored_rain
from regional.runoff import (
    ASSUMED_CN,
    ASSUMED_P1,
    DESIGN_MONTH,
    CatchmentModel,
    CoaxialDiagram,
    ConstantShare,
    CurveNumber,
    DoubleCascade,
    Event,
    ExponentialShare,
    KalininMiljukov,
    LinearCascade,
    Losses,
    LutzLosses,
    LutzUnitHydrograph,
    Muskingum,
    Pattern,
    PhiIndex,
    RainStatistics,
    Response,
    Routing,
    Storm,
    TranslationDiffusion,
    UncontrolledBasin,
    UnitHydrograph,
    areal_reduction,
    calibrated_cn,
    middle_half_h,
    require_between,
    round_step,
)
from regional.workflows._hydrograph.place import DesignCatchment
from regional.workflows._hydrograph.request import HydrographOptions

_RETURN_PERIOD = 100
_STEPS_IN_MIDDLE_HALF = 10
_SHORTEST_STEP_H, _LONGEST_STEP_H = 1 / 60, 0.25
_SCS_OPTIONS = ("cn", "moisture_class")
_LUTZ_OPTIONS = ("final_coefficient", "sealed_share", "lutz_c")
_FIXED_BY_CALIBRATION = (
    *("calibrate", "peak_m3s", "rain", "rain_table", "pattern", "reduction", "month", "base_flow_ls_km2"),
    *("losses", "runoff_coefficient", "exponential", "phi_mm_h", "coaxial", *_SCS_OPTIONS),
    *("cascade", "double_cascade", "event", "stream", "lutz_p1", "urban_share", "forest_share"),
    *("peak_correction", "no_event_corrections"),
)
_ADD_LAND = "or add [runoff.land_cover] and [runoff.soil] to a study"


def rain_statistics(request: HydrographOptions, place: DesignCatchment) -> RainStatistics | None:
    """None where the user gives the depth."""
    if request.rain_table is None:
        request.refuse("rain_series", "rain_cell", because="without --rain-table")
    if request.one_of("rain", "rain_table") == "rain":
        return None
    if request.rain_table:
        return read_rain_statistics(request.rain_table, series=request.rain_series, cell=request.rain_cell)
    if (statistics := stored_rain(place.values)) is None:
        raise InputError("there is no rain", "Give --rain or --rain-table, or add [runoff.rain] to a study.")
    place.warn_if_partial(RAIN_COVERAGE, "the rain rasters")
    return statistics


def with_storm_defaults(request: HydrographOptions) -> HydrographOptions:
    """A given depth is block rain on the whole area. Statistics are point rain."""
    # The losses from the small gauges hold only for the model that they were calibrated in.
    for name in _FIXED_BY_CALIBRATION:
        request.one_of("regional_losses", name)
    is_depth = request.rain is not None
    return replace(
        request,
        pattern=request.pattern or ("block" if is_depth else "dvwk"),
        reduction=request.reduction or ("none" if is_depth else "gentle"),
        return_period=_RETURN_PERIOD
        if request.return_period is None and not is_depth
        else request.return_period,
    )


def design_storms(
    request: HydrographOptions, statistics: RainStatistics | None, model: CatchmentModel
) -> list[Storm]:
    """For a request that has its storm defaults."""
    assert request.pattern is not None
    assert request.reduction is not None
    pattern, duration = _pattern(request.pattern), request.duration
    longest_h = _longest_step_h(request, model)
    if statistics is not None:
        assert request.return_period is not None
        return statistics.storms(
            request.return_period,
            area_km2=model.area_km2,
            reduction=request.reduction,
            pattern=pattern,
            durations_h=None if duration is None else [duration],
            step_h=request.step,
            longest_step_h=longest_h,
        )
    if request.rain is None or duration is None:
        raise InputError("--rain needs --duration", "Give it in hours.")
    require_between("the rain depth", request.rain, 0)
    if request.return_period is not None:
        require_between("the return period", request.return_period, 0.1)
    depth = request.rain * areal_reduction(request.reduction, model.area_km2, duration, request.rain)
    step_h = round_step(duration, longest_h) if request.step is None else request.step
    return [
        Storm.design(depth, duration, step_h=step_h, pattern=pattern, return_period=request.return_period)
    ]


def catchment_model(request: HydrographOptions, place: DesignCatchment) -> tuple[CatchmentModel, list[Event]]:
    """The model, and any events that its unit hydrograph was fitted to."""
    losses = _losses(request, place)
    # The diagram's own parameters cannot be turned to suit one event, and it spreads runoff evenly anyway.
    spreading = ConstantShare(1) if isinstance(losses, CoaxialDiagram) else losses
    events = [read_event(file, place.area_km2, spreading) for file in request.event or ()]
    response = _response(request, place, events)
    has_corrections = isinstance(response, LutzUnitHydrograph) and response.event_corrections
    if not (has_corrections or isinstance(losses, LutzLosses | CoaxialDiagram)):
        request.refuse("month", because="on these losses and this unit hydrograph")
    losses_from_land = request.cn is None and isinstance(losses, CurveNumber | LutzLosses)
    if losses_from_land or isinstance(response, LutzUnitHydrograph):
        place.warn_if_partial(LAND_COVERAGE, "land cover and soil")
    model = CatchmentModel(place.area_km2, losses, response, base_flow_ls_km2=request.base_flow_ls_km2 or 0)
    return model, events


def storage_factor(request: HydrographOptions, place: DesignCatchment) -> float:
    """What the run's calibration at the small gauges multiplies the soil's storage by."""
    if place.calibration is None:
        remedy = "It needs [runoff.rain] and small gauges. The run's warnings say what was missing."
        raise InputError("the run has no calibration of the runoff model", remedy)
    factors = place.calibration.set_index("return_period")["storage_factor"]
    if request.return_period not in factors.index:
        remedy = f"Choose from: {some_of(f'{own:g}' for own in factors.index)}."
        raise InputError(f"the run has no calibration for {request.return_period:g} years", remedy)
    if place.statistical_flood(request.return_period, "runoff_") is None:
        largest = place.calibration["max_area_km2"].iloc[0]
        raise InputError(
            f"the calibration does not hold here: it is for up to {largest:g} km², "
            "without lakes, and with rain, land use and slope known",
            "Use --calibrate.",
        )
    return float(factors[request.return_period])


def river_reach(request: HydrographOptions) -> Routing | None:
    request.one_of("muskingum", "kalinin_miljukov", "diffusion")
    if request.muskingum:
        return Muskingum(*request.muskingum, sections=request.sections or 1)
    request.refuse("sections", because="without --muskingum")
    if request.kalinin_miljukov:
        return KalininMiljukov(*request.kalinin_miljukov)
    return TranslationDiffusion(*request.diffusion) if request.diffusion else None


def _longest_step_h(request: HydrographOptions, model: CatchmentModel) -> float:
    hours = middle_half_h(model.response) / _STEPS_IN_MIDDLE_HALF
    # A Muskingum reach refuses short steps.
    if request.basin and not request.muskingum:
        basin = read_basin(request.basin, request.volume_m3)
        hours = min(hours, basin._longest_step_h) if isinstance(basin, UncontrolledBasin) else hours
    return min(max(hours, _SHORTEST_STEP_H), _LONGEST_STEP_H)


def _pattern(text: str) -> Pattern:
    try:
        return [float(weight) for weight in text.split(",")]
    except ValueError:
        return text.lower()


def _losses(request: HydrographOptions, place: DesignCatchment) -> Losses:
    if request.regional_losses:
        request.refuse(*_LUTZ_OPTIONS, "initial_loss_mm", because="with --regional-losses")
        cn = place.number("scs_cn", default=ASSUMED_CN)
        return CurveNumber(calibrated_cn(cn, storage_factor(request, place)), modified=True)
    kind = request.one_of("losses", "runoff_coefficient", "exponential", "phi_mm_h", "coaxial")
    if request.losses == "lutz":
        request.refuse(*_SCS_OPTIONS, because="on Lutz's losses")
        return _lutz_losses(request, place)
    request.refuse(*_LUTZ_OPTIONS, because="without --losses lutz")
    if kind in (None, "losses"):
        request.refuse("initial_loss_mm", because="on the SCS method, which has its own")
        cn = place.needed("scs_cn", request.cn, "curve number", f"Give --cn or other losses, {_ADD_LAND}.")
        return CurveNumber(
            cn, modified=request.losses == "modified-scs", moisture_class=request.moisture_class or 2
        )

    request.refuse(*_SCS_OPTIONS, because="on these losses")
    if request.coaxial:
        request.refuse("initial_loss_mm", because="on the coaxial diagram")
        month = request.month or DESIGN_MONTH
        return CoaxialDiagram(*request.coaxial, month=month, base_flow_ls_km2=_wetness(request))
    initial_loss = request.initial_loss_mm or 0
    if request.exponential:
        return ExponentialShare(*request.exponential, initial_loss_mm=initial_loss)
    if request.phi_mm_h is not None:
        return PhiIndex(request.phi_mm_h, initial_loss_mm=initial_loss)
    return ConstantShare(request.runoff_coefficient or 0, initial_loss_mm=initial_loss)


def _lutz_losses(request: HydrographOptions, place: DesignCatchment) -> LutzLosses:
    remedy = f"Give --final-coefficient and --initial-loss-mm, {_ADD_LAND}."
    losses = LutzLosses(
        final_coefficient=place.needed(
            "lutz_final_coefficient", request.final_coefficient, "final runoff coefficient", remedy
        ),
        initial_loss_mm=place.needed("lutz_initial_loss_mm", request.initial_loss_mm, "initial loss", remedy),
        base_flow_ls_km2=_wetness(request),
        month=request.month or DESIGN_MONTH,
        sealed_share=place.number("lutz_sealed_share", request.sealed_share, default=0),
    )
    if request.lutz_c is None:
        return replace(losses, c2=place.number("lutz_c2", default=losses.c2))
    c1, c2, c3, c4 = request.lutz_c
    return replace(losses, c1=c1, c2=c2, c3=c3, c4=c4)


def _wetness(request: HydrographOptions) -> float:
    if request.base_flow_ls_km2 is None:
        cause = "these losses take the catchment's wetness from its base flow"
        raise InputError(cause, "Give --base-flow-ls-km2, for example that of the mean flow.")
    return request.base_flow_ls_km2


def _response(request: HydrographOptions, place: DesignCatchment, events: list[Event]) -> Response:
    kind = request.one_of("cascade", "double_cascade", "event", "stream")
    if kind != "event":
        request.refuse("fit", because="without --event")
    if kind in (None, "stream"):
        return _lutz_response(request, place)
    lutz_options = ("lutz_p1", "urban_share", "forest_share", "peak_correction", "no_event_corrections")
    request.refuse(*lutz_options, because="except on Lutz's unit hydrograph")
    if request.cascade:
        return LinearCascade(*request.cascade)
    if request.double_cascade:
        n1, k1, n2, k2, share = request.double_cascade
        return DoubleCascade(LinearCascade(n1, k1), LinearCascade(n2, k2), share)
    match request.fit:
        case "double-cascade":
            return DoubleCascade.fit(*events)
        case "ordinates":
            return UnitHydrograph.fit(*events)
    return LinearCascade.fit(*events, method="moments" if request.fit == "moments" else "least-squares")


def _lutz_response(request: HydrographOptions, place: DesignCatchment) -> LutzUnitHydrograph:
    remedy = "Give --cascade N K, --stream L LC SLOPE or --event FILE."
    length, to_centroid, slope = request.stream or (
        place.needed(name, None, "unit hydrograph", remedy)
        for name in ("main_stream_km", "centroid_stream_km", "channel_slope")
    )
    if request.lutz_p1 is None and "lutz_p1" not in place.values and not request.regional_losses:
        remedy = "It lies between 0.085 and 0.417 by region: give --lutz-p1, or lutz_p1 under [runoff]."
        warn(f"Lutz's regional factor P1 is taken as {ASSUMED_P1}, that of German hill country", remedy)
    if (request.urban_share, request.forest_share) == (None, None) and not place.number(LAND_COVERAGE) > 0:
        remedy = f"Give --forest-share and --urban-share, {_ADD_LAND}."
        warn("Lutz's unit hydrograph takes the catchment to have no forest and no town", remedy)
    return LutzUnitHydrograph(
        main_stream_km=length,
        centroid_stream_km=to_centroid,
        channel_slope=slope,
        p1=place.number("lutz_p1", request.lutz_p1, default=ASSUMED_P1),
        urban_share=place.number("lutz_urban_share", request.urban_share, default=0),
        forest_share=place.number("lutz_forest_share", request.forest_share, default=0),
        month=request.month or DESIGN_MONTH,
        event_corrections=not request.no_event_corrections,
        peak_correction=1 if request.peak_correction is None else request.peak_correction,
    )
