import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest

import regional
from regional import InputError

pytestmark = [
    pytest.mark.usefixtures("shared_cache"),
    pytest.mark.filterwarnings("ignore::regional.InputWarning"),
]

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/format_1"


@pytest.fixture(scope="module")
def released():
    return regional.read_results(RELEASED)


@pytest.fixture(scope="module")
def with_volumes(small_region, tmp_path_factory):
    folder = small_region.write(tmp_path_factory.mktemp("series"), series=True).parent
    return regional.run(folder / "with_series.toml", compare=False)


def largest_gauge(results):
    return results.gauges["area_km2"].idxmax()


def largest_mouth(results):
    table = results.confluences
    return table.loc[table["reach_id"].map(results.reaches["area_km2"]).idxmax()]


def test_results_of_the_last_release_give_steady_inflows(cli, released, tmp_path):
    gauge = largest_gauge(released)
    outcome = cli("inflows", RELEASED, "--gauge", gauge, "--return-period", 10, "--out", tmp_path)
    assert outcome.code == 0, outcome.err
    table, points = (
        pd.read_csv(tmp_path / "inflows.csv"),
        pyogrio.read_dataframe(tmp_path / "inflows.gpkg", layer="inflows"),
    )
    assert points["discharge_m3s"].tolist() == pytest.approx(table["discharge_m3s"])
    assert points.crs == released.reaches.crs
    reaches = released.reaches.loc[points["reach_id"]]
    assert points.distance(reaches.geometry, align=False).max() < 0.01
    mouths = points[points["kind"] == "tributary"]
    assert mouths.distance(released.reaches.geometry[mouths["tributary_id"]], align=False).max() < 0.01
    sums = table.assign(sum=table["discharge_m3s"].cumsum()).groupby("reach_id")["sum"].last()
    assert len(sums) > 3
    assert sums.tolist() == pytest.approx(released.reaches["hq10"][sums.index].tolist())
    assert (tmp_path / "inflows.png").exists()


def test_the_last_release_has_load_cases_from_its_maxima(released):
    points = released.inflows(through=largest_gauge(released)).points
    tributary = points[points["kind"] == "tributary"]["tributary_id"].iloc[-1]
    led = released.inflows(through=largest_gauge(released), lead=tributary)
    assert led.facts["basis"] == "maxima"
    assert led.points["discharge_m3s"][led.lead] == released.reaches["hq100"][tributary]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--gauge G001 --waves", "[volumes]"),
        ("--gauge G001 --lead G001", "names no tributary"),
        ("--gauge G001 --return-period 7", "Choose from: 2"),
        ("--gauge G001 --merge 2", "0.02"),
        ("--gauge G001 --celerity 0", "m/s"),
        ("--gauge G001 --step 0", "above 0"),
        ("--gauge G001 --method difference", "Name that tributary"),
        ("--from G001", "exactly one way"),
        ("", "exactly one way"),
    ],
)
def test_a_bad_request_says_why_and_writes_nothing(cli, tmp_path, options, message):
    outcome = cli("inflows", RELEASED, *options.split(), "--out", tmp_path / "out", "--language", "en")
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / "out").exists()


def test_a_rivers_name_stays_text(cli, released, tmp_path):
    points = released.inflows(through=largest_gauge(released)).points
    tributary, name = points["tributary_id"].dropna().iloc[-1], r"=1+$\frac$/.."
    reaches = released.reaches.copy()
    reaches.loc[tributary, "river"] = name
    replace(released, reaches=reaches).write(tmp_path, report=False)
    outcome = cli(
        "inflows",
        tmp_path,
        "--gauge",
        largest_gauge(released),
        "--lead",
        name,
        "--language",
        "de",
        "--decimal-comma",
    )
    assert f"Zuflüsse für HQ100 im Zubringer {name}" in outcome.out, outcome.err
    (file,) = tmp_path.glob("inflows/*/inflows.csv")
    assert f"'{name}" in pd.read_csv(file, sep=";", decimal=",")["river"].tolist()


