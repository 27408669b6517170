"""An authority's catchment polygons as a drainage tree, and their division among its river lines."""

from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._attributes import outline_attributes
from regional.catchments._catchments import Catchments
from regional.catchments._land import Overlap, PolygonLand, polygonal
from regional.catchments._projection import Geometries, metric_crs, transform_shapes
from regional.catchments._shared_areas import Borders
from regional.catchments._tree import (
    NO_INDEX,
    OUTLET,
    DrainageTree,
    first_loop,
    headwaters_first,
    labels_at,
    largest_of_each,
)

# Shares of the smaller polygon. Less than the first is a sliver; more than the second stops the run.
_SLIVER = 0.02
_LARGEST_MISFIT = 0.1
NO_LINK = ("", "0", "-1", "-999", "-9999")
"""Downstream ids that mark an outlet."""

# A line that runs no further than this into a polygon has only overshot its border.
_OVERSHOOT_KM = 0.1
_POINTS_PER_POLYGON = 200


@dataclass(frozen=True, eq=False)
class Basins:
    """One unit for each polygon, in their order."""

    ids: pd.Index
    land: PolygonLand
    downstream: IntArray

    @cached_property
    def tree(self) -> DrainageTree:
        require_no_loop(self.ids, self.downstream, "catchments")
        return DrainageTree(self.downstream, self.land.area_km2, self.land)

    def whole(self, unit: int) -> shapely.Geometry:
        """A unit's whole catchment, without the holes that slivers leave."""
        parts = shapely.get_parts(shapely.union_all(self.land.shapes[self.tree.members(unit)]))
        return shapely.union_all(shapely.polygons(shapely.get_exterior_ring(parts)))


def catchments_from_polygons(polygons: gpd.GeoSeries, *, downstream: pd.Series | None = None) -> Catchments:
    """The catchments of polygons that are indexed by id, with their areas, centroids and nesting.

    Centroids are in the polygons' system if that has true metres, and else in the region's UTM zone.

    Args:
        polygons: Valid polygons with a coordinate system, indexed by id.
        downstream: For incremental polygons, the id that each drains to, on the same index. By default the
            polygons are whole catchments, which may lie inside each other.

    >>> from shapely import box
    >>> shapes = {"brook": box(500e3, 5200e3, 502e3, 5201e3), "river": box(500e3, 5200e3, 505e3, 5202e3)}
    >>> found = catchments_from_polygons(gpd.GeoSeries(shapes, crs="EPSG:32633"))
    >>> found.area_km2, found.centroids_km[0]
    (array([ 2., 10.]), array([ 501. , 5200.5]))
    """
    if not isinstance(polygons, gpd.GeoSeries) or polygons.empty:
        raise InputError("no polygons are given", "Pass a GeoSeries, such as a GeoDataFrame's geometry.")
    if polygons.crs is None:
        raise InputError("the polygons have no coordinate system", "Give them one with set_crs.")
    shapes = shapely.force_2d(polygons.to_numpy())
    if (unusable := ~(shapely.is_valid(shapes) & (shapely.area(shapes) > 0))).any():
        raise InputError(f"{some_of(polygons.index[unusable])} are no valid polygons", "Try make_valid.")
    crs = metric_crs(tuple(polygons.total_bounds), polygons.crs)
    if downstream is not None and len(unknown := downstream.index.difference(polygons.index, sort=False)):
        cause = f"`downstream` has rows for {some_of(unknown)}, which are no ids of the polygons"
        raise InputError(cause, "Give it the index of the polygons.")
    links = None if downstream is None else downstream.reindex(polygons.index)
    basins = to_basins(transform_shapes(shapes, polygons.crs, crs), polygons.index, links, crs)
    table = pd.DataFrame({"area_km2": basins.tree.area_km2, **outline_attributes(basins.tree, basins.land)})
    return Catchments(table.assign(unit=table.index).set_axis(polygons.index), tree=basins.tree)


