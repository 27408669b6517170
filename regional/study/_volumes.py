"""The mean discharges over durations at every place, from its final peaks, and their validation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from regional._errors import held_warnings, some_of, warn
from regional._runtime import parallel_map
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import MIN_VALUES, AnnualMaxima
from regional.catchments import NO_INDEX, Catchments
from regional.methods import (
    FEWEST_VOLUME_GAUGES,
    FloodEstimates,
    FloodShapes,
    ShapeModel,
    in_order,
    volume_names,
)
from regional.results import Validation, volume_fields
from regional.rivers import GAUGE_FADE_RATIO, NodeFloods, fading_weights, mend, upper_end_floods
from regional.settings import AtSiteSections
from regional.study._at_site import fit_gauges
from regional.study._durations import paired_maxima
from regional.study._inputs import Inputs, Progress
from regional.study._rivers.final_estimates import NODES, FinalEstimates, inside_reaches
from regional.study._rivers.rules import RiverRules
from regional.study._validation import Trial, score


@dataclass(frozen=True, eq=False)
class Volumes:
    """The fitted `model`, and the `table` of the gauges' maxima."""

    model: ShapeModel
    table: pd.DataFrame


def fit_volumes(inputs: Inputs, progress: Progress) -> Volumes | None:
    """None for a study without `[volumes]`."""
    files = inputs.files
    if files.duration_maxima is None:
        return None
    paired, table = paired_maxima(
        files.duration_maxima, files.study, files.records, inputs.local, inputs.gauged
    )
    progress(f"Fitting the volumes of {len(paired.mhq)} gauges")
    model = ShapeModel(paired, files.study.estimate.confidence)
    if len(odd := model.far_too_sharp()):
        cause = f"the means of {some_of(odd)} are far lower beside their peaks than at the other gauges"
        warn(cause, "Check the units. They are used as they are.", place="volumes")
    return Volumes(model, table)


def with_volumes(
    final: FinalEstimates, model: ShapeModel, targets: Mapping[str, Catchments], rules: RiverRules | None
) -> FinalEstimates:
    """Add the volumes to the fields of each layer, and to the points inside reaches.

    The shape of a flood follows the MHQ before evidence and adopted values, so that these scale its volume.
    Only storage cuts a peak and leaves the volume.
    """
    hours, periods = model.paired.durations_h, final.estimates["gauges"].return_periods
    estimates = final.estimates | ({NODES: final.nodes} if final.nodes else {})
    peaks = {layer: _stacked(own) for layer, own in estimates.items()}
    uncut = peaks if rules is None else _before_storage(peaks, final, rules)
    shares = {
        layer: np.log(model.predict(targets[layer]).means(own, final.plain_mhq[layer]) / own)
        for layer, own in uncut.items()
        if rules is None or layer != "reaches"
    }
    if rules is not None:
        ids = {layer: own.ids for layer, own in final.estimates.items()}
        shares = _along_rivers(shares, uncut[NODES], ids, model.paired.catchments.ids, rules)
    means = {
        layer: in_order(uncut[layer] * np.exp(shares[layer]), own, hours) for layer, own in peaks.items()
    }
    names = volume_fields(periods, hours)
    tables = {
        layer: pd.DataFrame(own.transpose(2, 0, 3, 1).reshape(-1, len(names)), estimates[layer].ids, names)
        for layer, own in means.items()
    }
    fields = {layer: tables[layer].join(own) for layer, own in final.fields.items()}
    if rules is None:
        return replace(final, fields=fields)

    reaches, stretches = final.estimates["reaches"].ids, rules.stretches
    highest = stretches.highest[rules.nodes_of("reaches", reaches)]
    tops = np.array(
        [
            [upper_end_floods(rules.network, stretches.upper_area_km2, own[0])[highest]] * 3
            for own in (peaks[NODES], *means[NODES])
        ]
    )
    for duration, top in zip(hours, in_order(tops[1:], tops[0], hours), strict=True):
        upper_end = pd.DataFrame(top[0], reaches, volume_names(periods, duration))
        fields["reaches"] = fields["reaches"].join(upper_end.add_prefix("upper_end_"))
    points = inside_reaches(rules, tables[NODES], reaches)[names]
    return replace(final, fields=fields, reach_points=final.reach_points.join(points))


