"""The final values of all reaches, gauges and sites, with why floods fall and what conflicts.

An adopted value comes first, then a gauge's estimate, then the regional one. The rules along the river only
reconcile the last kind.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._errors import warn
from regional._types import BoolArray, FloatArray, IntArray, TextArray
from regional.catchments import NO_INDEX, OUTLET, next_kept
from regional.methods import FloodEstimates, quantity_names, rising_bounds
from regional.results import LAYERS
from regional.rivers import TOLERANCE, Balanced, upper_end_floods, whole_curve
from regional.study._adoptions import Adoption
from regional.study._gauged import GaugeRules
from regional.study._rivers.rules import RiverRules
from regional.study._rivers.subnetwork import Subnetwork

NODES = "nodes"
"""Stands beside the layers for the estimates of `RiverRules.catchments`."""
_NOTICEABLE = 1e-3
_CONFLICT_COLUMNS = ["kind", "reach_id", "description"]
_OUTLIER_RATIO = 2.0
_FELT = 0.1
"""A place is affected by a gauge or an adopted value that has this weight there."""


@dataclass(frozen=True, eq=False)
class FinalEstimates:
    """The final `estimates` of each layer, further `fields` for it, and two tables of `Results`."""

    estimates: dict[str, FloodEstimates]
    fields: dict[str, pd.DataFrame]
    conflicts: pd.DataFrame
    reach_points: pd.DataFrame


def final_estimates(
    raw: Mapping[str, FloodEstimates],
    gauge_rules: GaugeRules,
    rules: RiverRules | None,
    adoptions: Sequence[Adoption],
) -> FinalEstimates:
    """From a method's estimates of the layers "reaches", "gauges" and "sites", and of the `NODES`."""
    names = quantity_names(raw["gauges"].return_periods)
    final, conflicts = _before_balance(raw, gauge_rules), pd.DataFrame(columns=_CONFLICT_COLUMNS, dtype=str)
    points = pd.DataFrame({"reach_id": pd.Series(dtype=str), "area_km2": pd.Series(dtype=float)})
    fields = {
        layer: pd.DataFrame(raw[layer].floods, raw[layer].ids, names)
        .add_prefix("raw_")
        .assign(adopted_because="")
        for layer in final
    }
    if rules is not None:
        balanced, layers = _balanced(raw, rules)
        without = _balanced(raw, rules, adopt=False)[1] if adoptions else layers
        used = final["gauges"].ids.get_indexer(gauge_rules.gauged.catchments.ids)
        notes = _notes_on(rules, balanced, raw[NODES], final["gauges"].take(used))
        reported = notes.conflicts["reach_id"].isin(raw["reaches"].ids)
        conflicts = notes.conflicts[reported].reset_index(drop=True)
        if len(conflicts):
            warn(f"conflicts along the rivers remain: {len(conflicts)}", "The table conflicts lists them.")
        reach = rules.reach_ids.get_indexer(raw["reaches"].ids)
        for layer, own in final.items():
            retention, conflict, outlier = notes.of_layer(layer, rules, reach)
            before = without[layer].floods
            final[layer] = _flagged(
                layers[layer],
                near_adopted=(np.abs(np.log(layers[layer].floods / before)) > _NOTICEABLE).any(axis=1),
                strongly_adjusted=((before < own.lower) | (before > own.upper)).any(axis=1),
                retention=retention != "",
                conflict=conflict != "",
                outlier_gauge=outlier,
            )
            fields[layer] = fields[layer].assign(retention_because=retention, conflict_because=conflict)
        top = upper_end_floods(rules.network, rules.stretches.upper_area_km2, balanced.floods)
        upper_end = pd.DataFrame(top[rules.stretches.highest[reach]], raw["reaches"].ids, names)
        fields["reaches"] = fields["reaches"].join(upper_end.add_prefix("upper_end_"))
        points = _reach_points(rules, _at_nodes(raw, balanced), raw["reaches"].ids)

    for layer, row, adoption in _adopted_rows(adoptions, rules, final):
        own = final[layer]
        met, here = own.floods.copy(), np.arange(len(own.ids)) == row
        known = gauge_rules.recorded_at(adoption.id) * (adoption.kind == "gauge")
        met[row] = whole_curve(met[row], adoption.floods, known)
        near = own.flags.get("near_adopted", here) & ~here
        own = replace(_with_floods(own, met), flags={**own.flags, "near_adopted": near})
        final[layer] = _flagged(own, adopted=here)
        fields[layer].loc[here, "adopted_because"] = adoption.reason
    return FinalEstimates(final, fields, conflicts, points)


def balanced_floods(
    raw: Mapping[str, FloodEstimates], gauge_rules: GaugeRules, rules: RiverRules | None
) -> dict[str, FloatArray]:
    """The floods of each layer after the balance, with no adopted values."""
    layers = _before_balance(raw, gauge_rules) if rules is None else _balanced(raw, rules, adopt=False)[1]
    return {layer: own.floods for layer, own in layers.items()}


