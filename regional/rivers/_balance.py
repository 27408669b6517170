"""Regional estimates along the rivers, reconciled with the gauges and with adopted values.

Neither of those ever moves. Their ratio to the estimate fades along the river, and what then still falls or
cannot be supplied is mended. The gauges come first. Outside evidence, the adopted values and last the
evidence in conflict are laid over the result.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, OUTLET, labels_at, next_kept
from regional.methods import rising_bounds
from regional.rivers._mending import NodeFloods, mend
from regional.rivers._network import TOLERANCE, RiverNetwork

GAUGE_FADE_RATIO = 2.0
"""The regional estimate has heard the gauge already. What is left is its peculiarity, which is local."""
_CLOSEST = 1e-9
_LEAST_RISE = 0.2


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


class Informed(NamedTuple):
    """The `floods` of all nodes and the `narrowing` of their intervals, by evidence at the `agreeing` nodes.

    `conflicts` gives the floods of each node whose evidence counts only close to it.
    """

    floods: FloatArray
    narrowing: FloatArray
    agreeing: BoolArray
    conflicts: Mapping[int, FloatArray]


def balance(
    network: RiverNetwork, evidence: NodeFloods, fade_area_ratio: float, informed: Informed | None = None
) -> Balanced:
    """Meet the gauges, any evidence, and then the adopted values, which fade out over `fade_area_ratio`."""
    at_gauge, at_adopted = evidence.gauged[:, 0] > 0, np.any(evidence.adopted > 0, axis=1)
    fixed, retention = at_gauge | at_adopted, evidence.retention

    weights = fading_weights(network, at_gauge, GAUGE_FADE_RATIO, retention)
    first, unsupplied = mend(network, evidence, np.log(evidence.regional), np.log(evidence.gauged), weights)
    spread = _spread(evidence, weights, first)
    floods = before = np.where(at_gauge[:, None], evidence.gauged, np.exp(first))
    held = at_gauge
    if informed is not None:
        held = at_gauge | informed.agreeing
        first = _with_evidence(network, evidence, before, informed, held)
        floods = before = np.exp(first)
        spread = spread * informed.narrowing
    if at_adopted.any():
        given, known = np.where(held[:, None], before, np.nan), weights @ evidence.recorded.astype(float)
        for node in np.flatnonzero(at_adopted):
            given[node] = whole_curve(before[node], evidence.adopted[node], known[node])
        fading = fading_weights(network, fixed | held, fade_area_ratio, retention)
        final, further = mend(network, evidence, first, np.log(given), fading, again=True)
        floods = np.where((fixed | held)[:, None], given, before * np.exp(final - first))
        unsupplied = np.union1d(unsupplied[~at_adopted[unsupplied]], further[fixed[further]])
        weights = fading_weights(network, fixed, GAUGE_FADE_RATIO, retention)
    if informed is not None and informed.conflicts:
        unsettled = {node: own for node, own in informed.conflicts.items() if not at_adopted[node]}
        before = _with_conflicts(network, before, informed.conflicts, held, retention)
        floods = _with_conflicts(network, floods, unsettled, held | at_adopted, retention)

    lower, upper = floods / np.exp(spread), floods * np.exp(spread)
    falling = _falling_pairs(network, floods, fixed)
    for top, end in falling:
        # Where two values of one rank disagree, the truth between them may lie with either (Guideline 4.4).
        if not retention[way := network.way_down(top, end)].any():
            upper[way[:-1]] = np.maximum(upper[way[:-1]], floods[top])
            lower[way[:-1]] = np.minimum(lower[way[:-1]], floods[end])
    return Balanced(floods, *rising_bounds(lower, upper), before, weights, falling, unsupplied)


def _with_evidence(
    network: RiverNetwork, evidence: NodeFloods, before: FloatArray, informed: Informed, held: BoolArray
) -> FloatArray:
    """The informed log floods, mended between the nodes that a gauge or evidence holds."""
    floods = np.log(informed.floods)
    if not informed.agreeing.any():
        return floods
    weights = fading_weights(network, held, GAUGE_FADE_RATIO, evidence.retention)
    given = np.where(held[:, None], floods, np.nan)
    return mend(network, evidence, np.log(before), given, weights, again=True, aim=floods)[0]


def _with_conflicts(
    network: RiverNetwork,
    floods: FloatArray,
    conflicts: Mapping[int, FloatArray],
    held: BoolArray,
    retention: BoolArray,
) -> FloatArray:
    """Meet the `conflicts`, and mend nothing: a false estimate would then lift or cap whole rivers."""
    shift, held = np.zeros(floods.shape), held.copy()
    for node, own in conflicts.items():
        shift[node], held[node] = np.log(own / floods[node]), True
    floods = floods * np.exp(fading_weights(network, held, GAUGE_FADE_RATIO, retention) @ shift)
    floods[:, 1:] = np.maximum.accumulate(floods[:, 1:], axis=1)
    return floods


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


def fading_weights(network: RiverNetwork, fixed: BoolArray, area_ratio: float, retention: BoolArray) -> Any:
    """A sparse matrix with the weight of each fixed node (a column) at each node (a row).

    A weight falls linearly in ln area, to nothing where the area is `area_ratio` times larger or smaller.
    It ends at the next fixed node, and does not pass upstream out of `retention`. The weights of a row add
    up to 1 at most, and depend on areas alone, not on the nodes in between.

    >>> river = RiverNetwork(np.array([1, 2, -1]), np.array([10.0, 20.0, 80.0]))
    >>> fading_weights(river, np.array([False, True, False]), 4, np.zeros(3, bool)).toarray()[:, 1].round(3)
    array([0.5, 1. , 0. ])
    """
    position = np.log(network.area_km2) / np.log(area_ratio)
    blocked = ~retention & (labels_at(retention.astype(np.int64), network.downstream) == 1)
    below = next_kept(fixed, np.where(blocked, OUTLET, network.downstream), network.order)
    upstream = np.flatnonzero(~fixed & (below != NO_INDEX))
    downstream, above = _ways_down(network.downstream, fixed, position)
    node, origin = np.append(upstream, downstream), np.append(below[upstream], above)
    distance = np.maximum(np.abs(position[node] - position[origin]), _CLOSEST)
    node, origin, odds = (part[distance < 1] for part in (node, origin, 1 / distance - 1))
    # Adding up odds gives one value its own weight, and is linear between two that lie close together.
    weights, own = odds / (1 + np.bincount(node, odds, len(network)))[node], np.flatnonzero(fixed)
    entries = np.append(weights, np.ones(len(own))), (np.append(node, own), np.append(origin, own))
    return sparse.csr_array(entries, (len(network), len(network)))


def whole_curve(estimate: FloatArray, adopted: FloatArray, known: FloatArray) -> FloatArray:
    """Fill in the floods that were not adopted (NaN), so that the curve keeps its order.

    All hold MHQ and then the quantiles. `known` says from 0 to 1 how well a record fixes each flood. The
    ratio of adopted to estimated fades towards those, and without a record the curve keeps its shape. An
    adopted MHQ moves the quantiles only if none of them is adopted.

    >>> estimate, adopted = np.array([10.0, 9, 20, 40]), np.array([np.nan, np.nan, np.nan, 48])
    >>> whole_curve(estimate, adopted, np.zeros(4)).round(1)
    array([12. , 10.8, 24. , 48. ])
    >>> whole_curve(estimate, adopted, np.array([1.0, 1, 0, 0])).round(1)
    array([10. ,  9. , 21.9, 48. ])
    """
    given, old = ~np.isnan(adopted), np.log(estimate)
    knots = np.flatnonzero(given[1:]) + 1 if given[1:].any() else np.array([0])
    at, shifts = old[knots], np.log(adopted[knots]) - old[knots]
    if given[1:].any():
        pinned = shifts[0] * (1 - known)
        if given[0]:
            pinned[:], known = np.log(adopted[0]) - old[0], np.arange(len(old)) == 0
        # A flood stays only if that leaves the curve a part of its rise to the adopted one.
        stays = (known > 0) & (old < at[0]) & (old + pinned < at[0] + shifts[0] - _LEAST_RISE * (at[0] - old))
        if stays.any():
            last = np.flatnonzero(stays)[old[stays].argmax()]
            at, shifts = np.append(old[last], at), np.append(pinned[last], shifts)
    curve = np.where(given, adopted, estimate * np.exp(np.interp(old, at, shifts)))
    # Rounding must not turn two equal quantiles round.
    next_adopted = np.fmin.accumulate(adopted[:0:-1])[::-1]
    curve[1:] = np.fmin(np.maximum.accumulate(curve[1:]), next_adopted)
    return curve


@kernel
def _ways_down(downstream: IntArray, fixed: BoolArray, position: FloatArray) -> tuple[IntArray, IntArray]:
    """Each node within a distance of 1 below a fixed one with no other between, and that fixed one."""
    nodes, origins = [], []
    for origin in np.flatnonzero(fixed):
        node = downstream[origin]
        while node != OUTLET and not fixed[node] and position[node] - position[origin] < 1:
            nodes.append(node)
            origins.append(origin)
            node = downstream[node]
    return np.array(nodes, np.int64), np.array(origins, np.int64)
