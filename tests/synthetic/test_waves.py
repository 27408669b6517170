import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from regional import InputError
from regional.formats import read_annual_maxima, read_discharge_series


@pytest.fixture(scope="module")
def folder(small_region, tmp_path_factory):
    return small_region.write(tmp_path_factory.mktemp("series"), series=True).parent


@pytest.fixture(scope="module")
def places(small_region):
    table = small_region.gauges.set_index("gauge_id").sort_values("area_km2").iloc[[-1, 12, 0]]
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["x"], table["y"]))


@pytest.mark.filterwarnings("error::regional.InputWarning")
def test_the_series_give_the_same_annual_maxima(folder):
    plain = read_annual_maxima(folder / "annual_maxima.csv")
    dated = read_annual_maxima([folder / "dated_maxima.csv", folder / "flood_events.csv"])
    for gauge, record in plain.items():
        np.testing.assert_array_equal(dated[gauge].discharge_m3s, record.discharge_m3s)
    for gauge, series in read_discharge_series(folder / "flood_events.csv").items():
        by_year = pd.Series(series.discharge_m3s, series.times).groupby(lambda time: time.year)
        logged = dated[gauge].between(2003, 2020)
        np.testing.assert_array_equal(by_year.max(), logged.discharge_m3s)
        np.testing.assert_array_equal(by_year.idxmax().to_numpy("datetime64[D]"), logged.dates)


def test_the_logged_floods_give_the_maxima_of_the_durations(folder):
    table = pd.read_csv(folder / "duration_maxima.csv").query("gauge_id == 'G001' and year > 2015")
    series = read_discharge_series(folder / "flood_events.csv")["G001"]
    flows = pd.Series(series.discharge_m3s, series.times)["2016":].resample("min").mean()
    flows = flows.interpolate(limit=1500)
    for hours, rows in table.groupby("duration_h"):
        means = flows.rolling(60 * hours).mean().resample("YS").max()
        np.testing.assert_allclose(means, rows["discharge_m3s"], rtol=0.03)


def test_drawn_years_have_the_true_floods(small_region, places):
    truth, floods = (
        small_region.true_floods(places, [2, 100], [24]),
        small_region.draw_floods(places, 100_000),
    )
    for suffix, hours in (("", 0), ("_24h", 24)):
        maxima = floods.annual_maxima(hours)
        found = [maxima.mean(axis=0), *np.quantile(maxima, [0.5, 0.99], axis=0)]
        np.testing.assert_allclose(found, truth[[q + suffix for q in ("mhq", "hq2", "hq100")]].T, rtol=0.02)


def test_others_carry_more_during_a_rare_flood_but_less_than_their_own(small_region, places):
    truth = small_region.true_floods(places)["hq100"].to_numpy()
    rare = small_region.draw_floods(places, 2000, return_period=100).during_peak()
    common = small_region.draw_floods(places, 2000).during_peak()
    np.testing.assert_allclose(rare[:, 0], truth[0])
    assert (np.median(common, axis=0) < np.median(rare, axis=0)).all()
    assert (np.median(rare, axis=0)[1:] < 0.8 * truth[1:]).all()
    with pytest.raises(InputError, match="no true stream matches"):
        small_region.draw_floods(places.assign(area_km2=1e6), 10)
