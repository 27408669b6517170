"""Gauges and sites that bring their own areas and descriptors."""

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from regional._errors import InputError, some_of, warn
from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments, Places, metric_crs, positions
from regional.geography._fields import area_used, points, text_of
from regional.geography._result import Geography, Located

_FARTHEST_CENTROID_KM = 30


def tables_route(gauges: Places | None, sites: Places | None, descriptors: tuple[str, ...]) -> Geography:
    crs = _metric_crs([places for places in (gauges, sites) if places is not None])
    at_gauges, at_sites = (
        None if places is None else _locate(places, crs, descriptors) for places in (gauges, sites)
    )
    return Geography(crs, None, at_gauges, at_sites)


def _metric_crs(tables: list[Places]) -> CRS | None:
    for places in tables:
        if places.crs is None:
            continue
        for columns in (["x", "y"], ["centroid_x", "centroid_y"]):
            if len(known := places.table[columns].dropna()):
                x, y = known.median()
                return metric_crs((x, y, x, y), places.crs, [other.crs for other in tables])
    return None


def _locate(places: Places, crs: CRS | None, descriptors: tuple[str, ...]) -> Located:
    nowhere = np.full((2, len(places)), np.nan)
    point = nowhere if crs is None else np.array(positions(places, crs))
    centroid = nowhere if crs is None else np.array(positions(places, crs, "centroid_x", "centroid_y"))
    area = area_used(places, nowhere[0])
    astray = _astray(places, np.hypot(*(centroid - point)) / 1000, area)
    x, y = np.where(np.isnan(centroid) | astray, point, centroid)
    table = pd.DataFrame({"river": text_of(places, "river"), "area_km2": area}, places.table.index)
    table = table.assign(centroid_x=x, centroid_y=y)
    table = table.assign(**{name: places.table[name] for name in descriptors if name not in table})

    usable = np.isfinite(area)
    catchments = Catchments(table[usable].drop(columns="river"), attributes=descriptors)
    table["flags"] = np.select(
        [~usable, np.isnan(x), astray], ["no_area", "no_position", "centroid_astray"], ""
    )
    reason = "no_area", "it has no area_km2, and the study has no terrain or polygons to give one"
    if crs is not None:
        table = gpd.GeoDataFrame(table, geometry=points(*point), crs=crs)
    return Located(table, catchments, dict.fromkeys(table.index[~usable], reason))


def _astray(places: Places, apart_km: FloatArray, area_km2: FloatArray) -> BoolArray:
    """Centroids that cannot belong to their places. Most often they are in another system, or swapped."""
    given = places.table[["x", "centroid_x", "centroid_y"]].notna().all(axis=1).to_numpy() & (area_km2 > 0)
    astray = given & ~(apart_km <= _FARTHEST_CENTROID_KM + 5 * np.sqrt(area_km2))
    cause = f"the centroids of {some_of(places.table.index[astray])} lie far from the places themselves"
    remedy = "Give centroid_x and centroid_y in the system and the order of the positions."
    if 2 * astray.sum() > given.sum():
        raise InputError(cause, remedy, file=places.file)
    if astray.any():
        warn(f"{cause}, so their positions are used", remedy, file=places.file)
    return astray
