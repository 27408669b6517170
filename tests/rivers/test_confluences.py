import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kendalltau

from regional import InputError
from regional.atsite import DischargeSeries
from regional.rivers._coincidence import Coincidence, GaugedFloods, _by_ranks, common_share, fit_coincidence
from regional.rivers._confluences import CONFLUENCE_METHODS, Confluences
from regional.rivers._inflows import Lead, WantedWave, inflow_waves, steady_inflows
from regional.rivers._network import RiverNetwork
from regional.runoff._waves import FloodWave
from tests.benchmarks import danube_confluences

PERIODS = (2, 10, 100)
GROWTH = np.array([0.42, 0.4, 0.6, 1])


def meeting(hq100, below, *, areas=None, retention=False):
    """Rivers with these HQ100, the main one first, that meet at one point."""
    count = len(hq100)
    areas = np.array(areas or hq100, float) + 1e-3 * np.arange(count)[::-1]
    network = RiverNetwork(np.append(np.full(count, count), -1), np.append(areas, areas.sum()))
    floods = np.outer([*hq100, below], GROWTH)
    centroids = np.column_stack([20.0 * np.arange(count + 1), np.zeros(count + 1)])
    return Confluences(network, floods, floods, PERIODS, centroids, np.full(count + 1, retention))


def hq100_cases(confluences, method, coincidence=None):
    cases = confluences.load_cases(method, coincidence or Coincidence())
    flows = dict(zip(zip(cases.leading, cases.other, strict=True), cases.companion[:, -1], strict=True))
    return flows, [{word for word, at in cases.notes.items() if at[node, -1]} for node in (0, 1)]


def test_the_difference_rule_fills_up_the_flood_below():
    assert hq100_cases(meeting([100, 30], 115), "difference")[0] == pytest.approx({(0, 1): 15, (1, 0): 85})


def test_three_rivers_share_the_difference_by_their_floods():
    flows, _ = hq100_cases(meeting([100, 30, 10], 120), "difference")
    assert [flows[0, 1], flows[0, 2], flows[1, 0] + flows[1, 2]] == pytest.approx([15, 5, 90])


@pytest.mark.parametrize(
    ("main", "tributary", "below", "expected", "notes"),
    [
        (100, 10, 106, 53 - 10, set()),  # ln 10 / ln 100 is a half.
        (100, 0.8, 100.5, 40.2 - 0.8, {"formula_small"}),
        (100, 1.01, 100.5, 0, {"formula_below_hq2", "formula_out_of_range"}),
        (50, 50, 80, 30, {"formula_out_of_range"}),
        (1, 2, 2.5, 0.5, {"formula_out_of_range"}),
    ],
)
def test_the_muendungsformel_and_where_it_breaks_down(main, tributary, below, expected, notes):
    flows, found = hq100_cases(meeting([main, tributary], below, areas=[9, 5]), "muendungsformel")
    assert flows[1, 0] == pytest.approx(expected)
    assert flows[0, 1] == pytest.approx(below - main)
    assert found == [set(), notes]


def test_a_drop_from_100_to_10_years_gives_hq10():
    drop = np.log(np.log(0.9) / np.log(0.99))
    flows, _ = hq100_cases(
        meeting([100, 50], 150), "coincidence", Coincidence((np.log(drop), 0, 0), timing=0)
    )
    assert flows == pytest.approx({(0, 1): 30, (1, 0): 60})


@pytest.mark.parametrize(("below", "retention", "note"), [(90, False, "no_rise"), (101, True, "retention")])
def test_a_tributary_still_flows_where_the_valley_stores_water(below, retention, note):
    flows, notes = hq100_cases(meeting([100, 50], below, retention=retention), "coincidence")
    assert flows[0, 1] == pytest.approx(hq100_cases(meeting([100, 50], 150), "coincidence")[0][0, 1])
    assert notes[0] == {note}


@given(
    st.lists(st.floats(-3, 8).map(np.exp), min_size=2, max_size=4),
    st.floats(0.2, 1.3),
    st.sampled_from(CONFLUENCE_METHODS),
)
def test_companions_lie_between_nothing_and_their_own_flood(hq100, share, method):
    confluences = meeting(sorted(hq100, reverse=True), share * sum(hq100))
    cases, floods = confluences.load_cases(method, Coincidence()), confluences.floods[:, 1:]
    assert ((cases.companion >= 0) & (cases.companion <= floods[cases.other])).all()
    for node in range(len(hq100)):
        assert cases.below[node] == pytest.approx(
            floods[node] + cases.companion[cases.leading == node].sum(0)
        )
        assert (cases.notes["no_rise"][node] | (cases.below[node] <= floods[-1] * (1 + 1e-9))).all()


