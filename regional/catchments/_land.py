"""What the attributes need to know about where the units lie."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from pyproj import CRS

from regional._types import FloatArray, IntArray
from regional.catchments._basin_groups import basin_groups
from regional.catchments._coverage import Overlay
from regional.catchments._grid import Grid
from regional.catchments._links import NO_INDEX, next_kept, spread_upstream
from regional.catchments._projection import Bounds, Geometries
from regional.catchments._tree import DrainageTree, Land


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


def join_overlaps(parts: list[Overlap]) -> Overlap:
    empty = np.empty(0, np.int64)
    return Overlap(
        np.concatenate([empty, *(part.unit for part in parts)]),
        np.concatenate([empty, *(part.feature for part in parts)]),
        np.concatenate([empty.astype(float), *(part.size for part in parts)]),
    )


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
