"""The regional methods as a study sets them up, and the catchments that they are asked for."""

import pickle
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, suggest, warn
from regional._types import IntArray
from regional.catchments import NO_INDEX, Catchments
from regional.formats import held
from regional.geography import REGION_COLUMN
from regional.methods import (
    ALL_GAUGES,
    AreaFactor,
    Clusters,
    Exclusion,
    FixedRegions,
    Grouping,
    IndexFlood,
    Kriging,
    Method,
    RegionalMethod,
    RegionOfInfluence,
    Regression,
    Similarity,
    TopKriging,
    Variogram,
    models_for,
    same_places,
)
from regional.results import LAYERS, is_flood_name, method_field
from regional.settings import IndexFloodSettings, KrigingSettings, Study
from regional.study._inputs import Inputs, Progress
from regional.study._rivers.final_estimates import NODES
from regional.study._rivers.rules import RiverRules

# A likelihood fit can have a tail so heavy that its L-moments would swamp every group that it is in.
_LARGEST_RATIO = 0.8


def fit_method(method: type[Method], study: Study, inputs: Inputs, progress: Progress) -> Method:
    """A method with the study's settings, fitted to its gauges."""
    if is_flood_name(field := method_field(method.name)):
        raise InputError(
            f"the method '{method.name}' would replace the field {field}", "Give it another name."
        )
    progress(f"Fitting {method.name} to {len(inputs.gauged)} gauges")
    estimate = study.estimate
    try:
        settings = _FROM_SECTION[method](study, inputs) if method in _FROM_SECTION else {}
        unfitted, gauged = (
            method(confidence=estimate.confidence, seed=estimate.seed, **settings),
            inputs.gauged,
        )
        parts = id(method), vars(unfitted), vars(gauged) | {"catchments": key_parts(gauged.catchments)}
        return held(partial(unfitted.fit, gauged), parts)
    except InputError as error:
        # The run stops before its summary, which would have named them.
        reasons = [f"{gauge} ({causes[0][1]})" for gauge, causes in inputs.left_out.items()]
        remedy = f"{error.remedy} Gauges left out: {some_of(reasons, 4)}." if reasons else error.remedy
        raise InputError(error.cause, remedy, file=error.file or study.file, place=error.place) from error


def key_parts(catchments: Catchments) -> tuple[object, ...]:
    """For `held`. The tree counts by its identity, so the value must keep it alive."""
    return pickle.dumps(catchments.table), catchments.attributes, id(catchments.tree)


def fit_where_possible(
    methods: Iterable[type[RegionalMethod]], study: Study, inputs: Inputs, progress: Progress
) -> list[RegionalMethod]:
    """The methods that the study has the data for. A warning names each of the others."""
    fitted = []
    for method in methods:
        try:
            fitted.append(fit_method(method, study, inputs, progress))
        except InputError as error:
            warn(f"the comparison leaves out '{method.name}': {error.cause}")
    return fitted


def catchments_by_kind(inputs: Inputs) -> dict[str, Catchments]:
    """The catchments of each `reach`, `gauge` and `site` that could be placed."""
    parts = {kind: getattr(inputs.geography, layer) for kind, layer in LAYERS.items()}
    return {kind: part.catchments for kind, part in parts.items() if part is not None}


def run_targets(inputs: Inputs, rules: RiverRules | None) -> tuple[Catchments, dict[str, IntArray]]:
    """All catchments that a run estimates, and the rows of each layer and of the river's `NODES` among them.

    One prediction serves all, since a pass down the tree costs the same for any number of targets.
    """
    places, gauges = catchments_by_kind(inputs), inputs.gauged.catchments
    tables = [own.table for own in places.values()]
    ends = np.cumsum([*map(len, tables)])
    rows = {
        LAYERS[kind]: own for kind, own in zip(places, np.split(np.arange(ends[-1]), ends[:-1]), strict=True)
    }
    if rules is not None:
        # A reach serves for its node too, unless it ends at a gauge.
        reaches = places["reach"]
        plain = np.setdiff1d(np.arange(len(reaches)), same_places(reaches, gauges)[0])
        rows[NODES] = np.full(len(rules.catchments), NO_INDEX)
        rows[NODES][rules.reach_ids.get_indexer(reaches.ids[plain])] = rows["reaches"][plain]
        further = np.flatnonzero(rows[NODES] == NO_INDEX)
        rows[NODES][further] = ends[-1] + np.arange(len(further))
        tables.append(rules.catchments.table.iloc[further])
    return replace(gauges, table=pd.concat([table for table in tables if len(table)])), rows


def models_by_kind(
    method: Method, inputs: Inputs, rules: RiverRules | None
) -> dict[str, list[tuple[Method, Catchments]]]:
    """The gauges, sites and reaches, parted by the model that a run takes for their attributes."""
    targets, rows = run_targets(inputs, rules)
    models = models_for(method, targets)
    shares = {
        kind: [(model, np.intersect1d(served, rows[LAYERS[kind]])) for model, served in models]
        for kind in ("gauge", "site", "reach")
        if len(rows.get(LAYERS[kind], ()))
    }
    return {
        kind: [(model, targets.take(own)) for model, own in parts if len(own)]
        for kind, parts in shares.items()
    }


