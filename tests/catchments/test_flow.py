import numpy as np
import pyflwdir
import pytest
from pyproj import CRS
from scipy.ndimage import gaussian_filter

from regional._errors import InputError
from regional.catchments._flow import route_elevations
from regional.catchments._grid import Grid, RasterInMemory
from regional.catchments._terrain import decode_directions


def decode(codes, kind=None, heights=None):
    values = np.array(codes, "float32")
    grid = Grid(CRS(32633), 5e5, 53e5, 1000, 1000, *values.shape)
    dem = None if heights is None else RasterInMemory(grid, heights.astype("float32"))
    return decode_directions(RasterInMemory(grid, values), kind, dem)


# The codes as they lie around a cell, with the code of an outlet in the middle.
COMPASSES = {
    "d8": [[32, 64, 128], [16, 0, 1], [8, 4, 2]],
    "ldd": [[7, 8, 9], [4, 5, 6], [1, 2, 3]],
    "whitebox": [[64, 128, 1], [32, 0, 2], [16, 8, 4]],
    "taudem": [[4, 3, 2], [5, np.nan, 1], [6, 7, 8]],
    "grass": [[3, 2, 1], [4, -6, 8], [5, 6, 7]],
    "saga": [[7, 0, 1], [6, -1, 2], [5, 4, 3]],
}


def hills(kind):
    """Heights, their directions in one program's codes, and the cell below each."""
    heights = gaussian_filter(np.random.default_rng(0).normal(size=(60, 70)), 2) * 300 + 5 * np.arange(70)
    links, cells = route_elevations(heights, 1000)[0], np.arange(heights.size)
    steps = np.divmod(np.where(links < 0, cells, links), 70) - np.array(np.divmod(cells, 70))
    return heights, np.array(COMPASSES[kind], float)[tuple(steps + 1)].reshape(heights.shape), links


@pytest.mark.filterwarnings("ignore:.*are read as such")
@pytest.mark.parametrize("kind", COMPASSES)
def test_the_dem_tells_the_codes_of_any_program_and_refutes_wrong_ones(kind):
    heights, codes, links = hills(kind)
    inland = (links >= 0) & (links[links] >= 0)
    for flow in (decode(codes, heights=heights), decode(codes, kind)):
        np.testing.assert_array_equal(flow.downstream[inland], links[inland])
    with pytest.raises(InputError, match=f'flow_direction_codes .* "{kind}"'):
        decode(codes, "whitebox" if kind == "d8" else "d8", heights)


@pytest.mark.parametrize("kind", ["whitebox", "taudem", "grass", "saga"])
def test_without_a_dem_other_codes_are_named(kind):
    with pytest.raises(InputError, match=f'flow_direction_codes .*"{kind}"'):
        decode(hills(kind)[1])


def test_directions_that_run_uphill_are_refused():
    heights, codes, _ = hills("d8")
    with pytest.raises(InputError, match="run up the DEM"):
        decode(codes, heights=-heights)


@pytest.mark.parametrize("kind", ["d8", "ldd"])
def test_upstream_areas_agree_with_pyflwdir(kind):
    links, _ = route_elevations(np.random.default_rng(0).uniform(0, 100, (25, 30)), 1000)
    peer = pyflwdir.FlwdirRaster(np.where(links < 0, np.arange(750, dtype=np.int32), links), (25, 30), "d8")
    np.testing.assert_array_equal(decode(peer.to_array(kind)).area_km2, peer.upstream_area().ravel())


def test_255_is_no_data_unless_another_value_is():
    assert decode([[255, 16, 16]]).area_km2.tolist() == [0, 2, 1]
    assert decode([[255, 16, 16, 247]]).area_km2.tolist() == [3, 2, 1, 0]
    assert decode([[255, 16, 16, np.nan]]).area_km2.tolist() == [3, 2, 1, 0]


@pytest.mark.parametrize(
    ("codes", "cause"),
    [
        ([[16, 16, 48]], r"row 1 column 3.*no ESRI D8 codes: 48"),
        ([[16, 16.5, -3]], "no ESRI D8 codes: -3, 16.5"),
        ([[1, 2, 4, 8]], "flow_direction_codes"),
        ([[1, 2, 3, 4, 5, 6, 7, 8]], "GRASS"),
    ],
)
def test_codes_are_never_guessed(codes, cause):
    with pytest.raises(InputError, match=cause):
        decode(codes)


def test_a_longer_loop_is_named_without_the_cells_that_feed_it():
    with pytest.raises(InputError, match="drain into each other") as refusal:
        decode([[1, 1, 4], [0, 64, 16]])
    assert str(refusal.value).count("row") == 4
    assert "column 1 " not in str(refusal.value)
