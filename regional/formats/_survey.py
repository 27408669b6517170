"""What each file in a folder seems to be."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from regional._errors import InputError, InputWarning
from regional._runtime import require_within_limit
from regional.catchments import Bounds
from regional.formats._text import read_bytes, read_text
from regional.formats.gauges.content import GaugeData
from regional.formats.gauges.recognition import format_of, read_gauge_file
from regional.formats.gauges.tables import read_discharge_table
from regional.formats.gis.rasters import open_raster
from regional.formats.gis.vectors import is_vector_file, read_layer
from regional.formats.tables.discharge_units import NotFloodsError
from regional.formats.tables.grid import is_workbook
from regional.formats.tables.headers import headers_of, letters_and_digits
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import TABLE_SUFFIXES, Table, read_table

_RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".bil", ".nc", ".hgt", ".sdat", ".gpkg")
_COMPANIONS = re.compile(r"\.(shx|dbf|prj|cpg|qix|sbn|sbx|tfw|ovr|hdr|qml|qmd|toml|md|(aux|shp|tif)\.xml)$")
_RESULTS = ("results.gpkg", "geography.gpkg")
_DEEPEST = 4
_SHAPES = {"Point": "points", "LineString": "lines", "Polygon": "polygons"}
_OPTIONS = TableOptions(origin="[maxima]")


@dataclass(frozen=True)
class GisLayer:
    """A `raster`, or a layer of `points`, `lines` or `polygons`. `crs` is None if the file names none."""

    file: Path
    shape: str
    layer: str | None = None
    crs: CRS | None = None
    bounds: Bounds | None = None
    fields: tuple[str, ...] = ()
    cell_size_m: float = 0


@dataclass(eq=False)
class Survey:
    """The files of `discharges`, the other `tables` by their role, the `layers`, and why others are `unused`.

    `open_questions` holds the errors of files that seem to hold discharges, but cannot be read as they are.
    """

    discharges: dict[Path, GaugeData] = field(default_factory=dict)
    tables: list[tuple[str, Table]] = field(default_factory=list)
    layers: list[GisLayer] = field(default_factory=list)
    unused: dict[Path, str] = field(default_factory=dict)
    open_questions: list[InputError] = field(default_factory=list)


def survey_folder(folder: Path, ignored: Path) -> Survey:
    """Look at every file in a folder and its subfolders, except hidden ones and the results of runs."""
    if not folder.is_dir():
        raise InputError("this is not a folder", "Give the folder that holds the data.", file=folder)
    survey, files = Survey(), []
    for file in _files(folder, _DEEPEST):
        files.append(file)
        require_within_limit(len(files), "files", folder)
    with warnings.catch_warnings():
        # They are the business of `regional check`.
        warnings.simplefilter("ignore", InputWarning)
        for file in files:
            try:
                if file != ignored:
                    _add(survey, file)
            except InputError as error:
                survey.unused[file] = f"{error.place}: {error.cause}" if error.place else error.cause
    return survey


def place_role(name: str, headers: tuple[str, ...]) -> str | None:
    """Whether a table or a layer with these headers lists `gauges`, `sites` or neither."""

    def has(*columns: str) -> bool:
        return bool(headers_of(columns, headers))

    if not has("x", "lon", "area_km2") or (has("year", "date") and has("discharge_m3s")):
        return None
    if "siteid" in map(letters_and_digits, headers) or (
        re.search("site|standort|bruecke|bridge", name) and has("site_id", "name")
    ):
        return "sites"
    return "gauges" if has("gauge_id") else None


def _files(folder: Path, depth: int) -> Iterator[Path]:
    for path in sorted(folder.glob("*")):
        is_hidden = path.name.startswith((".", "~$"))
        if is_hidden or _COMPANIONS.search(path.name.lower()) or path.name in _RESULTS:
            continue
        if path.is_file() or path.suffix.lower() == ".gdb":
            yield path
        elif depth and not any((path / name).exists() for name in _RESULTS):
            yield from _files(path, depth - 1)


def _add(survey: Survey, file: Path) -> None:
    suffix = file.suffix.lower()
    if is_vector_file(file):
        survey.layers += _vector_layers(file)
    elif suffix in _RASTER_SUFFIXES:
        survey.layers.append(_raster(file))
    elif b"\0\0" in read_bytes(file, 1000) and suffix not in TABLE_SUFFIXES:
        raise InputError("it is in no known format")
    elif not is_workbook(file) and format_of(read_text(file)):
        survey.discharges[file] = read_gauge_file(file, _OPTIONS)
    elif suffix in TABLE_SUFFIXES:
        _add_table(survey, read_table(file, _OPTIONS))
    else:
        raise InputError("it is in no known format")


def _add_table(survey: Survey, table: Table) -> None:
    name = letters_and_digits(table.file.stem)
    if "threshold_m3s" in table and "start_year" in table:
        survey.tables.append(("perception_thresholds", table))
    elif "year" in table and ("lower_m3s" in table or "histor" in name):
        survey.tables.append(("historical_floods", table))
    elif role := place_role(name, tuple(table.cells)):
        survey.tables.append((role, table))
    else:
        try:
            survey.discharges[table.file] = read_discharge_table(table)
        except InputError as error:
            if isinstance(error, NotFloodsError) or not ("year" in table or "date" in table):
                raise
            survey.discharges[table.file] = GaugeData()
            survey.open_questions.append(error)


def _raster(file: Path) -> GisLayer:
    try:
        grid = open_raster([file]).grid
    except InputError:
        # With any system at all it opens, if that is its only fault.
        return GisLayer(file, "raster", bounds=open_raster([file], crs="EPSG:3857").grid.bounds)
    return GisLayer(file, "raster", crs=grid.crs, bounds=grid.bounds, cell_size_m=grid.cell_size_m)


def _vector_layers(file: Path) -> list[GisLayer]:
    names: list[str | None] = []
    with suppress(DataSourceError, DataLayerError):
        names = [name for name, geometry in pyogrio.list_layers(file) if geometry is not None]
    layers = []
    for name in names if len(names) > 1 else [None]:
        try:
            features = read_layer(file, name)
            crs = features.crs
        except InputError:
            features, crs = read_layer(file, name, crs="EPSG:3857"), None
        kinds = features.geom_type.dropna().str.removeprefix("Multi")
        if len(kinds) and (shape := _SHAPES.get(kinds.iloc[0])):
            west, south, east, north = features.total_bounds
            layers.append(
                GisLayer(file, shape, name, crs, (west, south, east, north), tuple(features.columns))
            )
    return layers
