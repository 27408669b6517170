"""Outside estimates, surveyed floods, agreed values and the record of decisions, in whole runs."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import regional
from regional import InputError
from tests.benchmarks.synthetic_evidence import summary
from tests.study.test_rivers import flagged, out_of_balance, run

pytestmark = pytest.mark.usefixtures("shared_cache")
HEADER = "gauge_id,site_id,reach_id,x,y,return_period,discharge_m3s,lower_m3s,upper_m3s,source,reason"
EVIDENCE = '[evidence]\nfile = "evidence.csv"\n'
NO_TRIALS = "[estimate]\ndecision_trials = 0\n"


@pytest.fixture(scope="module")
def plain(small_study):
    return regional.run(small_study, compare=False)


@pytest.fixture(scope="module")
def brook(plain):
    """The mouth of the largest stream without a gauge that is a small part of the river it joins."""
    reaches, gauged = plain.reaches, set()
    for reach in plain.gauges["reach_id"]:
        while reach in reaches.index and reach not in gauged:
            gauged.add(reach)
            reach = reaches.at[reach, "downstream_id"]
    below = reaches["area_km2"].reindex(reaches["downstream_id"]).to_numpy()
    return (
        reaches[~reaches.index.isin(gauged) & (4 * reaches["area_km2"] < below)]
        .nlargest(1, "area_km2")
        .iloc[0]
    )


def with_evidence(study, *rows, more=NO_TRIALS):
    study.with_name("evidence.csv").write_text("\n".join([HEADER, *rows]), "utf-8")
    return run(study, EVIDENCE + more)


def estimate(place, value, width, period=100):
    return f"{place},{period},{value},{value / width},{value * width},model,a reason"


def test_an_estimate_and_the_region_are_weighed_by_their_precisions(own_study, plain, brook):
    value, own_error = 1.15 * brook["hq100"], np.log(1.1)
    results = with_evidence(own_study, estimate(f",,{brook.name},,", value, 1.1))
    found, regional_error = results.reaches.loc[brook.name], np.log(brook["hq100_hi"] / brook["hq100_lo"]) / 2
    weight = regional_error**2 / (regional_error**2 + own_error**2)
    assert found["hq100"] == pytest.approx(brook["hq100"] * 1.15**weight, rel=1e-6)
    assert np.log(found["hq100_hi"] / found["hq100"]) == pytest.approx(own_error * np.sqrt(weight), rel=0.01)
    assert brook["mhq"] < found["mhq"] < 1.15 * brook["mhq"]
    assert "evidence" in found["flags"].split(",")
    assert "conflict" not in found["flags"]

    change = results.reaches["hq100"] / plain.reaches["hq100"] - 1
    above = change[plain.reaches["downstream_id"] == brook.name]
    assert 0.02 < above.max() < change[brook.name]
    assert flagged(results.reaches, "near_evidence")[above.idxmax()]
    assert change.median() < 0.01
    falling, _ = out_of_balance(results.reaches)
    assert falling <= set(plain.reaches.index[flagged(plain.reaches, "retention")])


@pytest.mark.parametrize("factor", [4, 0.25])
def test_a_confident_and_false_estimate_is_a_conflict_and_stays_on_its_stream(
    own_study, plain, brook, factor
):
    value = factor * brook["hq100"]
    results = with_evidence(own_study, estimate(f",,{brook.name},,", value, 1.03))
    found = results.reaches.loc[brook.name]
    assert found["hq100_lo"] <= min(brook["hq100_lo"], value / 1.03) * (1 + 1e-9)
    assert found["hq100_hi"] >= max(brook["hq100_hi"], value * 1.03) * (1 - 1e-9)
    assert "do not overlap" in found["conflict_because"]
    assert results.conflicts.query("kind == 'evidence'")["reach_id"].tolist() == [brook.name]
    assert results.sources_at(brook.name).query("conflict")["source"].tolist() == ["region", "evidence"]

    changed = ~np.isclose(results.reaches["hq100"], plain.reaches["hq100"], rtol=1e-9, equal_nan=True)
    assert plain.reaches.loc[changed, "area_km2"].between(brook["area_km2"] / 2, brook["area_km2"]).all()
    assert flagged(results.reaches, "conflict")[changed].all()
    assert next(out_of_balance(results.reaches)) <= set(
        results.reaches.index[flagged(results.reaches, "retention")]
    )


def test_two_estimates_that_miss_each_other_are_both_covered(own_study, brook):
    rows = [estimate(f",,{brook.name},,", factor * brook["hq100"], 1.02) for factor in (0.9, 1.1)]
    found = with_evidence(own_study, *rows).reaches.loc[brook.name]
    assert found["hq100"] == pytest.approx(brook["hq100"], rel=0.01)
    assert found["hq100_lo"] < 0.89 * brook["hq100"] < 1.12 * brook["hq100"] < found["hq100_hi"]
    assert "conflict" in found["flags"]


def test_a_position_becomes_a_site_and_any_return_period_counts(own_study, plain, brook):
    point = brook.geometry.interpolate(0.5, normalized=True)
    before = plain.at((point.x, point.y))
    results = with_evidence(
        own_study, estimate(f",,,{point.x},{point.y}", 1.45 * before["hq300"], 1.15, 1000)
    )
    assert 1.02 < results.sites.at["evidence-1", "hq100"] / before["hq100"] < 1.3
    rare = (
        results.sources_at("evidence-1").query("return_period == 1000").set_index("source")["discharge_m3s"]
    )
    assert before["hq300"] < rare["region"] < rare["final"] < rare["evidence"]


def test_evidence_at_a_gauge_stands_beside_its_record_and_the_region(own_study, plain):
    gauge = plain.gauges.query("used and record_years > 25").iloc[0]
    value = gauge["local_hq100_hi"]
    results = with_evidence(own_study, estimate(f"{gauge.name},,,,", value, 1.1))
    rows = results.sources_at(gauge.name).query("return_period == 100").set_index("source")
    assert rows.index.tolist() == ["record", "region", "evidence", "combined", "final"]
    assert rows.at["record", "discharge_m3s"] == pytest.approx(gauge["local_hq100"])
    assert gauge["local_hq100"] < rows.at["combined", "discharge_m3s"] < value
    assert gauge["hq100"] < rows.at["final", "discharge_m3s"] < value
    hidden = results.validation.gauges.set_index("gauge_id").at[gauge.name, "estimate_m3s"]
    assert rows.at["region", "discharge_m3s"] == pytest.approx(hidden)


def test_the_region_does_not_overrule_a_sure_estimate_at_a_gauge(own_study, plain):
    gauge = plain.gauges.query("used and record_years > 25").iloc[0]
    value = 1.1 * gauge["hq100"]
    found = with_evidence(own_study, estimate(f"{gauge.name},,,,", value, 1.03)).gauges.loc[gauge.name]
    assert found["hq100"] == pytest.approx(value, rel=0.04)
    assert found["hq100_hi"] / found["hq100_lo"] < 1.08


def test_a_false_estimate_at_a_gauge_is_kept_from_the_region(own_study, plain):
    gauge = plain.gauges.query("used and record_years > 25").nsmallest(1, "area_km2").iloc[0]
    value = 3 * gauge["local_hq100_hi"]
    results = with_evidence(own_study, estimate(f"{gauge.name},,,,", value, 1.03))
    found = results.gauges.loc[gauge.name]
    assert found["hq100_lo"] <= gauge["local_hq100_lo"] * (1 + 1e-9)
    assert found["hq100_hi"] >= value * 1.03 * (1 - 1e-9)
    assert "conflict" in found["flags"]
    pd.testing.assert_series_equal(results.reaches["raw_hq100"], plain.reaches["raw_hq100"])


def far_from(plain, gauge):
    """The reaches beyond half and twice a gauge's area."""
    return ~plain.reaches["area_km2"].between(gauge["area_km2"] / 2.1, gauge["area_km2"] * 2.1)


