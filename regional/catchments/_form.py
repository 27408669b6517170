"""Attributes from the outline and the network: centroid, shape, stream order and lakes."""

import numpy as np
import shapely

from regional._compiled import kernel
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._drainage import Drainage
from regional.catchments._land import MappedLand
from regional.catchments._links import OUTLET
from regional.catchments._main_stream import main_streams
from regional.catchments._projection import Geometries
from regional.catchments._tree import DrainageTree

# Even a lake that the geometry gives no land of its own has some.
_LARGEST_LAKE_SHARE = 0.9


def outline_attributes(tree: DrainageTree, land: MappedLand) -> dict[str, FloatArray]:
    """The centroid, and how many times longer than wide the ellipse with the same moments is."""
    moments = np.nan_to_num(land.moments())
    origin = np.average(moments[:, :2], axis=0, weights=tree.own_area_km2)
    x, y = (moments[:, :2] - origin).T
    terms = np.column_stack([x, y, moments[:, 2] + x * x, moments[:, 3] + y * y, moments[:, 4] + x * y])
    x, y, xx, yy, xy = tree.accumulate(terms * tree.own_area_km2[:, None]).T / tree.area_km2
    xx, yy, xy = xx - x * x, yy - y * y, xy - x * y
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    elongation = np.sqrt((mean + spread) / np.maximum(mean - spread, 1e-6))
    return {"centroid_x": x + origin[0], "centroid_y": y + origin[1], "elongation": elongation}


def form_attributes(drainage: Drainage) -> dict[str, FloatArray]:
    """All that the drainage itself says about each unit's catchment."""
    tree = drainage.tree
    columns = outline_attributes(tree, drainage.land)
    if drainage.courses is not None:
        columns |= main_streams(tree, drainage.courses, columns["centroid_x"], columns["centroid_y"])
        columns["form_factor"] = tree.area_km2 / columns["main_stream_km"] ** 2
    has_stream = np.ones(len(tree), bool)
    if drainage.stream_km is not None:
        columns["drainage_density_km_km2"] = tree.accumulate(drainage.stream_km) / tree.area_km2
        has_stream = drainage.stream_km > 0
        has_stream[drainage.reaches["unit"].to_numpy()] = True
    columns["stream_order"] = _strahler(has_stream, tree.downstream, tree.order)
    return columns


def lake_attributes(drainage: Drainage, lakes: Geometries) -> dict[str, FloatArray]:
    """The share under water, and an index that falls from 1 as lakes control more of the catchment.

    The index is the product over all lakes of (1 − √r)^w. r is the lake's share of its own catchment, and w
    is that catchment's share of the whole. Its logarithm times the area is a sum down the tree.
    """
    tree = drainage.tree
    lakes = shapely.get_parts(shapely.disjoint_subset_union_all(lakes))
    unit, catchment_km2 = drainage.lake_outlets(lakes)
    inside = (unit >= 0) & (catchment_km2 > 0)
    share = np.minimum(shapely.area(lakes[inside]) / 1e6 / catchment_km2[inside], _LARGEST_LAKE_SHARE)
    damping = np.bincount(unit[inside], catchment_km2[inside] * np.log1p(-np.sqrt(share)), len(tree))
    water = drainage.land.overlap_polygons(lakes)
    return {
        "lake_share": tree.accumulate(np.bincount(water.unit, water.size, len(tree))) / tree.area_km2,
        "lake_index": np.exp(tree.accumulate(damping) / tree.area_km2),
    }


@kernel
def _strahler(has_stream: BoolArray, downstream: IntArray, order: IntArray) -> FloatArray:
    """0 where no stream is mapped."""
    rank, equals = np.zeros(len(order)), np.zeros(len(order), np.int64)
    for unit in order:
        if equals[unit] > 1:
            rank[unit] += 1
        elif rank[unit] == 0 and has_stream[unit]:
            rank[unit] = 1
        below = downstream[unit]
        if below != OUTLET and rank[unit] > rank[below]:
            rank[below], equals[below] = rank[unit], 1
        elif below != OUTLET and rank[unit] == rank[below] > 0:
            equals[below] += 1
    return rank
