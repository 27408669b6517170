"""The reaches, gauges and sites of a study, as every route delivers them, and their pooling regions."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._errors import InputError, some_of, suggest, warn
from regional._runtime import Key
from regional.catchments import Catchments, MappedLand, Places
from regional.formats import Picture, cell_text, read_features
from regional.geography._sources import POLYGONS
from regional.settings import MethodSections, RegionSettings

REGION_COLUMN = "pooling_region"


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
class UsersFields:
    """The further fields of the user's river or catchment layer in `file`, by `reach_id`."""

    table: pd.DataFrame
    file: Path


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
    line_fields: UsersFields | None = field(default=None, repr=False)
    polygon_fields: UsersFields | None = field(default=None, repr=False)
    relief: Picture | None = field(default=None, repr=False)

    @cached_property
    def strips(self) -> gpd.GeoSeries | None:
        """Each reported reach's own strip of land, by `reach_id`. Missing for a reach that has none."""
        return None if self.draw_strips is None else self.draw_strips()


def with_pooling_regions(
    geography: Geography, settings: MethodSections, gauges: Places, sites: Places | None
) -> Geography:
    """Where the study has regions, add `REGION_COLUMN` to its catchments. It is "" where none is known."""
    if (regions := settings.index_flood.regions) is None:
        return geography
    located = {kind: getattr(geography, kind) for kind in ("reaches", "whole_rivers", "gauges", "sites")}
    parts = {kind: part for kind, part in located.items() if part is not None}
    if regions.column is None:
        names = _from_polygons(regions, geography, {kind: part.catchments for kind, part in parts.items()})
    else:
        names = _from_column(regions.column, gauges, sites)
    for kind, part in parts.items():
        column = names.get(kind, pd.Series(dtype=str)).reindex(part.catchments.ids, fill_value="")
        table = part.catchments.table.assign(**{REGION_COLUMN: column})
        parts[kind] = replace(part, catchments=replace(part.catchments, table=table))
    return replace(geography, **parts)


def _from_column(column: str, gauges: Places, sites: Places | None) -> dict[str, pd.Series]:
    if column not in gauges.table:
        cause = f"the table has no column '{column}' with the pooling regions"
        raise InputError(cause, suggest(column, gauges.table.columns), file=gauges.file)
    names = {"gauges": gauges.table[column].map(cell_text)}
    if sites is not None and column in sites.table:
        names["sites"] = sites.table[column].map(cell_text)
        if unknown := sorted(set(names["sites"]) - {"", *names["gauges"]}):
            cause = (
                f"no gauge lies in the regions {some_of(unknown)}, so their sites are pooled with all gauges"
            )
            warn(cause, suggest(unknown[0], set(names["gauges"]) - {""}), file=sites.file)
    return names


def _from_polygons(
    regions: RegionSettings, geography: Geography, parts: dict[str, Catchments]
) -> dict[str, pd.Series]:
    """The polygon that holds each catchment's centroid. Where polygons overlap, the first."""
    assert regions.file is not None
    if geography.crs is None:
        cause = "the gauges have no positions, so they cannot be placed in these polygons"
        raise InputError(cause, "Name their regions in a column instead.", file=regions.file)
    layer = read_features(regions.file, regions.layer, regions.crs, POLYGONS)
    if (field := layer.field(regions.field, "region", "name")) is None:
        remedy = f"Set `field` to one of: {some_of(layer.fields.columns, 30)}."
        raise InputError("the polygons have no field 'region' or 'name'", remedy, file=regions.file)
    labels, shapes = layer.text(field).to_numpy(object), layer.shapes_in(geography.crs)
    names = {}
    for kind, catchments in parts.items():
        centroids = shapely.points(catchments.centroids_km * 1000)
        polygon, row = shapely.STRtree(centroids).query(shapes, predicate="intersects")
        found = pd.Series(labels[polygon], catchments.ids[row], dtype=str).groupby(level=0)
        if len(torn := found.nunique().loc[lambda count: count > 1]):
            cause = f"the {kind} {some_of(torn.index)} lie in several regions, and take the first"
            warn(cause, file=layer.file)
        names[kind] = found.first()
    if not np.any(names["gauges"] != ""):
        cause = "no gauge's catchment has its centroid in one of these polygons"
        raise InputError(cause, "Check their coordinate system.", file=regions.file)
    return names
