"""Catchments as the regional methods take them: from a table of your own, or from polygons.

A study derives them from terrain, polygons or tables by itself, and needs none of this.

The other names are the engine behind that. Start reading at `_tree`, then `_drainage`, in which the terrain
route (`_delineation`) and the vector route (`_vector_drainage`) both end.
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.catchments._attributes import (
        flooded_shares,
        form_attributes,
        lake_attributes,
        relief_attributes,
    )
    from regional.catchments._basins import (
        NO_LINK,
        Basins,
        catchments_from_polygons,
        links_by_id,
        require_unique,
        to_basins,
    )
    from regional.catchments._catchments import Catchments
    from regional.catchments._delineation import GridReaches, count_reaches, delineate
    from regional.catchments._drainage import Drainage, add_flags, position_ids
    from regional.catchments._entries import (
        RiverEntry,
        entries_beside,
        find_entries,
        way_inland,
        with_inland_border,
    )
    from regional.catchments._flow import FlowGrid, route_elevations
    from regional.catchments._grid import (
        Cells,
        CellValues,
        Grid,
        Raster,
        RasterInMemory,
        Window,
        coarsen,
        resample,
    )
    from regional.catchments._land import MappedLand, whole_outlines
    from regional.catchments._layer_statistics import (
        LayerSummary,
        feature_density,
        polygon_means,
        polygon_shares,
        polygon_statistics,
        raster_shares,
        raster_statistics,
        statistics_of_rasters,
    )
    from regional.catchments._names import RiverNames, name_rivers, official_fields, plain_name, same_name
    from regional.catchments._networks import (
        GridNetwork,
        VectorNetwork,
        line_candidates,
        line_keys,
        rows_and_shares,
    )
    from regional.catchments._outside_land import LAND_OUTSIDE, OpenNetwork, OutsideLand, lacks_too_much
    from regional.catchments._places import Places
    from regional.catchments._projection import (
        Bounds,
        Geometries,
        lacks_datum,
        metres_per_unit,
        metric_crs,
        transform_bounds,
        transform_points,
        transform_shapes,
    )
    from regional.catchments._river_lines import CULVERT_M, SPUR_M, bridge_parts, single_courses
    from regional.catchments._shading import shaded_relief
    from regional.catchments._snapping import WIDER_SEARCH, Candidates, Snap, snap_point
    from regional.catchments._terrain import Dem, decode_directions, has_sea_at_zero, prepare_dem
    from regional.catchments._tree import (
        NO_INDEX,
        OUTLET,
        CachingLand,
        DrainageTree,
        Land,
        Pieces,
        add_downstream,
        basin_groups,
        first_loop,
        headwaters_first,
        labels_at,
        largest_of_each,
        mark_downstream,
        next_kept,
        outlets_of,
        raise_downstream,
        spread_upstream,
    )
    from regional.catchments._vector_drainage import (
        drainage_of_polygons,
        drainage_of_rivers,
        rivers_from_outside,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["Catchments", "catchments_from_polygons"]