@pytest.mark.parametrize("more", ["", "[at_site.gauges.G020]\nown_values = true\n"])
def test_a_false_estimate_at_a_gauge_does_not_lift_the_river_below(own_study, plain, more):
    gauge = plain.gauges.loc["G020"]
    without = run(own_study, NO_TRIALS + more) if more else plain
    results = with_evidence(own_study, estimate("G020,,,,", 5 * gauge["hq100"], 1.03), more=NO_TRIALS + more)
    assert results.gauges.at["G020", "hq100"] == pytest.approx(5 * gauge["hq100"], rel=0.03)
    assert results.reaches.at[gauge["reach_id"], "hq100"] == pytest.approx(5 * gauge["hq100"], rel=0.03)
    changed = ~np.isclose(results.reaches["hq100"], without.reaches["hq100"], rtol=1e-9, equal_nan=True)
    assert not changed[far_from(plain, gauge)].any()
    assert flagged(results.reaches, "conflict")[changed].all()


def test_a_false_estimate_that_only_the_region_contradicts_is_kept_from_it(own_study, plain):
    gauge = plain.gauges.loc["G023"]
    value = 0.93 * gauge["local_hq100_hi"]
    assert value > 2 * gauge["hq100"]
    results = with_evidence(own_study, estimate("G023,,,,", value, 1.03))
    assert "conflict" in results.gauges.at["G023", "flags"]
    far = far_from(plain, gauge)
    np.testing.assert_allclose(results.reaches.loc[far, "hq100"], plain.reaches.loc[far, "hq100"])


