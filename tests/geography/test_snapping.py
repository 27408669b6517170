import numpy as np
import pytest
from shapely import LineString, box

from regional._errors import InputError, InputWarning

TERRAIN = '[terrain]\nflow_directions = "d8.tif"\nmin_area_km2 = 0.2\nsnap_distance_m = 200\n'


@pytest.fixture
def parallel(work):
    """Two streams run south side by side, at x = 2015 and x = 2085, draining 2 km and 0.5 km of width."""
    codes = np.full((300, 258), 16, "uint8")
    codes[:, :201] = 1
    codes[:, 205:208] = 1
    codes[:, [201, 208]] = 4
    work.raster("d8.tif", codes, cell=10)
    # The areas at y = 1005.
    return 2.05 * 2, 0.53 * 2


def gauge(work, text=TERRAIN, **row):
    located = work.build(text, {"g": row}).gauges
    return located.table.loc["g"], located.left_out.get("g")


def test_a_tributary_gauge_goes_to_its_own_stream_although_the_river_is_nearer(work, parallel):
    found, _ = gauge(work, x=2045, y=1005, area_km2=parallel[1])
    assert found.geometry.x == work.X + 2085
    assert (found["snap_distance_m"], found["area_ratio"]) == pytest.approx((40, 1))
    assert found["flags"] == "cut_by_edge"


def test_the_same_holds_for_12_km2_beside_900_km2_on_lines(work):
    work.layer(
        "basins.gpkg", [box(0, 0, 30e3, 30e3), box(30e3, 0, 32e3, 6e3)], catchment_id=["river", "brook"]
    )
    lines = [LineString([(29_960, 29e3), (29_960, 0)]), LineString([(30_030, 5e3), (30_030, 0)])]
    work.layer("rivers.gpkg", lines, reach_id=["river", "brook"])
    text = '[catchments]\nfile = "basins.gpkg"\n[rivers]\nfile = "rivers.gpkg"'
    with pytest.warns(match="whole catchment"):
        found, _ = gauge(work, text, x=29_990, y=100, area_km2=12)
    assert (found["reach_id"], found["flags"]) == ("brook", "")
    assert found["snap_distance_m"] == pytest.approx(40, abs=0.01)


def test_between_two_rivers_a_gauge_without_area_is_left_out_and_a_site_flagged(work, parallel):
    place = {"p": {"x": 2045, "y": 1005}}
    geography = work.build(TERRAIN, place, place)
    assert geography.gauges.left_out["p"][0] == "snap_uncertain"
    assert len(geography.gauges.catchments) == 0
    assert "snap_uncertain" in geography.sites.table.loc["p", "flags"]


@pytest.mark.parametrize("area", [4.1, np.nan])
def test_a_gauge_one_cell_off_the_channel_finds_it(work, parallel, area):
    found, _ = gauge(work, x=2005, y=1005, area_km2=area)
    assert found["network_area_km2"] == pytest.approx(parallel[0])
    assert found["snap_distance_m"] == pytest.approx(10)
    assert ("area_not_reported" in found["flags"]) == np.isnan(area)


def test_two_gauges_in_one_cell_share_the_catchment_and_keep_their_areas(work, terrain):
    gauges = {
        "old": {"x": 1040, "y": 2040, "area_km2": 4.15},
        "new": {"x": 1060, "y": 2060, "area_km2": 4.25},
    }
    geography = work.build(terrain, gauges)
    catchments = geography.gauges.catchments
    assert catchments.unit[0] == catchments.unit[1]
    assert catchments.area_km2.tolist() == [4.15, 4.25]
    assert len(geography.reaches.table) == 2


def test_a_mismatch_is_flagged_above_a_tenth_and_refused_above_three_tenths(work, parallel):
    rows = {
        name: {"x": 2015, "y": 5, "area_km2": 6.15 / ratio}
        for name, ratio in {"a": 0.92, "b": 0.8, "c": 0.65}.items()
    }
    located = work.build(TERRAIN, rows).gauges
    assert located.table["flags"].tolist() == ["cut_by_edge", "area_mismatch,cut_by_edge", "no_area_match"]
    assert "closest in size has 6.15" in located.left_out["c"][1]
    assert np.isnan(located.table.loc["c", "centroid_x"])
    assert located.catchments.ids.tolist() == ["a", "b"]


