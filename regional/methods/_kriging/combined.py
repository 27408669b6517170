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
from regional.atsite import GeneralizedExtremeValue, LMoments, corrected_return_period, sample_l_moments
from regional.catchments import Catchments
from regional.methods._gauged import GaugedCatchments, gauges_with_growth
from regional.methods._kriging.features import Predictors
from regional.methods._kriging.field import GaugeLayout, Model, RandomField, area_drift, fit_with_heavy_tails
from regional.methods._kriging.interpolation import Kriged
from regional.methods._kriging.kriged_method import (
    FloodPart,
    KrigedMethod,
    SharedErrors,
    anchor_column,
    even_variance,
)
from regional.methods._kriging.terms import (
    SLIVER_KM2,
    AttributeCovariance,
    CatchmentMeans,
    CovarianceTerm,
    Nearness,
    SharedLand,
    SiteNugget,
    Slopes,
)
from regional.methods._kriging.variogram import Variogram
from regional.methods._neighbours import same_places

_VARIANCE_OF_VARIATION, _VARIANCE_OF_SKEW = 0.5, 0.5
"""The sampling variances of `variation` and `skew`, times the years of a record."""
_SKEW_PER_VARIATION = 0.2
"""Skewness rises by about this with ln L-CV, among rivers and among samples of one river alike."""
_BIAS_OF_VARIATION, _BIAS_OF_SKEWNESS = 2, 7
"""In n years of a GEV with the L-skewness t, ln L-CV runs low by about 2 t / n, and t by 7 t² / n."""
_MOST_BIASED = 0.4
_USUAL_L_CV = 0.25
_SKEWNESS_RANGE = (-0.3, 0.75)
_LEAST_L_CV = 0.005
_LEAST_GROWTH = 0.02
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


