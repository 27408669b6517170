"""An authority's catchment polygons, whole or incremental, as a drainage tree."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._errors import InputError, some_of, warn
from regional._types import FloatArray, IntArray
from regional.catchments._catchments import Catchments
from regional.catchments._form import outline_attributes
from regional.catchments._links import OUTLET, first_loop, headwaters_first, largest_of_each
from regional.catchments._polygon_land import PolygonLand, polygonal
from regional.catchments._projection import Geometries, metric_crs, transform_shapes
from regional.catchments._tree import DrainageTree

# Shares of the smaller polygon. Less than the first is a sliver; more than the second stops the run.
_SLIVER = 0.02
_LARGEST_MISFIT = 0.1
NO_LINK = ("", "0", "-1", "-999", "-9999")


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

    The polygons are whole catchments, which may lie inside each other. Or they are incremental, and
    `downstream` gives the id that each drains to. Centroids are in the polygons' system if that has true
    metres, and else in the region's UTM zone.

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
    for outer, inner in pd.Series(nested).groupby(around[nested]):
        own[outer] = shapely.difference(shapes[outer], shapely.union_all(shapes[inner.to_numpy()]))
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
    unknown = (
        (links == OUTLET)
        & downstream_ids.notna().to_numpy()
        & ~downstream_ids.astype(str).isin(NO_LINK).to_numpy()
    )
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
    area = shapely.area(shapes)
    rank = np.argsort(np.argsort(area, kind="stable"))
    # The middle of the largest circle is far from any sliver.
    middles = shapely.get_point(shapely.maximum_inscribed_circle(shapes, np.sqrt(area) / 20), 0)
    outer, inner = shapely.STRtree(middles).query(shapes, "intersects")
    larger = rank[outer] > rank[inner]
    outer, inner = outer[larger], inner[larger]
    around = np.append(outer, OUTLET)[largest_of_each(inner, -rank[outer].astype(float), len(shapes))]
    inner = np.flatnonzero(around != OUTLET)
    shapely.prepare(shapes)
    doubtful = inner[~shapely.covers(shapes[around[inner]], shapes[inner])]
    shared = shapely.area(shapely.intersection(shapes[around[doubtful]], shapes[doubtful]))
    around[doubtful[shared < (1 - _LARGEST_MISFIT) * area[doubtful]]] = OUTLET
    return around


def _check_overlaps(own: Geometries, whole_area: FloatArray, ids: pd.Index) -> None:
    one, other = shapely.STRtree(own).query(own, "intersects")
    one, other = one[one < other], other[one < other]
    share = shapely.area(shapely.intersection(own[one], own[other])) / np.minimum(
        whole_area[one], whole_area[other]
    )
    worst = np.argsort(-share)[: np.count_nonzero(share > _SLIVER)]
    if len(worst):
        pairs = some_of(f"{ids[one[at]]} and {ids[other[at]]} ({share[at]:.0%})" for at in worst)
        cause = f"these catchments overlap, but neither lies inside the other: {pairs}"
        if share[worst[0]] > _LARGEST_MISFIT:
            raise InputError(cause, "Correct their outlines.")
        warn(cause, "The shared land counts for both.")
