"""One entry of the cache: a ZIP file of JSON and NumPy arrays, each part with its CRC.

A value is built of None, numbers, text, lists, tuples, dicts, coordinate systems, arrays (of numbers, dates,
text or shapes), and pandas or GeoPandas indexes, series and tables. It comes back with the same types.
"""

import json
import zipfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from pyproj import CRS

_CONTENTS = "contents.json"
_Arrays = list[NDArray[Any]]


def write_entry(file: Path, digest: str, value: Any) -> None:
    arrays: _Arrays = []
    packed = pack(value, arrays)
    with zipfile.ZipFile(file, "x") as archive:
        archive.writestr(_CONTENTS, json.dumps([digest, len(arrays), packed]))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as part:
                np.lib.format.write_array(part, array, allow_pickle=False)


def read_entry(file: Path, digest: str) -> Any:
    """Raises if the entry is damaged, or was stored under another digest."""
    with zipfile.ZipFile(file) as archive:
        stored_under, count, packed = json.loads(archive.read(_CONTENTS))
        if stored_under != digest:
            raise ValueError("the entry belongs to another key")
        arrays = []
        for number in range(count):
            with archive.open(f"{number}.npy") as part:
                arrays.append(np.lib.format.read_array(part, allow_pickle=False))
                # The CRC is checked only at the end of a part.
                if part.read():
                    raise ValueError("the array is shorter than its part")
    return _unpack(packed, arrays)


def pack(value: Any, arrays: _Arrays) -> Any:
    """The value as JSON. Its arrays are appended to `arrays` and named by their position."""

    def tagged(kind: str, *parts: Any) -> list[Any]:
        return [kind, *(pack(part, arrays) for part in parts)]

    match value:
        case np.generic():
            return tagged("scalar", np.asarray(value))
        case None | bool() | int() | float() | str():
            return value
        case list():
            return tagged("list", *value)
        case tuple():
            return tagged("tuple", *value)
        case dict():
            return tagged("dict", list(value), list(value.values()))
        case CRS():
            return tagged("crs", value.srs)
        case np.ndarray() if value.dtype != object:
            arrays.append(value)
            return ["array", len(arrays) - 1]
        case np.ndarray() if value.ndim == 1 and shapely.is_geometry(value).any():
            shapes = pa.array(shapely.to_wkb(value), pa.large_binary())
            _, ends, content = shapes.buffers()
            ends = np.frombuffer(ends, np.int64, len(value) + 1)
            return tagged("shapes", ends, np.frombuffer(content, np.uint8, ends[-1]))
        case np.ndarray() if value.ndim == 1:
            return ["objects", value.tolist()] if _are_plain(value) else tagged("mixed", *value)
        case gpd.array.GeometryArray():
            return tagged("geometry", np.asarray(value), value.crs)
        case pd.api.extensions.ExtensionArray() if isinstance(value.dtype, pd.StringDtype):
            texts = value.to_numpy(object, na_value=None).tolist()
            return ["text", texts, value.dtype.storage, value.dtype.na_value is pd.NA]
        case pd.RangeIndex():
            return tagged("range", value.start, value.stop, value.step, value.name)
        case pd.Index() if value.nlevels == 1:
            return tagged("index", _values(value), value.name)
        case pd.Series():
            return tagged("series", _values(value), value.index, value.name)
        case pd.DataFrame():
            geometry = value.active_geometry_name if isinstance(value, gpd.GeoDataFrame) else None
            columns = (_values(column) for _, column in value.items())
            return tagged("table", value.index, value.columns, geometry, *columns)
    raise TypeError(f"the cache cannot hold a {type(value).__name__}")


def _values(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _are_plain(objects: NDArray[Any]) -> bool:
    return set(map(type, objects)) <= {str, int, float, bool, type(None)}


def _unpack(packed: Any, arrays: _Arrays) -> Any:
    match packed:
        case ["array", number]:
            return arrays[number]
        case ["objects", objects]:
            return np.fromiter(objects, object, len(objects))
        case ["text", texts, storage, is_na]:
            return pd.array(texts, pd.StringDtype(storage) if is_na else pd.StringDtype(storage, np.nan))
        case [kind, *parts]:
            return _BUILDERS[kind](*(_unpack(part, arrays) for part in parts))
    return packed


def _shapes(ends: NDArray[np.int64], content: NDArray[np.uint8]) -> NDArray[Any]:
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(content)]
    binary = pa.Array.from_buffers(pa.large_binary(), len(ends) - 1, buffers).to_numpy(zero_copy_only=False)
    binary[np.diff(ends) == 0] = None
    return shapely.from_wkb(binary)


def _series(values: Any, index: pd.Index, name: Any) -> pd.Series:
    if isinstance(values, gpd.array.GeometryArray):
        return gpd.GeoSeries(values, index, name=name)
    return pd.Series(values, index, values.dtype, name)


def _table(index: pd.Index, names: pd.Index, geometry: str | None, *columns: Any) -> pd.DataFrame:
    # A column of objects keeps its type only if that is stated.
    series = {number: pd.Series(values, dtype=values.dtype) for number, values in enumerate(columns)}
    table = pd.DataFrame(series, pd.RangeIndex(len(index)))
    table.index, table.columns = index, names
    return table if geometry is None else gpd.GeoDataFrame(table, geometry=geometry)


_BUILDERS: dict[str, Any] = {
    "scalar": lambda array: array[()],
    "list": lambda *parts: list(parts),
    "tuple": lambda *parts: parts,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "crs": CRS,
    "shapes": _shapes,
    "mixed": lambda *parts: np.fromiter(parts, object, len(parts)),
    "geometry": lambda shapes, crs: gpd.array.GeometryArray(shapes, crs),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "index": lambda values, name: pd.Index(values, values.dtype, name=name),
    "series": _series,
    "table": _table,
}
