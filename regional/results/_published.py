"""A table of published floods, placed on the gauges, sites and reaches of a run."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from regional._errors import InputError, some_of, warn
from regional.catchments import transform_points
from regional.formats import PlacedEntry, read_agreed_values
from regional.methods import quantity_names
from regional.results._lookup import FoundPlace, coordinate_system, nearest_place, place_by_id
from regional.results._schema import has_shapes
from regional.results._tables import ResultTables

_UNNAMED = "position"
_SAME_POINT_M = 250


def place_published(
    file: Path, results: ResultTables
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, list[str]]]:
    """The table's floods and the run's fields at its places, both indexed by kind and id.

    The third part has the ids of each kind that the run has no values for.
    """
    rows, results = read_agreed_values(file, prefix=_UNNAMED), results.without_further_columns()
    known = quantity_names(results.return_periods)
    given = dict.fromkeys(name for _, floods in rows for name in floods)
    if not given.keys() & set(known):
        raise InputError("the run has none of the table's floods", f"It has {', '.join(known)}.", file=file)
    if lacking := [name.upper() for name in given if name not in known]:
        warn(f"the run has no {some_of(lacking)} to compare", file=file)
    old: dict[tuple[str, str], dict[str, float]] = {}
    new, unmatched = {}, dict[str, list[str]]()
    for entry, floods in rows:
        if min(floods.values(), default=1) <= 0:
            raise entry.error("a flood is not positive", "Leave the cell empty if there is no value.")
        try:
            if not floods:
                raise InputError("the row has no flood")
            found, key = _place_of(entry, results)
        except InputError as error:
            warn(error.cause, "The row is not compared.", file=file, place=entry.line)
            unmatched.setdefault(entry.kind, []).append(entry.id)
            continue
        for text in found.warnings:
            warn(str(text), file=file, place=entry.line)
        if key in old:
            key = key[0], f"{key[1]} ({entry.line})"
        old[key] = floods | {"area_km2": entry.area_km2}
        new[key] = {**found.values, "geometry": found.point}
    if not old:
        raise InputError(
            "the run has none of the table's places", "Check the ids and the coordinates.", file=file
        )
    index = pd.MultiIndex.from_tuples(old)
    return pd.DataFrame(old.values(), index), pd.DataFrame(new.values(), index), unmatched


def _place_of(entry: PlacedEntry, results: ResultTables) -> tuple[FoundPlace, tuple[str, str]]:
    """An id that the run knows wins over a position."""
    if entry.kind in results.layers and entry.id in results.layers[entry.kind].index:
        return place_by_id(results, f"{entry.kind}:{entry.id}"), (entry.kind, entry.id)
    if entry.point is None:
        # A header such as "Nr" does not say what kind of place it numbers.
        found = place_by_id(results, entry.id)
        return found, (found.kind, found.id)
    crs = coordinate_system("EPSG:4326" if entry.is_lonlat else results.metadata.settings["gauges"]["crs"])
    if results.reaches is not None:
        area_km2 = None if np.isnan(entry.area_km2) else entry.area_km2
        return nearest_place(results, *entry.point, crs, area_km2), (entry.kind, entry.id)
    near = []
    for kind, layer in results.layers.items():
        if has_shapes(layer):
            distance = layer.distance(
                shapely.Point(*transform_points(*entry.point, crs or layer.crs, layer.crs))
            )
            near += [(metres, f"{kind}:{key}") for key, metres in distance[distance <= _SAME_POINT_M].items()]
    if len(near) != 1:
        raise InputError(f"{len(near)} gauges and sites lie within {_SAME_POINT_M} m")
    found = place_by_id(results, near[0][1])
    return found, (found.kind, found.id)
