"""A GeoPackage that explains itself: titles, aliases, descriptions and QGIS styles."""

import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

from regional.formats import STYLES_TABLE, write_geopackage
from regional.results._map_styles import other_styles_of, styles_of
from regional.results._schema import SHAPES, DescribedLayer

# pyogrio writes neither aliases nor styles. The first three tables are those of the GeoPackage standard, and
# the last is the one that QGIS looks for.
_TABLES = f"""
CREATE TABLE IF NOT EXISTS gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name));
CREATE TABLE gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT,
    mime_type TEXT, constraint_name TEXT, CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name));
CREATE TABLE gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC,
    min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
    CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value));
CREATE TABLE {STYLES_TABLE} (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT,
    f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
    VALUES ('{STYLES_TABLE}', 'attributes', '{STYLES_TABLE}', 0);
"""
_SCHEMA_EXTENSION = "http://www.geopackage.org/spec120/#extension_schema"
PLACE_FIELDS = {
    **dict.fromkeys(("reaches", "catchments", "issued_points"), "reach_id"),
    **dict.fromkeys(("donors", "allowance_regions"), "place_id"),
    "sites": "site_id",
}
"""The tables that grow with the number of places, and the field by which the rows of one are found."""
# With fewer places, searching a whole table takes no time that one would notice.
_INDEXED_FROM = 50_000


def write_described_geopackage(path: Path, layers: Sequence[DescribedLayer]) -> None:
    """Write a new file whose layers open in QGIS with their styles, in the current language."""
    write_geopackage(path, {layer.name: layer.table for layer in layers}, shapes=SHAPES)
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(f"BEGIN; {_TABLES}")
            _describe(database, layers)
            _add_indexes(database, {layer.name: len(layer.table) for layer in layers})
            _add_styles(database, styles_of(layers), "regional")
            for flood, styles in other_styles_of(layers).items():
                _add_styles(database, styles, flood)
    except sqlite3.DatabaseError as error:
        raise OSError(f"writing the styles failed: {error}") from error


def layout_as_written(path: Path) -> dict[str, tuple[int, list[str]]]:
    """The rows that SQLite has numbered in each layer, and the fields that its style still names."""
    sql = f"""SELECT f_table_name, coalesce(seq, 0), styleQML
        FROM {STYLES_TABLE} LEFT JOIN sqlite_sequence ON name = f_table_name
        WHERE styleName = 'regional' AND styleQML GLOB '<qgis *'"""
    try:
        with closing(sqlite3.connect(path)) as database:
            styles = database.execute(sql).fetchall()
        return {
            name: (rows, [alias.attrib["field"] for alias in ElementTree.fromstring(style).iter("alias")])
            for name, rows, style in styles
        }
    except (sqlite3.Error, ElementTree.ParseError):
        return {}


def _describe(database: sqlite3.Connection, layers: Sequence[DescribedLayer]) -> None:
    database.executemany(
        "INSERT INTO gpkg_extensions VALUES (?, NULL, 'gpkg_schema', ?, 'read-write')",
        [(table, _SCHEMA_EXTENSION) for table in ("gpkg_data_columns", "gpkg_data_column_constraints")],
    )
    database.executemany(
        "UPDATE gpkg_contents SET identifier = ?, description = ? WHERE table_name = ?",
        [(layer.about.alias, layer.about.description, layer.name) for layer in layers],
    )
    # GDAL and QGIS take the alias from `name`, and other programs from `title`.
    database.executemany(
        "INSERT INTO gpkg_data_columns VALUES (?, ?, ?, ?, ?, NULL, NULL)",
        [
            (layer.name, field, info.heading, info.heading, info.description)
            for layer in layers
            for field, info in layer.fields.items()
        ],
    )


def _add_indexes(database: sqlite3.Connection, rows: Mapping[str, int]) -> None:
    if rows.get("reaches", 0) + rows.get("sites", 0) >= _INDEXED_FROM:
        for table, field in (*PLACE_FIELDS.items(), ("reaches", "downstream_id")):
            if table in rows:
                database.execute(f"CREATE INDEX {table}_by_{field} ON {table} ({field})")


def _add_styles(database: sqlite3.Connection, styles: Mapping[str, str], name: str) -> None:
    geometry = dict(database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
    # QGIS passes over a style whose schema is null instead of empty.
    database.executemany(
        f"INSERT INTO {STYLES_TABLE} (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
        "styleName, styleQML, styleSLD, useAsDefault, description, owner) "
        "VALUES ('', '', ?, ?, ?, ?, '', ?, '', '')",
        [(layer, geometry.get(layer, ""), name, qml, name == "regional") for layer, qml in styles.items()],
    )