def test_evidence_on_its_reach_does_not_move_a_gauge_with_own_values(own_study, plain):
    gauge = plain.gauges.loc["G015"]
    row = estimate(f",,{gauge['reach_id']},,", value := 3 * gauge["local_hq100"], 1.03)
    results = with_evidence(own_study, row, more=f"{NO_TRIALS}[at_site.gauges.G015]\nown_values = true\n")
    found, reach = results.gauges.loc["G015"], results.reaches.loc[gauge["reach_id"]]
    assert [found["hq100"], reach["hq100"]] == pytest.approx([gauge["local_hq100"]] * 2)
    assert "conflict" in found["flags"]
    assert reach["hq100_hi"] >= value


def test_evidence_does_not_bend_the_region_at_a_point_along_its_reach(own_study, plain):
    reach = plain.reaches.query("upper_area_km2 > 5 and area_km2 > 2 * upper_area_km2").iloc[0]
    point = reach.geometry.interpolate(0.4, normalized=True).coords[0]
    results = with_evidence(own_study, estimate(f",,{reach.name},,", 3 * reach["hq100"], 1.05))
    found, before = results.at(point), plain.at(point)
    assert found["raw_hq100"] == pytest.approx(before["raw_hq100"], rel=0.12)
    assert {"evidence", "near_evidence"} & set(found["flags"].split(",")) == {"near_evidence"}


def test_a_comparison_with_the_first_release_names_a_survey_at_its_place(own_study, plain):
    metadata = replace(plain.metadata, regional_version="0.0.9")
    old = replace(plain, decisions=None, decision_effects=None, metadata=metadata)
    results = with_evidence(
        own_study, estimate(",bridge-1,,,", 1.3 * plain.sites.at["bridge-1", "hq100"], 1.05)
    )
    changes = results.changes_since(old, threshold=0.2).query("place_id == 'bridge-1'")
    assert "New: Outside estimate bridge-1" in changes["explanation"].iloc[0]


def as_it_was(reach):
    return f'{NO_TRIALS}[[adopted]]\nreach = "{reach.name}"\nhq100 = {reach["hq100"]}\nreason = "as before"\n'


def test_an_adopted_value_settles_a_false_estimate_along_its_river(own_study, plain, brook):
    results = with_evidence(
        own_study, estimate(f",,{brook.name},,", 4 * brook["hq100"], 1.03), more=as_it_was(brook)
    )
    np.testing.assert_allclose(results.reaches[["mhq", "hq100"]], plain.reaches[["mhq", "hq100"]], rtol=1e-6)


def test_an_adopted_value_does_not_take_the_narrow_interval_of_evidence_elsewhere(own_study, brook):
    value = 1.2 * brook["hq100"]
    results = with_evidence(own_study, estimate(f",,{brook.name},,", value, 1.03), more=as_it_was(brook))
    found = results.reaches.loc[brook.name]
    assert found["hq100_lo"] < found["hq100"] == pytest.approx(brook["hq100"])
    assert found["hq100_hi"] > value


