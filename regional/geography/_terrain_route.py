"""Catchments and reaches from an elevation model or flow directions."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from regional._errors import InputError
from regional._types import BoolArray, IntArray
from regional.catchments import (
    NO_INDEX,
    Dem,
    Drainage,
    FlowGrid,
    GridNetwork,
    GridReaches,
    OpenNetwork,
    OutsideLand,
    Places,
    count_reaches,
    delineate,
    flooded_shares,
    headwaters_first,
    mark_downstream,
    metric_crs,
    next_kept,
    official_fields,
    resample,
    transform_bounds,
    with_inland_border,
)
from regional.formats import VectorLayer, about
from regional.geography._capacity import require_reaches
from regional.geography._inflows import entries_of_grid, note_on_entries, system_of_inflows, unsettled_entries
from regional.geography._route import Route
from regional.geography._sources import (
    LINES,
    further_fields,
    in_area_of_interest,
    official_river_fields,
    open_flow_directions,
    read_dem,
    read_flow,
    read_shapes,
    river_field_names,
)
from regional.settings import GeographySections, RiverSettings, TerrainSettings

# How many cells a derived stream may lie from the official line that names it.
_NAMING_CELLS = 3
# Up to this ratio of areas, the river below an area of interest bears on the balance inside it.
_MARGIN = 3


def terrain_route(
    settings: GeographySections,
    terrain: TerrainSettings,
    gauges: Places | None,
    sites: Places | None,
    splitting_sites: tuple[str, ...],
    progress: Callable[[str], None],
) -> Route:
    """Route the water, place the gauges and sites on the streams, and cut these into reaches."""
    progress("Reading the terrain")
    flow, dem, rivers = _read_terrain(terrain, settings.rivers, progress)
    grid = flow.grid
    crs = metric_crs(grid.bounds, grid.crs, [places.crs for places in (gauges, sites) if places is not None])

    file = (terrain.flow_directions or terrain.dem or ())[0]
    if (largest := flow.area_km2.max()) < terrain.min_area_km2:
        raise InputError(
            f"the largest catchment has {largest:.3g} km², less than min_area_km2 = {terrain.min_area_km2:g}",
            "Lower min_area_km2, or check the grid's coordinate system.",
            file=file,
        )
    require_reaches(count_reaches(flow, terrain.min_area_km2), file, "Raise min_area_km2 in [terrain].")

    channel_elevation = None
    same_cells = dem is not None and dem.surface.grid.matches(grid)
    if dem is not None:
        # A river runs along the lowest ground of its cell.
        channel_elevation = dem.surface.values if same_cells else resample(dem.surface, grid, "min").values
        if not same_cells:
            flow = with_inland_border(flow, channel_elevation)

    def is_reported(streams: GridReaches) -> BoolArray:
        ends = streams.ends
        require_reaches(len(ends), file, "Raise min_area_km2 or max_reach_length_km in [terrain].")
        if settings.area_of_interest is not None:
            region = transform_bounds(grid.bounds, grid.crs, crs)
            return in_area_of_interest(settings.area_of_interest, *grid.centres(ends, crs), crs, region)
        if channel_elevation is None:
            return np.ones(len(ends), bool)
        on_dem = ~np.isnan(channel_elevation.ravel()[ends])
        if not on_dem.any():
            raise InputError(
                "no reach ends on the elevation model", "Check that the two grids show one region."
            )
        return _with_gauged_reaches(on_dem, streams, splits)

    progress("Snapping to the streams, and cutting them into reaches")
    radius_m = terrain.snap_distance_m
    given_crs = system_of_inflows(gauges, crs)
    is_stream = flow.area_km2 >= terrain.min_area_km2
    plain = GridNetwork(flow, is_stream, crs)
    guessed, declared = entries_of_grid(plain, channel_elevation, settings.inflow, given_crs, radius_m)
    network = OpenNetwork(
        plain, OutsideLand.of(flow.downstream, guessed, declared), np.asarray, crs, radius_m
    )
    # A stream also begins where a river enters, and at a gauge.
    inlets = [entry.way[-1] for entry in (*guessed, *declared) if entry.likely and entry.area_km2 > 0]
    mark_downstream(is_stream, np.array(inlets, np.int64), flow.downstream)
    at_gauges = at_sites = None
    if gauges is not None:
        at_gauges, network = network.place_gauges(gauges)
        mark_downstream(is_stream, _cells(at_gauges), flow.downstream)
    if sites is not None:
        at_sites = network.place_sites(sites)
    splitting = None if at_sites is None else at_sites[at_sites.index.isin(splitting_sites)]
    splits = np.append(_cells(at_gauges), _cells(splitting))
    mark_downstream(is_stream, splits, flow.downstream)
    with about(file):
        found = delineate(
            flow,
            crs,
            is_stream=is_stream,
            outside=network.outside,
            splits=splits,
            sites=_cells(at_sites),
            is_reported=is_reported,
            margin=1 if settings.area_of_interest is None else _MARGIN,
            max_length_km=terrain.max_reach_length_km,
            channel_elevation_m=channel_elevation,
        )
    drainage, users_fields = found.drainage, {}
    if rivers is not None and settings.rivers is not None:
        drainage = _with_official_rivers(drainage, rivers, settings.rivers, _NAMING_CELLS * grid.cell_size_m)
        read, features = river_field_names(rivers, settings.rivers), drainage.reaches["official_line"]
        users_fields["rivers"] = further_fields(rivers, settings.rivers, read, features, drainage)
    at_gauges, at_sites = (None if table is None else found.place(table) for table in (at_gauges, at_sites))
    starts = [entry.way[0] for entry in unsettled_entries(network.outside, guessed, flow.area_km2)]
    note = note_on_entries(drainage, *grid.centres(np.array(starts, np.int64), given_crs), given_crs)
    if dem is None:
        return Route(drainage, at_gauges, at_sites, None, None, note, users_fields)
    flooded = flooded_shares(flow if same_cells else dem.flow(), dem.surface.values)
    return Route(drainage, at_gauges, at_sites, dem.measured, flooded, note, users_fields)


def _read_terrain(
    terrain: TerrainSettings, rivers: RiverSettings | None, progress: Callable[[str], None]
) -> tuple[FlowGrid, Dem | None, VectorLayer | None]:
    """The flow directions, as given or else from the DEM, with that and the official rivers."""
    directions = open_flow_directions(terrain)
    dem = read_dem(terrain, None if directions is None else (directions.grid.bounds, directions.grid.crs))
    flow = None if directions is None else read_flow(directions, terrain, dem)
    lines = None if rivers is None else read_shapes(rivers, LINES)
    if flow is None:
        assert dem is not None
        grid = dem.surface.grid
        progress(f"Routing water over {grid.cell_count:,} cells")
        flow = dem.flow(lines.shapes_in(grid.crs, grid.bounds) if lines else None, terrain.burn_depth_m)
    elif dem is not None and dem.surface.grid.matches(flow.grid):
        # Directions alone cannot tell a coast from a border.
        flow = flow.with_rim(dem.rim)
    return flow, dem, lines


def _cells(snaps: pd.DataFrame | None) -> IntArray:
    cells = np.empty(0, np.int64) if snaps is None else snaps["key"].to_numpy(np.int64)
    return cells[cells != NO_INDEX]


def _with_gauged_reaches(reported: BoolArray, streams: GridReaches, gauges: IntArray) -> BoolArray:
    """A gauge on the border may end just beyond the DEM. Add its reach, and the way from it to the others."""
    gauged, reported = streams.locate(gauges)[0], reported.copy()
    below = next_kept(reported, streams.downstream, headwaters_first(streams.downstream))
    mark_downstream(reported, gauged[below[gauged] != NO_INDEX], streams.downstream)
    reported[gauged] = True
    return reported


def _with_official_rivers(
    drainage: Drainage, rivers: VectorLayer, settings: RiverSettings, within_m: float
) -> Drainage:
    lines = rivers.shapes_in(drainage.land.crs, drainage.land.bounds)
    reaches = drainage.reaches
    area = drainage.tree.area_km2[reaches["unit"]]
    fields = official_fields(
        reaches, area, lines, official_river_fields(rivers, settings), max(within_m, 100)
    )
    return replace(drainage, reaches=reaches.assign(**fields))
