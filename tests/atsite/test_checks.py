from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from regional._errors import InputError
from regional.atsite import (
    AnnualMaxima,
    autocorrelation,
    check_record,
    detrend,
    double_mass,
    extend_record,
    family,
    find_outliers,
    treat_outliers,
)
from regional.atsite._checks import linear_trend, record_class, wald_wolfowitz

GUMBEL = family("gumbel")(100, 20)
VALUES = GUMBEL.sample(60, np.random.default_rng(2)).round()


def record(values, first_year=1950):
    return AnnualMaxima("A", first_year + np.arange(len(values)), np.array(values, float))


def checks(values):
    return {check.name: check for check in check_record(record(values))}


def test_a_record_refuses_duplicate_years_and_negative_values():
    with pytest.raises(InputError, match="More than one value for 2001"):
        AnnualMaxima("A", [2001, 2002, 2001], [1, 2, 3])
    with pytest.raises(InputError, match="1951 is negative"):
        record([1, -900])


def test_tests_agree_with_scipy_on_a_record_with_ties():
    found, years = checks(VALUES), np.arange(60)
    assert found["linear trend"].p_value == pytest.approx(stats.linregress(years, VALUES).pvalue)
    assert found["Spearman"].p_value == pytest.approx(stats.spearmanr(years, VALUES).pvalue)
    assert found["Wilcoxon"].p_value == pytest.approx(stats.mannwhitneyu(VALUES[:30], VALUES[30:]).pvalue)
    # SciPy leaves out the correction for continuity, which takes 1 from S.
    total = abs(np.triu(np.sign(VALUES - VALUES[:, None])).sum())
    score = stats.norm.isf(stats.kendalltau(years, VALUES).pvalue / 2) * (total - 1) / total
    assert abs(found["Mann-Kendall"].statistic) == pytest.approx(score)


def test_wald_wolfowitz_is_a_standard_score_over_all_orders():
    scores = [wald_wolfowitz(record(order)).statistic for order in permutations([1, 2, 4, 8, 9, 20])]
    assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=1e-9)


def test_few_false_alarms_on_independent_records():
    samples = GUMBEL.sample((600, 40), np.random.default_rng(0))
    rates = np.mean([[check.p_value < 0.05 for check in check_record(record(x))] for x in samples], axis=0)
    assert ((rates > 0.015) & (rates < 0.075)).all()


def test_each_fault_is_found():
    jumped = checks(VALUES + 200 * (np.arange(60) >= 30))
    assert (jumped["Pettitt"].year, jumped["Pettitt"].p_value < 0.001) == (1980, True)
    assert checks(VALUES + np.arange(60))["Mann-Kendall"].p_value < 0.001
    smooth = checks(np.convolve(VALUES, np.ones(4), "valid"))
    assert max(smooth["Wald-Wolfowitz"].p_value, smooth["autocorrelation"].p_value) < 0.001


def test_autocorrelation_pairs_years_and_not_rows():
    alternate_years = AnnualMaxima("A", np.arange(0, 40, 2), np.tile([1.0, 3.0], 10))
    np.testing.assert_allclose(autocorrelation(alternate_years, lags=2), [0, -19 / 20])


def test_record_classes():
    assert [record_class(n) for n in (9, 10, 20, 30, 31)] == [
        "unusable",
        "weak",
        "limited",
        "limited",
        "suitable",
    ]


def test_outliers_are_found_repeatedly_on_both_sides_and_treated():
    spoiled = record([*VALUES, 5000, 600, 9, 0])
    found = find_outliers(spoiled)
    assert spoiled.discharge_m3s[found.high].tolist() == [5000, 600]
    assert spoiled.discharge_m3s[found.low].tolist() == [9, 0]
    assert treat_outliers(spoiled, "keep") is spoiled
    assert np.array_equal(treat_outliers(spoiled, "remove").discharge_m3s, VALUES)
    assert (
        treat_outliers(spoiled, "winsorise").discharge_m3s[-4:].tolist()
        == [VALUES.max()] * 2 + [VALUES.min()] * 2
    )


def test_a_short_record_has_the_rule_of_three_medians():
    assert find_outliers(record([10, 11, 12, 35, 37])).high.tolist() == [False] * 4 + [True]


@pytest.mark.parametrize(("level", "expected"), [("start", 100), ("end", 138)])
def test_detrending_moves_to_a_level(level, expected):
    rising = record(100 + 2 * np.arange(20))
    assert linear_trend(rising).slope_m3s_per_year == pytest.approx(2)
    np.testing.assert_allclose(detrend(rising, level).discharge_m3s, expected)


def test_detrending_keeps_other_years_and_refuses_negative_floods():
    partly = detrend(record([*range(10, 30), 7, 9]), "start", period=(1950, 1969))
    np.testing.assert_allclose(partly.discharge_m3s, [10] * 20 + [7, 9])
    with pytest.raises(InputError, match="negative"):
        detrend(record([*range(10, 200, 10), 1]), "start")


def test_a_double_mass_curve_finds_and_undoes_a_changed_rating():
    curve = double_mass(record(VALUES * np.where(np.arange(60) < 25, 2, 3)), record(VALUES))
    assert (curve.break_year, curve.slope_before, curve.slope_after) == pytest.approx((1975, 2, 3))
    np.testing.assert_allclose(curve.adjusted().discharge_m3s, 3 * VALUES)
    np.testing.assert_allclose(curve.adjusted(to_earlier=True).discharge_m3s, 2 * VALUES)


def test_an_extension_recovers_a_power_law_and_keeps_the_observed_years():
    extension = extend_record(record(3 * VALUES[45:] ** 0.8, 1995), record(VALUES))
    np.testing.assert_allclose(extension.extended.discharge_m3s, 3 * VALUES**0.8)
    assert extension.equivalent_years == pytest.approx(60)


def test_an_extension_lowers_the_error_but_is_not_taken_for_measured_years():
    rng, errors, widths = np.random.default_rng(0), [], []
    for _ in range(100):
        scores = rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 80).T
        own, other = GUMBEL.quantile(stats.norm.cdf(scores))
        extension = (
            extend_record(record(own[:15]), record(other))
            if np.corrcoef(own[:15], other[:15])[0, 1] > 0.8
            else None
        )
        if extension:
            fitted = extension.fit("gumbel")
            short, whole = (GUMBEL.estimate(x, "lmom").flood(100) for x in (own[:15], own))
            errors.append(np.array([short, fitted.distribution.flood(100), whole]) - GUMBEL.flood(100))
            widths.append(
                fitted.design_floods(100, repetitions=200).log_variance[0] ** 0.5 * GUMBEL.flood(100)
            )
    short, extended, whole = np.sqrt(np.mean(np.square(errors), axis=0))
    assert whole < extended < 0.8 * short
    assert np.mean(widths) == pytest.approx(extended, rel=0.25)


def test_an_extension_needs_shared_years_and_correlation():
    with pytest.raises(InputError, match="share 5 years"):
        extend_record(record(VALUES[:20], 2005), record(VALUES))
    with pytest.raises(InputError, match="correlation"):
        extend_record(record(VALUES[30:]), record(VALUES))


def test_a_significance_in_per_cent_is_refused():
    with pytest.raises(InputError, match=r"Write 0\.05"):
        find_outliers(AnnualMaxima("A", np.arange(20), np.arange(1.0, 21)), significance=5)


def test_a_misspelt_kind_does_not_pass_for_peaks():
    with pytest.raises(InputError, match="Did you mean 'mean'"):
        AnnualMaxima("A", [2001], [1], kind="means")
