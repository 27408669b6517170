"""What a regional method is fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments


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
        """Some of the gauges, by position or by mask."""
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
