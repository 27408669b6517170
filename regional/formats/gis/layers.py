"""What rasters and vector layers share: finding their files, their coordinate system and their place."""

import glob
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Proj
from pyproj.exceptions import CRSError

from regional._errors import InputError, warn
from regional._runtime import note_inputs
from regional.catchments import Bounds, lacks_datum, transform_bounds, transform_points
from regional.formats._text import require_file

_SAME_DATUM_M = 10


def layer_files(patterns: Iterable[Path]) -> list[Path]:
    """The files that the paths or patterns name. They must exist, and may be folders, as some formats are."""
    files: list[Path] = []
    for pattern in patterns:
        # Brackets are common in folder names, so only * and ? make a pattern.
        found = sorted(map(Path, glob.glob(str(pattern).replace("[", "[[]"))))  # noqa: PTH207
        if not found:
            require_file(pattern)
        files += found
    note_inputs(files)
    return list(dict.fromkeys(files))


def stated_crs(stated: str | CRS | None, file: Path) -> CRS | None:
    """The coordinate system that the study file gives for a file, if any."""
    try:
        return None if stated is None else CRS.from_user_input(stated)
    except CRSError as error:
        remedy = 'Give a code such as "EPSG:31287" in the study file.'
        raise InputError(f"its crs '{stated}' is no known coordinate system", remedy, file=file) from error


def layer_crs(own: Any, stated: str | CRS | None, file: Path) -> CRS:
    """The file's own coordinate system. The stated one serves where it has none, or one with no datum."""
    fallback = stated_crs(stated, file)
    crs = CRS.from_user_input(own) if own else None
    # GeoPackages mark a missing system with a placeholder.
    if crs is not None and (crs.is_projected or crs.is_geographic) and not crs.name.startswith("Undefined"):
        return _completed(crs, fallback, file)
    if fallback is None:
        remedy = (
            'Assign one in a GIS, or add a line such as crs = "EPSG:31287" to its section of the study file.'
        )
        raise InputError("it has no coordinate system", remedy, file=file)
    return fallback


def warn_if_overruled(crs: CRS, stated: str | None, file: Path) -> None:
    """Say so if the study file states another system than the file's own."""
    if stated is not None and not _are_alike(crs, CRS.from_user_input(stated)):
        remedy = "If the file is wrong, assign the right system in a GIS."
        warn(f"it is read in its own system, {crs.name}, and not in '{stated}'", remedy, file=file)


def require_degrees(bounds: Bounds, crs: CRS, file: Path) -> None:
    """Refuse metres that are labelled as degrees, as they are in GeoJSON that names no system."""
    if crs.is_geographic and (furthest := max(map(abs, bounds))) > 361:
        cause = f"its coordinates reach {furthest:.0f}, but its system, {crs.name}, is in degrees"
        raise InputError(cause, "Assign the right coordinate system in a GIS.", file=file)


def require_overlap(bounds: Bounds, crs: CRS, region: Bounds, region_crs: CRS, file: Path) -> None:
    """Refuse a layer that lies somewhere else."""
    there = transform_bounds(region, region_crs, crs)
    west, south, east, north = bounds
    if _meet(bounds, there) or (crs.is_geographic and _meet((west - 360, south, east - 360, north), there)):
        return
    if _meet((south, west, north, east), there):
        cause = "it misses the region, but would meet it with x and y swapped"
        raise InputError(cause, "Export it again with east as x and north as y.", file=file)
    raise InputError(
        f"it misses the region: in {crs.name} it covers {_describe(bounds)}, "
        f"and the region {_describe(there)}",
        "Check that this is the right file, and that its coordinate system is right.",
        file=file,
    )


def _completed(crs: CRS, stated: CRS | None, file: Path) -> CRS:
    """The registered system that a file means, since a .prj gives no code and some files give no datum."""
    if len(crs.axis_info) > 2 or "id" in crs.to_json_dict():
        return crs
    alike, has_datum = _registered_like(crs.to_wkt())
    if has_datum:
        return next((option for option in (stated, *alike) if option and _are_alike(crs, option)), crs)
    if stated is not None and _project_alike(crs, stated):
        return stated
    if not alike or _spread_m(alike) > _SAME_DATUM_M:
        return crs
    # Files without a datum are old, and so are the datums with low codes.
    chosen = min(alike, key=lambda one: (one.geodetic_crs or one).to_epsg() or np.inf)
    warn(
        "its coordinate system has no datum, without which positions may be 150 m off. "
        f"It is read as {chosen.name}, which has the same projection and ellipsoid",
        f'Add crs = "{chosen.to_string()}" to its section to confirm this, or give the right code.',
        file=file,
    )
    return chosen


@lru_cache(maxsize=16)
def _registered_like(wkt: str) -> tuple[list[CRS], bool]:
    """The EPSG's systems with this projection and ellipsoid, and whether it has a datum."""
    crs = CRS(wkt)
    options = (CRS.from_epsg(match.code) for match in crs.list_authority("EPSG", min_confidence=25))
    return [option for option in options if _project_alike(crs, option)], not lacks_datum(crs)


def _are_alike(one: CRS, other: CRS) -> bool:
    """Whether two systems differ only in their names and the order of their axes."""
    if one.equals(other, ignore_axis_order=True):
        return True
    bases = one.geodetic_crs, other.geodetic_crs
    return bool(bases[0] and bases[0].equals(bases[1], ignore_axis_order=True) and _project_alike(one, other))


def _project_alike(one: CRS, other: CRS) -> bool:
    """`other` is a registered system, and the two are compared at the corners of its region."""
    if one.ellipsoid is None or other.ellipsoid is None or other.area_of_use is None:
        return False
    axes = [(crs.semi_major_metre, crs.semi_minor_metre) for crs in (one.ellipsoid, other.ellipsoid)]
    corners = np.reshape(other.area_of_use.bounds, (2, 2)).T
    return (
        one.is_projected == other.is_projected
        and np.allclose(axes[0], axes[1], rtol=0, atol=0.01)
        and np.allclose(Proj(one)(*corners), Proj(other)(*corners), rtol=0, atol=0.01)
    )


def _spread_m(systems: list[CRS]) -> float:
    """How far apart these systems put one point."""
    assert systems[0].area_of_use is not None
    lon, lat = np.reshape(systems[0].area_of_use.bounds, (2, 2)).mean(axis=0)
    if not systems[0].is_projected or any(map(lacks_datum, systems)):
        return np.inf
    return float(
        np.ptp([transform_points(lon, lat, CRS.from_epsg(4326), crs) for crs in systems], axis=0).max()
    )


def _meet(one: Bounds, other: Bounds) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]


def _describe(bounds: Bounds) -> str:
    return "x {0:.7g} to {2:.7g}, y {1:.7g} to {3:.7g}".format(*bounds)
