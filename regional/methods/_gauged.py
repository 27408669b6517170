"""The gauges that a regional method is fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments

_MEAN_FLOOD_YEARS = 2.33
_STANDARD_PERIODS = np.array([2, 5, 10, 30, 100, 300])


@dataclass(frozen=True, eq=False)
class GaugedCatchments:
    """Catchments with their flood records and their own estimates. Every array has one row a gauge.

    `floods` holds MHQ in its first column and then one column for each return period, in m³/s.
    `log_variance` is the sampling variance of the logarithm of each. `maxima` has one column a year, and
    NaN in years with no value; `flood_days` gives the day of the year (1 to 366) in the same layout, where
    dates are known. A gauge that is `index_flood_only` informs MHQ but no growth curve.

    `l_skewness` is that of the fits behind `floods`, if it is not that of the maxima. `period_factor` is what
    the floods were multiplied by to place them in a reference period.
    """

    catchments: Catchments
    return_periods: tuple[float, ...]
    floods: FloatArray
    log_variance: FloatArray
    maxima: pd.DataFrame
    flood_days: pd.DataFrame
    index_flood_only: BoolArray
    l_skewness: FloatArray | None = None
    period_factor: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.catchments)

    @property
    def record_years(self) -> IntArray:
        """The number of annual maxima at each gauge."""
        return np.count_nonzero(self.maxima.notna().to_numpy(), axis=1)

    def column_of(self, return_period: float) -> int:
        """Where a return period stands in `floods` and `log_variance`."""
        if return_period not in self.return_periods:
            raise InputError(
                f"the gauges have no flood of {return_period:g} years",
                f"Choose one of {some_of(f'{period:g}' for period in self.return_periods)}.",
            )
        return 1 + self.return_periods.index(return_period)

    def take(self, rows: IntArray | BoolArray) -> "GaugedCatchments":
        """Some of the gauges.

        Args:
            rows: Their positions, or a mask.
        """
        return replace(
            self,
            catchments=self.catchments.take(rows),
            floods=self.floods[rows],
            log_variance=self.log_variance[rows],
            maxima=self.maxima.iloc[rows],
            flood_days=self.flood_days.iloc[rows],
            index_flood_only=self.index_flood_only[rows],
            l_skewness=None if self.l_skewness is None else self.l_skewness[rows],
            period_factor=None if self.period_factor is None else self.period_factor[rows],
        )


def gauges_with_growth(gauged: GaugedCatchments, fewest: int = 2) -> IntArray:
    """The rows of the gauges that may shape a growth curve."""
    rows = np.flatnonzero(~gauged.index_flood_only)
    if len(rows) < fewest:
        raise InputError(
            f"growth curves need at least {fewest} gauges, but {len(gauged) - len(rows)} of the "
            f"{len(gauged)} are for the index flood only",
            "Use more of them in full, or add gauges.",
        )
    return rows


def with_borrowed_growth(gauged: GaugedCatchments) -> GaugedCatchments:
    """Give each index-flood-only gauge its own MHQ times the mean growth curve of the other gauges."""
    borrowing = gauged.index_flood_only[:, None]
    if not borrowing.any() or not gauged.return_periods:
        return gauged
    growth = np.log(gauged.floods / gauged.floods[:, :1])[gauges_with_growth(gauged)]
    return replace(
        gauged,
        floods=np.where(borrowing, gauged.floods[:, :1] * np.exp(growth.mean(axis=0)), gauged.floods),
        log_variance=np.where(
            borrowing, gauged.log_variance[:, :1] + growth.var(axis=0, ddof=1), gauged.log_variance
        ),
    )


def typical_weights(return_periods: tuple[float, ...]) -> FloatArray:
    """Weights of MHQ and the return periods that give the mean over MHQ and the standard periods.

    A standard period that was not asked for is read off the line through its neighbours, against ln T. So
    asking for HQ1 or HQ10000 as well does not change the terms, and with them HQ100.

    >>> (7 * typical_weights((2, 5, 10, 30, 100, 300, 1000))).round(2).tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0]
    """
    weights = np.append(1.0, np.zeros(len(return_periods)))
    columns = {_MEAN_FLOOD_YEARS: 0} | {
        period: column
        for column, period in enumerate(return_periods, 1)
        if _STANDARD_PERIODS[0] <= period <= _STANDARD_PERIODS[-1]
    }
    known = sorted(columns)
    if len(known) == 1:
        return weights
    for period in _STANDARD_PERIODS:
        upper = int(np.clip(np.searchsorted(known, period), 1, len(known) - 1))
        share = np.log(period / known[upper - 1]) / np.log(known[upper] / known[upper - 1])
        # Two close periods must not be stretched far.
        share = np.clip(share, 0, 1.5)
        weights[columns[known[upper - 1]]] += 1 - share
        weights[columns[known[upper]]] += share
    return weights / weights.sum()
