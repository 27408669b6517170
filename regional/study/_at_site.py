"""Each gauge's own design floods, as a study asks for them."""

import pickle
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from regional._errors import InputError, held_warnings, some_of, suggest, warn
from regional._runtime import cached, parallel_map
from regional._types import FloatArray
from regional.atsite import (
    MIN_VALUES,
    AnnualMaxima,
    DesignFloods,
    DischargeSeries,
    Fit,
    FloodOptions,
    GaugeAnalysis,
    GaugeSample,
    History,
    OutsideEstimate,
    analyse,
    floods_of_fits,
    gauge_sample,
    gradex_estimate,
    nonpositive_floods,
    normal_score,
    with_errors,
)
from regional.formats import TableOptions, key_of, read_histories
from regional.geography import stored_rain
from regional.methods import FloodEstimates
from regional.runoff import rain_gradex_mm
from regional.settings import AtSiteSections, AtSiteSettings, Study
from regional.study._records import MaximaWithSeries, Records

_GAUGES_A_BATCH = 50
_LOTS = 17
_TABLE_COLUMNS = ("record_years", "first_year", "last_year", "distribution", "estimator", "historical_floods")


@dataclass(frozen=True, eq=False)
class LocalFloods:
    """What the gauges' own records say.

    The arrays have one row for each of `ids`; the columns are MHQ and then the return periods.
    `records` holds the values that were used, without estimated years. `left_out` gives a flag and the reason
    for every other gauge. A record too short for a fit has an MHQ, NaN for the other floods, and none of the
    `fits`. `treated` has the records with all that was done to them.
    """

    ids: pd.Index
    floods: FloatArray
    lower: FloatArray
    upper: FloatArray
    log_variance: FloatArray
    records: dict[str, AnnualMaxima]
    treated: dict[str, GaugeSample]
    fits: dict[str, Fit]
    left_out: dict[str, tuple[str, str]]
    flags: dict[str, tuple[str, ...]]
    table: pd.DataFrame

    def estimates(self, gauges: Sequence[str], study: Study) -> FloodEstimates:
        """The floods of some gauges with their intervals."""
        rows, estimate = self.ids.get_indexer(gauges), study.estimate
        parts = (part[rows] for part in (self.floods, self.lower, self.upper))
        return FloodEstimates(self.ids[rows], "local", estimate.return_periods, estimate.confidence, *parts)

    def with_refits(self, other: "LocalFloods", gauges: Collection[str]) -> "LocalFloods":
        """With all that `other` says of some gauges, in place of what this says."""
        kept, new = ~self.ids.isin(gauges), other.ids.isin(gauges)
        parts: dict[str, Any] = {"ids": self.ids[kept].append(other.ids[new])}
        parts["table"] = pd.concat([self.table[kept], other.table[new]])
        for name in ("floods", "lower", "upper", "log_variance"):
            parts[name] = np.concatenate([getattr(self, name)[kept], getattr(other, name)[new]])
        for name in ("records", "treated", "fits", "left_out", "flags"):
            parts[name] = {gauge: own for gauge, own in getattr(self, name).items() if gauge not in gauges}
            parts[name] |= {gauge: own for gauge, own in getattr(other, name).items() if gauge in gauges}
        return LocalFloods(**parts)


def listed_histories(
    settings: AtSiteSections,
    options: TableOptions | None = None,
    recorded: Mapping[str, History] | None = None,
) -> Mapping[str, History]:
    """The study's tables take the place of what is `recorded` in a gauge's file. Its entries add to both."""
    section = settings.at_site
    histories = {
        **(recorded or {}),
        **read_histories(section.historical_floods, section.perception_thresholds, options),
    }
    for gauge, own in section.gauges.items():
        floods = [entry.flood() for entry in own.historical_floods]
        thresholds = [entry.threshold() for entry in own.perception_thresholds]
        if floods or thresholds:
            if known := histories.get(gauge):
                floods, thresholds = [*known.floods, *floods], [*known.thresholds, *thresholds]
            try:
                histories[gauge] = History(floods, thresholds)
            except InputError as error:
                file = settings.file if isinstance(settings, Study) else None
                raise InputError(
                    error.cause, error.remedy, file=file, place=f"at_site.gauges.{gauge}"
                ) from error
    return histories