def test_an_adopted_value_overrules_the_fit_to_a_false_estimate(own_study, plain):
    flood = plain.gauges.at["G020", "hq100"]
    adopted = f'{NO_TRIALS}[[adopted]]\ngauge = "G020"\nhq100 = {flood}\nreason = "as before"\n'
    results = with_evidence(own_study, estimate("G020,,,,", 5 * flood, 1.03), more=adopted)
    np.testing.assert_allclose(results.reaches["hq100"], plain.reaches["hq100"], rtol=1e-6)
    assert not flagged(results.gauges, "own_values").any()


def test_the_record_of_an_excluded_gauge_is_shown_without_its_evidence(own_study, plain):
    gauge, more = plain.gauges.loc["G005"], f'{NO_TRIALS}[excluded_gauges]\nG005 = "backwater"\n'
    results = with_evidence(own_study, estimate("G005,,,,", 1.2 * gauge["hq100"], 1.05), more=more)
    rows = results.sources_at("G005").query("return_period == 100").set_index("source")["discharge_m3s"]
    assert rows["record"] == pytest.approx(gauge["local_hq100"])
    assert rows["final"] == pytest.approx(rows["evidence"], rel=0.02)


def test_a_corrected_year_counts_for_the_largest_flood_and_the_trends(own_study, plain):
    maxima = pd.read_csv(file := own_study.with_name("annual_maxima.csv"))
    row = maxima.query("gauge_id == 'G001'").index[-1]
    year, flood = maxima.at[row, "year"], maxima.at[row, "discharge_m3s"]
    maxima.loc[row, "discharge_m3s"] = 10 * flood
    maxima.to_csv(file, index=False)
    entry = f"[[at_site.gauges.G001.years]]\nyear = {year}\ndischarge_m3s = {flood}\n"
    results = run(own_study, NO_TRIALS + entry)
    pd.testing.assert_series_equal(results.gauges["largest_flood_m3s"], plain.gauges["largest_flood_m3s"])
    pd.testing.assert_frame_equal(results.trends().years, plain.trends().years)
    assert results.annual_maxima.query(f"gauge_id == 'G001' and year == {year}")["discharge_m3s"].item() == (
        pytest.approx(10 * flood)
    )


@pytest.mark.slow
def test_the_effect_of_a_corrected_year_reaches_a_record_that_is_extended_from_it(own_study, plain):
    floods = plain.annual_maxima.pivot(index="year", columns="gauge_id", values="discharge_m3s")
    year, flood = next(floods.loc[floods["G003"].isna(), "G009"].dropna().items())
    extension = '[at_site.gauges.G003]\nextend_from = "G009"\nown_values = true\n'
    entry = f"[[at_site.gauges.G009.years]]\nyear = {year}\ndischarge_m3s = {8 * flood}\n"
    results, without = run(own_study, extension + entry), run(own_study, NO_TRIALS + extension)
    change = results.gauges.at["G003", "hq100"] / without.gauges.at["G003", "hq100"] - 1
    assert change > 0.02
    assert results.decisions_at("G003").set_index("kind").at["year", "change_here"] == pytest.approx(change)


def test_a_surveyed_flood_enters_the_estimate_the_diagram_and_the_envelope(own_study, plain, brook, cli):
    peak = 1.6 * brook["hq100"]
    text = "reach_id,discharge_m3s,lower_m3s,upper_m3s,start_year,end_year\n"
    text += f"{brook.name},{peak},{peak * 0.8},{peak * 1.2},1951,2000"
    own_study.with_name("surveys.csv").write_text(text)
    results = run(own_study, f'[evidence]\nsurveyed_floods = "surveys.csv"\n{NO_TRIALS}')
    assert 1.05 * brook["hq100"] < results.reaches.at[brook.name, "hq100"] < peak
    survey = results.sources_at(brook.name).query("source == 'survey'").iloc[0]
    # The mean of the largest of n Gumbel floods has the return period n times e to Euler's constant.
    assert survey["return_period"] == pytest.approx(50 * 1.781, rel=0.15)
    shown = results.diagram().query("kind == 'survey'")
    assert shown["largest_l_s_km2"].tolist() == pytest.approx([1000 * peak / brook["area_km2"]])
    assert brook.name in cli("envelope", own_study.with_name("changed.toml"), "--csv").out


