"""The sources of covariance: of one site, of nearness, of attributes, and of how catchments nest."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from regional._compiled import kernel
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._kriging.areal import ArealMeans, Between, shared_km2, tree_of
from regional.methods._kriging.variogram import Variogram, gaussian_weights
from regional.methods._neighbours import same_places

Features = Callable[[Catchments], FloatArray]
"""Gives a row of numbers for each catchment."""
_Gradient = Callable[[FloatArray], FloatArray]
"""Given a matrix W, the sum of W times the covariance's derivative by each parameter."""
Among = Callable[[FloatArray, FloatArray], _Gradient]
"""Given the parameters and a matrix, adds the covariances among some gauges to it."""
Towards = Callable[[FloatArray, FloatArray], FloatArray]
"""The same with each target's covariances with some gauges. Gives its own variance."""

REFERENCE_AREA_KM2 = 100
SLIVER_KM2 = 0.1
"""Fitted variances grow no further below this area, or a sliver's upper limit would pass a river's flood."""
_USUAL_SCALE_KM = 40


class CovarianceTerm(ABC):
    """One source of covariance. Its methods do the work that is the same for all parameters.

    Each parameter has a normal prior. With many gauges it hardly matters; with few it keeps the fit sane.
    """

    prior_mean: FloatArray
    prior_sd: FloatArray

    @abstractmethod
    def among(self, gauges: Catchments) -> Among: ...

    @abstractmethod
    def towards(self, targets: Catchments, gauges: Catchments) -> Towards: ...


class SiteNugget(CovarianceTerm):
    """What is peculiar to one place. Its variance is a power of the area; the parameters are its logarithm
    at 100 km² and that power.

    A target at the place of several gauges gets the peculiarity of the one that it is, or else of the one
    whose id is highest in `rank`. Among equals it gets their mean.
    """

    def __init__(
        self, prior: tuple[float, float], power_prior: tuple[float, float], rank: pd.Series | None = None
    ) -> None:
        self._rank = rank
        self.prior_mean = np.array([np.log(prior[0]), power_prior[0]])
        self.prior_sd = np.array([prior[1], power_prior[1]])
        self._inflation = np.ones(1)

    def inflated(self, inflation: FloatArray) -> "SiteNugget":
        """The nugget for certain gauges, with a factor on the variance of each."""
        nugget = copy(self)
        nugget._inflation = inflation
        return nugget

    def variance(self, parameters: FloatArray, catchments: Catchments) -> FloatArray:
        """The variance at places that are not gauged."""
        return np.exp(parameters[0] + parameters[1] * _log_area(catchments))

    def among(self, gauges: Catchments) -> Among:
        slopes = np.stack([np.ones(len(gauges)), _log_area(gauges)])

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            variance = self._inflation * np.exp(parameters @ slopes)
            np.fill_diagonal(matrix, matrix.diagonal() + variance)
            return lambda weights: slopes @ (variance * weights.diagonal())

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        add = self.for_any_inflation(targets, gauges)
        return lambda parameters, cross: add(parameters, cross, self._inflation)

    def for_any_inflation(
        self, targets: Catchments, gauges: Catchments
    ) -> Callable[[FloatArray, FloatArray, FloatArray], FloatArray]:
        """`towards`, with the inflation as a further argument."""
        target, gauge = same_places(targets, gauges)
        if len(np.unique(target)) < len(target):
            ids = gauges.ids[gauge]
            rank = np.zeros(len(gauge)) if self._rank is None else self._rank[ids].to_numpy(float)
            rank = np.where(targets.ids[target] == ids, np.inf, rank)
            highest = np.zeros(len(targets))
            np.maximum.at(highest, target, rank)
            target, gauge = (rows[rank == highest[target]] for rows in (target, gauge))
        count = np.bincount(target, minlength=len(targets))
        of_targets, of_gauges = _log_area(targets), _log_area(gauges)

        def add(parameters: FloatArray, cross: FloatArray, inflation: FloatArray) -> FloatArray:
            share = (inflation * np.exp(parameters[0] + parameters[1] * of_gauges))[gauge] / count[target]
            cross[target, gauge] += share
            at_gauges = np.bincount(target, share / count[target], len(targets))
            return np.where(count > 0, at_gauges, np.exp(parameters[0] + parameters[1] * of_targets))

        return add


class Nearness(CovarianceTerm):
    """An exponential in the distance between centroids. The parameters are ln sill and ln scale (km)."""

    def __init__(self, sill: float) -> None:
        self.prior_mean, self.prior_sd = np.log([sill, _USUAL_SCALE_KM]), np.array([2.0, 1.0])

    def among(self, gauges: Catchments) -> Among:
        distance = _centroid_distance_km(gauges, gauges)
        np.fill_diagonal(distance, 0)

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            scaled = distance / np.exp(parameters[1])
            own = np.exp(parameters[0] - scaled)
            matrix += own
            return lambda weights: np.array([np.vdot(weights, own), np.vdot(weights * own, scaled)])

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        distance = _centroid_distance_km(targets, gauges)

        def add(parameters: FloatArray, cross: FloatArray) -> FloatArray:
            cross += np.exp(parameters[0] - distance / np.exp(parameters[1]))
            return np.full(len(targets), np.exp(parameters[0]))

        return add


