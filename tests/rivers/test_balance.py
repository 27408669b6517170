import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression, minimize

from regional import InputError
from regional.rivers._balance import balance
from regional.rivers._network import RiverNetwork

seeds = st.integers(0, 2**32 - 1)
many = settings(max_examples=150, deadline=None)


def random_river(rng, most_nodes=60):
    """A forest with long chains, confluences of any number of streams, and some nodes with no land."""
    count = rng.integers(1, most_nodes)
    downstream = np.arange(count) + rng.geometric(rng.uniform(0.2, 0.9), count)
    downstream[downstream >= count] = -1
    area = np.zeros(count)
    for node, below in enumerate(downstream):
        area[node] += 0 if area[node] and rng.random() < 0.15 else rng.lognormal(1, 1.5)
        if below >= 0:
            area[below] += area[node]
    shuffled = rng.permutation(count)
    place = np.argsort(shuffled)
    return RiverNetwork(np.where(downstream < 0, -1, place[downstream])[shuffled], area[shuffled])


def random_floods(rng, river):
    index = river.area_km2**0.7 * rng.lognormal(0, rng.uniform(0, 0.8), len(river))
    growth = 0.9 + np.cumsum(rng.uniform(0.001, 0.5, (len(river), 4)), axis=1)
    return index[:, None] * np.column_stack([np.ones(len(river)), growth])


def random_adoptions(rng, floods):
    adopted = floods * rng.lognormal(0, 0.5, (len(floods), 1))
    adopted[(rng.random(floods.shape) < 0.6) | (rng.random((len(floods), 1)) < 0.75)] = np.nan
    return adopted


def slack(river, floods):
    """The rule, written out node by node: the room above the lower bound and below the upper, as shares."""
    room = np.ones((2, *floods.shape))
    for node in range(len(river)):
        if (above := river.downstream == node).any():
            strip = max(river.area_km2[node] - river.area_km2[above].sum(), 0)
            most = floods[above].sum(0) + strip * (floods[above] / river.area_km2[above, None]).max(0)
            room[:, node] = floods[node] / floods[above].max(0) - 1, 1 - floods[node] / most
    return room


@many
@given(seeds)
@example(102)
@example(990)
def test_the_bounds_and_the_order_hold_except_where_they_are_lifted(seed):
    rng = np.random.default_rng(seed)
    river = random_river(rng)
    may_fall, may_rise = rng.random((2, len(river))) < 0.1
    weights = rng.choice([1e-3, 1, 1, 50], len(river))
    found = balance(river, random_floods(rng, river), weights=weights, may_fall=may_fall, may_rise=may_rise)
    falls, rises = (slack(river, found.floods) < -1e-9).any(axis=2)
    assert not (falls & ~may_fall).any()
    assert not (rises & ~may_rise).any()
    assert (found.excepted == (falls | rises)).all()
    assert (np.diff(found.floods[:, 1:]) >= 0).all()


@many
@given(seeds)
@example(19)
def test_adopted_values_are_met_and_only_listed_conflicts_break_the_balance(seed):
    rng = np.random.default_rng(seed)
    river = random_river(rng)
    floods, allowed = random_floods(rng, river), rng.random(len(river)) < 0.05
    adopted = random_adoptions(rng, floods)
    found = balance(river, floods, adopted=adopted, may_fall=allowed)
    assert (found.floods == adopted)[~np.isnan(adopted)].all()
    assert (np.diff(found.floods[:, 1:]) >= 0).all()
    for upper, lower in found.conflicts:
        allowed[river.way_down(upper, lower)] = True
    assert (slack(river, found.floods)[:, ~allowed] > -1e-9).all()


@many
@given(seeds, st.floats(0.1, 10))
def test_a_single_adopted_value_never_conflicts(seed, factor):
    rng = np.random.default_rng(seed)
    river = random_river(rng)
    floods = random_floods(rng, river)
    adopted, node = np.full(floods.shape, np.nan), rng.integers(len(river))
    adopted[node, 3] = factor * floods[node, 3]
    found = balance(river, floods, adopted=adopted)
    assert found.floods[node, 3] == adopted[node, 3]
    assert (slack(river, found.floods) > -1e-9).all()
    assert not found.conflicts


