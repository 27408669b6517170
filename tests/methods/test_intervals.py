from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from regional.methods._intervals import Intersite, interval_factor, unseen_width
from tests.methods.synthetic_gauges import synthetic_gauged, with_columns

GAUGED = synthetic_gauged(400)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_factor_follows_heavy_tails(confidence):
    errors = stats.t(4, scale=0.5**0.5)
    misses = np.tile(errors.ppf((np.arange(400) + 0.5) / 400)[:, None], 4)
    exact = replace(GAUGED, log_variance=np.zeros((400, 4)))
    factor = interval_factor(misses, np.ones(4), exact, confidence, 399)
    assert_allclose(factor, errors.ppf((1 + confidence) / 2), rtol=0.03)


@pytest.mark.parametrize(("correlation", "located"), [(0.0, True), (0.6, True), (0.6, False)])
def test_unseen_width_is_twice_the_shared_variance_of_the_means(correlation, located):
    rng = np.random.default_rng(0)
    scores = correlation**0.5 * rng.normal(size=500) + (1 - correlation) ** 0.5 * rng.normal(size=(400, 500))
    gauged = replace(GAUGED, maxima=pd.DataFrame(np.exp(scores)), log_variance=np.full((400, 4), 0.01))
    if not located:
        gauged = with_columns(gauged, centroid_x=np.nan)
    centroids = gauged.catchments.centroids_km
    intersite = Intersite(gauged.maxima, centroids)
    shared = unseen_width(gauged, intersite, 0.8)[0] / stats.norm.ppf(0.9) ** 2 / 2
    assert shared == pytest.approx(0.01 * correlation, abs=5e-4)
