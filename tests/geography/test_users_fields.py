"""The further fields of a user's river and catchment layers, on their way into the results."""

import datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
from shapely import LineString, MultiLineString, box

import regional
from regional.formats.gis.geopackage import read_geopackage

POLYGONS = '[catchments]\nfile = "basins.gpkg"\n'
UPPER, LOWER = box(0, 4000, 4000, 8000), box(0, 0, 4000, 4000)
UP, LOW = LineString([(2000, 7500), (2000, 4000)]), LineString([(2000, 4000), (2000, 0)])
DAY = datetime.date(2021, 7, 14)
# A float cannot hold this number.
LONG_CODE = 2_000_000_000_000_001 * 10 + 1


def layers_of(work, cli, study):
    outcome = cli("catchments", work.study(study), "--out", work.folder / "out")
    assert outcome.code == 0, outcome.err
    layers = read_geopackage(work.folder / "out/geography.gpkg")
    return (layers[name].set_index("reach_id") for name in ("reaches", "catchments"))


def dates(*values):
    return pd.array(values, pd.ArrowDtype(pa.date32()))


@pytest.mark.parametrize("file", ["rivers.gpkg", "rivers.shp", "rivers.parquet", "rivers.geojson"])
def test_fields_keep_their_types_and_gaps(work, cli, file):
    work.layer("basins.gpkg", [UPPER, LOWER], catchment_id=[1, 2], downstream_id=[2, 0])
    fields = {
        "reach_id": ["up", "low"],
        "code": ["00420", None],
        "number": pd.array([LONG_CODE, None], "Int64"),
        "width": [2.5, np.nan],
        "surveyed": dates(DAY, None),
    }
    rivers = gpd.GeoDataFrame(fields, geometry=[UP, LOW], crs=work.CRS)
    rivers.geometry = rivers.translate(work.X, work.Y)
    if file.endswith("parquet"):
        rivers.to_parquet(work.folder / file)
    else:
        rivers.to_file(work.folder / file, use_arrow=True)
    for layer in layers_of(work, cli, f'{POLYGONS}[rivers]\nfile = "{file}"'):
        kept = layer[["code", "number", "width", "surveyed"]]
        assert [kept[name]["up"] for name in kept] == ["00420", LONG_CODE, 2.5, DAY]
        assert kept.loc["low"].isna().all()


def test_an_old_shapefile_keeps_its_umlauts(work, cli):
    work.layer("basins.shp", [UPPER], id=[1], Größe=[3], Träger=["Müller"])
    old = gpd.read_file(work.folder / "basins.shp")
    old.to_file(work.folder / "old.shp", encoding="ISO-8859-1")
    (work.folder / "old.cpg").unlink()
    _, catchments = layers_of(work, cli, '[catchments]\nfile = "old.shp"')
    assert catchments.loc["1", ["Größe", "Träger"]].tolist() == [3, "Müller"]


def test_branches_share_their_line_and_no_name_passes_for_a_result(work, cli):
    polygons = {"name": ["Head", "Foot"], "remark": ["steep", "flat"], "AREA_KM2": [1.0, 2.0]}
    work.layer("basins.gpkg", [UPPER, LOWER], catchment_id=[1, 2], downstream_id=[2, 0], **polygons)
    parts = [[(2000, 4000), (2000, 1000)], [(3500, 3000), (2000, 1000)], [(2000, 1000), (2000, 0)]]
    lines = {"name": ["Aist", "Aist"], "remark": ["wild", "built"], "HQ100": [7, 8], "method": ["a", "b"]}
    work.layer("rivers.gpkg", [UP, MultiLineString(parts)], reach_id=["up", "low"], **lines)
    reaches, catchments = layers_of(work, cli, POLYGONS + '[rivers]\nfile = "rivers.gpkg"')

    assert reaches["remark"].to_dict() == {"up": "wild", "low": "built", "low-branch1": "built"}
    assert catchments["remark"].to_dict() == {"up": "steep", "low": "flat", "low-branch1": "flat"}
    assert reaches["polygon_remark"].equals(catchments["remark"])
    assert catchments["line_remark"].equals(reaches["remark"])
    for layer in (reaches, catchments):
        up = layer.loc["up"]
        assert up[["river", "polygon_name", "line_method"]].tolist() == ["Aist", "Head", "a"]
        assert up[["area_km2", "polygon_AREA_KM2", "input_HQ100"]].tolist() == pytest.approx([16, 1, 7])
        assert not {"name", "line_name", "HQ100", "method", "line_reach_id"} & set(layer)


