"""The steps from gauges to equations: outliers, terms, the structure of the errors, and the coefficients."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._gauged import GaugedCatchments, typical_weights
from regional.methods._intervals import Intersite, share_of_spread
from regional.methods._many_gauges import districts_of
from regional.methods._neighbours import Neighbours
from regional.methods._regression.design import LOG_AREA, DesignMatrix, Term, TermSelection
from regional.methods._regression.donors import ErrorCorrelation, fit_correlation
from regional.methods._regression.equations import Equations, ScatterByArea
from regional.methods._regression.least_squares import Covariance, generalized, ordinary

LeastSquares = Literal["ordinary", "weighted", "generalized"]

_SCATTER_EXPONENTS = np.linspace(0, 0.4, 9)
# The prior on the exponent keeps a few gauges from deciding it.
_SCATTER_PRIOR_SD = 0.15
_FEWEST_NEIGHBOURS = 8
_FEWEST_FOR_OUTLIERS = 15
_OUTLIER_SDS = 5
_MEDIAN_OF_SQUARED_NORMAL = 0.455
# An outlier makes its neighbours look odd too, until it has lost its weight.
_OUTLIER_ROUNDS = 3


def fit_equations(
    gauged: GaugedCatchments,
    intersite: Intersite,
    *,
    least_squares: LeastSquares,
    terms: Sequence[Term] | None,
    attributes: Sequence[str] | None,
    donors: int,
    correlation: ErrorCorrelation | None,
    peculiarity: FloatArray,
    quietly: bool = False,
) -> Equations:
    """Without `terms` they are selected from `attributes`, and without a `correlation` it is fitted.

    `peculiarity` adds to the variance of each gauge's error.
    """
    gauges, responses, sampling = gauged.catchments, np.log(gauged.floods).T, _sampling_variances(gauged)
    area, centroids, is_given = gauges.area_km2, gauges.centroids_km, correlation is not None
    scatter = ScatterByArea(0.0, float(np.exp(np.log(area).mean())), float(area.max()))
    # All return periods share their terms and the structure of their errors, or the equations would cross.
    weights = typical_weights(gauged.return_periods)
    typical, typical_sampling = weights @ responses, (weights @ np.sqrt(sampling)) ** 2 + peculiarity

    selection = TermSelection(gauges, attributes, quietly=quietly) if terms is None else None
    chosen = tuple(dict.fromkeys([LOG_AREA, *(terms or ())]))
    if selection is not None:
        model = ordinary(_matrix(gauges, chosen), typical, typical_sampling).model_variance
        chosen = selection.best(typical, Covariance(model + typical_sampling * (least_squares != "ordinary")))
    matrix = _matrix(gauges, chosen)
    if least_squares != "ordinary" and not is_given:
        scatter = _likeliest_scatter(scatter, area, matrix, typical, typical_sampling)
    relative, neighbours = scatter(area), Neighbours(centroids)
    shape, noise = Covariance(relative), Covariance(typical_sampling)
    pilot = generalized(matrix, typical, noise, shape)
    if correlation is None:
        variance, count = pilot.model_variance * relative, max(donors, _FEWEST_NEIGHBOURS)
        errors = pilot.residuals / np.sqrt(variance)
        correlation = fit_correlation(gauges, neighbours, errors, typical_sampling / variance, count)
    districts = districts_of(centroids) if least_squares == "generalized" else []
    if districts and donors:
        shape = Covariance.of(relative, districts, [correlation.among(centroids[rows]) for rows in districts])
    if districts and selection is not None:
        chosen = selection.best(typical, noise.plus(shape, pilot.model_variance))

    design = DesignMatrix.over(gauges, chosen, quietly=quietly)
    matrix = design.rows(gauges).matrix
    if least_squares == "ordinary":
        solutions = [ordinary(matrix, *quantity) for quantity in zip(responses, sampling, strict=True)]
    else:
        covariances = _sampling_covariances(sampling, gauged.return_periods, intersite, districts)
        solutions = [
            generalized(matrix, response, covariance.plus(Covariance(peculiarity)), shape)
            for response, covariance in zip(responses, covariances, strict=True)
        ]
    return Equations(
        gauges=gauges,
        neighbours=neighbours,
        design=design,
        matrix=matrix,
        solutions=tuple(solutions),
        scatter=scatter,
        donor_count=donors,
        correlation=correlation,
        sampling_variance=sampling,
        peculiarity=peculiarity,
        trusts_donors=is_given,
        districts=len(districts),
    )


def _matrix(gauges: Catchments, terms: tuple[Term, ...]) -> FloatArray:
    return DesignMatrix.over(gauges, terms, quietly=True).rows(gauges).matrix


def _sampling_variances(gauged: GaugedCatchments) -> FloatArray:
    """The gauges' variances, one row a quantity, without the part that follows their growth factors.

    A record that happens to lack a large flood gives both a low HQ100 and a low variance. Weights from the
    raw variances would favour such records, and every estimate would come out too low.
    """
    growth = np.log(gauged.floods / gauged.floods[:, :1])
    growth -= growth.mean(axis=0)
    variance = np.maximum(gauged.log_variance, 1e-12)
    per_year = np.log(variance * np.maximum(gauged.record_years, 1)[:, None])
    slope = (growth * per_year).sum(axis=0) / np.maximum((growth**2).sum(axis=0), 1e-12)
    freed = variance * np.exp(-slope * growth)
    return (freed * variance.mean(axis=0) / freed.mean(axis=0)).T


def _likeliest_scatter(
    even: ScatterByArea, area: FloatArray, matrix: FloatArray, response: FloatArray, sampling: FloatArray
) -> ScatterByArea:
    def surprise(scatter: ScatterByArea) -> float:
        fit = generalized(matrix, response, Covariance(sampling), Covariance(scatter(area)))
        variance = sampling + fit.model_variance * scatter(area)
        prior = (scatter.exponent / _SCATTER_PRIOR_SD) ** 2
        return float((np.log(variance) + fit.residuals**2 / variance).sum() + prior)

    return min((replace(even, exponent=float(exponent)) for exponent in _SCATTER_EXPONENTS), key=surprise)


def _sampling_covariances(
    sampling: FloatArray, return_periods: tuple[float, ...], intersite: Intersite, districts: list[IntArray]
) -> Iterator[Covariance]:
    """The covariance of the gauges' sampling errors, for each quantity."""
    parts = [intersite.among(rows) for rows in districts]
    for variances, share in zip(sampling, share_of_spread(return_periods), strict=True):
        correlations = [(1 - share) * means + share * spreads for means, spreads in parts]
        yield Covariance.of(variances, districts, correlations)


