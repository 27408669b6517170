import numpy as np
import pandas as pd
import pytest

import regional
from regional.methods import AreaFactor, Clusters, IndexFlood
from regional.methods._estimator import predict_with_donors
from regional.report._page_data import _members
from regional.study._stored_tables import stored_tables

pytestmark = pytest.mark.filterwarnings("ignore::regional.InputWarning")


def donors_of(method, targets):
    return predict_with_donors(method, targets)[1]


@pytest.fixture(scope="module")
def loaded(small_study):
    return regional.load(small_study)


def test_annual_maxima_are_those_of_the_file(results, awkward_study):
    given = (
        pd.read_csv(awkward_study.parent / "annual_maxima.csv").set_index(["gauge_id", "year"]).sort_index()
    )
    stored = results.annual_maxima.set_index(["gauge_id", "year"]).sort_index()
    for column in given:
        assert stored[column].tolist() == given[column].tolist()
    assert stored["used_m3s"].equals(stored["discharge_m3s"])


@pytest.mark.slow
def test_years_and_gauges_that_were_not_used_keep_their_rows(own_study):
    rules = '\n[at_site]\nperiod = [1900, 2010]\n[excluded_gauges]\nG001 = "moved"\n'
    own_study.write_text(own_study.read_text("utf-8") + rules, "utf-8")
    loaded = regional.load(own_study)
    maxima = stored_tables(loaded.fit("area-factor"), [], loaded._inputs)["annual_maxima"]
    used = maxima["gauge_id"].isin(loaded.gauged.catchments.ids) & (maxima["year"] <= 2010)
    assert maxima["used_m3s"].notna().equals(used)
    assert maxima["year"].max() > 2010
    assert "G001" in maxima["gauge_id"][~used].to_numpy()


def test_curves_and_plotted_floods_agree_with_the_gauges(results):
    gauges = results.gauges.query("used")
    curve = results.gauge_curves.query("return_period == 100").set_index("gauge_id")["discharge_m3s"]
    np.testing.assert_allclose(curve[gauges.index], gauges["local_hq100"])
    largest = results.plotted_floods.groupby("gauge_id").max()
    assert largest.loc[largest["historical"], "discharge_m3s"].to_dict() == {"G001": 400}
    largest = largest.loc[(gauges := gauges.drop("G001")).index]
    np.testing.assert_allclose(largest["return_period"], gauges["record_years"].astype(float) + 1)
    np.testing.assert_allclose(largest["discharge_m3s"], gauges["largest_flood_m3s"])


def test_each_place_with_values_has_donors_and_each_point_a_pooling_group(results):
    layers = {"reach": results.reaches, "gauge": results.gauges, "site": results.sites}
    places = {(kind, key) for kind, layer in layers.items() for key in layer["hq100"].dropna().index}
    assert set(results.donors.groupby(["kind", "place_id"]).groups) == places
    sums = results.pooling_groups.groupby(["kind", "place_id"])["weight_l_cv"].sum()
    assert set(sums.index) == {place for place in places if place[0] != "reach"}
    np.testing.assert_allclose(sums, 1)


@pytest.mark.slow
def test_groups_too_large_to_store_keep_their_heaviest_members_and_say_so(loaded, monkeypatch):
    method = IndexFlood(groups=Clusters(count=1)).fit(loaded.gauged)
    whole = stored_tables(method, [], loaded._inputs)["pooling_groups"]
    assert set(whole.groupby(["kind", "place_id"]).size()) == {len(loaded.gauged)}
    assert _members(whole.query("kind == 'gauge'"))[1] == {}

    monkeypatch.setattr("regional.study._stored_tables._MEMBER_ROWS", 1)
    monkeypatch.setattr("regional.study._stored_tables._LEAST_MEMBERS", 3)
    with pytest.warns(regional.InputWarning, match="too large to store.* 3 members"):
        stored = stored_tables(method, [], loaded._inputs)["pooling_groups"]
    assert len(stored.merge(whole)) == len(stored)
    kept, given = (table.groupby(["kind", "place_id"])["weight_l_cv"] for table in (stored, whole))
    assert kept.size().between(3, 5).all()
    np.testing.assert_array_equal(kept.nlargest(3), given.nlargest(3))
    notes = _members(stored.query("kind == 'gauge'"))[1]
    assert notes.keys() == set(loaded.gauged.catchments.ids)
    assert f"hold {100 * kept.sum()['gauge', 'G001']:.1f}" in notes["G001"]


@pytest.mark.parametrize("name", ["area-factor", "index-flood", "kriging", "top-kriging", "combined"])
def test_a_gauge_is_mostly_its_own_heaviest_donor(loaded, name):
    donors = donors_of(loaded.fit(name), loaded.gauged.catchments)
    first = donors.groupby("target_id")["gauge_id"].first()
    assert (first == first.index).mean() > 0.8
    assert donors.groupby("target_id").size().max() <= 5


def test_the_weights_of_the_area_factor_give_its_floods(loaded):
    gauged = loaded.gauged.take(np.arange(5))
    method, ids = AreaFactor().fit(gauged), gauged.catchments.ids
    factors = np.log(gauged.floods[:, 0] / gauged.catchments.area_km2**0.6)
    weights = donors_of(method, loaded.sites).pivot(index="target_id", columns="gauge_id", values="weight")
    weights = weights.reindex(loaded.sites.ids, columns=ids).fillna(0)
    mhq = np.exp(weights @ factors) * loaded.sites.area_km2**0.6
    np.testing.assert_allclose(mhq, method.predict(loaded.sites).floods[:, 0], rtol=0.005)


def test_the_donors_of_a_regression_are_those_that_adjust_its_hq100(loaded):
    method = loaded.fit("regression")
    own = method.donors_of(loaded.sites).query("quantity == 'HQ100'").set_index(["target_id", "gauge_id"])
    donors = donors_of(method, loaded.sites).set_index(["target_id", "gauge_id"])
    assert len(donors)
    np.testing.assert_allclose(
        donors[["weight", "distance_km"]], own.loc[donors.index, ["weight", "distance_km"]]
    )


def test_profiles_hold_the_values_of_the_reaches(results):
    ends = results.profiles.query("place == 'lower end'")
    np.testing.assert_allclose(ends["hq100"], results.reaches.loc[ends["reach_id"], "hq100"])
    assert ends.groupby("profile")["area_km2"].is_monotonic_increasing.all()
    assert ends["profile"].unique().tolist() == [1, 2, 3, 4, 5, 6]
