import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.ndimage import minimum_filter

from regional.catchments._flow import route_elevations

rough_ground = arrays(
    np.float32,
    st.tuples(st.integers(1, 12), st.integers(1, 12)),
    elements=st.sampled_from([-2, 0, 1, 2, 3, 7, np.nan]),
)


@given(rough_ground)
def test_all_water_reaches_the_rim_by_steps_to_neighbours(elevation):
    downstream, order = route_elevations(elevation, 10)
    assert sorted(order) == list(range(elevation.size))
    padded = np.pad(elevation, 1, constant_values=np.nan)
    for cell, below in enumerate(downstream):
        row, column = divmod(cell, elevation.shape[1])
        if below == -1:
            assert np.isnan(padded[row : row + 3, column : column + 3]).any()
        else:
            assert np.abs(np.subtract(divmod(below, elevation.shape[1]), (row, column))).max() == 1
            assert not np.isnan(elevation.flat[below])


@pytest.mark.parametrize(("east", "step"), [(0.3, 7), (0.5, 8), (3, 1)])
def test_water_takes_the_steepest_neighbour_and_not_the_lowest(east, step):
    row, column = np.indices((7, 7))
    downstream, _ = route_elevations(100 - row - east * column, 10)
    assert downstream[24] == 24 + step


def test_water_leaves_depressions_over_the_sill_that_filling_finds():
    elevation = np.random.default_rng(1).uniform(0, 100, (30, 30)).astype("float32")
    downstream, order = route_elevations(elevation, 10)
    highest_on_the_way = elevation.ravel().copy()
    for cell in order[::-1]:
        if downstream[cell] != -1:
            highest_on_the_way[cell] = max(highest_on_the_way[cell], highest_on_the_way[downstream[cell]])
    # Flood everything, and let the water run off over the edge until no level falls any more.
    filled = np.full_like(elevation, np.inf)
    while ((lower := np.maximum(elevation, minimum_filter(filled, 3, mode="constant"))) < filled).any():
        filled = lower
    np.testing.assert_allclose(highest_on_the_way, filled.ravel(), atol=1e-4)


def test_a_river_keeps_to_its_bed_behind_a_dam():
    elevation = np.full((7, 9), 50.0)
    elevation[1:6, 1:7] = 20
    bed = [(3, 1), (2, 2), (1, 3), (1, 4), (2, 5), (3, 6)]
    elevation[*np.transpose(bed)] = np.arange(16, 10, -1)
    elevation[3, 7:] = 30, 5
    downstream, _ = route_elevations(elevation, 10)
    cells = [9 * row + column for row, column in [*bed, (3, 7), (3, 8)]]
    assert downstream[cells].tolist() == [*cells[1:], -1]


def test_a_flat_is_crossed_by_the_shortest_way():
    elevation = np.pad(np.full((9, 9), 10.0), 1, constant_values=20)
    elevation[5, 10] = 5
    downstream, _ = route_elevations(elevation, 10)
    assert downstream.reshape(11, 11)[5, 1:10].tolist() == list(range(57, 66))
    assert np.count_nonzero(downstream == -1) == 1
