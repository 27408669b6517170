"""A study's gauges and sites: reading them, and the route that needs nothing but their tables."""

from dataclasses import replace
from typing import Protocol

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from regional._errors import InputError, Problems, some_of, suggest, warn
from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments, Geometries, Places, metric_crs
from regional.formats import read_places, undeclared_no_data
from regional.geography._geography import Geography, Located
from regional.settings import PLACE_JUDGEMENTS, GaugeTableSettings, SiteSettings, Study

_FARTHEST_CENTROID_KM = 30


class _ListsPlaces(Protocol):
    @property
    def gauges(self) -> GaugeTableSettings | None: ...

    @property
    def sites(self) -> SiteSettings | None: ...


def read_gauges_and_sites(settings: _ListsPlaces) -> tuple[Places | None, Places | None]:
    """Read the two tables, where the study has them. Sites share the gauges' descriptors and crs."""
    problems, gauges, sites = Problems(), None, None
    with problems.noted():
        gauges = read_gauges(settings)
    with problems.noted():
        sites = read_sites(settings)
    problems.raise_any()
    return gauges, sites


def read_gauges(settings: _ListsPlaces) -> Places | None:
    return _read(settings.gauges, "gauge", settings) if settings.gauges else None


def read_sites(settings: _ListsPlaces) -> Places | None:
    return _read(settings.sites, "site", settings) if settings.sites else None


def _read(own: GaugeTableSettings | SiteSettings, kind: str, settings: _ListsPlaces) -> Places:
    gauges, file = settings.gauges, settings.file if isinstance(settings, Study) else None
    descriptors, crs = (gauges.descriptors, gauges.crs) if gauges else ((), None)
    options = own.table_options(f"{kind}s")
    places = read_places(
        own.file, f"{kind}_id", layer=own.layer, crs=own.crs or crs, descriptors=descriptors, options=options
    )
    for name, model in PLACE_JUDGEMENTS.items():
        for key, entry in getattr(own, name).items():
            if key not in (table := places.table).index:
                raise InputError(
                    f"there is no {kind} '{key}'",
                    suggest(key, table.index),
                    file=file,
                    place=f"{kind}s.{name}",
                )
            for column in model.own_keys():
                table[column] = np.where(table.index == key, getattr(entry, column), places.numbers(column))
    return places


def tables_route(gauges: Places | None, sites: Places | None, descriptors: tuple[str, ...]) -> Geography:
    """Gauges and sites that bring their own areas and descriptors."""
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
    point = np.array(places.positions(crs))
    centroid = np.array(places.positions(crs, "centroid_x", "centroid_y"))
    area = places.area_used()
    astray = _astray(places, np.hypot(*(centroid - point)) / 1000, area)
    x, y = np.where(np.isnan(centroid) | astray, point, centroid)
    table = pd.DataFrame({"river": places.text("river"), "area_km2": area}, places.table.index)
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


def without_no_data_codes(places: Places, descriptors: tuple[str, ...]) -> Places:
    """The places with NaN for a descriptor such as -9999."""
    for name in descriptors:
        values = places.numbers(name)
        for code in undeclared_no_data(values[np.isfinite(values)]):
            # A positive code may be true, for a height or a length.
            if code < 0:
                coded = values == code
                ids = some_of(places.table.index[coded])
                cause = f"'{name}' of {ids} is {code:g}, which is read as missing"
                warn(cause, "Leave such cells empty.", file=places.file)
                places = replace(places, table=places.table.assign(**{name: places.table[name].mask(coded)}))
    return places


def points(x: FloatArray, y: FloatArray) -> Geometries:
    """None where a coordinate is missing."""
    shapes = shapely.points(np.nan_to_num(x), np.nan_to_num(y))
    shapes[np.isnan(x)] = None
    return shapes