def peculiarity_of(
    gauged: GaugedCatchments,
    intersite: Intersite,
    *,
    terms: Sequence[Term] | None,
    attributes: Sequence[str] | None,
    donors: int,
) -> FloatArray:
    """For each gauge, the part of its squared miss in ln MHQ that lies beyond five robust standard errors.

    As an added variance it takes weight from gross outliers gradually, and none from the other gauges.
    """
    peculiarity = np.zeros(len(gauged))
    if len(gauged) < _FEWEST_FOR_OUTLIERS:
        return peculiarity
    means = replace(
        gauged, return_periods=(), floods=gauged.floods[:, :1], log_variance=gauged.log_variance[:, :1]
    )
    equations = fit_equations(
        means,
        intersite,
        least_squares="weighted",
        terms=terms,
        attributes=attributes,
        donors=donors,
        correlation=None,
        peculiarity=peculiarity,
        quietly=True,
    )
    for _ in range(_OUTLIER_ROUNDS):
        hidden = replace(equations, peculiarity=peculiarity).leave_one_out()
        squares = (hidden.values - np.log(means.floods))[:, 0] ** 2
        variance = (hidden.variance + means.log_variance)[:, 0]
        variance = variance * np.median(squares / variance) / _MEDIAN_OF_SQUARED_NORMAL
        peculiarity = np.maximum(
            squares - _OUTLIER_SDS**2 * np.maximum(variance, means.log_variance[:, 0]), 0
        )
        if not peculiarity.any():
            break
    return peculiarity
