"""GeoPackage files, in the version that older GDAL and ArcGIS accept."""

import json
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from regional._errors import InputError
from regional.formats._text import require_file

STYLES_TABLE = "layer_styles"
_NULLABLE_KEY = "PANDAS_TYPES"
_NULLABLE_TYPES = ("string", "Int64", "boolean", "date32[day][pyarrow]")
_BATCH_ROWS = 32_768
# Waiting for the disk protects nothing in a file that is not yet in use.
_WITHOUT_WAITING = {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "MEMORY"}
# Rows of a kilobyte fill large pages better, but every table takes at least one.
_LARGE_PAGES, _MANY_ROWS = {"OGR_SQLITE_PRAGMA": "page_size=16384"}, 20_000


def write_geopackage(
    path: Path, layers: Mapping[str, pd.DataFrame], *, shapes: Mapping[str, str] | None = None
) -> None:
    """Write a new file of layers and plain tables. A named index becomes the first field.

    `shapes` gives the geometry type of layers that may hold no shape to tell it by.
    """
    path.unlink(missing_ok=True)
    is_large = sum(map(len, layers.values())) > _MANY_ROWS
    with _gdal_options(_WITHOUT_WAITING | (_LARGE_PAGES if is_large else {})):
        for name, layer in layers.items():
            _write_layer(path, name, layer, (shapes or {}).get(name))
    _require_whole(path, layers)


def read_geopackage(
    path: Path, names: Collection[str] | None = None, rows: Mapping[str, Sequence[int] | None] | None = None
) -> dict[str, pd.DataFrame]:
    """Those of the named layers and tables that a file has, or else all but the styles.

    `rows` may limit a layer to some of SQLite's row numbers. They come in the order of the file.
    """
    require_file(path)
    with _reading(path):
        present = [name for name, _ in pyogrio.list_layers(path) if name != STYLES_TABLE]
        wanted = [name for name in present if names is None or name in names]
        return {name: _read_layer(path, name, (rows or {}).get(name)) for name in wanted}


def layer_sizes(path: Path, names: Collection[str]) -> dict[str, tuple[int, list[str]]]:
    """The number of rows and the columns of each named layer that the file has, without reading it."""
    with _reading(path), closing(sqlite3.connect(path)) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        counts = {}
        if "gpkg_ogr_contents" in tables:  # Triggers keep GDAL's counts true.
            counts = dict(database.execute("SELECT table_name, feature_count FROM gpkg_ogr_contents"))
        return {
            name: (
                counts.get(name) or database.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0],
                [column for (column,) in database.execute("SELECT name FROM pragma_table_info(?)", [name])],
            )
            for (name,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall()
            if name in names and name in tables
        }


def system_of_shapes(path: Path, name: str) -> CRS | None:
    """The coordinate system of a layer, unless it has no shapes."""
    with _reading(path):
        about = pyogrio.read_info(path, layer=name, force_total_bounds=True)
    return CRS(about["crs"]) if about["crs"] and about["total_bounds"] else None


def rows_in_box(path: Path, name: str, box: tuple[float, ...]) -> list[int]:
    """SQLite's numbers of the rows whose shapes reach into a box: west, south, east, north."""
    with _reading(path):
        return list(map(int, pyogrio.read_bounds(path, layer=name, bbox=box)[0]))


def unused_names(names: Sequence[str], taken: Iterable[str]) -> list[str]:
    """Names that differ from the taken ones and from each other. One that is free is never changed.

    >>> unused_names(["HQ100", "HQ100_2", "note", "Note"], ["hq100"])
    ['HQ100_3', 'HQ100_2', 'note', 'Note_2']
    """
    used, result, clashing = {str(name).lower() for name in taken}, list(names), []
    for place, name in enumerate(names):
        if name.lower() in used:
            clashing.append(place)
        used.add(name.lower())
    for place in clashing:
        result[place] = _unused_name(names[place], used)
        used.add(result[place].lower())
    return result


