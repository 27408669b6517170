"""The values of a finished run at any place along a river."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from regional._errors import InputError, some_of, suggest, warn
from regional._language import tr
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import (
    NO_INDEX,
    Candidates,
    Snap,
    line_candidates,
    line_keys,
    rows_and_shares,
    snap_point,
    transform_points,
)
from regional.methods import GF_EXPONENT, SMALL_CATCHMENT_KM2, quantity_names
from regional.results._design_values import design_values
from regional.results._editions import issued_along
from regional.results._schema import has_shapes, with_derived_fields
from regional.results._tables import ResultTables
from regional.results._volumes import ordered_volumes, volume_fields
from regional.rivers import floods_at, knots

_FAR_FROM_RIVER_M = 300
NO_RIVER_M = 5000
_RIVAL_DISTANCE = 2.0
_RIVAL_MARGIN_M = 100
_RIVAL_AREA_RATIO = 1.25


class PlaceWarning(NamedTuple):
    """Why a place may not be the one that was meant. A statement prints the `doubt` without the `remedy`."""

    doubt: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.doubt} {self.remedy}".strip()


@dataclass(frozen=True, eq=False)
class FoundPlace:
    """All fields of the results at one place.

    `kind` is "reach", "gauge" or "site". `share` is the way down the reach, from 0 at its upper end to 1.
    `name` is what the user calls it. The user's further columns are not among the `values`.
    """

    kind: str
    id: str
    values: pd.Series
    point: shapely.Point | None
    share: float = 1.0
    warnings: tuple[PlaceWarning, ...] = ()
    name: str = ""

    @property
    def reach_id(self) -> str:
        """The reach that the place lies on, or "" if there is none."""
        return self.id if self.kind == "reach" else self.text("reach_id")

    def text(self, field: str) -> str:
        """A field as text on one line, empty where it is null or absent."""
        value = self.values.get(field)
        return " ".join(value.split()) if isinstance(value, str) else ""

    def named(self, name: str) -> Self:
        """The place under the user's name for it."""
        return replace(self, name=name)


def place_by_id(results: ResultTables, id: str) -> FoundPlace:
    """A site, a gauge, or the lower end of a reach. Write `gauge:ID` and so on where ids are shared."""
    present = dict(reversed(results.without_further_columns().layers.items()))
    found = [(kind, id) for kind, layer in present.items() if id in layer.index]
    prefix, _, rest = id.partition(":")
    if not found and prefix in present and rest in present[prefix].index:
        found = [(prefix, rest)]
    if not found:
        known = (key for layer in present.values() for key in layer.index.tolist())
        raise InputError(f"the results have no reach, gauge or site '{id}'", suggest(id, known))
    if len(found) > 1:
        choices = " or ".join(f"{kind}:{id}" for kind, _ in found)
        raise InputError(f"'{id}' names more than one place", f"Write {choices}.")
    kind, key = found[0]
    values = present[kind].loc[key]
    if np.isnan(values["hq100"]):
        raise InputError(f"the {kind} {key} has no values: {values.get('left_out_because', values['flags'])}")
    vertices = shapely.get_coordinates(values.get("geometry"))
    return FoundPlace(kind, key, values, shapely.Point(vertices[-1]) if len(vertices) else None)


def locate(
    results: ResultTables, place: str | tuple[float, float], crs: Any = None, area_km2: float | None = None
) -> FoundPlace:
    """The place with an id, or the point on a reach that x and y belong to, with a warning for each doubt."""
    if isinstance(place, str):
        if area_km2 is not None:
            raise InputError("an area is for a place given by coordinates", "An id has its own.")
        return place_by_id(results, place)
    try:
        x, y = map(float, place)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place!r} is no place", "Give an id as text, or a pair (x, y).") from error
    found = nearest_place(results, x, y, coordinate_system(crs), area_km2)
    for text in found.warnings:
        warn(str(text), place=f"{x:.9g} {y:.9g}")
    return found


def find_place(results: ResultTables, x: float, y: float, *, lonlat: bool = False) -> FoundPlace:
    """`locate` for the commands that know only their results' system and degrees."""
    return locate(results, (x, y), "EPSG:4326" if lonlat else None)


def coordinate_system(code: Any) -> CRS | None:
    """The system that the user names, if any."""
    try:
        return None if code is None else CRS.from_user_input(code)
    except CRSError as error:
        raise InputError(
            f"'{code}' is no known coordinate system", "Give a code such as EPSG:31287."
        ) from error


