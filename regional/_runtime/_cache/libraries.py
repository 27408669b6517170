"""What the installed libraries add to a result."""

import os
import platform
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyproj
import shapely

_PACKAGES = (
    "geopandas",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "pyogrio",
    "pyproj",
    "rasterio",
    "scipy",
    "shapely",
)
# These change how GDAL reads a file, and which shift PROJ applies between two systems.
_SETTINGS = ("AAIGRID_", "CPL_", "GDAL_", "GML_", "GTIFF_", "OGR_", "OSR_", "PROJ_", "SHAPE_", "VRT_")


def library_state() -> list[object]:
    """The versions, the settings of GDAL and PROJ, and the shift grids that PROJ has."""
    settings = sorted((name, value) for name, value in os.environ.items() if name.startswith(_SETTINGS))
    own_folder = pyproj.datadir.get_user_data_dir()  # type: ignore[attr-defined]
    folders = [*pyproj.datadir.get_data_dir().split(os.pathsep), own_folder]
    grids = [
        (file.name, file.stat().st_size) for folder in folders for file in sorted(Path(folder).glob("*"))
    ]
    return [_versions(), settings, grids, pyproj.network.is_network_enabled()]  # type: ignore[attr-defined]


@cache
def _versions() -> list[object]:
    # NumPy picks its exp and log by the processor, and a folder may be shared between machines.
    processor = np.show_config("dicts").get("SIMD Extensions", {}).get("found", [])
    return [
        (platform.python_version(), platform.system(), platform.machine(), processor),
        (shapely.geos_version_string, pyproj.proj_version_str),
        *map(_installed, _PACKAGES),
    ]


def _installed(package: str) -> list[str]:
    """The version of a package and of any GDAL that it uses. Importing it would take longer than a hit."""
    spec = find_spec(package)
    folder = Path(spec.origin if spec and spec.origin else package).parent
    names = [found.name for found in sorted(folder.parent.glob(f"{package}-*-info"))]
    if package not in ("rasterio", "pyogrio"):
        return names or [__import__(package).__version__]
    # A wheel brings its own GDAL. Otherwise that can be upgraded alone.
    if names and (folder.with_name(f"{package}.libs").is_dir() or (folder / ".dylibs").is_dir()):
        return names
    module = __import__(package)
    return [module.__version__, str(module.__gdal_version__)]
