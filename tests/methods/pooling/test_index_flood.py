from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regional import InputError
from regional.atsite import LMoments, family
from regional.methods._pooling.groupings import Clusters, FixedRegions, RegionOfInfluence
from regional.methods._pooling.index_flood import IndexFlood
from regional.methods._pooling.region import Region, growth_factors
from tests.methods.synthetic_gauges import (
    PERIODS,
    assert_sound,
    floods_of,
    gauged_from,
    random_catchments,
    synthetic_gauged,
    true_curves,
    with_columns,
)

GAUGED = synthetic_gauged()
TARGETS = random_catchments(500, seed=9, prefix="t")


def coverage(estimates, truth):
    return ((estimates.lower < truth) & (truth < estimates.upper)).mean(axis=0)


@pytest.mark.parametrize("index", ["mean", "median"])
@pytest.mark.parametrize("groups", [RegionOfInfluence(), FixedRegions(), Clusters()])
def test_ungauged_floods_are_unbiased_and_their_intervals_hold(groups, index):
    estimates = IndexFlood(groups=groups, index=index).fit(synthetic_gauged(200)).predict(TARGETS)
    truth = floods_of(true_curves(TARGETS, seed=9))
    assert_sound(estimates)
    assert_allclose(np.log(estimates.floods / truth).mean(axis=0), 0, atol=0.06)
    assert_allclose(coverage(estimates, truth), 0.8, atol=0.08)


@pytest.mark.parametrize("spread", [0.0, 0.05])
def test_short_records_gain_and_their_intervals_hold(spread):
    gauges = random_catchments(300)
    curves = true_curves(gauges, l_cv=0.25 + spread * np.random.default_rng(4).uniform(-1.7, 1.7, 300))
    gauged, truth = gauged_from(gauges, curves, years=np.resize([15, 60], 300)), floods_of(curves)
    estimates = IndexFlood().fit(gauged).predict(gauges)
    pooled, own = (np.log(floods / truth)[::2, -1].std() for floods in (estimates.floods, gauged.floods))
    assert pooled < 0.85 * own
    assert_allclose(estimates.floods[:, 0], gauged.floods[:, 0])
    assert_allclose(coverage(estimates, truth), 0.8, atol=0.09)


def test_plain_member_gives_the_textbook_estimate():
    method = IndexFlood(groups=FixedRegions(), own_record="member", distribution="glo").fit(GAUGED)
    growth = Region.from_maxima(GAUGED.maxima).growth_factors(PERIODS, distribution="glo")
    assert_allclose(method.predict(GAUGED.catchments).floods[:, 1:], np.outer(GAUGED.floods[:, 0], growth))


def test_median_is_the_two_year_flood_at_a_gauge():
    estimates = IndexFlood(index="median").fit(GAUGED).predict(GAUGED.catchments)
    assert_allclose(estimates.floods[:, 1], GAUGED.maxima.median(axis=1))


@pytest.mark.parametrize("target", ["t3", "g3"])
@pytest.mark.parametrize("groups", [RegionOfInfluence(), RegionOfInfluence(weighting="feh"), Clusters()])
def test_every_flood_can_be_rebuilt_from_its_group(groups, target):
    catchments = TARGETS if target == "t3" else GAUGED.catchments
    method = IndexFlood(groups=groups).fit(GAUGED)
    group = method.group(catchments, target, simulations=200)
    members = group.members
    assert_allclose(members[["weight_l_cv", "weight_t3"]].sum(), 1)
    average = LMoments(1.0, members["l_cv"] @ members["weight_l_cv"], members["t3"] @ members["weight_t3"])
    floods = group.index_flood_m3s * growth_factors(average, PERIODS)
    assert_allclose(floods, method.predict(catchments).floods[3, 1:])
    assert_allclose(floods, group.floods["hq_m3s"])
    assert group.floods.eval("growth_lo < growth < growth_hi").all()
    if target == "g3":
        assert (group.index_gauge, members["gauge_id"][0]) == ("g3", "g3")
    else:
        index_flood = group.donors["equation_m3s"][0] * group.donors["factor"].prod()
        assert group.index_flood_m3s == pytest.approx(index_flood)


def test_a_site_with_a_gauges_id_is_not_that_gauge():
    method, namesakes = IndexFlood().fit(GAUGED), random_catchments(500, seed=9, prefix="g")
    mixed = replace(TARGETS, table=pd.concat([GAUGED.catchments.table, namesakes.table]))
    assert_allclose(method.predict(mixed).floods[80:], method.predict(TARGETS).floods)


