"""`regional at`, and the sheets that it writes."""

import io
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.figure import Figure
from matplotlib.text import Text
from pypdf import PdfReader
from pyproj import Transformer

import regional
from regional._language._terms import amount
from regional.figures._catchment_map import plot_catchment, plot_donors
from regional.report._sheet_text import describe_place
from regional.report._upstream import _without_slivers, upstream_of
from regional.results._lookup import FoundPlace, nearest_place


@pytest.fixture
def ask(cli, finished):
    """The CSV answer, without sheets."""

    def ask(*arguments):
        outcome = cli("at", finished, *arguments, "--csv", "--no-sheet", "--language", "en")
        assert outcome.code == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out))

    return ask


@pytest.fixture(scope="module")
def reach(results):
    """A long reach with others above it."""
    reaches = results.reaches
    return reaches.loc[reaches[reaches.index.isin(reaches["downstream_id"])]["length_km"].idxmax()]


def along(reach, share):
    return reach.geometry.interpolate(share, normalized=True).coords[0]


def pages_of(file):
    return [" ".join(page.extract_text().split()) for page in PdfReader(file).pages]


def test_an_id_gives_the_stored_values(ask, results, reach):
    fields = ["area_km2", "mhq", "hq100", "hq100_lo", "hq300_hi", "gf100"]
    for place in (reach, results.sites.iloc[0], results.gauges.loc["G010"]):
        assert list(ask(place.name).loc[0, fields]) == pytest.approx(list(place[fields]))


def test_values_grow_along_a_reach_and_are_the_same_in_any_system(ask, results, reach):
    upper, lower = (ask(*along(reach, share)).iloc[0] for share in (0.25, 0.75))
    assert upper["reach_id"] == lower["reach_id"] == reach.name
    assert reach["upper_area_km2"] < upper["area_km2"] < lower["area_km2"] < reach["area_km2"]
    assert reach["upper_end_hq100"] <= upper["hq100"] <= lower["hq100"] <= reach["hq100"]
    for code, options in ((4326, ["--lonlat"]), (31287, ["--crs", "EPSG:31287"])):
        position = Transformer.from_crs(results.reaches.crs, code, always_xy=True).transform(
            *along(reach, 0.75)
        )
        assert ask(*position, *options).loc[0, "area_km2"] == pytest.approx(lower["area_km2"], rel=1e-4)


def south_of_all(reaches, distance_m):
    vertices = reaches.get_coordinates().to_numpy()
    return tuple(vertices[vertices[:, 1].argmin()] - [0, distance_m])


def test_a_point_far_from_any_river_or_close_to_two_says_so(ask, results):
    reaches = results.reaches
    assert "may be those of another stream" in ask(*south_of_all(reaches, 400)).loc[0, "warnings"]
    with pytest.raises(regional.InputError, match="no reach lies within 500 m"):
        results.at(south_of_all(reaches, 600))
    below = reaches["area_km2"].reindex(reaches["downstream_id"]).to_numpy()
    brook = reaches.loc[(below / reaches["area_km2"]).idxmax()]
    answer = ask(*brook.geometry.interpolate(-40).coords[0]).iloc[0]
    assert answer["reach_id"] == brook.name
    assert "Two rivers are close" in answer["warnings"]


def test_an_area_chooses_between_a_brook_and_its_river(ask, results):
    reaches = results.reaches
    below = reaches["area_km2"].reindex(reaches["downstream_id"]).to_numpy()
    brook = reaches.loc[(below / reaches["area_km2"]).idxmax()]
    river = reaches.loc[brook["downstream_id"]]
    point = brook.geometry.interpolate(-15).coords[0]
    for meant in (brook, river):
        answer = ask(*point, "--area", meant["area_km2"]).iloc[0]
        assert answer["area_km2"] == pytest.approx(meant["area_km2"], rel=0.05)
        assert answer["hq100"] == pytest.approx(meant["hq100"], rel=0.05)
    with pytest.raises(regional.InputError, match="no river within 500 m fits its 9999 km²"):
        results.at(point, area_km2=9999)


def test_a_point_has_the_flags_of_its_own_area(ask, results):
    reaches = results.reaches.query("upper_area_km2 < 9 and area_km2 > 10.5")
    reach = reaches.iloc[0]
    assert "small_catchment" not in reach["flags"]
    answer = ask(*along(reach, 0.05)).iloc[0]
    assert answer["area_km2"] < 10
    assert "small_catchment" in answer["flags"]


