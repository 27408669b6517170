"""The few rows of stored results that tell the values of one place, however large the study is."""

import json
import sqlite3
from collections.abc import Collection, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from regional.catchments import WIDER_SEARCH, transform_points
from regional.formats import rows_in_box, system_of_shapes
from regional.results._geopackage import PLACE_FIELDS
from regional.results._lookup import NO_RIVER_M
from regional.results._metadata import Metadata
from regional.results._schema import LAYERS
from regional.results._storage import Part, Rows, read_stored
from regional.results._tables import ResultTables

# A table that is named neither here nor in PLACE_FIELDS is read whole.
_NOT_FOR_A_PLACE = (
    *("annual_maxima", "flood_shapes", "plotted_floods", "gauge_curves", "pooling_groups", "departures"),
    *("history", "sources", "decisions", "decision_effects", "profiles", "reviews", "pictures"),
    *("runoff_gauges", "confluences", "coincidence", "conflicts", "validation_gauges", "map_features"),
)
_DRAWN = ("reaches", "catchments")
_LISTED = "(SELECT value FROM json_each(:listed))"
# Snapping follows rivers down, and a nameless stream is called after what it joins.
_WAY_DOWN_WITH_INFLOWS = f"""
    WITH RECURSIVE way(id) AS (
        SELECT * FROM {_LISTED} UNION SELECT downstream_id FROM way JOIN reaches ON reach_id = way.id)
    SELECT _rowid_ FROM reaches WHERE reach_id IN way OR downstream_id IN way"""


def read_excerpt(path: Path, place: str | tuple[float, float], crs: CRS | None = None) -> ResultTables:
    """Enough of a run to find a place, by its id or by x and y in `crs`, and to word its values as text.

    Most tables lack rows, so no map, statement or figure of the whole run may be made from it. The file is
    checked as by `read_results`.
    """
    rows = partial(_rows_of_id, place) if isinstance(place, str) else partial(_rows_near, place, crs)
    return read_stored(ResultTables, path, Part((*PLACE_FIELDS, *_NOT_FOR_A_PLACE), rows))


def _rows_of_id(id: str, file: Path, tables: Collection[str], _: Metadata) -> Rows:
    """An unknown id gets all places, among which the message looks for a like one."""
    prefix, rest = id.partition(":")[::2]
    layers = {kind: name for kind, name in LAYERS.items() if name in tables}
    with closing(sqlite3.connect(file)) as database:
        for kind, name in layers.items():
            if _rows_with(database, name, f"{kind}_id", [id, rest] if kind == prefix else [id]):
                rows = dict(_rows_of(database, set(tables) - {"catchments"}, [id, rest]))
                if rows.get("reaches"):
                    rows["reaches"] = _select(database, _WAY_DOWN_WITH_INFLOWS, [id, rest])
                return rows
    return {name: None for name in layers.values() if name in PLACE_FIELDS}


def _rows_near(
    point: tuple[float, float], crs: CRS | None, file: Path, tables: Collection[str], metadata: Metadata
) -> Rows:
    """The reaches that the point may belong to, all below them, and those that flow into any of these."""
    layers = [name for name in _DRAWN if name in tables]
    for layer in layers:
        if (own := system_of_shapes(file, layer)) is None:
            continue
        centre = np.nan_to_num(transform_points(*point, crs or own, own))
        radius_m = max(NO_RIVER_M, WIDER_SEARCH * metadata.snap_distance_m) + 1
        if not (near := rows_in_box(file, layer, (*(centre - radius_m), *(centre + radius_m)))):
            break
        with closing(sqlite3.connect(file)) as database:
            ids = _select(database, f"SELECT reach_id FROM {layer} WHERE _rowid_ IN {_LISTED}", near)
            drawn = {layer: near} | {"reaches": _select(database, _WAY_DOWN_WITH_INFLOWS, ids)}
            return {**_rows_of(database, set(tables) - set(_DRAWN), ids), **drawn}
    return dict.fromkeys(layers)


def _rows_of(database: sqlite3.Connection, tables: Collection[str], ids: Sequence[str]) -> Rows:
    fields = {name: field for name, field in PLACE_FIELDS.items() if name in tables}
    return {name: _rows_with(database, name, field, ids) for name, field in fields.items()}


def _rows_with(database: sqlite3.Connection, table: str, field: str, ids: Sequence[str]) -> list[int]:
    return _select(database, f"SELECT _rowid_ FROM {table} WHERE {field} IN {_LISTED}", ids)


def _select(database: sqlite3.Connection, query: str, listed: Sequence[str | int]) -> list[Any]:
    return [value for (value,) in database.execute(query, {"listed": json.dumps(listed)})]