def test_it_looks_further_only_where_one_river_fits(work, parallel):
    found, _ = gauge(work, x=1700, y=1005, area_km2=parallel[0])
    assert found["flags"].startswith("snapped_far")
    assert found["snap_distance_m"] == pytest.approx(315)
    twins = np.tile(np.array([1] * 20 + [4] + [16] * 20, "uint8"), (300, 2))
    work.raster("d8.tif", twins, cell=10)
    _, left_out = gauge(work, TERRAIN.replace("200", "150"), x=410, y=1005, area_km2=0.82)
    assert "several further off do" in left_out[1]
    found, _ = gauge(work, TERRAIN.replace("200", "300"), x=400, y=1005, area_km2=0.82)
    assert "snap_uncertain" in found["flags"]


def test_a_gauge_that_is_moved_off_the_river_it_stands_on_is_flagged(work, parallel):
    found, _ = gauge(work, x=2015, y=1005, area_km2=parallel[1])
    assert found.geometry.x == work.X + 2085
    assert "snap_uncertain" in found["flags"]


def test_the_user_can_overrule_the_snap(work, parallel):
    found, _ = gauge(work, x=2045, y=1005, area_km2=parallel[1], snap_x=2012, snap_y=1005)
    assert found["network_area_km2"] == pytest.approx(parallel[0])
    assert found["snap_distance_m"] == pytest.approx(30)
    assert "area_mismatch" in found["flags"]


def test_an_effective_area_is_used_but_does_not_guide_the_snap(work, parallel):
    found, _ = gauge(work, x=2045, y=1005, area_km2=parallel[1], effective_area_km2=parallel[0])
    assert found[["area_km2", "network_area_km2"]].tolist() == pytest.approx(parallel)
    assert "mismatch" not in found["flags"]


def test_swapped_coordinates_are_recognised(work, terrain):
    good = {"x": 1050, "y": 2050}
    swapped = {"x": work.Y + 2050 - work.X, "y": work.X + 1050 - work.Y}
    with pytest.raises(InputError, match=r"gauges\.csv.*swapped"):
        work.build(terrain, {"a": swapped})
    rows = {"a": good, "b": good, "swapped": swapped, "away": {"x": 9e4, "y": 0}, "nowhere": {"area_km2": 3}}
    located = work.build(terrain, rows).gauges
    assert [flag for flag, _ in located.left_out.values()] == ["outside", "outside", "no_position"]
    assert ["swapped" in reason for _, reason in located.left_out.values()] == [True, False, False]
    assert len(located.table) == 5


def test_areas_that_mostly_fit_no_river_get_a_hint(work, terrain):
    gauges = {f"g{row}": {"x": 1050, "y": 1000 * row + 50, "area_km2": 840 - 210 * row} for row in range(3)}
    with pytest.warns(InputWarning, match="3 of the 3 reported areas fit no river.*km²"):
        work.build(terrain, gauges)


def test_a_point_on_the_last_metres_of_a_tributary_is_on_the_tributary(work):
    codes = np.full((20, 21), 1, "uint8")
    codes[:, 10:], codes[:10, 11:], codes[:, 10] = 16, 4, 4
    work.raster("d8.tif", codes)
    # The tributary comes from the east along y = 950, and meets the river at x = 1050.
    points = {"brook": (1065, 950), "above": (1050, 965), "meeting": (1050, 950), "below": (1050, 935)}
    sites = {name: {"x": x, "y": y} for name, (x, y) in points.items()}
    found = work.build(TERRAIN.replace("0.2", "0.5"), sites=sites).sites.table
    assert found["area_km2"].tolist() == pytest.approx([1.1, 1.1, 2.31, 2.31])
    assert found.loc["brook"].geometry.x == work.X + 1150


def test_a_gauge_without_area_is_left_out_if_it_names_another_river(work, terrain):
    gauges = {
        "main": {"x": 1050, "y": 50, "area_km2": 8.4, "river": "Ache"},
        "upper": {"x": 1050, "y": 3050, "area_km2": 2.1, "river": "Ache"},
        "race": {"x": 1060, "y": 1050, "river": "Werkskanal"},
        "near": {"x": 1060, "y": 2050, "river": "Ache"},
    }
    geography = work.build(terrain, gauges, gauges)
    flags = {gauge: flag for gauge, (flag, _) in geography.gauges.left_out.items()}
    assert flags == {"race": "other_river_name"}
    assert not geography.sites.left_out
