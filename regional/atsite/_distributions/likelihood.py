"""Maximum likelihood: coordinates in which it is safe to climb, and Newton's method for a stack."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._stacks import CensoredSamples, Numbers, bend, lengths_of, unbend

_Member = Callable[[Numbers, Numbers, Numbers], Distribution]
"""Makes the distribution of a location, a scale and a shape k, which is bounded at location + scale / k."""
_Objective = Callable[[FloatArray, IntArray], FloatArray]
"""Takes points of shape (..., problems, coordinates) and the numbers of those problems."""

# A unit step changes the shape by a quarter.
SHAPE_STEP = 0.25
_OTHER_SHAPES = (0.0, -0.5, 0.5)
# A bound nearer to a value than exp(−16) scales has run into it.
_NEAREST_BOUND = 16.0
_DIFFERENCE = 1e-4
_ITERATIONS = 60
_HALVINGS = 12
# A step this short ends the search. It is still taken, which squares the error that is left.
_LAST_STEP = 3e-4
_LEAST_CURVATURE = 1e-3


def climb(
    evidence: CensoredSamples,
    member: Callable[[FloatArray, IntArray], Distribution],
    start: FloatArray,
    admissible: Callable[[FloatArray], BoolArray] = lambda points: np.abs(points).max(axis=-1) < 30,
) -> list[FloatArray]:
    """Each coordinate of the most likely point. `member` makes distributions of points and their rows."""
    found = maximise(
        lambda points, rows: evidence[rows].log_likelihood(member(np.moveaxis(points, -1, 0), rows)),
        start,
        admissible,
    )
    return list(found.T)


def most_likely_location_and_scale(
    evidence: CensoredSamples,
    member: Callable[[Numbers, Numbers], Distribution],
    location: Numbers,
    scale: Numbers,
) -> tuple[FloatArray, FloatArray]:
    """The maximum for a family with no shape and no bound, from a first guess."""
    shift, growth = climb(
        evidence,
        lambda at, rows: member(location[rows] + scale[rows] * at[0], scale[rows] * np.exp(at[1])),
        np.zeros((len(evidence), 2)),
    )
    return location + scale * shift, scale * np.exp(growth)


def most_likely_with_bound(
    evidence: CensoredSamples,
    member: _Member,
    guess: tuple[Numbers, Numbers, Numbers],
    largest_shape: float = 1.0,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The location, scale and shape of the maximum for a family whose bound moves with its shape.

    The coordinates are the shape and the reduced variates of the smallest and the largest flood. Every
    point then keeps all floods inside the bound. The ridge on which the bound meets a flood, and the
    likelihood grows without limit, lies at infinity and cannot be taken for a maximum.
    """
    ends = np.stack([evidence.smallest, evidence.largest], axis=-1)

    def parameters(at: FloatArray, rows: IntArray | slice) -> tuple[FloatArray, FloatArray, FloatArray]:
        shape = at[2] * SHAPE_STEP
        low, high = bend(at[0], shape), bend(at[1], shape)
        scale = (ends[rows, 1] - ends[rows, 0]) / (high - low)
        return ends[rows, 0] - scale * low, scale, shape

    def admissible(points: FloatArray) -> BoolArray:
        shape = points[:, 2:] * SHAPE_STEP
        return (np.abs(shape[:, 0]) < largest_shape) & (shape * points[:, :2] < _NEAREST_BOUND).all(axis=-1)

    rarest = 0.5 / np.maximum(lengths_of(evidence.exact), 2)

    def expected_start(shape: FloatArray) -> FloatArray:
        standardised = member(0.0, 1.0, shape).quantile(np.stack([rarest, 1 - rarest], axis=-1))
        return np.column_stack([unbend(standardised, shape[:, None]), shape / SHAPE_STEP])

    location, scale, shape = guess
    shape = np.clip(shape, -0.8 * largest_shape, 0.8 * largest_shape)
    guessed = unbend((ends - location[:, None]) / scale[:, None], shape[:, None])
    start = expected_start(shape)
    start[:, :2] = np.where(np.isfinite(guessed), guessed, start[:, :2])
    found = np.array(climb(evidence, lambda at, rows: member(*parameters(at, rows)), start, admissible))
    for other in _OTHER_SHAPES:
        if not (failed := np.isnan(found[0])).any():
            break
        start = expected_start(np.where(failed, other, np.nan))
        again = climb(evidence, lambda at, rows: member(*parameters(at, rows)), start, admissible)
        found = np.where(failed, again, found)
    return parameters(found, slice(None))


