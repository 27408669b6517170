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

_TOLERANCES_M = (0.1, 1, 5, 25)
_MOST_VERTICES = 1_000_000
_STEPS_A_METRE = 10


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
    """Points or lines as the number of parts of each, of vertices of each part, and steps in decimetres.

    Lines keep their course to a decimetre, unless they would then have too many vertices.

    >>> line = shapely.LineString([(500, 20), (550, 20), (600, 20), (600, 0)])
    >>> [part.tolist() for part in packed_shapes(np.array([line, None]))["$shapes"]]
    [[1, 0], [3], [5000, 200, 1000, 0, 0, -200]]
    """
    for tolerance in _TOLERANCES_M:
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(shapes).sum() <= most_vertices:
            break
    parts, owner = shapely.get_parts(shapes, return_index=True)
    counts = shapely.get_num_coordinates(parts)
    vertices = (_STEPS_A_METRE * shapely.get_coordinates(parts)).round().astype(np.int64)
    steps = np.diff(vertices, axis=0, prepend=0).ravel()
    return {"$shapes": [np.bincount(owner[counts > 0], minlength=len(shapes)), counts[counts > 0], steps]}
