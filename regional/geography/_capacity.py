"""Refusing, from the headers of its files, a study that is beyond the limits or this machine's memory."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyproj import CRS

from regional._errors import InputError, held_warnings
from regional._runtime import LIMITS, TooLargeError, require_memory, require_within_limit, spare_memory_bytes
from regional.catchments import Bounds, Grid, transform_bounds
from regional.formats import RasterFile, all_sources, count_features, is_vector_file, layer_files, open_raster
from regional.settings import (
    AttributeSettings,
    ClassMapSettings,
    GeographySections,
    RunoffSections,
    TerrainSettings,
    paths_in,
)

# Measured peaks; see docs/large-studies.md.
_BYTES_A_CELL = 40
_BYTES_A_REACH = 10_000
_HASHED_AT_ONCE_BYTES = 50_000_000
_CLIP = "Clip it to the basins of the study, or run each river basin as a study of its own."


def require_capacity(settings: GeographySections) -> None:
    """Other faults of the files, and all warnings, are left to their readers."""
    region = None
    if settings.terrain is not None:
        with _size_only():
            region = _check_terrain(settings.terrain)
    if settings.catchments is not None:
        region, reaches = None, settings.rivers or settings.catchments
        with _size_only():
            require_reaches(count_features(reaches.file, reaches.layer), reaches.file, _CLIP)
    layers = settings.catchments, settings.rivers, settings.lakes, settings.area_of_interest
    for layer in filter(None, layers):
        with _size_only():
            count_features(layer.file, layer.layer)

    for files, own in _summed_layers(settings):
        with _size_only():
            if is_vector_file(file := layer_files(files)[0]):
                count_features(file, own.layer)
            elif region is not None:
                require_readable(open_raster(files, crs=own.crs, band=own.band), region.bounds, region.crs)


def require_capacity_unless_small(settings: GeographySections) -> None:
    """Small files are looked up in the cache first, since reading a header means loading GDAL."""
    paths = paths_in([getattr(settings, name) for name in GeographySections.model_fields])
    try:
        sources = [all_sources(path) for path in paths]
        size = sum(file.stat().st_size for files in sources for file in files or ())
    except (InputError, OSError):
        sources, size = [None], 0
    if None in sources or size > _HASHED_AT_ONCE_BYTES:
        require_capacity(settings)


def require_reaches(count: int, file: Path, remedy: str) -> None:
    require_within_limit(count, "reaches", file, remedy)
    require_memory(count * _BYTES_A_REACH, f"{count:,} reaches", file, remedy)


def require_readable(raster: RasterFile, region: Bounds, crs: CRS) -> None:
    """A raster is read a window at a time, so the limit is on time, and on its part over the region."""
    grid = raster.grid
    west, south, east, north = transform_bounds(region, crs, grid.crs)
    window = grid.window_around(*grid.position([west, east], [south, north], grid.crs))
    if window is not None:
        remedy = "Average it to a coarser grid in a GIS."
        require_within_limit(grid.part(window).cell_count, "cells to read", raster.file, remedy)


def _summed_layers(
    settings: GeographySections,
) -> Iterator[tuple[tuple[Path, ...], AttributeSettings | ClassMapSettings]]:
    yield from ((layer.file, layer) for layer in settings.attributes.values())
    if isinstance(settings, RunoffSections) and (runoff := settings.runoff) is not None:
        yield from (((layer.file,), layer) for layer in (runoff.land_cover, runoff.soil) if layer)


def _check_terrain(terrain: TerrainSettings) -> Grid:
    """Gives the grid on which water is routed."""
    grids = []
    if terrain.flow_directions is not None:
        raster = open_raster(terrain.flow_directions, crs=terrain.crs)
        _require_routable(raster.grid.cell_count, raster.file, _CLIP)
        grids.append(raster.grid)
    if terrain.dem is not None:
        raster = open_raster(terrain.dem, crs=terrain.crs)
        grid = raster.grid
        require_within_limit(grid.cell_count, "cells to read", raster.file, _CLIP)
        cell_size_m = max(terrain.cell_size_m or 0, grid.cell_size_m)
        cells = round(grid.cell_count * (grid.cell_size_m / cell_size_m) ** 2)
        beside = sum(
            other.cell_count for other in grids if cells != other.cell_count or not other.matches(grid)
        )
        room = min(LIMITS["cells to route"], spare_memory_bytes() / _BYTES_A_CELL - beside)
        fitting_m = cell_size_m * (cells / max(room, 1e6)) ** 0.5
        remedy = f"Set cell_size_m = {_rounded_up(fitting_m):g} or more in [terrain]. Or c{_CLIP[1:]}"
        _require_routable(cells, raster.file, remedy, beside)
        grids.append(grid)
    return grids[0]


def _require_routable(cells: int, file: Path, remedy: str, beside: int = 0) -> None:
    require_within_limit(cells, "cells to route", file, remedy)
    require_memory((cells + beside) * _BYTES_A_CELL, f"{cells + beside:,} cells", file, remedy)


def _rounded_up(size_m: float) -> float:
    """To two digits, with a little to spare."""
    step = 10 ** (math.floor(math.log10(size_m)) - 1)
    return math.ceil(1.02 * size_m / step) * step


@contextmanager
def _size_only() -> Iterator[None]:
    try:
        with held_warnings():
            yield
    except TooLargeError:
        raise
    except InputError:
        pass
