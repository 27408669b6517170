"""The drainage tree, in which every route ends, and the passes over it.

The passes serve anything that is linked downstream: cells, vertices, units or reaches.
`downstream` holds each node's successor, and `order` lists every node before its successor.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regional._compiled import kernel
from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray

OUTLET = -1
"""In `downstream`, for a node that drains to no other."""
NO_INDEX = -1
"""In an array of positions or labels, where there is none."""

Nodes = NDArray[np.signedinteger[Any]]
_Numbers = NDArray[np.floating[Any]]

_UNITS_IN_A_GROUP = 4000


@dataclass(frozen=True, eq=False)
class Pieces:
    """The units cut into small pieces, each with its unit, its centre in metres and its area."""

    unit: IntArray
    x: FloatArray
    y: FloatArray
    area_km2: FloatArray


class Land(Protocol):
    """Where the units lie."""

    def pieces(self, size_m: float) -> Pieces:
        """Pieces at most about `size_m` across, or the source's own cells where those are larger.

        The pieces of a unit add up to its own area.
        """

    def moments(self) -> FloatArray:
        """A row for each unit: the centroid's x and y, the variances of x and y, and their covariance."""


@runtime_checkable
class CachingLand(Protocol):
    """Land that keeps what was worked out from it, in memory and from run to run."""

    @property
    def gauged_units(self) -> IntArray:
        """Those of all gauges that lie on it, used or not, in rising order."""

    def cached(self, inputs: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
        """The tuple of arrays that `compute` gives, which may depend on nothing but this land and `inputs`.

        Others get the same arrays, so nobody may change them.
        """


@dataclass(frozen=True, eq=False)
class DrainageTree:
    """Small units of land that do not overlap, each with the unit it drains to (-1 at an outlet).

    A catchment is a unit and all above it, so any catchment sum is one pass down the tree.

    >>> DrainageTree(np.array([2, 2, -1]), np.array([4.0, 5.0, 1.0])).area_km2
    array([ 4.,  5., 10.])
    """

    downstream: IntArray
    own_area_km2: FloatArray
    land: Land | None = None
    order: IntArray = field(init=False, repr=False)
    """The units, each before the one it drains to."""

    def __post_init__(self) -> None:
        order = headwaters_first(self.downstream)
        if looped := first_loop(self.downstream, order):
            raise InputError(f"the units {some_of(looped)} drain into each other", "Correct their links.")
        object.__setattr__(self, "order", order)

    def __len__(self) -> int:
        return len(self.downstream)

    @cached_property
    def area_km2(self) -> FloatArray:
        """The area of each unit's whole catchment."""
        return self.accumulate(self.own_area_km2)

    def accumulate(self, values: ArrayLike) -> FloatArray:
        """Sum values of the units (first axis) over each unit's catchment."""
        sums = np.array(values, dtype=np.float64, order="C")
        add_downstream(sums.reshape(len(self), -1), self.downstream, self.order)
        return sums

    def maximum(self, values: ArrayLike) -> FloatArray:
        """The largest of the units' values in each unit's catchment."""
        largest = np.array(values, dtype=np.float64)
        raise_downstream(largest, self.downstream, self.order)
        return largest

    def contains(self, outer: IntArray, inner: IntArray) -> BoolArray:
        """Whether the unit `inner` is part of the catchment of `outer`. The two broadcast."""
        position, size = self._spans
        offset = position[inner] - position[outer]
        return (offset >= 0) & (offset < size[outer])

    def overlapping(self, first: IntArray, second: IntArray) -> tuple[IntArray, IntArray]:
        """The positions of all pairs of units of which one lies in the catchment of the other."""
        position, size = self._spans
        (start, end), (other_start, other_end) = (
            (position[units].astype(np.int32), (position[units] + size[units]).astype(np.int32))
            for units in (first, second)
        )
        pairs = np.flatnonzero((start[:, None] < other_end) & (other_start < end[:, None]))
        return np.divmod(pairs, len(second))

    def members(self, unit: int) -> IntArray:
        """The units of one catchment, starting with its own."""
        position, size = self._spans
        return self._by_position[position[unit] : position[unit] + size[unit]]

    @cached_property
    def _by_position(self) -> IntArray:
        return np.argsort(self._spans[0])

    @cached_property
    def _spans(self) -> tuple[IntArray, IntArray]:
        size = self.accumulate(np.ones(len(self))).astype(np.int64)
        return _depth_first_positions(self.downstream, self.order, size), size


def basin_groups(tree: DrainageTree, units: IntArray) -> list[IntArray]:
    """The positions of the units, in groups of whole river basins. Small basins share a group.

    >>> two_basins = DrainageTree(np.array([2, -1, -1]), np.ones(3))
    >>> basin_groups(two_basins, np.array([0, 1, 2]))
    [array([1, 0, 2])]
    """
    mouth = outlets_of(tree.downstream, tree.order)
    by_basin = np.argsort(mouth[units], kind="stable")
    starts = np.flatnonzero(np.diff(mouth[units][by_basin], prepend=NO_INDEX))
    return np.split(by_basin, starts[np.diff(starts // _UNITS_IN_A_GROUP, prepend=0) > 0])


def headwaters_first(downstream: Nodes) -> NDArray[Any]:
    """An order of the nodes. Those on a loop never come free, and are missing from it."""
    order = np.empty_like(downstream)
    return order[: _fill_order(order, np.zeros(len(order), order.dtype), downstream)]


@kernel
def _fill_order(order: Nodes, waiting: Nodes, downstream: Nodes) -> int:
    for below in downstream:
        if below != OUTLET:
            waiting[below] += 1
    count = 0
    for start in range(len(downstream)):
        node = start
        while node != OUTLET and waiting[node] == 0:
            waiting[node] = -1
            order[count] = node
            count += 1
            node = downstream[node]
            if node != OUTLET:
                waiting[node] -= 1
    return count


def first_loop(downstream: Nodes, order: Nodes) -> list[int]:
    """The nodes of one loop, in the order of flow. Empty if `order` is complete.

    >>> links = np.array([1, 2, 1])
    >>> first_loop(links, headwaters_first(links))
    [1, 2]
    """
    if len(order) == len(downstream):
        return []
    looped = np.ones(len(downstream), bool)
    looped[order] = False
    loop = [int(looped.argmax())]
    while downstream[loop[-1]] != loop[0]:
        loop.append(int(downstream[loop[-1]]))
    return loop


@kernel
def add_downstream(sums: _Numbers, downstream: Nodes, order: Nodes) -> None:
    """Add to each row all the rows above it."""
    for node in order:
        below = downstream[node]
        if below != OUTLET:
            for column in range(sums.shape[1]):
                sums[below, column] += sums[node, column]


@kernel
def raise_downstream(values: _Numbers, downstream: Nodes, order: Nodes) -> None:
    """Give each node the largest value at or above it."""
    for node in order:
        below = downstream[node]
        if below != OUTLET:
            values[below] = max(values[below], values[node])


@kernel
def spread_upstream(labels: Nodes, downstream: Nodes, order: Nodes) -> None:
    """Give each node whose label is NO_INDEX the first label below it."""
    for node in order[::-1]:
        if labels[node] == NO_INDEX and downstream[node] != OUTLET:
            labels[node] = labels[downstream[node]]


@kernel
def mark_downstream(marked: BoolArray, starts: Nodes, downstream: Nodes) -> None:
    """Mark the way from each start down to the first node that is marked already."""
    for start in starts:
        node = start
        while node != OUTLET and not marked[node]:
            marked[node] = True
            node = downstream[node]


def longest_path_sources(step: _Numbers, downstream: Nodes, order: Nodes) -> NDArray[Any]:
    """The node at which the longest path to each node starts. `step` is the way to a node's successor."""
    source = np.empty_like(downstream)
    _fill_sources(source, np.zeros(len(step), step.dtype), step, downstream, order)
    return source


@kernel
def _fill_sources(source: Nodes, length: _Numbers, step: _Numbers, downstream: Nodes, order: Nodes) -> None:
    for node in order:
        if length[node] == 0:
            source[node] = node
        below = downstream[node]
        if below != OUTLET and length[node] + step[node] > length[below]:
            length[below] = length[node] + step[node]
            source[below] = source[node]


def outlets_of(downstream: Nodes, order: Nodes) -> NDArray[Any]:
    """For each node, the outlet that it drains to."""
    ends, outlets = np.flatnonzero(downstream == OUTLET), np.full_like(downstream, NO_INDEX)
    outlets[ends] = ends
    spread_upstream(outlets, downstream, order)
    return outlets


def nodes_below(sources: IntArray, downstream: Nodes) -> tuple[IntArray, IntArray]:
    """The nodes at or below any source, in rising order, and their links among themselves."""
    marked = np.zeros(len(downstream), bool)
    mark_downstream(marked, sources, downstream)
    nodes = np.flatnonzero(marked)
    below = downstream[nodes]
    return nodes, np.where(below == OUTLET, OUTLET, np.searchsorted(nodes, below))


def next_kept(kept: BoolArray, downstream: Nodes, order: Nodes) -> IntArray:
    """For each node, the first kept node below it.

    >>> next_kept(np.array([True, False, True]), np.array([1, 2, -1]), np.arange(3))
    array([ 2,  2, -1])
    """
    at_or_below = np.where(kept, np.arange(len(kept)), NO_INDEX)
    spread_upstream(at_or_below, downstream, order)
    return labels_at(at_or_below, downstream)


def labels_at(labels: Nodes, links: Nodes) -> IntArray:
    """`labels[links]`, with NO_INDEX where there is no link.

    >>> labels_at(np.array([7, 8]), np.array([1, -1]))
    array([ 8, -1])
    """
    found = np.full(len(links), NO_INDEX)
    found[links != NO_INDEX] = labels[links[links != NO_INDEX]]
    return found


def largest_of_each(groups: Nodes, sizes: _Numbers, count: int) -> IntArray:
    """The position of the largest member of each group: the first among equals, and NO_INDEX for no member.

    >>> largest_of_each(np.array([2, 2, -1, 0]), np.array([1.0, 5.0, 9.0, 3.0]), 3)
    array([ 3, -1,  1])
    """
    ranked = np.argsort(-sizes, kind="stable")
    ranked = ranked[groups[ranked] != NO_INDEX]
    found, first = np.unique(groups[ranked], return_index=True)
    largest = np.full(count, NO_INDEX)
    largest[found] = ranked[first]
    return largest


@kernel
def _depth_first_positions(downstream: IntArray, order: IntArray, size: IntArray) -> IntArray:
    """Number the units so that each catchment is one run of numbers, starting at its own unit."""
    position = np.empty(len(order), np.int64)
    next_free = np.empty(len(order), np.int64)
    next_basin = 0
    for unit in order[::-1]:
        below = downstream[unit]
        if below == OUTLET:
            position[unit] = next_basin
            next_basin += size[unit]
        else:
            position[unit] = next_free[below]
            next_free[below] += size[unit]
        next_free[unit] = position[unit] + 1
    return position
