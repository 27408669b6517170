"""What the terrain and the vector route hand on."""

from dataclasses import dataclass

import pandas as pd

from regional.catchments import CellValues, Drainage, RasterInMemory

ROUTE_COLUMNS = ["x", "y", "area_km2", "snap_x", "snap_y", "catchment_id"]
"""All that a route sees of the gauge and site tables."""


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
