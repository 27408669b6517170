"""A grid of flow directions."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from regional._compiled import kernel
from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._grid import Cells, CellValues, Grid
from regional.catchments._links import (
    NO_INDEX,
    OUTLET,
    add_downstream,
    first_loop,
    headwaters_first,
    spread_upstream,
)
from regional.catchments._routing import NEIGHBOUR_COLUMNS, NEIGHBOUR_ROWS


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
        ends = np.flatnonzero(self.downstream == OUTLET)
        outlets = np.full(len(self.downstream), NO_INDEX, np.int32)
        outlets[ends] = ends
        spread_upstream(outlets, self.downstream, self.order)
        return outlets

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
