"""The true flood waves of a synthetic landscape, and the series that its gauges record.

Each year has a few storms, which reach the whole region. The one that is strongest over a catchment gives its
annual maximum, and the others a share of that. A wave has one shape, stretched by the catchment's response
time and by the storm. Catchments that are near each other and alike in size feel a storm alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from regional._types import FloatArray, IntArray
from regional.synthetic._truth import Streams, weather_correlation

DURATIONS_H = (6, 24, 48)

_STORMS = 3
_STORM_KM, _STORM_SIZES = 60, 8
# Standard deviations of logarithms, from storm to storm.
_STRENGTH_SPREAD, _WIDTH_SPREAD, _LAG_SPREAD = 0.55, 0.35, 0.2
_RISE = 0.7
_BASE = 0.03

_LOGGED_YEARS = 18
# A logger writes often near the peak, in multiples of the rise, and otherwise once a day.
_LOGGED_RISES = (-1.4, -0.9, -0.6, -0.3, -0.13, 0, 0.2, 0.5, 0.9, 1.3, 1.9, 2.7, 3.8, 5.5)
_LOGGED_HOURS = (-48, -24, 24, 36, 60, 84)


def _shape(rises: FloatArray) -> FloatArray:
    """The flow as a share of the peak, by the time from the peak."""
    wave = np.where(rises < 0, np.exp(-((rises / 0.5) ** 2)), (1 + (rises / 0.8) ** 2) ** -0.8)
    return _BASE + (1 - _BASE) * wave


def _mean_share(rises: FloatArray) -> FloatArray:
    """The largest mean over so long a time, as a share of the peak."""
    return np.interp(np.log(rises), *_mean_shares())


@cache
def _mean_shares() -> tuple[FloatArray, FloatArray]:
    # The best window has the same flow at both ends.
    after = np.append(0, np.geomspace(1e-3, 1e4, 2000))
    window = after + 0.5 * np.sqrt(0.8 * np.log1p((after / 0.8) ** 2))
    return np.log(window[1:]), cumulative_trapezoid(_shape(after), window) / window[1:]


@dataclass(frozen=True, eq=False)
class SyntheticFloods:
    """The floods of some years at some places. The arrays go by year, storm and place."""

    peak_m3s: FloatArray
    """The peak of each flood."""
    peak_time_h: FloatArray
    """When it comes, in hours from the start of the storm."""
    rise_h: FloatArray
    """About how long the flood takes to rise. The whole wave is stretched by it."""

    def discharge_m3s(self, hours: ArrayLike) -> FloatArray:
        """The flows at a time.

        Args:
            hours: From the start of the storm. It is broadcast against year, storm and place.
        """
        return self.peak_m3s * _shape((np.asarray(hours, float) - self.peak_time_h) / self.rise_h)

    def annual_maxima(self, duration_h: float = 0) -> FloatArray:
        """The largest mean discharge in m³/s, by year and place.

        Args:
            duration_h: The time over which the mean is taken. 0 gives the peaks.
        """
        return (self.peak_m3s * (_mean_share(duration_h / self.rise_h) if duration_h else 1)).max(axis=1)

    def during_peak(self, place: int = 0) -> FloatArray:
        """The flows in m³/s, by year and place, at the moment when one place has its annual maximum.

        Args:
            place: Its position among the places.
        """
        flows = self.discharge_m3s(self.peak_time_h[..., [place]])
        return flows[np.arange(len(flows)), self.peak_m3s[..., place].argmax(axis=1)]


def draw_years(
    streams: Streams, rows: IntArray, years: int, return_period: float | None, rng: np.random.Generator
) -> SyntheticFloods:
    """Any years, or years in which the first place has the flood of a return period."""
    normal = rng.standard_normal((years, len(rows)))
    if return_period is not None:
        normal[:, 0] = ndtri(1 - 1 / return_period)
    weather = normal @ np.linalg.cholesky(weather_correlation(streams, rows)).T
    return floods_of(streams.quantile(rows, ndtr(weather)).clip(min=0), streams, rows, rng)


def floods_of(
    maxima: FloatArray, streams: Streams, rows: IntArray, rng: np.random.Generator
) -> SyntheticFloods:
    """The floods behind annual maxima, which go by year and place."""
    centroids, size = streams.centroid_km[rows], np.log(streams.area_km2[rows])
    apart = cdist(centroids, centroids) / _STORM_KM + np.abs(size - size[:, None]) / _STORM_SIZES
    root = np.linalg.cholesky(np.exp(-apart) + 1e-9 * np.eye(len(rows)))
    strength, width, lag = rng.standard_normal((3, len(maxima), _STORMS, len(rows))) @ root.T
    return SyntheticFloods(
        maxima[:, None] * _storm_shares(strength),
        streams.response_h[rows] * np.exp(_LAG_SPREAD * lag),
        streams.response_h[rows] * _RISE * np.exp(_WIDTH_SPREAD * width),
    )


def _storm_shares(strength: FloatArray) -> FloatArray:
    return np.exp(_STRENGTH_SPREAD * (strength - strength.max(axis=1, keepdims=True)))


def true_means(
    streams: Streams, rows: IntArray, duration_h: float, return_periods: Sequence[float]
) -> list[FloatArray]:
    """MHQ and the floods of the return periods, for the mean discharge over a duration.

    A year's largest mean is its peak times a ratio that does not depend on the peak.
    """
    grid, table = _ratio_quantiles()
    ratios = np.array([np.interp(np.log(duration_h / streams.response_h[rows]), grid, own) for own in table])
    found = [streams.mean(rows) * ratios.mean(axis=0)]
    for period in return_periods:
        low, high = streams.quantile(rows, 1 - 1 / period) * ratios[[0, -1]]
        for _ in range(16):
            middle = (low + high) / 2
            is_below = streams.probability(rows, middle / ratios).mean(axis=0) < 1 - 1 / period
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        found.append((low + high) / 2)
    return found


@cache
def _ratio_quantiles() -> tuple[FloatArray, FloatArray]:
    """ln(duration / response time), and at each the means of 100 equally likely classes of the ratio."""
    grid = np.linspace(-5, 7, 97)
    strength, width = np.random.default_rng(0).standard_normal((2, 20_000, _STORMS, 1))
    ratios = _storm_shares(strength) * _mean_share(np.exp(grid - _WIDTH_SPREAD * width) / _RISE)
    return grid, np.sort(ratios.max(axis=1), axis=0).reshape(100, -1, len(grid)).mean(axis=1)


def record_series(
    maxima: pd.DataFrame, ids: pd.Index, streams: Streams, rows: IntArray, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The annual maxima with their dates, those of the durations, and the logged floods.

    Every fourth gauge has peaks alone, and every third a logger in its last years.
    """
    peaks = maxima.pivot(index="year", columns="gauge_id", values="discharge_m3s")[ids]
    floods, years = floods_of(peaks.to_numpy(), streams, rows, rng), peaks.index.to_numpy()
    days = 20 + 110 * np.arange(_STORMS) + rng.uniform(0, 85, (len(years), _STORMS))
    starts = (years - 1970).astype("datetime64[Y]")[:, None] + _minutes(24 * days)
    peak_times = starts[..., None] + _minutes(floods.peak_time_h)

    year, gauge = (
        peaks.index.get_indexer(pd.Index(maxima["year"])),
        ids.get_indexer(pd.Index(maxima["gauge_id"])),
    )
    dates = peak_times[year, floods.peak_m3s[year, :, gauge].argmax(axis=1), gauge]
    means = pd.concat(
        maxima[["gauge_id", "year"]].assign(
            duration_h=hours, discharge_m3s=floods.annual_maxima(hours)[year, gauge].round(2)
        )[gauge % 4 != 3]
        for hours in DURATIONS_H
    )
    logged = []
    for at in ((y, storm, g) for y, g in zip(year, gauge, strict=True) for storm in range(_STORMS)):
        if at[2] % 3 == 0 and at[0] >= len(years) - _LOGGED_YEARS:
            near, far = floods.rise_h[at] * np.array(_LOGGED_RISES), np.array(_LOGGED_HOURS)
            hours = np.sort(np.append(near, far[(far < near[0] - 3) | (far > near[-1] + 3)]))
            flows = floods.peak_m3s[at] * _shape(hours / floods.rise_h[at])
            logged.append((np.full(len(hours), ids[at[2]]), peak_times[at] + _minutes(hours), flows.round(2)))
    names, times, discharges = map(np.concatenate, zip(*logged, strict=True))
    stamps = np.char.replace(np.datetime_as_string(times), "T", " ")
    return (
        maxima.assign(date=np.datetime_as_string(dates, "D")),
        means.sort_index(kind="stable").reset_index(drop=True),
        pd.DataFrame({"gauge_id": names, "date": stamps, "discharge_m3s": discharges}),
    )


def _minutes(hours: FloatArray) -> NDArray[np.timedelta64]:
    return np.round(60 * hours).astype("timedelta64[m]")
