"""The nodes of a river network, and the ways between them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import OUTLET, first_loop, headwaters_first, labels_at, largest_of_each

TOLERANCE = 1e-9
"""The share by which a flood may pass a bound through rounding."""
SAME_AREA = 1e-6
"""Grids sum areas in single precision, so those of a gauge and of its reach differ by rounding."""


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
