import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from regional._errors import InputError, InputWarning
from regional.formats.gis.rasters import open_raster


@pytest.fixture
def write(tmp_path):
    def write(values, name="a.tif", transform=None, crs="EPSG:32633", mask=None, **profile):
        values = np.array(values, ndmin=3)
        bands, rows, columns = values.shape
        transform = transform or Affine(10, 0, 5e5, 0, -10, 53e5)
        with rasterio.open(
            tmp_path / name, "w", "GTiff", columns, rows, bands, crs, transform, values.dtype, **profile
        ) as file:
            file.write(values)
            if mask is not None:
                file.write_mask(np.array(mask))
        return tmp_path / name

    return write


def read(*files, **options):
    raster = open_raster(files, **options)
    return raster.read(raster.grid.whole)


@pytest.mark.parametrize(
    ("odd", "kind"), [(-9999, "f4"), (-32768, "i2"), (65535, "u2"), (-3.4e38, "f4"), (1.7e308, "f8")]
)
def test_undeclared_no_data_is_noticed(write, odd, kind):
    with pytest.warns(InputWarning, match="not declared"):
        np.testing.assert_array_equal(read(write(np.array([[800, odd]], kind))), [[800, np.nan]])


@pytest.mark.filterwarnings("error")
def test_a_true_value_that_looks_like_no_data_stays(write):
    assert read(write([[-999.0, -870.0]])).tolist() == [[-999, -870]]
    assert read(write([[9999.0, 3.0]]), nodata=-1).tolist() == [[9999, 3]]


def test_masks_and_bands(write):
    np.testing.assert_array_equal(read(write([[1.0, 2.0]], mask=[[True, False]])), [[1, np.nan]])
    file = write([[[1.0]], [[2.0]]], "two.tif")
    assert read(file, band=2).item() == 2
    for band in (None, 3):
        with pytest.raises(InputError, match="2 bands"):
            read(file, band=band)


def test_tiles_leave_gaps_as_no_data_and_must_line_up(write):
    first = write([[1.0]], "[a].tif")
    second = write([[2.0]], "b.tif", Affine(10, 0, 500_020, 0, -10, 5_299_990))
    np.testing.assert_array_equal(read(first, second), [[1, np.nan, np.nan], [np.nan, np.nan, 2]])
    with pytest.raises(InputError, match=r"c\.tif.*do not line up"):
        read(first, write([[2.0]], "c.tif", Affine(10, 0, 500_015, 0, -10, 53e5)))


def test_files_that_cannot_be_used_say_why(write, tmp_path):
    with pytest.raises(InputError, match="rotated"):
        read(write([[1.0]], transform=Affine(10, 1, 5e5, 1, -10, 53e5)))
    with pytest.raises(InputError, match="in degrees"):
        read(write([[1.0]], crs="EPSG:4326"))
    with pytest.warns(InputWarning, match="in its own system"):
        read(write([[1.0]]), crs="EPSG:31287")
    file = write(np.ones((200, 200)))
    file.write_bytes(file.read_bytes()[:100_000])
    with pytest.raises(InputError, match=r"a\.tif: it cannot be read"):
        read(file)