@many
@given(seeds, st.floats(0.1, 0.99))
def test_a_consistent_input_is_left_unchanged(seed, exponent):
    rng = np.random.default_rng(seed)
    river = random_river(rng)
    power_law = river.area_km2[:, None] ** exponent * [1, 0.9, 2, 3]
    for floods in (power_law, balance(river, random_floods(rng, river)).floods):
        adopted = np.where(rng.random((len(river), 1)) < 0.2, floods, np.nan)
        assert balance(river, floods).floods == pytest.approx(floods, rel=1e-12)
        assert balance(river, floods, adopted=adopted).floods == pytest.approx(floods, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_general_optimiser_finds_no_smaller_change_nearby(seed):
    rng = np.random.default_rng(seed)
    river = random_river(rng, 15)
    floods, weights = random_floods(rng, river)[:, :1], rng.choice([1, 1, 50], len(river))
    found = np.log(balance(river, floods, weights=weights).floods[:, 0])

    def change(logs):
        return weights @ (logs - np.log(floods[:, 0])) ** 2

    bounds = {"type": "ineq", "fun": lambda logs: slack(river, np.exp(logs)[:, None]).ravel()}
    assert change(found) <= 1.01 * minimize(change, found, constraints=bounds).fun + 1e-6


def chain(areas):
    return RiverNetwork(np.append(np.arange(1, len(areas)), -1), areas)


def test_a_long_river_whose_floods_drift_down_is_levelled_as_by_isotonic_regression():
    rng, count = np.random.default_rng(0), 3000
    logs, weights = np.cumsum(rng.normal(-1e-4, 2e-3, count)), rng.choice([1, 500], count, p=[0.99, 0.01])
    found = balance(chain(np.arange(1.0, count + 1)), np.exp(logs)[:, None], weights=weights, may_rise=True)
    assert np.log(found.floods[:, 0]) == pytest.approx(isotonic_regression(logs, weights=weights).x, abs=1e-4)


def test_a_fall_is_levelled_at_the_weighted_geometric_mean():
    found = balance(chain([100, 110, 500]), [[80], [5], [100]], weights=[3, 1, 1])
    assert found.floods.ravel() == pytest.approx([40, 40, 100])


def test_an_adopted_value_fades_out_evenly_in_ln_area():
    area = 100 * 3 ** np.linspace(-1.5, 1.5, 61)
    floods = area[:, None] ** 0.6 * [1, 2]
    adopted = np.full(floods.shape, np.nan)
    adopted[30, 1] = 1.25 * floods[30, 1]
    ratio = balance(chain(area), floods, adopted=adopted).floods / floods
    expected = 1.25 ** np.maximum(1 - np.abs(np.linspace(-1.5, 1.5, 61)), 0)
    assert ratio == pytest.approx(np.column_stack([expected, expected]))


def test_the_outflow_of_a_reservoir_says_nothing_about_its_inflow():
    found = balance(chain([100, 105]), [[50], [52]], adopted=[[np.nan], [20]], may_fall=[False, True])
    assert found.floods.ravel().tolist() == [50, 20]
    assert found.excepted.tolist() == [False, True]


@pytest.mark.parametrize("lower", [40, 120])
def test_adopted_values_that_contradict_each_other_are_listed_and_spare_the_brook_between(lower):
    river = RiverNetwork([2, 2, 3, -1], [100, 1, 103, 106])
    found = balance(river, [[50], [2], [51], [52]], adopted=[[50], [np.nan], [np.nan], [lower]])
    assert found.conflicts == ((0, 3),)
    assert found.floods[1, 0] == 2
    assert min(50, lower) < found.floods[2, 0] < max(50, lower)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RiverNetwork([1, 0], [1, 2]), "drain into each other"),
        (lambda: RiverNetwork([5, -1], [1, 2]), "drain to no node"),
        (lambda: RiverNetwork([1, -1], [1, np.nan]), "no positive area"),
        (lambda: balance(chain([1, 2]), [1, 2]), "one row for each"),
        (lambda: balance(chain([1, 2]), [[1], [np.nan]]), "not above 0"),
        (lambda: balance(chain([1]), [[1, 2, 3]], adopted=[[np.nan, 5, 4]]), "out of order"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
