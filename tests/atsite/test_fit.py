import numpy as np
import pytest
from scipy import stats

from regional._errors import InputError, InputWarning
from regional.atsite import (
    AnnualMaxima,
    family,
    fit,
    fit_piecewise,
    goodness_of_fit,
    mix_seasons,
    sample_moments,
)
from regional.atsite._distributions.compound import Piecewise

TRUTH = family("gev")(800, 250, -0.25)
SAMPLE = TRUTH.sample(40, np.random.default_rng(1))
KINDS = ["fiducial", "reflected", "parametric", "nonparametric", "symmetric"]


@pytest.mark.parametrize(
    ("values", "distribution", "message"),
    [
        (SAMPLE[:9], "gev", "only 9 values"),
        ([0.1] * 20, "gev", "constant"),
        ([0, *SAMPLE], "lp3", "logarithms, but 1 of the values are zero"),
        ([np.nan, *SAMPLE], "gev", "finite"),
        ([5] * 19 + [80], "gev", "all values but one"),
    ],
)
def test_each_bad_sample_has_its_own_message(values, distribution, message):
    with pytest.raises(InputError, match=message):
        fit(values, distribution)


def test_sample_moments_agree_with_scipy():
    moments = sample_moments(SAMPLE)
    assert (moments.deviation, moments.skewness) == pytest.approx(
        (SAMPLE.std(ddof=1), stats.skew(SAMPLE, bias=False))
    )


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_are_seeded_hold_the_estimate_and_widen_with_confidence(kind):
    fitted = fit(SAMPLE)
    first, again = (fitted.design_floods([2, 100], interval=kind, seed=3) for _ in range(2))
    wider = fitted.design_floods([2, 100], interval=kind, seed=3, confidence=0.95)
    assert (first.interval, first.confidence) == (kind, 0.8)
    assert np.array_equal(first.upper_m3s, again.upper_m3s)
    rising = [wider.lower_m3s, first.lower_m3s, first.discharge_m3s, first.upper_m3s, wider.upper_m3s]
    assert (np.diff(rising, axis=0) > 0).all()


@pytest.mark.parametrize(
    "truth",
    [
        TRUTH,
        family("gumbel")(100, 30),
        family("weibull")(20, 60, 1.4),
        family("lp3")(4, 0.4, 0.5),
        family("ln3")(20, 4, 0.6),
    ],
    ids=lambda truth: truth.name,
)
def test_the_default_interval_misses_a_tenth_on_each_side(truth):
    samples = truth.sample((500, 30), np.random.default_rng(0))
    samples = samples[truth.estimate(samples, "lmom").exists]
    floods = [fit(x, truth.name).design_floods(100, repetitions=499) for x in samples]
    assert np.mean([truth.flood(100) > found.upper_m3s for found in floods]) == pytest.approx(0.1, abs=0.04)
    assert np.mean([truth.flood(100) < found.lower_m3s for found in floods]) == pytest.approx(0.1, abs=0.04)


def test_the_fiducial_interval_of_a_normal_quantile_is_the_noncentral_t_interval():
    found = fit(SAMPLE, "normal", "mom").design_floods(100, repetitions=20_000)
    factors = stats.nct.ppf([0.1, 0.9], 39, stats.norm.ppf(0.99) * np.sqrt(40)) / np.sqrt(40)
    expected = SAMPLE.mean() + factors * SAMPLE.std(ddof=1)
    np.testing.assert_allclose([found.lower_m3s[0], found.upper_m3s[0]], expected, rtol=4e-3)


@pytest.mark.parametrize("kind", ["fiducial", "parametric"])
def test_the_log_variance_is_that_of_repeated_samples(kind):
    fitted = fit(SAMPLE)
    repeated = TRUTH.estimate(fitted.distribution.sample((5000, 40), np.random.default_rng(9)), "lmom")
    expected = np.log(repeated.flood([2, 100])).var(axis=0)
    np.testing.assert_allclose(
        fitted.design_floods([2, 100], interval=kind).log_variance, expected, rtol=0.15
    )


def test_a_fit_without_a_fiducial_interval_names_the_kind_it_got():
    assert fit(SAMPLE, "gamma").design_floods(100).interval == "reflected"


