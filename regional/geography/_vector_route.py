"""Catchments and reaches from an authority's own polygons and lines, with their ids and links."""

from collections.abc import Callable
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._errors import InputError, Problems, some_of, warn
from regional.catchments import (
    CULVERT_M,
    NO_INDEX,
    NO_LINK,
    OUTLET,
    SPUR_M,
    Basins,
    Drainage,
    Geometries,
    OpenNetwork,
    OutsideLand,
    Places,
    RiverEntry,
    VectorNetwork,
    bridge_parts,
    drainage_of_polygons,
    drainage_of_rivers,
    flooded_shares,
    links_by_id,
    metric_crs,
    position_ids,
    require_unique,
    rivers_from_outside,
    single_courses,
    to_basins,
    transform_points,
)
from regional.formats import VectorLayer, about, link_fields
from regional.geography._inflows import (
    declared_on_polygons,
    note_on_entries,
    system_of_inflows,
    unsettled_entries,
)
from regional.geography._route import Route
from regional.geography._sources import (
    LINES,
    POLYGONS,
    further_fields,
    in_area_of_interest,
    official_river_fields,
    read_dem,
    read_shapes,
    river_field_names,
)
from regional.settings import CatchmentSettings, GeographySections, LayerSettings, RiverSettings

_MOST_LISTED = 200


