"""A set of catchments, as the regional methods see it."""

from copy import copy
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._tree import DrainageTree


@dataclass(frozen=True, eq=False)
class Catchments:
    """Catchments of gauges, sites or reaches, one row each.

    >>> table = pd.DataFrame(
    ...     {"area_km2": [12, 340], "centroid_x": [5e5, 5.1e5], "centroid_y": 53e5, "rain": [900, 1100]},
    ...     index=["brook", "river"],
    ... )
    >>> both = Catchments(table, attributes=("rain",))
    >>> both.take(both.area_km2 > 100).column("rain")
    array([1100.])
    """

    table: pd.DataFrame
    """Indexed by id. It holds `area_km2`, `centroid_x` and `centroid_y` (metres, in a projected system) and
    any attributes, with NaN where one is unknown."""
    _: KW_ONLY
    attributes: tuple[str, ...] = ()
    """The columns that the methods use as predictors."""
    tree: DrainageTree | None = None
    """Where the land lies and how it nests, which top-kriging needs. It comes from `catchments_from_polygons`
    with the column `unit`, and is only to be handed on: its own members may change."""

    def __post_init__(self) -> None:
        names = (self.attributes,) if isinstance(self.attributes, str) else tuple(self.attributes)
        object.__setattr__(self, "attributes", names)
        for name in ("centroid_x", "centroid_y", *names):
            self.column(name)
        unusable = ~(np.isfinite(self.area_km2) & (self.area_km2 > 0))
        if unusable.any():
            raise InputError(
                f"the catchments {some_of(self.ids[unusable])} have no positive area_km2",
                "Give their areas or leave them out.",
            )
        if self.tree is not None:
            unit = self.column("unit")
            if (foreign := ~((unit >= 0) & (unit < len(self.tree)))).any():
                raise InputError(
                    f"the catchments {some_of(self.ids[foreign])} are no part of the drainage tree",
                    "Make all catchments in one call of catchments_from_polygons, and part them with take.",
                )

    def __len__(self) -> int:
        return len(self.table)

    @property
    def ids(self) -> pd.Index:
        """The id of each catchment."""
        return self.table.index

    @property
    def area_km2(self) -> FloatArray:
        """The area used: the reported one at a gauge or site that has one."""
        return self.column("area_km2")

    @property
    def centroids_km(self) -> FloatArray:
        """One row of x and y for each catchment."""
        return np.column_stack([self.column("centroid_x"), self.column("centroid_y")]) / 1000

    @property
    def unit(self) -> IntArray:
        """Each catchment's lowest unit in the tree."""
        return self.table["unit"].to_numpy(np.int64)

    def column(self, name: str) -> FloatArray:
        """One attribute as numbers, with NaN where it is unknown.

        Args:
            name: A column of `table`.
        """
        if name not in self.table:
            raise InputError(f"the catchments have no '{name}'", suggest(name, map(str, self.table.columns)))
        try:
            values = self.table[name]
            return (
                values.to_numpy()
                if values.dtype == np.float64
                else values.to_numpy(np.float64, na_value=np.nan)
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"the catchments' '{name}' holds more than numbers", "Correct it.") from error

    def take(self, rows: IntArray | BoolArray) -> "Catchments":
        """Some of the catchments, with the same attributes and tree.

        Args:
            rows: Their positions in `table`, or a mask with one value for each catchment.
        """
        # Some of these need no checking again.
        some = copy(self)
        object.__setattr__(some, "table", self.table.iloc[rows])
        return some
