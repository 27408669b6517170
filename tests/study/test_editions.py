import hashlib
import io
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import regional
from regional import InputError, InputWarning
from regional.study._values_in_force import with_values_in_force

pytestmark = pytest.mark.usefixtures("shared_cache")
CURVE = ["hq2", "hq5", "hq10", "hq30", "hq100", "hq300"]


def run(study, more=""):
    study.write_text(study.read_text("utf-8") + more, "utf-8")
    return regional.run(study, method="area-factor", compare=False)


@pytest.fixture(scope="module")
def plain(small_study):
    return regional.run(small_study, method="area-factor", compare=False)


@pytest.fixture(scope="module")
def issued(plain, tmp_path_factory):
    return plain.issue(
        "2020", tmp_path_factory.mktemp("editions"), by="M. Huber", date="2020-05-04", report=False
    )


@pytest.fixture(scope="module")
def edition(issued):
    return regional.read_results(issued)


def sums(folder):
    return {
        file.name: hashlib.sha256(file.read_bytes()).hexdigest()
        for file in folder.iterdir()
        if file.is_file()
    }


def scaled(results, factor):
    """Every flood times a factor, as if a later run had found it so."""

    def times(table):
        floods = table.filter(regex=r"^(upper_end_)?(mhq|hq\d+)(_lo|_hi)?$")
        return table.assign(**floods * factor)

    names = ("reaches", "gauges", "sites", "reach_points")
    return replace(results, **{name: times(getattr(results, name)) for name in names})


def points_inside_reaches(results):
    reaches = results.reaches.loc[[*results.reach_points["reach_id"][:4], *results.reaches.index[::60]]]
    return [
        line.interpolate(share, normalized=True).coords[0]
        for line in reaches.geometry
        for share in (0.3, 0.7)
    ]


def test_an_edition_holds_the_run_under_its_name(plain, edition):
    metadata = edition.metadata
    assert (metadata.edition, metadata.issued_by, metadata.issued_on) == ("2020", "M. Huber", "2020-05-04")
    assert metadata.checksums == plain.metadata.checksums
    pd.testing.assert_frame_equal(edition.reaches, plain.reaches)


def test_nothing_writes_into_an_edition(cli, plain, issued, small_study, tmp_path):
    before = sums(issued)
    plain.write(tmp_path, report=False)
    for arguments, cause in (
        (("run", small_study, "--out", issued), "holds an edition"),
        (("export", tmp_path, "--format", "gpkg", "--out", issued), "holds an edition"),
        (("issue", tmp_path, "2020", "--out", issued.parent), "is taken"),
        (("issue", issued, "2021", "--out", issued.parent), "already the edition"),
    ):
        outcome = cli(*arguments)
        assert (outcome.code, cause in outcome.err) == (2, True), outcome.err
    with pytest.raises(InputError, match="holds an edition"):
        plain.write(issued)
    assert sums(issued) == before


def test_a_name_is_no_path_and_its_case_makes_no_other(plain, tmp_path):
    folder = plain.issue("../Mai 26", tmp_path, report=False)
    assert folder.parent == tmp_path
    assert regional.read_results(folder).metadata.edition == "../Mai 26"
    plain.issue("Mai", tmp_path, report=False)
    with pytest.raises(InputError, match="is taken"):
        plain.issue("MAI", tmp_path, report=False)


@pytest.mark.parametrize(
    ("sql", "part"),
    [
        ("UPDATE annual_maxima SET discharge_m3s = discharge_m3s + 1e-9 WHERE fid = 3", "annual_maxima"),
        ("UPDATE provenance SET value = '2021' WHERE key = 'edition'", "provenance"),
        ("DELETE FROM provenance WHERE key = 'seal'", "gauges"),
    ],
)
def test_an_edit_is_noticed_even_in_a_copy(issued, tmp_path, sql, part):
    file = shutil.copyfile(issued / "results.gpkg", tmp_path / "copy.gpkg")
    assert regional.read_results(file).metadata.edition == "2020"
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(sql)
    with pytest.raises(InputError, match=f"changed after it was issued.*{part}"):
        regional.read_results(file)


