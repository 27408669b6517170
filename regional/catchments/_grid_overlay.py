"""Laying the cells of one grid over those of another."""

from collections.abc import Iterator

import numpy as np

from regional._compiled import kernel
from regional._types import FloatArray
from regional.catchments._coverage import Overlay
from regional.catchments._grid import Cells, Grid
from regional.catchments._links import NO_INDEX
from regional.catchments._runs import Runs

# Within a block of cells this wide, the change from one coordinate system to another counts as linear.
_BLOCK = 16
_WINDOW_SIDE = 1024
# A row of cells counts as level on the other grid while it drifts by less than this share of a cell there.
_DRIFT = 0.02
_ROUNDING = 1e-6


def overlay_grids(zones: Runs, own: Grid, other: Grid) -> Iterator[Overlay]:
    """The area in km² that each zone of the own grid has in each cell of the other.

    It is exact if the grids share their coordinate system. Otherwise each own cell counts as an upright box.
    """
    side = max(int(_WINDOW_SIDE / max(own.cell_size_m / other.cell_size_m, 1)), 1)
    block = side if own.crs.equals(other.crs, ignore_axis_order=True) else min(_BLOCK, side)
    for rows, columns in own.tiles(side):
        if columns.start == 0:
            band = zones.rows(rows)
        part = np.ascontiguousarray(band[:, columns])
        if part.max() == NO_INDEX:
            continue
        across, down = (np.arange(span.start, span.stop + block, block) for span in (columns, rows))
        x, y = own.coordinates(*np.meshgrid(across, down))
        column, row = other.position(x, y, own.crs)
        if (window := other.window_around(column, row)) is not None:
            column, row = column - window[1].start, row - window[0].start
            height, width = other.part(window).shape
            yield Overlay(window, *_overlay(part, own.cell_area_km2[rows], column, row, block, height, width))


@kernel
def _overlay(
    zones: Cells, cell_area: FloatArray, u: FloatArray, v: FloatArray, block: int, height: int, width: int
) -> tuple[Cells, Cells, Cells, FloatArray]:
    """`u` and `v` place the corners of the blocks in the columns and rows of the other grid's window."""
    rows, columns = zones.shape
    tallest = 0.0
    for i in range(u.shape[0] - 1):
        for j in range(u.shape[1] - 1):
            if _cell_span(v, i, j, block) > tallest:
                tallest = _cell_span(v, i, j, block)
    # Only the start of these is ever touched, so the rest takes no memory.
    most = zones.size * 4 * min(int(tallest) + 2, height)
    zone_of, starts, lengths = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int32)
    areas = np.empty(most)
    count = 0
    for i in range(u.shape[0] - 1):
        for j in range(u.shape[1] - 1):
            wide, tall = _cell_span(u, i, j, block), _cell_span(v, i, j, block)
            if not np.isfinite(wide + tall + u[i + 1, j + 1]):
                continue
            left, right = j * block, min((j + 1) * block, columns)
            for row in range(i * block, min((i + 1) * block, rows)):
                u0, du = _along_row(u, i, j, (row + 0.5) / block - i, block)
                v0, dv = _along_row(v, i, j, (row + 0.5) / block - i, block)
                longest = max(int(min(_DRIFT / abs(dv), block)), 1)
                end = left
                while end < right:
                    first, zone = end, zones[row, end]
                    while end < min(right, first + longest) and zones[row, end] == zone:
                        end += 1
                    if zone == NO_INDEX:
                        continue
                    middle, span = (first + end) / 2 - left, wide + abs(du) * (end - first - 1)
                    west, north = u0 + middle * du - span / 2, v0 + middle * dv - tall / 2
                    east, south = min(west + span, width), min(north + tall, height)
                    density = cell_area[row] * (end - first) / (span * tall)
                    for y in range(int(max(north + _ROUNDING, 0.0)), int(np.ceil(south - _ROUNDING))):
                        strip = density * (min(south, y + 1) - max(north, y))
                        x = int(max(west + _ROUNDING, 0.0))
                        while x < east - _ROUNDING:
                            share = min(east, x + 1) - max(west, x)
                            length = int(east + _ROUNDING) - x if share > 1 - _ROUNDING / 2 else 1
                            zone_of[count], starts[count], lengths[count] = zone, y * width + x, length
                            areas[count] = strip * share
                            count, x = count + 1, x + length
    return zone_of[:count], starts[:count], lengths[:count], areas[:count]


@kernel
def _cell_span(position: FloatArray, i: int, j: int, block: int) -> float:
    return np.hypot(position[i, j + 1] - position[i, j], position[i + 1, j] - position[i, j]) / block


@kernel
def _along_row(position: FloatArray, i: int, j: int, down: float, block: int) -> tuple[float, float]:
    """The position at a block's left side, that share of the way down, and its change from cell to cell."""
    left = position[i, j] + down * (position[i + 1, j] - position[i, j])
    right = position[i, j + 1] + down * (position[i + 1, j + 1] - position[i, j + 1])
    return left, (right - left) / block
