"""An authority's river lines: one course from several parts, which way each flows, and which it feeds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, FloatArray, IntArray, TextArray
from regional.catchments._basins import Basins, require_no_loop
from regional.catchments._projection import Geometries
from regional.catchments._tree import NO_INDEX, OUTLET, largest_of_each, next_kept

_START, _END, _BETWEEN = 0, 1, 2
LEAST_GAP_M = 1e-3
"""Ends that are this close meet even with a `gap_m` of 0, since coordinates are rounded."""
_TOUCHING_M = 1.0
# As a way to the outlet, a line against its drawn direction is longer than any river.
_AGAINST_M = 1e7
# A line is turned round only if its start is this much nearer to the catchment's outline than its end.
_DRAWN_BONUS_M = 100

SPUR_M = 250
"""A shorter branch is left out, unless another line needs it."""
CULVERT_M = 500
"""The parts of one feature are joined across this much, whatever the gap between features may be."""


@dataclass(frozen=True, eq=False)
class RiverLines:
    """Single lines with their ids and names, and the unit of `Basins` that each drains."""

    ids: pd.Index
    lines: Geometries
    names: TextArray
    basin: IntArray


@dataclass(frozen=True, eq=False)
class LineLinks:
    """For each line: the one that it feeds, and what had to be assumed."""

    downstream: IntArray
    drawn_against: BoolArray
    side_channel: BoolArray
    gap_bridged: BoolArray


def link_by_geometry(rivers: RiverLines, basins: Basins, gap_m: float, *, guided: bool) -> LineLinks:
    """If `guided`, the tree of `basins` says which way is down. Otherwise the lines themselves must."""
    count = len(rivers.ids)
    contacts = _contacts(rivers.lines, gap_m)
    onward, may_turn = contacts, np.ones(count, bool)
    if guided:
        onward = contacts[
            basins.tree.contains(rivers.basin[contacts["other"]], rivers.basin[contacts["line"]])
        ]
        outlets = _outlets(rivers, basins, contacts, onward, gap_m)
    else:
        outlets, may_turn = _outlets_as_drawn(rivers, basins, contacts)
    way = _ways_to_outlet(rivers.lines, onward, outlets)
    against = (way[:, _START] < way[:, _END]) & may_turn
    if not guided and against.any():
        warn(
            f"the reaches {some_of(rivers.ids[against])} were turned, towards their river's only way out",
            "Check them, since no downstream id says which way is down.",
        )
    lower_end = np.where(against, _START, _END)

    options = onward[
        (onward["end"] == lower_end[onward["line"]]) & (onward["at"] != lower_end[onward["other"]])
    ]
    options = options[options["gap"] <= options.groupby("line")["gap"].transform("min") + _TOUCHING_M]
    _refuse_circles(rivers.ids, options)
    # Where a channel splits, the water keeps to the branch of the same name, and else takes the shortest way.
    chosen = (
        options.assign(
            renamed=rivers.names[options["line"]] != rivers.names[options["other"]],
            way=way.min(axis=1)[options["other"]],
        )
        .sort_values(["renamed", "way", "other"])
        .drop_duplicates("line")
    )
    downstream = np.full(count, OUTLET)
    downstream[chosen["line"]] = chosen["other"]
    side = _side_channels(contacts, downstream, lower_end)
    bridged = (_bridge_gaps if guided else _join_dead_ends)(rivers, basins, downstream, lower_end)
    require_no_loop(rivers.ids, downstream, "reaches")
    return LineLinks(downstream, against, side, bridged)


def link_as_given(rivers: RiverLines, basins: Basins | None, downstream: IntArray, gap_m: float) -> LineLinks:
    """A line's lower end is the one nearer to the line that it feeds, or further from one that feeds it."""
    lines, ends = rivers.lines, _ends(rivers.lines)
    feeds = downstream != OUTLET
    inflow = largest_of_each(downstream, shapely.length(lines), len(lines))
    lowness = np.zeros(ends.shape)
    lowness[feeds] = -shapely.distance(ends[feeds], lines[downstream[feeds], None])
    fed = ~feeds & (inflow != NO_INDEX)
    lowness[fed] = np.minimum(
        shapely.distance(ends[fed], lines[inflow[fed], None]), 2 * gap_m + 2 * _TOUCHING_M
    )
    if basins is not None:
        for line in np.flatnonzero(~feeds & (lowness[:, _START] == lowness[:, _END])):
            lowness[line] = _beyond_outline(ends[line], basins, rivers.basin[line])
            lowness[line, _END] += _DRAWN_BONUS_M
    against = lowness[:, _START] > lowness[:, _END] + _TOUCHING_M
    side = _side_channels(_contacts(lines, gap_m), downstream, np.where(against, _START, _END))
    return LineLinks(downstream, against, side, np.zeros(len(lines), bool))


