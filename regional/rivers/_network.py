"""The nodes of a river network, the stretches between them, and the floods at any place on those."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, OUTLET, first_loop, headwaters_first, labels_at, largest_of_each
from regional.methods import GF_EXPONENT

TOLERANCE = 1e-9
"""The share by which a flood may pass a bound through rounding."""
SAME_AREA = 1e-6
"""Grids sum areas in single precision, so those of a gauge and of its reach differ by rounding."""
_SMALLEST_SOURCE_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class RiverNetwork:
    """Nodes, such as the lower ends of reaches, each with its catchment area and the node below (or -1).

    >>> network = RiverNetwork(np.array([2, 2, -1]), np.array([40.0, 10.0, 60.0]))
    >>> network.strip_km2.tolist(), network.is_main.tolist()
    ([40.0, 10.0, 10.0], [True, False, False])
    """

    downstream: IntArray
    area_km2: FloatArray
    order: IntArray = field(init=False, repr=False)
    """The nodes, each before the one below it."""

    def __post_init__(self) -> None:
        downstream, area = np.array(self.downstream, np.int64), np.array(self.area_km2, float)
        if downstream.ndim != 1 or area.shape != downstream.shape:
            raise InputError("the network needs one link and one area for each node")
        if (wrong := (downstream < OUTLET) | (downstream >= len(area))).any():
            raise InputError(f"the nodes {some_of(np.flatnonzero(wrong))} drain to no node", "Give -1.")
        if (wrong := ~(np.isfinite(area) & (area > 0))).any():
            raise InputError(f"the nodes {some_of(np.flatnonzero(wrong))} have no positive area")
        order = headwaters_first(downstream)
        if looped := first_loop(downstream, order):
            raise InputError(f"the nodes {some_of(looped)} drain into each other", "Correct their links.")
        for name, value in (("downstream", downstream), ("area_km2", area), ("order", order)):
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.downstream)

    @cached_property
    def inflows(self) -> tuple[IntArray, IntArray]:
        """`first` and `nodes`, such that the inflows of node i are `nodes[first[i] : first[i + 1]]`."""
        inflows = np.argsort(self.downstream, kind="stable")[np.sum(self.downstream == OUTLET) :]
        return np.searchsorted(self.downstream[inflows], np.arange(len(self) + 1)), inflows

    @cached_property
    def strip_km2(self) -> FloatArray:
        """The land that drains to each node through none of its inflows."""
        inflowing = np.bincount(self.downstream + 1, self.area_km2, len(self) + 1)[1:]
        return np.maximum(self.area_km2 - inflowing, 0)

    @cached_property
    def main_inflow(self) -> IntArray:
        """The inflow with the largest catchment, or -1 at a source."""
        return largest_of_each(self.downstream, self.area_km2, len(self))

    @cached_property
    def is_main(self) -> BoolArray:
        """The nodes that are the main inflow of the next."""
        return labels_at(self.main_inflow, self.downstream) == np.arange(len(self))

    @cached_property
    def span(self) -> FloatArray:
        """By how much ln area grows from each node to the next. It is never quite zero."""
        return np.maximum(np.log(self.area_km2[self.downstream] / self.area_km2), SAME_AREA)

    def way_down(self, start: int, end: int = OUTLET) -> IntArray:
        """The nodes below `start`, as far as `end` or else the outlet."""
        nodes = [start]
        while nodes[-1] != end and self.downstream[nodes[-1]] != OUTLET:
            nodes.append(self.downstream[nodes[-1]])
        return np.array(nodes[1:], np.int64)

    def around(self, node: int, area_ratio: float) -> IntArray:
        """The nodes of its river within a ratio of areas, one more below, and the inflows of them all."""
        first, inflows = self.inflows
        area = self.area_km2
        found, pending, lowest = [node], [node], node
        while pending:
            above = inflows[first[(upper := pending.pop())] : first[upper + 1]].tolist()
            found += above
            pending += [inflow for inflow in above if area[inflow] * area_ratio > area[node]]
        while area[lowest] < area_ratio * area[node] and (lowest := self.downstream[lowest]) != OUTLET:
            found += [lowest, *inflows[first[lowest] : first[lowest + 1]]]
        return np.unique(found)


@dataclass(frozen=True, eq=False)
class Stretches:
    """A network whose first nodes are the lower ends of the reaches. Any others lie inside a `reach`.

    A node's stretch is the river above it, from `upper_area_km2` to the node's own area.
    """

    network: RiverNetwork
    reach: IntArray
    upper_area_km2: FloatArray
    highest: IntArray
    """The first node of each reach."""

    def node_below(self, reach: IntArray, area_km2: FloatArray) -> IntArray:
        """The node whose stretch holds each place, or -1 for a place on no reach."""
        node = labels_at(self.highest, reach)
        while (further := (node != reach) & (area_km2 > self.network.area_km2[node] * (1 + SAME_AREA))).any():
            node[further] = self.network.downstream[node[further]]
        return node


def cut_stretches(reaches: pd.DataFrame, stop_reach: IntArray, stop_area_km2: FloatArray) -> Stretches:
    """Link reaches by `downstream_id`, and add a node for each stop that lies short of its reach's end."""
    area, upper = (reaches[name].to_numpy(float) for name in ("area_km2", "upper_area_km2"))
    upper = source_area_km2(upper, area)
    on_reach = stop_reach != NO_INDEX
    rows = stop_reach[on_reach]
    stops = np.unique(np.column_stack([rows, np.maximum(stop_area_km2[on_reach], upper[rows])]), axis=0)
    stops = stops[stops[:, 1] < area[stops[:, 0].astype(np.int64)] * (1 - SAME_AREA)]
    rows = stops[:, 0].astype(np.int64)

    highest = np.arange(len(area))
    below = np.empty(len(rows), np.int64)
    upper = np.append(upper, upper[rows])
    for stop in np.arange(len(rows))[::-1]:
        below[stop], highest[rows[stop]] = highest[rows[stop]], len(area) + stop
        upper[below[stop]] = stops[stop, 1]
    downstream = reaches.index.get_indexer(reaches["downstream_id"])
    downstream = labels_at(highest, downstream)
    network = RiverNetwork(np.append(downstream, below), np.append(area, stops[:, 1]))
    return Stretches(network, np.append(np.arange(len(area)), rows), upper, highest)


