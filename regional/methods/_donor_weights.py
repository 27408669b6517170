"""The say that gauges have in the estimates of a classical method."""

from dataclasses import dataclass

import numpy as np

from regional._types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class DonorWeights:
    """An entry for each pair of a target and a gauge, both by their rows.

    `growth_weight` is NaN where the growth curve has no weights of its own.
    """

    target: IntArray
    gauge: IntArray
    weight: FloatArray
    growth_weight: FloatArray

    @classmethod
    def of(cls, gauges: IntArray, weights: FloatArray) -> "DonorWeights":
        """From arrays with one row a target, without the weights of zero."""
        target, place = np.nonzero(weights)
        return cls(target, gauges[target, place], weights[target, place], np.full(len(target), np.nan))

    def heaviest(self, count: int) -> "DonorWeights":
        """The first entries of each target, in the order of both weights together."""
        order = np.lexsort(
            (self.gauge, -np.abs(self.weight) - np.nan_to_num(self.growth_weight), self.target)
        )
        target = self.target[order]
        kept = order[np.arange(len(order)) - np.searchsorted(target, target) < count]
        return DonorWeights(self.target[kept], self.gauge[kept], self.weight[kept], self.growth_weight[kept])
