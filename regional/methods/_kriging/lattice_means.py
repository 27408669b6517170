"""Means over the true outlines of catchments, at a cost of units times gauges."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from regional._compiled import kernel
from regional._errors import InputError
from regional._runtime import alongside, threaded_map
from regional._types import FloatArray, IntArray
from regional.catchments import OUTLET, CachingLand, DrainageTree, add_downstream, labels_at, spread_upstream
from regional.methods._kriging.areal import NARROWEST_KM, ArealMeans, Between, shared_km2
from regional.methods._kriging.footprints import Patches, add_dot_products, as_columns, catchment_norms

MOST_UNITS_TIMES_GAUGES = 40_000_000
"""The means over true outlines take 24 bytes for each."""
_MOST_LEVEL_MEANS = 120_000_000
_MOST_TIMES_USED = 3
"""A land may have many more gauges than a fit uses, and serving them all would then be a waste."""
_NO_LAND_KM2 = 1e-100
_DOUBLINGS_KM: FloatArray = NARROWEST_KM * np.exp2(np.arange(20))
_FINEST_LATTICE_KM = 0.5
_MOST_PIECES = 400_000
_MOST_SQUARES = 8_000_000
_UNITS_AT_ONCE = 4096

_Value = TypeVar("_Value")
_IN_USE: WeakValueDictionary[tuple[int, bytes, int], "LatticeMeans"] = WeakValueDictionary()
_LOCK = threading.Lock()


def lattice_means(tree: DrainageTree, gauged_units: IntArray, levels_per_doubling: int) -> "LatticeMeans":
    """One object serves all methods and validation folds that have the same gauges.

    Where the land knows its gauges, all of them are served. Leaving one out then costs no new pass.
    """
    units = np.unique(gauged_units)
    if isinstance(tree.land, CachingLand):
        known = np.union1d(units, tree.land.gauged_units)
        if len(known) <= _MOST_TIMES_USED * len(units) and len(known) * len(tree) <= MOST_UNITS_TIMES_GAUGES:
            units = known
    return _shared_means(tree, units, levels_per_doubling)


def _shared_means(tree: DrainageTree, units: IntArray, levels_per_doubling: int) -> "LatticeMeans":
    key = id(tree), units.tobytes(), levels_per_doubling
    with _LOCK:
        means = _IN_USE.get(key)
        if means is None:
            means = _IN_USE[key] = LatticeMeans(tree, units, levels_per_doubling)
        return means


class LatticeMeans(ArealMeans):
    """The means between any catchments and those of the gauged `units`, which are sorted."""

    def __init__(self, tree: DrainageTree, units: IntArray, levels_per_doubling: int) -> None:
        self.tree, self._units, self._levels_per_doubling = tree, units, levels_per_doubling
        pieces = _Once(partial(_pieces_of, tree))
        ((extent, finest),) = self._cached(lambda: (_extent_and_finest_km(tree, pieces.value()),), "extent")
        super().__init__(tree, float(extent), levels_per_doubling)
        self._fine = self.widths_km < finest
        self._patches = _Once(lambda: dict(self._patches_by_level(pieces.value(), finest)))
        (self._levels,) = self._cached(lambda: (self._levels_among(),), "among")
        self._passes: WeakValueDictionary[tuple[bytes, ...], _Table] = WeakValueDictionary()
        self._for_folds: _Table | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Working the means out again is quicker than sending them.
        return _shared_means, (self.tree, self._units, self._levels_per_doubling)

    def among(self, units: IntArray, weights: FloatArray) -> FloatArray:
        at = np.searchsorted(self._units, units)
        return _weighted_sums(self._levels, weights, at, at)

    def weighted(self, weights: FloatArray, *, lasting: bool = False) -> Between:
        return partial(self._between, self._table(weights, np.arange(len(self.tree)), lasting), weights)

    def weighted_at(self, weights: FloatArray, units: IntArray) -> Between:
        """Each level is kept apart for these units, so other weights need no further pass."""
        units, used = np.union1d(units, self._units), np.flatnonzero(~self._fine)
        if len(used) * len(units) * len(self._units) > _MOST_LEVEL_MEANS:
            return self.weighted(weights)
        table = self._for_folds = self._table(np.eye(len(self.widths_km))[used], units, lasting=True)
        return partial(self._between, table, weights, mix=weights.take(used, axis=1))

    def _table(self, weights: FloatArray, units: IntArray, lasting: bool) -> "_Table":
        compute = partial(self._pass_down, weights, units)
        passed = _Once(partial(self._cached, compute, weights, units) if lasting else compute)
        with _LOCK:
            table = _Table(self, weights, units, lasting, passed)
            return self._passes.setdefault((weights.tobytes(), units.tobytes()), table)

    def _between(
        self,
        table: "_Table",
        weights: FloatArray,
        many: IntArray,
        gauged: IntArray,
        mix: FloatArray | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """The work of `weighted`. `mix` makes the rows of `weights` from those of the table."""
        columns = np.searchsorted(self._units, gauged)
        if np.isin(many, self._units).all():
            rows = np.searchsorted(self._units, many)
            return _weighted_sums(self._levels, weights, rows, columns), weights @ self._levels[:, rows, rows]
        if not np.isin(many, table.units).all():
            return self.weighted(weights)(many, gauged)
        (means, own), rows = table.passed.value(), np.searchsorted(table.units, many)
        mix = np.eye(len(weights)) if mix is None else mix
        cross, fine = _weighted_sums(means, mix, rows, columns), weights * self._fine
        row, column, shared = shared_km2(self.tree, many, gauged)
        of_many, of_gauged = self._shared_land_factors(many), self._shared_land_factors(gauged)
        cross[:, row, column] += shared * (fine @ (of_many[row] * of_gauged[column]).T)
        return cross, mix @ own[:, rows] + self.tree.area_km2[many] * (fine @ of_many.T**2)

    def _cached(self, compute: Callable[[], Any], *inputs: Any) -> Any:
        tree = self.tree
        if not isinstance(tree.land, CachingLand):
            return compute()
        known = "means", tree.downstream, tree.own_area_km2, self._units, self._levels_per_doubling
        return tree.land.cached((*known, *inputs), compute)

    def _pass_down(self, weights: FloatArray, units: IntArray) -> tuple[FloatArray, FloatArray]:
        """For each row of weights, the means of the catchments of `units` with each gauged one and itself.

        `units` are sorted, and hold the gauged ones.
        """
        part, parts = _subbasins(self.tree, units)
        owner, nesting = _subbasins(parts, np.searchsorted(units, self._units))
        owned = np.flatnonzero(owner != OUTLET)
        collect = sparse.csr_array((np.ones(len(owned)), (owner[owned], owned)), (len(nesting), len(parts)))
        integrals = np.zeros((len(weights), len(parts), len(nesting)))
        norms = np.zeros((len(weights), len(parts)))
        batches = [
            range(len(parts))[start:][:_UNITS_AT_ONCE] for start in range(0, len(parts), _UNITS_AT_ONCE)
        ]

        for level, patches in self._patches.value().items():
            if weights[:, level].any():
                images = patches.images(self.widths_km[level], part, len(parts))
                add = partial(add_dot_products, integrals, weights[:, level].copy(), images)
                with alongside(partial(catchment_norms, parts, images)) as own:
                    threaded_map(add, batches, as_columns(collect @ images))
                    norms += np.outer(weights[:, level], own())
        # A unit without land has integrals of zero.
        area = np.maximum(self.tree.area_km2, _NO_LAND_KM2)
        for matrix in integrals:
            add_downstream(matrix, parts.downstream, parts.order)
            _add_along_rows(matrix, nesting.downstream, nesting.order)
            matrix /= area[units, None]
            matrix /= area[self._units]
        return integrals, norms / area[units] ** 2

    def _levels_among(self) -> FloatArray:
        """Below the finest lattice only shared land correlates."""
        count, (owner, nesting) = len(self._units), _subbasins(self.tree, self._units)
        area, levels = self.tree.area_km2[self._units], np.zeros((len(self.widths_km), count, count))
        row, column, shared = shared_km2(self.tree, self._units, self._units)
        factors = self._shared_land_factors(self._units) * self._fine
        levels[:, row, column] = shared * (factors[row] * factors[column]).T

        def fill(level: int) -> None:
            images = self._patches.value()[level].images(self.widths_km[level], owner, count)
            products = np.zeros((1, count, count))
            add_dot_products(products, np.ones(1), images, as_columns(images), range(count))
            levels[level] = nesting.accumulate(nesting.accumulate(products[0]).T) / np.outer(area, area)

        threaded_map(fill, self._patches.value())
        return levels

    def _patches_by_level(self, patches: Patches, finest_km: float) -> Iterator[tuple[int, Patches]]:
        for level in np.flatnonzero(~self._fine).tolist():
            size = self.widths_km[level] / (2 * self._levels_per_doubling)
            if size > finest_km and size in _DOUBLINGS_KM:
                patches = patches.merged(size)
            yield level, patches


def _pieces_of(tree: DrainageTree) -> Patches:
    if tree.land is None:
        raise InputError("the drainage tree does not know where its units lie", "Give it its `land`.")
    return Patches.of(tree.land.pieces(1000 * _piece_km(tree)))


def _piece_km(tree: DrainageTree) -> float:
    return _width_above(max(_FINEST_LATTICE_KM, np.sqrt(tree.own_area_km2.sum() / _MOST_PIECES)))


def _extent_and_finest_km(tree: DrainageTree, pieces: Patches) -> FloatArray:
    """The diagonal of the land, and the narrowest width that gets a lattice."""
    extent = np.hypot(*pieces.corner) + _piece_km(tree)
    finest = max(_piece_km(tree), 0.7 * np.sqrt(pieces.area_km2.max()), extent / np.sqrt(_MOST_SQUARES))
    return np.array([extent, _width_above(finest)])


def _subbasins(tree: DrainageTree, units: IntArray) -> tuple[IntArray, DrainageTree]:
    """The first of `units` at or below each unit, and the tree that they form."""
    owner = np.full(len(tree), OUTLET)
    owner[units] = np.arange(len(units))
    spread_upstream(owner, tree.downstream, tree.order)
    return owner, DrainageTree(labels_at(owner, tree.downstream[units]), np.ones(len(units)))


class _Once(Generic[_Value]):
    """A value that the first thread to ask for it works out."""

    def __init__(self, compute: Callable[[], _Value]) -> None:
        self._compute, self._lock, self._values = compute, threading.Lock(), list[_Value]()

    def value(self) -> _Value:
        with self._lock:
            if not self._values:
                self._values.append(self._compute())
            return self._values[0]


@dataclass(frozen=True, eq=False)
class _Table:
    """A pass down the tree. A run asks for it again and again: for each batch of targets and each fold."""

    means: LatticeMeans
    weights: FloatArray
    units: IntArray
    lasting: bool
    passed: _Once[Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.means._table, (self.weights, self.units, self.lasting)


def _width_above(km: float) -> float:
    return float(_DOUBLINGS_KM[np.searchsorted(_DOUBLINGS_KM, km)])


@kernel
def _add_along_rows(matrix: FloatArray, downstream: IntArray, order: IntArray) -> None:
    """`add_downstream` where the nodes are the columns."""
    for row in matrix:
        for node in order:
            if downstream[node] != OUTLET:
                row[downstream[node]] += row[node]


@kernel
def _weighted_sums(
    matrices: FloatArray, weights: FloatArray, rows: IntArray, columns: IntArray
) -> FloatArray:
    """Some rows and columns of the sums of the matrices, one sum for each row of weights."""
    sums, line = np.empty((len(weights), len(rows), len(columns))), np.empty(matrices.shape[2])
    for row in range(len(rows)):
        for k in range(len(weights)):
            for column in range(len(line)):
                line[column] = 0.0
            for level in range(len(matrices)):
                weight, own = weights[k, level], matrices[level, rows[row]]
                if weight:
                    for column in range(len(line)):
                        line[column] += weight * own[column]
            for column in range(len(columns)):
                sums[k, row, column] = line[columns[column]]
    return sums
