"""What the terrain and the vector route both end in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from regional._types import BoolArray, FloatArray, IntArray, TextArray
from regional.catchments._land import MappedLand
from regional.catchments._projection import Geometries
from regional.catchments._tree import NO_INDEX, DrainageTree


@dataclass(frozen=True, eq=False)
class FlowPaths:
    """Points along the ways of the water, each with the next one and the way to it.

    A unit's longest flow path runs from its `source` to its `end`, which are -1 where it is unknown.
    """

    downstream: IntArray
    step_km: FloatArray
    x: FloatArray
    y: FloatArray
    elevation_m: FloatArray | None
    source: IntArray
    end: IntArray
    with_last_step: bool
    """Whether a path goes on beyond its end, as it does beyond the centre of a cell."""


@dataclass(frozen=True, eq=False)
class Drainage:
    """A drainage tree with its land and its reaches.

    `reaches` is numbered from 0. It has `reach_id`, `unit` (the lowest of its catchment), `downstream` (a
    row, or -1), `length_km`, `upper_area_km2`, `reported`, `flags`, the official `river` ("" if none),
    `river_km` and `upper_river_km` (NaN if none), and lines that run with the flow. `official_line` is the
    feature of the user's river layer that a reach stems from or runs along, counted from 0, or -1.
    """

    tree: DrainageTree
    land: MappedLand
    reaches: gpd.GeoDataFrame
    reach_of_unit: IntArray
    """The reach whose strip of land each unit is part of, or -1."""
    at_rim: BoolArray
    """The units that may receive water from beyond the data."""
    stream_km: FloatArray | None
    """The length of the reaches in each unit."""
    flow_paths: FlowPaths | None
    lake_outlets: Callable[[Geometries], tuple[IntArray, FloatArray]]
    """For each lake, the unit in which it overflows (or -1) and the area that drains through it."""
    supplied_km2: FloatArray
    """The known land outside the data above each unit. `upper_area_km2` has it, the tree does not."""
    lacking_km2: FloatArray
    """How much more land outside each unit's catchment may have."""


def reach_table(fields: Mapping[str, Any], lines: Geometries, crs: CRS) -> gpd.GeoDataFrame:
    """The `reaches` of a `Drainage`. Unless `fields` say otherwise, all are reported and none is official."""
    unofficial = {"river": "", "river_km": np.nan, "upper_river_km": np.nan, "official_line": NO_INDEX}
    return gpd.GeoDataFrame({"reported": True, "flags": "", **unofficial, **fields}, geometry=lines, crs=crs)


def add_flags(flags: ArrayLike, where: Mapping[str, BoolArray]) -> TextArray:
    """Append each word to the comma-separated words of the rows where it holds.

    >>> add_flags(["", "old"], {"new": np.array([True, True])}).tolist()
    ['new', 'old,new']
    """
    words = np.array(flags, object)
    for word, holds in where.items():
        words[holds] = np.where(words[holds] == "", word, words[holds] + f",{word}")
    return words


def position_ids(x: FloatArray, y: FloatArray, digits: int) -> list[str]:
    """Ids that stay the same between runs.

    >>> position_ids(np.array([-2.3213]), np.array([52.383]), 3)
    ['W2.321N52.383']
    """
    return [
        f"{'EW'[east < 0]}{abs(east):.{digits}f}{'NS'[north < 0]}{abs(north):.{digits}f}"
        for east, north in zip(x.tolist(), y.tolist(), strict=True)
    ]
