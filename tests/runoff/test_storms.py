import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional import InputError, InputWarning
from regional.runoff import RainStatistics, Storm, areal_reduction, rational_peak_m3s


def true_depth(hours, years):
    return (20 + 6 * np.log(years)) * hours**0.3


HOURS, YEARS = np.array([0.25, 1, 12, 72]), np.array([1, 10, 100])
STATISTICS = RainStatistics(HOURS, YEARS, true_depth(HOURS[:, None], YEARS))


@given(
    st.floats(0, 500),
    st.floats(0.05, 200),
    st.sampled_from(["block", "dvwk", "front", "middle", "end", (0, 3, 1)]),
)
def test_a_design_storm_keeps_its_depth_and_duration(depth, hours, pattern):
    storm = Storm.design(depth, hours, pattern=pattern)
    assert storm.depth_mm == pytest.approx(depth)
    assert len(storm.rain_mm) * storm.step_h == pytest.approx(hours)
    assert storm.step_h <= 0.25 + 1e-6
    assert len(storm.rain_mm) % 10 == 0


def test_the_dvwk_pattern_has_half_the_rain_between_30_and_50_percent_of_the_time():
    storm = Storm.design(100, 10, step_h=1, pattern="dvwk")
    assert storm.rain_mm == pytest.approx([20 / 3] * 3 + [25] * 2 + [6] * 5)


def test_front_mirrors_end_and_middle_mirrors_itself():
    front, middle, end = (Storm.design(60, 5, pattern=name).rain_mm for name in ("front", "middle", "end"))
    assert front == pytest.approx(end[::-1])
    assert middle == pytest.approx(middle[::-1])
    assert end[-1] == pytest.approx(end.max())


def test_a_step_that_does_not_divide_the_duration_warns():
    with pytest.warns(InputWarning, match="spread over 2 h"):
        assert Storm.design(30, 1.5, step_h=1).rain_mm == pytest.approx([20, 10])


@given(st.floats(0.25, 72), st.floats(1, 100))
def test_interpolation_is_exact_for_a_power_law_with_a_gumbel_tail(hours, years):
    assert STATISTICS.depth_mm(hours, years) == pytest.approx(true_depth(hours, years))


def test_return_periods_are_extrapolated_with_a_warning_and_durations_not_at_all():
    with pytest.warns(InputWarning, match="300-year rain is extrapolated"):
        assert STATISTICS.depth_mm(2, 300) == pytest.approx(true_depth(2, 300))
    with pytest.raises(InputError, match="15 min to 72 h, and not 96 h"):
        STATISTICS.depth_mm(96, 100)


def test_intensities_in_place_of_depths_are_refused():
    with pytest.raises(InputError, match="less than that of a shorter duration"):
        RainStatistics([1, 2], [100], [[50], [30]])


@pytest.mark.parametrize(
    ("method", "share"),
    # 60 mm in 60 minutes on 100 km²: exp(-0.01919 × 10), exp(-0.0705 × 7.413), exp(-0.0473 × 15.14).
    [("none", 1), ("gentle", 0.8254), ("modified", 0.5930), ("strong", 0.4887)],
)
def test_areal_reductions(method, share):
    assert areal_reduction(method, 100, 1, 60) == pytest.approx(share, abs=2e-4)


def test_storms_cover_the_table_and_keep_to_a_given_step():
    storms = STATISTICS.storms(100, area_km2=100, step_h=1)
    assert [storm.duration_h for storm in storms] == [1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 72]
    assert storms[0].depth_mm == pytest.approx(0.8254 * true_depth(1, 100), rel=1e-3)
    assert storms[0].label == "the 100-year rain of 1 h"


def test_the_rational_formula_warns_on_a_large_catchment():
    with pytest.warns(InputWarning, match="up to about 10 km²"):
        assert rational_peak_m3s(0.3, 18, 20) == pytest.approx(0.3 * 0.018 / 3600 * 20e6)