def fit_gauges(
    records: Mapping[str, AnnualMaxima],
    settings: AtSiteSections,
    *,
    return_periods: tuple[float, ...],
    confidence: float,
    seed: int,
    histories: Mapping[str, History] | None = None,
    listed: Mapping[str, History],
    evidence: Mapping[str, Sequence[OutsideEstimate]] | None = None,
    only: Collection[str] | None = None,
) -> LocalFloods:
    """Fit every gauge that can be fitted. A gauge's result does not depend on which others are present.

    `listed` is what `listed_histories` gives. `histories` came with the records, and serve for other gauges.
    `evidence` is ignored at a record too short for a fit. With `only`, the others serve just to extend.
    """
    section = settings.at_site
    file = settings.file if isinstance(settings, Study) else None
    _check_ids(records, section, listed if only is None else {}, file)
    gauges, left_out = _samples(
        [gauge for gauge in records if only is None or gauge in only],
        records,
        section,
        {**(histories or {}), **listed},
        evidence or {},
        confidence,
        file,
    )
    options = FloodOptions(
        return_periods=return_periods,
        small_return_periods=section.small_return_periods,
        confidence=confidence,
        interval=section.interval,
        repetitions=section.repetitions,
        seed=seed,
    )
    long_enough = {gauge: sample for gauge, sample in gauges.items() if len(sample.used) >= MIN_VALUES}
    analyses = analyse(list(long_enough.values()), options, compute_floods=_cached_floods)

    results, fits, flags = {}, {}, dict[str, tuple[str, ...]]()
    for gauge in gauges.keys() - long_enough.keys():
        unknown = np.full((4, len(return_periods)), np.nan)
        results[gauge] = np.column_stack([_mean_flood(gauges[gauge], confidence), unknown])
        flags[gauge] = ("short_record",)
    for gauge, analysis in zip(long_enough, analyses, strict=True):
        if fault := _fault_of_floods(analysis):
            left_out[gauge] = "no_fit", fault
            continue
        (fits[gauge], design), flags[gauge] = analysis.results[0], analysis.flags
        results[gauge] = np.column_stack([_mean_flood(gauges[gauge], confidence), _positive_limits(design)])

    ids = [gauge for gauge in records if gauge in results]
    for gauge in ids:
        for note in gauges[gauge].notes:
            warn(note, place=f"gauge {gauge}")
    stacked = np.array([results[gauge] for gauge in ids]).reshape(len(ids), 4, 1 + len(return_periods))
    floods, lower, upper, log_variance = stacked.transpose(1, 0, 2).copy()
    index = pd.Index(ids, dtype=str, name="gauge_id")
    return LocalFloods(
        index,
        floods,
        lower,
        upper,
        log_variance,
        records={gauge: gauges[gauge].used for gauge in ids},
        treated={gauge: gauges[gauge] for gauge in ids},
        fits=fits,
        left_out={gauge: left_out[gauge] for gauge in records if gauge in left_out},
        flags={gauge: flags[gauge] for gauge in ids},
        table=pd.DataFrame([_facts(gauges[g], fits.get(g)) for g in ids], index, list(_TABLE_COLUMNS)),
    )


