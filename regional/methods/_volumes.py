"""How a flood shrinks with duration, kriged from the gauges that have both peaks and longer means.

A peak exceeds the mean over a duration by a share, whose logarithm is here called its sharpness:
mean = peak / (1 + exp(sharpness)). Sharpness rises with the specific MHQ of a place, and with the size of a
flood over that MHQ. What these leave unexplained is kriged as `combined` kriges the mean flood.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri, stdtrit

from regional._errors import held_warnings
from regional._types import FloatArray, IntArray
from regional.atsite import DAY_H, MIN_VALUES, GeneralizedExtremeValue, sample_l_moments
from regional.catchments import Catchments
from regional.methods._estimates import in_order
from regional.methods._kriging.combined import combined_model
from regional.methods._kriging.features import Predictors
from regional.methods._kriging.field import GaugeLayout, Model, RandomField, constant_drift, fit_field
from regional.methods._kriging.interpolation import Kriged, Part, krige
from regional.methods._kriging.terms import Features
from regional.methods._neighbours import same_places

FEWEST_VOLUME_GAUGES = 3
_FEWEST_FOR_SLOPES = 10
_USUAL_SLOPE = 1.0
"""If floods drain the same depth everywhere, the time that they last is inverse to their specific peak."""
_LEAST_EXCESS = 0.005
"""Added before the logarithm, since a lake's peak may equal its mean to the last digit."""
_NORMAL_POINTS = ((-(3**0.5), 1 / 6), (0, 2 / 3), (3**0.5, 1 / 6))
"""Gauss-Hermite's, with their weights."""
_SHARPENING_RANGE = (-1.0, 1.0)
"""Up to 1, the mean rises wherever the peak does."""
_RARE_YEARS = 100
_SHARPENING_VARIANCE = 1.2
"""The sampling variance of the sharpening, times the years and the loss that a sharpening of 1 adds."""
_FAR_OFF = 3
_STEP_ERROR = 0.3
"""How far the step in sharpness differs among rivers, for each unit of ln duration."""


@dataclass(frozen=True, eq=False)
class PairedMaxima:
    """Gauges with their `mhq`, their annual `peaks`, and for each duration the `means` of the same years.

    The arrays have a row for each gauge and a column for each year, with NaN where there is no pair.
    """

    catchments: Catchments
    mhq: FloatArray
    durations_h: tuple[int, ...]
    peaks: FloatArray
    means: FloatArray

    def take(self, rows: IntArray) -> "PairedMaxima":
        """Some of the gauges."""
        return PairedMaxima(
            self.catchments.take(rows),
            self.mhq[rows],
            self.durations_h,
            self.peaks[rows],
            self.means[:, rows],
        )

    @property
    def years(self) -> IntArray:
        """The number of pairs, by duration and gauge."""
        return np.count_nonzero(~np.isnan(self.means), axis=2)


