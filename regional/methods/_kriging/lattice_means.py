"""Means over the true outlines of catchments, at a cost of units times gauges."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from regional._compiled import kernel
from regional._errors import InputError
from regional._runtime import alongside, threaded_map
from regional._types import FloatArray, IntArray
from regional.catchments import OUTLET, CachingLand, DrainageTree, add_downstream, spread_upstream
from regional.methods._kriging.areal import NARROWEST_KM, ArealMeans, Between, shared_km2
from regional.methods._kriging.footprints import Patches, add_dot_products, as_columns, catchment_norms

_DOUBLINGS_KM: FloatArray = NARROWEST_KM * np.exp2(np.arange(20))
_FINEST_LATTICE_KM = 0.5
_MOST_PIECES = 400_000
_MOST_SQUARES = 8_000_000
_UNITS_AT_ONCE = 4096

_Value = TypeVar("_Value")
_IN_USE: WeakValueDictionary[tuple[int, bytes, int], "LatticeMeans"] = WeakValueDictionary()
_LOCK = threading.Lock()


def lattice_means(tree: DrainageTree, gauged_units: IntArray, levels_per_doubling: int) -> "LatticeMeans":
    """One object serves all methods and validation folds that have the same gauges."""
    units = np.unique(gauged_units)
    key = id(tree), units.tobytes(), levels_per_doubling
    with _LOCK:
        means = _IN_USE.get(key)
        if means is None:
            means = _IN_USE[key] = LatticeMeans(tree, units, levels_per_doubling)
        return means


class LatticeMeans(ArealMeans):
    """The means between any catchments and those of the gauged `units`, which are sorted."""

    def __init__(self, tree: DrainageTree, units: IntArray, levels_per_doubling: int) -> None:
        if tree.land is None:
            raise InputError("the drainage tree does not know where its units lie", "Give it its `land`.")
        finest = _width_above(max(_FINEST_LATTICE_KM, np.sqrt(tree.own_area_km2.sum() / _MOST_PIECES)))
        patches = Patches.of(tree.land.pieces(1000 * finest))
        super().__init__(tree, float(np.hypot(*patches.centre.max(axis=0))) + finest, levels_per_doubling)
        coarsest_piece = np.sqrt(patches.area_km2.max())
        finest = _width_above(max(finest, 0.7 * coarsest_piece, self.extent_km / np.sqrt(_MOST_SQUARES)))
        self._units, self._levels_per_doubling = units, levels_per_doubling
        self._fine = self.widths_km < finest
        self._patches = _Once(lambda: dict(self._patches_by_level(patches, finest)))
        self._levels = self._cached(self._levels_among)
        self._passes: WeakValueDictionary[bytes, _Weighted] = WeakValueDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        # Working the means out again is quicker than sending them.
        return lattice_means, (self.tree, self._units, self._levels_per_doubling)

    def among(self, units: IntArray, weights: FloatArray) -> FloatArray:
        at = np.searchsorted(self._units, units)
        return np.tensordot(weights, self._levels, 1).take(at, axis=1).take(at, axis=2)

    def weighted(self, weights: FloatArray, *, lasting: bool = False) -> Between:
        compute = partial(self._pass_down, weights)
        passed = _Once(partial(self._cached, compute, weights) if lasting else compute)
        with _LOCK:
            return self._passes.setdefault(weights.tobytes(), _Weighted(self, weights, passed))

    def between(
        self, many: IntArray, gauged: IntArray, weights: FloatArray, passed: "_Once[Any]"
    ) -> tuple[FloatArray, FloatArray]:
        """The work of `weighted`, with the pass down the tree that belongs to the weights."""
        columns = np.searchsorted(self._units, gauged)
        if np.isin(many, self._units).all():
            rows, matrices = np.searchsorted(self._units, many), np.tensordot(weights, self._levels, 1)
            return matrices[:, rows[:, None], columns], matrices[:, rows, rows]
        integrals, norms = passed.value()
        area, fine = self.tree.area_km2, weights * self._fine
        cross = integrals.take(many, axis=1).take(columns, axis=2)
        cross /= np.outer(area[many], area[gauged])
        row, column, shared = shared_km2(self.tree, many, gauged)
        of_many, of_gauged = self._shared_land_factors(many), self._shared_land_factors(gauged)
        cross[:, row, column] += shared * (fine @ (of_many[row] * of_gauged[column]).T)
        return cross, norms[:, many] / area[many] ** 2 + area[many] * (fine @ of_many.T**2)

    def _cached(self, compute: Callable[[], _Value], *inputs: Any) -> _Value:
        tree = self.tree
        if not isinstance(tree.land, CachingLand):
            return compute()
        known = "means", tree.downstream, tree.own_area_km2, self._units, self._levels_per_doubling
        return tree.land.cached((*known, *inputs), compute)

    def _pass_down(self, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each row of weights, the integrals over every catchment with each gauged one and itself."""
        tree, (owner, nesting) = self.tree, self._subbasins()
        owned = np.flatnonzero(owner != OUTLET)
        collect = sparse.csr_array((np.ones(len(owned)), (owner[owned], owned)), (len(nesting), len(tree)))
        integrals = np.zeros((len(weights), len(tree), len(nesting)))
        norms = np.zeros((len(weights), len(tree)))
        batches = [range(len(tree))[start:][:_UNITS_AT_ONCE] for start in range(0, len(tree), _UNITS_AT_ONCE)]

        for level, patches in self._patches.value().items():
            if weights[:, level].any():
                images = patches.images(self.widths_km[level], np.arange(len(tree)), len(tree))
                add = partial(add_dot_products, integrals, weights[:, level].copy(), images)
                with alongside(partial(catchment_norms, tree, images)) as own:
                    threaded_map(add, batches, as_columns(collect @ images))
                    norms += np.outer(weights[:, level], own())
        for matrix in integrals:
            add_downstream(matrix, tree.downstream, tree.order)
            _add_along_rows(matrix, nesting.downstream, nesting.order)
        return integrals, norms

    def _levels_among(self) -> FloatArray:
        """Below the finest lattice only shared land correlates."""
        count, (owner, nesting) = len(self._units), self._subbasins()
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

    def _subbasins(self) -> tuple[IntArray, DrainageTree]:
        """The first gauged unit at or below each unit, and the tree that the gauged units form."""
        tree, units = self.tree, self._units
        owner = np.full(len(tree), OUTLET)
        owner[units] = np.arange(len(units))
        spread_upstream(owner, tree.downstream, tree.order)
        below = tree.downstream[units]
        return owner, DrainageTree(np.where(below == OUTLET, OUTLET, owner[below]), np.ones(len(units)))


