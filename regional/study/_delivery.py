"""From fitted methods to the values on every reach, gauge and site."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from regional._errors import InputError, warn
from regional._types import FloatArray
from regional.catchments._catchments import Catchments
from regional.methods._applicability import applicability_flags
from regional.methods._estimator import FloodEstimates, RegionalMethod
from regional.rivers._extreme import return_period_of
from regional.study._donors import predict_with_donors
from regional.study._geography import Located
from regional.study._inputs import Inputs, Progress
from regional.study._layers import (
    flood_layer,
    strip_layer,
    users_fields,
    with_reasons,
    with_records,
    with_users_columns,
)
from regional.study._pooling_regions import REGION_COLUMN
from regional.study._rivers.adoptions import LAYERS, Adoption
from regional.study._rivers.reconciling import balanced_floods, reconcile
from regional.study._rivers.rules import RiverRules
from regional.study._settings.study import Study
from regional.study._stored_tables import by_place


def deliver(
    chosen: RegionalMethod,
    compared: Sequence[RegionalMethod],
    study: Study,
    inputs: Inputs,
    rules: RiverRules | None,
    adoptions: Sequence[Adoption],
    progress: Progress,
) -> dict[str, Any]:
    """The layers and the tables of `Results`, with None for the layers that the study lacks."""
    geography = inputs.geography
    parts: dict[str, Located | None] = {layer: getattr(geography, layer) for layer in LAYERS.values()}
    located = {name: part for name, part in parts.items() if part is not None}
    # One prediction serves all layers, since a pass down the tree costs the same for any number of targets.
    tables = {
        kind: located[layer].catchments.table
        for kind, layer in LAYERS.items()
        if layer in located and len(located[layer].catchments)
    }
    targets = replace(inputs.gauged.catchments, table=pd.concat(tables.values()))
    progress(f"Estimating the floods of {len(targets):,} catchments")
    estimates, donors = predict_with_donors(chosen, targets, [*map(len, tables.values())])
    flags = applicability_flags(inputs.gauged.catchments, targets, far_km=study.estimate.far_from_gauges_km)
    for word, applies in estimates.flags.items():
        flags[word] = flags.get(word, False) | applies
    raw = _by_layer(replace(estimates, flags=flags), located)
    if rules is not None:
        progress("Balancing the floods along the rivers")
    final = reconcile(raw, rules, adoptions, geography)
    by_method = {chosen.name: {name: own.floods for name, own in final.estimates.items()}} if compared else {}
    for method in compared:
        if method is not chosen and (others := _predicted(method, targets)) is not None:
            by_method[method.name] = balanced_floods(_by_layer(others, located), rules, geography)

    layers: dict[str, Any] = dict.fromkeys(parts)
    column = inputs.gauged.column_of(100)
    for name, part in located.items():
        own = final.estimates[name]
        hq100 = pd.DataFrame(
            {method: floods[name][:, column] for method, floods in by_method.items()}, own.ids
        )
        fields = final.fields[name].join(part.catchments.table.filter([REGION_COLUMN]))
        if study.extreme is not None:
            own, fields = _with_extreme(own, fields, study.extreme.factor * own.floods[:, column])
        layers[name] = flood_layer(part, own, hq100, fields)
    layers["gauges"] = with_records(layers["gauges"], inputs, study.estimate.confidence)
    for name in located.keys() - {"gauges"}:
        layers[name] = with_reasons(layers[name], located[name].left_out)
    descriptors = study.gauges.descriptors
    named = (*descriptors, *study.attributes)
    users = {name: {field: field for field in named if field in layers[name]} for name in located}
    for name, places in (("gauges", inputs.gauges), ("sites", inputs.sites)):
        if places is not None:
            users[name] |= users_fields(layers[name], places, descriptors)
            layers[name] = with_users_columns(layers[name], places, descriptors)
    if geography.draw_strips:
        progress("Outlining the catchments")
    return layers | {
        "catchments": strip_layer(geography, layers["reaches"]),
        "_users_columns": users,
        "donors": by_place(dict(zip(tables, donors, strict=True))),
        "conflicts": final.conflicts,
        "reach_points": final.reach_points,
    }


def _by_layer(estimates: FloodEstimates, located: Mapping[str, Located]) -> dict[str, FloodEstimates]:
    ends = np.cumsum([len(part.catchments) for part in located.values()])
    rows = np.split(np.arange(ends[-1]), ends[:-1])
    return {name: estimates.take(own) for name, own in zip(located, rows, strict=True)}


def _predicted(method: RegionalMethod, targets: Catchments) -> FloodEstimates | None:
    try:
        return method.predict(targets)
    except InputError as error:
        warn(f"the range over the methods leaves out '{method.name}': {error.cause}")
        return None


def _with_extreme(
    estimates: FloodEstimates, fields: pd.DataFrame, discharge: FloatArray
) -> tuple[FloodEstimates, pd.DataFrame]:
    years = return_period_of(discharge, estimates.floods, estimates.return_periods)
    flagged = replace(estimates, flags={**estimates.flags, "extreme_beyond_curve": np.isnan(years)})
    return flagged, fields.assign(hq_extreme=discharge, extreme_return_period=years)
