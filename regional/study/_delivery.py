"""From fitted methods to the values on every reach, gauge and site."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from regional._errors import InputError, warn
from regional._runtime import alongside, is_holding
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments, Places
from regional.formats import held
from regional.geography import REGION_COLUMN, Located
from regional.methods import (
    FloodEstimates,
    RegionalMethod,
    applicability_flags,
    predict_with_donors,
    predict_with_gaps,
)
from regional.results import LAYERS, is_flood_name, with_derived_fields, with_users_columns
from regional.rivers import return_period_of
from regional.settings import Study
from regional.study._gauged import GaugeRules, departures
from regional.study._inputs import Inputs, Progress
from regional.study._layers import (
    flood_layer,
    strip_layer,
    with_layer_fields,
    with_reasons,
    with_records,
    with_table_columns,
)
from regional.study._methods import key_parts, run_targets
from regional.study._rivers.final_estimates import balanced_floods, final_estimates
from regional.study._rivers.rules import RiverRules
from regional.study._stored_tables import by_place
from regional.study._volumes import Volumes, with_volumes


def build_layers(
    chosen: RegionalMethod,
    compared: Sequence[RegionalMethod],
    inputs: Inputs,
    rules: RiverRules | None,
    hidden: Callable[[], FloodEstimates | None],
    volumes: Volumes | None,
    progress: Progress,
) -> dict[str, Any]:
    """The layers and the tables of `Results`, with None for the layers that the study lacks.

    `hidden` gives the gauges as if they were ungauged.
    """
    study, geography = inputs.files.study, inputs.geography
    parts: dict[str, Located | None] = {layer: getattr(geography, layer) for layer in LAYERS.values()}
    located = {name: part for name, part in parts.items() if part is not None}
    targets = _Targets(*run_targets(inputs, rules), inputs.gauge_rules)
    progress(f"Estimating the floods of {len(targets.catchments):,} catchments")
    with alongside(lambda: geography.strips) as outlines:
        estimates, donors = _held_prediction(chosen, targets.catchments)
        outlines()
    flags = applicability_flags(
        inputs.gauged.catchments, targets.catchments, far_km=study.estimate.far_from_gauges_km
    )
    if "reaches" in located:
        # Descriptors are columns of the gauge and site tables, and no reach misses them.
        mapped = [name for name in targets.catchments.attributes if name not in study.gauges.descriptors]
        gaps = located["reaches"].catchments.table[mapped].isna().any(axis=1)
        flags["missing_attribute"][targets.rows["reaches"]] = gaps
    for word, applies in estimates.flags.items():
        flags[word] = flags.get(word, False) | applies
    if rules is not None:
        progress("Balancing the floods along the rivers")
    final = final_estimates(targets.by_layer(replace(estimates, flags=flags)), inputs, rules, hidden)
    if volumes is not None:
        places = {name: targets.catchments.take(rows) for name, rows in targets.rows.items()}
        final = with_volumes(final, volumes.model, places, rules)
    by_method = {chosen.name: {name: own.floods for name, own in final.estimates.items()}} if compared else {}
    for method in compared:
        if method is not chosen and (others := _predicted(method, targets.catchments)) is not None:
            by_method[method.name] = balanced_floods(targets.by_layer(others), inputs.gauge_rules, rules)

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
    users: dict[str, dict[str, str]] = {}
    for name, part in located.items():
        layers[name], users[name] = _with_all_columns(layers[name], part, getattr(inputs, name, None), study)
    layers["catchments"] = strip_layer(geography, layers["reaches"])
    for name in ("reaches", "catchments"):
        if layers[name] is not None:
            layers[name], further = with_layer_fields(name, layers[name], geography)
            users[name] = users.get(name, {}) | further
    return layers | {
        "users_columns": users,
        "donors": targets.donors(donors),
        "departures": departures(layers["gauges"], inputs.local, inputs.gauge_rules),
        "duration_maxima": volumes and volumes.table,
        "conflicts": final.conflicts,
        "sources": final.sources,
        "reach_points": final.reach_points,
    }


def final_hq100(method: RegionalMethod, inputs: Inputs, rules: RiverRules | None) -> pd.Series:
    """The final HQ100 alone, by the kind and the id of each place."""
    targets, column = _Targets(*run_targets(inputs, rules), inputs.gauge_rules), inputs.gauged.column_of(100)
    final = final_estimates(
        targets.by_layer(predict_with_gaps(method, targets.catchments)), inputs, rules
    ).estimates
    layers = {kind: final[layer] for kind, layer in LAYERS.items() if layer in final}
    return pd.concat({kind: pd.Series(own.floods[:, column], own.ids) for kind, own in layers.items()})


@dataclass(frozen=True, eq=False)
class _Targets:
    """All catchments to estimate, and the `rows` of each layer and of the river's nodes among them."""

    catchments: Catchments
    rows: dict[str, IntArray]
    gauge_rules: GaugeRules

    def by_layer(self, estimates: FloodEstimates) -> dict[str, FloodEstimates]:
        layers = {name: estimates.take(rows) for name, rows in self.rows.items()}
        return layers | {"gauges": self.gauge_rules.held_to_records(layers["gauges"])}

    def donors(self, table: pd.DataFrame) -> pd.DataFrame:
        """Those of the layers' places, from a table that gives the row of each `target`."""
        rows = {kind: self.rows[layer] for kind, layer in LAYERS.items() if layer in self.rows}
        return by_place({kind: table[table["target"].isin(own)] for kind, own in rows.items()}).drop(
            columns="target"
        )


def _with_all_columns(
    layer: pd.DataFrame, located: Located, places: Places | None, study: Study
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The layer with its derived fields and all that the user named, and those names."""
    descriptors, like_floods = study.gauges.descriptors, list(filter(is_flood_name, located.table))
    names = {
        name: name for name in (*descriptors, *study.attributes) if name in layer and name not in like_floods
    }
    layer, renamed = with_users_columns(with_derived_fields(layer), located.table[like_floods], study.file)
    layer, further = (layer, {}) if places is None else with_table_columns(layer, places, descriptors)
    return layer, names | renamed | further


def _held_prediction(method: RegionalMethod, targets: Catchments) -> tuple[FloodEstimates, pd.DataFrame]:
    """A decision on the river alone, such as an adopted value, leaves it as it was."""
    if not is_holding():
        return predict_with_donors(method, targets)
    # While the method is kept, no other can have its identity.
    return held(lambda: (method, predict_with_donors(method, targets)), id(method), key_parts(targets))[1]


def _predicted(method: RegionalMethod, targets: Catchments) -> FloodEstimates | None:
    try:
        return predict_with_gaps(method, targets)
    except InputError as error:
        warn(f"the range over the methods leaves out '{method.name}': {error.cause}")
        return None


def _with_extreme(
    estimates: FloodEstimates, fields: pd.DataFrame, discharge: FloatArray
) -> tuple[FloodEstimates, pd.DataFrame]:
    years = return_period_of(discharge, estimates.floods, estimates.return_periods)
    flagged = replace(estimates, flags={**estimates.flags, "extreme_beyond_curve": np.isnan(years)})
    return flagged, fields.assign(hq_extreme=discharge, extreme_return_period=years)
