"""The river network with its gauges, sites, adopted values and retention: all that no method changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from regional._errors import InputError, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, Catchments, Geometries, labels_at
from regional.formats import PlacedEntry, read_features
from regional.geography import Located
from regional.methods import as_ungauged
from regional.results import LAYERS
from regional.rivers import RiverNetwork, Stretches, cut_stretches, fading_weights
from regional.settings import RetentionSettings, Study
from regional.study._files import Adoption, entry_at_point, point_of
from regional.study._gauged import GaugeRules
from regional.study._inputs import Inputs

_POLYGONS = (2,)
_FARTHEST_POINT_M = 500
_NEAR_AREA_RATIO = 3.0
"""What lies beyond this ratio of areas hardly bears on a value."""


@dataclass(frozen=True, eq=False)
class BalanceExemption:
    """Nodes at which floods may fall, and why. With `always_flagged` they are marked even if none does."""

    nodes: IntArray
    reason: str
    may_rise: bool = False
    always_flagged: bool = False


def _declared_exemptions(
    study: Study, inputs: Inputs, reaches: gpd.GeoDataFrame, stretches: Stretches, gauge_nodes: IntArray
) -> list[BalanceExemption]:
    """The reaches in the study's lakes, and those of each `[[retention]]`."""
    exemptions = []
    if (lakes := study.lakes) is not None:
        shapes = read_features(lakes.file, lakes.layer, lakes.crs, _POLYGONS).shapes_in(reaches.crs)
        exemptions.append(BalanceExemption(_nodes_of(stretches, _touching(inputs, reaches, shapes)), "lake"))
    for number, entry in enumerate(study.retention, 1):
        place = f"[[retention]] number {number}"
        try:
            if entry.between:
                nodes = _between(entry.between, inputs, stretches, gauge_nodes)
            else:
                nodes = _nodes_of(stretches, _reaches_of(entry, study, inputs, reaches, place))
        except InputError as error:
            raise InputError(error.cause, error.remedy, file=error.file or study.file, place=place) from error
        if not len(nodes):
            warn("it touches no reach, and so has no effect", file=entry.file, place=place)
        reason = f"{entry.kind}: {entry.name}" if entry.name else entry.kind
        exemptions.append(
            BalanceExemption(nodes, reason, may_rise=entry.kind == "diversion", always_flagged=True)
        )
    return exemptions


def _reaches_of(
    entry: RetentionSettings, study: Study, inputs: Inputs, reaches: gpd.GeoDataFrame, place: str
) -> IntArray:
    if entry.file is not None:
        shapes = read_features(entry.file, entry.layer, entry.crs, _POLYGONS).shapes_in(reaches.crs)
        return _touching(inputs, reaches, shapes)
    if entry.has_point:
        point = shapely.Point(point_of(entry_at_point(entry, place, study), inputs.gauges, reaches.crs))
        distance = reaches.distance(point).fillna(np.inf).to_numpy()
        if distance.min() > _FARTHEST_POINT_M:
            raise InputError(f"no reach lies within {_FARTHEST_POINT_M} m", "Check the coordinates.")
        return np.array([distance.argmin()])
    for key in entry.reaches:
        if key not in reaches.index:
            raise InputError(f"there is no reach '{key}'", suggest(key, reaches.index))
    return reaches.index.get_indexer(entry.reaches)


def _between(ids: tuple[str, str], inputs: Inputs, stretches: Stretches, gauge_nodes: IntArray) -> IntArray:
    gauges = inputs.located_gauges
    nodes = labels_at(gauge_nodes, gauges.catchments.ids.get_indexer(ids))
    for key, node in zip(ids, nodes, strict=True):
        if key not in gauges.table.index:
            raise InputError(f"there is no gauge '{key}'", suggest(key, gauges.table.index))
        if node == NO_INDEX:
            raise InputError(f"the gauge {key} lies on no reach", "Name the reaches.")
    for upper, lower in (nodes, nodes[::-1]):
        if lower in (way := stretches.network.way_down(upper, lower)):
            return way
    raise InputError(f"neither of the gauges {ids[0]} and {ids[1]} lies below the other", "Name the reaches.")


def _touching(inputs: Inputs, reaches: gpd.GeoDataFrame, shapes: Geometries) -> IntArray:
    """Reaches without lines are judged by their strips of land."""
    own = reaches.geometry
    if own.isna().all() and inputs.geography.strips is not None:
        own = inputs.geography.strips.reindex(reaches.index)
    return np.unique(shapely.STRtree(own.to_numpy()).query(shapes, "intersects")[1])


