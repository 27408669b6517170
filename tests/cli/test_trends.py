import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regional
from regional._language._translation import use_language
from regional.report._page import render_report
from regional.report._trends import describe_trends

RELEASED = Path(__file__).parents[1] / "format_1"
YEARS = np.arange(1961, 2021)


def table(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out), dtype={"gauge_id": str})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Twelve synthetic gauges without positions, whose floods rise by 10 % a decade. Half begin late."""
    folder, rng = tmp_path_factory.mktemp("rising"), np.random.default_rng(0)
    areas = pd.Series(np.geomspace(20, 900, 12).round(), [f"G{n}" for n in range(12)])
    rows = [
        (gauge, year, area**0.6 * np.exp((year - 1990) / 100 + rng.normal(0, 0.3)))
        for number, (gauge, area) in enumerate(areas.items())
        for year in YEARS[25 * (number % 2) :]
    ]
    pd.DataFrame(rows, columns=["gauge_id", "year", "discharge_m3s"]).to_csv(folder / "m.csv", index=False)
    areas.rename_axis("gauge_id").to_frame("area_km2").to_csv(folder / "g.csv")
    text = '[gauges]\nfile = "g.csv"\nmaxima = "m.csv"\n[estimate]\nmethod = "regression"\n'
    (folder / "study.toml").write_text(text)
    return folder


@pytest.fixture(scope="module")
def results(study):
    found = regional.run(study, compare=False)
    found.write(study / "results", report=False)
    return found


def test_the_gauges_fields_agree_with_the_flag_and_with_the_regional_view(results):
    gauges = results.gauges
    flagged = gauges["flags"].str.contains(r"\btrend\b")
    assert 0 < flagged.sum() < len(gauges)
    assert gauges["trend_direction"].tolist() == ["rising" * own for own in flagged]
    assert results.trends().gauges["trend_pct"].tolist() == pytest.approx(gauges["trend_pct"].tolist())
    assert gauges["trend_pct"].median() == pytest.approx(10, abs=2)


def test_the_last_30_years_are_compared_with_the_reference_period(results):
    found, growth = results.trends(reference_period=(1961, 1990)), np.exp(0.3) - 1
    assert found.recent_period == (1991, 2020)
    assert found.recent.share == pytest.approx(growth, abs=0.1)  # Three standard errors
    assert 0 < found.recent.lower < found.recent.share < found.recent.upper
    assert found.decades["floods"].iloc[[0, -1]].tolist() == ["poor", "rich"]


@pytest.mark.parametrize(
    ("language", "phrases"),
    [
        ("en", ["last 30 years (1991–2020)", "rise more than chance explains", "are stationary"]),
        ("de", ["letzten 30 Jahren (1991–2020)", "steigen die Hochwasser stärker", "sind stationär"]),
    ],
)
def test_the_report_and_the_command_say_the_same(cli, study, results, tmp_path, language, phrases):
    outcome = cli("trends", study / "results", "--out", tmp_path, "--language", language)
    with use_language(language):
        page = render_report(results, [])
    assert [phrase for phrase in phrases if phrase not in page or phrase not in outcome.out] == []
    assert {"en": "no map of the trends", "de": "keine Karte der Trends"}[language] in outcome.err
    names = sorted(file.name.removeprefix("trends_1961-2020_") for file in tmp_path.glob("trends*"))
    assert names == ["decades.csv", "gauges.csv", "years.csv", "years.png"]


def test_chosen_years_leave_out_the_gauges_that_lack_many_of_them(cli, study, results):
    found = table(cli("trends", study / "results", "--years", 1961, 2000, "--csv")).set_index("gauge_id")
    assert found.index.tolist() == [f"G{n}" for n in range(0, 12, 2)]
    own = results.annual_maxima.query("gauge_id == 'G0' and year <= 2000")
    slope = stats.theilslopes(own["discharge_m3s"], own["year"]).slope
    assert found.loc["G0", "trend_pct"] == pytest.approx(1000 * slope / own["discharge_m3s"].mean())


def test_results_of_the_last_release_get_a_map(cli, tmp_path):
    outcome = cli("trends", RELEASED, "--out", tmp_path, "--language", "en")
    assert "these years stand in" in outcome.out
    assert len(list(tmp_path.glob("trends_*_map.png"))) == 1


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("gauge_id in ['G0', 'G1']", "A test of the whole region needs 3"),
        ("year > 2012", "No gauge has the 10 years"),
        ("year > 1995", "too short to compare their last 30 years"),
        ("year > 1990", "are the reference period itself"),
    ],
)
def test_few_gauges_or_years_are_said_to_be_too_few(results, rows, phrase):
    run = replace(results, annual_maxima=results.annual_maxima.query(rows))
    assert phrase in describe_trends(run, run.trends())
    assert phrase in render_report(run, [])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--years", 2000, 1970], "ends before it starts"),
        (["--years", 1900, 1965], "Choose years from 1961 to 2020"),
        (["--reference-period", 1900, 1950], "under 10 years from 1900 to 1950"),
        (["--min-years", 3, "--language", "de"], "ein Trend braucht mindestens 10 Jahre"),
    ],
)
def test_impossible_years_are_refused(cli, study, results, options, cause):
    outcome = cli("trends", study / "results", "--csv", *options)
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err


@pytest.fixture
def fit(cli, study):
    return lambda *options: cli("fit", study / "m.csv", "--gauge", "G0", "--repetitions", 100, *options)


def test_a_covariate_that_is_a_line_in_time_gives_the_floods_of_time(fit, tmp_path):
    lines = [f"{year};{(year - 2000) / 40:.3f};1".replace(".", ",") for year in range(1950, 2060)]
    (tmp_path / "c.csv").write_text("\n".join(["Jahr;Wärme;anderes", *lines]), "cp1252")
    options = "--nonstationary", "proportional", "--year", 2030, "--lifetime-years", 30, "--csv"
    assert "one of: Wärme, anderes" in fit(*options, "--covariate", tmp_path / "c.csv").err
    by_time = table(fit(*options))
    by_warmth = table(fit(*options, "--covariate", tmp_path / "c.csv", "--covariate-column", "wärme"))
    numbers = ["discharge", "lower", "upper", "risk", "p_value"]
    assert by_warmth[numbers].to_numpy() == pytest.approx(by_time[numbers].to_numpy(), rel=1e-4)
    hq100 = by_time.set_index("return_period").loc[100]
    assert hq100["extrapolated"]
    assert hq100["discharge"] > hq100["stationary"]
    assert hq100["risk"] > 1 - 0.99**30


def test_a_covariate_may_differ_between_gauges(cli, study, tmp_path):
    rows = ["gauge_id,year,sealed", *(f"G0,{year},{year % 7}" for year in YEARS)]
    (file := tmp_path / "c.csv").write_text("\n".join(rows))
    options = "--nonstationary", "scale", "--covariate", file, "--repetitions", 100, "--csv"
    outcome = cli("fit", study / "m.csv", *options)
    assert set(table(outcome)["gauge_id"]) == {"G0"}
    assert "gauge G1: the covariate has no values" in outcome.err
    file.write_text("\n".join([*rows, rows[1]]))
    assert "'1961' is there twice" in cli("fit", study / "m.csv", *options).err


def test_a_nonstationary_fit_speaks_german_and_writes_its_files(fit, tmp_path):
    outcome = fit("--nonstationary", "location", "--year", 2040, "--language", "de", "--out", tmp_path)
    assert "besser als die stationäre GEV" in outcome.out
    assert "Pegel G0: die Anpassung beruht auf den Jahren 1961 bis 2020 und wird auf 2040" in outcome.err
    assert (tmp_path / "G0-nonstationary.png").exists()
    assert set(pd.read_csv(tmp_path / "nonstationary.csv")["year"]) == {2040}


@pytest.mark.parametrize(
    "options",
    [
        "--distribution gumbel",
        "--estimator lmom",
        "--detrend end",
        "--series partial",
        "--historical-floods h.csv",
        "--extend-from G2",
        "--interval parametric",
        "--small-return-periods",
        "--hqex out",
    ],
)
def test_options_that_it_would_ignore_are_refused(fit, options):
    outcome = fit("--nonstationary", "location", *options.split())
    assert outcome.code == 2
    assert f"cannot be combined with {options.split()[0]}." in outcome.err


def test_a_year_needs_a_nonstationary_fit(fit):
    assert "need --nonstationary" in fit("--year", 2050).err
