"""A derived field is declared in one place, from outside, and shows in every output."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import regional
from regional.results import Field, add_field
from tests.report.reading import data_of

STUDY = Path(__file__).parents[2] / "sample_data"
WIDTH = Field(
    "width100",
    formula="(hq100_hi - hq100_lo) / area_km2",
    unit="m³/(s km²)",
    en=("Width", "The interval's width for each km²."),
    de=("Breite", "Breite des Bereichs je km²."),
)


def width(place):
    return (place["hq100_hi"] - place["hq100_lo"]) / place["area_km2"]


@pytest.mark.slow
def test_it_is_in_the_geopackage_the_export_the_report_and_the_sheet(tmp_path):
    add_field(WIDTH)
    regional.run(STUDY, method="area-factor", compare=False).write(tmp_path)
    results = regional.read_results(tmp_path)
    label = {"en": "Width", "de": "Breite"}[results.metadata.language]

    for layer in (results.reaches, results.gauges, results.sites):
        np.testing.assert_allclose(layer["width100"], width(layer))
    assert "width100" in results.catchments
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database:
        aliases = database.execute(
            "SELECT DISTINCT name FROM gpkg_data_columns WHERE column_name = 'width100'"
        )
        assert aliases.fetchall() == [(f"{label} (m³/(s km²))",)]

    results.export(tmp_path / "export", "csv", layers=["sites"], aliases=True, language="de")
    exported = pd.read_csv(tmp_path / "export/results_sites.csv")
    np.testing.assert_allclose(exported["Breite (m³/(s km²))"], width(results.sites), rtol=1e-5)

    page = data_of((tmp_path / "report.html").read_text("utf-8"))
    assert ("width100", label) in [(extra["field"], extra["alias"]) for extra in page["extras"]]
    shown = np.array(page["reach"]["values"]["width100"], float)
    np.testing.assert_allclose(shown, width(results.reaches), rtol=0.006)

    middle = results.reaches.dropna(subset="hq100").geometry.iloc[0].interpolate(0.3, normalized=True)
    found = results.at((middle.x, middle.y))
    assert found["width100"] == pytest.approx(width(found))
    sheet = results.write_sheet(tmp_path / "sheet.pdf", (middle.x, middle.y))
    assert label in PdfReader(sheet).pages[1].extract_text()


@pytest.mark.parametrize(
    ("name", "formula", "cause"),
    [
        ("hq50", "2 * mhq", "already have"),
        ("Width", "mhq", "no derived field"),
        ("width", "", "no derived field"),
    ],
)
def test_a_field_that_cannot_be_one_is_refused(name, formula, cause):
    with pytest.raises(regional.InputError, match=cause):
        add_field(Field(name, WIDTH.en, WIDTH.de, formula=formula))