def test_values_changed_in_python_and_a_swapped_file_are_noticed(plain, edition, issued, tmp_path):
    scaled(edition, 1.01).write(tmp_path / "changed", report=False)
    with pytest.raises(InputError, match="reaches, gauges, sites"):
        regional.read_results(tmp_path / "changed")
    plain.write(tmp_path / "swapped", report=False)
    shutil.copy(issued / "edition.json", tmp_path / "swapped")
    with pytest.raises(InputError, match=r"results\.gpkg"):
        regional.read_results(tmp_path / "swapped")


def test_issued_values_stay_at_every_point_while_the_estimates_are_within_their_intervals(plain, edition):
    results = with_values_in_force(scaled(plain, 1.01), edition)
    assert results.reviews.empty
    for kind, layer in results.layers.items():
        old = edition.layers[kind]
        assert layer["in_force_hq100"].equals(old["hq100"])
        assert layer["in_force_hq30_hi"].equals(old["hq30_hi"])
        assert layer["hq100"].equals(1.01 * old["hq100"])
    for point in points_inside_reaches(plain):
        now, then = results.at(point), edition.at(point)
        assert now[["in_force_hq100", "issued_hq100", "hq100"]].tolist() == pytest.approx(
            then["hq100"] * np.array([1, 1, 1.01])
        )
        assert now["in_force_mhq_lo"] == pytest.approx(then["mhq_lo"])
    assert results.return_period("G001", edition.gauges.at["G001", "hq100"]).years == pytest.approx(100)


def test_one_flood_outside_renews_the_whole_curve_of_that_place_alone(plain, edition):
    new = scaled(plain, 1.01)
    new.gauges.loc["G002", "hq300"] = 1.02 * plain.gauges.at["G002", "hq300_hi"]
    results = with_values_in_force(replace(new, sites=new.sites.iloc[1:]), edition)
    assert results.reviews[["kind", "place_id", "review_because", "quantity"]].to_numpy().tolist() == [
        ["gauge", "G002", "left_interval", "hq300"],
        ["site", plain.sites.index[0], "no_value", "hq100"],
    ]
    gauge = results.gauges.loc["G002"]
    assert [gauge[f"in_force_{name}"] for name in CURVE] == gauge[CURVE].tolist()
    assert gauge["issued_hq100"] == plain.gauges.at["G002", "hq100"]
    assert results.gauges["in_force_since"].value_counts().to_dict() == {"2020": len(new.gauges) - 1, "": 1}


def test_an_added_site_has_the_values_that_were_issued_for_its_river(plain, edition):
    sites = plain.sites.copy()
    site, brook = sites.index[:2]
    sites.loc[brook, "area_km2"] /= 100
    new = scaled(replace(plain, sites=sites.rename(index={site: "added", brook: "brook"})), 1.01)
    results = with_values_in_force(new, edition)
    assert results.sites.at["added", "in_force_hq100"] == pytest.approx(
        plain.sites.at[site, "hq100"], rel=1e-3
    )
    assert results.sites.loc[["added", "brook"], "review_because"].tolist() == ["", "new"]
    assert results.sites.at["brook", "in_force_hq100"] == new.sites.at["brook", "hq100"]