def gradex_estimates(
    study: Study, records: Records, gauge_table: pd.DataFrame, histories: Mapping[str, History]
) -> dict[str, OutsideEstimate]:
    """GRADEX at each gauge that asks for it. `gauge_table` has the catchments' areas and design rain."""
    estimates, confidence = {}, study.estimate.confidence
    for gauge, own in study.at_site.gauges.items():
        if (gradex := own.gradex) is None:
            continue
        place = f"at_site.gauges.{gauge}.gradex"
        if study.runoff is None or study.runoff.rain is None:
            raise InputError("GRADEX needs design rain", "Add [runoff.rain].", file=study.file, place=place)
        with held_warnings():
            local = fit_gauges(
                records.to_fit,
                study,
                return_periods=(gradex.saturated_from,),
                confidence=confidence,
                seed=study.estimate.seed,
                listed=histories,
                only=[gauge],
            )
        rain = stored_rain(gauge_table.loc[gauge]) if gauge in gauge_table.index else None
        if gauge not in local.fits or rain is None:
            lack = "fit to start from" if gauge not in local.fits else "catchment with design rain"
            warn(f"GRADEX is not used, because the gauge has no {lack}", file=study.file, place=place)
            continue
        area = float(gauge_table.loc[gauge, "area_km2"])
        try:
            estimates[gauge] = gradex_estimate(
                (local.floods[0, 1], local.lower[0, 1], local.upper[0, 1]),
                rain_gradex_mm(rain, gradex.duration_h, area, gradex.saturated_from),
                area_km2=area,
                confidence=confidence,
                **gradex.model_dump(exclude=set(gradex.why._fields)),
            )
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=study.file, place=place) from error
    return estimates


def _cached_floods(options: FloodOptions, fits: Sequence[Fit]) -> list[DesignFloods]:
    """The cache keeps them in a few lots, so a change to one record repeats few of the bootstraps."""
    floods: dict[Fit, DesignFloods] = {}
    for lot in range(_LOTS):
        if batches := _batches([fit for fit in fits if len(fit.values) % _LOTS == lot]):
            # This is all that a cluster would be sent, so the result can depend on nothing else.
            key = key_of("design floods", np.frombuffer(pickle.dumps((options, batches)), np.uint8))
            found = cached(key, partial(parallel_map, _bootstrap, batches, options))
            for fit, fields in zip(chain(*batches), chain(*found), strict=True):
                floods[fit] = DesignFloods(**fields)
    return [floods[fit] for fit in fits]


def _batches(fits: Sequence[Fit]) -> list[list[Fit]]:
    """Records of one length go together, because they share their simulations. The longest come first."""
    by_length = defaultdict(list)
    for fit in fits:
        by_length[len(fit.values)].append(fit)
    return [
        own[start : start + _GAUGES_A_BATCH]
        for _, own in sorted(by_length.items(), reverse=True)
        for start in range(0, len(own), _GAUGES_A_BATCH)
    ]


def _bootstrap(options: FloodOptions, fits: Sequence[Fit]) -> list[dict[str, Any]]:
    return [vars(floods) for floods in floods_of_fits(options, fits)]


def _samples(
    gauges: Sequence[str],
    records: Mapping[str, AnnualMaxima],
    section: AtSiteSettings,
    histories: Mapping[str, History],
    evidence: Mapping[str, Sequence[OutsideEstimate]],
    confidence: float,
    file: Path | None,
) -> tuple[dict[str, GaugeSample], dict[str, tuple[str, str]]]:
    """The treated records, and the gauges that are left out."""
    samples, left_out = {}, {}
    for gauge in gauges:
        record, choices, sample = records[gauge], section.choices_at(gauge), None
        source: AnnualMaxima | DischargeSeries = record
        if isinstance(record, MaximaWithSeries):
            options, series = record.options, record.series
            record = source = AnnualMaxima(
                gauge, record.years, record.discharge_m3s, dates=record.dates, kind=record.kind
            )
            if choices.series != "annual":
                start = options.year_start if choices.series == "partial" else None
                choices = choices.model_copy(
                    update={"year_start": start, "min_coverage": options.min_coverage}
                )
                source = series
        other = choices.extend_from
        neighbour = None if other is None else corrected_record(records[other], section, file)
        corrected_record(record, section, file)
        try:
            sample = gauge_sample(
                source,
                choices,
                history=histories.get(gauge),
                neighbour=neighbour,
                evidence=evidence.get(gauge, ()),
                corrections=section.corrections_at(gauge, confidence),
                annual=record,
            )
            sample.chosen_models()
        except InputError as error:
            # A treatment for all may fail at one gauge. The model, and what was written for it, must work.
            if sample or gauge in section.gauges or gauge in histories:
                raise InputError(
                    error.cause, error.remedy, file=file, place=f"at_site, gauge {gauge}"
                ) from error
            left_out[gauge] = ("no_fit", f"cannot be fitted. {error.cause}")
            continue
        if fault := _fault_of_record(sample, section.min_years):
            left_out[gauge] = fault
        else:
            samples[gauge] = sample
    return samples, left_out


