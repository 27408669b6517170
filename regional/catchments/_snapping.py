"""Choosing the place on the network that a gauge or site belongs to."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import pandas as pd
from pyproj import CRS

from regional._errors import InputError
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._places import Places
from regional.catchments._tree import NO_INDEX

FLAGGED_MISMATCH = 0.1
_REFUSED_MISMATCH = 0.3
WIDER_SEARCH = 2
"""How many times the snap distance is searched where nothing fits within it."""

# A misfit of 5 % in area weighs as much as half the snap distance. Rivals within the margin are as likely.
_AREA_SCALE = 0.05
_RIVAL_MARGIN = 3.0
_SAME_POINT_M = 0.01


@dataclass(frozen=True, eq=False)
class Candidates:
    """Places on the network near a point. `key` means something only to the network that offers them."""

    key: IntArray
    distance_m: FloatArray
    area_km2: FloatArray
    is_stream: BoolArray


class SnappingNetwork(Protocol):
    """What snapping asks of a grid or of rivers and polygons."""

    @property
    def precision_m(self) -> float:
        """How far the network's own lines may be from the true ones."""

    def covers(self, x: FloatArray, y: FloatArray) -> BoolArray:
        """Whether each point is on the mapped land, or nearly so."""

    def near(self, x: float, y: float, radius_m: float, area_km2: float) -> Candidates:
        """The candidates within the radius. They may be chosen with the reported area in mind."""

    def on_one_river(self, key: int, others: IntArray) -> BoolArray:
        """Whether each of the others lies above or below the first."""


@dataclass(frozen=True)
class Snap:
    """The outcome for one place. Without a `key` it was not found, and `reason` says why."""

    key: int = NO_INDEX
    network_area_km2: float = np.nan
    flags: str = ""
    reason: str = ""

    def flagged(self, word: str, holds: bool | np.bool_ = True) -> "Snap":
        return replace(self, flags=f"{self.flags},{word}".lstrip(",")) if holds else self


def snap_places(
    places: Places, network: SnappingNetwork, crs: CRS, radius_m: float, *, strict: bool
) -> pd.DataFrame:
    """A row for each place: the fields of `Snap`, and the point `x`, `y` that was searched from.

    With `strict`, a place with no reported area that could be on either of two rivers is not placed.
    """
    x, y = places.positions(crs)
    to_x, to_y = places.positions(crs, "snap_x", "snap_y")
    moved = np.isfinite(to_x)
    x, y = np.where(moved, to_x, x), np.where(moved, to_y, y)
    covered = network.covers(x, y)
    swapped = ~covered & network.covers(*places.positions(crs, "y", "x"))
    if swapped.sum() > covered.sum():
        cause = "the points lie outside the region, but inside it with x and y swapped"
        raise InputError(cause, "Give x or lon as east, and y or lat as north.", file=places.file)

    snaps = []
    for row, area in enumerate(places.table["area_km2"].to_numpy(float)):
        if np.isnan(x[row]):
            snaps.append(Snap(flags="no_position", reason="it has no usable coordinates"))
        elif not covered[row]:
            hint = "; its x and y seem to be swapped" if swapped[row] else ""
            snaps.append(Snap(flags="outside", reason=f"it lies outside the mapped land{hint}"))
        else:
            snaps.append(snap_point(network, x[row], y[row], area, radius_m, fixed=moved[row], strict=strict))
    return snap_table(snaps, places.table.index, x, y)


def snap_point(
    network: SnappingNetwork,
    x: float,
    y: float,
    area_km2: float,
    radius_m: float,
    *,
    fixed: bool,
    strict: bool,
) -> Snap:
    """One place, by its reported area unless that is NaN. With `fixed`, the user has chosen the point."""
    if fixed:
        return _at_fixed_point(network.near(x, y, network.precision_m, area_km2), area_km2)
    found = network.near(x, y, WIDER_SEARCH * radius_m, area_km2)
    if np.isnan(area_km2):
        return _by_position(found, network, radius_m, strict)
    return _by_area(found, network, radius_m, area_km2)


def snap_table(snaps: list[Snap], ids: pd.Index, x: FloatArray, y: FloatArray) -> pd.DataFrame:
    table = pd.DataFrame([vars(snap) for snap in snaps], ids, list(vars(Snap())))
    return table.astype({"key": np.int64, "network_area_km2": float}).assign(x=x, y=y)


