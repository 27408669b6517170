"""Reading the grids and layers that the study names."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from regional._errors import InputError, held_warnings, warn
from regional._types import BoolArray, FloatArray
from regional.catchments import (
    Bounds,
    CellValues,
    Dem,
    Drainage,
    FlowGrid,
    Grid,
    MappedLand,
    Raster,
    RasterInMemory,
    Window,
    coarsen,
    decode_directions,
    has_sea_at_zero,
    metres_per_unit,
    prepare_dem,
)
from regional.formats import (
    RasterFile,
    VectorLayer,
    about,
    open_raster,
    read_features,
    require_overlap,
    typed_fields,
)
from regional.geography._capacity import require_readable
from regional.settings import LayerSettings, RiverSettings, TerrainSettings

LINES, POLYGONS = (1,), (2,)

_HIGHEST_GROUND_M = 9000
# Where all other ground is higher than this, 0 m is neither land nor sea.
_INLAND_M = 30
_METRES_IN = {
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "us survey foot", "us-ft", "ftus"), 0.3048),
    "dm": 0.1,
    "cm": 0.01,
}
_STATE_THE_UNIT = 'Set elevation_unit in [terrain] to "m", "dm", "cm" or "ft".'


def read_shapes(settings: LayerSettings, kinds: tuple[int, ...]) -> VectorLayer:
    return read_features(settings.file, settings.layer, settings.crs, kinds)


def require_over(land: MappedLand, raster: RasterFile) -> None:
    """Refuse a raster that misses the land, or has too many cells on it."""
    require_overlap(raster.grid.bounds, raster.grid.crs, land.bounds, land.crs, raster.file)
    require_readable(raster, land.bounds, land.crs)


def read_dem(settings: TerrainSettings, region: tuple[Bounds, CRS] | None = None) -> Dem | None:
    """The elevation model in metres, at the working cell size. It has to meet any `region` given."""
    if settings.dem is None:
        return None
    source = open_raster(settings.dem, crs=settings.crs, nodata=settings.nodata)
    if region is not None:
        require_overlap(source.grid.bounds, source.grid.crs, *region, source.file)
    metres = _metres_per_value(source, settings.elevation_unit)
    watched = _WatchedDem(source, _INLAND_M / metres)
    raster = _at_working_size(watched, source.file, settings.cell_size_m)
    if settings.sea_level_m is None and watched.has_lone_zeros:
        # Warping and clipping leave zeros where there is no data. As ground they would be cliffs or a coast.
        cause = "its cells of 0 m lie far below all the others, and are read as no data"
        warn(cause, "Add nodata = 0 in [terrain] to confirm this.", file=source.file)
        del raster
        raster = _at_working_size(replace(watched, without_zeros=True), source.file, settings.cell_size_m)
    elevation = raster.values
    if metres != 1:
        elevation *= metres
    highest = np.fmax.reduce(elevation, axis=None)
    if highest > _HIGHEST_GROUND_M:
        raise InputError(f"it rises to {highest:g} m, above any mountain", _STATE_THE_UNIT, file=source.file)

    sea_level_m = settings.sea_level_m
    if sea_level_m is None and has_sea_at_zero(elevation):
        remedy = "Set sea_level_m in [terrain] to confirm this, or to a lower level if the flat is land."
        warn("a large flat at 0 m reaches its edge, and is taken as the sea", remedy, file=source.file)
        sea_level_m = 0
    if np.isnan(highest) or (sea_level_m is not None and highest <= sea_level_m):
        raise InputError("it holds no land", "Check its no-data value, and sea_level_m.", file=source.file)
    dem = prepare_dem(raster, sea_level_m)
    if dem.void_cells:
        warn(
            f"it has voids inside the land (cells: {dem.void_cells})",
            "They count as area and water crosses them, but they are no part of the mean elevation or slope.",
            file=source.file,
        )
    return dem


def open_flow_directions(settings: TerrainSettings) -> RasterFile | None:
    if settings.flow_directions is None:
        return None
    # The value is meant for the elevations, and may be a direction here.
    nodata = None if settings.nodata is None or 0 <= settings.nodata <= 128 else settings.nodata
    return open_raster(settings.flow_directions, crs=settings.crs, nodata=nodata)


def read_flow(source: RasterFile, settings: TerrainSettings, dem: Dem | None) -> FlowGrid:
    """The directions, checked against the elevations."""
    codes = RasterInMemory(source.grid, source.read(source.grid.whole))
    with about(source.file), held_warnings() as remarks:
        flow = decode_directions(codes, settings.flow_direction_codes, dem.measured if dem else None)
    for remark in remarks:
        warn(remark, file=source.file)
    return flow


def official_river_fields(layer: VectorLayer, settings: RiverSettings) -> pd.DataFrame:
    """`river`, `river_km` and `upper_river_km` of each line."""
    name, km, upper_km = river_field_names(layer, settings)
    kilometres = {"river_km": layer.numbers(km), "upper_river_km": layer.numbers(upper_km)}
    return pd.DataFrame({"river": layer.text(name).to_numpy(object), **kilometres})


def river_field_names(layer: VectorLayer, settings: RiverSettings) -> list[str | None]:
    """The layer's fields with the name, the lower kilometre and the upper one."""
    return [
        layer.field(settings.name_field, "river", "name"),
        layer.field(settings.km_field, "river_km"),
        layer.field(settings.upper_km_field, "upper_river_km"),
    ]


