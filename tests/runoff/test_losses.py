from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from regional import InputError, InputWarning
from regional.runoff import (
    CoaxialDiagram,
    ConstantShare,
    CurveNumber,
    ExponentialShare,
    LutzLosses,
    PhiIndex,
    Storm,
)
from regional.runoff._ungauged import _week_number

STORM = Storm.design(100, 6, pattern="dvwk")
LUTZ = LutzLosses(final_coefficient=0.7, initial_loss_mm=4, base_flow_ls_km2=20, sealed_share=0.1)
COAXIAL = CoaxialDiagram(90, 25, -0.02, 0.01, -0.004, month=6, base_flow_ls_km2=15)


@pytest.mark.parametrize(("modified", "runoff"), [(False, 41.14), (True, 50.83)])
def test_the_worked_scs_values(modified, runoff):
    assert CurveNumber(75, modified=modified).effective_mm(STORM).sum() == pytest.approx(runoff, abs=0.005)


@pytest.mark.parametrize(
    "losses", [CurveNumber(75), CurveNumber(50, modified=True), replace(LUTZ, sealed_share=0)]
)
def test_nothing_runs_off_before_the_initial_loss_is_filled(losses):
    assert not losses.effective_mm(Storm([1, 1, 1.9], 1)).any()


def test_moisture_classes_shift_the_curve_number():
    for moisture, cn in ((1, 4.2 * 78 / (10 - 0.058 * 78)), (3, 23 * 78 / (10 + 0.13 * 78))):
        assert CurveNumber(78, moisture_class=moisture).storage_mm == pytest.approx(25400 / cn - 254)
    assert [CurveNumber.moisture_class_after(mm, 7) for mm in (29, 30, 50, 51)] == [1, 2, 2, 3]
    assert [CurveNumber.moisture_class_after(mm, 1) for mm in (14, 15, 30, 31)] == [1, 2, 2, 3]


@pytest.mark.parametrize("step", [0.1, 2])
def test_the_exponential_share_is_the_integral_of_its_curve(step):
    expected, _ = quad(lambda t: 10 * (1 - 0.3 - 0.6 * np.exp(-0.5 * t)), 0, 6)
    storm = Storm.design(60, 6, step_h=step)
    assert ExponentialShare(0.9, 0.3, 0.5).effective_mm(storm).sum() == pytest.approx(expected)


@pytest.mark.parametrize("step", [0.1, 2])
def test_the_phi_index_begins_when_the_initial_loss_is_filled(step):
    storm = Storm.design(60, 6, step_h=step)
    assert PhiIndex(4, initial_loss_mm=15).effective_mm(storm).sum() == pytest.approx((10 - 4) * 4.5)


def test_lutz_losses_are_the_integral_of_a_rising_coefficient():
    rise = 0.02 * np.exp(-4.62 / 8) * np.exp(-2 / 20)
    unsealed, _ = quad(lambda mm: 0.7 * (1 - np.exp(-rise * mm)), 0, 96)
    assert LUTZ.effective_mm(STORM).sum() == pytest.approx(0.9 * unsealed + 0.1 * 99)


def test_week_numbers_agree_with_the_calendar():
    for month in range(1, 13):
        week = (np.datetime64(f"2021-{month:02}-16") - np.datetime64("2021-08-01")).astype(int) / 7
        assert _week_number(month) == pytest.approx(1 + min(abs(week), 52 - abs(week)), abs=0.6)


@pytest.mark.parametrize(
    "losses",
    [
        ConstantShare(1, initial_loss_mm=5),
        ExponentialShare(0.9, 0, 1),
        PhiIndex(0),
        CurveNumber(50),
        LUTZ,
        COAXIAL,
    ],
)
def test_every_model_can_match_an_observed_runoff(losses):
    assert losses.matching(STORM, 37).effective_mm(STORM).sum() == pytest.approx(37)
    with pytest.raises(InputError, match="into 120 mm of runoff"):
        losses.matching(STORM, 120)


def coaxial_events(count, rng):
    rain, hours, base = rng.uniform(20, 140, count), rng.uniform(2, 48, count), rng.uniform(2, 50, count)
    month = rng.integers(1, 13, count)
    storage = np.exp(-0.02 * base + 0.01 * hours) * (90 + 25 * np.sin(np.pi / 6 * (month - 4)))
    retention = rain * storage / (rain + np.exp(-0.004 * rain) * storage)
    runoff = np.abs(rain - retention * rng.normal(1, 0.02, count))
    return {
        "rain_mm": rain,
        "runoff_mm": runoff,
        "durations_h": hours,
        "months": month,
        "base_flows_ls_km2": base,
    }


def test_the_coaxial_fit_recovers_its_parameters_from_noisy_events():
    fitted = CoaxialDiagram.fit(**coaxial_events(60, np.random.default_rng(0)))
    found = (fitted.a, fitted.b, fitted.c, fitted.d, fitted.e)
    assert found == pytest.approx((90, 25, -0.02, 0.01, -0.004), rel=0.1)
    assert "behind the coaxial diagram" in next(fitted._warnings(Storm.design(200, 6)))


def test_the_coaxial_fit_warns_of_few_or_uniform_events():
    with pytest.warns(InputWarning, match="rests on 10 events"):
        CoaxialDiagram.fit(**coaxial_events(10, np.random.default_rng(0)))
    with pytest.warns(InputWarning, match="do not fix all five"):
        CoaxialDiagram.fit(**coaxial_events(30, np.random.default_rng(0)) | {"months": np.full(30, 7)})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: CurveNumber(0), "curve number is 0"),
        (lambda: CurveNumber(float("nan")), "curve number is nan"),
        (lambda: ConstantShare(35), "from 0 to 1"),
        (lambda: replace(LUTZ, month=13), "month is 13"),
        (lambda: replace(LUTZ, base_flow_ls_km2=0), "base flow"),
        (lambda: Storm([1, -1], 1), "value 2 of the rain"),
    ],
)
def test_impossible_parameters_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
