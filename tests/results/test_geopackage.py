import dataclasses
import hashlib
import json
import os
import shlex
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import regional
from regional.results._schema import describe_field
from regional.study._provenance import metadata_of


def query(file, sql, *values):
    with closing(sqlite3.connect(file)) as database, database:
        return database.execute(sql, values).fetchall()


def style_of(file, layer):
    sql = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? AND f_table_schema = '' AND useAsDefault"
    return ElementTree.fromstring(query(file, sql, layer)[0][0])


OF_SERIES = ("duration_maxima", "flood_shapes")
OF_OTHER_STUDIES = (*OF_SERIES, "map_features")


def test_the_results_are_read_back_whole(results, geopackage):
    found = regional.read_results(geopackage.parent)
    for field in (field for field in dataclasses.fields(results) if field.name not in OF_OTHER_STUDIES):
        ours, theirs = getattr(results, field.name), getattr(found, field.name)
        if isinstance(ours, regional.Validation):
            pd.testing.assert_frame_equal(theirs.summary, ours.summary, check_exact=True)
            pd.testing.assert_frame_equal(theirs.gauges, ours.gauges, check_exact=True)
        elif isinstance(ours, pd.DataFrame):
            pd.testing.assert_frame_equal(theirs, ours, check_exact=True, obj=field.name)
        else:
            assert theirs == ours is not None


@pytest.mark.slow
def test_the_tables_that_need_series_are_read_back_whole(tmp_path):
    results = regional.run(Path(__file__).parents[2] / "sample_data/with_series.toml", compare=False)
    found = regional.read_results(results.write(tmp_path, report=False)[0])
    for name in (*OF_SERIES, "reaches", "confluences"):
        pd.testing.assert_frame_equal(
            getattr(found, name), getattr(results, name), check_exact=True, obj=name
        )


def test_users_columns_survive(geopackage, awkward_names):
    fields = 'fid, geom, geometry_2, input_HQ100, input_hq100_2, code, number, "=A1 <i>&"'
    same = (7, "here", "POINT (1 2)", 12.5, 13)
    assert query(geopackage, f"SELECT {fields} FROM gauges LIMIT 3") == [
        (*same, "2192502720", 2192502720, "@SUM(1)"),
        (*same, None, None, "@SUM(1)"),
        (*same, "01594440", 5, "@SUM(1)"),
    ]
    found = regional.read_results(geopackage)
    assert found.gauges["name"].tolist()[: len(awkward_names)] == awkward_names
    assert set(found.gauges["catchment_id"]) == {"2865"}
    assert found.users_columns["gauges"]["input_HQ100"] == "HQ100"
    assert any("'hq100' is 'input_hq100_2'" in message for message in found.messages)


def test_aliases_are_in_the_studys_language_and_never_claim_a_users_column(geopackage):
    sql = "SELECT column_name, name FROM gpkg_data_columns WHERE table_name = 'gauges'"
    aliases = dict(query(geopackage, sql))
    assert aliases["area_km2"] == "Einzugsgebietsfläche (km²)"
    assert aliases["hq100"] == "HQ100 (m³/s)"
    found = [aliases[name] for name in ("input_hq100_2", "input_hq50", "weight")]
    assert found == ["hq100 [Eingabe]", "hq50 [Eingabe]", "weight"]
    assert "hq50" not in aliases
    assert len(set(aliases.values())) == len(aliases)
    assert {
        alias.get("field"): alias.get("name") for alias in style_of(geopackage, "gauges").iter("alias")
    } == aliases


def test_the_guide_explains_every_layer_field_and_flag_of_a_run(results, geopackage):
    from_layers = {"cover_forest", "cover_settlement"}
    unexplained = [
        f"{table}.{field}"
        for table, field in query(geopackage, "SELECT table_name, column_name FROM gpkg_data_columns")
        if not describe_field(field, "de", table=table)
        and field not in {*from_layers, *results.users_columns.get(table, ())}
    ]
    assert not unexplained
    flags = dict(query(geopackage, "SELECT flag, meaning FROM flags"))
    assert {"small_catchment", "no_record", "outside"} <= flags.keys()
    assert all(meaning != word for word, meaning in flags.items())
    assert flags["no_record"] == "Der Pegel hat keine Jahreshöchstwerte."


@pytest.mark.parametrize("layer", ["reaches", "catchments", "gauges", "sites"])
def test_each_feature_meets_exactly_one_rule_of_its_style(geopackage, layer):
    def conditions(parent, above):
        for rule in parent.findall("rule"):
            both = f"{above} AND ({rule.get('filter')})"
            yield from [both] if rule.get("symbol") else conditions(rule, both)

    # The rules are plain SQL, so SQLite can stand in for QGIS.
    rules = conditions(style_of(geopackage, layer).find("renderer-v2/rules"), "1")
    met = " + ".join(f"coalesce({condition}, 0)" for condition in rules)
    assert query(geopackage, f"SELECT DISTINCT {met} FROM {layer}") == [(1,)]


def test_labels_are_plain_text_and_styles_hold_no_names(geopackage, awkward_names):
    for layer in ("gauges", "sites"):
        assert style_of(geopackage, layer).find("labeling/settings/text-style").get("allowHtml") == "0"
    styles = "".join(style for (style,) in query(geopackage, "SELECT styleQML FROM layer_styles"))
    assert not [name for name in [*awkward_names, "<i>"] if name in styles]


