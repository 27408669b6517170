"""A grid of flow directions, and deriving one from elevations."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regional._compiled import kernel
from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._grid import Cells, CellValues, Grid
from regional.catchments._tree import OUTLET, add_downstream, first_loop, headwaters_first, outlets_of

# Sides come before corners, so that water crosses a flat straight. Neighbour k ^ 1 lies opposite k.
NEIGHBOUR_ROWS = np.array([0, 0, 1, -1, 1, -1, 1, -1])
NEIGHBOUR_COLUMNS = np.array([1, -1, 0, 0, 1, -1, -1, 1])

# A direction is the number of a neighbour, or one of these.
PIT, NO_LAND = 8, 9
Directions = NDArray[np.uint8]

# Until a cell is drained, its direction is one of these: the second plus the way it was reached from.
_UNSEEN, _QUEUED = 10, 16
_MOST_BANDS = 2**18
_Count = int | np.int64


@dataclass(frozen=True, eq=False)
class FlowGrid:
    """Each cell's downstream cell, or -1. Water may come in unseen through the cells of the `rim`."""

    grid: Grid
    downstream: Cells
    is_land: BoolArray
    rim: IntArray
    order: Cells = field(init=False, repr=False)

    def __post_init__(self) -> None:
        order = headwaters_first(self.downstream)
        if loop := first_loop(self.downstream, order):
            cells = some_of(describe_cell(self.grid, cell) for cell in loop)
            raise InputError(
                f"these cells drain into each other: {cells}",
                "Correct their directions, or check that the grid uses the codes stated.",
            )
        object.__setattr__(self, "order", order)

    @cached_property
    def area_km2(self) -> CellValues:
        """The area that drains through each cell, with the cell itself. 0 where there is no land."""
        area = self.is_land.reshape(self.grid.shape) * self.grid.cell_area_km2[:, None]
        add_downstream(area.reshape(-1, 1), self.downstream, self.order)
        return area.ravel().astype(np.float32)

    @cached_property
    def outlets(self) -> Cells:
        """The cell at which the water of each cell leaves the grid."""
        return outlets_of(self.downstream, self.order)

    def with_rim(self, cells: IntArray) -> "FlowGrid":
        """Add to the rim those of the cells beside which this grid has no land either."""
        neighbours = cells[:, None] + NEIGHBOUR_ROWS * self.grid.columns + NEIGHBOUR_COLUMNS
        at_border = ~self.is_land.take(neighbours, mode="clip").all(axis=1)
        return replace(self, rim=np.union1d(self.rim, cells[at_border]))

    def steps_km(self) -> CellValues:
        """The way from each cell to the next. At an outlet it is half a cell."""
        return _steps_km(self.downstream, self.grid.columns, *self.grid.sides_m)

    def on_one_river(self, cell: int, others: IntArray) -> BoolArray:
        """Whether each of the others lies above or below this cell."""
        return _on_one_river(cell, others, self.downstream, self.area_km2)


def edge_cells(grid: Grid) -> IntArray:
    first_row, first_column = np.arange(grid.columns), np.arange(grid.rows) * grid.columns
    return np.concatenate(
        [first_row, first_row + first_column[-1], first_column, first_column + first_row[-1]]
    )


def describe_cell(grid: Grid, cell: int) -> str:
    row, column = divmod(int(cell), grid.columns)
    x, y = grid.coordinates(column + 0.5, row + 0.5)
    return f"row {row + 1} column {column + 1} (x {x:.9g}, y {y:.9g})"


@kernel
def _steps_km(downstream: Cells, columns: int, widths_m: FloatArray, heights_m: FloatArray) -> CellValues:
    steps = np.empty(len(downstream), np.float32)
    for row in range(len(widths_m)):
        width, height, start = widths_m[row] / 1000, heights_m[row] / 1000, row * columns
        diagonal = np.hypot(width, height)
        for cell in range(start, start + columns):
            below = downstream[cell]
            if below == OUTLET:
                steps[cell] = (width + height) / 4
            elif start <= below < start + columns:
                steps[cell] = width
            else:
                steps[cell] = height if abs(below - cell) == columns else diagonal
    return steps