def test_two_streams_of_one_size_are_rivals_but_two_reaches_of_one_river_are_not(results):
    lines = [[(0, 9000), (0, 0)], [(0, 0), (0, -9000)], [(150, 9000), (150, 3000)]]
    reaches = results.reaches.iloc[[0, 0, 0]].set_axis(["upper", "lower", "twin"])
    reaches = reaches.assign(geometry=shapely.linestrings(lines), downstream_id=["lower", None, None])
    run = replace(results, reaches=reaches)
    assert nearest_place(run, 10, 20).warnings == ()
    assert "not reach twin" in nearest_place(run, 60, 5000).warnings[0].doubt


def test_without_river_lines_a_point_gets_the_values_of_its_polygon(results):
    run, strips = replace(results, reaches=results.reaches.assign(geometry=None)), results.catchments
    found = nearest_place(run, *strips.representative_point().iloc[7].coords[0])
    assert (found.id, found.values["hq100"]) == (strips.index[7], strips["hq100"].iloc[7])
    assert "outlet of the polygon" in found.warnings[0].doubt


@pytest.mark.slow
def test_the_statement_has_the_values_first_and_the_evidence_in_its_annex(
    cli, finished, results, reach, tmp_path
):
    outcome = cli("at", finished, reach.name, "--language", "en", "--out", tmp_path, "--name", "$x^$")
    (file,) = tmp_path.glob("[!.]*")
    assert str(file) in outcome.out
    first, *annex = pages_of(file)
    second = " ".join(annex)
    for text in (first, outcome.out):
        assert f"HQ100 = {amount(reach['hq100'])} m³/s" in text
        assert f"{amount(reach['hq300_lo'])} – {amount(reach['hq300_hi'])}" in text
        assert "$x^$" in text
    for expected in ("not design values", "1.5 × HQ100", "Reviewed by"):
        assert expected in first
    for expected in ("Map of the catchment", "Mean slope", "Share of forest"):
        assert expected in second
    assert "Drains partly" not in second
    heaviest = results.donors.query("kind == 'reach' and place_id == @reach.name").iloc[0]
    assert f"1 {heaviest['gauge_id']}" in second
    assert f"Area factor {amount(reach['hq100_area_factor'])}" in second
    assert "Lines of equal GF100" in second


@pytest.mark.parametrize(("weight", "explained"), [(-0.08, True), (-0.004, False)])
def test_a_negative_weight_is_explained_where_one_is_printed(results, reach, weight, explained):
    run = replace(
        results, donors=results.donors.assign(weight=weight, growth_weight=0.2)
    ).without_further_columns()
    place = FoundPlace("reach", reach.name, reach, None)
    assert ("A negative weight is no error" in describe_place(run, place)) == explained


@pytest.mark.slow
def test_the_statement_speaks_the_language_of_the_study(cli, finished, tmp_path):
    outcome = cli("at", finished, "G010", "--name", "Am 黄河", "--out", tmp_path)
    assert "HQ100 = 77,0 m³/s" in outcome.out
    assert outcome.err.count("Warnung") == outcome.err.count("Schrift fehlen: 黄, 河") == 1
    text = " ".join(pages_of(tmp_path / "Am_黄河.pdf"))
    for expected in ("HQ100 = 77,0", "keine Bemessungswerte", "Spendendiagramm", "<u>Decree</u> of 2019"):
        assert expected in text
    assert "a column of the user" not in text


