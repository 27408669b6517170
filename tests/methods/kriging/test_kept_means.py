"""The means over catchments are worked out once for a land, and that changes no digit."""

import gc
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import regional
from regional.methods import Combined, TopKriging, refitted
from regional.methods._kriging.lattice_means import LatticeMeans


@pytest.fixture
def passes(monkeypatch):
    """The names of the costly steps, as they are taken."""
    taken = []
    for name in ("_pass_down", "_levels_among"):

        def step(*arguments, name=name, plain=getattr(LatticeMeans, name)):  # noqa: B008
            taken.append(name)
            return plain(*arguments)

        monkeypatch.setattr(LatticeMeans, name, step)
    return taken


def anew(loaded):
    """The gauges and the reaches, on a tree that has kept nothing."""
    return pickle.loads(pickle.dumps((loaded.gauged, loaded.reaches)))


def test_other_floods_and_a_gauge_less_need_no_pass_and_equal_a_fresh_fit(loaded, passes):
    def changed(gauged, reaches):
        other = replace(gauged, floods=gauged.floods * np.linspace(1, 1.3, len(gauged))[:, None])
        return Combined().fit(other.take(np.arange(1, len(gauged)))).predict(reaches).upper

    gauged, reaches = anew(loaded)
    Combined().fit(gauged).predict(reaches)
    gc.collect()
    kept = changed(gauged, reaches)
    assert passes == ["_levels_among", "_pass_down"]
    assert_array_equal(kept, changed(*anew(loaded)))


def test_a_later_run_without_a_gauge_finds_the_means_in_the_cache(loaded, small_study, cache_folder, passes):
    study, count = regional.read_study(small_study), len(loaded.gauged)
    for excluded in ({}, {loaded.gauged.catchments.ids[0]: "backwater"}):
        later = regional.load(study.model_copy(update={"excluded_gauges": excluded}))
        Combined().fit(later.gauged).predict(later.reaches)
        assert len(later.gauged) == count - len(excluded)
    assert passes == ["_levels_among", "_pass_down"]


def test_no_more_is_kept_than_the_limit(loaded, passes, monkeypatch):
    monkeypatch.setattr("regional.geography._route._MOST_KEPT_BYTES", 0)
    gauged, reaches = anew(loaded)
    for _ in range(2):
        Combined().fit(gauged).predict(reaches)
        gc.collect()
    assert passes.count("_pass_down") == 2


def test_folds_of_top_kriging_share_one_pass_and_get_the_floods_of_their_own(loaded, passes):
    gauged, reaches = anew(loaded)
    method, places = TopKriging().fit(gauged), reaches.take(np.arange(0, len(reaches), 7))
    folds = [np.flatnonzero(np.arange(len(gauged)) % 3 != fold) for fold in range(3)]
    shared = [refitted(method, rows, places).predict(places).upper for rows in folds]
    assert passes.count("_pass_down") == 1
    assert_allclose(shared, [refitted(method, rows).predict(places).upper for rows in folds], rtol=1e-9)
    beyond = refitted(method, folds[0], places).predict(reaches).upper
    assert_allclose(beyond[::7], shared[0], rtol=1e-9)