def _nodes_of(stretches: Stretches, reaches: IntArray) -> IntArray:
    return np.flatnonzero(np.isin(stretches.reach, reaches))


class RiverPlaces(NamedTuple):
    """Gauges or sites: the `node` of each (or -1), and ln(reported area / network area) or NaN."""

    node: IntArray
    area_mismatch: FloatArray

    def take(self, rows: IntArray) -> "RiverPlaces":
        return RiverPlaces(self.node[rows], self.area_mismatch[rows])


@dataclass(frozen=True, eq=False)
class RiverRules:
    """The network has whole rivers, also beyond the area of interest, and a node at every gauge and site.

    `catchments` are those of its nodes as ordinary places, with only the attributes that reaches have.
    `places` holds the layers "gauges" and "sites", and `gauges` those of the regional model.
    """

    stretches: Stretches
    reach_ids: pd.Index
    catchments: Catchments
    places: dict[str, RiverPlaces]
    gauges: RiverPlaces
    gauge_rules: GaugeRules
    adoptions: Sequence[Adoption]
    adopted_nodes: IntArray
    exemptions: Sequence[BalanceExemption]
    fade_area_ratio: float

    @property
    def network(self) -> RiverNetwork:
        return self.stretches.network

    @cached_property
    def may_fall(self) -> BoolArray:
        """The nodes in declared retention."""
        return self._marked(self.exemptions)

    @cached_property
    def may_rise(self) -> BoolArray:
        """The nodes at which a diversion may bring water in."""
        return self._marked([exemption for exemption in self.exemptions if exemption.may_rise])

    @cached_property
    def below_storage(self) -> FloatArray:
        """From 0 to 1, how far the adopted values act on each node as the outflow of a lake or reservoir.

        An adopted value is one if such storage lies at it, or above it within its fading.
        """
        network, nodes = self.network, np.arange(len(self.network))
        adopted = self.adopted_nodes[self.adopted_nodes != NO_INDEX]
        stores = self._marked([exemption for exemption in self.exemptions if not exemption.may_rise])
        if not (len(adopted) and stores.any()):
            return np.zeros(len(nodes))
        fixed = np.isin(nodes, np.append(adopted, self.gauges.node))
        weights = fading_weights(network, fixed, self.fade_area_ratio, self.may_fall)[:, adopted].tocsc()
        below, others = np.zeros(len(nodes), bool), np.zeros(len(nodes))
        for column, node in enumerate(adopted):
            own = weights[:, [column]].toarray()[:, 0]
            if (stores & (own > 0) & (network.area_km2 <= network.area_km2[node])).any():
                below[own > 0] = below[network.way_down(node)] = True
            else:
                others += own
        return below * (1 - others)

    @cached_property
    def near_gauges(self) -> Any:
        """A sparse matrix, with a row for each gauge that marks the nodes of the reaches near it."""
        network, stretches, nobody = self.network, self.stretches, np.empty(0, np.int64)
        ratio = max(_NEAR_AREA_RATIO, self.fade_area_ratio)
        near = [
            nobody if node == NO_INDEX else network.around(node, ratio) for node in self.gauges.node.tolist()
        ]
        row, reach = np.repeat(np.arange(len(near)), [*map(len, near)]), stretches.reach[np.concatenate(near)]
        count, reaches = len(network), len(self.reach_ids)
        to_reaches = sparse.csr_array((np.ones(len(row), bool), (row, reach)), (len(near), reaches))
        to_nodes = sparse.csr_array(
            (np.ones(count, bool), (stretches.reach, np.arange(count))), (reaches, count)
        )
        return to_reaches @ to_nodes

    def nodes_of(self, layer: str, ids: pd.Index) -> IntArray:
        """The node of each row of a layer's estimates, or -1."""
        return self.reach_ids.get_indexer(ids) if layer == "reaches" else self.places[layer].node

    def name_of(self, node: int) -> str:
        """The adopted value or the gauge that fixes a node."""
        if node in self.adopted_nodes:
            return f"the adopted value at {self.adoptions[self.adopted_nodes.tolist().index(node)].place}"
        leading = np.where(self.gauges.node == node, self.gauge_rules.rank, -np.inf).argmax()
        return f"gauge {self.gauge_rules.gauged.catchments.ids[leading]}"

    def _marked(self, exemptions: Sequence[BalanceExemption]) -> BoolArray:
        marked = np.zeros(len(self.network), bool)
        for exemption in exemptions:
            marked[exemption.nodes] = True
        return marked


