"""Fitted equations as text and tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtr

from regional._errors import some_of
from regional._types import BoolArray
from regional.catchments import Catchments
from regional.methods._regression.equations import Equations
from regional.methods._regression.least_squares import Solution

_OUTLYING_RESIDUAL = 3


def describe(equations: Equations, quantities: Sequence[str], least_squares: str) -> str:
    """The equations with enough digits to be used by hand."""
    design, scatter = equations.design, equations.scatter
    lines = [f"Regression on {len(equations.gauges)} gauges by {least_squares} least squares, in m3/s:"]
    for quantity, solution in zip(quantities, equations.solutions, strict=True):
        constant, *slopes = solution.coefficients
        parts = (
            f" {'-' if slope < 0 else '+'} {abs(slope):.5g} * {term}".replace(" * 1/", " / ")
            for slope, term in zip(slopes, design.terms, strict=True)
        )
        error = np.sqrt(solution.model_variance)
        lines.append(f"  ln {quantity} = {constant:.5g}{''.join(parts)}   (model error {error:.2f})")
    if scatter.exponent:
        scaling = f"(area_km2/{scatter.typical_km2:.0f})^-{scatter.exponent / 2:.3g}"
        lines.append(f"The model error, a standard deviation of the logarithm, scales as {scaling}.")
    ranges = {
        term.attribute: f"{term.attribute} {lowest:.6g} to {highest:.6g}"
        for term, lowest, highest in zip(design.terms, design.lowest, design.highest, strict=True)
    }
    capping = " Beyond it, attributes other than the area count as its nearer end." * (len(ranges) > 1)
    lines.append(f"Gauged range: {', '.join(ranges.values())}.{capping}")
    if equations.donor_count and np.isfinite(equations.gauges.centroids_km).any():
        lines.append(
            f"Donors: the nearest {min(equations.donor_count, len(equations.gauges))}, with errors "
            f"correlated as {equations.correlation} at a centroid distance of d km."
        )
    if equations.districts > 1:
        lines.append(
            f"For so many gauges, the coefficients are fitted with errors that are correlated only within "
            f"each of {equations.districts} districts."
        )
    first = equations.solutions[0]
    worst = np.argsort(-np.abs(first.standardised_residuals))
    if (outlying := worst[(_is_outlying(first) & (equations.peculiarity == 0))[worst]]).size:
        lines.append(f"Gauges far from the equation: {some_of(equations.gauges.ids[outlying])}.")
    if (peculiar := np.flatnonzero(equations.peculiarity)).size:
        named = some_of(equations.gauges.ids[peculiar[np.argsort(-equations.peculiarity[peculiar])]], 30)
        lines.append(f"Gross outliers, which count little except for themselves: {named}.")
    return "\n".join(lines)


def coefficients(equations: Equations, quantities: Sequence[str]) -> pd.DataFrame:
    """A row for each quantity and term."""
    frames = []
    for quantity, solution in zip(quantities, equations.solutions, strict=True):
        error = np.sqrt(solution.covariance.diagonal())
        columns = {
            "quantity": quantity,
            "term": ["constant", *map(str, equations.design.terms)],
            "coefficient": solution.coefficients,
            "standard_error": error,
            "p_value": 2 * stdtr(equations.degrees_of_freedom, -np.abs(solution.coefficients / error)),
            "variance_inflation": [np.nan, *equations.design.variance_inflation],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def diagnostics(equations: Equations, quantities: Sequence[str]) -> pd.DataFrame:
    """A row for each quantity and gauge. The limits are the usual 2 p / n and 4 / n."""
    gauges = equations.gauges
    matrix = equations.matrix
    frames = []
    for quantity, solution in zip(quantities, equations.solutions, strict=True):
        modelled = matrix @ solution.coefficients
        columns = {
            "quantity": quantity,
            "gauge_id": gauges.ids,
            "local_m3s": np.exp(modelled + solution.residuals),
            "equation_m3s": np.exp(modelled),
            "log_residual": solution.residuals,
            "standardised_residual": solution.standardised_residuals,
            "leverage": solution.leverage,
            "cooks_distance": solution.cooks_distance,
            "added_variance": equations.peculiarity,
            "outlying": _is_outlying(solution) | (equations.peculiarity > 0),
            "high_leverage": solution.leverage > 2 * matrix.shape[1] / len(gauges),
            "influential": solution.cooks_distance > 4 / len(gauges),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def donors(equations: Equations, quantities: Sequence[str], catchments: Catchments) -> pd.DataFrame:
    """A row for each quantity, catchment and donor."""
    found, weights, _ = equations.donors(catchments)
    target, rank = np.nonzero(np.isfinite(found.distance_km))
    gauge, matrix = found.rows[target, rank], equations.design.rows(catchments).matrix
    frames = []
    for quantity, solution, weight in zip(quantities, equations.solutions, weights, strict=True):
        columns = {
            "quantity": quantity,
            "target_id": catchments.ids[target],
            "equation_m3s": np.exp(matrix @ solution.coefficients)[target],
            "gauge_id": equations.gauges.ids[gauge],
            "distance_km": found.distance_km[target, rank],
            "local_over_equation": np.exp(solution.residuals[gauge]),
            "weight": weight[target, rank],
            "factor": np.exp(weight[target, rank] * solution.residuals[gauge]),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _is_outlying(solution: Solution) -> BoolArray:
    return np.abs(solution.standardised_residuals) > _OUTLYING_RESIDUAL
