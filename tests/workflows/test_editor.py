import json
import os
import shutil
import signal
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import regional
from regional import InputError, InputWarning
from regional._errors import Problems
from regional._runtime import ChangedOutsideError
from regional.formats import Justification
from regional.report._judgements import decision_words
from regional.settings import STUDY_CHOICES, Judged
from regional.study import decisions_of, hold
from regional.study._files import read_study_files
from regional.workflows import Place, StudyEditor
from regional.workflows._editing.catalogue import KINDS

SAMPLE = Path(regional.__file__).parents[1] / "sample_data"
WHY = Justification("Agreed", "AB", "2026-03-02")
STUDY, G1, G2, G3, BRIDGE = (
    Place(),
    *(Place("gauge", f"G00{i}") for i in (1, 2, 3)),
    Place("site", "bridge-5"),
)
RANGE = {"discharge_m3s": 95, "lower_m3s": 75, "upper_m3s": 120.5}
SNAP = {"snap_x": 504815.5, "snap_y": 5413949}
EXAMPLES = [
    ("exclusion", G3, {}),
    ("index_flood_only", G2, {}),
    ("adoption", G1, {"hq30": 150, "hq100": 200.5, "regionalise": True}),
    ("adoption", Place("reach", "7"), {"mhq": 3}),
    ("evidence", BRIDGE, {"return_period": 100, **RANGE, "source": "Model"}),
    ("survey", BRIDGE, {**RANGE, "not_exceeded_years": 60}),
    ("effective_area", G2, {"effective_area_km2": 28}),
    ("effective_area", BRIDGE, {"effective_area_km2": 1.234}),
    ("snap", G2, SNAP),
    ("snap", BRIDGE, SNAP),
    *(
        (kind, place, values)
        for place in (G2, STUDY)
        for kind, values in {
            "distribution": {"distribution": "gumbel", "estimator": "ml"},
            "period": {"period": [1970, 2015]},
            "outliers": {"outliers": "remove"},
            "detrend": {"detrend": "end"},
            "historical_method": {"historical_method": "likelihood"},
        }.items()
    ),
    ("extension", G2, {"extend_from": "G001"}),
    ("kinks", G3, {"kinks_m3s": [4.5]}),
    ("series", Place("gauge", "G004"), {"series": "mixture", "summer": [5, 10]}),
    ("own_values", G2, {}),
    ("rating", G2, {"above_m3s": 15, "error": 0.25}),
    ("year", G2, {"year": 2002, "drop": True}),
    ("gradex", G2, {"duration_h": 24, "peak_factor": 1.4}),
    ("historical_flood", G1, {"year": 1882, "lower_m3s": 220, "upper_m3s": 280}),
    ("perception_threshold", G1, {"start_year": 1850, "end_year": 1950, "threshold_m3s": 180}),
    ("retention", Place("reach", "7"), {"kind": "lake", "name": "See", "reaches": ["7", "8"]}),
    ("retention", G1, {"between": ["G001", "G002"]}),
    ("pooling_exclusion", G2, {"group": "G001"}),
    ("method", STUDY, {"method": "area-factor"}),
    ("reference_period", STUDY, {"reference_period": [1981, 2010]}),
    ("return_periods", STUDY, {"return_periods": [2, 30, 100, 1000]}),
    ("confidence", STUDY, {"confidence": 0.9}),
    ("min_years", STUDY, {"min_years": 12}),
    ("balance", STUDY, {"fade_area_ratio": 5}),
    ("confluences", STUDY, {"method": "difference"}),
    ("extreme", STUDY, {"factor": 1.3}),
    ("allowance", STUDY, {"name": "Climate", "factor": 1.15, "region": ["A"], "regions.column": "river"}),
]


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(SAMPLE, tmp_path / "Möll 100%"))


def append(folder, text):
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write("\n" + text)


def contents(folder):
    return {
        file.name: file.read_bytes() for file in folder.iterdir() if file.suffix in (".toml", ".csv", ".xlsx")
    }


def said(draft):
    return sorted(((own.kind, own.place, own.values, own.why) for own in draft.judgements()), key=str)


def only(draft, kind, place=None):
    (found,) = (own for own in draft.judgements(place) if own.kind == kind)
    return found


