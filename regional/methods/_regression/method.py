"""The method `regression`: its settings, its steps, and the intervals around its equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from regional._errors import InputError, warn
from regional.catchments import Catchments
from regional.methods._estimates import DonorWeights, FloodEstimates
from regional.methods._estimator import RegionalMethod, require_choice
from regional.methods._gauged import GaugedCatchments, with_borrowed_growth
from regional.methods._intervals import Intersite, interval_factor, rising, unseen_width
from regional.methods._regression.design import Term
from regional.methods._regression.donors import FEH_CORRELATION
from regional.methods._regression.equations import LogEstimates
from regional.methods._regression.fitting import LeastSquares, fit_equations, peculiarity_of

DonorCorrelation = Literal["fitted", "feh"]

_USUAL_EXPONENTS = (0.3, 1.2)


@dataclass(kw_only=True, eq=False)
class Regression(RegionalMethod):
    """The logarithm of each flood as a linear function of transformed attributes, adjusted by donor gauges.

    ln(area) is always a term. After `fit`, `attributes_` are those in the equations.

    >>> method = Regression(terms=["log(rain)"]).fit(study.gauged)
    >>> method.coefficients().query("quantity == 'HQ100'")["term"].tolist()
    ['constant', 'ln(area_km2)', 'ln(rain)']
    """

    name: ClassVar[str] = "regression"
    fewest_gauges: ClassVar[int] = 4

    least_squares: LeastSquares = "generalized"
    """`ordinary`, `weighted` or `generalized`, after Stedinger and Tasker."""
    attributes: Sequence[str] | None = None
    """Those to select terms from; by default the catchments' attributes and some of the terrain."""
    terms: Sequence[str] | None = None
    """A fixed equation, as in `["log(rain)", "slope"]`. By default the terms are selected."""
    donors: int = 12
    """The number of nearby gauges whose residuals adjust an estimate."""
    donor_correlation: DonorCorrelation = "fitted"
    """`fitted`, or `feh` for the constants of the British Flood Estimation Handbook."""
    robust: bool = True
    """Whether gross outliers count only for their own floods. Not with `ordinary` or `feh`."""

    def leave_one_out(self) -> FloodEstimates:
        """Each gauge from the coefficients and donors of the others. The terms and variances are kept."""
        self._require_fit()
        return self._with_intervals(self.gauged_.catchments, self._hidden)

    def describe(self) -> str:
        """The equations, their errors and their range."""
        self._require_fit()
        return self._describe(self._quantities)

    def coefficients(self) -> pd.DataFrame:
        """A row for each quantity and term: coefficient, standard error, p-value and variance inflation."""
        self._require_fit()
        return self._equations.coefficient_table(self._quantities)

    def diagnostics(self) -> pd.DataFrame:
        """A row for each quantity and gauge: residual, leverage and Cook's distance."""
        self._require_fit()
        return self._equations.diagnostic_table(self._quantities)

    def donors_of(self, catchments: Catchments) -> pd.DataFrame:
        """A row for each quantity, catchment and donor. The estimate is the equation's times `factor`.

        Args:
            catchments: Those whose estimates are to be explained.
        """
        self._require_fit()
        return self._equations.donor_table(self._quantities, catchments)

    @property
    def _quantities(self) -> list[str]:
        return ["MHQ", *(f"HQ{period:g}" for period in self.gauged_.return_periods)]

    def _describe(self, quantities: Sequence[str]) -> str:
        equations = self._equations.describe(quantities, self.least_squares)
        return "\n".join([equations, *self._intersite.describe()])

    def _donor_weights(self, catchments: Catchments, count: int) -> DonorWeights:
        return self._residual_weights(catchments).heaviest(count)

    def _residual_weights(self, catchments: Catchments) -> DonorWeights:
        """The weights of the gauges' residuals in HQ100, or in MHQ where that is all there is."""
        donors, weights, _ = self._equations.donors(catchments)
        column = self.gauged_.column_of(100) if 100 in self.gauged_.return_periods else 0
        return DonorWeights.of(donors.rows, weights[column])

    def _fit(self, gauged: GaugedCatchments) -> None:
        self._check_settings()
        terms = None if self.terms is None else [Term.parse(text) for text in self.terms]
        peculiarity = np.zeros(len(gauged))
        self._intersite = intersite = Intersite(gauged.maxima, gauged.catchments.centroids_km)
        if self.robust and self.least_squares != "ordinary" and self.donor_correlation == "fitted":
            peculiarity = peculiarity_of(
                gauged, intersite, terms=terms, attributes=self.attributes, donors=self.donors
            )
        self._equations = fit_equations(
            with_borrowed_growth(gauged),
            intersite,
            least_squares=self.least_squares,
            terms=terms,
            attributes=self.attributes,
            donors=self.donors,
            correlation=FEH_CORRELATION if self.donor_correlation == "feh" else None,
            peculiarity=peculiarity,
        )
        self.attributes_ = [term.attribute for term in self._equations.design.terms]
        self._warn_of_odd_exponent()
        self._hidden = self._equations.leave_one_out()
        misses = self._hidden.values - np.log(gauged.floods)
        self._factor = interval_factor(
            misses, self._hidden.variance, gauged, self.confidence, self._equations.degrees_of_freedom
        )
        self._unseen = unseen_width(gauged, intersite, self.confidence) * (self.donors > 0)

    def _predict(self, catchments: Catchments) -> FloodEstimates:
        return self._with_intervals(catchments, self._equations.estimate(catchments))

    def _settings_without(self, attributes: frozenset[str]) -> Self:
        terms = self.terms and [text for text in self.terms if Term.parse(text).attribute not in attributes]
        offered = self.attributes and [name for name in self.attributes if name not in attributes]
        return replace(self, terms=terms, attributes=offered)

    def _check_settings(self) -> None:
        require_choice("least squares", self.least_squares, LeastSquares)
        require_choice("donor correlation", self.donor_correlation, DonorCorrelation)
        for name, given in (("terms", self.terms), ("attributes", self.attributes)):
            if isinstance(given, str):
                raise InputError(f"the regression's {name} are one text", f"Give a list, as in [{given!r}].")
        if self.donors < 0:
            raise InputError(f"the regression cannot use {self.donors} donors", "Give 0 or more.")
        if self.terms is not None and self.attributes is not None:
            raise InputError("the regression has both terms and attributes to select from", "Give only one.")

    def _warn_of_odd_exponent(self) -> None:
        exponent = self._equations.solutions[0].coefficients[1]
        if not _USUAL_EXPONENTS[0] < exponent < _USUAL_EXPONENTS[1]:
            warn(
                f"the regression has floods grow as area^{exponent:.2f}, which is implausible, so it cannot "
                "be trusted for other areas than the gauges'",
                "Add gauges of other sizes, exclude faulty ones, or use area factors.",
            )

    def _with_intervals(self, catchments: Catchments, logs: LogEstimates) -> FloodEstimates:
        # At a gauge the error is that of its record, to which no calibration applies.
        least = ndtri((1 + self.confidence) / 2) * np.sqrt(logs.sampling_variance)
        remoteness = np.clip(1 - logs.sampling_variance / logs.variance, 0, 1)
        squared = self._factor**2 * logs.variance + remoteness * self._unseen
        spread = np.maximum(np.sqrt(squared), least)
        values = np.exp([logs.values, logs.values - spread, logs.values + spread])
        # Separate equations can cross far from the gauges.
        floods, lower, upper = rising(values, self.gauged_.return_periods)
        crossed = (np.abs(floods / values[0] - 1) > 1e-9).any(axis=1)
        return self._estimates(catchments, floods, lower, upper, {**logs.flags, "quantiles_sorted": crossed})
