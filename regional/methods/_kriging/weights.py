"""What is kept of the gauges' weights while catchments are kriged, since all of them would be too many."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._estimates import DonorWeights
from regional.methods._kriging.interpolation import Batch


class HeaviestWeights:
    """The `count` gauges that weigh most for each target, with their weight in each of the first `parts`."""

    def __init__(self, targets: Catchments, gauges: Catchments, parts: Sequence[str], count: int) -> None:
        self._targets, self._gauges, self._parts = targets, gauges, parts
        self._rows = np.full((len(targets), min(count, len(gauges))), -1)
        self._weights = np.zeros((len(parts), *self._rows.shape))

    def __call__(self, batch: Batch) -> None:
        count = min(self._rows.shape[1], len(batch.gauges))
        weights, targets = batch.weights[: len(self._parts)], np.arange(len(batch.targets))
        size = sum(map(np.abs, weights), np.zeros(1))
        for rank in range(count):
            column = size.argmax(axis=1)
            size[targets, column] = -1
            self._rows[batch.targets, rank] = batch.gauges[column]
            self._weights[:, batch.targets, rank] = [own[targets, column] for own in weights]

    def weights(self) -> DonorWeights:
        """Those in the first part, and in the second as the weights in the growth curve."""
        target, rank = (self._rows >= 0).nonzero()
        growth = self._weights[1, target, rank] if len(self._parts) > 1 else np.full(len(target), np.nan)
        return DonorWeights(target, self._rows[target, rank], self._weights[0, target, rank], growth)

    def table(self) -> pd.DataFrame:
        """Indexed by target, the heaviest first."""
        target, rank = (self._rows >= 0).nonzero()
        gauges, gauge = self._gauges, self._rows[target, rank]
        table = {
            "gauge_id": gauges.ids[gauge],
            "area_km2": gauges.area_km2[gauge],
            "distance_km": np.hypot(*(gauges.centroids_km[gauge] - self._targets.centroids_km[target]).T),
        }
        for name, weights in zip(self._parts, self._weights, strict=True):
            table[f"{name}_weight"] = weights[target, rank]
        return pd.DataFrame(table, self._targets.ids[target])


class PairWeights:
    """The `weights` of chosen pairs of a target and a gauge, one row a part."""

    def __init__(self, target: IntArray, gauge: IntArray, targets: int, parts: int) -> None:
        pairs = np.arange(len(target))
        self._gauge = gauge
        self._pairs = sparse.csr_array((np.ones(len(pairs), bool), (target, pairs)), (targets, len(pairs)))
        self.weights: FloatArray = np.zeros((parts, len(pairs)))

    def __call__(self, batch: Batch) -> None:
        row, pair = self._pairs[batch.targets].nonzero()
        column = np.searchsorted(batch.gauges, self._gauge[pair]).clip(max=len(batch.gauges) - 1)
        near = batch.gauges[column] == self._gauge[pair]
        self.weights[:, pair[near]] = [own[row[near], column[near]] for own in batch.weights]
