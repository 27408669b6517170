import numpy as np
import pytest
from scipy.integrate import solve_ivp

from regional import InputError, InputWarning
from regional.runoff import (
    AdaptiveBasin,
    CatchmentModel,
    ConstantReleaseBasin,
    ConstantShare,
    CurveNumber,
    Hydrograph,
    LinearCascade,
    RainStatistics,
    ScheduledBasin,
    UncontrolledBasin,
    calibrate,
    critical_storm,
    required_volumes_m3,
)

TIME = np.arange(101) * 0.1
TRIANGLE = Hydrograph(np.interp(TIME, [0, 3, 10], [0, 20, 0]), 0.1)
TRIANGLE_M3 = 20 * 10 * 3600 / 2


@pytest.mark.parametrize("release", [3, 8.7, 15])
def test_a_constant_release_needs_the_tip_of_a_triangle(release):
    tip = TRIANGLE_M3 * (1 - release / 20) ** 2
    operation = ConstantReleaseBasin(release).operate(TRIANGLE)
    # The steps round the tip's corners, to the safe side.
    assert tip <= operation.peak_storage_m3 <= 1.002 * tip
    assert required_volumes_m3([TRIANGLE], [release]).item() == operation.peak_storage_m3
    assert operation.outflow.peak_m3s == release
    assert operation.storage_m3[-1] == 0


def test_a_linear_basin_meets_the_closed_form():
    inflow = Hydrograph(np.minimum(TIME, 5), 0.1)
    outflow = UncontrolledBasin([0, 72_000], [0, 10]).route(inflow).discharge_m3s
    assert outflow[:51] == pytest.approx(TIME[:51] - 2 * (1 - np.exp(-TIME[:51] / 2)), abs=1e-3)


def test_an_uncontrolled_basin_of_the_required_volume_is_just_full():
    volume = required_volumes_m3([TRIANGLE], [8], control="uncontrolled").item()

    def change(hours, content):
        return 3600 * (np.interp(hours, TIME, TRIANGLE.discharge_m3s) - 8 * np.sqrt(np.abs(content) / volume))

    assert solve_ivp(change, (0, 10), [0], max_step=0.02).y.max() == pytest.approx(volume, rel=1e-3)
    assert not UncontrolledBasin.with_orifice(volume, 8).operate(TRIANGLE).overtops
    with pytest.warns(InputWarning, match="overtops"):
        UncontrolledBasin.with_orifice(0.99 * volume, 8).operate(TRIANGLE)


def test_a_basin_that_overtops_says_when_and_by_how_much():
    with pytest.warns(InputWarning, match=r"overtops: its 50,000 m³ are full at 3\.7 h, 40,000 m³ spill"):
        operation = ConstantReleaseBasin(10, volume_m3=50_000).operate(TRIANGLE)
    assert operation.overtops
    assert operation.storage_m3.max() == pytest.approx(50_000)


def test_an_adaptive_basin_releases_by_its_content():
    rule = [0, 30_000, 60_000, 300_000], [4, 4, 9, 12]
    operation = AdaptiveBasin(*rule).operate(TRIANGLE)
    filled = operation.storage_m3 > 2000
    assert operation.outflow.discharge_m3s[filled] == pytest.approx(
        np.interp(operation.storage_m3[filled], *rule)
    )
    assert operation.storage_m3.max() > 60_000


def test_a_scheduled_basin_waits_for_its_hour():
    operation = ScheduledBasin([0, 20, 20.1], [0, 0, 5]).operate(TRIANGLE)
    assert operation.peak_storage_m3 == pytest.approx(TRIANGLE_M3)
    assert operation.outflow.time_h[-1] == pytest.approx(40, abs=0.2)


def test_a_release_below_the_base_flow_is_refused():
    with pytest.raises(InputError, match="never be empty"):
        ConstantReleaseBasin(2).operate(Hydrograph([1, 9, 3], 1))


def test_a_step_too_long_for_the_spillway_warns():
    with pytest.warns(InputWarning, match="overshoots"):
        UncontrolledBasin([0, 60_000, 61_000, 1e6], [0, 1, 50, 60]).operate(
            Hydrograph([0] + [10] * 8 + [0], 1)
        )


HOURS = np.array([0.25, 72])
STATISTICS = RainStatistics(HOURS, [100], 50 * HOURS[:, None] ** 0.25)


def test_the_critical_duration_of_a_linear_reservoir():
    # The peak goes with D^-0.75 (1 - exp(-D/k)), which is highest at D = 0.55 k.
    model = CatchmentModel(5, ConstantShare(0.5), LinearCascade(1, 11))
    storms = STATISTICS.storms(100, area_km2=5, reduction="none", pattern="block")
    assert critical_storm(model, storms).duration_h == 6
    with pytest.warns(InputWarning, match="longest storm that was tried, 1 h"):
        critical_storm(model, storms[:5])


def test_the_envelope_over_the_durations_of_block_rain():
    # Without delay the volume is 1000 A (25 D^0.25) - 3600 Q D, which for Q = 3 is largest at D = 4.12 h.
    model = CatchmentModel(5, ConstantShare(0.5), LinearCascade(1, 1e-3))
    storms = STATISTICS.storms(100, area_km2=5, reduction="none", pattern="block")
    volumes = required_volumes_m3([model.flood(storm).hydrograph for storm in storms], [3])[:, 0]
    assert storms[volumes.argmax()].duration_h == 4
    assert volumes.max() == pytest.approx(125_000 * 4**0.25 - 10_800 * 4, rel=1e-3)


def test_calibration_finds_the_curve_number_behind_a_peak():
    storms = STATISTICS.storms(100, area_km2=5)
    truth, start = (CatchmentModel(5, CurveNumber(cn), LinearCascade(3, 0.7)) for cn in (81, 60))
    peak = truth.flood(critical_storm(truth, storms)).hydrograph.peak_m3s
    assert calibrate(start, storms, peak).losses.cn == pytest.approx(81)
    with pytest.raises(InputError, match="no cn gives a peak of 500"):
        calibrate(start, storms, 500)
