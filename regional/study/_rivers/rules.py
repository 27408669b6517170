"""A study's river network with its gauges, adopted values and retention: all that no method changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from regional._errors import InputError, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments._catchments import Catchments
from regional.catchments._links import NONE
from regional.rivers._falling import GaugePairs, pair_gauges
from regional.rivers._network import RiverNetwork
from regional.rivers._stretches import Spots, Stretches, cut_stretches, way_along
from regional.study._inputs import Inputs
from regional.study._rivers.adoptions import LAYERS, Adoption
from regional.study._rivers.retention import Leave, declared_leaves
from regional.study._settings.study import Study

_NEIGHBOURHOOD = 3.0
"""What lies beyond this ratio of areas hardly bears on a value."""


class Whereabouts(NamedTuple):
    """Places by the row of their `reach` (or -1), the area used, and the area that the geometry gives."""

    reach: IntArray
    area_km2: FloatArray
    network_area_km2: FloatArray

    def take(self, rows: IntArray) -> "Whereabouts":
        return Whereabouts(self.reach[rows], self.area_km2[rows], self.network_area_km2[rows])


def whereabouts(places: pd.DataFrame, reach_ids: pd.Index) -> Whereabouts:
    """Those of some rows of the gauges or sites."""
    area, mapped = (places[name].to_numpy(float) for name in ("area_km2", "network_area_km2"))
    return Whereabouts(reach_ids.get_indexer(places["reach_id"]), area, mapped)


@dataclass(frozen=True, eq=False)
class Stops:
    """Gauges or adopted values: the `node` of each (or -1), and the area that it is known by."""

    node: IntArray
    area_km2: FloatArray


@dataclass(frozen=True, eq=False)
class RiverRules:
    """`gauges` are those of the regional model. `as_sites` says where they would lie if hidden.

    `near_gauges` is a sparse matrix, with a row for each gauge that marks the nodes of the reaches near it.
    """

    stretches: Stretches
    reaches: Catchments
    gauged: Catchments
    as_sites: Whereabouts
    gauges: Stops
    near_gauges: Any
    area_is_reported: BoolArray
    pairs: GaugePairs
    adoptions: Sequence[Adoption]
    adopted: Stops
    leaves: Sequence[Leave]
    fade_area_ratio: float
    has_descriptors: bool

    @property
    def network(self) -> RiverNetwork:
        return self.stretches.network

    def adoptions_without(self, hidden: IntArray) -> IntArray:
        """The adoptions on the network, less those at the place of a hidden gauge."""
        return np.flatnonzero(~np.isin(self.adopted.node, [NONE, *self.gauges.node[hidden]]))

    def known_area_km2(self, hidden: IntArray) -> FloatArray:
        """The area of each node, but the reported one where a gauge or an adopted value is."""
        area, shown, adopted = (
            self.network.area_km2.copy(),
            self.gauges.node != NONE,
            self.adoptions_without(hidden),
        )
        shown[hidden] = False
        area[self.gauges.node[shown]] = self.gauges.area_km2[shown]
        for row in adopted:
            if self.adoptions[row].kind != "reach":
                area[self.adopted.node[row]] = self.adopted.area_km2[row]
        return area

    def spots(self, places: Whereabouts, known_area_km2: FloatArray) -> Spots:
        """Where sites lie on their reaches, going by their areas.

        Next to a gauge whose reported area differs from the network's, a reported area is taken to differ
        in the same way. So a site with a gauge's place and area has the gauge's floods.
        """
        stretches, network = self.stretches, self.network
        reach, area, mapped = places
        node = stretches.node_below(reach, mapped)
        upper, lower = stretches.upper_area_km2[node], network.area_km2[node]
        surplus = known_area_km2 - network.area_km2
        from_above = np.bincount(network.downstream + 1, surplus, len(network) + 1)[1:][node]
        way = way_along(mapped, upper, lower)
        ratio = np.maximum(1 + from_above / upper, 1e-3) ** (1 - way) * (known_area_km2[node] / lower) ** way
        on_map = np.where(area == mapped, area, area / ratio)
        top = stretches.upper_area_km2[stretches.highest[reach]]
        end = network.area_km2[reach]
        return stretches.spots(
            reach, np.where((area >= top) & (area <= end), np.clip(on_map, top, end), on_map)
        )


def river_rules(study: Study, inputs: Inputs, adoptions: Sequence[Adoption]) -> RiverRules | None:
    """None where the study has no reaches, or has the balance switched off."""
    located = inputs.geography.reaches
    if located is None and study.retention:
        remedy = "Add [terrain] or [catchments], or remove it."
        raise InputError("[[retention]] needs reaches", remedy, file=study.file)
    if located is None or not len(located.catchments) or not study.balance.enabled:
        return None
    reaches, gauged = located.table.loc[located.catchments.ids], inputs.gauged.catchments
    fields = ["reach_id", "area_km2", "network_area_km2"]
    gauges = pd.DataFrame(inputs.located_gauges.table.loc[gauged.ids, fields])
    places = pd.DataFrame(
        [*gauges.to_numpy(), *(_place_of(one, inputs) for one in adoptions)], columns=fields
    )
    reach, area, mapped = whereabouts(places, reaches.index)
    stretches = cut_stretches(reaches, reach, mapped)
    node = stretches.node_below(reach, mapped)
    at_gauges, adopted = (
        Stops(node[part], area[part]) for part in (np.s_[: len(gauged)], np.s_[len(gauged) :])
    )
    _check_adoptions(adoptions, adopted.node, study)
    return RiverRules(
        stretches=stretches,
        reaches=located.catchments,
        gauged=gauged,
        as_sites=whereabouts(gauges, reaches.index),
        gauges=at_gauges,
        near_gauges=_near(stretches, at_gauges.node, max(_NEIGHBOURHOOD, study.balance.fade_area_ratio)),
        area_is_reported=inputs.gauges.table.loc[gauged.ids, "area_km2"].notna().to_numpy(),
        pairs=pair_gauges(stretches.network, at_gauges.node, inputs.gauged.maxima.to_numpy(float)),
        adoptions=adoptions,
        adopted=adopted,
        leaves=declared_leaves(study, inputs, stretches),
        fade_area_ratio=study.balance.fade_area_ratio,
        has_descriptors=bool(study.gauges.descriptors),
    )


def _near(stretches: Stretches, nodes: IntArray, area_ratio: float) -> Any:
    network, nobody = stretches.network, np.empty(0, np.int64)
    near = [nobody if node == NONE else network.around(node, area_ratio) for node in nodes.tolist()]
    row, reach = np.repeat(np.arange(len(near)), [*map(len, near)]), stretches.reach[np.concatenate(near)]
    count, reaches = len(network), len(stretches.highest)
    to_reaches = sparse.csr_array((np.ones(len(row), bool), (row, reach)), (len(near), reaches))
    to_nodes = sparse.csr_array((np.ones(count, bool), (stretches.reach, np.arange(count))), (reaches, count))
    return to_reaches @ to_nodes


def _place_of(adoption: Adoption, inputs: Inputs) -> tuple[str, float, float]:
    row = getattr(inputs.geography, LAYERS[adoption.kind]).table.loc[adoption.id]
    if adoption.kind == "reach":
        return adoption.id, row["area_km2"], row["area_km2"]
    return row["reach_id"], row["area_km2"], row["network_area_km2"]


def _check_adoptions(adoptions: Sequence[Adoption], nodes: IntArray, study: Study) -> None:
    first_at: dict[int, Adoption] = {}
    for adoption, node in zip(adoptions, nodes.tolist(), strict=True):
        if node == NONE:
            warn(f"the {adoption} lies on no reach, so its adopted values hold only there", file=study.file)
        elif (first := first_at.setdefault(node, adoption)) is not adoption:
            cause = f"the {first} and the {adoption} are one place on the river, and both have adopted values"
            raise InputError(cause, "Give them in one entry.", file=study.file)
