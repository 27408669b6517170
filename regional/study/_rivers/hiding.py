"""The values that hidden gauges would be delivered with, were they sites."""

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray
from regional._workers import spread_locally
from regional.catchments._links import NONE
from regional.methods._estimator import FloodEstimates, RegionalMethod
from regional.methods._kriging.kriged_method import KrigedMethod, estimates_and_losses
from regional.study._rivers.rules import RiverRules
from regional.study._rivers.settling import Excerpt, moved


def outliers_of(estimates: FloodEstimates) -> BoolArray:
    """The rows that the method takes for outliers, if it looks for any."""
    return estimates.flags.get("outlier_gauge", np.zeros(len(estimates.ids), bool))


def as_delivered(method: RegionalMethod, rules: RiverRules, hidden: IntArray) -> FloatArray:
    """Floods, lower and upper bounds from a method that was fitted without the hidden gauges."""
    excerpt = Excerpt.around(rules, hidden)
    estimates = method.predict(excerpt.targets())
    floods = excerpt.at_hidden(estimates.floods, outliers_of(estimates))
    own = np.s_[-len(hidden) :]
    return np.stack(
        [floods, *moved(estimates.lower[own], estimates.upper[own], estimates.floods[own], floods)]
    )


def left_out_as_delivered(method: KrigedMethod, alone: FloodEstimates, rules: RiverRules) -> FloatArray:
    """The same for leave-one-out in closed form, whose estimates before the balance are `alone`."""
    everyone = np.arange(len(rules.gauged))
    everywhere = Excerpt(rules, Excerpt.around(rules, everyone).nodes, everyone[:0])
    if not len(everywhere.nodes):
        return np.stack([alone.floods, alone.lower, alone.upper])
    # The node of each target, and each pair of a target and a gauge that it is near.
    nodes = np.append(everywhere.reaches, rules.gauges.node[everywhere.gauges])
    gauge, target = rules.near_gauges[:, nodes].nonzero()
    estimates, losses = estimates_and_losses(method, everywhere.targets(), target, gauge)
    outlier, floods = outliers_of(estimates), alone.floods.copy()

    def hide(hidden: IntArray) -> None:
        excerpt, pairs = Excerpt.around(rules, hidden), np.isin(gauge, hidden)
        without = estimates.floods.copy()
        without[target[pairs]] *= np.exp(-losses[pairs])
        gauges = np.searchsorted(everywhere.gauges, np.append(excerpt.gauges, hidden))
        rows = np.append(
            np.searchsorted(everywhere.reaches, excerpt.reaches), len(everywhere.reaches) + gauges
        )
        without[rows[-len(hidden) :]] = alone.floods[hidden]
        floods[hidden] = excerpt.at_hidden(without[rows], outlier[rows])

    spread_locally(hide, _rounds(rules))
    return np.stack([floods, *moved(alone.lower, alone.upper, alone.floods, floods)])


def _rounds(rules: RiverRules) -> list[IntArray]:
    """Groups of gauges that can be hidden at once, because the rivers near them do not touch."""
    near, downstream = rules.near_gauges, rules.network.downstream
    rounds: list[tuple[list[int], BoolArray]] = []
    for gauge in np.flatnonzero(rules.gauges.node != NONE).tolist():
        nodes = near.indices[near.indptr[gauge] : near.indptr[gauge + 1]]
        claimed = np.append(nodes, downstream[nodes][downstream[nodes] != NONE])
        free = next((one for one in rounds if not one[1][claimed].any()), None)
        if free is None:
            rounds.append(free := ([], np.zeros(len(downstream), bool)))
        free[0].append(gauge)
        free[1][claimed] = True
    return [np.array(gauges) for gauges, _ in rounds]