@pytest.mark.parametrize("groups", [RegionOfInfluence(), FixedRegions()])
def test_leave_one_out_is_close_to_refitting(groups):
    method = IndexFlood(groups=groups).fit(GAUGED)
    for row in (0, 11, 42):
        refitted = replace(method).fit(GAUGED.take(np.arange(80) != row))
        alone = refitted.predict(GAUGED.catchments.take([row]))
        assert_allclose(method.leave_one_out().floods[row], alone.floods[0], rtol=0.03)


def test_index_flood_only_gauge_shapes_no_curve():
    only = np.arange(80) == 5
    spoilt = GAUGED.maxima.copy()
    spoilt.iloc[5, 0] *= 50
    plain, wild = (
        IndexFlood().fit(replace(GAUGED, index_flood_only=only, maxima=maxima))
        for maxima in (GAUGED.maxima, spoilt)
    )
    at_gauges = wild.predict(GAUGED.catchments)
    assert "g5" not in set(wild.members(GAUGED.catchments)["gauge_id"])
    assert_allclose(at_gauges.floods, plain.predict(GAUGED.catchments).floods)
    assert at_gauges.floods[5, 0] == pytest.approx(GAUGED.floods[5, 0])
    assert "index flood only: g5" in wild.describe()


def test_known_ratios_replace_the_samples():
    known = pd.DataFrame({"l_cv": 0.3, "t3": 0.35}, GAUGED.catchments.ids)
    floods = IndexFlood(known_ratios=known).fit(GAUGED).predict(TARGETS).floods[0]
    assert_allclose(floods[1:] / floods[0], growth_factors(LMoments(1.0, 0.3, 0.35), PERIODS))


def test_best_distribution_by_region_and_for_all():
    gauges = random_catchments(80)
    parts = [family(name).from_l_moments(LMoments(np.ones(80), 0.2, 0.25)) for name in ("glo", "gpa")]
    logistic, pareto = (gauged_from(gauges, curves, years=80) for curves in parts)
    assert (
        "generalized Pareto by L-moments, the best by Z"
        in IndexFlood(distribution="best").fit(pareto).describe()
    )
    mixed = replace(pareto, maxima=pd.concat([logistic.maxima[:40], pareto.maxima[40:]]))
    mixed = with_columns(mixed, side=np.repeat(["a", "b"], 40))
    method = IndexFlood(groups=FixedRegions(column="side"), distribution="best").fit(mixed)
    found = [method.group(mixed.catchments, gauge, simulations=50).distribution for gauge in ("g0", "g79")]
    assert found == ["glo", "gpa"]


@pytest.mark.parametrize(
    "name", ["gumbel", "gno", "pe3", "gpa", "kappa", "wakeby", "ln3", "weibull", "gamma"]
)
def test_any_distribution_gives_sound_floods(name):
    method = IndexFlood(distribution=name).fit(GAUGED)
    estimates = method.predict(TARGETS)
    assert_sound(estimates)
    assert np.median(estimates.floods[:, 2] / estimates.floods[:, 0]) == pytest.approx(1.6, rel=0.05)
    assert np.isfinite(method.group(TARGETS, "t0", simulations=50).floods).all(axis=None)


def test_group_without_a_kappa_takes_the_logistic_and_is_flagged():
    known = pd.DataFrame({"l_cv": 0.25, "t3": 0.2, "t4": 0.3}, GAUGED.catchments.ids)
    kappa, logistic = (
        IndexFlood(distribution=name, known_ratios=known).fit(GAUGED).predict(TARGETS)
        for name in ("kappa", "glo")
    )
    assert kappa.flags["growth_curve_glo"].all()
    assert_allclose(kappa.floods, logistic.floods)


def test_small_return_periods_count_every_flood():
    method = IndexFlood(groups=FixedRegions()).fit(replace(GAUGED, return_periods=(1.0, 10.0, 100.0)))
    floods = method.predict(TARGETS).floods[0]
    annual = [1 / (1 - np.exp(-1)), 10, 100]
    assert_allclose(floods[1:] / floods[0], Region.from_maxima(GAUGED.maxima).growth_factors(annual))


def test_four_gauges_without_positions_are_enough():
    few = with_columns(GAUGED.take(np.arange(4)), centroid_x=np.nan, centroid_y=np.nan)
    method = IndexFlood().fit(few)
    assert_sound(method.predict(TARGETS))
    assert_allclose(method.predict(few.catchments).floods[:, 0], few.floods[:, 0])
    assert method.predict(TARGETS.take([])).floods.shape == (0, 4)
    with pytest.raises(InputError, match="needs at least 4 usable gauges, but has 3"):
        IndexFlood().fit(few.take(np.arange(3)))
    with pytest.raises(InputError, match="3 of the 4 are for the index flood only"):
        IndexFlood().fit(replace(few, index_flood_only=np.arange(4) > 0))
