"""Cutting the streams of a flow grid into reaches."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._drainage import position_ids
from regional.catchments._flow import FlowGrid
from regional.catchments._grid import CellValues, Grid
from regional.catchments._links import NO_INDEX, OUTLET, labels_at, largest_of_each, spread_upstream
from regional.catchments._outside_land import OutsideLand
from regional.catchments._projection import Geometries, transform_points


@dataclass(frozen=True, eq=False)
class GridReaches:
    """The cells of all streams, reach by reach and each reach from the top.

    A reach's line runs on to the first cell of the next, so that the lines join.
    """

    flow: FlowGrid
    cells: IntArray
    step_km: FloatArray
    starts: IntArray
    downstream: IntArray

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def sizes(self) -> IntArray:
        return np.diff(self.starts, append=len(self.cells))

    @property
    def ends(self) -> IntArray:
        """The last cell of each reach."""
        return self.cells[self.starts + self.sizes - 1]

    @property
    def length_km(self) -> FloatArray:
        return np.add.reduceat(self.step_km, self.starts)

    def upper_area_km2(self, outside: OutsideLand) -> FloatArray:
        """What flows in at the top: the reaches above, or at a source the first cell's catchment."""
        first, last = (
            self.flow.area_km2[cells] + outside.supplied_km2(cells)
            for cells in (self.cells[self.starts], self.ends)
        )
        joins = self.downstream != OUTLET
        inflow = np.bincount(self.downstream[joins], last[joins], len(self))
        return np.where(inflow > 0, inflow, first)

    def locate(self, cells: IntArray) -> tuple[IntArray, FloatArray]:
        """The reach of each cell (-1 off the streams), and the way from it to that reach's last cell."""
        at = _positions(self.cells, cells)
        reach = np.searchsorted(self.starts, at, side="right") - 1
        before = np.cumsum(self.step_km) - self.step_km
        above_end = before[(self.starts + self.sizes - 1)[reach]] - before[at]
        return reach, np.where(at == NO_INDEX, np.nan, above_end)

    def ids(self) -> list[str]:
        """Made from the last cell's position."""
        grid = self.flow.grid
        digits = max(int(np.ceil(-np.log10(min(grid.cell_width, grid.cell_height) / 10))), 0)
        return position_ids(*grid.centres(self.ends, grid.crs), digits)

    def lines(self, crs: CRS) -> Geometries:
        grid = self.flow.grid
        after = self.starts + self.sizes
        points = np.insert(_centres(grid, self.cells), after, self._line_ends(), axis=0)
        vertices = np.column_stack(transform_points(*grid.coordinates(*points.T), grid.crs, crs))
        return shapely.linestrings(vertices, indices=np.repeat(np.arange(len(self)), self.sizes + 1))

    def _line_ends(self) -> FloatArray:
        """The next cell's centre. At an outlet the line goes on for half a cell as it came."""
        grid, ends = self.flow.grid, self.ends
        inflow = largest_of_each(self.downstream, self.flow.area_km2[ends], len(self))
        previous = np.where(self.sizes > 1, self.cells[self.starts + self.sizes - 2], labels_at(ends, inflow))
        last = _centres(grid, ends)
        heading = np.where((previous == NO_INDEX)[:, None], [0, 1], last - _centres(grid, previous))
        below = self.flow.downstream[ends].astype(np.int64)
        return np.where((below == OUTLET)[:, None], last + heading / 2, _centres(grid, below))


def count_reaches(flow: FlowGrid, min_area_km2: float) -> int:
    """How many reaches the confluences and outlets make, in far less memory than cutting them takes."""
    below = flow.downstream[flow.area_km2 >= min_area_km2]
    inflows = np.zeros(len(flow.downstream) + 1, np.uint8)
    np.add.at(inflows, below, np.uint8(1))
    return int(np.count_nonzero((below == OUTLET) | (inflows[below] > 1)))


def cut_reaches(
    flow: FlowGrid, steps_km: CellValues, is_stream: BoolArray, splits: IntArray, max_length_km: float | None
) -> GridReaches:
    """Reaches end before each confluence, at outlets and at the cells `splits`. Long ones are cut evenly."""
    cells = flow.order[is_stream[flow.order]].astype(np.int64)
    below = _positions(cells, flow.downstream[cells].astype(np.int64))
    inflows = np.bincount(below[below != OUTLET], minlength=len(cells))
    is_end = (below == OUTLET) | (inflows[below] > 1) | np.isin(cells, splits)

    reach = np.where(is_end, np.cumsum(is_end) - 1, NO_INDEX)
    spread_upstream(reach, below, np.arange(len(cells)))
    by_reach = np.argsort(reach, kind="stable")
    cells, step = cells[by_reach], steps_km[cells[by_reach]].astype(float)
    is_start = np.diff(reach[by_reach], prepend=NO_INDEX) != 0
    if max_length_km is not None:
        is_start |= _even_cuts(step, is_start, max_length_km)
    starts = np.flatnonzero(is_start)
    next_cells = flow.downstream[cells[np.append(starts[1:], len(cells)) - 1]].astype(np.int64)
    return GridReaches(flow, cells, step, starts, _positions(cells[starts], next_cells))


def _even_cuts(step_km: FloatArray, is_start: BoolArray, max_length_km: float) -> BoolArray:
    starts, reach = np.flatnonzero(is_start), np.cumsum(is_start) - 1
    length = np.add.reduceat(step_km, starts)
    # A part ends with a whole step, so it may be one step longer than its even share.
    share = np.maximum(max_length_km - np.maximum.reduceat(step_km, starts), step_km.min() / 2)
    parts = np.where(length > max_length_km, np.ceil(length / share), 1)
    walked = np.cumsum(step_km) - step_km
    part = np.floor((walked - walked[starts][reach]) * (parts / length)[reach] + 1e-6)
    return np.diff(part, prepend=0) > 0


def _centres(grid: Grid, cells: IntArray) -> FloatArray:
    return np.column_stack(np.divmod(cells, grid.columns)[::-1]) + 0.5


def _positions(cells: IntArray, wanted: IntArray) -> IntArray:
    """Where each wanted cell is among the cells, or NO_INDEX."""
    order = np.argsort(cells)
    at = order[np.minimum(np.searchsorted(cells[order], wanted), len(cells) - 1)]
    return np.where(cells[at] == wanted, at, NO_INDEX)
