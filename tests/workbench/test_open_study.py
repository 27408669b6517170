"""What the workbench asks of the workflows, without a browser."""

import os
import shutil

import pandas as pd
import pytest

import regional
from regional import InputError
from regional._language import use_language
from regional.formats import Justification
from regional.workflows import OpenStudy, Pick, Place, StudyText, problems_of, propose_study, run_kept_files
from regional.workflows._open_study import new_warnings


def quiet(step):
    pass


@pytest.fixture(scope="module")
def finished(small_study, tmp_path_factory):
    folder = shutil.copytree(small_study.parent, tmp_path_factory.mktemp("open") / "study")
    regional.run(folder, compare=False).write(folder / "results", report=False)
    return folder


@pytest.fixture
def study(finished, tmp_path, shared_cache):
    study = OpenStudy(shutil.copytree(finished, tmp_path / "study") / "study.toml")
    study.look()
    return study


def exclude(study, gauge, base=None):
    draft = (base or study.draft()).add("exclusion", Place("gauge", gauge), {}, Justification("Backwater"))
    study.try_out(draft, quiet)


def double_a_flood(study):
    maxima = pd.read_csv(file := study.folder / "annual_maxima.csv")
    maxima.loc[0, "discharge_m3s"] *= 2
    maxima.to_csv(file, index=False)


@pytest.mark.slow
def test_a_run_is_current_by_the_content_of_its_files(study):
    assert study.current_run() is study.run is not None
    file = study.folder / "annual_maxima.csv"
    content, status = file.read_bytes(), file.stat()
    file.write_bytes(content[:-2] + (b"1\n" if content[-2:] != b"1\n" else b"2\n"))
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert (study.current_run(), study.standing) == (None, "outdated")
    file.write_bytes(content)
    assert study.current_run() is study.run


@pytest.mark.slow
def test_a_run_by_another_method_is_not_one_of_the_study(study):
    regional.run(study.file, method="area-factor", compare=False).write(study.results_folder, report=False)
    assert (study.current_run(), study.standing) == (None, "outdated")


@pytest.mark.slow
def test_neither_tried_nor_kept_values_pass_for_a_run(study):
    text, base = study.file.read_text(), study.draft()
    exclude(study, "G003")
    seen = study.trial
    # As from a form that was open in another tab all along.
    exclude(study, "G004", base)
    assert not study.shown.gauges.loc[["G003", "G004"], "used"].any()
    assert study.file.read_text() == text
    with pytest.raises(InputError, match="on trial"):
        study.current_run()
    with pytest.raises(InputError, match="changed in another tab"):
        study.keep(seen)
    study.keep(study.trial)
    assert (study.current_run(), study.standing) == (None, "preview")
    assert study.shown.reaches["hq100"].equals(regional.run(study.file, compare=False).reaches["hq100"])
    study.undo(quiet)
    assert (study.file.read_text(), study.standing) == (text, "current")


@pytest.mark.slow
def test_a_decision_at_a_point_is_compared_with_what_that_point_had(study):
    reaches = study.run.reaches
    reach = reaches[(reaches.length > 1500) & (reaches["area_km2"] > 20)].iloc[0]
    point = Pick.on_reach(study.run, reach.name, 0.5).point
    flood = study.run.at(point)["hq100"]
    place, values = Place.at(*point, reaches.crs), {"name": "Weir", "hq100": 1.2 * flood}
    study.try_out(study.draft().add("adoption", place, values, Justification("x")), quiet)
    assert study.trial.new_sites == ["Weir"]
    # The site lies on a cell of the terrain, near the point.
    site = study.shown.sites.loc["Weir"]
    earlier = study.run.at((site.geometry.x, site.geometry.y), area_km2=site["area_km2"])["hq100"]
    assert study.trial.values_at(Pick("site", "Weir")) == pytest.approx((earlier, 1.2 * flood))
    cut = study.shown.reaches.index.difference(reaches.index)
    assert set(cut) <= set(study.trial.changes["reach"].index)


