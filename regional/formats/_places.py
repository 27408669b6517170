"""Tables and point layers of gauges or sites, with the user's own columns."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from regional._errors import InputError, Problems, warn
from regional._runtime import require_within_limit
from regional._types import FloatArray
from regional.catchments import Places
from regional.formats.gis.layers import stated_crs
from regional.formats.tables.grid import cell_text
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import TABLE_SUFFIXES, Table, read_table

_ALWAYS_NUMBERS = ("x", "y", "area_km2", "centroid_x", "centroid_y")
_OPTIONAL_NUMBERS = ("effective_area_km2", "snap_x", "snap_y", "river_km")
_KNOWN_TEXT = ("name", "river", "catchment_id")
_NO_OPTIONS = TableOptions()

# A spreadsheet keeps 15 digits.
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)
_DECIMAL_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)\.\d+", re.ASCII)


def read_places(
    file: Path,
    id_column: str,
    *,
    layer: str | None = None,
    crs: str | None = None,
    descriptors: tuple[str, ...] = (),
    options: TableOptions = _NO_OPTIONS,
) -> Places:
    """Read one row a place. Positions are `x` and `y` in `crs`, `lon` and `lat`, or a layer's points."""
    system, problems = stated_crs(crs, file), Problems()
    rows_are = "gauges" if id_column == "gauge_id" else "sites"
    sources = {name: name for name in (*_ALWAYS_NUMBERS, *_OPTIONAL_NUMBERS, *descriptors)}
    if file.suffix.lower() in TABLE_SUFFIXES:
        options = replace(options, sheet=options.sheet or layer)
        table = read_table(file, options, needs=("x", "lon", "area_km2"), rows_are=rows_are)
        with problems.noted():
            sources["x"], sources["y"], system = _position_columns(table, system)
    else:
        table, system = _read_points(file, layer, system, options)
    require_within_limit(len(table), rows_are, file)
    for name in options.columns:
        with problems.noted():
            table.text(name)

    with problems.noted():
        # A list of places that has only names is known by them.
        is_by_name = id_column == "site_id" and id_column not in table and "name" in table
        id_source = "name" if is_by_name else id_column
        ids = table.text(id_source)
        table.refuse(ids.eq("").to_numpy(), id_source, "is no id", "Give every row an id.")
        table.refuse(
            ids.duplicated().to_numpy(), id_source, "is the id of an earlier row", "Give each id once."
        )
    columns: dict[str, Any] = {}
    for name, source in sources.items():
        with problems.noted():
            if source in table or name in descriptors:
                columns[name] = _numbers(table, name, source, system)
            elif name in _ALWAYS_NUMBERS:
                columns[name] = np.nan
    with problems.noted():
        columns |= {name: table.text(name) for name in _KNOWN_TEXT if name in table}
    problems.raise_any()

    # The user's other columns stay as they are, and all keep their order.
    renamed = {table.header(name): name for name in reversed(columns) if name in table}
    places = table.cells.drop(columns=table.header(id_source)).rename(columns=renamed)
    places = places.loc[:, ~places.columns.duplicated()].assign(**columns)
    places.index = pd.Index(ids, name=id_column)
    lines = pd.Series([f"{table.row_word} {line}" for line in table.cells.index], places.index, dtype=str)
    return Places(places, system, file, lines)


def typed_column(cells: pd.Series) -> pd.Series:
    """Numbers where every cell would be written back as it came, and else text. An empty cell is null.

    >>> typed_column(pd.Series(["2192502720", ""])).tolist(), typed_column(pd.Series(["1.5", "2"])).tolist()
    ([2192502720, <NA>], [1.5, 2.0])
    >>> typed_column(pd.Series(["2192502720", "", "01594440"])).tolist()
    ['2192502720', <NA>, '01594440']
    """
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    texts = [cell or None for cell in cells.astype("string").to_numpy(object, na_value=None)]
    given = {text for text in texts if text}
    others = [text for text in given if not _WHOLE_NUMBER.fullmatch(text)]
    # Section 1.10 is not section 1.1.
    if not given or not all(_DECIMAL_NUMBER.fullmatch(text) and repr(float(text)) == text for text in others):
        return pd.Series(texts, cells.index, "string")
    parse, kind = (float, "float64") if others else (int, "Int64")
    return pd.Series([text and parse(text) for text in texts], cells.index, kind)


def _numbers(table: Table, name: str, source: str, crs: CRS | None) -> FloatArray:
    numbers = table.numbers(source)
    if name in ("area_km2", "effective_area_km2"):
        table.refuse(
            numbers <= 0, name, "is not a positive area", "Leave the cell empty if the area is unknown."
        )
    if name in ("x", "y") and crs is not None and crs.is_geographic:
        wrong = np.abs(numbers) > (360 if name == "x" else 90)
        table.refuse(wrong, source, "is not in degrees", "Set crs to the system of these coordinates.")
    return numbers


def _position_columns(table: Table, crs: CRS | None) -> tuple[str, str, CRS | None]:
    has_xy = "x" in table or "y" in table
    if has_xy and crs is not None:
        for name in "xy":
            table.text(name)
        return "x", "y", crs
    if "lon" in table or "lat" in table:
        for name in ("lon", "lat"):
            table.text(name)
        if crs is not None and not crs.is_geographic and "centroid_x" in table:
            raise InputError(
                f"positions are lon and lat, but centroid_x and centroid_y would be in {crs.name}",
                "Give x and y in that system too, or remove crs and give the centroids in degrees.",
                file=table.file,
            )
        return "lon", "lat", crs if crs is not None and crs.is_geographic else CRS.from_epsg(4326)
    if crs is None and (has_xy or "centroid_x" in table):
        raise InputError(
            "the table has coordinates, but their system is not given",
            'Add a line such as crs = "EPSG:31287" to its section of the study file, or give lon and lat.',
            file=table.file,
        )
    return "x", "y", crs


def _read_points(file: Path, layer: str | None, crs: CRS | None, options: TableOptions) -> tuple[Table, CRS]:
    from regional.formats.gis.vectors import read_layer

    features = read_layer(file, layer, crs=crs)
    present = features.geometry[~(features.geometry.isna() | features.geometry.is_empty)]
    if (present.count_geometries() != 1).any() or not present.geom_type.str.endswith("Point").all():
        raise InputError(
            "the layer holds other shapes than single points", "Give one point a place.", file=file
        )
    if crs is not None and not crs.equals(features.crs, ignore_axis_order=True):
        warn(f"the points are transformed from {features.crs.name} to the crs given, {crs.name}", file=file)
        present = present.to_crs(crs)
    cells = pd.DataFrame(features.drop(columns=features.geometry.name)).astype(object).map(cell_text)
    position = present.get_coordinates().reindex(features.index).map(cell_text)
    cells = cells.drop(columns=[name for name in cells if name.lower() in ("x", "y")]).join(position)
    cells.index = np.arange(1, len(cells) + 1)
    typed = {name: name in ("x", "y") or features[name].dtype.kind in "fiu" for name in cells}
    table = Table(
        cells.astype(str), file, options, row_word="feature", typed=pd.DataFrame(typed, cells.index)
    )
    return table, present.crs