@pytest.mark.filterwarnings("ignore::regional.InputWarning")
def test_an_adopted_value_is_in_force_at_once_though_it_lies_within_the_interval(own_study, issued, edition):
    value = round(1.05 * edition.gauges.at["G002", "hq100"], 1)
    adopted = f"[[adopted]]\ngauge = 'G002'\nhq100 = {value}\nreason = 'Agreed'\n"
    results = run(own_study, f"\n[edition]\nlast = '{issued}'\n{adopted}")
    gauge = results.gauges.loc["G002"]
    assert (gauge["in_force_hq100"], gauge["review_because"]) == (pytest.approx(value), "adopted")
    assert results.reaches.at[gauge["reach_id"], "review_because"] == "adopted"
    assert results.reaches["in_force_since"].eq("2020").mean() > 0.8
    results.issue("2021", own_study.parent, report=False)
    own_study.write_text(own_study.read_text("utf-8").replace(str(issued), "2021"), "utf-8")
    assert run(own_study).reviews.empty


def test_a_renewed_gauge_on_a_kept_reach_is_a_step_in_later_editions_too(plain, edition, tmp_path):
    gauges, reach = plain.gauges.copy(), plain.gauges.at["G002", "reach_id"]
    gauges.loc["G002", gauges.filter(regex=r"^hq(100|300)(_lo|_hi)?$").columns] *= 2
    new = replace(plain, gauges=gauges)
    second = with_values_in_force(new, edition)
    third = with_values_in_force(new, regional.read_results(second.issue("2021", tmp_path, report=False)))
    assert [own.reaches.at[reach, "review_because"] for own in (second, third)] == ["step", "step"]


def test_another_catchment_is_renewed_and_a_step_beside_it_is_listed(plain, edition):
    reaches = plain.reaches.copy()
    main = reaches.dropna(subset="downstream_id")["area_km2"].idxmax()
    above = reaches[reaches["downstream_id"] == main]["area_km2"].idxmax()
    reaches.loc[main, "area_km2"] *= 0.9
    reaches.loc[main, "hq100"] = 0.9 * reaches.at[above, "hq100"]
    reaches.loc[above, "hq100"] *= 0.93
    results = with_values_in_force(replace(plain, reaches=reaches), edition)
    assert results.reaches.loc[[main, above], "review_because"].tolist() == ["catchment", "step"]
    assert results.reaches.at[above, "in_force_hq100"] == plain.reaches.at[above, "hq100"]


def test_small_changes_do_not_add_up_unnoticed_over_editions(plain, edition, tmp_path):
    step = min((plain.gauges[f"{name}_hi"] / plain.gauges[name]).min() for name in ("mhq", *CURVE)) ** 0.7
    folder = with_values_in_force(scaled(plain, step), edition).issue("2021", tmp_path, report=False)
    second = regional.read_results(folder)
    assert second.gauges["in_force_since"].eq("2020").all()
    third = with_values_in_force(scaled(plain, step**2), second)
    assert third.gauges["review_because"].eq("left_interval").all()
    third, points = with_values_in_force(scaled(plain, 1.01), second), points_inside_reaches(plain)
    assert [third.at(point)["in_force_hq100"] for point in points] == pytest.approx(
        [plain.at(point)["hq100"] for point in points]
    )
    with pytest.raises(InputError, match="follows an edition named"):
        third.issue("2020", tmp_path / "elsewhere", report=False)


def test_a_study_follows_its_edition_with_new_return_periods_and_allowances(own_study, issued, edition):
    maxima = pd.read_csv(own_study.with_name("annual_maxima.csv"))
    maxima.assign(discharge_m3s=maxima["discharge_m3s"] * 1.02).to_csv(
        own_study.with_name("annual_maxima.csv"), index=False
    )
    more = f"""
[estimate]
return_periods = [2, 30, 100, 101, 1000]
[edition]
last = '{issued}'
[[allowance]]
name = "Climate"
factor = 1.1
reason = "Decree"
"""
    with pytest.warns(InputWarning, match="the last edition has no HQ101, HQ1000"):
        results = run(own_study, more)
    for kind, layer in results.layers.items():
        assert layer["design_hq100"].equals(1.1 * edition.layers[kind]["hq100"])
        assert (np.diff(layer[[f"in_force_hq{years}" for years in (2, 30, 100, 101, 1000)]]) > 0).all()
        assert (layer["hq1000"] / layer["in_force_hq1000"]).to_numpy() == pytest.approx(1.02, rel=1e-3)
    point = points_inside_reaches(edition)[0]
    assert results.at(point)["design_hq100"] == pytest.approx(1.1 * edition.at(point)["hq100"])


