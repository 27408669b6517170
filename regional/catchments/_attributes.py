"""The built-in attributes of every catchment: shape, main stream, lakes and relief."""

from typing import Any

import numpy as np
import shapely

from regional._compiled import kernel
from regional._runtime import parallel_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._drainage import Drainage, FlowPaths
from regional.catchments._flow import FlowGrid
from regional.catchments._grid import Cells, CellValues, RasterInMemory
from regional.catchments._land import MappedLand
from regional.catchments._projection import Geometries
from regional.catchments._tree import NO_INDEX, OUTLET, DrainageTree, basin_groups, nodes_below

# Even a lake that the geometry gives no land of its own has some.
_LARGEST_LAKE_SHARE = 0.9

# Kirpich's time grows without bound on a level profile.
_LEAST_CHANNEL_SLOPE = 1e-4

# A large flood stands this high above a stream of 1 km², and rises with a power of the area.
_FLOOD_DEPTH_M = 1.5
_FLOOD_DEPTH_EXPONENT = 0.2
_LEAST_FLOODING_AREA_KM2 = 1.0


def outline_attributes(tree: DrainageTree, land: MappedLand) -> dict[str, FloatArray]:
    """The centroid, and how many times longer than wide the ellipse with the same moments is."""
    moments = np.nan_to_num(land.moments())
    origin = np.average(moments[:, :2], axis=0, weights=tree.own_area_km2)
    x, y = (moments[:, :2] - origin).T
    terms = np.column_stack([x, y, moments[:, 2] + x * x, moments[:, 3] + y * y, moments[:, 4] + x * y])
    x, y, xx, yy, xy = tree.accumulate(terms * tree.own_area_km2[:, None]).T / tree.area_km2
    xx, yy, xy = xx - x * x, yy - y * y, xy - x * y
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    elongation = np.sqrt((mean + spread) / np.maximum(mean - spread, 1e-6))
    return {"centroid_x": x + origin[0], "centroid_y": y + origin[1], "elongation": elongation}


def form_attributes(drainage: Drainage) -> dict[str, FloatArray]:
    """All that the drainage itself says about each unit's catchment."""
    tree = drainage.tree
    columns = outline_attributes(tree, drainage.land)
    if drainage.flow_paths is not None:
        columns |= _main_streams(tree, drainage.flow_paths, columns["centroid_x"], columns["centroid_y"])
        columns["form_factor"] = tree.area_km2 / columns["main_stream_km"] ** 2
    has_stream = np.ones(len(tree), bool)
    if drainage.stream_km is not None:
        columns["drainage_density_km_km2"] = tree.accumulate(drainage.stream_km) / tree.area_km2
        has_stream = drainage.stream_km > 0
        has_stream[drainage.reaches["unit"].to_numpy()] = True
    columns["stream_order"] = _strahler(has_stream, tree.downstream, tree.order)
    return columns


def lake_attributes(drainage: Drainage, lakes: Geometries) -> dict[str, FloatArray]:
    """The share under water, and an index that falls from 1 as lakes control more of the catchment.

    The index is the product over all lakes of (1 − √r)^w. r is the lake's share of its own catchment, and w
    is that catchment's share of the whole. Its logarithm times the area is a sum down the tree.
    """
    tree = drainage.tree
    lakes = shapely.get_parts(shapely.disjoint_subset_union_all(lakes))
    unit, catchment_km2 = drainage.lake_outlets(lakes)
    inside = (unit >= 0) & (catchment_km2 > 0)
    share = np.minimum(shapely.area(lakes[inside]) / 1e6 / catchment_km2[inside], _LARGEST_LAKE_SHARE)
    damping = np.bincount(unit[inside], catchment_km2[inside] * np.log1p(-np.sqrt(share)), len(tree))
    water = drainage.land.overlap_polygons(lakes)
    return {
        "lake_share": tree.accumulate(np.bincount(water.unit, water.size, len(tree))) / tree.area_km2,
        "lake_index": np.exp(tree.accumulate(damping) / tree.area_km2),
    }


