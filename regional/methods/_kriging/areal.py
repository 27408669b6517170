"""Covariances averaged over nested catchments.

Any point covariance is written as a weighted sum of Gaussians whose widths grow from level to level. The
means of each level over the catchments do not depend on the weights, so a fit computes them once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments, DrainageTree

NARROWEST_KM = 1 / 32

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
    row, column = rows[:, None], columns[None, :]
    first, second = (tree.contains(row, column) | tree.contains(column, row)).nonzero()
    return first, second, np.minimum(tree.area_km2[rows[first]], tree.area_km2[columns[second]])
