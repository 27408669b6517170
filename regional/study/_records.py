"""The records of a study's gauges: matched with the gauge table, and all of one kind.

Maxima of daily means in a study that also has peaks are converted where the data give the ratio."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from regional._errors import InputError, held_warnings, some_of, warn
from regional._types import FloatArray
from regional.atsite import AnnualMaxima, DischargeSeries, Kind, annual_maxima
from regional.catchments import Places
from regional.formats import (
    GaugeData,
    Maxima,
    MaximaOptions,
    PlainFiles,
    Readings,
    daily_readings,
    gauge_record,
    gauge_series,
    held,
    maxima_in,
    read_duration_maxima,
    read_gauge_files,
    warn_of_means,
)
from regional.methods import peak_ratio
from regional.settings import Study

_MOST_NAMED = 8

FEWEST_PAIRS = 3
"""The years with both a peak and a mean that give a gauge its own ratio of the two."""
ROUNDING = 0.99
"""A peak may be rounded to this share of its mean."""
_FEWEST_GAUGES = 5
# Fuller's law: peaks exceed the daily means by a share that falls with this power of the area.
_FULLER_EXPONENT = -0.3
# Rare floods are sharper or flatter than common ones. This is the error of ln HQ100 that a constant ratio
# leaves, as a share of the logarithm of that ratio.
_SHAPE_ERROR = 0.45
# Beyond this error of its logarithm, a converted gauge tells no more than its neighbours do.
_LARGEST_ERROR = 0.4
_LARGEST_SUBDAILY_RATIO = 1.1


@dataclass(frozen=True, eq=False)
class Conversion:
    """A record as it was `observed`, and as `peaks`. Years with a measured peak have that in both.

    `log_variance` is that of the one factor by which all its floods may be wrong.
    """

    observed: AnnualMaxima
    peaks: AnnualMaxima
    log_variance: float
    factor: float = 1.0


@dataclass(frozen=True, eq=False)
class MaximaWithSeries(AnnualMaxima):
    """The maxima of a gauge whose fit needs its dated values, and the options by which years are made."""

    _: KW_ONLY
    series: DischargeSeries
    options: MaximaOptions


@dataclass(frozen=True, eq=False)
class Records:
    """The annual maxima of the listed gauges.

    `observed` holds them as they were read, and `to_fit` after the `conversions` of means to peaks.
    `left_out` gives a flag and the reason for each gauge that has no record, or none that may be used.
    `listed_durations` is the table of `[volumes]`, if there is one.
    """

    gauges: Places
    maxima: Maxima
    observed: dict[str, AnnualMaxima]
    to_fit: dict[str, AnnualMaxima]
    conversions: dict[str, Conversion]
    left_out: dict[str, tuple[str, str]]
    listed_durations: pd.DataFrame | None


def read_records(study: Study, gauges: Places, content: GaugeData | None = None) -> Records:
    """Read the study's gauge files, unless their `content` is given."""
    options, areas = study.maxima.options, gauges.table["area_km2"]
    paths, table = study.gauges.maxima, study.volumes.maxima if study.volumes else None
    read = partial(_read_maxima, paths, table, options, areas, content)
    files = PlainFiles([*paths, *filter(None, [table])])
    maxima, durations, days = read() if content else held(read, files, len(paths), options, areas)
    listed = _of_listed_gauges(gauges, maxima)
    wanted = [gauge for gauge in listed if gauge not in study.excluded_gauges]
    conversions, means = _convert_means(maxima, wanted, areas, options, days)
    to_fit = listed | {gauge: conversion.peaks for gauge, conversion in conversions.items()}
    for gauge, own in study.at_site.gauges.items():
        if own.series != "annual" and gauge in to_fit:
            try:
                to_fit[gauge] = _with_series(to_fit[gauge], maxima, conversions.get(gauge), options)
            except InputError as error:
                place = f"at_site.gauges.{gauge}.series"
                raise InputError(error.cause, error.remedy, file=study.file, place=place) from error
    return Records(
        gauges,
        maxima,
        observed=listed | {gauge: conversion.observed for gauge, conversion in conversions.items()},
        to_fit=to_fit,
        conversions=conversions,
        left_out=_unrecorded(gauges, maxima) | maxima.refused | means,
        listed_durations=durations,
    )


