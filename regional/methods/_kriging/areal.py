"""Covariances averaged over nested catchments, and their quick form for catchments taken as ellipses.

Any point covariance is written as a weighted sum of Gaussians whose widths grow from level to level. The
means of each level over the catchments do not depend on the weights, so a fit computes them once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from regional._compiled import kernel
from regional._errors import InputError
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments, DrainageTree

NARROWEST_KM = 1 / 32
_HALF_BY_SHARED_LAND = 30
"""Ellipse and shared land count alike in a catchment of this many times the Gaussian's footprint."""
_NEGLIGIBLE_EXPONENT = 18

Between = Callable[[IntArray, IntArray], tuple[FloatArray, FloatArray]]
"""Given any units and gauged ones, for each row of level weights: their covariances, and the first's own."""


class ArealMeans(ABC):
    """The means of each level's Gaussian over the catchments of one tree."""

    def __init__(self, tree: DrainageTree, extent_km: float, levels_per_doubling: int) -> None:
        self.tree, self.extent_km = tree, extent_km
        steps = np.arange(levels_per_doubling * np.log2(4 * extent_km / NARROWEST_KM))
        self.widths_km: FloatArray = NARROWEST_KM * np.exp2(steps / levels_per_doubling)

    @abstractmethod
    def among(self, units: IntArray, weights: FloatArray) -> FloatArray:
        """The covariances among gauged units: one matrix for each row of level weights."""

    @abstractmethod
    def weighted(self, weights: FloatArray, *, lasting: bool = False) -> Between:
        """Whoever holds the result keeps alive what was worked out for these rows of level weights.

        `lasting` weights do not depend on the floods, so a later run will ask for them again.
        """

    def weighted_at(self, weights: FloatArray, units: IntArray) -> Between:
        """The same where many fits, each with its own weights, will ask for some of these `units`."""
        return self.weighted(weights)

    def _shared_land_factors(self, units: IntArray) -> FloatArray:
        """For each unit and level. Two of them times the shared area give the mean, if that is all that
        correlates and catchments are round blobs.
        """
        footprint = 2 * np.pi * self.widths_km**2
        area = self.tree.area_km2[units, None]
        return np.sqrt(footprint / (area * (area + footprint)))


def tree_of(*sets: Catchments) -> DrainageTree:
    """The one drainage tree that all these catchments lie in."""
    tree = sets[0].tree
    if tree is None:
        raise InputError("top-kriging needs the outlines of the catchments", "Add [terrain] or [catchments].")
    if any(other.tree is not tree for other in sets):
        raise InputError("the catchments lie in different drainage trees", "Derive all of them together.")
    return tree


def shared_km2(
    tree: DrainageTree, rows: IntArray, columns: IntArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """The row, the column and the common area of each pair of catchments that overlap."""
    first, second = tree.overlapping(rows, columns)
    return first, second, np.minimum(tree.area_km2[rows[first]], tree.area_km2[columns[second]])


class EllipseMeans(ArealMeans):
    """The means between any catchments of a tree, each taken as a normal density with its own moments.

    Over those the mean of a Gaussian has a closed form. Widths far below a catchment's size would feel its
    true outline, so there shared land takes over. Both are valid covariances, and so is their blend.
    """

    def __init__(self, tree: DrainageTree, levels_per_doubling: int) -> None:
        if tree.land is None:
            raise InputError("the drainage tree does not know where its units lie", "Give it its `land`.")
        has_land = tree.own_area_km2 > 0
        moments = np.where(has_land[:, None], tree.land.moments(), 0) / [1e3, 1e3, 1e6, 1e6, 1e6]
        centre = moments[:, :2] - moments[has_land, :2].min(axis=0)
        sums = tree.own_area_km2[:, None] * np.hstack([centre, moments[:, 2:] + _squares(centre)])
        self._ellipses = tree.accumulate(sums) / np.maximum(tree.area_km2, 1e-12)[:, None]
        self._ellipses[:, 2:] -= _squares(self._ellipses[:, :2])
        half_sides = np.sqrt(3 * np.abs(moments[has_land, 2:4]))
        sides = (centre[has_land] + half_sides).max(axis=0) - (centre[has_land] - half_sides).min(axis=0)
        super().__init__(tree, float(np.hypot(*sides)), levels_per_doubling)

    def among(self, units: IntArray, weights: FloatArray) -> FloatArray:
        return self._between(weights, units, units)[0]

    def weighted(self, weights: FloatArray, *, lasting: bool = False) -> Between:
        return partial(self._between, weights)

    def _between(
        self, weights: FloatArray, rows: IntArray, columns: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        used = weights.any(axis=0)
        squares, weights = self.widths_km[used] ** 2, np.ascontiguousarray(weights[:, used])
        (row_blur, row_land), (column_blur, column_land) = (
            [np.ascontiguousarray(factors[:, used]) for factors in self._blend(units)]
            for units in (rows, columns)
        )
        ellipses = self._ellipses[rows]
        cross = _overlaps(ellipses, self._ellipses[columns], row_blur, column_blur, squares, weights)
        row, column, shared = shared_km2(self.tree, rows, columns)
        cross[:, row, column] += shared * (weights @ (row_land[row] * column_land[column]).T)
        xx, yy, xy = 2 * ellipses[:, 2:].T[..., None]
        own = row_blur**2 * squares / np.sqrt((xx + squares) * (yy + squares) - xy**2)
        return cross, weights @ (own + self.tree.area_km2[rows, None] * row_land**2).T

    def _blend(self, units: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each unit's factors on the two covariances, at each level."""
        area = self.tree.area_km2[units, None]
        by_land = area / (area + _HALF_BY_SHARED_LAND * 2 * np.pi * self.widths_km**2)
        return np.sqrt(1 - by_land), np.sqrt(by_land) * self._shared_land_factors(units)


def _squares(points: FloatArray) -> FloatArray:
    return points[:, [0, 1, 0]] * points[:, [0, 1, 1]]


@kernel
def _overlaps(
    rows: FloatArray,
    columns: FloatArray,
    row_factors: FloatArray,
    column_factors: FloatArray,
    squared_widths: FloatArray,
    weights: FloatArray,
) -> FloatArray:
    """The mean of exp(-h²/2w²) is w² exp(-d'S⁻¹d/2) / √|S|, where S is the sum of both spreads and w² I."""
    sums = np.zeros((len(weights), len(rows), len(columns)))
    for i in range(len(rows)):
        for j in range(len(columns)):
            dx, dy = rows[i, 0] - columns[j, 0], rows[i, 1] - columns[j, 1]
            xx, yy, xy = rows[i, 2] + columns[j, 2], rows[i, 3] + columns[j, 3], rows[i, 4] + columns[j, 4]
            form, apart = dx * dx * yy + dy * dy * xx - 2 * dx * dy * xy, dx * dx + dy * dy
            for level in range(len(squared_widths) - 1, -1, -1):
                square = squared_widths[level]
                inverse = 1 / ((xx + square) * (yy + square) - xy * xy)
                exponent = (form + square * apart) * inverse / 2
                if exponent > _NEGLIGIBLE_EXPONENT:
                    break
                mean = square * np.sqrt(inverse) * np.exp(-exponent)
                mean *= row_factors[i, level] * column_factors[j, level]
                for k in range(len(weights)):
                    sums[k, i, j] += weights[k, level] * mean
    return sums
