"""Outside estimates, poor ratings and corrected years at one gauge."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from regional import InputError
from regional.atsite import (
    AnnualMaxima,
    DischargeSeries,
    HistoricalFlood,
    History,
    OutsideEstimate,
    PerceptionThreshold,
    family,
    fit,
    fit_with_evidence,
    fit_with_history,
)
from regional.atsite._analysis import fit_samples, fit_warnings
from regional.atsite._choices import GaugeChoices
from regional.atsite._corrections import Corrections, RatingError, YearCorrection
from regional.atsite._extreme_floods import gradex_estimate
from regional.atsite._samples import gauge_sample

SCORE = stats.norm.ppf(0.9)
FLOODS = family("gev")(100, 30, -0.1).sample(40, np.random.default_rng(1))
RECORD = AnnualMaxima("A", np.arange(1981, 2021), FLOODS)
VAGUE = OutsideEstimate(100, 1e3, 1, 1e7, confidence=1e-4)
HISTORY = History(
    [HistoricalFlood(1899, 420), HistoricalFlood(1954, 330)], [PerceptionThreshold(1850, 1980, 300)]
)
KAMP_STUDY = OutsideEstimate(500, 480, 480 - 80 * SCORE, 480 + 80 * SCORE)


def fitted(source=RECORD, choices=None, **known):
    sample = gauge_sample(source, GaugeChoices(**choices or {}), **known)
    return fit_samples([sample], *sample.chosen_models()[0])[0]


def limits(found, period=100, **options):
    design = found.design_floods([period], **{"repetitions": 499, **options})
    return np.array([design.discharge_m3s[0], design.lower_m3s[0], design.upper_m3s[0]])


@pytest.fixture(scope="module")
def days():
    times = np.arange("1980-01-01", "2005-01-01", dtype="datetime64[D]")
    return DischargeSeries("D", times, 5 + np.random.default_rng(0).lognormal(2, 0.8, len(times)))


@pytest.mark.parametrize(
    ("last_year", "with_history", "estimate", "hq100", "hq1000"),
    [
        (2001, False, KAMP_STUDY, (258, 193, 307), (557, 335, 702)),
        (2005, False, KAMP_STUDY, (269, 217, 317), (604, 418, 747)),
        (2001, True, VAGUE, (217, 176, 291), (399, 278, 647)),
        (2005, True, VAGUE, (244, 197, 331), (497, 347, 818)),
    ],
)
def test_the_kamp_meets_its_published_floods_and_bounds(
    shared, last_year, with_history, estimate, hq100, hq1000
):
    maxima, old = (
        pd.read_csv(shared / f"records/kamp_historical/{name}.csv")
        for name in ("annual_maxima", "historical_floods")
    )
    floods = [
        HistoricalFlood(row.year, row.discharge_m3s, lower_m3s=row.lower_m3s, upper_m3s=row.upper_m3s)
        for row in old.itertuples()
    ]
    history = History(floods, [PerceptionThreshold(1600, 1950, 300)]) if with_history else None
    record = AnnualMaxima("Kamp", maxima["year"], maxima["discharge_m3s"]).between(1951, last_year)
    design = fit_with_evidence(record, [estimate], history=history).design_floods([100, 1000], confidence=0.9)
    assert design.discharge_m3s == pytest.approx([hq100[0], hq1000[0]], rel=0.005)
    for column, (published, tolerance) in enumerate([(hq100, 0.02), (hq1000, 0.05)]):
        assert [design.lower_m3s[column], design.upper_m3s[column]] == pytest.approx(
            published[1:], rel=tolerance
        )


@pytest.mark.parametrize("best", [220, 400])
def test_a_lopsided_range_is_two_half_normals_as_scipy_maximises_it(best):
    def misfit(at):
        gev = stats.genextreme(at[2], at[0], at[1])
        deviation = (20 if gev.ppf(0.99) < best else 90) / SCORE
        return ((gev.ppf(0.99) - best) / deviation) ** 2 / 2 - gev.logpdf(FLOODS).sum()

    peer = optimize.minimize(misfit, [100, 30, -0.1], method="Nelder-Mead", options={"fatol": 1e-10}).x
    found = fit_with_evidence(RECORD, [OutsideEstimate(100, best, best - 20, best + 90)])
    assert list(found.distribution.parameters.values()) == pytest.approx(peer, rel=1e-3)


def test_the_interval_of_a_normal_sample_is_the_noncentral_t():
    root, mean, deviation = np.sqrt(40), FLOODS.mean(), FLOODS.std(ddof=1)
    exact = mean + deviation * stats.nct.ppf([0.1, 0.9], 39, root * stats.norm.ppf(0.99)) / root
    assert limits(fit_with_evidence(RECORD, [VAGUE], "normal"))[1:] == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize(
    "name", ["gev", "gumbel", "frechet", "lp3", "gamma", "ln2", "ln3", "glo", "exponential"]
)
def test_an_estimate_that_says_nothing_leaves_the_likelihood_fit(name):
    alone = fit(FLOODS, name, "ml").distribution.flood(100)
    assert fit_with_evidence(RECORD, [VAGUE], name).distribution.flood(100) == pytest.approx(alone, rel=1e-3)


@pytest.mark.parametrize("choices", [{"series": "mixture"}, {"series": "partial"}, {"kinks_m3s": [80]}])
def test_every_kind_of_fit_takes_estimates(days, choices):
    alone = fitted(days, choices | {"estimator": "ml"}).distribution.flood(100)
    # Sections are otherwise fitted one after the other, which is only nearly the maximum.
    near = pytest.approx(alone, rel=5e-3 if "kinks_m3s" in choices else 1e-3)
    assert fitted(days, choices, evidence=[VAGUE]).distribution.flood(100) == near
    sure = OutsideEstimate(100, 1.1 * alone, 1.099 * alone, 1.101 * alone)
    assert fitted(days, choices, evidence=[sure]).distribution.flood(100) == pytest.approx(
        1.1 * alone, rel=1e-3
    )


def test_a_sure_estimate_gives_its_own_range_and_variance():
    design = fit_with_evidence(RECORD, [OutsideEstimate(100, 280, 278, 282)]).design_floods([100])
    assert [design.lower_m3s[0], design.upper_m3s[0]] == pytest.approx([278, 282], abs=0.2)
    assert design.log_variance[0] == pytest.approx((2 / SCORE / 280) ** 2, rel=0.1)
    assert (design.interval, design.conflicts) == ("credible", ())


def test_the_interval_covers_sources_in_conflict():
    found = fit_with_evidence(RECORD, [OutsideEstimate(100, 900, 890, 910, source="consultant")], "gumbel")
    design = found.design_floods([100], repetitions=499)
    assert design.conflicts == (
        "HQ100 of 890 to 910 m³/s (consultant) conflicts with the floods of the gauge",
    )
    assert design.lower_m3s[0] < fit(FLOODS, "gumbel").distribution.flood(100)
    assert design.upper_m3s[0] >= 910 - 1e-9
    assert design.log_variance[0] > 0.2


def test_a_rarer_flood_below_a_commoner_one_is_a_conflict():
    common, rare = OutsideEstimate(50, 280, 270, 290), OutsideEstimate(100, 250, 240, 260)
    (conflict,) = fit_with_evidence(RECORD, [common, rare]).design_floods([100], repetitions=199).conflicts
    assert conflict == f"{common} conflicts with {rare}"


def test_a_perfect_neighbour_counts_as_gauged_years_beside_the_history():
    whole = AnnualMaxima("A", np.arange(1961, 2021), np.concatenate([FLOODS[:20] * 0.9, FLOODS]))
    neighbour = AnnualMaxima("B", whole.years, 3 * whole.discharge_m3s)
    joint = fit_with_evidence(RECORD, [], history=HISTORY, neighbour=neighbour)
    assert joint.distribution.flood(100) == pytest.approx(
        fit_with_history(whole, HISTORY).distribution.flood(100), rel=1e-3
    )


def test_a_rating_errs_alike_for_all_floods_and_does_not_average_out():
    flood, lower, upper = limits(fitted())
    found = limits(fitted(corrections=Corrections(RatingError(0, 0.3))))
    down, up = np.hypot(np.log([lower / flood, upper / flood]), np.log([0.7, 1.3]))
    assert found == pytest.approx(flood * np.exp([0, -down, up]))


def test_a_rating_that_no_flood_reached_changes_nothing():
    assert limits(fitted(corrections=Corrections(RatingError(1e4, 0.3)))) == pytest.approx(limits(fitted()))


@pytest.mark.parametrize("series", ["annual", "partial"])
def test_a_poor_rating_keeps_its_error_beside_a_vague_estimate(days, series):
    poor = fitted(days, {"series": series}, evidence=[VAGUE], corrections=Corrections(RatingError(0, 0.3)))
    flood, lower, upper = limits(poor, 2)
    assert 0.58 < (upper - lower) / flood < 0.7


def test_a_poor_rating_gives_an_estimate_more_weight():
    estimate = [OutsideEstimate(10, 230, 210, 250)]
    sound, poor = (
        fitted(evidence=estimate, corrections=Corrections(own)) for own in (None, RatingError(0, 0.4))
    )
    assert sound.distribution.flood(10) < poor.distribution.flood(10) < 230
    # The whole curve rises, and no longer only its tail.
    assert poor.distribution.flood(2) > 1.1 * sound.distribution.flood(2)


def test_single_years_are_corrected_dropped_or_widened():
    years = [
        YearCorrection(1981, 55.0),
        YearCorrection(1982, drop=True),
        YearCorrection(1983, None, 200, 400),
    ]
    by_hand = fit([55, 300, *FLOODS[3:]])
    (flood, lower, upper), plain = limits(fitted(corrections=Corrections(years=years))), limits(by_hand)
    assert flood == pytest.approx(plain[0])
    assert lower < plain[1]
    assert upper > plain[2]


def test_a_dropped_year_does_not_pass_for_one_without_a_flood():
    history = History(HISTORY.floods, [PerceptionThreshold(1850, 2020, 300)])
    dropped = Corrections(years=[YearCorrection(2002, drop=True)])
    assert fitted(history=history, corrections=dropped).record_years == 171 - 1
    retold = History([*history.floods, HistoricalFlood(2002, lower_m3s=350)], history.thresholds)
    assert fitted(history=retold, corrections=dropped).record_years == 171


def test_gradex_turns_all_further_rain_into_floods():
    """10 mm in 10 h on 36 km² are 10 m³/s. The Gumbel variates are those of 1,000 and of 10 years."""
    found = gradex_estimate((100, 100, 100), 10, duration_h=10, area_km2=36, peak_factor=2, confidence=0.8)
    rise = 2 * 10 * (6.9073 - 2.2504)
    expected = [100 + share * rise for share in (0.5, 1, 1.25)]
    assert [found.lower_m3s, found.discharge_m3s, found.upper_m3s] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("choices", "known", "message"),
    [
        ({"estimator": "lmom"}, {"evidence": [VAGUE]}, "need the estimator 'ml'"),
        ({"distribution": "kappa"}, {"evidence": [VAGUE]}, "do not suit the kappa"),
        ({"historical_method": "weighting"}, {"evidence": [VAGUE], "history": HISTORY}, "not by weighting"),
        ({"kinks_m3s": [150]}, {"history": HISTORY}, "Kinks cannot be combined"),
        (
            {"series": "partial"},
            {"corrections": Corrections(years=[YearCorrection(1990, 5)])},
            "Single years",
        ),
    ],
)
def test_what_cannot_be_combined_is_named(choices, known, message):
    with pytest.raises(InputError, match=message):
        fitted(choices=choices, **known)


@pytest.mark.parametrize("best", [20, 20_000])
def test_a_wild_estimate_costs_no_fit_but_is_named(best):
    found = fit_with_evidence(RECORD, [OutsideEstimate(100, best, 0.99 * best, 1.01 * best)])
    design = found.design_floods([100], repetitions=199)
    assert "sources_disagree" in fit_warnings(found, design)
    assert design.lower_m3s[0] < fit(FLOODS).distribution.flood(100) < design.upper_m3s[0]


def test_an_estimate_that_half_the_years_exceeded_moves_nothing():
    found = fit_with_evidence(RECORD, [OutsideEstimate(100, 105, 100, 110)])
    design = found.design_floods([100], repetitions=199)
    assert design.discharge_m3s[0] == pytest.approx(
        fit(FLOODS, "gev", "ml").distribution.flood(100), rel=1e-3
    )
    assert "left out of the fit" in design.conflicts[0]
    assert design.lower_m3s[0] == pytest.approx(100)
