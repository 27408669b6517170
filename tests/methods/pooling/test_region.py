import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr

from regional import InputError
from regional.atsite import LMoments, family
from regional.methods._intervals import mean_correlation
from regional.methods._pooling.group_review import simulate_accuracy, spread_between_sites, varied_sites
from regional.methods._pooling.region import (
    Region,
    discordancy,
    discordancy_limit,
    growth_distribution,
    growth_factors,
)

GEV = family("gev")


def sampled(curve, shape, seed=0):
    return Region.from_maxima(pd.DataFrame(curve.sample(shape, np.random.default_rng(seed))))


@pytest.mark.parametrize(("index", "truth"), [("mean", [1.517, 2.885]), ("median", [1.736, 3.302])])
def test_twenty_sites_recover_their_growth_curve(index, truth):
    averages = [sampled(GEV(800, 250, -0.25), (20, 40), seed).average() for seed in range(200)]
    factors = [growth_factors(average, [10, 100], index=index) for average in averages]
    # Sample L-skewness is biased low, which costs the 100-year factor about 3 %.
    assert (np.abs(np.mean(factors, axis=0) / truth - 1) < [0.01, 0.04]).all()


def test_region_above_the_logistic_line_runs_and_says_so():
    rng = np.random.default_rng(0)
    ratios = np.array([0.25, 0.2, 0.3]) + rng.normal(0, 0.02, (12, 3))
    table = pd.DataFrame(ratios - ratios.mean(axis=0) + [0.25, 0.2, 0.3], columns=["l_cv", "t3", "t4"])
    tests = Region.from_table(table.assign(years=40)).assess()
    assert tests.parent.name == "glo"
    assert "No kappa distribution has t3 = 0.200 and t4 = 0.300" in tests.describe()
    assert np.isfinite([*tests.heterogeneity, *tests.z.values()]).all()
    assert tests.best_distribution == "glo"


def test_h_and_z_are_standard_in_homogeneous_regions():
    found = [sampled(GEV(800, 250, -0.1), (15, 40), s).assess(simulations=100) for s in range(60)]
    measures = np.array([[*tests.heterogeneity, tests.z["gev"]] for tests in found])
    assert (np.abs(measures.mean(axis=0)) < 0.4).all()
    assert_allclose(measures.std(axis=0), 1, atol=0.35)


def test_mixed_region_is_heterogeneous_and_its_spread_is_found():
    l_cv = np.repeat([0.15, 0.25], 20)
    region = sampled(GEV.from_l_moments(LMoments(1.0, l_cv, 0.15)), 60)
    tests = region.assess()
    assert tests.verdict == "definitely heterogeneous"
    assert spread_between_sites(region, tests, 0.0) == pytest.approx([0.05, 0], abs=0.035)
    assert spread_between_sites(region, tests, 0.0)[0] == pytest.approx(0.05, rel=0.15)
    sites = varied_sites(tests.average, np.array([0.05, 0.02]), 40, "gev").l_moments()
    assert_allclose([sites.l_cv.std(), sites.t3.std()], [0.05, 0.02], rtol=1e-5)


@pytest.mark.parametrize("name", ["glo", "gpa", "pe3"])
def test_z_picks_the_parent(name):
    curve = family(name).from_l_moments(LMoments(1.0, 0.25, 0.3))
    assert sampled(curve, (40, 80)).assess(simulations=100).best_distribution == name


@given(st.integers(5, 40), st.integers(0, 1000))
def test_discordancy_averages_one_and_is_bounded(sites, seed):
    found = discordancy(sampled(GEV(800, 250, -0.1), (sites, 30), seed).ratios)
    assert found.mean() == pytest.approx(1)
    assert found.max() <= (sites - 1) / 3 + 1e-9
    assert discordancy_limit(sites) <= (sites - 1) / 3


def test_a_mistyped_flood_makes_its_site_discordant():
    maxima = GEV(800, 150, 0.1).sample((20, 40), np.random.default_rng(1))
    maxima[7, 0] *= 10
    tests = Region.from_maxima(pd.DataFrame(maxima)).assess(simulations=50)
    assert tests.is_discordant[7]
    assert tests.discordancy.argmax() == 7


def test_single_site_has_no_tests_of_homogeneity():
    tests = sampled(GEV(800, 250, -0.1), (1, 40)).assess()
    assert np.isnan([*tests.heterogeneity, *tests.discordancy]).all()
    assert tests.verdict == "too small to test"


def test_correlation_is_measured_and_widens_the_bounds():
    rng = np.random.default_rng(0)
    scores = np.sqrt(0.6) * rng.standard_normal(400) + np.sqrt(0.4) * rng.standard_normal((12, 400))
    assert mean_correlation(pd.DataFrame(GEV(8, 2, -0.2).quantile(ndtr(scores)))) == pytest.approx(
        0.6, abs=0.05
    )

    def error(spread, correlation):
        sites = varied_sites(LMoments(1.0, 0.25, 0.2, 0.17), np.array([spread, 0]), 12, "gev")
        recorded = np.ones((12, 40), bool)
        accuracy = simulate_accuracy(sites, recorded, 100, distribution="gev", correlation=correlation)
        return accuracy.relative_error()[0]

    assert 1.5 * error(0, 0) < min(error(0, 0.6), error(0.04, 0))


@pytest.mark.parametrize("index", ["mean", "median"])
def test_bounds_hold_the_true_growth_factor(index):
    truth = LMoments(1.0, 0.25, 0.2, 0.17)
    sites = varied_sites(truth, np.zeros(2), 10, "gev")
    accuracy = simulate_accuracy(sites, np.ones((10, 30), bool), 100, distribution="gev", index=index)
    regions = (sampled(sites, 30, seed) for seed in range(400))
    lower, upper = accuracy.bounds([growth_factors(r.average(), 100, index=index) for r in regions], 0.8)
    true_factor = growth_factors(truth, 100, index=index)
    assert np.mean((lower < true_factor) & (true_factor < upper)) == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Region.from_maxima(pd.DataFrame([[3.0] * 10], ["flat"])), "flat have no usable"),
        (lambda: Region.from_maxima(pd.DataFrame([[1.0, 2, 3]], ["new"])), "new have fewer than 5"),
        (lambda: Region.from_table(pd.DataFrame({"years": [30]})), "no column l_cv, t3, t4"),
        (lambda: growth_distribution("rossi"), "cannot be fitted to given L-moments"),
        (lambda: growth_distribution("gevv"), "Did you mean 'gev'"),
        (lambda: growth_factors(LMoments(1.0, 0.2, 0.2), 10, index="mode"), "no index flood 'mode'"),
    ],
)
def test_bad_input_is_named(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()
