"""The largest mean over a duration, against closed forms and pandas' rolling mean."""

import numpy as np
import pandas as pd
import pytest

from regional._errors import InputWarning
from regional.atsite import DischargeSeries
from regional.atsite._durations import duration_maxima, shows_volumes

DAYS = pd.date_range("2001-01-01", "2003-12-31")


def series(flows, **options):
    return DischargeSeries("A", flows.index.to_numpy(), flows.to_numpy(float), **options)


@pytest.mark.parametrize("days", [1, 2, 7])
def test_daily_means_give_the_rolling_mean(days):
    flows = pd.Series(np.random.default_rng(0).lognormal(size=len(DAYS)), DAYS).where(DAYS.month % 11 != 1, 0)
    expected = flows.rolling(days).mean().groupby(DAYS.year).max()
    np.testing.assert_allclose(duration_maxima(series(flows), 24 * days).discharge_m3s, expected)


def test_a_part_of_a_day_takes_that_days_mean():
    flows = pd.Series(1.0, DAYS[:365])
    flows.iloc[100:103] = 7, 10, 4
    assert duration_maxima(series(flows), 36).discharge_m3s == pytest.approx([(10 + 7 / 2) / 1.5])


@pytest.mark.parametrize("hours", [6, 12, 24])
def test_uneven_steps_give_the_mean_of_a_triangle(hours):
    # The logger records every ten minutes on the rise, hourly on the fall, and else twice a day.
    times = np.unique(np.r_[0:8760:12, 990 + np.arange(61) / 6, 1000:1031])
    flows = np.interp(times, [990, 1000, 1030], [0, 100, 0])
    index = pd.Timestamp("2001-01-01") + pd.to_timedelta((3600 * times).round(), "s")
    found = duration_maxima(series(pd.Series(flows, index)), hours)
    assert found.discharge_m3s == pytest.approx([100 * (1 - hours / 80)], rel=1e-3)


def test_a_flood_at_the_turn_of_the_year_counts_whole_in_the_year_of_its_peak():
    flows = pd.Series(1.0, DAYS)
    flows["2001-12-31":"2002-01-02"] = 30, 40, 20
    found = duration_maxima(series(flows), 72)
    assert found.discharge_m3s == pytest.approx([(1 + 1 + 30) / 3, 30, 1])
    hydrological = duration_maxima(series(flows["2001-11-01":"2003-10-31"]), 72, year_start=11)
    assert hydrological.years.tolist() == [2002, 2003]
    assert hydrological.discharge_m3s == pytest.approx([30, 1])


def test_a_gap_costs_the_year_only_if_it_cuts_the_flood_or_is_long():
    flows = pd.Series(1.0, pd.date_range("2001-01-01", "2004-12-31"))
    for year in range(2001, 2005):
        flows[f"{year}-06-01" : f"{year}-06-02"] = 10
    flows["2001-03-01":"2001-03-05"] = flows["2002-06-02"] = flows["2003-01-01":"2003-04-01"] = np.nan
    with pytest.warns(InputWarning, match="flood of 2002 runs into a gap"):
        found = duration_maxima(series(flows), 48)
    assert found.years.tolist() == [2001, 2004]
    assert found.discharge_m3s == pytest.approx([10, 10])


def test_daily_maxima_show_no_volumes():
    flows = pd.Series(1.0, DAYS)
    assert shows_volumes(series(flows))
    assert not shows_volumes(series(flows, kind="peak"))