def _unused_name(name: str, taken: set[str]) -> str:
    """The name, numbered if need be. `taken` is in lower case, since field names ignore case.

    >>> _unused_name("HQ100", {"hq100", "hq100_2"})
    'HQ100_3'
    """
    candidate, number = name, 1
    while candidate.lower() in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (DataSourceError, DataLayerError, sqlite3.DatabaseError) as error:
        cause = f"this is no readable GeoPackage ({error})"
        raise InputError(cause, "Close it in other programs, or run the study again.", file=path) from error


@contextmanager
def _gdal_options(options: Mapping[str, str]) -> Iterator[None]:
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _write_layer(path: Path, name: str, layer: pd.DataFrame, shape: str | None) -> None:
    fields = layer.reset_index(drop=layer.index.name is None)
    taken = {str(column).lower() for column in fields}
    # SQLite has one kind of text and one of integers, and pandas has one more of each for gaps.
    nullable = {key: str(kind) for key, kind in fields.dtypes.items() if str(kind) in _NULLABLE_TYPES}
    try:
        pyogrio.write_dataframe(
            fields,
            path,
            layer=name,
            driver="GPKG",
            use_arrow=not fields.empty,
            dataset_options={"VERSION": "1.2"},
            # A field with the name of the key or of the geometry column would vanish.
            layer_options={"FID": _unused_name("fid", taken), "GEOMETRY_NAME": _unused_name("geom", taken)},
            layer_metadata={_NULLABLE_KEY: json.dumps(nullable)} if nullable else None,
            **_geometry_options(fields, shape),
        )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(f"writing the layer {name} failed: {error}") from error


def _geometry_options(layer: pd.DataFrame, shape: str | None) -> dict[str, Any]:
    """Make pyogrio declare one geometry type, without which a GIS cannot style the layer."""
    if not isinstance(layer, gpd.GeoDataFrame):
        return {}
    kinds = set(shapely.get_type_id(layer.geometry.to_numpy()).tolist()) - {shapely.GeometryType.MISSING}
    return {"promote_to_multi": len(kinds) > 1} if kinds else {"geometry_type": shape}


def _require_whole(path: Path, layers: Mapping[str, pd.DataFrame]) -> None:
    """GDAL writes the last rows and the spatial index on closing, and may keep quiet if that fails."""
    try:
        with closing(sqlite3.connect(path)) as database:

            def rows(table: str) -> int:
                return database.execute(f'SELECT count(*) FROM "{table}"').fetchone()[0]

            geometry = dict(database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
            for name, layer in layers.items():
                expected = {name: len(layer)}
                if isinstance(layer, gpd.GeoDataFrame):
                    drawn = shapely.get_num_coordinates(layer.geometry.to_numpy()) > 0
                    expected[f"rtree_{name}_{geometry.get(name)}_rowid"] = int(drawn.sum())
                if any(rows(table) != count for table, count in expected.items()):
                    raise OSError(f"the layer {name} was written only in part")
    except sqlite3.Error as error:
        raise OSError(f"the GeoPackage was written only in part: {error}") from error


def _read_layer(path: Path, name: str, rows: Sequence[int] | None) -> pd.DataFrame:
    about = pyogrio.read_info(path, layer=name)
    # GDAL takes the memory of a whole batch, however few rows there are.
    batch_size = min(max(about["features"] if rows is None else len(rows), 0) + 1, _BATCH_ROWS)
    # Whole numbers with gaps would pass through floats, and long codes lose their last digits there.
    exact = {"types_mapper": {pa.int64(): pd.Int64Dtype()}.get}
    layer = pyogrio.read_dataframe(
        path, layer=name, fids=rows, use_arrow=True, batch_size=batch_size, arrow_to_pandas_kwargs=exact
    )
    types = {
        field: float if layer[field].hasnans else "int64" for field in layer if layer[field].dtype == "Int64"
    }
    types |= json.loads((about["layer_metadata"] or {}).get(_NULLABLE_KEY, "{}"))
    for field in layer.columns.intersection(list(types)):
        layer[field] = layer[field].astype(types[field])
    return layer
