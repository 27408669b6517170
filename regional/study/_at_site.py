"""Each gauge's own design floods, as a study asks for them."""

import pickle
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from regional._errors import InputError, some_of, suggest, warn
from regional._runtime import cached, key_of, parallel_map
from regional._types import FloatArray
from regional.atsite import (
    MIN_VALUES,
    AnnualMaxima,
    DesignFloods,
    Fit,
    History,
    Model,
    Prepared,
    Treatment,
    choose,
    doubts_about_fit,
    family,
    fit_prepared,
    nonpositive_floods,
    prepare,
    record_flags,
    unjudged_floods,
)
from regional.formats import TableOptions, read_histories
from regional.settings import AtSiteSections, AtSiteSettings, GaugeFitSettings

_GAUGES_A_BATCH = 50
_LOTS = 7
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
    treated: dict[str, Prepared]
    fits: dict[str, Fit]
    left_out: dict[str, tuple[str, str]]
    flags: dict[str, tuple[str, ...]]
    table: pd.DataFrame


def listed_histories(settings: AtSiteSections, options: TableOptions | None = None) -> Mapping[str, History]:
    """The historical floods in the study's own tables."""
    section = settings.at_site
    return read_histories(section.historical_floods, section.perception_thresholds, options)


def fit_gauges(
    records: Mapping[str, AnnualMaxima],
    settings: AtSiteSections,
    *,
    return_periods: tuple[float, ...],
    confidence: float,
    seed: int,
    histories: Mapping[str, History] | None = None,
    listed: Mapping[str, History],
) -> LocalFloods:
    """Fit every gauge that can be fitted. A gauge's result does not depend on which others are present.

    `listed` is what `listed_histories` gives. `histories` came with the records, and serve for other gauges.
    """
    section = settings.at_site
    _check_ids(records, section, listed)
    gauges, by_model, left_out = _prepare_all(records, section, {**(histories or {}), **listed})
    fits = {
        gauge: fit
        for model, members in by_model.items()
        for gauge, fit in zip(members, fit_prepared([gauges[g] for g in members], *model), strict=True)
    }

    for gauge, fit in fits.items():
        if fit.problem:
            left_out[gauge] = ("no_fit", f"cannot be fitted: {fit.problem}")
    options = {
        "return_periods": return_periods,
        "confidence": confidence,
        "interval": section.interval,
        "repetitions": section.repetitions,
        "seed": seed,
        "small_return_periods": section.small_return_periods,
    }
    designs = _design_floods({gauge: fit for gauge, fit in fits.items() if not fit.problem}, options)

    results, flags = {}, dict[str, tuple[str, ...]]()
    for gauge in gauges.keys() - fits.keys():
        unknown = np.full((4, len(return_periods)), np.nan)
        results[gauge] = np.column_stack([_mean_flood(gauges[gauge], confidence), unknown])
        flags[gauge] = ("short_record",)
    for gauge, design in designs.items():
        if fault := _fault_of_floods(design):
            left_out[gauge] = fault
            continue
        results[gauge] = np.column_stack([_mean_flood(gauges[gauge], confidence), _positive_limits(design)])
        flags[gauge] = (*record_flags(gauges[gauge]), *doubts_about_fit(fits[gauge], design))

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
        fits={gauge: fits[gauge] for gauge in ids if gauge in fits},
        left_out={gauge: left_out[gauge] for gauge in records if gauge in left_out},
        flags={gauge: flags[gauge] for gauge in ids},
        table=pd.DataFrame([_facts(gauges[g], fits.get(g)) for g in ids], index, list(_TABLE_COLUMNS)),
    )


def _design_floods(fits: Mapping[str, Fit], options: Mapping[str, Any]) -> dict[str, DesignFloods]:
    """The cache keeps them in a few lots, so a change to one record repeats few of the bootstraps."""
    designs: dict[str, DesignFloods] = {}
    for lot in range(_LOTS):
        if own := {gauge: fit for gauge, fit in fits.items() if len(fit.values) % _LOTS == lot}:
            # This is all that a cluster would be sent, so the result can depend on nothing else.
            key = key_of("design floods", np.frombuffer(pickle.dumps((options, own)), np.uint8))
            for batch in cached(key, partial(parallel_map, _bootstrap, _batches(own), options)):
                designs |= {gauge: DesignFloods(**fields) for gauge, fields in batch.items()}
    return designs


def _batches(fits: Mapping[str, Fit]) -> Iterator[dict[str, Fit]]:
    """Records of one length go together, because they share their simulations. The longest come first."""
    by_length = defaultdict(list)
    for gauge, fit in fits.items():
        by_length[len(fit.values)].append(gauge)
    for _, gauges in sorted(by_length.items(), reverse=True):
        for start in range(0, len(gauges), _GAUGES_A_BATCH):
            yield {gauge: fits[gauge] for gauge in gauges[start : start + _GAUGES_A_BATCH]}


def _bootstrap(options: Mapping[str, Any], fits: Mapping[str, Fit]) -> dict[str, dict[str, Any]]:
    return {gauge: vars(unjudged_floods(fit, **options)) for gauge, fit in fits.items()}


