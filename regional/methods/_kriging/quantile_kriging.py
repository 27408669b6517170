"""Kriging with one variogram: the methods `kriging` and `top-kriging`, any variable, and a map's surface."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments
from regional.methods._estimates import FloodEstimates
from regional.methods._gauged import GaugedCatchments
from regional.methods._kriging.features import Scores
from regional.methods._kriging.field import (
    GaugeLayout,
    Model,
    RandomField,
    area_drift,
    constant_drift,
    fit_field,
)
from regional.methods._kriging.interpolation import Batch, Kriged, Part, diagnose, krige
from regional.methods._kriging.kriged_method import (
    FloodPart,
    KrigedMethod,
    SharedErrors,
    anchor_column,
    even_variance,
)
from regional.methods._kriging.terms import (
    REFERENCE_AREA_KM2,
    CatchmentMeans,
    CovarianceTerm,
    ExponentialMeans,
    Features,
    GivenNearness,
    Nearness,
    SharedLand,
    SiteNugget,
)
from regional.methods._kriging.variogram import Variogram, empirical_variogram, krige_points
from regional.methods._many_gauges import Neighbourhoods
from regional.methods._neighbours import same_places

_FEWEST_FOR_EXPONENT = 4
_MOST_CELLS_A_SIDE = 250
_CELL_SIZES_M = (100, 250, 500, 1000, 2000, 5000, 10_000, 50_000, 250_000)


def centroid_field(
    layout: GaugeLayout,
    values: FloatArray,
    error_variance: FloatArray,
    drift: Features,
    given: Variogram | None,
) -> tuple[RandomField, Variogram]:
    """A field on the centroids, with the given variogram or a fitted exponential one."""
    _require_positions(layout.gauges)
    if given is not None:
        if given.area_nugget_km2:
            raise InputError(
                "an area nugget has no meaning between centroids", "Use site_nugget, or top-kriging."
            )
        model = Model(layout, [GivenNearness(given)], _fixed_nugget(given), drift)
        return RandomField.at_priors(model, values, error_variance), given
    variance = _unexplained(values, drift(layout.gauges))
    model = Model(layout, [Nearness(variance)], _free_nugget(variance), drift)
    field = fit_field(RandomField.at_priors(model, values, error_variance))
    (sill, scale), (site_nugget, _) = (np.exp(own).tolist() for own in field.parameters)
    return field, Variogram(sill=sill, scale_km=scale, site_nugget=site_nugget)


def _areal_field(
    layout: GaugeLayout,
    values: FloatArray,
    error_variance: FloatArray,
    drift: Features,
    given: Variogram | None,
) -> tuple[RandomField, Variogram]:
    if given is not None:
        terms: list[CovarianceTerm] = [CatchmentMeans(layout.areal_means(exact=True), [given])]
        if given.area_nugget_km2:
            terms.append(SharedLand((given.area_nugget_km2 / REFERENCE_AREA_KM2, 1), sharpness=1, power=-1))
        model = Model(layout, terms, _fixed_nugget(given), drift)
        return RandomField.at_priors(model, values, error_variance), given

    variance = _unexplained(values, drift(layout.gauges))
    terms = [
        ExponentialMeans(layout.areal_means(), variance, layout.folds.places if layout.folds else None),
        SharedLand((0.02 * variance, 2), sharpness=1, power=-1),
    ]
    model = Model(layout, terms, _free_nugget(variance), drift)
    field = fit_field(RandomField.at_priors(model, values, error_variance))
    (sill, scale), (area_nugget,), (site_nugget, _) = (np.exp(own).tolist() for own in field.parameters)
    return field, Variogram(
        sill=sill, scale_km=scale, area_nugget_km2=area_nugget * REFERENCE_AREA_KM2, site_nugget=site_nugget
    )


def _unexplained(values: FloatArray, drift: FloatArray) -> float:
    """The variance about the drift, which gives the priors their scale."""
    residual = values - drift @ np.linalg.lstsq(drift, values)[0]
    return float(max(residual.var(), 1e-12 * np.mean(values**2), 1e-100))


def _free_nugget(variance: float) -> SiteNugget:
    """A site nugget to be fitted, the same for all areas."""
    return SiteNugget(prior=(0.15 * variance, 1.5), power_prior=(0, 1e-9))


def _fixed_nugget(variogram: Variogram) -> SiteNugget:
    """The site nugget of a given variogram."""
    return SiteNugget(prior=(max(variogram.site_nugget, 1e-200), 1), power_prior=(0, 1))


def _require_positions(catchments: Catchments) -> None:
    if (lost := np.isnan(catchments.centroids_km).any(axis=1)).any():
        cause = f"kriging needs positions, and {some_of(catchments.ids[lost])} have none"
        raise InputError(cause, "Give x and y, or centroid_x and centroid_y.")


@dataclass(kw_only=True, eq=False)
class QuantileKriging(KrigedMethod):
    """Kriging of ln(HQ / A^b), as in the Guideline's equation 5.7. The weights for HQ100 serve all floods."""

    area_exponent: float | None = None
    """b; by default it is fitted, or 0.6 with three gauges."""
    drift: tuple[str, ...] = ()
    """Attributes for an external drift."""
    variogram: Variogram | None = None
    """That of the normalised ln HQ100; by default it is fitted. The one in use is kept as `variogram_`."""
    sampling_errors: bool = True
    """Without them the gauges' own estimates count as exact."""
    _fit_field: ClassVar["staticmethod[..., tuple[RandomField, Variogram]]"]
    """`centroid_field` or `_areal_field`."""

    def describe(self) -> str:
        """The exponent, the drift and the variogram."""
        self._require_fit()
        coefficients, variogram = self._parts[0].coefficients, self.variogram_
        slopes = coefficients[1 : len(coefficients) - len(self._scores.names)]
        drift = f" with a drift in {', '.join(self._scores.names)}" if self._scores.names else ""
        return (
            f"ln(HQ / A^{self._exponent + slopes.sum():.2f}) from {len(self.gauged_)} gauges{drift}. "
            f"{'Given' if self.variogram else 'Fitted'} variogram: sill {variogram.sill:.3g}, "
            f"scale {variogram.scale_km:.3g} km, area nugget {variogram.area_nugget_km2:.3g} km2, "
            f"site nugget {variogram.site_nugget:.3g}.{self._layout.approximations()}"
        )

    @property
    def _exponent(self) -> float:
        return super()._exponent if self.area_exponent is None else self.area_exponent

    def _fit_parts(self, gauged: GaugedCatchments, layout: GaugeLayout) -> list[FloodPart]:
        gauges, column = gauged.catchments, anchor_column(gauged)
        self._scores = scores = Scores(gauges, dict.fromkeys(self.drift, 0.0))
        fits_exponent = self.area_exponent is None and len(gauges) >= _FEWEST_FOR_EXPONENT
        drift = partial(_with_scores, area_drift(gauges) if fits_exponent else constant_drift, scores)
        _require_estimable(drift(gauges), self.drift)
        values = np.log(gauged.floods) - self._scaling(gauges)
        errors = even_variance(gauged, column) * self.sampling_errors
        field, self.variogram_ = self._fit_field(layout, values[:, column], errors, drift, self.variogram)
        return [FloodPart("hq", field, values, column, partial(SharedErrors(gauged).among, 2))]

    def _settings_without(self, attributes: frozenset[str]) -> Self:
        return replace(self, drift=tuple(name for name in self.drift if name not in attributes))

    def _further_errors(self, catchments: Catchments) -> tuple[FloatArray, Mapping[str, BoolArray]]:
        slopes, missing = self._parts[0].coefficients, self._scores.missing(catchments)
        variance = missing @ slopes[len(slopes) - missing.shape[1] :] ** 2
        return variance, {"missing_attribute": missing.sum(axis=1) > 0}


