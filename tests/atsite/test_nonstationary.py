import numpy as np
import pytest
from scipy import optimize, stats

from regional import InputError, InputWarning
from regional.atsite import AnnualMaxima, fit_nonstationary

YEARS = np.arange(1961, 2021)
# Location and scale from the parameters p and the decades t since 2020.
MODELS = {
    "location": lambda p, t: (p[0] + p[3] * t, p[1]),
    "scale": lambda p, t: (p[0], p[1] * np.exp(p[3] * t / 100)),
    "both": lambda p, t: (p[0] + p[3] * t, p[1] * np.exp(p[4] * t / 100)),
    "proportional": lambda p, t: (p[0] * np.exp(p[3] * t / 100), p[1] * np.exp(p[3] * t / 100)),
}
TRUTH = [150, 30, -0.1, 8, 5]


def gev(changing, parameters, years):
    return stats.genextreme(parameters[2], *MODELS[changing](parameters, (years - 2020) / 10))


def record(changing="location", parameters=TRUTH, seed=0):
    return AnnualMaxima("A", YEARS, gev(changing, parameters, YEARS).rvs(len(YEARS), random_state=seed))


@pytest.fixture(scope="module")
def rising():
    return fit_nonstationary(record(), repetitions=100)


@pytest.mark.parametrize("changing", MODELS)
def test_the_maximum_is_that_of_scipys_simplex(changing):
    own = record(changing)

    def cost(parameters):
        location, scale = MODELS[changing](parameters, (YEARS - 2020) / 10)
        return -stats.genextreme.logpdf(own.discharge_m3s, parameters[2], location, scale).sum()

    options = {"xatol": 1e-5, "fatol": 1e-9, "maxfev": 5000}
    peer = optimize.minimize(cost, TRUTH[: 4 + (changing == "both")], method="Nelder-Mead", options=options)
    steady = stats.genextreme.fit(own.discharge_m3s, -0.1, loc=130, scale=30)
    found = fit_nonstationary(own, changing, repetitions=100)
    for year in (1961, 2020):
        expected = gev(changing, peer.x, year).isf([0.5, 0.01])
        assert found.design_floods([2, 100], year).discharge_m3s == pytest.approx(expected, rel=1e-4)
    gain = stats.genextreme.nnlf(steady, own.discharge_m3s) - peer.fun
    assert found.deviance == pytest.approx(2 * gain, abs=1e-3)
    assert found.p_value == pytest.approx(stats.chi2.sf(2 * gain, len(peer.x) - 3), abs=0.12)


@pytest.mark.parametrize("changing", MODELS)
def test_a_known_trend_is_recovered_from_many_years(changing):
    years, covariate = np.arange(1500), np.linspace(1961, 2020, 1500)
    floods = gev(changing, TRUTH, covariate).rvs(1500, random_state=1)
    own = AnnualMaxima("A", years, floods)
    found = fit_nonstationary(own, changing, covariate=dict(enumerate(covariate)), repetitions=100)
    assert found.p_value < 0.01
    for year in (0, 1499):
        expected = gev(changing, TRUTH, covariate[year]).isf([0.5, 0.1])
        assert found.distribution(year).flood([2, 10]) == pytest.approx(expected, rel=0.04)


@pytest.mark.slow
def test_without_a_trend_the_p_values_are_uniform_and_the_intervals_hold():
    steady = [150, 30, -0.1, 0]
    fits = [fit_nonstationary(record(parameters=steady, seed=n), repetitions=100, seed=n) for n in range(80)]
    assert stats.kstest([own.p_value for own in fits], "uniform").pvalue > 0.05
    truth, floods = gev("location", steady, 2020).isf(0.01), [own.design_floods(100) for own in fits]
    assert np.mean([own.lower_m3s < truth < own.upper_m3s for own in floods]) == pytest.approx(0.8, abs=0.1)


def test_the_risk_is_one_less_the_product_over_the_years(rising):
    found = rising.risk([250, 400], 1990, 30)
    each = [rising.distribution(year) for year in range(1990, 2020)]
    below = [stats.genextreme.cdf([250, 400], own.shape, own.location, own.scale) for own in each]
    assert found.risk == pytest.approx(1 - np.prod(below, axis=0))
    assert (found.lower < found.risk).all()
    assert (found.risk < found.upper).all()
    assert not found.is_extrapolated


def test_the_units_of_floods_and_covariate_do_not_matter(rising):
    own = AnnualMaxima("A", YEARS, rising.record.discharge_m3s / 1000)
    found = fit_nonstationary(
        own, covariate={year: -3e6 * year for year in range(1961, 2021)}, repetitions=100
    )
    assert 1000 * found.distribution(2000).flood(100) == pytest.approx(rising.distribution(2000).flood(100))


def test_beyond_the_record_comes_a_warning_and_then_an_error(rising):
    assert not rising.design_floods(100, 2025).is_extrapolated
    with pytest.warns(InputWarning, match="1961 to 2020, and is carried to 2050"):
        assert rising.design_floods(100, 2050).is_extrapolated
    with pytest.warns(InputWarning, match="carried to 2099"):
        assert rising.risk(300, 2020, 80).is_extrapolated
    for far in (lambda: rising.design_floods(100, 2150), lambda: rising.risk(300, 2020, 150)):
        with pytest.raises(InputError, match="twice their span"):
            far()


@pytest.mark.filterwarnings("ignore:.*is carried to")
def test_a_falling_line_gives_no_flood_below_zero():
    found = fit_nonstationary(record(parameters=[60, 15, -0.1, -15]), repetitions=100)
    with pytest.warns(InputWarning, match=r"HQ1\.01 or the lower limit would be zero"):
        floods = found.design_floods([1.01, 100], 2050)
    assert np.isnan(floods.discharge_m3s).tolist() == [True, False]
    with pytest.raises(InputError, match=r"usual flood of 20.. is zero or less"):
        found.risk(200, 2020, 80)


def test_years_without_a_covariate_are_named():
    covariate = {year: np.sin(year) for year in range(1963, 2021)} | {1970: np.nan}
    with pytest.warns(InputWarning, match="1961, 1962, 1970 are left out"):
        found = fit_nonstationary(record(), covariate=covariate, repetitions=100)
    assert len(found.record) == 57
    with pytest.raises(InputError, match="no value for 2021"):
        found.risk(300, 2020, 2)


@pytest.mark.parametrize(
    ("own", "options", "cause"),
    [
        (record().between(1961, 1979), {}, "needs 20 years, and there are 19"),
        (record(), {"covariate": dict.fromkeys(range(1961, 2021), 1.0)}, "same in all years"),
        (record(), {"changing": "locaton"}, "Did you mean 'location'"),
        (AnnualMaxima("A", YEARS, YEARS - 1900.0), {}, "no maximum"),
    ],
)
def test_what_cannot_be_fitted_is_refused(own, options, cause):
    with pytest.raises(InputError, match=cause):
        fit_nonstationary(own, repetitions=100, **options)