def test_the_surveyed_floods_of_the_ardeche_are_taken_as_they_are(shared, tmp_path):
    folder = (shared / "records/ardeche_historical").as_posix()
    text = f'[gauges]\nfile = "{folder}/gauges.csv"\nmaxima = "{folder}/annual_maxima.csv"\n'
    (study := tmp_path / "study.toml").write_text(
        f'{text}[evidence]\nsurveyed_floods = "{folder}/ungauged_extremes.csv"\n{NO_TRIALS}'
    )
    results = regional.run(study, compare=False)
    rows = results.sources.query("return_period == 100 and kind == 'site'").pivot(
        index="place_id", columns="source", values="discharge_m3s"
    )
    assert len(results.sites) == 18
    peaks = results.sources.query("source == 'survey'").set_index("place_id")["discharge_m3s"]
    before, after = (np.log(rows[name] / peaks).abs().mean() for name in ("region", "final"))
    assert after < 0.6 * before


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("G001,,,,,100,50,60,70,,", "does not hold 50"),
        ("G001,,,,,50000,50,40,70,,", "return period 50000 is out of range"),
        ("G001,,,,,1,50,40,70,,", "return period 1 is out of range"),
        ("G0O1,,,,,100,50,40,70,,", "there is no gauge 'G0O1'"),
        (",,nowhere,,,100,50,40,70,,", "there is no reach 'nowhere'"),
        (",,,400000,5000000,100,50,40,70,,", "could not be placed"),
        (",,,,,100,50,40,70,,", "names no place"),
        (",new,,520000,5420000,100,50,40,70,,\n,new,,521000,5420000,100,50,40,70,,", "two positions"),
        ("G001,,,,,100,50,,70,,", "is no number"),
    ],
)
def test_a_bad_entry_is_named_by_file_and_line(own_study, row, cause):
    with pytest.raises(InputError, match=rf"evidence\.csv, line [34].*{cause}"):
        with_evidence(own_study, "G002,,,,,100,50,40,70,,", row)


def test_agreed_values_are_met_and_can_feed_the_region(own_study, plain):
    gauges = plain.gauges.query("used and record_years >= 10")
    agreed = 1.3 * gauges[["mhq", "hq100"]].rename(columns=str.upper)
    agreed.to_csv(own_study.with_name("agreed.csv"), sep=";", decimal=",")
    section = f'{NO_TRIALS}[[adopted]]\nfile = "agreed.csv"\nreason = "agreed in 2020"\n'
    alone, fed = run(own_study, section), run(own_study, section + "regionalise = true")
    for results in (alone, fed):
        np.testing.assert_allclose(results.gauges.loc[gauges.index, ["mhq", "hq100"]], agreed)
        assert set(results.decisions["reason"]) == {"agreed in 2020"}
    assert (alone.reaches["hq100"] / plain.reaches["hq100"]).median() < 1.03
    assert (fed.reaches["hq100"] / plain.reaches["hq100"]).median() == pytest.approx(1.3, abs=0.06)


JUDGEMENTS = {
    "period": '[at_site.gauges.G001]\nperiod = [1995, 2020]\nreason = "a reservoir"\n'
    'by = "AB"\ndate = 2024-05-06\n',
    "exclusion": '[excluded_gauges]\nG002 = { reason = "karst", by = "CD", date = "6.5.2024" }\n',
    "adoption": '[[adopted]]\ngauge = "G003"\nhq100 = 33\nreason = "agreed"\n',
}