def decisions(study):
    found = decisions_of(read_study_files(regional.read_study(study) if isinstance(study, Path) else study))
    return {(own.kind, own.place): (own.setting, own.why.reason) for own in found}


def test_the_examples_cover_every_kind_and_the_kinds_every_entry_that_takes_a_reason():
    assert {kind.name for kind in KINDS} == {kind for kind, _, _ in EXAMPLES}

    def judged(model):
        return {own for child in model.__subclasses__() for own in (judged(child) or {child})}

    left = {model.__name__ for model in judged(Judged) - {kind.model for kind in KINDS}}
    assert left == {"EvidenceSettings"}


@pytest.fixture(scope="module")
def sample():
    return StudyEditor(SAMPLE).current


@pytest.mark.parametrize(
    ("kind", "place", "values"), EXAMPLES, ids=lambda own: own if isinstance(own, str) else ""
)
def test_each_judgement_is_read_back_and_can_be_changed_and_removed(sample, kind, place, values):
    assert kind in sample.kinds(place)
    draft = sample.add(kind, place, values, WHY)
    assert said(draft) == [(kind, place, values, WHY)]
    other = Justification('=1+1 "so"\nund \\ anders', "", "Mai 2026")
    draft = draft.change(only(draft, kind), values, other)
    assert said(draft) == [(kind, place, values, other)]
    draft = draft.remove(only(draft, kind))
    assert draft.judgements() == []
    assert SAMPLE / "study.toml" not in draft.changed_files


