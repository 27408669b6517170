"""The effect of each decision, measured by estimating the study again without it.

Where there are many, decisions that lie far apart share such a trial.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from regional._errors import InputError, held_warnings, warn
from regional._types import BoolArray, FloatArray
from regional.formats import Justification
from regional.methods import RegionalMethod, method_named
from regional.results import LAYERS
from regional.study._decisions import Decision, decisions_of
from regional.study._delivery import final_hq100
from regional.study._inputs import Inputs, Progress, changed_inputs, no_progress
from regional.study._methods import catchments_by_kind, fit_method
from regional.study._rivers.rules import RiverRules, river_rules

_LEAST_CHANGE = 0.01


def decision_tables(
    method: RegionalMethod,
    inputs: Inputs,
    rules: RiverRules | None,
    layers: Mapping[str, Any],
    progress: Progress,
    *,
    measure: bool,
) -> dict[str, pd.DataFrame]:
    """The tables `decisions` and `decision_effects`. `layers` are those of the results."""
    decisions = _located(decisions_of(inputs.files), inputs, rules)
    if method.name != inputs.files.study.estimate.method:
        # The run was told to use another than the study's.
        decisions = [one for one in decisions if one.kind != "method"]
    rows: list[dict[str, Any]] = [{}] * len(decisions)
    effects = [pd.DataFrame({"decision": [0], "kind": "", "place_id": "", "change": 0.0}).iloc[:0]]
    if not (measure and decisions):
        return {"decisions": _table(decisions, rows), "decision_effects": effects[0]}
    places = _Places(inputs, layers)
    trials = _trials(decisions, places, inputs.files.study.estimate.decision_trials)
    for count, trial in enumerate(trials, 1):
        progress(f"Measuring the effects of the decisions ({count} of {len(trials)})")
        undone = [decisions[number] for number in trial]
        if (without := _hq100_without(undone, type(method), inputs)) is None:
            continue
        change = (places.hq100 / without.reindex(places.hq100.index) - 1).to_numpy()
        nearest = KDTree([places.point_of(one) for one in undone]).query(places.points)[1]
        for rank, number in enumerate(trial):
            felt = (nearest == rank) & (np.abs(change) > _LEAST_CHANGE)
            rows[number] = places.effect(decisions[number], change, felt) | {"tried_with": len(trial) - 1}
            ids = places.hq100.index[felt].to_frame(index=False, name=["kind", "place_id"])
            effects.append(ids.assign(decision=number + 1, change=change[felt]))
    return {
        "decisions": _table(decisions, rows),
        "decision_effects": pd.concat(effects).sort_values("decision", kind="stable", ignore_index=True),
    }


def _table(decisions: Sequence[Decision], effects: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    texts = [
        (
            one.kind,
            one.place_kind,
            one.place,
            json.dumps(one.setting, ensure_ascii=False, default=_file_name),
            *one.why,
        )
        for one in decisions
    ]
    table = pd.DataFrame(
        texts, columns=["kind", "place_kind", "place", "setting", *Justification._fields], dtype=str
    )
    table.insert(0, "decision", np.arange(1, len(table) + 1))
    numbers = ["without_m3s", "with_m3s", "change", "largest_change", "river_km_changed", "farthest_km"]
    measured = pd.DataFrame(effects, columns=[*numbers, "places_changed", "tried_with"], dtype=float)
    return table.join(measured.astype({"places_changed": "Int64", "tried_with": "Int64"}))


def _file_name(path: Path) -> str:
    """Results do not tell where the study was kept."""
    return path.name


class _Places:
    """All places with values: their final `hq100`, and `points` by which nearness is judged."""

    def __init__(self, inputs: Inputs, layers: Mapping[str, Any]) -> None:
        catchments = catchments_by_kind(inputs)
        tables = {
            kind: layers[LAYERS[kind]].filter(["hq100", "length_km"]).loc[own.ids]
            for kind, own in catchments.items()
        }
        self.hq100 = pd.concat({kind: own["hq100"] for kind, own in tables.items()})
        self._length_km = np.concatenate(
            [
                own["length_km"].fillna(0) if kind == "reach" else np.zeros(len(own))
                for kind, own in tables.items()
            ]
        )
        self._centroids_km = np.concatenate([own.centroids_km for own in catchments.values()])
        radius = np.sqrt(np.concatenate([own.area_km2 for own in catchments.values()]) / (2 * np.pi))
        self.points: FloatArray = np.column_stack([np.nan_to_num(self._centroids_km), radius])

    def row_of(self, decision: Decision) -> int | None:
        key = decision.place_kind, decision.place
        return self.hq100.index.get_loc(key) if key in self.hq100.index else None

    def point_of(self, decision: Decision) -> FloatArray:
        row = self.row_of(decision)
        return self.points.mean(axis=0) if row is None else self.points[row]

    def effect(self, decision: Decision, change: FloatArray, felt: BoolArray) -> dict[str, Any]:
        """That of a decision on the whole study is the median of all places."""
        reach = {
            "largest_change": max(change[felt], key=lambda own: abs(np.log1p(own)), default=0.0),
            "places_changed": felt.sum(),
            "river_km_changed": self._length_km[felt].sum(),
        }
        if (row := self.row_of(decision)) is None:
            return reach | {"change": np.nanmedian(change) if decision.place_kind == "study" else np.nan}
        distance = np.hypot(*(self._centroids_km[felt] - self._centroids_km[row]).T)
        final = self.hq100.iloc[row]
        here = {"without_m3s": final / (1 + change[row]), "with_m3s": final, "change": change[row]}
        return reach | here | {"farthest_km": distance.max(initial=0)}


def _trials(decisions: Sequence[Decision], places: _Places, most: int) -> list[list[int]]:
    """Each decision has a trial of its own until there are `most`. Then it joins the one that is farthest."""
    if not most:
        return []
    alone = [[number] for number, one in enumerate(decisions) if places.row_of(one) is None]
    trials: list[list[int]] = []
    points = np.array([places.point_of(one) for one in decisions])
    for number in (number for number in range(len(decisions)) if [number] not in alone):
        gaps = [np.linalg.norm(points[trial] - points[number], axis=1).min() for trial in trials]
        # Two judgements at one place could not be told apart.
        if len(trials) < most or max(gaps) == 0:
            trials.append([number])
        else:
            trials[int(np.argmax(gaps))].append(number)
    return [trial for trial in (*alone, *trials) if decisions[trial[0]].undo]


def _hq100_without(
    decisions: Sequence[Decision], method: type[RegionalMethod], inputs: Inputs
) -> pd.Series | None:
    files = inputs.files
    for decision in decisions:
        files = decision.undo(files) if decision.undo else files
    if decisions[0].kind == "method":
        method = method_named(files.study.estimate.method)
    gauges = {one.place for one in decisions if one.place_kind == "gauge"} & set(files.records.to_fit)
    try:
        with held_warnings():
            other = changed_inputs(inputs, files, None if decisions[0].place_kind == "study" else gauges)
            return final_hq100(fit_method(method, files.study, other, no_progress), other, river_rules(other))
    except InputError as error:
        warn(f"the effect of the {decisions[0].title} is not known, because without it {error.cause}")
        return None


def _located(decisions: list[Decision], inputs: Inputs, rules: RiverRules | None) -> list[Decision]:
    """A retention stands at the lowest of its reaches."""
    if rules is None or not (count := len(inputs.files.study.retention)):
        return decisions
    lowest = (
        rules.reach_ids[rules.stretches.reach[max(own.nodes, key=rules.network.area_km2.__getitem__)]]
        if len(own.nodes)
        else ""
        for own in rules.exemptions[-count:]
    )
    return [replace(one, place=next(lowest)) if one.kind == "retention" else one for one in decisions]
