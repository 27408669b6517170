"""The main stream of each catchment: its length, its slope and the time that water takes along it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regional._compiled import kernel
from regional._runtime import parallel_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._basin_groups import basin_groups
from regional.catchments._links import NO_INDEX, OUTLET, Nodes
from regional.catchments._tree import DrainageTree

# Kirpich's time grows without bound on a level profile.
LEAST_CHANNEL_SLOPE = 1e-4


@dataclass(frozen=True, eq=False)
class FlowPaths:
    """Points along the ways of the water, each with the next one and the way to it.

    A unit's longest flow path runs from its `source` to its `end`, which are -1 where it is unknown.
    """

    downstream: IntArray
    step_km: FloatArray
    x: FloatArray
    y: FloatArray
    elevation_m: FloatArray | None
    source: IntArray
    end: IntArray
    with_last_step: bool
    """Whether a path goes on beyond its end, as it does beyond the centre of a cell."""


def main_streams(
    tree: DrainageTree, courses: FlowPaths, centroid_x: FloatArray, centroid_y: FloatArray
) -> dict[str, FloatArray]:
    """L and Lc of each unit's catchment, and with elevations the weighted slope and Kirpich's time."""
    known = courses.elevation_m is not None
    elevation = np.full(len(courses.x), np.nan) if courses.elevation_m is None else courses.elevation_m
    points = np.column_stack([courses.step_km, courses.x, courses.y, elevation])

    def paths_of(units: IntArray) -> tuple[Any, ...]:
        nodes, downstream = points_below(courses.source[units], courses.downstream)
        source, end = (np.searchsorted(nodes, ends[units]) for ends in (courses.source, courses.end))
        return downstream, points[nodes], source, end, centroid_x[units], centroid_y[units]

    with_path = np.flatnonzero(courses.end != NO_INDEX)
    parts = [with_path[rows] for rows in basin_groups(tree, with_path)]
    found = np.full((4, len(tree)), np.nan)
    for units, walked in zip(parts, parallel_map(_walk_paths, map(paths_of, parts)), strict=True):
        found[:, units] = walked
    length, to_centroid, slope, coverage = found
    if not courses.with_last_step:
        length, to_centroid = (way - courses.step_km[courses.end] for way in (length, to_centroid))
    columns = {"main_stream_km": length, "centroid_stream_km": to_centroid}
    if known:
        slope = np.maximum(slope, LEAST_CHANNEL_SLOPE)
        columns["channel_slope"] = slope
        columns["channel_slope_coverage"] = coverage
        columns["concentration_time_h"] = 0.0663 * length**0.77 * slope**-0.385
    return columns


def points_below(sources: IntArray, downstream: Nodes) -> tuple[IntArray, IntArray]:
    """The nodes at or below any source, in rising order, and their links among themselves."""
    nodes = np.flatnonzero(_mark_below(sources, downstream))
    below = downstream[nodes]
    return nodes, np.where(below == OUTLET, OUTLET, np.searchsorted(nodes, below))


def _walk_paths(paths: tuple[Any, ...]) -> FloatArray:
    return _walk(*paths)


@kernel
def _mark_below(sources: IntArray, downstream: Nodes) -> BoolArray:
    marked = np.zeros(len(downstream), np.bool_)
    for node in sources:
        while node != OUTLET and not marked[node]:
            marked[node] = True
            node = downstream[node]
    return marked


@kernel
def _walk(
    downstream: IntArray, points: FloatArray, source: IntArray, end: IntArray, x: FloatArray, y: FloatArray
) -> FloatArray:
    """The weighted slope is that of the line through the outlet with as much area below it as the profile."""
    found = np.full((4, len(end)), np.nan)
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
    return found
