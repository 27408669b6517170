"""What a run records about itself, so that it can be checked and repeated."""

import json
import os
import platform
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyogrio
import pyproj
import shapely

from regional._errors import legible
from regional._runtime import cached
from regional.formats import checksums, key_of
from regional.methods import RegionalMethod
from regional.results import FORMAT_VERSION, Metadata
from regional.settings import Study, paths_in

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "scikit-learn",
    "pykrige",
    "geopandas",
    "shapely",
    "pyproj",
    "rasterio",
    "pyogrio",
    "matplotlib",
)


def metadata_of(study: Study, method: RegionalMethod, period: tuple[int, int]) -> Metadata:
    """The settings, the versions and the inputs."""
    estimate = study.estimate
    return Metadata(
        format_version=FORMAT_VERSION,
        regional_version=version("regional-floods"),
        name=study.name,
        language=study.language,
        method=method.name,
        return_periods=tuple(map(float, estimate.return_periods)),
        reference_period=period,
        confidence=estimate.confidence,
        seed=estimate.seed,
        extreme_factor=study.extreme.factor if study.extreme else None,
        model=method.describe(),
        study_text=study.text,
        settings=_settings(study),
        versions=dict(_versions()),
        checksums=_checksums(study),
    )


def is_run_of(study: Study, metadata: Metadata) -> bool:
    """Whether this version made a run from the study's files as they are now, by the study's own method."""
    ran = metadata.regional_version, metadata.method, metadata.study_text
    return (
        ran == (version("regional-floods"), study.estimate.method, study.text)
        and json.dumps(metadata.settings) == json.dumps(_settings(study))
        and metadata.checksums == _checksums(study)
    )


def with_relative_paths(texts: Iterable[str], study: Study) -> list[str]:
    """Messages that name the files as the study file does, since results are passed on to others."""
    folder = _folder_of(study)
    spellings = {str(way) for way in (folder, folder.absolute(), folder.resolve()) if way.name}
    prefix = "|".join(re.escape(way + os.sep) for way in sorted(spellings, key=len, reverse=True))
    at_a_start = re.compile(rf"(?<![^\s'\"(])(?:{prefix})")
    return [at_a_start.sub("", text) for text in texts]


def _folder_of(study: Study) -> Path:
    return study.file.parent if study.file else Path()


def _settings(study: Study) -> dict[str, Any]:
    """The text lacks the defaults, and any change that was made in Python."""
    folder = _folder_of(study)
    return json.loads(json.dumps(study.model_dump(), default=lambda value: _as_text(value, folder)))


def _checksums(study: Study) -> dict[str, str]:
    folder, stated = _folder_of(study), list(paths_in(study))
    return {_name(file, stated, folder): sha for file, sha in checksums(stated).items()}


@cache
def _versions() -> dict[str, str]:
    return {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **{name: version(name) for name in _LIBRARIES},
        "gdal_rasters": cached(key_of("GDAL of rasterio"), _gdal_of_rasterio),
        "gdal_vectors": pyogrio.__gdal_version_string__,
        "geos": shapely.geos_version_string,
        "proj": pyproj.proj_version_str,
    }


def _gdal_of_rasterio() -> str:
    """A run that finds its geography in the cache has no other use for this library."""
    import rasterio

    return str(rasterio.__gdal_version__)


def _as_text(value: object, folder: Path) -> str:
    """Paths are as the study file gives them, so that results do not tell where the study was kept."""
    if isinstance(value, Path):
        return legible((value.relative_to(folder) if value.is_relative_to(folder) else value).as_posix())
    return str(value)


def _name(file: Path, stated: list[Path], folder: Path) -> str:
    """The study does not name the tiles of a VRT, which may lie outside its folder."""
    if file in stated or file.is_relative_to(folder) or file.drive != folder.absolute().drive:
        return _as_text(file, folder)
    return legible(Path(os.path.relpath(file, folder)).as_posix())
