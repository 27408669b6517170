"""The longitudinal profiles and the specific-discharge diagrams of a finished run."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from regional._errors import InputError, suggest, warn
from regional._types import IntArray
from regional.catchments import NO_INDEX
from regional.geography import REGION_COLUMN
from regional.methods import quantity_names
from regional.results._judgements import surveyed_floods
from regional.results._lookup import FoundPlace, place_by_id
from regional.results._tables import ResultTables
from regional.rivers import RiverCourses, column_of, make_diagram, make_profile

MAIN_RIVERS = 6


def main_profiles(results: ResultTables) -> list[pd.DataFrame]:
    """The largest rivers, those with two gauges or more first. There are none without reaches."""
    if results.reaches is None or results.reaches["hq100"].isna().all():
        return []
    courses = courses_of(results)
    gauged = courses.reaches.index.get_indexer(results.gauges.loc[results.gauges["used"], "reach_id"])
    return [_profile(results, courses, own) for own in courses.main(gauged[gauged != NO_INDEX], MAIN_RIVERS)]


def profile_of_river(results: ResultTables, name: str) -> pd.DataFrame:
    """The river of this name, from its source to its mouth."""
    courses = courses_of(results)
    return _profile(results, courses, courses.named(name))


def profile_through(results: ResultTables, place: FoundPlace) -> pd.DataFrame:
    """The whole river on which a gauge, site or reach lies."""
    courses = courses_of(results)
    return _profile(results, courses, courses.through(reach_of(place, courses)))


def profile_between(results: ResultTables, one: FoundPlace, other: FoundPlace) -> pd.DataFrame:
    """The way from the reach of one place down to that of the other, across any mouths."""
    courses = courses_of(results)
    return _profile(results, courses, courses.between(reach_of(one, courses), reach_of(other, courses)))


def courses_of(results: ResultTables) -> RiverCourses:
    """The rivers of the results, which must have some. Reaches without values are no part of them."""
    if results.reaches is None or results.reaches["hq100"].isna().all():
        raise InputError("the results have no reaches", "Add [terrain] or [catchments], and run again.")
    return RiverCourses(results.reaches[results.reaches["hq100"].notna()])


def reach_of(place: FoundPlace, courses: RiverCourses) -> int:
    """The row of the reach that a place lies on."""
    row = courses.reaches.index.get_indexer([place.id if place.kind == "reach" else place.values["reach_id"]])
    if row[0] == NO_INDEX:
        raise InputError(f"the {place.kind} {place.id} lies on no reach", "Choose another place.")
    return int(row[0])


def _profile(results: ResultTables, courses: RiverCourses, course: IntArray) -> pd.DataFrame:
    return make_profile(
        courses, course, results.reach_points, results.gauges, results.return_periods, results.confidence
    )


class Diagram(NamedTuple):
    """The table of a diagram, and what its gauges have in common. `omitted` are those that it cannot show."""

    table: pd.DataFrame
    name: str
    omitted: pd.DataFrame


class GaugeChoice(NamedTuple):
    """The conditions of `Results.diagram`. A gauge must meet all that are given."""

    river: str | None = None
    above: str | None = None
    region: str | None = None
    group: tuple[str, str | float] | None = None
    gauges: Sequence[str] | None = None


ALL_GAUGES = GaugeChoice()


def specific_discharge_diagram(
    results: ResultTables, quantity: str = "hq100", choice: GaugeChoice = ALL_GAUGES, classes: str = ""
) -> Diagram:
    """The diagram of the chosen gauges, with the sites that meet the same conditions."""
    river, above, region, group, gauges = choice
    quantity = known_quantity(results, quantity)
    shown, sites, names = results.gauges, results.sites, []
    for key in gauges or ():
        if key not in results.gauges.index:
            raise InputError(f"the results have no gauge '{key}'", suggest(key, results.gauges.index))
        if not shown.at[key, "used"]:
            warn(f"the diagram leaves out gauge {key}: {results.gauges.loc[key, 'left_out_because']}")
    if gauges is not None:
        shown = shown[shown.index.isin(gauges)]

    conditions = [_basin_of_river(results, river)] if river is not None else []
    if above is not None:
        courses, place = courses_of(results), place_by_id(results, above)
        name = place.values.get("name") if place.kind != "reach" else None
        basin = courses.reaches.index[courses.basin(reach_of(place, courses))]
        conditions.append((name if isinstance(name, str) and name else place.id, "reach_id", list(basin)))
    if region is not None:
        if REGION_COLUMN not in shown:
            raise InputError("the study has no regions", "Add [index_flood.regions], or choose a group.")
        conditions.append(_group(results, REGION_COLUMN, region))
    if group is not None:
        conditions.append(_group(results, group[0], _as_text(group[1])))
    surveys = surveyed_floods(results)
    for name, field, values in conditions:
        names.append(name)
        places = zip(surveys["kind"], surveys["place_id"], strict=True)
        surveys = surveys.loc[[_field_of(results, *place, field) in values for place in places]]
        shown = shown[shown[field].astype(object).isin(values)]
        if sites is not None and field in sites:
            sites = sites[sites[field].astype(object).isin(values)]
    chosen, shown = shown, shown[shown["used"]]
    if shown.empty:
        raise InputError("no gauge that the study used meets this choice", "Choose a larger basin or group.")
    table = make_diagram(shown, sites, quantity, results.confidence, classes, surveys)
    return Diagram(
        table,
        ", ".join(names) or results.metadata.name,
        chosen[~chosen["used"] | chosen[f"local_{quantity}"].isna()],
    )


def known_quantity(results: ResultTables, text: str) -> str:
    """The field that "mhq", "Hq100" or "100" stands for."""
    known, name = quantity_names(results.return_periods), str(text).lower().replace(".", "_")
    name = name if "hq" in name else f"hq{name}"
    if name not in known:
        raise InputError(f"the results have no flood '{text}'", f"Choose from: {', '.join(known)}.")
    return name


def _basin_of_river(results: ResultTables, river: str) -> tuple[str, str, list[object]]:
    """Without reaches, only the gauges on the river itself are known to be in its basin."""
    if results.reaches is None:
        return _group(results, "river", river)
    courses = courses_of(results)
    mouth = courses.named(river)[-1]
    return courses.names[mouth], "reach_id", list(courses.reaches.index[courses.basin(mouth)])


def _group(results: ResultTables, field: str, value: str) -> tuple[str, str, list[object]]:
    column = column_of(results.gauges, field).dropna()
    texts = column.map(_as_text).astype(str)
    matching = column[texts.str.casefold() == value.casefold()]
    if matching.empty:
        raise InputError(
            f"no gauge has '{value}' as its {column.name}", suggest(value, sorted(set(texts) - {""}))
        )
    name = value if column.name in ("river", REGION_COLUMN) else f"{column.name} = {value}"
    return name, str(column.name), list(pd.unique(matching))


def _field_of(results: ResultTables, kind: str, key: str, field: str) -> object:
    layer = results.layers[kind]
    value = key if field == layer.index.name else layer.loc[key].get(field)
    return None if pd.isna(value) else value


def _as_text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
