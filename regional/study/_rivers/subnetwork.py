"""One method's estimates brought into balance, on the whole network or around hidden gauges."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from regional._runtime import threaded_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, Catchments, labels_at
from regional.methods import (
    GF_EXPONENT,
    FloodEstimates,
    RegionalMethod,
    predict_with_gaps,
    predict_with_losses,
    rising_bounds,
)
from regional.rivers import Balanced, Informed, NodeFloods, RiverNetwork, balance
from regional.study._rivers.rules import RiverPlaces, RiverRules


@dataclass(frozen=True, eq=False)
class Subnetwork:
    """Some `nodes` of the network, as they are without the `hidden` gauges."""

    rules: RiverRules
    nodes: IntArray
    hidden: IntArray

    @classmethod
    def whole(cls, rules: RiverRules) -> "Subnetwork":
        return cls(rules, np.arange(len(rules.network)), np.empty(0, np.int64))

    @classmethod
    def around(cls, rules: RiverRules, hidden: IntArray) -> "Subnetwork":
        """The river near each hidden gauge."""
        return cls(rules, np.unique(rules.near_gauges[hidden].indices).astype(np.int64), hidden)

    @cached_property
    def gauges(self) -> IntArray:
        """The gauges that lie here and are not hidden."""
        return np.setdiff1d(
            np.flatnonzero(labels_at(self._row, self.rules.gauges.node) != NO_INDEX), self.hidden
        )

    def balance(
        self,
        at_nodes: FloodEstimates,
        at_gauges: FloodEstimates,
        *,
        adopt: bool = True,
        informed: Informed | None = None,
    ) -> Balanced:
        """Reconcile the estimates of `nodes` with the final ones of `gauges`."""
        rules, shape = self.rules, at_nodes.floods.shape
        adopted = np.full(shape, np.nan)
        for adoption, node in zip(rules.adoptions, rules.adopted_nodes, strict=True):
            if (
                adopt
                and node not in (NO_INDEX, *rules.gauges.node[self.hidden])
                and self._row[node] != NO_INDEX
            ):
                adopted[self._row[node]] = adoption.floods
        evidence = NodeFloods(
            regional=at_nodes.floods,
            spread=_spread_of(at_nodes),
            gauged=self._at_gauged_nodes(at_gauges.floods),
            gauged_spread=self._at_gauged_nodes(_spread_of(at_gauges)),
            recorded=self._at_gauged_nodes(rules.gauge_rules.recorded[self.gauges].astype(float)) > 0,
            adopted=adopted,
            retention=rules.may_fall[self.nodes],
            diversion=rules.may_rise[self.nodes],
            is_place=np.isin(self.nodes, np.concatenate([own.node for own in rules.places.values()])),
            confidence=at_nodes.confidence,
            design_column=rules.gauge_rules.gauged.column_of(100),
        )
        network = RiverNetwork(
            labels_at(self._row, rules.network.downstream[self.nodes]), rules.network.area_km2[self.nodes]
        )
        return balance(network, evidence, rules.fade_area_ratio, informed)

    def at_places(
        self, balanced: Balanced, at_nodes: FloodEstimates, places: RiverPlaces, own: FloodEstimates
    ) -> FloodEstimates:
        """The final estimates of ungauged places. Their `own` hold off the reaches.

        A place may know more than its river: its area, and attributes that no reach has. It keeps what these
        change, less as a gauge or an adopted value comes near. There only the reported areas still compare.
        """
        on_reach = labels_at(self._row, places.node) != NO_INDEX
        row, mismatch = self._row[places.node[on_reach]], places.area_mismatch[on_reach]
        river, weights = at_nodes.take(row), balanced.weights[row]
        near = weights.sum(axis=1)
        by_area = np.nan_to_num(GF_EXPONENT * (near * mismatch - weights @ self._area_mismatch))
        rest = 1 - near[:, None]
        factor = (own.floods[on_reach] / river.floods) ** rest * np.exp(by_area)[:, None]
        narrowing = (_spread_of(own)[on_reach] / _spread_of(river)) ** rest

        floods, lower, upper = own.floods.copy(), own.lower.copy(), own.upper.copy()
        floods[on_reach] = factor * balanced.floods[row]
        for bound, of_river in ((lower, balanced.lower), (upper, balanced.upper)):
            bound[on_reach] = floods[on_reach] * (of_river[row] / balanced.floods[row]) ** narrowing
        floods[:, 1:] = np.maximum.accumulate(floods[:, 1:], axis=1)
        lower, upper = rising_bounds(lower, upper)
        return replace(own, floods=floods, lower=lower, upper=upper)

    def _at_gauged_nodes(self, values: FloatArray) -> FloatArray:
        """Rows of `gauges` at their nodes, and NaN elsewhere."""
        at_nodes = np.full((len(self.nodes), values.shape[1]), np.nan)
        at_nodes[self._row[self.rules.gauges.node[self.gauges[self._leading]]]] = values[self._leading]
        return at_nodes

    @cached_property
    def _leading(self) -> IntArray:
        """Which of `gauges` the river follows: of several at one node, the highest in rank."""
        ranked = np.argsort(-self.rules.gauge_rules.rank[self.gauges], kind="stable")
        return ranked[np.unique(self.rules.gauges.node[self.gauges[ranked]], return_index=True)[1]]

    @cached_property
    def _area_mismatch(self) -> FloatArray:
        """That of the gauge or the adopted place at each node."""
        rules, mismatch = self.rules, np.zeros(len(self.rules.network) + 1)
        for places in rules.places.values():
            adopted = np.isin(places.node, rules.adopted_nodes)
            mismatch[places.node[adopted]] = places.area_mismatch[adopted]
        leading = self.gauges[self._leading]
        mismatch[rules.gauges.node[leading]] = rules.gauges.area_mismatch[leading]
        return np.nan_to_num(mismatch[self.nodes])

    @cached_property
    def _row(self) -> IntArray:
        """The row here of each node of the whole network, or -1."""
        row = np.full(len(self.rules.network), NO_INDEX)
        row[self.nodes] = np.arange(len(self.nodes))
        return row


def _spread_of(estimates: FloodEstimates) -> FloatArray:
    """Half the width of the intervals in logarithms. Even an exact value gets a trace of one."""
    return np.maximum(np.log(estimates.upper / estimates.lower) / 2, 1e-6)


class Surroundings:
    """The `nodes` near any gauge. `catchments` are theirs, and then those of all gauges."""

    def __init__(self, rules: RiverRules) -> None:
        self.rules, self.nodes = rules, np.unique(rules.near_gauges.indices).astype(np.int64)
        gauged = rules.gauge_rules.gauged.catchments
        tables = [rules.catchments.table.iloc[self.nodes], gauged.table]
        # A copy has its columns in one block, from which rows are taken much faster.
        self.catchments = replace(gauged, table=pd.concat([table for table in tables if len(table)]).copy())

    def take(self, nodes: IntArray, gauges: IntArray) -> Catchments:
        """The catchments of some of the nodes, and then of some gauges."""
        return self.catchments.take(np.append(np.searchsorted(self.nodes, nodes), len(self.nodes) + gauges))


def final_holdout(method: RegionalMethod, near: Surroundings, hidden: IntArray) -> FloodEstimates:
    """The final estimates from a method that was fitted without the hidden gauges."""
    around = Subnetwork.around(near.rules, hidden)
    found = predict_with_gaps(method, near.take(around.nodes, np.append(around.gauges, hidden)))
    rows = np.split(np.arange(len(found.ids)), [len(around.nodes), len(found.ids) - len(hidden)])
    return _at_hidden(around, *map(found.take, rows))


def final_leave_one_out(method: RegionalMethod, alone: FloodEstimates, rules: RiverRules) -> FloodEstimates:
    """The same for leave-one-out in closed form, whose estimates before the balance are `alone`."""
    near = Surroundings(rules)
    everywhere = Subnetwork(rules, near.nodes, np.empty(0, np.int64))
    if not len(everywhere.nodes):
        return alone
    # Each pair of a target and a gauge that it is near.
    gauge, target = rules.near_gauges[
        :, np.append(everywhere.nodes, rules.gauges.node[everywhere.gauges])
    ].nonzero()
    found, losses, widening = predict_with_losses(
        method, near.take(everywhere.nodes, everywhere.gauges), target, gauge
    )
    floods, lower, upper = alone.floods.copy(), alone.lower.copy(), alone.upper.copy()

    def hide(hidden: IntArray) -> None:
        around, pairs = Subnetwork.around(rules, hidden), np.isin(gauge, hidden)
        factor, power = np.ones((2, *found.floods.shape))
        factor[target[pairs]], power[target[pairs]] = np.exp(-losses[pairs]), widening[pairs]

        def without(rows: IntArray) -> FloodEstimates:
            own = found.take(rows)
            less = own.floods * factor[rows]
            lower, upper = (less * (bound / own.floods) ** power[rows] for bound in (own.lower, own.upper))
            return replace(own, floods=less, lower=lower, upper=upper)

        at_nodes = without(np.searchsorted(everywhere.nodes, around.nodes))
        at_gauges = without(len(everywhere.nodes) + np.searchsorted(everywhere.gauges, around.gauges))
        own = _at_hidden(around, at_nodes, at_gauges, alone.take(hidden))
        floods[hidden], lower[hidden], upper[hidden] = own.floods, own.lower, own.upper

    threaded_map(hide, _rounds(rules))
    return replace(alone, floods=floods, lower=lower, upper=upper)


def _at_hidden(
    around: Subnetwork, at_nodes: FloodEstimates, at_gauges: FloodEstimates, own: FloodEstimates
) -> FloodEstimates:
    if not len(around.nodes):
        return own
    rules = around.rules
    at_gauges = rules.gauge_rules.with_own_values(rules.gauge_rules.held_to_records(at_gauges))
    balanced = around.balance(at_nodes, at_gauges)
    return around.at_places(balanced, at_nodes, rules.gauges.take(around.hidden), own)


def _rounds(rules: RiverRules) -> list[IntArray]:
    """Groups of gauges that can be hidden at once, because the rivers near them do not touch."""
    near, downstream = rules.near_gauges, rules.network.downstream
    rounds: list[tuple[list[int], BoolArray]] = []
    for gauge in np.flatnonzero(rules.gauges.node != NO_INDEX).tolist():
        nodes = near.indices[near.indptr[gauge] : near.indptr[gauge + 1]]
        claimed = np.append(nodes, downstream[nodes][downstream[nodes] != NO_INDEX])
        free = next((one for one in rounds if not one[1][claimed].any()), None)
        if free is None:
            rounds.append(free := ([], np.zeros(len(downstream), bool)))
        free[0].append(gauge)
        free[1][claimed] = True
    return [np.array(gauges) for gauges, _ in rounds]
