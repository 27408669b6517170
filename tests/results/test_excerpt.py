"""`regional at --no-sheet` reads a few rows, and says just what it would from the whole results."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pyogrio
import pytest
import shapely

import regional
from regional.results import read_excerpt, stream_names

STORED = Path(__file__).parents[1] / "format_1/results.gpkg"


@pytest.fixture(scope="module", params=["first release", "indexed", "without lines"])
def file(request, results, tmp_path_factory):
    if request.param == "first release":
        return STORED
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "indexed":
            patch.setattr("regional.results._geopackage._INDEXED_FROM", 0)
        else:
            results = replace(results, reaches=results.reaches.assign(geometry=None).set_geometry("geometry"))
            results = replace(results, reaches=results.reaches.set_crs(results.catchments.crs))
        return results.write(tmp_path_factory.mktemp("excerpt"), report=False)[0]


def questions(whole):
    reaches, strips = whole.reaches.sort_values("area_km2"), whole.catchments.geometry
    yield from ([layer.index[-1]] for layer in whole.layers.values())
    yield [f"gauge:{whole.gauges.index[0]}", "--csv"]
    yield [f"site:{whole.gauges.index[0]}"]
    yield [reaches.index[3] + "'x"]
    yield [0, 0]
    for id in reaches.index[[0, len(reaches) // 2, -9]]:
        yield [id]
        # A reach ends at a confluence, where rivers are rivals.
        x, y = shapely.get_coordinates(reaches.geometry[id] or strips[id].representative_point())[-1]
        yield [x + 20, y - 30, "--discharge", 10]
        yield [x - 60, y + 90, "--area", reaches.at[id, "area_km2"], "--csv"]
    yield [*strips.iloc[[5]].representative_point().to_crs(4326).get_coordinates().iloc[0], "--lonlat"]


@pytest.mark.slow
def test_the_answers_warnings_and_errors_are_those_of_the_whole(cli, file, monkeypatch):
    whole = regional.read_results(file)
    answers = [cli("at", file, *words, "--no-sheet") for words in questions(whole)]
    monkeypatch.setattr("regional.workflows._at.read_excerpt", lambda *_: whole)
    assert answers == [cli("at", file, *words, "--no-sheet") for words in questions(whole)]
    assert {answer.code for answer in answers} == {0, 2}
    assert sum(answer.code == 0 for answer in answers) > len(answers) / 2


def test_only_the_rows_of_the_place_are_read(results, geopackage):
    id = results.reaches["area_km2"].idxmax()
    by_id = read_excerpt(geopackage, id)
    assert by_id.donors["place_id"].unique().tolist() == [id]
    assert set(by_id.reaches.index) == {
        id,
        *results.reaches.index[results.reaches["downstream_id"].isin([id])],
    }

    source = results.reaches.geometry[results.reaches["area_km2"].idxmin()].coords[0]
    around = read_excerpt(geopackage, source).reaches
    assert len(around) < len(results.reaches) / 2
    assert around["downstream_id"].dropna().isin(around.index).all()
    near = results.reaches.index[results.reaches.dwithin(shapely.Point(source), 5000)]
    inflows = results.reaches.index[results.reaches["downstream_id"].isin(near)]
    assert {*near, *inflows} <= set(around.index)


def test_a_nameless_stream_is_called_as_in_the_whole():
    names = stream_names(regional.read_results(STORED).reaches)
    kinds = names.groupby(names.str[:8]).head(2)
    assert {"Tributar", "Indirect"} <= set(kinds.str[:8])
    for id, name in kinds.items():
        assert stream_names(read_excerpt(STORED, id).reaches, [id]).item() == name


def test_a_change_to_an_edition_is_noticed_far_from_the_place(cli, awkward_study, results, tmp_path):
    file = Path(shutil.copyfile(awkward_study.parent / "2020/results.gpkg", tmp_path / "copy.gpkg"))
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE annual_maxima SET discharge_m3s = 1 WHERE fid = 1")
    assert "changed after it was issued, in: annual_maxima" in cli("at", file, "G003", "--no-sheet").err


def test_reaches_that_were_edited_into_a_circle_are_refused(cli, tmp_path):
    file, reaches = Path(shutil.copy(STORED, tmp_path)), regional.read_results(STORED).reaches
    upper = reaches.dropna(subset="downstream_id")["area_km2"].idxmin()
    lower = reaches.at[upper, "downstream_id"]
    layer = pyogrio.read_dataframe(file, layer="reaches")
    layer.loc[layer["reach_id"] == lower, "downstream_id"] = upper
    pyogrio.write_dataframe(layer, file, layer="reaches")
    outcome = cli("at", file, *reaches.geometry[upper].coords[0], "--no-sheet")
    assert outcome.code == 2
    assert "flow in a circle" in outcome.err
