import geopandas as gpd
import numpy as np
import pytest
import shapely
from affine import Affine

from regional import InputError
from regional.formats.gis.rasters import write_geotiff
from regional.formats.tables.runoff_tables import land_uses_csv
from regional.geography._build import build_geography
from regional.geography._runoff_fields import stored_rain, with_runoff_fields
from regional.runoff._ungauged import LAND_USES
from regional.settings._geography import GeographySections, RunoffSections
from regional.settings._study import read_sections

CRS, WEST, SOUTH = "EPSG:32633", 400_000, 5_300_000
COVER = '[runoff.land_cover]\nfile = "cover.tif"\nclasses = { forest = 1, cereals = 2, sealed = 3 }\n'
SOIL = '[runoff.soil]\nfile = "soil.tif"\nclasses = { A = 1, D = 4 }\n'


class Sections(GeographySections, RunoffSections):
    pass


class Square:
    """One catchment of 2 by 2 km, as a polygon or as a valley, under layers of 1 km cells."""

    def __init__(self, folder, route):
        self.folder = folder
        self.route = route
        self.polygons("basin.gpkg", {"1": (0, 0, 2, 2)}, field="catchment_id")
        row, column = np.indices((20, 20))
        self.raster("dem.tif", 500 + 10 * np.abs(column - 10) - row, cell=100)

    def raster(self, name, values, cell=1000):
        write_geotiff(
            self.folder / name, np.array(values), Affine(cell, 0, WEST, 0, -cell, SOUTH + 2000), CRS
        )

    def polygons(self, name, boxes, field="kind", crs=CRS):
        shapes = [shapely.box(*(1000 * np.array(box) + [WEST, SOUTH] * 2)) for box in boxes.values()]
        gpd.GeoDataFrame({field: list(boxes)}, geometry=shapes, crs=CRS).to_crs(crs).to_file(
            self.folder / name
        )

    def fields(self, text):
        (self.folder / "study.toml").write_text(text + self.route)
        study = read_sections(self.folder, Sections)
        geography = build_geography(study, None, None, progress=lambda _: None)
        reaches = with_runoff_fields(geography, study.runoff, lambda _: None).reaches
        assert reaches.catchments is geography.reaches.catchments
        return reaches.table.sort_values("area_km2").iloc[-1]


@pytest.fixture(
    params=['[catchments]\nfile = "basin.gpkg"', '[terrain]\ndem = "dem.tif"'], ids=["polygon", "dem"]
)
def square(request, tmp_path):
    return Square(tmp_path, request.param)


@pytest.mark.parametrize(
    ("soil", "cn", "coefficient"),
    [([1, 4], (36 + 88) / 2, (0.17 + 0.85) / 2), ([4, 1], (79 + 64) / 2, (0.70 + 0.54) / 2)],
)
def test_the_same_shares_in_other_places_give_another_curve_number(square, soil, cn, coefficient):
    square.raster("cover.tif", [[1, 2]] * 2)
    square.raster("soil.tif", [soil] * 2)
    fields = square.fields(COVER + SOIL)
    names = ["scs_cn", "lutz_final_coefficient", "lutz_forest_share", "land_use_coverage"]
    assert fields[names].tolist() == pytest.approx([cn, coefficient, 0.5, 1])


def test_polygons_in_another_system_over_a_raster(square):
    square.polygons("cover.gpkg", {"forest": (0, 0, 0.5, 2), "meadow": (0.5, 0, 2, 2)}, crs="EPSG:4326")
    square.raster("soil.tif", [[1, 4]] * 2)
    fields = square.fields('[runoff.land_cover]\nfile = "cover.gpkg"\nfield = "kind"\n' + SOIL)
    assert fields["scs_cn"] == pytest.approx(36 / 4 + 30 / 4 + 78 / 2)


def test_sealed_land_needs_no_soil_and_other_gaps_lower_the_coverage(square):
    square.raster("cover.tif", [[3, 2], [2, 2]])
    square.raster("soil.tif", [[np.nan, np.nan], [4, 4]])
    fields = square.fields(COVER + SOIL)
    names = ["scs_cn", "lutz_final_coefficient", "lutz_sealed_share", "land_use_coverage"]
    assert fields[names].tolist() == pytest.approx([(100 + 2 * 88) / 3, 0.85, 1 / 3, 0.75])


