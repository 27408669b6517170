"""From the gauges' own fits to what the regional methods are fitted to."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from regional._errors import InputError, warn
from regional.atsite import MIN_VALUES, AnnualMaxima, sample_l_moments
from regional.catchments import Catchments
from regional.methods import (
    FloodEstimates,
    GaugedCatchments,
    place_records,
    share_of_spread,
    with_borrowed_growth,
)
from regional.settings import Study
from regional.study._at_site import LocalFloods

_LEAST_SHARE_COVERED = 0.8


def gauged_catchments(
    ids: pd.Index, placed: Catchments, local: LocalFloods, study: Study
) -> GaugedCatchments:
    """The gauges as their records have them. One without a fit borrows the others' growth curve."""
    rows = local.ids.get_indexer(ids)
    maxima, flood_days = _by_year({gauge: local.records[gauge] for gauge in ids})
    fits = [local.fits.get(gauge) for gauge in ids]
    fitted = np.array([fit.distribution.l_moments().t3 if fit else np.nan for fit in fits], float)
    unfitted = np.array([fit is None for fit in fits])
    gauged = GaugedCatchments(
        catchments=placed.take(placed.ids.get_indexer(ids)),
        return_periods=study.estimate.return_periods,
        floods=local.floods[rows],
        log_variance=local.log_variance[rows],
        maxima=maxima,
        flood_days=flood_days,
        index_flood_only=unfitted,
        l_skewness=np.where(np.isnan(fitted), sample_l_moments(maxima.to_numpy(float)).t3, fitted),
    )
    if unfitted.any() and (~unfitted).sum() < 2:
        cause = f"{unfitted.sum()} of the {len(ids)} records lack the {MIN_VALUES} years for a growth curve"
        raise InputError(cause, "Add gauges with longer records.", file=study.gauges.file)
    return replace(
        with_borrowed_growth(gauged), index_flood_only=unfitted | ids.isin(list(study.index_flood_only))
    )


def in_reference_period(
    gauged: GaugedCatchments, local: LocalFloods, study: Study
) -> tuple[GaugedCatchments, tuple[int, int]]:
    """The gauges with the floods of the reference period, and that period."""
    treated = {gauge: local.treated[gauge] for gauge in gauged.catchments.ids}
    # An extended record has seen its estimated years too.
    maxima, _ = _by_year(
        {g: own.extension.extended if own.extension else own.used for g, own in treated.items()}
    )
    try:
        placement = place_records(replace(gauged, maxima=maxima), study.estimate.reference_period)
    except InputError as error:
        raise InputError(
            error.cause, error.remedy, file=study.file, place="estimate.reference_period"
        ) from error
    first, last = placement.period
    covered = maxima.columns.isin(range(first, last + 1)).sum()
    if study.estimate.reference_period and covered < _LEAST_SHARE_COVERED * (last - first + 1):
        warn(
            f"the floods stand for only the {covered} years from {first} to {last} that the records have",
            f"The records run from {maxima.columns[0]} to {maxima.columns[-1]}.",
            file=study.file,
            place="estimate.reference_period",
        )
    # A record whose trend was removed stands for the year that the user chose.
    factor = np.where([bool(own.treatment.detrend) for own in treated.values()], 1, placement.factor)
    # Historical floods tell the rare floods whatever years the gauge has seen.
    with_history = np.array([own.chronicle is not None for own in treated.values()])
    share = 1 - with_history[:, None] * share_of_spread(gauged.return_periods)
    placed = replace(
        gauged,
        floods=gauged.floods * factor[:, None] ** share,
        log_variance=np.column_stack([placement.log_variance, gauged.log_variance[:, 1:]]),
        period_factor=factor,
    )
    return placed, placement.period


def own_values(
    gauged: GaugedCatchments, local: LocalFloods, left_out: Mapping[str, list[tuple[str, str]]], study: Study
) -> FloodEstimates:
    """The fits that the study makes final."""
    ids = [gauge for gauge, own in study.at_site.gauges.items() if own.own_values]
    for gauge in ids:
        if gauge in left_out or gauge not in local.fits:
            why = left_out[gauge][0][1] if gauge in left_out else f"has fewer than {MIN_VALUES} annual maxima"
            remedy = "Remove own_values, or give its values under [[adopted]]."
            cause = f"the gauge has no fit of its own to make final: {why}"
            raise InputError(cause, remedy, file=study.file, place=f"at_site.gauges.{gauge}")
    rows = local.ids.get_indexer(ids)
    parts = (part[rows] for part in (local.floods, local.lower, local.upper))
    return FloodEstimates(local.ids[rows], "local", gauged.return_periods, study.estimate.confidence, *parts)


def _by_year(records: Mapping[str, AnnualMaxima]) -> tuple[pd.DataFrame, pd.DataFrame]:
    years = np.unique(np.concatenate([record.years for record in records.values()]))
    discharge, days = np.full((2, len(records), len(years)), np.nan)
    for row, record in enumerate(records.values()):
        columns = np.searchsorted(years, record.years)
        discharge[row, columns] = record.discharge_m3s
        if record.dates is not None:
            days[row, columns] = (record.dates - record.dates.astype("datetime64[Y]")) / np.timedelta64(
                1, "D"
            ) + 1
    ids = pd.Index(records, name="gauge_id")
    return pd.DataFrame(discharge, ids, years), pd.DataFrame(days, ids, years)
