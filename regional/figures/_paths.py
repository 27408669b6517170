"""Shapes as matplotlib's paths."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.path import Path

from regional._types import FloatArray

_SHAPES_A_PATH = 1000
"""The renderer refuses a path that crosses too many pixels."""


def compound_path(shapes: Any) -> Path:
    """One path of several lines, or of several polygons with their holes."""
    parts = shapely.get_parts(shapes)
    if are_polygons := bool((shapely.get_dimensions(parts) == 2).any()):
        parts = shapely.get_rings(shapely.orient_polygons(parts))
    counts = shapely.get_num_coordinates(parts[~shapely.is_empty(parts)])
    ends, codes = np.cumsum(counts), np.full(counts.sum(), Path.LINETO)
    codes[ends - counts] = Path.MOVETO
    if are_polygons:
        codes[ends - 1] = Path.CLOSEPOLY
    return Path(shapely.get_coordinates(parts), codes)


def paths_by_look(shapes: Any, looks: FloatArray) -> tuple[list[Path], FloatArray]:
    """Few paths for many shapes, and the row of `looks` that the shapes of each share, in rising order."""
    groups = pd.DataFrame(looks).groupby(list(range(looks.shape[1]))).ngroup().to_numpy()
    order = np.argsort(groups, kind="stable")
    batches = [
        rows[first : first + _SHAPES_A_PATH]
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        for first in range(0, len(rows), _SHAPES_A_PATH)
    ]
    return [compound_path(shapes[rows]) for rows in batches], looks[[rows[0] for rows in batches]]