def test_floods_beyond_three_record_lengths_are_marked():
    assert fit(SAMPLE).design_floods([120, 121], interval="none").is_extrapolated.tolist() == [False, True]


def test_hq1_needs_the_correction():
    fitted = fit(SAMPLE)
    corrected = fitted.design_floods(1, small_return_periods=True)
    assert corrected.discharge_m3s == pytest.approx(fitted.distribution.location)
    with pytest.raises(InputError, match="HQ1"):
        fitted.design_floods(1)


@pytest.mark.parametrize(
    "option", [{"confidence": 80}, {"interval": "bayes"}, {"repetitions": 5}, {"seed": -1}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match=str(*option.values())):
        fit(SAMPLE).design_floods(100, **option)


def test_measures_of_fit_agree_with_scipy():
    fitted = fit(SAMPLE)
    gev, found = fitted.distribution, goodness_of_fit(fitted)
    peer = stats.genextreme(gev.shape, gev.location, gev.scale)
    chi2 = stats.chisquare(np.histogram(peer.cdf(SAMPLE), 8, (0, 1))[0], ddof=3)
    r = stats.pearsonr(np.sort(SAMPLE), peer.ppf(np.arange(1, 41) / 41)).statistic
    assert found.d == pytest.approx(stats.kstest(SAMPLE, peer.cdf).statistic)
    assert found.nw2 == pytest.approx(stats.cramervonmises(SAMPLE, peer.cdf).statistic)
    assert (found.chi2, found.chi2_p_value) == pytest.approx(tuple(chi2))
    assert found.dvwk == pytest.approx(found.d + found.nw2 + 1 - r**2)
    assert found.aic == pytest.approx(6 - 2 * peer.logpdf(SAMPLE).sum())
    assert found.bic == pytest.approx(found.aic - 6 + 3 * np.log(40))


def test_a_piecewise_fit_recovers_the_slopes_of_a_floodplain():
    truth = Piecewise(Piecewise(family("gumbel")(100, 40), 150.0, 10.0), 170.0, 25.0)
    found = fit_piecewise(truth.sample(5000, np.random.default_rng(0)), [150, 170])
    np.testing.assert_allclose(
        list(found.distribution.parameters.values()), [100, 40, 150, 10, 170, 25], rtol=0.1
    )
    assert found._parameter_count == 4


def test_a_piecewise_fit_has_an_interval_and_needs_floods_in_each_section():
    floods = fit_piecewise(SAMPLE, [1200]).design_floods(100, repetitions=200)
    assert floods.lower_m3s < floods.discharge_m3s < floods.upper_m3s
    with pytest.raises(InputError, match="hold 40, 0 floods"):
        fit_piecewise(SAMPLE, [1e5])


def test_two_gumbel_seasons_of_one_scale_mix_to_a_shifted_gumbel():
    season = fit(SAMPLE, "gumbel")
    floods = mix_seasons(season, season, SAMPLE).design_floods([2, 100])
    expected = season.distribution.flood([2, 100]) + season.distribution.scale * np.log(2)
    np.testing.assert_allclose(floods.discharge_m3s, expected)
    assert ((floods.lower_m3s < expected) & (expected < floods.upper_m3s)).all()


def test_a_record_is_fitted_as_its_values_are():
    values = [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120]
    record = AnnualMaxima("A", np.arange(2009, 2021), values)
    assert fit(record).distribution.parameters == fit(values).distribution.parameters


def test_a_mark_for_a_gap_is_not_fitted_as_a_flood():
    with pytest.raises(InputError, match="not negative"):
        fit([31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, -999])


def test_a_flood_of_zero_or_less_is_not_given():
    floods = [31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 220]
    scale = np.std(floods, ddof=1) * np.sqrt(6) / np.pi
    expected = stats.gumbel_r.isf(1 / 1.01, np.mean(floods) - np.euler_gamma * scale, scale)
    with pytest.warns(InputWarning, match=r"gumbel by mom: the fitted HQ1\.01 is zero or less"):
        design = fit(floods, "gumbel", "mom").design_floods([1.01, 2], interval="none")
    assert expected < 0
    assert np.isnan(design.discharge_m3s).tolist() == [True, False]
