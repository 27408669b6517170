"""The lakes, retention areas, reservoirs and diversions that a study declares."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from regional._errors import InputError, suggest, warn
from regional._types import IntArray
from regional.catchments import NO_INDEX, Geometries, labels_at
from regional.formats import read_features
from regional.rivers import Stretches
from regional.settings import RetentionSettings, Study
from regional.study._inputs import Inputs
from regional.study._rivers.adoptions import point_of

_POLYGONS = (2,)
_FARTHEST_POINT_M = 500


@dataclass(frozen=True, eq=False)
class BalanceExemption:
    """Nodes at which floods may fall, and why. With `always_flagged` they are marked even if none does."""

    nodes: IntArray
    reason: str
    may_rise: bool = False
    always_flagged: bool = False


def declared_exemptions(
    study: Study, inputs: Inputs, reaches: gpd.GeoDataFrame, stretches: Stretches, gauge_nodes: IntArray
) -> list[BalanceExemption]:
    """The reaches in the study's lakes, and those of each `[[retention]]`."""
    exemptions = []
    if (lakes := study.lakes) is not None:
        shapes = read_features(lakes.file, lakes.layer, lakes.crs, _POLYGONS).shapes_in(reaches.crs)
        exemptions.append(BalanceExemption(_nodes_of(stretches, _touching(inputs, reaches, shapes)), "lake"))
    for number, entry in enumerate(study.retention, 1):
        place = f"[[retention]] number {number}"
        try:
            if entry.between:
                nodes = _between(entry.between, inputs, stretches, gauge_nodes)
            else:
                nodes = _nodes_of(stretches, _reaches_of(entry, study, inputs, reaches, place))
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=error.file or study.file, place=place) from error
        if not len(nodes):
            warn("it touches no reach, and so has no effect", file=entry.file, place=place)
        reason = f"{entry.kind}: {entry.name}" if entry.name else entry.kind
        exemptions.append(
            BalanceExemption(nodes, reason, may_rise=entry.kind == "diversion", always_flagged=True)
        )
    return exemptions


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


def _between(ids: tuple[str, str], inputs: Inputs, stretches: Stretches, gauge_nodes: IntArray) -> IntArray:
    gauges = inputs.located_gauges
    nodes = labels_at(gauge_nodes, gauges.catchments.ids.get_indexer(ids))
    for key, node in zip(ids, nodes, strict=True):
        if key not in gauges.table.index:
            raise InputError(f"there is no gauge '{key}'", suggest(key, gauges.table.index))
        if node == NO_INDEX:
            raise InputError(f"the gauge {key} lies on no reach", "Name the reaches.")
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
