"""Catchments and reaches from an authority's own polygons and lines."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from regional.catchments import (
    Basins,
    Drainage,
    Entry,
    OpenNetwork,
    OutsideLand,
    Places,
    VectorNetwork,
    drainage_of_polygons,
    drainage_of_rivers,
    flooded_shares,
    metric_crs,
    rivers_from_outside,
    transform_points,
    without_polygon,
)
from regional.geography._inflows import (
    declared_on_polygons,
    note_on_entries,
    system_of_inflows,
    unsettled,
)
from regional.geography._linked_layers import check_links, read_basins, read_rivers
from regional.geography._route import Route
from regional.geography._sources import (
    POLYGONS,
    about,
    in_area_of_interest,
    read_dem,
    read_shapes,
)
from regional.settings import CatchmentSettings, GeographySections, LayerSettings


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
        basins = read_basins(layer, catchments, crs)
    dem = None if settings.terrain is None else read_dem(settings.terrain, (basins.land.bounds, crs))
    guessed, points = list[Entry](), np.empty(0, object)
    if settings.rivers is None:
        drainage = drainage_of_polygons(basins)
    else:
        progress("Linking the river lines")
        rivers = read_rivers(settings.rivers, basins)
        with about(settings.rivers.file):
            drainage = drainage_of_rivers(basins, rivers, settings.rivers.gap_m, dem.surface if dem else None)
        guessed, points = rivers_from_outside(drainage, rivers, settings.rivers.gap_m)
    check_links(drainage, basins, layer)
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
    return Route(
        drainage,
        at_gauges,
        at_sites,
        dem.measured if dem else None,
        flooded_shares(dem.flow(), dem.surface.values) if dem else None,
        note_on_entries(drainage, *transform_points(x, y, crs, given_crs), given_crs),
    )


def _with_outside_land(drainage: Drainage, outside: OutsideLand) -> Drainage:
    """A river from outside is taken to come in at the top of its reach."""
    units, reaches = np.arange(len(drainage.tree)), drainage.reaches
    supplied = outside.supplied_km2(units)
    reaches = reaches.assign(upper_area_km2=reaches["upper_area_km2"] + supplied[reaches["unit"]])
    return replace(drainage, reaches=reaches, supplied_km2=supplied, lacking_km2=outside.lacking_km2(units))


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
