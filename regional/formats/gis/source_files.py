"""Every file that GDAL may read when it opens a layer, and the checksums of input files.

rasterio's `dataset.files` leaves out the sources of a VRT's mask, and vector layers have no such list. A file
that is missed would let the cache serve a stale value, so the files are found here.
"""

import glob
import hashlib
import html
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from regional._errors import InputError
from regional.formats._text import expand_patterns, opened
from regional.formats.gis.layers import layer_files

# Formats that point to no file but those of their own name. Others may name tiles, databases or servers.
_SELF_CONTAINED = re.compile(
    r"\.(tiff?|asc|txt|xyz|bil|flt|img|hgt|sdat|map|nc|jp2"
    r"|gpkg|shp|(geo)?json|fgb|gml|kml|(geo)?parquet|zip|csv)"
)
_FOLDERS = ("hdr.adf", "gdb")
_POINTS_ELSEWHERE = re.compile(rb'<GDAL(?!Metadata>)|<MRF_META|"stac_version"|"gdal_streamed_alg"')
_VIRTUAL = re.compile(rb"<VRTDataset|<OGRVRTDataSource")
_SOURCE_TAGS = ("sourcefilename", "sourcedataset", "srcdatasource")
_SOURCE_NAME = re.compile(rf"<(?:{'|'.join(_SOURCE_TAGS)})[^>]*>([^<]+)<", re.IGNORECASE)
_OPAQUE_TAGS = ("pixelfunctioncode", "pixelfunctionlanguage", "geoloctransformer", "rpctransformer", "srcsql")
# A GIS writes the first four while it merely shows a layer. The others are a study's own tables and settings.
_IRRELEVANT = ("-shm", ".lock", ".qml", ".qmd", ".csv", ".xlsx", ".toml")


def all_sources(pattern: Path) -> list[Path] | None:
    """The files that a path or pattern names, their side files and a VRT's sources. None if unsure."""
    found: dict[Path, None] = {}
    waiting, seen, side_files = layer_files([pattern]), set[Path](), _SideFiles()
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
        found |= dict.fromkeys(side_files.of(file))
    return list(found)


class _SideFiles:
    """Side files go by many endings, so all files count whose name starts with the file's stem and a dot."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[str]]] = {}

    def of(self, file: Path) -> list[Path]:
        """The side files, and the file itself unless it is a table."""
        if file.parent not in self._folders:
            by_stem = defaultdict(list)
            for name in sorted(os.listdir(file.parent)):  # noqa: PTH208
                for dot in re.finditer(r"\.", name):
                    by_stem[name[: dot.start()].lower()].append(name)
            self._folders[file.parent] = by_stem
        names = self._folders[file.parent].get(file.stem.lower(), ())
        return [path for name in names if _matters(path := file.parent / name)]


def _matters(file: Path) -> bool:
    """Whether the file can be a part of a layer."""
    if file.name.lower().endswith(_IRRELEVANT) or not file.is_file():
        return False
    return not file.name.endswith("-wal") or file.stat().st_size > 0


def _named_in(file: Path) -> list[Path] | None:
    """The other layers that a file draws on. GDAL goes by a file's content, not by its ending."""
    if not file.is_file():
        return None
    start = _start_of(file)
    if _VIRTUAL.search(start):
        sources, are_all = _sources_of_vrt(file)
        return sources if sources and are_all else None
    is_index = ".gti." in file.name.lower() or _POINTS_ELSEWHERE.search(start)
    return [] if _SELF_CONTAINED.fullmatch(file.suffix.lower()) and not is_index else None


def _start_of(file: Path) -> bytes:
    with file.open("rb") as content:
        return content.read(2048)


def _sources_of_vrt(vrt: Path) -> tuple[list[Path], bool]:
    """The sources that it names, and whether it surely draws on no others."""
    try:
        root = ElementTree.parse(vrt).getroot()
    except (ElementTree.ParseError, ValueError, LookupError):
        # GDAL also reads what is no proper XML, such as a name in a Windows code page.
        names = _SOURCE_NAME.findall(vrt.read_text("utf-8", errors="replace"))
        return [vrt.parent / html.unescape(name) for name in names], False
    folder = vrt.resolve().parent if vrt.is_symlink() else vrt.parent
    sources, are_all = [], True
    for element in root.iter():
        attributes = {name.lower(): value for name, value in element.attrib.items()}
        if element.tag.lower() in _OPAQUE_TAGS or attributes.keys() & set(_SOURCE_TAGS):
            are_all = False
        if element.tag.lower() in _SOURCE_TAGS:
            relative = attributes.get("relativetovrt", "0")
            are_all &= relative in ("0", "1")
            sources.append((Path() if relative == "0" else folder) / (element.text or ""))
    return sources, are_all


def checksums(paths: Iterable[Path]) -> dict[Path, str]:
    """The SHA-256 of every file that the paths name.

    A path may be a pattern, with `*` or `{word}`, or a folder. Side files and a VRT's tiles count
    too. What does not exist is passed over, since a study may name files that its run does not need.
    """
    found: dict[Path, str] = {}
    waiting, side_files = list(named_files(paths)), _SideFiles()
    for file in waiting:
        if file not in found and file.is_file():
            found[file] = sha256(file)
            waiting += _known_sources(file)
    for layer in list(filter(_matters, found)):
        # A folder may allow reading a file, but not listing it.
        with suppress(OSError):
            for file in side_files.of(layer):
                # A neighbour that cannot be read gave nothing to the run.
                with suppress(InputError):
                    found[file] = found.get(file) or sha256(file)
    return found


def _known_sources(file: Path) -> list[Path]:
    """The sources of a VRT, as far as they can be told. Other files have none."""
    sources = _sources_of_vrt(file)[0] if _VIRTUAL.search(_start_of(file)) else []
    return [Path(os.path.normpath(source)) for source in sources]


def named_files(paths: Iterable[Path]) -> Iterator[Path]:
    """What the paths, patterns and folders name, as far as it exists."""
    for path in paths:
        # Its reader will say what is wrong with a path.
        with suppress(OSError, ValueError):
            yield from _matches(path)


def _matches(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(path.rglob("*"))
    if path.exists():
        return [path]
    try:
        return expand_patterns([path.with_name(re.sub(r"\{\w+\}", "*", path.name))])
    except InputError:
        pattern = "*".join(map(glob.escape, re.split(r"\{\w+\}", str(path))))
        return sorted(map(Path, glob.glob(pattern)))  # noqa: PTH207


def sha256(file: Path) -> str:
    """The checksum of a file, in hexadecimal digits."""
    with opened(file) as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
