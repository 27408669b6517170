"""The land and the rivers above a reach."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from regional.catchments import DrainageTree
from regional.results import ResultTables, has_shapes

_WHOLE_SHARE = 0.9
_SLIVER_WIDTH_M = 2


@dataclass(frozen=True, eq=False)
class Upstream:
    """The `outline` is that of the strips of the `reaches`, and is empty where the run has no strips.

    The first of the reaches is the lowest, and `own_strip` is its land.
    """

    reaches: gpd.GeoDataFrame
    outline: shapely.Geometry
    own_strip: shapely.Geometry | None

    def shared_land(self, area_km2: float) -> shapely.Geometry | None:
        """The land that drains only in part to a place of this area, or None if the place is at the end."""
        return self.own_strip if area_km2 < _WHOLE_SHARE * self.reaches["area_km2"].iloc[0] else None

    @property
    def is_partial(self) -> bool:
        """Whether the outline lacks much of the land, as where the catchment leaves the area of interest."""
        return bool(0 < self.outline.area / 1e6 < _WHOLE_SHARE * self.reaches["area_km2"].iloc[0])


def upstream_of(run: ResultTables, reach_id: str) -> Upstream | None:
    """A reach and all above it, as far as they are in the results. None if there is nothing to draw."""
    reaches = run.reaches
    if reaches is None or reach_id not in reaches.index:
        return None
    tree = DrainageTree(reaches.index.get_indexer(reaches["downstream_id"]), np.zeros(len(reaches)))
    above = reaches.iloc[tree.members(reaches.index.get_loc(reach_id))]
    outline, own_strip = shapely.Polygon(), None
    if run.catchments is not None:
        outline = _without_slivers(_union(run.catchments.geometry.reindex(above.index).dropna()))
        own_strip = run.catchments.geometry.get(reach_id)
    return Upstream(above, outline, own_strip) if has_shapes(above) or not outline.is_empty else None


def _without_slivers(land: shapely.Geometry) -> shapely.Geometry:
    """Strips from a grid in another system part by a hair where a corner meets a straight edge."""
    parts = [
        shapely.Polygon(part.exterior, [hole for hole in part.interiors if _is_wide(hole)])
        for part in shapely.get_parts(land)
        if isinstance(part, shapely.Polygon)
    ]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)


def _is_wide(hole: shapely.LinearRing) -> bool:
    return 2 * shapely.Polygon(hole).area > _SLIVER_WIDTH_M * hole.length


def _union(strips: gpd.GeoSeries) -> shapely.Geometry:
    # Dissolving shared edges is many times faster than an overlay, but needs the edges to match exactly.
    try:
        union = shapely.coverage_union_all(strips.to_numpy())
        if union.is_valid:
            return union
    except shapely.errors.GEOSException:
        pass
    return shapely.union_all(strips.make_valid().to_numpy())
