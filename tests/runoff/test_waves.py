import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from regional.atsite import DischargeSeries
from regional.runoff._recorded_floods import companion_share, recorded_shape
from regional.runoff._waves import WaveShape, fit_wave, unsplit_means_m3s

START = np.datetime64("2001-01-01T00:00")


def largest_means(flows, step_h, durations_h):
    """By brute force, with the flow steady beyond the ends."""
    fine = np.interp(np.arange(0, len(flows) - 1, 0.05) + 0.025, np.arange(len(flows)), flows)
    counts = [round(20 * hours / step_h) for hours in durations_h]
    total = np.cumsum(np.pad(fine, max(counts), "edge"))
    return np.array([(total[n:] - total[:-n]).max() / n if n else flows.max() for n in counts])


def calendar_means(flows, step_h, durations_h):
    """By brute force from daily means, on average over the hour of midnight."""
    day, found = round(24 / step_h), []
    padded = np.pad(flows, day * (max(durations_h) // 24 + 2), "edge")
    for midnight in range(0, day, day // 24):
        days = padded[midnight:][: (len(padded) - midnight) // day * day].reshape(-1, day).mean(axis=1)
        hourly = pd.Series(days.repeat(24))
        found.append([hourly.rolling(hours).mean().max() if hours else flows.max() for hours in durations_h])
    return np.mean(found, axis=0)


def pulse(hours, rise_h, sharpness=3, base=0.05):
    x = np.maximum(hours / rise_h + 1, 0)
    return base + (1 - base) * (x * np.exp(1 - x)) ** sharpness


def record(shape, years=9, step_h=1.0):
    """One flood in the middle of each year."""
    hours = np.arange(0, 8760 * years, step_h)
    flows = (10 + hours // 8760) * shape(hours % 8760 - 4380)
    return DischargeSeries("A", START + (60 * hours).astype("timedelta64[m]"), flows)


def shape_of(series, area_km2=100):
    return WaveShape.observed(*recorded_shape(series).to_numpy().T[:3], area_km2)


@pytest.fixture(scope="module")
def shapes():
    fine = record(lambda hours: pulse(hours, 30))
    days = pd.Series(fine.discharge_m3s, fine.times).resample("D").mean()
    daily = DischargeSeries("A", days.index.to_numpy(), days.to_numpy())
    return [WaveShape.usual(100), shape_of(record(lambda hours: pulse(hours, 5, 1.5))), shape_of(daily)]


@pytest.mark.parametrize("seed", range(60))
def test_a_wave_meets_the_means_of_any_flood_with_one_crest(seed, shapes):
    random = np.random.default_rng(seed)
    durations = [
        0,
        *np.sort(random.choice([1, 3, 6, 12, 24, 48, 72, 168, 480], random.integers(1, 6), False)),
    ]
    # A stack of a few blocks is as far from a natural shape as a flood can be.
    widths = np.exp(random.uniform(np.log(0.5), np.log(2000), 30 if seed % 2 else 3))
    heights = np.exp(random.normal(2, 3)) * random.dirichlet(np.ones(len(widths)))
    means = {hours: heights @ np.minimum(widths / max(hours, 1e-9), 1) for hours in durations}
    weighted = list(zip(shapes, random.dirichlet([0.3] * 3) + 1e-9, strict=True))

    wave = fit_wave(means, weighted, np.exp(random.uniform(0, 10)))
    flow = wave.hydrograph(wave.fitting_step_h(durations))
    found = largest_means(flow.discharge_m3s, flow.step_h, durations)
    np.testing.assert_allclose(found, list(means.values()), rtol=0.01)
    top, changes = flow.discharge_m3s.argmax(), np.diff(flow.discharge_m3s) / flow.peak_m3s
    assert changes[:top].min() > -1e-12
    assert changes[top:].max() < 1e-12
    assert flow.discharge_m3s[0] == pytest.approx(flow.discharge_m3s[-1])


@pytest.mark.parametrize("means", [{0: 5, 24: 5, 48: 5}, {0: 5, 24: 5, 48: 2.5}, {0: 50, 24: 1, 48: 0.5}])
def test_a_wave_meets_means_at_the_edge_of_the_possible(means, shapes):
    wave = fit_wave(means, [(shapes[1], 1)], 50)
    flow = wave.hydrograph(wave.fitting_step_h(list(means)))
    found = largest_means(flow.discharge_m3s, flow.step_h, means)
    np.testing.assert_allclose(found, list(means.values()), rtol=0.01)


@pytest.mark.parametrize("sharpness", [1.5, 6])
@pytest.mark.parametrize("rise_h", [4, 12, 40])
def test_a_gauge_of_another_size_gives_the_true_shape(rise_h, sharpness):
    shape = shape_of(record(lambda hours: pulse(hours, 12, sharpness)))
    hours = np.arange(-2 * rise_h, 10 * rise_h, 0.05)
    truth = 70 * pulse(hours, rise_h, sharpness)
    means = dict(zip([0, 6, 24, 72], largest_means(truth, 0.05, [0, 6, 24, 72]), strict=True))
    flows = fit_wave(means, [(shape, 1)], 100).at(hours)
    assert np.abs(flows - truth).max() < 0.1 * 70
    # No kink is sharper than a few times the flood's own bends.
    assert np.abs(np.diff(flows[::10], 2)).max() < 4 * np.abs(np.diff(truth[::10], 2)).max()


def test_the_recorded_shape_of_triangles():
    table = recorded_shape(record(lambda hours: np.interp(hours, [-12, 0, 36], [0, 1, 0])))
    table = table.set_index("duration_h").loc[[0, 12, 24, 48, 120]]
    np.testing.assert_allclose(table["mean_share"], [1, 0.875, 0.75, 0.5, 0.2], atol=1e-9)
    np.testing.assert_allclose(table.loc[12:48, "rise_share"], 0.25)
    assert (table["floods"] == 3).all()


def test_single_floods_tell_nothing_beyond_their_ends():
    whole = record(lambda hours: pulse(hours, 10))
    near = np.abs(np.arange(len(whole.times)) % 8760 - 4400) <= 40
    table = recorded_shape(DischargeSeries("A", whole.times[near], whole.discharge_m3s[near]))
    assert 48 <= table["duration_h"].max() <= 72
    pd.testing.assert_frame_equal(table[:8], recorded_shape(whole)[:8])
    assert recorded_shape(record(lambda hours: pulse(hours, 10), years=2)) is None


def test_daily_means_give_a_crest_above_them_and_keep_their_volumes(shapes):
    wave = fit_wave({24: 80, 72: 50}, [(shapes[2], 1)], 100)
    np.testing.assert_allclose(
        largest_means(wave.hydrograph(0.5).discharge_m3s, 0.5, [24, 72]), [80, 50], 0.01
    )
    assert 80 < wave.peak_m3s < 120


@pytest.mark.parametrize("durations", [[0, 24, 48], [24, 72, 168], [0, 24, 36, 48], [0, 36]])
@pytest.mark.parametrize("rise_h", [10, 30, 100])
def test_a_wave_from_calendar_days_is_as_full_as_the_flood_behind_them(rise_h, durations, shapes):
    truth = pulse(np.arange(-rise_h, 10 * rise_h, 0.25), rise_h)
    recorded, like = calendar_means(truth, 0.25, durations), ([(shapes[2], 1)], 100)
    wanted = unsplit_means_m3s(dict(zip(durations, recorded, strict=True)), *like)
    flows = fit_wave(wanted, *like).hydrograph(0.25).discharge_m3s
    np.testing.assert_allclose(calendar_means(flows, 0.25, durations), recorded, rtol=0.01)
    found = largest_means(flows, 0.25, durations)
    np.testing.assert_allclose(found, list(wanted.values()), rtol=0.01)
    # What midnight hid is inferred from a shape that is not quite the flood's.
    np.testing.assert_allclose(found, largest_means(truth, 0.25, durations), rtol=0.04)


def test_calendar_means_that_no_flood_has_give_a_fuller_wave(shapes):
    # So wide a flood would leave more than this to its second day.
    recorded, like = {0: 10, 24: 6, 48: 3.2, 72: 2.5}, ([(shapes[2], 1)], 100)
    wanted = unsplit_means_m3s(recorded, *like)
    flows = fit_wave(wanted, *like).hydrograph(0.25).discharge_m3s
    np.testing.assert_allclose(largest_means(flows, 0.25, wanted), list(wanted.values()), rtol=0.01)
    shares = calendar_means(flows, 0.25, recorded) / list(recorded.values())
    np.testing.assert_allclose(shares[:2], 1, rtol=0.01)
    assert shares.min() > 0.99


@pytest.mark.parametrize("correlation", [0.7, 0.9, 1])
def test_the_companion_share_is_that_of_a_lognormal_pair(correlation):
    one, noise = np.random.default_rng(0).standard_normal((2, 100_000))
    other = correlation * one + np.sqrt(1 - correlation**2) * noise
    median = np.exp(0.3 * (correlation - 1) * ndtri(0.99))
    assert companion_share(np.exp(one), np.exp(0.3 * other), 100) == pytest.approx(median, rel=0.04)
