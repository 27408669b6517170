import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from regional.methods._regression.least_squares import Covariance, generalized, ordinary

RNG = np.random.default_rng(0)
COUNT = 40
MATRIX = np.column_stack([np.ones(COUNT), RNG.normal(size=(COUNT, 2))])
VARIANCES = RNG.uniform(0.01, 0.2, COUNT)
SAMPLING = np.sqrt(np.outer(VARIANCES, VARIANCES)) * 0.6 ** np.abs(np.subtract.outer(*2 * [range(COUNT)]))
RESPONSE = MATRIX @ [1, 2, -1] + RNG.multivariate_normal(np.zeros(COUNT), SAMPLING + 0.2 * np.eye(COUNT))


def in_districts(matrix, districts):
    """The covariance as the fit takes it, and as a full matrix without what lies between the districts."""
    deviations, full = np.sqrt(matrix.diagonal()), np.diag(matrix.diagonal())
    correlation = matrix / np.outer(deviations, deviations)
    for rows in districts:
        full[np.ix_(rows, rows)] = matrix[np.ix_(rows, rows)]
    return Covariance.of(matrix.diagonal(), districts, [correlation[np.ix_(r, r)] for r in districts]), full


CORRELATED, EVEN = in_districts(SAMPLING, [np.arange(COUNT)])[0], Covariance(np.ones(COUNT))


def whitened_fit(matrix, response, covariance):
    root = np.linalg.inv(np.linalg.cholesky(covariance))
    coefficients, (squares,), *_ = np.linalg.lstsq(root @ matrix, root @ response)
    return coefficients, squares


def test_ordinary_matches_scipy_and_the_textbook_diagnostics():
    line, solution = stats.linregress(MATRIX[:, 1], RESPONSE), ordinary(MATRIX[:, :2], RESPONSE, VARIANCES)
    assert_allclose(solution.coefficients, [line.intercept, line.slope])
    assert_allclose(np.sqrt(solution.covariance.diagonal()), [line.intercept_stderr, line.stderr])
    offsets = MATRIX[:, 1] - MATRIX[:, 1].mean()
    leverage = 1 / COUNT + offsets**2 / (offsets**2).sum()
    residuals = RESPONSE - line.intercept - line.slope * MATRIX[:, 1]
    standardised = residuals / np.sqrt((residuals**2).sum() / (COUNT - 2) * (1 - leverage))
    assert_allclose(solution.leverage, leverage)
    assert_allclose(solution.standardised_residuals, standardised)
    assert_allclose(solution.cooks_distance, standardised**2 * leverage / (2 * (1 - leverage)))


@pytest.mark.parametrize("districts", [[], [np.arange(COUNT)], np.split(RNG.permutation(COUNT), [15])])
def test_generalized_solves_the_moment_equation_and_drops_gauges_exactly(districts):
    sampling, full_sampling = in_districts(SAMPLING, districts)
    shape, full_shape = in_districts(0.3 + np.eye(COUNT), districts)
    solution = generalized(MATRIX, RESPONSE, sampling, shape)
    covariance = full_sampling + solution.model_variance * full_shape
    coefficients, squares = whitened_fit(MATRIX, RESPONSE, covariance)
    assert_allclose(solution.coefficients, coefficients)
    assert squares == pytest.approx(COUNT - 3, rel=2e-3)
    assert solution.leverage.sum() == pytest.approx(3)
    for row in range(COUNT):
        kept = np.arange(COUNT) != row
        without, _ = whitened_fit(MATRIX[kept], RESPONSE[kept], covariance[kept][:, kept])
        assert_allclose(solution.coefficients + solution.shifts[row], without)


def test_model_variance_is_recovered_beside_correlated_sampling_errors():
    errors = np.random.default_rng(1).multivariate_normal(
        np.zeros(COUNT), SAMPLING + 0.2 * np.eye(COUNT), 300
    )
    found = [generalized(MATRIX, error, CORRELATED, EVEN).model_variance for error in errors]
    assert np.mean(found) == pytest.approx(0.2, rel=0.06)


def test_a_perfect_fit_still_has_a_model_error():
    assert generalized(MATRIX, MATRIX @ [1, 2, 3], CORRELATED, EVEN).model_variance > 0.01
