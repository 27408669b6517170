"""Reaches as stretches between nodes, and the floods at any place on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._types import FloatArray, IntArray
from regional.catchments import NO_INDEX, labels_at
from regional.methods import GF_EXPONENT
from regional.rivers._network import SAME_AREA, RiverNetwork

_SMALLEST_SOURCE_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Stretches:
    """A network whose first nodes are the lower ends of the reaches. Any others lie inside a `reach`.

    A node's stretch is the river above it, from `upper_area_km2` to the node's own area.
    """

    network: RiverNetwork
    reach: IntArray
    upper_area_km2: FloatArray
    highest: IntArray
    """The first node of each reach."""

    def node_below(self, reach: IntArray, area_km2: FloatArray) -> IntArray:
        """The node whose stretch holds each place, or -1 for a place on no reach."""
        node = labels_at(self.highest, reach)
        while (further := (node != reach) & (area_km2 > self.network.area_km2[node] * (1 + SAME_AREA))).any():
            node[further] = self.network.downstream[node[further]]
        return node


def cut_stretches(reaches: pd.DataFrame, stop_reach: IntArray, stop_area_km2: FloatArray) -> Stretches:
    """Link reaches by `downstream_id`, and add a node for each stop that lies short of its reach's end."""
    area, upper = (reaches[name].to_numpy(float) for name in ("area_km2", "upper_area_km2"))
    upper = source_area_km2(upper, area)
    on_reach = stop_reach != NO_INDEX
    rows = stop_reach[on_reach]
    stops = np.unique(np.column_stack([rows, np.maximum(stop_area_km2[on_reach], upper[rows])]), axis=0)
    stops = stops[stops[:, 1] < area[stops[:, 0].astype(np.int64)] * (1 - SAME_AREA)]
    rows = stops[:, 0].astype(np.int64)

    highest = np.arange(len(area))
    below = np.empty(len(rows), np.int64)
    upper = np.append(upper, upper[rows])
    for stop in np.arange(len(rows))[::-1]:
        below[stop], highest[rows[stop]] = highest[rows[stop]], len(area) + stop
        upper[below[stop]] = stops[stop, 1]
    downstream = reaches.index.get_indexer(reaches["downstream_id"])
    downstream = labels_at(highest, downstream)
    network = RiverNetwork(np.append(downstream, below), np.append(area, stops[:, 1]))
    return Stretches(network, np.append(np.arange(len(area)), rows), upper, highest)


def source_area_km2(upper_area_km2: FloatArray, area_km2: FloatArray) -> FloatArray:
    """The area at the upper end of reaches, where even a source has some land."""
    return np.minimum(
        np.where(upper_area_km2 > 0, upper_area_km2, _SMALLEST_SOURCE_SHARE * area_km2), area_km2
    )


def upper_end_floods(network: RiverNetwork, upper_area_km2: FloatArray, floods: FloatArray) -> FloatArray:
    """The floods at the top of each stretch: on the way from the main inflow's, within what all bring.

    Towards a source they follow the power of the area that they have below the sources of the network.
    """
    area, main, (first, inflows) = network.area_km2, network.main_inflow, network.inflows
    fed = np.flatnonzero(main != NO_INDEX)
    top = floods * (upper_area_km2 / area)[:, None] ** _headwater_exponent(network, floods[:, 0])
    if len(fed):
        way = way_along(upper_area_km2[fed], area[main[fed]], area[fed])
        largest = np.maximum.reduceat(floods[inflows], first[fed])
        most = np.add.reduceat(floods[inflows], first[fed])
        falls = floods[fed] < largest
        top[fed] = np.clip(between(floods[main[fed]], floods[fed], way), np.where(falls, 0, largest), most)
    return top


def _headwater_exponent(network: RiverNetwork, floods: FloatArray) -> float:
    sources = np.flatnonzero((network.main_inflow == NO_INDEX) & network.is_main)
    rise, span = np.log(floods[network.downstream[sources]] / floods[sources]), network.span[sources]
    # The usual exponent counts as one more source.
    return float(np.clip((rise.sum() + GF_EXPONENT) / (span.sum() + 1), GF_EXPONENT, 1))


def way_along(area_km2: FloatArray, upper_area_km2: FloatArray, lower_area_km2: FloatArray) -> FloatArray:
    """How far down a stretch an area lies, in logarithms: 0 at the upper end, 1 at the lower."""
    span = np.log(lower_area_km2 / upper_area_km2)
    left = np.log(lower_area_km2 / area_km2) / np.maximum(span, SAME_AREA)
    return np.where(span > SAME_AREA, np.clip(1 - left, 0, 1), 1.0)


def between(upper: FloatArray, lower: FloatArray, way: FloatArray) -> FloatArray:
    """Rows of floods as a power of the area between the two ends of their stretches.

    >>> between(np.array([[4.0]]), np.array([[9.0]]), np.array([0.5]))
    array([[6.]])
    """
    return lower * (upper / lower) ** (1 - way[:, None])
