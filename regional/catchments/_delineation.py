"""The terrain route: from a flow grid and snapped places to the reaches and the drainage tree."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._drainage import Drainage, FlowPaths, position_ids, reach_table
from regional.catchments._flow import FlowGrid
from regional.catchments._grid import CellValues, Grid
from regional.catchments._grid_land import GridLand
from regional.catchments._outside_land import OutsideLand
from regional.catchments._overlay import LabelRuns, in_cells, overlay_polygons
from regional.catchments._projection import Geometries, transform_points
from regional.catchments._tree import (
    NO_INDEX,
    OUTLET,
    DrainageTree,
    headwaters_first,
    labels_at,
    largest_of_each,
    longest_path_sources,
    nodes_below,
    raise_downstream,
    spread_upstream,
)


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
        at = _index_in(self.cells, cells)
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


@dataclass(frozen=True, eq=False)
class Delineation:
    """The drainage, and the means to find a snapped cell in it."""

    drainage: Drainage
    land: GridLand
    streams: GridReaches
    row_of_stream: IntArray

    def place(self, snaps: pd.DataFrame) -> pd.DataFrame:
        """Add `unit`, `reach` and `above_end_km` to snapped places, and move `x` and `y` to their cells."""
        cells = snaps["key"].to_numpy(np.int64)
        found = cells != NO_INDEX
        x, y = self.land.grid.centres(cells, self.land.crs)
        stream, above_end_km = self.streams.locate(cells)
        return snaps.assign(
            unit=self.land.units.at(cells),
            reach=labels_at(self.row_of_stream, stream),
            above_end_km=above_end_km,
            x=np.where(found, x, snaps["x"]),
            y=np.where(found, y, snaps["y"]),
        )


def count_reaches(flow: FlowGrid, min_area_km2: float) -> int:
    """How many reaches the confluences and outlets make, in far less memory than cutting them takes."""
    below = flow.downstream[flow.area_km2 >= min_area_km2]
    inflows = np.zeros(len(flow.downstream) + 1, np.uint8)
    np.add.at(inflows, below, np.uint8(1))
    return int(np.count_nonzero((below == OUTLET) | (inflows[below] > 1)))


def delineate(
    flow: FlowGrid,
    crs: CRS,
    *,
    is_stream: BoolArray,
    outside: OutsideLand,
    splits: IntArray,
    sites: IntArray,
    is_reported: Callable[[GridReaches], BoolArray],
    margin: float = 1,
    max_length_km: float | None = None,
    channel_elevation_m: CellValues | None = None,
) -> Delineation:
    """Reaches end at the cells `splits`; the `sites` only get units.

    Land that drains to no reported reach, split or site is left out of the tree. The rivers go on below those
    until their areas have grown by the factor `margin`.
    """
    steps = flow.steps_km()
    streams = cut_reaches(flow, steps, is_stream, splits, max_length_km)
    reported = is_reported(streams)
    places = np.concatenate([splits, sites])
    kept = _kept_reaches(streams, reported, places, margin)
    row_of_stream = np.where(kept, np.cumsum(kept) - 1, NO_INDEX)

    # Reaches come first, so a reach's row is also its unit.
    ends = streams.ends[kept]
    outlets = np.concatenate([ends, np.setdiff1d(places, ends)])
    flow_paths = _flow_paths(flow, steps, outlets, channel_elevation_m, crs)
    units = np.full(len(flow.downstream), NO_INDEX, np.int32)
    units[outlets] = np.arange(len(outlets))
    spread_upstream(units, flow.downstream, flow.order)
    land = GridLand(flow.grid, LabelRuns.of(units.reshape(flow.grid.shape)), len(outlets), crs)
    tree = DrainageTree(labels_at(units, flow.downstream[outlets]), land.area_km2, land)

    reach_of_unit = np.where(np.arange(len(tree)) < len(ends), np.arange(len(tree)), NO_INDEX)
    spread_upstream(reach_of_unit, tree.downstream, tree.order)
    area_km2 = tree.area_km2 + outside.supplied_km2(outlets)
    fields = {
        "reach_id": np.array(streams.ids(), object)[kept],
        "unit": np.arange(len(ends)),
        "downstream": labels_at(row_of_stream, streams.downstream[kept]),
        "length_km": streams.length_km[kept],
        "upper_area_km2": np.minimum(streams.upper_area_km2(outside)[kept], area_km2[: len(ends)]),
        "reported": reported[kept],
    }
    inward = flow.rim[flow.downstream[flow.rim] != OUTLET]
    drainage = Drainage(
        tree=tree,
        land=land,
        reaches=reach_table(fields, streams.lines(crs)[kept], crs),
        reach_of_unit=reach_of_unit,
        at_rim=np.isin(np.arange(len(tree)), units[inward]),
        stream_km=np.bincount(units[streams.cells] + 1, streams.step_km, len(tree) + 1)[1:].astype(float),
        flow_paths=flow_paths,
        lake_outlets=partial(_lake_outlets, flow, land),
        supplied_km2=outside.supplied_km2(outlets),
        lacking_km2=outside.lacking_km2(outlets),
    )
    return Delineation(drainage, land, streams, row_of_stream)


def cut_reaches(
    flow: FlowGrid, steps_km: CellValues, is_stream: BoolArray, splits: IntArray, max_length_km: float | None
) -> GridReaches:
    """Reaches end before each confluence, at outlets and at the cells `splits`. Long ones are cut evenly."""
    cells = flow.order[is_stream[flow.order]].astype(np.int64)
    below = _index_in(cells, flow.downstream[cells].astype(np.int64))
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
    return GridReaches(flow, cells, step, starts, _index_in(cells[starts], next_cells))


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


def _index_in(cells: IntArray, wanted: IntArray) -> IntArray:
    """Where each wanted cell is among the cells, or NO_INDEX."""
    order = np.argsort(cells)
    at = order[np.minimum(np.searchsorted(cells[order], wanted), len(cells) - 1)]
    return np.where(cells[at] == wanted, at, NO_INDEX)


def _kept_reaches(streams: GridReaches, reported: BoolArray, places: IntArray, margin: float) -> BoolArray:
    """The reaches that are reported, hold a place or lie in the margin below, and all above them."""
    marks = np.where(reported, 0, NO_INDEX)
    with_place = streams.locate(places)[0]
    marks[with_place[with_place != NO_INDEX]] = 0
    order, area = headwaters_first(streams.downstream), streams.flow.area_km2[streams.ends].astype(float)
    if margin > 1:
        largest = np.where(marks == NO_INDEX, 0, area)
        raise_downstream(largest, streams.downstream, order)
        marks[streams.downstream[(area < margin * largest) & (streams.downstream != OUTLET)]] = 0
    spread_upstream(marks, streams.downstream, order)
    return marks != NO_INDEX


def _flow_paths(
    flow: FlowGrid, steps_km: CellValues, outlets: IntArray, elevation: CellValues | None, crs: CRS
) -> FlowPaths:
    sources = longest_path_sources(steps_km, flow.downstream, flow.order)[outlets].astype(np.int64)
    cells, downstream = nodes_below(sources, flow.downstream)
    heights = None if elevation is None else elevation.ravel()[cells].astype(float)
    x, y = flow.grid.centres(cells, crs)
    source, end = np.searchsorted(cells, sources), np.searchsorted(cells, outlets)
    return FlowPaths(
        downstream, steps_km[cells].astype(float), x, y, heights, source, end, with_last_step=True
    )


def _lake_outlets(flow: FlowGrid, land: GridLand, lakes: Geometries) -> tuple[IntArray, FloatArray]:
    """A lake overflows at the cell with the largest catchment among those that it mostly covers."""
    grid = flow.grid
    shapes = in_cells(lakes, land.crs, grid)
    # A pond may cover no cell that far.
    column, row = np.floor(shapely.get_coordinates(shapely.point_on_surface(shapes))).T
    inside = grid.holds(column, row)
    owners, cells = [np.flatnonzero(inside)], [(row * grid.columns + column)[inside].astype(np.int64)]
    for found in overlay_polygons(shapes, grid):
        lake, rows, columns, share = found.by_cell()
        owners.append(lake[share >= 0.5])
        cells.append((rows * grid.columns + columns)[share >= 0.5])
    cell = np.concatenate(cells)
    outlet = labels_at(cell, largest_of_each(np.concatenate(owners), flow.area_km2[cell], len(lakes)))
    return land.units.at(outlet), flow.area_km2[outlet].astype(float)
