"""Annual maxima, dated discharges and stations from any mix of files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._errors import InputError, Problems, legible, some_of, warn
from regional._runtime import require_within_limit
from regional.atsite import MIN_COVERAGE, AnnualMaxima, DischargeSeries, History, Season, check_coverage
from regional.formats._text import expand_patterns
from regional.formats.gauges.content import GaugeData, Readings, station_table
from regional.formats.gauges.false_values import (
    AREA_EXPONENT,
    IMPOSSIBLE_FACTOR,
    possible_gap_codes,
    without_false_values,
)
from regional.formats.gauges.recognition import read_gauge_file
from regional.formats.gauges.records import MaximaOptions, RecordError, gauge_record, gauge_series
from regional.formats.tables.layout import EmptyFileError
from regional.formats.tables.writing import csv_of_rows

if TYPE_CHECKING:
    import geopandas as gpd

_Files = str | PathLike[str] | Iterable[str | PathLike[str]]

_NO_OPTIONS = MaximaOptions()
_DAYS_OF_A_MONTH = 31


@dataclass(frozen=True, eq=False)
class Maxima:
    """The record of each gauge, or else a flag and the reason why its rows make no record.

    `histories` holds the historical floods that stand in the same files, `quality` the files' code for each
    maximum, and `places` the file and line at which each gauge's values start. `readings` are the rows that
    the records were made from.
    """

    records: dict[str, AnnualMaxima] = field(default_factory=dict)
    refused: dict[str, tuple[str, str]] = field(default_factory=dict)
    histories: dict[str, History] = field(default_factory=dict)
    quality: dict[str, NDArray[Any]] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    readings: dict[str, list[Readings]] = field(default_factory=dict)

    def row_of(self, gauge: str, year: int, discharge_m3s: float) -> tuple[Path, int]:
        """The file and the line of an annual maximum."""
        record = self.records[gauge]
        days = () if record.dates is None else record.dates[record.years == year]
        found = []
        for part in self.readings[gauge]:
            for row in np.flatnonzero(part.discharge_m3s == discharge_m3s):
                day = part.times[row].astype("datetime64[D]")
                own_year = day.item().year if part.years is None else part.years[row]
                found.append((day not in days, abs(own_year - year), part.file, int(part.lines[row])))
        return min(found)[2:]


def read_annual_maxima(
    files: _Files, *, year_start: int | None = None, min_coverage: float = MIN_COVERAGE
) -> dict[str, AnnualMaxima]:
    """The annual maxima of each gauge in some files or globs, in m³/s.

    A gauge whose rows make no record is left out with an `InputWarning`.

    Args:
        files: A path or a glob, or several, in any format that a study accepts.
        year_start: The month, 1 to 12, in which the years of dated values begin. None is January, unless the
            file shows another. Maxima that a file lists by year keep their years.
        min_coverage: The share of its days, 0 to 1, on which a year needs values for its maximum to count.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "floods.csv")
    ...     _ = file.write_text("Pegel;Jahr;HQ [l/s]\\n0815;2001;1250,5\\n0815;2002;980\\n")
    ...     read_annual_maxima(file)["0815"].discharge_m3s
    array([1.2505, 0.98  ])
    """
    maxima = read_maxima(_paths(files), MaximaOptions(year_start=year_start, min_coverage=min_coverage))
    for gauge, (_, why) in maxima.refused.items():
        warn(f"gauge {gauge} is left out: it {why}")
    warn_of_unlisted_history(maxima)
    warn_of_means(maxima.records)
    return maxima.records


def read_discharge_series(files: _Files) -> dict[str, DischargeSeries]:
    """The dated discharges of each gauge in some files or globs, in m³/s and without their gaps.

    A gauge that has only annual maxima, or whose rows make no series, is left out with an `InputWarning`.

    Args:
        files: A path or a glob, or several, in any format that a study accepts.
    """
    found, options = {}, _NO_OPTIONS
    for gauge, parts in sound_readings(read_gauge_files(_paths(files), options), options).items():
        try:
            if (series := gauge_series(parts, options)) is None:
                raise RecordError("no_series", "has no dated values")
            found[gauge] = series
        except RecordError as error:
            warn(f"gauge {gauge} is left out: it {error.cause}")
    return found


def read_stations(files: _Files) -> "gpd.GeoDataFrame":
    """What agency files say about each `gauge_id`: `name`, `river`, `area_km2`, a point, and descriptors.

    Args:
        files: A path or a glob, or several. Plain tables describe no station.
    """
    import geopandas as gpd

    table, crs = station_table(read_gauge_files(_paths(files), _NO_OPTIONS).stations)
    table = table.set_index("gauge_id")
    x, y = table.pop("x"), table.pop("y")
    points = gpd.GeoSeries(gpd.points_from_xy(x, y), table.index, crs).where(x.notna())
    return gpd.GeoDataFrame(table, geometry=points)


def _paths(files: _Files) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else list(map(Path, files))


def read_maxima(paths: Iterable[Path], options: MaximaOptions = _NO_OPTIONS) -> Maxima:
    """Read the annual maxima from files or globs. A fault in one gauge's rows refuses only that gauge."""
    return maxima_in(read_gauge_files(paths, options), options)


