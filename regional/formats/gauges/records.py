"""From one gauge's readings, in any number of files, to its series and its annual maxima."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, IntArray
from regional.atsite import (
    MIN_COVERAGE,
    MIN_VALUES,
    AnnualMaxima,
    DateArray,
    DischargeSeries,
    Kind,
    Season,
    maxima_of,
)
from regional.formats.gauges.content import Readings
from regional.formats.tables.dates import calendar_years
from regional.formats.tables.options import TableOptions

MAXIMA_COLUMNS = ("gauge_id", "year", "discharge_m3s", "date", "time", "month", "day", "unit", "quality")
# Files of one gauge may round the same flood differently.
_SAME_FLOOD = 0.005
_LOWEST_MULTIPLE, _HIGHEST_MULTIPLE = 1 / 500, 100
_USUAL_YEAR_STARTS = (1, 11, 10, 9)


@dataclass(frozen=True, kw_only=True)
class MaximaOptions(TableOptions):
    """Also how maxima are taken. `kind` says what the values are in files that do not say so."""

    kind: Kind | None = None
    min_coverage: float = MIN_COVERAGE


class RecordError(InputError):
    """Why a gauge's rows make no record. The cause reads on from the gauge's id."""

    def __init__(self, flag: str, cause: str) -> None:
        super().__init__(cause)
        self.flag = flag


@dataclass(frozen=True, eq=False)
class _Rows:
    """The valid rows of some readings, each known by its part and its position there."""

    parts: Sequence[Readings]
    part: IntArray
    row: IntArray

    @classmethod
    def of(cls, parts: Sequence[Readings]) -> "_Rows":
        rows = [np.flatnonzero(part.valid) for part in parts]
        return cls(parts, np.repeat(np.arange(len(parts)), list(map(len, rows))), np.concatenate(rows))

    def __getitem__(self, chosen: BoolArray | IntArray) -> "_Rows":
        return _Rows(self.parts, self.part[chosen], self.row[chosen])

    def gather(self, arrays: Sequence[Any], default: Any = None) -> NDArray[Any]:
        """These rows' elements of an array for each part."""
        if len(arrays) == 1 and arrays[0] is not None:
            return arrays[0][self.row]
        sizes = [len(part.lines) for part in self.parts]
        whole = [np.full(size, default) if a is None else a for a, size in zip(arrays, sizes, strict=True)]
        return np.concatenate(whole)[(np.cumsum(sizes) - sizes)[self.part] + self.row]

    def field(self, name: str, default: Any = None) -> NDArray[Any]:
        return self.gather([getattr(part, name) for part in self.parts], default)

    def marked(self, field: str) -> dict[str, BoolArray]:
        """The `warnings` or `unfit` that apply to any of these rows."""
        marks = [getattr(part, field) for part in self.parts]
        meanings = dict.fromkeys(meaning for own in marks for meaning, mask in own.items() if mask.any())
        masks = {meaning: self.gather([own.get(meaning) for own in marks], False) for meaning in meanings}
        return {meaning: mask for meaning, mask in masks.items() if mask.any()}

    @property
    def places(self) -> str:
        lines = self.field("lines")
        named = (
            f"{self.parts[part].file.name}, line {some_of(np.unique(lines[self.part == part]), 4)}"
            for part in np.unique(self.part)[:4]
        )
        return "; ".join(named)


@dataclass(frozen=True, eq=False)
class _Maxima:
    """Annual maxima with their rows."""

    rows: _Rows
    years: IntArray
    kind: Kind


def gauge_record(
    parts: Sequence[Readings], options: MaximaOptions, only: Kind | None = None
) -> tuple[AnnualMaxima, NDArray[Any]]:
    """A gauge's annual maxima and their quality codes. Of peaks and means it gives `only` one kind."""
    gauge = parts[0].gauge_id
    found = [_listed_maxima(part, options) for part in parts if part.years is not None and part.valid.any()]
    peaks = [year for maxima in found if maxima.kind == "peak" for year in maxima.years]
    found += [_without_unfit(_maxima_of_series(*dated, options, peaks)) for dated in _series(parts, options)]
    found = [maxima for maxima in found if only in (None, maxima.kind)]
    if not found:
        raise RecordError("no_record", f"has no discharges in {_files(parts)}")
    kind = _preferred([(maxima.kind, len(maxima.years)) for maxima in found])
    if others := [part for maxima in found if maxima.kind != kind for part in maxima.rows.parts]:
        unused, fate = ("means", "not used") if kind == "peak" else ("few peaks", "kept apart from the means")
        cause = f"the {unused} in {_files(others)} are {fate}, since peaks and means must not be mixed"
        warn(cause, place=f"gauge {gauge}")
    rows, years = _joined([maxima for maxima in found if maxima.kind == kind])
    if not len(years):
        raise RecordError("no_complete_year", f"has no complete year in {_files(parts)}")
    discharge, times = rows.field("discharge_m3s"), rows.field("times")
    warnings = rows.marked("warnings")
    if (middle := np.median(discharge)) > 0:
        multiple = discharge / middle
        far = f"are far from the median of {middle:.4g} m³/s, as after a change of unit or a mark for a gap"
        warnings[far] = (multiple > _HIGHEST_MULTIPLE) | ((multiple > 0) & (multiple < _LOWEST_MULTIPLE))
    for meaning, mask in warnings.items():
        if mask.any():
            cause = f"the maxima of {some_of(years[mask])} {meaning} ({rows[mask].places})"
            warn(cause, place=f"gauge {gauge}")
    record = AnnualMaxima(gauge, years, discharge, dates=None if np.isnat(times).all() else times, kind=kind)
    return record, rows.field("quality", "")


