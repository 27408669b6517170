from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import regional
from regional import InputError
from regional.study._validation import Trial, random_folds, river_folds, score
from tests.methods.synthetic_gauges import random_catchments, synthetic_gauged

pytestmark = pytest.mark.usefixtures("shared_cache")


@pytest.mark.parametrize("scheme", ["k-fold", "rivers"])
@pytest.mark.slow
def test_a_hidden_gauge_has_no_say_in_its_own_estimate(small_study, own_study, scheme):
    maxima = pd.read_csv(own_study.parent / "annual_maxima.csv")
    maxima.loc[maxima["gauge_id"] == "G007", "discharge_m3s"] **= 1.3
    maxima.to_csv(own_study.parent / "annual_maxima.csv", index=False)
    before, after = (
        regional.validate(study, schemes=[scheme], folds=3).gauges.set_index("gauge_id")
        for study in (small_study, own_study)
    )
    fields = ["estimate_m3s", "lower_m3s", "upper_m3s"]
    assert before.loc["G007", "method"].nunique() == 6
    # Its record still tells the neighbours which years were wet.
    assert_allclose(after.loc["G007", fields], before.loc["G007", fields], rtol=1e-3)
    assert not np.allclose(after[fields], before[fields], rtol=0.01)


def test_the_shortcut_says_that_it_is_one_and_is_close_to_refitting(small_study):
    short, refitted = (
        regional.validate(small_study, methods=["kriging"], schemes=["leave-one-out"], refit=refit).gauges
        for refit in (False, True)
    )
    assert not short["refitted"].any()
    assert refitted["refitted"].all()
    assert np.log(short["estimate_m3s"] / refitted["estimate_m3s"]).abs().median() < 0.03


def test_scores_of_known_errors():
    gauged = synthetic_gauged(40)
    gauged = replace(gauged, log_variance=np.full_like(gauged.log_variance, (0.3 / 1.28155) ** 2))
    errors = np.tile([0.49, -0.51, 0.1, 0.1], 10)
    floods = gauged.floods * np.exp(errors)[:, None]
    trial = Trial("made-up", "k-fold", True, 0.8, floods * np.exp([0, -0.4, 0.4])[:, None, None])
    ids = gauged.catchments.ids
    local = SimpleNamespace(ids=ids, floods=gauged.floods, log_variance=gauged.log_variance, fits=ids)
    hq100 = score([trial], gauged, local).summary.query("quantity == 'hq100'").set_index("size_class")
    expected = [np.sqrt(np.mean(errors**2)), 0.045, 0.75]
    assert_allclose(hq100.loc["all", ["log_error", "log_bias", "coverage"]].astype(float), expected)
    assert hq100.at["over 500 km2", "gauges"] == (gauged.catchments.area_km2 >= 500).sum()
    assert hq100["gauges"].sum() == 80


def test_random_folds_are_even_and_ignore_the_order_of_the_table():
    gauges = random_catchments(43)
    fold = random_folds(gauges, 10, seed=1)
    assert set(np.bincount(fold)) == {4, 5}
    assert random_folds(gauges.take(np.arange(43)[::-1]), 10, seed=1).tolist() == fold[::-1].tolist()


def test_rivers_are_hidden_whole(small_study):
    gauges = regional.load(small_study).gauges
    fold = river_folds(gauges, None, 4)
    holds = gauges.tree.contains(gauges.unit[:, None], gauges.unit)
    below, above = np.nonzero(holds & (holds.sum(axis=1) <= 6)[:, None])
    assert (below != above).any()
    assert (fold[below] == fold[above]).all()
    assert len(set(fold)) == 4

    table = random_catchments(5)
    by_name = river_folds(table, pd.Series(["Mur", "", "MUR", "", "Gail"], table.ids), 4)
    assert by_name[0] == by_name[2]
    assert len(set(by_name)) == 4
    assert river_folds(table, None, 4) is None


def test_unknown_names_get_the_nearest(small_study):
    with pytest.raises(InputError, match="Did you mean 'k-fold'"):
        regional.validate(small_study, schemes=["kfold"])
    with pytest.raises(InputError, match="Did you mean 'top-kriging'"):
        regional.validate(small_study, methods=["topkriging"])
