"""The default method: attributes, nearness, nesting and pooled growth in one model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from regional._errors import some_of, warn
from regional._runtime import threaded_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._area_factor import GF_EXPONENT
from regional.methods._gauged import GaugedCatchments
from regional.methods._index_only import gauges_with_growth
from regional.methods._kriging.features import Predictors
from regional.methods._kriging.field import Field, Model, area_drift
from regional.methods._kriging.fitting import fitted_with_heavy_tails
from regional.methods._kriging.gauging import Gauging
from regional.methods._kriging.growth import VARIANCE_OF_SKEW, VARIANCE_OF_VARIATION, Ratios
from regional.methods._kriging.interpolation import Kriged
from regional.methods._kriging.kriged_method import FloodPart, KrigedMethod, anchor_column
from regional.methods._kriging.land_terms import CatchmentMeans, SharedLand
from regional.methods._kriging.sampling import even_variance, shared_errors
from regional.methods._kriging.terms import (
    SLIVER_KM2,
    AttributeCovariance,
    CovarianceTerm,
    Nearness,
    SiteNugget,
    Slopes,
)
from regional.methods._kriging.variogram import Variogram
from regional.methods._same_place import same_places

_VARIATION_UNIT, _SKEW_UNIT = 0.35, 0.17
"""The ratios vary about this much where log mean floods vary by 1, so all three can share priors."""
_RECORD_CORRELATION = 0.35
_NO_SAY_YEARS = 1e-6
_OUTLIER_INFLATION = 3
_POINT_VARIOGRAMS = (
    Variogram(sill=0.1, scale_km=1.5),
    Variogram(sill=0.03, scale_km=8),
    Variogram(sill=0.2, scale_km=60),
)
_SHRINKAGE_WITH_AREA = -0.75
_REMOTE_VARIANCE, _REMOTE_SCALE_KM = 0.2, 30
_ERROR_PER_EXCESS, _MOST_EXCESS = 0.3, 2.5
"""The error of log floods for each standard deviation by which attributes lie outside the gauges' range."""