def _before_storage(
    peaks: Mapping[str, FloatArray], final: FinalEstimates, rules: RiverRules
) -> dict[str, FloatArray]:
    """The peaks as they were before the adopted outflows of lakes and reservoirs lowered them."""
    uncut, below = {}, np.append(rules.below_storage, 0)  # The last is for places on no reach.
    for layer, own in peaks.items():
        nodes = (
            np.arange(own.shape[1]) if layer == NODES else rules.nodes_of(layer, final.estimates[layer].ids)
        )
        uncut[layer] = own * np.maximum(final.unadopted[layer].floods / own[0], 1) ** below[nodes, None]
    return uncut


def _along_rivers(
    shares: Mapping[str, FloatArray],
    peaks: FloatArray,
    ids: Mapping[str, pd.Index],
    recorded: pd.Index,
    rules: RiverRules,
) -> dict[str, FloatArray]:
    """Bring the rivers to the gauges that have `recorded` volumes, under the rules that hold for peaks.

    `shares` are ln(mean / peak) by duration, bound, place and flood. `peaks` are those of the nodes.
    """
    network, own = rules.network, shares[NODES]
    given = np.full(own.shape, np.nan)
    # Of several gauges at one node the highest in rank comes last, and so holds.
    ranked = rules.gauge_rules.gauged.catchments.ids[np.argsort(rules.gauge_rules.rank, kind="stable")]
    rows = ids["gauges"].get_indexer(ranked[ranked.isin(recorded)])
    for row, node in zip(rows, rules.places["gauges"].node[rows], strict=True):
        if node != NO_INDEX:
            given[:, :, node] = shares["gauges"][:, :, row]

    fixed = ~np.isnan(given[0, 0, :, 0])
    weights = fading_weights(network, fixed, GAUGE_FADE_RATIO, rules.may_fall)
    river = own + np.array([[weights @ bound for bound in part] for part in np.nan_to_num(given - own)])
    for faded in river:
        means = peaks * np.exp(faded)
        faded += _mending(means, peaks[0], fixed, weights, rules)

    found = {NODES: river, "reaches": river[:, :, rules.nodes_of("reaches", ids["reaches"])]}
    rest = 1 - np.asarray(weights.sum(axis=1))
    for layer in ids.keys() - {"reaches"}:
        node, place = rules.places[layer].node, shares[layer]
        # A place keeps what it knows beyond its river, less as a gauge comes near.
        follows = river[:, :, node] + rest[node, None] * (place - own[:, :, node])
        keeps = (node == NO_INDEX) | (ids[layer].isin(recorded) & (layer == "gauges"))
        found[layer] = np.where(keeps[:, None], place, follows)
    return found


def _mending(
    means: FloatArray, peaks: FloatArray, fixed: BoolArray, weights: Any, rules: RiverRules
) -> FloatArray:
    """What to add to one duration's log means, so that they fall only where the peaks do."""
    floods, spread = means[0], np.maximum(np.log(means[2] / means[1]) / 2, 1e-6)
    nodes = NodeFloods(
        regional=floods,
        spread=spread,
        gauged=np.where(fixed[:, None], floods, np.nan),
        gauged_spread=np.where(fixed[:, None], spread, np.nan),
        recorded=np.zeros(floods.shape, bool),
        adopted=np.full(floods.shape, np.nan),
        retention=rules.may_fall,
        diversion=rules.may_rise,
        is_place=np.isin(np.arange(len(fixed)), np.concatenate([own.node for own in rules.places.values()])),
        design_column=rules.gauge_rules.gauged.column_of(100),
    )
    aim = np.log(floods)
    return (
        mend(rules.network, nodes, np.log(peaks), np.log(nodes.gauged), weights, again=True, aim=aim)[0] - aim
    )


