"""What a gauge's largest floods tell of the shape of a wave, and of how peaks and volumes go together."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtri

from regional._types import FloatArray, IntArray
from regional.atsite import DAY_H, DischargeSeries

FEWEST_COMPANION_YEARS = 10

_DURATIONS_H = (1, 2, 4, 6, 12, 18, 24, 36, 48, 72, 120, 168, 240, 360, 480, 720)
_LARGE_SHARE, _FEWEST_FLOODS = 1 / 3, 3
_LARGE_SCORE = 1.091  # the mean of the largest third of a standard normal distribution
_LONGEST_STEP_H = 1.5 * DAY_H
_WHOLE_SHARE = 0.7


def largest_years(maxima: FloatArray) -> IntArray:
    """The positions of the largest third, and of three at least."""
    return np.argsort(-maxima, kind="stable")[: max(math.ceil(_LARGE_SHARE * len(maxima)), _FEWEST_FLOODS)]


def recorded_shape(series: DischargeSeries) -> pd.DataFrame | None:
    """The shape of the large floods in daily means or finer values, if there are enough of them.

    A row has a `duration_h`, the `mean_share` of the largest means over it in those of the first row, and the
    `rise_share` of it that comes before the peak. The first duration is 0 for peaks, and 24 for daily means.
    Durations end where the floods begin to run into gaps, so a series may hold single floods.
    """
    step_h = DAY_H if series.step == "day" else 1
    hours, volume, gaps = _cumulated(series, step_h)
    year = series.times.astype("datetime64[Y]")
    tops = pd.Series(series.discharge_m3s).groupby(year).idxmax().to_numpy()
    tops = tops[largest_years(series.discharge_m3s[tops])]
    if len(tops) < _FEWEST_FLOODS or not series.discharge_m3s[tops].all():
        return None
    # A daily mean stands for the middle of its day.
    peaks = hours[tops] / step_h + (0.5 if series.step == "day" else 0)
    year_starts = np.unique(hours[np.unique(year, return_index=True)[1]] // step_h).astype(int)

    rows = [] if series.step == "day" else [(0.0, series.discharge_m3s[tops].mean(), np.nan)]
    for duration_h in (own for own in _DURATIONS_H if own % step_h == 0):
        steps = duration_h // step_h
        means = np.full(len(volume), np.nan)
        means[:-steps] = (
            np.where(gaps[steps:] > gaps[:-steps], np.nan, volume[steps:] - volume[:-steps]) / steps
        )
        rises = [rise for peak in peaks if (rise := _rise_share(means, peak, steps)) is not None]
        if len(rises) < _WHOLE_SHARE * len(tops):
            break
        largest = np.sort(np.nan_to_num(np.fmax.reduceat(means, year_starts)))[-len(tops) :]
        # A single step lies around the peak whatever the flood's shape.
        rows.append(
            (float(duration_h), largest[largest > 0].mean(), float(np.mean(rises)) if steps > 1 else np.nan)
        )
    if len(rows) < 3:
        return None
    table = pd.DataFrame(rows, columns=["duration_h", "mean_share", "rise_share"])
    return table.assign(mean_share=table["mean_share"] / table["mean_share"].iloc[0], floods=len(tops))


def _cumulated(series: DischargeSeries, step_h: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The hours of the values, and at even steps the water and the time in gaps so far, both in steps."""
    times = series.times.astype("datetime64[D]") if series.step == "day" else series.times
    hours, flows = (times - times[0]) / np.timedelta64(1, "h"), series.discharge_m3s
    if series.step == "day":
        edges = np.append(hours, hours[-1] + DAY_H)
    else:
        edges, flows = hours, (flows[1:] + flows[:-1]) / 2
    lengths, even = np.diff(edges), np.arange(0, edges[-1] + 1e-6, step_h)
    volume, gaps = (
        np.interp(even, edges, np.append(0, np.cumsum(lengths * own))) / step_h
        for own in (flows, lengths > _LONGEST_STEP_H)
    )
    return hours, volume, gaps


def _rise_share(means: FloatArray, peak: float, steps: int) -> float | None:
    """Of the window around a peak with the largest mean. None if a gap may hide a better one."""
    first = max(math.ceil(peak - steps), 0)
    around = np.pad(means[first : math.floor(peak) + 1], 1, constant_values=-np.inf)
    best = int(np.nanargmax(around))
    if best == 0 or np.isnan(around[best - 1 : best + 2]).any():
        return None
    return float((peak - (first + best - 1)) / steps)


def companion_share(leading: FloatArray, other: FloatArray, return_period: float) -> float:
    """The share of its own flood that one kind of annual maxima reaches while another has that flood.

    Both have the same years. The share is measured in the largest third of them. Its logarithm is taken to
    grow with the normal score of the return period, as it does between two lognormal quantities.

    >>> peaks, volumes = np.arange(12.0), np.array([1, 1, 1, 1, 1, 1, 1, 5, 4, 5, 5, 5.0])
    >>> [round(companion_share(peaks, volumes, years), 2) for years in (2, 7, 100)]
    [1.0, 0.95, 0.9]
    """
    share = other[largest_years(leading)].sum() / other[largest_years(other)].sum()
    return float(share ** (max(ndtri(1 - 1 / return_period), 0) / _LARGE_SCORE))
