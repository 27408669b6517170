"""The balanced floods nearest to given ones, by a primal-dual interior-point method.

On a large river hundreds of reaches press against their bounds together, and methods that mend one bound at a
time need the square of that in sweeps. A Newton step moves them all at once, and on a tree it costs one pass
down and one back up.

The inflows of a node are `inflows[first[node] : first[node + 1]]`. Each bound is a row of numbers: the lower
one belongs to an inflow, and the upper one to the node that they flow into.
"""

import numpy as np

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray

_SLACK, _FORCE, _YIELD, _OFFSET = range(4)
_FIRST_BARRIER, _LAST_BARRIER, _BARRIER_RATIO = 1e-4, 1e-14, 0.25
_ELASTICITY = 1e-10
"""Bounds give way by this much for each unit of force, so that those which cannot all hold do no harm."""
_LEAST_KEPT = 0.1
_LONGEST_STEP = 1.0
_SETTLED = 1e-6
_MOST_STEPS = 200


@kernel
def nearest_balanced(
    floods: FloatArray,
    give: FloatArray,
    order: IntArray,
    first: IntArray,
    inflows: IntArray,
    area: FloatArray,
    strip: FloatArray,
    may_fall: BoolArray,
    may_rise: BoolArray,
) -> tuple[FloatArray, bool]:
    """Minimise the sum of (change of ln flood)² / give within the bounds, and say if the search settled.

    The upper bound is curved in logarithms, so in each step its tangent stands in for it.
    """
    count, start = len(floods), np.log(floods)
    x, share = start.copy(), np.zeros(count)
    lower, upper = np.full((count, 4), np.sqrt(_FIRST_BARRIER)), np.full((count, 4), np.sqrt(_FIRST_BARRIER))
    # Left to the river above it, a node would `move` so far, and by `soft` more for each unit of force.
    move, soft, coupling = np.zeros(count), np.zeros(count), np.zeros((count, 2))
    barrier, settled = _FIRST_BARRIER, False
    for step in range(_MOST_STEPS):
        for node in order:
            stiffness = pull = 0.0
            begin, end = first[node], first[node + 1]
            lever, compliance, gap = 1.0, 0.0, 0.0
            if begin < end and not may_rise[node]:
                excess = x[node] - _log_most(x, area, inflows, begin, end, strip[node], share)
                _linearise(upper, node, excess, barrier, step)
                compliance, gap = upper[node, _YIELD], upper[node, _OFFSET]
            for at in range(begin, end):
                inflow, link, push = inflows[at], 0.0, 0.0
                if not may_fall[node]:
                    _linearise(lower, inflow, x[inflow] - x[node], barrier, step)
                    link = 1 / (lower[inflow, _YIELD] + soft[inflow])
                    push = link * (move[inflow] + lower[inflow, _OFFSET])
                stiffness, pull = stiffness + link, pull + push
                lever -= share[inflow] * link * soft[inflow]
                compliance += share[inflow] ** 2 * soft[inflow] * (1 - link * soft[inflow])
                gap -= share[inflow] * (move[inflow] - soft[inflow] * push)
            if begin < end and not may_rise[node]:
                coupling[node, 0], coupling[node, 1] = lever / compliance, gap / compliance
                stiffness, pull = stiffness + lever * coupling[node, 0], pull - lever * coupling[node, 1]
            soft[node] = give[node] / (1 + give[node] * stiffness)
            move[node] = (start[node] - x[node] + give[node] * pull) / (1 + give[node] * stiffness)

        unrest = 0.0
        for node in order[::-1]:
            begin, end, force = first[node], first[node + 1], 0.0
            if begin < end and not may_rise[node]:
                force = coupling[node, 0] * move[node] + coupling[node, 1]
                unrest = max(unrest, _accept(upper, node, force, barrier))
            for at in range(begin, end):
                inflow = inflows[at]
                move[inflow] += soft[inflow] * share[inflow] * force
                if not may_fall[node]:
                    apart = move[inflow] + lower[inflow, _OFFSET] - move[node]
                    push = apart / (lower[inflow, _YIELD] + soft[inflow])
                    move[inflow] -= soft[inflow] * push
                    unrest = max(unrest, _accept(lower, inflow, push, barrier))
            x[node] += min(max(move[node], -_LONGEST_STEP), _LONGEST_STEP)
            unrest = max(unrest, abs(move[node]))
        if barrier == _LAST_BARRIER and unrest < _SETTLED:
            settled = True
            break
        barrier = max(_BARRIER_RATIO * barrier, _LAST_BARRIER)
    return np.where(np.abs(x - start) < _SETTLED, floods, np.exp(x)), settled


@kernel
def _log_most(
    x: FloatArray, area: FloatArray, inflows: IntArray, begin: int, end: int, strip: float, share: FloatArray
) -> float:
    """The logarithm of the upper bound. Its derivative by each inflow's logarithm goes into `share`."""
    wettest, most = inflows[begin], 0.0
    for at in range(begin, end):
        inflow = inflows[at]
        share[inflow] = np.exp(x[inflow])
        most += share[inflow]
        if share[inflow] * area[wettest] > share[wettest] * area[inflow]:
            wettest = inflow
    from_strip = strip * share[wettest] / area[wettest]
    share[wettest] += from_strip
    for at in range(begin, end):
        share[inflows[at]] /= most + from_strip
    return np.log(most + from_strip)


@kernel
def _linearise(bounds: FloatArray, row: int, excess: float, barrier: float, step: int) -> None:
    """After the step, the bound's force will be (offset + change of the excess) / yield."""
    if step == 0 and -excess > bounds[row, _SLACK]:
        bounds[row, _SLACK], bounds[row, _FORCE] = -excess, barrier / -excess
    slack, inverse = bounds[row, _SLACK], 1 / bounds[row, _FORCE]
    bounds[row, _YIELD] = slack * inverse + _ELASTICITY
    bounds[row, _OFFSET] = excess + slack + barrier * inverse


@kernel
def _accept(bounds: FloatArray, row: int, force: float, barrier: float) -> float:
    """Keep slack and force above zero. Gives how far either wanted to go below."""
    old_slack, old_force = bounds[row, _SLACK], bounds[row, _FORCE]
    slack = old_slack + (barrier - old_slack * force) / old_force
    bounds[row, _SLACK] = max(slack, _LEAST_KEPT * old_slack)
    bounds[row, _FORCE] = max(force, _LEAST_KEPT * old_force)
    return max(-slack, -force)
