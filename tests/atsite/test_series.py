import numpy as np
import pandas as pd
import pytest

from regional._errors import InputError, InputWarning
from regional.atsite import (
    DischargeSeries,
    annual_maxima,
    family,
    fit_partial_series,
    independent_peaks,
    seasonal_maxima,
)
from regional.atsite._partial_series import PartialSeries


def daily(first, last, floods, gaps=()):
    flow = pd.Series(10.0, pd.date_range(first, last))
    for day, value in floods.items():
        flow[day] = value
    for start, end in gaps:
        flow[start:end] = np.nan
    return DischargeSeries("A", flow.index.to_numpy(), flow.to_numpy())


def by_year(record):
    return dict(zip(record.years.tolist(), record.discharge_m3s.tolist(), strict=True))


def peaks_with(counts, rng, excess=None):
    years = np.repeat(np.arange(len(counts)), counts)
    sizes = 100 + (excess or family("gpa2")(50, -0.2)).sample(len(years), rng)
    return PartialSeries(
        "A", 100.0, years.astype("datetime64[Y]"), sizes, years, np.arange(len(counts)), "peak"
    )


def test_a_hydrological_year_is_named_after_the_year_in_which_it_ends():
    series = daily("2000-11-01", "2002-10-31", {"2000-11-01": 50, "2001-10-31": 40, "2001-11-01": 70})
    record = annual_maxima(series, year_start=11)
    assert by_year(record) == {2001: 50, 2002: 70}
    assert (record.kind, str(record.dates[1])) == ("mean", "2001-11-01")


def test_a_year_from_april_is_named_after_its_start():
    assert by_year(annual_maxima(daily("2000-04-01", "2001-03-31", {"2001-02-01": 30}), year_start=4)) == {
        2000: 30
    }


def test_an_incomplete_year_counts_only_with_a_large_flood():
    floods = {"2000-06-01": 50, "2001-06-01": 45, "2002-06-01": 90, "2003-06-01": 60}
    gaps = [("2001-01-01", "2001-01-31"), ("2002-06-02", "2002-12-31"), ("2003-01-01", "2003-01-18")]
    with pytest.warns(InputWarning) as caught:
        record = annual_maxima(daily("2000-01-01", "2003-12-31", floods, gaps))
    assert by_year(record) == {2000: 50, 2002: 90, 2003: 60}
    assert [str(warning.message).split(") ")[1] for warning in caught] == [
        "left out: 2001.",
        "kept for their large floods: 2002.",
    ]


def test_monthly_maxima_need_all_twelve_months():
    times = np.arange("2000-01", "2001-12", dtype="datetime64[M]") + np.arange(23).astype("timedelta64[D]")
    with pytest.warns(InputWarning, match="left out: 2001"):
        record = annual_maxima(DischargeSeries("A", times, 30.0 - np.arange(23)))
    assert (by_year(record), record.kind) == ({2000: 30}, "peak")


def test_hourly_values_give_peaks():
    times = np.arange("2000-01-01", "2001-01-01", dtype="datetime64[h]")
    record = annual_maxima(DischargeSeries("A", times, np.arange(len(times))))
    assert (by_year(record), record.kind) == ({2000: 8783}, "peak")


def test_daily_years_among_hourly_ones_are_named():
    days = np.arange("2000", "2001", dtype="datetime64[D]")
    times = np.concatenate([days, np.arange("2001", "2002", dtype="datetime64[h]")])
    with pytest.warns(InputWarning, match="2000 have one value a day"):
        annual_maxima(DischargeSeries("A", times, np.ones(len(times))))


def test_a_winter_spans_the_new_year():
    series = daily("2000-11-01", "2001-10-31", {"2000-12-24": 50, "2001-04-30": 45, "2001-05-01": 30})
    assert [by_year(record) for record in seasonal_maxima(series)] == [{2001: 30}, {2001: 50}]


@pytest.mark.parametrize(
    ("days", "values", "message"),
    [
        ([0, 1, 1], [1, 2, 3], "twice on 1970-01-02"),
        ([0, 1, 2], [1, -2, 3], "negative"),
        ([0, 7, 14], [1, 2, 3], "7 days apart"),
    ],
)
def test_faulty_series_are_refused(days, values, message):
    with pytest.raises(InputError, match=message):
        annual_maxima(DischargeSeries("A", np.array(days, "datetime64[D]"), values))


