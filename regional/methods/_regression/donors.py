"""Donor adjustment: nearby gauges share part of the equation's error."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._neighbours import Neighbours

_NEAR_RANGE_KM = 2.0
_SHARES = (0.0, 0.15, 0.3, 0.45, 0.6, 0.75, 0.9)
_RANGES_KM = (5.0, 10.0, 20.0, 40.0, 80.0)


@dataclass(frozen=True)
class ErrorCorrelation:
    """The correlation of the model's errors at two catchments whose centroids are d km apart.

    It is share exp(−d / range) + (1 − share) exp(−d / near range). With `by_size`, the second part is
    multiplied by the smaller area over the larger, so that a brook does not follow the river beside it.
    """

    share: float
    range_km: float
    near_range_km: float = _NEAR_RANGE_KM
    by_size: bool = True

    def far(self, distance_km: FloatArray) -> FloatArray:
        """The first part, before its share."""
        return np.exp(distance_km / -self.range_km)

    def near(self, distance_km: FloatArray, area_ratio: FloatArray) -> FloatArray:
        """The second part, before its share."""
        return np.exp(distance_km / -self.near_range_km) * (area_ratio if self.by_size else 1)

    def among(self, centroids_km: FloatArray) -> FloatArray:
        """The matrix of all pairs of different gauges, without the near part.

        That part would make two gauges at one place exact twins, and a fit would hang on their difference.
        """
        return np.nan_to_num(self.share * self.far(cdist(centroids_km, centroids_km)), copy=False)

    def __str__(self) -> str:
        near = f"{1 - self.share:.4g} exp(-d/{self.near_range_km:.4g})"
        size = " * smaller area/larger area" if self.by_size else ""
        return f"{self.share:.4g} exp(-d/{self.range_km:.4g}) + {near}{size}"


FEH_CORRELATION = ErrorCorrelation(0.4598, 1 / 0.02, 1 / 0.4785, by_size=False)


@dataclass(frozen=True, eq=False)
class Donors:
    """The nearest gauges of each target, one row a target. One that is missing is infinitely far.

    The `pair_` arrays have a column for each pair of donors, in the order of a lower triangle, and then
    one for the target with each donor.
    """

    rows: IntArray
    distance_km: FloatArray
    is_target: BoolArray
    pair_distance_km: FloatArray
    pair_area_ratio: FloatArray

    @classmethod
    def nearest(
        cls, gauges: Catchments, search: Neighbours, targets: Catchments, count: int, *, hide_own: bool
    ) -> "Donors":
        """With `hide_own` the targets are the gauges, and none is its own donor."""
        hidden = np.arange(len(targets)) if hide_own else None
        rows, distance = search.nearest(targets.centroids_km, count, hidden)
        is_target = distance == 0
        target, rank = np.nonzero(is_target)
        if len(target):
            is_target[target, rank] = gauges.ids[rows[target, rank]] == targets.ids[target]
        pairs = _pairs(rows, distance, targets.area_km2, gauges.centroids_km, gauges.area_km2)
        return cls(rows, distance, is_target, *pairs)

    @property
    def nearness(self) -> FloatArray:
        """1 at a donor's own place, and falling quickly with the distance and the difference in size."""
        to_target = self.pair_area_ratio[:, self.pair_area_ratio.shape[1] - self.rows.shape[1] :]
        return np.exp(-self.distance_km / _NEAR_RANGE_KM) * to_target

    def weights(
        self, correlation: ErrorCorrelation, noise: FloatArray, peculiarity: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The best weights of the donors' standardised errors, and the share of the variance that is left.

        `noise` is each gauge's sampling variance, and `peculiarity` the variance of an error that is the
        gauge's alone. Both are multiples of the model's variance, with one row a quantity.
        The results have a first axis for the quantities too.
        """
        far = correlation.far(self.pair_distance_km)
        near = correlation.near(self.pair_distance_km, self.pair_area_ratio)
        noise, peculiarity = np.ascontiguousarray(noise), np.ascontiguousarray(peculiarity)
        return _best_weights(self.rows, self.is_target, correlation.share, far, near, noise, peculiarity)


def fit_correlation(
    gauges: Catchments, search: Neighbours, errors: FloatArray, noise: FloatArray, count: int
) -> ErrorCorrelation:
    """The correlation under which each gauge's standardised error is likeliest, given those of its donors."""
    donors = Donors.nearest(gauges, search, gauges, count, hide_own=True)
    candidates = [ErrorCorrelation(*pair) for pair in product(_SHARES, _RANGES_KM)]
    near = candidates[0].near(donors.pair_distance_km, donors.pair_area_ratio)
    far = {one.range_km: one.far(donors.pair_distance_km) for one in candidates[: len(_RANGES_KM)]}
    theirs, no_peculiarity = errors[donors.rows], np.zeros((1, len(noise)))

    def surprise(one: ErrorCorrelation) -> float:
        (weights,), (left,) = _best_weights(
            donors.rows, donors.is_target, one.share, far[one.range_km], near, noise[None], no_peculiarity
        )
        variance = left + noise + 1e-3
        misses = errors - (weights * theirs).sum(axis=1)
        # Student's t with 4 degrees of freedom, so that a few canals and karst springs do not decide.
        return float((np.log(variance) + 5 * np.log1p(misses**2 / (2 * variance))).sum())

    # Without a share, the range makes no difference.
    return min((one for one in candidates if one.share or one is candidates[0]), key=surprise)


@kernel
def _pairs(
    rows: IntArray, distance: FloatArray, own_area: FloatArray, centroids: FloatArray, area: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The distance and the ratio of the areas for each pair, in the layout of `Donors`."""
    targets, count = rows.shape
    shape = targets, count * (count + 1) // 2
    apart, ratio = np.empty(shape), np.empty(shape)
    for target in range(targets):
        pair, mutual = 0, count * (count - 1) // 2
        for i in range(count):
            one = rows[target, i]
            for j in range(i):
                other = rows[target, j]
                dx, dy = centroids[one, 0] - centroids[other, 0], centroids[one, 1] - centroids[other, 1]
                # Missing donors come last, so a pair is missing if its later one is.
                apart[target, pair] = np.sqrt(dx * dx + dy * dy) if distance[target, i] < np.inf else np.inf
                ratio[target, pair] = min(area[one], area[other]) / max(area[one], area[other])
                pair += 1
            apart[target, mutual + i] = distance[target, i]
            ratio[target, mutual + i] = min(area[one], own_area[target]) / max(area[one], own_area[target])
    return apart, ratio


@kernel
def _best_weights(
    rows: IntArray,
    is_target: BoolArray,
    share: float,
    far: FloatArray,
    near: FloatArray,
    noise: FloatArray,
    peculiarity: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Simple kriging of each target by Cholesky's method. LAPACK takes several times as long at this size."""
    (targets, count), quantities = rows.shape, len(noise)
    weights, left = np.empty((quantities, targets, count)), np.empty((quantities, targets))
    # The target is the last row of the system, so the factor's last row is the forward substitution.
    root, inverse = np.empty((count + 1, count)), np.empty(count)
    for target in range(targets):
        for quantity in range(quantities):
            pair, variance = 0, 1.0
            for i in range(count + 1):
                squares = 0.0
                for j in range(i):
                    value = share * far[target, pair] + (1 - share) * near[target, pair]
                    pair += 1
                    if i == count and is_target[target, j]:
                        value += peculiarity[quantity, rows[target, j]]
                        variance += peculiarity[quantity, rows[target, j]]
                    for k in range(j):
                        value -= root[i, k] * root[j, k]
                    root[i, j] = value * inverse[j]
                    squares += root[i, j] * root[i, j]
                if i < count:
                    own = 1 + 1e-9 + noise[quantity, rows[target, i]] + peculiarity[quantity, rows[target, i]]
                    inverse[i] = 1 / np.sqrt(own - squares)
            left[quantity, target] = max(variance - squares, 0.0)
            for i in range(count - 1, -1, -1):
                value = root[count, i]
                for j in range(i + 1, count):
                    value -= root[j, i] * weights[quantity, target, j]
                weights[quantity, target, i] = value * inverse[i]
    return weights, left