def nearest_place(
    results: ResultTables, x: float, y: float, crs: CRS | None = None, area_km2: float | None = None
) -> FoundPlace:
    """The point on a reach at which a site with this position and area would be placed.

    `crs` is that of x and y, if it is not the results' own.
    """
    if area_km2 is not None and not 0 < area_km2 < np.inf:
        raise InputError(f"{area_km2:g} km² is no area", "Give a positive number, or none.")
    results = results.without_further_columns()
    reaches = results.reaches
    shapes = reaches if has_shapes(reaches) else results.catchments
    if reaches is None or shapes is None:
        raise InputError("the results have no river lines", "List the place under [sites], and run again.")
    asked = shapely.Point(*transform_points(x, y, crs or shapes.crs, shapes.crs))
    network, place = _Reaches(reaches, shapes.geometry), f"{x:.9g} {y:.9g}"
    if not np.isfinite(asked.bounds).all() or not network.covers(*shapely.get_coordinates(asked).T).item():
        remedy = f"Give x and y in {(crs or shapes.crs).name}, or ask with lon/lat."
        if crs and crs.is_geographic:
            remedy = "Check the position. The longitude comes first."
        raise InputError(f"no reach lies within {NO_RIVER_M / 1000:g} km", remedy, place=place)
    radius_m = results.metadata.snap_distance_m
    snap = snap_point(network, asked.x, asked.y, area_km2 or np.nan, radius_m, fixed=False, strict=False)

    around = network.near(asked.x, asked.y, NO_RIVER_M, np.nan)
    key = around.key[around.distance_m.argmin()] if snap.key == NO_INDEX else snap.key
    (row,), (share,) = rows_and_shares(np.array([key]))
    reach = reaches.iloc[row]
    if np.isnan(reach["hq100"]):
        cause = f"the reach {reach.name} has no values: {reach['left_out_because']}"
        raise InputError(cause, "Or list the place with its area_km2 under [sites].", place=place)
    if snap.key == NO_INDEX:
        cause = snap.reason if area_km2 else f"no reach lies within {radius_m:g} m"
        remedy = "Check the position. On a stream too small to be a reach, list it under [sites]."
        raise InputError(cause, remedy, place=place)
    if not has_shapes(reaches):
        warning = tr(
            "The study has no river lines, so the values are those at the outlet "
            "of the polygon around the point."
        )
        return FoundPlace("reach", str(reach.name), reach, None, warnings=(PlaceWarning(warning),))
    point = shapely.line_interpolate_point(reach.geometry, share, normalized=True)
    values = _along(results, row, share, snap.network_area_km2)
    warnings = _warnings(reaches, values, asked.distance(point), around, snap)
    return FoundPlace("reach", str(reach.name), values, point, float(share), tuple(warnings))


@dataclass(frozen=True, eq=False)
class _Reaches:
    """The reaches of a run, as snapping sees them. `shapes` are their lines, or else their strips of land."""

    reaches: pd.DataFrame
    shapes: gpd.GeoSeries
    precision_m: float = 25

    def covers(self, x: FloatArray, y: FloatArray) -> BoolArray:
        near = self.shapes.sindex.query(shapely.points(x, y), "dwithin", distance=NO_RIVER_M)[0]
        return np.isin(np.arange(len(x)), near)

    def near(self, x: float, y: float, radius_m: float, area_km2: float) -> Candidates:
        point = shapely.Point(x, y)
        shapes = self.shapes.iloc[np.sort(self.shapes.sindex.query(point, "dwithin", distance=radius_m))]
        rows = self.reaches.index.get_indexer(shapes.index)
        upper, lower = (self.reaches[name].to_numpy(float)[rows] for name in ("upper_area_km2", "area_km2"))
        if has_shapes(self.reaches):
            return line_candidates(point, rows, shapes.to_numpy(), upper, lower, area_km2)
        return Candidates(line_keys(rows, 1), shapes.distance(point).to_numpy(), lower, rows >= 0)

    def on_one_river(self, key: int, others: IntArray) -> BoolArray:
        one, *rows = rows_and_shares(np.append(key, others))[0].tolist()
        below = set(self._way_down(one))
        meetings = (next((own for own in self._way_down(row) if own in below), NO_INDEX) for row in rows)
        return np.array([meeting in (one, row) for meeting, row in zip(meetings, rows, strict=True)], bool)

    def _way_down(self, row: int) -> Iterator[int]:
        # A few short walks take less time than starting Numba for a drainage tree.
        for _ in self._downstream:
            yield row
            if (row := self._downstream[row]) == NO_INDEX:
                return
        looped = self.reaches.index[[row, self._downstream[row]]]
        raise InputError(f"the reaches {some_of(looped)} flow in a circle", "Run the study again.")

    @cached_property
    def _downstream(self) -> list[int]:
        return list(self.reaches.index.get_indexer(self.reaches["downstream_id"]))


def _warnings(
    reaches: gpd.GeoDataFrame, found: pd.Series, gap_m: float, around: Candidates, snap: Snap
) -> Iterator[PlaceWarning]:
    if gap_m > _FAR_FROM_RIVER_M:
        yield PlaceWarning(
            tr(
                "The reach is {distance:,.0f} m away, so the values may be those of another stream.",
                distance=gap_m,
            ),
            tr("For a stream too small to be a reach, list the place under [sites]."),
        )
    if not {"area_not_reported", "snap_uncertain"} & set(snap.flags.split(",")):
        return
    rows, distance = rows_and_shares(around.key)[0], around.distance_m
    near = np.flatnonzero(distance <= _RIVAL_DISTANCE * gap_m + _RIVAL_MARGIN_M)
    for rival in near[np.argsort(distance[near], kind="stable")]:
        if not _are_one_river(reaches, reaches.loc[found.name], other := reaches.iloc[rows[rival]]):
            names = {"used": _named(found, gap_m), "other": _named(other, distance[rival])}
            yield PlaceWarning(
                tr("Two rivers are close: {used} is used, not {other}.", **names),
                tr("Give the area or the reach's id if the other is meant."),
            )
            return


