"""Laying polygons, or the cells of one grid, over the cells of another."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from regional._compiled import kernel
from regional._types import FloatArray, IntArray
from regional.catchments._grid import Cells, Grid, Window
from regional.catchments._projection import Geometries, transform_shapes
from regional.catchments._tree import NO_INDEX, labels_at

_LEAST_SHARE = 1e-10

# Within a block of cells this wide, the change from one coordinate system to another counts as linear.
_BLOCK = 16
_WINDOW_SIDE = 1024
# A row of cells counts as level on the other grid while it drifts by less than this share of a cell there.
_DRIFT = 0.02
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class LabelRuns:
    """A grid of labels as runs along its rows, which for units takes a tenth of the memory.

    Each run has its first cell and its label. Every row begins a run, and `starts` ends with the cell count.

    >>> runs = LabelRuns.of(np.array([[7, 7, 8], [8, 8, 8]], np.int32))
    >>> runs.starts.tolist(), runs.labels.tolist(), runs.rows(slice(1, 2)).tolist()
    ([0, 2, 3, 6], [7, 8, 8], [[8, 8, 8]])
    """

    starts: Cells
    labels: Cells
    columns: int

    @classmethod
    def of(cls, labels: Cells) -> "LabelRuns":
        begins = np.ones(labels.shape, bool)
        np.not_equal(labels[:, 1:], labels[:, :-1], out=begins[:, 1:])
        starts = np.flatnonzero(begins)
        return cls(np.append(starts, labels.size).astype(np.int32), labels.ravel()[starts], labels.shape[1])

    def rows(self, rows: slice) -> Cells:
        """The labels of some rows, cell by cell."""
        first, stop = self.starts.searchsorted(np.array([rows.start, rows.stop], np.int32) * self.columns)
        cells = np.repeat(self.labels[first:stop], np.diff(self.starts[first : stop + 1]))
        return cells.reshape(-1, self.columns)

    def bands(self, height: int) -> Iterator[tuple[slice, Cells]]:
        """All rows from the top, so many at a time."""
        count = int(self.starts[-1]) // self.columns
        for top in range(0, count, height):
            rows = slice(top, min(top + height, count))
            yield rows, self.rows(rows)

    def at(self, cells: IntArray) -> IntArray:
        """The labels of some cells, with NO_INDEX for no cell."""
        return labels_at(self.labels, self.starts.searchsorted(cells.astype(np.int32), side="right") - 1)


@dataclass(frozen=True, eq=False)
class Overlay:
    """Where zones lie on one window of a grid, as runs of cells along its rows.

    Each run has a zone, its first cell in the window, its length, and the weight that each of its cells has.
    """

    window: Window
    zone: Cells
    start: Cells
    length: Cells
    weight: FloatArray

    def by_cell(self) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
        """The zone, the row and column in the whole grid, and the weight of every cell of every run."""
        rows, columns = self.window
        row, first = np.divmod(self.start.astype(np.int64), columns.stop - columns.start)
        run = np.repeat(np.arange(len(row)), self.length)
        column = np.arange(len(run)) + (first - (np.cumsum(self.length) - self.length))[run]
        return (
            self.zone[run].astype(np.int64),
            row[run] + rows.start,
            column + columns.start,
            self.weight[run],
        )

    def cut_every(self, step: int) -> tuple[IntArray, IntArray, IntArray, IntArray, FloatArray]:
        """The runs, cut before each `step`-th column of the grid: zone, row, column, length, total weight."""
        rows, columns = self.window
        row, first = np.divmod(self.start.astype(np.int64), columns.stop - columns.start)
        first += columns.start
        stop = first + self.length
        counts = (stop - 1) // step - first // step + 1
        run = np.repeat(np.arange(len(row)), counts)
        left = step * (np.arange(len(run)) + (first // step - (np.cumsum(counts) - counts))[run])
        column = np.maximum(left, first[run])
        length = np.minimum(left + step, stop[run]) - column
        return (
            self.zone[run].astype(np.int64),
            row[run] + rows.start,
            column,
            length,
            self.weight[run] * length,
        )


def in_cells(shapes: Geometries, crs: CRS, grid: Grid) -> Geometries:
    """Geometries with the column as x and the row as y."""
    moved = transform_shapes(shapes, crs, grid.crs)
    return shapely.transform(moved, lambda xy: np.column_stack(grid.position(xy[:, 0], xy[:, 1], grid.crs)))


def overlay_polygons(polygons_in_cells: Geometries, grid: Grid) -> Iterator[Overlay]:
    """The exact share of each cell that each polygon covers. The zone is its position in the array."""
    parts, owner = shapely.get_parts(polygons_in_cells, return_index=True)
    boxes = shapely.bounds(parts)
    usable = np.isfinite(boxes).all(axis=1)
    parts, owner, boxes = parts[usable], owner[usable].astype(np.int32), boxes[usable]
    region = grid.window_around(boxes[:, ::2].ravel(), boxes[:, 1::2].ravel())
    if region is None:
        return
    _, vertices, (ring_starts, part_starts) = shapely.to_ragged_array(shapely.orient_polygons(parts))
    rings = vertices, ring_starts.astype(np.int64), part_starts.astype(np.int64)
    boxes = np.column_stack([np.floor(boxes[:, :2]), np.ceil(boxes[:, 2:])]).astype(np.int64)
    for rows, columns in grid.part(region).tiles(_WINDOW_SIDE):
        top, bottom = rows.start + region[0].start, rows.stop + region[0].start
        left, right = columns.start + region[1].start, columns.stop + region[1].start
        clipped = np.clip(boxes, [left, top] * 2, [right, bottom] * 2)
        sizes = (clipped[:, 2] - clipped[:, 0]) * (clipped[:, 3] - clipped[:, 1])
        if sizes.any():
            part, start, length, share = _cover(*rings, clipped, sizes, top, left, right - left)
            yield Overlay((slice(top, bottom), slice(left, right)), owner[part], start, length, share)


@kernel
def _cover(
    vertices: FloatArray,
    ring_starts: IntArray,
    part_starts: IntArray,
    boxes: IntArray,
    sizes: IntArray,
    top: int,
    left: int,
    width: int,
) -> tuple[Cells, Cells, Cells, FloatArray]:
    """Each edge notes how the covered share changes across it; summing along the rows gives the shares."""
    most = sizes.sum()
    parts, starts, lengths = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int32)
    shares = np.empty(most)
    count = 0
    for part in range(len(sizes)):
        if sizes[part] == 0:
            continue
        west, north, east, south = boxes[part, 0], boxes[part, 1], boxes[part, 2], boxes[part, 3]
        change = np.zeros((south - north, east - west + 1))
        for ring in range(part_starts[part], part_starts[part + 1]):
            for at in range(ring_starts[ring], ring_starts[ring + 1] - 1):
                x0, y0 = vertices[at, 0] - west, vertices[at, 1] - north
                _note_edge(change, x0, y0, vertices[at + 1, 0] - west, vertices[at + 1, 1] - north)
        for row in range(north, south):
            share = 0.0
            for column in range(west, east):
                step = change[row - north, column - west]
                share += step
                if abs(share) <= _LEAST_SHARE:
                    continue
                if step == 0:
                    lengths[count - 1] += 1
                else:
                    parts[count], starts[count] = part, (row - top) * width + column - left
                    lengths[count], shares[count] = 1, abs(share)
                    count += 1
    return parts[:count], starts[:count], lengths[:count], shares[:count]


@kernel
def _note_edge(change: FloatArray, x0: float, y0: float, x1: float, y1: float) -> None:
    if y0 == y1:
        return
    rows, columns = change.shape[0], change.shape[1] - 1
    sign, lean = (1.0 if y1 > y0 else -1.0), (x1 - x0) / (y1 - y0)
    first, last = max(min(y0, y1), 0.0), min(max(y0, y1), rows)
    for row in range(int(first), int(np.ceil(last))):
        enter, leave = max(first, row), min(last, row + 1)
        x_enter, x_leave = x0 + lean * (enter - y0), x0 + lean * (leave - y0)
        low, high = min(x_enter, x_leave), max(x_enter, x_leave)
        rise = sign * (leave - enter)
        if high <= 0:
            change[row, 0] += rise
            continue
        if low < 0:
            change[row, 0] += rise * -low / (high - low)
        for column in range(int(max(low, 0.0)), min(int(high) + 1, columns)):
            start, end = max(low, column), min(high, column + 1)
            part = rise * (end - start) / (high - low) if high > low else rise
            middle = (start + end) / 2 - column
            change[row, column] += part * (1 - middle)
            change[row, column + 1] += part * middle


def overlay_grids(zones: LabelRuns, own: Grid, other: Grid) -> Iterator[Overlay]:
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