def _kriging(settings: KrigingSettings) -> dict[str, Any]:
    return dict(settings) | {"variogram": settings.variogram and Variogram(**dict(settings.variogram))}


def _index_flood(study: Study, inputs: Inputs) -> dict[str, Any]:
    settings = study.index_flood
    is_feh = settings.preset == "feh"
    return {
        "groups": _grouping(settings, inputs.gauged.catchments),
        "distribution": settings.distribution or ("glo" if is_feh else IndexFlood.distribution),
        "index": settings.index or ("median" if is_feh else IndexFlood.index),
        "own_record": settings.own_record,
        "regression": Regression(**dict(study.regression)),
        "exclusions": _exclusions(settings, inputs),
        "known_ratios": _ratios_from_added_information(inputs),
        "small_return_periods": study.at_site.small_return_periods,
    }


_FROM_SECTION: dict[type[RegionalMethod], Callable[[Study, Inputs], dict[str, Any]]] = {
    AreaFactor: lambda study, _: dict(study.area_factor),
    Regression: lambda study, _: dict(study.regression),
    IndexFlood: _index_flood,
    Kriging: lambda study, _: _kriging(study.kriging),
    TopKriging: lambda study, _: _kriging(study.top_kriging),
}
"""The settings of the methods that have a section in the study file. Any other keeps its defaults."""


def _grouping(settings: IndexFloodSettings, gauges: Catchments) -> Grouping:
    attributes = None
    if settings.attributes is not None:
        attributes = {name: Similarity(**dict(axis)) for name, axis in settings.attributes.items()}
    if settings.groups == "fixed":
        return FixedRegions(column=REGION_COLUMN if settings.regions else None)
    if settings.groups != "region-of-influence":
        return Clusters(attributes=attributes, count=settings.clusters, algorithm=settings.groups)
    usual = RegionOfInfluence(attributes=attributes)
    if settings.preset == "feh":
        named = {str(descriptor): column for descriptor, column in settings.feh_columns.items()}
        columns = {name: named.get(name) or _feh_column(name, gauges) for name in ("saar", "farl", "fpext")}
        usual = RegionOfInfluence.feh(**columns)
    return replace(
        usual,
        station_years=settings.station_years or usual.station_years,
        weighting=settings.weighting or usual.weighting,
    )


def _feh_column(descriptor: str, gauges: Catchments) -> str:
    found = [name for name in gauges.attributes if name.lower().startswith(descriptor)]
    if len(found) != 1:
        raise InputError(
            f"the preset needs one attribute for {descriptor.upper()}, but has {some_of(found) or 'none'}",
            f'Add it to the descriptors, or name it as in feh_columns = {{ {descriptor} = "..." }}.',
            place="index_flood.preset",
        )
    return found[0]


def _exclusions(settings: IndexFloodSettings, inputs: Inputs) -> tuple[Exclusion, ...]:
    if not settings.exclusions:
        return ()
    gauged = inputs.gauged
    groups = [place for catchments in catchments_by_kind(inputs).values() for place in catchments.ids]
    if settings.groups == "fixed":
        groups += list(gauged.catchments.table[REGION_COLUMN]) if settings.regions else [ALL_GAUGES]
    elif settings.groups != "region-of-influence":
        groups += [f"cluster {number + 1}" for number in range(settings.clusters or len(gauged))]
    for rule in settings.exclusions:
        if rule.group not in groups:
            cause = f"there is no group, gauge, site or reach '{rule.group}'"
            raise InputError(cause, suggest(rule.group, groups), place="index_flood.exclusions")
    return tuple(
        Exclusion(gauge=rule.gauge, group=rule.group, reason=rule.reason) for rule in settings.exclusions
    )


def _ratios_from_added_information(inputs: Inputs) -> pd.DataFrame:
    """The L-CV and t3 of the fits that know more than their annual maxima."""
    ratios = {}
    for gauge in inputs.gauged.catchments.ids:
        if (fit := inputs.local.fits.get(gauge)) and inputs.local.treated[gauge].knows_more:
            moments = fit.distribution.l_moments()
            if not (0 < moments.l_cv < _LARGEST_RATIO and abs(moments.t3) < _LARGEST_RATIO):
                warn(f"gauge {gauge} is pooled by its record alone, because its fit has too heavy a tail")
            elif len(fit.distribution.parameters) > 2:
                ratios[gauge] = {"l_cv": moments.l_cv, "t3": moments.t3}
            else:
                # The skewness of a two-parameter fit is an assumption, not an observation.
                ratios[gauge] = {"l_cv": moments.l_cv}
    return pd.DataFrame.from_dict(ratios, orient="index")