def to_basins(shapes: Geometries, ids: pd.Index, downstream_ids: pd.Series | None, crs: CRS) -> Basins:
    """Each polygon keeps the land that none inside it has. Without ids, it drains to the one around it."""
    require_unique(ids, "catchments")
    around = _smallest_around(shapes)
    own, nested = shapes.copy(), np.flatnonzero(around != OUTLET)
    for outer, rows in pd.Series(nested).groupby(around[nested]).indices.items():
        inner = shapes[nested[rows]]
        own[outer] = shapely.difference(
            shapes[outer], shapely.union_all(inner) if len(rows) > 1 else inner[0]
        )
    own = polygonal(own)
    area = shapely.area(shapes)
    _check_overlaps(own, area, ids)
    # Taken as a difference of numbers, slivers cannot add up along a river.
    own_area = np.maximum(area - np.bincount(around[nested], area[nested], len(area)), 0)
    land = PolygonLand(own, np.where(shapely.area(own) > 0, own_area / 1e6, 0), crs)
    if downstream_ids is None:
        return Basins(ids, land, around)

    basins = Basins(ids, land, links_by_id(ids, downstream_ids, "catchments"))
    if len(astray := nested[~basins.tree.contains(around[nested], nested)]):
        pairs = some_of(f"{ids[inner]} in {ids[around[inner]]}" for inner in astray)
        cause = f"these catchments lie inside another, but their downstream ids lead elsewhere: {pairs}"
        raise InputError(cause, "Correct the ids or the polygons.")
    return basins


def links_by_id(ids: pd.Index, downstream_ids: pd.Series, what: str, *, quietly: bool = False) -> IntArray:
    """An outlet has no downstream id, a placeholder such as 0 or -1, or its own id."""
    links = np.asarray(ids.get_indexer(downstream_ids), np.int64)
    names_one = downstream_ids.notna() & ~downstream_ids.astype(str).isin(NO_LINK)
    unknown = (links == OUTLET) & names_one.to_numpy()
    if unknown.any() and not quietly:
        pairs = some_of(
            f"{one} to {other}" for one, other in zip(ids[unknown], downstream_ids[unknown], strict=True)
        )
        warn(f"these {what} drain to ids that are not in the layer, and count as outlets: {pairs}")
    links[links == np.arange(len(ids))] = OUTLET
    require_no_loop(ids, links, what)
    return links


def require_unique(ids: pd.Index, what: str) -> None:
    if ids.has_duplicates:
        cause = f"several {what} have the same id: {some_of(ids[ids.duplicated()].unique(), 200)}"
        raise InputError(cause, "Merge the parts of each into one feature, or name another id field.")


def require_no_loop(ids: pd.Index, downstream: IntArray, what: str) -> None:
    links, loops = downstream.copy(), []
    while loop := first_loop(links, headwaters_first(links)):
        loops.append(some_of(ids[loop]))
        links[loop] = OUTLET
    if loops:
        more = f", as do {'; '.join(loops[1:])}" if loops[1:] else ""
        raise InputError(f"the {what} {loops[0]} drain into each other{more}", "Correct their links.")


def _smallest_around(shapes: Geometries) -> IntArray:
    """Of two equal polygons, the earlier lies inside the later."""
    area, boxes, borders = shapely.area(shapes), shapely.bounds(shapes), Borders(shapes)
    rank, needed = np.argsort(np.argsort(area, kind="stable")), (1 - _LARGEST_MISFIT) * area
    inner, outer = shapely.STRtree(shapes).query(shapes)
    possible = (rank[outer] > rank[inner]) & (_shared_box_area(boxes, inner, outer) >= needed[inner])
    order = np.flatnonzero(possible)[np.lexsort((rank[outer[possible]], inner[possible]))]
    inner, outer, around = inner[order], outer[order], np.full(len(shapes), OUTLET)
    # Each polygon tries those that could hold it, from the smallest on.
    tried = np.flatnonzero(np.diff(inner, prepend=NO_INDEX))
    while len(tried):
        holds = borders.shared_area(inner[tried], outer[tried]) >= needed[inner[tried]]
        around[inner[tried[holds]]] = outer[tried[holds]]
        tried = tried[~holds & (tried + 1 < len(inner))] + 1
        tried = tried[inner[tried] == inner[tried - 1]]
    return around


def _shared_box_area(boxes: FloatArray, one: IntArray, other: IntArray) -> FloatArray:
    sides = np.minimum(boxes[one, 2:], boxes[other, 2:]) - np.maximum(boxes[one, :2], boxes[other, :2])
    return sides[:, 0] * sides[:, 1]