@pytest.mark.slow
def test_the_effect_of_a_decision_is_the_difference_to_a_run_without_it(own_study):
    results = run(own_study, "".join(JUDGEMENTS.values()))
    decisions = results.decisions.set_index("kind")
    assert decisions[["place", "reason", "by", "date"]].to_numpy().tolist() == [
        ["G001", "a reservoir", "AB", "2024-05-06"],
        ["G002", "karst", "CD", "6.5.2024"],
        ["G003", "agreed", "", ""],
    ]
    assert json.loads(decisions.at["period", "setting"]) == {"period": [1995, 2020]}
    for kind, row in decisions.iterrows():
        other = run(own_study, NO_TRIALS + "".join(text for key, text in JUDGEMENTS.items() if key != kind))
        assert row["without_m3s"] == pytest.approx(other.gauges.at[row["place"], "hq100"], rel=1e-3)
        change = results.reaches["hq100"] / other.reaches["hq100"] - 1
        length = results.reaches.loc[change.abs() > 0.01, "length_km"].sum()
        assert row["river_km_changed"] == pytest.approx(length, rel=0.03)
        most = change.abs().idxmax()
        assert results.decisions_at(most).set_index("kind").at[kind, "change_here"] == pytest.approx(
            change[most], abs=1e-3
        )


@pytest.mark.slow
def test_every_kind_of_judgement_is_on_record_and_check_names_those_without_a_reason(
    own_study, plain, brook, cli
):
    gauges = pd.read_csv(table := own_study.with_name("gauges.csv"), index_col=0)
    gauges.loc["G004", ["effective_area_km2", "reason"]] = 0.7 * gauges.at["G004", "area_km2"], "karst"
    gauges.loc["G005", ["snap_x", "snap_y"]] = gauges.loc["G005", ["x", "y"]].to_numpy(float)
    gauges.to_csv(table)
    more = f"""
        [at_site]
        distribution = "gumbel"
        [at_site.gauges.G001]
        outliers = "remove"
        own_values = true
        [index_flood_only]
        G006 = "a poor rating"
        [[retention]]
        reaches = ["{brook.name}"]
        [estimate]
        decision_trials = 2
    """
    results = with_evidence(
        own_study, estimate(",bridge-1,,,", plain.sites.at["bridge-1", "hq100"], 1.2), more=more
    )
    decisions = results.decisions.set_index("kind")
    kinds = [
        "distribution",
        "outliers",
        "own_values",
        "effective_area",
        "snap",
        "index_flood_only",
        "evidence",
        "retention",
    ]
    assert decisions.index.tolist() == kinds
    assert decisions["change"].notna().all()
    assert decisions.at["effective_area", "reason"] == "karst"
    assert decisions.at["retention", "place"] == brook.name
    assert decisions.at["distribution", "tried_with"] == 0 < decisions["tried_with"].max()
    lacking = [
        line
        for line in cli("check", own_study.with_name("changed.toml")).out.splitlines()
        if "no reason" in line
    ]
    assert [line.split("'")[1] for line in lacking] == [
        "distribution",
        "outliers",
        "own_values",
        "snap",
        "retention",
    ]

    results.write(own_study.parent / "out")
    pd.testing.assert_frame_equal(
        regional.read_results(own_study.parent / "out").decisions, results.decisions
    )
    page = (own_study.parent / "out/report.html").read_text("utf-8")
    assert all(words in page for words in ("Effective area", "karst", "Outside estimate: model"))
    outcome = cli("sources", own_study.parent / "out", "bridge-1", "--language", "de")
    assert "Weitere Schätzung: model" in outcome.out
    assert (own_study.parent / "out/figures/sources_site_bridge-1.png").exists()


def test_a_study_without_judgements_has_an_empty_record(plain):
    assert plain.decisions.empty
    assert plain.sources_at("G001").query("return_period == 100")["source"].tolist() == [
        "record",
        "region",
        "final",
    ]


@pytest.mark.slow
def test_honest_evidence_lowers_the_error_against_a_synthetic_truth():
    table = summary(range(1, 7), width_km=48, height_km=36, gauges=24)
    gain = table["error after"] / table["error before"]
    assert gain["at the places"] < 0.6
    assert gain["along their rivers"] < 0.9
    assert gain["elsewhere"] < 1.02
    assert table.at["all reaches", "held after"] == pytest.approx(
        table.at["all reaches", "held before"], abs=0.05
    )
