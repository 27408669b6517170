"""Fitted fields carried to any catchments, a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from regional._runtime import threaded_map
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._kriging.field import Field
from regional.methods._kriging.system import System

_WEIGHTS_AT_ONCE = 400_000

Correlation = Callable[[IntArray], FloatArray]
"""Given rows of gauges, the correlation between the errors of different ones."""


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
        self, field: Field, values: FloatArray, error_correlation: Correlation | None = None
    ) -> None:
        self.field, self.values, self._error_correlation = field, values, error_correlation
        self.left_out, coefficients = _blank(values, len(values)), []
        own = field.error_variance + (field.inflation - 1) * field.nugget_variance()
        for members, core in field.model.gauging.neighbourhoods.each:
            group = self.group(members)
            weights, variance = (found[core] for found in group.system.leave_one_out())
            rows = members[core]
            group.fill(self.left_out, rows, weights, np.maximum(variance - own[rows], 0))
            coefficients.append(group.system.coefficients(field.values[members]))
        self.residual_variance: FloatArray = self.left_out.variance + own
        self.coefficients: FloatArray = np.mean(coefficients, axis=0)

    def group(self, rows: IntArray) -> "_Group":
        """Made when needed, since those of all neighbourhoods would fill the memory."""
        errors = None
        if self._error_correlation is not None:
            deviation = np.sqrt(self.field.error_variance[rows])
            errors = self._error_correlation(rows) * np.outer(deviation, deviation)
        return _Group(self.field.system(rows), self.values[rows], errors)

    def drift_residuals(self) -> FloatArray:
        """The field's values at the gauges less the drift."""
        return self.field.values - self.field.model.drift(self.field.gauges) @ self.coefficients


class _Group(NamedTuple):
    system: System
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
        for members, served in model.gauging.serving(targets):
            groups = [part.group(members) for part in parts]
            for rows in np.array_split(served, -(-len(served) * len(members) // _WEIGHTS_AT_ONCE)):
                yield rows, members, groups

    def solve(batch: tuple[IntArray, IntArray, list[_Group]]) -> None:
        rows, members, groups = batch
        places, gauges = targets.take(rows), model.gauging.gauges.take(members)
        terms, drift = [term.towards(places, gauges) for term in model.terms], model.drift(places)
        weights = []
        for part, group, kriged in zip(parts, groups, found, strict=True):
            *parameters, of_nugget = part.field.parameters
            cross, variance = part.field.terms_at(members)[-1].towards(places, gauges)(of_nugget)
            for term, own in zip(terms, parameters, strict=True):
                more_cross, more_variance = term(own)
                cross += more_cross
                variance += more_variance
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


def _blank(values: FloatArray, count: int) -> Kriged:
    return Kriged(np.empty((count, values.shape[1])), np.empty(count), np.zeros(count))
