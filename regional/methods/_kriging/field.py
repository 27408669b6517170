"""One kriged variable: its gauges, its model, the kriging equations, and the fit of its parameters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize
from scipy.spatial import KDTree

from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._estimator import Folds
from regional.methods._kriging.areal import ArealMeans, EllipseMeans, tree_of
from regional.methods._kriging.lattice_means import MOST_UNITS_TIMES_GAUGES, lattice_means
from regional.methods._kriging.terms import REFERENCE_AREA_KM2, Among, CovarianceTerm, Features, SiteNugget
from regional.methods._many_gauges import Neighbourhoods, are_many

_USUAL_SPACING_QUANTILE = 0.75
_JITTER = 1e-10
_SMALL_MATRIX = 128
_LOCAL_RESTRAINT = 0.01
"""An attribute may be constant in a neighbourhood. A prior this vague settles its slope and no other."""
_PRIOR_WIDTHS = 5
_DEGREES_OF_FREEDOM = 6
_HEAVY_TAIL_ROUNDS = 2
_REWEIGHTINGS = 4


_Prepared = tuple[Catchments, list[Among]]


class GaugeLayout:
    """Where the gauges of a fit lie, and which approximations their number calls for.

    In a fold of a validation, `gauges` are treated as all of its gauges are.
    """

    def __init__(self, gauges: Catchments, folds: Folds | None = None) -> None:
        self.gauges, self.folds, self._all = gauges, folds, folds.gauges if folds else gauges
        self.local = are_many(len(self._all))
        centroids = gauges.centroids_km
        self._middle_km = np.nansum(centroids, axis=0) / np.maximum(np.isfinite(centroids).sum(axis=0), 1)
        self.neighbourhoods = Neighbourhoods(self._points(gauges), local=self.local)
        self._ellipses = False

    def serving(self, targets: Catchments) -> Iterator[tuple[IntArray, IntArray]]:
        """Rows of gauges, each with the rows of the targets that are kriged from them."""
        return self.neighbourhoods.serving(self._points(targets))

    def remoteness_km(self, targets: Catchments) -> FloatArray:
        """How much further each target is from the nearest gauge than most gauges are from theirs."""
        search = KDTree(self._points(self.gauges))
        usual = np.quantile(search.query(search.data, [2])[0], _USUAL_SPACING_QUANTILE)
        return np.maximum(search.query(self._points(targets))[0] - usual, 0)

    def areal_means(self, *, exact: bool = False) -> ArealMeans:
        """One level for each doubling of the width follows a variogram to 0.2 %, which can move an estimate
        by 1 %. A fitted variogram is far less certain. A given one deserves `exact`, with twice the levels.
        """
        tree, density = tree_of(self.gauges), 2 if exact else 1
        self._ellipses = self.local or len(tree) * len(self._all) > MOST_UNITS_TIMES_GAUGES
        return EllipseMeans(tree, density) if self._ellipses else lattice_means(tree, self._all.unit, density)

    def approximations(self) -> str:
        """Sentences to follow the description of a method, or none."""
        size = len(self.neighbourhoods.each[0].members)
        return self.local * f" Each place is kriged from a neighbourhood of {size} gauges." + (
            self._ellipses * " Given the size of the study, catchments are averaged over as ellipses."
        )

    def _points(self, catchments: Catchments) -> FloatArray:
        """Centroid and radius, so that a large river has other large rivers among its neighbours."""
        centroids = catchments.centroids_km
        centroids = np.where(np.isnan(centroids), self._middle_km, centroids)
        return np.column_stack([centroids, np.sqrt(catchments.area_km2 / (2 * np.pi))])


class KrigingSystem:
    """The equations of some gauges, for a covariance that includes their errors. Its diagonal is altered.

    `restraint` is the precision of a prior about zero on all coefficients of the drift but the constant.
    """

    def __init__(self, covariance: FloatArray, drift: FloatArray, restraint: float = 0.0) -> None:
        # Exact values on one catchment would be singular. A trace of error makes them share their weight.
        np.fill_diagonal(covariance, (1 + _JITTER) * covariance.diagonal())
        self._whitening = np.zeros(covariance.shape)
        _invert_factor(covariance, self._whitening)
        white = self._whitening @ drift
        prior = restraint * np.diag(np.arange(drift.shape[1]) > 0)
        self._drift_covariance = np.linalg.inv(white.T @ white + prior)
        self._solved_drift = white.T @ self._whitening
        self._drift_weights = self._drift_covariance @ self._solved_drift

    @cached_property
    def precision(self) -> FloatArray:
        """The inverse covariance of what the drift cannot explain."""
        inverse = _square(self._whitening)
        inverse -= np.dot(self._solved_drift.T, self._drift_weights)
        return inverse

    def precision_diagonal(self) -> FloatArray:
        """That of `precision`, for much less work."""
        of_drift = (self._solved_drift * self._drift_weights).sum(axis=0)
        return np.einsum("ij,ij->j", self._whitening, self._whitening) - of_drift

    def weighted_residuals(self, values: FloatArray) -> FloatArray:
        """`precision` times the values."""
        return self._whitening @ values @ self._whitening - self.coefficients(values) @ self._solved_drift

    def coefficients(self, values: FloatArray) -> FloatArray:
        """The drift by generalised least squares."""
        return self._drift_weights @ values

    def deviance(self, values: FloatArray) -> tuple[float, FloatArray]:
        """Minus twice the restricted log-likelihood less a constant, and its derivative by the covariance."""
        residuals = self.weighted_residuals(values)
        of_gauges = -2 * np.log(self._whitening.diagonal()).sum()
        of_drift = np.linalg.slogdet(self._drift_covariance)[1]
        # The precision less the square of the residuals.
        derivative = _square(self._whitening)
        derivative -= np.vstack([self._solved_drift, residuals]).T @ np.vstack(
            [self._drift_weights, residuals]
        )
        return float(of_gauges - of_drift + values @ residuals), derivative

    def solve(self, cross: FloatArray, own: FloatArray, drift: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The weights of the gauges for each target, and the variance of its estimate's error."""
        weights = cross @ self.precision
        explained = np.einsum("tg,tg->t", weights, cross)
        weights += np.dot(drift, self._drift_weights)
        of_drift = ((drift @ self._drift_covariance - 2 * (cross @ self._drift_weights.T)) * drift).sum(
            axis=1
        )
        return weights, np.maximum(own - explained + of_drift, 0)

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        """For each gauge the weights of the others, and the variance of its value about their estimate."""
        diagonal = self.precision.diagonal()
        return np.eye(len(diagonal)) - self.precision / diagonal[:, None], 1 / diagonal


