"""Polygons around the groups of a grid's cells.

GDAL does this too, but hands over each vertex as a Python tuple, which took longer than the rest of a run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from regional._compiled import kernel
from regional._runtime import parallel_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._grid import Cells
from regional.catchments._links import NO_INDEX
from regional.catchments._projection import Geometries
from regional.catchments._runs import Runs

_Place = Callable[[Any, Any], tuple[FloatArray, FloatArray]]

# East, south, west, north: each a turn to the right of the one before.
_ROWS = np.array([0, 1, 0, -1])
_COLUMNS = np.array([1, 0, -1, 0])
# The corner at which a cell's edge ends, walked in that heading with the cell on the right.
_END_ROWS = np.array([0, 1, 1, 0])
_END_COLUMNS = np.array([1, 1, 0, 0])


def trace_outlines(groups: Runs, count: int, parts: list[IntArray], place: _Place) -> Geometries:
    """A valid multipolygon for each group, or None. `place` turns columns and rows into coordinates."""
    by_group = np.argsort(groups.labels, kind="stable")
    first = np.searchsorted(groups.labels[by_group], np.arange(count + 1))
    sizes = np.diff(first)
    parts = [present for part in parts if len(present := part[sizes[part] > 0])]

    def runs_of(part: IntArray) -> tuple[Cells, IntArray]:
        runs = by_group[_ranges(first[part], sizes[part])]
        row, column = np.divmod(groups.starts[runs], np.int32(groups.columns))
        stop = column + (groups.starts[runs + 1] - groups.starts[runs])
        return np.column_stack([row, column, stop]), np.append(0, sizes[part].cumsum())

    outlines = np.full(count, None, object)
    for part, (corners, offsets) in zip(parts, parallel_map(_trace, map(runs_of, parts)), strict=True):
        vertices = np.column_stack(place(corners[:, 1], corners[:, 0]))
        outlines[part] = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, vertices, offsets)
    return outlines


def _trace(part: tuple[Cells, IntArray]) -> tuple[Cells, tuple[IntArray, IntArray, IntArray]]:
    """The corners of some groups, and where each ring, each polygon and each group starts."""
    corners, rings = _rings_of_groups(*part)
    # The rings come row by row, so a patch's outer ring comes before its holes.
    group, patch, start, size = rings[np.lexsort([rings[:, 1], rings[:, 0]])].T
    patch_starts = np.flatnonzero(np.diff(patch, prepend=NO_INDEX) | np.diff(group, prepend=NO_INDEX))
    group_starts = np.flatnonzero(np.diff(group[patch_starts], prepend=NO_INDEX))
    return corners[_ranges(start, size)], (
        np.append(0, size.cumsum()),
        np.append(patch_starts, len(patch)),
        np.append(group_starts, len(patch_starts)),
    )


def _ranges(starts: IntArray, sizes: IntArray) -> IntArray:
    """So many numbers from each start."""
    return np.arange(sizes.sum()) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)


@kernel
def _rings_of_groups(runs: Cells, first_runs: IntArray) -> tuple[Cells, IntArray]:
    """A run is a row, a first column and a stop. A ring is a group, a patch, a first corner and a size."""
    corners = [(np.int32(0), np.int32(0))][:0]
    rings: list[Any] = [(0, 0, 0, 0)][:0]
    for group in range(len(first_runs) - 1):
        own = runs[first_runs[group] : first_runs[group + 1]]
        patches, top, left = _patches(own)
        walked = np.zeros(patches.shape, np.bool_)
        for run in range(len(own)):
            row = own[run, 0] - top + 1
            for column in range(own[run, 1] - left + 1, own[run, 2] - left + 1):
                if patches[row - 1, column] == NO_INDEX and not walked[row, column]:
                    start = len(corners)
                    _walk_round(patches, walked, row, column, top, left, corners)
                    rings.append((group, np.int64(patches[row, column]), start, len(corners) - start))
    return np.array(corners), np.array(rings)


@kernel
def _patches(runs: Cells) -> tuple[Cells, int, int]:
    """Number the patches of cells that touch along a side, on a window with a margin of NO_INDEX."""
    top, left, right = runs[0, 0], runs[0, 1], runs[0, 2]
    for run in range(len(runs)):
        left, right = min(left, runs[run, 1]), max(right, runs[run, 2])
    patches = np.full((runs[-1, 0] - top + 3, right - left + 2), NO_INDEX, np.int32)
    parent = np.empty(len(runs), np.int32)
    for run in range(len(runs)):
        parent[run], row = run, runs[run, 0] - top + 1
        for column in range(runs[run, 1] - left + 1, runs[run, 2] - left + 1):
            patches[row, column] = run
            for other in (patches[row - 1, column], patches[row, column - 1]):
                if other != NO_INDEX:
                    there, here = _root(parent, np.int64(other)), _root(parent, run)
                    parent[max(there, here)] = min(there, here)
    for run in range(len(runs)):
        parent[run] = parent[parent[run]]
        for column in range(runs[run, 1] - left + 1, runs[run, 2] - left + 1):
            patches[runs[run, 0] - top + 1, column] = parent[run]
    return patches, top, left


@kernel
def _root(parent: Cells, run: Any) -> int:
    while parent[run] != run:
        parent[run] = parent[parent[run]]
        run = parent[run]
    return run


@kernel
def _walk_round(
    patches: Cells, walked: BoolArray, row: int, column: int, top: int, left: int, corners: list[Any]
) -> None:
    """From a cell's northern edge, walk round its patch with that on the right hand, noting each corner."""
    patch, heading, start = patches[row, column], 0, len(corners)
    while heading != 0 or not walked[row, column]:
        if heading == 0:
            walked[row, column] = True
        corner = (
            np.int32(top + row - 1 + _END_ROWS[heading]),
            np.int32(left + column - 1 + _END_COLUMNS[heading]),
        )
        ahead_row, ahead_column, turn = row + _ROWS[heading], column + _COLUMNS[heading], (heading + 3) & 3
        # Where a patch touches itself at a corner, turning left keeps each ring from touching itself.
        if patches[ahead_row + _ROWS[turn], ahead_column + _COLUMNS[turn]] == patch:
            row, column, heading = ahead_row + _ROWS[turn], ahead_column + _COLUMNS[turn], turn
            corners.append(corner)
        elif patches[ahead_row, ahead_column] == patch:
            row, column = ahead_row, ahead_column
        else:
            heading = (heading + 1) & 3
            corners.append(corner)
    corners.append(corners[start])
