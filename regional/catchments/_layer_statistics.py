"""Users' rasters and vector layers, summed over each unit and then down the tree."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice

import numpy as np
import pandas as pd
import shapely

from regional._compiled import kernel
from regional._errors import InputError, some_of
from regional._types import FloatArray, IntArray
from regional.catchments._grid import Cells, CellValues, Raster
from regional.catchments._land import MappedLand, Overlap
from regional.catchments._projection import Geometries
from regional.catchments._tree import DrainageTree

Classes = Mapping[str, Sequence[str]]
"""The name of each share, with the values that count towards it."""

_MOST_CLASSES = 60
_RASTERS_AT_ONCE = 32
_TOLERATED_OVERLAP = 0.01


@dataclass(frozen=True, eq=False)
class LayerSummary:
    """Values for each unit's catchment, and the share of the catchment that they were taken from."""

    values: dict[str, FloatArray]
    coverage: FloatArray
    absent: list[str] = field(default_factory=list)
    """Classes that were asked for and occur nowhere."""


def raster_statistics(tree: DrainageTree, land: MappedLand, raster: Raster) -> LayerSummary:
    """The `mean`, weighted by area, and the `min` and `max` of all cells that touch the catchment."""
    return next(statistics_of_rasters(tree, land, [raster]))


def statistics_of_rasters(
    tree: DrainageTree, land: MappedLand, rasters: Sequence[Raster]
) -> Iterator[LayerSummary]:
    """The same for each of several rasters. Neighbours in the list that have one grid share its overlay."""
    for grid, alike in groupby(rasters, lambda raster: raster.grid):
        while batch := list(islice(alike, _RASTERS_AT_ONCE)):
            totals = [_no_totals(tree) for _ in batch]
            for found in land.overlay(grid):
                runs = found.zone, found.start, found.length, found.weight
                for own, raster in zip(totals, batch, strict=True):
                    _add_values(own, *runs, raster.read(found.window).ravel())
            yield from (_statistics(tree, own) for own in totals)


def polygon_statistics(
    tree: DrainageTree, land: MappedLand, polygons: Geometries, values: FloatArray
) -> LayerSummary:
    """As for a raster, with each polygon as a cell."""
    return next(polygon_means(tree, land, polygons, [values]))


def polygon_means(
    tree: DrainageTree, land: MappedLand, polygons: Geometries, fields: Sequence[FloatArray]
) -> Iterator[LayerSummary]:
    """The same for each of several fields, which share one overlay."""
    known = np.isfinite(fields).any(axis=0)
    found = _without_overlaps(tree, land.overlap_polygons(polygons[known]))
    unit, feature = found.unit.astype(np.int32), found.feature.astype(np.int32)
    for values in fields:
        totals = _no_totals(tree)
        _add_values(totals, unit, feature, np.ones_like(unit), found.size, values[known])
        yield _statistics(tree, totals)


def raster_shares(
    tree: DrainageTree, land: MappedLand, raster: Raster, classes: Classes | None
) -> LayerSummary:
    """The share of each class in the part of the catchment that has data."""
    areas = _ClassAreas(tree, classes)
    for found in land.overlay(raster.grid):
        unit, row, column, area = found.by_cell()
        rows, columns = found.window
        codes, values = pd.factorize(raster.read(found.window)[row - rows.start, column - columns.start])
        areas.add(unit, area, codes, [f"{value:.9g}" for value in values])
    return areas.summary()


def polygon_shares(
    tree: DrainageTree, land: MappedLand, polygons: Geometries, labels: pd.Series, classes: Classes | None
) -> LayerSummary:
    """As for a raster. Polygons with an empty label are no data."""
    known = labels.ne("").to_numpy()
    found = _without_overlaps(tree, land.overlap_polygons(polygons[known]))
    areas = _ClassAreas(tree, classes)
    areas.add(found.unit, found.size, *pd.factorize(labels[known].to_numpy(object)[found.feature]))
    return areas.summary()


def feature_density(
    tree: DrainageTree, land: MappedLand, shapes: Geometries, extent: Geometries | None
) -> LayerSummary:
    """The `mean` share under polygons, or km of line a km², within the `extent` that the layer maps."""
    are_lines = shapely.get_dimensions(shapes).max() == 1
    if not are_lines:
        shapes = shapely.get_parts(shapely.disjoint_subset_union_all(shapes))
    covered = tree.area_km2
    if extent is not None:
        mapped = shapely.union_all(extent)
        shapely.prepare(mapped)
        shapes, crossing = shapes.copy(), ~shapely.contains(mapped, shapes)
        shapes[crossing] = shapely.intersection(shapes[crossing], mapped)
        shapes = shapely.get_parts(shapes)
        shapes = shapes[
            (shapely.get_dimensions(shapes) == (1 if are_lines else 2)) & ~shapely.is_empty(shapes)
        ]
        covered = _total(tree, land.overlap_polygons(shapely.get_parts(mapped)))
    amount = _total(tree, land.overlap_lines(shapes) if are_lines else land.overlap_polygons(shapes))
    return LayerSummary({"mean": _per(amount, covered)}, _coverage(tree, covered))


