import io
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import regional
from regional.synthetic import make_region

PLAIN = "--area 10 --rain 100 --duration 2 --cn 75 --cascade 3 1"


@pytest.fixture
def hydrograph(cli):
    return lambda options, *more: cli("hydrograph", *more, *options.split())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Only the results are kept, so the command cannot lean on the study's files."""
    study = make_region(width_km=24, height_km=20, gauges=14).write(tmp_path_factory.mktemp("study"))
    folder = tmp_path_factory.mktemp("results")
    regional.run(study, method="area-factor", compare=False).write(folder, report=False)
    study.parent.rename(study.parent.with_name("gone"))
    return folder


@pytest.fixture(scope="module")
def reach(results):
    reaches = regional.read_results(results).reaches
    return reaches.loc[(reaches["area_km2"] - 12).abs().idxmin()]


def skip_drawing(monkeypatch):
    """Drawing takes most of the time, and one test of it is enough."""
    monkeypatch.setattr("regional.workflows._hydrograph.output.save_figure", lambda _, path: path.touch())


def table_of(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


def number_after(words, outcome):
    assert outcome.code == 0, outcome.err
    return float(re.search(rf"{words} +([\d,.]+)", outcome.out)[1].replace(",", ""))


def test_the_plainest_form(hydrograph):
    outcome = hydrograph(f"{PLAIN} --step 0.5 --csv")
    table = table_of(outcome)
    assert list(table) == ["time_h", "discharge_m3s"]
    assert outcome.err == ""
    storage = 25400 / 75 - 254
    beyond = np.maximum(np.arange(5) * 25 - 0.2 * storage, 0)
    since = table["time_h"].to_numpy()[:, None] - 0.5 * np.arange(4)
    shares = stats.gamma.cdf(since, 3) - stats.gamma.cdf(since - 0.5, 3)
    expected = 10 / (3.6 * 0.5) * shares @ np.diff(beyond**2 / (beyond + storage))
    assert table["discharge_m3s"].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert table["discharge_m3s"].sum() * 1800 == pytest.approx(411_400, rel=1e-4)


@pytest.mark.parametrize(
    ("losses", "runoff_mm"),
    [
        ("--cn 75 --losses modified-scs", 50.8),
        ("--cn 75 --moisture-class 3", 66.3),
        ("--runoff-coefficient 0.5 --initial-loss-mm 10", 45),
        ("--phi-mm-h 20", 60),
        ("--exponential 1 0 1", 56.8),
        ("--coaxial 100 0 0 0 0 --base-flow-ls-km2 10", 50),
        (
            "--losses lutz --final-coefficient 1 --initial-loss-mm 0 --base-flow-ls-km2 10 "
            "--lutz-c 0.01 0 0 0",
            36.8,
        ),
    ],
)
def test_each_kind_of_losses(hydrograph, losses, runoff_mm):
    assert number_after("Runoff", hydrograph(PLAIN.replace("--cn 75", losses))) == runoff_mm


@pytest.mark.parametrize("reach", ["--muskingum 2 0.1", "--kalinin-miljukov 2.5 0.8", "--diffusion 10 5 3"])
def test_each_kind_of_reach_delays_the_flood_by_two_hours(hydrograph, reach):
    table = table_of(hydrograph(f"{PLAIN} --step 0.5 --csv {reach}"))
    above, below = (
        np.average(table["time_h"], weights=table[name]) for name in ("discharge_m3s", "routed_m3s")
    )
    assert below - above == pytest.approx(2, abs=1e-3)


def test_a_written_flood_serves_as_an_event_for_every_fit(hydrograph, tmp_path, monkeypatch):
    skip_drawing(monkeypatch)
    first = hydrograph(f"{PLAIN} --step 0.25", "--out", tmp_path)
    for fit in ("cascade", "moments", "double-cascade", "ordinates"):
        options = PLAIN.replace("--cascade 3 1", f"--step 0.25 --fit {fit}")
        again = hydrograph(options, "--event", tmp_path / "hydrograph.csv")
        assert number_after("Peak", again) == number_after("Peak", first), fit
        assert "efficiency 1.000" in again.out, fit


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "there is no catchment"),
        ("--area 10 --cn 75 --cascade 3 1", "there is no rain"),
        ("--area 10 --rain 50 --cn 75 --cascade 3 1", "--rain needs --duration"),
        ("--area 10 --rain 50 --duration 1 --cn 75", "Give --cascade"),
        ("--area 10 --rain 50 --duration 1 --cascade 3 1", "Give --cn"),
        (f"{PLAIN} --cn 120", "from 1 to 100"),
        (f"{PLAIN} --area -1", "the area is -1"),
        (f"{PLAIN} --step 0", "the time step is 0"),
        (f"{PLAIN} --step 1e-9", "more than 200,000 steps"),
        (f"{PLAIN} --duration nan", "the duration is nan"),
        (f"{PLAIN} --phi-mm-h 3", "--cn has no effect"),
        (f"{PLAIN} --stream 5 2 0.01", "exclude each other"),
        (f"{PLAIN} --pattern midle", "Did you mean 'middle'"),
        (f"{PLAIN} --relaese-m3s 5", "Did you mean '--release-m3s'"),
        (f"{PLAIN} --step 0.25 --muskingum 4 0.3", "unstable"),
        (f"{PLAIN} --calibrate", "without the folder of a run"),
        (f"{PLAIN} --base-flow-ls-km2 100 --release-m3s 1.2", "never be empty"),
    ],
)
def test_bad_input_exits_with_a_message(hydrograph, options, words):
    outcome = hydrograph(options)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_without_calibration_the_flood_is_named_after_its_rain(hydrograph, results, reach):
    for options, stream in (("", "out"), ("--csv", "err")):
        text = getattr(hydrograph(options, results, reach.name), stream)
        assert "Flood from the 100-year rain of" in text
        assert "HQ100 hydrograph" not in text


