"""Features of a river layer that have several parts: spurs, branches, braids and gaps."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._projection import Geometries

SPUR_M = 250
"""A shorter branch is left out, unless another line needs it."""
CULVERT_M = 500
"""The parts of one feature are joined across this much, whatever the gap between features may be."""
_TOUCHING_M = 1.0


def bridged(parts: Geometries, gap_m: float) -> tuple[Geometries, float]:
    """The parts with a straight line across each gap that is wider than `gap_m`, and the widest of those."""
    one, other = shapely.STRtree(parts).query(parts, "dwithin", max(gap_m, _TOUCHING_M))
    group = connected_components(coo_array((np.ones(len(one)), (one, other))), directed=False)[1]
    ends, joined, widest_m = shapely.get_point(parts[:, None], [0, -1]).ravel(), group == 0, 0.0
    bridges = []
    while not joined.all():
        inside, outside = (np.flatnonzero(np.repeat(side, 2)) for side in (joined, ~joined))
        pairs, gaps = shapely.STRtree(ends[inside]).query_nearest(ends[outside], return_distance=True)
        far, near = outside[pairs[0, gaps.argmin()]], inside[pairs[1, gaps.argmin()]]
        # Odd numbers are drawn ends, from which the water goes on.
        bridges.append(shapely.LineString(ends[[near, far] if near % 2 else [far, near]]))
        joined |= group == group[far // 2]
        widest_m = max(widest_m, gaps.min())
    return np.append(parts, bridges), widest_m


def courses(parts: Geometries, neighbours: Geometries, gap_m: float) -> list[shapely.LineString]:
    """Single lines from the parts of a feature: its main course first, then its branches but for spurs.

    `neighbours` are the other features near it. The main course prefers the parts that lead to them.
    """
    gap_m, others = max(gap_m, _TOUCHING_M), shapely.multilinestrings(shapely.get_parts(neighbours))
    ends = shapely.get_point(parts[:, None], [0, -1])
    touches = shapely.dwithin(ends, others, gap_m)
    meetings = _meetings(ends, gap_m)
    free, found = np.ones(len(parts), bool), list[shapely.LineString]()
    while free.any():
        line = _longest_course(parts, free, meetings, touches)
        tips = shapely.get_point(line, [0, -1])
        links = shapely.dwithin(tips, others, gap_m) & ~shapely.dwithin(
            tips, shapely.MultiLineString(found), gap_m
        )
        if not found or line.length >= SPUR_M or links.any():
            found.append(line)
    return found


def _meetings(ends: Geometries, gap_m: float) -> IntArray:
    """Pairs of ends, as 2 × part + end: each with the nearest ends of other parts within the gap."""
    points = ends.ravel()
    pairs = shapely.STRtree(points).query(points, "dwithin", gap_m)
    pairs = pairs[:, pairs[0] // 2 != pairs[1] // 2]
    gaps, least = shapely.distance(*points[pairs]), np.full(len(points), np.inf)
    np.minimum.at(least, pairs[0], gaps)
    return np.asarray(pairs[:, gaps <= least[pairs].min(axis=0) + _TOUCHING_M])


def _longest_course(
    parts: Geometries, free: BoolArray, meetings: IntArray, touches: BoolArray
) -> shapely.LineString:
    """Take the longest free part, and go on from both its ends as far as the parts lead."""
    lengths = shapely.length(parts)
    first = int(np.where(free, lengths, -1).argmax())
    free[first] = False
    above, below = (_onward(2 * first + end, lengths, free, meetings, touches) for end in (0, 1))
    # Each part is known by the end at which the course leaves it.
    leaving = [*(end ^ 1 for end in reversed(above)), 2 * first + 1, *below]
    vertices = [shapely.get_coordinates(parts[end // 2])[:: 1 if end % 2 else -1] for end in leaving]
    return shapely.remove_repeated_points(shapely.LineString(np.vstack(vertices)))


def _onward(
    tip: int, lengths: FloatArray, free: BoolArray, meetings: IntArray, touches: BoolArray
) -> list[int]:
    """The far ends of the parts that follow on a tip. They are no longer free then."""
    taken: list[int] = []
    while True:
        start, entered = meetings[:, free[meetings[1] // 2]]
        alike = start % 2 != entered % 2
        steps = coo_array(
            (lengths[entered[alike] // 2], (start[alike], entered[alike] ^ 1)), (touches.size,) * 2
        )
        way, before = dijkstra(steps.tocsr(), indices=tip, return_predecessors=True)
        path = [int(np.where(np.isfinite(way) & (way > 0), way + SPUR_M * touches.ravel(), -1).argmax())]
        if 0 < way[path[0]] < np.inf:
            while before[path[0]] != tip:
                path.insert(0, int(before[path[0]]))
        elif len(turned := entered[start == tip]) == 1 and not touches.ravel()[tip]:
            # A part that is drawn the other way goes on, unless this is where two arms leave the feature.
            path = [int(turned[0]) ^ 1]
        else:
            return taken
        free[np.array(path) // 2] = False
        taken, tip = taken + path, path[-1]
