"""Units of land, blurred and sampled on a lattice.

A Gaussian covariance is the overlap of two narrower Gaussians. So its mean over two pieces of land is the dot
product of their blurred images, and the image of a catchment is the sum of the images of its units.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from regional._compiled import kernel
from regional._types import FloatArray, IntArray
from regional.catchments import OUTLET, DrainageTree, Pieces

_NODE_SPACING = 0.75
"""In widths of the covariance. The sum over such a lattice is within 0.1 % of the integral."""
_STENCIL = 8
_DENSE_ABOVE = 0.15


@dataclass(frozen=True, eq=False)
class Patches:
    """Pieces of land in the order of their units, with centre (km) and spread (km²) along both axes."""

    unit: IntArray
    area_km2: FloatArray
    centre: FloatArray
    variance: FloatArray

    @classmethod
    def of(cls, pieces: Pieces) -> "Patches":
        """Take each piece for a square."""
        order = np.argsort(pieces.unit, kind="stable")
        order = order[pieces.area_km2[order] > 0]
        centre = np.column_stack([pieces.x[order], pieces.y[order]]) / 1000
        area = pieces.area_km2[order].astype(np.float64)
        variance = np.column_stack([area, area]) / 12
        return cls(pieces.unit[order].astype(np.int64), area, centre - centre.min(axis=0), variance)

    @cached_property
    def corner(self) -> FloatArray:
        """The largest x and y of any centre."""
        return np.array([axis.max() for axis in self.centre.T])

    def merged(self, size_km: float) -> "Patches":
        """Join the patches of a unit that lie in one square, keeping their area, centre and spread."""
        column, row = (self.centre // size_km).astype(np.int64).T
        key = (self.unit * (row.max() + 1) + row) * (column.max() + 1) + column
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        area = np.bincount(group, self.area_km2).astype(np.float64)

        def mean(values: FloatArray) -> FloatArray:
            return np.column_stack([np.bincount(group, self.area_km2 * axis) / area for axis in values.T])

        centre = mean(self.centre)
        return Patches(
            self.unit[first], area, centre, mean(self.variance + (self.centre - centre[group]) ** 2)
        )

    def images(self, width_km: float, owner: IntArray, owners: int) -> Any:
        """A sparse row for each owner of units, whose dot products are integrals of exp(-h²/2 width²).

        `owner` gives the row of each unit, or -1 to leave it out.
        """
        spacing = _NODE_SPACING * width_km
        columns, rows = (self.corner / spacing).astype(np.int64) + _STENCIL + 2
        row_of_patch = owner[self.unit]
        order = np.argsort(row_of_patch, kind="stable")
        starts = np.searchsorted(row_of_patch[order], np.arange(owners + 1))
        blur = (width_km**2 / 2 + self.variance) / spacing**2
        mass = self.area_km2 * np.sqrt(2 * np.pi) / _NODE_SPACING
        values, nodes, row_starts = _blur(starts, order, mass, self.centre / spacing, blur, rows, columns)
        # SciPy would widen the nodes to the type of the row starts.
        starts = row_starts.astype(np.int32) if len(nodes) < 2**31 else row_starts
        return sparse.csr_array((values, nodes, starts), shape=(owners, rows * columns))


def as_columns(images: Any) -> tuple[Any, ...]:
    """Images by lattice node, for `add_dot_products`. Either the dense or the sparse arrays are filled."""
    if images.nnz > _DENSE_ABOVE * images.shape[0] * images.shape[1]:
        return images.T.toarray(order="C"), np.empty(0, np.uint64), np.empty(0, np.uint32), np.empty(0)
    columns = images.T.tocsr()
    return np.empty((0, 0)), *_arrays(columns)


def add_dot_products(
    sums: FloatArray, weights: FloatArray, images: Any, columns: tuple[Any, ...], rows: range
) -> None:
    """Add each weight times the dot products of some images with the columns to its matrix of sums."""
    _add_products(sums, weights, rows.start, rows.stop, *_arrays(images), *columns)


def catchment_norms(tree: DrainageTree, images: Any) -> FloatArray:
    """The dot product of each catchment's image with itself, from the images of the units."""
    size = tree.accumulate(np.ones(len(tree))).astype(np.int64)
    return _norms(tree.downstream, tree.order, size, *_arrays(images), images.shape[1])


def _arrays(matrix: Any) -> tuple[Any, Any, FloatArray]:
    """Those of a CSR matrix, always of the same types, so that each kernel is compiled once."""
    # Unsigned indices spare the check for negative ones.
    return (
        np.asarray(matrix.indptr, np.uint64),
        np.asarray(matrix.indices, np.int32).view(np.uint32),
        matrix.data,
    )


@kernel
def _add_products(
    sums: FloatArray,
    weights: FloatArray,
    start: int,
    stop: int,
    row_starts: IntArray,
    nodes: IntArray,
    values: FloatArray,
    dense: FloatArray,
    node_starts: IntArray,
    columns: IntArray,
    column_values: FloatArray,
) -> None:
    products = np.empty(sums.shape[2])
    for row in range(start, stop):
        products[:] = 0
        for entry in range(row_starts[row], row_starts[row + 1]):
            node, value = nodes[entry], values[entry]
            if len(dense):
                at_node = dense[node]
                for column in range(len(products)):
                    products[column] += value * at_node[column]
            else:
                for other in range(node_starts[node], node_starts[node + 1]):
                    products[columns[other]] += value * column_values[other]
        for k, weight in enumerate(weights):
            if weight:
                into = sums[k, row]
                for column in range(len(products)):
                    into[column] += weight * products[column]


