"""Snapping to a network into which rivers come from outside. A reported area may supply their land."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._links import NO_INDEX
from regional.catchments._outside_land import GUESS_ERROR, OutsideLand, lacks_too_much
from regional.catchments._places import Places
from regional.catchments._snapping import (
    FLAGGED_MISMATCH,
    Candidates,
    Snap,
    SnappingNetwork,
    positions,
    snap_places,
    snap_point,
    snap_table,
)

SUPPLIED = "land_outside"
# Of the guess at an entry. One that is not likely is believed only where the missing land is within this.
_USUAL_ERROR = 3


@dataclass(frozen=True, eq=False)
class OpenNetwork:
    """`network` with the supplied land in its areas. `nodes_of` turns its keys into nodes of `outside`."""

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
        told = np.isfinite(positions(gauges, self.crs, "snap_x", "snap_y")[0])
        nodes = self.nodes_of(first["key"].to_numpy(np.int64))
        # A gauge that fits as it is leaves little room for more land above it.
        gap = areas - first["network_area_km2"].to_numpy(float)
        room = np.where(np.abs(gap) <= FLAGGED_MISMATCH * areas, gap + FLAGGED_MISMATCH * areas, np.inf)

        network = self
        open_rows = self.outside.reaches(nodes) | (first["flags"] == "no_area_match").to_numpy()
        for row in sorted(np.flatnonzero(open_rows), key=lambda row: np.nan_to_num(areas[row], nan=np.inf)):
            point, area, outside = (x[row], y[row]), areas[row], network.outside
            snap = snap_point(network, *point, area, self.radius_m, told=told[row], strict=True)
            if (short := network._short_of(snap, *point, area, told=told[row], gauge=True)) is not None:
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
        told = np.isfinite(positions(sites, self.crs, "snap_x", "snap_y")[0])
        snaps = [
            self._short_of(snap, x[row], y[row], area, told=told[row], gauge=False) or snap
            for row, (snap, area) in enumerate(zip(_snaps_of(first), sites.table["area_km2"], strict=True))
        ]
        return snap_table(snaps, first.index, x, y)

    def _short_of(
        self, snap: Snap, x: float, y: float, area: float, *, told: bool, gauge: bool
    ) -> Snap | None:
        """The point nearby that land outside could bring up to the reported area, if `snap` falls short."""
        least_km2 = (1 - FLAGGED_MISMATCH) * area
        if not (snap.flags == "no_area_match" or snap.network_area_km2 < least_km2):
            return None
        found = self.near(x, y, self.precision_m if told else self.radius_m, np.nan)
        likely, others = self.outside.guessed_km2(self.nodes_of(found.key))
        if snap.key != NO_INDEX or not gauge:
            others = np.zeros(len(others))
        room = GUESS_ERROR * likely + _USUAL_ERROR * others
        usable = (area - found.area_km2 <= room) | lacks_too_much(likely, found.area_km2)
        usable &= found.area_km2 < least_km2
        if snap.key != NO_INDEX:
            usable &= self.on_one_river(snap.key, found.key)
        if not usable.any():
            return None
        shortfall = np.log(np.maximum(area / (found.area_km2 + _USUAL_ERROR * likely + others), 1))
        best = np.where(usable, shortfall**2 + (2 * found.distance_m / self.radius_m) ** 2, np.inf).argmin()
        return Snap(int(found.key[best]), float(found.area_km2[best]), SUPPLIED)


def _snaps_of(table: pd.DataFrame) -> list[Snap]:
    return [Snap(*row) for row in table[list(vars(Snap()))].itertuples(index=False)]
