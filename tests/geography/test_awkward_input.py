"""Input that is thin or odd gives a result or a message, on every route."""

import numpy as np
import pytest
from shapely import LineString, box

from regional._errors import InputError, InputWarning


@pytest.fixture(params=["terrain", "polygons", "rivers"])
def route(request, work, terrain):
    work.layer("basin.gpkg", [box(0, 0, 2100, 4000)], catchment_id=["c"])
    work.layer("river.gpkg", [LineString([(1050, 3500), (1050, 0)])])
    polygons = '[catchments]\nfile = "basin.gpkg"\n'
    return {"terrain": terrain, "polygons": polygons, "rivers": f'{polygons}[rivers]\nfile = "river.gpkg"\n'}[
        request.param
    ]


def export(work, cli, *arguments):
    return cli("catchments", work.study(*arguments), "--out", work.folder / "out")


def test_a_table_of_sites_may_be_empty(work, cli, route):
    (work.folder / "none.csv").write_text("site_id,x,y\n")
    outcome = export(work, cli, f'{route}[sites]\nfile = "none.csv"\ncrs = "{work.CRS}"')
    assert (outcome.code, "Sites: 0 of 0 placed" in outcome.out) == (0, True)


def test_no_gauge_need_be_found(work, cli, route):
    outcome = export(
        work, cli, route, {"far": {"x": 9e4, "y": 0}, "huge": {"x": 1050, "y": 50, "area_km2": 900}}
    )
    assert (outcome.code, "Gauges: 0 of 2 placed" in outcome.out) == (0, True)


def test_a_table_may_have_no_coordinates(work, route):
    (work.folder / "g.csv").write_text("gauge_id,catchment_id,area_km2\na,c,8.4\n")
    located = work.build(f'{route}[gauges]\nfile = "g.csv"').gauges
    assert located.table["flags"].item() == ("no_position" if "terrain" in route else "")


def test_descriptors_are_missing_on_reaches_and_say_so(work, route):
    text = route + work.places(
        "gauge", {"g": {"x": 1050, "y": 50, "area_km2": 8.4, "soil": 0.4, "elongation": 1}}
    )
    with pytest.warns(InputWarning, match="reaches lack them"):
        geography = work.build(text + 'descriptors = ["soil"]')
    assert geography.gauges.catchments.column("soil").tolist() == [0.4]
    assert np.isnan(geography.reaches.catchments.column("soil")).all()
    with pytest.raises(InputError, match="descriptor 'elongation'"), pytest.warns(InputWarning):
        work.build(text + 'descriptors = ["elongation"]')


def test_lakes_may_lie_beside_the_catchments(work, route):
    work.layer("lakes.gpkg", [box(-900, 0, -500, 500), box(3000, 0, 3500, 500)])
    found = work.build(f'{route}[lakes]\nfile = "lakes.gpkg"').reaches.table
    assert found[["lake_index", "lake_share"]].iloc[0].tolist() == [1, 0]


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (2, 2), (12, 12)])
@pytest.mark.parametrize("tilt", [0, 1])
def test_the_smallest_and_flattest_grids_are_drained_whole(work, shape, tilt):
    work.raster("dem.tif", 100.0 + tilt * np.indices(shape).sum(axis=0), cell=1000)
    geography = work.build('[terrain]\ndem = "dem.tif"\nmin_area_km2 = 0.5')
    reaches = geography.reaches.table
    assert reaches["area_km2"][reaches["downstream_id"].isna()].sum() == pytest.approx(np.prod(shape))
    assert reaches.is_valid.all()
    assert reaches["length_km"].to_numpy() == pytest.approx(reaches.length / 1000, rel=0.42)


def test_a_dem_without_land_is_refused(work, terrain):
    work.raster("dem.tif", np.zeros((5, 5)), nodata=0)
    with pytest.raises(InputError, match=r"dem\.tif: it holds no land"):
        work.build(terrain)


def test_lines_outside_all_polygons_are_named(work):
    work.layer("basin.gpkg", [box(0, 0, 2100, 4000)])
    lines = [LineString([(1050, 3500), (1050, 0)]), LineString([(1050, 0), (1050, -900)])]
    for links in ({}, {"downstream_id": ["out", None]}):
        work.layer("river.gpkg", lines, reach_id=["in", "out"], **links)
        with pytest.warns(InputWarning, match="reaches out lie in no polygon"):
            found = work.build(
                '[catchments]\nfile = "basin.gpkg"\n[rivers]\nfile = "river.gpkg"'
            ).reaches.table
        assert found["downstream_id"].isna().to_dict() == {"in": True}


def test_a_line_drawn_twice_and_a_ring_do_not_stop_the_run(work):
    work.layer("basin.gpkg", [box(0, 0, 2100, 4000)])
    upper, ring = LineString([(1050, 3500), (1050, 2000)]), box(200, 200, 400, 400).exterior
    work.layer("river.gpkg", [upper, upper, LineString(ring), LineString([(1050, 2000), (1050, 0)])])
    found = work.build('[catchments]\nfile = "basin.gpkg"\n[rivers]\nfile = "river.gpkg"').reaches.table
    assert found.index.is_unique
    assert found["area_km2"][found["downstream_id"].isna()].tolist() == pytest.approx([8.4])