@pytest.mark.slow
def test_a_file_of_places_gets_a_row_and_a_safely_named_sheet_each(cli, finished, reach, tmp_path):
    x, y = along(reach, 0.2)
    middle = 0.55 * reach["upper_area_km2"] + 0.45 * reach["area_km2"]
    table = {
        "site_id": ["../up", "=1+1", "far"],
        "x": [x, x, 1],
        "y": [y, y, 1],
        "area_km2": [None, round(1.2 * middle), None],
    }
    pd.DataFrame(table).to_csv(tmp_path / "places.csv", index=False)
    arguments = ["--places", tmp_path / "places.csv", "--out", tmp_path / "out", "--language", "en"]
    outcome = cli("at", finished, *arguments, "--csv")
    answer = pd.read_csv(io.StringIO(outcome.out))
    assert list(answer["place"]) == ["../up", "'=1+1", "far"]
    assert list(answer["hq100"].isna()) == [False, False, True]
    assert "line 4: far has no values" in outcome.err
    assert f"given as {table['area_km2'][1]} km²" in outcome.err
    assert [file.parent.name for file in tmp_path.rglob("*.pdf")] == ["out", "out"]
    first_page, *annex = pages_of(answer.loc[1, "sheet"])
    assert f"given as {table['area_km2'][1]} km²" in first_page
    assert "[sites]" in outcome.err
    assert "[sites]" not in first_page
    assert "Drains partly below the place" in annex[0]
    assert "No values" in cli("at", finished, *arguments, "--no-sheet").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "exactly one way"),
        (["G01"], "Did you mean"),
        (["east", "5"], "'east' is no coordinate"),
        (["nan", "5"], "'nan' is no coordinate"),
        (["9.2", "48.9"], "lon/lat"),
        (["-2.87", "52.7", "--lonlat"], "longitude comes first"),
        (["9", "480", "--lonlat"], "longitude comes first"),
        (["1", "2", "--crs", "Gauss"], "no known coordinate system"),
        (["G001", "--langage"], "no option --langage"),
        (["G001", "--language", "fr"], "no language 'fr'"),
    ],
)
def test_a_bad_question_gets_a_message_and_no_sheet(cli, finished, tmp_path, arguments, message):
    outcome = cli("at", finished, "--language", "en", *arguments, "--out", tmp_path)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


def test_the_outline_on_the_map_has_the_area_of_the_catchment(results):
    reach = results.reaches["area_km2"].idxmax()
    outline = upstream_of(results.without_further_columns(), reach).outline
    assert shapely.area(outline) / 1e6 == pytest.approx(results.reaches.loc[reach, "area_km2"], rel=0.01)


def test_the_outline_keeps_real_holes_but_no_cracks_between_strips():
    crack, hole = shapely.box(100, 100, 900, 100.3), shapely.box(200, 200, 225, 225)
    land = shapely.box(0, 0, 1000, 1000) - hole
    assert _without_slivers(land - crack).equals(land)


def test_other_figures_of_a_run_take_its_language(cli, finished, tmp_path):
    assert cli("diagram", finished, "--format", "pdf", "--out", tmp_path).code == 0
    assert "Spendendiagramm" in pages_of(next(tmp_path.glob("*.pdf")))[0]


def test_python_gives_the_values_and_the_sheet_of_the_command(ask, results, reach, tmp_path):
    x, y = along(reach, 0.4)
    degrees = Transformer.from_crs(results.reaches.crs, 4326, always_xy=True).transform(x, y)
    values, fields = results.at(degrees, crs="EPSG:4326"), ["area_km2", "hq100", "hq100_hi"]
    assert list(values[fields]) == pytest.approx(list(ask(x, y).loc[0, fields]))
    assert (values["reach_id"], values["geometry"].coords[0]) == (reach.name, pytest.approx((x, y)))
    file = results.write_sheet(tmp_path / "weir.pdf", (x, y), name="New weir", language="en")
    assert f"HQ100 = {amount(values['hq100'])} m³/s" in pages_of(file)[0]
    with pytest.warns(regional.InputWarning, match="another stream"):
        results.at(south_of_all(results.reaches, 400))
    with pytest.raises(regional.InputError, match="id as text"):
        results.at(212647)


def test_the_labels_of_gauges_side_by_side_do_not_touch(results, reach):
    x, y = along(reach, 1)
    gauges = (
        results.gauges.query("used")
        .iloc[:5]
        .assign(name="")
        .set_geometry(shapely.points(x + 9.0 * np.arange(5), [y] * 5))
    )
    upstream = upstream_of(results.without_further_columns(), reach.name)
    catchment, donors = Figure().subplots(2)
    plot_catchment(catchment, upstream.outline, upstream.reaches, None, gauges, shapely.Point(x, y))
    plot_donors(donors, gauges, upstream.outline, None, shapely.Point(x, y))
    catchment.figure.draw_without_rendering()
    for axes, labels in ((catchment, gauges.index), (donors, "12345")):
        boxes = [Text.get_window_extent(text) for text in axes.texts if text.get_text() in list(labels)]
        assert len(boxes) == 5
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
