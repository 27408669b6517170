from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from regional import InputError, InputWarning
from regional.runoff import (
    CatchmentModel,
    ConstantShare,
    CurveNumber,
    DoubleCascade,
    Event,
    Hydrograph,
    LinearCascade,
    LutzUnitHydrograph,
    Storm,
    UnitHydrograph,
)

ALL_RUNS_OFF = ConstantShare(1)
LUTZ = LutzUnitHydrograph(
    main_stream_km=10, centroid_stream_km=5, channel_slope=0.01, p1=0.225, urban_share=0.1, forest_share=0.3
)


def test_a_linear_reservoir_fills_and_empties_exponentially():
    flow = (
        CatchmentModel(3.6, ALL_RUNS_OFF, LinearCascade(1, 2))
        .flood(Storm.design(30, 3, step_h=0.5))
        .hydrograph
    )
    time = flow.time_h
    exact = 10 * (1 - np.exp(-np.minimum(time, 3) / 2)) * np.exp(-np.maximum(time - 3, 0) / 2)
    assert flow.discharge_m3s == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (3.7, 0.6), (12, 2)])
def test_the_cascades_peak_and_time_to_peak(n, k):
    cascade, time = LinearCascade(n, k), (n - 1) * k
    assert (cascade.time_to_peak_h, cascade.peak_per_h) == pytest.approx(
        (time, stats.gamma.pdf(time, n, scale=k))
    )
    flow = CatchmentModel(3.6, ALL_RUNS_OFF, cascade).flood(Storm([1], 0.005)).hydrograph
    assert flow.peak_m3s == pytest.approx(cascade.peak_per_h, rel=1e-5)
    assert flow.time_to_peak_h == pytest.approx(time, abs=0.0051)
    again = LinearCascade.from_peak(time, cascade.peak_per_h)
    assert (again.n, again.k_h) == pytest.approx((n, k))


def test_the_lutz_unit_hydrograph_by_hand():
    # 0.225 × 50000^0.26 × exp(-0.16 + 0.12); then 10 mm/h, June and a coefficient of 0.3.
    assert LUTZ.rise_time_h == pytest.approx(0.225 * 16.662 * 0.96079, rel=1e-4)
    rise = LUTZ.rise_time_h * 0.84144 * 0.919 * 1.37828
    for step, factor, exponent in ((0.25, 0.612, -0.991), (0.5, 0.556, -0.933), (1, 0.464, -0.824)):
        cascade = LUTZ._for_event(Storm.design(40, 4, step_h=step), 0.3)
        assert (cascade.time_to_peak_h, cascade.peak_per_h) == pytest.approx(
            (rise, factor * rise**exponent), 1e-4
        )


def test_the_event_corrections_have_limits_and_can_be_left_out():
    storm = Storm.design(50, 2)
    assert LUTZ._for_event(storm, 0.4) == LUTZ._for_event(Storm.design(150, 2), 0.9)
    plain = replace(LUTZ, event_corrections=False, peak_correction=0.5)._for_event(storm, 0.4)
    assert (plain.time_to_peak_h, plain.peak_per_h) == pytest.approx((3.602, 0.306 * 3.602**-0.991), 1e-3)


def test_the_base_flow_rises_by_half():
    model = CatchmentModel(50, CurveNumber(75), LinearCascade(3, 1), base_flow_ls_km2=20)
    storm = Storm.design(80, 4)
    base = (
        model.flood(storm).hydrograph.discharge_m3s
        - replace(model, base_flow_ls_km2=0).flood(storm).hydrograph.discharge_m3s
    )
    assert base[[0, -1]] == pytest.approx([1, 1.5])
    assert np.diff(base[:40], 2) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "storm", "words"),
    [
        (CatchmentModel(9, CurveNumber(80), LUTZ), Storm.design(30, 1), "below about 50 mm"),
        (CatchmentModel(9, ALL_RUNS_OFF, replace(LUTZ, p1=2)), Storm.design(30, 1), "P1 is 2"),
        (CatchmentModel(900, ALL_RUNS_OFF, LUTZ), Storm.design(30, 1), "join sub-catchments"),
        (CatchmentModel(9, ConstantShare(0), LUTZ), Storm.design(30, 1), "no flood"),
        (CatchmentModel(9, ALL_RUNS_OFF, LinearCascade(4.3, 0.3)), Storm([30], 1), "misses the peak"),
    ],
)
def test_a_method_outside_its_range_warns(model, storm, words):
    with pytest.warns(InputWarning, match=words):
        model.flood(storm)


def noisy_event(travel_times, seed, hours=60, noise=0.03):
    """On 36 km² above a base flow of 2 m³/s, made with SciPy's distributions and not with the cascade."""
    rng = np.random.default_rng(seed)
    rain, time = rng.gamma(2, 3, 8), np.arange(0, hours, 0.5)
    since = time[:, None] - 0.5 * np.arange(8)
    shares = sum(share * (law.cdf(since) - law.cdf(since - 0.5)) for share, law in travel_times)
    direct = 0.4 * 36 / (3.6 * 0.5) * shares @ rain
    flow = Hydrograph(2 + direct * rng.normal(1, noise, len(time)), 0.5)
    return Event(Storm(rain, 0.5), flow, area_km2=36)


SINGLE = [(1, stats.gamma(3.2, scale=1.5))]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("options", [{}, {"method": "moments"}, {"weigh_peak": True}])
def test_cascade_fits_recover_known_parameters(options, seed):
    event = noisy_event(SINGLE, seed)
    assert event.runoff_coefficient == pytest.approx(0.4, rel=0.03)
    fitted = LinearCascade.fit(event, **options)
    assert (fitted.n, fitted.k_h) == pytest.approx((3.2, 1.5), rel=0.07)


def test_moments_are_exact_without_noise():
    fitted = LinearCascade.fit(noisy_event(SINGLE, 0, noise=0), method="moments")
    assert (fitted.n, fitted.k_h) == pytest.approx((3.2, 1.5), rel=1e-3)


def test_the_double_cascade_fit_recovers_known_parameters():
    both = [(0.6, stats.gamma(3, scale=0.7)), (0.4, stats.gamma(4, scale=3))]
    fitted = DoubleCascade.fit(*(noisy_event(both, seed, 100) for seed in range(3)))
    found = (fitted.fast_share, fitted.fast.n, fitted.fast.k_h, fitted.slow.n, fitted.slow.k_h)
    assert found == pytest.approx((0.6, 3, 0.7, 4, 3), rel=0.1)


def test_single_ordinates_recover_the_unit_hydrograph():
    fitted = UnitHydrograph.fit(*(noisy_event(SINGLE, seed, 40) for seed in range(4)))
    time = np.arange(40)
    assert fitted.share_by(time) == pytest.approx(SINGLE[0][1].cdf(time), abs=0.015)
    assert fitted.ordinates(1).max() == pytest.approx(np.diff(SINGLE[0][1].cdf(time)).max(), rel=0.1)


def test_an_event_with_more_runoff_than_rain_is_refused():
    event = noisy_event(SINGLE, 0)
    with pytest.raises(InputError, match="Check the area"):
        Event(event.storm, event.hydrograph, area_km2=3.6)
