"""A gauge's annual maxima, and the dated discharges from which annual and seasonal maxima are taken."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray

Kind = Literal["peak", "mean"]
Step = Literal["finer", "day", "month", "year"]
DateArray = NDArray[np.datetime64]

MIN_COVERAGE = 0.95
SUMMER = (5, 10)


@dataclass(frozen=True, eq=False)
class AnnualMaxima:
    """The largest discharge of each year at one gauge, kept in the order of the years.

    Args:
        gauge_id: The gauge's name in messages and tables.
        years: Each year once, in any order. Years without a value are left out.
        discharge_m3s: The maximum of each year, in m³/s.
        dates: The day of each flood, with NaT where it is unknown.
        kind: "peak" for instantaneous peaks, or "mean" for means over a day or another step, which are lower.

    >>> AnnualMaxima("A", np.array([2002, 2001]), np.array([31.0, 12.5])).discharge_m3s
    array([12.5, 31. ])
    """

    gauge_id: str
    years: IntArray
    discharge_m3s: FloatArray
    _: KW_ONLY
    dates: DateArray | None = None
    kind: Kind = "peak"

    def __post_init__(self) -> None:
        years = np.asarray(self.years, dtype=np.int64)
        discharge = np.asarray(self.discharge_m3s, dtype=np.float64)
        dates = None if self.dates is None else np.asarray(self.dates, dtype="datetime64[D]")
        place = f"gauge {self.gauge_id}"
        _check_kind(self.kind, place)
        if years.ndim != 1 or any(a is not None and a.shape != years.shape for a in (discharge, dates)):
            raise InputError("Years, discharges and dates differ in length", place=place)
        order = np.argsort(years, kind="stable")
        years, discharge = years[order], discharge[order]
        if (repeated := years[1:][years[1:] == years[:-1]]).size:
            raise InputError(
                f"More than one value for {some_of(np.unique(repeated))}",
                "Keep one value a year.",
                place=place,
            )
        if (impossible := years[~(np.isfinite(discharge) & (discharge >= 0))]).size:
            raise InputError(
                f"The discharge of {some_of(impossible)} is negative or not a number",
                "Leave out years without a value.",
                place=place,
            )
        object.__setattr__(self, "years", years)
        object.__setattr__(self, "discharge_m3s", discharge)
        object.__setattr__(self, "dates", None if dates is None else dates[order])

    def __len__(self) -> int:
        return len(self.years)

    def take(self, kept: BoolArray) -> "AnnualMaxima":
        """A part of the record.

        Args:
            kept: True for each year to keep.
        """
        dates = None if self.dates is None else self.dates[kept]
        return replace(self, years=self.years[kept], discharge_m3s=self.discharge_m3s[kept], dates=dates)

    def between(self, first_year: int, last_year: int) -> "AnnualMaxima":
        """The part of the record from one year to another.

        Args:
            first_year: The first year that is kept.
            last_year: The last year that is kept.
        """
        return self.take((self.years >= first_year) & (self.years <= last_year))


@dataclass(frozen=True, eq=False)
class DischargeSeries:
    """Dated discharges at one gauge: daily or finer values, or the maxima of months or years.

    Args:
        gauge_id: The gauge's name in messages and tables.
        times: The time of each value, in any order.
        discharge_m3s: The values in m³/s. NaN is a gap.
        kind: "peak" or "mean". By default daily values count as means, and all others as peaks.
        known_step: "finer", "day", "month" or "year". By default it is found from the times.
    """

    gauge_id: str
    times: DateArray
    discharge_m3s: FloatArray
    _: KW_ONLY
    kind: Kind | None = None
    known_step: Step | None = None

    def __post_init__(self) -> None:
        times, values = np.asarray(self.times, "datetime64[s]"), np.asarray(self.discharge_m3s, float)
        place = f"gauge {self.gauge_id}"
        if self.kind is not None:
            _check_kind(self.kind, place)
        if self.known_step not in (None, *get_args(Step)):
            remedy = suggest(str(self.known_step), get_args(Step))
            raise InputError(f"There is no step '{self.known_step}'", remedy, place=place)
        if times.ndim != 1 or times.shape != values.shape or np.isnat(times).any():
            raise InputError("Every discharge needs a time", place=place)
        order = np.argsort(times, kind="stable")
        order = order[~np.isnan(values[order])]
        times, values = times[order], values[order]
        if len(times) < 2:
            raise InputError(f"A series needs more values than {len(times)}", place=place)
        if (wrong := times[(values < 0) | np.isinf(values)]).size:
            cause = f"The discharge is negative or infinite on {_days(wrong)}"
            raise InputError(cause, "Leave gaps empty.", place=place)
        if (repeated := times[1:][times[1:] == times[:-1]]).size:
            raise InputError(
                f"A time occurs twice on {_days(repeated)}", "Keep one value for each.", place=place
            )
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "discharge_m3s", values)

    @cached_property
    def step(self) -> Step:
        """The usual time from one value to the next: "finer", "day", "month" or "year"."""
        if self.known_step:
            return self.known_step
        days = float(np.median(np.diff(self.times) / np.timedelta64(1, "D")))
        if days <= 1.5:
            return "finer" if days < 0.9 else "day"
        if 25 <= days <= 36:
            return "month"
        if days >= 270:
            return "year"
        raise InputError(
            f"The values lie about {days:.0f} days apart, so floods between them would be missed",
            "Give daily or finer values, or the maxima of months or years.",
            place=f"gauge {self.gauge_id}",
        )

    @property
    def holds(self) -> Kind:
        """Whether the values count as "peak" or "mean", by `kind` or else by the step."""
        return self.kind or ("mean" if self.step == "day" else "peak")


@dataclass(frozen=True)
class Season:
    """Some `months` from the month `start` on. It is named after the calendar year that holds most of it."""

    start: int
    months: int = 12

    def __post_init__(self) -> None:
        if not (1 <= self.start <= 12 and 1 <= self.months <= 12):
            raise InputError(f"A month is a number from 1 to 12, not {self.start}")

    def locate(self, times: DateArray) -> tuple[IntArray, BoolArray]:
        """The year of each time, and whether it lies in the season."""
        cycle, month = np.divmod(times.astype("datetime64[M]").astype(np.int64) - (self.start - 1), 12)
        return cycle + self._first_year, month < self.months

    def coverage(self, series: DischargeSeries, years: IntArray) -> FloatArray:
        """The share of each year's days, or of its months in a monthly series, that have a value."""
        unit = "datetime64[M]" if series.step == "month" else "datetime64[D]"
        first = ((years - self._first_year) * 12 + self.start - 1).astype("datetime64[M]")
        start, end = first.astype(unit), (first + np.timedelta64(self.months, "M")).astype(unit)
        present = np.unique(series.times.astype(unit))
        return (np.searchsorted(present, end) - np.searchsorted(present, start)) / (end - start).astype(float)

    @property
    def _first_year(self) -> int:
        return 1970 + (2 * (13 - self.start) <= self.months)