def test_an_unknown_method_names_the_known_one():
    with pytest.raises(InputError, match="muendungsformel"):
        meeting([2, 1], 3).load_cases("mündungsformel", Coincidence())


def storms(drop, gauges, years, rng):
    """The ln peaks of each year's storms, at gauges of which any two have this drop."""
    strength = -np.log(rng.exponential(size=(years, 300)).cumsum(axis=1))
    return strength + np.sqrt(drop) * rng.standard_normal((gauges, years, 300))


def separate(maxima, days=None, series=None, areas=None):
    count = len(maxima)
    angle = 2 * np.pi * np.arange(count) / count
    return GaugedFloods(
        15 * np.column_stack([np.cos(angle), np.sin(angle)]),
        np.full(count, 100.0) if areas is None else areas,
        np.arange(count),
        np.full(count, -1),
        maxima,
        maxima * np.nan if days is None else days,
        series or {},
    )


@pytest.mark.parametrize("drop", [0.3, 1.5])
def test_the_common_share_is_that_of_simulated_storms(drop):
    peaks = storms(drop, 2, 4000, np.random.default_rng(1))
    assert np.equal(*peaks.argmax(axis=2)).mean() == pytest.approx(common_share(drop), abs=0.02)
    assert kendalltau(*peaks.max(axis=2)).statistic == pytest.approx(common_share(drop), abs=0.02)


def test_ranks_use_the_common_years():
    maxima = np.random.default_rng(0).random((2, 30))
    maxima[0, :4] = maxima[1, -6:] = np.nan
    expected = kendalltau(*maxima[:, 4:-6]).statistic
    assert _by_ranks(maxima, 0, np.array([1]))[0, :2] == pytest.approx([expected, 20])


@pytest.mark.parametrize("basis", ["maxima", "dates"])
@pytest.mark.parametrize("drop", [0.3, 2.0])
def test_the_drop_is_found_again(drop, basis):
    peaks = storms(drop, 24, 150, np.random.default_rng(2))
    days = 10.0 * peaks.argmax(axis=2) if basis == "dates" else None
    fitted = fit_coincidence(separate(peaks.max(axis=2), days))
    assert (fitted.basis, fitted.gauges) == (basis, 24)
    assert fitted.drop(*np.array([[13.0], [100], [100]])) == pytest.approx(drop, rel=0.25)


def test_gauges_on_one_river_tell_nothing():
    maxima = np.random.default_rng(0).random((8, 40))
    assert (
        fit_coincidence(separate(maxima)._replace(next_river=np.append(np.arange(1, 8), -1))) == Coincidence()
    )
    assert fit_coincidence(separate(maxima[:3])).basis == "assumed"
    assert fit_coincidence(separate(maxima[:, :8])).basis == "assumed"


@pytest.mark.parametrize("timing", [0, 0.35])
def test_series_show_how_far_apart_the_peaks_are(timing):
    areas, hours = np.geomspace(20, 2000, 40), np.arange(0.0, 200, 0.5)
    starts = np.arange("1990", "2010", dtype="datetime64[Y]") + np.timedelta64(100, "D")
    times = (starts[:, None] + (60 * hours).astype("timedelta64[m]")).ravel()
    peaks, series = np.random.default_rng(0).lognormal(size=len(starts)), {}
    for row, area in enumerate(areas):
        time = hours / (6 * (area / 20) ** timing)
        series[row] = DischargeSeries(
            "A", times, np.outer(peaks, 0.2 + 0.8 * (time * np.exp(1 - time)) ** 3.7).ravel()
        )
    days = np.tile(starts.astype(float), (len(areas), 1))
    fitted = fit_coincidence(separate(np.tile(peaks, (len(areas), 1)), days, series, areas))
    assert fitted.basis == "series"
    # A small lag hardly shows in the flows, so the flows are compared and not the power.
    time = 10.0 ** np.array([-timing, timing])
    shares = fitted.share_at_peak(np.array([10, 100]), np.array([100, 10]))
    assert shares == pytest.approx(0.2 + 0.8 * (time * np.exp(1 - time)) ** 3.7, abs=0.05)
    assert fitted.drop(*np.array([[13.0], [100], [100]])) < 0.2


