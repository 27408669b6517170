"""The approximations of large studies, forced on small ones and compared with the exact solution."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from regional._runtime._workers import working
from regional.methods import Combined, Kriging, TopKriging, _many_gauges
from regional.methods._estimator import predict_with_losses, refitted
from regional.methods._kriging import field, interpolation
from regional.methods._kriging.quantile_kriging import krige_surface
from tests.methods.synthetic_gauges import (
    assert_sound,
    floods_of,
    random_catchments,
    synthetic_gauged,
    true_curves,
    with_columns,
)

GAUGED = synthetic_gauged(200)
TARGETS = random_catchments(400, seed=99, prefix="t")


@pytest.fixture
def go_local(monkeypatch):
    def switch(members=80):
        monkeypatch.setattr(field, "are_many", lambda gauges: gauges > 10)
        for name, size in (("_MEMBERS", members), ("_CORE", members // 4), ("_BLOCK", members)):
            monkeypatch.setattr(_many_gauges, name, size)

    return switch


def rms_log(ratio):
    return np.sqrt(np.mean(np.log(ratio) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("method", [Combined, Kriging])
def test_neighbourhoods_come_as_near_the_truth_as_one_system(go_local, method):
    truth, exact = floods_of(true_curves(TARGETS, seed=7)), method().fit(GAUGED)
    go_local()
    local = method().fit(GAUGED)
    found, wanted = local.predict(TARGETS), exact.predict(TARGETS)
    assert rms_log(found.floods / truth) < 1.05 * rms_log(wanted.floods / truth)
    assert rms_log(found.upper / found.lower) == pytest.approx(rms_log(wanted.upper / wanted.lower), rel=0.1)
    assert "neighbourhood of 80 gauges" in local.describe()
    assert "neighbourhood" not in exact.describe()


@pytest.mark.parametrize("method", [Combined, TopKriging])
def test_ellipses_hardly_move_the_floods(loaded, monkeypatch, method):
    exact = method().fit(loaded.gauged)
    monkeypatch.setattr(field, "MOST_UNITS_TIMES_GAUGES", 0)
    rough = method().fit(loaded.gauged)
    assert 0 < rms_log(rough.predict(loaded.reaches).floods / exact.predict(loaded.reaches).floods) < 0.03
    assert "ellipses" in rough.describe()
    assert "ellipses" not in exact.describe()


def test_each_gauge_is_in_one_core_even_where_all_coincide(go_local):
    go_local()
    groups = _many_gauges.Neighbourhoods(np.zeros((300, 3)), local=True)
    assert sorted(np.concatenate([members[core] for members, core in groups.each])) == list(range(300))
    served = [rows for _, rows in groups.serving(np.random.default_rng(0).normal(size=(50, 3)))]
    assert sorted(np.concatenate(served)) == list(range(50))


def test_an_attribute_that_is_constant_in_a_neighbourhood_does_no_harm(go_local):
    go_local()
    karst = (GAUGED.catchments.centroids_km[:, 0] < 15).astype(float)
    gauged = with_columns(GAUGED, karst=karst)
    found = Kriging(drift=("karst",)).fit(gauged).leave_one_out()
    assert rms_log(found.floods / Kriging().fit(GAUGED).leave_one_out().floods) < 0.1


def test_gauges_without_positions_are_grouped_by_area(go_local):
    go_local()
    assert_sound(Combined().fit(with_columns(GAUGED, centroid_x=np.nan)).predict(TARGETS))


def test_donors_and_losses_name_the_right_gauges(go_local):
    go_local()
    method = Kriging().fit(GAUGED)
    donors = method.donors_of(TARGETS, count=len(GAUGED))
    target, gauge = (
        TARGETS.ids.get_indexer(donors.index),
        GAUGED.catchments.ids.get_indexer(donors["gauge_id"]),
    )
    factors = np.log(GAUGED.floods[:, 0] / GAUGED.catchments.area_km2**0.6)
    estimates, losses, widening = predict_with_losses(method, TARGETS, target, gauge)
    summed = np.bincount(target, donors["hq_weight"] * factors[gauge])
    assert_allclose(np.exp(summed) * TARGETS.area_km2**0.6, estimates.floods[:, 0])
    misses = np.log(GAUGED.floods[:, 0] / method.leave_one_out().floods[:, 0])
    assert_allclose(losses[:, 0], donors["hq_weight"] * misses[gauge], atol=1e-12)
    assert (widening >= 1).all()


def test_the_surface_has_no_seams(go_local):
    x, y = GAUGED.catchments.centroids_km.T
    exact = krige_surface(GAUGED.catchments, np.exp(np.sin(x / 40) - y / 150), within_km=5)
    go_local()
    local = krige_surface(GAUGED.catchments, np.exp(np.sin(x / 40) - y / 150), within_km=5)
    assert_allclose(local.values, exact.values, rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("method", [Combined, TopKriging])
def test_no_digit_depends_on_threads_or_on_being_sent(loaded, go_local, monkeypatch, method, local):
    monkeypatch.setattr(interpolation, "_WEIGHTS_AT_ONCE", 1000)
    if local:
        go_local(members=12)
    rows, found = np.arange(2, len(loaded.gauged)), []
    for jobs, copy in ((1, lambda both: both), (3, lambda both: pickle.loads(pickle.dumps(both)))):
        with working(jobs):
            fitted, reaches = copy((method().fit(loaded.gauged), loaded.reaches))
            found.append([fitted.predict(reaches).upper, refitted(fitted, rows).predict(reaches).upper])
    assert_array_equal(*found)