def _are_one_river(reaches: gpd.GeoDataFrame, one: pd.Series, other: pd.Series) -> bool:
    """Whether either flows into the other with no large tributary in between."""
    for upper, lower in ((one, other), (other, one)):
        key, limit = upper.name, _RIVAL_AREA_RATIO * upper["area_km2"]
        while key in reaches.index and reaches.at[key, "area_km2"] <= limit:
            if key == lower.name:
                return True
            key = reaches.at[key, "downstream_id"]
    return False


def _named(reach: pd.Series, distance_m: float) -> str:
    river = f"{reach['river']}, " if isinstance(reach.get("river"), str) and reach["river"] else ""
    return tr(
        "reach {id} ({river}{area:.1f} km², {distance:,.0f} m away)",
        id=reach.name,
        river=river,
        area=reach["area_km2"],
        distance=distance_m,
    )


def _along(results: ResultTables, row: int, share: float, area: float) -> pd.Series:
    """The floods follow the area as they do for a site."""
    assert results.reaches is not None
    reaches, quantities = results.reaches, quantity_names(results.return_periods)
    quantities += volume_fields(results.return_periods, results.metadata.durations_h)[::3]
    reach = reaches.iloc[row]
    inflows = reaches[(reaches["downstream_id"] == reach.name).fillna(False) & reaches["hq100"].notna()]
    inflows = inflows.nlargest(1, "area_km2")
    known = knots(pd.concat([inflows, reaches.iloc[[row]]]), results.reach_points, quantities)
    known = known[known["reach_id"] == reach.name]
    area = np.clip(area, *known["area_km2"].iloc[[0, -1]])
    floods = floods_at(known, area, quantities)

    values: Any = _with_scaled_comparisons(results, reach, floods, area)
    values[floods.index], values["area_km2"] = floods, area
    values.update(ordered_volumes(results, values))
    issued = with_issued_values(results, floods.to_frame(reach.name).T.assign(area_km2=area), share).iloc[0]
    values[issued.index] = issued
    values["river_km"] += (1 - share) * (reach["upper_river_km"] - reach["river_km"])
    if area < reach["area_km2"]:
        values["flags"], values["adopted_because"] = flags_above_the_end(results, reach["flags"], area), ""
    return with_derived_fields(values.to_frame().T, add=False).iloc[0]


def _with_scaled_comparisons(
    results: ResultTables, reach: pd.Series, floods: pd.Series, area: float
) -> pd.Series:
    """A reach's fields, with its raw, runoff and other methods' floods at a point that has these `floods`.

    They change as the final ones do, unless those follow evidence or an adopted value that they do not know.
    """
    values, factors = reach.copy(), floods / reach[floods.index]
    methods = results.compared_methods
    finals = ["hq_extreme", *(field for field, name in methods.items() if name == results.metadata.method)]
    for name in reach.index.intersection(finals):
        values[name] *= factors["hq100"]
    if re.search("adopted|evidence", reach["flags"]):
        factors[:] = (area / reach["area_km2"]) ** GF_EXPONENT
    for name in reach.index.intersection(list(methods)).difference(finals):
        values[name] *= factors["hq100"]
    if methods:
        values["hq100_min"], values["hq100_max"] = values[list(methods)].astype(float).agg(["min", "max"])
    for name in reach.index.intersection(
        [f"{kind}_{own}" for kind in ("raw", "runoff") for own in floods.index]
    ):
        values[name] *= factors[name.partition("_")[2].removesuffix("_lo").removesuffix("_hi")]
    return values


def with_issued_values(
    results: ResultTables, floods: pd.DataFrame, shares: FloatArray | float
) -> pd.DataFrame:
    """Add the values in force and the design values to floods and areas inside the reaches of the index."""
    floods = pd.concat([floods, issued_along(results, floods)], axis=1)
    return pd.concat([floods, design_values(results, "reach", floods, shares)], axis=1)


def flags_above_the_end(results: ResultTables, flags: str, area_km2: float) -> str:
    """A reach's flags are those of its lower end, where the catchment is larger and any value is adopted."""
    words = [f"near_{word}" if word in ("adopted", "evidence") else word for word in flags.split(",") if word]
    if area_km2 < SMALL_CATCHMENT_KM2:
        words.append("small_catchment")
    if area_km2 < results.gauges.loc[results.gauges["used"], "area_km2"].min():
        words.append("outside_gauged_range")
    return ",".join(dict.fromkeys(words))
