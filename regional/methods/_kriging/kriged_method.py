"""What the three kriging methods share: from weights of gauges to flood quantiles with intervals."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from regional._errors import InputError
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import sample_l_moments
from regional.catchments import Catchments
from regional.methods._estimates import DonorWeights, FloodEstimates
from regional.methods._estimator import RegionalMethod
from regional.methods._gauged import GaugedCatchments, with_borrowed_growth
from regional.methods._intervals import Intersite, interval_factor, rising_bounds
from regional.methods._kriging.field import GaugeLayout, RandomField
from regional.methods._kriging.interpolation import (
    Batch,
    Correlation,
    HeaviestWeights,
    Kriged,
    PairWeights,
    Part,
    diagnose,
    krige,
)
from regional.methods._neighbours import same_places
from regional.methods._sizes import GF_EXPONENT

_LEAST_RISE = 0.1


class FloodPart(Part):
    """Columns of values at the gauges, whose field was fitted to `values[:, column] / unit`.

    `spread` turns the field's variance into that of each column, judged by their leave-one-out `residuals`.
    """

    def __init__(
        self,
        name: str,
        field: RandomField,
        values: FloatArray,
        column: int,
        error_correlation: Correlation,
        unit: float = 1.0,
    ) -> None:
        super().__init__(field, values, error_correlation)
        self.name, self.column, self.residuals = name, column, values - self.left_out.values
        squares = (self.residuals**2).mean(axis=0) + 1e-12
        self.spread: FloatArray = unit**2 * squares / squares[column]


@dataclass(kw_only=True, eq=False)
class KrigedMethod(RegionalMethod):
    """A method whose log floods are a power of the area plus weighted sums of the gauges' own."""

    knows_losses: ClassVar[bool] = True
    _batched: ClassVar[bool] = False

    def leave_one_out(self) -> FloodEstimates:
        """Each gauge from the others, with the covariances and the width of the intervals kept."""
        self._require_fit()
        left_out = self._estimate([part.left_out for part in self._parts], np.empty(0, np.int64))
        return self._as_floods(self.gauged_.catchments, *left_out)

    def donors_of(self, catchments: Catchments, *, count: int = 5) -> pd.DataFrame:
        """The gauges that weigh most for each catchment, with their weight in each part of the model.

        The weights of all gauges sum to one. Some may be negative, as when a gauge upstream is subtracted.

        Args:
            catchments: Those whose estimates are to be explained.
            count: How many gauges to list for each.
        """
        self._require_fit()
        if count < 1:
            raise InputError(f"count is {count}", "Ask for 1 donor or more.")
        return self._krige_with_donors(catchments, count)[1].table()

    @abstractmethod
    def _fit_parts(self, gauged: GaugedCatchments, layout: GaugeLayout) -> Sequence[FloodPart]:
        """Fit fields of one model to the log floods less `_scaling`."""

    @abstractmethod
    def _further_errors(self, catchments: Catchments) -> tuple[FloatArray, Mapping[str, BoolArray]]:
        """Further variance of each catchment's log floods, and flags."""

    @property
    def _exponent(self) -> float:
        return GF_EXPONENT

    def _scaling(self, catchments: Catchments) -> FloatArray:
        """The fixed effect of area on the log floods, as a column."""
        return self._exponent * np.log(catchments.area_km2)[:, None]

    def _fit(self, gauged: GaugedCatchments) -> None:
        self._layout = GaugeLayout(gauged.catchments, self._folds)
        self._parts = self._fit_parts(with_borrowed_growth(gauged), self._layout)
        if self._folds is None:
            diagnose(self._parts[0], self._parts[0].residuals[:, self._parts[0].column], self.name)
        log_floods, variance, _ = self._sum([part.left_out for part in self._parts])
        errors = log_floods + self._scaling(gauged.catchments) - np.log(gauged.floods)
        self._factors = interval_factor(errors, variance, gauged, self.confidence, max(len(gauged) - 2, 1))

    def _predict(self, catchments: Catchments) -> FloodEstimates:
        return self._krige(catchments)

    def _donor_weights(self, catchments: Catchments, count: int) -> DonorWeights:
        return self._krige_with_donors(catchments, count)[1].weights()

    def _predict_with_donors(self, catchments: Catchments, count: int) -> tuple[FloodEstimates, DonorWeights]:
        estimates, heaviest = self._krige_with_donors(catchments, count)
        return estimates, heaviest.weights()

    def _predict_with_losses(
        self, catchments: Catchments, target: IntArray, gauge: IntArray
    ) -> tuple[FloodEstimates, FloatArray, FloatArray]:
        """Each part loses the gauge's weight times its leave-one-out residual."""
        chosen = PairWeights(target, gauge, len(catchments), len(self._parts))
        found = krige(self._parts, catchments, chosen)
        paired = [own.take(target) for own in found]
        without = [
            own._replace(
                values=own.values - weights[:, None] * part.residuals[gauge],
                variance=own.variance + weights**2 * part.residual_variance[gauge],
            )
            for own, weights, part in zip(paired, chosen.weights, self._parts, strict=True)
        ]
        (floods, width), (less, wider) = (self._estimate(own, gauge[:0]) for own in (paired, without))
        return self._from_kriged(catchments, found), floods - less, wider / np.maximum(width, 1e-12)

    def _krige(
        self, catchments: Catchments, inspect: Callable[[Batch], None] | None = None
    ) -> FloodEstimates:
        return self._from_kriged(catchments, krige(self._parts, catchments, inspect))

    def _krige_with_donors(
        self, catchments: Catchments, count: int
    ) -> tuple[FloodEstimates, HeaviestWeights]:
        named = [part.name for part in self._parts if part.name]
        heaviest = HeaviestWeights(catchments, self.gauged_.catchments, named, count)
        return self._krige(catchments, heaviest), heaviest

    def _from_kriged(self, catchments: Catchments, found: Sequence[Kriged]) -> FloodEstimates:
        log_floods, half_width = self._estimate(found, same_places(catchments, self.gauged_.catchments)[0])
        more, flags = self._further_errors(catchments)
        return self._as_floods(
            catchments, log_floods, np.hypot(half_width, self._normal(more[:, None])), flags
        )

    def _sum(self, found: Sequence[Kriged]) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The normalised log floods, their variance, and their shared error."""
        spread = np.array([part.spread for part in self._parts])
        values, variance, shared = map(np.array, zip(*found, strict=True))
        return values.sum(axis=0), variance.T @ spread, shared.T @ spread

    def _estimate(self, found: Sequence[Kriged], at_gauges: IntArray) -> tuple[FloatArray, FloatArray]:
        """The normalised log floods, and half the width of their intervals."""
        log_floods, variance, shared = self._sum(found)
        half_width = self._factors * np.sqrt(variance)
        # At a gauge the error is that of its record, which the calibration must not shrink.
        half_width[at_gauges] = np.maximum(half_width[at_gauges], self._normal(variance[at_gauges]))
        # Hidden gauges share this error too, so it comes on top of what they calibrate.
        return log_floods, np.hypot(half_width, self._normal(shared))

    def _normal(self, variance: FloatArray) -> FloatArray:
        return ndtri((1 + self.confidence) / 2) * np.sqrt(variance)

    def _as_floods(
        self,
        catchments: Catchments,
        log_floods: FloatArray,
        half_width: FloatArray,
        flags: Mapping[str, BoolArray] | None = None,
    ) -> FloodEstimates:
        floods = np.exp(self._rising(log_floods) + self._scaling(catchments))
        spread = np.exp(half_width)
        return self._estimates(catchments, floods, *rising_bounds(floods / spread, floods * spread), flags)

    def _rising(self, log_floods: FloatArray) -> FloatArray:
        """Negative weights can flatten a curve. Keep HQ100, and a tenth of the mean rise at each step."""
        typical = np.diff(np.log(self.gauged_.floods[:, 1:]), axis=1).mean(axis=0)
        steps = np.maximum(np.diff(log_floods[:, 1:], axis=1), _LEAST_RISE * typical)
        curve = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
        anchor = anchor_column(self.gauged_)
        return np.column_stack(
            [log_floods[:, 0], curve + (log_floods[:, anchor] - curve[:, anchor - 1])[:, None]]
        )


def anchor_column(gauged: GaugedCatchments) -> int:
    """The column that the covariances are fitted to: HQ100, or the return period nearest to it."""
    return 1 + int(np.abs(np.log(np.array(gauged.return_periods) / 100)).argmin())


def even_variance(gauged: GaugedCatchments, column: int) -> FloatArray:
    """The gauges' variances of one log flood, without what their own L-CV and L-skewness put in.

    A record that happens to lack a large flood has a low estimate and also a low variance, so weighting by
    that variance would bias the region low. What remains reflects record length and added information.
    """
    variance, years = np.maximum(gauged.log_variance[:, column], 1e-12), gauged.record_years
    moments = sample_l_moments(gauged.maxima.to_numpy())
    shape = np.column_stack([np.log(moments.l_cv), moments.t3, moments.t3**2])
    rows = np.isfinite(shape).all(axis=1) & ~gauged.index_flood_only
    if rows.any():
        shape = shape[rows] - shape[rows].mean(axis=0)
        explained = np.exp(shape @ np.linalg.lstsq(shape, np.log(variance * years)[rows])[0])
        variance[rows] *= explained.mean() / explained
    return variance


class SharedErrors:
    """The correlation between the errors of different gauges.

    Neighbours record the same storms. The errors of MHQ correlate as the annual maxima do, those of a spread
    or a rare flood about as that to the power 2, and those of a skewness as that to the power 3.
    """

    def __init__(self, gauged: GaugedCatchments) -> None:
        self._maxima, self._centroids_km = gauged.maxima, gauged.catchments.centroids_km
        self._latest: tuple[IntArray, Intersite] | None = None

    def among(self, power: int, rows: IntArray) -> FloatArray:
        """Among the gauges of some rows. The parts of a model ask for the same ones in turn."""
        latest = self._latest
        if latest is None or not np.array_equal(latest[0], rows):
            latest = self._latest = rows, Intersite(self._maxima.iloc[rows], self._centroids_km[rows])
        return latest[1].to_the_power(power)
