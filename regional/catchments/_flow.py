"""A grid of flow directions."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from regional._compiled import kernel
from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._grid import Cells, Grid, RasterInMemory, Values
from regional.catchments._links import (
    NONE,
    OUTLET,
    add_downstream,
    first_loop,
    headwaters_first,
    spread_upstream,
)
from regional.catchments._routing import NEIGHBOUR_COLUMNS, NEIGHBOUR_ROWS, NO_LAND, PIT, link_cells

_UNKNOWN = 255
# East, west, south, north, south-east, north-west, south-west, north-east; then the codes of a pit.
_CODES = {"d8": ([1, 16, 4, 64, 2, 32, 8, 128], [0]), "ldd": ([6, 4, 2, 8, 3, 7, 1, 9], [5])}
_NAMES = {"d8": "ESRI D8", "ldd": "PCRaster LDD"}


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
            raise InputError(
                f"these cells drain into each other: {some_of(_describe(self.grid, cell) for cell in loop)}",
                "Correct their directions, or check that the grid uses the codes stated.",
            )
        object.__setattr__(self, "order", order)

    @cached_property
    def area_km2(self) -> Values:
        """The area that drains through each cell, with the cell itself. 0 where there is no land."""
        area = self.is_land.reshape(self.grid.shape) * self.grid.cell_area_km2[:, None]
        add_downstream(area.reshape(-1, 1), self.downstream, self.order)
        return area.ravel().astype(np.float32)

    @cached_property
    def outlets(self) -> Cells:
        """The cell at which the water of each cell leaves the grid."""
        ends = np.flatnonzero(self.downstream == OUTLET)
        outlets = np.full(len(self.downstream), NONE, np.int32)
        outlets[ends] = ends
        spread_upstream(outlets, self.downstream, self.order)
        return outlets

    def with_rim(self, cells: IntArray) -> "FlowGrid":
        """Add to the rim those of the cells beside which this grid has no land either."""
        neighbours = cells[:, None] + NEIGHBOUR_ROWS * self.grid.columns + NEIGHBOUR_COLUMNS
        at_border = ~self.is_land.take(neighbours, mode="clip").all(axis=1)
        return replace(self, rim=np.union1d(self.rim, cells[at_border]))

    def steps_km(self) -> Values:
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


def decode_directions(raster: RasterInMemory, codes: str | None = None) -> FlowGrid:
    """Read "d8" or "ldd" codes, told apart by their values unless stated."""
    grid, values = raster.grid, raster.values.ravel()
    # Undeclared, 247 is pyflwdir's no data. 255 is ArcGIS's, but a pit to pyflwdir.
    has_247 = bool((values == 247).any())
    with np.errstate(invalid="ignore"):
        numbers = values.astype(np.uint8)
    numbers[numbers != values] = 254
    numbers[np.isnan(values)] = 247
    present = np.zeros(256, bool)
    present[numbers] = True
    if codes is None:
        codes = "ldd" if present[[3, 5, 6, 7, 9]].any() and not present[[16, 32, 64, 128]].any() else "d8"
        if codes == "d8" and not present[[0, 16, 32, 64, 128]].any():
            remedy = 'Set flow_direction_codes to "d8" or "ldd".'
            raise InputError("its codes could be those of ESRI D8 or of PCRaster LDD", remedy)
        if codes == "ldd" and present[8] and not present[9] and present[1:8].all():
            remedy = 'Recode it to ESRI D8, or set flow_direction_codes = "ldd" if that is what it is.'
            raise InputError("its codes run from 1 to 8, as those of GRASS or TauDEM do", remedy)

    directions, pits = _CODES[codes]
    meaning = np.full(256, _UNKNOWN, np.uint8)
    meaning[[0, 247, 255]] = NO_LAND
    meaning[directions] = np.arange(8)
    meaning[[*pits, 255] if codes == "d8" and (has_247 or np.isnan(values).any()) else pits] = PIT
    direction = meaning[numbers]
    if (meaning[present] == _UNKNOWN).any():
        wrong = np.flatnonzero(direction == _UNKNOWN)
        raise InputError(
            f"{len(wrong)} cells have values that are no {_NAMES[codes]} codes: "
            f"{some_of(f'{value:g}' for value in np.unique(values[wrong]))}",
            "Declare the no-data value in the file, or fill the sinks and derive the directions again.",
            place=_describe(grid, wrong[0]),
        )
    return FlowGrid(grid, link_cells(direction.reshape(grid.shape)), direction != NO_LAND, edge_cells(grid))


def _describe(grid: Grid, cell: int) -> str:
    row, column = divmod(int(cell), grid.columns)
    x, y = grid.coordinates(column + 0.5, row + 0.5)
    return f"row {row + 1} column {column + 1} (x {x:.9g}, y {y:.9g})"


@kernel
def _steps_km(downstream: Cells, columns: int, widths_m: FloatArray, heights_m: FloatArray) -> Values:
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
def _on_one_river(cell: int, others: IntArray, downstream: Cells, area: Values) -> BoolArray:
    joined = np.empty(len(others), np.bool_)
    for index, other in enumerate(others):
        upper, lower = (cell, other) if area[cell] < area[other] else (other, cell)
        while upper != lower and upper != OUTLET and area[upper] <= area[lower]:
            upper = downstream[upper]
        joined[index] = upper == lower
    return joined
