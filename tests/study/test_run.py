import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import regional
from regional import InputError

pytestmark = pytest.mark.usefixtures("shared_cache")

PERIODS = ["hq2", "hq5", "hq10", "hq30", "hq100", "hq300"]


@pytest.fixture(scope="module")
def results(small_study):
    return regional.run(small_study, compare=False)


def edit(study, name, change):
    table = pd.read_csv(study.parent / name)
    change(table).to_csv(study.parent / name, index=False)


def has(layer, flag):
    return layer["flags"].str.split(",").map(lambda words: flag in words)


def test_every_place_has_rising_floods_inside_their_intervals(results):
    for layer in (results.reaches, results.gauges, results.sites):
        assert (layer["hq2_lo"] > 0).all()
        assert (np.diff(layer[PERIODS]) > 0).all()
        for name in ("mhq", *PERIODS):
            assert layer[name].between(layer[f"{name}_lo"], layer[f"{name}_hi"], inclusive="neither").all()
        assert_allclose(layer["sq100"], 1000 * layer["hq100"] / layer["area_km2"])
        assert_allclose(layer["gf100"], layer["hq100"] / layer["area_km2"] ** 0.6)
        assert layer["hq100_min"].isna().all()


def test_the_default_is_near_the_truth_and_beats_the_area_factor(small_region, small_study, results):
    truth = small_region.true_floods(results.reaches)["hq100"]
    plain = regional.run(small_study, method="area-factor", compare=False)
    ours, theirs = (np.sqrt((np.log(run.reaches["hq100"] / truth) ** 2).mean()) for run in (results, plain))
    assert truth.notna().all()
    assert ours < min(theirs, 0.4)


def test_flags_follow_their_rules(results, own_study):
    reaches, gauged = results.reaches, results.gauges["area_km2"]
    assert has(reaches, "small_catchment").equals(reaches["area_km2"] < 10)
    assert has(reaches, "outside_gauged_range")[
        ~reaches["area_km2"].between(gauged.min(), gauged.max())
    ].all()
    assert not has(results.gauges, "outside_gauged_range").any()
    assert not has(reaches, "far_from_gauges").any()

    own_study.write_text(
        own_study.read_text() + "\n[estimate]\nfar_from_gauges_km = 4\nreturn_periods = [2.33]\n"
    )
    near = regional.run(own_study, compare=False)
    ours, theirs = (layer[["centroid_x", "centroid_y"]].to_numpy() for layer in (reaches, results.gauges))
    distance = np.linalg.norm(ours[:, None] - theirs, axis=2).min(axis=1)
    assert has(near.reaches, "far_from_gauges").tolist() == (distance > 4000).tolist()
    assert {"hq2_33", "hq2_33_lo", "hq100"} <= set(near.reaches)


def test_unusable_gauges_are_named_and_the_run_goes_on(own_study, cli, tmp_path):
    def spoil_places(gauges):
        gauges.loc[0, "x"] += 500_000
        gauges.loc[1, "area_km2"] = 9000
        gauges.loc[5, "area_km2"] = np.nan
        return gauges

    def spoil_records(maxima):
        gauge = maxima["gauge_id"]
        maxima.loc[gauge == "G006", "discharge_m3s"] /= 100
        kept = maxima[(gauge != "G004") & ((gauge != "G003") | (maxima["year"] >= maxima["year"].max() - 1))]
        return pd.concat([kept, maxima[gauge == "G005"].head(1), maxima.head(1).assign(gauge_id="stranger")])

    edit(own_study, "gauges.csv", spoil_places)
    edit(own_study, "annual_maxima.csv", spoil_records)
    outcome = cli("run", own_study, "--out", tmp_path / "out", "--no-report")
    found = regional.read_results(tmp_path / "out")
    gauges = found.gauges
    assert outcome.code == 0
    assert "Gauges used: 18 of 24" in outcome.out
    assert "stranger" in outcome.err
    assert any("stranger" in message for message in found.messages)
    causes = ["outside", "no_area_match", "short_record", "no_record", "duplicate_year", "implausible_area"]
    for gauge, flag in zip(gauges.index, causes, strict=False):
        assert has(gauges, flag)[gauge]
        assert not gauges.at[gauge, "used"]
        assert f"{gauge}: " in outcome.out
    assert gauges["hq100"].isna().tolist() == [True, True] + [False] * 22


def test_a_site_changes_no_reach(own_study, results):
    own_study.write_text(own_study.read_text().replace('[sites]\nfile = "sites.csv"\n', ""))
    without = regional.run(own_study, compare=False)
    assert without.sites is None
    assert without.reaches.index.equals(results.reaches.index)
    assert_allclose(without.reaches["hq100"], results.reaches["hq100"], rtol=0.01)


def test_too_few_gauges_stop_the_run(own_study):
    edit(own_study, "annual_maxima.csv", lambda maxima: maxima[maxima["gauge_id"] < "G003"])
    message = r"study.toml: the method 'combined' needs at least 5 usable.*G003 \(has no annual maxima"
    with pytest.raises(InputError, match=message):
        regional.run(own_study)
