"""Which polygon each river line drains, and the polygons divided among their lines."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._basins import Basins
from regional.catchments._land import Overlap
from regional.catchments._links import NO_INDEX, labels_at, largest_of_each
from regional.catchments._polygon_land import PolygonLand, polygonal
from regional.catchments._projection import Geometries
from regional.catchments._tree import DrainageTree

# A line that runs no further than this into a polygon has only overshot its border.
_OVERSHOOT_KM = 0.1
_POINTS_PER_POLYGON = 200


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
    return labels_at(
        found.unit,
        largest_of_each(np.where(drains, found.feature, NO_INDEX), basins.tree.area_km2[found.unit], count),
    )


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


def strays(basins: Basins, found: Overlap, basin: IntArray, length_km: FloatArray) -> BoolArray:
    """The lines that run a good way through a polygon that lies neither above nor below their own."""
    own = basin[found.feature]
    related = basins.tree.contains(own, found.unit) | basins.tree.contains(found.unit, own)
    astray_km = np.bincount(found.feature[~related], found.size[~related], len(basin))
    return astray_km > np.maximum(_OVERSHOOT_KM, length_km / 10)


def divide(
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
            units, courses = (
                np.append(units, whole),
                np.append(courses, shapely.multilinestrings(parts[shapely.length(parts) > 0])),
            )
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
