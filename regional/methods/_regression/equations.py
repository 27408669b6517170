"""The fitted equations of a region: their estimates, and their account in text and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from regional._errors import some_of
from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments
from regional.methods._neighbours import Neighbours
from regional.methods._regression.design import DesignMatrix
from regional.methods._regression.donors import Donors, ErrorCorrelation
from regional.methods._regression.least_squares import Solution

_NEAR_OUTLIER = 0.25
_OUTLYING_RESIDUAL = 3


@dataclass(frozen=True)
class ScatterByArea:
    """The model's variance falls as (A / typical area)^−exponent, up to the largest gauged area."""

    exponent: float
    typical_km2: float
    largest_km2: float

    def __call__(self, area_km2: FloatArray) -> FloatArray:
        return (np.minimum(area_km2, self.largest_km2) / self.typical_km2) ** -self.exponent


@dataclass(frozen=True, eq=False)
class LogEstimates:
    """Logarithms of floods and the variances of their errors: one row a catchment, one column a quantity.

    `sampling_variance` is the part of the variance that comes from the donors' short records.
    """

    values: FloatArray
    variance: FloatArray
    sampling_variance: FloatArray
    flags: dict[str, BoolArray]


@dataclass(frozen=True, eq=False)
class Equations:
    """One solution for each quantity, all in the same terms.

    `sampling_variance` is that of the gauges' own values, one row a quantity. With `trusts_donors` the
    donors' weights ignore it, as in the Flood Estimation Handbook. `peculiarity` is the variance of an
    error that is a gauge's alone, and zero at all but gross outliers. `matrix` holds the gauges' terms, and
    `districts` counts those within which the fit took errors as correlated.
    """

    gauges: Catchments
    neighbours: Neighbours
    design: DesignMatrix
    matrix: FloatArray
    solutions: tuple[Solution, ...]
    scatter: ScatterByArea
    donor_count: int
    correlation: ErrorCorrelation
    sampling_variance: FloatArray
    peculiarity: FloatArray
    trusts_donors: bool
    districts: int

    @property
    def degrees_of_freedom(self) -> int:
        """The gauges less the coefficients."""
        return len(self.gauges) - len(self.design.terms) - 1

    def donors(
        self, catchments: Catchments, *, hide_own: bool = False
    ) -> tuple[Donors, FloatArray, FloatArray]:
        """The donors, the exponents of their ratios observed / modelled, and the variance that is left."""
        donors = Donors.nearest(self.gauges, self.neighbours, catchments, self.donor_count, hide_own=hide_own)
        own, theirs = self.scatter(catchments.area_km2), self.scatter(self.gauges.area_km2)
        model = np.outer([solution.model_variance for solution in self.solutions], theirs)
        noise = self.sampling_variance / model * (not self.trusts_donors)
        weights, left = donors.weights(self.correlation, noise, self.peculiarity / model)
        weights *= np.sqrt(own[:, None] / theirs[donors.rows])
        return donors, weights, left * own

    def estimate(self, catchments: Catchments, *, hide_own: bool = False) -> LogEstimates:
        """The equations' values, adjusted by donors. With `hide_own` the catchments are the gauges."""
        rows = self.design.rows(catchments)
        donors, weights, left = self.donors(catchments, hide_own=hide_own)
        own, theirs = rows.matrix, self.matrix[donors.rows]
        values, variance, sampling = np.empty((3, len(catchments), len(self.solutions)))
        for column, (solution, weight) in enumerate(zip(self.solutions, weights, strict=True)):
            # A donor that resembles the target also cancels the error of the coefficients.
            contrast = own - (weight[:, None] @ theirs)[:, 0]
            values[:, column] = own @ solution.coefficients + _dot(weight, solution.residuals[donors.rows])
            spread = contrast @ solution.covariance
            variance[:, column] = solution.model_variance * left[column] + _dot(spread, contrast)
            if hide_own:
                values[:, column] += _dot(contrast, solution.shifts)
                variance[:, column] += _dot(spread, solution.whitened) ** 2 / solution.deleted_precision
            sampling[:, column] = _dot(weight**2, self.sampling_variance[column][donors.rows])
        if self.trusts_donors:
            variance += sampling
        variance += np.column_stack([rows.guessing_variance(s.coefficients) for s in self.solutions])
        flags = {
            "attribute_guessed": rows.guessed,
            "attribute_capped": rows.capped,
            "near_outlier": np.any(
                (donors.nearness > _NEAR_OUTLIER) & (self.peculiarity > 0)[donors.rows], axis=1
            ),
        }
        return LogEstimates(values, variance, sampling, flags)

    def leave_one_out(self) -> LogEstimates:
        """Each gauge from the coefficients and donors of the others. The terms and variances are kept."""
        return self.estimate(self.gauges, hide_own=True)

    def describe(self, quantities: Sequence[str], least_squares: str) -> str:
        """The equations with enough digits to be used by hand."""
        design, scatter = self.design, self.scatter
        lines = [f"Regression on {len(self.gauges)} gauges by {least_squares} least squares, in m3/s:"]
        for quantity, solution in zip(quantities, self.solutions, strict=True):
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
        if self.donor_count and np.isfinite(self.gauges.centroids_km).any():
            lines.append(
                f"Donors: the nearest {min(self.donor_count, len(self.gauges))}, with errors "
                f"correlated as {self.correlation} at a centroid distance of d km."
            )
        if self.districts > 1:
            lines.append(
                "For so many gauges, the coefficients are fitted with errors that are correlated only within "
                f"each of {self.districts} districts."
            )
        first = self.solutions[0]
        worst = np.argsort(-np.abs(first.standardised_residuals))
        if (outlying := worst[(_is_outlying(first) & (self.peculiarity == 0))[worst]]).size:
            lines.append(f"Gauges far from the equation: {some_of(self.gauges.ids[outlying])}.")
        if (peculiar := np.flatnonzero(self.peculiarity)).size:
            named = some_of(self.gauges.ids[peculiar[np.argsort(-self.peculiarity[peculiar])]], 30)
            lines.append(f"Gross outliers, which count little except for themselves: {named}.")
        return "\n".join(lines)

    def coefficient_table(self, quantities: Sequence[str]) -> pd.DataFrame:
        """A row for each quantity and term."""
        frames = []
        for quantity, solution in zip(quantities, self.solutions, strict=True):
            error = np.sqrt(solution.covariance.diagonal())
            columns = {
                "quantity": quantity,
                "term": ["constant", *map(str, self.design.terms)],
                "coefficient": solution.coefficients,
                "standard_error": error,
                "p_value": 2 * stdtr(self.degrees_of_freedom, -np.abs(solution.coefficients / error)),
                "variance_inflation": [np.nan, *self.design.variance_inflation],
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def diagnostic_table(self, quantities: Sequence[str]) -> pd.DataFrame:
        """A row for each quantity and gauge. The limits are the usual 2 p / n and 4 / n."""
        gauges, matrix = self.gauges, self.matrix
        frames = []
        for quantity, solution in zip(quantities, self.solutions, strict=True):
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
                "added_variance": self.peculiarity,
                "outlying": _is_outlying(solution) | (self.peculiarity > 0),
                "high_leverage": solution.leverage > 2 * matrix.shape[1] / len(gauges),
                "influential": solution.cooks_distance > 4 / len(gauges),
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def donor_table(self, quantities: Sequence[str], catchments: Catchments) -> pd.DataFrame:
        """A row for each quantity, catchment and donor."""
        found, weights, _ = self.donors(catchments)
        target, rank = np.nonzero(np.isfinite(found.distance_km))
        gauge, matrix = found.rows[target, rank], self.design.rows(catchments).matrix
        frames = []
        for quantity, solution, weight in zip(quantities, self.solutions, weights, strict=True):
            columns = {
                "quantity": quantity,
                "target_id": catchments.ids[target],
                "equation_m3s": np.exp(matrix @ solution.coefficients)[target],
                "gauge_id": self.gauges.ids[gauge],
                "distance_km": found.distance_km[target, rank],
                "local_over_equation": np.exp(solution.residuals[gauge]),
                "weight": weight[target, rank],
                "factor": np.exp(weight[target, rank] * solution.residuals[gauge]),
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("ij,ij->i", first, second)


def _is_outlying(solution: Solution) -> BoolArray:
    return np.abs(solution.standardised_residuals) > _OUTLYING_RESIDUAL