@kernel
def _on_one_river(cell: int, others: IntArray, downstream: Cells, area: CellValues) -> BoolArray:
    joined = np.empty(len(others), np.bool_)
    for index, other in enumerate(others):
        upper, lower = (cell, other) if area[cell] < area[other] else (other, cell)
        while upper != lower and upper != OUTLET and area[upper] <= area[lower]:
            upper = downstream[upper]
        joined[index] = upper == lower
    return joined


def route_elevations(elevation_m: ArrayLike, cell_size_m: float) -> tuple[Cells, Cells]:
    """Each cell's downstream cell (-1 at an outlet or NaN), and the cells with each before that one.

    Cells are square and numbered row by row.

    >>> route_elevations([[9, 9, 9], [9, 1, 5], [9, 9, 9]], 100)[0].reshape(3, 3)[1]
    array([ 4,  5, -1], dtype=int32)
    """
    elevation = np.ascontiguousarray(elevation_m, np.float32)
    sides = np.full(len(elevation), float(cell_size_m))
    downstream = steepest_descent(elevation, neighbour_distances_m(sides, sides), np.empty(0, np.int64))
    return downstream, headwaters_first(downstream)


def neighbour_distances_m(widths_m: FloatArray, heights_m: FloatArray) -> FloatArray:
    """For each row of a grid, the way to the eight neighbours."""
    return np.hypot(np.outer(widths_m, NEIGHBOUR_COLUMNS), np.outer(heights_m, NEIGHBOUR_ROWS))


def steepest_descent(elevation: CellValues, distances_m: FloatArray, coast: IntArray) -> Cells:
    """Drain every cell to the rim of the data, and each cell of the `coast` straight out.

    The search climbs inland from the rim, always taking the lowest cell that it has reached. That cell drains
    to its steepest neighbour among those taken before it, so no loop can form. Without a lower one it drains
    to the cell it was reached from. Nothing is filled: a river keeps to the bottom of a depression and leaves
    it over the lowest sill, and crosses a flat by the shortest way.
    """
    # The margin spares the search all checks of bounds.
    padded = np.pad(elevation, 1, constant_values=np.nan)
    direction = np.full(padded.shape, _UNSEEN, np.uint8)
    direction[np.isnan(padded)] = NO_LAND
    _drain(padded.ravel(), direction.ravel(), padded.shape[1], distances_m)
    del padded
    downstream = link_cells(np.ascontiguousarray(direction[1:-1, 1:-1]))
    downstream[coast] = OUTLET
    return downstream


@kernel
def link_cells(direction: Directions) -> Cells:
    """The cell that each direction points to. One that points off the land is an outlet."""
    rows, columns = direction.shape
    downstream = np.empty(rows * columns, np.int32)
    for row in range(rows):
        for column in range(columns):
            k, downstream[row * columns + column] = direction[row, column], OUTLET
            if k < PIT:
                to_row, to_column = row + NEIGHBOUR_ROWS[k], column + NEIGHBOUR_COLUMNS[k]
                on_grid = 0 <= to_row < rows and 0 <= to_column < columns
                if on_grid and direction[to_row, to_column] != NO_LAND:
                    downstream[row * columns + column] = to_row * columns + to_column
    return downstream


def _drain(height: CellValues, direction: Directions, columns: int, distances_m: FloatArray) -> None:
    """What NumPy can do stays out of the kernel, where it would take long to compile."""
    offsets = NEIGHBOUR_ROWS * columns + NEIGHBOUR_COLUMNS
    by_band, starts = _bands(height)
    # Only the start of the heap is ever touched, so the rest takes no memory.
    heap = np.empty(len(by_band), np.int64), np.empty(len(by_band), np.int32)
    _climb(height, height.view(np.int32), direction, offsets, columns, distances_m, by_band, starts, *heap)


