"""Kriging between the centroids of catchments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of
from regional._types import FloatArray
from regional.catchments import Catchments
from regional.methods._estimates import FloodEstimates
from regional.methods._kriging.field import Field, Model
from regional.methods._kriging.fitting import fitted
from regional.methods._kriging.gauging import Gauging
from regional.methods._kriging.interpolation import Batch
from regional.methods._kriging.points import krige_points
from regional.methods._kriging.quantile_kriging import QuantileKriging, fixed_nugget, free_nugget, unexplained
from regional.methods._kriging.terms import Features, GivenNearness, Nearness
from regional.methods._kriging.variogram import Variogram, empirical_variogram
from regional.methods._same_place import same_places


@dataclass(kw_only=True, eq=False)
class Kriging(QuantileKriging):
    """Kriging of area-normalised log floods on catchment centroids, ordinary or with an external drift.

    The plain case, with a given `area_exponent`, no `drift` and no `sampling_errors`, is solved by PyKrige
    where all gauges are in one system.
    """

    name: ClassVar[str] = "kriging"

    def empirical_variogram(self, *, classes: int = 12) -> pd.DataFrame:
        """The semivariance of the gauges' normalised ln HQ100 about the drift, by class of distance."""
        self._require_fit()
        part, points = self._parts[0], self.gauged_.catchments.centroids_km
        return empirical_variogram(points, part.drift_residuals(), part.field.error_variance, classes)

    def _fit_field(
        self, gauging: Gauging, values: FloatArray, error_variance: FloatArray, drift: Features
    ) -> tuple[Field, Variogram]:
        return centroid_field(gauging, values, error_variance, drift, self.variogram)

    def _krige(
        self, catchments: Catchments, inspect: Callable[[Batch], None] | None = None
    ) -> FloodEstimates:
        _require_positions(catchments)
        plain = self.area_exponent is not None and not self.drift and not self.sampling_errors
        # PyKrige does not tell its weights.
        if not plain or self._gauging.local or inspect is not None:
            return super()._krige(catchments, inspect)
        part, gauges = self._parts[0], self.gauged_.catchments
        values, variance = krige_points(
            gauges.centroids_km, part.values, catchments.centroids_km, self.variogram_
        )
        target, gauge = same_places(catchments, gauges)
        values[target], variance[target] = 0, 0
        np.add.at(values, target, part.values[gauge] / np.bincount(target)[target, None])
        return self._as_floods(catchments, values, self._factors * np.sqrt(np.outer(variance, part.spread)))


def centroid_field(
    gauging: Gauging,
    values: FloatArray,
    error_variance: FloatArray,
    drift: Features,
    given: Variogram | None,
) -> tuple[Field, Variogram]:
    """A field on the centroids, with the given variogram or a fitted exponential one."""
    _require_positions(gauging.gauges)
    if given is not None:
        if given.area_nugget_km2:
            raise InputError(
                "an area nugget has no meaning between centroids", "Use site_nugget, or top-kriging."
            )
        model = Model(gauging, [GivenNearness(given)], fixed_nugget(given), drift)
        return Field.at_priors(model, values, error_variance), given
    variance = unexplained(values, drift(gauging.gauges))
    model = Model(gauging, [Nearness(variance)], free_nugget(variance), drift)
    field = fitted(Field.at_priors(model, values, error_variance))
    (sill, scale), (site_nugget, _) = (np.exp(own).tolist() for own in field.parameters)
    return field, Variogram(sill=sill, scale_km=scale, site_nugget=site_nugget)


def _require_positions(catchments: Catchments) -> None:
    if (lost := np.isnan(catchments.centroids_km).any(axis=1)).any():
        cause = f"kriging needs positions, and {some_of(catchments.ids[lost])} have none"
        raise InputError(cause, "Give x and y, or centroid_x and centroid_y.")
