"""The vector route: from an authority's polygons and lines to the drainage."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._basins import (
    Basins,
    Division,
    basins_by_position,
    divide_basins,
    lies_below,
    links_by_id,
    links_from_rivers,
    require_unique,
    runs_astray,
)
from regional.catchments._drainage import Drainage, FlowPaths, add_flags, reach_table
from regional.catchments._entries import RiverEntry
from regional.catchments._grid import RasterInMemory
from regional.catchments._land import PolygonLand
from regional.catchments._projection import Geometries
from regional.catchments._river_lines import (
    LEAST_GAP_M,
    RiverLines,
    link_as_given,
    link_by_geometry,
    touching_groups,
)
from regional.catchments._tree import (
    NO_INDEX,
    OUTLET,
    DrainageTree,
    headwaters_first,
    labels_at,
    largest_of_each,
    longest_path_sources,
    next_kept,
    spread_upstream,
)

_PROFILE_STEP_M = 100
# A lake off the mapped rivers is taken to drain this many times its own area.
_POND_CATCHMENT = 10
# A source may lie this far beyond the divide where two maps disagree.
_OVERSHOT_KM = 1


def drainage_of_polygons(basins: Basins) -> Drainage:
    """Without lines, each polygon is a reach."""
    tree, count = basins.tree, len(basins.ids)
    fields = {
        "reach_id": basins.ids,
        "catchment_id": basins.ids,
        "unit": np.arange(count),
        "downstream": tree.downstream,
        "length_km": np.nan,
        "upper_area_km2": np.maximum(tree.area_km2 - tree.own_area_km2, 0),
    }
    reaches = reach_table(fields, np.full(count, None), basins.land.crs)
    outlets = partial(_lake_outlets, tree, basins.land, None)
    none = np.zeros(count)
    return Drainage(tree, basins.land, reaches, np.arange(count), none > 0, None, None, outlets, none, none)


def drainage_of_rivers(
    basins: Basins, rivers: gpd.GeoDataFrame, gap_m: float, dem: RasterInMemory | None
) -> Drainage:
    """`rivers` are single lines, indexed by id, with `catchment_id` ("" for none), `river`, `river_km`,
    `upper_river_km`, `official_line` and perhaps `downstream_id`. The first units are those of `basins`.
    """
    require_unique(rivers.index, "reaches")
    given = (
        links_by_id(rivers.index, rivers["downstream_id"], "reaches") if "downstream_id" in rivers else None
    )
    basin = _basin_of_each(basins, rivers)
    mapped = basin != NO_INDEX
    rivers, basin = rivers[mapped], basin[mapped]
    lines = rivers.geometry.to_numpy()
    course = RiverLines(rivers.index, lines, rivers["river"].to_numpy(object), basin)

    # Polygons that neither nest nor name their successors, but that lines join, take the lines' links.
    guide = basins if (basins.downstream != OUTLET).any() or not _lines_join_polygons(course, gap_m) else None
    if given is None:
        links = link_by_geometry(course, basins, gap_m, guided=guide is not None)
    else:
        kept = next_kept(mapped, given, headwaters_first(given))[mapped]
        links = link_as_given(course, guide, labels_at(np.cumsum(mapped) - 1, kept), gap_m)
    downstream = links.downstream
    if guide is None:
        basins = links_from_rivers(basins, basin, downstream)
    lines = np.where(links.drawn_against, shapely.reverse(lines), lines)
    length_km = shapely.length(lines) / 1000
    found = basins.land.overlap_lines(lines)
    below = lies_below(basins, found, basin, length_km)
    parts = divide_basins(basins, lines, found, basin, downstream, below)
    tree, area = parts.tree, parts.tree.area_km2[parts.unit_of_line]

    feeds = downstream != OUTLET
    conflict = feeds & ~basins.tree.contains(basin[downstream], basin)
    by_position = rivers["catchment_id"].eq("").to_numpy()
    conflict |= (by_position | ~below) & runs_astray(basins, found, basin, length_km)
    if conflict.any():
        warn(
            f"the reaches {some_of(rivers.index[conflict])} join polygons that do not drain into each other",
            "Areas follow the polygons, and may be too small. Check the polygons' downstream ids.",
        )
    inflow = np.bincount(downstream[feeds], area[feeds], len(area))
    flags = {
        "below_polygon": below,
        "area_estimated": parts.estimated,
        "reversed": links.drawn_against,
        "side_channel": links.side_channel,
        "gap_bridged": links.gap_bridged,
        "link_conflict": conflict,
    }
    fields = rivers[["river", "river_km", "upper_river_km", "official_line"]].reset_index(drop=True)
    fields = fields.assign(
        reach_id=rivers.index,
        catchment_id=basins.ids[basin],
        unit=parts.unit_of_line,
        downstream=downstream,
        length_km=length_km,
        upper_area_km2=np.where(below, area, np.minimum(inflow, area)),
        reported=True,
        flags=add_flags(np.full(len(area), ""), flags),
    )
    reach_of_unit = parts.line_of_unit.copy()
    spread_upstream(reach_of_unit, tree.downstream, tree.order)
    if len(tree) > len(basins.ids):
        found = parts.land.overlap_lines(lines)
    return Drainage(
        tree=tree,
        land=parts.land,
        reaches=gpd.GeoDataFrame(fields, geometry=lines, crs=parts.land.crs),
        reach_of_unit=reach_of_unit,
        at_rim=np.zeros(len(tree), bool),
        stream_km=np.bincount(found.unit, found.size, len(tree)).astype(float),
        flow_paths=_flow_paths(basins, parts, lines, downstream, below, links.side_channel, dem),
        lake_outlets=partial(_lake_outlets, tree, parts.land, lines),
        supplied_km2=np.zeros(len(tree)),
        lacking_km2=np.zeros(len(tree)),
    )


def rivers_from_outside(
    drainage: Drainage, rivers: gpd.GeoDataFrame, gap_m: float
) -> tuple[list[RiverEntry], Geometries]:
    """Where the `rivers` come in from beyond the polygons: the entries at units, and the point of each.

    A kilometre of line is taken to drain as much land outside as it does inside.
    """
    reaches, land, gap_m = drainage.reaches, drainage.land, max(gap_m, LEAST_GAP_M)
    assert isinstance(land, PolygonLand)
    lines, row = reaches.geometry.to_numpy(), pd.Index(reaches["reach_id"]).get_indexer(rivers.index)
    tops = shapely.get_point(lines, 0)
    found = land.overlap_lines(lines)
    begins_outside = np.isin(np.arange(len(lines)), land.index.query(tops, "intersects")[0], invert=True)
    # A line that names its polygon has that polygon's area wherever it runs.
    begins_outside &= rivers["catchment_id"].eq("").to_numpy()[row != NO_INDEX]
    outside_km = (reaches["length_km"] - np.bincount(found.feature, found.size, len(lines))).to_numpy()
    outside_km = np.where(begins_outside, outside_km, 0)

    beyond = rivers.geometry.to_numpy()[row == NO_INDEX]
    if len(beyond):
        group = touching_groups(beyond, gap_m)
        if "downstream_id" in rivers:
            fed = pd.Index(reaches["reach_id"]).get_indexer(rivers["downstream_id"][row == NO_INDEX])
        else:
            ends = shapely.get_point(beyond, -1)
            end, line = shapely.STRtree(lines).query(ends, "dwithin", gap_m)
            # What joins at a mouth is no part of the catchment.
            at_mouth = shapely.dwithin(ends[end], shapely.get_point(lines[line], -1), gap_m)
            fed = np.full(len(beyond), NO_INDEX)
            fed[end[~at_mouth]] = line[~at_mouth]
        group_km = np.bincount(group, shapely.length(beyond) / 1000)
        joins = fed != NO_INDEX
        for own, line in set(zip(group[joins].tolist(), fed[joins].tolist(), strict=True)):
            outside_km[line] += group_km[own]
    area_km2 = outside_km * drainage.tree.own_area_km2.sum() / found.size.sum()
    entering = np.flatnonzero(outside_km > _OVERSHOT_KM)
    entries = [RiverEntry((int(reaches["unit"].iloc[line]),), area_km2[line]) for line in entering]
    return entries, shapely.line_interpolate_point(lines[entering], 0.5, normalized=True)


def _basin_of_each(basins: Basins, rivers: gpd.GeoDataFrame) -> IntArray:
    named = rivers["catchment_id"].ne("").to_numpy()
    basin = np.asarray(basins.ids.get_indexer(rivers["catchment_id"]), np.int64)
    found = basins.land.overlap_lines(rivers.geometry.to_numpy()[~named])
    basin[~named] = basins_by_position(basins, found, len(basin[~named]))
    if (basin == NO_INDEX).all():
        raise InputError("none of its lines lies in a catchment polygon", "Check that both show one region.")
    if (basin == NO_INDEX).any():
        warn(f"the reaches {some_of(rivers.index[basin == NO_INDEX])} lie in no polygon, and are left out")
    return basin


def _lines_join_polygons(rivers: RiverLines, gap_m: float) -> bool:
    """Whether some line ends where a line of another polygon starts."""
    starts, ends = (shapely.get_point(rivers.lines, end) for end in (0, -1))
    upper, lower = shapely.STRtree(starts).query(ends, "dwithin", max(gap_m, LEAST_GAP_M))
    return bool((rivers.basin[upper] != rivers.basin[lower]).any())


def _flow_paths(
    basins: Basins,
    parts: Division,
    lines: Geometries,
    downstream: IntArray,
    below: BoolArray,
    side_channel: BoolArray,
    dem: RasterInMemory | None,
) -> FlowPaths:
    """The lines' vertices, and above each source a point on the divide."""
    vertices, line = shapely.get_coordinates(shapely.segmentize(lines, _PROFILE_STEP_M), return_index=True)
    first = np.searchsorted(line, np.arange(len(lines)))
    last = np.append(first[1:], len(line)) - 1
    onward = np.arange(1, len(line) + 1)
    onward[last] = OUTLET
    for upper in np.flatnonzero(downstream != OUTLET):
        start, stop = first[downstream[upper]], last[downstream[upper]] + 1
        onward[last[upper]] = start + np.hypot(*(vertices[start:stop] - vertices[last[upper]]).T).argmin()

    outlet = np.where(below, first, last)
    heads = np.flatnonzero(~np.isin(first, onward[last]) & ~side_channel)
    divides = np.empty((len(heads), 2))
    for row, head in enumerate(heads):
        unit = int(parts.unit_of_line[head])
        land = basins.whole(unit) if unit < len(basins.ids) else parts.land.shapes[unit]
        outline = shapely.get_coordinates(shapely.segmentize(land, _PROFILE_STEP_M))
        # The point of the outline that best continues the line: far from its outlet, and near its start.
        from_outlet, from_start = (np.hypot(*(outline - vertices[at[head]]).T) for at in (outlet, first))
        divides[row] = outline[(from_outlet - from_start / 2).argmax()]
    vertices, onward = np.vstack([vertices, divides]), np.append(onward, first[heads])

    # A step of nothing would lose the source above it.
    step = np.where(onward == OUTLET, 0, np.maximum(np.hypot(*(vertices[onward] - vertices).T) / 1000, 1e-9))
    end = labels_at(outlet, parts.line_of_unit)
    source = labels_at(longest_path_sources(step, onward, headwaters_first(onward)), end)
    x, y = vertices.T
    elevation = None if dem is None else dem.at(x, y, parts.land.crs)
    return FlowPaths(
        onward, step, x, y, elevation, source, np.where(source == end, NO_INDEX, end), with_last_step=False
    )


def _lake_outlets(
    tree: DrainageTree, land: PolygonLand, lines: Geometries | None, lakes: Geometries
) -> tuple[IntArray, FloatArray]:
    """A lake on a river controls the lowest unit that it lies in. Without lines, a lake of some size does."""
    found = land.overlap_polygons(lakes)
    lake_km2 = shapely.area(lakes) / 1e6
    substantial = found.size >= 0.05 * lake_km2[found.feature]
    lake = np.where(substantial, found.feature, NO_INDEX)
    unit = labels_at(found.unit, largest_of_each(lake, tree.area_km2[found.unit], len(lakes)))
    if lines is None:
        on_river = lake_km2 >= 0.01 * tree.own_area_km2[unit]
    else:
        on_river = np.isin(np.arange(len(lakes)), shapely.STRtree(lines).query(lakes, "intersects")[0])
    pond_km2 = np.minimum(_POND_CATCHMENT * lake_km2, tree.own_area_km2[unit])
    return unit, np.where(on_river, tree.area_km2[unit], pond_km2)