def _read_maxima(
    paths: Sequence[Path],
    table: Path | None,
    options: MaximaOptions,
    areas: pd.Series,
    content: GaugeData | None,
) -> tuple[Maxima, pd.DataFrame | None, dict[str, Readings]]:
    """Those of the gauge files, the `table` of `[volumes]`, and the daily means in that."""
    content, durations, days = content or read_gauge_files(paths, options), None, {}
    if table:
        durations = read_duration_maxima(table, options.for_other_tables)
        days = daily_readings(durations, table)
        # A gauge that only this table knows has means alone, and is converted like any other.
        only_there = areas.index.intersection(list(days)).difference(
            [own.gauge_id for own in content.readings]
        )
        content = replace(content, readings=[*content.readings, *(days[gauge] for gauge in only_there)])
    return maxima_in(content, options, areas.to_dict()), durations, days


def _with_series(
    record: AnnualMaxima, maxima: Maxima, conversion: Conversion | None, options: MaximaOptions
) -> AnnualMaxima:
    """The record with dated values of its own kind, or as it is if the files have none."""
    with held_warnings():
        series = gauge_series(maxima.readings[record.gauge_id], options)
    if series is None or series.step == "year":
        return record
    if conversion and conversion.observed.kind == series.holds == "mean":
        series = replace(series, discharge_m3s=conversion.factor * series.discharge_m3s, kind="peak")
    if series.holds != record.kind:
        raise InputError(
            f"the gauge's dated values are {series.holds}s, but its annual maxima are {record.kind}s",
            "Give dated values of the same kind, such as monthly peaks, or leave the series annual.",
        )
    with held_warnings():
        undated = np.setdiff1d(record.years, _maxima(series, options).years)
    if undated.size:
        cause = f"the fit leaves out the floods of {some_of(undated)}, since those years have no dated values"
        warn(cause, place=f"gauge {record.gauge_id}")
    return MaximaWithSeries(**vars(record), series=series, options=options)


def _of_listed_gauges(gauges: Places, maxima: Maxima) -> dict[str, AnnualMaxima]:
    """The records that have a partner in the table, in its order."""
    listed = gauges.table.index
    if listed.empty:
        raise InputError("the table lists no gauge", "Add a row for each gauge.", file=gauges.file)
    recorded = list(maxima.places)
    strangers = [gauge for gauge in recorded if gauge not in listed]
    remedy = _hint_on_ids(strangers, listed.difference(recorded))
    if len(strangers) == len(recorded):
        cause = (
            f"none of its ids ({some_of(listed, 3)}) has annual maxima; those are of {some_of(recorded, 3)}"
        )
        raise InputError(cause if recorded else "there are no annual maxima", remedy, file=gauges.file)
    if strangers:
        named = some_of((f"{gauge} ({maxima.places[gauge]})" for gauge in strangers), _MOST_NAMED)
        warn(
            f"the annual maxima of {named} are not used, because the table lacks these ids",
            remedy,
            file=gauges.file,
        )
    return {gauge: maxima.records[gauge] for gauge in listed if gauge in maxima.records}


def _unrecorded(gauges: Places, maxima: Maxima) -> dict[str, tuple[str, str]]:
    """The flag and the reason for each gauge that no file has values for."""
    return {
        gauge: ("no_record", f"has no annual maxima ({gauges.file.name}, {line})")
        for gauge, line in gauges.lines.items()
        if gauge not in maxima.places
    }


def _hint_on_ids(strangers: list[str], unrecorded: pd.Index) -> str:
    def bare(gauge: str) -> str:
        return re.sub(r"^0+|\.0+$|\s", "", gauge.lower())

    by_bare_id = {bare(gauge): gauge for gauge in unrecorded}
    pairs = [f"'{gauge}' and '{by_bare_id[bare(gauge)]}'" for gauge in strangers if bare(gauge) in by_bare_id]
    if not pairs:
        return "Ids are compared as text, so leading zeros count."
    return f"Ids are compared as text, with case and leading zeros, so these differ: {some_of(pairs, 3)}."


class Ratio(NamedTuple):
    """Of peak to mean: its logarithm, the variance of that, and where it comes from."""

    log: float
    log_variance: float
    source: str


