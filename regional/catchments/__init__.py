"""Catchments as the regional methods take them: from a table of your own, or from polygons.

A study derives them from terrain, polygons or tables by itself, and needs none of this.
"""

from typing import TYPE_CHECKING

from regional._lazy import on_first_use

if TYPE_CHECKING:
    from regional.catchments._basin_groups import basin_groups
    from regional.catchments._basins import (
        NO_LINK,
        Basins,
        catchments_from_polygons,
        links_by_id,
        require_unique,
        to_basins,
    )
    from regional.catchments._catchments import Catchments
    from regional.catchments._delineation import delineate
    from regional.catchments._dem import Dem, has_sea_at_zero, prepare_dem
    from regional.catchments._direction_codes import decode_directions
    from regional.catchments._drainage import Drainage, add_flags, position_ids
    from regional.catchments._entries import Entry, beside, find_entries, way_inland, with_inland_border
    from regional.catchments._flow import FlowGrid
    from regional.catchments._form import form_attributes, lake_attributes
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
    from regional.catchments._grid_land import GridLand
    from regional.catchments._grid_network import GridNetwork
    from regional.catchments._grid_reaches import GridReaches, count_reaches
    from regional.catchments._land import MappedLand, whole_outlines
    from regional.catchments._layers import (
        Summary,
        feature_density,
        polygon_shares,
        polygon_statistics,
        raster_shares,
        raster_statistics,
        statistics_of_rasters,
    )
    from regional.catchments._links import (
        NO_INDEX,
        OUTLET,
        add_downstream,
        first_loop,
        headwaters_first,
        labels_at,
        largest_of_each,
        mark_downstream,
        next_kept,
        raise_downstream,
        spread_upstream,
    )
    from regional.catchments._names import Rivers, name_rivers, plain_name, same_name
    from regional.catchments._official import official_fields
    from regional.catchments._open_network import SUPPLIED, OpenNetwork
    from regional.catchments._outside_land import OutsideLand, lacks_too_much
    from regional.catchments._places import Places
    from regional.catchments._polygon_land import PolygonLand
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
    from regional.catchments._relief import flooded_shares, relief
    from regional.catchments._river_parts import CULVERT_M, SPUR_M, bridged, courses
    from regional.catchments._routing import route_elevations
    from regional.catchments._runs import Runs
    from regional.catchments._snapping import Candidates, Snap, positions, snap_point
    from regional.catchments._tree import DrainageTree, Land, Pieces, RememberingLand
    from regional.catchments._vector_drainage import (
        drainage_of_polygons,
        drainage_of_rivers,
        rivers_from_outside,
    )
    from regional.catchments._vector_network import (
        VectorNetwork,
        line_candidates,
        line_keys,
        rows_and_shares,
        without_polygon,
    )
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["Catchments", "catchments_from_polygons"]
