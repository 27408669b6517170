"""Fields of gauges and sites that are the same on every route."""

from dataclasses import replace

import numpy as np
import shapely

from regional._errors import some_of, warn
from regional._types import FloatArray, TextArray
from regional.catchments import Geometries, Places
from regional.formats import undeclared_no_data


def area_used(places: Places, network_area_km2: FloatArray | float) -> FloatArray:
    """The effective area, or else the reported one, or else the network's."""
    area = np.broadcast_to(network_area_km2, len(places))
    for name in ("area_km2", "effective_area_km2"):
        given = numbers_of(places, name)
        area = np.where(np.isnan(given), area, given)
    return area


def without_no_data_codes(places: Places, descriptors: tuple[str, ...]) -> Places:
    """The places with NaN for a descriptor such as -9999."""
    for name in descriptors:
        values = numbers_of(places, name)
        for code in undeclared_no_data(values[np.isfinite(values)]):
            # A positive code may be true, for a height or a length.
            if code < 0:
                coded = values == code
                cause = (
                    f"'{name}' of {some_of(places.table.index[coded])} is {code:g}, which is read as missing"
                )
                warn(cause, "Leave such cells empty.", file=places.file)
                places = replace(places, table=places.table.assign(**{name: places.table[name].mask(coded)}))
    return places


def numbers_of(places: Places, column: str) -> FloatArray:
    return places.table[column].to_numpy(float) if column in places.table else np.full(len(places), np.nan)


def text_of(places: Places, column: str) -> TextArray:
    return (
        places.table[column].to_numpy(object) if column in places.table else np.full(len(places), "", object)
    )


def points(x: FloatArray, y: FloatArray) -> Geometries:
    """None where a coordinate is missing."""
    shapes = shapely.points(np.nan_to_num(x), np.nan_to_num(y))
    shapes[np.isnan(x)] = None
    return shapes