@kernel
def _strahler(has_stream: BoolArray, downstream: IntArray, order: IntArray) -> FloatArray:
    """0 where no stream is mapped."""
    rank, equals = np.zeros(len(order)), np.zeros(len(order))
    for unit in order:
        if equals[unit] > 1:
            rank[unit] += 1
        elif rank[unit] == 0 and has_stream[unit]:
            rank[unit] = 1
        below = downstream[unit]
        if below != OUTLET and rank[unit] > rank[below]:
            rank[below], equals[below] = rank[unit], 1
        elif below != OUTLET and rank[unit] == rank[below] > 0:
            equals[below] += 1
    return rank


def _main_streams(
    tree: DrainageTree, paths: FlowPaths, centroid_x: FloatArray, centroid_y: FloatArray
) -> dict[str, FloatArray]:
    """L and Lc of each unit's catchment, and with elevations the weighted slope and Kirpich's time."""
    known = paths.elevation_m is not None
    elevation = np.full(len(paths.x), np.nan) if paths.elevation_m is None else paths.elevation_m
    points = np.column_stack([paths.step_km, paths.x, paths.y, elevation])

    def paths_of(units: IntArray) -> tuple[Any, ...]:
        nodes, downstream = nodes_below(paths.source[units], paths.downstream)
        source, end = (np.searchsorted(nodes, ends[units]) for ends in (paths.source, paths.end))
        return downstream, points[nodes], source, end, centroid_x[units], centroid_y[units]

    with_path = np.flatnonzero(paths.end != NO_INDEX)
    parts = [with_path[rows] for rows in basin_groups(tree, with_path)]
    found = np.full((4, len(tree)), np.nan)
    for units, walked in zip(parts, parallel_map(_walk_paths, map(paths_of, parts)), strict=True):
        found[:, units] = walked
    length, to_centroid, slope, coverage = found
    if not paths.with_last_step:
        length, to_centroid = (way - paths.step_km[paths.end] for way in (length, to_centroid))
    columns = {"main_stream_km": length, "centroid_stream_km": to_centroid}
    if known:
        slope = np.maximum(slope, _LEAST_CHANNEL_SLOPE)
        columns["channel_slope"] = slope
        columns["channel_slope_coverage"] = coverage
        columns["concentration_time_h"] = 0.0663 * length**0.77 * slope**-0.385
    return columns


def _walk_paths(paths: tuple[Any, ...]) -> FloatArray:
    found = np.full((4, len(paths[-1])), np.nan)
    _walk(found, *paths)
    return found


@kernel
def _walk(
    found: FloatArray,
    downstream: IntArray,
    points: FloatArray,
    source: IntArray,
    end: IntArray,
    x: FloatArray,
    y: FloatArray,
) -> None:
    """The weighted slope is that of the line through the outlet with as much area below it as the profile."""
    for unit in range(len(end)):
        node, walked, last_step = source[unit], 0.0, 0.0
        nearest, walked_to_nearest = np.inf, 0.0
        lowest, walked_to_lowest = np.inf, 0.0
        known = height_sum = way_sum = whole = 0.0
        while True:
            step, elevation = points[node, 0], points[node, 3]
            apart = (points[node, 1] - x[unit]) ** 2 + (points[node, 2] - y[unit]) ** 2
            if apart < nearest:
                nearest, walked_to_nearest = apart, walked
            weight = (last_step + step) / 2
            whole += weight
            if not np.isnan(elevation):
                # Bridges and dams are no part of the profile, so it never rises.
                lowest, walked_to_lowest = min(lowest, elevation), walked
                known += weight
                height_sum += lowest * weight
                way_sum += walked * weight
            walked += step
            if node == end[unit]:
                break
            node, last_step = downstream[node], step
        found[0, unit], found[1, unit] = walked, walked - walked_to_nearest
        lever = walked_to_lowest * known - way_sum
        if lever > 0:
            found[2, unit] = (height_sum - lowest * known) / lever / 1000
        found[3, unit] = known / whole


