"""The nearest gauges of any catchment, by the distance between centroids."""

import numpy as np
from scipy.spatial import KDTree

from regional._types import BoolArray, FloatArray, IntArray

_CLOSEST_KM = 1.0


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
