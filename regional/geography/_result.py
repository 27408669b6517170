"""What every route to geometry delivers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from regional._runtime import Key
from regional.catchments import Catchments, MappedLand


@dataclass(frozen=True, eq=False)
class Located:
    """Reaches, gauges or sites with their catchments.

    `table` has a row for each, indexed by id, with the fields for the results and `flags` as comma-separated
    words. `catchments` holds those that get floods, in the same order. `left_out` has the flag and the reason
    for each of the others: they could not be placed, or they lack the land of a river from outside.
    `on_reach` names the reach of a gauge or site, even if that is not reported.
    """

    table: pd.DataFrame
    catchments: Catchments
    left_out: dict[str, tuple[str, str]] = field(default_factory=dict)
    on_reach: pd.Series | None = None


@dataclass(frozen=True, eq=False)
class Geography:
    """The reaches, gauges and sites of a study. All geometry and all centroids are in `crs`, in metres."""

    crs: CRS | None
    reaches: Located | None
    gauges: Located | None
    sites: Located | None
    draw_strips: Callable[[], gpd.GeoSeries] | None = field(default=None, repr=False)
    land: MappedLand | None = field(default=None, repr=False)
    key: Key | None = field(default=None, repr=False)
    """The tree's key in the cache, for whatever is summed over it."""
    whole_rivers: Located | None = field(default=None, repr=False)
    """The reaches, with those beyond the area of interest that are part of the same rivers."""

    @cached_property
    def strips(self) -> gpd.GeoSeries | None:
        """Each reported reach's own strip of land, by `reach_id`. Missing for a reach that has none."""
        return None if self.draw_strips is None else self.draw_strips()
