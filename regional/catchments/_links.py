"""Passes over anything that is linked downstream: cells, vertices, units or reaches.

`downstream` holds each node's successor, and `order` lists every node before its successor.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from regional._compiled import kernel

OUTLET = -1
NO_INDEX = -1

Nodes = NDArray[np.signedinteger[Any]]
_Numbers = NDArray[np.floating[Any]]


@kernel
def headwaters_first(downstream: Nodes) -> NDArray[Any]:
    """An order of the nodes. Those on a loop never come free, and are missing from it."""
    waiting = np.zeros_like(downstream)
    for below in downstream:
        if below != OUTLET:
            waiting[below] += 1
    order = np.empty_like(downstream)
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
    return order[:count]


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
def mark_downstream(marked: NDArray[np.bool_], starts: Nodes, downstream: Nodes) -> None:
    """Mark the way from each start down to the first node that is marked already."""
    for start in starts:
        node = start
        while node != OUTLET and not marked[node]:
            marked[node] = True
            node = downstream[node]


@kernel
def longest_path_sources(step: _Numbers, downstream: Nodes, order: Nodes) -> NDArray[Any]:
    """The node at which the longest path to each node starts. `step` is the way to a node's successor."""
    length = np.zeros_like(step)
    source = np.empty_like(downstream)
    for node in order:
        if length[node] == 0:
            source[node] = node
        below = downstream[node]
        if below != OUTLET and length[node] + step[node] > length[below]:
            length[below] = length[node] + step[node]
            source[below] = source[node]
    return source


def next_kept(kept: NDArray[np.bool_], downstream: Nodes, order: Nodes) -> NDArray[np.int64]:
    """For each node, the first kept node below it.

    >>> next_kept(np.array([True, False, True]), np.array([1, 2, -1]), np.arange(3))
    array([ 2,  2, -1])
    """
    at_or_below = np.where(kept, np.arange(len(kept)), NO_INDEX)
    spread_upstream(at_or_below, downstream, order)
    return labels_at(at_or_below, downstream)


def labels_at(labels: Nodes, links: Nodes) -> NDArray[np.int64]:
    """`labels[links]`, with NO_INDEX where there is no link."""
    found = np.full(len(links), NO_INDEX)
    found[links != NO_INDEX] = labels[links[links != NO_INDEX]]
    return found


def largest_of_each(groups: Nodes, sizes: _Numbers, count: int) -> NDArray[np.int64]:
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
