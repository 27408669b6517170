"""No command replaces or removes an input, a file that it did not write, or one that was changed since."""

import os
import shutil
import sqlite3
import warnings
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio
import pytest
from affine import Affine
from matplotlib.figure import Figure

import regional
from regional import InputError, InputWarning
from regional._runtime._output import staged
from regional.formats.gis.rasters import write_geotiff
from regional.formats.gis.source_files import sha256

STORED = Path(__file__).parents[1] / "format_1/results.gpkg"
FLOODS = "year,discharge_m3s\n" + "".join(f"{1990 + i},{20 + 7 * i % 13}\n" for i in range(25))
STORM = ["--area", 10, "--rain", 100, "--duration", 2, "--cn", 75, "--cascade", 3, 1]
HERS = b"my own work"


@pytest.fixture(scope="module")
def results():
    return regional.read_results(STORED)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path()


@pytest.fixture
def brief_report(monkeypatch):
    monkeypatch.setattr(
        "regional.report._page.write_report", lambda _, folder: (folder / "report.html").write_text("new")
    )


@contextmanager
def no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        yield


def names(folder):
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("[!.]*.*"))


def execute(file, script):
    with closing(sqlite3.connect(file)) as database:
        database.executescript(script)


def add_layer(file):
    pyogrio.write_dataframe(pyogrio.read_dataframe(file, layer="sites")[["geometry"]], file, layer="bridges")


def change_values(file):
    sites = pyogrio.read_dataframe(file, layer="sites")
    pyogrio.write_dataframe(sites.assign(hq100=1.0), file, layer="sites")


@pytest.mark.parametrize("spelling", ["floods.csv", "flo*.csv", "sub/../floods.csv"])
def test_fit_refuses_to_write_over_its_input(cli, here, spelling):
    (here / "floods.csv").write_text(FLOODS)
    (here / "sub").mkdir()
    outcome = cli("fit", spelling, "--out", ".")
    assert (outcome.code, outcome.out) == (2, "")
    assert "floods.csv: this file is an input" in outcome.err
    assert (names(here), (here / "floods.csv").read_text()) == (["floods.csv"], FLOODS)


def test_an_input_in_the_way_that_shows_only_late_sends_the_output_elsewhere(cli, here):
    (here / "basin.csv").write_text(table := "storage_m3,release_m3s\n0,0\n900000,10\n")
    outcome = cli("hydrograph", *STORM, "--basin", "basin.csv", "--out", ".")
    assert outcome.code == 2
    assert "basin.csv: this file is an input" in outcome.err
    assert "the new files are in finished-1" in outcome.err
    assert (here / "basin.csv").read_text() == table
    assert "outflow_m3s" in (here / "finished-1/basin.csv").read_text()


@pytest.mark.parametrize(("command", "name"), [("run", "results.gpkg"), ("catchments", "geography.gpkg")])
def test_a_layer_of_the_study_in_the_outputs_place_is_refused_before_the_work(cli, own_study, command, name):
    layer = own_study.with_name("land_cover.gpkg").rename(own_study.with_name(name))
    own_study.write_text(own_study.read_text().replace("land_cover.gpkg", name))
    before = layer.read_bytes()
    outcome = cli(command, own_study, "--out", own_study.parent)
    assert outcome.code == 2
    assert outcome.err.startswith(f"Error: {layer}: this file is an input")
    assert layer.read_bytes() == before


def test_an_export_does_not_replace_the_results_that_it_reads(cli, here):
    shutil.copy(STORED, here)
    assert cli("export", ".", "--format", "gpkg", "--language", "de", "--out", ".").code == 2
    assert (here / "results.gpkg").read_bytes() == STORED.read_bytes()