def _stacked(estimates: FloodEstimates) -> FloatArray:
    return np.stack([estimates.floods, estimates.lower, estimates.upper])


def with_volume_scores(
    validation: Validation,
    volumes: Volumes | None,
    trials: Sequence[Trial],
    inputs: Inputs,
    folds_of: Callable[[str], IntArray | None],
) -> Validation:
    """Add rows for the volumes: each trial's peaks, with the shapes from the gauges that it did not hide."""
    if volumes is None or not trials:
        return validation
    model, gauged, estimate = volumes.model, inputs.gauged, inputs.files.study.estimate
    rows = gauged.catchments.ids.get_indexer(model.paired.catchments.ids)
    found: list[tuple[Trial, FloatArray]] = []
    for scheme in dict.fromkeys(trial.scheme for trial in trials):
        fold = None if scheme == "leave-one-out" else folds_of(scheme)
        parts = _hidden_shapes(model, None if fold is None else fold[rows], scheme)
        for trial in (own for own in trials if own.scheme == scheme and parts):
            peaks = trial.values[:, rows]
            means = np.empty((len(model.paired.durations_h), *peaks.shape))
            for hidden, shapes in parts:
                means[:, :, hidden] = shapes.means(peaks[:, hidden], peaks[0, hidden, 0])
            as_delivered = trial.as_delivered and inputs.geography.reaches is None
            found.append((replace(trial, refitted=fold is not None, as_delivered=as_delivered), means))

    summaries = [validation.summary]
    for duration, hours in enumerate(model.paired.durations_h):
        used = volumes.table[volumes.table["used"] & (volumes.table["duration_h"] == hours)]
        records = {
            str(gauge): AnnualMaxima(str(gauge), own["year"].to_numpy(), own["discharge_m3s"].to_numpy())
            for gauge, own in used.groupby("gauge_id")
            if len(own) >= MIN_VALUES
        }
        with held_warnings():
            local = fit_gauges(
                records,
                AtSiteSections.model_validate({"at_site": _plain_fit(inputs)}),
                return_periods=estimate.return_periods,
                confidence=estimate.confidence,
                seed=estimate.seed,
                listed={},
            )
        fitted = np.flatnonzero(model.paired.catchments.ids.isin(list(local.fits)))
        if found and len(fitted):
            own = [replace(trial, values=means[duration][:, fitted]) for trial, means in found]
            summary = score(own, gauged.take(rows[fitted]), local).summary
            summaries.append(summary.assign(quantity=summary["quantity"] + f"_{hours}h"))
    return replace(validation, summary=pd.concat(summaries, ignore_index=True))


def _plain_fit(inputs: Inputs) -> dict[str, object]:
    """The study's way to fit a record, without what it says about single gauges and their peaks."""
    section = inputs.files.study.at_site
    return {key: getattr(section, key) for key in ("distribution", "estimator", "small_return_periods")}


def _hidden_shapes(
    model: ShapeModel, fold: IntArray | None, scheme: str
) -> list[tuple[IntArray, FloodShapes]]:
    """Rows of the model's gauges, each with their shapes from the other gauges."""
    if fold is None:
        return [(np.arange(len(model.paired.mhq)), model.leave_one_out())]
    groups = [np.flatnonzero(fold == own) for own in np.unique(fold)]
    has = model.paired.years > 0
    if min(np.delete(has, hidden, axis=1).sum(axis=1).min() for hidden in groups) < FEWEST_VOLUME_GAUGES:
        warn(f"the volumes have no {scheme} validation, because too few gauges with volumes would remain")
        return []
    return list(zip(groups, parallel_map(_without, groups, model), strict=True))


def _without(model: ShapeModel, hidden: IntArray) -> FloodShapes:
    paired = model.paired
    kept = paired.take(np.setdiff1d(np.arange(len(paired.mhq)), hidden))
    return ShapeModel(kept, model.confidence).predict(paired.catchments.take(hidden))
