"""The final values of all reaches, gauges and sites, with why floods fall and what conflicts.

An adopted value comes first, then a gauge's estimate or outside evidence, then the regional one. The rules
along the river only reconcile the last kind.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._errors import warn
from regional._types import BoolArray, FloatArray
from regional.catchments import NO_INDEX
from regional.methods import FloodEstimates, quantity_names, rising_bounds
from regional.results import LAYERS
from regional.rivers import Balanced, upper_end_floods, whole_curve
from regional.study._files import Adoption
from regional.study._gauged import GaugeRules
from regional.study._inputs import Inputs
from regional.study._rivers.evidence import WeighedEvidence, covering, source_rows
from regional.study._rivers.notes import CONFLICT_COLUMNS, notes_on
from regional.study._rivers.rules import RiverRules
from regional.study._rivers.subnetwork import Subnetwork

NODES = "nodes"
"""Stands beside the layers for the estimates of `RiverRules.catchments`."""
_NOTICEABLE = 1e-3
_NEAR_EVIDENCE = 0.01


@dataclass(frozen=True, eq=False)
class FinalEstimates:
    """The final `estimates` of each layer, further `fields` for it, and tables of `Results`.

    `nodes` are the final estimates of the `NODES`. `plain_mhq` is each MHQ without evidence and adoptions.
    `unadopted` has each layer's estimates with the evidence, and without adoptions.
    """

    estimates: dict[str, FloodEstimates]
    fields: dict[str, pd.DataFrame]
    conflicts: pd.DataFrame
    reach_points: pd.DataFrame
    sources: pd.DataFrame | None
    nodes: FloodEstimates | None
    plain_mhq: dict[str, FloatArray]
    unadopted: dict[str, FloodEstimates]


def final_estimates(
    raw: Mapping[str, FloodEstimates],
    inputs: Inputs,
    rules: RiverRules | None,
    hidden: Callable[[], FloodEstimates | None] = lambda: None,
) -> FinalEstimates:
    """From a method's estimates of the layers "reaches", "gauges" and "sites", and of the `NODES`.

    `hidden` gives the gauges as if they were ungauged. Only intervals depend on it.
    """
    river, plain = (
        (None, _before_balance(raw, inputs.gauge_rules))
        if rules is None
        else _balanced(raw, rules, adopt=False)
    )
    evidence = WeighedEvidence(inputs, rules, plain, river)
    fields = {layer: _raw_fields(raw[layer]) for layer in plain}
    conflicts = pd.DataFrame(columns=CONFLICT_COLUMNS, dtype=str)
    # The estimates come in three stages: `plain`, `informed` by the evidence, and `final` with the adoptions.
    if rules is None or river is None:
        informed = {layer: evidence.off_the_river(layer, own) for layer, own in plain.items()}
        informed["gauges"] = evidence.with_final_fits(informed["gauges"])
        final = dict(informed)
    else:
        unadopted, informed = (
            _balanced(raw, rules, evidence, adopt=False) if evidence.informed else (river, plain)
        )
        balanced, layers = _balanced(raw, rules, evidence) if rules.adoptions else (unadopted, informed)
        final = {
            layer: _flagged(own, near_adopted=_differ(own, informed[layer], _NOTICEABLE))
            for layer, own in layers.items()
        }
        conflicts = _note_the_balance(raw, evidence, balanced, final, fields)
        final[NODES] = _at_nodes(raw, balanced)
        plain, informed = (
            plain | {NODES: _at_nodes(raw, river)},
            informed | {NODES: _at_nodes(raw, unadopted)},
        )
    _meet_adoptions(inputs, rules, final, fields)

    sources = None
    if evidence.pieces:
        for layer, own in final.items():
            here = np.zeros(len(own.ids), bool) if layer == NODES else evidence.places_in(layer)
            near = _differ(informed[layer], plain[layer], _NEAR_EVIDENCE) & ~here
            own = _still_covering(own, informed[layer], here | _narrowed(informed[layer], plain[layer]))
            final[layer] = own if layer == NODES else _flagged(own, evidence=here, near_evidence=near)
        sources = evidence.sources(hidden)
        conflicts = pd.concat([conflicts, _cover_conflicts(evidence, sources, final, fields)])
        sources = pd.concat([sources, *_final_rows(sources, final)], ignore_index=True)
    if len(conflicts):
        warn(f"conflicts along the rivers remain: {len(conflicts)}", "The table conflicts lists them.")
    points = pd.DataFrame({"reach_id": pd.Series(dtype=str), "area_km2": pd.Series(dtype=float)})
    nodes, plain_mhq = final.pop(NODES, None), {layer: own.floods[:, 0] for layer, own in plain.items()}
    if rules and nodes:
        points = inside_reaches(rules, nodes.to_frame(), raw["reaches"].ids)
    conflicts = conflicts.reset_index(drop=True)
    return FinalEstimates(final, fields, conflicts, points, sources, nodes, plain_mhq, informed)


def _note_the_balance(
    raw: Mapping[str, FloodEstimates],
    evidence: WeighedEvidence,
    balanced: Balanced,
    final: dict[str, FloodEstimates],
    fields: dict[str, pd.DataFrame],
) -> pd.DataFrame:
    """Add to `final` and `fields` what the balance did, and the reaches' upper ends. Gives its conflicts."""
    rules, inputs = evidence.rules, evidence.inputs
    assert rules is not None
    used = final["gauges"].take(final["gauges"].ids.get_indexer(inputs.gauged.catchments.ids))
    notes = notes_on(rules, balanced, raw[NODES], used, evidence.river if evidence.informed else None)
    reach = rules.nodes_of("reaches", raw["reaches"].ids)
    for layer, own in _before_balance(raw, inputs.gauge_rules).items():
        retention, conflict, outlier = notes.of_layer(layer, rules, reach)
        moved = evidence.plain[layer].floods
        final[layer] = _flagged(
            final[layer],
            strongly_adjusted=((moved < own.lower) | (moved > own.upper)).any(axis=1),
            retention=retention != "",
            conflict=conflict != "",
            outlier_gauge=outlier,
        )
        fields[layer] = fields[layer].assign(retention_because=retention, conflict_because=conflict)
    top = upper_end_floods(rules.network, rules.stretches.upper_area_km2, balanced.floods)
    upper_end = pd.DataFrame(top[rules.stretches.highest[reach]], raw["reaches"].ids, _names(raw["gauges"]))
    fields["reaches"] = fields["reaches"].join(upper_end.add_prefix("upper_end_"))
    return notes.conflicts[raw["reaches"].ids.get_indexer(notes.conflicts["reach_id"]) != NO_INDEX]