def _check_overlaps(own: Geometries, whole_area: FloatArray, ids: pd.Index) -> None:
    one, other = shapely.STRtree(own).query(own)
    smaller = np.minimum(whole_area[one], whole_area[other])
    possible = (one < other) & (_shared_box_area(shapely.bounds(own), one, other) > _SLIVER * smaller)
    one, other = one[possible], other[possible]
    # Rounded, so that equal shares keep their order.
    share = (Borders(own).shared_area(one, other) / smaller[possible]).round(9)
    worst = np.argsort(-share, kind="stable")[: np.count_nonzero(share > _SLIVER)]
    if len(worst):
        pairs = some_of(f"{ids[one[at]]} and {ids[other[at]]} ({share[at]:.0%})" for at in worst)
        cause = f"these catchments overlap, but neither lies inside the other: {pairs}"
        if share[worst[0]] > _LARGEST_MISFIT:
            raise InputError(cause, "Correct their outlines.")
        warn(cause, "The shared land counts for both.")


@dataclass(frozen=True, eq=False)
class Division:
    """The polygons' units, followed by a unit for each line that shares its polygon with others."""

    tree: DrainageTree
    land: PolygonLand
    unit_of_line: IntArray
    line_of_unit: IntArray
    """The line that drains a unit, or else one that starts at its outlet, or -1."""
    estimated: BoolArray
    """The lines whose area rests on the division."""


def basins_by_position(basins: Basins, found: Overlap, count: int) -> IntArray:
    """The lowest polygon of which each line is the longest, or else the one that holds most of it, or -1."""
    longest = np.zeros(len(found.size), bool)
    of_basin = largest_of_each(found.unit, found.size, len(basins.ids))
    longest[of_basin[of_basin != NO_INDEX]] = True
    most = largest_of_each(found.feature, found.size, count)
    drains = longest & (found.size > _OVERSHOOT_KM)
    drains &= basins.tree.contains(found.unit, found.unit[most[found.feature]])
    drains[most[most != NO_INDEX]] = True
    line = np.where(drains, found.feature, NO_INDEX)
    return labels_at(found.unit, largest_of_each(line, basins.tree.area_km2[found.unit], count))


def lies_below(basins: Basins, found: Overlap, basin: IntArray, length_km: FloatArray) -> BoolArray:
    """The lines that run mostly outside the catchment that they name."""
    inside = basins.tree.contains(basin[found.feature], found.unit)
    return np.bincount(found.feature[inside], found.size[inside], len(basin)) < length_km / 2


def links_from_rivers(basins: Basins, basin: IntArray, downstream: IntArray) -> Basins:
    """Each polygon drains to where the line with the most lines above it leaves it for."""
    inflows = DrainageTree(downstream, np.ones(len(basin))).area_km2
    onward = labels_at(basin, downstream)
    leaving = largest_of_each(np.where(onward != basin, basin, NO_INDEX), inflows, len(basins.ids))
    return replace(basins, downstream=labels_at(onward, leaving))


def runs_astray(basins: Basins, found: Overlap, basin: IntArray, length_km: FloatArray) -> BoolArray:
    """The lines that run a good way through a polygon that lies neither above nor below their own."""
    own = basin[found.feature]
    related = basins.tree.contains(own, found.unit) | basins.tree.contains(found.unit, own)
    astray_km = np.bincount(found.feature[~related], found.size[~related], len(basin))
    return astray_km > np.maximum(_OVERSHOOT_KM, length_km / 10)


