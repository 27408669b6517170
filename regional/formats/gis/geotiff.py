"""Writing a grid as GeoTIFF."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray


def write_geotiff(
    path: Path, values: NDArray[Any], transform: Affine, crs: Any, description: str = ""
) -> None:
    """Write one band of 32-bit numbers, with NaN for no data."""
    height, width = values.shape
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": np.nan, "compress": "deflate"}
    with rasterio.open(
        path, "w", width=width, height=height, transform=transform, crs=crs, tiled=True, **profile
    ) as raster:
        raster.write(values.astype(np.float32, copy=False), 1)
        raster.set_band_description(1, description)
