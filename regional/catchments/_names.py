"""River names and kilometres: from official lines, or else from the gauges."""

import difflib
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray, TextArray
from regional.catchments._projection import Geometries
from regional.catchments._tree import (
    NO_INDEX,
    OUTLET,
    headwaters_first,
    labels_at,
    largest_of_each,
    outlets_of,
)

_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})

# Where along a reach the nearest official line is looked for, from the top.
_SAMPLES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


@dataclass(frozen=True, eq=False)
class RiverNames:
    """For each reach: its river's name ("" if unknown) and the kilometre at both its ends."""

    name: TextArray
    name_source: TextArray
    lower_km: FloatArray
    upper_km: FloatArray
    km_source: TextArray


def name_rivers(reaches: pd.DataFrame, area_km2: FloatArray, gauges: pd.DataFrame) -> RiverNames:
    """`reaches` are those of a `Drainage`. `gauges` have `reach`, `above_end_km`, `river` and `river_km`."""
    # For a read-only view, Numba would compile the passes once more.
    downstream = reaches["downstream"].to_numpy(np.int64, copy=True)
    order = headwaters_first(downstream)
    official = reaches["river"].to_numpy(object)
    gauges = gauges[gauges["reach"] != NO_INDEX]
    largest = largest_of_each(downstream, area_km2, len(order))
    named = gauges[gauges["river"] != ""]
    at = named["reach"].to_numpy()
    is_largest = labels_at(largest, downstream) == np.arange(len(order))
    stem = outlets_of(np.where(is_largest, downstream, OUTLET), order)
    given = np.full(len(reaches), "", object)
    given[at] = _agreed_names(named["river"].to_numpy(object), stem[at], area_km2[at])
    given = np.where(official == "", given, official)
    codes, names = pd.factorize(pd.Series(given).mask(given == ""))

    carried = _carry(codes, official != "", area_km2, downstream, order, largest)
    name = np.append(np.asarray(names, object), "")[carried]
    name_source = np.select([official != "", name != ""], ["official", "gauge"], "").astype(object)

    # A river goes on up the inflow of its own name. One without a name goes up the largest without a name.
    same = (downstream != OUTLET) & (carried == carried[downstream])
    main = largest_of_each(np.where(same, downstream, NO_INDEX), area_km2, len(order))
    continues = labels_at(main, downstream) == np.arange(len(order))
    continues &= (carried != NO_INDEX) | is_largest
    along = np.where(continues, downstream, OUTLET)
    return RiverNames(name, name_source, *_kilometres(reaches, gauges, along, order))


def same_name(one: str, other: str) -> bool:
    """Whether two spellings may mean one river.

    >>> same_name("Große_Mühl", "Grosse Muehl"), same_name("River Severn", "Severn"), same_name("Mur", "Inn")
    (True, True, False)
    """
    one, other = plain_name(one), plain_name(other)
    return one in other or other in one or difflib.SequenceMatcher(None, one, other).ratio() >= 0.8


def plain_name(name: str) -> str:
    spelled = unicodedata.normalize("NFC", name).casefold().translate(_SPELLED_OUT)
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", spelled))


def _agreed_names(names: TextArray, stem: IntArray, area_km2: FloatArray) -> TextArray:
    """One name for each river, although its gauges spell it differently or one stands on a mill race."""
    names = names.copy()
    for rows in pd.Series(stem).groupby(stem).indices.values():
        rows = rows[np.argsort(area_km2[rows], kind="stable")]
        options = sorted(dict.fromkeys(names[rows]), key=len)
        for row in rows:
            # "Mur mit Mühlkanal" is the Mur.
            words = re.split(r"[\W_]+", names[row])
            starts = {plain_name("".join(words[: count + 1])) for count in range(len(words))}
            names[row] = next((option for option in options if plain_name(option) in starts), names[row])
        for position, row in enumerate(rows):
            last = np.flatnonzero(names[rows] == names[row])[-1]
            names[rows[position:last]] = names[row]
    return names


