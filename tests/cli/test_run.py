import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pyogrio
import pytest

import regional
from regional.study import _at_site

SAMPLE = Path(__file__).parents[2] / "sample_data"


def test_help_does_not_import_the_scientific_stack():
    command = [sys.executable, "-X", "importtime", "-m", "regional", "--help"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in outcome.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "numba", "matplotlib", "geopandas", "rasterio"}


def test_the_version_is_that_of_the_project(cli):
    project = tomllib.loads((SAMPLE.parent / "pyproject.toml").read_text())["project"]
    assert cli("--version").out == f"regional {project['version']}\n"


@pytest.mark.slow
def test_no_cache_keeps_nothing_and_a_kept_bootstrap_is_not_repeated(
    cli, own_study, cache_folder, monkeypatch
):
    def run(*options):
        fitted.clear()
        out = own_study.parent / "out"
        assert cli("run", own_study, "--out", out, "--no-report", "--method=area-factor", *options).code == 0
        return regional.read_results(out).gauges

    fitted, bootstrap = [], _at_site._bootstrap
    monkeypatch.setattr(_at_site, "_bootstrap", lambda how, fits: fitted.extend(fits) or bootstrap(how, fits))
    run()
    assert len(fitted) == 24
    maxima = pd.read_csv(own_study.parent / "annual_maxima.csv")
    maxima.loc[0, "discharge_m3s"] *= 1.5
    maxima.to_csv(own_study.parent / "annual_maxima.csv", index=False)
    again = run()
    assert any(maxima.at[0, "discharge_m3s"] in fit.values for fit in fitted)
    assert len(fitted) < 12

    entries = {file: file.stat().st_mtime_ns for file in cache_folder.iterdir()}
    pd.testing.assert_frame_equal(run("--no-cache"), again, check_exact=True)
    assert len(fitted) == 24
    assert {file: file.stat().st_mtime_ns for file in cache_folder.iterdir()} == entries


@pytest.mark.slow
def test_demo_writes_and_runs_the_sample_and_overwrites_nothing(cli, tmp_path):
    outcome = cli("demo", tmp_path)
    assert outcome.code == 0
    assert "Gauges used: 40 of 40" in outcome.out
    assert "Fitting combined" in outcome.err
    written = outcome.out.split("Written:")[1].split()
    assert {"results.gpkg", "hq100_map.png", "gf100_map.png", "gf100_surface.tif"} <= {
        Path(f).name for f in written
    }
    assert all(Path(file).stat().st_size > 1000 for file in written)
    layers = {name for name, _ in pyogrio.list_layers(tmp_path / "results/results.gpkg")}
    assert layers >= {"reaches", "catchments", "gauges", "sites", "validation", "provenance"}
    assert regional.read_results(tmp_path / "results").provenance["format_version"] == "1"

    assert {file.name for file in SAMPLE.iterdir()} - {"README.md"} == {
        f.name for f in tmp_path.iterdir()
    } - {"results", ".regional-files"}
    assert (SAMPLE / "study.toml").read_text() == (tmp_path / "study.toml").read_text()
    assert sum(file.stat().st_size for file in SAMPLE.iterdir()) < 3e6
    again = cli("demo", tmp_path)
    assert again.code == 2
    assert "would be overwritten" in again.err

    assert (
        cli("run", tmp_path, "--out", tmp_path / "results", "--no-report", "--method=area-factor").code == 0
    )
    assert [file.name for file in (tmp_path / "results").rglob("[!.]*.*")] == ["results.gpkg"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_area_km2", "min_area", "Did you mean 'min_area_km2'?"),
        ("[terrain]", "[terain]", "Did you mean 'terrain'?"),
        ("min_area_km2 = 2", "min_area_km2 = -2", "terrain.min_area_km2 is -2"),
        ('"dem.tif"', '"dgm.tif"', "Did you mean 'dem.tif'?"),
        ('"dem.tif"', "dem.tif", "line"),
        ("[sites]", '[estimate]\nmethod = "krigin"\n[sites]', "Did you mean 'kriging'?"),
        ("[sites]", "[estimate]\nreturn_periods = [1]\n[sites]", "small_return_periods"),
        ("[sites]", "[estimate]\nconfidence = 80\n[sites]", "estimate.confidence is 80"),
    ],
)
def test_bad_input_exits_2_with_a_message(cli, own_study, tmp_path, old, new, message):
    own_study.write_text(own_study.read_text().replace(old, new))
    outcome = cli("run", own_study, "--out", tmp_path / "out")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_given_variogram_reaches_the_method(cli, own_study, tmp_path):
    own_study.write_text(
        own_study.read_text() + "[top_kriging]\nvariogram = { sill = 0.25, scale_km = 17 }\n"
    )
    outcome = cli("run", own_study, "--out", tmp_path, "--method", "top-kriging", "--no-report")
    assert "Given variogram: sill 0.25, scale 17 km" in " ".join(outcome.out.split())


@pytest.mark.slow
def test_validate_prints_tables_and_writes_figures(cli, small_study, tmp_path):
    outcome = cli(
        "validate",
        small_study,
        "--method",
        "combined",
        "--method",
        "kriging",
        "--folds",
        3,
        "--out",
        tmp_path,
    )
    for words in (
        "HQ100, k-fold, 24 gauges",
        "HQ100, rivers",
        "combined *",
        "Closed form",
        "fit worst",
        "10-50 km2",
    ):
        assert words in outcome.out
    assert {file.name for file in tmp_path.rglob("[!.]*.*")} == {
        "validation.gpkg",
        "validation_estimates.png",
        "validation_map.png",
    }