def check_area(key: int, network_area_km2: float, area_km2: float) -> Snap:
    """The outcome for a place whose key is known."""
    mismatch = abs(network_area_km2 / area_km2 - 1)
    if mismatch > _REFUSED_MISMATCH:
        reason = f"its reported area is {area_km2:.4g} km², but its catchment has {network_area_km2:.4g} km²"
        return Snap(flags="no_area_match", reason=reason)
    return Snap(key, network_area_km2).flagged("area_mismatch", mismatch > FLAGGED_MISMATCH)


def _by_area(found: Candidates, network: SnappingNetwork, radius_m: float, area_km2: float) -> Snap:
    ratio = found.area_km2 / area_km2
    cost = (np.log(ratio) / _AREA_SCALE) ** 2 + (2 * found.distance_m / radius_m) ** 2
    usable = (np.abs(ratio - 1) <= _REFUSED_MISMATCH) & (found.distance_m <= radius_m)
    fitting = np.abs(ratio - 1) <= FLAGGED_MISMATCH

    def apart(best: int, among: BoolArray) -> BoolArray:
        return ~network.on_one_river(int(found.key[best]), found.key[among])

    if not usable.any():
        if not fitting.any():
            return _no_match(found, radius_m, area_km2)
        best = _least(cost, fitting)
        if apart(best, fitting).any():
            reason = f"no river within {radius_m:g} m fits its {area_km2:.6g} km², and several further off do"
            return Snap(flags="no_area_match", reason=reason)
        return _take(found, best, area_km2).flagged("snapped_far")

    best = _least(cost, usable)
    rivals = (usable | fitting) & (cost <= cost[best] + _RIVAL_MARGIN)
    # A stream of some size right at the point speaks against one that only fits the area better.
    passed_over = (2 * (found.distance_m + network.precision_m) < found.distance_m[best]) & (ratio > 1 / 3)
    elsewhere = apart(best, passed_over) | (ratio[passed_over] > 3)
    return _take(found, best, area_km2).flagged(
        "snap_uncertain", apart(best, rivals).any() or elsewhere.any()
    )


def _by_position(found: Candidates, network: SnappingNetwork, radius_m: float, strict: bool) -> Snap:
    usable = found.is_stream & (found.distance_m <= radius_m)
    if not usable.any():
        reason = (
            f"no river is mapped within {radius_m:g} m, and it has no area_km2 to find a smaller stream by"
        )
        return Snap(flags="no_river", reason=reason)
    best = _least(found.distance_m, usable)
    distance, ratio = found.distance_m[best], found.area_km2 / found.area_km2[best]
    rivals = usable & (found.distance_m <= 1.5 * distance + network.precision_m)
    on_other_river = ~network.on_one_river(int(found.key[best]), found.key[rivals])
    torn = on_other_river.any() or (np.abs(np.log(ratio[rivals])) > np.log(2)).any()
    if torn and strict:
        reason = "two rivers are about as near, and it has no area_km2 to tell them apart"
        return Snap(flags="snap_uncertain", reason=reason)
    if torn:
        # A point at which rivers meet is on the river below.
        best = _least(-found.area_km2, usable & (found.distance_m <= distance + _SAME_POINT_M))
    # It may stand on a brook that is too small to be mapped.
    far = distance > max(2 * network.precision_m, radius_m / 2)
    return _take(found, best, np.nan).flagged("snap_uncertain", torn or far).flagged("area_not_reported")


def _at_fixed_point(found: Candidates, area_km2: float) -> Snap:
    """The user has chosen the point, so no mismatch refuses it."""
    if not len(found.key):
        return Snap(flags="no_river", reason="its snap_x and snap_y lie on no river or catchment")
    fitting = np.abs(found.area_km2 / area_km2 - 1) <= _REFUSED_MISMATCH
    preferred = next(some for some in (fitting, found.is_stream, found.distance_m >= 0) if some.any())
    return _take(found, _least(found.distance_m, preferred), area_km2)


def _no_match(found: Candidates, radius_m: float, area_km2: float) -> Snap:
    reason = f"no river within {radius_m:g} m fits its {area_km2:.6g} km²"
    within = found.distance_m <= radius_m
    if within.any():
        best = _least(np.abs(np.log(found.area_km2 / area_km2)), within)
        reason += f" (the closest in size has {found.area_km2[best]:.4g} km²)"
    return Snap(flags="no_area_match", reason=reason)


def _take(found: Candidates, index: int, area_km2: float) -> Snap:
    snap = Snap(int(found.key[index]), float(found.area_km2[index]))
    return snap.flagged("area_mismatch", abs(snap.network_area_km2 / area_km2 - 1) > FLAGGED_MISMATCH)


def _least(values: FloatArray, among: BoolArray) -> int:
    return int(np.where(among, values, np.inf).argmin())
