"""How floods shrink with duration: the order of the means, and a law that the model must find again."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from regional.catchments import Catchments
from regional.methods._volumes import FloodShapes, PairedMaxima, ShapeModel

HOURS = np.array([6, 24, 48])


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sets(st.integers(1, 500), min_size=1, max_size=5))
def test_any_shapes_give_means_in_order(seed, durations):
    rng, hours = np.random.default_rng(seed), np.array(sorted(durations))
    floods = np.sort(rng.lognormal(size=(8, 5)), axis=1)
    lower, upper = (np.sort(floods * np.exp(side * rng.random((8, 5))), axis=1) for side in (-1, 1))
    peaks, size = np.stack([floods, lower, upper]), (len(hours), 8)
    shapes = FloodShapes(
        tuple(hours),
        rng.normal(0, 3, size),
        *2 * rng.random((2, *size)),
        *rng.uniform(-1, 1, (2, *size)),
        0.8,
    )
    means = shapes.means(peaks, floods[:, 0])
    assert (means > 0).all()
    assert (means <= peaks).all()
    assert (np.diff(means, axis=0) <= 0).all()
    assert (np.diff(means * hours[:, None, None, None], axis=0) >= -1e-9).all()
    assert (np.diff(means[..., 1:], axis=-1) >= 0).all()
    assert (means[:, 1] <= means[:, 0]).all()
    assert (means[:, 0] <= means[:, 2]).all()


def mean_of(peak, area, hours):
    """A flood lasts the longer, the lower its specific peak: the peak exceeds the mean by hours / Δ."""
    return peak / (1 + hours * 0.02 * peak / area)


def test_the_model_finds_a_law_again_and_fills_in_what_daily_gauges_lack():
    rng = np.random.default_rng(0)
    area = np.geomspace(10, 1000, 40)
    table = pd.DataFrame({"area_km2": area, "centroid_x": rng.uniform(0, 1e5, 40), "centroid_y": 0.0})
    places = Catchments(table.rename(index=str))
    mhq = 2 * area**0.7 * rng.lognormal(0, 0.4, 40)
    peaks = mhq[:, None] * rng.lognormal(-0.045, 0.3, (40, 60))
    means = mean_of(peaks, area[:, None], HOURS[:, None, None])
    means[0, 2::4] = np.nan
    paired = PairedMaxima(places, peaks.mean(axis=1), tuple(HOURS), peaks, means)
    model = ShapeModel(paired.take(np.arange(0, 40, 2)), 0.8)

    floods = mhq[:, None] * [1, 1.9]
    found = model.predict(places).means(np.stack([floods] * 3), mhq)
    np.testing.assert_allclose(found[:, 0], mean_of(floods, area[:, None], HOURS[:, None, None]), rtol=0.06)


def test_a_long_record_keeps_its_rare_volumes_though_its_daily_mean_tells_little():
    area = np.array([100.0, 300, 1000, 3000])
    places = Catchments(
        pd.DataFrame({"area_km2": area, "centroid_x": 1e5 * np.arange(4), "centroid_y": 0.0}).rename(
            index=str
        )
    )
    growth = np.random.default_rng(0).lognormal(-0.045, 0.3, 1000)
    peaks, sharpening = area[:, None] * growth, np.array([[0.7], [0.7], [0.7], [0]])
    means = peaks / (1 + np.array([0.01, 1])[:, None, None] * growth**sharpening)
    model = ShapeModel(PairedMaxima(places, peaks.mean(axis=1), (24, 480), peaks, means), 0.8)

    floods = area[:, None] * [1, 1.9]
    found = model.predict(places).means(np.stack([floods] * 3), area)[1, 0, :, 1]
    np.testing.assert_allclose(found, floods[:, 1] / (1 + 1.9 ** sharpening[:, 0]), rtol=0.05)
