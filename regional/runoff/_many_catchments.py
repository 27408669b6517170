"""The design peaks of many catchments at once, and one calibration of their losses at gauges.

The model is that of `regional hydrograph` with modified SCS losses: the `dvwk` storm, the gentle areal
reduction and Lutz's unit hydrograph in June. The shape of its flood depends on three ratios only, so the peak
is read from a table, and no hydrograph is computed.
"""

from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc, stdtrit

from regional._types import BoolArray, FloatArray, IntArray
from regional.runoff._losses import MODIFIED_INITIAL_LOSS
from regional.runoff._response import MM_KM2_PER_M3S_H, LinearCascade
from regional.runoff._storms import (
    FARTHEST_EXTRAPOLATION,
    USUAL_SPAN_H,
    Storm,
    gentle_reduction,
    usual_durations_h,
)
from regional.runoff._ungauged import DESIGN_MONTH, PEAK_LAWS, event_factor

ASSUMED_CN = 75
"""Where the land is not known. The calibration replaces it with the region's own."""

# The axes of the table, as logarithms. Beyond their ends the shape no longer changes.
_RISE_H = np.log([0.05, 30])
_DURATION_BY_RISE = np.linspace(np.log(0.02), np.log(1000), 73)
_RAIN_BY_STORAGE = np.linspace(np.log(0.003), np.log(300), 59)
_STEPS = 200
_CATCHMENTS_AT_ONCE = 500

_LOG_FACTORS = np.linspace(np.log(0.02), np.log(20), 36)
# Of ln HQ_T. It only keeps a long record from outweighing all others.
_TYPICAL_MODEL_VARIANCE = 0.3**2


@dataclass(frozen=True, eq=False)
class SearchedRain:
    """Point rain by catchment, return period and duration, for the storms that are tried.

    `open_ends` marks the first or last duration if a storm beyond it may be worse.
    """

    durations_h: FloatArray
    depths_mm: FloatArray
    open_ends: BoolArray

    @classmethod
    def of_tables(
        cls, hours: FloatArray, years: FloatArray, depths_mm: FloatArray, return_periods: FloatArray
    ) -> Self:
        """As `RainStatistics` reads a table, for depths by catchment, `years` and two or more `hours`."""
        if hours[0] > USUAL_SPAN_H[0]:
            shorter = max(USUAL_SPAN_H[0], hours[0] / FARTHEST_EXTRAPOLATION)
            hours, depths_mm = _continued(hours, depths_mm, shorter)
        if hours[-1] < USUAL_SPAN_H[1]:
            longer = min(USUAL_SPAN_H[1], hours[-1] * FARTHEST_EXTRAPOLATION)
            hours, depths_mm = _continued(hours, depths_mm, longer)
        by_period = _line_weights(np.log(years), np.log(return_periods)).T @ depths_mm
        durations = usual_durations_h(hours)
        logs = np.log(np.where(by_period > 0, by_period, np.nan))
        open_ends = np.zeros(len(durations), bool)
        open_ends[[0, -1]] = hours[0] > USUAL_SPAN_H[0], hours[-1] < USUAL_SPAN_H[1]
        return cls(durations, np.exp(logs @ _line_weights(np.log(hours), np.log(durations))), open_ends)

    def take(self, rows: IntArray | slice) -> Self:
        """That of some catchments."""
        return replace(self, depths_mm=self.depths_mm[rows])


