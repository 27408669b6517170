"""The files of EXANTO and HQ-EX. Expected values come from closed forms and from SciPy."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from regional.atsite._moments import moment_table
from regional.formats.gauges.exanto import exanto_folder_names

FLOODS = np.array([31, 48, 22, 95, 40, 57, 36, 28, 64, 44, 39, 120, 52, 33, 71.5])
SCALE = FLOODS.std(ddof=1) * 6**0.5 / np.pi
GUMBEL = stats.gumbel_r(FLOODS.mean() - np.euler_gamma * SCALE, SCALE)


def rows(path, separator="\t"):
    return [line.split(separator) for line in path.read_text("cp1252").splitlines()]


def numbers(table, *labels):
    return [
        float(cell)
        for row in table
        if tuple(row[: len(labels)]) == labels
        for cell in row[len(labels) :]
        if cell
    ]


@pytest.fixture
def control(tmp_path):
    (tmp_path / "Data").mkdir()
    second = [*map(str, 2 * FLOODS[:12]), "", "", ""]
    (tmp_path / "Data" / "Sample.csv").write_text(
        "Sample1;Pegel A\n" + "".join(f"{a};{b}\n" for a, b in zip(FLOODS, second, strict=True))
    )

    def write(*lines):
        (tmp_path / "control.txt").write_text("% Kommentar\r\n" + "\r\n\r\n".join(lines), newline="")
        return tmp_path / "control.txt"

    return write


def test_a_control_file_from_another_computer_runs_unchanged(cli, control, tmp_path):
    file = control(
        r"Q:\Exanto\Data\sample.csv",
        r"Q:\Exanto\results",
        "Tp",
        "1\t10\t100",
        "0.68",
        "GU",
        "MM",
        "GP3",
        "LM",
    )
    assert cli("exanto", file).code == 0
    folder = tmp_path / "results"
    assert {path.name for path in (folder / "Pegel A").iterdir()} == {
        "Pegel A_GU_MM.csv",
        "Pegel A_GP3_LM.csv",
        "Pegel A_Summary.csv",
    }
    expected = GUMBEL.ppf([np.exp(-1), np.exp(-0.1), 0.99])
    summary = pd.read_csv(folder / "Sample1" / "Sample1_Summary.csv", sep=";")
    np.testing.assert_allclose(summary.loc[0, ["Tp 1", "Tp 10", "Tp 100"]].astype(float), expected, rtol=1e-6)

    *_, flood, lower, upper = numbers(rows(folder / "Sample1" / "Sample1_GU_MM.csv", ";"), "100", "100")
    resampled = np.random.default_rng(1).choice(FLOODS, (20_000, len(FLOODS)))
    limits = np.quantile(resampled.mean(axis=1) + 3.1367 * resampled.std(axis=1, ddof=1), [0.16, 0.84])
    assert [flood, lower, upper] == pytest.approx([expected[2], *limits], rel=0.04)


def test_annual_return_periods_and_no_limits(cli, control, tmp_path):
    cli("exanto", control(r"Data\Sample.csv", "out", "Tn", "2", "1", "GU", "MM"))
    found = numbers(rows(tmp_path / "out" / "Sample1" / "Sample1_GU_MM.csv", ";"), "2", "2")
    assert found == pytest.approx([0.5, GUMBEL.median()])


def test_all_faults_of_a_control_file_are_named(cli, control):
    outcome = cli("exanto", control("x.csv", "out", "Tn", "1 2", "68", "XX", "MM", "AE"))
    assert outcome.code == 2
    assert "4 problems" in outcome.err


def test_sample_names_cannot_leave_the_result_folder():
    plain, up, device, same = exanto_folder_names(["Au (Süd)", "../up", "NUL", "au (süd)"])
    assert (plain, up[:3], device[:4], same) == ("Au (Süd)", "up-", "NUL-", "au (süd)-4")


@pytest.fixture
def hqx(tmp_path):
    lines = [
        "Gr. Bach",
        "Pegel_1",
        "1956 m³/s 12.5",
        *(f"{q:.3f}" for q in FLOODS[:5]),
        "-900",
        *(f"{q:.3f}" for q in FLOODS[5:]),
    ]
    (tmp_path / "in.hqx").write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))
    return tmp_path / "in.hqx"


def test_hqex_files_hold_its_parameters(cli, hqx, tmp_path):
    options = ["--distribution", "E1", "--estimator", "MM", "--interval", "symmetric", "--confidence", 0.9]
    assert cli("fit", hqx, *options, "--hqex", tmp_path, "--return-periods", "2,100,500").code == 0
    assert (tmp_path / "Pegel_1.hqx").read_bytes() == hqx.read_bytes()
    mox, prx, stx, vix = (rows(tmp_path / f"Pegel_1.{suffix}") for suffix in ("mox", "prx", "stx", "vix"))
    assert numbers(mox, "Schiefekoeffizient", "c s") == pytest.approx(
        [stats.skew(FLOODS) * 15**2 / (14 * 13)]
    )
    assert numbers(stx, "E1", "MM") == pytest.approx(GUMBEL.ppf([0.5, 0.99, 0.998]))
    assert ["Signifikanzniveau: 0.1"] in vix
    _, lower, flood, upper = numbers(vix, "E1", "MM")
    assert (flood, upper - flood) == pytest.approx((GUMBEL.median(), flood - lower), rel=1e-4)
    densities = {
        "E1": stats.gumbel_r,
        "AE": lambda c, d, a: stats.genextreme(a, c, d),
        "P3": lambda c, d, a: stats.gamma(a, c, d),
        "WB3": lambda c, d, a: stats.weibull_min(a, c, d),
        "LN3": lambda c, e, d: stats.lognorm(d, c, np.exp(e)),
    }
    for code, make in densities.items():
        model = make(*numbers(prx, code, "WGM")[:-3])
        assert numbers(stx, code, "WGM") == pytest.approx(model.ppf([0.5, 0.99, 0.998]), rel=1e-4)


def test_a_flood_of_zero_or_less_is_left_out_of_hqex_tables(cli, hqx, tmp_path):
    options = ["--distribution", "LN3", "--estimator", "WGM", "--interval", "none", "--hqex", tmp_path]
    assert GUMBEL.isf(1 / 1.001) < 0 < GUMBEL.median()
    outcome = cli("fit", hqx, *options, "--return-periods", "1.001,2")
    assert outcome.code == 0
    assert "HQ-EX's table leaves out floods of zero or less for gumbel by mom" in " ".join(
        outcome.err.split()
    )
    (table,) = tmp_path.glob("*.stx")
    assert not re.search(r"nan|-\d+\.\d{6}", table.read_text("cp1252"))
    assert "zero or less" not in cli("fit", hqx, *options, "--return-periods", "2").err


def test_historical_floods_of_an_hqx_file_are_used_and_written(cli, hqx, tmp_path):
    plain = cli("fit", hqx, "--estimator", "WGM", "--csv").out
    hqx.write_bytes(hqx.read_bytes() + b"1905 200.000\r\n")
    outcome = cli(
        "fit", hqx, "--estimator", "WGM", "--historical-method", "weighting", "--csv", "--hqex", tmp_path
    )
    assert (outcome.code, outcome.out != plain) == (0, True)
    assert (tmp_path / "Pegel_1.hqx").read_bytes() == hqx.read_bytes()
    assert "davon historische HQ: 1" in (tmp_path / "Pegel_1.prx").read_text("cp1252")


def test_the_mixture_is_the_product_of_its_seasons(cli, tmp_path):
    months = pd.date_range("1980-11-01", "2010-10-01", freq="MS")
    values = np.random.default_rng(0).gumbel(50, 10, len(months))
    pd.DataFrame({"gauge_id": "A", "date": months, "maximum": values}).to_csv(tmp_path / "a.csv", index=False)
    cli(
        "fit",
        tmp_path / "a.csv",
        "--series",
        "mixture",
        "--distribution",
        "GU",
        "--return-periods",
        "10,100",
        "--hqex",
        tmp_path,
    )
    table = rows(tmp_path / "A.stmx")
    hq100, probability = numbers(table, "Mischverteilung")[1], 1
    for season in ("Sommer", "Winter"):
        _, ten, hundred = numbers(table, season, "E1", "WGM")
        reduced = np.polyval(np.polyfit([ten, hundred], stats.gumbel_r.ppf([0.9, 0.99]), 1), hq100)
        probability *= stats.gumbel_r.cdf(reduced)
    assert probability == pytest.approx(0.99, abs=1e-5)


def test_weighted_moments_follow_their_definition():
    ordered, ranks = np.sort(FLOODS), np.arange(len(FLOODS))
    expected = [
        np.mean(ordered * np.prod([(ranks - j) / (14 - j) for j in range(k)], axis=0)) for k in range(5)
    ]
    np.testing.assert_allclose(moment_table(FLOODS).weighted, expected)