def corrected_record(record: AnnualMaxima, section: AtSiteSettings, file: Path | None) -> AnnualMaxima:
    """The record with the study's entries on its single years."""
    try:
        return section.corrections_at(record.gauge_id, confidence=0.8).applied_to(record)
    except InputError as error:
        place = f"at_site.gauges.{record.gauge_id}.years"
        raise InputError(error.cause, error.remedy, file=file, place=place) from error


def _check_ids(
    records: Mapping[str, AnnualMaxima],
    section: AtSiteSettings,
    histories: Mapping[str, History],
    file: Path | None,
) -> None:
    for gauge, own in section.gauges.items():
        for named in (gauge, own.extend_from):
            if named is not None and named not in records:
                cause = f"there is no gauge '{named}' with usable annual maxima"
                raise InputError(cause, suggest(named, records), file=file, place=f"at_site.gauges.{gauge}")
    if unknown := [gauge for gauge in histories if gauge not in records]:
        warn(
            f"the history of gauge {some_of(unknown)} is not used, because the study has no such record",
            suggest(unknown[0], records),
            file=section.historical_floods or section.perception_thresholds,
        )


def _fault_of_record(gauge: GaugeSample, min_years: int) -> tuple[str, str] | None:
    if len(gauge.used) < min_years:
        period = " from {} to {}".format(*gauge.choices.period) if gauge.choices.period else ""
        count = "1 annual maximum" if len(gauge.used) == 1 else f"{len(gauge.used)} annual maxima"
        return "short_record", f"has {count}{period}, and {min_years} are needed"
    if np.ptp(values := gauge.used.discharge_m3s) == 0:
        return "constant_record", f"cannot be fitted: the series is constant (every value is {values[0]:g})"
    return None


def _fault_of_floods(analysis: GaugeAnalysis) -> str:
    if analysis.errors:
        return f"cannot be fitted: {analysis.errors[0].cause}"
    _, design = analysis.results[0]
    if why := nonpositive_floods(design):
        return f"cannot be used: {why}"
    if not (np.isfinite(design.log_variance + design.upper_m3s) & (design.log_variance > 0)).all():
        return f"has no interval: {design.failed_share:.0%} of the bootstrap's samples have no fit"
    return ""


def _mean_flood(gauge: GaugeSample, confidence: float) -> FloatArray:
    """MHQ, its limits by Student's t on the logarithmic scale, and its log variance."""
    values = _all_years(gauge)
    years = gauge.extension.equivalent_years if gauge.extension else float(len(values))
    mean = values.mean()
    log_variance = values.var(ddof=1) / (years * mean**2)
    factor = np.exp(special.stdtrit(len(gauge.used) - 1, (1 + confidence) / 2) * np.sqrt(log_variance))
    limits = np.array([mean / factor, mean * factor, log_variance])
    if ends := [[_all_years(end).mean() for end in pair] for pair in gauge.at_ends_of_errors]:
        limits = with_errors(mean, limits, np.log(ends / mean) / normal_score(confidence), confidence)
    return np.array([mean, *limits])


def _all_years(gauge: GaugeSample) -> FloatArray:
    return (gauge.extension.extended if gauge.extension else gauge.used).discharge_m3s


def _positive_limits(design: DesignFloods) -> FloatArray:
    """The regional methods take logarithms, so a lower limit of zero mirrors the upper one instead."""
    floods, upper = design.discharge_m3s, design.upper_m3s
    lower = np.where(design.lower_m3s > 0, design.lower_m3s, floods**2 / upper)
    return np.array([floods, lower, upper, design.log_variance])


def _facts(gauge: GaugeSample, fit: Fit | None) -> tuple[object, ...]:
    years = gauge.used.years
    return (
        len(years),
        years[0],
        years[-1],
        fit.name if fit else "",
        fit.estimator if fit else "",
        len(gauge.chronicle.floods) if fit and gauge.chronicle else 0,
    )
