"""Catchments and reaches from an authority's own polygons and lines."""

from collections.abc import Callable
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._errors import InputError, some_of, warn
from regional.catchments._basins import Basins, to_basins
from regional.catchments._drainage import Drainage, position_ids
from regional.catchments._entries import Entry
from regional.catchments._links import OUTLET
from regional.catchments._open_network import OpenNetwork
from regional.catchments._outside_land import OutsideLand
from regional.catchments._places import Places
from regional.catchments._projection import Geometries, metric_crs, transform
from regional.catchments._relief import flooded_shares
from regional.catchments._vector_drainage import drainage_of_polygons, drainage_of_rivers, rivers_from_outside
from regional.catchments._vector_network import VectorNetwork, without_polygon
from regional.formats._vectors import Layer
from regional.study._geography.inflows import (
    declared_on_polygons,
    system_of_inflows,
    unsettled,
    warn_of_entries,
)
from regional.study._geography.route import Route
from regional.study._geography.sources import (
    LINES,
    POLYGONS,
    about,
    in_area_of_interest,
    official_river_fields,
    read_dem,
    read_shapes,
)
from regional.study._settings.geography import (
    CatchmentSettings,
    GeographySections,
    LayerSettings,
    RiverSettings,
)


def vector_route(
    settings: GeographySections,
    catchments: CatchmentSettings,
    gauges: Places | None,
    sites: Places | None,
    progress: Callable[[str], None],
) -> Route:
    progress("Reading the catchment polygons")
    layer = read_shapes(catchments, POLYGONS)
    crs = metric_crs(
        layer.bounds, layer.crs, [places.crs for places in (gauges, sites) if places is not None]
    )
    with about(layer.file):
        basins = _basins(layer, catchments, crs)
    dem = None if settings.terrain is None else read_dem(settings.terrain, (basins.land.bounds, crs))
    guessed, points = list[Entry](), np.empty(0, object)
    if settings.rivers is None:
        drainage = drainage_of_polygons(basins)
    else:
        progress("Linking the river lines")
        with about(settings.rivers.file):
            rivers = _rivers(settings.rivers, basins)
            drainage = drainage_of_rivers(basins, rivers, settings.rivers.gap_m, dem.surface if dem else None)
        guessed, points = rivers_from_outside(drainage, rivers, settings.rivers.gap_m)
    _warn_if_unlinked(drainage, basins, layer)
    if settings.area_of_interest is not None:
        drainage = _within(drainage, basins, settings.area_of_interest)

    plain = VectorNetwork(drainage, basins.ids, catchments.snap_distance_m)
    given_crs = system_of_inflows(gauges, crs)
    declared = declared_on_polygons(plain, settings.inflow, given_crs)
    point_of = dict(zip(guessed, points, strict=True))
    guessed = [entry for entry in guessed if entry.way not in {other.way for other in declared}]
    outside = OutsideLand.of(drainage.tree.downstream, guessed, declared)
    network = OpenNetwork(plain, outside, plain.units_of, crs, plain.radius_m)
    at_gauges = at_sites = None
    if gauges is not None:
        at_gauges, network = network.place_gauges(without_polygon(gauges))
    drainage = _with_outside_land(drainage, network.outside)
    if gauges is not None:
        at_gauges = plain.place(gauges, at_gauges, drainage.supplied_km2)
    if sites is not None:
        at_sites = plain.place(sites, network.place_sites(without_polygon(sites)), drainage.supplied_km2)
    still_open = [point_of[entry] for entry in unsettled(network.outside, guessed, drainage.tree.area_km2)]
    x, y = shapely.get_coordinates(still_open).T
    warn_of_entries(drainage, *transform(x, y, crs, given_crs), given_crs)
    return Route(
        drainage,
        at_gauges,
        at_sites,
        dem.measured if dem else None,
        flooded_shares(dem.flow(), dem.surface.values) if dem else None,
    )


def _with_outside_land(drainage: Drainage, outside: OutsideLand) -> Drainage:
    """A river from outside is taken to come in at the top of its reach."""
    units, reaches = np.arange(len(drainage.tree)), drainage.reaches
    supplied = outside.supplied_km2(units)
    reaches = reaches.assign(upper_area_km2=reaches["upper_area_km2"] + supplied[reaches["unit"]])
    return replace(drainage, reaches=reaches, supplied_km2=supplied, lacking_km2=outside.lacking_km2(units))