@dataclass(kw_only=True, eq=False)
class Combined(KrigedMethod):
    """Kriging of ln MHQ and, apart from it, of the L-CV and the L-skewness that make the growth curve.

    Each is a power of the area, plus linear and smooth effects of the attributes, plus a field averaged over
    the catchment (or taken at its centroid, where there are no outlines), plus a heavy-tailed site effect
    that shrinks with area. All variances are fitted by restricted likelihood, so there is nothing to set.
    """

    name: ClassVar[str] = "combined"
    fewest_gauges: ClassVar[int] = 5

    def describe(self) -> str:
        """The predictors, the exponent of area and the site effect."""
        self._require_fit()
        mean, gauged = self._parts[0], self.gauged_
        exponent = GF_EXPONENT + mean.coefficients[1:].sum()
        log_nugget, power = mean.field.parameters[-1]
        space = "centroids" if gauged.catchments.tree is None else "nested catchments"
        return (
            f"ln MHQ from {len(gauged)} gauges and the growth curve from {(~gauged.index_flood_only).sum()}, "
            f"kriged over {space} with {', '.join(['area', *self._predictors.names])}. "
            f"MHQ grows as A^{exponent:.2f}, other things being equal, and its site effect has a "
            f"standard deviation of {np.exp(log_nugget / 2):.2f} (A / 100 km2)^{power / 2:.2f}."
            f"{self._gauging.approximations()}"
        )

    def _scaling(self, catchments: Catchments) -> FloatArray:
        return GF_EXPONENT * np.log(catchments.area_km2)[:, None]

    def _fit_parts(self, gauged: GaugedCatchments, gauging: Gauging) -> list[FloodPart]:
        gauges, column = gauged.catchments, anchor_column(gauged)
        self._predictors = Predictors(gauges)
        years = pd.Series(gauged.record_years, gauges.ids)
        nugget = SiteNugget(prior=(0.025, 1.1), power_prior=(_SHRINKAGE_WITH_AREA, 0.2), rank=years)
        model = Model(gauging, self._terms(gauging), nugget, area_drift(gauges))
        log_floods, pooled = np.log(gauged.floods), gauges_with_growth(gauged, self.fewest_gauges)
        ratios = Ratios.of_gauges(gauged, column, pooled)
        # What another distribution than the GEV, or a correction of small floods, makes of a gauge's curve.
        departures = log_floods - log_floods[:, :1] - ratios.log_growth(gauged.return_periods)
        ratios, per_year = ratios.unbiased(gauged.record_years), 1 / _effective_years(gauged, column, pooled)

        def fit_part(
            name: str, values: FloatArray, variance: FloatArray, unit: float, power: int
        ) -> FloodPart:
            field = Field.at_priors(model, values[:, 0] / unit, variance / unit**2)
            errors = partial(shared_errors, gauged, power)
            return FloodPart(name, fitted_with_heavy_tails(field), values, 0, errors, unit)

        skew = np.column_stack([ratios.skew, departures])
        parts = threaded_map(
            lambda part: fit_part(*part),
            [
                ("mhq", log_floods[:, :1] - self._scaling(gauges), gauged.log_variance[:, 0], 1.0, 1),
                ("growth", ratios.variation[:, None], VARIANCE_OF_VARIATION * per_year, _VARIATION_UNIT, 2),
                ("", skew, VARIANCE_OF_SKEW * per_year, _SKEW_UNIT, 3),
            ],
        )
        self._outliers = self._find_outliers(parts[0])
        self._effects = self._predictors.effects(gauges, log_floods[:, column])
        return parts

    def _sum(self, found: Sequence[Kriged]) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean, variation, skew = found
        growth = Ratios(variation.values[:, 0], skew.values[:, 0]).log_growth(self.gauged_.return_periods)
        variance, shared = self._variances(found).sum(axis=1)
        return mean.values + growth + skew.values[:, 1:], variance, shared

    def _estimate(self, found: Sequence[Kriged], at_gauges: IntArray) -> tuple[FloatArray, FloatArray]:
        log_floods, half_width = super()._estimate(found, at_gauges)
        # At a gauge all three parts come from one record, and a large flood raises them together.
        variances = self._variances([own.take(at_gauges) for own in found]).sum(axis=0)
        products = np.maximum(np.sqrt(variances).sum(axis=0) ** 2 - variances.sum(axis=0), 0)
        half_width[at_gauges] = np.hypot(half_width[at_gauges], self._normal(_RECORD_CORRELATION * products))
        return log_floods, half_width

    def _variances(self, found: Sequence[Kriged]) -> FloatArray:
        """The kriging variance and the shared error, each by part, target and flood."""
        ratios = Ratios(found[1].values[:, 0], found[2].values[:, 0])
        by_variation, by_skew = ratios.slopes(self.gauged_.return_periods)
        slopes = np.stack([np.ones(by_skew.shape), _VARIATION_UNIT * by_variation, _SKEW_UNIT * by_skew])
        errors = np.array([[own.variance for own in found], [own.shared_error for own in found]])
        return errors[..., None] * slopes**2

    def _terms(self, gauging: Gauging) -> list[CovarianceTerm]:
        predictors = self._predictors
        terms: list[CovarianceTerm] = [
            Slopes(predictors.main, 0.02),
            Slopes(predictors.minor, 0.002),
            Slopes(predictors.with_area, 0.002),
            AttributeCovariance(predictors.all, predictors.groups, 0.03, predictors.scales),
        ]
        if gauging.gauges.tree is None:
            return [*terms, Nearness(0.05)]
        return [
            *terms,
            CatchmentMeans(gauging.areal_means(), _POINT_VARIOGRAMS),
            SharedLand((0.02, 2.0), sharpness=4, power=_SHRINKAGE_WITH_AREA, smallest_km2=SLIVER_KM2),
        ]

    def _find_outliers(self, mean: FloodPart) -> IntArray:
        outliers = np.flatnonzero(mean.field.inflation > _OUTLIER_INFLATION)
        if len(outliers):
            ratio = np.exp(mean.residuals[:, 0])
            outliers = outliers[np.argsort(-np.abs(np.log(ratio[outliers])))]
            named = some_of(
                f"{self.gauged_.catchments.ids[row]} ({ratio[row]:.2g} times)" for row in outliers
            )
            warn(
                f"the gauges {named} have an MHQ far from what the region suggests, and count less elsewhere",
                "Look for karst, a diversion, a lake, or a fault in the unit, area or position.",
            )
        return outliers

    def _further_errors(self, catchments: Catchments) -> tuple[FloatArray, Mapping[str, BoolArray]]:
        missing = self._predictors.missing(catchments)
        at_outliers = same_places(catchments, self.gauged_.catchments.take(self._outliers))[0]
        flags = {
            "missing_attribute": missing.sum(axis=1) > 0,
            "outlier_gauge": np.isin(np.arange(len(catchments)), at_outliers),
        }
        # Gauges can tell how wrong the model is among them, but not what else changes beyond them.
        remote = _REMOTE_VARIANCE * -np.expm1(-self._gauging.remoteness_km(catchments) / _REMOTE_SCALE_KM)
        unlike = _ERROR_PER_EXCESS * np.minimum(self._predictors.main.excess(catchments), _MOST_EXCESS)
        return missing @ self._effects**2 + remote + unlike**2, flags


def _effective_years(gauged: GaugedCatchments, column: int, pooled: IntArray) -> FloatArray:
    """The years of a plain record that would tell as much of the growth curve. Historical floods add some."""
    years = np.full(len(gauged), _NO_SAY_YEARS)
    variance = even_variance(gauged, column)[pooled]
    years[pooled] = np.median(variance * gauged.record_years[pooled]) / variance
    return years