@np.errstate(all="ignore")
def maximise(
    objective: _Objective, start: FloatArray, admissible: Callable[[FloatArray], BoolArray]
) -> FloatArray:
    """The local maximum uphill of each row of `start`, in coordinates where 1 is a long step.

    A row is NaN unless its search ends at a point with no slope that curves down in every direction.
    So a search that leaves the admissible region, or creeps along a ridge, gives no result.
    """
    found = np.full_like(start, np.nan)
    rows = np.flatnonzero(np.isfinite(start).all(axis=-1))
    points = start[rows]
    heights = objective(points, rows)
    for _ in range(_ITERATIONS):
        if not rows.size:
            break
        steps, is_peak = _newton_steps(objective, points, heights, rows)
        arrived = is_peak & (np.abs(steps).max(axis=-1) < _LAST_STEP)
        found[rows[arrived]] = (points + steps)[arrived]
        going = ~arrived & np.isfinite(steps).all(axis=-1)
        points, heights, rows = _step_uphill(
            objective, points[going], heights[going], steps[going], rows[going]
        )
        inside = admissible(points)
        points, heights, rows = points[inside], heights[inside], rows[inside]
    return found


def _newton_steps(
    objective: _Objective, points: FloatArray, heights: FloatArray, rows: IntArray
) -> tuple[FloatArray, BoolArray]:
    size = points.shape[-1]
    rises = (objective(points + _DIFFERENCE * _stencil(size)[:, None], rows) - heights).T
    usable = np.isfinite(rises).all(axis=-1)
    rises[~usable] = 0
    ahead, behind = rises[:, :size], rises[:, size : 2 * size]
    gradient = (ahead - behind) / (2 * _DIFFERENCE)
    hessian = np.eye(size) * (ahead + behind)[:, None]
    for column, (i, j) in enumerate(combinations(range(size), 2), start=2 * size):
        hessian[:, i, j] = hessian[:, j, i] = rises[:, column] - ahead[:, i] - ahead[:, j]
    curvatures, axes = np.linalg.eigh(-hessian / _DIFFERENCE**2)
    # With the curvature's size in place of its value, a step leads uphill from a saddle too.
    along = np.einsum("rij,ri->rj", axes, gradient) / np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    steps = np.einsum("rij,rj->ri", axes, along)
    steps /= np.maximum(1, np.abs(steps).max(axis=-1, keepdims=True))
    steps[~usable] = np.nan
    return steps, curvatures[:, 0] > _LEAST_CURVATURE


@cache
def _stencil(size: int) -> FloatArray:
    unit = np.eye(size)
    return np.array([*unit, *-unit, *(a + b for a, b in combinations(unit, 2))])


def _step_uphill(
    objective: _Objective, points: FloatArray, heights: FloatArray, steps: FloatArray, rows: IntArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Halve each step until it gains height. Problems for which none does are dropped."""
    waiting = np.ones(len(rows), bool)
    for halving in range(_HALVINGS):
        if not (trying := np.flatnonzero(waiting)).size:
            break
        trials = points[trying] + steps[trying] / 2**halving
        reached = objective(trials, rows[trying])
        gained = np.isfinite(reached) & (reached > heights[trying])
        moved = trying[gained]
        points[moved], heights[moved], waiting[moved] = trials[gained], reached[gained], False
    return points[~waiting], heights[~waiting], rows[~waiting]