def _meet_adoptions(
    inputs: Inputs,
    rules: RiverRules | None,
    final: dict[str, FloodEstimates],
    fields: dict[str, pd.DataFrame],
) -> None:
    """Set and mark the adopted values in `final` and `fields`, also where there is no balance."""
    for layer, row, adoption in _adopted_rows(inputs.files.adoptions, rules, final):
        own, place = final[layer], adoption.place
        met, here = own.floods.copy(), np.arange(len(own.ids)) == row
        known = inputs.gauge_rules.recorded_at(place.id) * (place.kind == "gauge")
        met[row] = whole_curve(met[row], adoption.floods, known)
        overruled = {word: own.flags.get(word, here) & ~here for word in ("near_adopted", "own_values")}
        own = replace(_with_floods(own, met), flags={**own.flags, **overruled})
        final[layer] = _flagged(own, adopted=here)
        fields[layer].loc[here, "adopted_because"] = place.why.reason or "–"


def _narrowed(informed: FloodEstimates, plain: FloodEstimates) -> BoolArray:
    after, before = (np.log(own.upper / own.lower) for own in (informed, plain))
    return (after - (1 - _NEAR_EVIDENCE) * before).min(axis=1) < 0


def _still_covering(final: FloodEstimates, informed: FloodEstimates, rows: BoolArray) -> FloodEstimates:
    """An interval moves with an adopted value. One that evidence made narrow must not leave that behind."""
    lower = np.where(rows[:, None], np.minimum(final.lower, informed.lower), final.lower)
    upper = np.where(rows[:, None], np.maximum(final.upper, informed.upper), final.upper)
    return replace(final, lower=lower, upper=upper)


