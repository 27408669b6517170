"""The values of a finished run on the user's own river lines, with the quality of each match.

Each line is sampled and laid beside every way down the network that passes near it. The nearest way gives
the values. All else here looks for reasons to doubt that it is the same river.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from regional._errors import InputError
from regional._types import FloatArray, IntArray
from regional.catchments import DrainageTree, Geometries
from regional.formats import letters_and_digits
from regional.methods import quantity_names
from regional.results._lookup import flags_above_the_end, with_issued_values
from regional.results._schema import has_shapes
from regional.results._tables import ResultTables
from regional.rivers import floods_along, network_knots, with_bounds

MATCHES = (
    "good",
    "likely",
    "confluence",
    "short",
    "distant",
    "ambiguous",
    "name_differs",
    "area_differs",
    "partial",
    "none",
)
_WITHOUT_VALUES = ("none", "area_differs")
_LEAST_DISTANCE_M = 100
_SAMPLES = (9, 2000)
_OTHER_RIVER = 1.25
"""Catchments that differ by this factor are those of two rivers, or lie either side of a confluence."""
_WHOLE, _PART = 0.9, 0.3
"""The shares of a line that must lie along the way, for a good match and for any."""
_ALIGNED = 0.6
_CLOSE = 1 / 3
"""The share of the limit that a line keeps within on average. By default that is half a cell."""
_SAME_LINE_M = 5
_RIVAL = 2.0
_END_SAMPLES = 5


@dataclass(frozen=True)
class _Match:
    """Where a line ends on the network. `claims` are the stretches that it lies along, and `cuts` its shares
    at which large rivers join.
    """

    match: str = "none"
    row: int = -1
    share: float = np.nan
    area_km2: float = np.nan
    upper_area_km2: float = np.nan
    distance_m: float = np.nan
    overlap: float = 0.0
    claims: tuple[tuple[int, float, float], ...] = ()
    cuts: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class _Network:
    reaches: gpd.GeoDataFrame
    distance_m: float

    @cached_property
    def lines(self) -> Geometries:
        return self.reaches.geometry.to_numpy()

    @cached_property
    def lengths(self) -> FloatArray:
        return shapely.length(self.lines)

    @cached_property
    def below(self) -> IntArray:
        return self.reaches.index.get_indexer(self.reaches["downstream_id"])

    @cached_property
    def to_outlet(self) -> FloatArray:
        """The way from each reach's upper end to its outlet."""
        way = self.lengths.copy()
        for row in DrainageTree(self.below, self.lengths).order[::-1]:
            way[row] += way[self.below[row]] if self.below[row] >= 0 else 0
        return way

    @cached_property
    def _areas(self) -> FloatArray:
        return self.reaches[["upper_area_km2", "area_km2"]].to_numpy(float)

    def area_at(self, rows: IntArray, shares: FloatArray | float) -> FloatArray:
        upper, lower = self._areas[rows].T
        return upper + shares * (lower - upper)

    def ways_through(self, rows: IntArray) -> list[list[int]]:
        """The way down from each of these reaches that no other of them leads to, with only those in it."""
        near, ways = set(rows.tolist()), list[list[int]]()
        lowest = self.to_outlet[rows].min()
        for row in rows[np.argsort(-self.to_outlet[rows], kind="stable")].tolist():
            if not any(row in way for way in ways):
                way = []
                while row >= 0 and self.to_outlet[row] >= lowest:
                    way += [row] * (row in near)
                    row = int(self.below[row])
                ways.append(way)
        return ways


@dataclass(frozen=True, eq=False)
class _Laid:
    """For each sample of a line, the nearest point of one way. `distance` is capped at twice the limit."""

    row: IntArray
    share: FloatArray
    distance: FloatArray
    area_km2: FloatArray


