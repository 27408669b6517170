"""What all ways of forming pooling groups share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._errors import InputError
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._gauged import GaugedCatchments

NO_MEMBER = -1
WHOLE_WEIGHT = 1 - 1e-9
"""Members whose weights add up to less are only a part of their group."""


@dataclass(frozen=True, kw_only=True)
class Exclusion:
    """A gauge that is kept out of one group.

    >>> Exclusion(gauge="205740", group="cluster 3", reason="karst").group
    'cluster 3'
    """

    gauge: str
    """Its id."""
    group: str
    """The name of a region or cluster, or the id of the place whose group it is."""
    reason: str
    """Why, for the method's description."""


@dataclass(frozen=True, eq=False)
class PoolingTargets:
    """Catchments that need groups.

    `own` is the gauge at each. `barred` lists, one row a target, the gauges that its group must not have,
    each once, padded with `NO_MEMBER`. `outcasts` are excluded from their regions. With `hide_own`, nothing
    from the own gauge's record may be used.
    """

    targets: Catchments
    own: IntArray
    barred: IntArray
    outcasts: IntArray
    hide_own: bool


@dataclass(frozen=True, eq=False)
class Members:
    """An entry for each group and gauge in it. `weights` has a row for the L-CV and one for higher ratios."""

    group: IntArray
    gauge: IntArray
    distance: FloatArray
    weights: FloatArray

    @classmethod
    def joined(cls, parts: Sequence["Members"]) -> "Members":
        return cls(*(np.concatenate([getattr(part, own.name) for part in parts], -1) for own in fields(cls)))

    def take(self, entries: BoolArray) -> "Members":
        return Members(*(getattr(self, own.name)[..., entries] for own in fields(self)))


@dataclass(frozen=True, eq=False)
class Groups:
    """The group of each target: the `members` of the group `of_target`, less those in its row of `barred`.

    Targets share large groups, so that these are held once. `names` and `flags` are for the targets.
    """

    names: NDArray[np.object_]
    members: Members
    of_target: IntArray
    barred: IntArray
    flags: dict[str, BoolArray] = field(default_factory=dict)

    def total(self, values: FloatArray | IntArray) -> FloatArray:
        """For each target, the sum over its group of values that are given for the entries of `members`."""
        sums = np.bincount(self.members.group, values, self._count)[self.of_target].astype(float)
        target, entry = self._barred_entries
        return sums - np.bincount(target, values[entry], len(sums))

    def average(self, ratios: FloatArray) -> FloatArray:
        """The weighted means of the gauges' L-CV, t3, t4 and t5, one row a target."""
        weights, gauge = self.members.weights, self.members.gauge
        means = [
            self.total(weights[min(order, 1)] * ratio[gauge]) / self._weight_sums[min(order, 1)]
            for order, ratio in enumerate(ratios.T)
        ]
        return np.column_stack(means)

    def members_of(self, targets: IntArray, heaviest: int | None = None) -> Members:
        """The members with their target for a group, and weights that add up to 1 over its whole group.

        With `heaviest`, at least that many of those that weigh most in the L-CV are listed, not all.
        """
        members = self.members
        sizes = np.bincount(members.group, minlength=self._count)
        starts, sizes = (sizes.cumsum() - sizes)[self.of_target[targets]], sizes[self.of_target[targets]]
        if heaviest is None:
            order = np.argsort(members.group, kind="stable")
        else:
            order = np.lexsort((members.gauge, -members.weights[0], members.group))
            sizes = np.minimum(sizes, heaviest + self.barred.shape[1])
        target = np.repeat(targets, sizes)
        entry = order[np.arange(len(target)) + np.repeat(starts - (sizes.cumsum() - sizes), sizes)]
        allowed = (self.barred[target] != members.gauge[entry, None]).all(axis=1)
        target, entry = target[allowed], entry[allowed]
        weights = members.weights[:, entry] / self._weight_sums[:, target]
        return Members(target, members.gauge[entry], members.distance[entry], weights)

    def weight_of(self, target: IntArray, gauge: IntArray) -> FloatArray:
        """The weight of each gauge in the L-CV of its target, which is zero if it is no member."""
        entry = self._entry_of(target, gauge)
        belongs = (entry != NO_MEMBER) & (self.barred[target] != gauge[:, None]).all(axis=1)
        return np.where(belongs, self.members.weights[0, entry] / self._weight_sums[0, target], 0)

    @property
    def sizes(self) -> FloatArray:
        """How many members each target has."""
        return self.total(np.ones(len(self.members.gauge)))

    @property
    def is_empty(self) -> BoolArray:
        """Whether each target is left without members."""
        return self.sizes == 0

    def require_members(self, ids: pd.Index) -> None:
        """Refuse targets that are left without members."""
        if (empty := self.is_empty).any():
            raise InputError(f"every gauge is excluded from the group of {ids[empty][0]}")

    @property
    def _count(self) -> int:
        return int(self.of_target.max(initial=0)) + 1

    @cached_property
    def _weight_sums(self) -> FloatArray:
        return np.array([self.total(weights) for weights in self.members.weights])

    @cached_property
    def _barred_entries(self) -> tuple[IntArray, IntArray]:
        target, place = np.nonzero(self.barred != NO_MEMBER)
        entry = self._entry_of(target, self.barred[target, place]) if len(target) else target
        return target[entry != NO_MEMBER], entry[entry != NO_MEMBER]

    def _entry_of(self, target: IntArray, gauge: IntArray) -> IntArray:
        keys = pd.Index((self.members.group << 32) + self.members.gauge)
        return keys.get_indexer((self.of_target[target] << 32) + gauge)


class Grouper(Protocol):
    """A grouping that knows its gauges."""

    @property
    def region_of_gauge(self) -> NDArray[np.object_] | None:
        """The name of each gauge's region, where there are regions."""

    def groups(self, request: PoolingTargets) -> Groups:
        """The group of each target."""

    def describe(self) -> str:
        """How the groups are formed, in a sentence."""


class Grouping(ABC):
    """A way of forming pooling groups."""

    @abstractmethod
    def _over(self, gauged: GaugedCatchments, seed: int) -> Grouper:
        """Prepare to form groups of these gauges."""
