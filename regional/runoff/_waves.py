"""Flood waves that meet a peak and the mean discharges over several durations.

A wave is seen as a stack of thin layers on its base flow, each of which lasts some time. Its largest mean
over a duration is then linear in the thicknesses of the layers. So a given shape can be made to meet any
means by the least change of those thicknesses, measured as relative entropy. None turns negative, so the wave
rises once and falls once, and keeps its slope across the ends of each duration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression
from scipy.special import logsumexp, softmax

from regional._errors import InputError
from regional._types import FloatArray
from regional.atsite import DAY_H
from regional.runoff._hydrograph import Hydrograph, amounts, require_positive, rising, steps_in

WAVE_TOLERANCE = 0.01

_EDGES_H = np.geomspace(0.02, 8000, 400)
_LOG_HOURS = np.log(_EDGES_H)
_USUAL_BASE, _USUAL_RISE = 0.05, 0.35
_RISE_RANGE = (0.1, 0.9)
_AREA_EXPONENT = 0.3
_HOURS_AT_1_KM2 = 3
# Standard errors of logarithms: of a stretch in time, and of means that a shape's series shows or not.
# That of a shown mean is a share of its fall, since the small fall of a slow flood still tells its width.
_STRETCH_ERROR, _LEAST_ERROR, _SHOWN_ERROR, _UNSHOWN_ERROR = 0.5, 0.003, 0.05, 0.15
# How closely means are met. A gauge's are met roughly, or its shape would get a bump from each chance miss.
_EXACT, _ROUGH = 0.001, 0.06
_CREST, _SHARPEST_CREST = 0.9, 3
# A wave ends this share of its peak above the base flow, or after so many times its width at half height.
_END_SHARE, _MOST_WIDTHS, _LONGEST_H = 0.02, 20, 1000
_STEPS_H = (6, 3, 2, 1, 1 / 2, 1 / 4, 1 / 6, 1 / 12, 1 / 30, 1 / 60, 1 / 120, 1 / 360)
_STEPS_IN_THE_RISE = 8
_MOST_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class FloodWave:
    """A wave at uneven `hours` from its peak, with straight lines between, and steady beyond its ends."""

    hours: FloatArray
    discharge_m3s: FloatArray

    @property
    def peak_m3s(self) -> float:
        return float(self.discharge_m3s.max())

    def at(self, hours: ArrayLike) -> FloatArray:
        """The discharge so many hours after the peak."""
        return np.asarray(np.interp(np.asarray(hours, float), self.hours, self.discharge_m3s))

    def window(self, duration_h: float) -> tuple[float, float]:
        """The start of the hours with the largest mean, and that mean. No duration gives the peak."""
        if duration_h == 0:
            return 0, self.peak_m3s
        starts = np.linspace(-duration_h, 0, 201)
        volumes = np.diff(self._passed(np.array([starts, starts + duration_h])), axis=0)[0]
        return float(starts[volumes.argmax()]), float(volumes.max() / duration_h)

    def means_m3s(self, durations_h: Sequence[float]) -> FloatArray:
        """The largest mean over each duration."""
        return np.array([self.window(hours)[1] for hours in durations_h])

    def calendar_means_m3s(self, durations_h: Sequence[float]) -> FloatArray:
        """The largest means as daily means show them, on average over the hour at which the wave starts."""
        days = max(durations_h) // DAY_H + 2
        midnights = DAY_H * np.arange(-days, days + 1, dtype=np.float64) + np.arange(DAY_H)[:, None]
        daily = np.diff(self._passed(midnights)) / DAY_H
        # A wave has one crest, so its highest days lie together.
        highest, before_h = np.sort(daily)[:, ::-1].mean(axis=0), DAY_H * np.arange(2 * days)
        return np.array(
            [
                np.clip(own - before_h, 0, DAY_H) @ highest / own if own else self.peak_m3s
                for own in durations_h
            ]
        )

    def _passed(self, until_h: FloatArray) -> FloatArray:
        """The water since some early hour, in m³/s times hours."""
        hours = np.union1d(self.hours, until_h)
        flows = self.at(hours)
        volume = np.append(0, np.cumsum(np.diff(hours) * (flows[1:] + flows[:-1]) / 2))
        return np.asarray(np.interp(until_h, hours, volume))

    def sampled(self, step_h: float) -> "FloodWave":
        """The wave at even steps, one of which meets the peak."""
        before, after = steps_in(-self.hours[0], step_h), steps_in(self.hours[-1], step_h)
        hours = step_h * np.arange(-before, after + 1, dtype=np.float64)
        return FloodWave(hours, self.at(hours))

    def hydrograph(self, step_h: float) -> Hydrograph:
        """As `sampled`, with the time counted from the start."""
        return Hydrograph(self.sampled(step_h).discharge_m3s, step_h)

    def fitting_step_h(self, durations_h: Sequence[float]) -> float:
        """The longest round step that shows the rise, and keeps the means well within the tolerance."""
        half = (self.peak_m3s + self.discharge_m3s[0]) / 2
        longest = -self.hours[np.argmax(self.discharge_m3s >= half)] / _STEPS_IN_THE_RISE
        means = self.means_m3s(durations_h)
        for step_h in (own for own in _STEPS_H if own <= max(longest, 1 / 60)):
            if np.allclose(self.sampled(step_h).means_m3s(durations_h), means, rtol=WAVE_TOLERANCE / 5):
                break
        return step_h


@dataclass(frozen=True, eq=False)
class WaveShape:
    """The shape of a catchment's floods, with a peak of 1.

    `layers` has the thickness of those that last from one of the grid's durations to the next, and then the
    base flow. `rise` is the share of each duration before the peak. Below `step_h` the shape is assumed.
    """

    layers: FloatArray
    rise: FloatArray
    area_km2: float
    step_h: float

    @classmethod
    def usual(cls, area_km2: float) -> "WaveShape":
        """For want of any series: a round crest, and a width that grows with the area."""
        return cls._of_width(_HOURS_AT_1_KM2 * area_km2**_AREA_EXPONENT, area_km2, np.inf)

    @classmethod
    def observed(
        cls, durations_h: FloatArray, shares: FloatArray, rises: FloatArray, area_km2: float
    ) -> "WaveShape":
        """From a gauge's largest means as `shares` of the first, whose duration is 0 if it is a peak."""
        step_h = float(durations_h[0])
        if step_h:
            # 1 / mean is about linear in the duration, which tells the crest that the means hide.
            to_zero = (shares[0] / shares[1] - 1) * step_h / (durations_h[1] - step_h)
            durations_h, shares = (
                np.append(0, durations_h),
                np.append(1, shares * max(1 - to_zero, 1 / _SHARPEST_CREST)),
            )
            rises = np.append(np.nan, rises)
        # Near the crest, a series shows its own step more than the flood. It would give the wave a tip.
        first = min(np.count_nonzero(shares > _CREST), len(shares) - 1)
        durations_h, shares, rises = durations_h[first:], shares[first:], rises[first:]
        half_height_h = np.interp(-0.7, -np.minimum.accumulate(shares), durations_h) / 1.5
        start = cls._of_width(half_height_h, area_km2, step_h)
        layers = _tilted(start.layers, _mean_shares(_EDGES_H, durations_h), shares, _ROUGH)
        if (told := ~np.isnan(rises)).any():
            from scipy.ndimage import gaussian_filter1d  # Slow to import, and every run imports this file.

            rise = gaussian_filter1d(np.interp(_LOG_HOURS, np.log(durations_h[told]), rises[told]), 15)
            start = replace(start, rise=rise)
        return replace(start, layers=layers)

    @classmethod
    def _of_width(cls, half_height_h: float, area_km2: float, step_h: float) -> "WaveShape":
        layers = -np.diff(1 / (1 + (_EDGES_H / half_height_h) ** 2))
        layers = np.append((1 - _USUAL_BASE) * layers / layers.sum(), _USUAL_BASE)
        return cls(layers, np.full(len(_EDGES_H), _USUAL_RISE), area_km2, step_h)

    @cached_property
    def _log_shares(self) -> FloatArray:
        return np.log(_mean_shares(_EDGES_H, _EDGES_H[::4]) @ self.layers)

    def stretch_for(self, durations_h: FloatArray, means_m3s: FloatArray, area_km2: float) -> float:
        """The logarithm of the factor on all times that best gives the ratios of the means."""
        off = np.linspace(-4, 4, 401)
        stretches = _AREA_EXPONENT * np.log(area_km2 / self.area_km2) + off
        log_hours = np.log(np.maximum(durations_h, 1e-9)) - stretches[:, None]
        misses = np.interp(log_hours, _LOG_HOURS[::4], self._log_shares) - np.log(means_m3s)
        is_shown = (durations_h >= self.step_h) | (self.step_h == np.inf)
        errors = _LEAST_ERROR + _SHOWN_ERROR * np.abs(np.log(means_m3s / means_m3s[is_shown.argmax()]))
        weights = np.where(is_shown, errors, _UNSHOWN_ERROR) ** -2.0
        misses -= np.average(misses, axis=1, weights=weights)[:, None]
        return float(stretches[(misses**2 @ weights + (off / _STRETCH_ERROR) ** 2).argmin()])

    def stretched(self, log_factor: float, edges_h: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The `layers` and the `rise` on another grid, with all times longer by a factor."""
        edges = np.log(edges_h) - log_factor
        density = np.log(np.maximum(self.layers[:-1], 1e-30))
        layers = np.exp(np.interp(_middles(edges), _middles(_LOG_HOURS), density)) * np.diff(edges)
        base = max(self.layers[-1], 1e-30)
        layers *= self.layers[:-1].sum() / layers.sum()
        return np.append(layers, base), np.interp(edges, _LOG_HOURS, self.rise)


def fit_wave(
    means_m3s: Mapping[float, float], shapes: Sequence[tuple[WaveShape, float]], area_km2: float
) -> FloodWave:
    """The wave nearest to a weighted mix of `shapes` that has these largest means, by duration in hours.

    The duration 0 is the peak. Without it, the crest follows from the shapes. Where a longer duration adds
    more water an hour than the one before, no wave with one crest has the means. This one then misses least.

    >>> wave = fit_wave({0: 100, 24: 60}, [(WaveShape.usual(200), 1)], 200)
    >>> wave.means_m3s([0, 24]).round().tolist()
    [100.0, 60.0]
    """
    hours = rising("the durations", sorted(means_m3s))
    means = amounts("the mean discharges", [means_m3s[own] for own in hours])
    require_positive("the least mean discharge", means.min())
    if not 0 < hours[-1] < _EDGES_H[-1] / 2:
        raise InputError(f"a wave needs a mean over some duration under {_EDGES_H[-1] / 2:g} h")
    over = hours[hours > 0]
    # Thin cells at each duration let a wave come as near to a block as its means ask for.
    edges = np.union1d(_EDGES_H, np.outer(over, [0.998, 1, 1.002]))
    parts = [shape.stretched(shape.stretch_for(hours, means, area_km2), edges) for shape, _ in shapes]
    layers, rise = (np.average(own, 0, [weight for _, weight in shapes]) for own in zip(*parts, strict=True))
    shares = _mean_shares(edges, over)
    peak = means[0] if hours[0] == 0 else means[0] / (shares[0] @ layers)
    layers = _tilted(layers, shares, means[hours > 0] / peak, _EXACT)
    return _stacked(edges, peak * layers, rise, at_least_h=1.5 * hours[-1])


def unsplit_means_m3s(
    means_m3s: Mapping[float, float],
    shapes: Sequence[tuple[WaveShape, float]],
    area_km2: float,
    daily_share: float = 1,
) -> dict[float, float]:
    """The largest means over any hours of the wave that has these means over calendar days.

    Midnight splits a flood, and the wave's own shape tells how much that hides. Where no wave with one crest
    has the given means, it gets more. `daily_share` is how far they rest on calendar days.
    """
    # Between two days in a row, daily means only repeat what those two say.
    hours = [
        own
        for own in sorted(means_m3s)
        if not (own % DAY_H and {own - own % DAY_H, own + -own % DAY_H} <= means_m3s.keys())
    ]
    given = found = np.array([means_m3s[own] for own in hours])
    for _ in range(_MOST_ROUNDS):
        wave = fit_wave(dict(zip(hours, found, strict=True)), shapes, area_km2)
        hidden = wave.means_m3s(hours) / wave.calendar_means_m3s(hours)
        before, found = found, _with_one_crest(np.array(hours), given * hidden**daily_share)
        if np.allclose(found, before, rtol=_EXACT, atol=0):
            break
    return {own: wave.window(own)[1] for own in means_m3s} | dict(zip(hours, found.tolist(), strict=True))


def _with_one_crest(hours: FloatArray, means: FloatArray) -> FloatArray:
    """The means, raised until each further hour adds no more water than the last. A peak caps them."""
    means = np.minimum(means, means[0] if hours[0] == 0 else np.inf)
    ends = np.append(0, hours[hours > 0])
    volumes = np.maximum.accumulate(ends * np.append(0, means[hours > 0]))
    slopes = isotonic_regression(np.diff(volumes) / np.diff(ends), weights=np.diff(ends), increasing=False).x
    return np.append(means[hours == 0], np.cumsum(slopes * np.diff(ends)) / ends[1:])


def _middles(edges: FloatArray) -> FloatArray:
    return (edges[1:] + edges[:-1]) / 2


def _mean_shares(edges_h: FloatArray, durations_h: FloatArray) -> FloatArray:
    """The share of each layer's thickness, the base flow last, that counts in the mean over each duration."""
    return np.minimum(np.append(_middles(edges_h), np.inf) / durations_h[:, None], 1)


def _tilted(layers: FloatArray, shares: FloatArray, wanted: FloatArray, error: float) -> FloatArray:
    """The layers nearest to the given ones whose means are the `wanted`, give or take a relative `error`.

    Newton's method on the dual problem, which is convex and has one unknown for each duration.
    """
    misses, logs = shares / wanted[:, None] - 1, np.log(layers)

    def dual(tilt: FloatArray) -> float:
        return float(logsumexp(logs + tilt @ misses) + error**2 * tilt @ tilt / 2)

    tilt = np.zeros(len(wanted))
    for _ in range(200):
        layers = softmax(logs + tilt @ misses)
        mean = misses @ layers
        gradient, centred = mean + error**2 * tilt, misses - mean[:, None]
        if np.abs(gradient).max() < 1e-6:
            break
        step = np.linalg.solve((centred * layers) @ centred.T + error**2 * np.eye(len(tilt)), -gradient)
        before = dual(tilt)
        while dual(tilt + step) > before + 0.25 * gradient @ step + 1e-12:
            step /= 2
        tilt += step
    return layers


def _stacked(edges_h: FloatArray, layers: FloatArray, rise: FloatArray, at_least_h: float) -> FloodWave:
    """Lay each level's duration out before and after the peak."""
    hours = np.append(0, edges_h)
    levels = np.cumsum(np.append([0], layers)[::-1])[::-1]
    height = (levels - layers[-1]) / levels[0]
    width_h = hours[np.argmax(height <= height[0] / 2)]
    end_h = max(min(hours[np.argmax(height <= _END_SHARE)], _MOST_WIDTHS * width_h, _LONGEST_H), at_least_h)
    kept = slice(np.searchsorted(hours, end_h) + 1)
    hours, levels, rise = hours[kept], levels[kept], np.append(0, rise)[kept]
    steps = np.diff(hours)
    before = np.append(0, np.cumsum(steps * np.clip(np.diff(rise * hours) / steps, *_RISE_RANGE)))
    return FloodWave(np.append(-before[:0:-1], hours - before), np.append(levels[:0:-1], levels))
