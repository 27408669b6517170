"""Groups of gauges that are kriged together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from regional._types import FloatArray, IntArray

_CORE = 100
_MEMBERS = 400
_BLOCK = 250
_MOST_BLOCKS = 12


class Neighbourhood(NamedTuple):
    """The rows of the `members`, sorted. Those at the positions `core` are kriged here and nowhere else."""

    members: IntArray
    core: IntArray


class Neighbourhoods:
    """Compact cores of points, each with the points around it. Unless `local`, one holds all points.

    `blocks` are compact groups that do not overlap, spread over the region, to fit parameters to.
    """

    def __init__(self, points: FloatArray, *, local: bool) -> None:
        rows = np.arange(len(points))
        self._points, self._home = points, np.zeros(len(points), np.int64)
        self.each, self.blocks = [Neighbourhood(rows, rows)], [rows]
        if local:
            self.each = []
            index = KDTree(points)
            for number, core in enumerate(_split(points, rows, -(-len(rows) // _CORE))):
                members = _around(index, core)
                self.each.append(Neighbourhood(members, np.searchsorted(members, core)))
                self._home[core] = number
            blocks = list(_split(points, rows, -(-len(rows) // _BLOCK)))
            chosen = np.linspace(0, len(blocks) - 1, min(len(blocks), _MOST_BLOCKS)).round().astype(int)
            self.blocks = [blocks[number] for number in chosen]

    def serving(self, targets: FloatArray) -> Iterator[tuple[IntArray, IntArray]]:
        """The members of neighbourhoods, each with the rows of the targets that are nearest to its core."""
        home = np.zeros(len(targets), np.int64)
        if len(self.each) > 1:
            home = self._home[KDTree(self._points).query(targets)[1]]
        order = np.argsort(home, kind="stable")
        ends = np.searchsorted(home[order], np.arange(1, len(self.each)))
        for neighbourhood, rows in zip(self.each, np.split(order, ends), strict=True):
            if len(rows):
                yield neighbourhood.members, rows


def _split(points: FloatArray, rows: IntArray, parts: int) -> Iterator[IntArray]:
    """Cut across the widest spread again and again, into parts of equal size."""
    if parts == 1:
        yield np.sort(rows)
        return
    rows = rows[np.argsort(points[rows, points[rows].var(axis=0).argmax()], kind="stable")]
    cut = len(rows) * (parts // 2) // parts
    yield from _split(points, rows[:cut], parts // 2)
    yield from _split(points, rows[cut:], parts - parts // 2)


def _around(index: KDTree, core: IntArray) -> IntArray:
    """The core, then the nearest point of each in it, then the second nearest, and so on."""
    nearest = index.query(index.data[core], min(_MEMBERS, index.n))[1]
    candidates = np.append(core, nearest.T)
    first = np.unique(candidates, return_index=True)[1]
    return np.sort(candidates[np.sort(first)[:_MEMBERS]])
