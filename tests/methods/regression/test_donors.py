import numpy as np
from numpy.testing import assert_allclose

from regional.methods._neighbours import Neighbours
from regional.methods._regression.donors import Donors, ErrorCorrelation
from tests.methods.synthetic_gauges import random_catchments


def test_weights_solve_the_kriging_system():
    gauges, rng = random_catchments(9), np.random.default_rng(0)
    noise, peculiarity = rng.uniform(0, 1, (2, 2, 9))
    correlation = ErrorCorrelation(0.4, 200, near_range_km=90)
    apart = np.linalg.norm(gauges.centroids_km[:, None] - gauges.centroids_km, axis=-1)
    ratio = np.exp(-np.abs(np.log(gauges.area_km2[:, None] / gauges.area_km2)))
    model = 0.4 * np.exp(-apart / 200) + 0.6 * np.exp(-apart / 90) * ratio
    for hide_own in (False, True):
        donors = Donors.nearest(gauges, Neighbours(gauges.centroids_km), gauges, 12, hide_own=hide_own)
        weights, left = donors.weights(correlation, noise, peculiarity)
        for quantity, target in np.ndindex(2, 9):
            rows = np.argsort(apart[target])[int(hide_own) :]
            truth = model + np.diag(peculiarity[quantity])
            expected = np.linalg.solve((truth + np.diag(noise[quantity]))[rows][:, rows], truth[target, rows])
            assert_allclose(weights[quantity, target], np.pad(expected, (0, int(hide_own))), atol=1e-8)
            variance = 1 if hide_own else truth[target, target]
            assert_allclose(left[quantity, target], variance - expected @ truth[target, rows], atol=1e-8)