class _ClassAreas:
    """The area of each class in each unit."""

    def __init__(self, tree: DrainageTree, classes: Classes | None) -> None:
        self._tree, self._classes = tree, classes
        self._wanted = None if classes is None else {label for labels in classes.values() for label in labels}
        self._covered = np.zeros(len(tree))
        self._areas: dict[str, FloatArray] = {}

    def add(self, unit: IntArray, area: FloatArray, codes: IntArray, labels: Sequence[str]) -> None:
        """`codes` point into `labels`, and are -1 for no data."""
        if self._wanted is None and len(found := {*self._areas, *labels}) > _MOST_CLASSES:
            cause = f"it has more than {_MOST_CLASSES} classes: {some_of(sorted(found))}"
            raise InputError(cause, "Name the ones that matter, as in classes = {forest = [311, 312]}.")
        np.add.at(self._covered, unit[codes >= 0], area[codes >= 0])
        for code, label in enumerate(labels):
            if self._wanted is None or label in self._wanted:
                is_label = codes == code
                np.add.at(
                    self._areas.setdefault(label, np.zeros(len(self._tree))), unit[is_label], area[is_label]
                )

    def summary(self) -> LayerSummary:
        found = sorted(self._areas, key=lambda label: (len(label), label))
        covered, none = self._tree.accumulate(self._covered), np.zeros(len(self._tree))
        shares = {}
        for name, labels in (self._classes or {label: [label] for label in found}).items():
            own_km2 = sum((self._areas.get(label, none) for label in sorted(set(labels))), none)
            shares[name] = _per(self._tree.accumulate(own_km2), covered)
        absent = sorted((self._wanted or set()) - set(found))
        return LayerSummary(shares, _coverage(self._tree, covered), absent)


def _no_totals(tree: DrainageTree) -> FloatArray:
    """For each unit: the area with data, the sum of area times value, the maximum, minus the minimum."""
    return np.tile([0, 0, -np.inf, -np.inf], (len(tree), 1))


@kernel
def _add_values(
    totals: FloatArray,
    units: Cells,
    starts: Cells,
    lengths: Cells,
    areas: FloatArray,
    values: CellValues | FloatArray,
) -> None:
    for run, unit in enumerate(units):
        count, total, highest, lowest = 0, 0.0, totals[unit, 2], -totals[unit, 3]
        for cell in range(starts[run], starts[run] + lengths[run]):
            value = values[cell]
            if not np.isnan(value):
                count, total = count + 1, total + value
                highest, lowest = max(highest, value), min(lowest, value)
        totals[unit, 0] += areas[run] * count
        totals[unit, 1] += areas[run] * total
        totals[unit, 2], totals[unit, 3] = highest, -lowest


def _statistics(tree: DrainageTree, totals: FloatArray) -> LayerSummary:
    covered, total = tree.accumulate(totals[:, :2]).T
    highest, lowest = tree.maximum(totals[:, 2]), -tree.maximum(totals[:, 3])
    lowest[covered == 0] = highest[covered == 0] = np.nan
    return LayerSummary(
        {"mean": _per(total, covered), "min": lowest, "max": highest}, _coverage(tree, covered)
    )


def _without_overlaps(tree: DrainageTree, found: Overlap) -> Overlap:
    excess = np.maximum(np.bincount(found.unit, found.size, len(tree)) - tree.own_area_km2, 0).sum()
    if excess > _TOLERATED_OVERLAP * found.size.sum():
        cause = f"its polygons overlap on at least {excess:.3g} km², so that land would count twice"
        raise InputError(cause, "Remove the overlaps, or split the layer into several attributes.")
    return found


def _total(tree: DrainageTree, found: Overlap) -> FloatArray:
    return tree.accumulate(np.bincount(found.unit, found.size, len(tree)))


def _per(amount: FloatArray, covered_km2: FloatArray) -> FloatArray:
    return amount / np.where(covered_km2 > 0, covered_km2, np.nan)


def _coverage(tree: DrainageTree, covered_km2: FloatArray) -> FloatArray:
    return np.minimum(covered_km2 / tree.area_km2, 1)
