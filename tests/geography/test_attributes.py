import numpy as np
import pytest
from pyproj import Transformer
from rasterio.transform import Affine
from shapely import LineString, box

from regional._errors import InputError, InputWarning


@pytest.fixture(params=["terrain", "polygon"])
def summarise(request, work, terrain):
    """Attributes of the land from (0, 0) to (2100, 4000), on either route."""
    work.layer("basin.gpkg", [box(0, 0, 2100, 4000)])
    route = terrain if request.param == "terrain" else '[catchments]\nfile = "basin.gpkg"\n'

    def run(file, keys="", name="a"):
        run.reaches = work.build(f'{route}[attributes.{name}]\nfile = "{file}"\n{keys}').reaches
        return run.reaches.table.iloc[0]

    return run


def test_a_small_catchment_on_a_coarse_grid_gets_the_area_weighted_value(work, terrain):
    # The catchment is 600 m by 500 m. A third of its width and 0.4 of its height lie in the first cell.
    work.raster("rain.tif", np.array([[1000.0, 2000], [3000, 4000]]), cell=1000, west=-800, south=2800)
    expected = np.array([0.4, 0.6]) @ [[1000, 2000], [3000, 4000]] @ [1 / 3, 2 / 3]
    codes = np.full((5, 6), 1, "uint8")
    codes[:, 5] = 4
    work.raster("d8.tif", codes, south=3500)
    work.layer("basin.gpkg", [box(0, 3500, 600, 4000)])
    grid = '[terrain]\nflow_directions = "d8.tif"\nflow_direction_codes = "d8"\nmin_area_km2 = 0.2'
    for route in (grid, '[catchments]\nfile = "basin.gpkg"'):
        found = work.build(f'{route}\n[attributes.rain]\nfile = "rain.tif"').reaches.table
        assert found[["area_km2", "rain", "rain_coverage"]].iloc[0].tolist() == pytest.approx(
            [0.3, expected, 1]
        )


@pytest.mark.parametrize("declared", ["in the file", "in the study", "nowhere"])
def test_a_no_data_cell_lowers_the_coverage_and_not_the_mean(work, summarise, declared, recwarn):
    values = np.full((4, 3), 1000, "float32")
    values[1, 1] = -99999
    work.raster("a.tif", values, cell=1000, nodata=-99999 if declared == "in the file" else None)
    found = summarise("a.tif", "nodata = -99999" if declared == "in the study" else "")
    assert found[["a", "a_coverage"]].tolist() == pytest.approx([1000, 7.4 / 8.4])
    assert "partial_coverage" in found["flags"]
    warned = [str(warning.message) for warning in recwarn if warning.category is InputWarning]
    assert ["a.tif" in text and "-99999" in text for text in warned] == [True] * (declared == "nowhere")


def test_packed_integers_are_unpacked(work, summarise):
    stored = np.array([[100, -32768], [300, 300]], "int16")
    work.raster("a.tif", stored, cell=2000, nodata=-32768, tags={"scales": 0.1, "offsets": 500})
    found = summarise("a.tif", 'statistic = ["mean", "min", "max"]')
    assert found[["a", "a_min", "a_max"]].tolist() == pytest.approx([(4 * 510 + 4.2 * 530) / 8.2, 510, 530])
    assert summarise.reaches.catchments.attributes == ("a", "a_min", "a_max")


@pytest.mark.parametrize("cell", [0.0003, 0.004])
def test_a_raster_in_another_system_is_reprojected(work, summarise, cell):
    longitude, latitude = np.meshgrid(np.arange(13.6, 13.75, cell), np.arange(47.92, 47.8, -cell))
    x, y = Transformer.from_crs(4326, work.CRS, always_xy=True).transform(
        longitude + cell / 2, latitude - cell / 2
    )
    work.raster(
        "a.tif", x - work.X + y - work.Y, crs="EPSG:4326", transform=Affine(cell, 0, 13.6, 0, -cell, 47.92)
    )
    assert summarise("a.tif")[["a", "a_coverage"]].tolist() == pytest.approx([1050 + 2000, 1], rel=0.004)


def test_layers_that_cannot_be_placed_are_refused_by_name(work, summarise):
    values = np.ones((4, 3))
    work.raster("bare.tif", values, cell=1000, crs=None)
    work.raster("far.tif", values, cell=1000, west=50_000)
    work.raster("swapped.tif", values, cell=1000, west=work.Y - work.X, south=work.X - work.Y)
    work.raster("empty.tif", values, cell=1000, nodata=1)
    work.layer("far.gpkg", [box(50e3, 0, 60e3, 1000)])
    work.layer("bare.shp", [box(0, 0, 2100, 1000)])
    (work.folder / "bare.prj").unlink()
    causes = {
        "bare.tif": "no coordinate system",
        "bare.shp": "no coordinate system",
        "far.tif": "misses the region",
        "far.gpkg": "misses the region",
        "swapped.tif": "x and y swapped",
        "empty.tif": "no data in any catchment",
        "missing.tif": "does not exist",
    }
    for file, cause in causes.items():
        with pytest.raises(InputError, match=f"{file}: .*{cause}"):
            summarise(file)
    assert summarise("bare.tif", f'crs = "{work.CRS}"')["a"] == pytest.approx(1)
    assert summarise("bare.shp", f'crs = "{work.CRS}"')["a"] == pytest.approx(0.25)


