"""Ways down a table of reaches, and the longitudinal profiles along them (Guideline 5.2.2)."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray, TextArray
from regional.catchments import NO_INDEX, OUTLET, labels_at, largest_of_each, plain_name, spread_upstream
from regional.methods import quantity_names
from regional.rivers._along import knots, specific_name, with_bounds
from regional.rivers._network import SAME_AREA, RiverNetwork

FROM_THE_LOWER_END = "profile"
"""The `km_source` of a profile whose reaches have no common chainage."""


@dataclass(frozen=True, eq=False)
class RiverCourses:
    """The rivers in `reaches`, a layer of the results. A course is a list of its rows, from the top down."""

    reaches: pd.DataFrame

    @cached_property
    def network(self) -> RiverNetwork:
        downstream = self.reaches.index.get_indexer(self.reaches["downstream_id"])
        return RiverNetwork(downstream, self.reaches["area_km2"].to_numpy(float))

    @cached_property
    def names(self) -> TextArray:
        return self.reaches["river"].fillna("").to_numpy(object)

    def through(self, reach: int) -> IntArray:
        """The whole river that a reach is part of."""
        order = self.network.order
        return order[self._mouth[order] == self._mouth[reach]]

    def named(self, name: str) -> IntArray:
        """The river of this name, or the largest of several. Case and the spelling of umlauts are ignored."""
        known = {own for own in self.names[self._mouths] if own}
        spellings = [own for own in known if plain_name(own) == plain_name(name)]
        mouths = self._mouths[np.isin(self.names[self._mouths], spellings)]
        if not len(mouths):
            remedy = (
                suggest(name, sorted(known)) if known else "No river has a name, so choose it by a gauge."
            )
            raise InputError(f"the results have no river '{name}'", remedy)
        if len(mouths) > 1:
            warn(
                f"{len(mouths)} rivers are named {name}, and the largest is taken",
                f"The others end in the reaches {some_of(self.reaches.index[mouths[1:]])}.",
            )
        return self.through(mouths[0])

    def between(self, one: int, other: int) -> IntArray:
        """From the upper of two reaches to the lower."""
        for upper, lower in ((one, other), (other, one)):
            if lower in (course := np.append(upper, self.network.way_down(upper, lower))):
                return course
        raise InputError("neither of the two places lies below the other", "Choose two on one watercourse.")

    def main(self, gauged: IntArray, count: int) -> list[IntArray]:
        """The largest rivers, those with two gauges or more first. `gauged` holds the reach of each gauge."""
        gauges = np.bincount(self._mouth[gauged], minlength=len(self.reaches))[self._mouths]
        return [self.through(mouth) for mouth in self._mouths[np.argsort(gauges < 2, kind="stable")][:count]]

    def basin(self, reach: int) -> BoolArray:
        """A reach and all above it."""
        marks = np.where(np.arange(len(self.reaches)) == reach, reach, NO_INDEX)
        spread_upstream(marks, self.network.downstream, self.network.order)
        return marks != NO_INDEX

    @cached_property
    def _mouth(self) -> IntArray:
        """The last reach of each reach's river, which goes up the inflow of its name or the largest."""
        downstream, area, rows = self.network.downstream, self.network.area_km2, np.arange(len(self.reaches))
        namesake = (self.names != "") & (self.names == self.names[downstream])
        main = largest_of_each(downstream, area + namesake * area.max(), len(rows))
        continues = (labels_at(main, downstream) == rows) & (namesake | (self.names == ""))
        mouth = np.where(continues, NO_INDEX, rows)
        spread_upstream(mouth, np.where(continues, downstream, OUTLET), self.network.order)
        return mouth

    @cached_property
    def _mouths(self) -> IntArray:
        """Largest first."""
        mouths = np.unique(self._mouth)
        return mouths[np.argsort(-self.network.area_km2[mouths], kind="stable")]


