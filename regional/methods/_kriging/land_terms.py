"""Sources of covariance that follow from where the catchments lie and how they nest."""

from collections.abc import Sequence

import numpy as np

from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._kriging.areal import ArealMeans, Between, shared_km2, tree_of
from regional.methods._kriging.terms import (
    REFERENCE_AREA_KM2,
    Among,
    CovarianceTerm,
    FixedShape,
    Gradient,
    Towards,
)
from regional.methods._kriging.variogram import Variogram, gaussian_weights


class CatchmentMeans(CovarianceTerm):
    """Given point variograms averaged over the catchments. The parameters are the logs of their factors."""

    def __init__(self, means: ArealMeans, variograms: Sequence[Variogram]) -> None:
        self._means = means
        self._weights = np.array(
            [gaussian_weights(one, means.widths_km, means.extent_km) for one in variograms]
        )
        self._between = means.weighted(self._weights, lasting=True)
        self.prior_mean, self.prior_sd = np.zeros(len(variograms)), np.full(len(variograms), 1.8)

    def among(self, gauges: Catchments) -> Among:
        matrices = self._means.among(gauges.unit, self._weights)

        def covariance(parameters: FloatArray) -> tuple[FloatArray, Gradient]:
            factors = np.exp(parameters)
            return np.tensordot(
                factors, matrices, 1
            ), lambda weights: factors * np.tensordot(matrices, weights)

        return covariance

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        tree_of(gauges, targets)
        cross, own = self._between(targets.unit, gauges.unit)
        return lambda parameters: (np.tensordot(np.exp(parameters), cross, 1), np.exp(parameters) @ own)


class ExponentialMeans(CovarianceTerm):
    """An exponential averaged over the catchments. The parameters are ln sill and ln scale (km)."""

    def __init__(self, means: ArealMeans, sill: float) -> None:
        self._means = means
        self._latest: Between | None = None
        self.prior_mean, self.prior_sd = np.log([sill, means.extent_km / 8]), np.array([2.0, 0.7])

    def among(self, gauges: Catchments) -> Among:
        levels = self._means.among(gauges.unit, np.eye(len(self._means.widths_km)))

        def covariance(parameters: FloatArray) -> tuple[FloatArray, Gradient]:
            factors, by_scale = self._weights(parameters)
            slopes = np.stack([factors, by_scale])
            return np.tensordot(factors, levels, 1), lambda weights: slopes @ np.tensordot(levels, weights)

        return covariance

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        tree_of(gauges, targets)

        def covariance(parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
            # Held, so that the next batch finds the pass down the tree.
            between = self._latest = self._means.weighted(self._weights(parameters)[0][None])
            cross, own = between(targets.unit, gauges.unit)
            return cross[0], own[0]

        return covariance

    def _weights(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """An exponential is a mix of Gaussians of half-normal widths. Their weights, and d/d ln scale."""
        width = self._means.widths_km / np.exp(parameters[1])
        weights = np.exp(parameters[0] - width**2 / 2) * width * np.log(2) * np.sqrt(2 / np.pi)
        weights[weights < 1e-12 * weights.max()] = 0
        return weights, weights * (width**2 - 1)


class SharedLand(FixedShape):
    """(shared area / √(A·B))^sharpness, times a power of the areas. The parameter is ln variance at 100 km².

    With sharpness 1 and power -1 this is the area nugget. A higher one links only neighbours on a river.
    """

    def __init__(
        self, prior: tuple[float, float], *, sharpness: int, power: float, smallest_km2: float = 0
    ) -> None:
        self._sharpness, self._power, self._smallest_km2 = sharpness, power, smallest_km2
        self.prior_mean, self.prior_sd = np.log([prior[0]]), np.array([prior[1]])

    def _shape(self, targets: Catchments, gauges: Catchments) -> tuple[FloatArray, FloatArray]:
        area = tree_of(gauges, targets).area_km2
        rows, columns = (
            (np.maximum(area[side.unit], self._smallest_km2) / REFERENCE_AREA_KM2) ** self._power
            for side in (targets, gauges)
        )
        cross = np.zeros((len(targets), len(gauges)))
        row, column, share = shared_share(targets, gauges)
        cross[row, column] = share**self._sharpness * np.sqrt(rows[row] * columns[column])
        return cross, rows


def shared_share(rows: Catchments, columns: Catchments) -> tuple[IntArray, IntArray, FloatArray]:
    """The pairs that overlap, and their shared area over the geometric mean of their areas."""
    tree = tree_of(rows, columns)
    row, column, shared = shared_km2(tree, rows.unit, columns.unit)
    return row, column, shared / np.sqrt(tree.area_km2[rows.unit[row]] * tree.area_km2[columns.unit[column]])
