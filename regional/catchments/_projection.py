"""Coordinate systems: moving between them, and choosing one whose metres are true."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from regional._errors import InputError
from regional._types import FloatArray

Geometries = NDArray[Any]
"""An array of Shapely geometries."""

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""

_TRUE_SCALE_TOLERANCE = 0.01
_WGS84 = CRS.from_epsg(4326)
_ELLIPSOID = Geod(ellps="WGS84")


def transform_points(x: ArrayLike, y: ArrayLike, source: CRS, target: CRS) -> tuple[FloatArray, FloatArray]:
    """Points in another system, east first. NaN where the system does not reach."""
    return _moved(x, y, _transformer(source, target))


def lacks_datum(crs: CRS) -> bool:
    """Whether nothing ties a system to the globe, although its ellipsoid needs a shift.

    Positions on a sphere, or on the ellipsoid of satellite navigation, are taken as those of WGS 84.

    >>> lacks_datum(CRS("+proj=longlat +ellps=bessel")), lacks_datum(CRS("+proj=longlat +ellps=GRS80"))
    (True, False)
    """
    shape = crs.ellipsoid
    if shape is None or not shape.inverse_flattening or abs(shape.semi_major_metre - _ELLIPSOID.a) < 5:
        return False
    return _tied(crs, _WGS84) is None


def transform_shapes(shapes: Geometries, source: CRS, target: CRS) -> Geometries:
    """Geometries in another system. Long edges get vertices, because they bend."""
    if _transformer(source, target) is None:
        return shapes
    dense = shapely.segmentize(shapes, 0.05 if source.is_geographic else 5000 / metres_per_unit(source))
    return shapely.transform(
        dense, lambda xy: np.column_stack(transform_points(xy[:, 0], xy[:, 1], source, target))
    )


def transform_bounds(bounds: Bounds, source: CRS, target: CRS) -> Bounds:
    """A box in another system that holds this one. NaN if that system does not reach it."""
    west, south, east, north = bounds
    x, y = transform_points(
        *np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21)), source, target
    )
    if np.isnan(x).all():
        return np.nan, np.nan, np.nan, np.nan
    return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))


def metres_per_unit(crs: CRS) -> float:
    """The length of a projected system's unit."""
    return crs.axis_info[0].unit_conversion_factor


def ground_steps_m(
    x: FloatArray, y: FloatArray, step_x: float, step_y: float, crs: CRS
) -> tuple[FloatArray, FloatArray]:
    """How long a step along each axis is on the ellipsoid, centred on each point."""

    def length(half_x: float, half_y: float) -> FloatArray:
        start, end = _degrees(x - half_x, y - half_y, crs), _degrees(x + half_x, y + half_y, crs)
        return np.asarray(_ELLIPSOID.inv(*start, *end)[2])

    return length(step_x / 2, 0), length(0, step_y / 2)


def keeps_scale(crs: CRS, x: FloatArray, y: FloatArray) -> bool:
    """Whether distances on the map are true at these points, which Web Mercator's are not."""
    if not crs.is_projected:
        return False
    scale = np.concatenate(ground_steps_m(x, y, 100, 100, crs)) / (100 * metres_per_unit(crs))
    return bool(np.all(np.abs(scale - 1) <= _TRUE_SCALE_TOLERANCE))


def metric_crs(bounds: Bounds, crs: CRS, others: Iterable[CRS | None] = ()) -> CRS:
    """The first of these systems that has true metres in the middle of the region, or else its UTM zone.

    >>> metric_crs((13, 47, 14, 48), CRS("EPSG:4326"), [CRS("EPSG:3857")]).to_epsg()
    32633
    """
    middle = [(bounds[0] + bounds[2]) / 2], [(bounds[1] + bounds[3]) / 2]
    for option in (crs, *others):
        if option is None or not option.is_projected or metres_per_unit(option) != 1:
            continue
        if keeps_scale(option, *transform_points(*middle, crs, option)):
            return option.to_2d() if len(option.axis_info) > 2 else option
    longitude, latitude = _degrees(np.array(middle[0]), np.array(middle[1]), crs)
    zone = int((longitude[0] + 180) // 6) % 60 + 1
    return CRS.from_epsg((32600 if latitude[0] >= 0 else 32700) + zone)


def _degrees(x: FloatArray, y: FloatArray, crs: CRS) -> tuple[FloatArray, FloatArray]:
    """Longitude and latitude, where a shift of the datum does not matter."""
    return _moved(x, y, _rough(crs, _WGS84))


def _moved(x: ArrayLike, y: ArrayLike, transformer: Transformer | None) -> tuple[FloatArray, FloatArray]:
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    if transformer is not None:
        x, y = transformer.transform(x, y)
    known = np.isfinite(x) & np.isfinite(y)
    return np.where(known, x, np.nan), np.where(known, y, np.nan)


@lru_cache(maxsize=64)
def _transformer(source: CRS, target: CRS) -> Transformer | None:
    if source.equals(target, ignore_axis_order=True):
        return None
    if (tied := _tied(source, target)) is not None:
        return tied
    for crs in filter(lacks_datum, (source, target)):
        assert crs.ellipsoid is not None
        raise InputError(
            f"the coordinate system '{crs.name}' has only an ellipsoid ({crs.ellipsoid.name}) and no datum, "
            "so positions in other systems may be 150 m or more off",
            'Give its code, such as crs = "EPSG:31468", in the section of each file that has this system.',
        )
    return _rough(source, target)


def _tied(source: CRS, target: CRS) -> Transformer | None:
    """Left to itself, PROJ drops the shift of the datum wherever it knows none, also just beyond a border."""
    try:
        return Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False)
    except ProjError:
        return None


@lru_cache(maxsize=64)
def _rough(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)