def make_profile(
    courses: RiverCourses,
    course: IntArray,
    reach_points: pd.DataFrame,
    gauges: pd.DataFrame,
    return_periods: tuple[float, ...],
    confidence: float,
) -> pd.DataFrame:
    """The floods along a course, from the top down: at both ends of each reach, and at its `reach_points`."""
    quantities, reaches = quantity_names(return_periods), pd.DataFrame(courses.reaches).iloc[course]
    # The interval at the very top follows from any river above, as it does for a single place.
    above = courses.network.main_inflow[course[:1]]
    above = above[above != NO_INDEX]
    known = knots(pd.DataFrame(courses.reaches).iloc[np.append(above, course)], reach_points, quantities)
    known = known.assign(row=known["row"] - len(above))[known["row"] >= len(above)]
    row, share, area = (known[name].to_numpy() for name in ("row", "share", "area_km2"))
    upper_km, lower_km, km_source = _chainage(reaches, courses.names[course])
    floods = {name: known[name].to_numpy(float) for name in with_bounds(quantities)}
    place = np.select([share == 0, share == 1], ["upper end", "lower end"], "inside")
    tributary, tributary_area = _tributaries(courses, course)

    gauges = gauges_of_note(pd.DataFrame(gauges)[reaches.index.get_indexer(gauges["reach_id"]) != NO_INDEX])
    gauge_row = reaches.index.get_indexer(gauges["reach_id"])
    at_end, gauge_area = (
        reaches["area_km2"].to_numpy(float)[gauge_row],
        gauges["network_area_km2"].to_numpy(float),
    )
    gauge_area = np.where(gauge_area > at_end * (1 - SAME_AREA), at_end, gauge_area)
    standing: list[list[str]] = [[] for _ in row]
    for gauge in np.argsort(gauge_area, kind="stable"):
        gap = np.where((row == gauge_row[gauge]) & (share > 0), np.abs(area - gauge_area[gauge]), np.inf)
        standing[gap.argmin()].append(gauges.index[gauge])
    return pd.DataFrame(
        {
            "river": courses.names[course][row],
            "reach_id": known["reach_id"].array,
            "place": place,
            "river_km": lower_km[row] + (1 - share) * (upper_km - lower_km)[row],
            "km_source": km_source[row],
            "area_km2": area,
            **floods,
            "confidence": confidence,
            **{specific_name(name): 1000 * floods[name] / area for name in quantities},
            **_classical(area, gauges, gauge_area, quantities),
            "tributary": np.where(share == 0, tributary[row], ""),
            "tributary_area_km2": np.where(share == 0, tributary_area[row], np.nan),
            "gauge_id": [",".join(here) for here in standing],
            "flags": reaches["flags"].array[row],
        }
    )


def profile_name(profile: pd.DataFrame) -> str:
    """Its rivers, or else the id of its last reach."""
    return " – ".join(filter(None, profile["river"].unique())) or str(profile["reach_id"].iloc[-1])


def gauges_of_note(gauges: pd.DataFrame) -> pd.DataFrame:
    """Those that were used or have adopted values."""
    return gauges[gauges["used"] | (gauges["adopted_because"] != "")]


def gauges_not_on(profile: pd.DataFrame, gauges: pd.DataFrame) -> pd.DataFrame:
    """Those that were left out, though they lie on the profile or name its river and lie on no other."""
    rivers = {plain_name(name) for name in profile["river"].unique() if name}
    named = gauges.reindex(columns=["river"])["river"].map(lambda name: plain_name(str(name)) in rivers)
    belongs = gauges["reach_id"].isin(profile["reach_id"].unique()) | (named & gauges["reach_id"].isna())
    return gauges[belongs].drop(gauges_of_note(gauges).dropna(subset="reach_id").index, errors="ignore")


