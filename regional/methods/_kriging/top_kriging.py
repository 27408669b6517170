"""Top-kriging: of any variable that is a mean over catchments, and of floods."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._errors import InputError, some_of
from regional._types import FloatArray
from regional.catchments import Catchments
from regional.methods._kriging.diagnosis import diagnose
from regional.methods._kriging.field import Field, Model, constant_drift
from regional.methods._kriging.fitting import fitted
from regional.methods._kriging.gauging import Gauging
from regional.methods._kriging.interpolation import Kriged, Part, krige
from regional.methods._kriging.land_terms import CatchmentMeans, ExponentialMeans, SharedLand
from regional.methods._kriging.quantile_kriging import QuantileKriging, fixed_nugget, free_nugget, unexplained
from regional.methods._kriging.terms import REFERENCE_AREA_KM2, CovarianceTerm, Features
from regional.methods._kriging.variogram import Variogram


@dataclass(kw_only=True, eq=False)
class TopKriging(QuantileKriging):
    """Top-kriging (Skøien, Merz and Blöschl) of area-normalised log floods.

    The point variogram is averaged over each pair of catchments, so gauges on the same river count more than
    their distance suggests. It needs catchments that lie in a drainage tree.
    """

    name: ClassVar[str] = "top-kriging"

    def _fit_field(
        self, gauging: Gauging, values: FloatArray, error_variance: FloatArray, drift: Features
    ) -> tuple[Field, Variogram]:
        return _areal_field(gauging, values, error_variance, drift, self.variogram)


@dataclass(kw_only=True, eq=False)
class TopKrigingInterpolator:
    """Ordinary top-kriging of any variable that is a mean over the catchment, such as specific runoff.

    Without a `variogram`, an exponential one with both nuggets is fitted and kept as `variogram_`.
    """

    variogram: Variogram | None = None

    def fit(self, catchments: Catchments, values: ArrayLike, *, error_variance: ArrayLike = 0.0) -> Self:
        """Learn from one value a catchment. A pandas Series is matched by id, anything else by position."""
        known, errors = (
            _per_catchment(values, catchments, "value"),
            _per_catchment(error_variance, catchments, "variance"),
        )
        if len(catchments) < 3:
            raise InputError(f"top-kriging needs 3 values, and has {len(catchments)}", "Add catchments.")
        if (errors < 0).any():
            raise InputError(
                f"the variance of {some_of(catchments.ids[errors < 0])} is negative", "Give 0 or more."
            )
        gauging = Gauging(catchments)
        field, self.variogram_ = _areal_field(gauging, known, errors, constant_drift, self.variogram)
        self._part = Part(field, known[:, None])
        diagnose(self._part, known - self._part.left_out.values[:, 0], TopKriging.name)
        return self

    def predict(self, catchments: Catchments) -> pd.DataFrame:
        """The `value` of each catchment and the `variance` of its error."""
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


def _areal_field(
    gauging: Gauging,
    values: FloatArray,
    error_variance: FloatArray,
    drift: Features,
    given: Variogram | None,
) -> tuple[Field, Variogram]:
    if given is not None:
        terms: list[CovarianceTerm] = [CatchmentMeans(gauging.areal_means(exact=True), [given])]
        if given.area_nugget_km2:
            terms.append(SharedLand((given.area_nugget_km2 / REFERENCE_AREA_KM2, 1), sharpness=1, power=-1))
        return Field.at_priors(
            Model(gauging, terms, fixed_nugget(given), drift), values, error_variance
        ), given

    variance = unexplained(values, drift(gauging.gauges))
    terms = [
        ExponentialMeans(gauging.areal_means(), variance),
        SharedLand((0.02 * variance, 2), sharpness=1, power=-1),
    ]
    field = fitted(
        Field.at_priors(Model(gauging, terms, free_nugget(variance), drift), values, error_variance)
    )
    (sill, scale), (area_nugget,), (site_nugget, _) = (np.exp(own).tolist() for own in field.parameters)
    return field, Variogram(
        sill=sill, scale_km=scale, area_nugget_km2=area_nugget * REFERENCE_AREA_KM2, site_nugget=site_nugget
    )
