"""The default method: attributes, nearness, nesting and pooled growth in one model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from regional._errors import some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional._workers import spread_locally
from regional.catchments._catchments import Catchments
from regional.methods._area_factor import GF_EXPONENT
from regional.methods._gauged import GaugedCatchments
from regional.methods._index_only import gauges_with_growth
from regional.methods._kriging.features import Predictors
from regional.methods._kriging.field import Field, Model, area_drift
from regional.methods._kriging.fitting import fitted_with_heavy_tails
from regional.methods._kriging.gauging import Gauging
from regional.methods._kriging.kriged_method import FloodPart, KrigedMethod, anchor_column
from regional.methods._kriging.land_terms import CatchmentMeans, SharedLand
from regional.methods._kriging.sampling import even_variance, shared_errors
from regional.methods._kriging.terms import SLIVER_KM2, Nearness, Similarity, SiteNugget, Slopes, Term
from regional.methods._kriging.variogram import Variogram
from regional.methods._same_place import same_places

_GROWTH_UNIT = 0.35
"""Log growth factors vary about this much where log mean floods vary by 1, so both can share priors."""
_NO_SAY = 1e6
_OUTLIER_INFLATION = 3
_POINT_VARIOGRAMS = (
    Variogram(sill=0.1, scale_km=1.5),
    Variogram(sill=0.03, scale_km=8),
    Variogram(sill=0.2, scale_km=60),
)
_SHRINKAGE_WITH_AREA = -0.75


@dataclass(kw_only=True, eq=False)
class Combined(KrigedMethod):
    """Kriging of ln MHQ and, apart from it, of the growth curve.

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
        nugget = SiteNugget(prior=(0.025, 1.1), power_prior=(_SHRINKAGE_WITH_AREA, 0.2))
        model = Model(gauging, self._terms(gauging), nugget, area_drift(gauges))
        log_floods = np.log(gauged.floods)
        log_mean = np.broadcast_to(log_floods[:, :1] - self._scaling(gauges), log_floods.shape)

        growth = log_floods - log_floods[:, :1]
        # The errors of MHQ and HQ100 largely move together, and that share cancels in their ratio.
        total = even_variance(gauged, column)
        variance = np.maximum(total - 2 * even_variance(gauged, 0), 0.3 * total)
        variance[np.setdiff1d(np.arange(len(gauged)), gauges_with_growth(gauged, self.fewest_gauges))] = (
            _NO_SAY
        )

        def fit_part(
            name: str, values: FloatArray, column: int, variance: FloatArray, unit: float, power: int
        ) -> FloodPart:
            field = Field.at_priors(model, values[:, column] / unit, variance / unit**2)
            errors = partial(shared_errors, gauged, power)
            return FloodPart(name, fitted_with_heavy_tails(field), values, column, errors, unit)

        parts = spread_locally(
            lambda part: fit_part(*part),
            [
                ("mhq", log_mean, 0, gauged.log_variance[:, 0], 1.0, 1),
                ("growth", growth, column, variance, _GROWTH_UNIT, 2),
            ],
        )
        self._outliers = self._find_outliers(parts[0])
        self._effects = self._predictors.effects(gauges, log_floods[:, column])
        return parts

    def _terms(self, gauging: Gauging) -> list[Term]:
        predictors = self._predictors
        terms: list[Term] = [
            Slopes(predictors.main, 0.02),
            Slopes(predictors.minor, 0.002),
            Slopes(predictors.with_area, 0.002),
            Similarity(predictors.all, predictors.groups, 0.03, predictors.scales),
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

    def _doubts(self, catchments: Catchments) -> tuple[FloatArray, Mapping[str, BoolArray]]:
        missing = self._predictors.missing(catchments)
        at_outliers = same_places(catchments, self.gauged_.catchments.take(self._outliers))[0]
        flags = {
            "missing_attribute": missing.sum(axis=1) > 0,
            "outlier_gauge": np.isin(np.arange(len(catchments)), at_outliers),
        }
        return missing @ self._effects**2, flags