@pytest.mark.slow
def test_every_mouth_has_load_cases_that_the_inflows_repeat(with_volumes, tmp_path):
    table, reaches = with_volumes.confluences, with_volumes.reaches
    assert len(table) == (reaches.groupby("downstream_id").size() - 1).sum()
    for companion, field in (("tributary_at_main", "reach_id"), ("main_at_tributary", "main_id")):
        assert table[f"{companion}_hq100"].between(0, table[field].map(reaches["hq100"])).all()
    stored = regional.read_results(with_volumes.write(tmp_path, report=False)[0])
    pd.testing.assert_frame_equal(stored.confluences, table)

    mouth = largest_mouth(stored)
    points = stored.inflows(between=(mouth.main_id, mouth.downstream_id), lead=mouth.reach_id).points
    assert points[points["reach_id"] == mouth.main_id]["sum_m3s"].iloc[-1] == pytest.approx(
        mouth.main_at_tributary_hq100
    )
    assert points[points["kind"] == "tributary"]["sum_m3s"].iloc[-1] == pytest.approx(
        mouth.below_at_tributary_hq100
    )


@pytest.mark.slow
def test_the_study_chooses_the_method(own_study):
    own_study.write_text(own_study.read_text() + '\n[confluences]\nmethod = "difference"\n')
    results = regional.run(own_study, compare=False)
    mouth = largest_mouth(results)
    assert mouth.below_at_tributary_hq100 == pytest.approx(
        results.reaches["upper_end_hq100"][mouth.downstream_id]
    )
    assert (
        results.inflows(between=(mouth.main_id, mouth.downstream_id), lead=mouth.reach_id).facts["method"]
        == "difference"
    )


@pytest.mark.slow
@pytest.mark.parametrize("leads", [False, True])
def test_the_waves_in_the_files_add_up_after_their_travel(with_volumes, tmp_path, leads):
    mouth = largest_mouth(with_volumes)
    inflows = with_volumes.inflows(through=mouth.main_id, waves=True, lead=mouth.reach_id if leads else None)
    inflows.write(tmp_path)
    points, waves = (
        pd.read_csv(tmp_path / f"{name}.csv", index_col=0) for name in ("inflows", "inflow_waves")
    )
    assert points["travel_h"].tolist() == pytest.approx(
        (points["distance_km"] / 7.2).tolist(), abs=waves.index[1]
    )
    for last in points.index[::5]:
        above = points.loc[:last]
        lags = above["travel_h"][last] - above["travel_h"]
        river = sum(np.interp(waves.index - lag, waves.index, waves[key]) for key, lag in lags.items())
        assert river.max() == pytest.approx(points["sum_m3s"][last], rel=1e-4)
        assert river == pytest.approx(inflows.river_waves()[last].to_numpy(), abs=0.01)
    key, reach = (inflows.lead, mouth.reach_id) if leads else (points.index[0], points["reach_id"].iloc[0])
    share = waves[key].rolling(round(24 / waves.index[1])).mean().max() / waves[key].max()
    floods = with_volumes.reaches.loc[reach]
    assert share == pytest.approx(floods["hq100_24h"] / floods["hq100"], rel=0.03)
    with pytest.raises(InputError, match="longer step"):
        with_volumes.inflows(through=mouth.main_id, waves=True, step_h=1e-6)


@pytest.mark.slow
def test_the_waves_keep_the_volume_or_say_by_how_much_they_miss_it(with_volumes):
    mouth = largest_mouth(with_volumes)
    short = with_volumes.inflows(between=(mouth.main_id, mouth.downstream_id), waves=True)
    river = short.river_waves().iloc[:, -1]
    mean = river.rolling(round(48 / river.index[1])).mean().max()
    assert mean == pytest.approx(with_volumes.reaches["hq100_48h"][mouth.downstream_id], rel=0.1)

    reaches = with_volumes.reaches.copy()
    reaches.loc[mouth.downstream_id, "hq100_48h"] = 0.99 * reaches["hq100"][mouth.downstream_id]
    with pytest.warns(regional.InputWarning, match=r"miss the river's volume over 48 h by up to -\d\d%"):
        replace(with_volumes, reaches=reaches).inflows(
            between=(mouth.main_id, mouth.downstream_id), waves=True
        )


@pytest.mark.slow
def test_the_example_of_the_manual_gives_its_files(cli, tmp_path, monkeypatch):
    page = (ROOT / "docs/confluences.md").read_text("utf-8")
    demo, *commands = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)[0].splitlines()
    assert demo == "regional demo sample"
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample")
    monkeypatch.chdir(tmp_path)
    printed = ""
    for command in commands:
        outcome = cli(*shlex.split(command)[1:])
        assert outcome.code == 0, f"{command}: {outcome.err}"
        printed += outcome.out
    assert re.findall(r"```text\n(.*?)```", page, re.DOTALL)[0] in printed
    for case in ("river", "tributary"):
        files = {file.name for file in Path("model", case).glob("inflow*")}
        assert files == {"inflows.gpkg", "inflows.csv", "inflow_waves.csv", "inflows.png"}
