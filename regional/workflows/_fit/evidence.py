"""The outside estimates of `regional fit`: those of a table, and that of GRADEX."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from regional._errors import InputError, Problems, some_of, suggest, warn
from regional.atsite import (
    GRADEX_FROM,
    FloodOptions,
    GaugeSample,
    OutsideEstimate,
    analyse,
    gradex_estimate,
)
from regional.formats import (
    GaugeData,
    TableOptions,
    about,
    read_outside_estimates,
    read_rain_statistics,
    station_table,
)
from regional.runoff import rain_gradex_mm


@dataclass(frozen=True, kw_only=True)
class GradexRequest:
    """A table of design rain, and what turns it into floods. The gauge's files may give the area."""

    rain_table: Path
    duration_h: float
    peak_factor: float
    return_period: float
    area_km2: float | None


def listed_estimates(
    file: Path, known: Sequence[str], fitted: Sequence[str], confidence: float, options: TableOptions
) -> dict[str, list[OutsideEstimate]]:
    """The estimates of each `known` gauge. A row may name none if only one is `fitted`."""
    only = fitted[0] if len(fitted) == 1 else None
    estimates, elsewhere, problems = defaultdict(list), [], Problems()
    for place, estimate in read_outside_estimates(file, confidence, options, only_gauge=only):
        if place.kind != "gauge":
            elsewhere.append(f"{place} ({place.line})")
        elif place.id in known:
            estimates[place.id].append(estimate)
        else:
            problems.add(place.error(f"the files have no gauge '{place.id}'", suggest(place.id, known)))
    problems.raise_any()
    if elsewhere:
        warn(
            f"the estimates at {some_of(elsewhere)} are not used, as only a study has such places", file=file
        )
    if not estimates.keys() & set(fitted):
        raise InputError(f"no row is about gauge {some_of(fitted)}", "Name it under gauge_id.", file=file)
    return estimates


def gradex_at(
    sample: GaugeSample,
    gradex: GradexRequest,
    content: GaugeData,
    floods: FloodOptions,
    distributions: Sequence[str],
) -> OutsideEstimate:
    """It starts from the gauge's fit without outside estimates, by the first of the distributions."""
    area = _area_of(sample.gauge_id, content) if gradex.area_km2 is None else gradex.area_km2
    rain = read_rain_statistics(gradex.rain_table)
    with about(gradex.rain_table):
        slope = rain_gradex_mm(rain, gradex.duration_h, area, GRADEX_FROM)
    options = replace(floods, return_periods=(GRADEX_FROM,), interval="fiducial")
    (alone,) = analyse([replace(sample, evidence=())], options, distributions=distributions[:1])
    if not alone.results:
        raise InputError(f"GRADEX has no fit to start from: {alone.errors[0].cause}")
    start = alone.results[0][1]
    return gradex_estimate(
        (start.discharge_m3s[0], start.lower_m3s[0], start.upper_m3s[0]),
        slope,
        duration_h=gradex.duration_h,
        area_km2=area,
        peak_factor=gradex.peak_factor,
        confidence=floods.confidence,
        return_period=gradex.return_period,
    )


def _area_of(gauge: str, content: GaugeData) -> float:
    stations = station_table(content.stations)[0]
    areas = stations.loc[stations["gauge_id"] == gauge, "area_km2"].dropna()
    if areas.empty:
        raise InputError("GRADEX needs the catchment's area, and the files have none", "Give --area-km2.")
    return float(areas.iloc[0])