@pytest.mark.slow
def test_a_trial_is_not_kept_once_its_data_have_changed(study):
    exclude(study, "G003")
    double_a_flood(study)
    with pytest.raises(InputError, match=r"annual_maxima.csv: the file was changed"):
        study.keep(study.trial)
    study.try_again(quiet)
    study.keep(study.trial)
    assert study.shown.reaches["hq100"].equals(regional.run(study.file, compare=False).reaches["hq100"])


@pytest.mark.slow
def test_a_run_whose_files_change_meanwhile_is_not_stored(study):
    stored = (study.results_folder / "results.gpkg").read_bytes()
    with pytest.raises(InputError, match=r"changed during the run: annual_maxima.csv"):
        run_kept_files(
            study.file, study.results_folder, lambda step: "Balancing" in step and double_a_flood(study)
        )
    assert (study.results_folder / "results.gpkg").read_bytes() == stored


@pytest.fixture
def files(own_study):
    own_study.unlink()
    return own_study.parent


def test_the_confirmed_roles_make_the_study(files):
    (files / "dem.tif").rename(files / "a.tif")
    (files / "rain_mm.tif").rename(files / "b.tif")
    proposal = propose_study(files)
    roles = {found: found.role for found in proposal.found}
    named = {found.name: found for found in proposal.found}
    assert (roles[named["gauges.csv"]], roles[named["a.tif"]]) == ("gauges", "unused")
    roles |= {named["a.tif"]: "dem", named["b.tif"]: "raster", named["sites.csv"]: "unused"}
    with pytest.raises(InputError, match=r"gauges.csv: the system of x and y is not known"):
        proposal.confirm(roles, "", "de")
    with pytest.raises(InputError, match=r"b.tif: it cannot have this role"):
        proposal.confirm(roles | {named["b.tif"]: "dem"}, "25832", "de")
    study = regional.read_study(proposal.confirm(roles, "25832", "de"))
    assert [file.name for file in study.terrain.dem] == ["a.tif"]
    assert (list(study.attributes), study.sites, study.language) == (["b"], None, "de")
    assert 'crs = "EPSG:25832"' in study.text
    with pytest.raises(InputError, match="already there"):
        proposal.confirm(roles, "25832", "de")


def test_a_problem_quotes_its_line_only_from_the_studys_folder(tmp_path):
    (folder := tmp_path / "a, b: c").mkdir()
    for file in (folder / "q.csv", tmp_path / "q.csv"):
        file.write_text("year;q\n1990;1\n1991;x\n")
    with use_language("de"):
        (problem,) = problems_of([f"{folder / 'q.csv'}, line 3: the position is missing."], folder)
    assert (problem.file, problem.place, problem.text) == (folder / "q.csv", "Zeile 3", "die Lage fehlt.")
    assert problem.quoted == ((1, "year;q"), (3, "1991;x"))
    assert problems_of(["../q.csv, line 3: the position is missing."], folder)[0].quoted == ()


def test_an_edited_file_keeps_its_encoding_and_is_not_saved_over_an_outside_change(tmp_path):
    (file := tmp_path / "q.csv").write_bytes("Pegel;Q\r\nMöll;x\r\n".encode("cp1252"))
    read = StudyText.read(file, tmp_path)
    read.save(read.text.replace("x", "1,5"))
    assert file.read_bytes() == "Pegel;Q\r\nMöll;1,5\r\n".encode("cp1252")
    with pytest.raises(InputError, match="changed by another program"):
        read.save("lost")
    with pytest.raises(InputError, match="cannot be changed safely"):
        StudyText.read(file, tmp_path / "other")


@pytest.mark.slow
def test_a_suspect_flood_is_no_new_warning_when_only_its_neighbours_change(study):
    maxima = pd.read_csv(file := study.folder / "annual_maxima.csv")
    maxima.loc[maxima.index[maxima["gauge_id"] == "G001"][-5], "discharge_m3s"] *= 30
    maxima.to_csv(file, index=False)
    study.look()
    for gauge in ("G002", "G003"):
        exclude(study, gauge)
    before, after = (
        [text for text in own.messages if "its neighbours suggest for that year" in text and "G001" in text]
        for own in (study.trial.before, study.trial.after)
    )
    assert len(before) == len(after) == 1
    assert before != after
    assert after[0] not in study.trial.warnings
    assert new_warnings([], after) == after
