"""Land that can be laid over other layers, and its units as polygons."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._runtime import parallel_map
from regional._types import FloatArray, IntArray
from regional.catchments._grid import Grid
from regional.catchments._overlay import Overlay, in_cells, overlay_polygons
from regional.catchments._projection import Bounds, Geometries
from regional.catchments._shared_areas import Borders
from regional.catchments._tree import (
    NO_INDEX,
    DrainageTree,
    Land,
    Pieces,
    basin_groups,
    next_kept,
    spread_upstream,
)

# The centre of a piece is found on a lattice up to four times finer than the piece, down to about this.
_FINEST_LATTICE_M = 75


@dataclass(frozen=True, eq=False)
class Overlap:
    """Where units and features meet: the area in km², or the length in km."""

    unit: IntArray
    feature: IntArray
    size: FloatArray

    def without_touches(self) -> "Overlap":
        real = self.size > 1e-9
        return Overlap(self.unit[real], self.feature[real], self.size[real])


class MappedLand(Land, Protocol):
    """Land that can be laid over other layers. All geometry that goes in or out is in `crs`."""

    @property
    def crs(self) -> CRS: ...

    @property
    def bounds(self) -> Bounds: ...

    def overlay(self, grid: Grid) -> Iterator[Overlay]:
        """The area in km² that each unit has in each cell of a grid."""

    def overlap_polygons(self, polygons: Geometries) -> Overlap: ...

    def overlap_lines(self, lines: Geometries) -> Overlap: ...

    def outlines(
        self, group_of_unit: IntArray, count: int, parts: list[IntArray] | None = None
    ) -> Geometries:
        """The land of each group of units as a multipolygon, or None. Units of group -1 are left out.

        `parts` lists the groups that are drawn as one piece of work.
        """


@dataclass(frozen=True, eq=False)
class PolygonLand:
    """Each unit's own land, which may be empty. Where slivers make a difference, `area_km2` rules."""

    shapes: Geometries
    area_km2: FloatArray
    crs: CRS

    @property
    def bounds(self) -> Bounds:
        west, south, east, north = shapely.total_bounds(self.shapes).tolist()
        return west, south, east, north

    @cached_property
    def index(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def pieces(self, size_m: float) -> Pieces:
        steps = int(np.clip(size_m // _FINEST_LATTICE_M, 1, 4))
        west, south, east, north = np.array(self.bounds) / size_m
        rows, columns = int(np.ceil(north) - np.floor(south)), int(np.ceil(east) - np.floor(west))
        left, top, step = np.floor(west) * size_m, np.ceil(north) * size_m, size_m / steps
        lattice = Grid(self.crs, left, top, step, step, rows * steps, columns * steps)
        parts = []
        for found in self.overlay(lattice):
            unit, row, column, length, area = found.cut_every(steps)
            x, y = lattice.coordinates(column + length / 2, row + 0.5)
            key = (unit * rows + row // steps) * columns + column // steps
            parts.append(_sum_by(key, area * np.array([np.ones(len(x)), x, y])))
        key, (area, x, y) = _sum_by(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))
        return Pieces(key // (rows * columns), x / area, y / area, area)

    def moments(self) -> FloatArray:
        borders = Borders(self.shapes)
        vertices, joined, unit = borders.vertices, borders.joined, borders.owner
        origin = shapely.bounds(self.shapes)[:, :2]
        x, y = (vertices - origin[unit]).T
        x1, y1 = np.roll(x, -1), np.roll(y, -1)
        # Green's theorem, edge by edge.
        cross = np.where(joined, x * y1 - x1 * y, 0)
        terms = [
            1 / 2,
            (x + x1) / 6,
            (y + y1) / 6,
            (x * x + x * x1 + x1 * x1) / 12,
            (y * y + y * y1 + y1 * y1) / 12,
            (2 * x * y + x * y1 + x1 * y + 2 * x1 * y1) / 24,
        ]
        area, *sums = (np.bincount(unit, cross * term, len(self.shapes)) for term in terms)
        x, y, xx, yy, xy = np.array(sums) / np.where(area > 0, area, np.nan)
        return np.column_stack([x + origin[:, 0], y + origin[:, 1], xx - x * x, yy - y * y, xy - x * y])

    def overlay(self, grid: Grid) -> Iterator[Overlay]:
        shapes = in_cells(self.shapes, self.crs, grid)
        km2_per_cell = self._km2_per(shapely.area(shapes))
        for found in overlay_polygons(np.where(km2_per_cell > 0, shapes, shapely.Polygon()), grid):
            yield replace(found, weight=found.weight * km2_per_cell[found.zone])

    def overlap_polygons(self, polygons: Geometries) -> Overlap:
        unit, feature, shared = self._meet(polygons)
        area_km2 = shapely.area(shared) * self._km2_per(shapely.area(self.shapes))[unit]
        return Overlap(unit, feature, area_km2).without_touches()

    def overlap_lines(self, lines: Geometries) -> Overlap:
        unit, feature, shared = self._meet(lines)
        length = shapely.length(shared)
        # A line along a border lies in both units.
        excess = np.bincount(feature, length, len(lines)) / shapely.length(lines)
        return Overlap(unit, feature, length / np.maximum(excess, 1)[feature] / 1000).without_touches()

    def outlines(
        self, group_of_unit: IntArray, count: int, parts: list[IntArray] | None = None
    ) -> Geometries:
        units = np.flatnonzero((group_of_unit != NO_INDEX) & (self.area_km2 > 0))
        members = pd.Series(units).groupby(group_of_unit[units]).indices
        parts = [part[np.isin(part, group_of_unit[units])] for part in parts or [np.arange(count)]]
        shapes = ([self.shapes[units[members[group]]] for group in part] for part in parts)
        outlines = np.full(count, None, object)
        for part, joined in zip(parts, parallel_map(_unions, shapes), strict=True):
            outlines[part] = joined
        polygons, group = shapely.get_parts(outlines, return_index=True)
        return shapely.multipolygons(polygons, indices=group, out=outlines)

    def _meet(self, features: Geometries) -> tuple[IntArray, IntArray, Geometries]:
        unit, feature = shapely.STRtree(features).query(self.shapes, "intersects")
        shapely.prepare(self.shapes)
        shared = features[feature]
        crossing = ~shapely.contains_properly(self.shapes[unit], shared)
        shared[crossing] = shapely.intersection(self.shapes[unit[crossing]], shared[crossing])
        return unit, feature, shared

    def _km2_per(self, size: FloatArray) -> FloatArray:
        return np.divide(self.area_km2, size, out=np.zeros(len(size)), where=size > 0)


def polygonal(shapes: Geometries) -> Geometries:
    """Without the lines and points that cutting polygons can leave."""
    shapes = shapes.copy()
    kinds = shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), kinds)):
        parts = shapely.get_parts(shapely.get_parts(shapes[row]))
        shapes[row] = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
    return shapes


def whole_outlines(tree: DrainageTree, land: MappedLand, units: IntArray) -> Geometries:
    """The whole catchment of each unit. Those that do not overlap are drawn together."""
    wanted, row_of = np.unique(units, return_inverse=True)
    outlines, pending = np.full(len(wanted), None, object), np.ones(len(wanted), bool)
    while pending.any():
        groups = np.full(len(tree), NO_INDEX)
        groups[wanted[pending]] = np.flatnonzero(pending)
        lowest = pending & (next_kept(groups != NO_INDEX, tree.downstream, tree.order)[wanted] == NO_INDEX)
        groups[wanted[~lowest]] = NO_INDEX
        spread_upstream(groups, tree.downstream, tree.order)
        outlines[lowest] = land.outlines(groups, len(wanted), basin_groups(tree, wanted))[lowest]
        pending &= ~lowest
    return outlines[row_of]


def _unions(groups: list[Geometries]) -> Geometries:
    return np.array([shapely.union_all(shapes) for shapes in groups], object)


def _sum_by(key: IntArray, rows: FloatArray) -> tuple[IntArray, FloatArray]:
    # The keys come nearly in order, which makes this kind of sort the quickest.
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return key[order[starts]], np.add.reduceat(rows.take(order, axis=1), starts, axis=1)