def test_provenance_has_the_study_the_versions_and_a_checksum_of_each_input(results, awkward_study):
    facts, folder = results.provenance, awkward_study.parent
    assert (facts["study_text"], facts["seed"]) == (awkward_study.read_text("utf-8"), "0")
    assert facts["version:numpy"] == np.__version__
    assert json.loads(facts["settings"])["terrain"]["dem"] == ["dem.tif"]
    unread = awkward_study, folder / "2020/edition.json"
    inputs = [file for file in folder.rglob("[!.]*") if file.is_file() and file not in unread]
    assert {key: sha for key, sha in facts.items() if key.startswith("sha256:")} == {
        f"sha256:{file.relative_to(folder).as_posix()}": hashlib.sha256(file.read_bytes()).hexdigest()
        for file in inputs
    }
    assert str(folder) not in str(facts)


def test_no_message_or_reason_tells_where_the_study_was_kept(results, geopackage, awkward_study):
    assert any(message.startswith("gauges.csv: the column") for message in results.messages)
    assert str(awkward_study.parent).encode() not in geopackage.read_bytes()


def test_tiles_outside_the_studys_folder_are_named_from_it(tmp_path):
    (folder := tmp_path / "study").mkdir()
    (tmp_path / "tile.tif").write_bytes(b"heights")
    source = '<SourceFilename relativeToVRT="1">../tile.tif</SourceFilename>'
    (folder / "dem.vrt").write_text(f"<VRTDataset>{source}</VRTDataset>")
    (folder / "study.toml").write_text('[gauges]\nfile = "a"\nmaxima = "b"\n[terrain]\ndem = "dem.vrt"')
    facts = metadata_of(
        regional.read_study(folder), SimpleNamespace(name="kriging", describe=str), (1961, 2020)
    )
    assert facts.as_text()["sha256:../tile.tif"] == hashlib.sha256(b"heights").hexdigest()
    assert str(tmp_path) not in str(facts)


def test_a_full_disk_is_an_error_wherever_it_strikes(results, geopackage, tmp_path):
    resource = pytest.importorskip("resource")
    limits, size = resource.getrlimit(resource.RLIMIT_FSIZE), geopackage.stat().st_size
    for room in np.linspace(1000, size - 5000, 5).astype(int).tolist():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(regional.InputError, match="cannot be written"):
                results.write(tmp_path, report=False)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert not list(tmp_path.rglob("*.gpkg"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("DELETE FROM provenance", "not the whole results"),
        ("DELETE FROM gpkg_contents WHERE table_name = 'gauges'; DROP TABLE gauges", "not the whole results"),
        ("ALTER TABLE sites RENAME COLUMN site_id TO id", "not the whole results"),
    ],
)
def test_results_that_cannot_be_trusted_are_refused(geopackage, tmp_path, damage, message):
    file = shutil.copy(geopackage, tmp_path)
    for statement in damage.split(";"):
        query(file, statement)
    with pytest.raises(regional.InputError, match=message):
        regional.read_results(file)


def test_a_study_without_any_position_is_written_read_and_exported(own_study, tmp_path):
    folder = own_study.parent
    pd.read_csv(folder / "gauges.csv")[["gauge_id", "area_km2"]].to_csv(folder / "gauges.csv", index=False)
    own_study.write_text('[gauges]\nfile = "gauges.csv"\nmaxima = "annual_maxima.csv"\n')
    results = regional.run(own_study, method="area-factor", compare=False)
    results.write(tmp_path, report=False)
    found = regional.read_results(tmp_path)
    assert found.reaches is found.sites is found.profiles is found.pooling_groups is None
    pd.testing.assert_frame_equal(found.gauges, results.gauges)
    found.export(tmp_path, "csv")
    assert pd.read_csv(tmp_path / "results_gauges.csv").columns[1:].tolist() == found.gauges.columns.tolist()
    with pytest.raises(regional.InputError, match="no layer to write as shp"):
        found.export(tmp_path, "shp")


@pytest.mark.slow
def test_a_run_whose_geopackage_is_being_edited_says_so_early_and_is_not_lost(
    cli, small_study, geopackage, tmp_path
):
    file = shutil.copy(geopackage, tmp_path)
    with closing(sqlite3.connect(file)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; DELETE FROM messages")
        outcome = cli("run", small_study, "--out", tmp_path, "--no-report", "--method", "area-factor")
    assert outcome.code == 2
    assert outcome.err.index("Close it before the run ends") < outcome.err.index("Reading")
    assert str(tmp_path / "finished-1") in outcome.err
    assert ("method", "index-flood") in query(file, "SELECT key, value FROM provenance")
    assert regional.read_results(tmp_path / "finished-1").provenance["method"] == "area-factor"


@pytest.mark.skipif("REGIONAL_QGIS_PYTHON" not in os.environ, reason="REGIONAL_QGIS_PYTHON is not set")
def test_gdal_validates_it_and_qgis_draws_it(geopackage, tmp_path):
    python, script = (
        shlex.split(os.environ["REGIONAL_QGIS_PYTHON"]),
        Path(__file__).parents[1] / "check_in_qgis.py",
    )
    command = [*python, script, geopackage, "--picture", tmp_path / "map.png"]
    check = subprocess.run(command, capture_output=True, text=True, check=False)
    assert check.returncode == 0, check.stdout + check.stderr
    assert (tmp_path / "map.png").stat().st_size > 50_000