def _prepare_all(
    records: Mapping[str, AnnualMaxima], section: AtSiteSettings, histories: Mapping[str, History]
) -> tuple[dict[str, Prepared], dict[Model, list[str]], dict[str, tuple[str, str]]]:
    """The treated records, the gauges of each model, and the gauges that are left out."""
    gauges, left_out = {}, {}
    by_model: dict[Model, list[str]] = defaultdict(list)
    for gauge, record in records.items():
        try:
            treatment, model = _plan(gauge, section, histories.get(gauge), records)
        except InputError as error:
            raise _in_settings(error, gauge) from error
        try:
            prepared = prepare(record, treatment)
        except InputError as error:
            # What was written for this very gauge must work; a rule for all may fail at one.
            if gauge in section.gauges or gauge in histories:
                raise _in_settings(error, gauge) from error
            left_out[gauge] = ("no_fit", f"cannot be fitted. {error.cause}")
            continue
        if fault := _fault_of_record(prepared, section.min_years):
            left_out[gauge] = fault
        else:
            gauges[gauge] = prepared
            if len(prepared.used) >= MIN_VALUES:
                by_model[model].append(gauge)
    return gauges, by_model, left_out


def _check_ids(
    records: Mapping[str, AnnualMaxima], section: AtSiteSettings, histories: Mapping[str, History]
) -> None:
    for gauge, own in section.gauges.items():
        for named in (gauge, own.extend_from):
            if named is not None and named not in records:
                cause = f"there is no gauge '{named}' with usable annual maxima"
                raise InputError(cause, suggest(named, records), place=f"at_site.gauges.{gauge}")
    if unknown := [gauge for gauge in histories if gauge not in records]:
        warn(
            f"the history of gauge {some_of(unknown)} is not used, because the study has no such record",
            suggest(unknown[0], records),
            file=section.historical_floods or section.perception_thresholds,
        )


def _plan(
    gauge: str, section: AtSiteSettings, history: History | None, records: Mapping[str, AnnualMaxima]
) -> tuple[Treatment, Model]:
    own = section.gauges.get(gauge) or GaugeFitSettings()
    detrend = own.detrend or section.detrend
    treatment = Treatment(
        period=own.period or section.period,
        outliers=own.outliers or section.outliers,
        detrend=None if detrend == "no" else detrend,
        history=history,
        historical_method=own.historical_method or section.historical_method,
        neighbour=None if own.extend_from is None else records[own.extend_from],
        kinks_m3s=own.kinks_m3s,
    )
    member = family(own.distribution or section.distribution)
    model = choose(member.name, own.estimator or section.estimator or treatment.usual_estimator(member))
    treatment.require(model[1])
    return treatment, model


def _in_settings(error: InputError, gauge: str) -> InputError:
    return InputError(error.cause, error.remedy, place=f"at_site, gauge {gauge}")


def _fault_of_record(gauge: Prepared, min_years: int) -> tuple[str, str] | None:
    if len(gauge.used) < min_years:
        period = " from {} to {}".format(*gauge.treatment.period) if gauge.treatment.period else ""
        count = "1 annual maximum" if len(gauge.used) == 1 else f"{len(gauge.used)} annual maxima"
        return "short_record", f"has {count}{period}, and {min_years} are needed"
    if np.ptp(values := gauge.used.discharge_m3s) == 0:
        return "constant_record", f"cannot be fitted: the series is constant (every value is {values[0]:g})"
    return None


def _fault_of_floods(design: DesignFloods) -> tuple[str, str] | None:
    if doubt := nonpositive_floods(design):
        return "no_fit", f"cannot be used: {doubt}"
    if not (
        np.isfinite(design.log_variance) & (design.log_variance > 0) & np.isfinite(design.upper_m3s)
    ).all():
        return "no_fit", f"has no interval: {design.failed_share:.0%} of the bootstrap's samples have no fit"
    return None


def _mean_flood(gauge: Prepared, confidence: float) -> FloatArray:
    """MHQ, its limits by Student's t on the logarithmic scale, and its log variance."""
    values, years = gauge.used.discharge_m3s, float(len(gauge.used))
    if gauge.extension:
        values = gauge.extension.extended.discharge_m3s
        years = gauge.extension.equivalent_years
    mean = values.mean()
    log_variance = values.var(ddof=1) / (years * mean**2)
    factor = np.exp(special.stdtrit(len(gauge.used) - 1, (1 + confidence) / 2) * np.sqrt(log_variance))
    return np.array([mean, mean / factor, mean * factor, log_variance])


def _positive_limits(design: DesignFloods) -> FloatArray:
    """The regional methods take logarithms, so a lower limit of zero mirrors the upper one instead."""
    floods, upper = design.discharge_m3s, design.upper_m3s
    lower = np.where(design.lower_m3s > 0, design.lower_m3s, floods**2 / upper)
    return np.array([floods, lower, upper, design.log_variance])


def _facts(gauge: Prepared, fit: Fit | None) -> tuple[object, ...]:
    years = gauge.used.years
    return (
        len(years),
        years[0],
        years[-1],
        fit.name if fit else "",
        fit.estimator if fit else "",
        len(gauge.chronicle.floods) if fit and gauge.chronicle else 0,
    )
