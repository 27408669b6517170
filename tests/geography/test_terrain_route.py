import numpy as np
import pytest
import shapely
from pyproj import Geod
from rasterio.transform import Affine
from shapely import LineString, box

from regional._errors import InputError, InputWarning

D8 = '[terrain]\nflow_directions = "d8.tif"\nmin_area_km2 = 0.05\n'


def outlet(geography):
    reaches = geography.reaches.table
    return reaches.loc[reaches["area_km2"].idxmax()]


def fishbone():
    """A stream down the middle column, with a tributary along the eastern half of row 10."""
    codes = np.full((20, 21), 1, "uint8")
    codes[:, 10:] = 16
    codes[:10, 11:] = 4
    codes[:, 10] = 4
    return codes


def test_a_valley_has_the_attributes_of_its_construction(work, terrain):
    found = outlet(work.build(terrain))
    assert found.name == "E401050N5300050"
    assert found["area_km2"] == pytest.approx(8.4)
    assert (found["centroid_x"], found["centroid_y"]) == pytest.approx((work.X + 1050, work.Y + 2000))
    assert found["elevation_m"] == pytest.approx(work.valley().mean())
    assert found[["elevation_min_m", "elevation_max_m", "elevation_range_m"]].tolist() == [461, 600, 139]
    assert found["slope"] == pytest.approx((20 * np.hypot(0.1, 0.01) + 0.01) / 21)
    assert found["aspect_deg"] == pytest.approx(180)
    assert found["elongation"] == pytest.approx(4 / 2.1)
    # One kilometre down the slope, 3.9 km down the valley and half a cell out.
    assert found["main_stream_km"] == pytest.approx(4.95)
    assert found["centroid_stream_km"] == pytest.approx(2.0, abs=0.051)
    assert found["form_factor"] == pytest.approx(8.4 / 4.95**2)
    area_under_profile = 3900 * 39 / 2 + 1000 * (39 + 139) / 2
    slope = 2 * area_under_profile / 4900**2
    assert found["channel_slope"] == pytest.approx(slope, rel=0.002)
    kirpich_minutes = 0.0078 * (4950 / 0.3048) ** 0.77 * slope**-0.385
    assert found["concentration_time_h"] == pytest.approx(kirpich_minutes / 60, rel=0.005)
    assert found["drainage_density_km_km2"] == pytest.approx(found["length_km"] / 8.4)
    assert found["length_km"] == pytest.approx(found.geometry.length / 1000)


def test_a_wide_valley_floor_floods_and_its_sides_do_not(work, terrain):
    narrow = outlet(work.build(terrain))["floodplain_share"]
    row, column = np.indices((40, 21))
    across = np.abs(column - 10)
    work.raster("dem.tif", 500 + 0.05 * across + 20 * np.maximum(across - 3, 0) - 0.01 * row)
    assert narrow < 0.02
    assert 0.2 < outlet(work.build(terrain))["floodplain_share"] < 7 / 21


def test_reaches_end_short_of_the_confluence_and_their_lines_join(work):
    work.raster("d8.tif", fishbone())
    geography = work.build(D8.replace("0.05", "0.5"))
    reaches = geography.reaches.table.sort_values("area_km2")
    assert reaches["area_km2"].tolist() == pytest.approx([1.1, 1.1, 4.2])
    assert reaches["downstream_id"].tolist()[:2] == [reaches.index[2]] * 2
    assert reaches["downstream_id"].isna().tolist() == [False, False, True]
    assert reaches["stream_order"].tolist() == [1, 1, 2]
    assert reaches["upper_area_km2"].iloc[2] == pytest.approx(2.2)
    assert {line.coords[-1] for line in reaches.geometry[:2]} == {reaches.geometry.iloc[2].coords[0]}
    assert (geography.strips[reaches.index].area / 1e6).tolist() == pytest.approx([1.1, 1.1, 2.0])


def test_gauges_split_reaches_and_sites_change_nothing(work, terrain):
    gauges = {"g": {"x": 1050, "y": 2050, "area_km2": 4.2}}
    sites = {"bridge": {"x": 1050, "y": 1050}, "ditch": {"x": 550, "y": 3050, "area_km2": 0.06}}
    without, both = work.build(terrain, gauges), work.build(terrain, gauges, sites)
    assert sorted(without.reaches.table["area_km2"]) == pytest.approx([4.2, 8.4])
    assert both.reaches.table.index.equals(without.reaches.table.index)
    numbers = without.reaches.table.select_dtypes("number")
    np.testing.assert_allclose(both.reaches.table[numbers.columns], numbers, rtol=1e-9)
    assert both.strips.geom_equals(without.strips).all()
    found = both.sites.table
    assert found["network_area_km2"].tolist() == pytest.approx([6.3, 0.06])
    assert found.loc["ditch", "elevation_m"] == pytest.approx(work.valley()[9, :6].mean())
    assert found["reach_id"].isna().tolist() == [False, True]
    assert found.loc["bridge", "river_km"] == pytest.approx(1.0)