def _basins(layer: Layer, settings: CatchmentSettings, crs: CRS) -> Basins:
    shapes = layer.shapes_in(crs)
    ids = _ids(layer, layer.field(settings.id_field, "catchment_id", "id"), shapely.point_on_surface(shapes))
    return to_basins(shapes, ids, _downstream_ids(layer, settings.downstream_field), crs)


def _rivers(settings: RiverSettings, basins: Basins) -> gpd.GeoDataFrame:
    layer = read_shapes(settings, LINES)
    lines = _single_lines(layer.shapes_in(basins.land.crs, basins.land.bounds), layer, settings.gap_m)
    # Tributaries share their last point, so the id is taken a little above it.
    lower_ends = shapely.line_interpolate_point(lines, -np.minimum(shapely.length(lines) / 2, 10))
    fields = official_river_fields(layer, settings)
    fields["catchment_id"] = layer.text(layer.field(settings.catchment_field, "catchment_id")).to_numpy()
    if (downstream := _downstream_ids(layer, settings.downstream_field)) is not None:
        fields["downstream_id"] = downstream.to_numpy()
    ids = _ids(layer, layer.field(settings.id_field, "reach_id", "id"), lower_ends)
    return gpd.GeoDataFrame(fields.set_axis(ids), geometry=lines, crs=basins.land.crs)


def _ids(layer: Layer, field: str | None, points: Geometries) -> pd.Index:
    if field is None:
        x, y = shapely.get_coordinates(points).T
        ids = pd.Series(position_ids(x, y, 0))
        repeat = ids.groupby(ids).cumcount()
        return pd.Index(ids.where(repeat == 0, ids + "-" + (repeat + 1).astype(str)), dtype=str)
    ids = layer.text(field)
    if ids.eq("").any():
        raise InputError(
            f"the features {some_of(ids.index[ids.eq('')] + 1)} have no {field}", "Give each an id."
        )
    return pd.Index(ids, dtype=str)


def _downstream_ids(layer: Layer, named: str | None) -> pd.Series | None:
    ids = layer.text(layer.field(named, "downstream_id"))
    return ids if ids.ne("").any() else None


def _single_lines(shapes: Geometries, layer: Layer, gap_m: float) -> Geometries:
    """Join the parts of each feature, across small gaps too."""
    lines = shapely.line_merge(shapes, directed=True)
    for row in np.flatnonzero(shapely.get_num_geometries(lines) > 1):
        chain, *others = (
            shapely.get_coordinates(part) for part in sorted(lines[row].geoms, key=lambda part: -part.length)
        )
        while others:
            joins = [
                (np.hypot(*(upper[-1] - lower[0])), index, (upper, lower))
                for index, other in enumerate(others)
                for part in (other, other[::-1])
                for upper, lower in ((chain, part), (part, chain))
            ]
            gap, index, pair = min(joins, key=lambda join: join[0])
            if gap > gap_m:
                raise InputError(
                    f"its parts branch, or lie {gap:.0f} m apart",
                    "Split it into single lines, or raise gap_m in [rivers].",
                    place=f"feature {layer.fields.index[row] + 1}",
                )
            chain = np.vstack(pair)
            del others[index]
        lines[row] = shapely.LineString(chain)
    return lines


def _warn_if_unlinked(drainage: Drainage, basins: Basins, layer: Layer) -> None:
    """Incremental polygons whose downstream field is not recognised would pass for whole catchments."""
    shapes = basins.land.shapes
    if len(shapes) > 1 and (drainage.tree.downstream[: len(shapes)] == OUTLET).all():
        one, other = basins.land.index.query(shapes, "intersects")
        if (one != other).any():
            warn(
                "no polygon lies inside another or drains to one, so each counts as a whole catchment",
                f"If they are incremental, set downstream_field to one of: {some_of(layer.fields, 20)}.",
                file=layer.file,
            )


def _within(drainage: Drainage, basins: Basins, area: LayerSettings) -> Drainage:
    reaches = drainage.reaches
    ends = shapely.get_point(reaches.geometry.to_numpy(), -1)
    if reaches.geometry.isna().all():
        ends = shapely.point_on_surface(
            [shape or basins.whole(unit) for unit, shape in enumerate(basins.land.shapes)]
        )
    x, y = shapely.get_coordinates(ends).T
    inside = in_area_of_interest(area, x, y, basins.land.crs, basins.land.bounds)
    return replace(drainage, reaches=reaches.assign(reported=inside))
