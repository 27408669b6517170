import numpy as np
import pandas as pd
import pytest

from regional.methods._regional_trend import field_test, flood_index
from tests.methods.synthetic_fields import YEARS, region, true_change

RECENT, REFERENCE = (1991, 2020), (1961, 2020)


def outcomes(count, **options):
    rng = np.random.default_rng(1)
    return [field_test(region(rng, 30, **options), seed, 199) for seed in range(count)]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"range_km": 1000}, {"range_km": 5}, {"persistence": 0.5}], ids=str)
def test_the_field_test_keeps_its_level_without_a_trend(options):
    p_values = np.array([own.p_value for own in outcomes(500, **options)])
    assert 0.015 < np.mean(p_values <= 0.05) < 0.065
    # The allowance for persistence makes it cautious, but not by more than half.
    assert 0.1 < np.mean(p_values <= 0.2) < 0.24


@pytest.mark.parametrize("trend", [0.1, -0.1])
def test_it_finds_a_common_trend_and_its_direction(trend):
    found = outcomes(30, trend=trend)
    assert np.mean([max(own.p_value, own.p_common) <= 0.05 for own in found]) > 0.85
    assert {own.is_rising for own in found} == {trend > 0}


def test_it_finds_trends_that_cancel():
    found = outcomes(30, trend=0.1, opposed=True)
    assert np.mean([own.p_value <= 0.05 for own in found]) > 0.8
    assert np.mean([own.p_common <= 0.05 for own in found]) < 0.3


def test_copies_of_the_gauges_add_no_evidence():
    maxima = region(np.random.default_rng(0), 5, trend=0.03)
    once, often = (field_test(pd.concat([maxima] * copies, ignore_index=True), 0) for copies in (1, 20))
    assert often.p_value == once.p_value


def test_the_index_is_exact_whichever_gauges_ran_when():
    rng = np.random.default_rng(0)
    gaps, levels = (
        region(rng).isna(),
        pd.Series(np.linspace(1, 2, len(YEARS)) + rng.random(len(YEARS)), YEARS),
    )
    maxima = pd.DataFrame(np.outer(rng.lognormal(3, 2, len(gaps)), levels), columns=YEARS).mask(gaps)
    expected = levels.loc[1991:].mean() / levels.loc[1961:].mean() - 1
    assert flood_index(maxima).change(RECENT, REFERENCE, 0.8).share == pytest.approx(expected, abs=1e-6)


def test_its_interval_holds_the_true_change():
    rng, truth = np.random.default_rng(2), true_change(0.04, RECENT, REFERENCE)
    found = [flood_index(region(rng, 30, trend=0.04)).change(RECENT, REFERENCE, 0.8) for _ in range(150)]
    assert np.mean([own.share for own in found]) == pytest.approx(truth, abs=0.01)
    assert 0.76 < np.mean([own.lower < truth < own.upper for own in found]) < 0.92


def test_years_that_no_record_ties_to_the_others_are_left_out_and_a_weak_tie_widens_the_interval():
    maxima = region(np.random.default_rng(0), 20, range_km=1, staggered=False)
    split = maxima.copy()
    split.loc[:9, 1981:] = split.loc[10:, :1980] = np.nan
    assert flood_index(split).years[[0, -1]].tolist() == [1981, 2020]
    split.loc[0, 1981] = maxima.loc[0, 1981]
    whole, tied = (flood_index(own).change(RECENT, (1951, 1980), 0.8) for own in (maxima, split))
    assert tied.upper - tied.lower > 5 * (whole.upper - whole.lower)
