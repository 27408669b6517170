"""One method's estimates brought into balance, on the whole network or around hidden gauges."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._catchments import Catchments
from regional.catchments._links import NONE, follow
from regional.methods._area_factor import GF_EXPONENT
from regional.rivers._balance import Balanced, balance
from regional.rivers._network import RiverNetwork
from regional.rivers._stretches import Spots, between, upper_end_floods
from regional.study._rivers.retention import Leave
from regional.study._rivers.rules import RiverRules

# How many reaches a gauge counts for. An outlier has little say, and none if no area confirms its place.
_GAUGE_WEIGHT = 500.0
_OUTLIER_WEIGHT = 2.0
_OUTLIER_STEP = 2.0
"""A gauge is an outlier if it is off by this factor from the river above it and below it."""
_NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Settled:
    """The floods at the nodes of an excerpt, before and after the balance. `outlier` is about its gauges."""

    raw: FloatArray
    balanced: Balanced
    upper_end: FloatArray
    outlier: BoolArray
    leaves: list[Leave]


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Some `nodes` of the network, as they are without the `hidden` gauges."""

    rules: RiverRules
    nodes: IntArray
    hidden: IntArray

    @classmethod
    def whole(cls, rules: RiverRules) -> "Excerpt":
        return cls(rules, np.arange(len(rules.network)), _NOBODY)

    @classmethod
    def around(cls, rules: RiverRules, hidden: IntArray) -> "Excerpt":
        """The river near each hidden gauge."""
        return cls(rules, np.unique(rules.near_gauges[hidden].indices).astype(np.int64), hidden)

    @cached_property
    def reaches(self) -> IntArray:
        """The reaches whose estimates are needed. They are the first of the nodes."""
        return self.nodes[self.nodes < len(self.rules.reaches)]

    @cached_property
    def gauges(self) -> IntArray:
        """The gauges that lie here and are not hidden."""
        return np.setdiff1d(np.flatnonzero(follow(self._row, self.rules.gauges.node) != NONE), self.hidden)

    @cached_property
    def known_area_km2(self) -> FloatArray:
        """For all nodes of the whole network."""
        return self.rules.known_area_km2(self.hidden)

    def targets(self) -> Catchments:
        """The catchments of `reaches`, `gauges` and `hidden`, in this order."""
        reaches, gauged = self.rules.reaches, self.rules.gauged
        tables = [reaches.table.iloc[self.reaches], gauged.table.iloc[np.append(self.gauges, self.hidden)]]
        return replace(gauged, table=pd.concat([table for table in tables if len(table)]))

    def settle(
        self, at_reaches: FloatArray, at_gauges: FloatArray, outlier: BoolArray, *, adopt: bool = True
    ) -> Settled:
        """Balance the estimates of `reaches` and `gauges`. `outlier` marks those that the method doubts."""
        rules, network = self.rules, self._network
        reach = self._row[rules.stretches.reach[self.nodes]]
        raw = at_reaches[reach] * (network.area_km2 / network.area_km2[reach])[:, None] ** GF_EXPONENT
        node = self._row[rules.gauges.node[self.gauges]]
        to_node = (self.known_area_km2[self.nodes[node]] / rules.gauges.area_km2[self.gauges]) ** GF_EXPONENT
        at_gauges = at_gauges * to_node[:, None]
        outlier = outlier | _stands_out(network, raw[:, 0], node, at_gauges[:, 0])
        doubted = outlier & ~rules.area_is_reported[self.gauges]
        # The method's estimate for the reach of such a gauge leans on its record too.
        at_gauges[doubted] = _from_neighbour(network, raw, node[doubted])
        say = np.select([doubted, outlier], [1, _OUTLIER_WEIGHT], _GAUGE_WEIGHT)
        weights, sums = np.bincount(node, say, len(network)), np.zeros(raw.shape)
        np.add.at(sums, node, say[:, None] * np.log(at_gauges))
        raw[node] = np.exp(sums[node] / weights[node, None])

        leaves = [*rules.leaves, *self._falling(self.gauges[doubted])]
        may_fall, may_rise = np.zeros((2, len(rules.network)), bool)
        for leave in leaves:
            may_fall[leave.nodes] = True
            may_rise[leave.nodes] |= leave.may_rise
        adopted = np.full(raw.shape, np.nan)
        for row in rules.adoptions_without(self.hidden) if adopt else ():
            if (here := self._row[rules.adopted.node[row]]) != NONE:
                adopted[here] = rules.adoptions[row].floods
        balanced = balance(
            network,
            raw,
            weights=np.where(weights > 0, weights, 1),
            adopted=adopted,
            may_fall=may_fall[self.nodes],
            may_rise=may_rise[self.nodes],
            fade_area_ratio=rules.fade_area_ratio,
        )
        upper_end = upper_end_floods(network, rules.stretches.upper_area_km2[self.nodes], balanced.floods)
        return Settled(raw, balanced, upper_end, outlier, leaves)

    def at_sites(self, settled: Settled, spots: Spots, own: FloatArray) -> FloatArray:
        """The floods of ungauged places. Their `own` estimates hold off the reaches.

        With descriptors a site knows more than its reach, so it keeps its own estimate between the two ends.
        """
        row = follow(self._row, spots.node)
        on_reach = row != NONE
        upper, lower = settled.upper_end[row[on_reach]], settled.balanced.floods[row[on_reach]]
        floods, beyond = own.copy(), spots.beyond[on_reach, None]
        if self.rules.has_descriptors:
            ends = np.sort([upper, lower], axis=0) * beyond
            floods[on_reach] = np.clip(own[on_reach], *ends)
        else:
            floods[on_reach] = between(upper, lower, spots.way[on_reach]) * beyond
        return floods

    def at_hidden(self, floods: FloatArray, outlier: BoolArray) -> FloatArray:
        """The hidden gauges as if they were sites, from the estimates and the outliers among `targets`."""
        gauges = np.s_[len(self.reaches) : len(self.reaches) + len(self.gauges)]
        own = floods[gauges.stop :]
        if not len(self.nodes):
            return own
        settled = self.settle(floods[: gauges.start], floods[gauges], outlier[gauges])
        return self.at_sites(
            settled, self.rules.spots(self.rules.as_sites.take(self.hidden), self.known_area_km2), own
        )

    def _falling(self, doubted: IntArray) -> list[Leave]:
        """The ways between gauges whose floods fall, unless something declared there explains it."""
        rules, pairs = self.rules, self.rules.pairs
        known = np.ones(len(rules.gauged), bool)
        known[self.hidden] = known[doubted] = False
        declared = np.concatenate([_NOBODY, *(leave.nodes for leave in rules.leaves if leave.always_flagged)])
        leaves = []
        for pair in pairs.falling(known):
            gauges = [pairs.upper[pair], pairs.lower[pair]]
            way = rules.network.way_down(*rules.gauges.node[gauges])
            if (self._row[way] != NONE).any() and not np.isin(way, declared).any():
                upper, lower = rules.gauged.ids[gauges]
                reason = (
                    f"floods fall by {1 - pairs.ratio[pair]:.0%} from gauge {upper} to gauge {lower} "
                    f"in {pairs.common_years[pair]} common years"
                )
                leaves.append(Leave(way, reason))
        return leaves

    @cached_property
    def _row(self) -> IntArray:
        """The row in the excerpt of each node of the whole network, or -1."""
        row = np.full(len(self.rules.network), NONE)
        row[self.nodes] = np.arange(len(self.nodes))
        return row

    @cached_property
    def _network(self) -> RiverNetwork:
        whole = self.rules.network
        return RiverNetwork(follow(self._row, whole.downstream[self.nodes]), whole.area_km2[self.nodes])


