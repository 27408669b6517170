"""Regional estimates along the rivers, reconciled with the gauges and with adopted values.

Neither of those ever moves. Their ratio to the estimate fades along the river, and what then still falls or
cannot be supplied is mended. The gauges come first, and the adopted values are laid over the result.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, next_kept
from regional.rivers._fading import fading_weights, whole_curve
from regional.rivers._mending import NodeFloods, mend
from regional.rivers._network import TOLERANCE, RiverNetwork

GAUGE_FADE_RATIO = 2.0
"""The regional estimate has heard the gauge already. What is left is its peculiarity, which is local."""


@dataclass(frozen=True, eq=False)
class Balanced:
    """The final `floods` with their bounds, and those that there would be `without_adopted` values.

    `weights` are those of the fixed nodes at each node. Floods fall from the first to the second node of each
    of the `falling` pairs. The `unsupplied` nodes have more than the river above them can bring.
    """

    floods: FloatArray
    lower: FloatArray
    upper: FloatArray
    without_adopted: FloatArray
    weights: Any
    falling: tuple[tuple[int, int], ...]
    unsupplied: IntArray


def balance(network: RiverNetwork, evidence: NodeFloods, fade_area_ratio: float) -> Balanced:
    """Meet the gauges, and then the adopted values, which fade out over `fade_area_ratio`."""
    at_gauge, at_adopted = evidence.gauged[:, 0] > 0, np.any(evidence.adopted > 0, axis=1)
    fixed, retention = at_gauge | at_adopted, evidence.retention

    weights = fading_weights(network, at_gauge, GAUGE_FADE_RATIO, retention)
    first, unsupplied = mend(network, evidence, np.log(evidence.regional), np.log(evidence.gauged), weights)
    spread = _spread(evidence, weights, first)
    floods = before = np.where(at_gauge[:, None], evidence.gauged, np.exp(first))
    if at_adopted.any():
        given, known = evidence.gauged.copy(), weights @ evidence.recorded.astype(float)
        for node in np.flatnonzero(at_adopted):
            given[node] = whole_curve(before[node], evidence.adopted[node], known[node])
        fading = fading_weights(network, fixed, fade_area_ratio, retention)
        final, further = mend(network, evidence, first, np.log(given), fading, again=True)
        floods = np.where(fixed[:, None], given, before * np.exp(final - first))
        unsupplied = np.union1d(unsupplied[~at_adopted[unsupplied]], further)
        weights = fading_weights(network, fixed, GAUGE_FADE_RATIO, retention)

    lower, upper = floods / np.exp(spread), floods * np.exp(spread)
    falling = _falling_pairs(network, floods, fixed)
    for top, end in falling:
        # Where two values of one rank disagree, the truth between them may lie with either (Guideline 4.4).
        if not retention[way := network.way_down(top, end)].any():
            upper[way[:-1]] = np.maximum(upper[way[:-1]], floods[top])
            lower[way[:-1]] = np.minimum(lower[way[:-1]], floods[end])
    return Balanced(floods, *rising_bounds(lower, upper), before, weights, falling, unsupplied)


def rising_bounds(lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Intervals widened until both bounds rise with the return period."""
    lower, upper = lower.copy(), upper.copy()
    lower[:, 1:] = np.minimum.accumulate(lower[:, :0:-1], axis=1)[:, ::-1]
    upper[:, 1:] = np.maximum.accumulate(upper[:, 1:], axis=1)
    return lower, upper


def _spread(evidence: NodeFloods, weights: Any, floods: FloatArray) -> FloatArray:
    """That of a place which follows each gauge with its weight as the chance, and else follows the region."""
    shift = np.nan_to_num(np.log(evidence.gauged / evidence.regional))
    carried, rest = weights @ shift, np.maximum(1 - weights.sum(axis=1), 0)[:, None]
    disagreement = np.maximum(weights @ shift**2 - carried**2, 0)
    mended = floods - np.log(evidence.regional) - carried
    return np.sqrt(
        weights @ np.nan_to_num(evidence.gauged_spread) ** 2
        + rest * evidence.spread**2
        + ndtri((1 + evidence.confidence) / 2) ** 2 * disagreement
        + mended**2
    )


def _falling_pairs(
    network: RiverNetwork, floods: FloatArray, fixed: BoolArray
) -> tuple[tuple[int, int], ...]:
    below = next_kept(fixed, network.downstream, network.order)
    top = np.flatnonzero(fixed & (below != NO_INDEX))
    top = top[(floods[below[top]] < floods[top] * (1 - TOLERANCE)).any(axis=1)]
    return tuple(zip(top.tolist(), below[top].tolist(), strict=True))