def test_the_last_edition_must_be_one_with_the_same_confidence(plain, own_study, issued, tmp_path):
    plain.write(tmp_path / "run", report=False)
    text = own_study.read_text("utf-8")
    for more, cause in (
        (f"last = '{tmp_path / 'run'}'", "no edition"),
        (f"last = '{issued}'\n[estimate]\nconfidence = 0.9", "confidence"),
    ):
        own_study.write_text(f"{text}\n[edition]\n{more}\n", "utf-8")
        with pytest.raises(InputError, match=cause):
            regional.run(own_study)


@pytest.mark.slow
def test_the_report_of_an_edition_lists_the_reviews_and_is_sealed(plain, edition, tmp_path):
    gauges = plain.gauges.assign(name="<b>Au</b>", hq300=1.1 * plain.gauges["hq300_hi"])
    folder = with_values_in_force(replace(plain, gauges=gauges), edition).issue("<i>21", tmp_path)
    page = (folder / "report.html").read_text("utf-8")
    assert f"Gauges due for review: {len(gauges)}" in page
    assert "Edition &lt;i&gt;21" in page
    assert "<b>Au" not in page
    (folder / "report.html").chmod(0o644)
    (folder / "report.html").write_text(page + " ", "utf-8")
    with pytest.raises(InputError, match=r"report\.html"):
        regional.read_results(folder)


@pytest.mark.slow
def test_austria_keeps_its_edition_and_puts_the_changes_down_to_2013(cli, shared, tmp_path):
    source = shared / "studies/austria"
    study = shutil.copytree(source, tmp_path / "study", copy_function=shutil.copyfile) / "study.toml"
    study.parent.chmod(0o755)
    maxima = pd.read_csv(source / "annual_maxima.csv", dtype={"gauge_id": str})

    def run_until(year):
        maxima[maxima["year"] <= year].to_csv(study.with_name("annual_maxima.csv"), index=False)
        outcome = cli("run", study, "--out", tmp_path / "results", "--no-report")
        assert outcome.code == 0, outcome.err
        return outcome.out, regional.read_results(tmp_path / "results").gauges

    _, old = run_until(2012)
    assert cli("issue", tmp_path / "results", "2012", "--out", tmp_path, "--no-report").code == 0
    before = sums(tmp_path / "2012")
    study.write_text(study.read_text("utf-8") + "\n[edition]\nlast = '../2012'\n", "utf-8")
    summary, new = run_until(2013)
    assert sums(tmp_path / "2012") == before
    assert regional.read_results(tmp_path / "2012").gauges["hq100"].equals(old["hq100"])

    asked = ("compare", tmp_path / "2012", tmp_path / "results", "--threshold", 0.1)
    table = pd.read_csv(io.StringIO(cli(*asked, "--csv").out), dtype={"place_id": str})
    moved = old.index[(new["hq100"] / old["hq100"] - 1).abs() > 0.1]
    assert len(moved) > 25
    assert set(table.query("kind == 'gauge' and quantity == 'hq100'")["place_id"]) == set(moved)
    assert set(table["causes"]) == {"new_years"}
    assert "from 2013" in cli(*asked).out
    has_left = ~new["hq100"].between(old["hq100_lo"], old["hq100_hi"]) & old["hq100"].notna()
    assert set(new.loc[has_left, "review_because"]) == {"left_interval"}
    kept = new["in_force_since"] == "2012"
    assert kept.sum() > 500
    assert new.loc[kept, "in_force_hq100"].equals(old.loc[kept, "hq100"])
    assert "Due for review since the edition 2012" in summary