@pytest.mark.parametrize("limit", [0.1, 0.35, 1.0])
def test_no_reach_is_longer_than_the_limit(work, terrain, limit):
    whole = outlet(work.build(terrain))
    reaches = work.build(f"{terrain}max_reach_length_km = {limit}").reaches.table
    assert reaches["length_km"].max() <= limit + 1e-6
    assert reaches["length_km"].sum() == pytest.approx(whole["length_km"])
    assert reaches["downstream_id"].isna().sum() == 1


def test_an_area_of_interest_limits_the_reaches_but_not_their_land(work, terrain):
    work.layer("area.gpkg", [box(0, 900, 2100, 2100)])
    text = f'{terrain}max_reach_length_km = 0.5\n[area_of_interest]\nfile = "area.gpkg"'
    geography = work.build(text, {"below": {"x": 1050, "y": 50, "area_km2": 8.4}})
    reaches = geography.reaches.table
    assert len(reaches) == 3
    assert reaches["area_km2"].between(19 * 0.21, 31.1 * 0.21).all()
    assert reaches["downstream_id"].isna().sum() == 1
    assert geography.gauges.table["network_area_km2"].item() == pytest.approx(8.4)
    work.layer("area.gpkg", [box(0, 0, 300, 300)])
    with pytest.raises(InputError, match=r"area\.gpkg.*no reach ends inside"):
        work.build(text)


def test_reaches_are_reported_on_the_dem_and_land_beyond_it_counts(work):
    work.raster("d8.tif", fishbone())
    work.raster("dem.tif", np.full((10, 42), 300, "int16"), cell=50)
    reaches = work.build(D8.replace("0.05", "0.5") + 'dem = "dem.tif"').reaches.table
    assert reaches["area_km2"].item() == pytest.approx(4.2)
    assert reaches["elevation_m"].item() == pytest.approx(300)
    assert reaches["elevation_coverage"].item() == pytest.approx(0.25)
    assert "partial_coverage" in reaches["flags"].item()


def test_a_gauge_beyond_the_dem_has_reaches_down_to_the_others(work):
    work.raster("d8.tif", fishbone())
    work.raster("dem.tif", np.full((5, 21), 300, "int16"))
    gauges = {"g": {"x": 1050, "y": 1250, "area_km2": 0.88}}
    geography = work.build(D8.replace("0.05", "0.5") + 'dem = "dem.tif"', gauges)
    reaches = geography.reaches.table.sort_values("area_km2")
    assert reaches["area_km2"].tolist() == pytest.approx([0.88, 1.1, 4.2])
    assert reaches["downstream_id"].tolist()[:2] == reaches.index[1:].tolist()
    assert geography.gauges.table["reach_id"].item() == reaches.index[0]


def test_a_gauge_on_a_small_stream_has_reaches_down_to_the_river(work, terrain):
    geography = work.build(terrain, {"g": {"x": 550, "y": 2050, "area_km2": 0.06}})
    reaches = geography.reaches.table.sort_values("area_km2")
    assert reaches["area_km2"].tolist() == pytest.approx([0.06, 0.1, 19 * 0.21, 8.4])
    assert reaches["downstream_id"].tolist()[:3] == reaches.index[[1, 3, 3]].tolist()
    assert geography.gauges.table["reach_id"].item() == reaches.index[0]


def test_only_catchments_that_touch_the_edge_are_flagged(work, terrain):
    assert outlet(work.build(terrain))["flags"] == "cut_by_edge"
    work.raster("dem.tif", np.pad(work.valley(), ((2, 0), (2, 2)), "linear_ramp", end_values=400))
    geography = work.build(terrain, {"g": {"x": 1250, "y": 2050, "area_km2": 3.6}})
    assert geography.gauges.table["flags"].item() == ""


def test_a_void_across_the_river_does_not_end_it(work, terrain):
    elevation = work.valley()
    elevation[18:22, 7:14] = -9999
    work.raster("dem.tif", elevation, nodata=-9999)
    with pytest.warns(InputWarning, match=r"voids.*28"):
        found = outlet(work.build(terrain))
    assert found["area_km2"] == pytest.approx(8.4)
    assert found["elevation_coverage"] == pytest.approx(1 - 28 / 840)
    assert found["elevation_m"] == pytest.approx(elevation[elevation > 0].mean())


