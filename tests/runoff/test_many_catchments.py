import numpy as np
import pytest
from scipy import stats

from regional.runoff import CatchmentModel, CurveNumber, LutzUnitHydrograph, RainStatistics
from regional.runoff._design import highest_peak
from regional.runoff._many_catchments import ManyCatchments, SearchedRain, calibrate_losses, calibrated_cn

HOURS, YEARS = np.array([0.25, 1, 3, 12, 24, 72]), np.array([2.0, 10, 100])


def depths(hours=HOURS):
    return 52 * (hours / 24) ** 0.28 * (1 + 0.3 * np.log(YEARS / 2))[:, None]


def rain_of(count, periods, hours=HOURS):
    return SearchedRain.of_tables(
        hours, YEARS, np.tile(depths(hours), (count, 1, 1)), np.array(periods, float)
    )


def catchments(count, rng):
    return ManyCatchments(*(rng.uniform(*ends, count) for ends in ((2, 50), (55, 90), (0.5, 4))))


@pytest.mark.parametrize("seed", range(12))
def test_the_table_gives_the_peak_of_the_full_model(seed):
    rng = np.random.default_rng(seed)
    area, cn, factor = np.exp(rng.uniform(-1, 5.5)), rng.uniform(40, 100), np.exp(rng.uniform(-2, 1))
    period, length = rng.choice([2, 5, 30, 100, 300]), 1.5 * area**0.6
    response = LutzUnitHydrograph(
        main_stream_km=length,
        centroid_stream_km=length / 2,
        channel_slope=10 ** rng.uniform(-3, -0.5),
        p1=0.2,
    )
    model = CatchmentModel(area, CurveNumber(calibrated_cn(cn, factor), modified=True), response)
    step = min(response.rise_time_h / 15, 0.25)
    storms = RainStatistics(HOURS, YEARS, depths().T).storms(period, area_km2=area, longest_step_h=step)
    many = ManyCatchments(*np.array([[area], [cn], [response.rise_time_h]]))
    found = many.peaks_m3s(rain_of(1, [period]), np.array([factor]))
    assert found.item() == pytest.approx(highest_peak(model, storms), rel=0.01)


def test_a_short_table_is_continued_by_its_power_law_but_not_without_end():
    short, whole = rain_of(2, [100], np.array([1.0, 3, 12])), rain_of(2, [100])
    assert short.depths_mm == pytest.approx(whole.depths_mm)
    quick_and_slow = ManyCatchments(np.full(2, 5.0), np.full(2, 95.0), np.array([0.3, 30]))
    peaks = quick_and_slow.peaks_m3s(rain_of(2, [100], np.array([24.0, 72])), np.ones(1))
    assert np.isnan(peaks).ravel().tolist() == [True, False]


def test_the_calibration_finds_the_factors_that_made_the_floods():
    gauges, rain = catchments(8, np.random.default_rng(0)), rain_of(8, [2, 100])
    floods = gauges.peaks_m3s(rain, np.array([0.4, 2.5]))
    fit = calibrate_losses(gauges, rain, floods, np.full(floods.shape, 0.01), 0.8)
    assert fit.storage_factors == pytest.approx([0.4, 2.5], rel=0.01)
    assert fit.hidden_m3s[0] == pytest.approx(floods, rel=0.01)
    beyond_all_rain = calibrate_losses(gauges, rain, floods * [1, 50], np.full(floods.shape, 0.01), 0.8)
    assert np.isnan(beyond_all_rain.storage_factors).tolist() == [False, True]


def test_a_hidden_gauge_gets_what_a_calibration_without_it_gives():
    rng = np.random.default_rng(1)
    gauges, rain, variance = catchments(7, rng), rain_of(7, [100]), rng.uniform(0.005, 0.05, (7, 1))
    floods = gauges.peaks_m3s(rain, np.ones(1)) * rng.lognormal(0, 0.3, (7, 1))
    others = np.arange(1, 7)
    without = calibrate_losses(gauges.take(others), rain.take(others), floods[1:], variance[1:], 0.8)
    expected = gauges.peaks_m3s(rain, without.storage_factors)[0] * without.spreads ** np.array([0, -1, 1])
    floods[0] *= 3
    hidden = calibrate_losses(gauges, rain, floods, variance, 0.8).hidden_m3s
    assert hidden[:, 0, 0] == pytest.approx(expected, rel=0.005)


def test_equal_catchments_get_the_textbook_prediction_interval():
    gauges, rain = ManyCatchments(np.full(6, 10.0), np.full(6, 75.0), np.ones(6)), rain_of(6, [100])
    floods = np.array([[14.0], [22], [30], [18], [25], [11]])
    fit = calibrate_losses(gauges, rain, floods, np.zeros((6, 1)), 0.8)
    assert gauges.peaks_m3s(rain, fit.storage_factors)[0] == pytest.approx(stats.gmean(floods), rel=0.005)
    assert np.log(fit.spreads) == pytest.approx(
        stats.t.ppf(0.9, 5) * np.log(floods).std(ddof=1) * (7 / 6) ** 0.5
    )