def _invert_factor(matrix: FloatArray, inverse: FloatArray) -> None:
    """Fill in the inverse of the lower Cholesky factor.

    By halves, since SciPy's LAPACK holds the interpreter's lock and NumPy's products do not.
    """
    if len(matrix) <= _SMALL_MATRIX:
        factor, failed = dpotrf(matrix, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        inverse[:] = dtrtri(factor, lower=True, overwrite_c=True)[0]
        return
    first, second = slice(len(matrix) // 2), slice(len(matrix) // 2, None)
    _invert_factor(matrix[first, first], inverse[first, first])
    link = matrix[second, first] @ inverse[first, first].T
    _invert_factor(matrix[second, second] - link @ link.T, inverse[second, second])
    np.matmul(inverse[second, second], -link @ inverse[first, first], out=inverse[second, first])


def _square(lower: FloatArray) -> FloatArray:
    """LᵀL of a triangular L, without most of the products of its zeros."""
    if len(lower) <= _SMALL_MATRIX:
        return lower.T @ lower
    half = len(lower) // 2
    square = lower[half:].T @ lower[half:]
    square[:half, :half] += _square(lower[:half, :half])
    return square


def constant_drift(catchments: Catchments) -> FloatArray:
    """The drift of ordinary kriging."""
    return np.ones((len(catchments), 1))


def area_drift(gauges: Catchments) -> Features:
    """A drift that is linear in ln area, or constant if the gauges' areas are too alike to tell a slope."""
    return constant_drift if np.ptp(np.log(gauges.area_km2)) < np.log(1.5) else _linear_in_log_area


def _linear_in_log_area(catchments: Catchments) -> FloatArray:
    return np.column_stack([np.ones(len(catchments)), np.log(catchments.area_km2 / REFERENCE_AREA_KM2)])


@dataclass(frozen=True, eq=False)
class Model:
    """A variable as drift plus covariance terms plus a site nugget."""

    layout: GaugeLayout
    terms: Sequence[CovarianceTerm]
    nugget: SiteNugget
    drift: Features = constant_drift

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.layout, self.terms, self.nugget, self.drift)

    def among(self, rows: IntArray) -> _Prepared:
        """Some of the gauges, with their terms. Those of all gauges are kept."""
        if np.array_equal(rows, np.arange(len(self.layout.gauges))):
            return self._among_all
        return self._among(self.layout.gauges.take(rows))

    def drift_at(self, rows: IntArray) -> FloatArray:
        """That of some of the gauges."""
        return self._drift_of_all[rows]

    def system(self, covariance: FloatArray, drift: FloatArray) -> KrigingSystem:
        """The equations of some of the gauges."""
        return KrigingSystem(covariance, drift, _LOCAL_RESTRAINT * self.layout.local)

    @cached_property
    def _drift_of_all(self) -> FloatArray:
        return self.drift(self.layout.gauges)

    @cached_property
    def _among_all(self) -> _Prepared:
        return self._among(self.layout.gauges)

    def _among(self, gauges: Catchments) -> _Prepared:
        return gauges, [term.among(gauges) for term in self.terms]


@dataclass(frozen=True, eq=False)
class RandomField:
    """A model with its values at the gauges.

    `parameters` are those of each term and then of the nugget, which `inflation` multiplies at each gauge.
    """

    model: Model
    values: FloatArray
    error_variance: FloatArray
    parameters: Sequence[FloatArray]
    inflation: FloatArray

    @classmethod
    def at_priors(cls, model: Model, values: FloatArray, error_variance: FloatArray) -> "RandomField":
        """The field with every parameter at the centre of its prior."""
        parameters = [term.prior_mean for term in (*model.terms, model.nugget)]
        return cls(model, values, error_variance, parameters, np.ones(len(values)))

    @property
    def gauges(self) -> Catchments:
        return self.model.layout.gauges

    def among(self, rows: IntArray) -> list[Among]:
        """The terms that go with `parameters`, for some of the gauges."""
        gauges, terms = self.model.among(rows)
        return [*terms, self.model.nugget.inflated(self.inflation[rows]).among(gauges)]

    def covariance(self, rows: IntArray) -> FloatArray:
        """That among some of the gauges, with their errors."""
        matrix = np.diag(self.error_variance[rows])
        for add, own in zip(self.among(rows), self.parameters, strict=True):
            add(own, matrix)
        return matrix

    def system(self, rows: IntArray) -> KrigingSystem:
        """The equations of some of the gauges."""
        return self.model.system(self.covariance(rows), self.model.drift_at(rows))

    def nugget_variance(self) -> FloatArray:
        """The site nugget of each gauge, were it an ordinary place."""
        return self.model.nugget.variance(self.parameters[-1], self.gauges)


def fit_field(field: RandomField) -> RandomField:
    """The field with the most probable parameters, searched from its present ones.

    Where the gauges come in several blocks, the likelihood is the product of theirs.
    """
    terms = [*field.model.terms, field.model.nugget]
    mean = np.concatenate([term.prior_mean for term in terms])
    sd = np.concatenate([term.prior_sd for term in terms])
    own = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, field.parameters)]))]
    blocks = [_deviance(field, rows) for rows in field.model.layout.neighbourhoods.blocks]

    def parameters_at(scores: FloatArray) -> list[FloatArray]:
        parameters = mean + sd * scores
        return [parameters[part] for part in own]

    def cost(scores: FloatArray) -> tuple[float, FloatArray]:
        deviances, slopes = zip(*(block(parameters_at(scores)) for block in blocks), strict=True)
        # Scaled to one block, so that the same tolerances serve any number of gauges.
        value, slope = (sum(deviances) + scores @ scores) / 2, sd * sum(slopes) / 2 + scores
        return float(value) / len(blocks), slope / len(blocks)

    start = (np.concatenate(field.parameters) - mean) / sd
    bounds = [(-_PRIOR_WIDTHS, _PRIOR_WIDTHS)] * len(mean)
    options = {"gtol": 0.02, "ftol": 1e-8, "maxiter": 200, "maxcor": 30}
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return replace(field, parameters=parameters_at(best))