def _with_scores(drift: Features, scores: Scores, catchments: Catchments) -> FloatArray:
    return np.hstack([drift(catchments), scores(catchments)])


def _require_estimable(drift: FloatArray, names: tuple[str, ...]) -> None:
    gauges, terms = drift.shape
    if gauges < terms + 2:
        raise InputError(
            f"a drift of {terms} terms needs {terms + 2} gauges, and has {gauges}", "Use fewer attributes."
        )
    if np.linalg.cond(drift) > 1e6:
        cause = f"the drift's attributes ({', '.join(names)}) and the area are collinear at the gauges"
        raise InputError(cause, "Leave one of them out.")


@dataclass(kw_only=True, eq=False)
class Kriging(QuantileKriging):
    """Kriging of area-normalised log floods on catchment centroids, ordinary or with an external drift.

    The plain case, with a given `area_exponent`, no `drift` and no `sampling_errors`, is solved by PyKrige
    where all gauges are in one system.
    """

    name: ClassVar[str] = "kriging"
    _fit_field = staticmethod(centroid_field)

    def empirical_variogram(self, *, classes: int = 12) -> pd.DataFrame:
        """The semivariance of the gauges' normalised ln HQ100 about the drift, by class of distance.

        Args:
            classes: How many classes lie within half the greatest distance.
        """
        self._require_fit()
        part, points = self._parts[0], self.gauged_.catchments.centroids_km
        return empirical_variogram(points, part.drift_residuals(), part.field.error_variance, classes)

    def _krige(
        self, catchments: Catchments, inspect: Callable[[Batch], None] | None = None
    ) -> FloodEstimates:
        _require_positions(catchments)
        plain = self.area_exponent is not None and not self.drift and not self.sampling_errors
        # PyKrige does not tell its weights.
        if not plain or self._layout.local or inspect is not None:
            return super()._krige(catchments, inspect)
        part, gauges = self._parts[0], self.gauged_.catchments
        values, variance = krige_points(
            gauges.centroids_km, part.values, catchments.centroids_km, self.variogram_
        )
        target, gauge = same_places(catchments, gauges)
        values[target], variance[target] = 0, 0
        np.add.at(values, target, part.values[gauge] / np.bincount(target)[target, None])
        return self._as_floods(catchments, values, self._factors * np.sqrt(np.outer(variance, part.spread)))