def read_gauge_files(
    paths: Iterable[Path], options: MaximaOptions, problems: Problems | None = None
) -> GaugeData:
    """All that the files hold. Faulty files raise one error together, unless `problems` takes them.

    An empty file is a fault only if no other holds discharges.
    """
    check_coverage(options.min_coverage)
    Season(1 if options.year_start is None else options.year_start)
    found, everything, files = problems or Problems(), GaugeData(), []
    for path in paths:
        with found.noted():
            files += expand_patterns([path])
    require_within_limit(len(set(files)), "files", None)
    empty: list[InputError] = []
    for file in dict.fromkeys(files):
        with found.noted():
            try:
                content = read_gauge_file(file, options)
            except EmptyFileError as error:
                empty.append(error)
                continue
            everything.stations.extend(content.stations)
            everything.readings.extend(content.readings)
    for fault in empty:
        if everything.readings:
            warn(fault.cause, "It is left out.", file=fault.file)
        else:
            found.add(fault)
    if problems is None:
        found.raise_any()
    return everything


def readings_by_gauge(content: GaugeData) -> dict[str, list[Readings]]:
    """Each gauge's readings, in the order of the files."""
    gauges = defaultdict(list)
    for readings in content.readings:
        gauges[readings.gauge_id].append(readings)
    require_within_limit(len(gauges), "gauges", None)
    return dict(gauges)


def sound_readings(
    content: GaugeData, options: MaximaOptions, areas_km2: Mapping[str, float] | None = None
) -> dict[str, list[Readings]]:
    """Each gauge's readings without false values, and with daily means apart from finer values.

    `areas_km2` take the place of those in the files' headers.
    """
    areas = _areas(content, areas_km2)
    return {
        gauge: [
            piece
            for part in without_false_values(parts, areas.get(gauge, np.nan))
            for piece in _by_step(part, options)
        ]
        for gauge, parts in readings_by_gauge(content).items()
    }


def _areas(content: GaugeData, given: Mapping[str, float] | None) -> dict[str, float]:
    stated = [(station.gauge_id, station.area_km2) for station in content.stations]
    return {gauge: area for gauge, area in (*stated, *(given or {}).items()) if area > 0}


def _by_step(part: Readings, options: MaximaOptions) -> list[Readings]:
    """Long series often start with one value a day. Those years hold means, and the later ones peaks."""
    if part.years is not None or part.kind or part.step or options.kind:
        return [part]
    rows = np.flatnonzero(part.valid)
    times = pd.Series(part.times[rows])
    years = Season(options.year_start or 1).locate(part.times[rows])[0]
    days = times.dt.floor("D").groupby(years).transform("nunique")
    per_day = times.groupby(years).transform("nunique") / days
    daily = np.zeros(len(part.lines), bool)
    daily[rows] = (per_day == 1) & (days > _DAYS_OF_A_MONTH)
    return [part.take(daily), part.take(~daily)] if daily.any() and per_day.max() > 2 else [part]


