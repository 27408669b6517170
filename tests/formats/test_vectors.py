import geopandas as gpd
import pytest
from shapely import LineString, Polygon, box

from regional._errors import InputError, InputWarning
from regional.formats.gis.vectors import read_features, read_layer

SQUARE = box(5e5, 53e5, 500_100, 5_300_100)


def write(path, shapes, crs="EPSG:32633", options=None, **fields):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=crs).to_file(path, **(options or {}))
    return path


def test_one_of_several_layers_must_be_chosen(tmp_path):
    for name in ("basins", "lakes"):
        file = write(tmp_path / "a.gpkg", [SQUARE], options={"layer": name})
    with pytest.raises(InputError, match="one of: basins, lakes"):
        read_layer(file)
    with pytest.raises(InputError, match="Did you mean 'lakes'"):
        read_layer(file, "lake")
    with pytest.raises(InputError, match=r"holds polygons\. Choose a layer of lines"):
        read_features(file, "lakes", None, (1,))


def test_an_id_that_is_the_tables_key_is_a_field(tmp_path):
    file = write(tmp_path / "a.gpkg", [SQUARE], options={"layer_options": {"FID": "id"}}, id=[2192502720])
    assert read_features(file, None, None, (2,)).text("id").tolist() == ["2192502720"]


def test_invalid_and_empty_features_are_reported(tmp_path):
    bow_tie = Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    file = write(
        tmp_path / "a.gpkg", [bow_tie, None, LineString([(0, 0), (1, 1)]), SQUARE], code=list("abcd")
    )
    with pytest.warns(InputWarning) as said:
        layer = read_features(file, None, None, (2,))
    assert "features 1 were repaired" in str(said[0].message)
    assert "features 2, 3 are no polygons" in str(said[1].message)
    assert [shape.area for shape in layer.shapes] == [2, 10_000]
    assert layer.text("code").tolist() == ["a", "d"]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_metres_in_geojson_need_their_system(tmp_path):
    file = write(tmp_path / "a.geojson", [SQUARE], crs=None)
    with pytest.raises(InputError, match="in degrees"):
        read_layer(file)
    assert read_layer(file, crs="EPSG:32633").crs.to_epsg() == 32633


@pytest.mark.parametrize("name", ["a.gpkg", "a.parquet", "a.shp"])
def test_a_broken_file_is_named(tmp_path, name):
    (tmp_path / name).write_text("no geometry here")
    with pytest.raises(InputError, match=f"{name}: it cannot be read"):
        read_layer(tmp_path / name)
