"""The fitted equations of a region, and the estimates that follow from them."""

from dataclasses import dataclass

import numpy as np

from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments
from regional.methods._neighbours import Neighbours
from regional.methods._regression.design import DesignMatrix
from regional.methods._regression.donors import Donors, ErrorCorrelation
from regional.methods._regression.least_squares import Solution

_NEAR = 0.25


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

    def estimate(self, catchments: Catchments) -> LogEstimates:
        """The equations' values, adjusted by donors."""
        return self._estimate(catchments, hide_own=False)

    def leave_one_out(self) -> LogEstimates:
        """Each gauge from the coefficients and donors of the others. The terms and variances are kept."""
        return self._estimate(self.gauges, hide_own=True)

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

    def _estimate(self, catchments: Catchments, *, hide_own: bool) -> LogEstimates:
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
            "near_outlier": np.any((donors.nearness > _NEAR) & (self.peculiarity > 0)[donors.rows], axis=1),
        }
        return LogEstimates(values, variance, sampling, flags)


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("ij,ij->i", first, second)
