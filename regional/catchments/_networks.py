"""A flow grid, or polygons with river lines, as snapping sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._drainage import Drainage, add_flags
from regional.catchments._flow import FlowGrid
from regional.catchments._land import PolygonLand
from regional.catchments._places import Places
from regional.catchments._projection import Geometries
from regional.catchments._snapping import (
    FLAGGED_MISMATCH,
    WIDER_SEARCH,
    Candidates,
    Snap,
    check_area,
    snap_table,
)
from regional.catchments._tree import NO_INDEX, OUTLET, labels_at, largest_of_each

# A key is a line's row times this, plus the millionths of its length from the top. Polygons follow the lines.
_STEPS = 1_000_000
_KEYS = _STEPS + 1
# The area between a line's two ends is uncertain by about this share of the difference.
_INTERPOLATION_ERROR = 0.25


@dataclass(frozen=True, eq=False)
class GridNetwork:
    """Every cell of land is a candidate, and its number is its key. Points are in `crs`.

    For a point with no area, a stream is as near as the line that is drawn for it.
    """

    flow: FlowGrid
    is_stream: BoolArray
    crs: CRS

    @property
    def precision_m(self) -> float:
        return self.flow.grid.cell_size_m

    def covers(self, x: FloatArray, y: FloatArray) -> BoolArray:
        grid = self.flow.grid
        column, row = grid.position(x, y, self.crs)
        covered = np.zeros(len(x), bool)
        for down, across in ((0, 0), (-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5)):
            near_row, near_column = np.floor(row + down), np.floor(column + across)
            inside = grid.holds(near_column, near_row)
            covered[inside] |= self.flow.is_land[(near_row * grid.columns + near_column)[inside].astype(int)]
        return covered

    def near(self, x: float, y: float, radius_m: float, area_km2: float) -> Candidates:
        grid = self.flow.grid
        column, row = map(float, grid.position(x, y, self.crs))
        width, height = (sides[min(max(int(row), 0), grid.rows - 1)] for sides in grid.sides_m)
        rows, columns = (
            np.arange(
                max(int(middle - radius_m / side) - 1, 0), min(int(middle + radius_m / side) + 2, count)
            )
            for middle, side, count in ((row, height, grid.rows), (column, width, grid.columns))
        )
        down, across = np.abs(rows[:, None] + 0.5 - row), np.abs(columns + 0.5 - column)
        distance = np.hypot(down * height, across * width)
        # The point's own cell is in reach even if the radius is less than a cell.
        distance[(down <= 0.5) & (across <= 0.5) & (distance > radius_m / 2)] = radius_m / 2
        cells = rows[:, None] * grid.columns + columns
        land = self.flow.is_land[cells]
        cells, distance = cells[land], distance[land]
        if np.isnan(area_km2):
            streams = self.is_stream[cells]
            cells[streams], distance[streams] = self._on_lines(cells[streams], column, row, width, height)
        cells, distance = cells[distance <= radius_m], distance[distance <= radius_m]
        return Candidates(cells, distance, self.flow.area_km2[cells].astype(float), self.is_stream[cells])

    def on_one_river(self, key: int, others: IntArray) -> BoolArray:
        return self.flow.on_one_river(key, others)

    def _on_lines(
        self, cells: IntArray, column: float, row: float, width_m: float, height_m: float
    ) -> tuple[IntArray, FloatArray]:
        """For the step down from each cell: the cell that stands for its nearest point, and the distance.

        The last step of a tributary lies half in the main river's cell, but all of it is the tributary.
        """
        below = self.flow.downstream[cells].astype(np.int64)
        below = np.where(below == OUTLET, cells, below)
        start, end = (
            (np.column_stack(np.divmod(some, self.flow.grid.columns)) + 0.5 - [row, column])
            * [height_m, width_m]
            for some in (cells, below)
        )
        step = end - start
        share = np.clip(-(start * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-9), 0, 1)
        joint = np.unique(below, return_inverse=True)[1]
        inflows = np.bincount(joint, below != cells)
        onward = np.where(np.isclose(share, 0.5), below < cells, share > 0.5) & (inflows[joint] == 1)
        return np.where(onward, below, cells), np.hypot(*(start + share[:, None] * step).T)


def line_keys(rows: IntArray, shares: FloatArray | float) -> IntArray:
    """The keys of points that lie these shares of the way down the lines."""
    return rows * _KEYS + np.round(np.multiply(shares, _STEPS)).astype(np.int64)


def rows_and_shares(keys: IntArray) -> tuple[IntArray, FloatArray]:
    """What `line_keys` were made from. No key gives the row -1."""
    rows, steps = np.divmod(keys, _KEYS)
    return rows, steps / _STEPS


def line_candidates(
    point: shapely.Point,
    rows: IntArray,
    lines: Geometries,
    upper_km2: FloatArray,
    lower_km2: FloatArray,
    area_km2: float,
) -> Candidates:
    """Each line's nearest point and its lower end. The area between the ends leans to the reported one."""
    share = np.append(shapely.line_locate_point(lines, point, normalized=True), np.ones(len(lines)))
    rows, lines = np.tile(rows, 2), np.tile(lines, 2)
    upper, lower = np.tile(upper_km2, 2), np.tile(lower_km2, 2)
    distance = shapely.distance(point, shapely.line_interpolate_point(lines, share, normalized=True))
    # Even a source has some land.
    error = np.where(share < 1, _INTERPOLATION_ERROR, 0)
    least, likely, most = (
        upper + (lower - upper) * np.clip(share + off, 0.02, 1) for off in (-error, 0, error)
    )
    area = likely if np.isnan(area_km2) else np.clip(area_km2, least, most)
    return Candidates(line_keys(rows, share), distance, area, np.ones(len(rows), bool))