def source_area_km2(upper_area_km2: FloatArray, area_km2: FloatArray) -> FloatArray:
    """The area at the upper end of reaches, where even a source has some land."""
    return np.minimum(
        np.where(upper_area_km2 > 0, upper_area_km2, _SMALLEST_SOURCE_SHARE * area_km2), area_km2
    )


def upper_end_floods(network: RiverNetwork, upper_area_km2: FloatArray, floods: FloatArray) -> FloatArray:
    """The floods at the top of each stretch: on the way from the main inflow's, within what all bring.

    Towards a source they follow the power of the area that they have below the sources of the network.
    """
    area, main, (first, inflows) = network.area_km2, network.main_inflow, network.inflows
    fed = np.flatnonzero(main != NO_INDEX)
    top = floods * (upper_area_km2 / area)[:, None] ** _headwater_exponent(network, floods[:, 0])
    if len(fed):
        way = way_along(upper_area_km2[fed], area[main[fed]], area[fed])
        largest = np.maximum.reduceat(floods[inflows], first[fed])
        most = np.add.reduceat(floods[inflows], first[fed])
        falls = floods[fed] < largest
        top[fed] = np.clip(between(floods[main[fed]], floods[fed], way), np.where(falls, 0, largest), most)
    return top


def _headwater_exponent(network: RiverNetwork, floods: FloatArray) -> float:
    sources = np.flatnonzero((network.main_inflow == NO_INDEX) & network.is_main)
    rise, span = np.log(floods[network.downstream[sources]] / floods[sources]), network.span[sources]
    # The usual exponent counts as one more source.
    return float(np.clip((rise.sum() + GF_EXPONENT) / (span.sum() + 1), GF_EXPONENT, 1))


def way_along(area_km2: FloatArray, upper_area_km2: FloatArray, lower_area_km2: FloatArray) -> FloatArray:
    """How far down a stretch an area lies, in logarithms: 0 at the upper end, 1 at the lower."""
    span = np.log(lower_area_km2 / upper_area_km2)
    left = np.log(lower_area_km2 / area_km2) / np.maximum(span, SAME_AREA)
    return np.where(span > SAME_AREA, np.clip(1 - left, 0, 1), 1.0)


def between(upper: FloatArray, lower: FloatArray, way: FloatArray) -> FloatArray:
    """Rows of floods as a power of the area between the two ends of their stretches.

    >>> between(np.array([[4.0]]), np.array([[9.0]]), np.array([0.5]))
    array([[6.]])
    """
    return lower * (upper / lower) ** (1 - way[:, None])
