"""Ordinary, weighted and generalized least squares, after Stedinger and Tasker.

The error of a gauge is the model's error plus the sampling error of its own estimate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dtrtri

from regional._types import FloatArray, IntArray

_STEPS = 30
_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Covariance:
    """Each gauge's variance, and the covariances `within` each of the `districts`, with a diagonal of zero.

    Errors in different districts are independent. Without districts, all are.
    """

    variances: FloatArray
    districts: Sequence[IntArray] = ()
    within: Sequence[FloatArray] = ()

    @classmethod
    def of(
        cls, variances: FloatArray, districts: Sequence[IntArray], correlations: Sequence[FloatArray]
    ) -> "Covariance":
        """From a matrix of correlations for each district."""
        within = []
        for rows, correlation in zip(districts, correlations, strict=True):
            deviations = np.sqrt(variances[rows])
            within.append(correlation * deviations * deviations[:, None])
            np.fill_diagonal(within[-1], 0)
        return cls(variances, districts, within)

    def plus(self, other: "Covariance", factor: float = 1.0) -> "Covariance":
        """This one plus a multiple of another. If both have districts, these must be the same."""
        variances = self.variances + factor * other.variances
        if not other.districts:
            return replace(self, variances=variances)
        within = [factor * matrix for matrix in other.within]
        for total, own in zip(within, self.within, strict=False):
            total += own
        return Covariance(variances, other.districts, within)

    def variance_of(self, weights: FloatArray) -> float:
        """The variance of a weighted sum of the errors."""
        pairs = zip(self.districts, self.within, strict=True)
        shared = sum(weights[rows] @ matrix @ weights[rows] for rows, matrix in pairs)
        return float(weights**2 @ self.variances + shared)


class Factorised:
    """A covariance Λ = L Lᵀ, ready to be solved with."""

    def __init__(self, covariance: Covariance) -> None:
        self._variances, self._factors = covariance.variances, []
        for rows, within in zip(covariance.districts, covariance.within, strict=True):
            matrix = within.copy()
            np.fill_diagonal(matrix, covariance.variances[rows])
            self._factors.append((rows, cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)))

    def solve(self, values: FloatArray) -> FloatArray:
        """Λ⁻¹ values."""
        if not self._factors:
            return (values.T / self._variances).T
        return self._by_district(values, lambda root, own: cho_solve((root, True), own, check_finite=False))

    def whiten(self, values: FloatArray) -> FloatArray:
        """L⁻¹ values."""
        if not self._factors:
            return (values.T / np.sqrt(self._variances)).T
        return self._by_district(values, lambda root, own: solve_triangular(root, own, lower=True))

    def inverse_diagonal(self) -> FloatArray:
        """The diagonal of Λ⁻¹."""
        diagonal = 1 / self._variances
        for rows, root in self._factors:
            inverse = dtrtri(root, lower=1)[0]
            diagonal[rows] = np.einsum("ij,ij->j", inverse, inverse)
        return diagonal

    def _by_district(
        self, values: FloatArray, function: Callable[[FloatArray, FloatArray], FloatArray]
    ) -> FloatArray:
        found = np.empty(values.shape)
        for rows, root in self._factors:
            found[rows] = function(root, values[rows])
        return found


@dataclass(frozen=True, eq=False)
class Solution:
    """One fitted equation. With Λ for the covariance of the errors, `whitened` is Λ⁻¹ X.

    `deleted_residuals` are each gauge's residual from the equation of the others, given their errors, and
    `deleted_precision` is one over their variance.
    """

    coefficients: FloatArray
    covariance: FloatArray
    model_variance: float
    residuals: FloatArray
    leverage: FloatArray
    whitened: FloatArray
    deleted_residuals: FloatArray
    deleted_precision: FloatArray

    @property
    def shifts(self) -> FloatArray:
        """How the coefficients change without each gauge, one row a gauge."""
        return -(self.whitened @ self.covariance) * self.deleted_residuals[:, None]

    @property
    def standardised_residuals(self) -> FloatArray:
        """The residuals in units of their standard deviation."""
        return self.deleted_residuals * np.sqrt(self.deleted_precision)

    @property
    def cooks_distance(self) -> FloatArray:
        """How far each gauge moves the coefficients, in units of their confidence region."""
        pull = ((self.whitened @ self.covariance) * self.whitened).sum(axis=1)
        return pull * self.deleted_residuals**2 / len(self.coefficients)


def ordinary(matrix: FloatArray, response: FloatArray, sampling_variance: FloatArray) -> Solution:
    """Equal weights. The model's variance is the residual variance less the mean sampling variance."""
    total = _residual_variance(matrix, response)
    least = _least_model_variance(sampling_variance, len(matrix) - matrix.shape[1])
    model = max(total - sampling_variance.mean(), least)
    return _solution(matrix, response, Factorised(Covariance(np.full(len(matrix), total))), model)


def generalized(
    matrix: FloatArray, response: FloatArray, sampling: Covariance, shape: Covariance
) -> Solution:
    """Generalized least squares, which for independent errors are weighted least squares.

    The errors have the covariance `sampling` + `model_variance` × `shape`. The model's variance is found by
    the method of moments: the weighted sum of squares equals the degrees of freedom.
    """
    freedom = len(matrix) - matrix.shape[1]
    least = _least_model_variance(sampling.variances, freedom)
    model = max(_residual_variance(matrix, response) - sampling.variances.mean(), least)
    for _ in range(_STEPS):
        errors, tried = Factorised(sampling.plus(shape, model)), model
        residuals = response - matrix @ _fit(matrix, response, errors)[0]
        weighted = errors.solve(residuals)
        squares = residuals @ weighted
        slope = max(shape.variance_of(weighted), 1e-300)
        # Newton's step on one over the sum of squares, which is nearly linear in the variance.
        model = max(model + squares * (squares / freedom - 1) / slope, least)
        if abs(model - tried) <= _TOLERANCE * tried:
            break
    return _solution(matrix, response, errors, tried)


def _residual_variance(matrix: FloatArray, response: FloatArray) -> float:
    residuals = response - matrix @ _fit(matrix, response, Factorised(Covariance(np.ones(len(matrix)))))[0]
    return max(float(residuals @ residuals) / (len(matrix) - matrix.shape[1]), 1e-20)


def _least_model_variance(sampling_variance: FloatArray, freedom: int) -> float:
    """An estimate of zero only means: below the estimate's own standard error."""
    return max(float(np.median(sampling_variance) * np.sqrt(2 / freedom)), 1e-12)


def _fit(
    matrix: FloatArray, response: FloatArray, errors: Factorised
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The coefficients, their covariance, and Λ⁻¹ X."""
    whitened = errors.solve(matrix)
    information = matrix.T @ whitened
    scale = np.outer(*2 * [1 / np.sqrt(information.diagonal())])
    covariance = np.linalg.inv(information * scale) * scale
    return covariance @ (whitened.T @ response), covariance, whitened


def _solution(
    matrix: FloatArray, response: FloatArray, errors: Factorised, model_variance: float
) -> Solution:
    coefficients, covariance, whitened = _fit(matrix, response, errors)
    residuals, pulls = response - matrix @ coefficients, whitened @ covariance
    inverse = errors.inverse_diagonal()
    precision = np.maximum(inverse - (pulls * whitened).sum(axis=1), 1e-9 * inverse)
    return Solution(
        coefficients,
        covariance,
        model_variance,
        residuals,
        leverage=(pulls * matrix).sum(axis=1),
        whitened=whitened,
        deleted_residuals=errors.solve(residuals) / precision,
        deleted_precision=precision,
    )