def gauge_series(parts: Sequence[Readings], options: MaximaOptions) -> DischargeSeries | None:
    """A gauge's finest series of the kind that its annual maxima would have."""
    found = _series(parts, options)
    if not found:
        return None
    kind = _preferred([(one.holds, len(np.unique(one.times.astype("datetime64[Y]")))) for one, _ in found])
    chosen = max(
        (series for series, _ in found if series.holds == kind), key=lambda series: len(series.times)
    )
    if others := [part for series, rows in found if series is not chosen for part in rows.parts]:
        cause = f"only one series is used, and not the values of another kind or step in {_files(others)}"
        warn(cause, place=f"gauge {chosen.gauge_id}")
    return chosen


def all_series(parts: Sequence[Readings], options: MaximaOptions) -> list[DischargeSeries]:
    """A gauge's series of each kind and step."""
    return [series for series, _ in _series(parts, options)]


def _preferred(lengths: Sequence[tuple[Kind, int]]) -> Kind:
    """Peaks, unless they are too few to be fitted and there are more means."""
    years: dict[Kind, int] = {kind: sum(n for other, n in lengths if other == kind) for kind, _ in lengths}
    return "peak" if years.get("peak", -1) >= min(MIN_VALUES, years.get("mean", 0)) else "mean"


def _listed_maxima(part: Readings, options: MaximaOptions) -> _Maxima:
    """The maxima of a file that lists them by year."""
    assert part.years is not None
    place = f"gauge {part.gauge_id}"
    if (gap := ~part.valid).any():
        cause = f"there is no discharge for {some_of(part.years[gap])}, so these years count as not recorded"
        warn(cause, file=part.file, place=f"line {some_of(part.lines[gap], 4)}, {place}")
    maxima = _without_unfit(
        _Maxima(_Rows.of([part]), part.years[part.valid], part.kind or options.kind or "peak")
    )
    _refuse_negative(maxima.rows, maxima.years)
    _refuse_repeated_years(
        maxima.rows, maxima.years, f"keep one maximum a year{_other_start(maxima, options)}"
    )
    return maxima


def _without_unfit(maxima: _Maxima) -> _Maxima:
    rows, years = maxima.rows, maxima.years
    kept = np.ones(len(years), bool)
    for meaning, marked in rows.marked("unfit").items():
        if (mask := marked & kept).any():
            cause = f"the maxima of {some_of(years[mask])} are left out: they {meaning} ({rows[mask].places})"
            warn(cause, place=f"gauge {rows.parts[0].gauge_id}")
            kept &= ~mask
    return _Maxima(rows[kept], years[kept], maxima.kind)


def _other_start(maxima: _Maxima, options: MaximaOptions) -> str:
    """Advice for maxima that are listed under the calendar year of their date, but are of other years."""
    times = maxima.rows.field("times")
    if options.origin is None or (calendar_years(times) != maxima.years).any():
        return ""
    for start in _USUAL_YEAR_STARTS[1:]:
        if len(np.unique(Season(start).locate(times)[0])) == len(times):
            return f". If these are hydrological years: {options.advice('year_start', start).rstrip('.')}"
    return ""


def _series(parts: Sequence[Readings], options: MaximaOptions) -> list[tuple[DischargeSeries, _Rows]]:
    """One series for each kind and step. Files that continue each other are joined."""
    groups: dict[tuple[str, str], list[Readings]] = defaultdict(list)
    dated = [part for part in parts if part.years is None and part.valid.any()]
    for part in dated:
        alone = None if len(dated) == 1 or part.valid.sum() < 2 else _one_series([part], options)[0]
        groups[(alone.holds, alone.step) if alone else next(iter(groups), ("", ""))].append(part)
    return [_one_series(group, options) for group in groups.values()]


