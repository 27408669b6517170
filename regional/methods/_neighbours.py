"""Which gauges lie near a catchment, and which lie at it."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments

NO_GAUGE = -1
_CLOSEST_KM = 1.0
_LARGEST_AREA_RATIO = 1.3
_UNGAUGED = "\0ungauged"


class Neighbours:
    """A search among the gauges that have a position, and that are `usable` if that is given."""

    def __init__(self, centroids_km: FloatArray, usable: BoolArray | None = None) -> None:
        located = np.isfinite(centroids_km).all(axis=1)
        self._rows = np.flatnonzero(located if usable is None else located & usable)
        self._search = KDTree(centroids_km[self._rows])

    def __len__(self) -> int:
        return len(self._rows)

    def nearest(
        self, points_km: FloatArray, count: int, hidden: IntArray | None = None
    ) -> tuple[IntArray, FloatArray]:
        """Up to `count` gauges for each point, the nearest first, and their distances in km.

        `hidden` gives each point a gauge that it may not have. One that is missing is infinitely far.
        """
        searched = min(count + (hidden is not None), len(self)) if count else 0
        rows = np.zeros((len(points_km), searched), np.int64)
        distance, located = np.full(rows.shape, np.inf), np.isfinite(points_km).all(axis=1)
        if searched and located.any():
            distance[located], found = self._search.query(points_km[located], range(1, searched + 1))
            rows[located] = self._rows[found]
        if hidden is None:
            return rows, distance
        distance[rows == hidden[:, None]] = np.inf
        order = np.argsort(distance, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(rows, order, 1), np.take_along_axis(distance, order, 1)

    def weights(
        self, points_km: FloatArray, count: int, hidden: IntArray | None = None
    ) -> tuple[IntArray, FloatArray]:
        """The nearest gauges with their weights by inverse squared distance, which add up to 1.

        A point without a position has weights of zero, and so has any while fewer than two gauges have one.
        """
        rows, distance = self.nearest(points_km, count if len(self) > 1 else 0, hidden)
        weights = 1 / np.maximum(distance, _CLOSEST_KM) ** 2
        return rows, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)

    def mean(
        self, values: FloatArray, points_km: FloatArray, count: int, hidden: IntArray | None = None
    ) -> FloatArray:
        """The gauges' rows of values, averaged with these `weights`. NaN for a point that has none."""
        rows, weights = self.weights(points_km, count, hidden)
        means = np.einsum("tg,tgc->tc", weights, values[rows])
        return np.where(weights.any(axis=1, keepdims=True), means, np.nan)


def as_ungauged(catchments: Catchments) -> Catchments:
    """Catchments that count as ordinary places even at a gauge, whose peculiarity they do not share."""
    return replace(catchments, table=catchments.table.assign(**{_UNGAUGED: 1.0}))


def gauge_at(gauges: Catchments, targets: Catchments, *, solitary: Collection[str] = ()) -> IntArray:
    """The row of the gauge at each target, or `NO_GAUGE`.

    Ids alone do not tell, since a site may bear a gauge's id. The place is the unit of the tree, or else the
    area with the centroid, or with the id where there is no centroid. A `solitary` gauge, such as one on a
    canal, speaks only for itself and not for the river at its place.
    """
    on_tree = gauges.tree is not None and targets.tree is gauges.tree
    if on_tree:
        target, gauge = _equal(targets.unit, gauges.unit)
    else:
        target, gauge = _equal(targets.area_km2, gauges.area_km2)
        here, there = targets.centroids_km[target].round(4), gauges.centroids_km[gauge].round(4)
        same = ((here == there) | np.isnan(here) & np.isnan(there)).all(axis=1)
        same &= ~np.isnan(here).any(axis=1) | (
            targets.ids[target].astype(str) == gauges.ids[gauge].astype(str)
        )
        target, gauge = target[same], gauge[same]
    mismatch = np.abs(np.log(targets.area_km2[target] / gauges.area_km2[gauge]))
    # Of several gauges at one place, the last one written wins: the closest in area, then the namesake.
    namesake = np.asarray(targets.ids[target] == gauges.ids[gauge])
    allowed = (mismatch <= np.log(_LARGEST_AREA_RATIO)) & (namesake | ~gauges.ids[gauge].isin(solitary))
    order = np.lexsort((namesake, -mismatch))
    order = order[(allowed & _may_be_gauges(targets)[target])[order]]
    found = np.full(len(targets), NO_GAUGE)
    found[target[order]] = gauge[order]
    return found


def same_places(targets: Catchments, gauges: Catchments) -> tuple[IntArray, IntArray]:
    """The rows of all pairs of a target and a gauge that have exactly one catchment.

    That shows by their land, or else by area and centroid, or else by area and id.
    """
    if gauges.tree is not None and targets.tree is gauges.tree:
        # Two copies of one polygon are two units, of which the lower has no land of its own.
        tree = gauges.tree
        target, gauge = _equal(tree.area_km2[targets.unit], tree.area_km2[gauges.unit])
        first, second = targets.unit[target], gauges.unit[gauge]
        same = tree.contains(first, second) | tree.contains(second, first)
    else:
        target, gauge = _equal(targets.area_km2, gauges.area_km2)
        distance = np.hypot(*(targets.centroids_km[target] - gauges.centroids_km[gauge]).T)
        namesake = targets.ids[target].to_numpy() == gauges.ids[gauge].to_numpy()
        same = np.where(np.isnan(distance), namesake, distance < 1e-3)
    same &= _may_be_gauges(targets)[target]
    return target[same], gauge[same]


def _may_be_gauges(targets: Catchments) -> BoolArray:
    if _UNGAUGED in targets.table:
        return np.isnan(targets.column(_UNGAUGED))
    return np.ones(len(targets), bool)


def _equal(first: FloatArray | IntArray, second: FloatArray | IntArray) -> tuple[IntArray, IntArray]:
    """The positions of all pairs of equal numbers."""
    order = np.argsort(second, kind="stable")
    start, stop = np.searchsorted(second[order], first), np.searchsorted(second[order], first, "right")
    row = np.repeat(np.arange(len(first)), stop - start)
    return row, order[start[row] + np.arange(len(row)) - np.searchsorted(row, row)]
