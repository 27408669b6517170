"""The parameters of a field, by restricted likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from regional._types import FloatArray, IntArray
from regional.methods._kriging.field import Field

_PRIOR_WIDTHS = 5
_DEGREES_OF_FREEDOM = 6
_ROUNDS = 2
_REWEIGHTINGS = 4


def fitted(field: Field) -> Field:
    """The field with the most probable parameters, searched from its present ones.

    Where the gauges come in several blocks, the likelihood is the product of theirs.
    """
    terms = [*field.model.terms, field.model.nugget]
    mean = np.concatenate([term.prior_mean for term in terms])
    sd = np.concatenate([term.prior_sd for term in terms])
    ends = np.cumsum([len(own) for own in field.parameters])[:-1]
    blocks = [_deviance(field, rows) for rows in field.model.gauging.neighbourhoods.blocks]

    def cost(scores: FloatArray) -> tuple[float, FloatArray]:
        parameters = np.split(mean + sd * scores, ends)
        deviances, slopes = zip(*(block(parameters) for block in blocks), strict=True)
        # Scaled to one block, so that the same tolerances serve any number of gauges.
        value, slope = (sum(deviances) + scores @ scores) / 2, sd * sum(slopes) / 2 + scores
        return float(value) / len(blocks), slope / len(blocks)

    start = (np.concatenate(field.parameters) - mean) / sd
    bounds = [(-_PRIOR_WIDTHS, _PRIOR_WIDTHS)] * len(mean)
    options = {"gtol": 0.02, "ftol": 1e-8, "maxiter": 200, "maxcor": 30}
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return replace(field, parameters=np.split(mean + sd * best, ends))


def fitted_with_heavy_tails(field: Field) -> Field:
    """The nugget follows Student's t: a gauge far off the others keeps its value, and hardly moves them."""
    # Outliers are set aside before the first fit, which would otherwise bend a smooth term to meet them.
    for _ in range(_ROUNDS):
        field = fitted(_reweighted(field))
    return _reweighted(field)


def _deviance(field: Field, rows: IntArray) -> Callable[[Sequence[FloatArray]], tuple[float, FloatArray]]:
    """That of some gauges and its gradient, as a function of the parameters."""
    gauges = field.gauges.take(rows)
    terms, drift = [term.among(gauges) for term in field.terms_at(rows)], field.model.drift(gauges)

    def deviance(parameters: Sequence[FloatArray]) -> tuple[float, FloatArray]:
        covariance, gradients = np.diag(field.error_variance[rows]), []
        for term, own in zip(terms, parameters, strict=True):
            matrix, gradient = term(own)
            covariance += matrix
            gradients.append(gradient)
        value, sensitivity = field.model.system(covariance, drift).deviance(field.values[rows])
        return value, np.concatenate([gradient(sensitivity) for gradient in gradients])

    return deviance


def _reweighted(field: Field) -> Field:
    """Student's t is a normal with its own variance at each gauge. Update those (variational Bayes)."""
    inflation, nuggets = field.inflation.copy(), field.nugget_variance()
    for rows, core in field.model.gauging.neighbourhoods.each:
        ordinary, factors = nuggets[rows], field.inflation[rows]
        others = field.covariance(rows) - np.diag(factors * ordinary)
        drift = field.model.drift(field.gauges.take(rows))
        for _ in range(_REWEIGHTINGS):
            own = factors * ordinary
            precision = field.model.system(others + np.diag(own), drift).precision()
            expected = (own * (precision @ field.values[rows])) ** 2 + own - own**2 * precision.diagonal()
            factors = (_DEGREES_OF_FREEDOM + expected / ordinary) / (_DEGREES_OF_FREEDOM + 1)
        inflation[rows[core]] = factors[core]
    return replace(field, inflation=inflation)