@kernel
def _climb(
    height: CellValues,
    bits: Cells,
    direction: Directions,
    offsets: IntArray,
    columns: int,
    distances_m: FloatArray,
    by_band: Cells,
    starts: IntArray,
    keys: IntArray,
    cells: Cells,
) -> np.int64:
    """Cells that were reached wait outside the heap until their band of elevation has its turn.

    This keeps the heap in the processor's cache, which on a national grid saves a third of the time. The
    result means nothing: it keeps the compiler from dropping the reads that fill that cache.
    """
    for place in range(height.size):
        if direction[place] == _UNSEEN:
            for k in range(8):
                if direction[place + offsets[k]] == NO_LAND:
                    direction[place] = _QUEUED + PIT

    # Numba would compile the heap's functions once more for a literal 0.
    waiting = queued = fetched = np.int64(0)
    for band in range(len(starts) - 1):
        top = -np.inf
        for place in range(starts[band], starts[band + 1]):
            cell = np.int64(by_band[place])
            top = max(top, height[cell])
            # Here the processor fetches the neighbours of many cells at once; below it would wait for each.
            for beside in (cell - columns, cell + columns):
                fetched += bits[beside] + direction[beside]
            if direction[cell] >= _QUEUED:
                push(keys, cells, waiting, heap_key(bits[cell], queued), cell)
                waiting, queued = waiting + 1, queued + 1
        while waiting:
            cell = pop(keys, cells, waiting)
            waiting -= 1
            row, here = cell // columns - 1, height[cell]
            best, steepest, outward = direction[cell] - _QUEUED, 0.0, 0.0
            for k in range(8):
                neighbour = cell + offsets[k]
                if direction[neighbour] <= PIT:
                    slope = (here - height[neighbour]) / distances_m[row, k]
                    if slope > steepest:
                        best, steepest = k, slope
                elif direction[neighbour] == _UNSEEN:
                    direction[neighbour] = _QUEUED + (k ^ 1)
                    if height[neighbour] <= top:
                        push(keys, cells, waiting, heap_key(bits[neighbour], queued), neighbour)
                        waiting, queued = waiting + 1, queued + 1
                elif direction[neighbour] == NO_LAND and k < 4 and direction[cell - offsets[k]] != NO_LAND:
                    # Beyond the rim, the ground is taken to go on as it comes.
                    outward = max(outward, (height[cell - offsets[k]] - here) / distances_m[row, k])
            direction[cell] = PIT if outward > steepest else best
    return fetched


def _bands(height: CellValues) -> tuple[Cells, IntArray]:
    """The cells with data, sorted into equal bands of elevation, and where each band starts."""
    lowest, highest = float(np.fmin.reduce(height)), float(np.fmax.reduce(height))
    count = min(height.size // 256 + 1, _MOST_BANDS)
    per_metre = (count - 1) / max(highest - lowest, 1e-9)
    starts = np.zeros(count + 1, np.int64)
    by_band = np.empty(height.size, np.int32)
    _sort_into_bands(height, lowest, per_metre, starts, by_band)
    return by_band[: starts[-1]], starts


@kernel
def _sort_into_bands(
    height: CellValues, lowest: float, per_metre: float, starts: IntArray, by_band: Cells
) -> None:
    """Count each band, sum the counts to its end, and fill it from there."""
    for value in height:
        if not np.isnan(value):
            starts[np.int64((value - lowest) * per_metre)] += 1
    for band in range(1, len(starts)):
        starts[band] += starts[band - 1]
    for cell in range(len(height) - 1, -1, -1):
        if not np.isnan(height[cell]):
            own = np.int64((height[cell] - lowest) * per_metre)
            starts[own] -= 1
            by_band[starts[own]] = cell


@kernel
def heap_key(bits: int, arrival: _Count) -> _Count:
    """One integer that sorts by elevation, given as the bits of a float32, and then by arrival."""
    return ((bits if bits >= 0 else -(bits & 0x7FFFFFFF)) << 32) + arrival


@kernel
def push(keys: IntArray, cells: Cells, size: _Count, key: _Count, cell: _Count) -> None:
    """Add to a heap in which each slot has four children."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 2
        if keys[parent] < key:
            break
        keys[slot], cells[slot] = keys[parent], cells[parent]
        slot = parent
    keys[slot], cells[slot] = key, cell


@kernel
def pop(keys: IntArray, cells: Cells, size: _Count) -> np.int64:
    lowest, size = cells[0], size - 1
    key, cell = keys[size], cells[size]
    slot = 0
    while 4 * slot + 1 < size:
        child = 4 * slot + 1
        least = keys[child]
        for other in range(child + 1, min(child + 4, size)):
            is_less = keys[other] < least
            child, least = (other, keys[other]) if is_less else (child, least)
        if key < least:
            break
        keys[slot], cells[slot] = least, cells[child]
        slot = child
    keys[slot], cells[slot] = key, cell
    return lowest