def vector_route(
    settings: GeographySections,
    catchments: CatchmentSettings,
    gauges: Places | None,
    sites: Places | None,
    progress: Callable[[str], None],
) -> Route:
    """Link the polygons and lines, and place the gauges and sites on them."""
    progress("Reading the catchment polygons")
    layer = read_shapes(catchments, POLYGONS)
    crs = metric_crs(
        layer.bounds, layer.crs, [places.crs for places in (gauges, sites) if places is not None]
    )
    with about(layer.file):
        basins = _read_basins(layer, catchments, crs)
    dem = None if settings.terrain is None else read_dem(settings.terrain, (basins.land.bounds, crs))
    guessed, points, users_fields = list[RiverEntry](), np.empty(0, object), {}
    if settings.rivers is None:
        drainage = drainage_of_polygons(basins)
    else:
        progress("Linking the river lines")
        lines = read_shapes(settings.rivers, LINES)
        rivers = _read_rivers(lines, settings.rivers, basins)
        with about(settings.rivers.file):
            drainage = drainage_of_rivers(basins, rivers, settings.rivers.gap_m, dem.surface if dem else None)
        guessed, points = rivers_from_outside(drainage, rivers, settings.rivers.gap_m)
        read, features = _fields_read(lines, settings.rivers), drainage.reaches["official_line"]
        users_fields["rivers"] = further_fields(lines, settings.rivers, read, features, drainage)
    _require_known_links(drainage, basins, layer)
    read = _link_fields(layer, catchments, "catchment_id")
    polygons = basins.ids.get_indexer(drainage.reaches["catchment_id"])
    users_fields["catchments"] = further_fields(layer, catchments, read, polygons, drainage)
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
        at_gauges, network = network.place_gauges(_by_position(gauges))
    drainage = _with_outside_land(drainage, network.outside)
    if gauges is not None:
        at_gauges = plain.place(gauges, at_gauges, drainage.supplied_km2)
    if sites is not None:
        at_sites = plain.place(sites, network.place_sites(_by_position(sites)), drainage.supplied_km2)
    still_open = [
        point_of[entry] for entry in unsettled_entries(network.outside, guessed, drainage.tree.area_km2)
    ]
    x, y = shapely.get_coordinates(still_open).T
    return Route(
        drainage,
        at_gauges,
        at_sites,
        dem.measured if dem else None,
        flooded_shares(dem.flow(), dem.surface.values) if dem else None,
        note_on_entries(drainage, *transform_points(x, y, crs, given_crs), given_crs),
        users_fields,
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


def _by_position(places: Places) -> Places:
    """The places that name no polygon."""
    return places.take(places.text("catchment_id") == "")


def _read_basins(layer: VectorLayer, settings: CatchmentSettings, crs: CRS) -> Basins:
    shapes = layer.shapes_in(crs)
    id_field, downstream_field = _link_fields(layer, settings, "catchment_id")
    ids = _ids(layer, id_field, shapely.point_on_surface(shapes))
    return to_basins(shapes, ids, _downstream_ids(layer, downstream_field), crs)


def _read_rivers(layer: VectorLayer, settings: RiverSettings, basins: Basins) -> gpd.GeoDataFrame:
    """The lines as `drainage_of_rivers` takes them. All faults of their shapes and ids are raised at once."""
    problems = Problems()
    shapes = layer.shapes_in(basins.land.crs, basins.land.bounds)
    lines, branches, too_far = _single_lines(shapes, layer, settings.gap_m)
    if too_far:
        listed = some_of((f"{feature} ({gap:.0f} m)" for feature, gap in too_far.items()), _MOST_LISTED)
        remedy = (
            f"Split each into single lines, or set gap_m = {np.ceil(max(too_far.values())):.0f} in [rivers]."
        )
        problems.add(InputError(f"these features have parts far apart: {listed}", remedy, file=layer.file))
    id_field, downstream_field = _link_fields(layer, settings, "reach_id")
    named = layer.text(layer.field(settings.catchment_field, "catchment_id")).to_numpy()
    downstream = _downstream_ids(layer, downstream_field)
    with problems.noted():
        fields = official_river_fields(layer, settings).assign(
            catchment_id=named, official_line=np.arange(len(named))
        )
    with problems.noted(), about(layer.file):
        # Tributaries share their last point, so the id is taken a little above it.
        lower_ends = shapely.line_interpolate_point(lines, -np.minimum(shapely.length(lines) / 2, 10))
        ids = _ids(layer, id_field, lower_ends)
        with problems.noted(), about(layer.file):
            require_unique(ids, "reaches")
            if downstream is not None:
                links_by_id(ids, downstream, "reaches", quietly=True)
        if (unknown := (named != "") & ~pd.Index(named).isin(basins.ids)).any():
            listed = some_of(ids[unknown], _MOST_LISTED)
            raise InputError(
                f"the reaches {listed} name catchments that are not among the polygons",
                "Correct the ids, which are compared as text, or empty them to go by position.",
            )
    problems.raise_any()
    if downstream is not None:
        fields["downstream_id"] = downstream.to_numpy()
    rivers = gpd.GeoDataFrame(fields.set_axis(ids), geometry=lines, crs=basins.land.crs)
    return _with_branches(rivers, branches) if branches else rivers


def _require_known_links(drainage: Drainage, basins: Basins, layer: VectorLayer) -> None:
    """Incremental polygons whose downstream field is not recognised would pass for whole catchments."""
    shapes = basins.land.shapes
    if (drainage.tree.downstream[: len(shapes)] != OUTLET).any():
        return
    one, other = basins.land.index.query(shapes, "intersects")
    if (one == other).all():
        return
    cause = "no polygon lies inside another or drains to one"
    if found := _fields_that_name_neighbours(layer, shapes):
        raise InputError(
            f"{cause}, but the field '{found[1]}' names a neighbour of each, so they seem to be incremental",
            f'If it is the one below, add id_field = "{found[0]}" and downstream_field = "{found[1]}" in '
            "[catchments]. Otherwise remove that field.",
            file=layer.file,
        )
    warn(
        f"{cause}, so each counts as a whole catchment",
        f"If they are incremental, set downstream_field to one of: {some_of(layer.fields, 20)}.",
        file=layer.file,
    )


def _fields_that_name_neighbours(layer: VectorLayer, shapes: Geometries) -> tuple[str, str] | None:
    """A field of ids, and another that holds the id of a touching polygon for most polygons."""
    texts = {str(name): layer.text(str(name)) for name in layer.fields}
    for id_field, ids in ((name, pd.Index(own)) for name, own in texts.items() if own.is_unique):
        for field, others in texts.items():
            below = ids.get_indexer(others)
            linked = (below != NO_INDEX) & (below != np.arange(len(ids)))
            stray = (below == NO_INDEX) & ~others.isin(NO_LINK).to_numpy()
            # Rivers end somewhere, which two numberings of the polygons do not.
            if len(ids) / 2 <= linked.sum() < len(ids) and stray.mean() <= 0.1:
                touching = shapely.dwithin(shapes[linked], shapes[below[linked]], SPUR_M)
                if touching.mean() >= 0.9:
                    return id_field, field
    return None


def _link_fields(
    layer: VectorLayer, settings: CatchmentSettings | RiverSettings, usual_id: str
) -> tuple[str | None, str | None]:
    """Those that are named, or else the usual ones, or else those of a known data set."""
    id_field = layer.field(settings.id_field, usual_id, "id")
    downstream_field = layer.field(settings.downstream_field, "downstream_id")
    known = link_fields(map(str, layer.fields))
    if known is not None and downstream_field in (None, known[1]):
        return known if settings.id_field is None or id_field == known[0] else (id_field, downstream_field)
    return id_field, downstream_field


def _fields_read(layer: VectorLayer, settings: RiverSettings) -> tuple[str | None, ...]:
    """The fields of a river layer that the results hold under names of their own."""
    catchment = layer.field(settings.catchment_field, "catchment_id")
    return (*_link_fields(layer, settings, "reach_id"), catchment, *river_field_names(layer, settings))


def _ids(layer: VectorLayer, field: str | None, points: Geometries) -> pd.Index:
    if field is None:
        x, y = shapely.get_coordinates(points).T
        ids = pd.Series(position_ids(x, y, 0))
        repeat = ids.groupby(ids).cumcount()
        return pd.Index(ids.where(repeat == 0, ids + "-" + (repeat + 1).astype(str)), dtype=str)
    ids = layer.text(field)
    if ids.eq("").any():
        lacking = some_of(ids.index[ids.eq("")] + 1, _MOST_LISTED)
        raise InputError(f"the features {lacking} have no {field}", "Give each an id.")
    return pd.Index(ids, dtype=str)


def _downstream_ids(layer: VectorLayer, field: str | None) -> pd.Series | None:
    ids = layer.text(field)
    return ids if ids.ne("").any() else None


def _single_lines(
    shapes: Geometries, layer: VectorLayer, gap_m: float
) -> tuple[Geometries, dict[int, list[shapely.LineString]], dict[int, float]]:
    """Each feature's main course, the branches of some rows, and the features whose gaps are too wide."""
    lines, index = shapely.line_merge(shapes, directed=True), shapely.STRtree(shapes)
    branches, too_far, across, shortened = {}, {}, [], []
    for row in np.flatnonzero(shapely.get_num_geometries(lines) > 1).tolist():
        feature = layer.fields.index[row] + 1
        parts, widest_m = bridge_parts(shapely.get_parts(lines[row]), gap_m)
        near = index.query(shapes[row], "dwithin", max(gap_m, 1))
        lines[row], *others = found = single_courses(parts, shapes[near[near != row]], gap_m)
        if others:
            branches[row] = others
        if widest_m > CULVERT_M:
            too_far[feature] = widest_m
        elif widest_m:
            across.append(feature)
        if shapely.length(found).sum() < shapely.length(parts).sum() - 0.01:
            shortened.append(feature)
    for features, what in (
        (across, f"have gaps of up to {CULVERT_M} m, which are crossed in a straight line"),
        (shortened, f"have spurs shorter than {SPUR_M} m, which are left out"),
        (layer.fields.index[list(branches)] + 1, "branch, and each branch is a reach of its own"),
    ):
        if len(features):
            warn(f"the features {some_of(features)} {what}", file=layer.file)
    return lines, branches, too_far


def _with_branches(
    rivers: gpd.GeoDataFrame, branches: dict[int, list[shapely.LineString]]
) -> gpd.GeoDataFrame:
    """A branch drains to the course that it meets, and a feature to the nearest course of the one named."""
    rivers, rows = rivers.copy(), {}
    for row, lines in branches.items():
        main = rivers.index[row]
        ids = [main, *(f"{main}-branch{number}" for number in range(1, len(lines) + 1))]
        pieces = np.array([rivers.geometry.iloc[row], *lines], object)
        for number in range(1, len(ids)):
            below = ids[shapely.distance(pieces[number], pieces[:number]).argmin()]
            fields = {"river": "", "catchment_id": "", "downstream_id": below, "official_line": row}
            rows[ids[number]] = fields | {"geometry": pieces[number]}
        if "downstream_id" in rivers:
            inflows = (rivers["downstream_id"] == main) & (rivers.index != main)
            nearest = shapely.distance(rivers.geometry[inflows].to_numpy()[:, None], pieces).argmin(axis=1)
            rivers.loc[inflows, "downstream_id"] = np.array(ids, object)[nearest]
    added = gpd.GeoDataFrame(list(rows.values()), list(rows), crs=rivers.crs).reindex(columns=rivers.columns)
    return pd.concat([rivers, added])