def _before_balance(raw: Mapping[str, FloodEstimates], gauge_rules: GaugeRules) -> dict[str, FloodEstimates]:
    layers = {layer: own for layer, own in raw.items() if layer != NODES}
    return layers | {"gauges": gauge_rules.with_own_values(raw["gauges"])}


def _balanced(
    raw: Mapping[str, FloodEstimates], rules: RiverRules, *, adopt: bool = True
) -> tuple[Balanced, dict[str, FloodEstimates]]:
    whole, layers = Subnetwork.whole(rules), _before_balance(raw, rules.gauge_rules)
    gauges = layers["gauges"]
    used = gauges.ids.get_indexer(rules.gauge_rules.gauged.catchments.ids[whole.gauges])
    balanced = whole.balance(raw[NODES], gauges.take(used), adopt=adopt)
    river = _at_nodes(raw, balanced)
    reach = rules.reach_ids.get_indexer(raw["reaches"].ids)
    layers["reaches"] = _with_rows(layers["reaches"], np.arange(len(reach)), river.take(reach))
    for layer, places in rules.places.items():
        layers[layer] = whole.at_places(balanced, raw[NODES], places, layers[layer])

    adopted = rules.adopted_nodes[rules.adopted_nodes != NO_INDEX] if adopt else []
    node = rules.places["gauges"].node[used]
    overruled = np.isin(node, adopted)
    layers["gauges"] = _with_rows(layers["gauges"], used, gauges.take(used))
    layers["gauges"] = _with_rows(layers["gauges"], used[overruled], river.take(node[overruled]))
    for adoption, at in zip(rules.adoptions, rules.adopted_nodes, strict=True):
        if at in adopted and adoption.kind != "reach":
            own = layers[layer := LAYERS[adoption.kind]]
            layers[layer] = _with_rows(own, own.ids.get_indexer([adoption.id]), river.take(np.array([at])))
    return balanced, layers


def _at_nodes(raw: Mapping[str, FloodEstimates], balanced: Balanced) -> FloodEstimates:
    return replace(raw[NODES], floods=balanced.floods, lower=balanced.lower, upper=balanced.upper)


def _reach_points(rules: RiverRules, river: FloodEstimates, reported: pd.Index) -> pd.DataFrame:
    table = river.to_frame().set_axis(rules.reach_ids[rules.stretches.reach].rename("reach_id"))
    table.insert(0, "area_km2", rules.network.area_km2)
    inner = table.iloc[len(rules.reach_ids) :]
    return inner[inner.index.isin(reported)].reset_index()


def _adopted_rows(
    adoptions: Sequence[Adoption], rules: RiverRules | None, layers: Mapping[str, FloodEstimates]
) -> list[tuple[str, int, Adoption]]:
    """The place of each adoption, and the reach that ends there."""
    places = [(LAYERS[one.kind], one.id, one) for one in adoptions]
    if rules is not None:
        ends = zip(rules.adopted_nodes.tolist(), adoptions, strict=True)
        places += [
            ("reaches", rules.reach_ids[node], one) for node, one in ends if 0 <= node < len(rules.reach_ids)
        ]
    return [
        (layer, layers[layer].ids.get_loc(key), one) for layer, key, one in places if key in layers[layer].ids
    ]


def _with_rows(estimates: FloodEstimates, rows: IntArray, new: FloodEstimates) -> FloodEstimates:
    floods, lower, upper = estimates.floods.copy(), estimates.lower.copy(), estimates.upper.copy()
    floods[rows], lower[rows], upper[rows] = new.floods, new.lower, new.upper
    return replace(estimates, floods=floods, lower=lower, upper=upper)


def _with_floods(estimates: FloodEstimates, floods: FloatArray) -> FloodEstimates:
    """The intervals move with their values."""
    factor = floods / estimates.floods
    lower, upper = rising_bounds(estimates.lower * factor, estimates.upper * factor)
    return replace(estimates, floods=floods, lower=lower, upper=upper)


def _flagged(estimates: FloodEstimates, **flags: ArrayLike) -> FloodEstimates:
    both = {word: estimates.flags.get(word, False) | np.asarray(applies) for word, applies in flags.items()}
    return replace(estimates, flags={**estimates.flags, **both})


@dataclass(frozen=True, eq=False)
class _RiverNotes:
    """For each node why floods may fall above it and which conflict affects it, or "", and the `conflicts`.

    An `outlier` is the node of a gauge whose MHQ is far from what the region suggests there.
    """

    retention: TextArray
    conflict: TextArray
    conflicts: pd.DataFrame
    outlier: BoolArray

    def of_layer(
        self, layer: str, rules: RiverRules, reach: IntArray
    ) -> tuple[TextArray, TextArray, BoolArray]:
        """`retention`, `conflict` and `outlier` at a layer's places. A reach has those of its nodes."""
        if layer != "reaches":
            node = rules.places[layer].node
            retention, conflict = (np.append(texts, "")[node] for texts in (self.retention, self.conflict))
            return retention, conflict, np.append(self.outlier, False)[node]
        of_reaches = np.full((2, len(rules.reach_ids)), "", object)
        for own, texts in zip(of_reaches, (self.retention, self.conflict), strict=True):
            nodes = np.flatnonzero(texts != "")[::-1]
            own[rules.stretches.reach[nodes]] = texts[nodes]
        return of_reaches[0, reach], of_reaches[1, reach], np.isin(reach, rules.stretches.reach[self.outlier])


