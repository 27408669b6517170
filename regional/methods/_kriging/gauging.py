"""The gauges of a fit, and where their number forces an approximation."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._kriging.areal import ArealMeans, tree_of
from regional.methods._kriging.ellipse_means import EllipseMeans
from regional.methods._kriging.lattice_means import lattice_means
from regional.methods._kriging.neighbourhoods import Neighbourhoods
from regional.methods._many_gauges import are_many

_MOST_GAUGES = 0.75
_MOST_UNITS_TIMES_GAUGES = 40_000_000
"""The means over true outlines take 24 bytes for each."""


class Gauging:
    """`gauges` may be some of `all_gauges`, as in a validation fold, and are then treated as those are."""

    def __init__(self, gauges: Catchments, all_gauges: Catchments | None = None) -> None:
        self.gauges, self._all = gauges, all_gauges or gauges
        self.local = are_many(len(self._all))
        self._middle_km = np.nan_to_num(gauges.table[["centroid_x", "centroid_y"]].mean().to_numpy() / 1000)
        self.neighbourhoods = Neighbourhoods(self._points(gauges), local=self.local)
        self._ellipses = False

    def serving(self, targets: Catchments) -> Iterator[tuple[IntArray, IntArray]]:
        """Rows of gauges, each with the rows of the targets that are kriged from them."""
        return self.neighbourhoods.serving(self._points(targets))

    def remoteness_km(self, targets: Catchments) -> FloatArray:
        """How much further each target is from the nearest gauge than most gauges are from theirs."""
        search = KDTree(self._points(self.gauges))
        usual = np.quantile(search.query(search.data, [2])[0], _MOST_GAUGES)
        return np.maximum(search.query(self._points(targets))[0] - usual, 0)

    def areal_means(self, *, exact: bool = False) -> ArealMeans:
        """One level for each doubling of the width follows a variogram to 0.2 %, which can move an estimate
        by 1 %. A fitted variogram is far less certain. A given one deserves `exact`, with twice the levels.
        """
        tree, density = tree_of(self.gauges), 2 if exact else 1
        self._ellipses = self.local or len(tree) * len(self._all) > _MOST_UNITS_TIMES_GAUGES
        return EllipseMeans(tree, density) if self._ellipses else lattice_means(tree, self._all.unit, density)

    def approximations(self) -> str:
        """Sentences to follow the description of a method, or none."""
        size = len(self.neighbourhoods.each[0].members)
        return self.local * f" Each place is kriged from a neighbourhood of {size} gauges." + (
            self._ellipses * " Given the size of the study, catchments are averaged over as ellipses."
        )

    def _points(self, catchments: Catchments) -> FloatArray:
        """Centroid and radius, so that a large river has other large rivers among its neighbours."""
        centroids = np.where(np.isnan(catchments.centroids_km), self._middle_km, catchments.centroids_km)
        return np.column_stack([centroids, np.sqrt(catchments.area_km2 / (2 * np.pi))])