def match_lines(
    results: ResultTables,
    lines: gpd.GeoSeries,
    *,
    distance_m: float | None = None,
    areas_km2: pd.Series | None = None,
    names: pd.Series | None = None,
    cut: bool = False,
) -> gpd.GeoDataFrame:
    """A row for each line under its index, with the values at its lower end.

    A line in separate parts has a row for each, and with `cut` so has one that large rivers join.
    """
    results = results.without_further_columns()
    if not has_shapes(results.reaches):
        raise InputError("the results have no river lines", "Add [terrain] or [rivers], and run again.")
    if distance_m is not None and not 0 < distance_m < np.inf:
        raise InputError(f"{distance_m:g} m is no distance", "Give a positive number.")
    reaches = results.reaches
    network = _Network(reaches, distance_m or usual_distance_m(results))
    parts = lines.to_crs(reaches.crs).line_merge().explode(index_parts=False)
    matches = [_match(network, line) for line in parts]
    is_whole = ~parts.index.duplicated(keep=False)
    if cut:
        pieces = [
            [substring(line, *ends, normalized=True) for ends in pairwise((0, *own.cuts, 1))]
            if own.cuts
            else [line]
            for line, own in zip(parts, matches, strict=True)
        ]
        matches = [
            _match(network, piece) if own.cuts else own
            for own, line in zip(matches, pieces, strict=True)
            for piece in line
        ]
        index = parts.index.repeat(list(map(len, pieces)))
        parts = gpd.GeoSeries([piece for line in pieces for piece in line], index, reaches.crs)
        is_whole = ~index.duplicated(keep=False)
    # A stated area is that at the lower end of the whole line.
    stated = pd.Series(areas_km2, dtype=float).reindex(parts.index).where(is_whole).to_numpy()
    rivers = pd.Series(names, dtype=object).reindex(parts.index).fillna("")
    contested = _contested(matches, network)
    matches = [_checked(network, *each) for each in zip(matches, contested, stated, rivers, strict=True)]
    table = _values(results, matches).set_axis(parts.index)
    return gpd.GeoDataFrame(table, geometry=parts.to_crs(lines.crs).to_numpy(), crs=lines.crs)


def usual_distance_m(results: ResultTables) -> float:
    """How far a true line may lie from its reach. A reach from a grid strays by more than a cell."""
    assert results.reaches is not None
    if not results.metadata.settings["terrain"] or results.metadata.settings["catchments"]:
        return _LEAST_DISTANCE_M
    points, owner = shapely.get_coordinates(results.reaches.geometry.to_numpy(), return_index=True)
    steps = np.hypot(*np.diff(points, axis=0).T)[owner[1:] == owner[:-1]]
    return max(_LEAST_DISTANCE_M, float(f"{1.5 * np.quantile(steps[steps > 0], 0.25):.2g}"))


