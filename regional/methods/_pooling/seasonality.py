"""The season of floods, as a point in the unit circle."""

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, warn
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._neighbours import Neighbours
from regional.methods._same_place import NO_GAUGE

_DAYS_A_YEAR = 365.25
_FEWEST_DATES = 5
_NEIGHBOURS = 5


def mean_season(flood_days: pd.DataFrame) -> FloatArray:
    """The mean of each gauge's dates on the unit circle, or NaN with too few dates.

    Its direction is the mean date, and its length is 1 if all floods fall on one day.
    """
    angles = 2 * np.pi * flood_days.to_numpy(float) / _DAYS_A_YEAR
    dates = np.isfinite(angles).sum(axis=1)
    sums = np.column_stack([np.nansum(np.cos(angles), axis=1), np.nansum(np.sin(angles), axis=1)])
    return sums / np.where(dates >= _FEWEST_DATES, dates, np.nan)[:, None]


class Seasons:
    """The gauges' seasons. Other catchments take those of the nearest gauges, by inverse squared distance."""

    def __init__(self, gauges: Catchments, flood_days: pd.DataFrame) -> None:
        self._seasons = mean_season(flood_days)
        dated = np.all(np.isfinite(self._seasons), axis=1)
        if dated.sum() < 2:
            raise InputError(
                "seasonality needs the dates of the floods, and the gauges have none",
                "Add a column 'date' to the annual maxima, or remove seasonality from the attributes.",
            )
        if not dated.all():
            warn(
                f"the gauges {some_of(gauges.ids[~dated])} lack dates, so they take their neighbours' season"
            )
        self._neighbours = Neighbours(gauges.centroids_km, dated)

    def of(self, targets: Catchments, own: IntArray, *, hide_own: bool = False) -> FloatArray:
        """`own` is the gauge at each target. NaN where there is neither such a gauge nor a position."""
        rows, weights = self._neighbours.weights(targets.centroids_km, _NEIGHBOURS, own if hide_own else None)
        seasons = np.einsum("tg,tgc->tc", weights, self._seasons[rows])
        seasons[~weights.any(axis=1)] = np.nan
        if not hide_own:
            known = (own != NO_GAUGE) & np.isfinite(self._seasons[own, 0])
            seasons[known] = self._seasons[own[known]]
        return seasons
