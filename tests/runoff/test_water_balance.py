"""Water is conserved, ten times as closely as the 0.1 % that the manual promises."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from regional import runoff as r

pytestmark = pytest.mark.filterwarnings("ignore::regional.InputWarning")
CLOSELY = {"rel": 1e-4, "abs": 1e-3}

shares, hours, steps = st.floats(0, 1), st.floats(0.05, 10), st.sampled_from([1 / 12, 0.25, 1, 3])
losses_mm, counts = st.floats(0, 30), st.floats(0.3, 15)
storms = st.builds(r.Storm, st.lists(st.just(0.0) | st.floats(0.01, 80), min_size=1, max_size=30), steps)
waves = st.builds(
    lambda middle, base, step: r.Hydrograph(base + np.array([0, *middle, 0]), step),
    st.lists(st.just(0.0) | st.floats(0.01, 300), min_size=1, max_size=30),
    st.sampled_from([0, 0.7]),
    steps,
)
LOSSES = {
    "constant": st.builds(r.ConstantShare, shares, initial_loss_mm=losses_mm),
    "exponential": st.builds(r.ExponentialShare, shares, shares, hours, initial_loss_mm=losses_mm),
    "phi": st.builds(r.PhiIndex, losses_mm, initial_loss_mm=losses_mm),
    "scs": st.builds(
        r.CurveNumber, st.floats(1, 100), modified=st.booleans(), moisture_class=st.integers(1, 3)
    ),
    "lutz": st.builds(
        r.LutzLosses,
        final_coefficient=shares,
        initial_loss_mm=losses_mm,
        base_flow_ls_km2=st.floats(0.1, 100),
        month=st.integers(1, 12),
        sealed_share=shares,
    ),
    "coaxial": st.builds(
        r.CoaxialDiagram,
        st.floats(0, 300),
        st.floats(-50, 50),
        *[st.floats(-0.03, 0.03)] * 3,
        month=st.integers(1, 12),
        base_flow_ls_km2=st.floats(0, 100),
    ),
}
cascades = st.builds(r.LinearCascade, counts, hours)
responses = st.one_of(
    cascades,
    st.builds(r.DoubleCascade, cascades, cascades, shares),
    st.builds(r.UnitHydrograph, st.just([0.1, 0.5, 0, 0.4]), steps),
    st.builds(
        r.LutzUnitHydrograph,
        main_stream_km=st.floats(1, 50),
        centroid_stream_km=st.floats(0.1, 1),
        channel_slope=st.floats(0.001, 0.3),
        p1=st.floats(0.085, 0.417),
    ),
)
lengths = st.builds(r.KalininMiljukov, counts, hours)
diffusions = st.builds(r.TranslationDiffusion, st.floats(0.5, 50), st.floats(2, 15), st.floats(0.01, 50))
releases, volumes = st.floats(1, 200), st.floats(100, 1e7)
ROUTINGS = {
    "translation": st.builds(r.Translation, st.floats(0, 10)),
    "kalinin-miljukov": lengths,
    "varying k": st.builds(
        r.KalininMiljukov,
        st.floats(1, 5),
        st.floats(3, 10),
        k_above=st.tuples(st.tuples(releases, st.floats(3, 10))),
    ),
    "diffusion": diffusions,
    "threshold": st.builds(r.ThresholdCascade, st.tuples(releases), st.tuples(lengths, lengths | diffusions)),
}
BASINS = {
    "constant": st.builds(r.ConstantReleaseBasin, releases, volume_m3=volumes | st.just(np.inf)),
    "orifice": st.builds(r.UncontrolledBasin.with_orifice, volumes, releases, exponent=st.floats(0.2, 1)),
    "adaptive": st.builds(
        lambda volume, rule: r.AdaptiveBasin([0, volume / 3, volume], sorted(rule)),
        volumes,
        st.tuples(releases, releases, releases),
    ),
    "scheduled": st.builds(
        r.ScheduledBasin, st.just([0, 5, 40]), st.tuples(releases, shares, releases), volume_m3=volumes
    ),
}


def flood_m3(flow, base_m3s):
    """Each value stands for one step, so the first one counts in full, as it does after a steady past."""
    return (flow.discharge_m3s - base_m3s).sum() * flow.step_h * 3600


@pytest.mark.parametrize("kind", LOSSES)
@given(data=st.data(), storm=storms, response=responses, area=st.floats(0.1, 500))
def test_rain_is_lost_or_reaches_the_outlet(kind, data, storm, response, area):
    flood = r.CatchmentModel(area, data.draw(LOSSES[kind]), response).flood(storm)
    lost = storm.rain_mm - flood.effective_mm
    assert min(lost.min(), flood.effective_mm.min()) >= 0
    assert flood.hydrograph.volume_m3 == pytest.approx(1000 * area * (storm.depth_mm - lost.sum()), **CLOSELY)


@pytest.mark.parametrize("kind", ["constant", "scs", "lutz", "coaxial"])
@given(data=st.data(), storm=storms)
def test_the_steps_add_up_to_the_runoff_of_the_whole_event(kind, data, storm):
    losses, whole = data.draw(LOSSES[kind]), r.Storm([storm.depth_mm], storm.duration_h)
    assert losses.effective_mm(storm).sum() == pytest.approx(losses.effective_mm(whole).item(), abs=1e-6)


@pytest.mark.parametrize("kind", ROUTINGS)
@given(data=st.data(), wave=waves)
def test_a_reach_gives_back_its_water(kind, data, wave):
    outflow, base = data.draw(ROUTINGS[kind]).route(wave), wave.discharge_m3s[0]
    assert flood_m3(outflow, base) == pytest.approx(flood_m3(wave, base), **CLOSELY)
    assert outflow.volume_m3 - base * outflow.time_h[-1] * 3600 == pytest.approx(
        flood_m3(wave, base), **CLOSELY
    )
    assert outflow.peak_m3s <= wave.peak_m3s * (1 + 1e-9)


@given(waves, st.floats(0.55, 40), shares, st.integers(1, 6))
def test_muskingum_gives_back_its_water(wave, steps_in_k, share_of_stable_x, sections):
    x = share_of_stable_x * min(0.5 / steps_in_k, 1 - 0.5 / steps_in_k)
    outflow = r.Muskingum(steps_in_k * wave.step_h * sections, x, sections=sections).route(wave)
    base = wave.discharge_m3s[0]
    assert flood_m3(outflow, base) == pytest.approx(flood_m3(wave, base), **CLOSELY)


@pytest.mark.parametrize("kind", BASINS)
@given(data=st.data(), wave=waves)
def test_a_basin_holds_what_has_not_left(kind, data, wave):
    operation = data.draw(BASINS[kind]).operate(wave)
    net = operation.inflow.discharge_m3s - operation.outflow.discharge_m3s
    gained = np.cumsum([0, *(net[1:] + net[:-1]) / 2]) * wave.step_h * 3600
    content = operation.storage_m3
    assert content - content[0] == pytest.approx(gained, abs=1e-6 * wave.volume_m3 + 1e-3)
    assert content.min() >= 0
    assume(len(net) < 200_000)
    base = wave.discharge_m3s[0]
    assert flood_m3(operation.outflow, base) == pytest.approx(flood_m3(wave, base), **CLOSELY)


def test_a_high_spill_does_not_cut_off_a_slow_basins_tail():
    wave = r.Hydrograph(0.7 + np.array([0, 1, 1, 123, 0]), 3)
    outflow = r.UncontrolledBasin.with_orifice(1.8e6, 1.0, exponent=1.0).route(wave)
    assert flood_m3(outflow, 0.7) == pytest.approx(flood_m3(wave, 0.7), rel=1e-5)


towns = st.builds(
    r.UrbanArea,
    st.just(2),
    cascades,
    initial_loss_mm=st.just(0),
    sewer_capacity_m3s=releases | st.just(np.inf),
    surplus=st.sampled_from(["stored", "overland"]),
    throttle_m3s=st.floats(0.2, 5),
    overflow_basin_m3=st.just(0) | st.floats(10, 1e5),
    relief_capacity_m3s=releases | st.just(np.inf),
    onward_time_h=shares,
)


@given(storms, towns, responses, lengths, BASINS["constant"])
def test_a_network_with_a_town_delivers_all_its_rain(storm, town, response, reach, basin):
    land = r.CatchmentModel(8, r.ConstantShare(1), response)
    elements = {"land": land, "basin": basin, "town": town, "reach": reach, "mouth": land}
    links = {"land": "basin", "basin": "reach", "town": "reach", "reach": "mouth"}
    outflow = r.Network(elements, links, sewers={"town": "mouth"}).run(storm)["mouth"]
    assert outflow.volume_m3 == pytest.approx(18_000 * storm.depth_mm, **CLOSELY)
