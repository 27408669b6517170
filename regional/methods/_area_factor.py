"""The area factor GF = HQ / A^0.6, carried from nearby gauges."""

from dataclasses import dataclass
from numbers import Real
from typing import ClassVar, Literal

import numpy as np

from regional._errors import InputError
from regional._types import FloatArray
from regional.catchments import Catchments
from regional.methods._estimates import DonorWeights, FloodEstimates
from regional.methods._estimator import RegionalMethod
from regional.methods._gauged import GaugedCatchments, typical_weights, with_borrowed_growth
from regional.methods._intervals import Intersite, interval_factor, rising, unseen_width
from regional.methods._neighbours import Neighbours
from regional.methods._sizes import GF_EXPONENT

_NEIGHBOURS = 12
_LARGEST_EXPONENT = 1.5
# Regions mostly have exponents from 0.5 to 0.8. This prior only matters where the gauges' areas are alike.
_EXPONENT_PRIOR_SD = 0.2


@dataclass(kw_only=True, eq=False)
class AreaFactor(RegionalMethod):
    """The area factors of the 12 nearest gauges, averaged in logarithms by inverse squared centroid distance.

    The interval comes from the scatter of the gauges about the estimates that their neighbours give for them,
    less their sampling variance. Without positions, every catchment gets the mean of all gauges. After `fit`,
    `exponent_` is the exponent in use.

    >>> method = AreaFactor(exponent="fitted").fit(study.gauged)
    >>> bool(0.5 < method.exponent_ < 0.9)
    True
    """

    name: ClassVar[str] = "area-factor"

    exponent: float | Literal["fitted"] = GF_EXPONENT
    """That of the area. A `fitted` one is the best for carrying floods from gauge to gauge."""

    def leave_one_out(self) -> FloodEstimates:
        """Each gauge from its neighbours."""
        self._require_fit()
        return self._from_factors(self.gauged_.catchments, self._from_others(self._log_factors))

    def describe(self) -> str:
        """The rule and the gauges' range of factors."""
        self._require_fit()
        lowest, highest = np.exp(np.percentile(self._log_factors[:, 0], [0, 100]))
        rule = (
            f"HQ = GF * A^{self.exponent_:.3g}{' (fitted)' * (self.exponent == 'fitted')}, "
            f"with GF from the {min(_NEIGHBOURS, len(self.gauged_))} nearest gauges. "
            f"Their factors of MHQ run from {lowest:.3g} to {highest:.3g}."
        )
        return " ".join([rule, *self._intersite.describe()])

    def _fit(self, gauged: GaugedCatchments) -> None:
        require_exponent(self.exponent)
        gauges, centroids = gauged.catchments, gauged.catchments.centroids_km
        floods, area = np.log(with_borrowed_growth(gauged).floods), np.log(gauges.area_km2)[:, None]
        self._neighbours, self._intersite = Neighbours(centroids), Intersite(gauged.maxima, centroids)
        self.exponent_ = self._exponent(floods, area)
        self._log_factors = factors = floods - self.exponent_ * area
        unseen = unseen_width(gauged, self._intersite, self.confidence)
        self._half_width_nearby = self._half_width(self._from_others(factors) - factors, unseen)
        self._half_width_of_mean = self._half_width(_mean_of_others(factors) - factors, unseen)

    def _half_width(self, misses: FloatArray, unseen: FloatArray) -> FloatArray:
        gauged = self.gauged_
        scatter = (misses**2).mean(axis=0)
        variance = np.maximum(scatter - gauged.log_variance.mean(axis=0), scatter / 4)
        factor = interval_factor(misses, variance, gauged, self.confidence, len(gauged) - 1)
        return np.sqrt(factor**2 * variance + unseen)

    def _exponent(self, floods: FloatArray, area: FloatArray) -> float:
        if self.exponent != "fitted":
            return self.exponent
        # Differences from the neighbours, so that wet mountains with small gauges do not flatten the slope.
        logs = np.column_stack([area, floods @ typical_weights(self.gauged_.return_periods)])
        run, rise = (logs - self._from_others(logs)).T
        scatter = np.var(rise - run * (run @ rise) / max(run @ run, 1e-12))
        prior = max(float(scatter), 1e-12) / _EXPONENT_PRIOR_SD**2
        return float((run @ rise + prior * GF_EXPONENT) / (run @ run + prior))

    def _predict(self, catchments: Catchments) -> FloodEstimates:
        near = self._neighbours.mean(self._log_factors, catchments.centroids_km, _NEIGHBOURS)
        return self._from_factors(catchments, np.where(np.isnan(near), self._log_factors.mean(axis=0), near))

    def _donor_weights(self, catchments: Catchments, count: int) -> DonorWeights:
        rows, weights = self._neighbours.weights(catchments.centroids_km, _NEIGHBOURS)
        # Where all gauges weigh the same, the first few stand for them.
        first = np.tile(np.arange(min(count, len(self.gauged_))), (len(catchments), 1))
        even = np.where(weights.any(axis=1, keepdims=True), 0, np.full(first.shape, 1 / len(self.gauged_)))
        return DonorWeights.of(np.hstack([rows, first]), np.hstack([weights, even])).heaviest(count)

    def _from_others(self, values: FloatArray) -> FloatArray:
        """Each gauge's values as its neighbours give them."""
        centroids = self.gauged_.catchments.centroids_km
        near = self._neighbours.mean(values, centroids, _NEIGHBOURS, np.arange(len(values)))
        return np.where(np.isnan(near), _mean_of_others(values), near)

    def _from_factors(self, catchments: Catchments, log_factors: FloatArray) -> FloodEstimates:
        logs = log_factors + self.exponent_ * np.log(catchments.area_km2)[:, None]
        located = np.isfinite(catchments.centroids_km).all(axis=1, keepdims=True)
        half_width = np.where(located, self._half_width_nearby, self._half_width_of_mean)
        bounds = np.exp([logs - half_width, logs + half_width])
        lower, upper = rising(bounds, self.gauged_.return_periods)
        return self._estimates(catchments, np.exp(logs), lower, upper)


def require_exponent(exponent: object) -> None:
    """Refuse what is neither a plausible exponent of the area nor `fitted`."""
    if exponent != "fitted" and not (isinstance(exponent, Real) and 0 < float(exponent) <= _LARGEST_EXPONENT):
        remedy = f'Give a number above 0 and up to {_LARGEST_EXPONENT}, or "fitted".'
        raise InputError(f"the area's exponent cannot be {exponent!r}", remedy)


def _mean_of_others(values: FloatArray) -> FloatArray:
    return (values.sum(axis=0) - values) / (len(values) - 1)
