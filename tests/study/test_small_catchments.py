import io
import re

import numpy as np
import pandas as pd
import pytest

import regional
from regional._language._messages import german_message
from regional._language._translation import use_language
from regional.report._page import render_report


def run(study, **changes):
    text = study.read_text()
    for old, new in changes.values():
        text = re.sub(old, new, text, flags=re.S)
    (changed := study.with_name("changed.toml")).write_text(text)
    return regional.run(changed, method="area-factor", compare=False)


def limit(km2):
    return r"\[runoff\]\n", f"[runoff]\nmax_area_km2 = {km2}\n"


@pytest.fixture(scope="module")
def folder(small_study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    regional.run(small_study, method="area-factor", compare=False).write(folder, report=False)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return regional.read_results(folder)


def test_small_reaches_get_an_estimate_near_the_truth(results, small_region):
    reaches = results.reaches
    assert reaches["runoff_hq100"].notna().equals(reaches["area_km2"] <= 50)
    small = reaches.dropna(subset="runoff_hq100")
    truth = small_region.true_floods(small)["hq100"]
    assert np.log(small["runoff_hq100"] / truth).abs().median() < 0.3
    assert truth.between(small["runoff_hq100_lo"], small["runoff_hq100_hi"]).mean() > 0.65
    assert not results.compared_methods


def test_it_changes_nothing_else_and_can_be_switched_off(results, own_study):
    without = run(own_study, limit=limit(0))
    assert without.runoff_calibration is None
    assert without.messages == results.messages
    assert all(
        name.startswith("runoff_hq") for name in results.reaches.columns.difference(without.reaches.columns)
    )
    numbers = without.reaches.select_dtypes(float)
    pd.testing.assert_frame_equal(results.reaches[numbers.columns], numbers, check_index_type=False)


def test_both_estimates_are_tested_on_the_same_gauges(results):
    errors = results.runoff_gauges.pivot_table("estimate_m3s", "gauge_id", "method")
    small = results.gauges.query("used and area_km2 <= 50")
    assert sorted(errors.dropna().index) == sorted(small.index)
    errors = np.log(errors.div(small["local_hq100"], axis=0))
    stated = results.runoff_validation.query("quantity == 'hq100'").set_index("method")["log_error"]
    assert stated.to_dict() == pytest.approx(np.sqrt((errors**2).mean()).to_dict())
    with_itself = np.log(small["runoff_hq100"] / small["local_hq100"])
    assert stated["runoff-model"] > np.sqrt((with_itself**2).mean())


@pytest.mark.parametrize(("quantile", "period"), [(0, 2), (0.5, 100), (1, 30)])
def test_the_command_computes_the_same_peak_in_full(cli, folder, results, quantile, period):
    small = results.reaches.dropna(subset="runoff_hq100").sort_values("area_km2")
    reach = small.iloc[round(quantile * (len(small) - 1))]
    found = cli("hydrograph", folder, reach.name, "--regional-losses", "--return-period", period, "--csv")
    peak = pd.read_csv(io.StringIO(found.out))["discharge_m3s"].max()
    assert peak == pytest.approx(reach[f"runoff_hq{period}"], rel=0.01)


def test_the_command_checks_the_statistical_flood_where_the_calibration_holds(cli, folder, results):
    small, large = results.reaches["area_km2"].idxmin(), results.reaches["area_km2"].idxmax()
    text = cli("hydrograph", folder, small, "--regional-losses").out
    change = results.reaches.at[small, "runoff_hq100"] / results.reaches.at[small, "hq100"] - 1
    assert int(re.search(r"differs by (\S+)%", text)[1]) == pytest.approx(100 * change, abs=2)
    for arguments, words in (
        ([large], "up to 50 km²"),
        ([small, "--calibrate"], "exclude each other"),
        ([small, "--pattern", "block"], "exclude each other"),
        ([small, "--return-period", 70], "no calibration for 70 years"),
    ):
        found = cli("hydrograph", folder, *arguments, "--regional-losses")
        assert (found.code, words in found.err) == (2, True)


@pytest.mark.slow
def test_the_estimate_stands_beside_the_final_value(cli, folder, results):
    reach = results.reaches.dropna(subset="runoff_hq100").query("area_km2 > 1.3 * upper_area_km2 > 3").iloc[0]
    sources = results.sources_at(reach.name).query("source == 'runoff' and return_period == 100")
    assert sources["discharge_m3s"].tolist() == [reach["runoff_hq100"]]
    assert "changes no final value" in " ".join(cli("at", folder, reach.name).out.split())
    middle = reach.geometry.interpolate(0.5, normalized=True)
    row = pd.read_csv(io.StringIO(cli("at", folder, middle.x, middle.y, "--csv").out)).iloc[0]
    assert row["runoff_hq100"] < reach["runoff_hq100"]
    assert row["runoff_hq100"] / row["hq100"] == pytest.approx(reach["runoff_hq100"] / reach["hq100"])
    with use_language("de"):
        assert "<h2>Kleine Einzugsgebiete</h2>" in render_report(results, [])


@pytest.mark.parametrize(
    ("change", "words", "has_estimate"),
    [
        (limit(4), "needs 5 gauges of up to 4 km²", False),
        ((r"\[runoff\.land_cover\].*D = 4 }", ""), "all land to be alike", True),
        ((r'a\.tif"', 'a.tif"\nmm_per_value = 0.1'), "no losses meet the gauges", False),
    ],
)
def test_what_is_missing_is_said(own_study, change, words, has_estimate):
    results = run(own_study, change=change)
    (message,) = (own for own in results.messages if "runoff model" in own)
    assert words in message
    assert "N-A-Modell" in german_message(message)
    assert ("runoff_hq100" in results.reaches) == has_estimate


@pytest.mark.parametrize(
    ("table", "fields", "words"),
    [
        ("T100\n15,30\n60,45\n1440,110\n4320,140", 3, "no HQ2, HQ5, HQ10, HQ30, HQ300"),
        ("T50\n15,30\n60,45\n1440,110\n4320,140", 0, "HQ30, HQ100, HQ300, because the rain is missing"),
        ("T2,T100\n1440,50,110", 0, "only one duration"),
    ],
)
def test_a_poor_rain_table_gives_what_it_can(own_study, table, fields, words):
    own_study.with_name("rain.csv").write_text(f"duration_min,{table}\n")
    results = run(own_study, rain=(r"design_rain/\S+tif", "rain.csv"))
    assert len(results.reaches.filter(like="runoff_").columns) == fields
    assert words in " ".join(results.messages)