def maxima_in(
    content: GaugeData, options: MaximaOptions, areas_km2: Mapping[str, float] | None = None
) -> Maxima:
    """The annual maxima of each gauge that has readings. `areas_km2` show which floods are impossible."""
    maxima = Maxima(readings=sound_readings(content, options, areas_km2))
    areas = _areas(content, areas_km2)
    if content.ignores(options.year_start):
        warn("the start of the year has no effect, since the files list their maxima by year")
    for gauge, parts in maxima.readings.items():
        maxima.places[gauge] = f"{legible(parts[0].file.name)}, line {some_of(parts[0].lines[:1]) or 1}"
        try:
            record, quality = gauge_record(parts, options)
            _require_possible(record, areas.get(gauge, np.nan), maxima.places[gauge])
            if floods := tuple(dict.fromkeys(flood for part in parts for flood in part.historical)):
                maxima.histories[gauge] = History(floods)
            maxima.records[gauge], maxima.quality[gauge] = record, quality
        except RecordError as error:
            maxima.refused[gauge] = (error.flag, error.cause)
        except InputError as error:
            maxima.refused[gauge] = ("faulty_record", f"has a fault ({maxima.places[gauge]}): {error.cause}")
    for gauge, record in maxima.records.items():
        for year, code in zip(*possible_gap_codes(record), strict=True):
            file, line = maxima.row_of(gauge, year, code)
            warn(
                f"{code:.7g} m³/s in {year} may be a code for a gap, but it could be a flood, so it stays in",
                "If it is a gap, leave the cell empty.",
                file=file,
                place=f"line {line}, gauge {gauge}",
            )
    return maxima


def _require_possible(record: AnnualMaxima, area_km2: float, place: str) -> None:
    if (mean := record.discharge_m3s.mean()) > IMPOSSIBLE_FACTOR * area_km2**AREA_EXPONENT:
        raise RecordError(
            "implausible_discharge",
            f"has a mean flood of {mean:.4g} m³/s ({place}) from {area_km2:g} km², "
            "which no river has; is the unit l/s or ft³/s?",
        )


def warn_of_means(records: Mapping[str, AnnualMaxima], remedy: str = "") -> None:
    """Name the gauges whose maxima are those of means, and say so if the others have peaks."""
    if means := [gauge for gauge, record in records.items() if record.kind == "mean"]:
        peaks = len(records) - len(means)
        mixed = f"; the other {peaks} gauges have peaks" if peaks else ""
        warn(
            f"the maxima of gauge {some_of(means)} are those of daily or other means, not peaks, "
            f"and can be far too low for design{mixed}",
            remedy,
        )


def warn_of_unlisted_history(maxima: Maxima) -> None:
    """For those who get the records without the historical floods that stand in the same files."""
    for gauge, history in maxima.histories.items():
        cause = f"its {len(history.floods)} historical floods are no annual maxima, and are not listed"
        warn(cause, place=f"gauge {gauge}")


def maxima_csv(maxima: Maxima, *, details: bool = False) -> str:
    """One row for each gauge and year. `details` adds the kind of value and the file's quality code.

    Means beside peaks always keep their kind, or whoever reads the table would take them for peaks.
    """
    width = 6 if details else 5 if len({record.kind for record in maxima.records.values()}) > 1 else 4
    rows = [["gauge_id", "year", "discharge_m3s", "date", "kind", "quality"][:width]]
    for gauge, record in maxima.records.items():
        dates = [""] * len(record) if record.dates is None else np.datetime_as_string(record.dates).tolist()
        rows.extend(
            [gauge, year, _plain(discharge), date.replace("NaT", ""), record.kind, code][:width]
            for year, discharge, date, code in zip(
                record.years, record.discharge_m3s, dates, maxima.quality[gauge], strict=True
            )
        )
    return csv_of_rows(rows)


def _plain(discharge: float) -> str:
    """Without the digits that a change of unit leaves."""
    return repr(float(f"{discharge:.10g}"))