def test_an_earlier_export_that_became_an_input_of_the_study_stays(results, here):
    (table, _) = sorted(results.export(here, "csv", layers=["sites"]), reverse=True)
    before = table.read_bytes()
    later = replace(
        results, metadata=replace(results.metadata, checksums={"data/results_sites.csv": sha256(table)})
    )
    with pytest.raises(InputError, match=r"results_sites\.csv: this file is an input"):
        later.export(here, "csv", layers=["sites"], decimal_comma=True)
    assert table.read_bytes() == before


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["fit", "in.csv", "--no-figures", "--interval", "none"], "checks.csv"),
        (["hydrograph", *STORM], "summary.txt"),
        (["export", STORED, "--format", "csv", "--layer", "sites"], "results_sites.csv"),
        (["diagram", STORED], "diagram_Synthetic_study_of_format_1_hq100.csv"),
    ],
)
def test_a_command_keeps_a_file_that_was_changed_and_replaces_its_own(cli, here, command, name):
    (here / "in.csv").write_text(FLOODS)
    (file := here / "out" / name).parent.mkdir()
    file.write_bytes(HERS)
    kept = [file.with_stem(f"{file.stem}-kept-{number}") for number in (1, 2)]
    assert f"kept {name} as {kept[0].name}" in cli(*command, "--out", "out").err
    file.write_bytes(edited := file.read_bytes() + HERS)
    assert f"kept {name} as {kept[1].name}" in cli(*command, "--out", "out").err
    assert [one.read_bytes() for one in (*kept, file)] == [HERS, edited, edited.removesuffix(HERS)]
    assert len(list(here.glob("out/*-kept-*"))) == 2


def test_init_keeps_an_edited_study_file_even_if_told_to_overwrite(cli, own_study):
    edited = own_study.read_text()
    assert cli("init", own_study.parent, "--overwrite").code == 0
    assert own_study.with_name("study-kept-1.toml").read_text() == edited != own_study.read_text()


def test_one_command_does_not_take_anothers_file_for_its_own(here):
    for command in ("run", "export"):
        with staged(here, command=command) as stage:
            (stage / "a.txt").write_text(command)
    assert [(here / name).read_text() for name in names(here)] == ["run", "export"]


def test_a_link_is_kept_and_its_target_untouched(here):
    (here / "hers.txt").write_bytes(HERS)
    try:
        (here / "a.txt").symlink_to("hers.txt")
    except OSError:
        pytest.skip("this account may make no links")
    with staged(here, command="run") as stage:
        (stage / "a.txt").write_text("new")
    assert (here / "a-kept-1.txt").is_symlink()
    assert (here / "hers.txt").read_bytes() == HERS


@pytest.mark.parametrize("damage", [b"", b"[1]", b'{"a.txt": 3}', b"\xff{"])
def test_with_a_damaged_list_nothing_counts_as_our_own(here, damage):
    (here / "a.txt").write_bytes(HERS)
    (here / ".regional-files").write_bytes(damage)
    with staged(here, command="fit") as stage:
        (stage / "a.txt").write_text("new")
    assert (here / "a-kept-1.txt").read_bytes() == HERS


def test_an_edited_shapefile_is_kept_with_all_its_parts(results, here):
    results.export(here, "shp", layers=["sites"])
    sites = pyogrio.read_dataframe("results_sites.shp")[["geometry"]].assign(note="checked")
    pyogrio.write_dataframe(sites, "results_sites.shp")
    results.export(here, "shp", layers=["sites"])
    assert pyogrio.read_dataframe("results_sites-kept-1.shp").equals(sites[["note", "geometry"]])
    assert "hq100" in pyogrio.read_info("results_sites.shp")["fields"]


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize(
    "edit",
    [
        add_layer,
        change_values,
        "CREATE TABLE notes (text)",
        "ALTER TABLE sites ADD COLUMN checked",
        "DELETE FROM sites WHERE fid = 5",
        "INSERT INTO layer_styles (f_table_name, styleName) VALUES ('sites', 'mine')",
    ],
)
def test_edited_results_are_kept_beside_the_new_ones(results, here, edit, is_listed):
    file = results.write(here, report=False)[0] if is_listed else Path(shutil.copy(STORED, here))
    execute(file, edit) if isinstance(edit, str) else edit(file)
    edited = file.read_bytes()
    with pytest.warns(InputWarning, match=r"kept results\.gpkg as results-kept-1\.gpkg"):
        results.write(here, report=False)
    assert (here / "results-kept-1.gpkg").read_bytes() == edited
    assert regional.read_results(here).sites["hq100"].equals(results.sites["hq100"])


