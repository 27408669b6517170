import csv
from dataclasses import replace

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest

import regional
from regional.results._exports import workbook
from regional.results._exports.shapefile import short_names

pytestmark = pytest.mark.filterwarnings("ignore::regional.InputWarning")


def cells_of(file, sheet):
    columns = openpyxl.load_workbook(file)[sheet].iter_cols()
    return {column[0].value: column[1:] for column in columns}


def test_xlsx_has_numbers_as_numbers_and_text_as_text(results, awkward_names, tmp_path):
    (file,) = results.export(tmp_path, "xlsx", layers=["gauges", "sites"])
    gauges = cells_of(file, "gauges")
    assert [cell.value for cell in gauges["name"]][: len(awkward_names)] == awkward_names
    assert [cell.value for cell in gauges["code"]][:3] == ["2192502720", None, "01594440"]
    assert [cell.value for cell in gauges["hq100"]] == pytest.approx(results.gauges["hq100"].tolist())
    assert [cell.value for cell in gauges["x"]] == results.gauges.geometry.x.tolist()
    assert gauges["gauge_id"][-1].value == "007"
    assert cells_of(file, "sites")["hq100"][-1].value is None
    book = openpyxl.load_workbook(file)
    assert book.sheetnames == ["gauges", "sites", "fields"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}


def test_xlsx_says_what_it_cannot_hold_and_goes_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    table = pd.DataFrame({"note": ["bell\x07", "x" * 40_000, "last"], "years": [1, np.inf, np.nan]})
    with pytest.warns(regional.InputWarning, match="sheet a, column 'note'.*text was lost"):
        workbook.write_workbook(tmp_path / "a.xlsx", {"a": table})
    assert [cell.value for cell in cells_of(tmp_path / "a.xlsx", "a")["years"]] == [1, "inf"]
    assert [cell.value for cell in cells_of(tmp_path / "a.xlsx", "a_2")["note"]] == ["last"]


def test_xlsx_makes_no_text_a_formula_a_link_or_markup(tmp_path):
    texts = ["=1+1", "{=SUM(A1)}", "https://example.org", "mailto:a@example.org", "<r>a & b</r>", " 1e5 "]
    workbook.write_workbook(tmp_path / "a.xlsx", {"a": pd.DataFrame({"=A1": texts})})
    cells = cells_of(tmp_path / "a.xlsx", "a")["=A1"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(t, "s", None) for t in texts]
    assert cells[0].quotePrefix
    assert [file.name for file in tmp_path.iterdir()] == ["a.xlsx"]


@pytest.mark.parametrize(("comma", "marks"), [(False, {}), (True, {"sep": ";", "decimal": ","})])
def test_csv_keeps_every_digit(results, tmp_path, comma, marks):
    results.export(tmp_path, "csv", decimal_comma=comma)
    file = tmp_path / "results_reaches.csv"
    reaches = pd.read_csv(file, index_col="reach_id", **marks)
    assert reaches["hq100"].to_dict() == pytest.approx(results.reaches["hq100"].to_dict(), rel=1e-14)
    assert tuple(reaches[["x", "y"]].iloc[0]) == results.reaches.geometry.iloc[0].coords[-1]
    assert file.read_bytes().startswith(b"\xef\xbb\xbf") == comma


def test_csv_holds_no_formula(results, awkward_names, tmp_path):
    with pytest.warns(regional.InputWarning, match="Text in name, river, =A1 <i>& wäre in einer Tabellenk"):
        results.export(tmp_path, "csv", layers="gauges")
    with (tmp_path / "results_gauges.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    expected = [name.replace("=1+1", "'=1+1") for name in awkward_names]
    assert [row["name"] for row in rows][: len(expected)] == expected
    assert rows[0]["'=A1 <i>&"] == "'@SUM(1)"
    assert [row["number"] for row in rows[:2]] == ["2192502720", ""]


def test_a_shapefile_keeps_every_field_under_the_name_in_its_list(results, tmp_path):
    (tmp_path / "results_gauges.qix").touch()
    results.export(tmp_path, "shp")
    assert not (tmp_path / "results_gauges.qix").exists()
    fields = pd.read_csv(tmp_path / "results_fields_shp.csv")
    for name in ("reaches", "catchments", "gauges", "sites"):
        ours, theirs = getattr(results, name).reset_index(), gpd.read_file(tmp_path / f"results_{name}.shp")
        listed = fields[fields["layer"] == name]
        assert theirs.crs == ours.crs
        assert list(theirs.columns[:-1]) == listed["short_name"].tolist()
        for field, short in zip(ours.columns[:-1], listed["short_name"], strict=True):
            if pd.api.types.is_numeric_dtype(ours[field]):
                np.testing.assert_allclose(theirs[short].astype(float), ours[field].astype(float), atol=1e-9)
            else:
                assert theirs[short].fillna("").tolist() == ours[field].fillna("").tolist()


def test_a_shapefile_cuts_long_text_between_letters_and_says_so(results, tmp_path):
    wordy = replace(results, sites=results.sites.assign(name="x" + "ü" * 200))
    with pytest.warns(regional.InputWarning, match="Text in name ist auf die 254 Bytes gekürzt"):
        wordy.export(tmp_path, "shp", layers=["sites"])
    assert set(gpd.read_file(tmp_path / "results_sites.shp")["name"]) == {"x" + "ü" * 126}


def test_short_names_never_take_the_name_of_a_field_that_fits():
    assert short_names(["local_hq100", "L_hq100", "河", "1 km"]) == ["l_hq100x2", "L_hq100", "f", "f1_km"]


def test_geoparquet_is_the_layer_itself(results, tmp_path):
    results.export(tmp_path, "parquet")
    gauges = gpd.read_parquet(tmp_path / "results_gauges.parquet").set_index("gauge_id")
    pd.testing.assert_frame_equal(gauges, results.gauges, check_exact=True)
    assert gauges.crs == results.gauges.crs
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "results_donors.parquet"), results.donors)


def test_the_command_heads_columns_in_either_language(cli, geopackage, tmp_path):
    arguments = ["export", geopackage.parent, "--format", "csv", "--layer", "sites,flags", "--aliases"]
    for more, heading in (([], "Einzugsgebietsfläche (km²)"), (["--language", "en"], "Catchment area (km²)")):
        outcome = cli(*arguments, "--out", tmp_path, *more)
        assert outcome.code == 0
        assert outcome.out.count("results_") == len(list(tmp_path.glob("[!.]*"))) == 3
        assert heading in pd.read_csv(tmp_path / "results_sites.csv")


def test_a_part_as_geopackage_does_not_replace_the_whole(results, tmp_path):
    results.export(tmp_path, "gpkg", language="en")
    (part,) = results.export(tmp_path, "gpkg", layers=["sites"])
    assert gpd.list_layers(part)["name"].tolist() == ["sites", "layer_styles"]
    assert len(regional.read_results(tmp_path).reaches) == len(results.reaches)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--format xls", "Did you mean 'xlsx'?"),
        ("--layer reach", "Ist 'reaches' gemeint?"),
        ("--format shp --layer donors", "'donors' hat keine Geometrie"),
        ("--decimal-comma", "only with csv"),
        ("--format shp --aliases", "with xlsx or csv"),
        ("--language fr", "no language 'fr'"),
    ],
)
def test_the_command_refuses_what_it_cannot_do(cli, geopackage, tmp_path, options, message):
    outcome = cli("export", geopackage, "--out", tmp_path / "out", *options.split())
    assert outcome.code == 2
    assert message in outcome.err
    assert not (tmp_path / "out").exists()
