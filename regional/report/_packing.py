"""Data as text inside a page. `scripts/unpacking.js` reads it."""

import base64
import gzip
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

_TOLERANCES_M = (0.001, 0.1, 1, 5, 25)
_MOST_VERTICES = 1_000_000


def packed(data: dict[str, Any]) -> str:
    """JSON that is compressed, a dot, and the bytes of its arrays of floats, which would not compress.

    Both are in Base64, which also keeps any `</script>` in a name from reaching the browser's parser.
    """
    floats = bytearray()

    def stored(array: NDArray[Any]) -> Any:
        if array.dtype.kind != "f":
            return array.tolist()
        start = len(floats)
        floats.extend(array.astype(array.dtype.newbyteorder("<")).tobytes() + bytes(-array.nbytes % 8))
        return {"$floats": [start, array.size, array.itemsize]}

    text = json.dumps(data, allow_nan=False, separators=(",", ":"), default=stored)
    parts = gzip.compress(text.encode(), compresslevel=3, mtime=0), floats
    return ".".join(base64.b64encode(part).decode() for part in parts)


def packed_texts(texts: pd.Series, worded: Callable[[str], str] = str) -> dict[str, Any]:
    """A column of texts, of which each is `worded` and stored once."""
    codes, distinct = pd.factorize(texts)
    return {"$texts": [[worded(text) for text in distinct.tolist()], codes]}


def packed_shapes(shapes: Any, most_vertices: int = _MOST_VERTICES) -> dict[str, Any]:
    """Points or lines as the parts of each, the vertices of each part, whole steps, and steps a metre.

    Lines keep their course to a millimetre, so that the way down a reach is that of `Results.at`, unless they
    would then have too many vertices.

    >>> line = shapely.LineString([(500, 20), (550, 20), (600, 20), (600, 0)])
    >>> [np.array(part).tolist() for part in packed_shapes(np.array([line, None]))["$shapes"]]
    [[1, 0], [3], [500000, 20000, 100000, 0, 0, -20000], 1000]
    """
    for tolerance in _TOLERANCES_M:
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(shapes).sum() <= most_vertices:
            break
    parts, owner = shapely.get_parts(shapes, return_index=True)
    counts = shapely.get_num_coordinates(parts)
    steps_a_metre = max(10, round(1 / tolerance))
    vertices = (steps_a_metre * shapely.get_coordinates(parts)).round().astype(np.int64)
    steps = np.diff(vertices, axis=0, prepend=0).ravel()
    part_counts = np.bincount(owner[counts > 0], minlength=len(shapes))
    return {"$shapes": [part_counts, counts[counts > 0], steps, steps_a_metre]}
