"""Land beyond the data that drains into them: what is suspected, and what reported areas say of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._entries import RiverEntry
from regional.catchments._places import Places
from regional.catchments._snapping import (
    FLAGGED_MISMATCH,
    Candidates,
    Snap,
    SnappingNetwork,
    snap_places,
    snap_point,
    snap_table,
)
from regional.catchments._tree import NO_INDEX, DrainageTree, Nodes, nodes_below

# A catchment that may lack this share of its area gets no values.
_TOLERATED_LACK = 0.5
# How far a reported area and a mapped one differ where nothing is missing.
_AREA_ERROR = 0.03
# By what factor the guess at an entry may be too low.
_GUESS_ERROR = 10
# Its usual error. An entry that is not likely is believed only where the missing land is within this.
_USUAL_ERROR = 3

LAND_OUTSIDE = "land_outside"
"""The flag of a place whose area includes land beyond the data."""


@dataclass(frozen=True, eq=False)
class OutsideLand:
    """Areas at the `nodes`, which are the cells or units below the entries. All others have none.

    `guesses` are those of the entries that no gauge has settled, at their own nodes: a column for the likely
    ones and one for the others. `supplied` is the land that gauges and declared inflows have added to each
    catchment, and `uncertain` what may be missing in spite of them. The last row stands for all other nodes.
    """

    nodes: IntArray
    tree: DrainageTree
    guesses: FloatArray
    supplied: FloatArray
    uncertain: FloatArray

    @classmethod
    def of(cls, downstream: Nodes, guessed: Sequence[RiverEntry], declared: Sequence[RiverEntry]) -> Self:
        """The state before any gauge is looked at."""
        ways = [node for entry in (*guessed, *declared) for node in entry.way]
        nodes, links = nodes_below(np.array(ways, np.int64), downstream)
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
        return np.asarray(self.guessed_km2(nodes)[0] + self.uncertain[self._rows(nodes)])

    def can_reach(self, nodes: IntArray) -> BoolArray:
        """Whether water from outside can get to each node."""
        return self._rows(nodes) != NO_INDEX

    def lie_below(self, nodes: IntArray, upper: int) -> BoolArray:
        """Whether the water from outside that gets to `upper` goes on to each node."""
        return self.tree.contains(self._rows(nodes), self._rows(np.array([upper])))

    def with_supply(self, node: int, missing_km2: float) -> Self:
        """Share the land that a gauge shows to be missing among the entries above it, as they were guessed.

        A branch stays uncertain by as much as it may have got wrongly.
        """
        row, above, (likely, others) = self._above(node)
        guess = likely if missing_km2 <= _GUESS_ERROR * likely[row] else likely + others
        share = np.where(self.tree.contains(np.arange(len(self.tree)), row), 1, guess / guess[row])
        return replace(
            self,
            guesses=self.guesses * ~above[:, None],
            supplied=self.supplied + missing_km2 * share,
            uncertain=self.uncertain + np.minimum(share, 1 - share) * max(missing_km2, likely[row].item()),
        )

    def with_limit(self, node: int, area_km2: float, missing_km2: float) -> Self:
        """A gauge whose area fits shows how little the entries above it can bring."""
        if not self.guessed_km2(np.array([node])).any():
            return self
        _, above, (likely, _) = self._above(node)
        uncertain = np.minimum(likely, max(missing_km2, 0) + _AREA_ERROR * area_km2)
        return replace(self, guesses=self.guesses * ~above[:, None], uncertain=self.uncertain + uncertain)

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
        found = (rows < len(self.nodes)) & (np.append(self.nodes, NO_INDEX)[rows] == nodes)
        return np.where(found, rows, NO_INDEX)


def lacks_too_much(lacking_km2: FloatArray, area_km2: FloatArray) -> BoolArray:
    """Whether catchments of these areas are too incomplete for their floods to be estimated."""
    return lacking_km2 > _TOLERATED_LACK * area_km2


@dataclass(frozen=True, eq=False)
class OpenNetwork:
    """Snapping to a network into which rivers come from outside. A reported area may supply their land.

    It is `network` with the supplied land in its areas. `nodes_of` turns its keys into nodes of `outside`.
    """

    network: SnappingNetwork
    outside: OutsideLand
    nodes_of: Callable[[IntArray], IntArray]
    crs: CRS
    radius_m: float

    @property
    def precision_m(self) -> float:
        return self.network.precision_m

    def covers(self, x: FloatArray, y: FloatArray) -> BoolArray:
        return self.network.covers(x, y)

    def near(self, x: float, y: float, radius_m: float, area_km2: float) -> Candidates:
        found = self.network.near(x, y, radius_m, area_km2)
        return replace(found, area_km2=found.area_km2 + self.outside.supplied_km2(self.nodes_of(found.key)))

    def on_one_river(self, key: int, others: IntArray) -> BoolArray:
        return self.network.on_one_river(key, others)

    def place_gauges(self, gauges: Places) -> tuple[pd.DataFrame, Self]:
        """The table of `snap_places`, and the network with all that the gauges say about the land outside.

        They are placed from the top down, since each changes the areas below it.
        """
        first = snap_places(gauges, self, self.crs, self.radius_m, strict=True)
        snaps, areas = _snaps_of(first), gauges.table["area_km2"].to_numpy(float)
        x, y = first[["x", "y"]].to_numpy(float).T
        fixed = np.isfinite(gauges.positions(self.crs, "snap_x", "snap_y")[0])
        nodes = self.nodes_of(first["key"].to_numpy(np.int64))
        # A gauge that fits as it is leaves little room for more land above it.
        gap = areas - first["network_area_km2"].to_numpy(float)
        room = np.where(np.abs(gap) <= FLAGGED_MISMATCH * areas, gap + FLAGGED_MISMATCH * areas, np.inf)

        network = self
        open_rows = self.outside.can_reach(nodes) | (first["flags"] == "no_area_match").to_numpy()
        for row in sorted(np.flatnonzero(open_rows), key=lambda row: np.nan_to_num(areas[row], nan=np.inf)):
            point, area, outside = (x[row], y[row]), areas[row], network.outside
            snap = snap_point(network, *point, area, self.radius_m, fixed=fixed[row], strict=True)
            if (short := network._short_of(snap, *point, area, fixed=fixed[row], gauge=True)) is not None:
                node = self.nodes_of(np.array([short.key])).item()
                missing_km2 = area - short.network_area_km2
                if missing_km2 <= room[outside.lie_below(nodes, node)].min(initial=np.inf):
                    snaps[row] = replace(short, network_area_km2=area)
                    network = replace(network, outside=outside.with_supply(node, missing_km2))
                    continue
            snaps[row] = snap
            if snap.key != NO_INDEX and not np.isnan(area):
                node = self.nodes_of(np.array([snap.key])).item()
                outside = outside.with_limit(node, area, area - snap.network_area_km2)
                network = replace(network, outside=outside)
        return snap_table(snaps, first.index, x, y), network

    def place_sites(self, sites: Places) -> pd.DataFrame:
        """The table of `snap_places`. A site's reported area supplies land only for the site itself."""
        first = snap_places(sites, self, self.crs, self.radius_m, strict=False)
        x, y = first[["x", "y"]].to_numpy(float).T
        fixed = np.isfinite(sites.positions(self.crs, "snap_x", "snap_y")[0])
        snaps = [
            self._short_of(snap, x[row], y[row], area, fixed=fixed[row], gauge=False) or snap
            for row, (snap, area) in enumerate(zip(_snaps_of(first), sites.table["area_km2"], strict=True))
        ]
        return snap_table(snaps, first.index, x, y)

    def _short_of(
        self, snap: Snap, x: float, y: float, area: float, *, fixed: bool, gauge: bool
    ) -> Snap | None:
        """The point nearby that land outside could bring up to the reported area, if `snap` falls short."""
        least_km2 = (1 - FLAGGED_MISMATCH) * area
        if not (snap.flags == "no_area_match" or snap.network_area_km2 < least_km2):
            return None
        found = self.near(x, y, self.precision_m if fixed else self.radius_m, np.nan)
        likely, others = self.outside.guessed_km2(self.nodes_of(found.key))
        if snap.key != NO_INDEX or not gauge:
            others = np.zeros(len(others))
        room = _GUESS_ERROR * likely + _USUAL_ERROR * others
        usable = (area - found.area_km2 <= room) | lacks_too_much(likely, found.area_km2)
        usable &= found.area_km2 < least_km2
        if snap.key != NO_INDEX:
            usable &= self.on_one_river(snap.key, found.key)
        if not usable.any():
            return None
        shortfall = np.log(np.maximum(area / (found.area_km2 + _USUAL_ERROR * likely + others), 1))
        best = np.where(usable, shortfall**2 + (2 * found.distance_m / self.radius_m) ** 2, np.inf).argmin()
        return Snap(int(found.key[best]), float(found.area_km2[best]), LAND_OUTSIDE)


def _snaps_of(table: pd.DataFrame) -> list[Snap]:
    return [Snap(*row) for row in table[list(vars(Snap()))].itertuples(index=False)]
