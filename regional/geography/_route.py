"""What the terrain and the vector route hand on, and what the cache keeps once their grids are released."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import geopandas as gpd
import numpy as np
import pandas as pd

from regional._runtime import Key, cached
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import (
    NO_INDEX,
    CellValues,
    Drainage,
    DrainageTree,
    Land,
    MappedLand,
    Pieces,
    RasterInMemory,
    form_attributes,
    lake_attributes,
    relief_attributes,
    shaded_relief,
)
from regional.formats import Picture, grey_picture, key_of
from regional.geography._sources import POLYGONS, read_shapes
from regional.settings import LayerSettings

ROUTE_COLUMNS = ["x", "y", "area_km2", "snap_x", "snap_y", "catchment_id"]
"""All that a route sees of the gauge and site tables."""
_MOST_KEPT_BYTES = 1_200_000_000
"""Of what the methods work out from one land, so much stays in memory with it."""
_KEEPING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Route:
    """The drainage, with the gauges and sites on it.

    Their tables have the fields of `Snap`, the snapped `x` and `y`, the `unit`, the `reach` (-1 if none) and
    `above_end_km`, the way to that reach's lower end. `flooded` is a share for each cell of the `dem`.
    """

    drainage: Drainage
    gauges: pd.DataFrame | None
    sites: pd.DataFrame | None
    dem: RasterInMemory | None
    flooded: CellValues | None
    entries_note: str
    """What to tell the user of rivers from outside."""
    users_fields: dict[str, pd.DataFrame]
    """By section, "rivers" or "catchments": the further fields of that layer, with a row for each reach."""


@dataclass(frozen=True, eq=False)
class Measured:
    """The fields are those of `Drainage` and `Route`.

    `built_in` has the attributes of each unit, and `key` is where the cache keeps all this.
    """

    tree: DrainageTree
    land: MappedLand
    reaches: gpd.GeoDataFrame
    reach_of_unit: IntArray
    at_rim: BoolArray
    supplied_km2: FloatArray
    lacking_km2: FloatArray
    gauges: pd.DataFrame | None
    sites: pd.DataFrame | None
    entries_note: str
    users_fields: dict[str, pd.DataFrame]
    built_in: dict[str, FloatArray]
    relief: Picture | None
    key: Key | None = None

    @cached_property
    def area_km2(self) -> FloatArray:
        """Of each unit's catchment, with its known land outside the data."""
        return self.tree.area_km2 + self.supplied_km2

    def with_key(self, key: Key | None) -> "Measured":
        """The same with its key, under which what the methods work out from the land is cached too."""
        units = np.unique(np.array([] if self.gauges is None else self.gauges["unit"], np.int64))
        land = _CachedLand(self.land, key, units[units != NO_INDEX])
        return replace(self, key=key, tree=replace(self.tree, land=land))


@dataclass(frozen=True, eq=False)
class _CachedLand:
    """The land as the regional methods see it, with what they work out from it."""

    land: Land
    key: Key | None
    gauged_units: IntArray
    _kept: dict[tuple[Any, ...], tuple[FloatArray, ...]] = field(default_factory=dict, init=False)
    """The one that was used last comes last."""

    def pieces(self, size_m: float) -> Pieces:
        return cached(key_of(self.key, "pieces", size_m), lambda: self.land.pieces(size_m))

    def cached(self, inputs: tuple[Any, ...], compute: Callable[[], Any]) -> Any:
        name = tuple(part.tobytes() if isinstance(part, np.ndarray) else part for part in inputs)
        arrays = self._kept.get(name) or cached(key_of(self.key, inputs), compute)
        with _KEEPING:
            self._kept.pop(name, None)
            self._kept[name] = arrays
            while sum(array.nbytes for own in self._kept.values() for array in own) > _MOST_KEPT_BYTES:
                del self._kept[next(iter(self._kept))]
        return arrays

    def moments(self) -> FloatArray:
        return self.land.moments()

    def __reduce__(self) -> tuple[Any, ...]:
        # A cluster's worker has neither the study's files nor this machine's cache.
        return _CachedLand, (self.land, None, self.gauged_units)


def measure(route: Route, lakes: LayerSettings | None) -> Measured:
    """Work out the built-in attributes, which are the last to need the grids."""
    drainage = route.drainage
    tree, land = drainage.tree, drainage.land
    built_in = form_attributes(drainage)
    if route.dem is not None and route.flooded is not None:
        built_in = relief_attributes(tree, land, route.dem, route.flooded) | built_in
    if lakes is not None:
        built_in |= lake_attributes(drainage, read_shapes(lakes, POLYGONS).shapes_in(land.crs, land.bounds))
    return Measured(
        tree=DrainageTree(tree.downstream, tree.own_area_km2),
        # A copy has none of the sums and indexes that need not be stored.
        land=replace(cast(Any, land)),
        reaches=drainage.reaches,
        reach_of_unit=drainage.reach_of_unit,
        at_rim=drainage.at_rim,
        supplied_km2=drainage.supplied_km2,
        lacking_km2=drainage.lacking_km2,
        gauges=route.gauges,
        sites=route.sites,
        entries_note=route.entries_note,
        users_fields=route.users_fields,
        built_in=built_in,
        relief=grey_picture(shaded_relief(route.dem, land.crs)) if route.dem else None,
    )
