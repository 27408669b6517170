"""Gauges or sites as the user lists them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import CRS

from regional._types import BoolArray, FloatArray, TextArray
from regional.catchments._projection import transform_points


@dataclass(frozen=True, eq=False)
class Places:
    """The rows of a gauge or site table.

    `table` is indexed by the id, as text. It always has the numbers `x`, `y` (in `crs`), `area_km2`,
    `centroid_x` and `centroid_y`, with NaN where unknown, and the descriptors as numbers. All other columns
    are text, with "" for an empty cell. `lines` gives each row's place in `file`, for messages.
    """

    table: pd.DataFrame
    crs: CRS | None
    file: Path
    lines: pd.Series

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: BoolArray) -> "Places":
        return replace(self, table=self.table[rows], lines=self.lines[rows])

    def numbers(self, column: str) -> FloatArray:
        """A column of numbers. All are NaN if the table lacks it."""
        return self.table[column].to_numpy(float) if column in self.table else np.full(len(self), np.nan)

    def text(self, column: str) -> TextArray:
        """A column of text. All are "" if the table lacks it."""
        return self.table[column].to_numpy(object) if column in self.table else np.full(len(self), "", object)

    def positions(self, crs: CRS | None, x: str = "x", y: str = "y") -> tuple[FloatArray, FloatArray]:
        """Two columns of coordinates in another system, with NaN where they are missing."""
        if self.crs is None or crs is None:
            return np.full(len(self), np.nan), np.full(len(self), np.nan)
        return transform_points(self.numbers(x), self.numbers(y), self.crs, crs)

    def area_used(self, network_area_km2: FloatArray | float = np.nan) -> FloatArray:
        """The effective area, or else the reported one, or else the network's."""
        area = np.broadcast_to(network_area_km2, len(self))
        for given in (self.numbers("area_km2"), self.numbers("effective_area_km2")):
            area = np.where(np.isnan(given), area, given)
        return area
