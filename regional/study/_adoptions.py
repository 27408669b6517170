"""The adopted values of a study, and their places."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pyproj import CRS

from regional._errors import InputError, suggest
from regional._types import FloatArray
from regional.catchments import Places, transform_points
from regional.geography import Geography
from regional.methods import quantity_names
from regional.results import LAYERS
from regional.settings import AdoptedSettings, RetentionSettings, Study


@dataclass(frozen=True, eq=False)
class Adoption:
    """The `floods` (NaN where none is given) of the "gauge", "site" or "reach" with this `id`."""

    kind: str
    id: str
    floods: FloatArray
    reason: str

    def __str__(self) -> str:
        return f"{self.kind} {self.id}"


def adopted_sites(study: Study) -> tuple[str, ...]:
    """The sites that have adopted values, and so end a reach."""
    places = (_place(entry, number) for number, entry in enumerate(study.adopted, 1))
    return tuple(key for kind, key in places if kind == "site")


def with_adopted_points(study: Study, gauges: Places, sites: Places | None) -> Places | None:
    """Add a site for each adopted value that is placed by coordinates."""
    for number, entry in enumerate(study.adopted, 1):
        if not entry.has_point:
            continue
        key, place = _place(entry, number)[1], f"[[adopted]] number {number}"
        if study.terrain is None and study.catchments is None:
            cause = "coordinates alone give no catchment in a study without [terrain] or [catchments]"
            raise InputError(
                cause, "List the place under [sites], and name it.", file=study.file, place=place
            )
        if sites is None:
            numbers = ["x", "y", "area_km2", "centroid_x", "centroid_y", *study.gauges.descriptors]
            empty = gauges.table[numbers].iloc[:0].rename_axis("site_id")
            sites = Places(empty, gauges.crs, study.file or gauges.file, gauges.lines.iloc[:0])
        if key in sites.table.index:
            remedy = f'Choose another name, or write site = "{key}" in place of the coordinates.'
            raise InputError(f"'{key}' is the id of another site", remedy, file=study.file, place=place)
        crs = sites.crs or gauges.crs or CRS.from_epsg(4326)
        x, y = point_of(entry, gauges, crs, study, place)
        row = pd.DataFrame({"x": x, "y": y, "area_km2": entry.area_km2 or np.nan}, [key])
        table = pd.concat([sites.table, row]).rename_axis("site_id")
        texts = table.columns.difference(table.select_dtypes("number").columns)
        table[texts] = table[texts].fillna("")
        sites = replace(sites, table=table, crs=crs, lines=pd.concat([sites.lines, pd.Series({key: place})]))
    return sites


def point_of(
    entry: AdoptedSettings | RetentionSettings, gauges: Places, crs: CRS, study: Study, place: str
) -> tuple[float, float]:
    """An entry's coordinates in `crs`. Its `x` and `y` are in the system of the gauges."""
    given, point = (gauges.crs, (entry.x, entry.y))
    if entry.x is None:
        given, point = CRS.from_epsg(4326), (entry.lon, entry.lat)
    if given is None:
        remedy = "Set crs under [gauges], or give lon and lat."
        raise InputError("the system of x and y is not known", remedy, file=study.file, place=place)
    east, north = np.array(point, float)[:, None]
    x, y = transform_points(east, north, given, crs)
    return float(x[0]), float(y[0])


def find_adoptions(study: Study, geography: Geography) -> list[Adoption]:
    """Check the places and the return periods of the study's adopted values."""
    names, found = quantity_names(study.estimate.return_periods), list[Adoption]()
    for number, entry in enumerate(study.adopted, 1):
        kind, key = _place(entry, number)
        located, cause, remedy = getattr(geography, LAYERS[kind]), "", ""
        if unknown := [name for name in entry.floods if name not in names]:
            cause = f"{unknown[0]} is adopted but not estimated"
            remedy = "Add its return period to return_periods under [estimate]."
        elif located is None:
            cause, remedy = f"the study has no {LAYERS[kind]}", "Name a gauge."
        elif key not in located.table.index:
            cause, remedy = f"there is no {kind} '{key}'", suggest(key, located.table.index)
        elif key in located.left_out:
            cause = f"the {kind} {key} could not be placed: {located.left_out[key][1]}"
            remedy = "Correct its position or its area."
        elif any((other.kind, other.id) == (kind, key) for other in found):
            cause, remedy = f"the {kind} {key} has adopted values already", "Give them in one entry."
        if cause:
            raise InputError(cause, remedy, file=study.file, place=f"[[adopted]] number {number}")
        found.append(
            Adoption(kind, key, np.array([entry.floods.get(n, np.nan) for n in names]), entry.reason)
        )
    return found


def _place(entry: AdoptedSettings, number: int) -> tuple[str, str]:
    named = [(kind, key) for kind in LAYERS if (key := getattr(entry, kind)) is not None]
    return named[0] if named else ("site", entry.name or f"adopted-{number}")
