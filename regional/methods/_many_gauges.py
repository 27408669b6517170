"""What keeps time and memory in step with the number of gauges, where all pairs of them are too many."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from regional._types import FloatArray, IntArray

EXACT_GAUGES = 1000
"""Up to this many gauges, nothing is approximated."""
# In gauges: a neighbourhood's core and whole, and a block that parameters are fitted to.
_CORE = 100
_MEMBERS = 400
_BLOCK = 250
_MOST_BLOCKS = 12


def are_many(gauges: int) -> bool:
    """Whether so many gauges call for approximations."""
    return gauges > EXACT_GAUGES


def sample_of(ids: pd.Index) -> IntArray:
    """The rows of all gauges, or of many an even sample in the order of their ids."""
    if not are_many(len(ids)):
        return np.arange(len(ids))
    return ids.argsort()[np.arange(EXACT_GAUGES) * len(ids) // EXACT_GAUGES]


def districts_of(centroids_km: FloatArray) -> list[IntArray]:
    """The rows of all gauges as one district, or of many as compact districts of up to half the limit."""
    districts = [np.arange(len(centroids_km))]
    if are_many(len(centroids_km)):
        points = np.nan_to_num(centroids_km)
        while max(map(len, districts)) > EXACT_GAUGES // 2:
            ordered = [rows[along_widest(points[rows])] for rows in districts]
            districts = [half for rows in ordered for half in np.array_split(rows, 2)]
    return districts


def along_widest(points: FloatArray) -> IntArray:
    """The order of the points along the axis on which they spread most."""
    return np.argsort(points[:, points.var(axis=0).argmax()], kind="stable")


class _Neighbourhood(NamedTuple):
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
        self.each, self.blocks = [_Neighbourhood(rows, rows)], [rows]
        if local:
            self.each = []
            index = KDTree(points)
            for number, core in enumerate(_split(points, rows, -(-len(rows) // _CORE))):
                members = _around(index, core)
                self.each.append(_Neighbourhood(members, np.searchsorted(members, core)))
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
    rows = rows[along_widest(points[rows])]
    cut = len(rows) * (parts // 2) // parts
    yield from _split(points, rows[:cut], parts // 2)
    yield from _split(points, rows[cut:], parts - parts // 2)


def _around(index: KDTree, core: IntArray) -> IntArray:
    """The core, then the nearest point of each in it, then the second nearest, and so on."""
    nearest = index.query(index.data[core], min(_MEMBERS, index.n))[1]
    candidates = np.append(core, nearest.T)
    first = np.unique(candidates, return_index=True)[1]
    return np.sort(candidates[np.sort(first)[:_MEMBERS]])