class _Once(Generic[_Value]):
    """A value that the first thread to ask for it works out."""

    def __init__(self, compute: Callable[[], _Value]) -> None:
        self._compute, self._lock, self._values = compute, threading.Lock(), list[_Value]()

    def value(self) -> _Value:
        with self._lock:
            if not self._values:
                self._values.append(self._compute())
            return self._values[0]


class _Weighted:
    """A run asks again and again with the same weights: for each batch of targets and for each fold."""

    def __init__(self, means: LatticeMeans, weights: FloatArray, passed: _Once[Any]) -> None:
        self._means, self._weights, self._passed = means, weights, passed

    def __reduce__(self) -> tuple[Any, ...]:
        return self._means.weighted, (self._weights,)

    def __call__(self, many: IntArray, gauged: IntArray) -> tuple[FloatArray, FloatArray]:
        return self._means.between(many, gauged, self._weights, self._passed)


def _width_above(km: float) -> float:
    return float(_DOUBLINGS_KM[np.searchsorted(_DOUBLINGS_KM, km)])


@kernel
def _add_along_rows(matrix: FloatArray, downstream: IntArray, order: IntArray) -> None:
    """`add_downstream` where the nodes are the columns."""
    for row in matrix:
        for node in order:
            if downstream[node] != OUTLET:
                row[downstream[node]] += row[node]