@pytest.mark.parametrize("sea", ["no data", "zero", "bathymetry"])
def test_rivers_end_at_the_coast(work, terrain, sea):
    depth = {"no data": np.nan, "zero": 0, "bathymetry": -20}[sea]
    work.raster("dem.tif", np.vstack([work.valley() - 460, np.full((50, 21), depth, "float32")]), south=-5000)
    if sea == "zero":
        with pytest.warns(InputWarning, match="taken as the sea"):
            geography = work.build(terrain)
    else:
        geography = work.build(terrain + ("sea_level_m = 0" if sea == "bathymetry" else ""))
    assert outlet(geography).name == "E401050N5300050"
    assert outlet(geography)["area_km2"] == pytest.approx(8.4, abs=0.21)


def test_a_burnt_river_draws_the_stream_and_names_it(work, terrain):
    row, column = np.indices((40, 21))
    work.raster("dem.tif", 500 + 0.5 * np.abs(column - 10) - 0.1 * row)
    against_the_flow = LineString([(450, 0), (450, 4000)])
    work.layer("rivers.gpkg", [against_the_flow], crs="EPSG:4326", river=["Ache"], river_km=[12.0])
    text = f'[rivers]\nfile = "rivers.gpkg"\n{terrain}'
    reaches = work.build(text, {"g": {"x": 450, "y": 2050, "river": "Ache"}}).reaches.table.sort_values(
        "area_km2"
    )
    on_line = reaches[reaches.geometry.centroid.x.round() == work.X + 450]
    assert len(on_line) == 2
    assert set(on_line["river"]) == {"Ache"}
    assert set(on_line["name_source"]) == set(on_line["km_source"]) == {"official"}
    assert on_line["river_km"].tolist() == pytest.approx([13.95, 12.0], abs=0.01)
    assert outlet(work.build(text + "burn_depth_m = 0")).name == "E401050N5300050"


@pytest.mark.parametrize("form", ["tiles", "list", "vrt", "south up"])
def test_a_dem_in_any_form_gives_the_same(work, terrain, form):
    expected = outlet(work.build(terrain))
    elevation = work.valley()
    work.raster("tiles/north.tif", elevation[:25], south=1500)
    work.raster("tiles/south.tif", elevation[23:])
    work.raster("flipped.tif", elevation[::-1], transform=Affine(100, 0, work.X, 0, 100, work.Y))
    (work.folder / "dem.vrt").write_text(
        f"""
        <VRTDataset rasterXSize="21" rasterYSize="40"><SRS>{work.CRS}</SRS>
        <GeoTransform>{work.X}, 100, 0, {work.Y + 4000}, 0, -100</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1"><SimpleSource>
        <SourceFilename relativeToVRT="1">dem.tif</SourceFilename>
        </SimpleSource></VRTRasterBand></VRTDataset>""".strip()
    )
    files = {
        "tiles": '"tiles/*.tif"',
        "list": '["tiles/south.tif", "tiles/north.tif"]',
        "vrt": '"dem.vrt"',
        "south up": '"flipped.tif"',
    }
    assert outlet(work.build(terrain.replace('"dem.tif"', files[form]))).equals(expected)


def test_a_coarser_working_cell_averages_the_dem(work, terrain):
    expected = outlet(work.build(terrain))
    work.raster("dem.tif", np.kron(work.valley(), np.tile([[1.001, 0.999]], (4, 2))), cell=25)
    found = outlet(work.build(terrain + "cell_size_m = 100"))
    assert found.name == expected.name
    assert found[["area_km2", "slope"]].tolist() == pytest.approx(
        expected[["area_km2", "slope"]].tolist(), rel=1e-4
    )
    with pytest.raises(InputError, match="already larger"):
        work.build(terrain + "cell_size_m = 10")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_areas_and_slopes_are_true_in_degrees_and_in_web_mercator(work, terrain, crs):
    cell, west, north = (0.001, 13, 60) if crs == "EPSG:4326" else (200, 1.4e6, 8.4e6)
    work.raster("dem.tif", work.valley(), crs=crs, transform=Affine(cell, 0, west, 0, -cell, north))
    geography = work.build(terrain)
    corners = shapely.get_coordinates(geography.strips.to_crs(4326).union_all().envelope)
    geod = Geod(ellps="WGS84")
    width, height = sorted(geod.line_lengths(*corners.T)[:2])
    found = outlet(geography)
    assert geography.crs.to_epsg() == 32633
    assert found["area_km2"] == pytest.approx(abs(geod.polygon_area_perimeter(*corners.T)[0]) / 1e6, rel=1e-3)
    across, along = 10 / (width / 21), 1 / (height / 40)
    assert found["slope"] == pytest.approx((20 * np.hypot(across, along) + along) / 21, rel=2e-3)


