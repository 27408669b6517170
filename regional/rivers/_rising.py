"""Passes along the tree that make one flood rise on the way down, within what the inflows can supply.

Each node has a link to the node below it. `least` is the least rise along that link, and is minus infinity
where floods may fall freely.

`from_land` is the most that the land between a node and its inflows can add. It is infinite where no bound
holds, as at a source or a diversion.
"""

import numpy as np

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, OUTLET

_ROOM = 0.5
"""Between two fixed values, each link keeps its mean slope to within this share, or is steeper."""
_FIRST_BARRIER, _LAST_BARRIER, _BARRIER_RATIO = 1e-4, 1e-14, 0.25
_ELASTICITY = 1e-12
"""Bounds give way by this much for each unit of force, so that those with no room at all do no harm."""
_LEAST_KEPT = 0.1
_SETTLED = 1e-7
_MOST_STEPS = 200


@kernel
def eased(
    least: FloatArray, floods: FloatArray, fixed: BoolArray, span: FloatArray, down: IntArray, order: IntArray
) -> FloatArray:
    """Lower the least rises between each fixed node and the next, until both can be met with room to spare.

    `span` is each link's length in ln area.
    """
    end, demanded, length = np.full(len(down), NO_INDEX), least.copy(), span.copy()
    for node in order[::-1]:
        below = down[node]
        if below != OUTLET and fixed[below]:
            end[node] = below
        elif below != OUTLET:
            end[node] = end[below]
            demanded[node] += demanded[below]
            length[node] += length[below]
    share, fall, lowered = np.ones(len(down)), np.zeros(len(down)), least.copy()
    for node in order:
        if end[node] == NO_INDEX:
            continue
        rise, below = floods[end[node]] - floods[node], down[node]
        if fixed[node] and demanded[node] > rise - _ROOM * abs(rise):
            share[node] = _ROOM * rise / demanded[node] if rise > 0 else 0.0
            fall[node] = min(rise, 0.0) * (1 + _ROOM) / length[node]
        if share[node] < 1:
            lowered[node] = min(least[node], share[node] * max(least[node], 0.0) + fall[node] * span[node])
        if not fixed[below]:
            share[below] = min(share[below], share[node])
            fall[below] = min(fall[below], fall[node])
    return lowered


@kernel
def floored(
    floods: FloatArray, least: FloatArray, fixed: BoolArray, down: IntArray, order: IntArray
) -> FloatArray:
    """Going downstream, raise each flood that is not fixed as far as its inflows demand."""
    floods = floods.copy()
    for node in order:
        below = down[node]
        if below != OUTLET and not fixed[below]:
            floods[below] = max(floods[below], floods[node] + least[node])
    return floods


@kernel
def capped(
    floods: FloatArray, least: FloatArray, fixed: BoolArray, down: IntArray, order: IntArray
) -> FloatArray:
    """Going upstream, lower each flood that is not fixed as far as the one below demands."""
    floods = floods.copy()
    for node in order[::-1]:
        below = down[node]
        if below != OUTLET and not fixed[node]:
            floods[node] = min(floods[node], floods[below] - least[node])
    return floods


@kernel
def least_change(
    room: FloatArray, give: FloatArray, stiffness: FloatArray, down: IntArray
) -> tuple[FloatArray, bool]:
    """The changes e that keep e[node] − e[below] within each link's `room`, and whether the search settled.

    They minimise the sum of e² / `give` over the nodes and of `stiffness` × (e[node] − e[below])² over the
    links. That is convex, so there is one minimum. A primal-dual interior-point method finds it: on a tree a
    Newton step is one pass down and one back up, and it moves all links that press against their bounds.
    Each node must come before the one below it.
    """
    count = len(room)
    # Expressions of whole arrays would take three seconds to compile.
    change, slack, force = np.zeros(count), np.zeros(count), np.zeros(count)
    for node in range(count):
        slack[node] = max(room[node], np.sqrt(_FIRST_BARRIER))
        force[node] = _FIRST_BARRIER / slack[node]
    # Left to the river above it, a node would `move` so far, and by `soft` less for each unit of force.
    move, soft, link, push = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    barrier, settled = _FIRST_BARRIER, False
    for _ in range(_MOST_STEPS):
        held, pulled = np.zeros(count), np.zeros(count)
        for node in range(count):
            share = 1 / (1 + give[node] * held[node])
            soft[node] = give[node] * share
            move[node] = (give[node] * pulled[node] - change[node]) * share
            below = down[node]
            if below < 0:
                continue
            apart = change[node] - change[below]
            rate, start = stiffness[node], stiffness[node] * apart
            if room[node] < np.inf:
                firmness = 1 / (slack[node] + _ELASTICITY * force[node])
                rate += force[node] * firmness
                start += ((apart - room[node] + slack[node]) * force[node] + barrier) * firmness
            share = 1 / (1 + rate * soft[node])
            link[node] = rate * share
            push[node] = link[node] * move[node] + start * share
            held[below] += link[node]
            pulled[below] += push[node]

        unrest = 0.0
        for node in range(count - 1, -1, -1):
            below = down[node]
            total = 0.0 if below < 0 else push[node] - link[node] * move[below]
            move[node] -= soft[node] * total
            change[node] += move[node]
            unrest = max(unrest, abs(move[node]))
            if below >= 0 and room[node] < np.inf:
                new_force = total - stiffness[node] * (change[node] - change[below])
                new_slack = slack[node] + (barrier - slack[node] * new_force) / force[node]
                slack[node] = max(new_slack, _LEAST_KEPT * slack[node])
                force[node] = max(new_force, _LEAST_KEPT * force[node])
                unrest = max(unrest, -new_slack)
        settled = barrier == _LAST_BARRIER and unrest < _SETTLED
        if settled:
            break
        barrier = max(_BARRIER_RATIO * barrier, _LAST_BARRIER)
    for node in range(count):
        if settled and abs(change[node]) < 10 * _SETTLED:
            change[node] = 0.0
    return change, settled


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
