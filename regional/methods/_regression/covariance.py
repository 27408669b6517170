"""The covariance of the gauges' errors, held as one matrix for each district of gauges."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.linalg.lapack import dtrtri

from regional._types import FloatArray, IntArray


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
