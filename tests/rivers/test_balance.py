"""The balance on small rivers with answers by hand, and its promises on random trees."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from regional.rivers._balance import balance, whole_curve
from regional.rivers._mending import NodeFloods
from regional.rivers._network import RiverNetwork
from regional.rivers._rising import least_change

GROWTH = np.array([1.0, 0.9, 1.6, 2.5])
seeds = st.integers(0, 2**32 - 1)
many = settings(max_examples=100)


def evidence_of(regional, gauged=(), adopted=(), retention=()):
    """`gauged` and `adopted` give some nodes their floods."""
    given = np.full((2, *regional.shape), np.nan)
    for table, values in zip(given, (gauged, adopted), strict=True):
        for node, floods in dict(values).items():
            table[node] = floods
    is_gauge = ~np.isnan(given[0])
    return NodeFloods(
        regional=regional,
        spread=np.full(regional.shape, 0.4),
        gauged=given[0],
        gauged_spread=np.where(is_gauge, 0.1, np.nan),
        recorded=is_gauge & (np.arange(regional.shape[1]) < 2),
        adopted=given[1],
        retention=np.isin(np.arange(len(regional)), retention),
        diversion=np.zeros(len(regional), bool),
        is_place=np.ones(len(regional), bool),
    )


def river_with_brooks(areas):
    """The first nodes are the main river. A brook joins below each of them, with most of the added land."""
    count = len(areas)
    downstream = np.r_[1:count, -1, 1:count]
    network = RiverNetwork(downstream, np.r_[areas, 0.8 * np.diff(areas)])
    return network, network.area_km2[:, None] ** 0.7 * GROWTH


def random_case(seed):
    """A tree with noisy estimates, a few gauges that are far off them, and some retention."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 60)
    downstream = np.array([-1, *(rng.integers(max(node - 4, 0), node) for node in range(1, count))])
    area = rng.lognormal(1, 1.2, count)
    for node in range(count - 1, 0, -1):
        area[downstream[node]] += area[node]
    regional = (area**0.7 * rng.lognormal(0, 0.2, count))[:, None] * GROWTH ** rng.uniform(
        0.8, 1.2, (count, 1)
    )
    nodes = rng.choice(count, rng.integers(0, count // 4 + 2), replace=False)
    gauged = {
        node: regional[node, 0] * rng.lognormal(0, 0.5) * GROWTH ** rng.uniform(0.6, 1.4) for node in nodes
    }
    retention = np.flatnonzero(rng.random(count) < 0.03)
    return rng, RiverNetwork(downstream, area), evidence_of(regional, gauged, retention=retention)


def with_adopted(evidence, node, hq100):
    adopted = evidence.adopted.copy()
    adopted[node, -1] = hq100
    return replace(evidence, adopted=adopted)


def test_estimates_that_agree_stay_as_they_are():
    network, regional = river_with_brooks(np.geomspace(10, 1000, 20))
    assert_allclose(balance(network, evidence_of(regional, {7: regional[7]}), 3).floods, regional)


def test_a_gauges_ratio_fades_linearly_in_ln_area_and_spares_the_brooks():
    network, regional = river_with_brooks(100 * 2 ** np.linspace(-2, 2, 17))
    ratio = balance(network, evidence_of(regional, {8: 1.2 * regional[8]}), 3).floods / regional
    assert_allclose(ratio[4:13, 0], 1.2 ** (1 - np.abs(np.linspace(-1, 1, 9))))
    assert_allclose(np.delete(ratio, np.s_[5:12], axis=0), 1)


def test_a_river_rises_all_the_way_between_two_gauges_that_leave_little_room():
    network, regional = river_with_brooks(np.geomspace(1000, 4000, 30))
    floods = balance(network, evidence_of(regional, {0: regional[0], 29: 1.1 * regional[0]}), 3).floods
    assert (np.diff(np.log(floods[:30]), axis=0) > 0.49 * np.log(1.1) / 29).all()


def test_floods_fall_between_gauges_only_at_the_return_period_that_demands_it():
    network, regional = river_with_brooks(np.geomspace(1000, 1500, 10))
    lower = regional[0] * [1.2, 1.2, 1.1, 0.8]
    found = balance(network, evidence_of(regional, {0: regional[0], 9: lower}), 3)
    steps = np.diff(found.floods[:10], axis=0)
    assert (steps[:, :3] > 0).all()
    assert found.floods[:10, 3].max() <= 1.12 * regional[0, 3]
    assert found.falling == ((0, 9),)
    assert (found.upper[1:9, 3] >= regional[0, 3]).all()
    assert (found.lower[1:9, 3] <= lower[3]).all()


def test_a_gauge_far_below_its_region_does_not_cap_the_river_above():
    network, regional = river_with_brooks(np.geomspace(10, 160, 9))
    floods = balance(network, evidence_of(regional, {8: 0.05 * regional[8]}), 3).floods
    assert_allclose(floods[:6], regional[:6])


def test_the_land_below_a_lake_is_not_held_to_the_lakes_specific_discharge():
    network = RiverNetwork(np.array([1, 2, -1]), np.array([100.0, 130.0, 160.0]))
    regional = np.array([[8.0], [28.0], [50.0]]) * GROWTH
    found = balance(network, evidence_of(regional, {0: regional[0], 2: regional[2]}), 3)
    assert_allclose(found.floods, regional)
    assert not len(found.unsupplied)


def test_a_confluence_gives_no_more_than_its_two_rivers_unless_a_gauge_raises_them():
    network = RiverNetwork(np.array([2, 2, -1]), np.array([60.0, 40.0, 100.0]))
    regional = np.array([[30.0], [20.0], [55.0]]) * GROWTH
    assert balance(network, evidence_of(regional), 3).floods[2, 0] == pytest.approx(50)
    floods = balance(network, evidence_of(regional, {2: 70 * GROWTH}), 3).floods[:, 0]
    assert floods[2] == 70
    assert floods[0] / 30 <= 70 / 55
    assert floods[1] / 20 <= 70 / 55
    floods = balance(network, evidence_of(regional, {2: 60 * GROWTH}), 3).floods[:, 0]
    assert floods[2] == 60


def test_retention_keeps_a_low_outflow_from_the_river_above():
    network, regional = river_with_brooks(np.geomspace(100, 150, 6))
    floods = balance(network, evidence_of(regional, {4: 0.8 * regional[4]}, retention=[3]), 3).floods
    assert_allclose(floods[:3], regional[:3])
    assert floods[3, 0] < floods[2, 0]


def test_intervals_widen_with_the_distance_from_a_gauge():
    network, regional = river_with_brooks(100 * 2 ** np.linspace(-2, 2, 17))
    found = balance(network, evidence_of(regional, {8: regional[8]}), 3)
    width = np.log(found.upper / found.floods)[:17, -1]
    assert width[[4, 8, 12]] == pytest.approx([0.4, 0.1, 0.4])
    assert (np.diff(width[8:13]) > 0).all()
    assert (np.diff(width[4:9]) < 0).all()


def test_an_adopted_hq100_leaves_the_floods_that_a_record_fixes():
    network, regional = river_with_brooks(np.geomspace(100, 400, 9))
    evidence = with_adopted(evidence_of(regional, {4: regional[4]}), 4, 0.8 * regional[4, -1])
    ratio = balance(network, evidence, 3).floods / regional
    assert_allclose(ratio[:, :2], 1)
    assert 0.8 < ratio[4, 2] < 1


@many
@given(seeds)
def test_a_whole_curve_meets_what_is_adopted_and_keeps_its_order(seed):
    rng = np.random.default_rng(seed)
    estimate, values = (np.r_[1.1, np.cumprod(rng.uniform(1.01, 1.6, 6))] * rng.lognormal() for _ in range(2))
    adopted = np.where(np.arange(7) == rng.integers(7), values, np.where(rng.random(7) < 0.3, values, np.nan))
    curve = whole_curve(estimate, adopted, rng.random() * (np.arange(7) < rng.integers(5)))
    assert_array_equal(curve[~np.isnan(adopted)], adopted[~np.isnan(adopted)])
    assert (np.diff(curve[1:]) >= 0).all()


@many
@given(seeds)
def test_gauges_and_adopted_values_are_met_and_nothing_else_falls_without_cause(seed):
    rng, network, evidence = random_case(seed)
    node = rng.integers(len(network))
    value = evidence.regional[node, -1] * rng.lognormal(0, 0.5)
    found = balance(network, with_adopted(evidence, node, value), 3)
    assert found.floods[node, -1] == value
    fixed = ~np.isnan(evidence.gauged[:, 0])
    fixed[node] = False
    assert_array_equal(found.floods[fixed], evidence.gauged[fixed])
    assert (np.diff(found.floods[:, 1:]) >= -1e-9).all()
    assert ((found.lower < found.floods) & (found.floods < found.upper)).all()

    fixed[node] = True
    for upper in network.order[:-1]:
        below = network.downstream[upper]
        if (found.floods[below] < found.floods[upper] * (1 - 1e-9)).any():
            assert evidence.retention[below] or fixed[network.way_down(upper)].any()


@many
@given(seeds)
def test_a_cut_reach_changes_nothing(seed):
    """Not even where the estimate at the cut is far off its neighbours."""
    rng, network, evidence = random_case(seed)
    node = rng.integers(len(network))
    evidence = with_adopted(evidence, node, evidence.regional[node, -1] * rng.lognormal(0, 0.5))
    cut, count = rng.choice(len(network), min(len(network), 5), replace=False), len(network)
    downstream = network.downstream.copy()
    for number, reach in enumerate(cut):
        downstream[downstream == reach] = count + number
    area = network.area_km2[cut] - rng.random(len(cut)) * network.strip_km2[cut]
    finer = RiverNetwork(np.r_[downstream, cut], np.r_[network.area_km2, area])
    regional = evidence.regional[cut] * rng.lognormal(0, 0.3, (len(cut), 1))
    added = evidence_of(regional, retention=np.flatnonzero(evidence.retention[cut]))
    added = replace(added, is_place=~added.is_place)
    arrays = {
        name: np.concatenate([own, getattr(added, name)])
        for name, own in vars(evidence).items()
        if isinstance(own, np.ndarray)
    }
    before, after = balance(network, evidence, 3), balance(finer, NodeFloods(**arrays), 3)
    assert_allclose(after.floods[:count], before.floods, rtol=1e-5)
    assert_allclose(after.upper[:count], before.upper, rtol=1e-5)


@many
@given(seeds)
def test_no_ungauged_tributary_rises_by_a_larger_factor_than_its_cause(seed):
    rng, network, evidence = random_case(seed)
    plain = balance(network, evidence, 3).floods
    node, factor = rng.integers(len(network)), rng.uniform(1, 4)
    raised = balance(network, with_adopted(evidence, node, factor * plain[node, -1]), 3).floods
    assert (raised / plain <= factor * (1 + 1e-6)).all()
    assert raised[node, -1] == factor * plain[node, -1]

    cause = np.fmax.reduce((evidence.gauged / evidence.regional).ravel(), initial=1)
    brooks = (network.main_inflow == -1) & np.isnan(evidence.gauged[:, 0])
    assert ((plain / evidence.regional)[brooks] <= cause * (1 + 1e-6)).all()


@given(seeds)
def test_the_least_change_is_the_minimum_that_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 12)
    network = RiverNetwork(np.array([-1, *(rng.integers(node) for node in range(1, count))]), np.ones(count))
    down = network.downstream[1:]
    room, give, stiffness = rng.normal(0.1, 0.3, count), rng.lognormal(size=count), rng.lognormal(size=count)
    room[0], links = np.inf, np.append(count - 1 - down[::-1], -1)
    found, settled = least_change(room[::-1].copy(), give[::-1].copy(), stiffness[::-1].copy(), links)
    best = minimize(
        lambda e: (e**2 / give).sum() + (stiffness[1:] * (e[1:] - e[down]) ** 2).sum(),
        np.zeros(count),
        constraints={"type": "ineq", "fun": lambda e: room[1:] - e[1:] + e[down]},
        method="SLSQP",
        tol=1e-13,
    )
    assert settled
    assert_allclose(found[::-1], best.x, atol=1e-5)
