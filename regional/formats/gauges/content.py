"""What a file of discharges holds, whatever its format: stations and their readings."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._errors import warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import DateArray, HistoricalFlood, Kind, Season, Step

if TYPE_CHECKING:
    from pyproj import CRS

UNCHECKED = "are unchecked raw data"
_SHORTEST_MONTH = np.timedelta64(25, "D")
# A mean may be rounded to just above the maximum of its day.
_ROUNDING = 1.02

_POSITIONS = (["x", "y"], ["centroid_x", "centroid_y"])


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
    file states them. `quality` holds the file's own codes. `warnings` marks values by what should be said if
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
    warnings: Mapping[str, BoolArray] = field(default_factory=dict)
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

    def take(self, kept: BoolArray) -> "Readings":
        """The rows that a mask marks."""
        return replace(
            self,
            lines=self.lines[kept],
            times=self.times[kept],
            discharge_m3s=self.discharge_m3s[kept],
            years=None if self.years is None else self.years[kept],
            quality=None if self.quality is None else self.quality[kept],
            warnings={meaning: rows[kept] for meaning, rows in self.warnings.items()},
            unfit={meaning: rows[kept] for meaning, rows in self.unfit.items()},
        )


@dataclass(frozen=True, eq=False)
class GaugeData:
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
    warning = "are daily means, since these days lack their maximum; the peaks were higher still"
    discharge = np.where(used, means_m3s, maxima.discharge_m3s)
    return replace(maxima, discharge_m3s=discharge, warnings={**maxima.warnings, warning: used})


def no_times(count: int) -> DateArray:
    """For annual maxima without dates."""
    return np.full(count, np.datetime64("NaT", "s"))


def group_rows(ids: Any) -> dict[str, IntArray]:
    """The positions of each id in a column, in the order of first appearance."""
    return dict(sorted(ids.groupby(ids, sort=False).indices.items(), key=lambda item: item[1][0]))


def station_table(stations: Iterable[Station], crs: "CRS | None" = None) -> "tuple[pd.DataFrame, CRS | None]":
    """A row for each gauge, and the one system of all positions: `crs`, or else their most common one."""
    # A fit to gauge files needs no GIS library otherwise.
    from pyproj import CRS, Transformer
    from pyproj.exceptions import CRSError

    rows: dict[str, dict[str, object]] = defaultdict(dict)
    for station in stations:
        row, facts = rows[station.gauge_id], asdict(station)
        facts = facts.pop("facts") | facts
        # A position and its system must come from the same file.
        if "crs" in row or station.crs is None or np.isnan(station.x + station.y):
            for key in ("crs", *_POSITIONS[0], *_POSITIONS[1]):
                del facts[key]
        for key, value in facts.items():
            if value != "" and pd.notna(value):
                row.setdefault(key, value)
    first = ["gauge_id", "name", "river", "x", "y", "area_km2"]
    table = pd.DataFrame(list(rows.values()))
    table = table.reindex(columns=list(dict.fromkeys([*first, *table.columns, "crs"])))
    systems = table.pop("crs")
    for name, _ in Counter(systems.dropna()).most_common():
        chosen = systems.eq(name)
        try:
            source = CRS.from_user_input(name)
        except CRSError:
            warn(f"'{name}' is no known coordinate system, so positions in it are left empty")
            table.loc[chosen, ["x", "y"]] = np.nan
            continue
        crs = crs or source
        transformer = Transformer.from_crs(source, crs, always_xy=True)
        digits = 7 if crs.is_geographic else 2
        for columns in (columns for columns in _POSITIONS if set(columns) <= set(table)):
            x, y = table.loc[chosen, columns].to_numpy(float).T.tolist()
            moved = np.column_stack(transformer.transform(x, y))
            table.loc[chosen, columns] = np.where(np.isfinite(moved), moved, np.nan).round(digits)
    for column in ("name", "river"):
        table[column] = table[column].astype(object).where(table[column].notna(), "").astype(str)
    return table, crs
