"""The tables that explain the results: records, fitted curves, pooling groups and profiles."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from regional._errors import warn
from regional._types import FloatArray
from regional.atsite import AnnualMaxima
from regional.methods import WHOLE_WEIGHT, FloodEstimates, IndexFlood, RegionalMethod
from regional.results import SOURCE_COLUMNS, Results, main_profiles
from regional.rivers import profile_name
from regional.settings import Study
from regional.study._at_site import LocalFloods
from regional.study._flood_shapes import flood_shapes
from regional.study._inputs import Inputs
from regional.study._methods import models_by_kind
from regional.study._provenance import with_relative_paths
from regional.study._rivers.evidence import source_rows
from regional.study._rivers.rules import RiverRules

_CURVE_PERIODS = np.array([1.05, 1.1, 1.25, 1.5, 2, 3, 5, 7, 10, 20, 30, 50, 100, 200, 300, 500, 1000])
# One region of n gauges has n² members. The places share these rows, but each gets the least number.
_MEMBER_ROWS = 250_000
_LEAST_MEMBERS = 50


def stored_tables(
    chosen: RegionalMethod,
    compared: Sequence[RegionalMethod],
    inputs: Inputs,
    rules: RiverRules | None = None,
) -> dict[str, pd.DataFrame | None]:
    """The tables under their names in `Results`."""
    pooling = next((method for method in (chosen, *compared) if isinstance(method, IndexFlood)), None)
    return {
        "annual_maxima": _annual_maxima(inputs),
        "plotted_floods": _plotted_floods(inputs.local),
        "gauge_curves": _gauge_curves(inputs.local),
        "history": _history(inputs),
        "flood_shapes": flood_shapes(inputs),
        "pooling_groups": None if pooling is None else _pooling_groups(pooling, inputs, rules),
    }


def all_sources(
    of_evidence: pd.DataFrame | None, inputs: Inputs, hidden: FloodEstimates | None
) -> pd.DataFrame | None:
    """To the sources of the places with evidence, add what the other gauges have beside their own fit."""
    parts, listed = (
        [of_evidence],
        [] if of_evidence is None else of_evidence.query("kind == 'gauge'")["place_id"],
    )
    known = {
        name: stage.estimates(list(stage.fits), inputs.files.study) for name, stage in inputs.stages.items()
    }
    for source, own in (known | ({"region": hidden} if hidden else {})).items():
        parts.append(source_rows("gauge", source, own.take(~own.ids.isin(listed))))
    tables = [part for part in parts if part is not None]
    return (
        pd.concat(tables, ignore_index=True).astype(dict.fromkeys(SOURCE_COLUMNS[:4], str))
        if tables
        else None
    )


def without_paths(results: Results, study: Study) -> Results:
    """The results with nothing that tells where the study was kept."""
    places = {
        name: layer.assign(left_out_because=with_relative_paths(layer["left_out_because"].tolist(), study))
        for name, layer in (("gauges", results.gauges), ("sites", results.sites))
        if layer is not None and len(layer)
    }
    messages = tuple(with_relative_paths(results.messages, study))
    return replace(results, **places, messages=messages)


def profile_table(results: Results) -> pd.DataFrame | None:
    """The profiles of the main rivers, numbered as their figures are, since two rivers may share a name."""
    profiles = main_profiles(results)
    if not profiles:
        return None
    table = pd.concat(profiles, ignore_index=True)
    rows = [len(profile) for profile in profiles]
    table.insert(0, "profile", np.arange(1, len(profiles) + 1).repeat(rows))
    table.insert(1, "profile_name", pd.Index(map(profile_name, profiles), dtype=str).repeat(rows))
    return table


def _annual_maxima(inputs: Inputs) -> pd.DataFrame:
    frames = {}
    for gauge, record in inputs.observed.items():
        used = None if gauge in inputs.left_out else inputs.local.records.get(gauge)
        dates = np.full(len(record), "NaT", "datetime64[D]") if record.dates is None else record.dates
        frames[gauge] = {
            "year": record.years,
            "discharge_m3s": record.discharge_m3s,
            "date": np.where(np.isnat(dates), np.array(None), dates.astype(str)),
            "corrected_m3s": _in_years_of(record, inputs.corrected[gauge]),
            "used_m3s": _in_years_of(record, used),
        }
    return _by_gauge(frames.items()).astype({"date": "string"})


def _in_years_of(record: AnnualMaxima, part: AnnualMaxima | None) -> FloatArray:
    floods = np.full(len(record), np.nan)
    if part is not None:
        floods[np.searchsorted(record.years, part.years)] = part.discharge_m3s
    return floods


def _history(inputs: Inputs) -> pd.DataFrame | None:
    """A flood has its year as the start and the end."""
    rows: list[tuple[object, ...]] = []
    for gauge, history in inputs.files.histories.items():
        if gauge in inputs.local.fits:
            rows += [
                (gauge, own.year, own.year, own.size_m3s, own.lower_m3s, own.upper_m3s, np.nan)
                for own in history.floods
            ]
            rows += [
                (gauge, own.start_year, own.end_year, *[np.nan] * 3, own.threshold_m3s)
                for own in history.thresholds
            ]
    columns = [
        "gauge_id",
        "start_year",
        "end_year",
        "discharge_m3s",
        "lower_m3s",
        "upper_m3s",
        "threshold_m3s",
    ]
    return pd.DataFrame(rows, columns=columns) if rows else None


def _plotted_floods(local: LocalFloods) -> pd.DataFrame:
    plotted = {gauge: fit.plotted() for gauge, fit in local.fits.items()}
    return _by_gauge(
        (
            gauge,
            {
                "return_period": 1 / floods.exceedance,
                "discharge_m3s": floods.discharge_m3s,
                "historical": floods.is_historical,
            },
        )
        for gauge, floods in plotted.items()
    )


def _gauge_curves(local: LocalFloods) -> pd.DataFrame:
    return _by_gauge(
        (gauge, {"return_period": _CURVE_PERIODS, "discharge_m3s": fit.distribution.flood(_CURVE_PERIODS)})
        for gauge, fit in local.fits.items()
    )


def _pooling_groups(method: IndexFlood, inputs: Inputs, rules: RiverRules | None) -> pd.DataFrame:
    # The groups of all reaches would be millions of rows. `regional pooling` shows that of any one.
    points = {kind: own for kind, own in models_by_kind(method, inputs, rules).items() if kind != "reach"}
    count = max(
        _LEAST_MEMBERS, _MEMBER_ROWS // sum(len(own) for parts in points.values() for _, own in parts)
    )
    table = by_place(
        {
            kind: pd.concat(model.heaviest_members(own, count) for model, own in parts)
            for kind, parts in points.items()
        }
    )
    listed = table.groupby(["kind", "place_id"])["weight_l_cv"].sum()
    if shortened := int((listed < WHOLE_WEIGHT).sum()):
        warn(
            f"the pooling groups of {shortened:,} gauges and sites are too large to store, so the table "
            f"pooling_groups lists only about the {count:,} members of each that weigh most",
            "The floods use all members, and `regional pooling` lists them for any place.",
        )
    return table.astype({"group": "string"})


def _by_gauge(parts: Iterable[tuple[str, dict[str, np.ndarray]]]) -> pd.DataFrame:
    gauges, columns = zip(*parts, strict=True)
    table = pd.DataFrame({name: np.concatenate([own[name] for own in columns]) for name in columns[0]})
    rows = [len(own["discharge_m3s"]) for own in columns]
    table.insert(0, "gauge_id", pd.Index(gauges, dtype=str).repeat(rows))
    return table


def by_place(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table from those about each kind of place."""
    joined = pd.concat(tables, names=["kind"]).reset_index("kind").reset_index(drop=True)
    return joined.rename(columns={"target_id": "place_id"})
