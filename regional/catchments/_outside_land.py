"""Land beyond the data that drains into them: what is known of it, and what is only suspected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._entries import Entry
from regional.catchments._links import NO_INDEX, Nodes
from regional.catchments._main_stream import points_below
from regional.catchments._tree import DrainageTree

# A catchment that may lack this share of its area gets no values.
_TOLERATED_LACK = 0.5
# How far a reported area and a mapped one differ where nothing is missing.
_AREA_ERROR = 0.03
GUESS_ERROR = 10
"""By what factor the guess at an entry may be too low."""


@dataclass(frozen=True, eq=False)
class OutsideLand:
    """Areas at the `nodes`, which are the cells or units below the entries. All others have none.

    `guesses` are those of the entries that no gauge has settled, at their own nodes: a column for the likely
    ones and one for the others. `supplied` is the land that gauges and declared inflows have added to each
    catchment, and `doubt` what may be missing in spite of them. The last row stands for all other nodes.
    """

    nodes: IntArray
    tree: DrainageTree
    guesses: FloatArray
    supplied: FloatArray
    doubt: FloatArray

    @classmethod
    def of(cls, downstream: Nodes, guessed: Sequence[Entry], declared: Sequence[Entry]) -> Self:
        """The state before any gauge is looked at."""
        ways = [node for entry in (*guessed, *declared) for node in entry.way]
        nodes, links = points_below(np.array(ways, np.int64), downstream)
        tree = DrainageTree(np.append(links, NO_INDEX), np.zeros(len(nodes) + 1))
        guesses, known, bypassed = np.zeros((len(tree), 2)), np.zeros(len(tree)), np.zeros(len(tree))
        for entry in guessed:
            guesses[np.searchsorted(nodes, entry.way[-1]), int(not entry.likely)] += entry.area_km2
        for entry in declared:
            known[np.searchsorted(nodes, entry.way[-1])] += entry.area_km2
        for entry in (*guessed, *declared):
            # The routing runs against the river here, so no area can mend these cells.
            against = np.searchsorted(nodes, entry.way[:-1])
            bypassed[against] = np.maximum(bypassed[against], entry.area_km2 * entry.likely)
        return cls(nodes, tree, guesses, tree.accumulate(known), tree.maximum(bypassed))

    def supplied_km2(self, nodes: IntArray) -> FloatArray:
        """The land outside that counts towards the area."""
        return self.supplied[self._rows(nodes)]

    def guessed_km2(self, nodes: IntArray) -> FloatArray:
        """Two rows: the guesses at the unsettled entries above that are likely, and at the others."""
        return self._guessed[self._rows(nodes)].T

    def lacking_km2(self, nodes: IntArray) -> FloatArray:
        """How much land the area may still lack."""
        return np.asarray(self.guessed_km2(nodes)[0] + self.doubt[self._rows(nodes)])

    def reaches(self, nodes: IntArray) -> BoolArray:
        """Whether water from outside can get to each node."""
        return self._rows(nodes) != NO_INDEX

    def lie_below(self, nodes: IntArray, upper: int) -> BoolArray:
        """Whether the water from outside that gets to `upper` goes on to each node."""
        return self.tree.contains(self._rows(nodes), self._rows(np.array([upper])))

    def with_supply(self, node: int, missing_km2: float) -> Self:
        """Share the land that a gauge shows to be missing among the entries above it, as they were guessed.

        A branch stays in doubt by as much as it may have got wrongly.
        """
        row, above, (likely, others) = self._above(node)
        guess = likely if missing_km2 <= GUESS_ERROR * likely[row] else likely + others
        share = np.where(self.tree.contains(np.arange(len(self.tree)), row), 1, guess / guess[row])
        return replace(
            self,
            guesses=self.guesses * ~above[:, None],
            supplied=self.supplied + missing_km2 * share,
            doubt=self.doubt + np.minimum(share, 1 - share) * max(missing_km2, likely[row].item()),
        )

    def with_limit(self, node: int, area_km2: float, missing_km2: float) -> Self:
        """A gauge whose area fits shows how little the entries above it can bring."""
        if not self.guessed_km2(np.array([node])).any():
            return self
        _, above, (likely, _) = self._above(node)
        doubt = np.minimum(likely, max(missing_km2, 0) + _AREA_ERROR * area_km2)
        return replace(self, guesses=self.guesses * ~above[:, None], doubt=self.doubt + doubt)

    @cached_property
    def _guessed(self) -> FloatArray:
        return self.tree.accumulate(self.guesses)

    def _above(self, node: int) -> tuple[IntArray, BoolArray, FloatArray]:
        """The node's row, the rows of its catchment, and the guesses summed down to it."""
        row = self._rows(np.array([node]))
        above = self.tree.contains(row, np.arange(len(self.tree)))
        return row, above, self._guessed.T * above

    def _rows(self, nodes: IntArray) -> IntArray:
        rows = np.searchsorted(self.nodes, nodes)
        return np.where(
            (rows < len(self.nodes)) & (np.append(self.nodes, NO_INDEX)[rows] == nodes), rows, NO_INDEX
        )


def lacks_too_much(lacking_km2: FloatArray, area_km2: FloatArray) -> BoolArray:
    """Whether catchments of these areas are too incomplete for their floods to be estimated."""
    return lacking_km2 > _TOLERATED_LACK * area_km2
