"""The study file and results.gpkg of format version 1 keep working. See README.md beside this file."""

import io
import os
import re
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path
from typing import get_args

import pandas as pd
import pyogrio
import pytest
from pydantic import BaseModel

import regional
from regional.results import _storage
from regional.results._tables import validation_tables

FOLDER = Path(__file__).parent
STORED = FOLDER / "results.gpkg"
STUDY_FILES = [FOLDER / "study/study.toml", *sorted(FOLDER.glob("other_keys/*.toml"))]


def query(file, sql):
    with closing(sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True)) as database:
        return database.execute(sql).fetchall()


def layout(file):
    """The type of every field and geometry, and the keys of the provenance but for the libraries."""
    fields = "SELECT table_name, name, type FROM gpkg_contents, pragma_table_info(table_name)"
    keys = "SELECT key FROM provenance WHERE key NOT LIKE 'version:%'"
    return {*query(file, fields), *query(file, keys), *query(file, "PRAGMA user_version")}


def stored_layer(name, key):
    return pyogrio.read_dataframe(STORED, layer=name).set_index(key)


@pytest.fixture(scope="module")
def todays(tmp_path_factory):
    return regional.run(FOLDER / "study").write(tmp_path_factory.mktemp("today"), report=False)[0]


@pytest.fixture
def table(cli):
    def read(*arguments):
        outcome = cli(*arguments, "--csv")
        assert outcome.code == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out))

    return read


def known_keys(kind, above=()):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield (*above, name)
            yield from known_keys(field.annotation, (*above, name))
    for inner in get_args(kind):
        yield from known_keys(inner, above)


def given_keys(value, above=()):
    if isinstance(value, BaseModel):
        for name in value.model_fields_set:
            yield (*above, name)
            yield from given_keys(getattr(value, name), (*above, name))
    elif isinstance(value, dict | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from given_keys(inner, above)


def test_the_study_files_parse_and_use_every_key():
    given = {key for file in STUDY_FILES for key in given_keys(regional.read_study(file))}
    assert sorted(set(known_keys(regional.Study)) - given) == []


def test_a_run_still_writes_every_layer_and_field_with_its_type(todays):
    assert sorted(layout(STORED) - layout(todays), key=str) == []


def test_the_guide_explains_every_field_but_the_studys_own(todays):
    sql = "SELECT column_name FROM gpkg_data_columns WHERE description LIKE 'From the study''s own%'"
    assert {name for (name,) in query(todays, sql)} == {"rain", "rain_max", "cover_forest", "operator"}


def test_the_study_still_gives_its_places_with_floods_inside_the_stored_intervals(cli, todays):
    old, new = regional.read_results(STORED), regional.read_results(todays)
    for layer in ("reaches", "gauges", "sites"):
        assert set(getattr(new, layer).index) == set(getattr(old, layer).index)
    assert new.gauges.loc["G003", "hq100"] == pytest.approx(90)
    outcome = cli("compare", STORED, todays)
    assert re.findall(r"(\w+): \d+ of", outcome.out) == ["Gauges", "Sites", "Reaches"]
    # The release let the balance and adopted values move the MHQ of gauges.
    assert set(new.changes_since(old)["quantity"]) <= {"mhq", "hq2"}


def test_neither_file_tells_where_it_was_made(todays):
    assert os.fsencode(FOLDER) not in todays.read_bytes()
    for file in (STORED, todays):
        assert b"format_1" not in file.read_bytes()


def test_the_stored_results_open_whole():
    results = regional.read_results(FOLDER)
    assert query(STORED, "SELECT value FROM provenance WHERE key = 'format_version'") == [("1",)]
    assert tomllib.loads(results.provenance["study_text"]) == tomllib.loads(STUDY_FILES[0].read_text("utf-8"))
    assert (results.return_periods, results.confidence) == ((2.33, 10, 100), 0.8)
    found = vars(results) | {"provenance": results.provenance} | validation_tables(results.validation)
    names = {name for (name,) in query(STORED, "SELECT table_name FROM gpkg_contents")}
    for name in names - {"flags", "layer_styles"}:
        rows = query(STORED, f"SELECT count(*) FROM {name}")[0][0] - (name == "provenance")
        assert len(found[name]) == rows, name


def test_at_answers_from_the_stored_results(table, tmp_path):
    reach = stored_layer("reaches", "reach_id").query("river == 'Große Ache'").iloc[0]
    middle = reach.geometry.interpolate(0.5, normalized=True)
    found = table("at", STORED, middle.x, middle.y, "--out", tmp_path).iloc[0]
    assert found["area_km2"] == pytest.approx((reach["upper_area_km2"] + reach["area_km2"]) / 2)
    assert reach["upper_end_hq100"] <= found["hq100"] <= reach["hq100"]
    assert Path(found["sheet"]).read_bytes().startswith(b"%PDF")


def test_profile_and_diagram_answer_from_the_stored_results(table):
    reaches, gauges = stored_layer("reaches", "reach_id"), stored_layer("gauges", "gauge_id").query("used")
    ends = table("profile", STORED, "--river", "Große Ache").query("place == 'lower end'")
    expected = reaches.query("river == 'Große Ache'")["hq100"].to_dict()
    assert ends.set_index("reach_id")["hq100"].to_dict() == pytest.approx(expected)
    points = table("diagram", STORED).query("kind == 'gauge'").set_index("id")["specific_l_s_km2"]
    assert points.to_dict() == pytest.approx((1000 * gauges["local_hq100"] / gauges["area_km2"]).to_dict())


def test_an_export_of_the_stored_results_loses_nothing(cli, tmp_path):
    assert cli("export", STORED, "--format", "gpkg", "--out", tmp_path).code == 0
    assert layout(STORED) <= layout(tmp_path / "results.gpkg")
    for layer in ("reaches", "gauges", "donors"):
        sql = f"SELECT * FROM {layer}"
        assert query(tmp_path / "results.gpkg", sql) == query(STORED, sql)


def test_an_older_version_passes_through_the_migrations(monkeypatch):
    def rename(tables):
        return tables | {"gauges": tables["gauges"].rename(columns={"gf100": "area_factor"})}

    monkeypatch.setattr(_storage, "_MIGRATIONS", (rename,))
    monkeypatch.setattr(_storage, "FORMAT_VERSION", 2)
    results = regional.read_results(STORED)
    assert results.provenance["format_version"] == "2"
    assert results.gauges["area_factor"].equals(stored_layer("gauges", "gauge_id")["gf100"])


def test_a_newer_version_is_refused_with_advice(cli, tmp_path):
    with closing(sqlite3.connect(shutil.copy(STORED, tmp_path))) as database:
        database.executescript("UPDATE provenance SET value = '99' WHERE key = 'format_version'")
    outcome = cli("at", tmp_path, "G001")
    assert outcome.code == 2
    assert "format version 99" in outcome.err
    assert "Install a newer version" in outcome.err
