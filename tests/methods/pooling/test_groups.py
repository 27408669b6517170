from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regional import InputError, InputWarning
from regional.methods._pooling.groupings import Clusters, FixedRegions, RegionOfInfluence
from regional.methods._pooling.groups import Exclusion
from regional.methods._pooling.index_flood import IndexFlood
from regional.methods._pooling.similarity import Similarity, mean_season
from tests.methods.synthetic_gauges import assert_sound, random_catchments, synthetic_gauged, with_columns

YEARS = np.resize([12, 70, 35, 10, 50], 80)
GAUGED = synthetic_gauged(years=YEARS)
TARGETS = random_catchments(30, seed=5, prefix="t")
IS_EAST = GAUGED.catchments.column("centroid_x") > 150e3
SIDED = with_columns(GAUGED, side=np.where(IS_EAST, "east", "west"))


def targets_with(**columns):
    return replace(TARGETS, table=TARGETS.table.assign(**columns))


def members_by_target(method, targets=TARGETS):
    return {target: set(rows["gauge_id"]) for target, rows in method.members(targets).groupby("target_id")}


def test_feh_groups_follow_the_published_formulas():
    rng = np.random.default_rng(3)
    gauged = with_columns(GAUGED, farl=rng.uniform(0.8, 1, 80), fpext=rng.uniform(0, 0.2, 80))
    targets = targets_with(farl=0.95, fpext=0.05)
    members = IndexFlood(groups=RegionOfInfluence.feh(saar="rain")).fit(gauged).members(targets)
    table = gauged.catchments.table.assign(n=YEARS)
    for target, own in targets.table.iterrows():
        distance = np.sqrt(
            3.2 * (np.log(table.area_km2 / own.area_km2) / 1.28) ** 2
            + 0.5 * (np.log(table.rain / own.rain) / 0.37) ** 2
            + 0.1 * ((table.farl - own.farl) / 0.05) ** 2
            + 0.2 * ((table.fpext - own.fpext) / 0.04) ** 2
        ).sort_values()
        size = int(np.argmax(table.n[distance.index].cumsum() >= 500)) + 1
        d, n = distance[:size], table.n[distance.index[:size]]
        l_cv = 1 / (0.0047 * np.sqrt(d) + 0.00115 + 0.02609 / (n - 1))
        skew = 1 / (0.0219 * (1 - np.exp(-d / 0.236)) + 0.2743 / (n - 2))
        found = members[members["target_id"] == target]
        assert list(found["gauge_id"]) == list(d.index)
        assert_allclose(
            found[["distance", "weight_l_cv", "weight_t3"]].T, [d, l_cv / sum(l_cv), skew / sum(skew)]
        )


@pytest.mark.parametrize("station_years", [1, 200, 1000])
def test_groups_stop_at_their_station_years(station_years):
    # Short records at one end make the search ask for more gauges than usual.
    gauged = synthetic_gauged(years=np.where(GAUGED.catchments.area_km2 < 150, 10, 90))
    groups = RegionOfInfluence(attributes={"area_km2": 1}, station_years=station_years, weighting="years")
    for _, rows in IndexFlood(groups=groups).fit(gauged).members(TARGETS).groupby("target_id"):
        assert rows["years"].sum() >= station_years > rows["years"][:-1].sum()
        assert_allclose(rows["weight_l_cv"], rows["years"] / rows["years"].sum())


def test_too_few_station_years_are_flagged():
    method = IndexFlood().fit(GAUGED.take(np.arange(6)))
    assert method.predict(TARGETS).flags["small_pooling_group"].all()
    assert all(len(members) == 6 for members in members_by_target(method).values())


def test_target_without_an_attribute_is_pooled_by_the_others():
    both = {"area_km2": 1, "rain": Similarity(weight=2, log=True)}
    method = IndexFlood(groups=RegionOfInfluence(attributes=both)).fit(GAUGED)
    by_area = IndexFlood(groups=RegionOfInfluence(attributes={"area_km2": 1})).fit(GAUGED)
    lacking = targets_with(rain=np.nan)
    assert members_by_target(method, lacking) == members_by_target(by_area) != members_by_target(method)
    assert method.predict(lacking).flags["pooled_without_attribute"].all()


@pytest.mark.parametrize(
    "groups", [RegionOfInfluence(attributes={"rain": 1}), Clusters(attributes={"rain": 1})]
)
def test_target_without_any_attribute_takes_all_gauges(groups):
    method, lacking = IndexFlood(groups=groups).fit(GAUGED), targets_with(rain=np.nan)
    assert len(members_by_target(method, lacking)["t0"]) == 80
    assert_sound(method.predict(lacking))


def test_fixed_regions_by_name_by_nearest_gauge_and_unknown():
    method = IndexFlood(groups=FixedRegions(column="side")).fit(SIDED)
    targets = targets_with(side=["east", None, "north"] + ["west"] * 27)
    members, flags = members_by_target(method, targets), method.predict(targets).flags
    nearest = np.hypot(*(GAUGED.catchments.centroids_km - TARGETS.centroids_km[1]).T).argmin()
    ids = GAUGED.catchments.ids
    assert members["t0"] == set(ids[IS_EAST])
    assert members["t1"] == set(ids[IS_EAST[nearest] == IS_EAST])
    assert members["t2"] == set(ids)
    assert list(np.flatnonzero(flags["region_of_nearest_gauge"])) == [1]
    assert list(np.flatnonzero(flags["no_pooling_region"])) == [2]