def relief_attributes(
    tree: DrainageTree, land: MappedLand, dem: RasterInMemory, flooded: CellValues
) -> dict[str, FloatArray]:
    """The attributes of each unit's catchment. `flooded` is a share for each cell of the model."""
    sums = np.zeros((len(tree), 6))
    extremes = np.full((len(tree), 2), -np.inf)
    for found in land.overlay(dem.grid):
        rows, columns = found.window
        row, column = np.divmod(found.start, columns.stop - columns.start)
        runs = np.column_stack([found.zone, row + rows.start, column + columns.start, found.length])
        _add_relief(sums, extremes, runs, found.weight, dem.values, flooded, *dem.grid.sides_m)
    covered, *totals = tree.accumulate(sums).T
    elevation, slope, east, north, floodplain = totals / np.where(covered > 0, covered, np.nan)
    highest, lowest = tree.maximum(extremes[:, 0]), -tree.maximum(extremes[:, 1])
    lowest[covered == 0] = highest[covered == 0] = np.nan
    strength = np.hypot(east, north)
    return {
        "elevation_m": elevation,
        "elevation_min_m": lowest,
        "elevation_max_m": highest,
        "elevation_range_m": highest - lowest,
        "slope": slope,
        "aspect_deg": np.where(strength > 1e-9, np.degrees(np.arctan2(east, north)) % 360, np.nan),
        "aspect_strength": strength,
        "floodplain_share": floodplain,
        "elevation_coverage": np.minimum(covered / tree.area_km2, 1),
    }


def flooded_shares(flow: FlowGrid, surface: CellValues) -> CellValues:
    """The share of each cell that lies below the level of a large flood in any stream that it drains to."""
    area = flow.area_km2
    level = np.full(area.size, -np.inf, np.float32)
    streams = np.flatnonzero(area >= _LEAST_FLOODING_AREA_KM2)
    level[streams] = surface.ravel()[streams] + _FLOOD_DEPTH_M * area[streams] ** _FLOOD_DEPTH_EXPONENT
    _back_up(level, flow.downstream, flow.order)
    shares = level.reshape(surface.shape)
    _levels_to_shares(shares, surface)
    return shares


@kernel
def _back_up(level: CellValues, downstream: Cells, order: Cells) -> None:
    for cell in order[::-1]:
        if downstream[cell] != OUTLET:
            level[cell] = max(level[cell], level[downstream[cell]])


@kernel
def _levels_to_shares(level: CellValues, surface: CellValues) -> None:
    """The ground is taken to rise evenly to the highest neighbour, so a gorge floods only in part."""
    rows, columns = surface.shape
    for row in range(rows):
        for column in range(columns):
            depth, rise = level[row, column] - surface[row, column], 0.0
            level[row, column] = 0
            if depth > 0:
                for near_row in range(max(row - 1, 0), min(row + 2, rows)):
                    for near_column in range(max(column - 1, 0), min(column + 2, columns)):
                        if surface[near_row, near_column] - surface[row, column] > rise:
                            rise = surface[near_row, near_column] - surface[row, column]
                level[row, column] = depth / max(rise, depth)


@kernel
def _add_relief(
    sums: FloatArray,
    extremes: FloatArray,
    runs: Cells,
    areas: FloatArray,
    dem: CellValues,
    flooded: CellValues,
    widths_m: FloatArray,
    heights_m: FloatArray,
) -> None:
    rows, columns = dem.shape
    for run, area in enumerate(areas):
        unit, row, first = runs[run, 0], runs[run, 1], runs[run, 2]
        for column in range(first, first + runs[run, 3]):
            here = np.float64(dem[row, column])
            if np.isnan(here):
                continue
            west = dem[row, column - 1] if column else np.nan
            east = dem[row, column + 1] if column + 1 < columns else np.nan
            north = dem[row - 1, column] if row else np.nan
            south = dem[row + 1, column] if row + 1 < rows else np.nan
            eastward = _fall(west, here, east) / widths_m[row]
            northward = _fall(south, here, north) / heights_m[row]
            slope = np.sqrt(eastward**2 + northward**2)
            facing = 1 / slope if slope > 0 else 0.0
            terms = 1.0, here, slope, eastward * facing, northward * facing, np.float64(flooded[row, column])
            for term in range(6):
                sums[unit, term] += area * terms[term]
            extremes[unit, 0], extremes[unit, 1] = max(extremes[unit, 0], here), max(extremes[unit, 1], -here)


@kernel
def _fall(before: float, here: float, after: float) -> float:
    """The fall across a cell: a central difference, or a one-sided one beside no data."""
    if np.isnan(before):
        return 0.0 if np.isnan(after) else here - after
    return before - here if np.isnan(after) else (before - after) / 2