def places_on(profile: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """The gauges or sites on a profile, from the top down, with its `river_km` and `network_area_km2`."""
    places = pd.DataFrame(places[places["reach_id"].isin(profile["reach_id"].unique())])
    reach_ids, known = profile["reach_id"].to_numpy(), profile[["area_km2", "river_km"]].to_numpy(float)
    where = np.empty((len(places), 2))
    for row, (reach, area) in enumerate(zip(places["reach_id"], places["network_area_km2"], strict=True)):
        areas, kilometres = known[reach_ids == reach].T
        where[row] = np.interp(area, areas, areas), np.interp(area, areas, kilometres)
    places = places.assign(name=labels_of(places), network_area_km2=where[:, 0], river_km=where[:, 1])
    return places.sort_values("network_area_km2", kind="stable")


def gauge_table(profile: pd.DataFrame, gauges: pd.DataFrame, quantities: list[str]) -> pd.DataFrame:
    """The final and the own floods of the gauges on a profile, also as specific discharges."""
    gauges = places_on(profile, gauges_of_note(gauges))
    floods = [prefix + name for prefix in ("", "local_") for name in with_bounds(quantities)]
    places = ["name", "reach_id", "river_km", "area_km2", "network_area_km2"]
    specific = (1000 * gauges[floods]).div(gauges["area_km2"], axis=0).rename(columns=specific_name)
    return pd.concat([gauges[places + floods], specific, gauges[["adopted_because", "flags"]]], axis=1)


def labels_of(places: pd.DataFrame) -> pd.Series:
    """The name of each gauge or site, or else its id."""
    names = places.reindex(columns=["name"])["name"].astype(object)
    return names.where(names.notna() & names.ne(""), places.index.to_series()).astype(str)


def _chainage(reaches: pd.DataFrame, names: TextArray) -> tuple[FloatArray, FloatArray, TextArray]:
    """The kilometres at the upper and the lower ends, and their source."""
    upper, lower = (reaches[name].to_numpy(float) for name in ("upper_river_km", "river_km"))
    # Official kilometres may count either way, but must not start anew on the way.
    steps = np.diff(np.column_stack([upper, lower]).ravel())
    if len(set(names) - {""}) <= 1 and ((steps <= 0.1).all() or (steps >= -0.1).all()):
        return upper, lower, reaches["km_source"].to_numpy(object)
    length = reaches["length_km"].to_numpy(float)
    upper = np.cumsum(length[::-1])[::-1]
    return upper, upper - length, np.full(len(reaches), FROM_THE_LOWER_END, object)


def _tributaries(courses: RiverCourses, course: IntArray) -> tuple[TextArray, FloatArray]:
    """The name and the area of the largest stream that joins at the top of each reach."""
    first, inflows = courses.network.inflows
    areas = courses.network.area_km2
    name, area = np.full(len(course), "", object), np.full(len(course), np.nan)
    for row, (above, reach) in enumerate(pairwise(course), 1):
        if joining := [inflow for inflow in inflows[first[reach] : first[reach + 1]] if inflow != above]:
            largest = max(joining, key=areas.__getitem__)
            name[row], area[row] = courses.names[largest], areas[largest]
    return name, area


def _classical(
    area_km2: FloatArray, gauges: pd.DataFrame, gauged_km2: FloatArray, quantities: list[str]
) -> dict[str, FloatArray]:
    """Linear in the area between the gauges' own or adopted values, so that it steps at tributaries."""
    # Such a gauge stands on a mill race or a side stream.
    beside = np.array(
        ["outlier_gauge" in words and "other_river_name" in words for words in gauges["flags"]], bool
    )
    final, local = (
        gauges[[prefix + name for name in quantities]].to_numpy(float) for prefix in ("", "local_")
    )
    adopted = gauges["adopted_because"].to_numpy() != ""
    own = np.where(adopted[:, None], final, np.where(beside[:, None], np.nan, local))
    columns = {}
    for name, floods in zip(quantities, own.T, strict=True):
        known = ~np.isnan(floods)
        areas, group = np.unique(gauged_km2[known].round(6), return_inverse=True)
        means = np.bincount(group, floods[known]) / np.bincount(group)
        columns[f"classical_{name}"] = (
            np.interp(area_km2.round(6), areas, means, np.nan, np.nan)
            if len(areas) > 1
            else np.full(len(area_km2), np.nan)
        )
    return columns