def _kilometres(
    reaches: pd.DataFrame, gauges: pd.DataFrame, along: IntArray, order: IntArray
) -> tuple[FloatArray, FloatArray, TextArray]:
    """Measured from each river's mouth, then bent to pass through every kilometre that is given on it."""
    length = reaches["length_km"].to_numpy(float)
    river = outlets_of(along, order)
    lower = _way_to_mouth(np.nan_to_num(length), along, order)
    upper = lower + length
    official = reaches[["river_km", "upper_river_km"]].to_numpy(float)
    at_gauge = gauges["reach"].to_numpy()
    marks = pd.DataFrame(
        {
            "river": np.concatenate([river, river, river[at_gauge]]),
            "measured": np.concatenate(
                [lower, upper, lower[at_gauge] + gauges["above_end_km"].to_numpy(float)]
            ),
            "given": np.concatenate([*official.T, gauges["river_km"].to_numpy(float)]),
        }
    ).dropna()
    source = np.full(len(river), "measured", object)
    members = pd.Series(river).groupby(river).indices if len(marks) else {}
    for mouth, on_river in marks.groupby("river"):
        given = on_river.groupby("measured")["given"].mean()
        way, km = given.index.to_numpy(), given.to_numpy()
        # Some rivers, such as the Rhine, count from the source.
        sign = -1 if km[-1] < km[0] else 1
        rows = members[mouth]
        for ends in (lower, upper):
            ends[rows] = sign * ends[rows] + np.interp(ends[rows], way, km - sign * way)
        source[rows] = "interpolated"
    source[np.isfinite(official[:, 0])] = "official"
    lower, upper = np.where(np.isfinite(official), official, np.column_stack([lower, upper])).T
    unknown = np.isnan(length) & np.isnan(official[:, 0])
    return np.where(unknown, np.nan, lower), upper, np.where(unknown, "", source)


@kernel
def _way_to_mouth(length: FloatArray, along: IntArray, order: IntArray) -> FloatArray:
    way = np.zeros(len(order))
    for reach in order[::-1]:
        if along[reach] != OUTLET:
            way[reach] = way[along[reach]] + length[along[reach]]
    return way


@kernel
def _carry(
    given: IntArray,
    is_official: BoolArray,
    area: FloatArray,
    downstream: IntArray,
    order: IntArray,
    largest: IntArray,
) -> IntArray:
    """Carry each gauge's name down to where its stream is the smaller one, and up along the main stem.

    Between two gauges with different names, the name changes where the stream grows most.
    """
    from_above, growth_above = given.copy(), np.zeros(len(order))
    growth = np.zeros(len(order))
    for reach in order:
        main = largest[reach]
        if main != NO_INDEX:
            growth[reach] = area[reach] / area[main]
            if given[main] == NO_INDEX:
                growth_above[reach] = max(growth_above[main], growth[main])
            if given[reach] == NO_INDEX and not is_official[main]:
                from_above[reach] = from_above[main]
    # The river goes up a smaller inflow if a gauge there bears its name.
    names, stem = given.copy(), largest.copy()
    first_inflow, next_inflow = np.full(len(order), NO_INDEX), np.full(len(order), NO_INDEX)
    for reach in order:
        if downstream[reach] != OUTLET:
            next_inflow[reach], first_inflow[downstream[reach]] = first_inflow[downstream[reach]], reach
    for reach in order[::-1]:
        below = downstream[reach]
        if names[reach] == NO_INDEX:
            names[reach] = from_above[reach]
            on_named_stem = below != OUTLET and stem[below] == reach and names[below] != NO_INDEX
            name_changes = from_above[reach] != NO_INDEX and growth[below] >= growth_above[below]
            if on_named_stem and not is_official[below] and not name_changes:
                names[reach] = names[below]
        if names[reach] != NO_INDEX and stem[reach] != NO_INDEX and from_above[stem[reach]] != names[reach]:
            inflow = first_inflow[reach]
            while inflow != NO_INDEX:
                if from_above[inflow] == names[reach]:
                    stem[reach] = inflow
                inflow = next_inflow[inflow]
    return names


