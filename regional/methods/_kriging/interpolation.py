"""Fitted fields carried to any catchments a batch at a time, and warnings about the fit."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from regional._errors import some_of, warn
from regional._runtime import threaded_map
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._estimates import DonorWeights
from regional.methods._kriging.field import KrigingSystem, RandomField
from regional.methods._kriging.terms import overlap_shares
from regional.methods._neighbours import same_places

Correlation = Callable[[IntArray], FloatArray]
"""Given rows of gauges, the correlation between the errors of different ones."""

_WEIGHTS_AT_ONCE = 400_000
_NEARLY_THE_SAME = 0.9
_CONFLICT_SDS = 3
_USEFUL_GAIN = 0.05
_FEWEST_TO_JUDGE = 10


class Kriged(NamedTuple):
    """A row of `values` for each target, the field's `variance` about them, and the `shared_error`: the
    variance that averaging the gauges cannot remove, because they err together.
    """

    values: FloatArray
    variance: FloatArray
    shared_error: FloatArray

    def take(self, rows: IntArray) -> "Kriged":
        return Kriged(*(array[rows] for array in self))


class Batch(NamedTuple):
    """The `weights` of some `gauges` for some `targets`, one matrix a part."""

    targets: IntArray
    gauges: IntArray
    weights: list[FloatArray]


class Part:
    """Columns of `values` at the gauges, all kriged with the weights of one field.

    `left_out` has each gauge from the others, as an ordinary place, and `residual_variance` is that of its
    value about this. `coefficients` are those of the drift.
    """

    def __init__(
        self, field: RandomField, values: FloatArray, error_correlation: Correlation | None = None
    ) -> None:
        self.field, self.values, self._error_correlation = field, values, error_correlation
        self.left_out, coefficients = _blank(values, len(values)), []
        self._only_group: _Group | None = None
        own = field.error_variance + (field.inflation - 1) * field.nugget_variance()
        for members, core in field.model.layout.neighbourhoods.each:
            group = self.group(members)
            if not field.model.layout.local:
                self._only_group = group
            weights, variance = (found[core] for found in group.system.leave_one_out())
            rows = members[core]
            group.fill(self.left_out, rows, weights, np.maximum(variance - own[rows], 0))
            coefficients.append(group.system.coefficients(field.values[members]))
        self.residual_variance: FloatArray = self.left_out.variance + own
        self.coefficients: FloatArray = np.mean(coefficients, axis=0)

    def group(self, rows: IntArray) -> "_Group":
        """Made when needed, since those of all neighbourhoods would fill the memory."""
        if self._only_group is not None:
            return self._only_group
        errors = None
        if self._error_correlation is not None:
            deviation = np.sqrt(self.field.error_variance[rows])
            errors = self._error_correlation(rows) * np.outer(deviation, deviation)
        return _Group(self.field.system(rows), self.values[rows], errors)

    def drift_residuals(self) -> FloatArray:
        """The field's values at the gauges less the drift."""
        return self.field.values - self.field.model.drift(self.field.gauges) @ self.coefficients


class _Group(NamedTuple):
    system: KrigingSystem
    values: FloatArray
    shared_errors: FloatArray | None

    def fill(self, kriged: Kriged, rows: IntArray, weights: FloatArray, variance: FloatArray) -> None:
        kriged.values[rows], kriged.variance[rows] = weights @ self.values, variance
        if self.shared_errors is not None:
            shared = np.einsum("tg,tg->t", weights @ self.shared_errors, weights)
            kriged.shared_error[rows] = np.maximum(shared, 0)