def _cover_conflicts(
    evidence: WeighedEvidence,
    sources: pd.DataFrame,
    final: dict[str, FloodEstimates],
    fields: dict[str, pd.DataFrame],
) -> pd.DataFrame:
    """Widen and mark in `final` and `fields` all that a conflict of evidence affects. Gives the conflicts."""
    rules, found, rows = evidence.rules, list(evidence.conflicts(sources, final)), []
    for conflict, felt in zip(found, evidence.felt(found), strict=True):
        for layer, own in final.items():
            if layer == NODES:
                final[layer] = covering(own, conflict, felt[:-1])
                continue
            weights = felt[rules.nodes_of(layer, own.ids)] if rules else np.zeros(len(own.ids))
            if layer == conflict.layer:
                weights[conflict.row] = 1
            affected = weights > 0
            if layer == "reaches" and rules:
                affected |= np.isin(rules.nodes_of(layer, own.ids), rules.stretches.reach[felt[:-1] > 0])
            final[layer] = _flagged(covering(own, conflict, weights), conflict=affected)
            texts = fields[layer].get("conflict_because", pd.Series("", own.ids))
            fields[layer]["conflict_because"] = texts.mask(
                affected, (texts + " " + conflict.description).str.strip()
            )
        reach = rules.reach_ids[rules.stretches.reach[felt.argmax()]] if rules and felt.any() else None
        rows.append(
            ("evidence", reach if reach and reach in final["reaches"].ids else None, conflict.description)
        )
    return pd.DataFrame(rows, columns=CONFLICT_COLUMNS, dtype=str)


def _final_rows(sources: pd.DataFrame, final: Mapping[str, FloodEstimates]) -> list[pd.DataFrame]:
    """The final values of the places with evidence, also at return periods that the study lacks."""
    return [
        source_rows(kind, "final", own.take(own.ids == key), periods.dropna().tolist())
        for (kind, key), periods in sources.groupby(["kind", "place_id"], sort=False)["return_period"]
        for own in [final[LAYERS[kind]]]
    ]


def _raw_fields(raw: FloodEstimates) -> pd.DataFrame:
    table = raw.to_frame()[[*_names(raw), "hq100_lo", "hq100_hi"]]
    return table.add_prefix("raw_").assign(adopted_because="")


def _names(estimates: FloodEstimates) -> list[str]:
    return quantity_names(estimates.return_periods)


def _differ(one: FloodEstimates, other: FloodEstimates, limit: float) -> BoolArray:
    return np.abs(np.log(one.floods / other.floods)).max(axis=1) > limit


def balanced_floods(
    raw: Mapping[str, FloodEstimates], gauge_rules: GaugeRules, rules: RiverRules | None
) -> dict[str, FloatArray]:
    """The floods of each layer after the balance, with no adopted values."""
    layers = _before_balance(raw, gauge_rules) if rules is None else _balanced(raw, rules, adopt=False)[1]
    return {layer: own.floods for layer, own in layers.items()}


def _before_balance(raw: Mapping[str, FloodEstimates], gauge_rules: GaugeRules) -> dict[str, FloodEstimates]:
    layers = {layer: own for layer, own in raw.items() if layer != NODES}
    return layers | {"gauges": gauge_rules.with_own_values(raw["gauges"])}