@pytest.mark.slow
@settings(max_examples=12, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(st.data())
def test_no_judgement_takes_or_changes_the_reason_of_another(sample, data):
    compatible = [own for own in EXAMPLES if own[1] in (G2, STUDY) and own[0] != "return_periods"]
    chosen = data.draw(st.lists(st.sampled_from(compatible), min_size=4, max_size=9, unique_by=str))
    draft, expected = sample, []
    for number, (kind, place, values) in enumerate(chosen):
        draft = draft.add(kind, place, values, why := WHY._replace(reason=f"Reason {number}"))
        expected.append((kind, place, values, why))
        if data.draw(st.integers(0, 3)) == 0:
            kind, place, *_ = expected.pop(data.draw(st.integers(0, len(expected) - 1)))
            draft = draft.remove(only(draft, kind, place))
        assert said(draft) == sorted(expected, key=str)
    for kind, place, *_ in data.draw(st.permutations(expected)):
        draft = draft.remove(only(draft, kind, place))
    assert SAMPLE / "study.toml" not in draft.changed_files


BY_HAND = """
[estimate]
method = "area-factor"
reference_period = [1981, 2010]

[excluded_gauges]
G003 = "Agreed"

[at_site]
historical_floods = "floods.csv"
perception_thresholds = "thresholds.csv"

[at_site.gauges.G002]
period = [1970, 2015]
distribution = "gumbel"
estimator = "ml"
rating = { above_m3s = 15, error = 0.25 }
reason = "Agreed"

[evidence]
file = "evidence.csv"
surveyed_floods = "surveys.csv"
reason = "Agreed"

[[adopted]]
name = "Mill"
x = 541934
y = 5426646
hq100 = 222
reason = "Agreed"
"""
TABLES = {
    "floods.csv": "gauge_id,year,lower_m3s,upper_m3s,reason\nG001,1882,220,280,Agreed\n",
    "thresholds.csv": "gauge_id,start_year,end_year,threshold_m3s\nG001,1850,1950,180\n",
    "evidence.csv": "site_id,return_period,discharge_m3s,lower_m3s,upper_m3s,source\n"
    "bridge-5,100,95,75,120.5,Model\n",
    "surveys.csv": "site_id,discharge_m3s,lower_m3s,upper_m3s,not_exceeded_years\nbridge-5,95,75,120.5,60\n",
}


def with_tables(folder, text=BY_HAND):
    append(folder, text)
    for name, table in TABLES.items():
        (folder / name).write_text(table)
    return folder


@pytest.mark.slow
def test_a_draft_and_the_kept_files_give_the_floods_of_the_study_written_by_hand(
    folder, tmp_path, shared_cache
):
    by_hand = with_tables(Path(shutil.copytree(SAMPLE, tmp_path / "hand")))
    gauges = pd.read_csv(by_hand / "gauges.csv", index_col=0)
    gauges.loc["G002", ["snap_x", "snap_y", "effective_area_km2", "reason"]] = [*SNAP.values(), 28, "Agreed"]
    gauges.to_csv(by_hand / "gauges.csv")
    editor, before = StudyEditor(folder), contents(folder)
    draft = editor.current.add(
        "adoption", Place.at(541934, 5426646, 25832), {"name": "Mill", "hq100": 222}, WHY
    )
    wanted = {(kind, "") for kind in ("method", "reference_period")} | decisions(by_hand).keys()
    wanted |= {("historical_flood", "G001"), ("perception_threshold", "G001")}
    for kind, place, values in EXAMPLES:
        if (kind, place.id) in wanted:
            draft = draft.add(kind, place, values, WHY._replace(by=kind))
    held = hold(by_hand)
    expected, drafted = held.estimate(), held.estimate(draft.study())
    assert contents(folder) == before
    editor.keep(draft)
    run = regional.run(folder, compare=False)
    for results in (drafted, run):
        for kind, layer in expected.layers.items():
            floods = ["mhq", "hq100", "hq100_lo", "hq300_hi"]
            pd.testing.assert_frame_equal(results.layers[kind][floods], layer[floods], rtol=1e-9)
    listed = run.decisions.set_index(["kind", "place"])
    assert set(listed.index) == {own for own in wanted if own[1] != "G001"} | {("history", "G001")}
    assert set(listed["reason"]) == {"Agreed"}
    assert listed.loc[("distribution", "G002"), "by"] == "distribution"
    assert json.loads(listed.loc[("effective_area", "G002"), "setting"]) == {"effective_area_km2": 28}
    for measured in (("effective_area", "G002"), ("method", ""), ("reference_period", "")):
        assert listed.loc[measured, "places_changed"] > 0
    editor.undo()
    assert contents(folder) == before


SPELLED = """
excluded_gauges.G003 = 'Backwater'  # since 1990
index_flood_only = { G004 = "Weir", "G005" = { reason = "Weir", date = 2020-01-01 } }
adopted = [
    { gauge = "G001", HQ100 = 250, reason = "Plan" },
    { site = "bridge-5", floods = { hq100 = 90.0 }, reason = „Plan“ },
]
at_site.gauges.G002 = {period = [1970, 2015], detrend = "no", years = [{year=2002,drop=true}], reason = "Dam"}
at_site.gauges.G006.rating.above_m3s = 15
at_site.gauges.G006.rating.error = 0.2
at_site.detrend = "end"
index_flood.exclusions = [{ gauge = "G007", group = "G001", reason = "Karst" }]
retention = [{ x = 541934, y = 5426646 }]
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_what_was_written_by_hand_in_any_spelling_can_be_changed_and_removed(folder, encoding):
    plain = (folder / "study.toml").read_text("utf-8")
    (folder / "study.toml").write_bytes((SPELLED + plain).replace("\n", "\r\n").encode(encoding))
    start = draft = StudyEditor(folder).current
    assert len(start.judgements()) == 12
    assert only(start, "year").why.reason == "Dam"
    for own in start.judgements():
        values = {"hq100": 99.5} if own.kind == "adoption" else own.values
        why = WHY._replace(reason=f"Bača {own.kind}")
        changed = start.change(own, values, why)
        others = [other for other in said(start) if other[:2] != (own.kind, own.place)]
        assert said(changed) == sorted([*others, (own.kind, own.place, values, why)], key=str)
        draft = draft.remove(own)
    assert draft.study().text.strip() == plain.strip()
    assert (
        b"# since 1990\r\n"
        in start.change(only(start, "exclusion"), {}, WHY).changes[folder / "study.toml"].new
    )


def test_rows_are_added_changed_and_removed_in_the_users_tables(folder):
    editor = StudyEditor(with_tables(folder))
    draft = editor.current.add("historical_flood", G1, {"year": 1926, "discharge_m3s": 200}, WHY)
    draft = draft.add("evidence", G1, {"return_period": 30, **RANGE}, WHY)
    draft = draft.change(old := only(draft, "perception_threshold"), old.values | {"end_year": 1960}, WHY)
    editor.keep(draft.remove(only(draft, "survey")))
    assert "study.toml" not in [file.name for file in editor.last_kept.changed_files]
    assert [(folder / name).read_text().splitlines()[1:] for name in TABLES] == [
        ["G001,1882,220,280,Agreed,,,", "G001,1926,,,Agreed,200,AB,2026-03-02"],
        ["G001,1850,1960,180,Agreed,AB,2026-03-02"],
        ["bridge-5,100,95,75,120.5,Model,,,,", ",30,95,75,120.5,,G001,Agreed,AB,2026-03-02"],
        [],
    ]
    assert decisions(folder)["history", "G001"] == ({"floods": 2}, "Agreed")
    assert ("survey", "bridge-5") not in decisions(folder)


def test_an_agreed_value_is_changed_in_its_row_unless_the_table_cannot_say_it(folder):
    append(folder, '[[adopted]]\nfile = "agreed.csv"\nreason = "Agreed"\n')
    (folder / "agreed.csv").write_bytes(b"Pegel;HQ100 [m\xb3/s]\r\nG001;250,5\r\nG002;30\r\n")
    editor = StudyEditor(folder)
    draft = editor.current.change(only(editor.current, "adoption", G1), {"hq100": 260.5}, WHY)
    editor.keep(draft.change(only(draft, "adoption", G2), {"hq100": 31, "regionalise": True}, WHY))
    after = b"Pegel;HQ100 [m\xb3/s];Bearbeiter;Datum\r\nG001;260,5;AB;2026-03-02\r\n"
    assert (folder / "agreed.csv").read_bytes() == after
    assert decisions(folder)["adoption", "G002"] == ({"hq100": 31, "regionalise": True}, "Agreed")


def test_a_row_in_the_history_table_does_not_displace_the_history_of_the_record(folder, monkeypatch):
    from regional.atsite import HistoricalFlood, History

    recorded = {"G002": History([HistoricalFlood(1870, 50)])}
    monkeypatch.setattr(
        "regional.formats.Maxima.histories", property(lambda _: recorded, lambda *_: None), raising=False
    )
    draft = StudyEditor(with_tables(folder)).current
    draft = draft.add("historical_flood", G2, {"year": 1900, "discharge_m3s": 60}, WHY)
    assert [flood.year for flood in read_study_files(draft.study()).histories["G002"].floods] == [1870, 1900]


def test_a_moved_gauge_leaves_the_reason_of_its_row_to_the_judgement_that_has_it(folder):
    editor = StudyEditor(folder)
    editor.keep(editor.current.add("effective_area", G2, {"effective_area_km2": 28}, Justification("Karst")))
    table = (folder / "gauges.csv").read_bytes()
    values = editor.current.snap_values(
        G2, *gpd.points_from_xy([504815], [5413949], crs=25832).to_crs(4326)[0].coords[0], 4326
    )
    editor.keep(editor.current.add("snap", G2, values, Justification("Wrong bank")))
    assert (folder / "gauges.csv").read_bytes() == table
    assert decisions(folder) == {
        ("effective_area", "G002"): ({"effective_area_km2": 28}, "Karst"),
        ("snap", "G002"): ({"snap_x": 504815, "snap_y": 5413949}, "Wrong bank"),
    }


def test_of_two_judgements_in_a_row_one_can_change_or_go_and_the_other_keeps_the_reason(folder):
    draft = StudyEditor(folder).current.add("effective_area", G2, {"effective_area_km2": 28}, WHY)
    draft = draft.add("snap", G2, SNAP, WHY)
    assert draft.changed_files == [folder / "gauges.csv"]
    for other in (
        draft.remove(only(draft, "snap")),
        draft.change(only(draft, "snap"), SNAP, Justification("New")),
    ):
        assert only(other, "effective_area").why == WHY
    assert decisions(other.study())["snap", "G002"][1] == "New"


@pytest.mark.parametrize("name", ["gauges.xlsx", "gauges.gpkg", "protected.csv"])
def test_a_table_that_cannot_be_edited_is_left_alone(folder, name):
    gauges, file = pd.read_csv(folder / "gauges.csv"), folder / name
    gauges.loc[0, ["snap_x", "snap_y"]] = 534887, 5437197
    if name.endswith("xlsx"):
        gauges.to_excel(file, index=False)
        (book := openpyxl.load_workbook(file)).create_sheet("Sums")["A1"] = "=1+1"
        book.save(file)
    elif name.endswith("gpkg"):
        gpd.GeoDataFrame(gauges, geometry=gpd.points_from_xy(gauges.x, gauges.y), crs=25832).to_file(file)
    else:
        gauges.to_csv(file, index=False)
        file.chmod(0o444)
    (folder / "study.toml").write_text((SAMPLE / "study.toml").read_text().replace("gauges.csv", name))
    editor, before = StudyEditor(folder), file.read_bytes()
    with pytest.raises(InputError, match=rf"{name}, line \d: this file cannot be changed safely"):
        editor.current.remove(only(editor.current, "snap"))
    editor.keep(editor.current.change(only(editor.current, "snap"), SNAP, WHY).add("snap", G2, SNAP, WHY))
    assert file.read_bytes() == before
    assert decisions(folder) == {("snap", "G001"): (SNAP, "Agreed"), ("snap", "G002"): (SNAP, "Agreed")}
    files = read_study_files(regional.read_study(folder))
    assert decisions_of(files)[0].undo(files).gauges.table.loc["G001", "snap_x"] == 534887


@pytest.mark.parametrize(
    ("kind", "place", "values", "faults"),
    [
        (
            "gradex",
            G1,
            {"duration_h": 0, "peak_factor": 0.5},
            {"duration_h": "above 0", "peak_factor": "at least 1"},
        ),
        ("rating", G1, {"error": 0.2}, {"above_m3s": "a value is needed"}),
        ("adoption", G1, {"hq100": -1}, {"hq100": "above 0"}),
        ("adoption", G1, {"mhq": 2, "hq200": 9}, {"hq200": "is unknown"}),
        ("adoption", G1, {"hq30": 9, "hq100": 8}, {"": "hq100 = 8 must exceed hq30 = 9"}),
        (
            "adoption",
            Place.at(9.5, 49, 4326),
            {"name": "bridge-5", "hq100": 8},
            {"name": "id of another site"},
        ),
        ("period", G1, {"period": (2000, 1990)}, {"period": "ends before it starts"}),
        ("allowance", STUDY, {"name": "Climate"}, {"factor": "a value is needed"}),
        ("period", G1, {}, {"period": "a value is needed"}),
        ("extension", G1, {"extend_from": "G0002"}, {"extend_from": "Did you mean 'G002'"}),
        ("effective_area", G1, {"effective_area_km2": float("nan")}, {"effective_area_km2": "not possible"}),
        ("exclusion", Place("gauge", "G999"), {}, {None: "there is no gauge 'G999'"}),
        ("rating", STUDY, {}, {None: "no judgement 'rating' for this place"}),
    ],
)
def test_bad_values_name_their_fields(sample, kind, place, values, faults):
    with (problems := Problems()).noted():
        sample.add(kind, place, values, WHY)
    found = {getattr(error, "key", None): str(error) for error in problems.errors}
    assert found.keys() == faults.keys()
    assert all(faults[key] in found[key] for key in faults), found


def test_a_judgement_needs_a_reason_and_is_made_once(sample):
    with pytest.raises(InputError, match="reason: a reason is needed"):
        sample.add("exclusion", G1, {}, Justification(" \n"))
    with pytest.raises(InputError, match="such a decision already"):
        sample.add("exclusion", G1, {}, WHY).add("exclusion", G1, {}, WHY)


def test_a_default_that_is_written_out_is_a_judgement_only_with_a_reason(folder):
    append(folder, '[estimate]\nmethod = "combined"\n[at_site]\ndistribution = "gev"\n')
    draft = StudyEditor(folder).current
    assert draft.judgements() == []
    draft = draft.add("method", STUDY, {"method": "combined"}, WHY).add(
        "period", STUDY, {"period": [1970, 2015]}, WHY
    )
    assert [own.kind for own in draft.judgements()] == ["method", "period"]


def test_each_setting_with_a_reason_is_a_decision_in_words(sample):
    draft = sample
    for kind, place, values in (own for own in EXAMPLES if own[0] in STUDY_CHOICES):
        draft = draft.add(kind, place, values, WHY)
    words = [
        decision_words(kind, json.dumps(own[0]))[1] for (kind, _), own in decisions(draft.study()).items()
    ]
    assert words == [
        *("Area factor", "1981–2010", "2 / 30 / 100 / 1000", "90\xa0%", "12 years"),
        *("adopted values fade over an area ratio of 5", "by the difference of the floods", "1.3 × HQ100"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[reasons]\nmetod = { reason = "a" }', "Did you mean 'method'"),
        ('[at_site.gauges.G001.reasons]\nperiode = { reason = "a" }', "Did you mean 'period'"),
        ("[gauges.snap.G0002]\nsnap_x = 1\nsnap_y = 2", "study.toml, gauges.snap: there is no gauge 'G0002'"),
    ],
)
def test_a_misspelt_kind_or_id_is_refused(folder, text, message):
    append(folder, text)
    with pytest.raises(InputError, match=message):
        decisions(folder)


def test_a_judgement_without_a_name_is_not_put_down_to_the_author_of_another(sample):
    draft = sample.add("period", G2, {"period": [1970, 2015]}, WHY)
    draft = draft.add("year", G2, {"year": 2002, "drop": True}, Justification("Ice"))
    assert [own.why.by for own in decisions_of(read_study_files(draft.study()))] == ["AB", ""]


def test_a_site_cannot_go_or_shift_while_another_judgement_refers_to_it(folder):
    append(
        folder,
        "".join(f'[[adopted]]\nx = {x}\ny = 5426646\nhq100 = 9\nreason = "a"\n' for x in (541934, 550000)),
    )
    draft = StudyEditor(folder).current.add(
        "evidence", Place("site", "adopted-1"), {"return_period": 30, **RANGE}, WHY
    )
    with pytest.raises(InputError, match="another decision refers to the site adopted-1"):
        draft.remove(draft.judgements()[0])


def test_messages_about_a_drafts_table_name_the_users_file(folder):
    draft = StudyEditor(with_tables(folder)).current
    with pytest.raises(InputError) as caught:
        draft.add("historical_flood", G1, {"year": 1882, "discharge_m3s": 9}, WHY)
    assert str(caught.value).startswith(
        f"{folder / 'floods.csv'} and {folder / 'thresholds.csv'}, gauge G001"
    )
    study = draft.add("evidence", Place("reach", "x"), {"return_period": 30, **RANGE}, WHY).study()
    assert study.evidence.file != folder / "evidence.csv"
    assert (
        str(read_study_files(study).evidence[1][0].error("wrong"))
        == f"{folder / 'evidence.csv'}, line 3: wrong."
    )


def in_two_files(editor):
    return editor.current.add("exclusion", G3, {}, WHY).add("snap", G2, SNAP, WHY)


@pytest.mark.parametrize("name", ["study.toml", "gauges.csv", "sites.csv"])
def test_an_outside_edit_is_never_overwritten_and_the_draft_can_be_repeated(folder, name):
    editor = StudyEditor(folder)
    draft, times = in_two_files(editor), (folder / name).stat()
    assert editor.changed_outside() == []
    edited = (
        (folder / name)
        .read_bytes()
        .replace(b"hill", b"HILL")
        .replace(b"Erlen", b"ERLEN")
        .replace(b"Biber", b"BIBER")
    )
    (folder / name).write_bytes(edited)
    os.utime(folder / name, ns=(times.st_atime_ns, times.st_mtime_ns))
    before = contents(folder)
    assert editor.changed_outside() == [folder / name]
    with pytest.raises(ChangedOutsideError, match=f"{name}: the file was changed by another program"):
        editor.keep(draft)
    assert contents(folder) == before
    editor.reload()
    editor.keep(editor.current.after(draft))
    assert decisions(folder).keys() == {("exclusion", "G003"), ("snap", "G002")}
    editor.undo()
    assert contents(folder) == before


def test_an_outside_edit_stops_an_undo_and_a_changed_record_is_noticed(folder):
    editor = StudyEditor(folder)
    editor.keep(in_two_files(editor))
    append(folder, "# mine\n")
    (folder / "annual_maxima.csv").write_bytes((folder / "annual_maxima.csv").read_bytes() + b"\n")
    before = contents(folder)
    with pytest.raises(ChangedOutsideError):
        editor.undo()
    assert contents(folder) == before
    assert editor.changed_outside() == [folder / "study.toml", folder / "annual_maxima.csv"]


def test_of_editors_that_keep_at_once_one_wins_and_the_others_can_follow(folder):
    editors = [StudyEditor(folder) for _ in range(3)]
    drafts = [
        own.current.add("exclusion", place, {}, WHY) for own, place in zip(editors, (G1, G2, G3), strict=True)
    ]
    with ThreadPoolExecutor(3) as threads:
        errors = [
            done.exception() for done in list(map(threads.submit, [own.keep for own in editors], drafts))
        ]
    assert sorted(type(error).__name__ for error in errors) == ["ChangedOutsideError"] * 2 + ["NoneType"]
    for editor, draft, error in zip(editors, drafts, errors, strict=True):
        if error:
            editor.reload()
            editor.keep(editor.current.after(draft))
    assert regional.read_study(folder).excluded_gauges.keys() == {"G001", "G002", "G003"}


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_links_and_permissions_stay_and_a_protected_study_is_refused(folder, tmp_path):
    (folder / "gauges.csv").rename(real := tmp_path / "office.csv")
    (folder / "gauges.csv").symlink_to(real)
    real.chmod(0o660), (folder / "study.toml").chmod(0o600)
    editor, earlier = StudyEditor(folder), real.stat().st_mtime_ns
    editor.keep(in_two_files(editor))
    assert (folder / "gauges.csv").readlink() == real
    assert b"snap_x" in real.read_bytes()
    assert real.stat().st_mtime_ns > earlier
    assert [file.stat().st_mode & 0o777 for file in (real, folder / "study.toml")] == [0o660, 0o600]
    (folder / "study.toml").chmod(0o400)
    with pytest.raises(InputError, match="write-protected"):
        editor.undo()


def test_a_table_that_another_program_holds_open_leaves_the_study_file_as_it_was(folder, monkeypatch):
    replace = Path.replace

    def as_on_windows(source, target):
        if target.name == "gauges.csv":
            raise PermissionError(13, "Access is denied", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    editor, before = StudyEditor(folder), contents(folder)
    with pytest.raises(
        InputError, match=r"gauges.csv: the file cannot be saved .* Close it in other programs"
    ):
        editor.keep(in_two_files(editor))
    assert contents(folder) == before
    assert list(folder.glob(".*regional-[on]*")) == []


KILLED = """
import json, os, signal, sys
from pathlib import Path
from regional._runtime import FileChange, save_in_place

folder, left = Path(sys.argv[1]), int(sys.argv[2])
changes = {folder / name: FileChange(*map(bytes.fromhex, own)) for name, own in json.load(sys.stdin).items()}

def before_each_change(event, arguments):
    global left
    if event in ("os.rename", "os.remove", "os.chmod") and (left := left - 1) < 0:
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(before_each_change)
save_in_place(folder, changes)
"""


def killed(folder, draft, steps):
    changes = {file.name: [own.old.hex(), own.new.hex()] for file, own in draft.changes.items()}
    command = [sys.executable, "-c", KILLED, folder, str(steps)]
    code = subprocess.run(command, input=json.dumps(changes), text=True).returncode
    assert code in (0, -signal.SIGKILL)
    return code != 0


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_at_any_moment_of_a_save_leaves_all_of_it_or_none(folder):
    editor = StudyEditor(folder)
    editor.keep(editor.current.add("index_flood_only", G1, {}, WHY))
    draft, old = in_two_files(editor), contents(folder)
    new = old | {file.name: own.new for file, own in draft.changes.items()}
    outcomes, halves = [], []
    while killed(folder, draft, len(outcomes)):
        halves += [len(outcomes)] * (contents(folder) not in (old, new))
        assert "G001" in regional.read_study(folder).index_flood_only
        outcomes.append([old, new].index(contents(folder)))
        for name, content in old.items():
            (folder / name).write_bytes(content)
    assert contents(folder) == new
    assert outcomes == sorted(outcomes)
    assert (outcomes[0], outcomes[-1], bool(halves)) == (0, 1, True)
    assert list(folder.glob(".*regional-[on]*")) == []

    for name, content in old.items():
        (folder / name).write_bytes(content)
    assert killed(folder, draft, halves[0])
    append(folder, "# edited after the crash\n")
    with pytest.warns(InputWarning, match="saving of a decision was interrupted"):
        assert "edited after the crash" in regional.read_study(folder).text
    assert tomllib.loads((folder / "study.toml").read_text())["index_flood_only"]
