"""The classical methods beyond the number of gauges and catchments that they take at once."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import regional
from regional._runtime._workers import working
from regional.catchments._tree import DrainageTree
from regional.methods import (
    AreaFactor,
    Clusters,
    FixedRegions,
    IndexFlood,
    Regression,
    _estimator,
    _many_gauges,
)
from regional.methods._estimator import predict_with_donors
from regional.methods._intervals import Intersite
from regional.study._validation import river_folds
from tests.methods.synthetic_gauges import assert_sound, random_catchments, synthetic_gauged

GAUGED = synthetic_gauged(60)
TARGETS = random_catchments(50, seed=4, prefix="t")
METHODS = {
    "area-factor": AreaFactor(),
    "regression": Regression(),
    "influence": IndexFlood(),
    "one-region": IndexFlood(groups=FixedRegions()),
}


def donors_of(method, targets):
    return predict_with_donors(method, targets)[1]


def many_gauges(count):
    """The same synthetic records again and again, in other catchments."""
    catchments = random_catchments(count, seed=2)
    gauged = GAUGED.take(np.arange(count) % len(GAUGED))
    floods = gauged.floods * (catchments.area_km2 / gauged.catchments.area_km2)[:, None] ** 0.75
    return replace(gauged, catchments=catchments, floods=floods)


@pytest.mark.parametrize("name", ["area-factor", "influence", "one-region"])
def test_no_array_holds_all_pairs(monkeypatch, name):
    monkeypatch.setattr(_many_gauges, "EXACT_GAUGES", 200)
    gauged, method = many_gauges(2000), replace(METHODS[name])
    targets = gauged.catchments
    donors_of(method.fit(GAUGED), TARGETS)  # Imports and compiles.
    tracemalloc.start()
    try:
        estimates, donors = method.fit(gauged).predict(targets), donors_of(method, targets)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * len(gauged) ** 2 / 2
    assert_sound(estimates)
    assert donors["target_id"].nunique() == len(targets)
    assert "fitted to 200 of the 2000 gauges" in method.describe()
    assert name == "area-factor" or "within each of 32 districts" in method.describe()


@pytest.mark.parametrize("name", ["area-factor", "regression", "influence", "one-region"])
def test_batches_threads_and_pickling_change_nothing(monkeypatch, name):
    method = replace(METHODS[name]).fit(GAUGED)
    whole, donors = method.predict(TARGETS), donors_of(method, TARGETS)
    monkeypatch.setattr(_estimator, "_BATCH", 17)
    serial = method.predict(TARGETS)
    with working(jobs=2):
        copy = pickle.loads(pickle.dumps(method))
        threaded = copy.predict(TARGETS)
        pd.testing.assert_frame_equal(donors_of(copy, TARGETS), donors)
    assert_array_equal(threaded.to_frame(), serial.to_frame())
    pd.testing.assert_frame_equal(serial.to_frame(), whole.to_frame(), rtol=1e-12)
    pd.testing.assert_frame_equal(pd.DataFrame(serial.flags), pd.DataFrame(whole.flags))
    assert not len(method.predict(TARGETS.take(np.arange(0))).floods)


@pytest.mark.parametrize("name", ["influence", "one-region"])
def test_the_heaviest_donors_are_those_of_the_full_tables(name):
    years = np.random.default_rng(0).permutation(np.arange(15, 75))
    gauged = replace(synthetic_gauged(60, years=years), index_flood_only=np.arange(60) % 7 == 0)
    method, keys = replace(METHODS[name]).fit(gauged), ["target_id", "gauge_id"]
    index = method.regression_.donors_of(TARGETS).set_index(keys)["weight"]
    growth = method.members(TARGETS).set_index(keys)["weight_l_cv"]
    full = pd.concat([index, growth], axis=1).fillna(0)
    found = donors_of(method, TARGETS).set_index(keys)
    heaviest = full.abs().sum(axis=1).sort_values(ascending=False).groupby("target_id").head(5)
    assert set(found.index) == set(heaviest.index)
    assert_allclose(found[["weight", "growth_weight"]], full.loc[found.index])


def test_a_sample_finds_the_true_decay_of_the_correlation(monkeypatch):
    monkeypatch.setattr(_many_gauges, "EXACT_GAUGES", 100)
    points = random_catchments(400).centroids_km
    truth = 0.8 * np.exp(-np.linalg.norm(points[:, None] - points, axis=-1) / 50) + 0.2 * np.eye(400)
    scores = np.linalg.cholesky(truth) @ np.random.default_rng(0).normal(size=(400, 300))
    means, _ = Intersite(pd.DataFrame(np.exp(scores)), points).among(np.arange(400))
    assert_allclose(means, truth, atol=0.06)


def test_ward_finds_islands_of_gauges_among_many(monkeypatch):
    monkeypatch.setattr(_many_gauges, "EXACT_GAUGES", 40)
    kind = np.arange(60) % 3
    table = GAUGED.catchments.table.assign(forest=kind + GAUGED.catchments.column("forest") / 10)
    gauged = replace(GAUGED, catchments=replace(GAUGED.catchments, table=table))
    method = IndexFlood(groups=Clusters(attributes={"forest": 1}, count=3)).fit(gauged)
    clusters = method.members(gauged.catchments).groupby("target_id", sort=False)["group"].first()
    assert clusters.tolist() == [f"cluster {number + 1}" for number in kind]
    assert "most similar link it" in method.describe()


def test_river_folds_of_a_long_river_with_many_gauges():
    # Each of 5,000 trunk units takes a tributary of four units. Every unit has a gauge.
    unit = np.arange(25_000)
    tree = DrainageTree(np.where(unit % 5, unit - 1, np.maximum(unit - 5, -1)), np.ones(len(unit)))
    table = pd.DataFrame({"area_km2": tree.area_km2, "centroid_x": 0.0, "centroid_y": 0.0, "unit": unit})
    fold = river_folds(replace(TARGETS, table=table, attributes=(), tree=tree), None, 10).reshape(-1, 5)
    assert (fold[:, 1:] == fold[:, 1:2]).all()
    assert len(set(fold[:4500, 0])) == 1
    assert len(set(fold[4500:].ravel())) == 1
    assert len(set(fold.ravel())) == 10


@pytest.mark.slow
def test_the_approximations_cost_little_on_real_gauges(shared, monkeypatch):
    gauged = regional.load(shared / "studies/uk_nrfa/study.toml").gauged
    methods = [METHODS[name] for name in ("regression", "influence")]
    exact = [replace(method).fit(gauged).leave_one_out() for method in methods]
    monkeypatch.setattr(_many_gauges, "EXACT_GAUGES", 200)
    for method, wanted in zip(methods, exact, strict=True):
        found = replace(method).fit(gauged).leave_one_out()
        errors = [np.log(own.floods / gauged.floods).std(axis=0) for own in (found, wanted)]
        assert_allclose(*errors, rtol=0.01)
        assert_allclose(*(np.log(own.upper / own.lower).mean() for own in (found, wanted)), rtol=0.03)
