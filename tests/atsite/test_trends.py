import numpy as np
import pytest
from scipy import stats

from regional.atsite import AnnualMaxima
from regional.atsite._analysis import record_warnings
from regional.atsite._trends import trend_table


def records(count, slope):
    rng = np.random.default_rng(0)
    for number in range(count):
        years = np.sort(rng.choice(np.arange(1960, 2020), rng.integers(12, 55), replace=False))
        values = 100 + slope * (years - years.mean()) + rng.gumbel(0, 20, len(years))
        yield str(number), AnnualMaxima(str(number), years, values)


def test_the_slope_and_its_limits_are_those_of_scipy():
    record = dict(records(1, 0.5))["0"]
    peer = stats.theilslopes(record.discharge_m3s, record.years, 0.9)
    found = trend_table({"0": record}, 0.9).loc["0"]
    per_cent = 1000 / record.discharge_m3s.mean()
    assert found["trend_pct"] == pytest.approx(peer.slope * per_cent)
    limits = np.array([peer.low_slope, peer.high_slope]) * per_cent
    assert found[["trend_pct_lo", "trend_pct_hi"]].tolist() == pytest.approx(limits, abs=0.1)


def test_the_interval_holds_the_true_slope():
    made = dict(records(500, 0.5))
    table = trend_table(made, 0.8)
    truth = [500 / record.discharge_m3s.mean() for record in made.values()]
    assert ((table["trend_pct_lo"] < truth) & (table["trend_pct_hi"] > truth)).mean() == pytest.approx(
        0.8, abs=0.05
    )


@pytest.mark.parametrize(("slope", "word"), [(0.6, "rising"), (-0.6, "falling")])
def test_direction_flag_and_interval_agree(slope, word):
    made = dict(records(150, slope))
    table = trend_table(made, 0.99)
    flagged = ["trend" in record_warnings(record) for record in made.values()]
    assert 20 < sum(flagged) < 130
    assert table["trend_direction"].tolist() == [word * own for own in flagged]
    assert (table["trend_pct_lo"] * table["trend_pct_hi"] > 0).tolist() == flagged


def test_dry_years_are_no_obstacle_and_short_or_constant_records_have_no_row():
    years = np.arange(2000, 2012)
    made = {
        "dry": AnnualMaxima("dry", years, [0, 0, 0, 0, 1, 0, 2, 3, 0, 4, 5, 6]),
        "short": AnnualMaxima("short", years[:9], np.arange(9)),
        "constant": AnnualMaxima("constant", years, np.ones(12)),
    }
    table = trend_table(made, 0.8)
    assert table.index.tolist() == ["dry"]
    assert 0 < table.loc["dry", "trend_pct"] < table.loc["dry", "trend_pct_hi"] < np.inf
