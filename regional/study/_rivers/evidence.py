"""Outside evidence in the final values: what it changes, where it conflicts, and all sources side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import OutsideEstimate
from regional.catchments import NO_INDEX
from regional.formats import PlacedEntry, SurveyedFlood
from regional.methods import FloodEstimates, rising_bounds
from regional.results import LAYERS, SOURCE_COLUMNS, with_conflicts
from regional.rivers import (
    GAUGE_FADE_RATIO,
    Balanced,
    EvidenceUpdate,
    Informed,
    Uncertain,
    estimate_from_survey,
    fading_weights,
    floods_with_range,
)
from regional.study._inputs import Inputs
from regional.study._rivers.notes import flow_text
from regional.study._rivers.rules import RiverRules

Layers = Mapping[str, FloodEstimates]
_NAMES = {
    "record": "the record",
    "history": "the record with history",
    "region": "the region",
    "evidence": "an outside estimate",
    "survey": "a surveyed flood",
}


class Piece(NamedTuple):
    """One estimate at a `row` of a `layer`. Its `source` is "evidence" or "survey"."""

    place: PlacedEntry
    estimate: OutsideEstimate
    source: str
    layer: str
    row: int

    @property
    def source_row(self) -> tuple[object, ...]:
        """Its row of the table `sources`."""
        own = self.estimate
        sizes = own.discharge_m3s, own.lower_m3s, own.upper_m3s
        return self.place.kind, self.place.id, self.source, own.source, own.return_period, *sizes


class PlaceInConflict(NamedTuple):
    """A place at which ranges do not overlap. `lower` and `upper` are the factors that cover them all."""

    layer: str
    row: int
    lower: FloatArray
    upper: FloatArray
    description: str


@dataclass(frozen=True, eq=False)
class WeighedEvidence:
    """A study's evidence against the `plain` estimates of the layers and the `river`, which know none of it.

    Only the uncontested estimates that are part of a gauge's likelihood are in them already.
    """

    inputs: Inputs
    rules: RiverRules | None
    plain: Layers
    river: Balanced | None

    @cached_property
    def pieces(self) -> list[Piece]:
        found = []
        for place, value in self.inputs.evidence:
            own, source = self.plain[layer := LAYERS[place.kind]], "evidence"
            row = own.ids.get_loc(place.id)
            if isinstance(value, SurveyedFlood):
                sizes = value.discharge_m3s, value.lower_m3s, value.upper_m3s
                estimate = estimate_from_survey(sizes, value.years, own.take(np.array([row])))
                value, source = replace(estimate, source=value.source), "survey"
            found.append(Piece(place, value, source, layer, row))
        return found

    @cached_property
    def informed(self) -> Informed | None:
        """What the balance needs of the evidence, if any is left to weigh."""
        rules, river = self.rules, self.river
        if rules is None or river is None or not (self._weighed or len(self.inputs.contested.ids)):
            return None
        nodes, gauges = np.arange(len(rules.network)), self._nodes["gauges"]
        after = before = replace(
            self.plain["gauges"],
            ids=rules.catchments.ids,
            flags={},
            floods=river.floods,
            lower=river.lower,
            upper=river.upper,
        )
        final_fits, agreeing = np.isin(nodes, gauges[self._have_final_fits]), np.zeros(len(nodes), bool)
        if self._weighed:
            after = self._update.anywhere(Uncertain(rules.catchments, before, _gauged_share(river)))
            after = after.with_rows(final_fits, before.take(final_fits))
            places = np.array([self._nodes[own.layer][own.row] for own in self._weighed])
            agreeing = np.isin(nodes, places[~self._update.in_conflict])
        in_conflict = [
            (own.layer, own.row, floods)
            for own, floods in self._in_conflict()
            if self._nodes[own.layer][own.row] not in gauges[self._have_final_fits]
        ]
        rows = self.plain["gauges"].ids.get_indexer(self.inputs.contested.ids)
        in_conflict += [("gauges", *pair) for pair in zip(rows, self.inputs.contested.floods, strict=True)]
        conflicts = {
            int(node): river.floods[node] * floods / self.plain[layer].floods[row]
            for layer, row, floods in in_conflict
            if (node := self._nodes[layer][row]) != NO_INDEX
        }
        narrowing = np.log(after.upper / after.lower) / np.maximum(np.log(river.upper / river.lower), 1e-300)
        return Informed(after.floods, narrowing, agreeing, conflicts)

    def off_the_river(self, layer: str, estimates: FloodEstimates) -> FloodEstimates:
        """The estimates of a layer, informed at those of its places that the balance does not reach."""
        rows = np.flatnonzero(
            (self._nodes[layer] == NO_INDEX) & ~(layer == "gauges" and self._have_final_fits)
        )
        if not self._weighed or not len(rows):
            return estimates
        informed = self._update.anywhere(self._uncertain(layer).take(rows))
        for own, floods in self._in_conflict():
            if own.layer == layer and len(at := np.flatnonzero(rows == own.row)):
                informed = informed.with_rows(at, informed.take(at).with_floods(floods[None]))
        return estimates.with_rows(rows, informed)

    def with_final_fits(self, gauges: FloodEstimates) -> FloodEstimates:
        """The estimates of all gauges, with the own fits that no evidence elsewhere may move."""
        for fits in (self.inputs.gauge_rules.own, self.inputs.contested):
            if len(fits.ids):
                gauges = gauges.with_rows(gauges.ids.get_indexer(fits.ids), fits)
                gauges = replace(gauges, flags={**gauges.flags, "own_values": self._have_final_fits})
        return gauges

    def sources(self, hidden: Callable[[], FloodEstimates | None]) -> pd.DataFrame:
        """The table `sources` for the places with evidence. `hidden` gives the gauges as if ungauged."""
        parts = []
        for pieces in self._by_place.values():
            place, periods = pieces[0].place, [own.estimate.return_period for own in pieces]
            known = self._fits(pieces) | self._region(pieces[0], hidden)
            parts += [source_rows(place.kind, name, own, periods) for name, own in known.items()]
            parts.append(pd.DataFrame([own.source_row for own in pieces], columns=SOURCE_COLUMNS))
        return pd.concat(parts, ignore_index=True)

    def _fits(self, pieces: Sequence[Piece]) -> dict[str, FloodEstimates]:
        """The fits of the gauge that some `pieces` are about, by source. One that is left out has no say."""
        place, inputs = pieces[0].place, self.inputs
        if place.kind != "gauge" or place.id in inputs.left_out:
            return {}
        whole = "combined" if any(own.source == "evidence" for own in pieces) else "record"
        return {
            name: own.estimates([place.id], inputs.files.study)
            for name, own in {whole: inputs.local, **inputs.stages}.items()
            if place.id in own.fits
        }

    def _region(self, piece: Piece, hidden: Callable[[], FloodEstimates | None]) -> dict[str, FloodEstimates]:
        if piece.place.kind != "gauge" or piece.place.id in self.inputs.left_out:
            return {"region": self.plain[piece.layer].take(np.array([piece.row]))}
        return {"region": region.take(region.ids == piece.place.id)} if (region := hidden()) else {}

    def conflicts(self, sources: pd.DataFrame, final: Layers) -> Iterator[PlaceInConflict]:
        """Where the `sources` of a place do not overlap."""
        for (kind, key), own in sources.groupby(["kind", "place_id"], sort=False):
            if (apart := with_conflicts(own).query("conflict")).empty:
                continue
            layer, periods = LAYERS[kind], apart["return_period"].to_numpy()
            row = final[layer].ids.get_loc(key)
            floods = floods_with_range(final[layer].take(np.full(len(apart), row)), periods)[0][:, None]
            share = np.ones((1, final[layer].floods.shape[1]))
            if kind == "gauge" and key in self.inputs.local.fits:
                # A record knows its common floods, whatever is said of its rare ones.
                curve = final[layer].floods[row]
                share = np.clip(np.log(curve / curve[0]) / np.maximum(np.log(floods / curve[0]), 1e-9), 0, 1)
            lower, upper = (
                (apart[[name]].to_numpy() / floods) ** share for name in ("lower_m3s", "upper_m3s")
            )
            yield PlaceInConflict(
                layer, row, lower.min(axis=0), upper.max(axis=0), _described(kind, key, apart)
            )

    def felt(self, conflicts: Sequence[PlaceInConflict]) -> list[FloatArray]:
        """For each conflict its weight at every node, with a 0 at the end for the places on none."""
        nodes = [self._nodes[own.layer][own.row] for own in conflicts]
        if (rules := self.rules) is None:
            return [np.zeros(1)] * len(conflicts)
        fixed = np.isin(np.arange(len(rules.network)), [*rules.gauges.node, *rules.adopted_nodes, *nodes])
        weights = fading_weights(rules.network, fixed, GAUGE_FADE_RATIO, rules.may_fall).tocsc()
        return [np.append(weights[:, [node]].toarray(), 0) * (node != NO_INDEX) for node in nodes]

    def places_in(self, layer: str) -> BoolArray:
        """The rows of a layer that have evidence of their own."""
        return np.isin(
            np.arange(len(self._nodes[layer])), [row for own, row in self._by_place if own == layer]
        )

    @cached_property
    def _by_place(self) -> dict[tuple[str, int], list[Piece]]:
        found: dict[tuple[str, int], list[Piece]] = {}
        for piece in self.pieces:
            found.setdefault((piece.layer, piece.row), []).append(piece)
        return found

    @cached_property
    def _weighed(self) -> list[Piece]:
        """All but what acts through a gauge's likelihood."""
        gauged, final_fits = self.inputs.gauged, self.plain["gauges"].ids[self._have_final_fits]
        heard = gauged.catchments.ids[~gauged.index_flood_only].union(final_fits)
        return [
            own
            for own in self.pieces
            if (own.source, own.layer) != ("evidence", "gauges") or own.place.id not in heard
        ]

    @cached_property
    def _same_place(self) -> IntArray:
        """A reach and the site at its end are one place."""
        nodes = [self._nodes[own.layer][own.row] for own in self._weighed]
        keys = [
            str(own.place) if node == NO_INDEX else str(node)
            for own, node in zip(self._weighed, nodes, strict=True)
        ]
        return pd.factorize(np.array(keys))[0]

    @cached_property
    def _update(self) -> EvidenceUpdate:
        layers = {name: self._uncertain(name) for name in {own.layer for own in self._weighed}}
        each = [layers[own.layer].take(np.array([own.row])) for own in self._weighed]
        places = Uncertain(
            replace(each[0].catchments, table=pd.concat([own.catchments.table for own in each])),
            FloodEstimates.joined([own.estimates for own in each]),
            np.concatenate([own.gauged for own in each]),
        )
        estimates = [own.estimate for own in self._weighed]
        return EvidenceUpdate(places, estimates, self._same_place, self.inputs.gauged.catchments)

    def _in_conflict(self) -> Iterator[tuple[Piece, FloatArray]]:
        """The first piece of each place in conflict, and the floods that its own evidence gives it."""
        if not self._weighed:
            return
        for place in np.unique(self._same_place[self._update.in_conflict]):
            yield (
                self._weighed[np.argmax(self._same_place == place)],
                self._update.at_conflict(place).floods[0],
            )

    def _uncertain(self, layer: str) -> Uncertain:
        own = self.plain[layer]
        gauged = own.ids.isin(self.inputs.gauged.catchments.ids) * float(layer == "gauges")
        if self.river is not None:
            gauged = np.maximum(gauged, np.append(_gauged_share(self.river), 0)[self._nodes[layer]])
        return Uncertain(getattr(self.inputs.geography, layer).catchments, own, gauged)

    @cached_property
    def _nodes(self) -> dict[str, IntArray]:
        return {
            layer: self.rules.nodes_of(layer, own.ids) if self.rules else np.full(len(own.ids), NO_INDEX)
            for layer, own in self.plain.items()
        }

    @cached_property
    def _have_final_fits(self) -> BoolArray:
        return self.plain["gauges"].ids.isin([*self.inputs.gauge_rules.own.ids, *self.inputs.contested.ids])