@pytest.mark.parametrize("names", [{}, {"name": ["Aist", "Aist"]}])
def test_a_derived_reach_takes_the_line_that_most_of_it_runs_along(work, cli, names):
    """The valley's stream runs south along x = 1050. A side valley joins it, and has no line."""
    ground = work.valley()
    ground[20, 11:] -= np.arange(1, 11) * 4
    work.raster("dem.tif", ground)
    lines = [LineString([(1050, 4000), (1050, 1500)]), LineString([(1050, 1500), (1050, 0)])]
    work.layer("rivers.gpkg", lines, owner=["state", "town"], rank=[1, 2], **names)
    study = '[terrain]\ndem = "dem.tif"\nmin_area_km2 = 0.25\n[rivers]\nfile = "rivers.gpkg"'
    reaches, catchments = layers_of(work, cli, study)

    west, south, east, _ = (reaches.bounds - [work.X, work.Y, work.X, work.Y]).to_numpy().T
    on_stream = (west == 1050) & (east == 1050)
    assert set(reaches["owner"][on_stream & (south > 1500)]) == {"state"}
    assert reaches["owner"][on_stream & (south < 100)].tolist() == ["town"]
    assert (~on_stream).any()
    assert reaches[["owner", "rank"]][~on_stream].isna().all(axis=None)
    assert catchments["rank"].equals(reaches["rank"])
    assert reaches["rank"].dtype == "Int64"


@pytest.mark.slow
def test_fields_reach_the_stored_results_and_every_export(own_study, cli, tmp_path, cache_folder):
    assert cli("catchments", own_study, "--out", tmp_path / "first").code == 0
    derived = gpd.read_file(tmp_path / "first/geography.gpkg", layer="reaches")
    count = len(derived)
    fields = {"code": "007", "surveyed": dates(*[DAY] * count), "never": dates(*[None] * count), "hq50": 1.0}
    fields |= {"edited": pd.Timestamp("2021-07-14 12:30"), "piped": True}
    derived[["geometry"]].assign(**fields).to_file(own_study.parent / "rivers.gpkg", use_arrow=True)
    own_study.write_text(own_study.read_text("utf-8") + '\n[rivers]\nfile = "rivers.gpkg"\n', "utf-8")

    stored = []
    for folder in ("cold", "from_cache"):
        outcome = cli("run", own_study, "--out", tmp_path / folder)
        assert outcome.code == 0, outcome.err
        stored.append(regional.read_results(tmp_path / folder))
    assert "Reading the terrain" not in outcome.err
    results = stored[1]
    pd.testing.assert_frame_equal(results.reaches, stored[0].reaches)
    largest = results.reaches["area_km2"].idxmax()
    for name in ("reaches", "catchments"):
        own = getattr(results, name).loc[largest]
        assert own[["code", "surveyed", "input_hq50", "piped"]].tolist() == ["007", DAY, 1, True]
        assert results.users_columns[name]["input_hq50"] == "hq50"
        assert "code" not in getattr(results.without_further_columns(), name)

    for format in ("csv", "xlsx", "shp", "parquet", "gpkg"):
        results.export(tmp_path / format, format, layers=["reaches"])
    for table in (
        pd.read_csv(tmp_path / "csv/results_reaches.csv", dtype=str),
        pd.read_excel(tmp_path / "xlsx/results.xlsx", "reaches", dtype=str),
        pyogrio.read_dataframe(tmp_path / "shp/results_reaches.shp"),
        pd.read_parquet(tmp_path / "parquet/results_reaches.parquet"),
        pyogrio.read_dataframe(tmp_path / "gpkg/results_part.gpkg", layer="reaches"),
    ):
        own = table.set_index("reach_id").loc[largest]
        assert (own["code"], str(own["surveyed"])[:10]) == ("007", "2021-07-14")
