"""The longitudinal profiles of a finished run."""

import pandas as pd

from regional._errors import InputError
from regional._types import IntArray
from regional.catchments._links import NONE
from regional.rivers._courses import Courses
from regional.rivers._profile import make_profile
from regional.study._lookup import FoundPlace
from regional.study._results import MAIN_RIVERS, Results


def main_profiles(results: Results) -> list[pd.DataFrame]:
    """The largest rivers, those with two gauges or more first. There are none without reaches."""
    if results.reaches is None or results.reaches["hq100"].isna().all():
        return []
    courses = courses_of(results)
    gauged = courses.reaches.index.get_indexer(results.gauges.loc[results.gauges["used"], "reach_id"])
    return [_profile(results, courses, own) for own in courses.main(gauged[gauged != NONE], MAIN_RIVERS)]


def profile_of_river(results: Results, name: str) -> pd.DataFrame:
    """The river of this name, from its source to its mouth."""
    courses = courses_of(results)
    return _profile(results, courses, courses.named(name))


def profile_through(results: Results, place: FoundPlace) -> pd.DataFrame:
    """The whole river on which a gauge, site or reach lies."""
    courses = courses_of(results)
    return _profile(results, courses, courses.through(reach_of(place, courses)))


def profile_between(results: Results, one: FoundPlace, other: FoundPlace) -> pd.DataFrame:
    """The way from the reach of one place down to that of the other, across any mouths."""
    courses = courses_of(results)
    return _profile(results, courses, courses.between(reach_of(one, courses), reach_of(other, courses)))


def courses_of(results: Results) -> Courses:
    """The rivers of the results, which must have some. Reaches without values are no part of them."""
    if results.reaches is None or results.reaches["hq100"].isna().all():
        raise InputError("the results have no reaches", "Add [terrain] or [catchments], and run again.")
    return Courses(results.reaches[results.reaches["hq100"].notna()])


def reach_of(place: FoundPlace, courses: Courses) -> int:
    """The row of the reach that a place lies on."""
    row = courses.reaches.index.get_indexer([place.id if place.kind == "reach" else place.values["reach_id"]])
    if row[0] == NONE:
        raise InputError(f"the {place.kind} {place.id} lies on no reach", "Choose another place.")
    return int(row[0])


def _profile(results: Results, courses: Courses, course: IntArray) -> pd.DataFrame:
    return make_profile(
        courses, course, results.reach_points, results.gauges, results.return_periods, results.confidence
    )
