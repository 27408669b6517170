"""Situations in which kriging gives numbers, but the user should know why they look as they do."""

import numpy as np

from regional._errors import some_of, warn
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._kriging.interpolation import Part
from regional.methods._kriging.land_terms import shared_share
from regional.methods._same_place import same_places

_NEARLY_THE_SAME = 0.9
_CONFLICT_SDS = 3
_USEFUL_GAIN = 0.05
_FEWEST_TO_JUDGE = 10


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
    for members, core in field.model.gauging.neighbourhoods.each:
        row, column, share = shared_share(field.gauges.take(members[core]), field.gauges.take(members))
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