@dataclass(frozen=True, eq=False)
class ManyCatchments:
    """A value for each catchment. `rise_time_h` is Lutz's, before the corrections for an event."""

    area_km2: FloatArray
    cn: FloatArray
    rise_time_h: FloatArray

    def take(self, rows: IntArray | slice) -> Self:
        """Some of them."""
        return replace(self, **{own.name: getattr(self, own.name)[rows] for own in fields(self)})

    def peaks_m3s(self, rain: SearchedRain, storage_factors: FloatArray) -> FloatArray:
        """The highest peak by catchment and return period. Each period has a factor on the soil's storage.

        It is NaN where no rain runs off, or where the worst storm may lie beyond those that were tried.
        """
        peaks = np.empty(rain.depths_mm.shape[:2])
        for start in range(0, len(peaks), _CATCHMENTS_AT_ONCE):
            rows = slice(start, start + _CATCHMENTS_AT_ONCE)
            by_storm = self.take(rows).storm_peaks_m3s(rain.take(rows), storage_factors)
            highest = by_storm.max(axis=-1)
            peaks[rows] = np.where((highest > 0) & ~rain.open_ends[by_storm.argmax(axis=-1)], highest, np.nan)
        return peaks

    def storm_peaks_m3s(self, rain: SearchedRain, storage_factors: FloatArray) -> FloatArray:
        """The peak by catchment, return period and duration."""
        from scipy.ndimage import map_coordinates

        area, cn, mean_rise = (own[:, None, None] for own in (self.area_km2, self.cn, self.rise_time_h))
        hours = rain.durations_h
        depth = rain.depths_mm * gentle_reduction(area, hours)
        storage = np.maximum(25400 / cn - 254, 1e-9) * storage_factors[:, None]
        left = np.maximum(depth - MODIFIED_INITIAL_LOSS * storage, 0)
        runoff = left**2 / (left + storage)
        rise = mean_rise * event_factor(depth / hours, runoff / depth, DESIGN_MONTH)
        ratios = (rise, _RISE_H), (hours / rise, _DURATION_BY_RISE), (left / storage + 1e-9, _RAIN_BY_STORAGE)
        position = [(np.log(ratio) - axis[0]) / (axis[1] - axis[0]) for ratio, axis in ratios]
        shape = map_coordinates(_peak_table(), position, order=1, mode="nearest")
        return shape * runoff * area / (MM_KM2_PER_M3S_H * (hours + rise))


def calibrated_cn(cn: float, storage_factor: float) -> float:
    """The curve number of a soil that stores so many times as much.

    >>> calibrated_cn(50, 3), calibrated_cn(100, 3)
    (25.0, 100.0)
    """
    return 100 / (1 + storage_factor * (100 / cn - 1))


@dataclass(frozen=True, eq=False)
class LossCalibration:
    """A factor on the soil's storage for each return period. It is NaN where none meets the gauges.

    A flood's interval reaches from it divided by `spreads` to it times `spreads`. `hidden_m3s` stacks the
    flood and its limits at each gauge, from a calibration without that gauge.
    """

    storage_factors: FloatArray
    spreads: FloatArray
    hidden_m3s: FloatArray


def calibrate_losses(
    gauges: ManyCatchments,
    rain: SearchedRain,
    floods_m3s: FloatArray,
    log_variance: FloatArray,
    confidence: float,
) -> LossCalibration:
    """Find the factors with which the model's ln peaks meet the gauges' floods in the weighted mean.

    `floods_m3s` and the sampling variance of their logarithms go by gauge and return period.
    """
    count, periods = floods_m3s.shape
    peaks = [gauges.storm_peaks_m3s(rain, np.full(periods, own)).max(axis=-1) for own in np.exp(_LOG_FACTORS)]
    # By factor, gauge and return period. One gauge at which nothing runs off must not decide for all.
    errors = np.log(np.maximum(np.array(peaks) / floods_m3s, 0.01))
    weight = np.broadcast_to(1 / (log_variance + _TYPICAL_MODEL_VARIANCE), errors.shape)
    terms = np.array([weight, weight * errors, weight * errors**2, weight * log_variance])
    sums = terms.sum(axis=2, keepdims=True)

    position, spreads = _solved(sums, count, confidence)
    factors = np.exp(_LOG_FACTORS[0] + position[0] * (_LOG_FACTORS[1] - _LOG_FACTORS[0]))
    is_met = (position[0] > 0) & (position[0] < len(_LOG_FACTORS) - 1)
    position, own_spreads = _solved(sums - terms, count - 1, confidence)
    hidden = floods_m3s * np.exp(_at(errors, position))
    return LossCalibration(
        np.where(is_met, factors, np.nan),
        spreads[0],
        np.array([hidden, hidden / own_spreads, hidden * own_spreads]),
    )


