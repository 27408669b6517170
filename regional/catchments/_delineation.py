"""The terrain route: from a flow grid and snapped places to the drainage tree."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._coverage import cover, in_cells
from regional.catchments._drainage import Drainage
from regional.catchments._flow import FlowGrid
from regional.catchments._grid import CellValues
from regional.catchments._grid_land import GridLand
from regional.catchments._grid_reaches import GridReaches, cut_reaches
from regional.catchments._links import (
    NO_INDEX,
    OUTLET,
    headwaters_first,
    labels_at,
    largest_of_each,
    longest_path_sources,
    raise_downstream,
    spread_upstream,
)
from regional.catchments._main_stream import FlowPaths, points_below
from regional.catchments._outside_land import OutsideLand
from regional.catchments._projection import Geometries
from regional.catchments._runs import Runs
from regional.catchments._tree import DrainageTree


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
    kept = _kept(streams, reported, places, margin)
    row_of_stream = np.where(kept, np.cumsum(kept) - 1, NO_INDEX)

    # Reaches come first, so a reach's row is also its unit.
    ends = streams.ends[kept]
    outlets = np.concatenate([ends, np.setdiff1d(places, ends)])
    courses = _courses(flow, steps, outlets, channel_elevation_m, crs)
    units = np.full(len(flow.downstream), NO_INDEX, np.int32)
    units[outlets] = np.arange(len(outlets))
    spread_upstream(units, flow.downstream, flow.order)
    land = GridLand(flow.grid, Runs.of(units.reshape(flow.grid.shape)), len(outlets), crs)
    tree = DrainageTree(labels_at(units, flow.downstream[outlets]), land.area_km2, land)

    reach_of_unit = np.where(np.arange(len(tree)) < len(ends), np.arange(len(tree)), NO_INDEX)
    spread_upstream(reach_of_unit, tree.downstream, tree.order)
    area_km2 = tree.area_km2 + outside.supplied_km2(outlets)
    reaches = gpd.GeoDataFrame(
        {
            "reach_id": np.array(streams.ids(), object)[kept],
            "unit": np.arange(len(ends)),
            "downstream": labels_at(row_of_stream, streams.downstream[kept]),
            "length_km": streams.length_km[kept],
            "upper_area_km2": np.minimum(streams.upper_area_km2(outside)[kept], area_km2[: len(ends)]),
            "reported": reported[kept],
            "flags": "",
            "river": "",
            "river_km": np.nan,
            "upper_river_km": np.nan,
        },
        geometry=streams.lines(crs)[kept],
        crs=crs,
    )
    inward = flow.rim[flow.downstream[flow.rim] != OUTLET]
    drainage = Drainage(
        tree=tree,
        land=land,
        reaches=reaches,
        reach_of_unit=reach_of_unit,
        at_rim=np.isin(np.arange(len(tree)), units[inward]),
        stream_km=np.bincount(units[streams.cells] + 1, streams.step_km, len(tree) + 1)[1:].astype(float),
        courses=courses,
        lake_outlets=partial(_lake_outlets, flow, land),
        supplied_km2=outside.supplied_km2(outlets),
        lacking_km2=outside.lacking_km2(outlets),
    )
    return Delineation(drainage, land, streams, row_of_stream)


def _kept(streams: GridReaches, reported: BoolArray, places: IntArray, margin: float) -> BoolArray:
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


def _courses(
    flow: FlowGrid, steps_km: CellValues, outlets: IntArray, elevation: CellValues | None, crs: CRS
) -> FlowPaths:
    sources = longest_path_sources(steps_km, flow.downstream, flow.order)[outlets].astype(np.int64)
    cells, downstream = points_below(sources, flow.downstream)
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
    inside = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
    owners, cells = [np.flatnonzero(inside)], [(row * grid.columns + column)[inside].astype(np.int64)]
    for found in cover(shapes, grid):
        lake, rows, columns, share = found.by_cell()
        owners.append(lake[share >= 0.5])
        cells.append((rows * grid.columns + columns)[share >= 0.5])
    cell = np.concatenate(cells)
    outlet = labels_at(cell, largest_of_each(np.concatenate(owners), flow.area_km2[cell], len(lakes)))
    return land.units.at(outlet), flow.area_km2[outlet].astype(float)