@dataclass(frozen=True, eq=False)
class FloodShapes:
    """The `sharpness` of places by duration, were their MHQ 1 m³/s, and its `slope` over ln MHQ.

    `sharpening` is its slope over ln(HQ / MHQ). Each comes with half the width of its interval.
    """

    durations_h: tuple[int, ...]
    sharpness: FloatArray
    sharpness_width: FloatArray
    slope: FloatArray
    sharpening: FloatArray
    sharpening_width: FloatArray
    confidence: float

    def means(self, peaks: FloatArray, mhq: FloatArray) -> FloatArray:
        """The mean discharges by duration, each stacked as the `peaks` are: floods, lower and upper bounds.

        `mhq` is the mean flood that tells how flashy each place is.
        """
        floods, slope, sharpening = peaks[0], self.slope[..., None], self.sharpening[..., None]
        growth = np.log(floods / floods[:, :1])
        sharpness = self.sharpness[..., None] + slope * np.log(mhq)[:, None] + sharpening * growth
        widths = np.abs(np.log(peaks[1:] / floods))[:, None]
        of_mhq = np.minimum(widths[..., :1], widths)
        # A sharper flood loses more than a flatter one gains, so the expected loss exceeds the likeliest.
        spread = np.hypot(self.sharpness_width[..., None], slope * widths[..., :1].min(axis=0))
        spread /= ndtri((1 + self.confidence) / 2)
        means = floods / np.exp(sum(weight * _loss(sharpness + at * spread) for at, weight in _NORMAL_POINTS))

        # A peak that is too low is also taken for too flat, so its error reaches the mean only in part.
        lost = 1 - means / floods
        of_peaks = (np.maximum(1 - slope * lost, 0) * of_mhq) ** 2
        of_peaks += (1 - sharpening * lost) ** 2 * (widths**2 - of_mhq**2)
        own = np.hypot(self.sharpness_width[..., None], self.sharpening_width[..., None] * growth)
        of_shape = np.stack([_loss(sharpness + side * own) - _loss(sharpness) for side in (1, -1)])
        lower, upper = np.sqrt(of_peaks + of_shape**2)
        stacked = np.stack([means, means * np.exp(-lower), means * np.exp(upper)], axis=1)
        return in_order(stacked, peaks, self.durations_h)


def _loss(sharpness: FloatArray) -> FloatArray:
    """ln(peak / mean)."""
    return np.log1p(np.maximum(np.exp(sharpness) - _LEAST_EXCESS, 0))


class ShapeModel:
    """Sharpness and sharpening, fitted to some gauges. One set of covariances serves all durations."""

    def __init__(self, paired: PairedMaxima, confidence: float) -> None:
        self.paired, self.confidence = paired, confidence
        gauges, hours = paired.catchments, np.array(paired.durations_h)
        sharpness, variance = _own_sharpness(paired)
        # Maxima of daily means equal their own means over a day.
        self._flat = np.nanmax(sharpness, axis=1) < np.log(1.01 * _LEAST_EXCESS)
        known = np.count_nonzero(~np.isnan(sharpness), axis=1)
        anchor = int(np.lexsort((np.abs(np.log(hours / DAY_H)), -known, self._flat))[0])
        sharpness, self._unseen = _completed(sharpness, hours)
        variance = np.where(np.isnan(variance), np.nanmax(variance, axis=0), variance) + self._unseen
        # The fit of the peaks has given the warnings about the attributes already.
        with held_warnings():
            years = pd.Series(paired.years.max(axis=0), gauges.ids)
            model = combined_model(GaugeLayout(gauges), Predictors(gauges), years)
        specific = np.log(paired.mhq / gauges.area_km2)
        self._slope, self._sharpness = _fit_sharpness(model, sharpness, variance[anchor], anchor, specific)
        self._sharpening = _fit_sharpening(replace(model, drift=constant_drift), paired, sharpness, anchor)
        squares = ((self._sharpness.values - self._sharpness.left_out.values) ** 2).mean(axis=0) + 1e-12
        self._spread = squares / squares[anchor]

    def predict(self, catchments: Catchments) -> FloodShapes:
        """The shapes of any catchments. An attribute that they all lack is left out of the model."""
        gauges = self.paired.catchments
        known = tuple(name for name in gauges.attributes if not np.isnan(catchments.column(name)).all())
        if len(catchments) and len(known) < len(gauges.attributes):
            fewer = replace(self.paired, catchments=replace(gauges, attributes=known))
            return ShapeModel(fewer, self.confidence).predict(catchments)
        sharpness = krige([self._sharpness], catchments)[0]
        shapes = self._shapes(catchments, sharpness, krige(self._sharpening, catchments))
        # A gauge has recorded its sharpness, whatever its MHQ turns out to be.
        place, gauge = same_places(catchments, gauges)
        place, first = np.unique(place, return_index=True)
        shapes.sharpness[:, place] += shapes.slope[:, place] * np.log(self.paired.mhq[gauge[first]])
        shapes.slope[:, place] = 0
        return shapes

    def far_too_sharp(self) -> pd.Index:
        """The gauges whose means are a much smaller share of their peaks than the others suggest."""
        gauges, others = self.paired.catchments, self.leave_one_out()
        expected = _loss(others.sharpness + others.slope * np.log(self.paired.mhq))
        return gauges.ids[(_loss(_own_sharpness(self.paired)[0]) - expected > np.log(_FAR_OFF)).any(axis=0)]

    def leave_one_out(self) -> FloodShapes:
        """Each gauge from the others, with the covariances kept."""
        sharpening = [part.left_out for part in self._sharpening]
        return self._shapes(self.paired.catchments, self._sharpness.left_out, sharpening)

    def _shapes(self, catchments: Catchments, sharpness: Kriged, sharpening: Sequence[Kriged]) -> FloodShapes:
        factor = stdtrit(len(self.paired.mhq) - 1, (1 + self.confidence) / 2)
        shaped = ~self._flat[:, None]
        slope = self._slope[:, None] * shaped * np.ones(len(catchments))
        variance = np.outer(self._spread, sharpness.variance) + self._unseen.mean(axis=1, keepdims=True)
        return FloodShapes(
            self.paired.durations_h,
            np.where(shaped, sharpness.values.T - slope * np.log(catchments.area_km2), -np.inf),
            factor * np.sqrt(variance),
            slope,
            np.clip([own.values[:, 0] for own in sharpening], *_SHARPENING_RANGE),
            factor * np.sqrt([own.variance for own in sharpening]),
            self.confidence,
        )


