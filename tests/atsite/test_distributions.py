"""Identities that every distribution keeps, over a range of its parameters."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from regional._errors import InputError
from regional.atsite import LMoments, family, sample_l_moments, sample_moments
from regional.atsite._distributions.catalogue import FAMILIES
from regional.atsite._distributions.compound import LargestPeak, Peaks, Piecewise, SeasonalMixture

# The parameters of each family at the two ends of a range. The middle has a shape of zero where one exists.
RANGES = {
    "gev": [(100, 30, -0.4), (100, 10, 0.4)],
    "gumbel": [(100, 30), (500, 20)],
    "frechet": [(30, -0.1), (20, -0.3)],
    "weibull": [(20, 60, 1.2), (50, 80, 3.5)],
    "log-weibull": [(3, 1.0, 2.0), (4, 0.6, 3.5)],
    "pe3": [(100, 30, 1.6), (300, 20, -1.6)],
    "lp3": [(4, 0.3, 0.6), (5, 0.5, -0.6)],
    "gamma": [(1.5, 40), (30, 5)],
    "normal": [(100, 10), (500, 40)],
    "ln2": [(4, 0.2), (5, 0.7)],
    "ln3": [(20, 4, 0.3), (50, 3, 0.8)],
    "exponential": [(20, 40), (100, 10)],
    "gpa": [(20, 40, -0.3), (50, 60, 0.3)],
    "gpa2": [(40, -0.3), (60, 0.3)],
    "glo": [(200, 15, -0.3), (800, 5, 0.3)],
    "gno": [(100, 30, -0.7), (500, 10, 0.7)],
    "kappa": [(100, 30, -0.2, 0.6), (300, 20, 0.2, -0.6)],
    "wakeby": [(20, 150, 5, 20, 0.2), (50, 100, 3, 30, 0.05)],
    "rossi": [(100, 15, 20, 60), (100, 20, 50, 70)],
    "kreps": [(150, 0.2, 0.5), (80, 0.3, 0.7)],
}
MODELS = [(name, estimator) for name, member in FAMILIES.items() for estimator in member.estimators]
PROBABILITIES = np.array([0.001, 0.05, 0.3, 0.5, 0.79, 0.9, 0.99, 0.9999])
few = settings(max_examples=8)
shares = st.sampled_from([0.0, 0.5, 0.5 + 1e-9, 0.5003, 1.0]) | st.floats(0, 1)


def member(name, share):
    if name == "mixture":
        return SeasonalMixture(member("gev", share), member("pe3", 0.1))
    if name == "piecewise":
        return Piecewise(member("gev", share), 115.0, 8.0)
    first, last = np.array(RANGES[name], float)
    return family(name)(*(first + share * (last - first)))


def ideal_sample(distribution, size):
    return distribution.quantile((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize("name", [*FAMILIES, "mixture", "piecewise"])
@given(shares)
def test_quantile_and_distribution_function_invert(name, share):
    distribution = member(name, share)
    np.testing.assert_allclose(
        distribution.cdf(distribution.quantile(PROBABILITIES)), PROBABILITIES, atol=1e-10
    )
    assert distribution.cdf([-np.inf, np.inf]).tolist() == [0, 1]


@pytest.mark.parametrize("name", [*FAMILIES, "mixture", "piecewise"])
@few
@given(shares)
def test_density_integrates_to_one(name, share):
    distribution = member(name, share)
    edges = distribution.quantile(stats.norm.cdf(np.linspace(-6, 6, 4001)))
    mass = distribution.density((edges[1:] + edges[:-1]) / 2) * np.diff(edges)
    # The two curves with a kink have a step in their density.
    assert mass.sum() == pytest.approx(1, abs=2e-3 if name in ("kreps", "piecewise") else 1e-4)


def test_the_largest_peak_of_a_year_has_the_density_of_its_distribution_function():
    annual = LargestPeak(Peaks(family("gpa2")(40, -0.2), 100.0), 3.0, 0.7)
    floods = annual.flood([2, 10, 100])
    np.testing.assert_allclose(annual.return_period(floods), [2, 10, 100])
    np.testing.assert_allclose(
        annual.density(floods), (annual.cdf(floods + 1e-4) - annual.cdf(floods)) / 1e-4, rtol=1e-4
    )


@pytest.mark.parametrize(("name", "estimator"), [model for model in MODELS if model[0] != "kreps"])
@few
@given(share=st.floats(0.3, 0.9))
def test_fits_recover_known_parameters(name, estimator, share):
    truth = member(name, share)
    # Product moments converge slowly in a heavy tail.
    found = truth.estimate(
        ideal_sample(truth, 100_000 if estimator == "mom" and truth._has_quick_quantile else 2000), estimator
    )
    np.testing.assert_allclose(found.flood([2, 10, 100]), truth.flood([2, 10, 100]), rtol=0.02)
    np.testing.assert_allclose(
        list(found.parameters.values()), list(truth.parameters.values()), rtol=0.08, atol=0.03
    )


@pytest.mark.parametrize(("name", "estimator"), MODELS)
@few
@given(factor=st.floats(1e-4, 1e5))
def test_a_change_of_unit_only_rescales(name, estimator, factor):
    sample = member(name, 0.7).sample(80, np.random.default_rng(3))
    plain, scaled = family(name).estimate([sample, sample * factor], estimator).flood([2, 100])
    assert np.isfinite(plain).all()
    np.testing.assert_allclose(scaled, plain * factor, rtol=1e-5)


@pytest.mark.parametrize(("name", "estimator"), MODELS)
def test_a_stack_of_unequal_samples_gives_the_fits_of_each(name, estimator):
    samples = member(name, 0.7).sample((2, 2, 60), np.random.default_rng(4))
    samples[0, 1, 45:] = np.nan
    samples[1, 0] = 7.0
    stacked = family(name).estimate(samples, estimator)
    alone = family(name).estimate(samples[0, 1, :45], estimator)
    np.testing.assert_allclose(stacked[0, 1].flood(100), alone.flood(100), rtol=1e-7)
    assert stacked.flood([10, 100]).shape == (2, 2, 2)
    assert not stacked.exists[1, 0]


@pytest.mark.parametrize(
    "name", [n for n, e in MODELS if e == "lmom" and n not in ("ln2", "lp3", "log-weibull")]
)
@given(shares)
def test_l_moments_lead_back_to_the_distribution(name, share):
    truth = member(name, share)
    found = truth.from_l_moments(truth.l_moments())
    np.testing.assert_allclose(found.quantile(PROBABILITIES), truth.quantile(PROBABILITIES), rtol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_l_moments_are_those_of_a_large_sample(name):
    truth = member(name, 0.8)
    own, sampled = truth.l_moments(), sample_l_moments(ideal_sample(truth, 50_000))
    np.testing.assert_allclose([own.l1, own.l2], [sampled.l1, sampled.l2], rtol=2e-3)
    np.testing.assert_allclose([own.t3, own.t4, own.t5], [sampled.t3, sampled.t4, sampled.t5], atol=2e-3)


@pytest.mark.parametrize(
    "name", ["gev", "weibull", "pe3", "lp3", "ln3", "gno", "gpa", "frechet", "ln2", "gamma", "gpa2"]
)
def test_a_fit_by_moments_has_the_moments_of_its_sample(name):
    sample = ideal_sample(family("gev")(100, 25, -0.05), 30)
    found, expected = family(name).estimate(sample, "mom"), sample_moments(sample)
    scores = np.linspace(-8, 8, 801)
    x, weights = found.quantile(stats.norm.cdf(scores)), stats.norm.pdf(scores) * 0.02
    moments = [weights @ x, np.sqrt(weights @ (x - expected.mean) ** 2)]
    moments.append(weights @ (x - expected.mean) ** 3 / expected.deviation**3)
    count = len(found.parameters)
    np.testing.assert_allclose(
        moments[:count], [expected.mean, expected.deviation, expected.skewness][:count], rtol=1e-5
    )


@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        (family("gev")(100, 30, -0.2), stats.genextreme(-0.2, 100, 30)),
        (family("pe3")(100, 30, -0.8), stats.pearson3(-0.8, 100, 30)),
        (family("pe3")(100, 30, 0.05), stats.pearson3(0.05, 100, 30)),
        (family("frechet")(30, -0.25), stats.invweibull(4, scale=120)),
        (family("kappa")(100, 30, 0.1, 0.4), stats.kappa4(0.4, 0.1, 100, 30)),
        (family("gpa")(20, 40, 0.3), stats.genpareto(-0.3, 20, 40)),
    ],
)
def test_agrees_with_scipy_inside_and_beyond_the_bounds(ours, peer):
    discharges = np.linspace(-49, 600, 50)
    np.testing.assert_allclose(ours.cdf(discharges), peer.cdf(discharges), atol=1e-12)
    np.testing.assert_allclose(ours.density(discharges), peer.pdf(discharges), atol=1e-12)


def test_kappa_exists_between_the_logistic_line_and_the_lower_bound():
    t3, share = np.meshgrid(np.linspace(-0.3, 0.7, 21), np.linspace(0.3, 0.999, 15))
    t4 = (1 - share) * (5 * t3**2 - 1) / 4 + share * (5 * t3**2 + 1) / 6
    found = family("kappa").from_l_moments(LMoments(1, 0.2, t3, t4)).l_moments()
    np.testing.assert_allclose([found.t3, found.t4], [t3, t4], atol=1e-7)
    assert not family("kappa").from_l_moments(LMoments(1, 0.2, 0.2, 0.3)).exists


def test_gumbels_method_uses_his_tabulated_constants():
    sample = np.linspace(10, 200, 50)
    found = family("gumbel").estimate(sample, "lsq")
    assert sample.std(ddof=1) / found.scale == pytest.approx(1.1607, abs=1e-4)
    assert (sample.mean() - found.location) / found.scale == pytest.approx(0.5485, abs=1e-4)


def test_kreps_draws_the_line_of_the_guideline():
    sample = np.sort(member("gev", 0.3).sample(40, np.random.default_rng(1)))[::-1]
    periods = np.r_[40 / (np.arange(8) + 0.5), 25, 50, 100, 200]
    floods = np.r_[sample[:8], family("gumbel").estimate(sample, "lsq").flood(periods[8:])]
    line = np.polyfit(np.log(periods), np.log(floods), 1)
    found = family("kreps").estimate(sample, "lsq")
    assert found.flood(100) == pytest.approx(np.exp(np.polyval(line, np.log(100))))
    assert found.hq5 * (0.3 / 5) ** found.lower_exponent == pytest.approx(sample[-1])


def test_unknown_names_are_refused_with_advice():
    with pytest.raises(InputError, match="Did you mean 'gumbel'"):
        family("gumble")
    with pytest.raises(InputError, match="Choose from: ml"):
        family("rossi").estimate(np.arange(20.0), "lmom")
