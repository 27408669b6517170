"""The tables `confluences` and `coincidence`, from the reaches and the records of a run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from regional._types import FloatArray
from regional.atsite import DischargeSeries
from regional.catchments import NO_INDEX, labels_at, spread_upstream
from regional.methods import GF_EXPONENT, quantity_names
from regional.results._profiles import courses_of
from regional.results._tables import ResultTables
from regional.rivers import Coincidence, Confluences, GaugedFloods, RiverCourses, fit_coincidence

_TERMS = ["drop_constant", "drop_distance", "drop_size"]


def confluence_tables(
    results: ResultTables, method: str, series: Mapping[str, DischargeSeries]
) -> dict[str, pd.DataFrame]:
    """Both tables under their names, or none where no rivers meet. The `series` are daily or finer."""
    if results.reaches is None or results.reaches["hq100"].isna().all():
        return {}
    courses = courses_of(results)
    confluences = confluences_of(courses, results.return_periods)
    if not len(confluences.pairs[0]):
        return {}
    fitted = _fit(results, courses, series)
    about = {"basis": fitted.basis, "gauges": fitted.gauges, "pairs": fitted.pairs, "timing": fitted.timing}
    return {
        "confluences": _load_cases(courses, confluences, method, fitted),
        "coincidence": pd.DataFrame([about | dict(zip(_TERMS, fitted.terms, strict=True))]),
    }


def coincidence_of(results: ResultTables, courses: RiverCourses) -> Coincidence:
    """That of the run. Results without the table have the annual maxima to estimate it from."""
    if results.coincidence is None:
        return _fit(results, courses, {})
    row = results.coincidence.iloc[0]
    return Coincidence(tuple(row[_TERMS]), row["timing"], row["basis"], int(row["gauges"]), int(row["pairs"]))


def confluences_of(courses: RiverCourses, periods: tuple[float, ...]) -> Confluences:
    """The reaches as the load cases need them."""
    reaches, names = courses.reaches, quantity_names(periods)
    floods = reaches[names].to_numpy(float)
    top = reaches.reindex(columns=[f"upper_end_{name}" for name in names]).to_numpy(float)
    inflowing = 1 - courses.network.strip_km2 / courses.network.area_km2
    top = np.where(np.isnan(top), floods * np.where(inflowing > 0, inflowing, 1)[:, None] ** GF_EXPONENT, top)
    retention = (
        reaches.get("retention_because", pd.Series("", reaches.index)).fillna("").ne("").to_numpy(bool)
    )
    return Confluences(courses.network, floods, top, periods, _centroid_km(reaches), retention)


def _centroid_km(places: pd.DataFrame) -> FloatArray:
    return places[["centroid_x", "centroid_y"]].to_numpy(float) / 1000


def _fit(results: ResultTables, courses: RiverCourses, series: Mapping[str, DischargeSeries]) -> Coincidence:
    gauges, network = results.gauges, courses.network
    placed = gauges["reach_id"].notna() & gauges["centroid_x"].notna()
    reach = courses.reaches.index.get_indexer(gauges["reach_id"])
    kept = (gauges["used"] & placed).to_numpy() & (reach != NO_INDEX)
    gauges, (gauged, river) = gauges[kept], np.unique(reach[kept], return_inverse=True)
    marks = np.full(len(network), NO_INDEX)
    marks[gauged] = np.arange(len(gauged))
    spread_upstream(marks, network.downstream, network.order)

    records = results.annual_maxima
    records = records[records["used_m3s"].notna() & records["gauge_id"].isin(gauges.index)]
    years, column = np.unique(records["year"], return_inverse=True)
    cells = gauges.index.get_indexer(records["gauge_id"]), column
    maxima, days = np.full((2, len(gauges), len(years)), np.nan)
    maxima[cells] = records["used_m3s"]
    dates = records["date"].to_numpy(object, na_value=None).astype("datetime64[D]")
    days[cells] = (dates - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    continuous = {row: series[gauge] for row, gauge in enumerate(gauges.index) if gauge in series}
    below, area = labels_at(marks, network.downstream[gauged]), gauges["area_km2"].to_numpy(float)
    return fit_coincidence(GaugedFloods(_centroid_km(gauges), area, river, below, maxima, days, continuous))


def _load_cases(
    courses: RiverCourses, confluences: Confluences, method: str, coincidence: Coincidence
) -> pd.DataFrame:
    """One row for each tributary. The main river is the one with the largest catchment."""
    network, ids, cases = courses.network, courses.reaches.index, confluences.load_cases(method, coincidence)
    main_leads = np.flatnonzero(network.is_main[cases.leading])
    main_leads = main_leads[np.argsort(cases.other[main_leads])]
    tributary_leads = np.flatnonzero(network.is_main[cases.other])
    main, tributary = cases.leading[main_leads], cases.other[main_leads]
    below = network.downstream[tributary]

    notes = {word: (at[main] | at[tributary]).any(axis=1) for word, at in cases.notes.items()}
    notes["several"] = np.bincount(below)[below] > 1
    words = np.full(len(below), "", object)
    for word, applies in notes.items():
        words[applies] += f",{word}"
    columns = {
        "reach_id": ids[tributary],
        "main_id": ids[main],
        "downstream_id": ids[below],
        "method": method,
        "basis": coincidence.basis if method == "coincidence" else "rule",
        "notes": pd.Index(words, dtype=str).str.lstrip(","),
    }
    for column, name in enumerate(quantity_names(confluences.return_periods)[1:]):
        columns |= {
            f"tributary_at_main_{name}": cases.companion[main_leads, column],
            f"below_at_main_{name}": cases.below[main, column],
            f"main_at_tributary_{name}": cases.companion[tributary_leads, column],
            f"below_at_tributary_{name}": cases.below[tributary, column],
        }
    return pd.DataFrame(columns)