def _convert_means(
    maxima: Maxima,
    gauges: Sequence[str],
    areas_km2: pd.Series,
    options: MaximaOptions,
    days: Mapping[str, Readings],
) -> tuple[dict[str, Conversion], dict[str, tuple[str, str]]]:
    """The conversions of those `gauges` that have means, and the flag and reason for each that has none.

    Both are empty where no gauge has a usable record of peaks, since the study is then one of means. The
    maxima over a day in `days` serve at gauges whose own files have no means.
    """
    records = {gauge: maxima.records[gauge] for gauge in gauges}
    means = [gauge for gauge, record in records.items() if record.kind == "mean"]
    if not means or all(len(own) < FEWEST_PAIRS for own in records.values() if own.kind == "peak"):
        warn_of_means(records, 'If they are peaks, set kind = "peak" under [maxima].')
        return {}, {}
    with held_warnings():
        peaks = {gauge: _record_of_kind(maxima.readings[gauge], "peak", options) for gauge in gauges}
        series = {gauge: _subdaily_means(maxima.readings[gauge], options) for gauge in gauges}
        daily = {g: _daily_maxima(maxima.readings[g], series[g], options) for g in gauges if peaks[g]}
        for gauge in [own for own in daily if daily[own] is None and own in days]:
            daily[gauge] = _record_of_kind([days[gauge]], "mean", options)
    own = {gauge: ratio for gauge in daily if (ratio := own_ratio(peaks[gauge], daily[gauge]))}
    areas = areas_km2[list(own)].dropna()
    known = np.array([own[gauge].log for gauge in areas.index])

    conversions, left_out = {}, {}
    for gauge in means:
        record, measured = records[gauge], peaks[gauge]
        if finer := series[gauge]:
            # Where years of daily means are joined to these, no one ratio suits the record.
            ratio = _subdaily_ratio(finer, options) if _has_all_years(finer, record) else None
        else:
            ratio = own.get(gauge) or regional_ratio(known, areas.to_numpy(), areas_km2[gauge])
        if ratio and ratio.log_variance <= _LARGEST_ERROR**2:
            conversions[gauge] = _converted(record, measured, ratio)
        elif measured and len(measured) >= FEWEST_PAIRS:
            conversions[gauge] = Conversion(measured, measured, 0.0)
            warn(f"only its {len(measured)} peaks are used, and not its means", place=f"gauge {gauge}")
        else:
            left_out[gauge] = (
                "means_not_peaks",
                f"has means ({maxima.places[gauge]}) where other gauges have peaks, and the data do not give "
                f"the ratio of the two; add its peaks of {FEWEST_PAIRS} years or more, or both kinds at "
                f"{_FEWEST_GAUGES} gauges of its size",
            )
    if len(left_out) > len(gauges) / 2:
        warn(
            f"{len(left_out)} of {len(gauges)} gauges are left out, because they have means beside peaks",
            "For a study of means alone, list the gauges that have peaks under [excluded_gauges].",
        )
    return conversions, left_out


def own_ratio(peaks: AnnualMaxima | None, means: AnnualMaxima | None) -> Ratio | None:
    """From the years in which one gauge has both, if they are enough."""
    if peaks is None or means is None:
        return None
    _, first, second = np.intersect1d(peaks.years, means.years, return_indices=True)
    peak, mean = peaks.discharge_m3s[first], means.discharge_m3s[second]
    # A peak under its daily mean, or far above the usual ratio, is a fault of one of the two files.
    sound = (mean > 0) & (peak >= ROUNDING * mean)
    if sound.any():
        sound &= peak <= 3 * np.median(peak[sound] / mean[sound]) * mean
    if (years := sound.sum()) < max(FEWEST_PAIRS, len(peak) / 2):
        return None
    ratio, variance = map(float, peak_ratio(peak[sound], mean[sound]))
    return Ratio(
        np.log(ratio), variance + (_SHAPE_ERROR * np.log(ratio)) ** 2, f"its {years} years with both"
    )


def regional_ratio(log_ratios: FloatArray, areas_km2: FloatArray, area_km2: float) -> Ratio | None:
    """From a line through the ratios of other gauges over Fuller's power of the area, if they are enough."""
    if len(log_ratios) < _FEWEST_GAUGES or not area_km2 > 0:
        return None
    # The ratios scatter more where they are larger, which is in small catchments.
    sizes, size = areas_km2**_FULLER_EXPONENT, area_km2**_FULLER_EXPONENT
    design, target = np.column_stack([np.ones(len(sizes)), sizes]), np.array([1, size])
    if np.linalg.matrix_rank(design) < 2:
        return None
    inverse = np.linalg.inv(design.T @ (design / sizes[:, None]))
    line, freedom = inverse @ design.T @ (log_ratios / sizes), len(sizes) - 2
    scatter = ((log_ratios - design @ line) ** 2 / sizes).sum() / freedom
    log = max(float(target @ line), 0)
    variance = scatter * (size + target @ inverse @ target) * _student_factor(freedom)
    return Ratio(log, variance + (_SHAPE_ERROR * log) ** 2, f"{len(sizes)} gauges with both")


