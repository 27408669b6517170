import io
from dataclasses import replace

import pandas as pd
import pytest

import regional
from regional import InputError, InputWarning

pytestmark = pytest.mark.usefixtures("shared_cache")


def run(study):
    return regional.run(study, method="area-factor", compare=False)


@pytest.fixture(scope="module")
def old(small_study):
    return run(small_study)


@pytest.fixture(scope="module")
def folder(old, tmp_path_factory):
    return old.write(tmp_path_factory.mktemp("old"), report=False)[0].parent


def edit(study, name, change):
    change(pd.read_csv(study.with_name(name))).to_csv(study.with_name(name), index=False)


def add_a_flood(study):
    edit(study, "annual_maxima.csv", lambda own: pd.concat([own, flood_of_2030(own)]))


def flood_of_2030(maxima):
    largest = maxima.query("gauge_id == 'G002'")["discharge_m3s"].max()
    return pd.DataFrame({"gauge_id": ["G002"], "year": 2030, "discharge_m3s": 1.5 * largest})


def mend_a_rating(study):
    edit(
        study,
        "annual_maxima.csv",
        lambda own: own.assign(discharge_m3s=own["discharge_m3s"] * (1 + 0.3 * own["gauge_id"].eq("G002"))),
    )


def drop_a_gauge(study):
    for name in ("gauges.csv", "annual_maxima.csv"):
        edit(study, name, lambda own: own.query("gauge_id != 'G002'"))


def correct_an_area(study):
    edit(
        study,
        "gauges.csv",
        lambda own: own.assign(area_km2=own["area_km2"] * (1 + 0.08 * own["gauge_id"].eq("G002"))),
    )


def adding(text):
    return lambda study: study.write_text(study.read_text("utf-8") + text, "utf-8")


@pytest.mark.filterwarnings("ignore::regional.InputWarning")
@pytest.mark.parametrize(
    ("change", "cause", "words"),
    [
        (add_a_flood, "new_years", "2030 added, with"),
        (mend_a_rating, "changed_values", "G002 (+30"),
        (drop_a_gauge, "gauges", "G002"),
        (correct_an_area, "geometry", "Geometry"),
        (adding("\n[estimate]\nreference_period = [1995, 2015]\n"), "settings", "Settings"),
        (adding("\n[excluded_gauges]\nG002 = 'Weir'\n"), "decisions", "G002"),
    ],
)
def test_each_change_of_a_study_is_put_down_to_its_cause_alone(old, own_study, change, cause, words):
    change(own_study)
    table = run(own_study).changes_since(old, threshold=0.001)
    assert set(table["causes"]) == {cause}
    assert table["explanation"].str.contains(words, regex=False).any()


def test_another_version_is_a_cause_and_its_new_keys_are_none(old):
    settings = {key: value for key, value in old.metadata.settings.items() if key != "balance"}
    earlier = replace(
        old,
        gauges=old.gauges.assign(hq100=2 * old.gauges["hq100"]),
        metadata=replace(old.metadata, regional_version="0.0.9", settings=settings),
    )
    assert set(old.changes_since(earlier, threshold=0.1)["causes"]) == {"program"}


def test_a_threshold_lists_the_changes_above_it(cli, old, folder):
    factors = pd.Series({"G001": 1.1, "G002": 1.11, "G003": 0.89, "G004": 0.91}).reindex(
        old.gauges.index, fill_value=1
    )
    new = replace(old, gauges=old.gauges.assign(hq100=factors * old.gauges["hq100"]))
    table = new.changes_since(old, threshold=0.1)
    assert table[["place_id", "causes"]].to_numpy().tolist() == [["G003", "unknown"], ["G002", "unknown"]]
    assert "For 10 %, give 0.1" in cli("compare", folder, folder, "--threshold", 10).err


def test_published_values_are_found_by_id_and_by_position(cli, old, folder, tmp_path):
    gauges, reach = old.gauges, old.reaches.iloc[5]
    x, y = reach.geometry.interpolate(0.5, normalized=True).coords[0]
    here = old.at((x, y))
    rows = [
        {"gauge_id": "G001", "HQ100": gauges.at["G001", "hq100"] / 1.2, "HQ1000": 1},
        {"gauge_id": "G002", "HQ100": gauges.at["G002", "hq100"], "MHQ": 2 * gauges.at["G002", "mhq"]},
        {"gauge_id": "gone", "HQ100": 5},
        {"name": "=Steg", "x": x, "y": y, "HQ100": here["hq100"] / 4},
    ]
    pd.DataFrame(rows).to_csv(tmp_path / "alt.csv", index=False, sep=";", decimal=",")
    outcome = cli("compare", tmp_path / "alt.csv", folder, "--threshold", 0.1, "--csv")
    table = pd.read_csv(io.StringIO(outcome.out))
    assert table[["place_id", "quantity"]].to_numpy().tolist() == [
        ["'=Steg", "hq100"],
        ["G002", "mhq"],
        ["G001", "hq100"],
    ]
    assert table["change"].tolist() == pytest.approx([3, -0.5, 0.2])
    assert "no HQ1000" in outcome.err
    assert "line 4" in outcome.err
    with pytest.warns(InputWarning):
        outside = old.changes_since(tmp_path / "alt.csv")
    assert not outside["old_m3s"].between(outside["new_lower_m3s"], outside["new_upper_m3s"]).any()
    assert {"=Steg", "G002"} <= set(outside["place_id"])


def test_a_table_of_another_region_is_refused(old, tmp_path):
    (tmp_path / "t.csv").write_text("gauge_id,hq100\nX,5\n")
    with pytest.warns(InputWarning), pytest.raises(InputError, match="none of the table's places"):
        old.changes_since(tmp_path / "t.csv")


def test_the_change_report_has_a_map_and_keeps_names_as_text(cli, old, folder, tmp_path):
    gauges = old.gauges.assign(name="<b>$Au^$</b>", hq100=1.5 * old.gauges["hq100"])
    replace(old, gauges=gauges).write(tmp_path, report=False)
    cli("compare", folder, tmp_path)
    assert not (tmp_path / "changes").exists()
    assert cli("compare", folder, tmp_path, "--threshold", 0.1, "--language", "de").code == 0
    page = (tmp_path / "changes/changes.html").read_text("utf-8")
    assert f"Pegel: an {len(gauges)} von {len(gauges)}" in page
    assert "&lt;b&gt;$Au^$" in page
    assert "data:image/png" in page
    assert len(pd.read_csv(tmp_path / "changes/changes.csv")) == len(gauges)