def test_a_dem_in_feet_is_converted_or_refused(work, terrain):
    expected = outlet(work.build(terrain))[["area_km2", "elevation_m", "slope", "main_stream_km"]]
    cell = 100 / 0.3048
    in_feet = {"crs": "EPSG:2263", "transform": Affine(cell, 0, 1e6, 0, -cell, 2e5)}
    work.raster("dem.tif", work.valley() / 0.3048, **in_feet)
    with pytest.raises(InputError, match=r"dem\.tif.*foot.*elevation_unit"):
        work.build(terrain)
    stated = outlet(work.build(terrain + 'elevation_unit = "ft"'))
    work.raster("dem.tif", work.valley() / 0.3048, tags={"units": "ft"}, **in_feet)
    for found in (stated, outlet(work.build(terrain))):
        assert found[expected.index].tolist() == pytest.approx(expected.tolist(), rel=1e-4)
    work.raster("dem.tif", work.valley() * 100)
    with pytest.raises(InputError, match="above any mountain"):
        work.build(terrain)


def test_ldd_and_d8_grids_give_the_same_tree(work):
    work.raster("d8.tif", fishbone().astype("int16"))
    expected = work.build(D8).reaches.table
    work.raster("d8.tif", np.select([fishbone() == 1, fishbone() == 16], [6, 4], 2).astype("uint8"))
    assert work.build(D8).reaches.table.equals(expected)


def test_cells_that_drain_into_each_other_are_named(work):
    codes = fishbone()
    codes[3, 5] = 16
    work.raster("d8.tif", codes)
    with pytest.raises(
        InputError, match=r"d8\.tif.*drain into each other: row 4 column 5 .*row 4 column 6 \(x 400550"
    ):
        work.build(D8)


def test_lakes_attenuate_by_their_share_of_the_catchment(work, terrain):
    work.layer("lakes.gpkg", [box(900, 2000, 1200, 2400)])
    gauges = {"above": {"x": 1050, "y": 3050}, "at": {"x": 1050, "y": 2050}, "below": {"x": 1050, "y": 50}}
    found = work.build(f'{terrain}[lakes]\nfile = "lakes.gpkg"', gauges).gauges.table
    at_outlet = 1 - np.sqrt(0.12 / 4.2)
    assert found["lake_index"].tolist() == pytest.approx([1, at_outlet, at_outlet**0.5])
    assert found["lake_share"].tolist() == pytest.approx([0, 0.12 / 4.2, 0.12 / 8.4])


def test_a_threshold_above_every_catchment_is_refused(work, terrain):
    with pytest.raises(InputError, match=r"8\.4 km², less than min_area_km2"):
        work.build(terrain.replace("= 1", "= 50"))


@pytest.mark.parametrize("directions", ["", 'flow_directions = "d8.tif"'])
def test_a_catchment_cut_by_a_border_inside_the_grid_is_flagged(work, terrain, directions):
    codes = np.tile(np.array([1] * 10 + [4] + [16] * 10, "uint8"), (40, 1))
    work.raster("d8.tif", np.pad(codes, 2, constant_values=255), nodata=255)
    work.raster("dem.tif", np.pad(work.valley(), 2, constant_values=np.nan))
    assert outlet(work.build(terrain + directions))["flags"] == "cut_by_edge"


def test_chosen_sites_split_reaches_too(work, terrain):
    sites = {"weir": {"x": 1050, "y": 2050}, "bridge": {"x": 1050, "y": 1050}}
    reaches = work.build(terrain, sites=sites, splitting_sites=("weir",)).reaches.table
    assert sorted(reaches["area_km2"]) == pytest.approx([4.2, 8.4])


@pytest.mark.parametrize("width", [1, 30])
def test_a_margin_of_zeros_around_high_ground_is_no_data(work, terrain, width):
    plain = outlet(work.build(terrain))
    work.raster("dem.tif", np.pad(work.valley(), width), west=-100 * width, south=-100 * width)
    with pytest.warns(InputWarning, match="0 m .* read as no data"):
        found = outlet(work.build(terrain))
    measures = ["area_km2", "elevation_m", "slope"]
    assert found[measures].tolist() == pytest.approx(plain[measures].tolist())
    assert "cut_by_edge" in found["flags"]
