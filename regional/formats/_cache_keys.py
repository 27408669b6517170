"""Keys for the cache: digests of settings, values, the content of files, the code and its libraries.

>>> _ = getfixture("cache_folder")
>>> from regional._runtime import cached
>>> def squares():
...     print("computing")
...     return np.arange(4) ** 2
>>> cached(key_of("squares", 4), squares)
computing
array([0, 1, 4, 9])
>>> cached(key_of("squares", 4), squares)
array([0, 1, 4, 9])
"""

import dataclasses
import os
import platform
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyproj
import shapely
from pydantic import BaseModel

from regional._errors import InputError
from regional._runtime import Key, cache_folder, cached, file_state, is_holding
from regional.formats.gis.source_files import all_sources, named_files, sha256

_LIBRARIES = (
    *("geopandas", "joblib", "numba", "numpy", "pandas", "pyarrow"),
    *("pyogrio", "pyproj", "rasterio", "scipy", "shapely"),
)
# These change how GDAL reads a file, and which shift PROJ applies between two systems.
_SETTINGS = ("AAIGRID_", "CPL_", "GDAL_", "GML_", "GTIFF_", "OGR_", "OSR_", "PROJ_", "SHAPE_", "VRT_")
_Value = TypeVar("_Value")


class _UnknownSourcesError(Exception):
    pass


@dataclasses.dataclass(frozen=True)
class PlainFiles:
    """A part of a key: the tables or agency files that `paths` name, by their place and content."""

    paths: Sequence[Path]


def held(compute: Callable[[], _Value], *parts: Any, naming: tuple[Path, ...] = ()) -> _Value:
    """What `compute` gives. A study that is held keeps it while the `parts` of its key stay the same."""
    return cached(key_of(*parts, naming=naming), compute, on_disk=False) if is_holding() else compute()


def key_of(*parts: Any, naming: tuple[Path, ...] = ()) -> Key | None:
    """The key for a result of these parts. None if nothing is kept, or a file's sources cannot be known.

    A part is anything that pickles, a section of the study file, another key, or the path of a raster or
    vector layer, which counts by its name and content. `naming` lists further files that warnings may name,
    and whose content is among the parts already. A part that is None stands for a key that could not be
    made, so put optional values into a tuple.
    """
    folder = cache_folder()
    if (folder is None and not is_holding()) or any(part is None for part in parts):
        return None
    import joblib

    files, states = list(naming), dict[Path, object]()

    def by_content(part: Any) -> Any:
        if isinstance(part, Key):
            files.extend(part.files)
            states.update(part.states)
            return part.digest
        if isinstance(part, Path):
            if (sources := all_sources(part)) is None:
                raise _UnknownSourcesError
            files.extend([part, *sources])
            states.update({file: file_state(file) for file in sources})
            return [(file.name, sha256(file)) for file in sources]
        if isinstance(part, PlainFiles):
            named = [file for file in named_files(part.paths) if file.is_file()]
            states.update({file: file_state(file) for file in named})
            return [*map(str, part.paths), *((str(file), sha256(file)) for file in named)]
        if isinstance(part, BaseModel):
            return by_content(dict(part))
        if dataclasses.is_dataclass(part):
            return by_content({field.name: getattr(part, field.name) for field in dataclasses.fields(part)})
        if isinstance(part, dict):
            # joblib would ignore the order.
            return [(name, by_content(value)) for name, value in part.items()]
        return [by_content(value) for value in part] if isinstance(part, list | tuple) else part

    try:
        described = [by_content(parts), _source_digest(), _versions(), _gdal_and_proj_settings()]
    except (_UnknownSourcesError, InputError, OSError, ImportError):
        return None
    # One file in two roles is named differently than two equal files.
    first: dict[Path, int] = {}
    roles = [first.setdefault(file, len(first)) for file in files]
    return Key(folder, joblib.hash([described, roles], "sha1"), tuple(first), states)


@cache
def _source_digest() -> str:
    package = Path(__file__).parents[1]
    files = sorted(
        file for file in package.rglob("*") if file.is_file() and file.parent.name != "__pycache__"
    )
    if not files:
        raise _UnknownSourcesError
    return " ".join(file.name + sha256(file) for file in files)


@cache
def _versions() -> list[object]:
    # NumPy picks its exp and log by the processor, and a folder may be shared between machines.
    processor = np.show_config("dicts").get("SIMD Extensions", {}).get("found", [])
    return [
        (platform.python_version(), platform.system(), platform.machine(), processor),
        (shapely.geos_version_string, pyproj.proj_version_str),
        *map(version, _LIBRARIES),
        *map(_separate_gdal, ("pyogrio", "rasterio")),
    ]


def _separate_gdal(library: str) -> str:
    """The version of a GDAL that can be upgraded alone. A wheel brings its own, which is slow to load."""
    spec = find_spec(library)
    folder = Path(spec.origin if spec and spec.origin else library).parent
    if folder.with_name(f"{library}.libs").is_dir() or (folder / ".dylibs").is_dir():
        return ""
    return str(__import__(library).__gdal_version__)


def _gdal_and_proj_settings() -> list[object]:
    """Their environment variables, and the shift grids that PROJ has."""
    settings = sorted((name, value) for name, value in os.environ.items() if name.startswith(_SETTINGS))
    own_folder = pyproj.datadir.get_user_data_dir()  # type: ignore[attr-defined]
    folders = [*pyproj.datadir.get_data_dir().split(os.pathsep), own_folder]
    grids = [
        (file.name, file.stat().st_size) for folder in folders for file in sorted(Path(folder).glob("*"))
    ]
    return [settings, grids, pyproj.network.is_network_enabled()]  # type: ignore[attr-defined]