@pytest.mark.parametrize(("file", "keys"), [("a.tif", ""), ("a.gpkg", 'field = "code"\n')])
def test_class_shares_refer_to_the_land_with_data(work, summarise, file, keys):
    work.raster(
        "a.tif", np.repeat([[0], [311], [312], [112]], 3, axis=1).astype("uint16"), cell=1000, nodata=0
    )
    work.layer("a.gpkg", [box(0, y, 3000, y + 1000) for y in (2000, 1000, 0)], code=[311, 312, 112])
    found = summarise(file, keys + "classes = {forest = [311, 312], town = 112}")
    assert found[["a_forest", "a_town", "a_coverage"]].tolist() == pytest.approx([2 / 3, 1 / 3, 0.75])
    found = summarise(file, keys + 'statistic = "shares"\npredictor = false')
    assert found[["a_112", "a_311", "a_312"]].tolist() == pytest.approx([1 / 3] * 3)
    assert summarise.reaches.catchments.attributes == ()
    with pytest.warns(InputWarning, match="occur in no catchment: 335"):
        assert summarise(file, keys + "classes = {glacier = 335}")["a_glacier"] == 0


def test_polygon_values_are_weighted_by_area(work, summarise):
    shapes = [box(-50, -50, 3000, 1030), box(0, 1030, 3000, 3000), box(0, 3000, 3000, 4000)]
    work.layer("a.geojson", shapes, crs="EPSG:4326", depth=[10, 40, None], soil=["sand", "clay", "peat"])
    found = summarise("a.geojson", 'field = "depth"\nstatistic = ["mean", "max"]')
    expected = [(1.03 * 10 + 1.97 * 40) / 3, 40, 0.75]
    assert found[["a", "a_max", "a_coverage"]].tolist() == pytest.approx(expected, rel=1e-3)
    with pytest.raises(InputError, match="'sand' in the field 'soil' is no number"):
        summarise("a.geojson", 'field = "soil"')
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        summarise("a.geojson", 'field = "dept"')


def test_overlapping_polygons_never_count_twice(work, summarise):
    work.layer("a.gpkg", [box(0, 0, 2100, 3000), box(0, 0, 2100, 3500)], depth=[1, 2])
    assert summarise("a.gpkg")["a"] == pytest.approx(3.5 / 4)
    with pytest.raises(InputError, match="overlap"):
        summarise("a.gpkg", 'field = "depth"')


def test_line_density_counts_what_lies_in_the_mapped_part(work, summarise):
    work.layer("a.fgb", [LineString([(-500, 550), (5000, 550)]), LineString([(350, 0), (350, 4000)])])
    assert summarise("a.fgb")["a"] == pytest.approx(6.1 / 8.4, rel=0.005)
    work.layer("mapped.gpkg", [box(0, 0, 2100, 1000)])
    found = summarise("a.fgb", 'extent = "mapped.gpkg"')
    assert found[["a", "a_coverage"]].tolist() == pytest.approx([3.1 / 2.1, 0.25], rel=0.005)


def test_keys_and_names_that_do_not_fit_are_refused(work, summarise):
    work.raster("a.tif", np.ones((4, 3)), cell=1000)
    for name in ("Elongation", "area_km2", "hq100"):
        with pytest.raises(InputError, match="already have"):
            summarise("a.tif", name=name)
    with pytest.raises(InputError, match="`field` means nothing for a raster"):
        summarise("a.tif", 'field = "x"')


RAIN = '[attributes.rain]\nfile = "rain.tif"\n'


def rain_with_a_gap(work, code):
    rain = np.linspace(900, 1100, 40 * 21, dtype="float32").reshape(40, 21)
    rain[:, :7] = code
    work.raster("rain.tif", rain)


@pytest.mark.parametrize("code", [-99, -99.9, -999.9, -9999.9, -8888])
def test_other_usual_codes_for_no_data_do_not_enter_a_mean(work, terrain, code):
    rain_with_a_gap(work, code)
    with pytest.warns(InputWarning, match=f"holds {code}, which is not declared"):
        found = work.build(terrain + RAIN).reaches.table.iloc[0]
    assert found["rain"] == pytest.approx(1000, abs=2)
    assert found["rain_coverage"] == pytest.approx(2 / 3)


@pytest.mark.parametrize("code", [0, -1])
def test_a_value_that_may_be_no_data_is_named_but_counts(work, terrain, code):
    rain = np.tile(np.linspace(900, 1100, 21, dtype="float32"), (40, 1))
    rain[10:20] = code
    work.raster("rain.tif", rain)
    with pytest.warns(InputWarning, match=f"holds {code}, far from all its other values, and this counts"):
        assert work.build(terrain + RAIN).reaches.table["rain"].iloc[0] == pytest.approx(750, abs=1)


@pytest.mark.filterwarnings("error::regional.InputWarning")
@pytest.mark.parametrize("values", [[0, 100], [0, 1, 2], [0, 5, 20, 60, 150], range(256)])
def test_true_zeros_give_no_warning(work, terrain, values):
    work.raster("rain.tif", np.resize(np.array(values, "uint8"), (40, 21)))
    assert work.build(terrain + RAIN).reaches.table["rain_coverage"].iloc[0] == pytest.approx(1)
