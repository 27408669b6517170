"""Rasters in any format that GDAL reads, whole or in tiles, and GeoTIFF for our own."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from regional._errors import InputError, warn
from regional._runtime import require_memory, require_within_limit
from regional._types import BoolArray
from regional.catchments import CellValues, Grid, Window
from regional.formats.gis.layers import layer_crs, layer_files, require_degrees, warn_if_overruled

_LARGE_BLOCK = 10_000_000
_BYTES_A_BLOCK_CELL = 8
_CLIP = "Clip it to the region of the study."

# Anything beyond ±1e30 counts too.
_USUAL = np.array(
    [
        *(-99, -99.9, -99.99, -999, -999.9, -999.99, -8888, -9999, -9999.9, -99999, -999999),
        *(-32767, -32768, -2147483648, 9999, 32767, 65535, 99999),
    ],
    np.float32,
)
_LEAST_GAP = 0.15
_FEWEST_LEVELS = 3


@dataclass(frozen=True)
class _Tile:
    file: Path
    grid: Grid
    south_up: bool
    unit: str


@dataclass(frozen=True, eq=False)
class RasterFile:
    """One band of a file or of a set of tiles, read a window at a time, with scale and offset applied."""

    grid: Grid
    tiles: tuple[_Tile, ...]
    band: int
    nodata: float | None
    _warned: set[float] = field(default_factory=set, repr=False)

    @property
    def file(self) -> Path:
        """The file to name in messages."""
        return self.tiles[0].file

    @property
    def unit(self) -> str:
        """The unit of the values, if the file gives one."""
        return self.tiles[0].unit

    def read(self, window: Window) -> CellValues:
        wanted = self.grid.part(window)
        values = None
        for tile in self.tiles:
            top = round((wanted.north - tile.grid.north) / wanted.cell_height)
            left = round((tile.grid.west - wanted.west) / wanted.cell_width)
            rows = slice(max(top, 0), min(top + tile.grid.rows, wanted.rows))
            columns = slice(max(left, 0), min(left + tile.grid.columns, wanted.columns))
            if rows.start >= rows.stop or columns.start >= columns.stop:
                continue
            part = self._read_tile(
                tile, (rows.start - top, rows.stop - top), (columns.start - left, columns.stop - left)
            )
            if values is None and part.shape == wanted.shape:
                values = part
                continue
            if values is None:
                values = np.full(wanted.shape, np.nan, np.float32)
            np.copyto(values[rows, columns], part, where=~np.isnan(part))
        return np.full(wanted.shape, np.nan, np.float32) if values is None else values

    def _read_tile(self, tile: _Tile, rows: tuple[int, int], columns: tuple[int, int]) -> CellValues:
        from rasterio.enums import MaskFlags

        if tile.south_up:
            rows = tile.grid.rows - rows[1], tile.grid.rows - rows[0]
        with _opened(tile.file) as source:
            stored = source.read(self.band, window=(rows, columns))
            index = self.band - 1
            missing = ~np.isfinite(stored)
            if MaskFlags.per_dataset in source.mask_flag_enums[index]:
                missing |= source.read_masks(self.band, window=(rows, columns)) == 0
            # GDAL makes a mask only of an alpha band of whole numbers, and only without a no-data value.
            for alpha in set(_alpha_bands(source)) - {self.band}:
                missing |= ~(source.read(alpha, window=(rows, columns)) > 0)
            for value in (source.nodatavals[index], self.nodata):
                if value is not None:
                    missing |= _equals(stored, value)
            scale, offset = source.scales[index], source.offsets[index]
        if self.nodata is None:
            self._find_undeclared(stored, missing, tile.file)
        # A no-data value need not fit a float32.
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored if (scale, offset) == (1, 0) else stored * float(scale) + offset
            values = values.astype(np.float32, copy=False)
        np.putmask(values, missing, np.nan)
        return np.ascontiguousarray(values[::-1]) if tile.south_up else values

    def _find_undeclared(self, stored: NDArray[Any], missing: BoolArray, file: Path) -> None:
        """Add to `missing` a usual no-data value that stands far from all the others."""
        for code in undeclared_no_data(stored[~missing] if missing.any() else stored.ravel()):
            missing |= stored == code
            # As text first, or a float32 of -99.9 would show its rounding.
            if (value := float(str(code))) not in self._warned:
                self._warned.add(value)
                warn(
                    f"it holds {value:.10g}, which is not declared as no data but is read as such",
                    f"Declare it in the file, or add nodata = {value:.10g} in the study file.",
                    file=file,
                )


def open_raster(
    files: Iterable[Path], *, crs: str | None = None, band: int | None = None, nodata: float | None = None
) -> RasterFile:
    """Read the headers of a raster, a VRT or tiles. `crs` and `nodata` serve where the files lack them."""
    tiles = tuple(_read_header(file, crs, band) for file in layer_files(files))
    first = tiles[0].grid
    warn_if_overruled(first.crs, crs, tiles[0].file)
    for tile in tiles[1:]:
        _require_aligned(tile, tiles[0])
    west, south, _, _ = np.min([tile.grid.bounds for tile in tiles], axis=0).tolist()
    _, _, east, north = np.max([tile.grid.bounds for tile in tiles], axis=0).tolist()
    rows, columns = round((north - south) / first.cell_height), round((east - west) / first.cell_width)
    require_within_limit(max(rows, columns), "cells along a side", tiles[0].file, _CLIP)
    return RasterFile(
        replace(first, west=west, north=north, rows=rows, columns=columns), tiles, band or 1, nodata
    )


def read_background(
    file: Path, crs: Any, bounds: Iterable[float], shape: tuple[int, int]
) -> NDArray[np.uint8]:
    """A view of a raster map in grey, colour or with a palette, as red, green, blue and alpha."""
    from rasterio.enums import Resampling
    from rasterio.transform import from_bounds
    from rasterio.vrt import WarpedVRT

    (file,) = layer_files([file])
    with _opened(file) as source:
        if source.crs is None or source.dtypes[0] != "uint8":
            remedy = "Export the map from a GIS as a rendered GeoTIFF."
            raise InputError("it is no picture with a coordinate system", remedy, file=file)
        palette = source.colormap(1) if source.colorinterp[0].name == "palette" else None
        with WarpedVRT(
            source,
            crs=crs,
            transform=from_bounds(*bounds, *shape[::-1]),
            height=shape[0],
            width=shape[1],
            resampling=Resampling.nearest if palette else Resampling.average,
            add_alpha=not _alpha_bands(source),
        ) as view:
            bands = view.read()
    colours = np.moveaxis(bands[[0, 1, 2] if len(bands) > 3 else [0, 0, 0]], 0, -1)
    if palette:
        colours = np.array([palette.get(code, (0, 0, 0))[:3] for code in range(256)], np.uint8)[bands[0]]
    if not bands[-1].any():
        warn("the background map does not cover the catchment", file=file)
    return np.dstack([colours, bands[-1]])


def _read_header(file: Path, stated_crs: str | None, band: int | None) -> _Tile:
    with _opened(file) as source:
        if source.count < (band or 1) or (band is None and source.count - len(_alpha_bands(source)) > 1):
            remedy = "Choose one with `band` (for an attribute), or export it as a raster of its own."
            raise InputError(f"it has {source.count} bands", remedy, file=file)
        width, row_lean, west, column_lean, height, north = source.transform[:6]
        if source.transform.is_identity:
            raise InputError("it does not say where it lies", "Georeference it in a GIS.", file=file)
        if row_lean or column_lean or width <= 0:
            raise InputError("its grid is rotated or mirrored", "Warp it to a north-up grid.", file=file)
        # GDAL decodes a block whole, however small the window.
        block = math.prod(source.block_shapes[(band or 1) - 1])
        if block > _LARGE_BLOCK:
            remedy = "Save it as a tiled GeoTIFF."
            require_memory(block * _BYTES_A_BLOCK_CELL, f"its blocks of {block:,} cells", file, remedy)
        crs = layer_crs(source.crs and source.crs.to_wkt(), stated_crs, file)
        vertical = [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
        unit = source.units[(band or 1) - 1] or "".join(vertical)
        north = max(north, north + height * source.height)
        grid = Grid(crs.to_2d() if vertical else crs, west, north, width, abs(height), *source.shape)
    require_degrees(grid.bounds, grid.crs, file)
    return _Tile(file, grid, height > 0, unit)


def _alpha_bands(source: Any) -> list[int]:
    return [band for band, role in enumerate(source.colorinterp, 1) if role.name == "alpha"]


def _require_aligned(tile: _Tile, first: _Tile) -> None:
    one, other = first.grid, tile.grid
    cells = (np.array(other.bounds) - [one.west, one.north] * 2) / ([one.cell_width, one.cell_height] * 2)
    if not (
        one.crs.equals(other.crs, ignore_axis_order=True)
        and np.allclose(cells, cells.round(), rtol=0, atol=0.05)
        and (round(cells[3] - cells[1]), round(cells[2] - cells[0])) == other.shape
    ):
        cause = f"its cells do not line up with those of {first.file.name}"
        raise InputError(cause, "Merge the tiles into one raster or VRT in a GIS.", file=tile.file)


def _equals(stored: NDArray[Any], value: float) -> BoolArray:
    # The lowest float32 is declared with all sorts of rounding.
    if abs(value) > 1e30:
        return stored < -1e30 if value < 0 else stored > 1e30
    return stored == value


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    # Imported on first use, since a run that finds its terrain in the cache opens no raster.
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            source = rasterio.open(file)
        with source:
            yield source
    except RasterioError as error:
        cause = f"it cannot be read as a raster ({error.__cause__ or error})"
        raise InputError(
            cause, "Check that the file is whole, or export it as GeoTIFF.", file=file
        ) from error


def undeclared_no_data(values: NDArray[Any]) -> list[Any]:
    """The usual codes for no data among finite values, where they stand far from all the others.

    >>> [int(code) for code in undeclared_no_data(np.array([800, -9999, 900]))]
    [-9999]
    >>> undeclared_no_data(np.array([-99, -70]))
    []
    """
    codes = []
    for extreme in (np.min, np.max):
        while len(values):
            code = extreme(values)
            value = float(code)
            if abs(value) < 1e30 and np.float32(value) not in _USUAL:
                break
            others = values[values != code]
            if len(others) and abs(float(extreme(others)) - value) < abs(value) / 2 < 1e29:
                break
            codes.append(code)
            values = others
    return codes


def stands_apart(code: float, parts: Iterable[NDArray[np.floating[Any]]]) -> bool:
    """Whether a gap parts an extreme value from a range of others. A mask of two values has no such range."""
    lowest, highest, levels = np.inf, -np.inf, set[float]()
    for part in parts:
        others = part[(part != code) & ~np.isnan(part)]
        if not len(others):
            continue
        lowest, highest = min(lowest, float(others.min())), max(highest, float(others.max()))
        if max(lowest - code, code - highest) < _LEAST_GAP * (highest - lowest):
            return False
        if len(levels) < _FEWEST_LEVELS:
            levels |= set(np.unique(others)[:_FEWEST_LEVELS].tolist())
    return len(levels) >= _FEWEST_LEVELS


def write_geotiff(
    path: Path, values: NDArray[Any], transform: Affine, crs: Any, description: str = ""
) -> None:
    """Write one band of 32-bit numbers, with NaN for no data."""
    import rasterio

    height, width = values.shape
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": np.nan, "compress": "deflate"}
    with rasterio.open(
        path, "w", width=width, height=height, transform=transform, crs=crs, tiled=True, **profile
    ) as raster:
        raster.write(values.astype(np.float32, copy=False), 1)
        raster.set_band_description(1, description)