def _match(network: _Network, line: shapely.LineString) -> _Match:
    limit = network.distance_m
    if not np.isfinite(line.length) or line.length == 0:
        return _Match()
    along = np.linspace(0, line.length, int(np.clip(4 * line.length / limit, *_SAMPLES)))
    points = shapely.line_interpolate_point(line, along)
    ways = _laid_ways(network, points)
    if not ways:
        return _Match()
    best = min(ways, key=lambda way: way.distance.mean())
    near = np.flatnonzero(best.distance <= limit)
    overlap = len(near) / len(points)
    if overlap < _PART:
        return _Match(overlap=overlap)
    to_outlet = network.to_outlet[best.row] - best.share * network.lengths[best.row]
    fall = to_outlet[near[0]] - to_outlet[near[-1]]
    # A line that merely crosses a reach or ends at it gets nowhere along it.
    if abs(fall) < _ALIGNED * points[near[0]].distance(points[near[-1]]):
        return _Match(overlap=overlap)
    near = near if fall > 0 else near[::-1]
    # Near its ends a line may lie beside the wrong side of a confluence.
    inner = near[
        (np.abs(along[near] - along[near[0]]) >= limit) & (np.abs(along[near] - along[near[-1]]) >= limit)
    ]
    core = inner if len(inner) else near[[len(near) // 2]]
    last = core[-1]
    row, share = _lower_end(network, best, last, near[-1])
    jumps = _jumps(network, best, core)
    end = core[-_END_SAMPLES:] if len(inner) >= _END_SAMPLES else near
    has_rival = any(_is_rival(way, best, end, last, limit) for way in ways if way is not best)
    ends_near = near[-1] == (len(points) - 1 if fall > 0 else 0)
    doubts = {
        "partial": overlap < _WHOLE or not ends_near,
        "ambiguous": has_rival,
        "short": not len(inner),
        "distant": best.distance[near].mean() > _CLOSE * limit,
        "confluence": bool(jumps),
    }
    shares = pd.Series(best.share[core]).groupby(best.row[core])
    return _Match(
        match=next((word for word, applies in doubts.items() if applies), "likely"),
        row=row if ends_near else -1,
        share=share,
        area_km2=float(network.area_at(np.array([row]), share)[0]),
        upper_area_km2=float(best.area_km2[core[0]]),
        distance_m=float(best.distance[near].mean()),
        overlap=overlap,
        claims=tuple((own, part.min(), part.max()) for own, part in shares),
        cuts=tuple(sorted(along[[*pair]].mean() / line.length for pair in jumps)),
    )


def _laid_ways(network: _Network, points: Geometries) -> list[_Laid]:
    cap = 2 * network.distance_m
    sample, row = network.reaches.sindex.query(points, "dwithin", distance=cap)
    if not len(row):
        return []
    distance = shapely.distance(points[sample], network.lines[row])
    share = shapely.line_locate_point(network.lines[row], points[sample], normalized=True)
    order, laid = np.argsort(-distance, kind="stable"), []
    for way in network.ways_through(np.unique(row)):
        own = order[np.isin(row[order], way)]
        nearest = np.full(len(points), -1)
        np.maximum.at(nearest, sample[own], np.arange(len(own)))
        pairs, is_near = own[nearest], nearest >= 0
        areas = network.area_at(row[pairs], share[pairs])
        laid.append(_Laid(row[pairs], share[pairs], np.where(is_near, distance[pairs], cap), areas))
    return laid


def _lower_end(network: _Network, way: _Laid, last: int, end: int) -> tuple[int, float]:
    """The point of the way beside the line's end, but not below a mouth that it may end at."""
    row = int(way.row[last])
    most = _OTHER_RIVER**0.5 * network.area_at(np.array([row]), 1.0)[0]
    while row != way.row[end] and network.to_outlet[row] > network.to_outlet[way.row[end]]:
        below = network.below[row]
        just_enters = (
            below == way.row[end] and way.share[end] * network.lengths[below] < network.distance_m / 2
        )
        if below < 0 or just_enters or network.area_at(np.array([below]), 0.0)[0] > most:
            return row, 1.0
        row = int(below)
    return (row, float(way.share[end])) if row == way.row[end] else (row, float(way.share[last]))


def _jumps(network: _Network, way: _Laid, core: IntArray) -> list[tuple[int, int]]:
    """The neighbouring samples between which a large river joins."""
    upper, lower = core[:-1], core[1:]
    ratio = network.area_at(way.row[lower], 0.0) / network.area_at(way.row[upper], 1.0)
    is_jump = (way.row[upper] != way.row[lower]) & (ratio > _OTHER_RIVER)
    return list(zip(upper[is_jump], lower[is_jump], strict=True))


def _is_rival(other: _Laid, best: _Laid, end: IntArray, last: int, limit: float) -> bool:
    """Whether another river is not clearly farther from the lower part of the line."""
    areas = other.area_km2[last], best.area_km2[last]
    differs = other.row[last] != best.row[last] and max(areas) > _OTHER_RIVER * min(areas)
    return bool(
        differs and other.distance[end].mean() < min(_RIVAL * best.distance[end].mean() + limit / 10, limit)
    )


def _contested(matches: list[_Match], network: _Network) -> list[bool]:
    """Whether another line lies along much of the same stretch, as a mill race or a side stream does."""
    rows = [(line, *claim) for line, own in enumerate(matches) for claim in own.claims]
    claims = pd.DataFrame(rows, columns=["line", "row", "start", "end"]).astype({"line": int, "row": int})
    pairs = claims.merge(claims, on="row", suffixes=("", "_other")).query("line != line_other")
    shared = np.minimum(pairs["end"], pairs["end_other"]) - np.maximum(pairs["start"], pairs["start_other"])
    shared = (shared.clip(lower=0) * network.lengths[pairs["row"]]).groupby(pairs["line"]).sum()
    whole = ((claims["end"] - claims["start"]) * network.lengths[claims["row"]]).groupby(claims["line"]).sum()
    is_contested = shared.reindex(whole.index, fill_value=0) > _PART * whole
    return is_contested.reindex(range(len(matches)), fill_value=False).tolist()


def _checked(network: _Network, found: _Match, is_contested: bool, stated_km2: float, name: str) -> _Match:
    """Shapes cannot tell a river from a mill race beside it, so a good match needs more than being near."""
    if found.row < 0:
        return found
    word = "ambiguous" if is_contested and found.match != "partial" else found.match
    river = network.reaches["river"].iat[found.row] if "river" in network.reaches else ""
    theirs, ours = (letters_and_digits(own) if isinstance(own, str) else "" for own in (name, river))
    settled = []
    if stated_km2 > 0:
        if max(stated_km2, found.area_km2) > _OTHER_RIVER * min(stated_km2, found.area_km2):
            return replace(found, match="area_differs")
        settled = ["likely", "short", "distant", "ambiguous"]
    elif theirs and ours and theirs != ours:
        return replace(found, match="name_differs")
    elif found.distance_m <= _SAME_LINE_M:
        settled = ["likely", "short"]
    elif theirs and ours:
        settled = ["likely", "distant"]
    if word in settled:
        word = "confluence" if found.cuts else "good"
    return replace(found, match=word)


def _values(results: ResultTables, matches: list[_Match]) -> pd.DataFrame:
    assert results.reaches is not None
    found = pd.DataFrame([vars(own) for own in matches])
    placed = found[found["row"] >= 0]
    reaches = results.reaches.iloc[placed["row"]]
    found.loc[placed.index[reaches["hq100"].isna()], "match"] = "none"
    table = (
        found[["match", "distance_m", "overlap"]]
        .add_prefix("match_")
        .rename(columns={"match_match": "match"})
    )
    table["reach_id"] = pd.Series(reaches.index, placed.index, dtype=str)
    table["river"] = pd.Series(
        reaches.reindex(columns=["river"])["river"].to_numpy(), placed.index, dtype=str
    )
    table[["upper_area_km2", "area_km2"]] = placed[["upper_area_km2", "area_km2"]]
    placed = placed[~found.loc[placed.index, "match"].isin(_WITHOUT_VALUES)]
    reaches, quantities = results.reaches.iloc[placed["row"]], quantity_names(results.return_periods)
    areas = pd.Series(placed["area_km2"].to_numpy(), reaches.index)
    floods = floods_along(
        network_knots(results.reaches, results.reach_points, quantities), areas, with_bounds(quantities)
    )
    floods = with_issued_values(results, floods.assign(area_km2=areas.to_numpy()), placed["share"].to_numpy())
    floods["flags"] = [
        flags_above_the_end(results, flags, area) if area < whole else flags
        for flags, area, whole in zip(reaches["flags"], areas, reaches["area_km2"], strict=True)
    ]
    return table.join(floods.drop(columns="area_km2").set_axis(placed.index))
