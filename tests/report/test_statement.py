"""The statement: its letterhead, its wording, and the pictures that travel with the results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
from PIL import Image
from pypdf import PdfReader
from pyproj import CRS

import regional
from regional._language._terms import amount
from regional._language._translation import use_language
from regional.catchments._grid import Grid, RasterInMemory
from regional.catchments._shading import shaded_relief
from regional.formats.gis.rasters import read_background
from regional.report._statement import _kilometre
from regional.report._statement_annex import _gauges_of_the_region
from regional.results._lookup import FoundPlace, place_by_id
from regional.results._pictures import stored_picture

MARKUP = '#lorem(3) *a* _b_ $x^2$ <c> @d [e] "f" \\u{41} // `g` -- ~h'
IN_FORCE = {"": 500.0, "_lo": 400.0, "_hi": 700.0}
OFFICE = (
    '\n[office]\nname = "River Office"\nlogo = "logo.jpg"\nauthor = "A. Author"\nreviewer = "R. Reviewer"\n'
)


def text_of(file):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(file).pages).split())


@pytest.fixture(scope="module")
def bare(results):
    """Results without rivers, whose statements are quickly drawn."""
    return replace(
        results.without_further_columns(), reaches=None, catchments=None, donors=results.donors.iloc[:0]
    )


def test_the_particulars_are_printed_as_they_were_typed(bare, tmp_path):
    keys = ("name", "file_number", "client", "author", "reviewer", "remarks", "date")
    text = text_of(bare.write_sheet(tmp_path / "a.pdf", "G012", **{key: f"{key} {MARKUP}" for key in keys}))
    for key in keys:
        assert f"{key}{MARKUP}".replace(" ", "") in text.replace(" ", "")
    assert "Map of the catchment" not in text
    count = len(PdfReader(tmp_path / "a.pdf").pages)
    assert all(f"{number} / {count}" in text for number in range(1, count + 1))


def test_long_texts_stay_whole_and_on_the_paper(bare, tmp_path):
    remarks = " ".join(f"word{number}" for number in range(1500))
    file = bare.write_sheet(tmp_path / "a.pdf", "G012", name="Q" * 300, remarks=remarks)
    assert remarks.split() == [word for word in text_of(file).split() if word.startswith("word")]
    lines = PdfReader(file).pages[0].extract_text().splitlines()
    assert sum(line.count("Q") for line in lines if line.count("Q") > 1) == 300
    assert max(line.count("Q") for line in lines) < 70


@pytest.mark.slow
def test_the_office_and_the_relief_travel_with_the_results(own_study, cli, tmp_path):
    own_study.write_text(own_study.read_text() + OFFICE)
    (own_study.parent / "logo.jpg").write_text("no picture")
    with pytest.raises(regional.InputError, match=r"logo\.jpg: it cannot be read as a picture"):
        regional.run(own_study, compare=False)
    Image.new("CMYK", (3000, 1000)).save(own_study.parent / "logo.jpg")
    regional.run(own_study, compare=False).write(tmp_path / "out", report=False)
    own_study.parent.rename(tmp_path / "gone")

    run = regional.read_results(tmp_path / "out")
    assert stored_picture(run, "logo").pixels().shape == (400, 1200, 4)
    west, south, east, north = stored_picture(run, "relief").bounds
    assert len(run.reaches.cx[west:east, south:north]) == len(run.reaches)
    x, y = run.sites.geometry.iloc[0].coords[0]
    rows = {"name": ["One", "Two"], "x": x, "y": y, "File number": ["007/1", ""], "client": ["Town", ""]}
    pd.DataFrame(rows).to_csv(tmp_path / "places.csv", index=False)
    options = ["--client", "Everyone", "--reviewer", "S. Else", "--date", "2031-02-03", "--language", "de"]
    assert cli("at", tmp_path / "out", "--places", tmp_path / "places.csv", *options).code == 0
    one, two = (text_of(tmp_path / f"out/sheets/{name}.pdf") for name in rows["name"])
    for expected in ("River Office", "A. Author", "S. Else", "03.02.2031", "007/1", "Auftraggeber Town"):
        assert expected in one
    assert "Auftraggeber Everyone" in two
    assert "Geschäftszahl" not in two


@pytest.mark.slow
def test_an_attribute_without_a_label_is_left_out_aloud_and_a_file_can_give_it(bare, tmp_path):
    (tmp_path / "office.toml").write_text(
        '[labels]\nrain = { label = "Rain", label_de = "Regen", unit = "mm" }\n'
    )
    with pytest.warns(regional.InputWarning, match="fehlen die Merkmale cover_forest, cover_settlement,"):
        file = bare.write_sheet(tmp_path / "a.pdf", "G012", language="de", office=tmp_path / "office.toml")
    assert "Regen" in text_of(file)
    assert "_" not in text_of(file)


@pytest.mark.parametrize(
    ("reach", "source", "words"),
    [
        (
            "main",
            "measured",
            "12.0 km above the point where the river leaves the data (no official kilometre)",
        ),
        ("brook", "measured", "12.0 km above the mouth (no official kilometre)"),
        ("main", "official", "12.0"),
    ],
)
def test_a_kilometre_says_where_it_is_counted_from(reach, source, words):
    reaches = pd.DataFrame(
        {"downstream_id": ["last", "last", None], "river_km": [7, 0, 0], "upper_river_km": [20, 15, 7]},
        ["main", "brook", "last"],
    ).assign(km_source=source)
    with use_language("en"):
        assert _kilometre(reaches, FoundPlace("reach", reach, pd.Series({"river_km": 12}), None))[1] == words


def test_the_diagram_has_the_nearest_gauges_and_the_donors(results):
    place = place_by_id(results, "G012")
    gauges = results.gauges.loc[["G012"] * 60].set_axis([f"N{number}" for number in range(60)])
    gauges["centroid_x"] += 1000 * np.arange(60)
    chosen, words = _gauges_of_the_region(replace(results, gauges=gauges), place, gauges.loc[["N40"]])
    assert list(chosen.index) == [*gauges.index[:25], "N40"]
    assert "within 40 km" in words


@pytest.mark.parametrize("crs", [25832, 25833])
def test_a_hill_is_lit_from_the_north_west(crs):
    x, y = np.meshgrid(*[np.linspace(-1, 1, 60)] * 2)
    grid = Grid(CRS(25832), 700_000, 5_400_000, 100, 100, 60, 60)
    shade = shaded_relief(RasterInMemory(grid, np.float32(500 * np.exp(-4 * (x**2 + y**2)))), CRS(crs))
    north_west, top, south_east = shade.at(*grid.coordinates([22, 30, 38], [22, 30, 38]), grid.crs)
    assert 1 >= north_west > top > south_east >= 0


def test_a_background_keeps_its_palette_and_its_place(tmp_path):
    profile = {"width": 2, "height": 1, "count": 1, "dtype": "uint8", "crs": "EPSG:25832"}
    transform = rasterio.Affine(100, 0, 500_000, 0, -100, 5_400_100)
    with rasterio.open(tmp_path / "map.tif", "w", transform=transform, **profile) as raster:
        raster.write(np.array([[[1, 2]]], np.uint8))
        raster.write_colormap(1, {1: (255, 0, 0), 2: (0, 0, 255)})
    pixels = read_background(
        tmp_path / "map.tif", CRS(25832), (500_000, 5_400_000, 500_300, 5_400_100), (1, 3)
    )
    assert pixels[0, :2].tolist() == [[255, 0, 0, 255], [0, 0, 255, 255]]
    assert pixels[0, 2, 3] == 0
    with pytest.warns(regional.InputWarning, match="does not cover"):
        read_background(tmp_path / "map.tif", CRS(25832), (0, 0, 300, 100), (1, 3))


@pytest.mark.slow
@pytest.mark.parametrize("command", [["diagram"], ["profile", "--gauge", "G003"]])
def test_profiles_and_diagrams_fit_a4_and_name_the_edition_and_omitted_gauges(
    cli, results, tmp_path, command
):
    edition, figures = results.issue("2031 $a$", tmp_path, report=False), tmp_path / "figures"
    assert cli(command[0], edition, *command[1:], "--format", "pdf", "--final", "--out", figures).code == 0
    (file,) = figures.glob("*.pdf")
    page = PdfReader(file).pages[0].mediabox
    assert (page.width, page.height) == pytest.approx((841.9, 595.3), abs=0.1)
    for expected in ("Edition 2031 $a$", "no value of their own: $x^$"):
        assert expected in text_of(file)


@pytest.mark.slow
def test_the_value_in_force_the_expected_value_and_the_design_value_stand_apart(bare, tmp_path):
    floods = {
        f"in_force_{own.field}{end}": value for own in bare.quantities for end, value in IN_FORCE.items()
    }
    floods |= {f"design_{own.field}": 600.0 for own in bare.quantities}
    gauges = bare.gauges.assign(**floods, in_force_since="2020")
    allowance = {
        "allowance": ["Bed load", "Ice"],
        "return_period": [100.0, 300],
        "factor": 1.2,
        "reason": "Torrent",
    }
    run = replace(
        bare,
        gauges=gauges,
        allowances=pd.DataFrame(allowance | {"region": "", "by": "M. H.", "date": ""}),
        metadata=replace(bare.metadata, edition="2031"),
    )
    text = text_of(run.write_sheet(tmp_path / "a.pdf", "G012"))
    for expected in (
        "HQ100 = 500 m³/s Value in force; 80 % interval: 400 – 700 m³/s",
        "since the edition “2020”",
        f"HQ100 {amount(gauges.at['G012', 'hq100'])} ",
        "HQ100 500 × 1.2 – 600",
        "Bed load: Torrent (M. H.)",
        "Edition 2031",
    ):
        assert expected in text
    assert "no design value" not in text
