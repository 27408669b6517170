"""The drainage tree, in which every route to geometry ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from regional._compiled import kernel
from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._links import OUTLET, add_downstream, first_loop, headwaters_first, raise_downstream


@dataclass(frozen=True, eq=False)
class Pieces:
    """The units cut into small pieces, each with its unit, its centre in metres and its area."""

    unit: IntArray
    x: FloatArray
    y: FloatArray
    area_km2: FloatArray


class Land(Protocol):
    """Where the units lie."""

    def pieces(self, size_m: float) -> Pieces:
        """Pieces at most about `size_m` across, or the source's own cells where those are larger.

        The pieces of a unit add up to its own area.
        """

    def moments(self) -> FloatArray:
        """A row for each unit: the centroid's x and y, the variances of x and y, and their covariance."""


@runtime_checkable
class RememberingLand(Protocol):
    """Land that keeps from run to run what was worked out from it."""

    def cached(self, inputs: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
        """The arrays that `compute` gives. They may depend on nothing but this land and `inputs`."""


@dataclass(frozen=True, eq=False)
class DrainageTree:
    """Small units of land that do not overlap, each with the unit it drains to (-1 at an outlet).

    A catchment is a unit and all above it, so any catchment sum is one pass down the tree.

    >>> DrainageTree(np.array([2, 2, -1]), np.array([4.0, 5.0, 1.0])).area_km2
    array([ 4.,  5., 10.])
    """

    downstream: IntArray
    own_area_km2: FloatArray
    land: Land | None = None
    order: IntArray = field(init=False, repr=False)
    """The units, each before the one it drains to."""

    def __post_init__(self) -> None:
        order = headwaters_first(self.downstream)
        if looped := first_loop(self.downstream, order):
            raise InputError(f"the units {some_of(looped)} drain into each other", "Correct their links.")
        object.__setattr__(self, "order", order)

    def __len__(self) -> int:
        return len(self.downstream)

    @cached_property
    def area_km2(self) -> FloatArray:
        """The area of each unit's whole catchment."""
        return self.accumulate(self.own_area_km2)

    def accumulate(self, values: ArrayLike) -> FloatArray:
        """Sum values of the units (first axis) over each unit's catchment."""
        sums = np.array(values, dtype=np.float64, order="C")
        add_downstream(sums.reshape(len(self), -1), self.downstream, self.order)
        return sums

    def maximum(self, values: ArrayLike) -> FloatArray:
        """The largest of the units' values in each unit's catchment."""
        largest = np.array(values, dtype=np.float64)
        raise_downstream(largest, self.downstream, self.order)
        return largest

    def contains(self, outer: IntArray, inner: IntArray) -> BoolArray:
        """Whether the unit `inner` is part of the catchment of `outer`. The two broadcast."""
        position, size = self._spans
        offset = position[inner] - position[outer]
        return (offset >= 0) & (offset < size[outer])

    def members(self, unit: int) -> IntArray:
        """The units of one catchment, starting with its own."""
        position, size = self._spans
        return self._by_position[position[unit] : position[unit] + size[unit]]

    @cached_property
    def _by_position(self) -> IntArray:
        return np.argsort(self._spans[0])

    @cached_property
    def _spans(self) -> tuple[IntArray, IntArray]:
        size = self.accumulate(np.ones(len(self))).astype(np.int64)
        return _depth_first_positions(self.downstream, self.order, size), size


@kernel
def _depth_first_positions(downstream: IntArray, order: IntArray, size: IntArray) -> IntArray:
    """Number the units so that each catchment is one run of numbers, starting at its own unit."""
    position = np.empty(len(order), np.int64)
    next_free = np.empty(len(order), np.int64)
    next_basin = 0
    for unit in order[::-1]:
        below = downstream[unit]
        if below == OUTLET:
            position[unit] = next_basin
            next_basin += size[unit]
        else:
            position[unit] = next_free[below]
            next_free[below] += size[unit]
        next_free[unit] = position[unit] + 1
    return position