@pytest.mark.parametrize("algorithm", ["ward", "k-means"])
def test_clusters_find_two_kinds_of_land(algorithm):
    gauged = with_columns(GAUGED, karst=IS_EAST + np.random.default_rng(0).normal(0, 0.05, 80))
    method = IndexFlood(groups=Clusters(attributes={"karst": 1}, count=2, algorithm=algorithm)).fit(gauged)
    members = members_by_target(method, targets_with(karst=np.resize([0.9, 0.2], 30)))
    assert members["t0"] == set(GAUGED.catchments.ids[IS_EAST])
    assert members["t1"] == set(GAUGED.catchments.ids[~IS_EAST])


def test_mean_season_wraps_around_new_year():
    season = mean_season(pd.DataFrame([[355.25, 10] * 3, [1] + [np.nan] * 5]))
    assert_allclose(season[0], [np.cos(2 * np.pi * 10 / 365.25), 0], atol=1e-12)
    assert np.isnan(season[1]).all()


def test_seasonality_pools_summer_floods_with_summer_floods():
    days = GAUGED.maxima * 0 + np.where(IS_EAST, 200, 20)[:, None]
    groups = RegionOfInfluence(attributes={"seasonality": 1, "area_km2": 0.01})
    method = IndexFlood(groups=groups).fit(replace(GAUGED, flood_days=days))
    members = members_by_target(method, targets_with(centroid_x=np.resize([290e3, 10e3], 30)))
    assert members["t0"] <= set(GAUGED.catchments.ids[IS_EAST])
    assert members["t1"] <= set(GAUGED.catchments.ids[~IS_EAST])


def test_exclusion_from_one_group_leaves_the_others_and_refills_it():
    before = members_by_target(IndexFlood().fit(GAUGED))
    gauge = min(before["t0"])
    method = IndexFlood(exclusions=[Exclusion(gauge=gauge, group="t0", reason="reservoir")]).fit(GAUGED)
    after, group = members_by_target(method), method.group(TARGETS, "t0", simulations=50)
    assert gauge not in after.pop("t0")
    assert after == {target: members for target, members in before.items() if target != "t0"}
    assert group.members["years"].sum() >= 500
    assert [rule.reason for rule in group.exclusions] == ["reservoir"]


def test_exclusion_from_a_region_and_from_one_of_its_places():
    first, second = GAUGED.catchments.ids[IS_EAST][:2]
    rules = [
        Exclusion(gauge=first, group="east", reason="canal"),
        Exclusion(gauge=second, group="t1", reason="karst"),
    ]
    method = IndexFlood(groups=FixedRegions(column="side"), exclusions=rules).fit(SIDED)
    members, east = members_by_target(method, targets_with(side="east")), set(GAUGED.catchments.ids[IS_EAST])
    assert members["t0"] == east - {first}
    assert members["t1"] == east - {first, second}
    at_gauges = members_by_target(method, SIDED.catchments)
    assert (at_gauges[first], at_gauges[second]) == (east, east - {first})
    with pytest.warns(InputWarning, match="it belongs to 'east'"):
        replace(method, exclusions=[Exclusion(gauge=first, group="west", reason="canal")]).fit(SIDED)
    with pytest.warns(InputWarning, match="typo are excluded from a group, but are not among"):
        replace(method, exclusions=[Exclusion(gauge="typo", group="west", reason="canal")]).fit(SIDED)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        (RegionOfInfluence(attributes={"rian": 1}), "Did you mean 'rain'"),
        (RegionOfInfluence(attributes={"flat": 1}), "same at all gauges"),
        (RegionOfInfluence(attributes={"patchy": 1}), "missing at 40 of 80"),
        (RegionOfInfluence(attributes={"rain": 0}), "must be above 0"),
        (RegionOfInfluence(attributes={"seasonality": 1}), "needs the dates"),
        (RegionOfInfluence(attributes={"signed": Similarity(log=True)}), "no logarithm"),
        (Clusters(count=81), "81 clusters cannot be formed from 80"),
        (FixedRegions(column="basin"), "no 'basin'"),
    ],
)
def test_bad_groups_are_named(groups, words):
    gauged = with_columns(
        GAUGED, flat=1.0, patchy=np.resize([np.nan, 1, np.nan, 2], 80), signed=IS_EAST - 0.5
    )
    with pytest.raises(InputError, match=words):
        IndexFlood(groups=groups).fit(gauged)


def test_gaps_and_collinear_attributes_are_reported():
    rain = GAUGED.catchments.column("rain")
    gauged = with_columns(GAUGED, snow=2 * rain, soil=np.where(np.arange(80) == 4, np.nan, YEARS))
    with pytest.warns(InputWarning, match="'rain' and 'snow' are collinear"):
        IndexFlood(groups=RegionOfInfluence(attributes={"rain": 1, "snow": 1})).fit(gauged)
    with pytest.warns(InputWarning, match="g4 have no 'soil'"):
        IndexFlood(groups=RegionOfInfluence(attributes={"soil": 1})).fit(gauged)
