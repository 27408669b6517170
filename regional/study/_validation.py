"""Gauges treated as ungauged: their folds, how far the estimates miss, and how often the intervals hold."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from regional._errors import InputError, held_warnings, warn
from regional._runtime import parallel_map
from regional._types import FloatArray, IntArray
from regional.catchments import OUTLET, Catchments, DrainageTree
from regional.methods import (
    SIZE_CLASSES,
    SIZE_LIMITS_KM2,
    FloodEstimates,
    GaugedCatchments,
    RegionalMethod,
    predict_with_gaps,
    quantity_names,
    refitted,
)
from regional.results import Validation
from regional.study._at_site import LocalFloods
from regional.study._rivers.rules import RiverRules
from regional.study._rivers.subnetwork import Surroundings, final_holdout, final_leave_one_out

_TRIAL_KEYS = ["method", "scheme", "refitted", "as_delivered"]


@dataclass(frozen=True, eq=False)
class Trial:
    """Every gauge as one method estimates it without its record. `values` stacks floods, lower and upper."""

    method: str
    scheme: str
    refitted: bool
    confidence: float
    values: FloatArray
    as_delivered: bool = True


def shortcut_trial(fitted: RegionalMethod, rules: RiverRules | None) -> Trial | None:
    """Leave-one-out in closed form, where the method has that."""
    estimates = fitted.leave_one_out()
    if estimates is None:
        return None
    trial = Trial(fitted.name, "leave-one-out", False, fitted.confidence, _stacked(estimates), rules is None)
    # The balance needs a closed form for the reaches around the gauge too.
    if rules is not None and fitted.knows_losses:
        return replace(
            trial, values=_stacked(final_leave_one_out(fitted, estimates, rules)), as_delivered=True
        )
    return trial


def refitted_trial(
    fitted: RegionalMethod, scheme: str, fold: IntArray, rules: RiverRules | None
) -> Trial | None:
    """Fit the method anew without each fold. Gives None, and says why, where too few gauges remain."""
    gauged, folds = fitted.gauged_, np.unique(fold)
    values = np.empty((3, *gauged.floods.shape))
    try:
        # The fit with all gauges has given the warnings already.
        with held_warnings():
            found = parallel_map(
                _without,
                (np.flatnonzero(fold == hidden) for hidden in folds),
                fitted,
                rules and Surroundings(rules),
            )
    except InputError as error:
        warn(f"'{fitted.name}' has no {scheme} validation, because with gauges hidden {error.cause}")
        return None
    for hidden, own in zip(folds, found, strict=True):
        values[:, fold == hidden] = own
    return Trial(fitted.name, scheme, True, fitted.confidence, values)


def score(trials: Iterable[Trial], gauged: GaugedCatchments, local: LocalFloods) -> Validation:
    """Compare the trials with what the gauges' records alone give. One too short for a fit is not scored."""
    own = local.ids.get_indexer(gauged.catchments.ids)
    gauged = replace(gauged, floods=local.floods[own], log_variance=local.log_variance[own])
    errors = [_errors(trial, gauged) for trial in trials]
    if not errors:
        return Validation(summary=pd.DataFrame(), gauges=pd.DataFrame())
    rows = pd.concat(errors, ignore_index=True)
    rows = rows[rows["gauge_id"].isin(list(local.fits))]
    sizes = pd.cut(rows["area_km2"], SIZE_LIMITS_KM2, labels=SIZE_CLASSES, right=False)
    by_size = rows.assign(size_class=sizes).sort_values("size_class", kind="stable")
    classed = pd.concat([rows.assign(size_class="all"), by_size.astype({"size_class": str})])
    summary = (
        classed.assign(squared=classed["log_error"] ** 2, relative=np.expm1(classed["log_error"]).abs())
        .groupby([*_TRIAL_KEYS, "quantity", "size_class"], sort=False)
        .agg(
            gauges=("log_error", "size"),
            log_error=("squared", "mean"),
            log_bias=("log_error", "mean"),
            median_error=("relative", "median"),
            coverage=("within_interval", "mean"),
        )
        .reset_index()
    )
    summary["log_error"] = np.sqrt(summary["log_error"])
    hq100 = rows[rows["quantity"] == "hq100"].drop(columns="quantity")
    return Validation(summary=summary, gauges=hq100.reset_index(drop=True))


