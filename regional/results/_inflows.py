"""The inflows of a hydraulic model for a stretch of a finished run, and their files."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regional._errors import InputError, some_of, warn
from regional._language import use_language
from regional._runtime import files_in, staged
from regional._types import FloatArray, IntArray
from regional.catchments import NO_INDEX, OUTLET, plain_name
from regional.formats import write_csv
from regional.methods import quantile_name
from regional.results._confluences import coincidence_of, confluences_of
from regional.results._geopackage import write_described_geopackage
from regional.results._lookup import place_by_id
from regional.results._profiles import courses_of, reach_of
from regional.results._schema import described
from regional.results._tables import ResultTables, with_columns
from regional.results._waves import DesignWave, wave_at
from regional.rivers import (
    ASSUMED,
    CONFLUENCE_METHODS,
    Lead,
    RiverCourses,
    WantedWave,
    delayed,
    inflow_waves,
    knots,
    profile_name,
    steady_inflows,
)
from regional.runoff import FloodWave

INFLOW_FILES = ("inflows.gpkg", "inflows.csv", "inflow_waves.csv")
_NOTABLE_SHARE = 0.01
_SHAPE_AREA_RATIO = 1.3
_LARGE_SHARE = 0.05
_VOLUME_TOLERANCE = 0.1
_MOST_VALUES = 10_000_000


@dataclass(frozen=True, kw_only=True)
class InflowOptions:
    """The choices of `Results.inflows`."""

    return_period: float = 100
    lead: str | None = None
    method: str | None = None
    merge: float = 0
    withdrawals: bool = True
    waves: bool = False
    celerity_ms: float = 2
    step_h: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.merge < 1:
            raise InputError(f"merge is a share below 1, not {self.merge:g}", "Write 2 % as 0.02.")
        if not 0.1 <= self.celerity_ms <= 20:
            raise InputError(f"no flood travels at {self.celerity_ms:g} m/s", "Give 0.1 to 20 m/s.")
        if self.step_h is not None and not 0 < self.step_h < np.inf:
            raise InputError(f"the time step is {self.step_h:g}", "Give a number above 0.")
        if self.method is not None and self.lead is None:
            raise InputError("a method is for the case in which a tributary leads", "Name that tributary.")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Inflows:
    """What enters a stretch of river in one load case. `Results.inflows` gives it."""

    points: gpd.GeoDataFrame
    """The steady inflows from the top down, indexed by `inflow_id`. docs/confluences.md lists the fields."""
    waves: pd.DataFrame | None
    """If they were asked for: one column for each inflow in m³/s, indexed by `time_h`."""
    name: str
    """The river, or else the last reach."""
    return_period: float
    """In years."""
    lead: str | None
    """The `inflow_id` of the tributary that leads, if one does."""
    facts: dict[str, str]
    """The run and the choices behind them, as the table `provenance` of their file has them."""
    _language: str

    def __repr__(self) -> str:
        return f"<Inflows of {self.name!r} for HQ{self.return_period:g}: {len(self.points):,} points>"

    def river_waves(self) -> pd.DataFrame:
        """The wave in the river below each inflow, if all waves travel unchanged."""
        if self.waves is None:
            raise InputError("these inflows are steady", "Ask for them with waves=True.")
        time, waves = self.waves.index.to_numpy(float), self.waves.to_numpy().T
        steps = np.rint(self.points["travel_h"].to_numpy() / (time[1] - time[0])).astype(np.int64)
        together = delayed(waves, steps.max() - steps).cumsum(axis=0)
        columns = steps.max() - steps[:, None] + np.arange(len(time))
        return pd.DataFrame(
            np.take_along_axis(together, columns, axis=1).T, self.waves.index, self.points.index
        )

    def write(
        self, folder: str | PathLike[str], *, decimal_comma: bool = False, language: str | None = None
    ) -> list[Path]:
        """Write `inflows.gpkg`, `inflows.csv` and any `inflow_waves.csv`. It gives the files.

        Args:
            folder: Where to write. Each load case needs its own.
            decimal_comma: Write CSV as a German spreadsheet reads it.
            language: Of the descriptions in the GeoPackage: "en" or "de"; by default the study's.
        """
        with (
            use_language(language or self._language),
            staged(Path(folder), INFLOW_FILES, command="inflows") as stage,
        ):
            save_inflows(self, stage, decimal_comma)
            return [Path(folder, name) for name in files_in(stage)]


def save_inflows(inflows: Inflows, folder: Path, decimal_comma: bool) -> None:
    """Write the `INFLOW_FILES` into a folder that is staged."""
    points, waves = inflows.points, inflows.waves
    tables = {"inflows": points, "provenance": pd.DataFrame(inflows.facts.items(), columns=["key", "value"])}
    flat = pd.DataFrame(points.drop(columns="geometry")).assign(x=points.geometry.x, y=points.geometry.y)
    write_csv(folder / "inflows.csv", flat.reset_index(), decimal_comma=decimal_comma)
    if waves is not None:
        write_csv(folder / "inflow_waves.csv", waves.round(6).reset_index(), decimal_comma=decimal_comma)
        long = waves.reset_index().melt("time_h", var_name="inflow_id", value_name="discharge_m3s")
        tables["inflow_waves"] = long[["inflow_id", "time_h", "discharge_m3s"]]
    write_described_geopackage(folder / "inflows.gpkg", [described(*own, {}) for own in tables.items()])


def inflows_along(results: ResultTables, profile: pd.DataFrame, options: InflowOptions) -> Inflows:
    """The inflows of the reaches of a profile."""
    results = results.without_further_columns()
    if options.return_period not in results.return_periods:
        known = ", ".join(f"{own:g}" for own in results.return_periods)
        raise InputError(f"the results have no flood '{options.return_period:g}'", f"Choose from: {known}.")
    courses, flood = courses_of(results), quantile_name(options.return_period)
    course = courses.reaches.index.get_indexer(profile["reach_id"].unique())
    places = knots(courses.reaches.iloc[course], results.reach_points, [flood])
    places = places.assign(flood=places[flood], river_km=profile["river_km"].to_numpy())
    lead, about = _lead(results, courses, course, options) if options.lead is not None else (None, {})
    found = steady_inflows(
        courses.network,
        courses.reaches[flood].to_numpy(float),
        course,
        places,
        lead=lead,
        merge=options.merge,
        withdrawals=options.withdrawals,
    )
    points, waves = _points(courses, course, places, found), None
    if options.waves:
        points, waves = _with_waves(results, points, found, lead, options)
        about["celerity_ms"] = f"{options.celerity_ms:g}"
    _warn_of_falls(points, options.withdrawals)
    leader = points.index[found["tributary"] == lead.tributary][0] if lead else None
    facts = {
        "name": results.metadata.name,
        "run": results.metadata.fingerprint,
        "stretch": f"{profile['reach_id'].iloc[0]} to {profile['reach_id'].iloc[-1]}",
        "flood": flood,
        "lead": leader or "river",
        "merge": f"{options.merge:g}",
        "withdrawals": str(options.withdrawals).lower(),
    }
    return Inflows(
        points=points,
        waves=waves,
        name=profile_name(profile),
        return_period=options.return_period,
        lead=leader,
        facts=facts | about,
        _language=results.metadata.language,
    )


def _lead(
    results: ResultTables, courses: RiverCourses, course: IntArray, options: InflowOptions
) -> tuple[Lead, dict[str, str]]:
    """The load case of the tributary, and what it rests on."""
    tributary = _tributary(results, courses, course, str(options.lead))
    of_study = results.metadata.settings.get("confluences", {}).get("method", CONFLUENCE_METHODS[0])
    method, coincidence = options.method or of_study, coincidence_of(results, courses)
    cases = confluences_of(courses, results.return_periods).load_cases(method, coincidence)
    own, column = cases.leading == tributary, results.return_periods.index(options.return_period)
    about = {
        "method": method,
        "basis": coincidence.basis if method == "coincidence" else "rule",
        "notes": ",".join(word for word, applies in cases.notes.items() if applies[tributary, column]),
    }
    if about["basis"] == ASSUMED:
        warn("too few gauges show how floods coincide, so the load case rests on values of other regions")
    if about["notes"]:
        warn(f"the load case has the notes {about['notes']}", "docs/confluences.md explains them.")
    companions = dict(zip(cases.other[own].tolist(), cases.companion[own, column], strict=True))
    return Lead(tributary, companions), about


def _tributary(results: ResultTables, courses: RiverCourses, course: IntArray, text: str) -> int:
    """The last reach of the tributary that has this name, or in whose basin the place of this id lies."""
    network = courses.network
    joining = np.setdiff1d(np.flatnonzero(np.isin(network.downstream, course[1:])), course)
    joining = joining[np.argsort(-network.area_km2[joining], kind="stable")]
    named = [own for own in joining if text and plain_name(courses.names[own]) == plain_name(text)]
    if len(named) > 1:
        ids = some_of(courses.reaches.index[named])
        raise InputError(f"{len(named)} tributaries are named {text}", f"Give one of the reaches {ids}.")
    try:
        node = named[0] if named else reach_of(place_by_id(results, text), courses)
    except InputError:
        node = OUTLET
    while node != OUTLET and node not in joining:
        node = network.downstream[node]
    if node == OUTLET:
        largest = some_of(courses.names[own] or courses.reaches.index[own] for own in joining[:5])
        remedy = f"The largest are {largest}." if len(joining) else "Begin the stretch above its mouth."
        raise InputError(f"'{text}' names no tributary of this stretch, nor a place on one", remedy)
    return int(node)


def _points(
    courses: RiverCourses, course: IntArray, places: pd.DataFrame, found: pd.DataFrame
) -> gpd.GeoDataFrame:
    """A mouth lies at the top of the reach below it, and land in the middle of its piece of river."""
    reaches, row = courses.reaches.iloc[course], places["row"].to_numpy()
    first, last, tributary = (found[name].to_numpy() for name in ("first", "last", "tributary"))
    length = reaches["length_km"].to_numpy(float)
    top = np.append(0, np.cumsum(length)[:-1])
    way, km = top[row] + places["share"].to_numpy() * length[row], places["river_km"].to_numpy()
    distance = (way[first] + way[last]) / 2
    on = np.clip(np.searchsorted(top, distance, side="right") - 1, row[first], row[last])
    share = np.clip((distance - top[on]) / np.maximum(length[on], 1e-9), 0, 1)
    is_mouth, digits = tributary != NO_INDEX, len(str(len(found)))
    table = pd.DataFrame(
        {
            "inflow_id": [f"Q{number:0{digits}}" for number in range(1, len(found) + 1)],
            "kind": found["kind"],
            "river": np.where(is_mouth, courses.names[tributary], courses.names[course[on]]),
            "tributary_id": pd.Series(courses.reaches.index[tributary]).where(is_mouth),
            "reach_id": reaches.index[on],
            "river_km": (km[first] + km[last]) / 2,
            "from_km": km[first],
            "to_km": km[last],
            "distance_km": distance,
            "area_km2": found["area_km2"],
            "discharge_m3s": found["discharge_m3s"],
            "sum_m3s": found["discharge_m3s"].cumsum(),
            "river_hq_m3s": places["flood"].to_numpy()[last],
            "flags": courses.reaches["flags"].to_numpy()[np.where(is_mouth, tributary, course[on])],
        }
    ).astype({"river": str, "flags": str})
    lines = gpd.GeoSeries(reaches.geometry)
    points = shapely.line_interpolate_point(lines.to_numpy()[on], share, normalized=True)
    return gpd.GeoDataFrame(table, geometry=points, crs=lines.crs).set_index("inflow_id")


def _warn_of_falls(points: pd.DataFrame, withdrawals: bool) -> None:
    taken, flood = -points["discharge_m3s"].clip(upper=0).sum(), points["river_hq_m3s"]
    if taken > _NOTABLE_SHARE * flood.max():
        warn(
            f"the flood falls along this stretch, so negative inflows take out {taken:.4g} m3/s",
            "If the hydraulic model holds that water back by itself, use --no-withdrawals.",
        )
    if not withdrawals and (excess := (points["sum_m3s"] / flood).max() - 1) > _NOTABLE_SHARE:
        warn(f"without withdrawals, the sum of the inflows exceeds the river's flood by up to {excess:.0%}")


def _with_waves(
    results: ResultTables,
    points: pd.DataFrame,
    found: pd.DataFrame,
    lead: Lead | None,
    options: InflowOptions,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points with the fields of their waves, and the waves."""

    def wave_of(reach: str) -> DesignWave:
        return wave_at(results, place_by_id(results, f"reach:{reach}"), options.return_period)

    flow, below = found["discharge_m3s"].to_numpy(float), points["reach_id"]
    leads = (found["tributary"] == lead.tributary).to_numpy() if lead else np.zeros(len(found), bool)
    is_large = leads | (flow >= _LARGE_SHARE * points["sum_m3s"].max())
    # Large tributaries have their own shape. The others take the river's, which changes slowly with its area.
    size_class = np.log(found["area_km2"].cumsum().to_numpy()) // np.log(_SHAPE_AREA_RATIO)
    places = points["tributary_id"].where(is_large).fillna(below.groupby(size_class).transform("first"))
    designs = {reach: wave_of(reach) for reach in dict.fromkeys([*places, below.iloc[-1]])}
    for text in designs[below.iloc[-1]].warnings:
        warn(text)

    step = options.step_h or min(designs[reach].step_h for reach in {*places[is_large], below.iloc[-1]})
    span = np.array([wave.curves[0].hours[[0, -1]] for wave in designs.values()]) / step
    travel = np.rint(points["distance_km"].to_numpy() / (3.6 * options.celerity_ms) / step).astype(np.int64)
    if (values := len(points) * (np.ptp(span) + travel.max())) > _MOST_VALUES:
        raise InputError(
            f"the waves would have {values:,.0f} values", "Merge inflows, or take a longer step."
        )
    hours = step * np.arange(np.floor(span.min()), np.ceil(span.max()) + 1)

    assert results.reaches is not None
    duration, name = results.metadata.durations_h[-1], quantile_name(options.return_period)
    # The river's design wave is fuller than its field where that rests on calendar days.
    river = designs[below.iloc[-1]].means.iloc[-1]
    means = results.reaches[f"{name}_{duration}h"] * (river["wanted_m3s"] / river["flood_m3s"])
    shares = (means / results.reaches[name])[below].to_numpy(float)
    wanted = map(
        WantedWave,
        (designs[reach].curves[0] for reach in places),
        np.where(leads, np.nan, shares),
        means.reindex(points["tributary_id"]).fillna(np.inf),
    )
    together = inflow_waves(flow, list(wanted), hours, duration)
    last = ~below.duplicated(keep="last").to_numpy()
    _warn_of_volumes([FloodWave(hours, own) for own in together.cumsum(axis=0)[last]], shares[last], duration)
    flows = delayed(together, travel)
    fields = {
        "travel_h": step * travel,
        "volume_hm3": (flows[:, 1:] + flows[:, :-1]).sum(axis=1) / 2 * step * 3600 / 1e6,
    }
    time = pd.Index(step * np.arange(flows.shape[1]), name="time_h")
    return with_columns(points, pd.DataFrame(fields, points.index)), pd.DataFrame(flows.T, time, points.index)


def _warn_of_volumes(sums: list[FloodWave], shares: FloatArray, duration_h: float) -> None:
    """`shares` are the largest means that the sums should have, as shares of their peaks."""
    misses = np.array([own.window(duration_h)[1] / own.peak_m3s for own in sums]) / shares - 1
    if abs(worst := max(misses, key=abs)) > _VOLUME_TOLERANCE:
        warn(
            f"the waves miss the river's volume over {duration_h:g} h by up to {worst:+.0%}",
            "Where the volume matters, model a shorter stretch.",
        )