def annual_maxima(
    series: DischargeSeries, *, year_start: int = 1, min_coverage: float = MIN_COVERAGE
) -> AnnualMaxima:
    """The largest value of each year.

    An incomplete year is left out, unless its maximum exceeds the mean maximum of the complete years, since
    a large flood can itself end a record. A warning names both kinds of year.

    Args:
        series: The dated discharges.
        year_start: The first month. From July on, a year is named after the calendar year in which it ends.
        min_coverage: The share of its days or months that a complete year has.

    >>> days = np.arange("2000-11-01", "2002-11-01", dtype="datetime64[D]")
    >>> record = annual_maxima(DischargeSeries("A", days, np.arange(730.0)), year_start=11)
    >>> record.years, record.discharge_m3s, record.kind
    (array([2001, 2002]), array([364., 729.]), 'mean')
    """
    return maxima_of(series, Season(year_start), min_coverage, "year")


def seasonal_maxima(
    series: DischargeSeries, *, summer: tuple[int, int] = SUMMER, min_coverage: float = MIN_COVERAGE
) -> tuple[AnnualMaxima, AnnualMaxima]:
    """The maxima of the summers, and those of the winters between.

    Args:
        series: Monthly maxima, or daily or finer values.
        summer: Its first and its last month.
        min_coverage: As in `annual_maxima`, for each season.
    """
    first, last = summer
    if not 1 <= first <= last <= 12 or last - first == 11:
        raise InputError(
            f"A summer cannot last from month {first} to month {last}", "May to October is 5 to 10."
        )
    if series.step == "year":
        raise InputError(
            "Annual maxima do not tell the largest flood of each season", place=f"gauge {series.gauge_id}"
        )
    months = last - first + 1
    return (
        maxima_of(series, Season(first, months), min_coverage, "summer"),
        maxima_of(series, Season(last % 12 + 1, 12 - months), min_coverage, "winter"),
    )