def _student_factor(freedom: int) -> float:
    """About how much Student's t widens a variance."""
    return 1 + 2 / freedom


def _has_all_years(series: DischargeSeries, record: AnnualMaxima) -> bool:
    return record.dates is not None and bool(
        np.isin(record.dates, series.times.astype("datetime64[D]")).all()
    )


def _subdaily_ratio(series: DischargeSeries, options: MaximaOptions) -> Ratio | None:
    """Under a triangular flood, means over one step lose as much again as means over two steps lose."""
    flows = series.discharge_m3s
    doubled = replace(series, discharge_m3s=(flows + np.append(flows[1:], flows[-1])) / 2)
    with held_warnings():
        ratio = own_ratio(_maxima(series, options), _maxima(doubled, options))
    if ratio is None or ratio.log > np.log(_LARGEST_SUBDAILY_RATIO):
        return None
    return Ratio(ratio.log, ratio.log**2, "the shape of its floods")


def _converted(means: AnnualMaxima, measured: AnnualMaxima | None, ratio: Ratio) -> Conversion:
    def by_year(record: AnnualMaxima, factor: float) -> pd.DataFrame:
        columns = {"observed": record.discharge_m3s, "peaks": factor * record.discharge_m3s}
        dates = np.full(len(record), "NaT", "datetime64[D]") if record.dates is None else record.dates
        return pd.DataFrame(columns | {"date": dates}, record.years)

    table = by_year(means, np.exp(ratio.log))
    if measured:
        table = pd.concat([table.drop(measured.years, errors="ignore"), by_year(measured, 1)])
    years, dates = table.index.to_numpy(), table["date"].to_numpy() if table["date"].notna().any() else None
    warn(
        f"its maxima of means are converted to peaks by the factor {np.exp(ratio.log):.2f} "
        f"± {np.sqrt(ratio.log_variance):.0%}, from {ratio.source}",
        place=f"gauge {means.gauge_id}",
    )
    return Conversion(
        AnnualMaxima(means.gauge_id, years, table["observed"].to_numpy(), dates=dates, kind="mean"),
        AnnualMaxima(means.gauge_id, years, table["peaks"].to_numpy(), dates=dates),
        ratio.log_variance,
        np.exp(ratio.log),
    )


def _record_of_kind(parts: Sequence[Readings], kind: Kind, options: MaximaOptions) -> AnnualMaxima | None:
    try:
        return gauge_record(parts, options, kind)[0]
    except InputError:
        return None


def _subdaily_series(parts: Sequence[Readings], options: MaximaOptions) -> DischargeSeries | None:
    try:
        series = gauge_series(parts, options)
    except InputError:
        return None
    return series if series and series.step == "finer" else None


def _subdaily_means(parts: Sequence[Readings], options: MaximaOptions) -> DischargeSeries | None:
    return _subdaily_series([part for part in parts if (part.kind or options.kind) == "mean"], options)


def _daily_maxima(
    parts: Sequence[Readings], subdaily_means: DischargeSeries | None, options: MaximaOptions
) -> AnnualMaxima | None:
    """The maxima of a gauge's daily means, as its files give them or from its finer values."""
    given = None if subdaily_means else _record_of_kind(parts, "mean", options)
    series = subdaily_means or _subdaily_series(parts, options)
    if series is None:
        return given
    # Each value stands for the time around it, since loggers record more often during a flood.
    hours = pd.Series(series.discharge_m3s, series.times).resample("h").mean()
    recorded = hours.resample("D").count() > 0
    days = hours.interpolate().resample("D").mean()[recorded]
    return _maxima(DischargeSeries(series.gauge_id, days.index.to_numpy(), days.to_numpy()), options)


def _maxima(series: DischargeSeries, options: MaximaOptions) -> AnnualMaxima:
    return annual_maxima(series, year_start=options.year_start or 1, min_coverage=options.min_coverage)