class GivenNearness(CovarianceTerm):
    """A given variogram between centroids, as a covariance that ordinary kriging cannot tell from it."""

    def __init__(self, variogram: Variogram) -> None:
        self._variogram = variogram
        self.prior_mean = self.prior_sd = np.empty(0)

    def among(self, gauges: Catchments) -> Among:
        towards = self.towards(gauges, gauges)

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            towards(parameters, matrix)
            return lambda weights: np.empty(0)

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        # The covariance of differences from one point exists even where the variogram has no sill.
        variogram, origin = self._variogram, gauges.centroids_km.mean(axis=0)
        rows, columns = (
            variogram(np.hypot(*(side.centroids_km - origin).T)) + variogram.sill
            for side in (targets, gauges)
        )
        own = rows[:, None] + columns - variogram(_centroid_distance_km(targets, gauges))

        def add(parameters: FloatArray, cross: FloatArray) -> FloatArray:
            cross += own
            return 2 * rows

        return add


class Slopes(CovarianceTerm):
    """Linear effects of features. The slopes of a `group` share one variance, so weak ones shrink to nothing.

    The parameters are the logarithms of these variances.
    """

    def __init__(self, features: Features, group: IntArray, variances: Sequence[float]) -> None:
        self._features, self._group = features, group
        self.prior_mean, self.prior_sd = np.log(variances), np.ones(len(variances))

    def among(self, gauges: Catchments) -> Among:
        values, members = self._features(gauges), np.eye(len(self.prior_mean))[:, self._group]

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            scaled = values * np.exp(parameters)[self._group]
            matrix += scaled @ values.T
            return lambda weights: members @ (weights @ values * scaled).sum(axis=0)

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        rows, columns = self._features(targets), self._features(gauges)

        def add(parameters: FloatArray, cross: FloatArray) -> FloatArray:
            variances = np.exp(parameters)[self._group]
            cross += rows @ (columns * variances).T
            return rows**2 @ variances

        return add


class AttributeCovariance(CovarianceTerm):
    """A Matérn 3/2 covariance in the space of features, which bends and couples their effects.

    The parameters are the logarithms of the variance and of the scales; `group` gives each feature's scale.
    """

    def __init__(self, features: Features, group: IntArray, variance: float, scales: FloatArray) -> None:
        self._features, self._group = features, group
        self.prior_mean = np.log([variance, *scales])
        self.prior_sd = np.array([2.0, *np.full(len(scales), 0.5)])

    def among(self, gauges: Catchments) -> Among:
        values = self._features(gauges)

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            points = values / np.exp(parameters[1:])[self._group]
            own, decay = _matern(points, points, parameters[0])
            matrix += own

            def gradient(weights: FloatArray) -> FloatArray:
                pull = weights * decay
                by_feature = 2 * (pull.sum(axis=1) @ points**2 - (pull @ points * points).sum(axis=0))
                return np.append(np.vdot(weights, own), np.bincount(self._group, by_feature))

            return gradient

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        rows, columns = self._features(targets), self._features(gauges)

        def add(parameters: FloatArray, cross: FloatArray) -> FloatArray:
            scales = np.exp(parameters[1:])[self._group]
            cross += _matern(rows / scales, columns / scales, parameters[0])[0]
            return np.full(len(rows), np.exp(parameters[0]))

        return add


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

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            factors = np.exp(parameters)
            _add_weighted(matrix, factors, matrices)
            return lambda weights: factors * _sums_of_products(matrices, weights)

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        tree_of(gauges, targets)
        matrices, own = self._between(targets.unit, gauges.unit)

        def add(parameters: FloatArray, cross: FloatArray) -> FloatArray:
            _add_weighted(cross, np.exp(parameters), matrices)
            return np.exp(parameters) @ own

        return add


