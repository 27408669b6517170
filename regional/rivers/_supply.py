"""Floods that the inflows and the land can supply. All work on one flood in m³/s.

`from_land` is the most that the land between a node and its inflows can add. It is infinite where no bound
holds, as at a source or a diversion.
"""

import numpy as np

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import OUTLET


@kernel
def limited(
    floods: FloatArray, from_land: FloatArray, fixed: BoolArray, down: IntArray, order: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Going downstream, lower each flood that is not fixed to its supply. Gives the floods and the supply."""
    floods, supply = floods.copy(), from_land.copy()
    for node in order:
        if not fixed[node]:
            floods[node] = min(floods[node], supply[node])
        if down[node] != OUTLET:
            supply[down[node]] += floods[node]
    return floods, supply


@kernel
def supplied(
    floods: FloatArray, highest: FloatArray, supply: FloatArray, down: IntArray, order: IntArray
) -> FloatArray:
    """Going upstream, raise the inflows of each node towards their `highest` until they can supply it."""
    floods, room = floods.copy(), np.zeros(len(floods))
    for node in order:
        if down[node] != OUTLET:
            room[down[node]] += max(highest[node] - floods[node], 0.0)
    for node in order[::-1]:
        below = down[node]
        if below != OUTLET and floods[below] > supply[below] and room[below] > 0:
            share = min((floods[below] - supply[below]) / room[below], 1.0)
            floods[node] += share * max(highest[node] - floods[node], 0.0)
    return floods
