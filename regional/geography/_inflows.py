"""The rivers that come in from outside: those that the study declares, and what the user is told."""

from collections.abc import Sequence

import numpy as np
from pyproj import CRS

from regional._errors import InputError, some_of
from regional._types import FloatArray, IntArray
from regional.catchments import (
    CellValues,
    Drainage,
    FlowGrid,
    GridNetwork,
    OutsideLand,
    Places,
    RiverEntry,
    VectorNetwork,
    entries_beside,
    find_entries,
    lacks_too_much,
    transform_points,
    way_inland,
)
from regional.settings import InflowSettings

_MOST_LISTED = 30


def entries_of_grid(
    network: GridNetwork,
    elevation: CellValues | None,
    inflows: Sequence[InflowSettings],
    given_crs: CRS,
    radius_m: float,
) -> tuple[list[RiverEntry], list[RiverEntry]]:
    """The entries that are guessed from the terrain, and the declared ones, which replace some of those."""
    flow = network.flow
    found = guessed = find_entries(flow, elevation)
    declared = []
    for number, inflow in enumerate(inflows, 1):
        x, y = _point_of(inflow, given_crs, network.crs)
        near = network.near(x, y, radius_m, inflow.area_km2) if np.isfinite(x) else None
        if near is None or not len(near.key):
            _refuse(inflow, number, f"no mapped land lies within {radius_m:g} m of it", given_crs)
            continue
        way = _way_of_declared(flow, elevation, found, near.key[np.argsort(near.distance_m, kind="stable")])
        if not way:
            _refuse(inflow, number, "no water runs inland from there", given_crs)
            continue
        declared.append(RiverEntry(way, inflow.area_km2))
        settled = entries_beside(flow, way, guessed)
        guessed = [entry for entry, gone in zip(guessed, settled, strict=True) if not gone]
    # Nothing else needs these, and the peak of memory is yet to come.
    vars(flow).pop("outlets", None)
    return guessed, declared


def declared_on_polygons(
    network: VectorNetwork, inflows: Sequence[InflowSettings], given_crs: CRS
) -> list[RiverEntry]:
    """Each inflow at the unit of the nearest line or polygon."""
    declared = []
    for number, inflow in enumerate(inflows, 1):
        x, y = _point_of(inflow, given_crs, network.land.crs)
        near = network.near(x, y, network.radius_m, np.nan) if np.isfinite(x) else None
        if near is None or not near.is_stream.any():
            _refuse(inflow, number, f"no reach lies within {network.radius_m:g} m of it", given_crs)
            continue
        nearest = np.where(near.is_stream, near.distance_m, np.inf).argmin()
        declared.append(RiverEntry((int(network.units_of(near.key)[nearest]),), inflow.area_km2))
    return declared


def system_of_inflows(gauges: Places | None, crs: CRS) -> CRS:
    """That of their x and y: the gauges' system, as for all points in the study file, or else `crs`."""
    return crs if gauges is None or gauges.crs is None else gauges.crs


def unsettled_entries(
    outside: OutsideLand, entries: Sequence[RiverEntry], area_km2: FloatArray | CellValues
) -> list[RiverEntry]:
    """The likely entries below which land is still lacking, the largest first."""
    likely = sorted((entry for entry in entries if entry.likely), key=lambda entry: -entry.area_km2)
    inlets = np.array([entry.way[-1] for entry in likely], np.int64)
    lacking = lacks_too_much(outside.lacking_km2(inlets), area_km2[inlets] + outside.supplied_km2(inlets))
    return [entry for entry, lacks in zip(likely, lacking, strict=True) if lacks]


def note_on_entries(drainage: Drainage, x: FloatArray, y: FloatArray, given_crs: CRS) -> str:
    """How many reaches get no values because of the entries at these points, and the remedy. "" for none."""
    units = drainage.reaches["unit"][drainage.reaches["reported"]]
    area_km2 = drainage.tree.area_km2 + drainage.supplied_km2
    if not (count := np.count_nonzero(lacks_too_much(drainage.lacking_km2, area_km2)[units])):
        return ""
    digits = 5 if given_crs.is_geographic else 0
    points = [f"x = {east:.{digits}f}, y = {north:.{digits}f}" for east, north in zip(x, y, strict=True)]
    cause = f"Rivers seem to enter from outside the data, so {count:,} of the reaches get no values"
    remedy = "Those lie where a river runs along the edge. Extend the data there."
    if points:
        remedy = (
            "Extend the data to the divide, or give each river an [[inflow]] with its area_km2 outside "
            f"(0 if there is none), at {some_of((f'({point})' for point in points), _MOST_LISTED)}."
        )
    return f"{cause}. {remedy}"


def _point_of(inflow: InflowSettings, given_crs: CRS, crs: CRS) -> tuple[float, float]:
    """Its position in `crs`, where `x` and `y` are in `given_crs`."""
    if inflow.x is None:
        x, y = transform_points(np.array(inflow.lon), np.array(inflow.lat), CRS.from_epsg(4326), crs)
    else:
        x, y = transform_points(np.array(inflow.x), np.array(inflow.y), given_crs, crs)
    return float(x), float(y)


def _refuse(inflow: InflowSettings, number: int, cause: str, given_crs: CRS) -> None:
    """An inflow of no land is true wherever it lies."""
    if inflow.area_km2:
        remedy = f"Give the point where the river crosses the edge; x and y are in {given_crs.name}."
        raise InputError(cause, remedy, place=f"[[inflow]] number {number}")


def _way_of_declared(
    flow: FlowGrid, elevation: CellValues | None, entries: Sequence[RiverEntry], cells: IntArray
) -> tuple[int, ...]:
    """From the nearest of the `cells` that is an entry, else the lowest on the rim, else the nearest."""
    for likely in (True, False):
        ways = {entry.way[0]: entry.way for entry in entries if entry.likely == likely}
        if starts := [cell for cell in cells.tolist() if cell in ways]:
            return ways[starts[0]]
    on_rim = cells[np.isin(cells, flow.rim)]
    if elevation is not None and not np.isnan(heights := elevation.ravel()[on_rim]).all():
        return way_inland(flow, elevation, int(on_rim[np.nanargmin(heights)]))
    return (int(cells[0]),)
