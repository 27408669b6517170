from pathlib import Path

import numpy as np
import pytest

from regional import InputError, InputWarning
from regional.runoff import (
    CatchmentModel,
    ConstantReleaseBasin,
    ConstantShare,
    Hydrograph,
    LinearCascade,
    Network,
    Storm,
    Translation,
    UrbanArea,
)

LAND = CatchmentModel(3.6, ConstantShare(1), LinearCascade(2, 1))
AT_ONCE = LinearCascade(1, 1e-4)
# 10 m³/s for two hours from 3.6 km².
STORM = Storm.design(20, 2, step_h=0.1)


def town(**options):
    return UrbanArea(3.6, AT_ONCE, initial_loss_mm=0, **options)


def test_the_relief_begins_when_the_overflow_basin_is_full():
    flows = town(throttle_m3s=2, overflow_basin_m3=14_400).drain(STORM)
    assert flows.relief.discharge_m3s[:22] == pytest.approx([0] * 6 + [8] * 15 + [0])
    assert flows.onward.peak_m3s == pytest.approx(2)
    assert flows.onward.volume_m3 == pytest.approx(2 * 7200 + 14_400)


def test_a_full_sewer_stores_its_surplus_or_sheds_it_overland():
    stored = town(sewer_capacity_m3s=4).drain(STORM)
    assert stored.relief.discharge_m3s[1:51] == pytest.approx(4)
    assert stored.overland.volume_m3 == 0
    shed = town(sewer_capacity_m3s=4, surplus="overland").drain(STORM)
    assert (shed.relief.volume_m3, shed.overland.volume_m3) == pytest.approx((4 * 7200, 6 * 7200))


def test_a_relief_of_limited_capacity_takes_longer():
    relief = town(throttle_m3s=2, relief_capacity_m3s=4).drain(STORM).relief
    assert np.count_nonzero(relief.discharge_m3s > 3.99) == 40


def test_a_network_adds_its_branches():
    network = Network(
        {"upper": LAND, "reach": Translation(1), "lower": LAND}, {"upper": "reach", "reach": "lower"}
    )
    own = LAND.flood(STORM).hydrograph.discharge_m3s
    assert network.run(STORM)["lower"].discharge_m3s == pytest.approx(
        np.pad(own, (0, 10)) + np.pad(own, (10, 0))
    )
    only_lower = network.run({"upper": Storm([1e-9], 0.1), "lower": STORM})["lower"]
    assert only_lower.peak_m3s == pytest.approx(own.max())


def test_a_sewer_leads_to_the_next_town():
    elements = {"upper": town(throttle_m3s=3), "lower": town(throttle_m3s=4), "river": Translation(0)}
    flows = Network(elements, {"upper": "river", "lower": "river"}, sewers={"upper": "lower"}).run(STORM)
    assert [flows[name].peak_m3s for name in elements] == pytest.approx([7, 9, 16])


def test_messages_name_the_element():
    elements = {"land": LAND, "pond": ConstantReleaseBasin(1, volume_m3=100)}
    with pytest.warns(InputWarning, match="pond: the basin overtops"):
        Network(elements, {"land": "pond"}).run(STORM)
    with pytest.raises(InputError, match="gauge: the time steps differ"):
        Network({"land": LAND, "gauge": Hydrograph([1, 1], 1)}, {"land": "gauge"}).run(STORM)


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ({"land": "raech"}, "Did you mean 'reach'"),
        ({"land": "reach", "reach": "land"}, "loop"),
        ({}, "2 outlets"),
        ({"reach": "land"}, "nothing drains to 'reach'"),
    ],
)
def test_faulty_links_are_refused(links, words):
    with pytest.raises(InputError, match=words):
        Network({"land": LAND, "reach": Translation(1)}, links)


@pytest.mark.filterwarnings("ignore:.*SCS method")
def test_the_manuals_example_runs():
    manual = (Path(__file__).parents[2] / "docs" / "hydrographs.md").read_text(encoding="utf-8")
    names = {}
    exec(manual.split("```python")[1].split("```")[0], names)
    flows = names["flows"]
    assert flows["basin"].peak_m3s == pytest.approx(6)
    assert flows["lower"].peak_m3s < flows["upper"].peak_m3s
