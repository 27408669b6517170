"""The area that polygons have in common, without drawing it.

GEOS takes long over an intersection where two outlines run along each other, as those of catchments do.
"""

from functools import cached_property

import numpy as np
import shapely

from regional._compiled import kernel
from regional._types import FloatArray, IntArray
from regional.catchments._projection import Geometries


class Borders:
    """Polygons' `vertices` with the land on their left, their `owner`, and which are `joined` to the next."""

    def __init__(self, shapes: Geometries) -> None:
        parts, owner = shapely.get_parts(shapes, return_index=True)
        rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        self.vertices, ring = shapely.get_coordinates(rings, return_index=True)
        self.joined, self.owner, self._count = np.diff(ring, append=-1) == 0, owner[part[ring]], len(shapes)

    def shared_area(self, one: IntArray, other: IntArray) -> FloatArray:
        """That of each pair of valid polygons, given by their positions.

        >>> squares = Borders(np.array([shapely.box(0, 0, 2, 2), shapely.box(1, 0.5, 4, 4)]))
        >>> squares.shared_area(np.array([0, 1]), np.array([1, 1]))
        array([ 1.5, 10.5])
        """
        return _shared_areas(*self._edges, np.array(one, np.int64), np.array(other, np.int64))

    @cached_property
    def _edges(self) -> tuple[FloatArray, IntArray]:
        """Each polygon's from west to east, and where they start."""
        x, y = self.vertices.T
        start = np.flatnonzero(self.joined[:-1] & (x[:-1] != x[1:]))
        start = start[np.argsort(np.minimum(x[start], x[start + 1]))]
        start = start[np.argsort(self.owner[start] * len(start) + np.arange(len(start)))]
        eastwards = x[start] < x[start + 1]
        west, east = start + ~eastwards, start + eastwards
        edges = np.column_stack([x[west], y[west], x[east], y[east], 2.0 * eastwards - 1])
        return edges, np.searchsorted(self.owner[start], np.arange(self._count + 1))


@kernel
def _shared_areas(edges: FloatArray, firsts: IntArray, one: IntArray, other: IntArray) -> FloatArray:
    """An edge is the x and y of its western end, those of its eastern end, and its direction.

    A line from south to north enters a polygon at an edge of the direction 1, and leaves at one of -1. So its
    length in both polygons is minus half the sum, over all pairs of their edges, of the distance between the
    two times both directions. A sweep to the east finds the pairs.
    """
    areas = np.empty(len(one))
    for pair in range(len(one)):
        edge, stop = firsts[one[pair]], firsts[one[pair] + 1]
        rival, rival_stop, total = firsts[other[pair]], firsts[other[pair] + 1], 0.0
        while edge < stop and rival < rival_stop:
            if edges[rival, 0] < edges[edge, 0]:
                edge, stop, rival, rival_stop = rival, rival_stop, edge, stop
            x, y = edges[edge, 0], edges[edge, 1]
            slope = (edges[edge, 3] - y) / (edges[edge, 2] - x)
            for at in range(rival, rival_stop):
                west, east = edges[at, 0], min(edges[at, 2], edges[edge, 2])
                if west >= east:
                    break
                rise = (edges[at, 3] - edges[at, 1]) * (east - west) / (edges[at, 2] - west)
                first = edges[at, 1] - y - slope * (west - x)
                last = edges[at, 1] + rise - y - slope * (east - x)
                apart = abs(first + last) if first * last >= 0 else (first**2 + last**2) / abs(first - last)
                total -= edges[edge, 4] * edges[at, 4] * (east - west) * apart / 4
            edge += 1
        areas[pair] = total
    return areas
