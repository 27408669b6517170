"""From the gauges' own fits to what the regional methods take, and what a record decides in the end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from regional._errors import InputError, warn
from regional._types import BoolArray, FloatArray
from regional.atsite import MIN_VALUES, AnnualMaxima, normal_score, sample_l_moments
from regional.catchments import Catchments
from regional.methods import (
    FloodEstimates,
    GaugedCatchments,
    place_records,
    quantity_names,
    rising_bounds,
    share_of_spread,
    with_borrowed_growth,
)
from regional.rivers import whole_curve
from regional.settings import Study
from regional.study._at_site import LocalFloods
from regional.study._files import Adoption

_LEAST_SHARE_COVERED = 0.8

_LONG_YEARS = 30
_MOST_SHIFT = 0.08
"""The region may move a long record's ln MHQ by one standard error, and by this at most."""
_FLOODS_SEEN = 10
"""A record fixes the floods that it should have seen this often."""
_LEAST_DEPARTURE = 0.01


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
    factor = np.where([own.is_detrended for own in treated.values()], 1, placement.factor)
    # Historical floods and outside estimates tell the rare floods whatever years the gauge has seen.
    with_history = np.array([own.chronicle is not None or bool(own.evidence) for own in treated.values()])
    share = 1 - with_history[:, None] * share_of_spread(gauged.return_periods)
    placed = replace(
        gauged,
        floods=gauged.floods * factor[:, None] ** share,
        log_variance=np.column_stack([placement.log_variance, gauged.log_variance[:, 1:]]),
        period_factor=factor,
    )
    return placed, placement.period


def own_values(
    local: LocalFloods, left_out: Mapping[str, list[tuple[str, str]]], study: Study
) -> FloodEstimates:
    """The fits that the study makes final."""
    ids = [gauge for gauge, own in study.at_site.gauges.items() if own.own_values]
    for gauge in ids:
        if gauge in left_out or gauge not in local.fits:
            why = left_out[gauge][0][1] if gauge in left_out else f"has fewer than {MIN_VALUES} annual maxima"
            remedy = "Remove own_values, or give its values under [[adopted]]."
            cause = f"the gauge has no fit of its own to make final: {why}"
            raise InputError(cause, remedy, file=study.file, place=f"at_site.gauges.{gauge}")
    return local.estimates(sorted(ids), study)


@dataclass(frozen=True, eq=False)
class GaugeRules:
    """`gauged` has the floods of the reference period. `own` has the fits that are final.

    The `informed` gauges have outside evidence. At the `agreed` ones, `gauged` has adopted values.
    """

    gauged: GaugedCatchments
    own: FloodEstimates
    informed: tuple[str, ...] = ()
    agreed: tuple[str, ...] = ()

    def with_agreed_values(self, adoptions: Sequence[Adoption]) -> "GaugeRules":
        """The adopted values that are to be regionalised take the place of their gauges' own."""
        ids, floods, agreed = self.gauged.catchments.ids, self.gauged.floods.copy(), []
        for one in (one for one in adoptions if one.regionalise):
            if (gauge := one.place.id) in ids:
                row = ids.get_loc(gauge)
                floods[row] = whole_curve(floods[row], one.floods, self.recorded_at(gauge))
                agreed.append(gauge)
            else:
                cause = f"the gauge {gauge} is left out, so its adopted values hold only on its river"
                warn(cause, file=one.place.file, place=one.place.line)
        return replace(self, gauged=replace(self.gauged, floods=floods), agreed=tuple(agreed))

    @cached_property
    def recorded(self) -> BoolArray:
        """For each gauge and flood, whether the record fixes it. MHQ and HQ2 it always does."""
        periods = np.array([1, *self.gauged.return_periods])
        return periods <= np.maximum(self.gauged.record_years / _FLOODS_SEEN, 2)[:, None]

    @cached_property
    def rank(self) -> FloatArray:
        """Of two gauges at one place the river follows the higher: a final fit, then the longer record."""
        return self.gauged.record_years + 1e6 * self.gauged.catchments.ids.isin(self.own.ids)

    def recorded_at(self, gauge: str) -> FloatArray:
        """The same as 0 or 1, for any id."""
        return self.recorded[self.gauged.catchments.ids == gauge].any(axis=0).astype(float)

    def held_to_records(self, estimates: FloodEstimates) -> FloodEstimates:
        """A method's estimates of gauges, scaled so that none overrules the mean of a record."""
        gauged = self.gauged
        row = gauged.catchments.ids.get_indexer(estimates.ids)
        shortness = np.maximum(_LONG_YEARS / gauged.record_years[row], 1)
        limit = shortness * np.minimum(np.sqrt(gauged.log_variance[row, 0]), shortness * _MOST_SHIFT)
        apart = np.log(estimates.floods[:, 0] / gauged.floods[row, 0])
        factor = np.where(row >= 0, np.exp(np.clip(apart, -limit, limit) - apart), 1)[:, None]
        floods, lower, upper = (
            part * factor for part in (estimates.floods, estimates.lower, estimates.upper)
        )
        return self._held_to_evidence(replace(estimates, floods=floods, lower=lower, upper=upper))

    def _held_to_evidence(self, estimates: FloodEstimates) -> FloodEstimates:
        """Methods pool means and growth curves apart, and so cannot heed what is known of a single flood."""
        rows = np.flatnonzero(estimates.ids.isin(self.informed))
        if not len(rows):
            return estimates
        before, own = (
            estimates.take(rows),
            self.gauged.take(self.gauged.catchments.ids.get_indexer(estimates.ids[rows])),
        )
        error = np.sqrt(own.log_variance)
        floods = np.clip(before.floods, own.floods / np.exp(error), own.floods * np.exp(error))
        floods[:, 1:] = np.maximum.accumulate(floods[:, 1:], axis=1)
        widest = 2 * normal_score(estimates.confidence) * error
        after = before.with_floods(floods, np.minimum(widest / np.log(before.upper / before.lower), 1))
        lower, upper = rising_bounds(after.lower, after.upper)
        return estimates.with_rows(rows, replace(after, lower=lower, upper=upper))

    def with_own_values(self, estimates: FloodEstimates) -> FloodEstimates:
        """Estimates of gauges, with the own fit where that is final."""
        if not len(self.own.ids):
            return estimates
        row = self.own.ids.get_indexer(estimates.ids)
        floods, lower, upper = (
            np.where(row[:, None] >= 0, getattr(self.own, name)[row], getattr(estimates, name))
            for name in ("floods", "lower", "upper")
        )
        flags = {**estimates.flags, "own_values": row >= 0}
        return replace(estimates, floods=floods, lower=lower, upper=upper, flags=flags)


