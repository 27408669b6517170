"""What stands behind the values of one place: its sources side by side, and the decisions that bear on it."""

import numpy as np
import pandas as pd

from regional.results._lookup import FoundPlace
from regional.results._tables import ResultTables

SOURCE_COLUMNS = [
    "kind",
    "place_id",
    "source",
    "label",
    "return_period",
    "discharge_m3s",
    "lower_m3s",
    "upper_m3s",
]
OUTSIDE_SOURCES = ("evidence", "survey")
RUNOFF_MODEL = "runoff-model"
"""Its name in the tables of its validation."""
_ORDER = ("record", "history", "region", *OUTSIDE_SOURCES, "combined", "final", "runoff")
_INDEPENDENT = ("record", "history", "region", *OUTSIDE_SOURCES)


def sources_at(results: ResultTables, place: FoundPlace) -> pd.DataFrame:
    """A row for each source and flood, MHQ first, with the columns of `with_conflicts`."""
    stored = results.sources if results.sources is not None else pd.DataFrame(columns=SOURCE_COLUMNS)
    stored = stored[(stored["kind"] == place.kind) & (stored["place_id"] == place.id) & (place.share == 1)]
    is_gauged, rows = bool(place.values.get("used")), []
    # A gauge's own fit holds all that was added to its record.
    has_more = place.kind == "gauge" and {"record", "evidence"} <= set(stored["source"])
    prefixes = {"combined" if has_more else "record": "local_", "final": "", "runoff": "runoff_"} | (
        {} if is_gauged else {"region": "raw_"}
    )
    for source, prefix in prefixes.items():
        if source not in stored["source"].to_numpy():
            rows += [
                (place.kind, place.id, source, "", period, *values)
                for field, _, period in results.quantities
                for values in [place.values.reindex([prefix + field + end for end in ("", "_lo", "_hi")])]
                if pd.notna(values.iloc[0])
            ]
    table = pd.concat([stored, pd.DataFrame(rows, columns=SOURCE_COLUMNS)], ignore_index=True)
    table = table.astype(dict.fromkeys(SOURCE_COLUMNS[4:], float))
    if reason := place.text("adopted_because"):
        table.loc[table["source"] == "final", "label"] = reason
    table = table.assign(rank=table["source"].map(_ORDER.index))
    table = table.sort_values(
        ["return_period", "rank"], na_position="first", kind="stable", ignore_index=True
    )
    return with_conflicts(table.drop(columns="rank"))


def shown_sources(sources: pd.DataFrame) -> pd.DataFrame:
    """The rows of HQ100, and of every flood that outside evidence speaks of."""
    periods = sources.loc[sources["source"].isin(OUTSIDE_SOURCES), "return_period"]
    return sources[sources["return_period"].isin([100, *periods])]


def with_conflicts(sources: pd.DataFrame) -> pd.DataFrame:
    """The sources of one place with two more columns.

    `apart` marks a range that misses another of its flood. It is a `conflict` if that flood has outside
    evidence. Without any, a record simply outranks the region. The runoff model is only a check: it is
    `apart` if it misses the final range, and never a conflict.
    """
    period, lower, upper = (
        sources[name].to_numpy(float) for name in ("return_period", "lower_m3s", "upper_m3s")
    )
    period, counts = np.nan_to_num(period), sources["source"].isin(_INDEPENDENT).to_numpy()
    misses = (period[:, None] == period) & np.outer(counts, counts) & (lower[:, None] > upper)
    apart = misses.any(axis=0) | misses.any(axis=1)
    has_evidence = np.isin(period, period[sources["source"].isin(OUTSIDE_SOURCES)])
    is_check, is_final = (sources["source"].eq(name).to_numpy() for name in ("runoff", "final"))
    differs = (period[:, None] == period) & ((lower[:, None] > upper) | (upper[:, None] < lower))
    fails_check = is_check & differs[:, is_final].any(axis=1)
    return sources.assign(apart=apart | fails_check, conflict=apart & has_evidence)


def decisions_at(results: ResultTables, place: FoundPlace) -> pd.DataFrame:
    """The rows of `decisions` that were made at a place or change its HQ100, its own first.

    `change_here` is that change, which is 0 where it is too small to be stored.
    """
    decisions, effects = results.decisions, results.decision_effects
    if decisions is None or effects is None:
        return pd.DataFrame(
            columns=["kind", "place_kind", "place", "setting", "reason", "by", "date", "change_here"]
        )
    effects = effects[(effects["kind"] == place.kind) & (effects["place_id"] == place.id)]
    is_own = (decisions["place_kind"] == place.kind) & (decisions["place"] == place.id)
    here = (
        decisions["decision"].map(effects.set_index("decision")["change"]).mask(is_own, decisions["change"])
    )
    table = decisions.assign(
        change_here=here.mask(here.isna() & decisions["change"].notna(), 0), is_own=is_own
    )
    table = table[is_own | here.notna() | (decisions["place_kind"] == "study")]
    table = table.sort_values("change_here", key=abs, ascending=False, kind="stable")
    return table.sort_values("is_own", ascending=False, kind="stable", ignore_index=True).drop(
        columns="is_own"
    )


def surveyed_floods(results: ResultTables) -> pd.DataFrame:
    """The `area_km2` and `discharge_m3s` of each, with the `kind` and the `place_id` of its place."""
    if results.sources is None:
        return pd.DataFrame(columns=["kind", "place_id", "discharge_m3s", "area_km2"])
    rows = results.sources.loc[results.sources["source"] == "survey", ["kind", "place_id", "discharge_m3s"]]
    areas = [
        results.layers[kind].at[key, "area_km2"]
        for kind, key in zip(rows["kind"], rows["place_id"], strict=True)
    ]
    return rows.assign(area_km2=np.array(areas, float))