def _without(fitted: RegionalMethod, near: Surroundings | None, hidden: IntArray) -> FloatArray:
    gauged = fitted.gauged_
    kept = np.setdiff1d(np.arange(len(gauged)), hidden)
    if near is None:
        return _stacked(predict_with_gaps(refitted(fitted, kept), gauged.catchments.take(hidden)))
    return _stacked(final_holdout(refitted(fitted, kept, near.catchments), near, hidden))


def _stacked(estimates: FloodEstimates) -> FloatArray:
    return np.stack([estimates.floods, estimates.lower, estimates.upper])


def _errors(trial: Trial, gauged: GaugedCatchments) -> pd.DataFrame:
    floods, lower, upper = trial.values
    error = np.log(floods / gauged.floods)
    # The interval is for the true value, so the sampling error of the gauge's own estimate widens it.
    half_width = np.log(np.where(error < 0, upper / floods, floods / lower))
    allowed = np.sqrt(half_width**2 + ndtri((1 + trial.confidence) / 2) ** 2 * gauged.log_variance)
    quantities = quantity_names(gauged.return_periods)
    return pd.DataFrame(
        {
            "method": trial.method,
            "scheme": trial.scheme,
            "refitted": trial.refitted,
            "as_delivered": trial.as_delivered,
            "quantity": np.tile(quantities, len(gauged)),
            "gauge_id": gauged.catchments.ids.repeat(len(quantities)),
            "area_km2": gauged.catchments.area_km2.repeat(len(quantities)),
            "local_m3s": gauged.floods.ravel(),
            "estimate_m3s": floods.ravel(),
            "lower_m3s": lower.ravel(),
            "upper_m3s": upper.ravel(),
            "log_error": error.ravel(),
            "within_interval": (np.abs(error) <= allowed).ravel(),
        }
    )


def random_folds(gauges: Catchments, folds: int, seed: int) -> IntArray:
    """Deal the gauges out at random, so that every fold has catchments of all sizes."""
    by_size = np.lexsort((gauges.ids.astype(str), gauges.area_km2))
    rng = np.random.default_rng(seed)
    rounds = [rng.permutation(folds) for _ in range(0, len(gauges), folds)]
    fold = np.empty(len(gauges), np.int64)
    fold[by_size] = np.concatenate(rounds)[: len(gauges)]
    return fold


def river_folds(gauges: Catchments, names: pd.Series | None, folds: int) -> IntArray | None:
    """Hide whole rivers together, or give None where neither a tree nor names tell the rivers apart."""
    if gauges.tree is not None:
        rivers = _basins(gauges, most=max(2, -(-len(gauges) // folds)))
    elif names is not None and names.ne("").any():
        unnamed = "\0" + gauges.ids.astype(str).to_numpy(object)
        rivers = pd.factorize(names.str.casefold().where(names.ne(""), unnamed))[0]
    else:
        return None
    rivers = np.unique(rivers, return_inverse=True)[1]
    sizes, load = np.bincount(rivers), np.zeros(folds, np.int64)
    fold_of_river = np.empty(len(sizes), np.int64)
    for river in np.argsort(-sizes, kind="stable"):
        fold_of_river[river] = load.argmin()
        load[fold_of_river[river]] += sizes[river]
    return fold_of_river[rivers]


def _basins(gauges: Catchments, most: int) -> IntArray:
    """Each gauge joins the largest basin around it that holds at most `most` gauges.

    A gauge with more above it lies on a trunk river, and joins the other trunk gauges of its system.
    """
    assert gauges.tree is not None
    tree, unit, last = gauges.tree, gauges.unit, len(gauges) - 1
    count = tree.accumulate(np.bincount(unit, minlength=len(tree)))[unit].astype(np.int64)
    # A basin's rank tells its gauge too. Of several gauges at one place, the first ranks highest.
    trunk, rank = count > most, count * len(gauges) + last - np.arange(len(gauges))
    of_trunks, of_others = (_highest_below(tree, unit[kind], rank[kind])[unit] for kind in (trunk, ~trunk))
    return last - np.where(trunk, of_trunks, of_others) % len(gauges)


def _highest_below(tree: DrainageTree, units: IntArray, ranks: IntArray) -> IntArray:
    """For each unit, the highest rank from there to its outlet. Each round looks twice as far."""
    highest = np.zeros(len(tree), np.int64)
    np.maximum.at(highest, units, ranks)
    below = np.where(tree.downstream == OUTLET, np.arange(len(tree)), tree.downstream)
    for _ in range(len(tree).bit_length()):
        highest, below = np.maximum(highest, highest[below]), below[below]
    return highest