def _one_series(parts: Sequence[Readings], options: MaximaOptions) -> tuple[DischargeSeries, _Rows]:
    rows = _Rows.of(parts)
    rows = rows[np.argsort(rows.field("times"), kind="stable")]
    times, discharge = rows.field("times"), rows.field("discharge_m3s")
    _refuse_negative(rows, times.astype("datetime64[D]"))
    again = np.append(False, times[1:] == times[:-1])
    if (conflict := again & ~np.isclose(discharge, np.roll(discharge, 1), rtol=_SAME_FLOOD, atol=0)).any():
        # Summer time repeats an hour each autumn. No maximum is lost if the larger of the two values counts.
        if not _at_end_of_summer_time(times[conflict]).all():
            both = conflict | np.roll(conflict, -1)
            days = some_of(np.unique(times[both].astype("datetime64[D]")), 4)
            raise RecordError(
                "duplicate_time", f"has different values for one time on {days} ({rows[both].places})"
            )
        rows = rows[np.lexsort((-discharge, times))]
    rows, first = rows[~again], parts[0]
    try:
        series = DischargeSeries(
            first.gauge_id,
            times[~again],
            rows.field("discharge_m3s"),
            kind=first.kind or options.kind,
            known_step=first.step,
        )
        step = series.step
    except InputError as error:
        raise RecordError(
            "no_series", f"has no usable series in {_files(parts)}. {error.cause}. {error.remedy}".strip()
        ) from error
    if step == "month" and first.kind == "mean" and options.kind != "mean":
        raise RecordError("no_series", f"has monthly means in {_files(parts)}, which do not show the floods")
    if step == "month" and series.kind is None:
        cause = f"the values in {_files(parts)} are taken to be monthly maxima"
        warn(cause, options.advice("kind", "peak"), place=f"gauge {first.gauge_id}")
    return series, rows


def _at_end_of_summer_time(times: DateArray) -> BoolArray:
    stamps = pd.DatetimeIndex(times)
    return np.asarray(stamps.month.isin([9, 10, 11]) & (stamps.day_of_week == 6) & stamps.hour.isin([1, 2]))


def _maxima_of_series(
    series: DischargeSeries, rows: _Rows, options: MaximaOptions, listed_peaks: Sequence[int]
) -> _Maxima:
    if series.step == "year":
        return _Maxima(rows, _years_of_annual_values(series, rows, options), series.holds)

    def cite(times: DateArray) -> str:
        return f" ({rows[np.searchsorted(series.times, times)].places})"

    season = Season(options.year_start or rows.parts[0].year_start or 1)
    listed = listed_peaks if series.holds == "peak" else ()
    record = maxima_of(series, season, options.min_coverage, "year", cite, listed)
    years, _ = season.locate(series.times)
    spans = zip(
        np.searchsorted(years, record.years), np.searchsorted(years, record.years, "right"), strict=True
    )
    largest = np.array([start + series.discharge_m3s[start:stop].argmax() for start, stop in spans], np.int64)
    return _Maxima(rows[largest], record.years, series.holds)


def _years_of_annual_values(series: DischargeSeries, rows: _Rows, options: MaximaOptions) -> IntArray:
    """Dated maxima of hydrological years may put two into one calendar year."""
    starts = (options.year_start,) if options.year_start else _USUAL_YEAR_STARTS
    for start in starts:
        years, _ = Season(start).locate(series.times)
        if np.diff(years).all():
            if start != starts[0]:
                cause = f"a calendar year holds two maxima, so years are taken to start in month {start}"
                warn(cause, options.advice("year_start", start), place=f"gauge {series.gauge_id}")
            return years
    years, _ = Season(starts[0]).locate(series.times)
    _refuse_repeated_years(rows, years, "keep one maximum a year, or state the month in which years start")
    return years


def _joined(found: Sequence[_Maxima]) -> tuple[_Rows, IntArray]:
    """All maxima by year. Files may repeat each other's years if they agree."""
    offsets = np.cumsum([0, *(len(maxima.rows.parts) for maxima in found)])
    rows = _Rows(
        [part for maxima in found for part in maxima.rows.parts],
        np.concatenate([maxima.rows.part + offset for maxima, offset in zip(found, offsets, strict=False)]),
        np.concatenate([maxima.rows.row for maxima in found]),
    )
    years = np.concatenate([maxima.years for maxima in found])
    order = np.argsort(years, kind="stable")
    rows, years = rows[order], years[order]
    if len(found) > 1:
        discharge = rows.field("discharge_m3s")
        same = (np.diff(years, prepend=0) == 0) & np.isclose(
            discharge, np.roll(discharge, 1), rtol=_SAME_FLOOD, atol=0
        )
        rows, years = rows[~same], years[~same]
        _refuse_repeated_years(rows, years, "the files disagree, so give only one of them")
    return rows, years


def _refuse_negative(rows: _Rows, labels: NDArray[Any]) -> None:
    if (wrong := rows.field("discharge_m3s") < 0).any():
        cause = f"has a negative discharge in {some_of(np.unique(labels[wrong]), 4)} ({rows[wrong].places})"
        raise RecordError("negative_discharge", f"{cause}; leave the cell empty to mark a gap")


def _refuse_repeated_years(rows: _Rows, years: IntArray, remedy: str) -> None:
    distinct, counts = np.unique(years, return_counts=True)
    if len(repeated := distinct[counts > 1]):
        cause = f"has more than one value in {some_of(repeated, 4)} ({rows[np.isin(years, repeated)].places})"
        raise RecordError("duplicate_year", f"{cause}; {remedy}")


def _files(parts: Sequence[Readings]) -> str:
    return some_of(dict.fromkeys(part.file.name for part in parts), 3)