def _notes_on(
    rules: RiverRules, balanced: Balanced, regional: FloodEstimates, gauges: FloodEstimates
) -> _RiverNotes:
    """`regional` has the nodes' estimates before the balance, and `gauges` those of the used gauges."""
    network, floods = rules.network, balanced.floods
    names = [name.upper().replace("_", ".") for name in quantity_names(regional.return_periods)]
    design = names.index("HQ100")
    retention, conflict = np.full((2, len(network)), "", object)
    rows = []

    def add_conflict(ends: list[int], affected: IntArray, description: str) -> None:
        kind = "adopted" if np.isin(ends, rules.adopted_nodes).any() else "gauge"
        rows.append((kind, rules.reach_ids[rules.stretches.reach[ends[-1]]], description))
        conflict[affected] = description

    def felt_by(node: int, least_weight: float = _FELT) -> IntArray:
        weights = columns[:, [node]].tocoo()
        return weights.row[weights.data >= least_weight]

    columns = balanced.weights.tocsc()
    fixed = np.isin(np.arange(len(network)), [*rules.gauges.node, *rules.adopted_nodes])
    gauged = fixed & ~np.isin(np.arange(len(network)), rules.adopted_nodes)
    ratio = balanced.without_adopted[:, 0] / regional.floods[:, 0]
    outlier = gauged & (np.abs(np.log(ratio)) > np.log(_OUTLIER_RATIO))
    for node in np.flatnonzero(outlier).tolist():
        add_conflict(
            [node],
            felt_by(node),
            f"The MHQ of {rules.name_of(node)} is {_flow(floods[node, 0])} m3/s, where the region suggests "
            f"{_flow(regional.floods[node, 0])} m3/s. The river follows the gauge only near it.",
        )
    for gauge in np.flatnonzero(np.append(gauged, False)[rules.gauges.node]):
        node, own = rules.gauges.node[gauge], gauges.floods[gauge]
        if ((own < balanced.lower[node]) | (own > balanced.upper[node]))[[0, design]].any():
            add_conflict(
                [node],
                felt_by(node),
                f"Gauge {gauges.ids[gauge]} (MHQ {_flow(own[0])}, HQ100 {_flow(own[design])} m3/s) stands at "
                f"the same place as {rules.name_of(node)} (MHQ {_flow(floods[node, 0])}, "
                f"HQ100 {_flow(floods[node, design])} m3/s), which the river follows.",
            )
    for node in balanced.unsupplied:
        add_conflict(
            [node],
            np.setdiff1d(felt_by(node, 0), network.way_down(node)),
            f"The floods of {rules.name_of(node)} (HQ100 {_flow(floods[node, design])} m3/s) rise by more "
            "than the river and the tributaries above can bring. They are met all the same.",
        )

    falls, below = np.zeros(len(network), bool), next_kept(fixed, network.downstream, network.order)
    linked = np.flatnonzero(network.downstream != OUTLET)
    down = network.downstream[linked]
    falls[down[(floods[down] < floods[linked] * (1 - TOLERANCE)).any(axis=1)]] = True
    end = np.where(fixed, np.arange(len(network)), below)
    for node in np.unique(end[falls & (end != NO_INDEX)]):
        retention[falls & (end == node)] = f"{rules.name_of(node)} has lower floods than the river above it"
    for top, node in balanced.falling:
        if rules.may_fall[way := network.way_down(top, node)].any():
            continue
        # A fall between two gauges is a conflict only beyond their intervals.
        margin = np.hypot(
            np.log(floods[top] / balanced.lower[top]), np.log(balanced.upper[node] / floods[node])
        )
        fall = np.log(floods[top] / floods[node])
        column = design if fall[design] > 0 else int(fall.argmax())
        retention[way] = (
            f"{names[column]} falls from {_flow(floods[top, column])} m3/s at {rules.name_of(top)} "
            f"to {_flow(floods[node, column])} m3/s at {rules.name_of(node)}"
        )
        adopted = (floods != balanced.without_adopted)[[top, node]].any(axis=0)
        if (fall > np.where(adopted, 0, margin)).any():
            add_conflict([top, node], way, f"{retention[node]}, with no retention declared. Both are met.")
    # Declared reasons come last in the list, and so are written last.
    for exemption in rules.exemptions:
        retention[exemption.nodes[falls[exemption.nodes] | exemption.always_flagged]] = exemption.reason
    return _RiverNotes(retention, conflict, pd.DataFrame(rows, columns=_CONFLICT_COLUMNS, dtype=str), outlier)


def _flow(discharge: float) -> str:
    return np.format_float_positional(discharge, 4, unique=False, fractional=False, trim="-")
