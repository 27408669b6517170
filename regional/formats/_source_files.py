"""Every file that GDAL may read when it opens a raster or a vector layer."""

import os
import re
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

from regional.formats._layers import expand

# Formats that point to no file but those of their own name. Others may name tiles, databases or servers.
_SELF_CONTAINED = re.compile(
    r"\.(tiff?|asc|txt|xyz|bil|flt|img|hgt|sdat|map|nc|jp2"
    r"|gpkg|shp|(geo)?json|fgb|gml|kml|(geo)?parquet|zip|csv)"
)
_FOLDERS = ("hdr.adf", "gdb")
_POINTS_ELSEWHERE = re.compile(rb'<GDAL|<MRF_META|"stac_version"|"gdal_streamed_alg"')
_VIRTUAL = re.compile(rb"<VRTDataset|<OGRVRTDataSource")
_SOURCE_TAGS = ("sourcefilename", "sourcedataset", "srcdatasource")
_OPAQUE_TAGS = ("pixelfunctioncode", "pixelfunctionlanguage", "geoloctransformer", "rpctransformer", "srcsql")
# A GIS writes the first four while it merely shows a layer. The others are a study's own tables and settings.
_IRRELEVANT = ("-shm", ".lock", ".qml", ".qmd", ".csv", ".xlsx", ".toml")


def all_sources(pattern: Path) -> list[Path] | None:
    """The files that a path or pattern names, their side files and a VRT's sources. None if unsure."""
    found: dict[Path, None] = {}
    waiting, seen, neighbours = expand([pattern]), set[Path](), _Neighbours()
    for file in waiting:
        if file in seen:
            continue
        seen.add(file)
        if file.is_dir():
            if not any((file / name).exists() for name in _FOLDERS):
                return None
            found |= dict.fromkeys(part for part in sorted(file.rglob("*")) if _matters(part))
        elif (sources := _named_in(file)) is None:
            return None
        else:
            found[file] = None
            waiting += sources
        found |= dict.fromkeys(neighbours.of(file))
    return list(found)


class _Neighbours:
    """Side files go by many endings, so all files count whose name is the same up to the first dot."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[str]]] = {}

    def of(self, file: Path) -> list[Path]:
        if file.parent not in self._folders:
            self._folders[file.parent] = defaultdict(list)
            for name in sorted(os.listdir(file.parent)):  # noqa: PTH208
                self._folders[file.parent][_first_word(name)].append(name)
        names = self._folders[file.parent][_first_word(file.name)]
        own = file.stem.lower() + "."
        return [
            path for name in names if name.lower().startswith(own) and _matters(path := file.parent / name)
        ]


def _first_word(name: str) -> str:
    return name.partition(".")[0].lower()


def _matters(file: Path) -> bool:
    if file.name.lower().endswith(_IRRELEVANT) or not file.is_file():
        return False
    return not file.name.endswith("-wal") or file.stat().st_size > 0


def _named_in(file: Path) -> list[Path] | None:
    """The other layers that a file draws on. GDAL goes by a file's content, not by its ending."""
    if not file.is_file():
        return None
    with file.open("rb") as content:
        start = content.read(2048)
    if _VIRTUAL.search(start):
        return _sources_of_vrt(file)
    is_index = ".gti." in file.name.lower() or _POINTS_ELSEWHERE.search(start)
    return [] if _SELF_CONTAINED.fullmatch(file.suffix.lower()) and not is_index else None


def _sources_of_vrt(vrt: Path) -> list[Path] | None:
    try:
        elements = list(ElementTree.parse(vrt).iter())
    except (ElementTree.ParseError, ValueError, LookupError):
        return None
    folder = vrt.resolve().parent if vrt.is_symlink() else vrt.parent
    sources = []
    for element in elements:
        attributes = {name.lower(): value for name, value in element.attrib.items()}
        if element.tag.lower() in _OPAQUE_TAGS or attributes.keys() & set(_SOURCE_TAGS):
            return None
        if element.tag.lower() in _SOURCE_TAGS:
            relative = attributes.get("relativetovrt", "0")
            if relative not in ("0", "1"):
                return None
            sources.append((folder if relative == "1" else Path()) / (element.text or ""))
    return sources or None
