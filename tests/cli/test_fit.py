import io

import lmoments3.distr
import numpy as np
import pandas as pd
import pytest

from regional import read_results
from regional.atsite import family

FLOODS = family("gev")(100, 30, -0.1).sample(40, np.random.default_rng(1)).round(1)


def write(path, gauges):
    rows = [(gauge, 1970 + i, value) for gauge, values in gauges.items() for i, value in enumerate(values)]
    pd.DataFrame(rows, columns=["gauge_id", "year", "discharge_m3s"]).to_csv(path, index=False)
    return path


def table(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out), dtype={"gauge_id": str})


@pytest.fixture
def maxima(tmp_path):
    return write(tmp_path / "maxima.csv", {"007": FLOODS})


@pytest.fixture(scope="module")
def days():
    dates = pd.date_range("1980-01-01", "1999-12-31")
    flow = 5 + np.random.default_rng(0).lognormal(2, 0.8, len(dates)).round(2)
    return pd.DataFrame({"gauge_id": "D", "date": dates, "discharge_m3s": flow})


@pytest.fixture
def daily(tmp_path, days):
    days.to_csv(tmp_path / "daily.csv", index=False)
    return tmp_path / "daily.csv"


def test_csv_has_the_fixed_columns_and_the_floods_of_a_peer(cli, maxima):
    found = table(cli("fit", maxima, "--csv"))
    assert ",".join(found.columns) == "gauge_id,distribution,estimator,return_period,discharge,lower,upper"
    assert found.iloc[0, :3].tolist() == ["007", "gev", "lmom"]
    peer = lmoments3.distr.gev(**lmoments3.distr.gev.lmom_fit(FLOODS))
    np.testing.assert_allclose(found["discharge"], peer.isf(1 / found["return_period"]), rtol=1e-5)
    assert ((found["lower"] < found["discharge"]) & (found["discharge"] < found["upper"])).all()


def test_lists_of_distributions_and_estimators(cli, maxima):
    found = table(
        cli(
            "fit",
            maxima,
            "--csv",
            "--distribution",
            "GEV,kappa",
            "--estimator",
            "lmom,mom",
            "--return-periods",
            "100",
        )
    )
    assert (found["distribution"] + " " + found["estimator"]).tolist() == [
        "gev lmom",
        "gev mom",
        "kappa lmom",
    ]


def test_every_fit_has_floods_or_a_reason(cli, maxima):
    outcome = cli("fit", maxima, "--csv", "--distribution", "all", "--estimator", "all", "--repetitions", 100)
    assert len(table(outcome).groupby(["distribution", "estimator"])) + outcome.err.count("there is no") == 53


def test_the_text_ranks_the_fits_and_warns_of_extrapolation(cli, maxima):
    outcome = cli(
        "fit", maxima, "--rank-by", "aic", "--lifetime-years", 100, "--multiple", 1, "--kleeberg-schumann", 4
    )
    rows = [
        line.split() for line in outcome.out.split("ranked by AIC\n")[1].splitlines()[1:] if line[0] == " "
    ]
    assert len(rows) > 45
    assert [float(row[-2]) for row in rows] == sorted(float(row[-2]) for row in rows)
    assert "63.4 %" in outcome.out
    assert "1 × HQ100 has a return period of 100 years" in outcome.out
    assert "007 (beyond 120 years)" in outcome.err


