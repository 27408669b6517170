"""What `kriging` and `top-kriging` share: one variogram of area-normalised log floods."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from regional._errors import InputError
from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments
from regional.methods._area_factor import GF_EXPONENT
from regional.methods._gauged import GaugedCatchments
from regional.methods._kriging.features import Scores
from regional.methods._kriging.field import Field, area_drift, constant_drift
from regional.methods._kriging.gauging import Gauging
from regional.methods._kriging.kriged_method import FloodPart, KrigedMethod, anchor_column
from regional.methods._kriging.sampling import even_variance, shared_errors
from regional.methods._kriging.terms import Features, SiteNugget
from regional.methods._kriging.variogram import Variogram

_FEWEST_FOR_EXPONENT = 4


@dataclass(kw_only=True, eq=False)
class QuantileKriging(KrigedMethod):
    """Kriging of ln(HQ / A^area_exponent), with the weights for HQ100 serving every return period.

    `area_exponent` is fitted unless given. `drift` names attributes for an external drift. `variogram` is
    that of the normalised ln HQ100; unless given it is fitted, and kept as `variogram_`. Without
    `sampling_errors` the gauges' own estimates count as exact.
    """

    area_exponent: float | None = None
    drift: tuple[str, ...] = ()
    variogram: Variogram | None = None
    sampling_errors: bool = True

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
            f"site nugget {variogram.site_nugget:.3g}.{self._gauging.approximations()}"
        )

    @abstractmethod
    def _fit_field(
        self, gauging: Gauging, values: FloatArray, error_variance: FloatArray, drift: Features
    ) -> tuple[Field, Variogram]: ...

    @property
    def _exponent(self) -> float:
        return GF_EXPONENT if self.area_exponent is None else self.area_exponent

    def _scaling(self, catchments: Catchments) -> FloatArray:
        return self._exponent * np.log(catchments.area_km2)[:, None]

    def _fit_parts(self, gauged: GaugedCatchments, gauging: Gauging) -> list[FloodPart]:
        gauges, column = gauged.catchments, anchor_column(gauged)
        self._scores = scores = Scores(gauges, dict.fromkeys(self.drift, 0.0))
        fits_exponent = self.area_exponent is None and len(gauges) >= _FEWEST_FOR_EXPONENT
        drift = partial(_with_scores, area_drift(gauges) if fits_exponent else constant_drift, scores)
        _require_estimable(drift(gauges), self.drift)
        values = np.log(gauged.floods) - self._scaling(gauges)
        errors = even_variance(gauged, column) * self.sampling_errors
        field, self.variogram_ = self._fit_field(gauging, values[:, column], errors, drift)
        return [FloodPart("hq", field, values, column, partial(shared_errors, gauged, 2))]

    def _settings_without(self, attributes: frozenset[str]) -> Self:
        return replace(self, drift=tuple(name for name in self.drift if name not in attributes))

    def _further_errors(self, catchments: Catchments) -> tuple[FloatArray, Mapping[str, BoolArray]]:
        slopes, missing = self._parts[0].coefficients, self._scores.missing(catchments)
        return missing @ slopes[len(slopes) - missing.shape[1] :] ** 2, {
            "missing_attribute": missing.sum(axis=1) > 0
        }


def unexplained(values: FloatArray, drift: FloatArray) -> float:
    """The variance about the drift, which gives the priors their scale."""
    residual = values - drift @ np.linalg.lstsq(drift, values)[0]
    return float(max(residual.var(), 1e-12 * np.mean(values**2), 1e-100))


def free_nugget(variance: float) -> SiteNugget:
    """A site nugget to be fitted, the same for all areas."""
    return SiteNugget(prior=(0.15 * variance, 1.5), power_prior=(0, 1e-9))


def fixed_nugget(variogram: Variogram) -> SiteNugget:
    """The site nugget of a given variogram."""
    return SiteNugget(prior=(max(variogram.site_nugget, 1e-200), 1), power_prior=(0, 1))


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