def further_fields(
    layer: VectorLayer,
    settings: LayerSettings,
    read: Iterable[str | None],
    features: ArrayLike,
    drainage: Drainage,
) -> pd.DataFrame:
    """For each reach, the fields of its feature except those that were `read`. Null for feature -1."""
    further = replace(layer, fields=layer.fields.drop(columns=[name for name in read if name]))
    fields = typed_fields(further, settings.layer).reset_index(drop=True)
    ids = pd.Index(drainage.reaches["reach_id"], dtype=str, name="reach_id")
    return fields.reindex(np.asarray(features)).set_axis(ids)


def in_area_of_interest(
    settings: LayerSettings, x: FloatArray, y: FloatArray, crs: CRS, region: Bounds
) -> BoolArray:
    """Which of the reaches that end at these points are reported."""
    area = shapely.union_all(read_shapes(settings, POLYGONS).shapes_in(crs, region))
    inside = shapely.intersects_xy(area, x, y)
    if not inside.any():
        cause = "no reach ends inside this area of interest"
        raise InputError(cause, "Draw a larger one.", file=settings.file)
    return inside


@dataclass(eq=False)
class _WatchedDem:
    """A DEM that notes, as it is read, whether it has zeros, and ground on either side of `inland`."""

    source: RasterFile
    inland: float
    without_zeros: bool = False
    has_zeros: bool = False
    has_low_ground: bool = False
    has_high_ground: bool = False

    @property
    def grid(self) -> Grid:
        return self.source.grid

    @property
    def has_lone_zeros(self) -> bool:
        return self.has_zeros and self.has_high_ground and not self.has_low_ground

    def read(self, window: Window) -> CellValues:
        values = self.source.read(window)
        zeros, lows = (np.count_nonzero(cells) for cells in (values == 0, values <= self.inland))
        self.has_zeros |= bool(zeros)
        self.has_low_ground |= bool(lows > zeros)
        self.has_high_ground |= bool((values > self.inland).any())
        if self.without_zeros:
            values[values == 0] = np.nan
        return values


def _metres_per_value(source: RasterFile, stated: str | None) -> float:
    unit = (stated or source.unit).lower()
    if unit in _METRES_IN:
        return _METRES_IN[unit]
    crs = source.grid.crs
    if crs.is_projected and metres_per_unit(crs) != 1:
        cause = (
            f"its coordinates are in {crs.axis_info[0].unit_name}, and it gives no unit for its elevations"
        )
        raise InputError(cause, _STATE_THE_UNIT, file=source.file)
    if unit:
        warn(f"its elevations, in '{source.unit}', are taken as metres", _STATE_THE_UNIT, file=source.file)
    return 1


def _at_working_size(source: Raster, file: Path, cell_size_m: float | None) -> RasterInMemory:
    grid = source.grid
    ratio = 1 if cell_size_m is None else cell_size_m / grid.cell_size_m
    if ratio < 0.99:
        cause = f"its cells of {grid.cell_size_m:.4g} m are already larger than cell_size_m = {cell_size_m:g}"
        raise InputError(cause, "Remove cell_size_m, or choose a larger one.", file=file)
    if cell_size_m is None or ratio < 1.01:
        return RasterInMemory(grid, source.read(grid.whole))
    return coarsen(source, cell_size_m)