def maxima_of(
    series: DischargeSeries,
    season: Season,
    min_coverage: float,
    word: str,
    cite: Callable[[DateArray], str] = lambda times: "",
    listed: Sequence[int] = (),
) -> AnnualMaxima:
    """The maximum of each season, which warnings call `word`. `cite` names the lines of some times.

    No warning names the years whose maxima are `listed` elsewhere, since nothing of them is lost.
    """
    check_coverage(min_coverage)
    years, inside = season.locate(series.times)
    years, times, values = years[inside], series.times[inside], series.discharge_m3s[inside]
    if series.step == "year":
        return AnnualMaxima(series.gauge_id, years, values, dates=times, kind=series.holds)
    parts = np.split(np.arange(len(years)), np.flatnonzero(np.diff(years)) + 1)
    largest = np.array([part[values[part].argmax()] for part in parts if part.size], np.intp)
    record = AnnualMaxima(
        series.gauge_id, years[largest], values[largest], dates=times[largest], kind=series.holds
    )
    if series.kind is None:
        _warn_of_mixed_steps(series, [times[part] for part in parts if part.size], record.years)
    complete = season.coverage(series, record.years) >= min_coverage
    large = record.discharge_m3s > (record.discharge_m3s[complete].mean() if complete.any() else np.inf)
    doubted = ~complete & ~np.isin(record.years, listed)
    for chosen, fate in ((~large, "left out"), (large, "kept for their large floods")):
        if (named := record.years[chosen & doubted]).size:
            cause = f"incomplete {word}s (under {min_coverage:.0%} covered) {fate}: {some_of(named)}"
            warn(cause + cite(times[largest][chosen & doubted]), place=f"gauge {series.gauge_id}")
    return record.take(complete | large)


def check_coverage(min_coverage: float) -> None:
    """Refuse a share that is none."""
    if not 0 <= min_coverage <= 1:
        raise InputError(f"The coverage must lie from 0 to 1, not {min_coverage:g}", "Write 0.95 for 95 %.")


def _warn_of_mixed_steps(series: DischargeSeries, times_by_year: list[DateArray], years: IntArray) -> None:
    per_day = np.array(
        [len(times) / len(np.unique(times.astype("datetime64[D]"))) for times in times_by_year]
    )
    if (per_day > 2).any() and (per_day == 1).any():
        warn(
            f"the years {some_of(years[per_day == 1])} have one value a day and others have more, "
            "so the maxima may mix daily means with peaks",
            place=f"gauge {series.gauge_id}",
        )


def _check_kind(kind: str, place: str) -> None:
    """Refuse a misspelt kind, under which means would pass for peaks."""
    if kind not in get_args(Kind):
        raise InputError(f"Values cannot be of the kind '{kind}'", suggest(kind, get_args(Kind)), place=place)


def _days(times: DateArray) -> str:
    return some_of(np.unique(times.astype("datetime64[D]")), 4)
