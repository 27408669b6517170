"""`regional fit` with outside estimates, GRADEX, a poor rating and corrected years."""

import io

import numpy as np
import pandas as pd
import pytest

from regional import atsite

FLOODS = atsite.family("gev")(100, 30, -0.1).sample(40, np.random.default_rng(1)).round(1)
HEADER = "gauge_id,return_period,discharge_m3s,lower_m3s,upper_m3s,source\n"


@pytest.fixture
def fit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one = pd.DataFrame({"gauge_id": "A", "year": range(1970, 2010), "discharge_m3s": FLOODS})
    one.to_csv("one.csv", index=False)
    pd.concat([one, one.assign(gauge_id="B")]).to_csv("two.csv", index=False)
    (tmp_path / "rain.csv").write_text("duration_h,10,100\n6,50,80\n24,70,110\n")

    def run(arguments, evidence=""):
        (tmp_path / "evidence.csv").write_text(HEADER + evidence)
        return cli("fit", *arguments.split(), "--return-periods", "100", "--distribution", "gev")

    return run


def floods(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))[["discharge", "lower", "upper"]].to_numpy()


def test_a_range_is_at_the_confidence_and_may_name_no_gauge(fit):
    found = floods(fit("one.csv --csv --evidence evidence.csv --confidence 0.95", ",100,280,277,283,"))
    assert found[0] == pytest.approx([280, 277, 283], abs=0.3)


def test_other_gauges_keep_their_floods(fit):
    found = floods(fit("two.csv --csv --evidence evidence.csv", "A,100,280,277,283,"))
    assert found[1] == pytest.approx(floods(fit("one.csv --csv"))[0])


def test_sources_stand_side_by_side_and_a_conflict_is_named(fit):
    outcome = fit("one.csv --evidence evidence.csv", "A,100,900,800,1000,consultant")
    rows = [line.split() for line in outcome.out.split("side by side")[1].splitlines()[2:5]]
    assert [row[1] for row in rows] == ["record", "consultant", "all"]
    assert float(rows[0][3]) == pytest.approx(atsite.fit(FLOODS).distribution.flood(100), abs=0.1)
    assert (rows[2][-2], float(rows[2][-1])) == (rows[0][-2], 1000)
    assert "Conflict: HQ100 of 800 to 1000 m³/s (consultant)" in outcome.out
    assert "conflicts with" in outcome.err


def test_gradex_is_one_of_the_sources(fit):
    outcome = fit("one.csv --gradex rain.csv --gradex-duration-h 6 --gradex-peak-factor 1.5 --area-km2 100")
    (row,) = (line.split() for line in outcome.out.splitlines() if "GRADEX" in line)
    areal = np.exp(-0.19 * 360**-0.56 * 100**0.5)
    rise = 1.5 * areal * 30 / np.log(10) * (6.9073 - 2.2504) * 100 / (3.6 * 6)
    assert float(row[2]) == pytest.approx(atsite.fit(FLOODS).distribution.flood(10) + rise, abs=0.1)


def test_years_are_corrected_and_errors_widen_the_interval(fit):
    changed = "one.csv --csv --correct 1970=55.5 --correct 1971=drop --correct 1972="
    ends = ("300", "200..400", "300 --rating-error 0.2 --rating-above-m3s 150")
    exact, *vague = (floods(fit(changed + end))[0] for end in ends)
    assert exact[0] == pytest.approx(atsite.fit([55.5, 300, *FLOODS[3:]]).distribution.flood(100))
    assert [np.sign(own - exact).tolist() for own in vague] == [[0, -1, 1]] * 2


@pytest.mark.parametrize(
    ("arguments", "evidence", "message"),
    [
        (
            "two.csv --evidence evidence.csv",
            "A,100,3,2,4,\nC,100,3,2,4,",
            "evidence.csv, line 3: the files have no",
        ),
        ("two.csv --evidence evidence.csv", ",100,3,2,4,", "evidence.csv, line 2: the row names no place"),
        ("two.csv --evidence evidence.csv --gauge B", "A,100,3,2,4,", "no row is about gauge B"),
        ("two.csv --rating-error 0.2", "", "Choose it with --gauge"),
        ("one.csv --rating-above-m3s 90", "", "needs --rating-error"),
        ("one.csv --correct 1970=1,5", "", "Write 2002=410.5"),
        ("one.csv --gradex rain.csv", "", "needs --gradex-duration-h"),
        ("one.csv --gradex rain.csv --gradex-duration-h 6 --gradex-peak-factor 1", "", "Give --area-km2"),
        ("one.csv --area-km2 5", "", "need --gradex"),
        ("one.csv --evidence evidence.csv --hqex out", "A,100,3,2,4,", "no place for outside estimates"),
    ],
)
def test_bad_input_exits_with_advice(fit, arguments, evidence, message):
    outcome = fit(arguments, evidence)
    assert outcome.code == 2
    assert message in outcome.err