def peak_ratio(peaks: FloatArray, means: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean peak over the mean of the same years' means, and the sampling variance of its logarithm.

    The years lie along the last axis, and NaN marks those without both. The ratio is at least 1.
    """
    both = ~np.isnan(peaks + means)
    years = np.where(both.sum(axis=-1) > 1, both.sum(axis=-1), np.nan)
    peaks, means = np.where(both, peaks, 0), np.where(both, means, 0)
    mean_peak = peaks.sum(axis=-1) / years
    ratio = np.maximum(mean_peak / (means.sum(axis=-1) / years), 1)
    misses = peaks - ratio[..., None] * means
    misses = both * (misses - (misses.sum(axis=-1) / years)[..., None])
    # The last factor is about how much Student's t widens a variance.
    return ratio, (misses**2).sum(axis=-1) / (years - 1) / (years * mean_peak**2) * (1 + 2 / (years - 1))


def _own_sharpness(paired: PairedMaxima) -> tuple[FloatArray, FloatArray]:
    """That of each gauge's mean flood by duration, and its sampling variance."""
    ratio, variance = peak_ratio(paired.peaks, paired.means)
    excess = ratio - 1 + _LEAST_EXCESS
    return np.log(excess), variance * (ratio / excess) ** 2 + 1e-6


def _completed(sharpness: FloatArray, hours: IntArray) -> tuple[FloatArray, FloatArray]:
    """Fill in a duration that a gauge lacks from its nearest one, by the step at the gauges that have both.

    Gives also the variance of what was filled in.
    """
    filled, variance = sharpness.copy(), np.zeros(sharpness.shape)
    apart = np.abs(np.log(hours[:, None] / hours))
    for wanted, given in zip(*np.unravel_index(np.argsort(apart, axis=None), apart.shape), strict=True):
        steps = sharpness[wanted] - sharpness[given]
        steps, lacking = steps[~np.isnan(steps)], np.isnan(filled[wanted]) & ~np.isnan(sharpness[given])
        # Without such gauges, the excess is taken to grow as the duration does, as under a triangle.
        step = steps.mean() if len(steps) else np.log(hours[wanted] / hours[given])
        scatter = (((steps - step) ** 2).sum() + (_STEP_ERROR * apart[wanted, given]) ** 2) / max(
            len(steps), 1
        )
        filled[wanted, lacking] = sharpness[given, lacking] + step
        variance[wanted, lacking] = scatter * (1 + 1 / max(len(steps), 1))
    return filled, variance


def _fit_sharpness(
    model: Model, sharpness: FloatArray, variance: FloatArray, anchor: int, specific: FloatArray
) -> tuple[FloatArray, Part]:
    """The slope over the log `specific` MHQ for each duration, and the field of what that leaves."""
    gauges = model.layout.gauges
    drift = partial(_with_column, model.drift, pd.Series(specific, gauges.ids))
    if len(gauges) < _FEWEST_FOR_SLOPES or np.linalg.cond(drift(gauges)) > 1e3:
        rest = sharpness - _USUAL_SLOPE * specific
        field = RandomField.at_priors(replace(model, drift=constant_drift), rest[anchor], variance)
        return np.full(len(rest), _USUAL_SLOPE), Part(fit_field(field), rest.T)
    field = fit_field(RandomField.at_priors(replace(model, drift=drift), sharpness[anchor], variance))
    blocks = model.layout.neighbourhoods.blocks
    slopes = [field.system(rows).coefficients(sharpness.T[rows])[-1] for rows in blocks]
    slope = np.maximum(np.mean(slopes, axis=0), 0)
    rest = sharpness - np.outer(slope, specific)
    return slope, Part(replace(field, model=model, values=rest[anchor]), rest.T)


def _with_column(drift: Features, column: pd.Series, gauges: Catchments) -> FloatArray:
    return np.column_stack([drift(gauges), column[gauges.ids]])


def _fit_sharpening(model: Model, paired: PairedMaxima, sharpness: FloatArray, anchor: int) -> list[Part]:
    """From how much less the means grow than the peaks of the same years do, up to a rare flood."""
    peaks = np.where(np.isnan(paired.means), np.nan, paired.peaks)
    of_peaks, of_means = _log_growth(peaks), _log_growth(paired.means)
    told = (paired.years >= MIN_VALUES) & (of_peaks > 0) & np.isfinite(of_means)
    of_peaks, further = np.where(told, of_peaks, 0), np.where(told, of_peaks - of_means, 0)
    # The region's sharpening gives the further loss of all gauges together. Each differs from it linearly.
    trials = np.linspace(*_SHARPENING_RANGE, 201)[:, None, None]
    misses = further - (_loss(sharpness + trials * of_peaks) - _loss(sharpness))
    best = (np.abs((paired.years * misses).sum(axis=2)) + 1e-9 * np.abs(trials[..., 0])).argmin(axis=0)
    usual, miss = trials[best, 0], misses[best, np.arange(len(best))]
    leverage = expit(sharpness + usual * of_peaks) * of_peaks
    weights = paired.years * leverage + 1e-6
    apart = miss / np.maximum(leverage, 1e-9)
    # A duration that a gauge lacks takes the mean of its others.
    own = usual + np.where(told, apart, np.average(apart, axis=0, weights=weights))
    variance = _SHARPENING_VARIANCE / np.where(told, weights, weights.max(axis=0))
    field = fit_field(RandomField.at_priors(model, own[anchor], variance[anchor]))
    # A mean close to its peak hardly shows the sharpening, but a longer one of the same record does.
    return [
        Part(replace(field, values=values, error_variance=errors), values[:, None])
        for values, errors in zip(own, variance, strict=True)
    ]


def _log_growth(maxima: FloatArray) -> FloatArray:
    """ln(HQ / MHQ) of a rare flood, by the GEV."""
    with np.errstate(divide="ignore", invalid="ignore"):
        moments = sample_l_moments(maxima.reshape(-1, maxima.shape[-1]))
        rare = GeneralizedExtremeValue.from_l_moments(moments).flood(np.array([_RARE_YEARS]))
        return np.log(np.ravel(rare) / moments.l1).reshape(maxima.shape[:-1])