def test_a_geopackage_of_her_own_is_kept(results, here):
    pyogrio.write_dataframe(results.sites, "results.gpkg", layer="bridges")
    results.write(here, report=False)
    assert pyogrio.list_layers("results-kept-1.gpkg")[:, 0].tolist() == ["bridges"]


def test_results_that_a_gis_has_only_shown_are_replaced(results, here):
    (file,) = results.write(here, report=False)
    execute(file, "PRAGMA journal_mode = WAL; SELECT * FROM sites; PRAGMA journal_mode = DELETE")
    with no_warning():
        results.write(here, report=False)
    assert names(here) == ["results.gpkg"]


def test_her_report_stays_without_a_new_one_and_is_kept_beside_one(results, here, brief_report):
    shutil.copy(STORED, here)
    (here / "report.html").write_bytes(HERS)
    with pytest.warns(InputWarning, match=r"kept report\.html .* no part of the new output"):
        results.write(here, report=False)
    assert (here / "report.html").read_bytes() == HERS
    with pytest.warns(InputWarning, match=r"kept report\.html as report-kept-1\.html") as said:
        results.write(here)
    assert len(said) == 1
    with no_warning():
        results.write(here, report=False)
    assert names(here) == ["report-kept-1.html", "results.gpkg"]
    assert (here / "report-kept-1.html").read_bytes() == HERS


@pytest.fixture
def unlisted_run(here):
    """A folder as version 0.1.0 left it."""
    shutil.copy(STORED, here)
    page = '<script id="data" type="application/octet-stream"></script>\n</body>\n</html>'
    (here / "report.html").write_text(page, newline="\n")
    (here / "figures").mkdir()
    Figure((1, 1)).savefig(here / "figures/hq100_map.png", dpi=160)
    write_geotiff(here / "gf100_surface.tif", np.ones((2, 2)), Affine(9, 0, 0, 0, -9, 0), "EPSG:25832")


def test_the_files_of_the_first_release_count_as_our_own(results, here, unlisted_run):
    with no_warning():
        results.write(here, report=False)
    assert names(here) == ["results.gpkg"]


def test_what_she_saved_among_the_files_of_the_first_release_stays(results, here, unlisted_run):
    Figure((1, 1)).savefig("figures/variogram.png")
    next_day = (here / "results.gpkg").stat().st_mtime + 86_400
    os.utime("report.html", (next_day, next_day))
    results.write(here, report=False)
    assert names(here) == ["figures/variogram.png", "report.html", "results.gpkg"]


@pytest.mark.parametrize("fault", [TypeError("no such option"), MemoryError(), OSError(28, "No space left")])
def test_a_failure_in_the_report_does_not_cost_the_results(results, here, unlisted_run, monkeypatch, fault):
    def fail(_, folder):
        (folder / "gf100_surface.tif").write_text("half")
        raise fault

    monkeypatch.setattr("regional.report._page.save_run_figures", fail)
    renamed = replace(results, metadata=replace(results.metadata, name="the new run"))
    with pytest.raises(InputError, match=r"could not be made.* results\.gpkg is complete"):
        renamed.write(here)
    assert names(here) == ["results.gpkg"]
    assert regional.read_results(here).provenance["name"] == "the new run"


def test_the_report_follows_results_that_had_to_go_elsewhere(results, here, brief_report):
    with closing(sqlite3.connect(shutil.copy(STORED, here))) as editor:
        editor.executescript("BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match="finished-1"):
            results.write(here)
    assert names(here) == ["finished-1/report.html", "finished-1/results.gpkg", "results.gpkg"]