def departures(gauges: pd.DataFrame, local: LocalFloods, rules: GaugeRules) -> pd.DataFrame:
    """A row for each flood of a used gauge whose final value is not the record's own, the largest first.

    The `cause` is the step that moved it most: the reference period, the region, or an adopted value.
    """
    gauged = rules.gauged
    ids, names = gauged.catchments.ids, quantity_names(gauged.return_periods)
    final, raw, own, lower, upper = (
        gauges.loc[ids, [pattern.format(name) for name in names]].to_numpy(float)
        for pattern in ("{}", "raw_{}", "local_{}", "local_{}_lo", "local_{}_hi")
    )
    steps = np.abs(np.log([gauged.floods / own, raw / gauged.floods, final / raw]))
    causes = np.array(["reference_period", "region", "adopted"])[np.nan_to_num(steps).argmax(axis=0)]
    causes[ids.isin(rules.agreed)] = "adopted"
    exceeded = [
        (local.records[gauge].discharge_m3s[:, None] > floods).sum(axis=0)
        for gauge, floods in zip(ids, final, strict=True)
    ]
    years = gauged.record_years[:, None]
    chance = np.array([np.nan, *gauged.return_periods]) ** -1.0
    table = pd.DataFrame(
        {
            "gauge_id": ids.repeat(len(names)),
            "quantity": np.tile(names, len(ids)),
            "local_m3s": own.ravel(),
            "final_m3s": final.ravel(),
            "change": (final / own - 1).ravel(),
            "within_interval": ((final >= lower) & (final <= upper)).ravel(),
            "cause": causes.ravel(),
            "record_years": years.repeat(len(names)),
            "years_above": np.ravel(exceeded),
            "years_expected": (years * np.where(chance < 1, chance, np.nan)).ravel(),
        }
    )
    table = table[table["change"].abs() > _LEAST_DEPARTURE]
    return table.sort_values(
        "change", key=lambda change: -np.log1p(change).abs(), kind="stable", ignore_index=True
    )


def _by_year(records: Mapping[str, AnnualMaxima]) -> tuple[pd.DataFrame, pd.DataFrame]:
    years = np.unique(np.concatenate([record.years for record in records.values()]))
    discharge, days = np.full((2, len(records), len(years)), np.nan)
    for row, record in enumerate(records.values()):
        columns = np.searchsorted(years, record.years)
        discharge[row, columns] = record.discharge_m3s
        if record.dates is not None:
            since_new_year = record.dates - record.dates.astype("datetime64[Y]")
            days[row, columns] = since_new_year / np.timedelta64(1, "D") + 1
    ids = pd.Index(records, name="gauge_id")
    return pd.DataFrame(discharge, ids, years), pd.DataFrame(days, ids, years)
