"""Coordinates in which the likelihood of a family is smooth and safe to climb."""

from collections.abc import Callable

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._censored import CensoredSamples
from regional.atsite._distributions.base import Distribution
from regional.atsite._maximise import maximise
from regional.atsite._special import bend, unbend
from regional.atsite._stacks import Numbers, lengths_of

Member = Callable[[Numbers, Numbers, Numbers], Distribution]
"""Makes the distribution of a location, a scale and a shape k, which is bounded at location + scale / k."""

# A unit step changes the shape by a quarter.
SHAPE_STEP = 0.25
_OTHER_SHAPES = (0.0, -0.5, 0.5)
# A bound nearer to a value than exp(−16) scales has run into it.
_NEAREST_BOUND = 16.0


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
    member: Member,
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