@pytest.mark.parametrize(
    ("between", "expected"),
    [([46, 46], [100]), ([60, 44], [100, 80]), ([70] * 5, [100]), ([70] * 6, [100, 80])],
)
def test_peaks_are_independent_after_a_deep_trough_or_seven_days(between, expected):
    # MQ is just under 11, so the trough must fall to about 45.
    flow = np.r_[np.full(100, 10.0), 100, between, 80, 80, np.full(262 - len(between), 10.0)]
    series = DischargeSeries("A", np.arange("2001-01-01", "2002-01-01", dtype="datetime64[D]"), flow)
    assert independent_peaks(series).discharge_m3s.tolist() == expected


def test_the_threshold_follows_from_the_floods_a_year():
    peaks = peaks_with(np.full(30, 8), np.random.default_rng(0))
    chosen = peaks.largest(2.5)
    assert (chosen.events_per_year, chosen.counts.sum()) == (2.5, 75)
    assert np.sort(peaks.discharge_m3s)[-76] < chosen.threshold_m3s < chosen.discharge_m3s.min()
    with pytest.raises(InputError, match=r"8\.0 that the record has"):
        peaks.largest(9)


def test_the_r_curve_rises_above_regular_counts():
    # Thinning a fixed count gives binomial counts, whose mean over variance is 1 / (1 − rate / 10).
    curve = peaks_with(np.full(3000, 10), np.random.default_rng(0)).r_curve()
    np.testing.assert_allclose(curve.ratios, 1 / (1 - curve.events_per_year / 10), rtol=0.07)
    with pytest.raises(InputError, match="negative binomial"):
        curve.poisson_threshold_m3s()
    poisson = peaks_with(np.random.default_rng(1).poisson(10, 60), np.random.default_rng(2)).r_curve()
    assert poisson.poisson_threshold_m3s() == poisson.thresholds_m3s[0]


def test_poisson_counts_and_exponential_excesses_give_the_guidelines_formula():
    rng = np.random.default_rng(0)
    peaks = peaks_with(rng.poisson(3, 40), rng)
    floods = fit_partial_series(peaks, "exponential", "ml").design_floods([1, 2], small_return_periods=True)
    expected = 100 + (peaks.discharge_m3s.mean() - 100) * np.log(peaks.events_per_year * np.array([1, 2]))
    np.testing.assert_allclose(floods.discharge_m3s, expected)


def test_negative_binomial_counts_give_the_annual_maxima_of_clustered_floods():
    rng = np.random.default_rng(0)
    peaks = peaks_with(rng.negative_binomial(2, 0.4, 20_000), rng)
    maxima = np.zeros(20_000)
    np.maximum.at(maxima, peaks.event_years, peaks.discharge_m3s)
    found = fit_partial_series(peaks, counts="negative-binomial")
    assert peaks.is_clustered
    np.testing.assert_allclose(found.distribution.flood([2, 10]), np.quantile(maxima, [0.5, 0.9]), rtol=0.01)
    once_a_year = found.design_floods(1, small_return_periods=True, interval="none").discharge_m3s
    assert once_a_year == pytest.approx(np.sort(peaks.discharge_m3s)[-20_000], rel=0.01)


def test_both_bootstraps_of_a_partial_series_agree_and_floods_below_it_are_refused():
    rng = np.random.default_rng(0)
    found = fit_partial_series(peaks_with(rng.poisson(2, 80), rng))
    variances = [
        found.design_floods(10, interval=kind).log_variance for kind in ("parametric", "nonparametric")
    ]
    assert variances[0] == pytest.approx(variances[1], rel=0.4)
    with pytest.raises(InputError, match="lower threshold"):
        found.design_floods(1.05)


def test_calendar_maxima_of_the_bavarian_gauges(shared):
    folder = shared / "records/bavaria_daily"
    expected = pd.read_csv(folder / "annual_maxima.csv")
    for gauge, rows in pd.read_csv(folder / "daily_discharge.csv").groupby("gauge_id"):
        with pytest.warns(InputWarning, match="left out: 1900, 2014"):
            record = annual_maxima(DischargeSeries(gauge, rows["date"].tolist(), rows["discharge_m3s"]))
        own = expected[expected["gauge_id"] == gauge]
        assert record.discharge_m3s.tolist() == own["discharge_m3s"].tolist()
        assert record.dates.astype(str).tolist() == own["date"].tolist()
