"""The values that hidden gauges would be delivered with, were they sites."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regional._runtime import threaded_map
from regional._types import BoolArray, IntArray
from regional.catchments import NO_INDEX, Catchments
from regional.methods import (
    FloodEstimates,
    RegionalMethod,
    predict_with_gaps,
    predict_with_losses,
)
from regional.study._rivers.rules import RiverRules
from regional.study._rivers.subnetwork import Subnetwork


def as_delivered(method: RegionalMethod, rules: RiverRules, hidden: IntArray) -> FloodEstimates:
    """The final estimates from a method that was fitted without the hidden gauges."""
    around = Subnetwork.around(rules, hidden)
    found = predict_with_gaps(method, _targets(rules, around.nodes, np.append(around.gauges, hidden)))
    rows = np.split(np.arange(len(found.ids)), [len(around.nodes), len(found.ids) - len(hidden)])
    return _at_hidden(around, *map(found.take, rows))


def left_out_as_delivered(method: RegionalMethod, alone: FloodEstimates, rules: RiverRules) -> FloodEstimates:
    """The same for leave-one-out in closed form, whose estimates before the balance are `alone`."""
    everyone = np.arange(len(rules.gauges.node))
    everywhere = Subnetwork(rules, Subnetwork.around(rules, everyone).nodes, everyone[:0])
    if not len(everywhere.nodes):
        return alone
    # Each pair of a target and a gauge that it is near.
    gauge, target = rules.near_gauges[
        :, np.append(everywhere.nodes, rules.gauges.node[everywhere.gauges])
    ].nonzero()
    found, losses, widening = predict_with_losses(
        method, _targets(rules, everywhere.nodes, everywhere.gauges), target, gauge
    )
    floods, lower, upper = alone.floods.copy(), alone.lower.copy(), alone.upper.copy()

    def hide(hidden: IntArray) -> None:
        around, pairs = Subnetwork.around(rules, hidden), np.isin(gauge, hidden)
        factor, power = np.ones((2, *found.floods.shape))
        factor[target[pairs]], power[target[pairs]] = np.exp(-losses[pairs]), widening[pairs]
        without = found.floods * factor
        bounds = {
            name: without * (getattr(found, name) / found.floods) ** power for name in ("lower", "upper")
        }
        others = replace(found, floods=without, **bounds)
        at_nodes = others.take(np.searchsorted(everywhere.nodes, around.nodes))
        at_gauges = others.take(len(everywhere.nodes) + np.searchsorted(everywhere.gauges, around.gauges))
        own = _at_hidden(around, at_nodes, at_gauges, alone.take(hidden))
        floods[hidden], lower[hidden], upper[hidden] = own.floods, own.lower, own.upper

    threaded_map(hide, _rounds(rules))
    return replace(alone, floods=floods, lower=lower, upper=upper)


def _targets(rules: RiverRules, nodes: IntArray, gauges: IntArray) -> Catchments:
    gauged = rules.gauge_rules.gauged.catchments
    tables = [rules.catchments.table.iloc[nodes], gauged.table.iloc[gauges]]
    return replace(gauged, table=pd.concat([table for table in tables if len(table)]))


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