class ExponentialMeans(CovarianceTerm):
    """An exponential averaged over the catchments. The parameters are ln sill and ln scale (km).

    `places` are those that other fits will be asked for too.
    """

    def __init__(self, means: ArealMeans, sill: float, places: Catchments | None = None) -> None:
        self._means = means
        self._weighted = means.weighted if places is None else partial(means.weighted_at, units=places.unit)
        self._latest: Between | None = None
        self.prior_mean, self.prior_sd = np.log([sill, means.extent_km / 8]), np.array([2.0, 0.7])

    def among(self, gauges: Catchments) -> Among:
        levels = self._means.among(gauges.unit, np.eye(len(self._means.widths_km)))

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            factors, by_scale = self._weights(parameters)
            _add_weighted(matrix, factors, levels)
            return lambda weights: np.stack([factors, by_scale]) @ _sums_of_products(levels, weights)

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        tree_of(gauges, targets)

        def add(parameters: FloatArray, cross: FloatArray) -> FloatArray:
            # Held, so that the next batch finds the pass down the tree.
            between = self._latest = self._weighted(self._weights(parameters)[0][None])
            matrices, own = between(targets.unit, gauges.unit)
            cross += matrices[0]
            return own[:1].ravel()

        return add

    def _weights(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """An exponential is a mix of Gaussians of half-normal widths. Their weights, and d/d ln scale."""
        width = self._means.widths_km / np.exp(parameters[1])
        weights = np.exp(parameters[0] - width**2 / 2) * width * np.log(2) * np.sqrt(2 / np.pi)
        weights[weights < 1e-12 * weights.max()] = 0
        return weights, weights * (width**2 - 1)


class SharedLand(CovarianceTerm):
    """(shared area / √(A·B))^sharpness, times a power of the areas. The parameter is ln variance at 100 km².

    With sharpness 1 and power -1 this is the area nugget. A higher one links only neighbours on a river.
    """

    def __init__(
        self, prior: tuple[float, float], *, sharpness: int, power: float, smallest_km2: float = 0
    ) -> None:
        self._sharpness, self._power, self._smallest_km2 = sharpness, power, smallest_km2
        self.prior_mean, self.prior_sd = np.log([prior[0]]), np.array([prior[1]])

    def among(self, gauges: Catchments) -> Among:
        row, column, shape, _ = self._shape(gauges, gauges)

        def add(parameters: FloatArray, matrix: FloatArray) -> _Gradient:
            own = np.exp(parameters) * shape
            matrix[row, column] += own
            return lambda weights: own[None] @ weights[row, column]

        return add

    def towards(self, targets: Catchments, gauges: Catchments) -> Towards:
        row, column, shape, own = self._shape(targets, gauges)

        def add(parameters: FloatArray, cross: FloatArray) -> FloatArray:
            cross[row, column] += np.exp(parameters) * shape
            return np.exp(parameters) * own

        return add

    def _shape(
        self, targets: Catchments, gauges: Catchments
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """The pairs that overlap with their covariance, and the targets' variances, for a factor of 1."""
        area = tree_of(gauges, targets).area_km2
        rows, columns = (
            (np.maximum(area[side.unit], self._smallest_km2) / REFERENCE_AREA_KM2) ** self._power
            for side in (targets, gauges)
        )
        row, column, share = overlap_shares(targets, gauges)
        return row, column, share**self._sharpness * np.sqrt(rows[row] * columns[column]), rows


def overlap_shares(rows: Catchments, columns: Catchments) -> tuple[IntArray, IntArray, FloatArray]:
    """The pairs that overlap, and their shared area over the geometric mean of their areas."""
    tree = tree_of(rows, columns)
    row, column, shared = shared_km2(tree, rows.unit, columns.unit)
    return row, column, shared / np.sqrt(tree.area_km2[rows.unit[row]] * tree.area_km2[columns.unit[column]])


def _matern(rows: FloatArray, columns: FloatArray, log_variance: float) -> tuple[FloatArray, FloatArray]:
    """The covariances, and their exponential factor."""
    # The function is flat at zero, so the rounding of distances taken by a matrix product does no harm.
    left = np.column_stack([-2 * rows, (rows**2).sum(axis=1), np.ones(len(rows))])
    right = np.column_stack([columns, np.ones(len(columns)), (columns**2).sum(axis=1)])
    matrix = left @ right.T
    decay = np.empty_like(matrix)
    _matern_of_squares(matrix.ravel(), decay.ravel(), np.exp(log_variance))
    return matrix, decay


@kernel
def _matern_of_squares(values: FloatArray, decay: FloatArray, variance: float) -> None:
    """Turn squared distances into covariances.

    The exponential is the 256th power of a short series, which is good to 13 digits. Unlike a call of `exp`,
    that is worked out for several numbers at once.
    """
    for at in range(len(values)):
        distance = np.sqrt(abs(values[at]))
        x = distance / 256
        growth = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
        for _ in range(8):
            growth *= growth
        decay[at] = own = variance / growth
        values[at] = (1 + distance) * own


@kernel
def _add_weighted(sums: FloatArray, weights: FloatArray, matrices: FloatArray) -> None:
    for row in range(len(sums)):
        for k in range(len(weights)):
            into, weight, own = sums[row], weights[k], matrices[k, row]
            for column in range(len(into)):
                into[column] += weight * own[column]


def _sums_of_products(matrices: FloatArray, weights: FloatArray) -> FloatArray:
    return matrices.reshape(len(matrices), -1) @ weights.ravel()


def _centroid_distance_km(rows: Catchments, columns: Catchments) -> FloatArray:
    """A catchment without a position is as good as infinitely far from all others."""
    return np.fmin(cdist(rows.centroids_km, columns.centroids_km), 1e9)


def _log_area(catchments: Catchments) -> FloatArray:
    return np.log(np.maximum(catchments.area_km2, SLIVER_KM2) / REFERENCE_AREA_KM2)