def divide_basins(
    basins: Basins, lines: Geometries, found: Overlap, basin: IntArray, downstream: IntArray, below: BoolArray
) -> Division:
    """Where several lines run in one polygon, each gets the land that is nearest to it.

    Otherwise a brook would get the area of the river whose polygon it happens to lie in. The land of a line
    that only passes through stays with the polygon's own unit.
    """
    count = len(basins.ids)
    inside = np.where(below | (basins.land.area_km2[basin] == 0), NO_INDEX, basin)
    passing = _passing(basins, found, basin)
    is_crowded = (
        np.bincount(inside + 1, minlength=count + 1)[1:] + np.isin(np.arange(count), list(passing)) > 1
    )
    shared = np.flatnonzero((inside != NO_INDEX) & is_crowded[basin])
    unit_of_line = basin.copy()
    unit_of_line[shared] = count + np.arange(len(shared))
    shapes = np.append(basins.land.shapes, np.full(len(shared), None))
    area = np.append(basins.land.area_km2, np.zeros(len(shared)))
    stays = labels_at(inside, downstream[shared]) == basin[shared]
    links = np.append(basins.downstream, np.where(stays, unit_of_line[downstream[shared]], basin[shared]))

    leaves = labels_at(basin, downstream) != basin
    entered = labels_at(
        downstream, largest_of_each(np.where(leaves, basin, NO_INDEX), shapely.length(lines), count)
    )
    tributaries = pd.Series(basins.downstream).groupby(basins.downstream).indices
    for whole, members in pd.Series(shared).groupby(basin[shared]):
        rows = members.to_numpy()
        polygon, whole_km2, units, courses = shapes[whole], area[whole], unit_of_line[rows], lines[rows]
        if whole in passing:
            through = shapely.intersection(shapely.multilinestrings(lines[passing[whole]]), polygon)
            parts = shapely.get_parts(through)
            units = np.append(units, whole)
            courses = np.append(courses, shapely.multilinestrings(parts[shapely.length(parts) > 0]))
        shapes[whole], area[whole] = shapely.Polygon(), 0
        shapes[units] = _nearest_land(polygon, courses)
        area[units] = whole_km2 * shapely.area(shapes[units]) / shapely.area(shapes[units]).sum()
        for upper in tributaries.get(whole, []):
            if entered[upper] in rows:
                links[upper] = unit_of_line[entered[upper]]
            else:
                links[upper] = units[shapely.distance(basins.whole(upper), courses).argmin()]

    land = PolygonLand(shapes, area, basins.land.crs)
    tree = DrainageTree(links, area, land)
    # A line inside the polygon comes before one below it, and of those the first before the next.
    is_fed = np.isin(np.arange(len(lines)), downstream[~leaves & below])
    line_of_unit = largest_of_each(unit_of_line, -1.0 * below - is_fed, len(tree))
    mouths = shared[~stays & ~np.isin(basin[shared], list(passing))]
    main = labels_at(mouths, largest_of_each(basin[mouths], tree.area_km2[unit_of_line[mouths]], count))
    line_of_unit[:count] = np.where(main == NO_INDEX, line_of_unit[:count], main)
    estimated = tree.area_km2[unit_of_line] < (1 - 1e-9) * tree.area_km2[basin]
    return Division(tree, land, unit_of_line, line_of_unit, estimated)


def _passing(basins: Basins, found: Overlap, basin: IntArray) -> dict[int, IntArray]:
    """For each polygon, the lines that run through it on their way to a lower one."""
    own = basin[found.feature]
    passes = (own != found.unit) & basins.tree.contains(own, found.unit) & (found.size > _OVERSHOOT_KM)
    return {
        unit: rows.to_numpy() for unit, rows in pd.Series(found.feature[passes]).groupby(found.unit[passes])
    }


def _nearest_land(polygon: shapely.Geometry, lines: Geometries) -> Geometries:
    length = shapely.length(lines)
    counts = np.maximum(np.round(_POINTS_PER_POLYGON * length / length.sum()), 3).astype(int)
    line = np.repeat(np.arange(len(lines)), counts)
    along = (np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + 0.5) / counts[line]
    places = shapely.get_coordinates(shapely.line_interpolate_point(lines[line], along, normalized=True))
    places, first = np.unique(places.round(2), axis=0, return_index=True)
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(places), extend_to=polygon, ordered=True)
    )
    cells = shapely.make_valid(cells, method="structure", keep_collapsed=False)
    zones = [shapely.union_all(cells[line[first] == row]) for row in range(len(lines))]
    parts = polygonal(shapely.intersection(zones, polygon))
    # A line that is drawn twice still needs some land.
    landless = shapely.area(parts) == 0
    parts[landless] = shapely.buffer(shapely.centroid(lines[landless]), 1)
    return parts
