"""What rasters and vector layers share: finding their files, their coordinate system and their place."""

import glob
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from regional._errors import InputError, warn
from regional.catchments._projection import Bounds, transform_bounds
from regional.formats._input_files import note_inputs
from regional.formats._text import require_file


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
    """The file's own coordinate system. The stated one serves where it has none."""
    fallback = stated_crs(stated, file)
    crs = CRS.from_user_input(own) if own else None
    # GeoPackages mark a missing system with a placeholder.
    if crs is not None and (crs.is_projected or crs.is_geographic) and not crs.name.startswith("Undefined"):
        return crs
    if fallback is None:
        remedy = (
            'Assign one in a GIS, or add a line such as crs = "EPSG:31287" to its section of the study file.'
        )
        raise InputError("it has no coordinate system", remedy, file=file)
    return fallback


def warn_if_overruled(crs: CRS, stated: str | None, file: Path) -> None:
    if stated is not None and not crs.equals(CRS.from_user_input(stated), ignore_axis_order=True):
        remedy = "If the file is wrong, assign the right system in a GIS."
        warn(f"it is read in its own system, {crs.name}, and not in '{stated}'", remedy, file=file)


def require_degrees(bounds: Bounds, crs: CRS, file: Path) -> None:
    """Refuse metres that are labelled as degrees, as they are in GeoJSON that names no system."""
    if crs.is_geographic and max(map(abs, bounds)) > 361:
        cause = (
            f"its coordinates reach {max(map(abs, bounds)):.0f}, but its system, {crs.name}, is in degrees"
        )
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


def _meet(one: Bounds, other: Bounds) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]


def _describe(bounds: Bounds) -> str:
    return "x {0:.7g} to {2:.7g}, y {1:.7g} to {3:.7g}".format(*bounds)
