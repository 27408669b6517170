"""River names and kilometres for the reaches that have no official ones."""

import difflib
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray, TextArray
from regional.catchments._links import (
    NO_INDEX,
    OUTLET,
    headwaters_first,
    labels_at,
    largest_of_each,
    spread_upstream,
)

_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True, eq=False)
class Rivers:
    """For each reach: its river's name ("" if unknown) and the kilometre at both its ends."""

    name: TextArray
    name_source: TextArray
    lower_km: FloatArray
    upper_km: FloatArray
    km_source: TextArray


def name_rivers(reaches: pd.DataFrame, area_km2: FloatArray, gauges: pd.DataFrame) -> Rivers:
    """`reaches` are those of a `Drainage`. `gauges` have `reach`, `above_end_km`, `river` and `river_km`."""
    downstream = reaches["downstream"].to_numpy(np.int64)
    order = headwaters_first(downstream)
    official = reaches["river"].to_numpy(object)
    gauges = gauges[gauges["reach"] != NO_INDEX]
    largest = largest_of_each(downstream, area_km2, len(order))
    named = gauges[gauges["river"] != ""]
    at = named["reach"].to_numpy()
    stem = _mouths(
        np.where(labels_at(largest, downstream) == np.arange(len(order)), downstream, OUTLET), order
    )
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
    continues &= (carried != NO_INDEX) | (labels_at(largest, downstream) == np.arange(len(order)))
    along = np.where(continues, downstream, OUTLET)
    return Rivers(name, name_source, *_kilometres(reaches, gauges, along, order))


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


def _mouths(along: IntArray, order: IntArray) -> IntArray:
    mouth = np.where(along == OUTLET, np.arange(len(order)), NO_INDEX)
    spread_upstream(mouth, along, order)
    return mouth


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
    river = _mouths(along, order)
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
