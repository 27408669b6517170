"""Each year's largest mean discharge over a duration, from daily or finer values."""

from dataclasses import dataclass

import numpy as np

from regional._errors import held_warnings, some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._records import MIN_COVERAGE, AnnualMaxima, DischargeSeries, Season, annual_maxima

DAY_H = 24
_BRIDGED_STEPS = 1.5
_BRIDGED_SHARE = 0.25
"""A straight line may stand for this share of a duration, since loggers record at uneven steps."""


def step_h(series: DischargeSeries) -> float:
    """The usual hours from one value to the next. No mean over less than that can be told."""
    if series.step == "day":
        return DAY_H
    return float(np.median(np.diff(series.times) / np.timedelta64(1, "h")))


def shows_volumes(series: DischargeSeries) -> bool:
    """Whether it holds daily means or finer values. The maxima of days or months do not show volumes."""
    return series.step == "finer" or (series.step == "day" and series.holds == "mean")


def duration_maxima(
    series: DischargeSeries, duration_h: float, *, year_start: int = 1, min_coverage: float = MIN_COVERAGE
) -> AnnualMaxima:
    """The largest mean over `duration_h`, in the years that `annual_maxima` keeps.

    A window across the turn of the year belongs to the year of its highest value. A year whose largest flood
    runs into a gap is left out with a warning.

    >>> days = np.arange("2001-01-01", "2002-01-01", dtype="datetime64[D]")
    >>> flows = np.concatenate([np.ones(100), [4, 10, 6], np.ones(262)])
    >>> duration_maxima(DischargeSeries("A", days, flows), 48).discharge_m3s
    array([8.])
    """
    with held_warnings():
        complete = annual_maxima(series, year_start=year_start, min_coverage=min_coverage).years
    flow = _Hydrograph.of(series, Season(year_start), duration_h)
    # Over steps, the best window starts or ends with one. Over a line it does so nearly.
    starts = np.unique(np.concatenate([flow.hours, flow.hours - duration_h]))
    starts = starts[(starts >= flow.hours[0]) & (starts + duration_h <= flow.hours[-1])]
    ends = starts + duration_h
    means = (flow.volume_until(ends) - flow.volume_until(starts)) / duration_h
    first, last = np.searchsorted(flow.hours, starts, "right") - 1, np.searchsorted(flow.hours, ends) - 1
    gaps = np.append(0, np.cumsum(flow.is_gap))
    broken, years = gaps[last + 1] > gaps[first], flow.year_of_highest(first, last)

    windows = (np.flatnonzero(years == year) for year in complete)
    best = np.array([own[means[own].argmax()] for own in windows if own.size], np.intp)
    if (lost := years[best[broken[best]]]).size:
        cause = f"the largest flood of {some_of(lost)} runs into a gap, so it gives no volume there"
        warn(cause, place=f"gauge {series.gauge_id}")
    best = best[~broken[best]]
    return AnnualMaxima(series.gauge_id, years[best], np.maximum(means[best], 0), kind="mean")


@dataclass(frozen=True, eq=False)
class _Hydrograph:
    """Straight pieces between the `hours`, each from its `start` to its `end` in m³/s, in its year."""

    hours: FloatArray
    start: FloatArray
    end: FloatArray
    is_gap: BoolArray
    years: IntArray

    @classmethod
    def of(cls, series: DischargeSeries, season: Season, duration_h: float) -> "_Hydrograph":
        """A mean holds until the next value, and instantaneous values are joined by lines."""
        times = series.times.astype("datetime64[D]") if series.step == "day" else series.times
        hours, flows, step = (times - times[0]) / np.timedelta64(1, "h"), series.discharge_m3s, step_h(series)
        years, bridged = season.locate(times)[0], _BRIDGED_STEPS * step
        if series.step == "finer":
            bridged = max(bridged, min(_BRIDGED_SHARE * duration_h, DAY_H))
        is_gap = np.diff(hours) > bridged
        if series.holds == "peak":
            higher = np.where(flows[1:] > flows[:-1], years[1:], years[:-1])
            return cls(hours, flows[:-1], flows[1:], is_gap, higher)
        # The last mean before a gap holds for one step, and a line then leads across.
        after = np.flatnonzero(is_gap) + 1
        return cls(
            np.append(np.insert(hours, after, hours[after - 1] + step), hours[-1] + step),
            np.insert(flows, after, flows[after - 1]),
            np.insert(flows, after, flows[after]),
            np.insert(np.zeros(len(flows), bool), after, True),
            np.insert(years, after, years[after - (flows[after - 1] >= flows[after])]),
        )

    def volume_until(self, hours: FloatArray) -> FloatArray:
        """In m³/s times hours, from the first value on."""
        lengths = np.diff(self.hours)
        before = np.append(0, np.cumsum(lengths * (self.start + self.end) / 2))
        piece = np.minimum(np.searchsorted(self.hours, hours, "right") - 1, len(lengths) - 1)
        into, rise = hours - self.hours[piece], (self.end - self.start)[piece]
        return before[piece] + into * (self.start[piece] + rise * into / np.maximum(2 * lengths[piece], 1e-9))

    def year_of_highest(self, first: IntArray, last: IntArray) -> IntArray:
        """That of the highest piece from each `first` to its `last`."""
        years, highest = self.years[first], np.maximum(self.start, self.end)
        for window in np.flatnonzero(years != self.years[last]):
            years[window] = self.years[first[window] + highest[first[window] : last[window] + 1].argmax()]
        return years
