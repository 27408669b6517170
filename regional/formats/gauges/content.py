"""What a file of discharges holds, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import DateArray, HistoricalFlood, Kind, Season, Step

UNCHECKED = "are unchecked raw data"
_SHORTEST_MONTH = np.timedelta64(25, "D")
# A mean may be rounded to just above the maximum of its day.
_ROUNDING = 1.02


@dataclass(frozen=True)
class Station:
    """What a header says about a gauge. `facts` holds all else, such as catchment descriptors."""

    gauge_id: str
    name: str = ""
    river: str = ""
    area_km2: float = nan
    x: float = nan
    y: float = nan
    crs: str | None = None
    centroid_x: float = nan
    centroid_y: float = nan
    facts: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Readings:
    """One gauge's discharges in one file, row by row, with NaN in the gaps.

    Annual maxima come with their `years`, and their `times` may be NaT. `kind` and `step` are set where the
    file states them. `quality` holds the file's own codes. `doubts` marks values by what should be said if
    they become annual maxima, and `unfit` those that must not. `year_start` is the first month of the file's
    own years, where it is known.
    """

    gauge_id: str
    file: Path
    lines: IntArray
    times: DateArray
    discharge_m3s: FloatArray
    years: IntArray | None = None
    kind: Kind | None = None
    step: Step | None = None
    quality: NDArray[Any] | None = None
    doubts: Mapping[str, BoolArray] = field(default_factory=dict)
    unfit: Mapping[str, BoolArray] = field(default_factory=dict)
    historical: tuple[HistoricalFlood, ...] = ()
    year_start: int | None = None

    @property
    def valid(self) -> BoolArray:
        """The rows that are no gaps."""
        return ~np.isnan(self.discharge_m3s)

    @property
    def is_coarse(self) -> bool:
        """Whether a row stands for a month or a year."""
        if self.years is not None or self.step in ("month", "year"):
            return True
        steps = np.diff(np.unique(self.times))
        return bool(len(steps) and np.median(steps) >= _SHORTEST_MONTH)


@dataclass(frozen=True, eq=False)
class Content:
    """The stations that a file describes, and the readings in it. Either may be empty."""

    stations: list[Station] = field(default_factory=list)
    readings: list[Readings] = field(default_factory=list)

    def ignores(self, year_start: int | None) -> bool:
        """Whether a start of the year is given in vain, since all maxima are listed by other years."""
        in_vain = (part.years is not None and part.year_start != year_start for part in self.readings)
        return bool(year_start and self.readings) and all(in_vain)


def not_below_means(maxima: Readings, means_m3s: FloatArray, year_start: int | None) -> Readings:
    """Daily maxima, in which a flood that has only its mean is not lost.

    A gauge often fails in the largest flood, and the agency then gives only a mean for those days. Where that
    exceeds all maxima of its month, it is the nearest to the peak that is known.
    """
    rows = pd.DataFrame({"peak": maxima.discharge_m3s, "mean": means_m3s})
    by_month = rows.groupby(maxima.times.astype("datetime64[M]").astype(np.int64)).transform("max")
    peaks_in_year = rows["peak"].groupby(Season(year_start or 1).locate(maxima.times)[0]).transform("count")
    is_higher = rows["mean"].eq(by_month["mean"]) & ~(rows["mean"] <= _ROUNDING * by_month["peak"])
    used = (is_higher & (peaks_in_year > 0)).to_numpy(bool)
    doubt = "are daily means, since these days lack their maximum; the peaks were higher still"
    discharge = np.where(used, means_m3s, maxima.discharge_m3s)
    return replace(maxima, discharge_m3s=discharge, doubts={**maxima.doubts, doubt: used})


def no_times(count: int) -> DateArray:
    """For annual maxima without dates."""
    return np.full(count, np.datetime64("NaT", "s"))


def group_rows(ids: Any) -> dict[str, IntArray]:
    """The positions of each id in a column, in the order of first appearance."""
    return dict(sorted(ids.groupby(ids, sort=False).indices.items(), key=lambda item: item[1][0]))
