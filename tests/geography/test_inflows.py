"""Rivers that enter from outside. The truth is the same landscape before it was cut."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import LineString, box

import regional
from regional._errors import InputError, InputWarning

SAMPLE = Path(__file__).parents[2] / "sample_data"
TERRAIN = '[terrain]\ndem = "dem.tif"\n'
ENTERS = "enter from outside"
# The sample's largest tributary crosses the cut at ENTRY, and has RIVER_KM2 at RIVER, a kilometre inside.
ENTRY, RIVER, RIVER_KM2 = {"x": 12_550, "y": 7450}, {"x": 11_450, "y": 6250}, 356.7
pytestmark = pytest.mark.filterwarnings(f"ignore:.*{ENTERS}")


@pytest.fixture
def cut(work):
    """The sample between x = 530 and 542.6 km, and y = 5420 and 5434 km."""
    with rasterio.open(SAMPLE / "dem.tif") as file:
        work.raster("dem.tif", file.read(1)[140:280, 300:426] * file.scales[0])
    return work


def river_of(geography):
    return geography.reaches.table.loc["E411450N5306250"]


def inflow(work, area_km2, x, y):
    return f"[[inflow]]\nx = {work.X + x}\ny = {work.Y + y}\narea_km2 = {area_km2}\ndate = 2024-05-01\n"


def test_reaches_below_an_entering_river_get_no_catchment_and_the_others_keep_theirs(cut):
    with pytest.warns(InputWarning, match=f"{ENTERS}.*x = 412550, y = 5307450"):
        geography = cut.build(TERRAIN, {"blind": RIVER}, {"blind": RIVER})
    reaches, river = geography.reaches, river_of(geography)
    assert river["area_km2"] < 10
    assert "river_from_outside" in river["flags"]
    assert {river.name, river["downstream_id"]} <= reaches.left_out.keys()
    assert reaches.catchments.ids.tolist() == [
        one for one in reaches.table.index if one not in reaches.left_out
    ]
    # Brooks that begin well inside.
    inside = reaches.table.within(box(cut.X + 1000, cut.Y + 1000, cut.X + 11_600, cut.Y + 13_000))
    brooks = reaches.table.index[inside & (reaches.table["stream_order"] == 1)].drop(
        river.name, errors="ignore"
    )
    assert len(brooks) > 5
    assert brooks.isin(reaches.catchments.ids).all()
    for located in (geography.gauges, geography.sites):
        assert located.left_out["blind"][0] == "river_from_outside"


def test_a_gauge_supplies_the_missing_land_above_and_below_it(cut):
    bare = cut.build(TERRAIN).reaches.table
    geography = cut.build(TERRAIN, {"g": RIVER | {"area_km2": RIVER_KM2}})
    river, gauge = river_of(geography), geography.gauges.table.loc["g"]
    assert (gauge["reach_id"], gauge["network_area_km2"]) == (river.name, pytest.approx(RIVER_KM2))
    assert river["area_km2"] == pytest.approx(RIVER_KM2)
    assert river["upper_area_km2"] == pytest.approx(RIVER_KM2, rel=0.02)
    assert river.name in geography.reaches.catchments.ids
    below = river["downstream_id"]
    gained = geography.reaches.table.loc[below, "area_km2"] - bare.loc[below, "area_km2"]
    assert gained == pytest.approx(RIVER_KM2 - bare.loc[river.name, "area_km2"])
    assert "land_outside" in river["flags"]
    assert river["elevation_coverage"] < 0.03
    assert np.isnan(river["concentration_time_h"])


def test_a_site_with_an_area_has_a_catchment_but_changes_no_reach(cut):
    geography = cut.build(TERRAIN, sites={"s": RIVER | {"area_km2": RIVER_KM2}})
    assert geography.sites.catchments.area_km2.tolist() == [RIVER_KM2]
    assert pd.isna(geography.sites.table.loc["s", "reach_id"])
    assert river_of(geography).name in geography.reaches.left_out


def test_a_gauge_that_fits_shows_that_nothing_is_missing(cut):
    area = river_of(cut.build(TERRAIN))["area_km2"]
    geography = cut.build(TERRAIN, {"g": RIVER | {"area_km2": area}})
    assert river_of(geography)["area_km2"] == pytest.approx(area)
    assert river_of(geography).name in geography.reaches.catchments.ids


def test_a_gauge_below_refutes_an_area_that_would_need_land_outside(cut):
    area = river_of(cut.build(TERRAIN))["area_km2"]
    gauges = {"wrong": ENTRY | {"area_km2": 5000}, "right": RIVER | {"area_km2": area}}
    assert list(cut.build(TERRAIN, gauges).gauges.left_out) == ["wrong"]


def test_a_declared_inflow_is_added_to_the_areas_and_guides_the_snapping(cut):
    bare = river_of(cut.build(TERRAIN))["area_km2"]
    text = TERRAIN + inflow(cut, 351, ENTRY["x"] + 100, ENTRY["y"] - 150)
    geography = cut.build(text, sites={"s": RIVER})
    assert river_of(geography)["area_km2"] == pytest.approx(bare + 351)
    assert geography.sites.catchments.area_km2.item() == pytest.approx(RIVER_KM2, rel=0.02)
    with pytest.raises(InputError, match=r"\[\[inflow\]\] number 1: no mapped land"):
        cut.build(TERRAIN + inflow(cut, 351, 50_000, 0))


def test_the_advice_to_declare_each_entry_brings_all_values_back(cut):
    with pytest.warns(InputWarning, match=ENTERS) as caught:
        cut.build(TERRAIN)
    points = re.findall(r"\((x = \d+), (y = \d+)\)", str(caught.pop(InputWarning).message))
    text = TERRAIN + "".join(f"[[inflow]]\n{x}\n{y}\narea_km2 = 0\n" for x, y in points)
    assert not cut.build(text).reaches.left_out


@pytest.mark.slow
def test_the_whole_sample_loses_no_reach(work):
    shutil.copy(SAMPLE / "dem.tif", work.folder)
    assert not work.build(TERRAIN).reaches.left_out


@pytest.mark.filterwarnings("ignore:.*lie in no polygon")
@pytest.mark.parametrize("linked", [{}, {"downstream_id": ["upper", "lower", "", "lower"]}])
def test_a_line_that_comes_from_beyond_the_polygons_takes_the_values_below_it(work, linked):
    shapes = [box(0, 4000, 4000, 8000), box(0, 0, 4000, 4000), box(4000, 0, 8000, 4000)]
    work.layer("basins.gpkg", shapes, catchment_id=["a", "b", "c"], downstream_id=["b", "", "b"])
    lines = [[(2000, 40e3), (2000, 8100)], [(2000, 8100), (2000, 4000)], [(2000, 4000), (2000, 0)]]
    lines = [*map(LineString, lines), LineString([(7500, 2000), (2000, 2000)])]
    ids = ["abroad", "upper", "lower", "brook"]
    work.layer("rivers.gpkg", lines, reach_id=ids, catchment_id=["", "a", "b", "c"], **linked)
    text = '[catchments]\nfile = "basins.gpkg"\n[rivers]\nfile = "rivers.gpkg"\n'
    bare = work.build(text).reaches
    declared = work.build(text + inflow(work, 100, 2000, 8000)).reaches
    gauged = work.build(text, {"g": {"x": 2000, "y": 4000, "area_km2": 116}}).reaches
    assert list(bare.left_out) == ["upper", "lower"]
    for reaches in (declared, gauged):
        assert reaches.catchments.area_km2.tolist() == pytest.approx([116, 148, 16], rel=0.01)
        assert reaches.table.loc["upper", "upper_area_km2"] == pytest.approx(100, rel=0.01)


@pytest.mark.slow
def test_all_outputs_cope_with_reaches_that_have_no_values(cli, tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "study", ignore=shutil.ignore_patterns("results"))
    with (
        rasterio.open(SAMPLE / "dem.tif") as whole,
        rasterio.open(folder / "dem.tif", "w", **whole.profile | {"width": 426}) as part,
    ):
        part.write(whole.read()[:, :, :426])
        part.scales = whole.scales
    gauges = pd.read_csv(folder / "gauges.csv")
    gauges.assign(area_km2=gauges["area_km2"].mask(gauges["area_km2"] > 150)).to_csv(
        folder / "gauges.csv", index=False
    )
    out, cut_off = tmp_path / "out", "E541450N5426250"
    assert cli("run", folder, "--out", out).code == 0
    results = regional.read_results(out)
    reach = results.reaches.loc[cut_off]
    assert reach.filter(regex="^(mhq|hq)").isna().all()
    assert reach["left_out"] == "river_from_outside"
    assert results.reaches["hq100"].isna().tolist() == results.reaches["left_out"].ne("").tolist()
    assert results.sites.loc["bridge-2", "hq100_lo"] < 212 < results.sites.loc["bridge-2", "hq100_hi"]
    assert results.profiles["hq100"].notna().any()
    assert (out / "report.html").exists()
    for place in ([cut_off], reach.geometry.interpolate(0.5, normalized=True).coords[0]):
        outcome = cli("at", out, *place)
        assert outcome.code == 2
        assert "a river seems to enter" in outcome.err
    assert cli("at", out, "bridge-2").code == 0
    for form in ("csv", "xlsx", "shp"):
        assert cli("export", out, "--format", form, "--out", tmp_path / form).code == 0