def test_bad_gauges_get_their_messages_and_do_not_stop_the_others(cli, tmp_path):
    gauges = {"short": FLOODS[:9], "flat": [4.2] * 20, "dry": [0, *FLOODS], "twice": FLOODS, "good": FLOODS}
    file = write(tmp_path / "maxima.csv", gauges)
    file.write_text(file.read_text() + "twice,1975,3\n")
    outcome = cli("fit", file, "--distribution", "lp3", "--csv")
    assert set(table(outcome)["gauge_id"]) == {"good"}
    for gauge, words in {
        "short": "only 9",
        "flat": "constant",
        "dry": "zero",
        "twice": "more than one value in 1975",
    }.items():
        assert any(f"gauge {gauge}:" in line and words in line for line in outcome.err.splitlines())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--distribution gumble", "Did you mean 'gumbel'"),
        ("--estimator moments", "mom"),
        ("--distribution kappa --estimator ml", "no estimator 'ml'"),
        ("--distribution kappa,wakeby --estimator ml", "no estimator 'ml'"),
        ("--return-periods 1", "--small-return-periods"),
        ("--return-periods ten", "needs numbers"),
        ("--return-periods nan", "no flood with"),
        ("--confidence 80", "0.8 for 80 %"),
        ("--significance 5", "0.05 for 5 %"),
        ("--gauge 7", "no gauge '7'"),
        ("--period 2005 2020", "only 5 values"),
        ("--period 2020 2005", "ends before"),
        ("--series partial", "needs dated values"),
        ("--year-start 11", "already given"),
        ("--threshold-m3s 50", "--series partial"),
        ("--kink-m3s 120 --estimator mom", "needs the estimator 'ml'"),
        ("--plotting-position weibul", "Did you mean 'weibull'"),
        ("--historical-floods missing.csv", "missing.csv"),
    ],
)
def test_bad_options_exit_with_advice(cli, maxima, options, message):
    outcome = cli("fit", maxima, "--csv", *options.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("layout", ["plain", "with years", "german"])
def test_daily_values_are_never_fitted_as_annual_maxima(cli, tmp_path, days, layout):
    file, options = tmp_path / "daily.csv", {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
    rows = days.assign(year=days["date"].dt.year) if layout == "with years" else days
    rows.to_csv(file, index=False, **(options if layout == "german" else {}))
    outcome = cli("fit", file, "--csv")
    maxima = write(tmp_path / "maxima.csv", {"D": days.groupby(days["date"].dt.year)["discharge_m3s"].max()})
    pd.testing.assert_frame_equal(table(outcome), table(cli("fit", maxima, "--csv")))
    assert "true peaks are higher" in outcome.err


def test_a_mixture_lies_above_both_seasons(cli, daily):
    summer, winter, mixture = (
        table(cli("fit", daily, "--csv", "--series", s)) for s in ("summer", "winter", "mixture")
    )
    assert (mixture["discharge"] >= np.maximum(summer["discharge"], winter["discharge"])).all()
    assert set(mixture["distribution"]) == {"gev-mixture"}


def test_a_partial_series_gives_hq1(cli, daily, days):
    found = table(cli("fit", daily, "--csv", "--series", "partial", "--r-curve", "--small-return-periods"))
    assert found.iloc[0, 1:4].tolist() == ["gpa-partial", "lmom", 1]
    assert found["discharge"][0] == pytest.approx(days["discharge_m3s"].nlargest(20).min(), rel=0.06)


def test_history_raises_the_floods_and_chooses_likelihood(cli, maxima, tmp_path):
    (tmp_path / "old.csv").write_text("gauge_id,year,discharge_m3s\n007,1900,600\n007,1930,500\n7,1900,1\n")
    outcome = cli("fit", maxima, "--csv", "--historical-floods", tmp_path / "old.csv", "--repetitions", 100)
    assert set(table(outcome)["estimator"]) == {"ml"}
    assert (
        table(outcome)["discharge"].iloc[-1] > 1.2 * table(cli("fit", maxima, "--csv"))["discharge"].iloc[-1]
    )
    assert "500 m³/s or more from 1900 to 1969" in outcome.err
    assert "gauge 7 is not used" in outcome.err


def test_the_folder_keeps_awkward_ids_as_text(cli, tmp_path):
    file = write(tmp_path / "maxima.csv", {"../=$x^$": FLOODS[:20] * 2, "=long": FLOODS})
    options = ["--distribution", "gumbel", "--extend-from", "=long", "--gauge", "../=$x^$"]
    assert cli("fit", file, "--out", tmp_path / "out", *options).code == 0
    names = sorted(path.name.split("-", 2)[-1] for path in (tmp_path / "out").glob("[!.]*"))
    assert names == [
        "checks.csv",
        "diagnostics.png",
        "double-mass.png",
        "fits.csv",
        "floods.csv",
        "probability.png",
    ]
    assert (
        cli("fit", file, "--out", tmp_path / "tables", "--no-figures", "--distribution", "gumbel").code == 0
    )
    assert set(pd.read_csv(tmp_path / "tables/fits.csv")["gauge_id"]) == {"../=$x^$", "'=long"}


@pytest.mark.parametrize(("series", "figure"), [("mixture", "D-seasons.png"), ("partial", "D-threshold.png")])
def test_seasons_and_thresholds_have_their_figures(cli, daily, tmp_path, series, figure):
    options = ["--series", series, "--estimator", "lmom", "--repetitions", 100]
    assert cli("fit", daily, *options, "--out", tmp_path / "out").code == 0
    assert (tmp_path / "out" / figure).stat().st_size > 10_000


@pytest.mark.slow
def test_fit_and_run_give_the_same_floods_and_intervals_for_the_same_choices(cli, own_study, tmp_path):
    file, history = own_study.with_name("annual_maxima.csv"), own_study.with_name("old.csv")
    records = pd.read_csv(file, dtype={"gauge_id": str}).groupby("gauge_id")["discharge_m3s"]
    long, plain, own, treated, old, kinked = records.size().nlargest(6).index
    short = records.size().idxmin()
    rows = pd.read_csv(file, dtype={"gauge_id": str})
    twin = rows[rows["gauge_id"] == long].tail(15).assign(gauge_id=short)
    twin["discharge_m3s"] *= np.linspace(0.9, 1.1, 15) * records.mean()[short] / records.mean()[long]
    pd.concat([rows[rows["gauge_id"] != short], twin]).to_csv(file, index=False)
    history.write_text(f"gauge_id,year,discharge_m3s\n{old},1850,{2 * records.max()[old]}\n")
    kink, first = records.quantile(0.7)[kinked], int(rows.loc[rows["gauge_id"] == treated, "year"].min()) + 5
    choices = {
        plain: ("", []),
        own: ('distribution = "pe3"\nestimator = "mom"', ["--distribution", "pe3", "--estimator", "mom"]),
        treated: (
            f'period = [{first}, 2100]\noutliers = "winsorise"\ndetrend = "end"',
            ["--period", first, 2100, "--outliers", "winsorise", "--detrend", "end"],
        ),
        old: ("", ["--historical-floods", history]),
        kinked: (f"kinks_m3s = [{kink}]", ["--kink-m3s", kink]),
        short: (f'extend_from = "{long}"', ["--extend-from", long]),
    }
    keys = "".join(f'[at_site.gauges."{gauge}"]\n{keys}\n' for gauge, (keys, _) in choices.items())
    text = own_study.read_text("utf-8")
    own_study.write_text(
        f'{text}\n[at_site]\nrepetitions = 200\nhistorical_floods = "old.csv"\n{keys}', "utf-8"
    )
    outcome = cli("run", own_study, "--out", tmp_path / "out", "--no-report", "--method", "area-factor")
    assert outcome.code == 0, outcome.err
    gauges = read_results(tmp_path / "out").gauges
    for gauge, (_, options) in choices.items():
        common = ["--csv", "--gauge", gauge, "--repetitions", 200, "--return-periods", "2,100"]
        fitted = table(cli("fit", file, *common, *options))[["discharge", "lower", "upper"]]
        fields = [f"local_hq{period}{end}" for period in (2, 100) for end in ("", "_lo", "_hi")]
        np.testing.assert_allclose(
            fitted.to_numpy().ravel(), gauges.loc[gauge, fields].astype(float), rtol=1e-8
        )
