"""Floods that agree with each other along the river, and with the adopted values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional._workers import spread_locally
from regional.catchments._links import NONE, next_kept
from regional.rivers._adopted import faded, whole_curve
from regional.rivers._bounds import caps, supplied, within_bounds
from regional.rivers._nearest import nearest_balanced
from regional.rivers._network import TOLERANCE, RiverNetwork

FADE_AREA_RATIO = 3.0
_MOST_TRIBUTARY_RISE = 2.0
"""Two adopted values conflict if the streams between them would have to bring more than this many times
their estimate."""


@dataclass(frozen=True, eq=False)
class Balanced:
    """The `floods` after the balance.

    `excepted` marks the nodes that lie outside their bounds, which only those with leave can. Each of the
    `conflicts` is an upper and a lower node whose adopted values cannot both hold within the bounds. They are
    met all the same, and the way between them has that leave.
    """

    floods: FloatArray
    excepted: BoolArray
    conflicts: tuple[tuple[int, int], ...]


def balance(
    network: RiverNetwork,
    floods: ArrayLike,
    *,
    weights: ArrayLike = 1.0,
    adopted: ArrayLike = np.nan,
    may_fall: ArrayLike = False,
    may_rise: ArrayLike = False,
    fade_area_ratio: float = FADE_AREA_RATIO,
) -> Balanced:
    """Bring floods within the bounds of `RiverNetwork.bounds`, with the least weighted squares in logarithms.

    `floods` has a row for each node, with MHQ and then the quantiles in rising order. `adopted` has the same
    shape, and NaN where nothing is adopted. Adopted values are met exactly, and fade out until the catchment
    is `fade_area_ratio` times larger or smaller. `may_fall` and `may_rise` lift a node's two bounds.

    >>> river = RiverNetwork(np.array([1, -1]), np.array([100.0, 120.0]))
    >>> balance(river, [[50.0], [32.0]]).floods.round(3).ravel()
    array([40., 40.])
    """
    floods = np.array(floods, float)
    if floods.ndim != 2 or len(floods) != len(network):
        raise InputError(f"the floods need one row for each of the {len(network)} nodes")
    weight, falls, rises = (
        np.full(len(network), values, kind)
        for values, kind in ((weights, float), (may_fall, bool), (may_rise, bool))
    )
    given = np.full(floods.shape, adopted, float)
    _check(floods, weight, given, fade_area_ratio)

    free = np.full(floods.shape, np.nan)
    floods = _reconciled(network, floods, 1 / weight, free, falls, rises)
    conflicts: list[tuple[int, int]] = []
    if (fixed := ~np.isnan(given).all(axis=1)).any():
        for node in np.flatnonzero(fixed):
            given[node] = whole_curve(floods[node], given[node])
        floods = faded(network, floods, given, fade_area_ratio, falls)
        conflicts = _make_room(network, floods, given, falls, rises)
        floods = _reconciled(network, floods, np.where(fixed, 0, 1 / weight), given, falls, rises)
    return Balanced(floods, network.breaks_balance(floods), tuple(sorted(set(conflicts))))


def _check(floods: FloatArray, weights: FloatArray, adopted: FloatArray, fade_area_ratio: float) -> None:
    positive = np.column_stack([floods, weights, np.where(np.isnan(adopted), 1, adopted)])
    if (wrong := ~(np.isfinite(positive) & (positive > 0)).all(axis=1)).any():
        raise InputError(
            f"a flood or the weight of the nodes {some_of(np.flatnonzero(wrong))} is not above 0"
        )
    if (wrong := (adopted[:, 1:] < np.fmax.accumulate(adopted[:, 1:], axis=1)).any(axis=1)).any():
        raise InputError(f"the adopted values of the nodes {some_of(np.flatnonzero(wrong))} are out of order")
    if not fade_area_ratio > 1:
        raise InputError(f"fade_area_ratio is {fade_area_ratio}", "Give a ratio above 1.")


def _reconciled(
    network: RiverNetwork,
    floods: FloatArray,
    give: FloatArray,
    adopted: FloatArray,
    may_fall: BoolArray,
    may_rise: BoolArray,
) -> FloatArray:
    links, fixed = _links(network), give == 0

    def one_flood(column: int) -> tuple[FloatArray, bool]:
        start, given = floods[:, column].copy(), adopted[:, column].copy()
        near, settled = nearest_balanced(start, give, *links, may_fall, may_rise)
        # The search ends a hair from its goal. These passes make the bounds hold exactly.
        if fixed.any():
            near = np.minimum(near, caps(given, network.downstream, network.order, may_fall))
            near = within_bounds(near, fixed, *links, may_fall, may_rise)
            near = supplied(near, _highest(network, start, given, may_fall, may_rise), *links, may_rise)
        return within_bounds(near, fixed, *links, may_fall, may_rise), settled

    columns, settled = zip(*spread_locally(one_flood, range(floods.shape[1])), strict=True)
    if not all(settled):
        warn(
            "the balance along the rivers did not settle",
            "The floods keep their bounds, but some may have moved further than they had to.",
        )
    result = np.column_stack(columns)
    # The larger of two balanced floods is balanced too, since both bounds rise with the inflows.
    result[:, 1:] = np.maximum.accumulate(result[:, 1:], axis=1)
    return np.where(np.isnan(adopted), result, adopted)


def _make_room(
    network: RiverNetwork, floods: FloatArray, adopted: FloatArray, may_fall: BoolArray, may_rise: BoolArray
) -> list[tuple[int, int]]:
    """Lift the bounds, in place, between adopted values that cannot both be met within them."""
    upper, lower = _neighbours(network, ~np.isnan(adopted[:, 0]))
    ways = [network.way_down(*pair) for pair in zip(upper, lower, strict=True)]
    falling = (adopted[upper] > adopted[lower]).any(axis=1)
    falling &= np.array([not may_fall[way].any() for way in ways], bool)
    for pair in np.flatnonzero(falling):
        may_fall[ways[pair]] = True

    columns = zip(floods.T.copy(), adopted.T.copy(), strict=True)
    highest = np.column_stack([_highest(network, *column, may_fall, may_rise) for column in columns])
    most = network.bounds(np.minimum(highest, 1e30))[1]
    rising = (adopted[lower] > most[lower] * (1 + TOLERANCE / 10)).any(axis=1) & ~may_rise[lower]
    for pair in np.flatnonzero(rising):
        may_rise[ways[pair]] = True
    return list(zip(upper[falling | rising].tolist(), lower[falling | rising].tolist(), strict=True))


def _highest(
    network: RiverNetwork, floods: FloatArray, adopted: FloatArray, may_fall: BoolArray, may_rise: BoolArray
) -> FloatArray:
    """The most that each node can bring towards the adopted value below it."""
    fixed = ~np.isnan(adopted)
    highest = caps(adopted, network.downstream, network.order, may_fall)
    next_fixed = next_kept(fixed, network.downstream, network.order)
    limited = ~fixed & (network.main_inflow == NONE) & np.isin(next_fixed, _neighbours(network, fixed)[1])
    highest[limited] = np.minimum(highest, _MOST_TRIBUTARY_RISE * floods)[limited]
    return within_bounds(np.minimum(highest, 1e30), fixed, *_links(network), np.ones_like(fixed), may_rise)


def _neighbours(network: RiverNetwork, fixed: BoolArray) -> tuple[IntArray, IntArray]:
    """The fixed nodes that have another below them, and the next such."""
    below = next_kept(fixed, network.downstream, network.order)
    upper = np.flatnonzero(fixed & (below != NONE))
    return upper, below[upper]


def _links(network: RiverNetwork) -> tuple[Any, Any, Any, Any, Any]:
    return network.order, *network.inflows, network.area_km2, network.strip_km2
