"""Why floods fall on a stretch, and which gauges and adopted values contradict each other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._types import BoolArray, FloatArray, IntArray, TextArray
from regional.catchments import NO_INDEX, OUTLET, next_kept
from regional.methods import FloodEstimates, quantity_names
from regional.rivers import TOLERANCE, Balanced, RiverNetwork
from regional.study._rivers.rules import RiverRules

CONFLICT_COLUMNS = ["kind", "reach_id", "description"]
_OUTLIER_RATIO = 2.0
_FELT = 0.1
"""A place is affected by a gauge or an adopted value that has this weight there."""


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


def notes_on(
    rules: RiverRules,
    balanced: Balanced,
    regional: FloodEstimates,
    gauges: FloodEstimates,
    plain: Balanced | None,
) -> _RiverNotes:
    """`regional` has the nodes' estimates before the balance, and `gauges` those of the used gauges.

    `plain` is the river without outside evidence, if it has any.
    """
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
            f"The MHQ of {rules.name_of(node)} is {flow_text(floods[node, 0])} m3/s, where the region "
            f"suggests {flow_text(regional.floods[node, 0])} m3/s. The river follows the gauge only near it.",
        )
    for gauge in np.flatnonzero(np.append(gauged, False)[rules.gauges.node]):
        node, own = rules.gauges.node[gauge], gauges.floods[gauge]
        if ((own < balanced.lower[node]) | (own > balanced.upper[node]))[[0, design]].any():
            add_conflict(
                [node],
                felt_by(node),
                f"Gauge {gauges.ids[gauge]} (MHQ {flow_text(own[0])}, HQ100 {flow_text(own[design])} m3/s) "
                f"stands at the same place as {rules.name_of(node)} (MHQ {flow_text(floods[node, 0])}, "
                f"HQ100 {flow_text(floods[node, design])} m3/s), which the river follows.",
            )
    for node in balanced.unsupplied:
        add_conflict(
            [node],
            np.setdiff1d(felt_by(node, 0), network.way_down(node)),
            f"The floods of {rules.name_of(node)} (HQ100 {flow_text(floods[node, design])} m3/s) rise by "
            "more than the river and the tributaries above can bring. They are met all the same.",
        )

    falls, below = _falls(network, floods), next_kept(fixed, network.downstream, network.order)
    end = np.where(fixed, np.arange(len(network)), below)
    for node in np.unique(end[falls & (end != NO_INDEX)]):
        retention[falls & (end == node)] = f"{rules.name_of(node)} has lower floods than the river above it"
    if plain is not None:
        by_evidence = _falls(network, balanced.without_adopted) & ~_falls(network, plain.floods)
        retention[falls & by_evidence] = "outside evidence nearby is met"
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
            f"{names[column]} falls from {flow_text(floods[top, column])} m3/s at {rules.name_of(top)} "
            f"to {flow_text(floods[node, column])} m3/s at {rules.name_of(node)}"
        )
        adopted = (floods != balanced.without_adopted)[[top, node]].any(axis=0)
        if (fall > np.where(adopted, 0, margin)).any():
            add_conflict([top, node], way, f"{retention[node]}, with no retention declared. Both are met.")
    # Declared reasons come last in the list, and so are written last.
    for exemption in rules.exemptions:
        retention[exemption.nodes[falls[exemption.nodes] | exemption.always_flagged]] = exemption.reason
    return _RiverNotes(retention, conflict, pd.DataFrame(rows, columns=CONFLICT_COLUMNS, dtype=str), outlier)


def _falls(network: RiverNetwork, floods: FloatArray) -> BoolArray:
    """The nodes at which a flood is lower than at one of their inflows."""
    linked = np.flatnonzero(network.downstream != OUTLET)
    down = network.downstream[linked]
    return np.isin(
        np.arange(len(network)), down[(floods[down] < floods[linked] * (1 - TOLERANCE)).any(axis=1)]
    )


def flow_text(discharge: float) -> str:
    """Four digits, and never an exponent."""
    return np.format_float_positional(discharge, 4, unique=False, fractional=False, trim="-")