def _gauged_share(river: Balanced) -> FloatArray:
    """How far the gauges decide at each node, from 0 to 1."""
    return np.minimum(river.weights.sum(axis=1), 1)


def covering(estimates: FloodEstimates, conflict: PlaceInConflict, weights: FloatArray) -> FloodEstimates:
    """Intervals widened over all ranges of a conflict, as far as it weighs at each row (Guideline 4.4)."""
    lower = np.minimum(estimates.lower, estimates.floods * conflict.lower ** weights[:, None])
    upper = np.maximum(estimates.upper, estimates.floods * conflict.upper ** weights[:, None])
    lower, upper = rising_bounds(lower, upper)
    return replace(estimates, lower=lower, upper=upper)


def source_rows(
    kind: str, source: str, estimates: FloodEstimates, more: Sequence[float] = ()
) -> pd.DataFrame:
    """Rows of the table `sources`: all floods of the estimates, and those of `more` return periods."""
    periods, count = [np.nan, *estimates.return_periods], len(estimates.ids)
    values = [np.stack([estimates.floods, estimates.lower, estimates.upper])]
    for period in sorted(set(more) - set(periods)):
        periods.append(period)
        values.append(floods_with_range(estimates, np.full(count, period))[..., None])
    columns = kind, estimates.ids.repeat(len(periods)), source, "", np.tile(periods, count)
    numbers = np.concatenate(values, axis=2).reshape(3, -1)
    return pd.DataFrame(dict(zip(SOURCE_COLUMNS, (*columns, *numbers), strict=True)))


def _described(kind: str, key: str, apart: pd.DataFrame) -> str:
    """The two ranges of each flood that lie farthest apart."""
    sentences = []
    for period, rows in apart.groupby("return_period"):
        ends = rows.loc[[rows["upper_m3s"].idxmin(), rows["lower_m3s"].idxmax()]]
        low, high = (
            f"the source '{row.label}'" if row.label else _NAMES[row.source] for row in ends.itertuples()
        )
        limits = [flow_text(flood) for flood in ends[["lower_m3s", "upper_m3s"]].to_numpy().ravel()]
        sentences.append(
            f"At {kind} {key} the ranges of HQ{period:g} do not overlap: {limits[0]} to {limits[1]} m3/s by "
            f"{low}, and {limits[2]} to {limits[3]} m3/s by {high}."
        )
    return " ".join(sentences)
