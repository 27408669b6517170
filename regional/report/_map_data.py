"""The reaches, gauges and sites, as the page's script reads them."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from regional._language import current_language, tr
from regional.figures import FLOOD_PALETTE, GF100_PALETTE
from regional.report._finished_run import FinishedRun, flag_text, texts
from regional.results import class_limits, describe_field, has_shapes

_EXTRA_FIELDS = ("raw_hq100", "hq_extreme")
_SIMPLIFY_M = 5
_BLOCK = 10_000
_MOST_REACHES_IN_VIEW = 40_000


def map_data(run: FinishedRun) -> dict[str, Any]:
    """Each layer as lists with one entry a place, and what is needed to label and colour them.

    A function stands for the list that it gives, since all lists at once would take gigabytes.
    """
    floods = [quantity.field + end for quantity in run.quantities for end in ("", "_lo", "_hi")]
    fields = [*floods, "sq100", "gf100", *run.compared_methods, *_EXTRA_FIELDS]
    layers = {
        kind: _layer(layer, [*fields, *(f"local_{name}" for name in floods if kind == "gauge")])
        for kind, layer in run.layers.items()
    }
    if (reaches := run.layers.get("reach")) is not None:
        layers["reach"]["downstream"] = reaches.index.get_indexer(reaches["downstream_id"]).tolist()
        layers["reach"]["most"] = _MOST_REACHES_IN_VIEW
        if not has_shapes(reaches) and run.catchments is not None:
            strips = run.catchments.geometry.reindex(reaches.index)
            layers["reach"] |= {"shapes": partial(encoded_shapes, strips.boundary), "filled": True}
    extras = {field: describe_field(field, current_language()) for field in _EXTRA_FIELDS}
    return layers | {
        "quantities": [vars(quantity) for quantity in run.quantities],
        "methods": [{"field": field, "label": name} for field, name in run.compared_methods.items()],
        "extras": [{"field": field, "label": info.alias} for field, info in extras.items() if info],
        "flags": {word: flag_text(word) for word in run.flag_counts.index},
        "classes": _classes(run),
    }


def rounded(values: ArrayLike) -> list[float | None]:
    """The numbers that `amount` would write, so that the page rounds nothing twice. NaN becomes None.

    >>> rounded([0.04567, 99.97, 1234.4, np.nan, 0])
    [0.0457, 100.0, 1234.0, None, 0.0]
    """
    values = np.asarray(values, float)
    known = np.isfinite(values)
    sizes = np.where(known & (values != 0), np.abs(values), 1)
    decimals = np.clip(2 - np.floor(np.log10(sizes)), 0, 22).astype(int)
    scaled = np.where(known, values, 0) * 10.0**decimals
    result = np.where(known, np.rint(scaled) / 10.0**decimals, np.array(None))
    # Scaling may have moved a number across a half.
    for row in np.flatnonzero(np.abs(scaled % 1 - 0.5) < 1e-9):
        result[row] = round(float(values[row]), int(decimals[row]))
    return result.tolist()


def encoded_shapes(shapes: gpd.GeoSeries) -> list[list[list[int]]]:
    """For each shape its parts, each as its first x and y and then the steps, in whole metres.

    >>> encoded_shapes(gpd.GeoSeries([shapely.LineString([(500, 20), (600, 20), (600, 0)]), None]))
    [[[500, 20, 100, 0, 0, -20]], []]
    """
    blocks = np.array_split(shapes.to_numpy(), 1 + len(shapes) // _BLOCK)
    return [shape for block in blocks for shape in _encoded(block)]


def _encoded(shapes: Any) -> list[list[list[int]]]:
    simplified = shapely.simplify(shapes, _SIMPLIFY_M, preserve_topology=False)
    parts, owner = shapely.get_parts(simplified, return_index=True)
    counts = shapely.get_num_coordinates(parts)
    owner, starts = owner[counts > 0], np.append(0, np.cumsum(counts[counts > 0]))
    vertices = shapely.get_coordinates(parts).round().astype(np.int64)
    steps = np.diff(vertices, axis=0, prepend=0)
    steps[starts[:-1]] = vertices[starts[:-1]]
    flat = steps.ravel().tolist()
    encoded: list[list[list[int]]] = [[] for _ in simplified]
    for row, (first, last) in zip(owner, pairwise(2 * starts), strict=True):
        encoded[row].append(flat[first:last])
    return encoded


def _layer(layer: pd.DataFrame, fields: Sequence[str]) -> dict[str, Any]:
    return {
        "id": layer.index.tolist(),
        **{name: texts(layer, name).tolist() for name in ("name", "river", "flags")},
        "leftOut": texts(layer, "left_out_because").tolist(),
        "doubts": texts(layer, "gauge_doubts").tolist(),
        "area": rounded(layer["area_km2"]),
        "values": {field: partial(rounded, layer[field]) for field in fields if field in layer},
        "shapes": partial(encoded_shapes, layer.geometry) if has_shapes(layer) else [[]] * len(layer),
    }


def _classes(run: FinishedRun) -> dict[str, dict[str, Any]]:
    shown = next(iter(run.layers.values()))
    scales = {quantity.field: (f"{quantity.label} (m³/s)", FLOOD_PALETTE) for quantity in run.quantities}
    scales["sq100"] = (tr("Specific discharge Hq100") + " (l/(s km²))", FLOOD_PALETTE)
    scales["gf100"] = (tr("Area factor GF100"), GF100_PALETTE)
    classes = {}
    for field, (title, palette) in scales.items():
        limits = class_limits(shown[field].to_numpy(float))
        # The palest colours suit areas, but a line in them could not be seen.
        shades = np.linspace(0.25 if palette is GF100_PALETTE else 0, 1, len(limits) + 1)
        classes[field] = {"title": title, "limits": limits, "colours": [to_hex(palette(s)) for s in shades]}
    return classes