def test_coincidence_is_nearest_to_the_peaks_observed_on_the_danube(shared):
    table, _ = danube_confluences.errors(shared / "records/danube_events")
    errors = danube_confluences.summary(table, ["method"])["error"]
    assert errors.idxmin() == "coincidence, peaks"
    assert errors.max() < 0.13


def river(floods, **options):
    """The reaches 0, 1 and 2 in a row. The tributary 3 joins above reach 1, and 4 and 5 above reach 2."""
    network = RiverNetwork(np.array([1, 2, -1, 1, 2, 2]), np.array([100.0, 160, 200, 50, 2, 1]))
    knots = pd.DataFrame(
        {"row": [0, 0, 1, 1, 2, 2], "area_km2": [90.0, 100, 150, 160, 163, 200], "flood": floods}
    )
    return steady_inflows(network, np.array([*floods[1::2], 30, 3, 1.0]), np.arange(3), knots, **options)


def test_inflows_are_the_steps_of_the_flood():
    found = river([50.0, 54, 74, 70, 72, 80])
    assert found["kind"].tolist() == [
        "upper end",
        "land",
        "tributary",
        "withdrawal",
        "tributary",
        "tributary",
        "land",
    ]
    assert found["discharge_m3s"].tolist() == pytest.approx([50, 4, 20, -4, 1.5, 0.5, 8])
    assert found["area_km2"].sum() == 200
    level = river([50.0, 54, 74, 70, 72, 80], withdrawals=False)
    assert level["discharge_m3s"].tolist() == pytest.approx([50, 4, 20, 0, 0, 0, 6])


def test_a_leading_tributary_lowers_the_river_above_and_below():
    found = river([50.0, 54, 76, 80, 84, 88], lead=Lead(3, {0: 27}))
    assert found["discharge_m3s"].cumsum().tolist() == pytest.approx([25, 27, 57, 60, 62.25, 63, 66])


@given(st.lists(st.floats(10, 100), min_size=6, max_size=6), st.sampled_from([0, 0.05, 0.9]))
def test_the_sum_is_the_flood_at_each_place_steady_and_as_waves(floods, merge):
    found = river(floods, merge=merge)
    steady = found["discharge_m3s"].to_numpy()
    sums = found.assign(sum=steady.cumsum()).groupby("last")["sum"].last()
    assert sums.tolist() == pytest.approx(np.array(floods)[sums.index])
    assert sums.iloc[-1] == pytest.approx(floods[-1])

    wanted = [WantedWave(triangle(width), 0.6, np.inf) for width in np.linspace(2, 6, len(found))]
    waves = inflow_waves(steady, wanted, np.arange(-10.0, 11), 6)
    assert waves[:, 10] == pytest.approx(steady, abs=1e-9)
    assert waves.cumsum(axis=0).max(axis=1) == pytest.approx(steady.cumsum())
    assert (waves[steady >= 0] >= 0).all()
    assert (waves.cumsum(axis=0) > -1e-9).all()
    assert (np.diff(waves.cumsum(axis=0)[:, 10:]) < 1e-9).all()


def triangle(half_width_h):
    return FloodWave(half_width_h * np.array([-1, 0, 1]), np.array([0, 1.0, 0]))


@pytest.mark.parametrize(("most", "half_width_h"), [(np.inf, 20), (5, 10)])
def test_an_inflow_is_stretched_to_the_rivers_volume_but_not_beyond_its_own(most, half_width_h):
    # Over 20 h, a triangle of 10 h each way has half its peak in the mean, and one of 20 h three quarters.
    hours, wanted = (
        np.arange(-300, 301) / 10,
        [WantedWave(triangle(10), np.nan, np.inf), WantedWave(triangle(10), 0.625, most)],
    )
    waves = inflow_waves(np.array([10.0, 10]), wanted, hours, 20)
    assert waves[1] == pytest.approx(10 * triangle(half_width_h).at(hours), abs=0.3)


def test_a_withdrawal_gives_back_what_it_takes():
    wanted = [WantedWave(triangle(10), np.nan, np.inf)] * 2
    waves = inflow_waves(np.array([10.0, -2]), wanted, np.arange(-300, 301) / 10, 20)
    assert waves[1].min() == pytest.approx(-2)
    assert waves[1].sum() == pytest.approx(0, abs=1e-6)