def fit_with_heavy_tails(field: RandomField) -> RandomField:
    """The nugget follows Student's t: a gauge far off the others keeps its value, and hardly moves them."""
    # Outliers are set aside before the first fit, which would otherwise bend a smooth term to meet them.
    for _ in range(_HEAVY_TAIL_ROUNDS):
        field = fit_field(_reweighted(field))
    return _reweighted(field)


def _deviance(
    field: RandomField, rows: IntArray
) -> Callable[[Sequence[FloatArray]], tuple[float, FloatArray]]:
    """That of some gauges and its gradient, as a function of the parameters."""
    terms, drift = field.among(rows), field.model.drift_at(rows)

    def deviance(parameters: Sequence[FloatArray]) -> tuple[float, FloatArray]:
        covariance = np.diag(field.error_variance[rows])
        gradients = [add(own, covariance) for add, own in zip(terms, parameters, strict=True)]
        value, sensitivity = field.model.system(covariance, drift).deviance(field.values[rows])
        return value, np.concatenate([gradient(sensitivity) for gradient in gradients])

    return deviance


def _reweighted(field: RandomField) -> RandomField:
    """Student's t is a normal with its own variance at each gauge. Update those (variational Bayes)."""
    inflation, nuggets = field.inflation.copy(), field.nugget_variance()
    for rows, core in field.model.layout.neighbourhoods.each:
        ordinary, factors = nuggets[rows], field.inflation[rows]
        covariance, drift = field.covariance(rows), field.model.drift_at(rows)
        others = covariance.diagonal() - factors * ordinary
        for _ in range(_REWEIGHTINGS):
            own = factors * ordinary
            np.fill_diagonal(covariance, others + own)
            system = field.model.system(covariance, drift)
            residuals = system.weighted_residuals(field.values[rows])
            expected = (own * residuals) ** 2 + own - own**2 * system.precision_diagonal()
            factors = (_DEGREES_OF_FREEDOM + expected / ordinary) / (_DEGREES_OF_FREEDOM + 1)
        inflation[rows[core]] = factors[core]
    return replace(field, inflation=inflation)