def _balanced(
    raw: Mapping[str, FloodEstimates],
    rules: RiverRules,
    evidence: WeighedEvidence | None = None,
    *,
    adopt: bool = True,
) -> tuple[Balanced, dict[str, FloodEstimates]]:
    whole, layers = Subnetwork.whole(rules), _before_balance(raw, rules.gauge_rules)
    gauges = layers["gauges"]
    used = gauges.ids.get_indexer(rules.gauge_rules.gauged.catchments.ids[whole.gauges])
    balanced = whole.balance(
        raw[NODES], gauges.take(used), adopt=adopt, informed=evidence.informed if evidence else None
    )
    river = _at_nodes(raw, balanced)
    reach = rules.reach_ids.get_indexer(raw["reaches"].ids)
    layers["reaches"] = layers["reaches"].with_rows(np.arange(len(reach)), river.take(reach))
    for layer, places in rules.places.items():
        layers[layer] = whole.at_places(balanced, raw[NODES], places, layers[layer])

    adopted = rules.adopted_nodes[rules.adopted_nodes != NO_INDEX] if adopt else []
    node = rules.places["gauges"].node[used]
    overruled = np.isin(node, adopted)
    at_gauges = gauges.take(used)
    if evidence and evidence.informed and evidence.river:
        # Evidence nearby moves a gauge as it moves the river there.
        factor = balanced.without_adopted[node] / evidence.river.floods[node]
        at_gauges = at_gauges.with_floods(at_gauges.floods * factor, evidence.informed.narrowing[node])
        layers = {layer: evidence.off_the_river(layer, own) for layer, own in layers.items()}
    layers["gauges"] = layers["gauges"].with_rows(used, at_gauges)
    if evidence:
        layers["gauges"] = evidence.with_final_fits(layers["gauges"])
    layers["gauges"] = layers["gauges"].with_rows(used[overruled], river.take(node[overruled]))
    for adoption, at in zip(rules.adoptions, rules.adopted_nodes, strict=True):
        if at in adopted and adoption.place.kind != "reach":
            own = layers[layer := LAYERS[adoption.place.kind]]
            layers[layer] = own.with_rows(
                own.ids.get_indexer([adoption.place.id]), river.take(np.array([at]))
            )
    return balanced, layers


def _at_nodes(raw: Mapping[str, FloodEstimates], balanced: Balanced) -> FloodEstimates:
    return replace(raw[NODES], floods=balanced.floods, lower=balanced.lower, upper=balanced.upper)


def inside_reaches(rules: RiverRules, at_nodes: pd.DataFrame, reported: pd.Index) -> pd.DataFrame:
    """The rows of the nodes that lie inside the `reported` reaches, with their reach and their area."""
    table = at_nodes.set_axis(rules.reach_ids[rules.stretches.reach].rename("reach_id"))
    table.insert(0, "area_km2", rules.network.area_km2)
    inner = table.iloc[len(rules.reach_ids) :]
    return inner[reported.get_indexer(inner.index) != NO_INDEX].reset_index()


def _adopted_rows(
    adoptions: Sequence[Adoption], rules: RiverRules | None, layers: Mapping[str, FloodEstimates]
) -> list[tuple[str, int, Adoption]]:
    """The place of each adoption, and the reach that ends there."""
    places = [(LAYERS[one.place.kind], one.place.id, one) for one in adoptions]
    if rules is not None:
        ends = zip(rules.adopted_nodes.tolist(), adoptions, strict=True)
        places += [
            ("reaches", rules.reach_ids[node], one) for node, one in ends if 0 <= node < len(rules.reach_ids)
        ]
    return [
        (layer, layers[layer].ids.get_loc(key), one) for layer, key, one in places if key in layers[layer].ids
    ]


def _with_floods(estimates: FloodEstimates, floods: FloatArray) -> FloodEstimates:
    """The intervals move with their values."""
    factor = floods / estimates.floods
    lower, upper = rising_bounds(estimates.lower * factor, estimates.upper * factor)
    return replace(estimates, floods=floods, lower=lower, upper=upper)


def _flagged(estimates: FloodEstimates, **flags: ArrayLike) -> FloodEstimates:
    both = {word: estimates.flags.get(word, False) | np.asarray(applies) for word, applies in flags.items()}
    return replace(estimates, flags={**estimates.flags, **both})
