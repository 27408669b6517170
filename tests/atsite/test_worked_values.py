"""The examples of HQ-EX, the Guideline and Schumann."""

import numpy as np
import pytest

from regional._errors import InputError
from regional.atsite import (
    Moments,
    annual_return_period,
    family,
    gradex,
    kleeberg_schumann,
    partial_return_period,
    return_period_for_risk,
    return_period_of_multiple,
    risk,
)
from regional.atsite._checks import critical_deviation
from regional.atsite._intervals import normal_limits, symmetric_error
from regional.atsite._return_periods import corrected_return_period, plotting_positions

SAMPLE = Moments(49.218, 32.156, 3.970, 28.7)


def test_gumbel_with_the_correction_for_small_return_periods():
    floods = family("gumbel")(34.7463, 25.0717).flood(corrected_return_period([2, 5, 50, 100, 500]))
    np.testing.assert_allclose(floods, [52.1247, 75.0976, 132.574, 150.080, 190.532], rtol=5e-6)


def test_weibull():
    floods = family("weibull")(15.6492, 35.8309, 1.21938).flood([50, 100, 500])
    np.testing.assert_allclose(floods, [125.317, 141.015, 175.947], rtol=1e-5)


def test_kleeberg_schumann():
    np.testing.assert_allclose(kleeberg_schumann(SAMPLE, [250, 500]), [237.87, 275.64], atol=0.01)
    with pytest.raises(InputError, match="from 100 years"):
        kleeberg_schumann(SAMPLE, 50)


def test_symmetric_limits():
    lower, upper, _ = normal_limits(155.136, symmetric_error(155.136, SAMPLE, 94), 0.9)
    assert (lower, upper) == pytest.approx((103.6, 206.7), abs=0.05)


def test_critical_values_of_the_outlier_test():
    found = [critical_deviation(0.05, n) for n in (10, 20, 50, 100)]
    np.testing.assert_allclose(found, [2.294, 2.623, 2.987, 3.226], atol=5e-4)


def test_return_period_of_a_multiple_of_hq100():
    moments = Moments(100, 50, 1.2)
    gumbel, pearson = family("gumbel").from_moments(moments), family("pe3").from_moments(moments)
    assert return_period_of_multiple(gumbel, 1.3) == pytest.approx(718.6, abs=0.05)
    assert return_period_of_multiple(pearson, 1.3) == pytest.approx(843.1, abs=0.05)
    assert return_period_of_multiple(pearson, 1.3, approximate=True) == pytest.approx(788.0, abs=0.05)
    assert return_period_of_multiple(pearson, 1.0, approximate=True) == pytest.approx(100)


def test_risk():
    assert risk(500, 30) == pytest.approx(0.0583, abs=5e-5)
    assert return_period_for_risk(risk(500, 30), 30) == pytest.approx(500)


def test_partial_and_annual_return_periods():
    partial = [0.5, 1, 2, 5, 10, 100]
    np.testing.assert_allclose(
        annual_return_period(partial), [1.16, 1.58, 2.54, 5.52, 10.5, 100.5], atol=0.01
    )
    np.testing.assert_allclose(partial_return_period(annual_return_period(partial)), partial)


def test_the_correction_never_makes_a_rarer_flood_smaller():
    assert (np.diff(corrected_return_period(np.linspace(0.5, 12, 200))) >= 0).all()


@pytest.mark.parametrize(
    ("formula", "factor", "constant"),
    [("weibull", 1, 1), ("chegodayev", 1.43, 0.57), ("median", 1.47, 0.5), ("hosking", 1.54, 0),
     ("blom", 1.6, 0.4), ("cunnane", 1.67, 0.3), ("gringorten", 1.79, 0.2), ("hazen", 2, 0)],
)  # fmt: skip
def test_return_period_of_the_largest_flood(formula, factor, constant):
    # For Gringorten the Guideline prints 1.76, but 1 / 0.56 is 1.79.
    assert 1 / plotting_positions(50, formula)[0] == pytest.approx(factor * 50 + constant, rel=4e-3)


def test_gradex_turns_all_further_rain_into_flow():
    floods = family("gumbel")(50, 10)
    rain = family("gumbel")(60, 18).quantile((np.arange(5000) + 0.5) / 5000)
    curve = gradex(floods, rain, duration_h=24, area_km2=86.4, peak_factor=1.5)
    more_rain_mm = np.diff(family("gumbel")(60, 18).flood([10, 1000]))[0]
    # One millimetre a day on 86.4 km² is 1 m³/s.
    assert curve.flood(1000) == pytest.approx(floods.flood(10) + 1.5 * more_rain_mm, rel=1e-3)
    assert curve.flood(5) == floods.flood(5)
