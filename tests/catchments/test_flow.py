import numpy as np
import pyflwdir
import pytest
from pyproj import CRS

from regional._errors import InputError
from regional.catchments._flow import decode_directions
from regional.catchments._grid import Grid, RasterInMemory
from regional.catchments._routing import route_elevations


def decode(codes, kind=None):
    values = np.array(codes, "float32")
    return decode_directions(
        RasterInMemory(Grid(CRS(32633), 5e5, 53e5, 1000, 1000, *values.shape), values), kind
    )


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
