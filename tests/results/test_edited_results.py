"""Results from which something was deleted get a message that names it."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pyogrio
import pytest

import regional

STORED = Path(__file__).parents[1] / "format_1/results.gpkg"


@pytest.fixture(scope="module", params=["first release", "today"])
def whole(request, tmp_path_factory):
    if request.param == "first release":
        return STORED
    return regional.read_results(STORED).write(tmp_path_factory.mktemp("whole"), report=False)[0]


@pytest.fixture
def file(whole, tmp_path):
    return shutil.copy(whole, tmp_path)


def execute(file, script):
    with closing(sqlite3.connect(file)) as database:
        database.executescript(script)


def save_again(file, name, edit):
    pyogrio.write_dataframe(edit(pyogrio.read_dataframe(file, layer=name)), file, layer=name)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("DELETE FROM reaches WHERE fid = 85", "reaches has 84 rows instead of 85"),
        ("DELETE FROM annual_maxima WHERE fid < 4", "annual_maxima has 550 rows instead of 553"),
        ("DELETE FROM provenance WHERE key = 'model'", "provenance lacks model"),
        ("ALTER TABLE donors RENAME COLUMN weight TO w", "donors lacks the field weight"),
        ("ALTER TABLE reaches RENAME COLUMN upper_area_km2 TO a", "reaches lacks the field upper_area_km2"),
        ("DELETE FROM layer_styles; ALTER TABLE sites RENAME site_id TO id", "sites lacks the field site_id"),
        ("DELETE FROM gpkg_contents WHERE table_name = 'donors'; DROP TABLE donors", "donors is missing"),
    ],
)
def test_a_deleted_row_or_field_is_named(cli, file, script, message):
    execute(file, script)
    outcome = cli("at", file, "G001", "--no-sheet")
    assert outcome.code == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("gauges", lambda layer: layer.drop(columns="hq2_33_lo"), "gauges lacks the field hq2_33_lo"),
        ("reaches", lambda layer: layer.drop(columns="upper_area_km2"), "reaches lacks the field upper_area"),
        ("gauges", lambda layer: layer.iloc[1:], "gauges (has 14 rows|lacks the row of G001)"),
        ("sites", lambda layer: layer.iloc[1:], "sites (has 4 rows|lacks the row of)"),
    ],
)
def test_so_is_one_in_a_layer_that_was_saved_anew(file, name, edit, message):
    save_again(file, name, edit)
    with pytest.raises(regional.InputError, match=message):
        regional.read_results(file)


def test_a_return_period_of_many_digits_is_found_again(tmp_path):
    def with_more_digits(layer):
        return layer.rename(columns=lambda field: field.replace("q2_33", "q1_581977"))

    results = regional.read_results(STORED)
    layers = {name: with_more_digits(getattr(results, name)) for name in ("reaches", "gauges", "sites")}
    # As the first release noted it.
    metadata = replace(results.metadata, return_periods=(1.58198, 10, 100))
    replace(results, **layers, metadata=metadata).write(tmp_path, report=False)
    assert regional.read_results(tmp_path).return_periods == (1.581977, 10, 100)


def test_a_layer_of_a_later_version_is_not_missed(file):
    with_one_more = """'{"new": [1, ["a"]], ' || substr(value, 2)"""
    execute(file, f"UPDATE provenance SET value = {with_one_more} WHERE key = 'layout'")
    assert len(regional.read_results(file).gauges) == 15


def test_her_own_columns_may_come_and_go(cli, file):
    save_again(file, "gauges", lambda layer: layer.drop(columns="operator").assign(checked=True))
    assert cli("at", file, "G001", "--no-sheet").out == cli("at", STORED, "G001", "--no-sheet").out != ""