def _solved(sums: FloatArray, count: int, confidence: float) -> tuple[FloatArray, FloatArray]:
    """Where among the factors the mean error is zero, or else at their nearer end, and the spread there."""
    mean, square, sampling = sums[1:] / sums[0]
    below = np.clip((mean > 0).sum(axis=0, keepdims=True) - 1, 0, len(mean) - 2)
    before, after = (np.take_along_axis(mean, below + step, axis=0)[0] for step in (0, 1))
    position = below[0] + np.clip(before / np.maximum(before - after, 1e-12), 0, 1)
    scatter = _at(square - mean**2, position) * count / (count - 1)
    # The gauges' sampling error stays in, since most reaches are smaller than they are, and scatter more.
    variance = np.maximum(scatter, sampling[0]) * (1 + 1 / count)
    return position, np.exp(stdtrit(count - 1, (1 + confidence) / 2) * np.sqrt(variance))


def _at(values: FloatArray, position: FloatArray) -> FloatArray:
    """Interpolate along the first axis."""
    below = np.minimum(position.astype(np.int64), len(values) - 2)
    before, after = (np.take_along_axis(values, below[None] + step, axis=0)[0] for step in (0, 1))
    return before + (position - below) * (after - before)


@cache
def _peak_table() -> FloatArray:
    """The peak times the sum of duration and rise time, for a unit of runoff, along the three axes."""
    fallen = np.append(0, Storm.design(1, 1, step_h=1 / _STEPS, pattern="dvwk").rain_mm.cumsum())
    rain = np.exp(_RAIN_BY_STORAGE)[:, None] + MODIFIED_INITIAL_LOSS
    left = np.maximum(rain * fallen - MODIFIED_INITIAL_LOSS, 0)
    runoff = np.diff(left**2 / (left + 1))
    backwards = runoff[:, ::-1] / runoff.sum(axis=1, keepdims=True)
    factor, exponent = PEAK_LAWS[0.25]
    table = np.empty((len(_RISE_H), len(_DURATION_BY_RISE), len(_RAIN_BY_STORAGE)))
    for layer, rise_h in enumerate(np.exp(_RISE_H)):
        n = LinearCascade.from_peak(rise_h, factor * rise_h**exponent).n
        for row, ratio in enumerate(np.exp(_DURATION_BY_RISE)):
            # The peak comes between one rise time after the rain's start and one after its end.
            rise = _STEPS / ratio
            steps = np.floor(rise) + np.arange(-_STEPS, _STEPS + 2)
            ordinates = np.diff(gammainc(n, np.maximum(steps, 0) * (n - 1) / rise))
            floods = backwards @ sliding_window_view(ordinates, _STEPS).T.copy()
            table[layer, row] = floods.max(axis=1) * (_STEPS + rise)
    return table


def _line_weights(known: FloatArray, wanted: FloatArray) -> FloatArray:
    """A matrix from values at the `known` points to the `wanted`, by lines that go on beyond the ends."""
    if len(known) == 1:
        return np.where(wanted == known, 1, np.nan)[None]
    upper = np.clip(np.searchsorted(known, wanted), 1, len(known) - 1)
    share = (wanted - known[upper - 1]) / (known[upper] - known[upper - 1])
    return np.eye(len(known))[:, upper - 1] * (1 - share) + np.eye(len(known))[:, upper] * share


def _continued(hours: FloatArray, depths_mm: FloatArray, beyond_h: float) -> tuple[FloatArray, FloatArray]:
    """With one more duration, by the power law of the table's last factor of 4 at that end."""
    end = hours[-1] if beyond_h > hours[-1] else hours[0]
    inner = np.clip(end / 4 if beyond_h > end else end * 4, hours[0], hours[-1])
    logs = np.log(depths_mm) @ _line_weights(np.log(hours), np.log([end, inner]))
    power = np.log(beyond_h / end) / np.log(end / inner)
    more = np.maximum.accumulate(np.exp((1 + power) * logs[..., 0] - power * logs[..., 1]), axis=1)
    at = int(np.searchsorted(hours, beyond_h))
    return np.insert(hours, at, beyond_h), np.insert(depths_mm, at, more, axis=2)
