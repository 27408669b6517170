import io
import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import regional
from regional import InputWarning
from tests.benchmarks import design_waves
from tests.runoff.test_waves import calendar_means

ROOT = Path(__file__).parents[2]


def run_into(study, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        regional.run(study, method="area-factor", compare=False).write(folder, report=False)
    return folder


@pytest.fixture(scope="module")
def folder(small_region, tmp_path_factory):
    """The results alone, since a wave needs nothing else."""
    study = small_region.write(tmp_path_factory.mktemp("study"), series=True)
    folder = run_into(study.with_name("with_series.toml"), tmp_path_factory.mktemp("results"))
    shutil.rmtree(study.parent)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return regional.read_results(folder)


@pytest.fixture(scope="module")
def daily(tmp_path_factory):
    """A run of daily means: showers that drain from a store."""
    folder, random = tmp_path_factory.mktemp("daily"), np.random.default_rng(0)
    days, areas = pd.date_range("1991", "2010-12-31"), {"A": 80, "B": 200, "C": 900}
    flows = [
        pd.DataFrame({"gauge_id": gauge, "date": days, "discharge_m3s": (area * drained.mean()).round(2)})
        for gauge, area in areas.items()
        for drained in [pd.Series(0.01 + random.gamma(0.05, 0.3, len(days))).ewm(halflife=area**0.3 / 4)]
    ]
    pd.concat(flows).to_csv(folder / "days.csv", index=False)
    pd.Series(areas, name="area_km2").rename_axis("gauge_id").to_csv(folder / "gauges.csv")
    text = "[gauges]\nfile = 'gauges.csv'\nmaxima = 'days.csv'\n[volumes]\ndurations_h = [48, 120]\n"
    (folder / "study.toml").write_text(text)
    return run_into(folder, folder / "results")


def means_of(flows, step_h, durations_h):
    return [pd.Series(flows).rolling(max(round(hours / step_h), 1)).mean().max() for hours in durations_h]


def floods_of(values, name):
    return values[[name, f"{name}_6h", f"{name}_24h", f"{name}_48h"]].to_numpy(float)


@pytest.mark.slow
def test_waves_meet_the_peak_and_the_volumes_everywhere(results):
    reaches = results.reaches.sample(12, random_state=0)
    inside = [line.interpolate(0.4, normalized=True).coords[0] for line in reaches.geometry[:3]]
    for place in [*reaches.index, *results.gauges.index[:4], *results.sites.index[:2], *inside]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*Two rivers are close")
            for period in (results.return_periods[0], results.return_periods[-1]):
                flow, wanted = (
                    results.wave(place, period).hydrograph,
                    floods_of(results.at(place), f"hq{period:g}"),
                )
                found = means_of(flow.discharge_m3s, flow.step_h, [0, 6, 24, 48])
                np.testing.assert_allclose(found, wanted, rtol=0.01)


def test_a_wave_has_about_the_true_shape(results, small_region):
    for site in results.sites.index:
        floods, flow = small_region.draw_floods(results.sites.loc[[site]], 1), results.wave(site).hydrograph
        hours, top = np.arange(-100, 200, 0.05), floods.peak_time_h[0, 0, 0]
        true = floods.discharge_m3s(top + hours[:, None, None, None])[:, 0, 0, 0]
        true_high = hours[true > true.max() / 2]
        high = flow.time_h[flow.discharge_m3s > flow.peak_m3s / 2] - flow.time_to_peak_h
        assert -high[0] / np.ptp(high) == pytest.approx(-true_high[0] / np.ptp(true_high), abs=0.06)


def test_a_gauge_with_a_series_shapes_its_own_wave_and_the_donors_that_of_a_site(results):
    assert results.wave("G001").gauges.to_dict() == {"G001": 1}
    logged = set(results.flood_shapes["gauge_id"])
    assert logged == set(results.gauges.index[::3])
    row = pd.DataFrame(
        {"kind": "site", "place_id": "bridge-1", "gauge_id": ["G004", "G007"], "weight": [0.7, 0.3]}
    )
    assert replace(results, donors=row).wave("bridge-1").gauges.to_dict() == pytest.approx(
        {"G004": 0.7, "G007": 0.3}
    )


@pytest.mark.parametrize(
    ("options", "leading"),
    [({"lead": "peak"}, 0), ({"lead": "volume"}, 3), ({"lead": "volume", "duration_h": 24}, 2)],
)
def test_a_led_wave_meets_what_leads_and_stays_below_the_rest(results, options, leading):
    flow = results.wave("bridge-1", **options).hydrograph
    shares = means_of(flow.discharge_m3s, flow.step_h, [0, 6, 24, 48]) / floods_of(
        results.at("bridge-1"), "hq100"
    )
    assert shares[leading] == pytest.approx(1, abs=0.01)
    assert shares.max() < 1.01
    assert 0.7 < shares[0 if leading else 3] < 0.98


def test_the_basin_holds_all_that_exceeds_the_release(cli, folder, results):
    release = round(results.at("bridge-1")["hq100"] / 2, 1)
    outcome = cli("wave", folder, "bridge-1", "--release-m3s", release, "--csv")
    table = pd.read_csv(io.StringIO(outcome.out))
    flows = table[["discharge_m3s", "discharge_m3s_lo", "discharge_m3s_hi"]]
    surplus = (flows - release).clip(lower=0).sum() * 3600 * table["time_h"][1]
    np.testing.assert_allclose(
        flows.max(), results.at("bridge-1")[["hq100", "hq100_lo", "hq100_hi"]].astype(float), 1e-4
    )
    assert table["outflow_m3s"].max() == pytest.approx(release)
    np.testing.assert_allclose(results.wave("bridge-1").basin_volumes_m3(release), surplus, rtol=1e-3)

    text = cli("wave", folder, "bridge-1", "--release-m3s", release).out.replace("\xa0", "")
    said = re.search(r"Required volume +(\d+) m³.*\n +Range +(\d+) to (\d+) m³", text).groups()
    assert (surplus.to_numpy() <= np.array(said, float) + 1).all()
    np.testing.assert_allclose(np.array(said, float), surplus, rtol=0.011)
    assert results.wave("bridge-1").basin_volumes_m3(release, control="uncontrolled")[0] > surplus.iloc[0]


def test_a_planned_basin_is_tried(cli, folder, results, tmp_path):
    peak = results.at("bridge-1")["hq100"]
    small = cli("wave", folder, "bridge-1", "--release-m3s", peak / 2, "--volume-m3", 1000)
    assert "OVERTOPS" in small.out
    (tmp_path / "basin.csv").write_text(f"storage_m3,release_m3s\n0,0\n5000,{peak / 3}\n5200,{2 * peak}\n")
    steep = cli("wave", folder, "bridge-1", "--basin", tmp_path / "basin.csv", "--csv")
    assert (steep.code, steep.err) == (0, "")
    assert pd.read_csv(io.StringIO(steep.out))["outflow_m3s"].max() == pytest.approx(peak, rel=0.01)


@pytest.mark.slow
def test_the_folder_in_german(cli, folder, tmp_path):
    options = ["--lead", "peak", "--release-m3s", 1e4, "--language", "de", "--out", tmp_path]
    assert cli("wave", folder, "G001", *options).code == 0
    summary = (tmp_path / "summary.txt").read_text("utf-8")
    assert summary.startswith("Scheitelbetonte HQ100-Welle")
    assert "Warnung: Diese Welle ist kleiner" in summary
    assert "Warnung: das Becken lässt die ganze Welle durch" in summary
    assert pd.read_csv(tmp_path / "means.csv")["duration_h"].tolist() == [0, 6, 24, 48]
    assert pd.read_csv(tmp_path / "volumes.csv")["volume_m3"].is_monotonic_decreasing
    assert cli("wave", folder, "G001", "--out", tmp_path).code == 0
    assert {file.name for file in tmp_path.glob("[!.]*")} == {
        "summary.txt",
        "wave.csv",
        "means.csv",
        "wave.png",
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--return-period", 77], "the results have no HQ77. Choose from: 2,"),
        (["--duration", 24], "only a volume-led wave has a leading duration"),
        (["--lead", "volume", "--duration", 12], "no volume over 12 h. Choose from: 6, 24, 48."),
        (["--step", 0], "the time step is 0"),
        (["--step", 1e-9], "steps"),
        (["--release-m3s", 0.001], "the storage would never be empty"),
        (["--release-m3s", 0.001, "--language", "de"], "sodass der Speicher nie leer würde"),
        (["--release-m3s", -1], "the release is -1"),
        (["--control", "uncontrolled"], "--control has no effect without --release-m3s"),
        (["--relase", 3], "Did you mean '--release-m3s'?"),
        ([1, 2], "needs one place"),
    ],
)
def test_bad_requests(cli, folder, arguments, words):
    outcome = cli("wave", folder, "bridge-1", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_run_without_volumes_says_what_is_missing(cli):
    outcome = cli("wave", ROOT / "tests/format_1", "bridge-1", "--language", "en")
    assert outcome.code == 2
    assert "needs flood volumes, and this run has none. Add durations_h under [volumes]" in outcome.err


def test_what_a_wave_lacks_or_misses_is_said(results):
    with pytest.warns(InputWarning, match="No gauge has a series"):
        flow = replace(results, flood_shapes=None).wave("G001").hydrograph
    found = means_of(flow.discharge_m3s, flow.step_h, [0, 6, 24, 48])
    np.testing.assert_allclose(found, floods_of(results.at("G001"), "hq100"), rtol=0.01)
    with pytest.warns(InputWarning, match="misses the mean .* Choose a shorter step"):
        results.wave("bridge-1", step_h=12)
    two_floods = results.sites.assign(hq100=20.0, hq100_6h=16.0, hq100_24h=5.0, hq100_48h=5.0)
    with pytest.warns(InputWarning, match="misses the mean .* No wave with one crest"):
        replace(results, sites=two_floods).wave("bridge-1")


@pytest.mark.filterwarnings("ignore::regional.InputWarning")
def test_a_wave_is_fuller_only_where_its_gauges_have_daily_means(daily):
    results = regional.read_results(daily)
    table = results.duration_maxima
    mixed = replace(results, duration_maxima=table.assign(step_h=np.where(table["gauge_id"] == "A", 24, 1)))
    of_days, of_hours = mixed.wave("A"), mixed.wave("B")
    assert of_days.met_m3s[24] > 1.02 * of_days.means.at[24, "flood_m3s"]
    np.testing.assert_allclose(of_days.met_m3s, of_days.means["wanted_m3s"], rtol=0.01)
    np.testing.assert_allclose(of_hours.met_m3s, of_hours.means["flood_m3s"], rtol=0.01)


def test_daily_means_give_volumes_but_no_peak(cli, daily):
    outcome = cli("wave", daily, "B", "--csv")
    assert "is only assumed, and is no design peak" in outcome.err
    table = pd.read_csv(io.StringIO(outcome.out))
    with pytest.warns(InputWarning, match="not peaks"):
        wanted = (
            regional.read_results(daily).gauges.loc["B", ["hq100", "hq100_48h", "hq100_120h"]].astype(float)
        )
    flows = np.interp(np.arange(0, table["time_h"].max(), 0.25), table["time_h"], table["discharge_m3s"])
    np.testing.assert_allclose(calendar_means(flows, 0.25, [24, 48, 120]), wanted, 0.01)
    assert "misses" not in outcome.err
    assert "The floods rest on calendar days" in cli("wave", daily, "B").out
    high = cli(
        "wave", daily, "B", "--lead", "peak", "--release-m3s", 0.95 * wanted["hq100"], "--language", "de"
    )
    assert "beruht daher auf dem angenommenen Scheitel" in high.err
    assert not re.search(r"^ +Scheitel +\d", high.out, re.MULTILINE)


@pytest.mark.slow
def test_the_example_of_the_manual(cli, tmp_path, monkeypatch, shared_cache):
    page = (ROOT / "docs/waves.md").read_text("utf-8")
    _, *commands = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines()
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample")
    monkeypatch.chdir(tmp_path)
    printed = [cli(*command.split()[1:]).out for command in commands][-1]
    assert re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in printed.replace("\xa0", " ")


@pytest.mark.slow
@pytest.mark.skipif(not design_waves.BAVARIA.exists(), reason="needs the Bavarian records")
def test_basins_agree_with_routing_113_years(tmp_path):
    table = design_waves.bavarian_basins(design_waves.bavarian_run(tmp_path, [24, 72, 168, 480]))
    assert table.groupby("gauge")["own"].median().between(0.88, 1.05).all()
    assert 0.8 < table["run"].median() < 1.1
    assert table["held"].mean() > 0.7
