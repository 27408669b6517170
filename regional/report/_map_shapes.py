"""What no decision changes on the map: river lines, relief, the user's layers and the coordinate system."""

import base64
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer

from regional.report._packing import packed_shapes
from regional.results import ResultTables, has_shapes, stored_picture
from regional.settings import MapSettings

_MOST_REACHES_IN_VIEW = 40_000
_MOST_VERTICES_OF_LAYERS = 400_000
_LAYER_COLOURS = ("#8c510a", "#7b3294", "#b2182b", "#4d4d4d", "#1b7837")
_GRID_NODES = 65
_LEAST_MARGIN_M = 30_000


def map_settings(run: ResultTables) -> MapSettings:
    """The study's `[map]`."""
    return MapSettings.model_validate(run.metadata.settings.get("map", {}))


def map_shapes(run: ResultTables) -> dict[str, Any]:
    """The run must have `mapped_layers`."""
    main, settings = run.mapped_layers[0], map_settings(run)
    # A gauge that was left out may lie anywhere.
    framed = run.mapped_layers if run.reaches is None else [main]
    corners = np.array([layer.total_bounds for layer in framed]).reshape(-1, 2)
    extent = [*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()]
    shapes: dict[str, Any] = {
        "extent": extent,
        "system": main.crs.name,
        "degrees": _degree_grid(main.crs, extent),
        "layers": list(_own_layers(run, settings)),
        "background": settings.background,
        "credit": settings.credit,
        "most": _MOST_REACHES_IN_VIEW,
    }
    if has_shapes(run.reaches):
        shapes["reaches"] = packed_shapes(run.reaches.geometry.to_numpy())
    elif run.reaches is not None:
        strips = np.full(len(run.reaches), None)
        if run.catchments is not None:
            strips = run.catchments.geometry.reindex(run.reaches.index).boundary.to_numpy()
        shapes |= {"reaches": packed_shapes(strips), "filled": True}
    if (relief := stored_picture(run, "relief")) and relief.bounds:
        address = f"data:image/jpeg;base64,{base64.b64encode(relief.content).decode()}"
        shapes["relief"] = {"address": address, "box": list(map(float, relief.bounds))}
    return shapes


def _degree_grid(crs: CRS, extent: list[float]) -> dict[str, Any]:
    """x and y at even steps of longitude and latitude, so that the page shifts the datum as PROJ does."""
    west, south, east, north = extent
    margin = max((east - west) / 2, (north - south) / 2, _LEAST_MARGIN_M)
    around = west - margin, south - margin, east + margin, north + margin
    to_metres = Transformer.from_crs(4326, crs, always_xy=True)
    west, south, east, north = to_metres.transform_bounds(*around, direction="INVERSE")
    east += 360 * (east < west)
    nodes = np.meshgrid(np.linspace(west, east, _GRID_NODES), np.linspace(south, north, _GRID_NODES))
    x, y = to_metres.transform(*nodes)
    return {"box": [west, south, east, north], "nodes": _GRID_NODES, "x": x.ravel(), "y": y.ravel()}


def _own_layers(run: ResultTables, settings: MapSettings) -> Iterator[dict[str, Any]]:
    if run.map_features is None:
        return
    layers = run.map_features.groupby("layer", sort=False)
    for (title, features), usual in zip(layers, cycle(_LAYER_COLOURS)):
        # A collection may hold points, lines and polygons, and each of these may have parts.
        members, feature = shapely.get_parts(shapely.from_wkt(features["wkt"]), return_index=True)
        parts, member = shapely.get_parts(members, return_index=True)
        dimensions = shapely.get_dimensions(parts)
        outlines = np.where(dimensions == 2, shapely.boundary(parts), parts)
        yield {
            "title": title,
            "colour": settings.layers[str(title)].colour or usual,
            "label": features["label"].fillna("").to_numpy(object)[feature[member]].tolist(),
            "dimension": dimensions,
            "shapes": packed_shapes(outlines, _MOST_VERTICES_OF_LAYERS // len(layers)),
        }