@dataclass(frozen=True, eq=False)
class _Ratios:
    """Growth curves: `variation` is ln L-CV, and `skew` the L-skewness less what goes with that variation.

    Unlike growth factors, these can be pooled without harm to a steady gauge: their sampling variances depend
    on the length of a record, and hardly on how steady or flashy its river is.
    """

    variation: FloatArray
    skew: FloatArray

    @classmethod
    def of_gauges(cls, gauged: GaugedCatchments, column: int, rows: IntArray) -> "_Ratios":
        """The GEV with the skewness of each gauge's own fit that has its MHQ and its flood in `column`.

        For a GEV by L-moments these are the record's ratios. Gauges outside `rows` get the mean of those.
        """
        t3 = gauged.l_skewness
        if t3 is None:
            t3 = np.asarray(sample_l_moments(gauged.maxima.to_numpy(float)).t3)
        known = np.isin(np.arange(len(gauged)), rows) & np.isfinite(t3)
        t3 = np.clip(np.where(known, t3, t3[known].mean()), *_SKEWNESS_RANGE)
        rise = _rise(t3, gauged.return_periods)[:, column - 1]
        l_cv = (gauged.floods[:, column] / gauged.floods[:, 0] - 1) / rise
        variation = np.log(np.maximum(l_cv, _LEAST_L_CV))
        return cls(variation, t3 - _SKEW_PER_VARIATION * (variation - np.log(_USUAL_L_CV)))

    def unbiased(self, years: IntArray) -> "_Ratios":
        """Samples mostly lack their largest floods, so their ratios run low, and pooling would keep that."""
        skewness = np.clip(self._t3, 0, _MOST_BIASED)
        variation, t3 = _BIAS_OF_VARIATION * skewness / years, _BIAS_OF_SKEWNESS * skewness**2 / years
        return _Ratios(self.variation + variation, self.skew + t3 - _SKEW_PER_VARIATION * variation)

    @property
    def _t3(self) -> FloatArray:
        return np.clip(
            self.skew + _SKEW_PER_VARIATION * (self.variation - np.log(_USUAL_L_CV)), *_SKEWNESS_RANGE
        )

    def log_growth(self, return_periods: tuple[float, ...]) -> FloatArray:
        """ln(HQ / MHQ) of the GEV, for MHQ itself and each return period."""
        growth = 1 + np.exp(self.variation)[:, None] * _rise(self._t3, return_periods)
        return np.pad(np.log(np.maximum(growth, _LEAST_GROWTH)), ((0, 0), (1, 0)))

    def slopes(self, return_periods: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
        """The derivatives of `log_growth` by the variation and by the skew."""
        # Wide steps, since they are to carry errors of about that size.
        by_variation, by_skew = (
            _Ratios(self.variation + across, self.skew + up).log_growth(return_periods)
            - _Ratios(self.variation - across, self.skew - up).log_growth(return_periods)
            for across, up in ((0.1, 0), (0, 0.1))
        )
        return by_variation / 0.2, by_skew / 0.2


def _rise(t3: FloatArray, return_periods: tuple[float, ...]) -> FloatArray:
    """How many L-scales each quantile of a GEV lies above its mean."""
    periods = np.array(return_periods, float)
    if (periods <= 1).any():
        periods = corrected_return_period(periods)
    return np.asarray(GeneralizedExtremeValue.from_l_moments(LMoments(0.0, 1.0, t3)).flood(periods))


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
        exponent = self._exponent + mean.coefficients[1:].sum()
        log_nugget, power = mean.field.parameters[-1]
        space = "centroids" if gauged.catchments.tree is None else "nested catchments"
        return (
            f"ln MHQ from {len(gauged)} gauges and the growth curve from {(~gauged.index_flood_only).sum()}, "
            f"kriged over {space} with {', '.join(['area', *self._predictors.names])}. "
            f"MHQ grows as A^{exponent:.2f}, other things being equal, and its site effect has a "
            f"standard deviation of {np.exp(log_nugget / 2):.2f} (A / 100 km2)^{power / 2:.2f}."
            f"{self._layout.approximations()}"
        )

    def _fit_parts(self, gauged: GaugedCatchments, layout: GaugeLayout) -> list[FloodPart]:
        gauges, column = gauged.catchments, anchor_column(gauged)
        self._predictors = Predictors(gauges)
        years = pd.Series(gauged.record_years, gauges.ids)
        model = combined_model(layout, self._predictors, years)
        log_floods, pooled = np.log(gauged.floods), gauges_with_growth(gauged, self.fewest_gauges)
        ratios = _Ratios.of_gauges(gauged, column, pooled)
        # What another distribution than the GEV, or a correction of small floods, makes of a gauge's curve.
        departures = log_floods - log_floods[:, :1] - ratios.log_growth(gauged.return_periods)
        ratios, per_year = ratios.unbiased(gauged.record_years), 1 / _effective_years(gauged, column, pooled)

        shared = SharedErrors(gauged)

        def fit_part(
            name: str, values: FloatArray, variance: FloatArray, unit: float, power: int
        ) -> FloodPart:
            field = RandomField.at_priors(model, values[:, 0] / unit, variance / unit**2)
            errors = partial(shared.among, power)
            return FloodPart(name, fit_with_heavy_tails(field), values, 0, errors, unit)

        skew = np.column_stack([ratios.skew, departures])
        parts = threaded_map(
            lambda part: fit_part(*part),
            [
                ("mhq", log_floods[:, :1] - self._scaling(gauges), gauged.log_variance[:, 0], 1.0, 1),
                ("growth", ratios.variation[:, None], _VARIANCE_OF_VARIATION * per_year, _VARIATION_UNIT, 2),
                ("", skew, _VARIANCE_OF_SKEW * per_year, _SKEW_UNIT, 3),
            ],
        )
        self._outliers = self._find_outliers(parts[0])
        self._effects = self._predictors.effects(gauges, log_floods[:, column])
        return parts

    def _sum(self, found: Sequence[Kriged]) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean, variation, skew = found
        growth = _Ratios(variation.values[:, 0], skew.values[:, 0]).log_growth(self.gauged_.return_periods)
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
        ratios = _Ratios(found[1].values[:, 0], found[2].values[:, 0])
        by_variation, by_skew = ratios.slopes(self.gauged_.return_periods)
        slopes = np.stack([np.ones(by_skew.shape), _VARIATION_UNIT * by_variation, _SKEW_UNIT * by_skew])
        errors = np.array([[own.variance for own in found], [own.shared_error for own in found]])
        return errors[..., None] * slopes**2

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
        place, gauge = same_places(catchments, self.gauged_.catchments)
        at_outliers = place[np.isin(gauge, self._outliers)]
        flags = {
            "missing_attribute": missing.sum(axis=1) > 0,
            "outlier_gauge": np.isin(np.arange(len(catchments)), at_outliers),
        }
        # Gauges can tell how wrong the model is among them, but not what else changes beyond them.
        remote = _REMOTE_VARIANCE * -np.expm1(-self._layout.remoteness_km(catchments) / _REMOTE_SCALE_KM)
        unlike = _ERROR_PER_EXCESS * np.minimum(self._predictors.main.excess(catchments), _MOST_EXCESS)
        return missing @ self._effects**2 + remote + unlike**2, flags


def combined_model(layout: GaugeLayout, predictors: Predictors, years: pd.Series) -> Model:
    """Area, attributes, nearness and a site effect. Of gauges at one place, that with most `years` leads."""
    terms: list[CovarianceTerm] = [
        Slopes(predictors.linear, predictors.kinds, (0.02, 0.002, 0.002)),
        AttributeCovariance(predictors.all, predictors.groups, 0.03, predictors.scales),
    ]
    if layout.gauges.tree is None:
        terms.append(Nearness(0.05))
    else:
        terms += [
            CatchmentMeans(layout.areal_means(), _POINT_VARIOGRAMS),
            SharedLand((0.02, 2.0), sharpness=4, power=_SHRINKAGE_WITH_AREA, smallest_km2=SLIVER_KM2),
        ]
    nugget = SiteNugget(prior=(0.025, 1.1), power_prior=(_SHRINKAGE_WITH_AREA, 0.2), rank=years)
    return Model(layout, terms, nugget, area_drift(layout.gauges))


def _effective_years(gauged: GaugedCatchments, column: int, pooled: IntArray) -> FloatArray:
    """The years of a plain record that would tell as much of the growth curve. Historical floods add some."""
    years = np.full(len(gauged), _NO_SAY_YEARS)
    variance = even_variance(gauged, column)[pooled]
    years[pooled] = np.median(variance * gauged.record_years[pooled]) / variance
    return years
