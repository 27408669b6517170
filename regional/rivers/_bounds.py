"""Passes along the network that make the bounds hold exactly. Each works on one flood at all nodes.

The inflows of a node are `inflows[first[node] : first[node + 1]]`. `may_fall` and `may_rise` lift its lower
and its upper bound.
"""

import numpy as np

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._links import OUTLET

_HALVINGS = 50


@kernel
def most_below(floods: FloatArray, area: FloatArray, inflows: IntArray, strip: float) -> float:
    """The sum of the inflows, plus the strip at the largest specific discharge among them."""
    total = specific = 0.0
    for inflow in inflows:
        total += floods[inflow]
        specific = max(specific, floods[inflow] / area[inflow])
    return total + strip * specific


@kernel
def caps(adopted: FloatArray, downstream: IntArray, order: IntArray, may_fall: BoolArray) -> FloatArray:
    """The adopted value at or next below each node, if the flood may not fall on the way. Else infinity."""
    cap = np.where(np.isnan(adopted), np.inf, adopted)
    for node in order[::-1]:
        below = downstream[node]
        if np.isnan(adopted[node]) and below != OUTLET and not may_fall[below]:
            cap[node] = cap[below]
    return cap


@kernel
def within_bounds(
    floods: FloatArray,
    fixed: BoolArray,
    order: IntArray,
    first: IntArray,
    inflows: IntArray,
    area: FloatArray,
    strip: FloatArray,
    may_fall: BoolArray,
    may_rise: BoolArray,
) -> FloatArray:
    """Going downstream, move each flood that is not fixed into its bounds."""
    floods = floods.copy()
    for node in order:
        above = inflows[first[node] : first[node + 1]]
        if len(above) and not fixed[node]:
            if not may_rise[node]:
                floods[node] = min(floods[node], most_below(floods, area, above, strip[node]))
            if not may_fall[node]:
                for inflow in above:
                    floods[node] = max(floods[node], floods[inflow])
    return floods


@kernel
def supplied(
    floods: FloatArray,
    highest: FloatArray,
    order: IntArray,
    first: IntArray,
    inflows: IntArray,
    area: FloatArray,
    strip: FloatArray,
    may_rise: BoolArray,
) -> FloatArray:
    """Going upstream, raise the inflows of each node towards `highest` until they can supply it."""
    floods = floods.copy()
    for node in order[::-1]:
        above = inflows[first[node] : first[node + 1]]
        if len(above) == 0 or may_rise[node] or floods[node] <= most_below(floods, area, above, strip[node]):
            continue
        before = floods[above]
        room = np.maximum(np.minimum(highest[above], 1e6 * floods[node]) - before, 0)
        short, enough = 0.0, 1.0
        for _ in range(_HALVINGS):
            floods[above] = before + (short + enough) / 2 * room
            if floods[node] <= most_below(floods, area, above, strip[node]):
                enough = (short + enough) / 2
            else:
                short = (short + enough) / 2
        floods[above] = before + enough * room
    return floods