@pytest.mark.parametrize("losses", ["", "--losses lutz --base-flow-ls-km2 20"])
def test_calibration_meets_the_regional_flood(hydrograph, results, reach, losses):
    outcome = hydrograph(f"--calibrate --return-period 30 --csv {losses}", results, reach.name)
    assert table_of(outcome)["discharge_m3s"].max() == pytest.approx(reach["hq30"])
    assert "HQ30 hydrograph, calibrated" in outcome.err


def test_calibration_needs_the_flood_in_the_results(hydrograph, results, reach):
    assert "no HQ50" in hydrograph("--calibrate --return-period 50", results, reach.name).err


@pytest.mark.parametrize("control", ["constant", "uncontrolled"])
@pytest.mark.slow
def test_from_a_coordinate_to_a_basin_that_holds(hydrograph, results, reach, tmp_path, monkeypatch, control):
    if control == "uncontrolled":
        skip_drawing(monkeypatch)
    point = shapely.line_interpolate_point(reach.geometry, 0.6, normalized=True)
    release = round(reach["hq100"] / 2, 1)
    options = f"--calibrate --release-m3s {release} --control {control}"
    sized = hydrograph(options, results, point.x, point.y, "--out", tmp_path)
    volume = number_after("Required volume", sized)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"hydrograph", "durations", "basin", "volumes"}
    basin, durations = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("basin", "durations"))
    assert basin["outflow_m3s"].max() == pytest.approx(release, rel=1e-3)
    assert basin["storage_m3"].max() == pytest.approx(volume, rel=0.01)
    assert durations["basin_volume_m3"].idxmax() > durations["peak_m3s"].idxmax()

    assert "overtops" not in hydrograph(f"{options} --volume-m3 {volume}", results, point.x, point.y).err
    too_small = hydrograph(f"{options} --volume-m3 {0.95 * volume}", results, point.x, point.y)
    assert "the basin overtops" in too_small.err
    assert "OVERTOPS" in too_small.out


def test_a_negative_coordinate_is_no_option(hydrograph, results):
    assert "no reach lies within" in hydrograph("--lonlat", results, "-3.5", "52").err


