import numpy as np
import pytest
from scipy import optimize, stats

from regional._errors import InputError
from regional.atsite import (
    AnnualMaxima,
    HistoricalFlood,
    History,
    PerceptionThreshold,
    family,
    fit,
    fit_with_history,
)
from regional.atsite._choices import GaugeChoices
from regional.atsite._samples import gauge_sample
from regional.formats.gauges.historical import read_histories
from regional.formats.gauges.maxima import read_maxima

# The layout of HQ-EX's example: 20 gauged years, of which 2 pass the smallest of 3 historical floods.
RECORD = AnnualMaxima("A", np.arange(1981, 2001), np.r_[np.linspace(20, 90, 18), 130, 160])
HISTORY = History((HistoricalFlood(1941, 200), HistoricalFlood(1958, 120), HistoricalFlood(1968, 140)))
TRUTH = family("gev")(800, 250, -0.25)


def test_weighting_repeats_the_small_floods_three_times():
    values = fit_with_history(RECORD, HISTORY, "gev", "lmom").values
    assert len(values) == 59
    assert sorted(values) == sorted([*np.repeat(RECORD.discharge_m3s[:18], 3), 120, 130, 140, 160, 200])


def test_plotting_positions_follow_the_guideline():
    floods = fit_with_history(RECORD, HISTORY).plotted(plotting_position="chegodayev")
    n, k, i = 60, 5, np.arange(1, 24)
    large = (i[:k] - 0.3) / (k + 0.4) * k / n
    small = k / n + (n - k) / n * (i[k:] - k - 0.3) / (n - k + 0.4) * (n - k) / 18
    np.testing.assert_allclose(floods.exceedance, [*large, *small])
    assert floods.discharge_m3s[floods.is_historical].tolist() == [200, 140, 120]


def test_the_censored_likelihood_is_maximised():
    history = History(
        (
            HistoricalFlood(1850, 260, lower_m3s=220, upper_m3s=300),
            HistoricalFlood(1920, 150),
            HistoricalFlood(1930, lower_m3s=140),
        ),
        (PerceptionThreshold(1801, 1900, 200), PerceptionThreshold(1901, 1990, 140)),
    )

    def misfit(parameters):
        gev = stats.genextreme(*parameters)
        ranges = (
            99 * gev.logcdf(200) + 78 * gev.logcdf(140) + np.log(gev.cdf(300) - gev.cdf(220)) + gev.logsf(140)
        )
        return -gev.logpdf([*RECORD.discharge_m3s, 150]).sum() - ranges

    best = optimize.minimize(misfit, [-0.1, 45, 25], method="Nelder-Mead", options={"fatol": 1e-9})
    assert fit_with_history(RECORD, history).log_likelihood == pytest.approx(-best.fun, abs=1e-6)


@pytest.fixture(scope="module")
def long_history():
    rng = np.random.default_rng(0)
    periods = (PerceptionThreshold(-8000, -3001, 3500), PerceptionThreshold(-3000, 999, 1800))
    floods = [
        HistoricalFlood(year, size)
        for period in periods
        for year in range(period.start_year, period.end_year + 1)
        if (size := float(TRUTH.quantile(rng.random()))) >= period.threshold_m3s
    ]
    return AnnualMaxima("A", np.arange(1000, 1300), TRUTH.sample(300, rng)), History(tuple(floods), periods)


@pytest.mark.parametrize("estimator", ["ml", "lmom"])
def test_several_thresholds_recover_the_truth(long_history, estimator):
    found = fit_with_history(*long_history, "gev", estimator)
    assert found.distribution.flood(100) == pytest.approx(TRUTH.flood(100), rel=0.05)
    floods = found.plotted()
    np.testing.assert_allclose(floods.exceedance[30:], 1 - TRUTH.cdf(floods.discharge_m3s[30:]), rtol=0.3)


@pytest.mark.parametrize(
    "distribution", ["gev", "gumbel", "weibull", "pe3", "lp3", "ln2", "ln3", "gamma", "gpa"]
)
def test_a_threshold_that_no_flood_could_reach_changes_nothing(distribution):
    record = AnnualMaxima(
        "A", np.arange(1951, 2001), family("gev")(100, 30, -0.1).sample(50, np.random.default_rng(1))
    )
    found = fit_with_history(record, History((), (PerceptionThreshold(1900, 1950, 1e9),)), distribution)
    assert found.distribution.flood(100) == pytest.approx(
        fit(record.discharge_m3s, distribution, "ml").distribution.flood(100)
    )


@pytest.mark.parametrize("estimator", ["ml", "mom"])
@pytest.mark.parametrize("kind", ["reflected", "nonparametric"])
def test_history_narrows_the_interval(estimator, kind):
    with_history = fit_with_history(RECORD, HISTORY, "gumbel", estimator).design_floods(100, interval=kind)
    without = fit(RECORD.discharge_m3s, "gumbel", estimator).design_floods(100, interval=kind)
    assert with_history.lower_m3s < with_history.discharge_m3s < with_history.upper_m3s
    assert with_history.log_variance < without.log_variance


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: HistoricalFlood(1900, 100, lower_m3s=120, upper_m3s=150), "lower bound ≤ discharge"),
        (lambda: HistoricalFlood(1900), "neither"),
        (lambda: History((HistoricalFlood(1900, 1),) * 2), "more than one"),
        (
            lambda: History((), (PerceptionThreshold(1, 9, 5), PerceptionThreshold(9, 20, 5))),
            "Two thresholds",
        ),
        (lambda: fit_with_history(RECORD, History((HistoricalFlood(1990, 1),))), "both historical and"),
        (
            lambda: fit_with_history(RECORD, History(HISTORY.floods, (PerceptionThreshold(1950, 1980, 5),))),
            "1941 lies in no",
        ),
        (
            lambda: fit_with_history(RECORD, HISTORY, "gev", "mom", method="likelihood"),
            "need the estimator 'ml'",
        ),
        (
            lambda: fit_with_history(RECORD, History((HistoricalFlood(1900, lower_m3s=150),)), "gev", "mom"),
            "a discharge",
        ),
    ],
)
def test_contradictions_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(("last_year", "gauged", "with_history"), [(2001, 160, 217), (2005, 252, 244)])
def test_the_kamp_at_zwettl(shared, last_year, gauged, with_history):
    folder = shared / "records/kamp_historical"
    record = read_maxima([folder / "annual_maxima.csv"]).records["207944"].between(1951, last_year)
    history = read_histories(folder / "historical_floods.csv", folder / "perception_thresholds.csv")["207944"]
    assert fit(record.discharge_m3s, "gev", "ml").distribution.flood(100) == pytest.approx(gauged, abs=0.5)
    assert fit_with_history(record, history).distribution.flood(100) == pytest.approx(with_history, abs=0.5)


@pytest.mark.parametrize(("threshold", "doubted"), [(60, True), (125, False), (300, False)])
def test_a_threshold_that_the_record_contradicts_is_named(threshold, doubted):
    history = History((HistoricalFlood(1941, 400),), (PerceptionThreshold(1881, 1980, threshold),))
    notes = gauge_sample(RECORD, GaugeChoices(), history=history).notes
    assert any("threshold of 60 m³/s" in note and "too low" in note for note in notes) == doubted
    assert len(notes) == doubted
