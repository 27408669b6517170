"""The river network with its gauges, sites, adopted values and retention: all that no method changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from regional._errors import InputError, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import NO_INDEX, Catchments
from regional.geography import Located
from regional.methods import as_ungauged
from regional.results import LAYERS
from regional.rivers import RiverNetwork, Stretches, cut_stretches
from regional.settings import Study
from regional.study._gauged import GaugeRules
from regional.study._inputs import Inputs
from regional.study._rivers.adoptions import Adoption
from regional.study._rivers.retention import BalanceExemption, declared_exemptions

_NEIGHBOURHOOD = 3.0
"""What lies beyond this ratio of areas hardly bears on a value."""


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
    def exempt(self) -> tuple[BoolArray, BoolArray]:
        """The nodes at which floods may fall, and those at which water may come in."""
        retention, diversion = np.zeros((2, len(self.network)), bool)
        for exemption in self.exemptions:
            retention[exemption.nodes] = True
            diversion[exemption.nodes] |= exemption.may_rise
        return retention, diversion

    @cached_property
    def near_gauges(self) -> Any:
        """A sparse matrix, with a row for each gauge that marks the nodes of the reaches near it."""
        network, stretches, nobody = self.network, self.stretches, np.empty(0, np.int64)
        ratio = max(_NEIGHBOURHOOD, self.fade_area_ratio)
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

    def name_of(self, node: int) -> str:
        """The adopted value or the gauge that fixes a node."""
        if node in self.adopted_nodes:
            return f"the adopted value at {self.adoptions[self.adopted_nodes.tolist().index(node)]}"
        leading = np.where(self.gauges.node == node, self.gauge_rules.rank, -np.inf).argmax()
        return f"gauge {self.gauge_rules.gauged.catchments.ids[leading]}"


def river_rules(study: Study, inputs: Inputs, adoptions: Sequence[Adoption]) -> RiverRules | None:
    """None where the study has no reaches, or has the balance switched off."""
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
        if (layer := LAYERS[adoption.kind]) == "reaches":
            return int(reaches.index.get_loc(adoption.id))
        return int(places[layer].node[layers[layer][0].catchments.ids.get_loc(adoption.id)])

    adopted = np.array([*map(node_of, adoptions)], np.int64)
    _check_adoptions(adoptions, adopted, study)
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
        exemptions=declared_exemptions(study, inputs, reaches, stretches, places["gauges"].node),
        fade_area_ratio=study.balance.fade_area_ratio,
    )


def _positions(located: Located, reach_ids: pd.Index) -> tuple[IntArray, FloatArray]:
    """The row of each place's reach (or -1), and the area that the geometry gives it."""
    assert located.on_reach is not None
    ids = located.catchments.ids
    return reach_ids.get_indexer(located.on_reach[ids]), located.table.loc[ids, "network_area_km2"].to_numpy(
        float
    )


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


def _check_adoptions(adoptions: Sequence[Adoption], nodes: IntArray, study: Study) -> None:
    first_at: dict[int, Adoption] = {}
    for adoption, node in zip(adoptions, nodes.tolist(), strict=True):
        if node == NO_INDEX:
            warn(f"the {adoption} lies on no reach, so its adopted values hold only there", file=study.file)
        elif (first := first_at.setdefault(node, adoption)) is not adoption:
            cause = f"the {first} and the {adoption} are one place on the river, and both have adopted values"
            raise InputError(cause, "Give them in one entry.", file=study.file)