def river_rules(inputs: Inputs) -> RiverRules | None:
    """None where the study has no reaches, or has the balance switched off."""
    study, adoptions = inputs.files.study, inputs.files.adoptions
    geography, rivers = inputs.geography, inputs.geography.whole_rivers
    if rivers is None and study.retention:
        remedy = "Add [terrain] or [catchments], or remove it."
        raise InputError("[[retention]] needs reaches", remedy, file=study.file)
    if rivers is None or not len(rivers.catchments) or not study.balance.enabled:
        return None
    reaches = rivers.table.loc[rivers.catchments.ids]
    layers = {"gauges": (inputs.located_gauges, inputs.gauges)}
    if geography.sites is not None and inputs.sites is not None:
        layers["sites"] = geography.sites, inputs.sites

    positions = {name: _positions(located, reaches.index) for name, (located, _) in layers.items()}
    stretches = cut_stretches(reaches, *map(np.concatenate, zip(*positions.values(), strict=True)))
    places = {}
    for name, (located, given) in layers.items():
        reported = given.table.loc[located.catchments.ids, "area_km2"].notna().to_numpy()
        mismatch = np.log(located.catchments.area_km2 / positions[name][1])
        places[name] = RiverPlaces(
            stretches.node_below(*positions[name]), np.where(reported, mismatch, np.nan)
        )

    def node_of(adoption: Adoption) -> int:
        if (layer := LAYERS[adoption.place.kind]) == "reaches":
            return int(reaches.index.get_loc(adoption.place.id))
        return int(places[layer].node[layers[layer][0].catchments.ids.get_loc(adoption.place.id)])

    adopted = np.array([*map(node_of, adoptions)], np.int64)
    _check_adoptions(adoptions, adopted)
    at_places = [(layers[name][0].catchments, own.node) for name, own in places.items()]
    gauge_ids = inputs.located_gauges.catchments.ids
    return RiverRules(
        stretches=stretches,
        reach_ids=reaches.index,
        catchments=_of_nodes(rivers.catchments, at_places, stretches.network, study.gauges.descriptors),
        places=places,
        gauges=places["gauges"].take(gauge_ids.get_indexer(inputs.gauged.catchments.ids)),
        gauge_rules=inputs.gauge_rules,
        adoptions=adoptions,
        adopted_nodes=adopted,
        exemptions=_declared_exemptions(study, inputs, reaches, stretches, places["gauges"].node),
        fade_area_ratio=study.balance.fade_area_ratio,
    )


def _positions(located: Located, reach_ids: pd.Index) -> tuple[IntArray, FloatArray]:
    """The row of each place's reach (or -1), and the area that the geometry gives it."""
    assert located.on_reach is not None
    ids = located.catchments.ids
    area = located.table.loc[ids, "network_area_km2"].to_numpy(float)
    return reach_ids.get_indexer(located.on_reach[ids]), area


def _of_nodes(
    reaches: Catchments,
    places: Sequence[tuple[Catchments, IntArray]],
    network: RiverNetwork,
    descriptors: tuple[str, ...],
) -> Catchments:
    """A node inside a reach has the catchment of the first place on it."""
    table = pd.concat([reaches.table, *(own.table for own, _ in places if len(own))])
    nodes, first = np.unique(
        np.concatenate([np.arange(len(reaches)), *(node for _, node in places)]), return_index=True
    )
    table = table.iloc[first[nodes != NO_INDEX]].assign(
        area_km2=network.area_km2, **dict.fromkeys(descriptors, np.nan)
    )
    return as_ungauged(replace(reaches, table=table))


def _check_adoptions(adoptions: Sequence[Adoption], nodes: IntArray) -> None:
    first_at: dict[int, PlacedEntry] = {}
    for place, node in zip((one.place for one in adoptions), nodes.tolist(), strict=True):
        if node == NO_INDEX:
            warn(f"the {place} lies on no reach, so its adopted values hold only there", file=place.file)
        elif (first := first_at.setdefault(node, place)) is not place:
            cause = f"the {first} and the {place} are one place on the river, and both have adopted values"
            raise place.error(cause, "Give them in one entry.")