def official_fields(
    reaches: pd.DataFrame, area_km2: FloatArray, lines: Geometries, fields: pd.DataFrame, within_m: float
) -> pd.DataFrame:
    """`river`, `river_km`, `upper_river_km` and `official_line` from the lines that a reach runs along."""
    shapes = reaches["geometry"].to_numpy()
    samples = shapely.line_interpolate_point(shapes[:, None], _SAMPLES, normalized=True)
    sample, line = shapely.STRtree(lines).query_nearest(samples.ravel(), within_m, all_matches=False)
    nearest = np.full(samples.size, NO_INDEX)
    nearest[sample] = line
    nearest = nearest.reshape(samples.shape)

    code_of_line, names = pd.factorize(fields["river"])
    codes = np.append(code_of_line, NO_INDEX)[nearest]
    # The name that most samples have is also their median.
    code = np.median(codes, axis=1).astype(np.int64)
    agrees = codes == code[:, None]
    code[2 * agrees.sum(axis=1) < len(_SAMPLES)] = NO_INDEX
    downstream = reaches["downstream"].to_numpy(np.int64)
    main_line = _most_frequent(np.where(agrees & (code != NO_INDEX)[:, None], nearest, NO_INDEX))
    code[_lesser_namesakes(code, downstream, area_km2)] = NO_INDEX
    river = np.append(np.asarray(names, object), "")[code]
    # A short tributary lies near the main river's line all along. Where names cannot tell, lines must.
    line_name = np.append(fields["river"].to_numpy(object), "")[main_line]
    is_stub = labels_at(largest_of_each(downstream, area_km2, len(code)), downstream) != np.arange(len(code))
    is_stub &= (shapely.length(shapes) < 3 * within_m) & (labels_at(main_line, downstream) == main_line)
    main_line[_lesser_namesakes(main_line, downstream, area_km2)] = NO_INDEX
    main_line[(line_name != river) | (is_stub & (river == ""))] = NO_INDEX

    km = np.full((2, len(reaches)), np.nan)
    rows = np.flatnonzero(code != NO_INDEX)
    lowest = nearest[rows, len(_SAMPLES) - 1 - agrees[rows, ::-1].argmax(axis=1)]
    highest = nearest[rows, agrees[rows].argmax(axis=1)]
    with_flow = _drawn_with_flow(lines, nearest, samples)
    for side, (end, line) in enumerate(((-1, lowest), (0, highest))):
        share = shapely.line_locate_point(lines[line], shapely.get_point(shapes[rows], end), normalized=True)
        lower, upper = fields[["river_km", "upper_river_km"]].to_numpy(float)[line].T
        upper = np.where(np.isnan(upper), lower + shapely.length(lines[line]) / 1000, upper)
        km[side, rows] = lower + (upper - lower) * np.where(with_flow[line], 1 - share, share)
    found = {"river": river, "river_km": km[0], "upper_river_km": km[1], "official_line": main_line}
    return pd.DataFrame(found, reaches.index)


def _most_frequent(lines: IntArray) -> IntArray:
    """The line that most samples of each row have. Of equals the lowest, since values hold at that end."""
    votes = (lines[:, :, None] == lines[:, None, :]).sum(axis=2) * (lines != NO_INDEX)
    return np.asarray(lines[np.arange(len(lines)), (votes + _SAMPLES).argmax(axis=1)])


def _lesser_namesakes(code: IntArray, downstream: IntArray, area_km2: FloatArray) -> IntArray:
    """A short tributary lies near the main river all along, but only the largest inflow bears its name."""
    rows = np.flatnonzero((code != NO_INDEX) & (downstream != OUTLET))
    _, group = np.unique(np.column_stack([downstream[rows], code[rows]]), axis=0, return_inverse=True)
    return np.setdiff1d(rows, rows[largest_of_each(group, area_km2[rows], group.max(initial=NO_INDEX) + 1)])


def _drawn_with_flow(lines: Geometries, nearest: IntArray, samples: Geometries) -> BoolArray:
    same = (nearest[:, 1:] == nearest[:, :-1]) & (nearest[:, 1:] != NO_INDEX)
    line = nearest[:, 1:][same]
    before, after = (
        shapely.line_locate_point(lines[line], part[same]) for part in (samples[:, :-1], samples[:, 1:])
    )
    return np.bincount(line, after - before, len(lines)) >= 0