def touching_groups(shapes: Geometries, gap_m: float) -> IntArray:
    """A number for each shape, shared by all that are connected across gaps of this width."""
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", gap_m)
    return _groups(one, other, len(shapes))


def _ends(lines: Geometries) -> Geometries:
    return shapely.get_point(lines[:, None], [0, -1])


def _contacts(lines: Geometries, gap_m: float) -> pd.DataFrame:
    """Each `end` of a `line` that lies within the gap of an `other`, and `at` which part of that."""
    ends, gap_m = _ends(lines), max(gap_m, LEAST_GAP_M)
    point, other = shapely.STRtree(lines).query(ends.ravel(), "dwithin", gap_m)
    apart = point // 2 != other
    point, other = point[apart], other[apart]
    to_ends = shapely.distance(ends.ravel()[point, None], ends[other])
    at = np.where(to_ends.min(axis=1) <= gap_m, to_ends.argmin(axis=1), _BETWEEN)
    gap = shapely.distance(ends.ravel()[point], lines[other])
    return pd.DataFrame({"line": point // 2, "end": point % 2, "other": other, "at": at, "gap": gap})


def _outlets(
    rivers: RiverLines, basins: Basins, contacts: pd.DataFrame, onward: pd.DataFrame, gap_m: float
) -> IntArray:
    """The ends, as 2 × line + end, at which each connected group of lines leaves its lowest polygon."""
    count = len(rivers.ids)
    group = _groups(onward["line"], onward["other"], count)
    # Polygons without land of their own would tie in area.
    size = basins.tree.accumulate(np.ones(len(basins.ids)))[rivers.basin]
    lowest = np.flatnonzero(size == size[largest_of_each(group, size, group.max() + 1)][group])
    ends = _ends(rivers.lines)
    beyond = np.full((count, 2), -np.inf)
    for basin, lines in pd.Series(lowest).groupby(rivers.basin[lowest]):
        beyond[lines] = _beyond_outline(ends[lines], basins, basin)

    touches, unlikely = np.zeros((2, count, 2), bool)
    touches[contacts["line"], contacts["end"]] = True
    # Unlikely are a start well inside the land, an end where a line goes on, and where water comes in.
    unlikely[:, _START] = beyond[:, _START] < -_DRAWN_BONUS_M
    unlikely[_continued(onward), _END] = True
    from_above = onward[
        (rivers.basin[onward["line"]] != rivers.basin[onward["other"]]) & (onward["at"] != _BETWEEN)
    ]
    inflow = np.zeros((count, 2))
    inflow[from_above["other"], from_above["at"]] = 2
    score = beyond + np.array([0, _DRAWN_BONUS_M]) - _AGAINST_M * (unlikely + inflow)
    best = largest_of_each(np.repeat(group, 2), score.ravel(), group.max() + 1)
    # A delta has more mouths: lines that are drawn from a fork to the outline.
    mouths = np.flatnonzero((beyond[:, _END] >= -gap_m) & ~touches[:, _END] & touches[:, _START])
    return np.union1d(best, 2 * mouths[best[group[mouths]] % 2 == _END] + _END)


def _outlets_as_drawn(
    rivers: RiverLines, basins: Basins, contacts: pd.DataFrame
) -> tuple[IntArray, BoolArray]:
    """The outlets, as 2 × line + end, and the lines of groups whose drawn directions disagree.

    Such a group leaves by the one loose end that it has at the edge of the polygons.
    """
    count, ends = len(rivers.ids), _ends(rivers.lines)
    group = _groups(contacts["line"], contacts["other"], count)
    dead = np.setdiff1d(np.arange(count), _continued(contacts))
    inland = dead[_well_inside(ends[dead, _END], basins)]
    muddled = np.intersect1d(group[inland], np.flatnonzero(np.bincount(group[dead], minlength=count) > 1))
    may_turn = np.isin(group, muddled)

    loose = np.setdiff1d(np.flatnonzero(np.repeat(may_turn, 2)), 2 * contacts["line"] + contacts["end"])
    mouths = loose[~_well_inside(ends.ravel()[loose], basins)]
    undecided = may_turn[inland] & (np.bincount(group[mouths // 2], minlength=count)[group[inland]] != 1)
    if undecided.any():
        raise InputError(
            f"the reaches {some_of(rivers.ids[inland[undecided]])} end inside the polygons and feed no line, "
            "and their rivers do not show which way is down",
            "Turn the lines that are drawn against the flow, or give the lines or polygons downstream ids.",
        )
    return np.union1d(2 * dead[~may_turn[dead]] + _END, mouths), may_turn


def _well_inside(points: Geometries, basins: Basins) -> BoolArray:
    """Whether polygons lie all around each point."""
    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    ring = _DRAWN_BONUS_M * np.column_stack([np.cos(angles), np.sin(angles)])
    around = shapely.points(shapely.get_coordinates(points)[:, None] + ring)
    covered = np.zeros(around.size, bool)
    covered[basins.land.index.query(around.ravel(), "intersects")[0]] = True
    return covered.reshape(around.shape).sum(axis=1) == len(ring)


def _continued(onward: pd.DataFrame) -> IntArray:
    """The lines from whose drawn end another is drawn on."""
    return onward["line"][(onward["end"] == _END) & (onward["at"] != _END)].to_numpy()


def _beyond_outline(points: Geometries, basins: Basins, basin: int) -> FloatArray:
    """How far outside a whole catchment the points lie. Negative inside."""
    whole = basins.whole(basin)
    return shapely.distance(points, whole.boundary) * np.where(shapely.contains(whole, points), -1, 1)


def _ways_to_outlet(lines: Geometries, onward: pd.DataFrame, outlets: IntArray) -> FloatArray:
    """For each line, the shortest way to an outlet if it flows to its start, and if it flows to its end."""
    cost = (shapely.length(lines)[:, None] + [_AGAINST_M, 0]).ravel()
    steps = pd.concat([onward[onward["at"] != end].assign(to=end) for end in (_START, _END)])
    upper = (2 * steps["line"] + steps["end"]).to_numpy()
    lower = (2 * steps["other"] + steps["to"]).to_numpy()
    sea = len(cost)
    # Jumping a gap must cost more than following a short line across it.
    weights = np.concatenate([cost[upper] + 10 * steps["gap"].to_numpy(), cost[outlets]])
    graph = _graph(np.append(lower, np.full(len(outlets), sea)), np.append(upper, outlets), weights, sea + 1)
    return dijkstra(graph, indices=sea)[:sea].reshape(-1, 2)


def _refuse_circles(ids: pd.Index, options: pd.DataFrame) -> None:
    group = _groups(options["line"], options["other"], len(ids), "strong")
    if circles := [some_of(ids[group == own]) for own in np.flatnonzero(np.bincount(group) > 1)]:
        more = f", as do {'; '.join(circles[1:])}" if circles[1:] else ""
        cause = f"the reaches {circles[0]} drain into each other{more}"
        raise InputError(cause, "Turn the line that is drawn against the flow, or give downstream ids.")


def _side_channels(contacts: pd.DataFrame, downstream: IntArray, lower_end: IntArray) -> BoolArray:
    """The lines that start on another line, but get none of its water."""
    upper = contacts[(contacts["end"] != lower_end[contacts["line"]]) & (contacts["gap"] <= _TOUCHING_M)]
    fed = upper["line"][downstream[upper["other"]] == upper["line"]]
    return np.isin(np.arange(len(downstream)), np.setdiff1d(upper["line"], fed))


def _bridge_gaps(rivers: RiverLines, basins: Basins, downstream: IntArray, lower_end: IntArray) -> BoolArray:
    """Link each dead end to the nearest line that its polygon says must lie below it."""
    tree, basin = basins.tree, rivers.basin
    ends = _ends(rivers.lines)[np.arange(len(basin)), lower_end]
    lines_of = pd.Series(basin).groupby(basin).indices
    below = next_kept(np.isin(np.arange(len(tree)), basin), tree.downstream, tree.order)
    bridged = np.zeros(len(basin), bool)
    dead = np.flatnonzero(downstream == OUTLET)
    for own, rows in pd.Series(dead).groupby(basin[dead]):
        lines = rows.to_numpy()
        leaves = np.ones(len(lines), bool)
        if len(lines) > 1:
            # The one nearest to the outline leaves the polygon. Those that end well inside join its river.
            beyond = _beyond_outline(ends[lines], basins, own)
            leaves = beyond >= min(beyond.max(), -_DRAWN_BONUS_M)
        for line, is_leaving in sorted(zip(lines, leaves, strict=True), key=lambda pair: not pair[1]):
            options = (
                lines_of.get(below[own], [])
                if is_leaving
                else [other for other in lines_of[own] if not _flows_through(other, line, downstream)]
            )
            if len(options):
                downstream[line] = options[shapely.distance(ends[line], rivers.lines[options]).argmin()]
                bridged[line] = True
    return bridged


def _join_dead_ends(
    rivers: RiverLines, basins: Basins, downstream: IntArray, lower_end: IntArray
) -> BoolArray:
    """Where no polygon says what lies below, link each dead end inland to a line close by."""
    ends, index = _ends(rivers.lines)[np.arange(len(downstream)), lower_end], shapely.STRtree(rivers.lines)
    dead, bridged = np.flatnonzero(downstream == OUTLET), np.zeros(len(downstream), bool)
    inland = dead[_well_inside(ends[dead], basins)]
    for line in inland:
        near = index.query(ends[line], "dwithin", CULVERT_M)
        if options := [other for other in near if not _flows_through(other, line, downstream)]:
            downstream[line] = options[shapely.distance(ends[line], rivers.lines[options]).argmin()]
            bridged[line] = True
    if len(cut := inland[~bridged[inland]]):
        warn(
            f"the reaches {some_of(rivers.ids[cut])} end inside the polygons and feed no line, "
            "so the rivers below may lack their land",
            "Close the gaps, raise gap_m in [rivers], or give the lines or polygons downstream ids.",
        )
    return bridged


def _flows_through(line: int, other: int, downstream: IntArray) -> bool:
    # A loop is refused only later.
    for _ in downstream:
        if line in (other, OUTLET):
            break
        line = downstream[line]
    return line == other


def _groups(start: IntArray, end: IntArray, count: int, connection: str = "weak") -> IntArray:
    """A number for each node, shared by all that the edges connect."""
    return np.asarray(connected_components(_graph(start, end, 1.0, count), connection=connection)[1])


def _graph(start: IntArray, end: IntArray, weight: FloatArray | float, count: int) -> coo_array:
    edges = np.asarray(start), np.asarray(end)
    return coo_array((np.broadcast_to(weight, len(start)), edges), (count, count)).tocsr()


def bridge_parts(parts: Geometries, gap_m: float) -> tuple[Geometries, float]:
    """The parts with a straight line across each gap that is wider than `gap_m`, and the widest of those."""
    group = touching_groups(parts, max(gap_m, _TOUCHING_M))
    ends, joined, widest_m = _ends(parts).ravel(), group == 0, 0.0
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


def single_courses(parts: Geometries, neighbours: Geometries, gap_m: float) -> list[shapely.LineString]:
    """Single lines from the parts of a feature: its main course first, then its branches but for spurs.

    `neighbours` are the other features near it. The main course prefers the parts that lead to them.
    """
    gap_m, others = max(gap_m, _TOUCHING_M), shapely.multilinestrings(shapely.get_parts(neighbours))
    ends = _ends(parts)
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