def krige(
    parts: Sequence[Part], targets: Catchments, inspect: Callable[[Batch], None] | None = None
) -> list[Kriged]:
    """Krige parts that have one model. `inspect` is shown the weights, in any order and from any thread."""
    model = parts[0].field.model
    found = [_blank(part.values, len(targets)) for part in parts]

    def batches() -> Iterator[tuple[IntArray, IntArray, list[_Group]]]:
        for members, served in model.layout.serving(targets):
            groups = [part.group(members) for part in parts]
            for rows in np.array_split(served, -(-len(served) * len(members) // _WEIGHTS_AT_ONCE)):
                yield rows, members, groups

    def solve(batch: tuple[IntArray, IntArray, list[_Group]]) -> None:
        rows, members, groups = batch
        places, gauges = _some(targets, rows), _some(model.layout.gauges, members)
        terms, drift = [term.towards(places, gauges) for term in model.terms], model.drift(places)
        nugget, weights = model.nugget.for_any_inflation(places, gauges), []
        for part, group, kriged in zip(parts, groups, found, strict=True):
            *parameters, of_nugget = part.field.parameters
            cross = np.zeros((len(rows), len(members)))
            variance = nugget(of_nugget, cross, part.field.inflation[members])
            for term, own in zip(terms, parameters, strict=True):
                variance += term(own, cross)
            own_weights, variance = group.system.solve(cross, variance, drift)
            group.fill(kriged, rows, own_weights, variance)
            weights.append(own_weights)
        if inspect is not None:
            inspect(Batch(rows, members, weights))

    # The first batch may set off a pass down the tree, which should have all cores to itself.
    pending = batches()
    for batch in islice(pending, 1):
        solve(batch)
    threaded_map(solve, pending)
    return found


def _some(catchments: Catchments, rising_rows: IntArray) -> Catchments:
    return catchments if len(rising_rows) == len(catchments) else catchments.take(rising_rows)


def _blank(values: FloatArray, count: int) -> Kriged:
    return Kriged(np.empty((count, values.shape[1])), np.empty(count), np.zeros(count))


class HeaviestWeights:
    """The `count` gauges that weigh most for each target, with their weight in each of the first `parts`."""

    def __init__(self, targets: Catchments, gauges: Catchments, parts: Sequence[str], count: int) -> None:
        self._targets, self._gauges, self._parts = targets, gauges, parts
        self._rows = np.full((len(targets), min(count, len(gauges))), -1)
        self._weights = np.zeros((len(parts), *self._rows.shape))

    def __call__(self, batch: Batch) -> None:
        count = min(self._rows.shape[1], len(batch.gauges))
        weights, targets = batch.weights[: len(self._parts)], np.arange(len(batch.targets))
        size = sum(map(np.abs, weights), np.zeros(1))
        for rank in range(count):
            column = size.argmax(axis=1)
            size[targets, column] = -1
            self._rows[batch.targets, rank] = batch.gauges[column]
            self._weights[:, batch.targets, rank] = [own[targets, column] for own in weights]

    def weights(self) -> DonorWeights:
        """Those in the first part, and in the second as the weights in the growth curve."""
        target, rank = (self._rows >= 0).nonzero()
        growth = self._weights[1, target, rank] if len(self._parts) > 1 else np.full(len(target), np.nan)
        return DonorWeights(target, self._rows[target, rank], self._weights[0, target, rank], growth)

    def table(self) -> pd.DataFrame:
        """Indexed by target, the heaviest first."""
        target, rank = (self._rows >= 0).nonzero()
        gauges, gauge = self._gauges, self._rows[target, rank]
        table = {
            "gauge_id": gauges.ids[gauge],
            "area_km2": gauges.area_km2[gauge],
            "distance_km": np.hypot(*(gauges.centroids_km[gauge] - self._targets.centroids_km[target]).T),
        }
        for name, weights in zip(self._parts, self._weights, strict=True):
            table[f"{name}_weight"] = weights[target, rank]
        return pd.DataFrame(table, self._targets.ids[target])


class PairWeights:
    """The `weights` of chosen pairs of a target and a gauge, one row a part."""

    def __init__(self, target: IntArray, gauge: IntArray, targets: int, parts: int) -> None:
        pairs = np.arange(len(target))
        self._gauge = gauge
        self._pairs = sparse.csr_array((np.ones(len(pairs), bool), (target, pairs)), (targets, len(pairs)))
        self.weights: FloatArray = np.zeros((parts, len(pairs)))

    def __call__(self, batch: Batch) -> None:
        row, pair = self._pairs[batch.targets].nonzero()
        column = np.searchsorted(batch.gauges, self._gauge[pair]).clip(max=len(batch.gauges) - 1)
        near = batch.gauges[column] == self._gauge[pair]
        self.weights[:, pair[near]] = [own[row[near], column[near]] for own in batch.weights]


def diagnose(part: Part, left_out_residuals: FloatArray, method: str) -> None:
    """Warn of gauges on one catchment, of close neighbours that disagree, and of a lack of structure."""
    field, gauges = part.field, part.field.gauges
    same = _pairs(*same_places(gauges, gauges))
    if pairs := _named(gauges, same):
        warn(f"the gauges {pairs} have the same catchment, so they share one weight", "Remove any duplicate.")

    if gauges.tree is not None and (pairs := _named(gauges, _in_conflict(part) - same)):
        warn(
            f"the gauges {pairs} have nearly the same catchment but very different values",
            "Look for a diversion, a lake, or a fault in a record or position.",
        )

    if len(gauges) >= _FEWEST_TO_JUDGE:
        drift = field.model.drift(gauges)
        inverse = np.linalg.pinv(drift)
        leverage = (drift * inverse.T).sum(axis=1)
        drift_alone = (field.values - drift @ (inverse @ field.values)) / np.maximum(1 - leverage, 1e-6)
        if np.abs(left_out_residuals).mean() > (1 - _USEFUL_GAIN) * np.abs(drift_alone).mean():
            warn(
                f"'{method}' finds no spatial structure: neighbours predict a gauge no better than the "
                "regional mean does",
                "The estimates stay near that mean, and their intervals are wide.",
            )


def _in_conflict(part: Part) -> set[tuple[int, int]]:
    """The pairs of gauges with nearly the same catchment whose values differ by more than their errors."""
    field, residual, pairs = part.field, part.drift_residuals(), set[tuple[int, int]]()
    # Measured against the typical residual, since an outlier inflates the fitted nugget itself.
    typical = 1.48 * np.median(np.abs(residual - np.median(residual)))
    for members, core in field.model.layout.neighbourhoods.each:
        row, column, share = overlap_shares(field.gauges.take(members[core]), field.gauges.take(members))
        first, second = members[core][row], members[column]
        variance = field.error_variance[first] + field.error_variance[second] + typical**2 / 16
        apart = np.abs(residual[first] - residual[second]) > _CONFLICT_SDS * np.sqrt(variance)
        conflict = apart & (share > _NEARLY_THE_SAME)
        pairs |= _pairs(first[conflict], second[conflict])
    return pairs


def _pairs(first: IntArray, second: IntArray) -> set[tuple[int, int]]:
    return {(min(a, b), max(a, b)) for a, b in zip(first.tolist(), second.tolist(), strict=True) if a != b}


def _named(gauges: Catchments, pairs: set[tuple[int, int]]) -> str:
    return some_of(f"{gauges.ids[a]} and {gauges.ids[b]}" for a, b in sorted(pairs))