@dataclass(kw_only=True, eq=False)
class TopKriging(QuantileKriging):
    """Top-kriging (Skøien, Merz and Blöschl 2006) of area-normalised log floods.

    The point variogram is averaged over each pair of catchments, so gauges on the same river count more than
    their distance suggests. It needs catchments that lie in a drainage tree.
    """

    name: ClassVar[str] = "top-kriging"
    _fit_field = staticmethod(_areal_field)


@dataclass(kw_only=True, eq=False)
class TopKrigingInterpolator:
    """Ordinary top-kriging of any variable that is a mean over the catchment, such as specific runoff."""

    variogram: Variogram | None = None
    """Of the variable at points. By default an exponential with both nuggets is fitted, as `variogram_`."""

    def fit(self, catchments: Catchments, values: ArrayLike, *, error_variance: ArrayLike = 0.0) -> Self:
        """Learn from known values.

        Args:
            catchments: At least three, in one drainage tree.
            values: One for each. A pandas Series is matched by id, anything else by position.
            error_variance: That of each value, or of all, in their unit squared. By default they are exact.
        """
        known = _per_catchment(values, catchments, "value")
        errors = _per_catchment(error_variance, catchments, "variance")
        if len(catchments) < 3:
            raise InputError(f"top-kriging needs 3 values, and has {len(catchments)}", "Add catchments.")
        if (errors < 0).any():
            raise InputError(
                f"the variance of {some_of(catchments.ids[errors < 0])} is negative", "Give 0 or more."
            )
        layout = GaugeLayout(catchments)
        field, self.variogram_ = _areal_field(layout, known, errors, constant_drift, self.variogram)
        self._part = Part(field, known[:, None])
        diagnose(self._part, known - self._part.left_out.values[:, 0], TopKriging.name)
        return self

    def predict(self, catchments: Catchments) -> pd.DataFrame:
        """The `value` of each catchment and the `variance` of its error.

        Args:
            catchments: Any in the drainage tree of the known ones.
        """
        return _table(krige([self._part], catchments)[0], catchments)

    def leave_one_out(self) -> pd.DataFrame:
        """The same for each known catchment from all the others, with the variogram kept."""
        return _table(self._part.left_out, self._part.field.gauges)

    def semivariances(self) -> pd.DataFrame:
        """The variogram averaged over each pair of known catchments, with the nuggets and without errors."""
        field, ids = self._part.field, self._part.field.gauges.ids
        covariance = field.covariance(np.arange(len(ids))) - np.diag(field.error_variance)
        own = covariance.diagonal()
        return pd.DataFrame((own[:, None] + own) / 2 - covariance, ids, ids)


def _table(kriged: Kriged, catchments: Catchments) -> pd.DataFrame:
    return pd.DataFrame({"value": kriged.values[:, 0], "variance": kriged.variance}, catchments.ids)


def _per_catchment(values: ArrayLike, catchments: Catchments, what: str) -> FloatArray:
    numbers = np.asarray(
        values.reindex(catchments.ids) if isinstance(values, pd.Series) else values, np.float64
    )
    if numbers.shape not in ((), (len(catchments),)):
        raise InputError(
            f"there are {numbers.size} {what}s for {len(catchments)} catchments", "Give one each."
        )
    numbers = np.broadcast_to(numbers, len(catchments))
    if (gap := ~np.isfinite(numbers)).any():
        raise InputError(f"the catchments {some_of(catchments.ids[gap])} have no {what}", "Leave them out.")
    return numbers


@dataclass(frozen=True, eq=False)
class Surface:
    """A grid from north to south, with the variograms of the logarithms that it was kriged from."""

    values: FloatArray
    west: float
    north: float
    cell_m: float
    variogram: Variogram
    empirical: pd.DataFrame


def krige_surface(gauges: Catchments, factors: FloatArray, within_km: float) -> Surface:
    """Ordinary kriging of the gauges' log factors from their centroids, as far as `within_km` from one."""
    points, logs, exact = gauges.centroids_km, np.log(factors), np.zeros(len(gauges))
    layout = GaugeLayout(replace(gauges, tree=None))
    variogram = centroid_field(layout, logs, exact, constant_drift, None)[1]
    low, high = 1000 * (points.min(axis=0) - within_km), 1000 * (points.max(axis=0) + within_km)
    cell = next(size for size in _CELL_SIZES_M if (high - low).max() <= size * _MOST_CELLS_A_SIDE)
    x, y = (
        cell * (np.arange(start // cell, stop // cell + 1) + 0.5)
        for start, stop in zip(low, high, strict=True)
    )
    centres = np.stack(np.meshgrid(x, y[::-1]), axis=-1) / 1000
    near = KDTree(points).query(centres)[0] <= within_km
    values, cells = np.full(near.shape, np.nan), np.flatnonzero(near)
    for members, rows in Neighbourhoods(points, local=layout.local).serving(centres[near]):
        found = krige_points(points[members], logs[members, None], centres[near][rows], variogram)[0]
        values.flat[cells[rows]] = np.exp(found[:, 0])
    return Surface(
        values, x[0] - cell / 2, y[-1] + cell / 2, cell, variogram, empirical_variogram(points, logs, exact)
    )
