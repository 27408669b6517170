import numpy as np
import pandas as pd
import pytest

import regional
from regional._errors import held_warnings
from regional.report._summary import summarise_run
from regional.results._gauge_warnings import named_in
from regional.study._gauge_warnings import with_gauge_doubts

# A river from r1 to r7, which a brook joins at the top of r4, and a stream of another basin.
REACHES = pd.DataFrame(
    [
        *(("r1", "r2", 2, 10), ("r2", "r3", 10, 40), ("r3", "r4", 40, 100), ("r4", "r5", 105, 150)),
        *(("r5", "r6", 150, 300), ("r6", "r7", 300, 600), ("r7", None, 600, 900)),
        *(("brook", "r4", 2, 5), ("far", None, 2, 80)),
    ],
    columns=["reach_id", "downstream_id", "upper_area_km2", "area_km2"],
).set_index("reach_id")


def doubts(flags, effect=np.nan, *, second_gauge=False, weight=0.0):
    """The layers, with a doubted gauge at the lower end of r3."""
    common = {"mhq": 1.0, "flags": ""}
    gauges = pd.DataFrame(
        {"reach_id": ["r3", "r5"], "area_km2": [100, 200], "used": [True, second_gauge], **common},
        ["A; (1)", "B"],
    ).assign(flags=[flags, ""], suspect_effect=[effect, np.nan])
    sites = pd.DataFrame({"reach_id": "r5", "area_km2": [160, 280], **common}, ["upper", "lower"])
    donor = {"kind": "reach", "place_id": "far", "gauge_id": "A; (1)", "weight": 0.0, "growth_weight": weight}
    layers = {"reaches": REACHES.assign(**common), "gauges": gauges, "sites": sites, "catchments": None}
    return with_gauge_doubts(layers | {"donors": pd.DataFrame([donor])})


def named(layer):
    return layer.index[layer["gauge_doubts"] != ""].tolist()


def flagged(layer, word="doubtful_gauge"):
    return layer.index[layer["flags"].str.contains(word)].tolist()


def test_a_doubt_goes_up_and_down_its_river_and_fades():
    layers = doubts("suspect_high_year", -0.6)
    assert named(layers["reaches"]) == flagged(layers["reaches"]) == ["r2", "r3", "r4", "r5", "r6"]
    assert (flagged(layers["sites"]), flagged(layers["gauges"])) == (["upper", "lower"], ["B"])
    field = layers["reaches"].at["r4", "gauge_doubts"]
    assert field == "A; (1) (suspect_high_year)"
    assert named_in(field, layers["gauges"]) == {"A; (1)": ["suspect_high_year"]}


def test_the_next_gauge_ends_it():
    layers = doubts("suspect_high_year", -0.6, second_gauge=True)
    assert named(layers["reaches"]) == ["r2", "r3", "r4", "r5"]
    assert (named(layers["sites"]), named(layers["gauges"])) == (["upper"], [])


@pytest.mark.parametrize(
    ("flags", "effect", "weight", "is_named", "is_flagged"),
    [
        ("suspect_high_year", -0.7, 0.06, True, True),
        ("suspect_high_year", -0.7, 0.02, False, False),
        ("suspect_low_year", 0.03, 0.5, True, False),
        ("snap_uncertain", np.nan, -0.5, True, True),
        ("trend", np.nan, 0.9, True, False),
        ("trend", np.nan, 0.06, False, False),
        ("small_catchment", np.nan, 0.9, False, False),
    ],
)
def test_a_donor_is_named_by_its_weight_and_flagged_by_its_effect(
    flags, effect, weight, is_named, is_flagged
):
    reaches = doubts(flags, effect, weight=weight)["reaches"]
    assert ("far" in named(reaches), "far" in flagged(reaches)) == (is_named, is_flagged)


@pytest.mark.slow
@pytest.mark.usefixtures("shared_cache")
def test_a_typing_error_reaches_the_sheet_and_the_summary(cli, own_study, small_region, tmp_path):
    maxima = small_region.maxima.copy()
    gauge = small_region.gauges.nlargest(1, "area_km2")["gauge_id"].item()
    row = maxima.loc[maxima["gauge_id"] == gauge, "discharge_m3s"].sort_values().index[10]
    maxima.loc[row, "discharge_m3s"] *= 10
    maxima.to_csv(own_study.parent / "annual_maxima.csv", index=False)
    run = cli("run", own_study, "--out", tmp_path / "out", "--no-report", "--method", "area-factor")
    assert f"line {row + 2}, gauge {gauge}" in run.err
    assert f"{gauge} in {maxima.at[row, 'year']}" in " ".join(run.out.split())
    with held_warnings():
        reach = regional.read_results(tmp_path / "out").gauges.at[gauge, "reach_id"]
    said = " ".join(cli("at", tmp_path / "out", f"reach:{reach}", "--no-sheet").out.split())
    assert f"{gauge} (suspect_high_year" in cli("at", tmp_path / "out", reach, "--no-sheet", "--csv").out
    assert f"Gauge {gauge} " in said
    assert f"Suspect years: {maxima.at[row, 'year']}." in said


@pytest.mark.slow
@pytest.mark.usefixtures("shared_cache")
def test_a_study_of_means_says_so_in_every_output(cli, own_study, tmp_path, monkeypatch):
    own_study.write_text(own_study.read_text() + '\n[maxima]\nkind = "mean"\n')
    titles = []
    monkeypatch.setattr(
        "regional.report._figure_files.png_of", lambda figure, _: titles.append(figure.get_suptitle()) or b""
    )
    with held_warnings():
        results = regional.run(own_study, method="area-factor", compare=False)
        results.write(out := tmp_path / "out")
    for layer in (results.reaches, results.catchments, results.gauges, results.sites):
        assert flagged(layer, "means_not_peaks") == layer.dropna(subset="hq100").index.tolist()
    assert "not peaks" in summarise_run(results)
    assert 'class="notice">These floods are maxima of daily' in (out / "report.html").read_text("utf-8")
    assert "not peaks" in cli("diagram", out).err
    assert len(titles) > 6
    assert all("not peaks" in title for title in titles)
    site = results.sites.index[0]
    assert "not peaks" in " ".join(cli("at", out, site, "--no-sheet").out.split())
    assert (
        "not peaks"
        in cli("hydrograph", out, site, "--return-period", 100, "--calibrate").err.splitlines()[-1]
    )
    cli("export", out, "--format", "csv", "--layer", "sites", "--out", tmp_path)
    fields = pd.read_csv(tmp_path / "results_fields_csv.csv", index_col="field")
    assert "not peaks" in fields.at["hq100", "description"]