@pytest.mark.slow
def test_a_column_of_the_site_table_is_no_result(hydrograph, own_study, tmp_path):
    sites = pd.read_csv(file := own_study.with_name("sites.csv"))
    sites.assign(hq50=1.234, lake_index=0.1).to_csv(file, index=False)
    own_study.write_text(own_study.read_text() + "\n[estimate]\nreturn_periods = [1.581977, 100]\n")
    run = regional.run(own_study, method="area-factor", compare=False)
    run.write(tmp_path, report=False)
    site = sites["site_id"].iloc[0]
    assert "no HQ50" in hydrograph("--calibrate --return-period 50", tmp_path, site).err
    plain = hydrograph("--return-period 50", tmp_path, site)
    assert plain.code == 0
    assert "Regional HQ50" not in plain.out
    assert "lakes" not in plain.err

    # In passing: a return period of many digits finds its field.
    assert regional.read_results(tmp_path).return_periods == (1.581977, 100)
    frequent = table_of(hydrograph("--calibrate --return-period 1.581977 --csv", tmp_path, site))
    assert frequent["discharge_m3s"].max() == pytest.approx(run.sites.at[site, "hq1_581977"])


def power_law_rain(file, *hours, mm_in_an_hour=50):
    file.write_text("duration_h,100\n" + "".join(f"{h},{mm_in_an_hour * h**0.3}\n" for h in hours))
    return "--rain-table", file


@pytest.mark.parametrize(
    ("options", "hours", "words"),
    [
        ("--cascade 3 1 --release-m3s 3", (0.25, 6), "Required volume"),
        ("--cascade 3 5", (0.25, 4), "Peak"),
        ("--cascade 2 0.08", (1.5, 72), "Peak"),
    ],
)
def test_the_worst_storm_is_found_beyond_a_short_rain_table(hydrograph, tmp_path, options, hours, words):
    options += " --area 10 --runoff-coefficient 0.3"
    whole = hydrograph(options, *power_law_rain(tmp_path / "whole.csv", 0.25, 72))
    short = hydrograph(options, *power_law_rain(tmp_path / "short.csv", *hours))
    assert number_after(words, short) == number_after(words, whole)
    assert "is extrapolated" in short.err
    assert "extrapolated" not in whole.err


def test_a_rain_table_that_is_far_too_short_is_refused_and_the_advice_works(hydrograph, tmp_path):
    options, rain = "--area 10 --cn 75 --cascade 3 9", power_law_rain(tmp_path / "rain.csv", 0.25, 1)
    refused = hydrograph(options, *rain)
    assert (refused.code, refused.out) == (2, "")
    assert "--duration" in refused.err
    assert hydrograph(f"{options} --duration 1", *rain).code == 0


@pytest.mark.parametrize(("losses", "initial_share"), [("", 0.05), ("--losses scs", 0.2)])
def test_a_small_design_rain_gets_the_modified_scs_form(
    hydrograph, tmp_path, monkeypatch, losses, initial_share
):
    skip_drawing(monkeypatch)
    rain = power_law_rain(tmp_path / "rain.csv", 0.25, 72, mm_in_an_hour=30)
    options = f"--area 10 --cn 75 --cascade 3 1 --duration 1 --reduction none {losses}"
    outcome = hydrograph(options, *rain, "--out", tmp_path)
    storage = 25400 / 75 - 254
    beyond = 30 - initial_share * storage
    assert number_after("Runoff", outcome) == round(beyond**2 / (beyond + storage), 1)
    assert "too little runoff" in (tmp_path / "summary.txt").read_text("utf-8")


def test_the_default_step_suits_a_steep_spillway(hydrograph, tmp_path):
    (file := tmp_path / "basin.csv").write_text("storage_m3,release_m3s\n0,0\n200000,1\n204000,60\n")
    options = PLAIN.replace("3 1", "3 2") + " --csv"
    usual, fine = (
        table_of(hydrograph(f"{options} {step}", "--basin", file)) for step in ("", "--step 0.005")
    )
    assert usual["outflow_m3s"].max() == pytest.approx(fine["outflow_m3s"].max(), rel=0.01)
    assert usual["outflow_m3s"].max() <= 1.001 * usual["discharge_m3s"].max()