@dataclass(frozen=True, eq=False)
class VectorNetwork:
    """The candidates are each line's nearest point and lower end, and each polygon that no line drains."""

    drainage: Drainage
    catchment_ids: pd.Index
    radius_m: float
    precision_m: float = 25

    @property
    def land(self) -> PolygonLand:
        assert isinstance(self.drainage.land, PolygonLand)
        return self.drainage.land

    def place(self, places: Places, by_position: pd.DataFrame, supplied_km2: FloatArray) -> pd.DataFrame:
        """Complete the snaps of the places that go `by_position`, and add those that have a `catchment_id`.

        `supplied_km2` is the land outside the polygons above each unit.
        """
        area_km2, by_id = self._area_km2 + supplied_km2, places.take(places.text("catchment_id") != "")
        snaps = self._on_network(by_position, area_km2)
        both = pd.concat([snaps, self._by_id(by_id, area_km2)]) if len(by_id) else snaps
        return both.reindex(places.table.index)

    def units_of(self, keys: IntArray) -> IntArray:
        return labels_at(self._units, rows_and_shares(keys)[0])

    def covers(self, x: FloatArray, y: FloatArray) -> BoolArray:
        rows = np.flatnonzero(np.isfinite(x))
        points, covered = shapely.points(x[rows], y[rows]), np.zeros(len(x), bool)
        for index in (self.land.index, self._index):
            covered[rows[index.query(points, "dwithin", WIDER_SEARCH * self.radius_m)[0]]] = True
        return covered

    def near(self, x: float, y: float, radius_m: float, area_km2: float) -> Candidates:
        point = shapely.Point(x, y)
        lines = np.sort(self._index.query(point, "dwithin", radius_m))
        upper_km2 = self.drainage.reaches["upper_area_km2"].to_numpy(float)[lines]
        ends_km2 = upper_km2, self._area_km2[self._units[lines]]
        on_lines = line_candidates(point, lines, self._lines[lines], *ends_km2, area_km2)
        unit = np.sort(self.land.index.query(point, "dwithin", radius_m))
        unit = unit[self._undrained[unit]]
        distance = np.append(on_lines.distance_m, shapely.distance(point, self.land.shapes[unit]))
        key = np.append(on_lines.key, line_keys(len(self._lines) + unit, 0))
        is_stream = np.append(on_lines.is_stream, np.full(len(unit), not len(self._lines)))
        area, within = np.append(on_lines.area_km2, self._area_km2[unit]), distance <= radius_m
        return Candidates(key[within], distance[within], area[within], is_stream[within])

    def on_one_river(self, key: int, others: IntArray) -> BoolArray:
        one, other = self._units[np.array(key) // _KEYS], self._units[others // _KEYS]
        return self.drainage.tree.contains(one, other) | self.drainage.tree.contains(other, one)

    def _by_id(self, places: Places, area_km2: FloatArray) -> pd.DataFrame:
        ids, reported = places.table["catchment_id"], places.table["area_km2"]
        units = self.catchment_ids.get_indexer(ids)
        x, y = places.positions(self.land.crs)
        snaps = []
        for row, unit in enumerate(units):
            if unit == NO_INDEX:
                reason = f"no polygon has its catchment_id, {ids.iloc[row]}"
                snaps.append(Snap(flags="unknown_catchment", reason=reason))
                continue
            snap = check_area(unit, area_km2[unit], reported.iloc[row])
            if snap.key != NO_INDEX and np.isfinite(x[row]):
                near = self.land.index.query(
                    shapely.Point(x[row], y[row]), "dwithin", WIDER_SEARCH * self.radius_m
                )
                snap = snap.flagged("snap_uncertain", not self.drainage.tree.contains(unit, near).any())
            snaps.append(snap)
        table = snap_table(snaps, places.table.index, x, y)
        unit = table["key"].to_numpy(np.int64)
        reach = labels_at(self.drainage.reach_of_unit, unit)
        length = self.drainage.reaches["length_km"].to_numpy(float)[reach]
        reach_km2 = self._area_km2[self.drainage.reaches["unit"].to_numpy()[reach]]
        ends_here = reach_km2 <= self._area_km2[unit] * (1 + 1e-9)
        # A polygon without a line of its own is part of the strip of a reach that it does not lie on.
        reach = np.where(ends_here, reach, NO_INDEX)
        return table.assign(unit=unit, reach=reach, above_end_km=np.where(self._is_below[reach], length, 0))

    def _on_network(self, snaps: pd.DataFrame, area_km2: FloatArray) -> pd.DataFrame:
        key, area = snaps["key"].to_numpy(np.int64), snaps["network_area_km2"].to_numpy(float)
        owner, shares = rows_and_shares(key)
        unit = labels_at(self._units, owner)
        on_line = (key != NO_INDEX) & (owner < len(self._lines))
        line, share = owner[on_line], shares[on_line]
        x, y = snaps[["x", "y"]].to_numpy(float, copy=True).T
        moved = shapely.line_interpolate_point(self._lines[line], share, normalized=True)
        x[on_line], y[on_line] = shapely.get_coordinates(moved).T
        above_end_km = np.full(len(key), np.nan)
        above_end_km[on_line] = (1 - share) * shapely.length(self._lines[line]) / 1000

        # Between two outlets, a place takes the attributes of the catchment that is closer in size.
        tree = self.drainage.tree
        above = labels_at(largest_of_each(tree.downstream, area_km2, len(tree)), unit)
        unit = np.where((above != NO_INDEX) & (area**2 < area_km2[above] * area_km2[unit]), above, unit)
        between = np.abs(area / area_km2[unit] - 1) > FLAGGED_MISMATCH
        reach = np.where(on_line, owner, NO_INDEX) if len(self._lines) else unit
        flags = add_flags(
            snaps["flags"], {"area_estimated": between, "below_polygon": on_line & self._is_below[reach]}
        )
        return snaps.assign(unit=unit, reach=reach, above_end_km=above_end_km, x=x, y=y, flags=flags)

    @cached_property
    def _lines(self) -> Geometries:
        return self.drainage.reaches.geometry.dropna().to_numpy()

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree(self._lines)

    @cached_property
    def _units(self) -> IntArray:
        """The unit of each line, and then each unit itself."""
        of_lines = self.drainage.reaches["unit"].to_numpy(np.int64)[: len(self._lines)]
        return np.append(of_lines, np.arange(len(self.drainage.tree)))

    @cached_property
    def _is_below(self) -> BoolArray:
        return self.drainage.reaches["flags"].str.contains("below_polygon").to_numpy(bool)

    @cached_property
    def _undrained(self) -> BoolArray:
        lines = len(self._lines)
        return ~np.isin(np.arange(len(self.drainage.tree)), self._units[:lines][~self._is_below[:lines]])

    @property
    def _area_km2(self) -> FloatArray:
        return self.drainage.tree.area_km2