def test_the_users_own_table_and_one_soil_group(square):
    square.raster("cover.tif", [[1, 1]] * 2)
    (square.folder / "own.csv").write_text(
        land_uses_csv(LAND_USES).replace("\nforest,36,60", "\nforest,36,52")
    )
    assert square.fields('[runoff]\nsoil_group = "B"\nland_use_table = "own.csv"\n' + COVER)[
        "scs_cn"
    ] == pytest.approx(52)


@pytest.mark.usefixtures("cache_folder")
def test_the_cache_follows_the_soil_the_classes_and_the_table(square):
    square.raster("cover.tif", [[1, 1]] * 2)
    text, table = '[runoff]\nland_use_table = "own.csv"\n' + COVER + SOIL, land_uses_csv(LAND_USES)
    for soil, study, own, cn in (
        (1, text, table, 36),
        (4, text, table, 79),
        (4, text.replace("A = 1, D = 4", "A = 4"), table, 36),
        (1, text, table.replace("\nforest,36", "\nforest,31"), 31),
        (1, text, table, 36),
    ):
        square.raster("soil.tif", [[soil] * 2] * 2)
        (square.folder / "own.csv").write_text(own)
        assert square.fields(study)["scs_cn"] == pytest.approx(cn)


def test_a_value_without_a_class_is_refused_until_it_is_declared(square):
    square.raster("cover.tif", [[1, 7]] * 2)
    square.raster("soil.tif", [[1, 1]] * 2)
    with pytest.raises(InputError, match=r"cover\.tif: its values 7 lie in the catchments"):
        square.fields(COVER + SOIL)
    assert square.fields(COVER + "nodata = 7\n" + SOIL)["land_use_coverage"] == pytest.approx(0.5)
    with pytest.raises(InputError, match="Did you mean 'forest'"):
        square.fields(COVER.replace("forest", "forrest") + SOIL)
    with pytest.raises(InputError, match="needs either"):
        square.fields(COVER)


@pytest.mark.usefixtures("cache_folder")
def test_rain_rasters_give_catchment_means_and_are_never_stale(square):
    section = '[runoff.rain]\nfile = "{hours}h_{years}.tif"\nmm_per_value = 0.1\n'
    square.raster("0.125h_2.33.tif", [[100, 200]] * 2)
    square.raster("6h_2.33.tif", [[300, 500]] * 2)
    statistics = stored_rain(square.fields(section))
    assert (statistics.depth_mm(0.125, 2.33), statistics.depth_mm(6, 2.33)) == pytest.approx((15, 40))
    square.raster("6h_2.33.tif", [[30, 50]] * 2)
    with pytest.raises(InputError, match="less than that of a shorter duration"):
        square.fields(section)


def test_one_rain_table_serves_all_catchments(square):
    (square.folder / "rain.csv").write_text("duration_min,T10,T100\n15,20,30\n60,30,45\n")
    fields = square.fields('[runoff.rain]\nfile = "rain.csv"\n')
    assert fields["design_rain_60min_10a"] == 30
    assert stored_rain(fields).depths_mm.tolist() == [[20, 30], [30, 45]]


def test_kostras_shapefiles_give_catchment_means_of_the_depths(square):
    cells = [shapely.box(WEST + x, SOUTH, WEST + x + 500, SOUTH + 2000) for x in (0, 500, 1000, 1500)]
    for minutes, depths in ((15, [10, 20, 30, -99.9]), (60, [30, 40, 50, -99.9])):
        fields = {"INDEX_RC": range(4), "RN_100A_": 300.0, "HN_100A_": depths, "UC_100A_": 20.0}
        gpd.GeoDataFrame(fields, geometry=cells, crs=CRS).to_file(square.folder / f"D{minutes:05}.shp")
    found = square.fields('[runoff.rain]\nfile = "D{minutes}.shp"\n')
    assert stored_rain(found).depths_mm.ravel() == pytest.approx([20, 40])
    assert found["design_rain_coverage"] == pytest.approx(0.75)


def test_a_study_picks_its_series_of_ehyd_or_its_cell_of_kostra(square):
    (square.folder / "ehyd.txt").write_text("DAUER DAUERMIN TYP T100\n1h 60 MaxModN 70\n1h 60 Bemessung 55\n")
    (square.folder / "D60.csv").write_text("INDEX_RC;HN_100A\n7;48.5\n8;51.0\n")
    for keys, depth in (('"ehyd.txt"\nseries = "MaxModN"', 70), ('"D{minutes}.csv"\ncell = 8', 51)):
        assert square.fields(f"[runoff.rain]\nfile = {keys}\n")["design_rain_60min_100a"] == depth
