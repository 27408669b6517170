"""The kriging equations."""

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from regional._types import FloatArray

_JITTER = 1e-10


class System:
    """The equations of some gauges, for a covariance that includes their errors.

    `restraint` is the precision of a prior about zero on all coefficients of the drift but the constant.
    """

    def __init__(self, covariance: FloatArray, drift: FloatArray, restraint: float = 0.0) -> None:
        # Exact values on one catchment would be singular. A trace of error makes them share their weight.
        matrix = covariance.copy()
        np.fill_diagonal(matrix, (1 + _JITTER) * matrix.diagonal())
        factor = cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        self._log_determinant = 2 * np.log(factor.diagonal()).sum()
        self._whitening = dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._drift, white = drift, self._whitening @ drift
        prior = restraint * np.diag(np.arange(drift.shape[1]) > 0)
        self._drift_covariance = np.linalg.inv(white.T @ white + prior)
        self._solved_drift = white.T @ self._whitening
        self._drift_weights = self._drift_covariance @ self._solved_drift

    def precision(self) -> FloatArray:
        """The inverse covariance of what the drift cannot explain."""
        inverse: FloatArray = self._whitening.T @ self._whitening
        inverse -= self._solved_drift.T @ self._drift_weights
        return inverse

    def coefficients(self, values: FloatArray) -> FloatArray:
        """The drift by generalised least squares."""
        return self._drift_weights @ values

    def deviance(self, values: FloatArray) -> tuple[float, FloatArray]:
        """Minus twice the restricted log-likelihood less a constant, and its derivative by the covariance."""
        precision = self.precision()
        residual = precision @ values
        determinants = self._log_determinant - np.linalg.slogdet(self._drift_covariance)[1]
        precision -= np.outer(residual, residual)
        return float(determinants + values @ residual), precision

    def solve(self, cross: FloatArray, own: FloatArray, drift: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The weights of the gauges for each target, and the variance of its estimate's error."""
        whitened = cross @ self._whitening.T
        weights = whitened @ self._whitening
        unmet = drift - weights @ self._drift
        weights += unmet @ self._drift_weights
        of_drift = (unmet @ self._drift_covariance * unmet).sum(axis=1)
        return weights, np.maximum(own - np.einsum("tg,tg->t", whitened, whitened) + of_drift, 0)

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        """For each gauge the weights of the others, and the variance of its value about their estimate."""
        precision = self.precision()
        diagonal = precision.diagonal()
        return np.eye(len(diagonal)) - precision / diagonal[:, None], 1 / diagonal
