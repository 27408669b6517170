"""One kriged variable: what is assumed about it, and what the gauges say."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._kriging.gauging import Gauging
from regional.methods._kriging.system import System
from regional.methods._kriging.terms import REFERENCE_AREA_KM2, CovarianceTerm, Features, SiteNugget

_LOCAL_RESTRAINT = 0.01
"""An attribute may be constant in a neighbourhood. A prior this vague settles its slope and no other."""


def constant_drift(catchments: Catchments) -> FloatArray:
    """The drift of ordinary kriging."""
    return np.ones((len(catchments), 1))


def area_drift(gauges: Catchments) -> Features:
    """A drift that is linear in ln area, or constant if the gauges' areas are too alike to tell a slope."""
    return constant_drift if np.ptp(np.log(gauges.area_km2)) < np.log(1.5) else _linear_in_log_area


def _linear_in_log_area(catchments: Catchments) -> FloatArray:
    return np.column_stack([np.ones(len(catchments)), np.log(catchments.area_km2 / REFERENCE_AREA_KM2)])


@dataclass(frozen=True, eq=False)
class Model:
    """A variable as drift plus covariance terms plus a site nugget."""

    gauging: Gauging
    terms: Sequence[CovarianceTerm]
    nugget: SiteNugget
    drift: Features = constant_drift

    def system(self, covariance: FloatArray, drift: FloatArray) -> System:
        """The equations of some of the gauges."""
        return System(covariance, drift, _LOCAL_RESTRAINT * self.gauging.local)


@dataclass(frozen=True, eq=False)
class Field:
    """A model with its values at the gauges.

    `parameters` are those of each term and then of the nugget, which `inflation` multiplies at each gauge.
    """

    model: Model
    values: FloatArray
    error_variance: FloatArray
    parameters: Sequence[FloatArray]
    inflation: FloatArray

    @classmethod
    def at_priors(cls, model: Model, values: FloatArray, error_variance: FloatArray) -> "Field":
        """The field with every parameter at the centre of its prior."""
        parameters = [term.prior_mean for term in (*model.terms, model.nugget)]
        return cls(model, values, error_variance, parameters, np.ones(len(values)))

    @property
    def gauges(self) -> Catchments:
        return self.model.gauging.gauges

    def terms_at(self, rows: IntArray) -> list[CovarianceTerm]:
        """The terms that go with `parameters`, for some of the gauges."""
        return [*self.model.terms, self.model.nugget.inflated(self.inflation[rows])]

    def covariance(self, rows: IntArray) -> FloatArray:
        """That among some of the gauges, with their errors."""
        gauges, matrix = self.gauges.take(rows), np.diag(self.error_variance[rows])
        for term, own in zip(self.terms_at(rows), self.parameters, strict=True):
            matrix += term.among(gauges)(own)[0]
        return matrix

    def system(self, rows: IntArray) -> System:
        """The equations of some of the gauges."""
        return self.model.system(self.covariance(rows), self.model.drift(self.gauges.take(rows)))

    def nugget_variance(self) -> FloatArray:
        """The site nugget of each gauge, were it an ordinary place."""
        return self.model.nugget.variance(self.parameters[-1], self.gauges)
