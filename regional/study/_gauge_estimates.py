"""What a gauge's record decides about its own final values, and where these have left the record."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from regional._types import BoolArray, FloatArray
from regional.methods import FloodEstimates, GaugedCatchments
from regional.rivers import quantity_names
from regional.study._at_site import LocalFloods

_LONG_YEARS = 30
_MOST_SHIFT = 0.08
"""The region may move a long record's ln MHQ by one standard error, and by this at most."""
_FLOODS_SEEN = 10
"""A record fixes the floods that it should have seen this often."""
_LEAST_DEPARTURE = 0.01


@dataclass(frozen=True, eq=False)
class GaugeRules:
    """`gauged` has the floods of the reference period. `own` has the fits that the user made final."""

    gauged: GaugedCatchments
    own: FloodEstimates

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
        return replace(estimates, floods=floods, lower=lower, upper=upper)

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


def departures(gauges: pd.DataFrame, local: LocalFloods, gauged: GaugedCatchments) -> pd.DataFrame:
    """A row for each flood of a used gauge whose final value is not the record's own, the largest first.

    The `cause` is the step that moved it most: the reference period, the region, or an adopted value.
    """
    ids, names = gauged.catchments.ids, quantity_names(gauged.return_periods)
    final, raw, own, lower, upper = (
        gauges.loc[ids, [pattern.format(name) for name in names]].to_numpy(float)
        for pattern in ("{}", "raw_{}", "local_{}", "local_{}_lo", "local_{}_hi")
    )
    steps = np.abs(np.log([gauged.floods / own, raw / gauged.floods, final / raw]))
    causes = np.array(["reference_period", "region", "adopted"])[np.nan_to_num(steps).argmax(axis=0)]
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
