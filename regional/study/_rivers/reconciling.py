"""The final values of all reaches, gauges and sites, with what explains them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from regional._errors import warn
from regional._types import FloatArray, IntArray
from regional.catchments._links import NONE
from regional.methods._area_factor import GF_EXPONENT
from regional.methods._estimator import FloodEstimates
from regional.rivers._adopted import whole_curve
from regional.rivers._along import quantity_names
from regional.study._geography import Geography
from regional.study._rivers.adoptions import LAYERS, Adoption
from regional.study._rivers.hiding import outliers_of
from regional.study._rivers.notes import conflicts_of, no_conflicts, retention_reasons
from regional.study._rivers.rules import RiverRules, whereabouts
from regional.study._rivers.settling import Excerpt, Settled, moved

_NOTICEABLE = 1e-3


@dataclass(frozen=True, eq=False)
class Reconciled:
    """The final `estimates` of each layer, further `fields` for it, and two tables of `Results`."""

    estimates: dict[str, FloodEstimates]
    fields: dict[str, pd.DataFrame]
    conflicts: pd.DataFrame
    reach_points: pd.DataFrame


def reconcile(
    raw: Mapping[str, FloodEstimates],
    rules: RiverRules | None,
    adoptions: Sequence[Adoption],
    geography: Geography,
) -> Reconciled:
    """Balance the estimates of the layers "reaches", "gauges" and "sites", and meet the adopted values."""
    names = quantity_names(raw["gauges"].return_periods)
    final, conflicts = dict(raw), no_conflicts()
    points = pd.DataFrame({"reach_id": pd.Series(dtype=str), "area_km2": pd.Series(dtype=float)})
    fields = {
        layer: pd.DataFrame(own.floods, own.ids, names).add_prefix("raw_").assign(adopted_because="")
        for layer, own in raw.items()
    }
    if rules is not None:
        settled, floods = _balanced(raw, rules, geography)
        at_nodes = _at_nodes(raw, rules, settled)
        conflicts = conflicts_of(rules, settled, raw["gauges"])
        if len(conflicts):
            warn(f"conflicts along the rivers remain: {len(conflicts)}", "The table conflicts lists them.")
        without = _balanced(raw, rules, geography, adopt=False)[1] if adoptions else floods
        for layer, own in raw.items():
            changed = np.abs(np.log(floods[layer] / without[layer])) > _NOTICEABLE
            outside = (without[layer] < own.lower) | (without[layer] > own.upper)
            final[layer] = _flagged(
                _with_floods(own, floods[layer]),
                near_adopted=changed.any(axis=1),
                strongly_adjusted=outside.any(axis=1),
            )

        count, reasons = len(rules.reaches), retention_reasons(rules, settled)
        outlier = np.isin(np.arange(count), rules.stretches.reach[_gauged_nodes(rules)[settled.outlier]])
        final["reaches"] = _flagged(
            replace(final["reaches"], lower=at_nodes.lower[:count], upper=at_nodes.upper[:count]),
            retention=reasons != "",
            outlier_gauge=outlier,
        )
        outliers = rules.gauged.ids[rules.gauges.node != NONE][settled.outlier]
        final["gauges"] = _flagged(final["gauges"], outlier_gauge=raw["gauges"].ids.isin(outliers))
        upper_end = pd.DataFrame(
            settled.upper_end[rules.stretches.highest], rules.reaches.ids, names
        ).add_prefix("upper_end_")
        fields["reaches"] = fields["reaches"].assign(retention_because=reasons).join(upper_end)
        inner = at_nodes.to_frame().assign(area_km2=rules.network.area_km2).iloc[count:]
        points = inner[["area_km2", *inner.columns[:-1]]].rename_axis("reach_id").reset_index()

    for layer, row, adoption in _adopted_rows(adoptions, rules, final):
        own = final[layer]
        met, here = own.floods.copy(), np.arange(len(own.ids)) == row
        met[row] = whole_curve(met[row], adoption.floods)
        near = own.flags.get("near_adopted", here) & ~here
        own = replace(_with_floods(own, met), flags={**own.flags, "near_adopted": near})
        final[layer] = _flagged(own, adopted=here)
        fields[layer].loc[here, "adopted_because"] = adoption.reason
    return Reconciled(final, fields, conflicts, points)


def balanced_floods(
    raw: Mapping[str, FloodEstimates], rules: RiverRules | None, geography: Geography
) -> dict[str, FloatArray]:
    """The floods of each layer after the balance, with no adopted values."""
    if rules is None:
        return {layer: own.floods for layer, own in raw.items()}
    return _balanced(raw, rules, geography, adopt=False)[1]


def _balanced(
    raw: Mapping[str, FloodEstimates], rules: RiverRules, geography: Geography, *, adopt: bool = True
) -> tuple[Settled, dict[str, FloatArray]]:
    whole, gauges = Excerpt.whole(rules), raw["gauges"]
    rows = gauges.ids.get_indexer(rules.gauged.ids[whole.gauges])
    settled = whole.settle(raw["reaches"].floods, gauges.floods[rows], outliers_of(gauges)[rows], adopt=adopt)
    at_nodes = settled.balanced.floods
    floods = {"reaches": at_nodes[: len(rules.reaches)]}
    for layer in raw.keys() - {"reaches"}:
        places = whereabouts(getattr(geography, layer).table.loc[raw[layer].ids], rules.reaches.ids)
        floods[layer] = whole.at_sites(settled, rules.spots(places, whole.known_area_km2), raw[layer].floods)

    node = _gauged_nodes(rules)
    scale = (rules.gauges.area_km2[whole.gauges] / whole.known_area_km2[node])[:, None] ** GF_EXPONENT
    # The record of an outlier holds at the gauge, whatever the river around it does.
    apart = settled.outlier & ~(adopt & np.isin(node, rules.adopted.node))
    floods["gauges"][rows] = np.where(apart[:, None], gauges.floods[rows], at_nodes[node] * scale)
    for adoption, at in zip(rules.adoptions, rules.adopted.node, strict=True):
        if adopt and at != NONE and adoption.kind != "reach":
            layer = LAYERS[adoption.kind]
            floods[layer][raw[layer].ids.get_loc(adoption.id)] = at_nodes[at]
    return settled, floods


def _at_nodes(raw: Mapping[str, FloodEstimates], rules: RiverRules, settled: Settled) -> FloodEstimates:
    """A node has the interval of its reach, or of the gauge that it stands for."""
    own, node = raw["reaches"].take(rules.stretches.reach), _gauged_nodes(rules)
    gauges = raw["gauges"].take(raw["gauges"].ids.get_indexer(rules.gauged.ids[rules.gauges.node != NONE]))
    own.floods[node], own.lower[node], own.upper[node] = gauges.floods, gauges.lower, gauges.upper
    final = _with_floods(own, settled.balanced.floods)
    # Where a gauge and its river disagree, the truth may lie with either (Guideline 4.4).
    free = node[~np.isin(node, rules.adopted.node)]
    final.lower[free] = np.minimum(final.lower[free], settled.raw[free])
    final.upper[free] = np.maximum(final.upper[free], settled.raw[free])
    return final


def _adopted_rows(
    adoptions: Sequence[Adoption], rules: RiverRules | None, layers: Mapping[str, FloodEstimates]
) -> list[tuple[str, int, Adoption]]:
    """The place of each adoption, and the reach that ends there."""
    rows = [(LAYERS[one.kind], layers[LAYERS[one.kind]].ids.get_loc(one.id), one) for one in adoptions]
    if rules is not None:
        ends = zip(rules.adopted.node.tolist(), adoptions, strict=True)
        rows += [("reaches", node, one) for node, one in ends if 0 <= node < len(rules.reaches)]
    return rows


def _gauged_nodes(rules: RiverRules) -> IntArray:
    return rules.gauges.node[rules.gauges.node != NONE]


def _with_floods(estimates: FloodEstimates, floods: FloatArray) -> FloodEstimates:
    lower, upper = moved(estimates.lower, estimates.upper, estimates.floods, floods)
    return replace(estimates, floods=floods, lower=lower, upper=upper)


def _flagged(estimates: FloodEstimates, **flags: ArrayLike) -> FloodEstimates:
    both = {word: estimates.flags.get(word, False) | np.asarray(applies) for word, applies in flags.items()}
    return replace(estimates, flags={**estimates.flags, **both})