def moved(
    lower: FloatArray, upper: FloatArray, old: FloatArray, new: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Intervals that have moved with their values, and still rise with the return period."""
    lower, upper = lower * (new / old), upper * (new / old)
    lower[:, 1:] = np.minimum.accumulate(lower[:, :0:-1], axis=1)[:, ::-1]
    upper[:, 1:] = np.maximum.accumulate(upper[:, 1:], axis=1)
    return lower, upper


def _from_neighbour(network: RiverNetwork, floods: FloatArray, node: IntArray) -> FloatArray:
    """The floods of the main inflow, scaled by area. A source keeps its own."""
    near = np.where(network.main_inflow[node] == NONE, node, network.main_inflow[node])
    return floods[near] * (network.area_km2[node] / network.area_km2[near])[:, None] ** GF_EXPONENT


def _stands_out(network: RiverNetwork, floods: FloatArray, node: IntArray, own: FloatArray) -> BoolArray:
    """Compare each gauge with the nodes next to it, unless a large confluence lies between."""
    near = np.array([network.main_inflow[node], network.downstream[node]])
    areas = np.log(network.area_km2[near] / network.area_km2[node])
    comparable = (near != NONE) & (np.abs(areas) < np.log(2))
    steps = np.abs(np.log(floods[near] / own) - GF_EXPONENT * areas) > np.log(_OUTLIER_STEP)
    return comparable.any(axis=0) & (steps | ~comparable).all(axis=0)
