"""Leave-one-out in closed form and in rounds, against hiding each gauge and solving again."""

import numpy as np
from numpy.testing import assert_allclose

import regional
from regional.methods import Kriging, Variogram
from regional.methods._estimator import refitted
from regional.study._rivers.rules import river_rules
from regional.study._rivers.subnetwork import Surroundings, _rounds, final_holdout, final_leave_one_out


def test_gauges_hidden_in_rounds_get_the_floods_of_being_hidden_alone(small_study):
    loaded = regional.load(small_study)
    rules, everyone = river_rules(loaded._inputs), np.arange(len(loaded.gauged))
    given = Variogram(sill=0.2, scale_km=15, site_nugget=0.03)
    method = Kriging(variogram=given, sampling_errors=False).fit(loaded.gauged)
    near = Surroundings(rules)
    alone = [
        final_holdout(refitted(method, np.delete(everyone, row)), near, [row]).floods[0] for row in everyone
    ]
    unbalanced = method.leave_one_out()
    assert len(_rounds(rules)) < len(everyone) / 2
    assert np.abs(np.log(unbalanced.floods / alone)).max() > 0.01
    assert_allclose(final_leave_one_out(method, unbalanced, rules).floods, alone, rtol=0.01)