@kernel
def _blur(
    starts: IntArray,
    order: IntArray,
    mass: FloatArray,
    centre: FloatArray,
    variance: FloatArray,
    rows: int,
    columns: int,
) -> tuple[FloatArray, Any, IntArray]:
    """Centres and variances are in lattice steps. Returns the three arrays of a CSR matrix."""
    # `latest` has the last owner whose nodes around each corner were listed.
    canvas, latest = np.zeros(rows * columns), np.full(rows * columns, -1, np.int32)
    nodes = np.empty(2 * _STENCIL**2 * len(starts), np.int32)
    values = np.empty(len(nodes))
    row_starts = np.zeros(len(starts), np.int64)
    profile = np.empty((2, _STENCIL))
    count = 0
    for owner in range(len(starts) - 1):
        for patch in order[starts[owner] : starts[owner + 1]]:
            if count + _STENCIL**2 > len(nodes):
                nodes, values = np.concatenate((nodes, nodes)), np.concatenate((values, values))
            for axis in range(2):
                _gaussian_profile(profile[axis], centre[patch, axis] % 1, variance[patch, axis])
            corner = int(centre[patch, 1]) * columns + int(centre[patch, 0])
            if latest[corner] != owner:
                latest[corner] = owner
                for down in range(_STENCIL):
                    for across in range(_STENCIL):
                        node = np.uint64(corner + down * columns + across)
                        nodes[count] = node
                        count += canvas[node] == 0
            for down in range(_STENCIL):
                row_mass = mass[patch] * profile[1, down]
                for across in range(_STENCIL):
                    canvas[np.uint64(corner + down * columns + across)] += row_mass * profile[0, across]
        for entry in range(row_starts[owner], count):
            node = np.uint64(nodes[entry])
            values[entry], canvas[node] = canvas[node], 0.0
        row_starts[owner + 1] = count
    return values[:count], nodes[:count], row_starts


@kernel
def _gaussian_profile(profile: FloatArray, fraction: float, variance: float) -> None:
    """Neighbouring values of a Gaussian differ by a ratio that itself changes by a constant ratio."""
    offset = 1 - _STENCIL // 2 - fraction
    value, ratio, change = 1.0, np.exp(-(offset + 0.5) / variance), np.exp(-1 / variance)
    total = 0.0
    for step in range(_STENCIL):
        profile[step] = value
        total += value
        value *= ratio
        ratio *= change
    for step in range(_STENCIL):
        profile[step] *= 1 / total


@kernel
def _norms(
    downstream: IntArray,
    order: IntArray,
    size: IntArray,
    row_starts: IntArray,
    nodes: IntArray,
    values: FloatArray,
    node_count: int,
) -> FloatArray:
    """Walk down each main stem and paint its tributaries' land onto one canvas.

    A unit is painted once for each stem below it, and there are at most log2(units) of those.
    """
    sequence, position, main_inflow = _main_stems_first(downstream, order, size)
    canvas = np.zeros(node_count)
    norms = np.empty(len(downstream))
    for source in np.flatnonzero(main_inflow == OUTLET):
        painted, norm, unit = position[source], 0.0, source
        while True:
            for upstream in sequence[painted : position[unit] + 1]:
                for entry in range(row_starts[upstream], row_starts[upstream + 1]):
                    norm += values[entry] * (2 * canvas[nodes[entry]] + values[entry])
                    canvas[nodes[entry]] += values[entry]
            painted, norms[unit] = position[unit] + 1, norm
            if downstream[unit] == OUTLET or main_inflow[downstream[unit]] != unit:
                break
            unit = downstream[unit]
        for upstream in sequence[position[source] : painted]:
            for entry in range(row_starts[upstream], row_starts[upstream + 1]):
                canvas[nodes[entry]] = 0
    return norms


@kernel
def _main_stems_first(
    downstream: IntArray, order: IntArray, size: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """List the units so that each catchment is one run: its largest inflow, the others, its own unit."""
    main_inflow = np.full(len(order), OUTLET)
    for unit in order:
        below = downstream[unit]
        if below != OUTLET and (main_inflow[below] == OUTLET or size[unit] > size[main_inflow[below]]):
            main_inflow[below] = unit
    sequence, position = np.empty_like(order), np.empty_like(order)
    free_end, next_basin = np.empty_like(order), 0
    for unit in order[::-1]:
        below = downstream[unit]
        if below == OUTLET:
            next_basin += size[unit]
            position[unit] = next_basin - 1
        elif main_inflow[below] == unit:
            position[unit] = position[below] - size[below] + size[unit]
        else:
            position[unit] = free_end[below] - 1
            free_end[below] -= size[unit]
        free_end[unit] = position[unit]
        sequence[position[unit]] = unit
    return sequence, position, main_inflow
