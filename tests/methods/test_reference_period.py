"""Records placed in a reference period, in synthetic regions whose wet and dry years are known."""

import numpy as np
import pandas as pd
import pytest

from regional import InputError
from regional.catchments import Catchments
from regional.methods import GaugedCatchments
from regional.methods._reference_period import place_records

YEARS = np.arange(1961, 2021)


def region(wetness, *, shared=0.8, count=60, seed=0, located=True):
    """Maxima that all feel the `wetness` of each year, and a function that makes them gauges."""
    rng = np.random.default_rng(seed)
    scores = np.sqrt(shared) * wetness + np.sqrt(1 - shared) * rng.normal(size=(count, len(YEARS)))
    centroids = rng.uniform(0, 5e4, (2, count)) if located else np.full((2, count), np.nan)
    table = pd.DataFrame({"area_km2": 100.0, "centroid_x": centroids[0], "centroid_y": centroids[1]})

    def gauged(maxima):
        frame = pd.DataFrame(maxima, columns=YEARS)
        mean = frame.mean(axis=1).to_numpy()[:, None]
        variance = (frame.var(axis=1) / frame.count(axis=1)).to_numpy()[:, None] / mean**2
        return GaugedCatchments(Catchments(table), (), mean, variance, frame, frame, np.zeros(count, bool))

    return 50 * np.exp(0.4 * scores), gauged


def cut(maxima, rows, years, seed=1):
    short, rng = maxima.copy(), np.random.default_rng(seed)
    for row in rows:
        start = rng.integers(len(YEARS) - years)
        short[row, :start] = short[row, start + years :] = np.nan
    return short


@pytest.mark.parametrize("years", [3, 5, 12])
def test_short_records_come_close_to_the_mean_of_all_years_and_know_their_error(years):
    errors = []
    for seed in range(8):
        maxima, gauged = region(np.random.default_rng(seed + 50).normal(size=len(YEARS)), seed=seed)
        short = gauged(cut(maxima, range(20), years, seed))
        placement = place_records(short)
        assert placement.period == (1961, 2020)
        own = np.log(short.floods[:20, 0] / maxima[:20].mean(axis=1))
        errors.append([own, own + np.log(placement.factor[:20]), np.sqrt(placement.log_variance[:20])])
    own, placed, claimed = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    # A fifth of the variance is the gauge's own, so the error can fall to 0.45 of the plain mean's.
    assert placed / own < 0.6
    assert 0.7 < placed / claimed < 1.15


def test_a_chosen_period_gets_the_floods_of_its_years():
    maxima, gauged = region(np.where(YEARS > 1990, 0.7, -0.7) + np.random.default_rng(3).normal(0, 0.7, 60))
    placed = maxima.mean(axis=1) * place_records(gauged(maxima), (1991, 2020)).factor
    assert np.median(placed / maxima[:, 30:].mean(axis=1)) == pytest.approx(1, abs=0.03)


def test_records_of_the_whole_period_stay_as_they_are():
    maxima, gauged = region(np.random.default_rng(3).normal(size=60))
    assert place_records(gauged(maxima)).factor == pytest.approx(1)


@pytest.mark.parametrize(("options", "tolerance"), [({"shared": 0}, 0.03), ({"located": False}, 1e-12)])
def test_neighbours_that_know_nothing_change_nothing(options, tolerance):
    maxima, gauged = region(np.random.default_rng(3).normal(size=60), **options)
    assert place_records(gauged(cut(maxima, range(20), 5))).factor == pytest.approx(1, abs=tolerance)


def test_a_period_that_the_records_hardly_touch_is_refused():
    maxima, gauged = region(np.zeros(60))
    with pytest.raises(InputError, match="5 years from 2016 to 2050"):
        place_records(gauged(maxima), (2016, 2050))
