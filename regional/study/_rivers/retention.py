"""The lakes, retention areas, reservoirs and diversions that a study declares."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from regional._errors import InputError, suggest, warn
from regional._types import IntArray
from regional.catchments._links import NONE
from regional.catchments._projection import Geometries
from regional.formats._vectors import read_features
from regional.rivers._stretches import Stretches
from regional.study._inputs import Inputs
from regional.study._rivers.adoptions import point_of
from regional.study._settings.rivers import RetentionSettings
from regional.study._settings.study import Study

_POLYGONS = (2,)
_FARTHEST_POINT_M = 500


@dataclass(frozen=True, eq=False)
class Leave:
    """Nodes at which floods may fall, and why. With `always_flagged` they are marked even if none does."""

    nodes: IntArray
    reason: str
    may_rise: bool = False
    always_flagged: bool = False


def declared_leaves(study: Study, inputs: Inputs, stretches: Stretches) -> list[Leave]:
    """The reaches in the study's lakes, and those of each `[[retention]]`."""
    assert inputs.geography.reaches is not None
    reaches, leaves = inputs.geography.reaches.table.loc[inputs.geography.reaches.catchments.ids], []
    if (lakes := study.lakes) is not None:
        shapes = read_features(lakes.file, lakes.layer, lakes.crs, _POLYGONS).shapes_in(reaches.crs)
        leaves.append(Leave(_nodes_of(stretches, _touching(inputs, reaches, shapes)), "lake"))
    for number, entry in enumerate(study.retention, 1):
        place = f"[[retention]] number {number}"
        try:
            if entry.between:
                nodes = _between(entry.between, inputs, reaches, stretches)
            else:
                nodes = _nodes_of(stretches, _reaches_of(entry, study, inputs, reaches, place))
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=error.file or study.file, place=place) from error
        if not len(nodes):
            warn("it touches no reach, and so has no effect", file=entry.file, place=place)
        reason = f"{entry.kind}: {entry.name}" if entry.name else entry.kind
        leaves.append(Leave(nodes, reason, may_rise=entry.kind == "diversion", always_flagged=True))
    return leaves


def _reaches_of(
    entry: RetentionSettings, study: Study, inputs: Inputs, reaches: gpd.GeoDataFrame, place: str
) -> IntArray:
    if entry.file is not None:
        shapes = read_features(entry.file, entry.layer, entry.crs, _POLYGONS).shapes_in(reaches.crs)
        return _touching(inputs, reaches, shapes)
    if entry.has_point:
        point = shapely.Point(point_of(entry, inputs.gauges, reaches.crs, study, place))
        distance = reaches.distance(point).fillna(np.inf).to_numpy()
        if distance.min() > _FARTHEST_POINT_M:
            raise InputError(f"no reach lies within {_FARTHEST_POINT_M} m", "Check the coordinates.")
        return np.array([distance.argmin()])
    for key in entry.reaches:
        if key not in reaches.index:
            raise InputError(f"there is no reach '{key}'", suggest(key, reaches.index))
    return reaches.index.get_indexer(entry.reaches)


def _between(
    ids: tuple[str, str], inputs: Inputs, reaches: gpd.GeoDataFrame, stretches: Stretches
) -> IntArray:
    gauges = inputs.located_gauges.table
    for key in ids:
        if key not in gauges.index:
            raise InputError(f"there is no gauge '{key}'", suggest(key, gauges.index))
    ends = gauges.loc[list(ids)]
    reach = reaches.index.get_indexer(ends["reach_id"])
    if (reach == NONE).any():
        raise InputError(f"the gauge {ends.index[reach == NONE][0]} lies on no reach", "Name the reaches.")
    nodes = stretches.node_below(reach, ends["network_area_km2"].to_numpy(float))
    for upper, lower in (nodes, nodes[::-1]):
        if lower in (way := stretches.network.way_down(upper, lower)):
            return way
    raise InputError(f"neither of the gauges {ids[0]} and {ids[1]} lies below the other", "Name the reaches.")


def _touching(inputs: Inputs, reaches: gpd.GeoDataFrame, shapes: Geometries) -> IntArray:
    """Reaches without lines are judged by their strips of land."""
    own = reaches.geometry
    if own.isna().all() and inputs.geography.strips is not None:
        own = inputs.geography.strips.reindex(reaches.index)
    return np.unique(shapely.STRtree(own.to_numpy()).query(shapes, "intersects")[1])


def _nodes_of(stretches: Stretches, reaches: IntArray) -> IntArray:
    return np.flatnonzero(np.isin(stretches.reach, reaches))
