"""The mean discharges over durations in the results."""

import pandas as pd

from regional._types import FloatArray
from regional.methods import in_order, quantity_names, volume_names
from regional.results._tables import ResultTables
from regional.rivers import with_bounds


def volume_fields(return_periods: tuple[float, ...], durations_h: tuple[int, ...]) -> list[str]:
    """Those of all durations, each followed by the fields of its interval."""
    return with_bounds([name for hours in durations_h for name in volume_names(return_periods, hours)])


def volumes_of(results: ResultTables, values: pd.Series) -> FloatArray:
    """A place's mean discharges by duration, by value, lower and upper bound, and by flood."""
    hours = results.metadata.durations_h
    means = values[volume_fields(results.return_periods, hours)].to_numpy(float)
    return means.reshape(len(hours), -1, 3).transpose(0, 2, 1)


def ordered_volumes(results: ResultTables, values: pd.Series) -> pd.Series:
    """Those of a point inside a reach, whose bounds were carried there one by one."""
    periods, hours = results.return_periods, results.metadata.durations_h
    if not hours:
        return pd.Series(dtype=float)
    peaks = values[with_bounds(quantity_names(periods))].to_numpy(float).reshape(-1, 3).T
    means = in_order(volumes_of(results, values)[:, :, None], peaks[:, None], hours)
    return pd.Series(means[:, :, 0].transpose(0, 2, 1).ravel(), volume_fields(periods, hours))
