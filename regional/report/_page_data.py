"""The places, the gauges' records and the words, as the page's script reads them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from regional._language import (
    NO_VALUE,
    amount,
    current_language,
    estimator_name,
    kind_name,
    left_out_reason,
    method_name,
    number,
    tr,
)
from regional.atsite import AnnualMaxima, check_record, obstacle
from regional.figures import FLOOD_PALETTE, GF100_PALETTE
from regional.methods import WHOLE_WEIGHT
from regional.report._wording import flag_counts, suspect_years_text, texts
from regional.results import (
    ResultTables,
    class_limits,
    corrected_maxima,
    derived_fields,
    describe_field,
    describe_flag,
    has_shapes,
)

_EXTRA_FIELDS = ("raw_hq100", "hq_extreme", "runoff_hq100", "runoff_hq100_lo", "runoff_hq100_hi")
_SIMPLIFY_M = 5
_BLOCK = 10_000
_MOST_REACHES_IN_VIEW = 40_000
_SIGNIFICANCE = 0.05
_FACTS = [
    *("area_km2", "record_years", "first_year", "last_year", "distribution", "estimator"),
    *("period_factor", "suspect_years", "suspect_effect"),
]
_Row = tuple[Any, ...]


def map_data(run: ResultTables) -> dict[str, Any]:
    """Each layer as lists with one entry a place, and what is needed to label and colour them.

    A function stands for the list that it gives, since all lists at once would take gigabytes.
    """
    floods = [quantity.field + end for quantity in run.quantities for end in ("", "_lo", "_hi")]
    derived = [field.name for layer in run.layers.values() for field in derived_fields(layer)]
    derived += _mapped_volumes(run)
    extras = {
        field: describe_field(field, current_language())
        for field in (*derived, *_EXTRA_FIELDS, *run.issued_floods)
    }
    fields = [*floods, *run.compared_methods, *extras]
    layers = {
        kind: _layer(layer, [*fields, *(f"local_{name}" for name in floods if kind == "gauge")])
        for kind, layer in run.layers.items()
    }
    if (reaches := run.layers.get("reach")) is not None:
        layers["reach"]["downstream"] = reaches.index.get_indexer(reaches["downstream_id"]).tolist()
        layers["reach"]["most"] = _MOST_REACHES_IN_VIEW
        if not has_shapes(reaches) and run.catchments is not None:
            strips = run.catchments.geometry.reindex(reaches.index)
            layers["reach"] |= {"shapes": partial(_encoded_shapes, strips.boundary), "filled": True}
    return layers | {
        "quantities": [quantity._asdict() for quantity in run.quantities],
        "methods": [
            {"field": field, "label": method_name(name)} for field, name in run.compared_methods.items()
        ],
        "extras": [{"field": field, **vars(info)} for field, info in extras.items() if info],
        "flags": {word: describe_flag(word) for word in flag_counts(run).index},
        "classes": _classes(run),
    }


def _mapped_volumes(run: ResultTables) -> list[str]:
    return [f"hq100_{hours}h" for hours in run.metadata.durations_h]


def rounded(values: ArrayLike) -> list[float | None]:
    """The numbers that `amount` would write, so that the page rounds nothing twice. NaN becomes None.

    >>> rounded([0.04567, 99.97, 1234.4, np.nan, 0])
    [0.0457, 100.0, 1234.0, None, 0.0]
    """
    values = np.asarray(values, float)
    known = np.isfinite(values)
    sizes = np.where(known & (values != 0), np.abs(values), 1)
    decimals = np.clip(2 - np.floor(np.log10(sizes)), 0, 22).astype(int)
    scaled = np.where(known, values, 0) * 10.0**decimals
    result = np.where(known, np.rint(scaled) / 10.0**decimals, np.array(None))
    # Scaling may have moved a number across a half.
    for row in np.flatnonzero(np.abs(scaled % 1 - 0.5) < 1e-9):
        result[row] = round(float(values[row]), int(decimals[row]))
    return result.tolist()


def _encoded_shapes(shapes: gpd.GeoSeries) -> list[list[list[int]]]:
    """For each shape its parts, each as its first x and y and then the steps, in whole metres.

    >>> _encoded_shapes(gpd.GeoSeries([shapely.LineString([(500, 20), (600, 20), (600, 0)]), None]))
    [[[500, 20, 100, 0, 0, -20]], []]
    """
    blocks = np.array_split(shapes.to_numpy(), 1 + len(shapes) // _BLOCK)
    return [shape for block in blocks for shape in _encoded(block)]


def _encoded(shapes: Any) -> list[list[list[int]]]:
    simplified = shapely.simplify(shapes, _SIMPLIFY_M, preserve_topology=False)
    parts, owner = shapely.get_parts(simplified, return_index=True)
    counts = shapely.get_num_coordinates(parts)
    owner, starts = owner[counts > 0], np.append(0, np.cumsum(counts[counts > 0]))
    vertices = shapely.get_coordinates(parts).round().astype(np.int64)
    steps = np.diff(vertices, axis=0, prepend=0)
    steps[starts[:-1]] = vertices[starts[:-1]]
    flat = steps.ravel().tolist()
    encoded: list[list[list[int]]] = [[] for _ in simplified]
    for row, (first, last) in zip(owner, pairwise(2 * starts), strict=True):
        encoded[row].append(flat[first:last])
    return encoded


def _layer(layer: pd.DataFrame, fields: Sequence[str]) -> dict[str, Any]:
    return {
        "id": layer.index.tolist(),
        **{name: texts(layer, name).tolist() for name in ("name", "river", "flags")},
        "leftOut": list(map(left_out_reason, texts(layer, "flags"), texts(layer, "left_out_because"))),
        "doubts": texts(layer, "gauge_doubts").tolist(),
        "area": rounded(layer["area_km2"]),
        "values": {field: partial(rounded, layer[field]) for field in fields if field in layer},
        "shapes": partial(_encoded_shapes, layer.geometry) if has_shapes(layer) else [[]] * len(layer),
    }


def _classes(run: ResultTables) -> dict[str, dict[str, Any]]:
    shown = next(iter(run.layers.values()))
    scales = {quantity.field: (f"{quantity.label} (m³/s)", FLOOD_PALETTE) for quantity in run.quantities}
    for field in (*run.issued_floods, *_mapped_volumes(run)):
        if (info := describe_field(field, current_language())) and shown[field].notna().any():
            scales[field] = (info.heading, FLOOD_PALETTE)
    scales["sq100"] = (tr("Specific discharge Hq100") + " (l/(s km²))", FLOOD_PALETTE)
    scales["gf100"] = (tr("Area factor GF100"), GF100_PALETTE)
    classes = {}
    for field, (title, palette) in scales.items():
        limits = class_limits(shown[field].to_numpy(float))
        # The palest colours suit areas, but a line in them could not be seen.
        shades = np.linspace(0.25 if palette is GF100_PALETTE else 0, 1, len(limits) + 1)
        classes[field] = {"title": title, "limits": limits, "colours": [to_hex(palette(s)) for s in shades]}
    return classes


def gauge_records(run: ResultTables) -> list[dict[str, Any]]:
    """One entry for each row of the gauges. A gauge without a record or a fit has empty lists."""
    maxima = _rows(run.annual_maxima, "year", "discharge_m3s", "used_m3s")
    curves = _rows(run.gauge_curves, "return_period", "discharge_m3s")
    plotted = _rows(run.plotted_floods, "return_period", "discharge_m3s", "historical")
    checks = {record.gauge_id: _checks(record) for record in _observed(corrected_maxima(run))}
    groups = run.pooling_groups
    members, notes = ({}, {}) if groups is None else _members(groups[groups["kind"] == "gauge"])
    return [
        {
            "facts": _facts(gauge),
            "maxima": maxima.get(key, []),
            "curve": curves.get(key, []),
            "plotted": plotted.get(key, []),
            "checks": checks.get(key, []),
            "group": members.get(key, []),
            "groupNote": notes.get(key, ""),
        }
        for key, gauge in run.gauges.reindex(columns=_FACTS).to_dict("index").items()
    ]


def _by_gauge(gauges: pd.Series, rows: Iterable[_Row]) -> dict[str, list[_Row]]:
    grouped = defaultdict(list)
    for gauge, row in zip(gauges.tolist(), rows, strict=True):
        grouped[gauge].append(row)
    return grouped


def _rows(table: pd.DataFrame, *fields: str) -> dict[str, list[_Row]]:
    return _by_gauge(table["gauge_id"], zip(*(rounded(table[field]) for field in fields), strict=True))


def _observed(maxima: pd.DataFrame) -> Iterator[AnnualMaxima]:
    """The records that can be tested."""
    maxima = maxima.dropna(subset="discharge_m3s")
    years, floods = maxima["year"].to_numpy(int), maxima["discharge_m3s"].to_numpy(float)
    for gauge, rows in maxima.groupby("gauge_id").indices.items():
        if not obstacle(floods[rows]):
            yield AnnualMaxima(gauge, years[rows], floods[rows])


def _facts(gauge: dict[str, Any]) -> str:
    facts = []
    if pd.notna(gauge["area_km2"]):
        facts.append(tr("Catchment area {area} km².", area=amount(gauge["area_km2"])))
    if pd.notna(gauge["record_years"]):
        years = {"years": gauge["record_years"], "first": gauge["first_year"], "last": gauge["last_year"]}
        facts.append(tr("{years:.0f} annual maxima from {first:.0f} to {last:.0f}.", **years))
        if gauge["distribution"]:
            fit = {
                "distribution": gauge["distribution"].upper(),
                "estimator": estimator_name(gauge["estimator"]),
            }
            facts.append(tr("Distribution {distribution}, fitted by {estimator}.", **fit))
    if pd.notna(factor := gauge["period_factor"]):
        facts.append(tr("Factor to the reference period {factor:.2f}.", factor=factor))
    return " ".join(filter(None, [*facts, suspect_years_text(gauge)]))


def _checks(record: AnnualMaxima) -> list[tuple[bool, str, str, str]]:
    """Whether each test speaks against the record as it was observed, and the cells of its row."""
    names = {"linear trend": tr("Linear trend"), "autocorrelation": tr("Autocorrelation")}
    rows = []
    for check in check_record(record):
        faults = {
            "trend": tr("trend"),
            "jump": tr("jump in {year}", year=check.year),
            "dependence": tr("dependence"),
        }
        significant = bool(check.p_value < _SIGNIFICANCE)
        p_value = f"< {number(0.001)}" if check.p_value < 0.001 else number(check.p_value, ".3f")
        finding = faults[check.fault] if significant else NO_VALUE
        rows.append((significant, names.get(check.name, check.name), p_value, finding))
    return rows


def _members(groups: pd.DataFrame) -> tuple[dict[str, list[_Row]], dict[str, str]]:
    """The rows of each gauge's group, and a note for the groups that were stored only in part."""
    listed = groups.groupby("place_id")["weight_l_cv"].sum()
    notes = {
        str(gauge): tr(
            "Only the members that weigh most are listed. They hold {share:.1%} of the weight.", share=share
        )
        for gauge, share in listed[listed < WHOLE_WEIGHT].items()
    }
    rows = [
        (
            member.gauge_id,
            amount(member.area_km2),
            number(member.years),
            number(member.l_cv, ".3f"),
            number(member.t3, ".3f"),
            number(member.weight_l_cv, ".0%"),
        )
        for member in groups.itertuples()
    ]
    return _by_gauge(groups["place_id"], rows), notes


def script_words(confidence: float) -> dict[str, str | list[str]]:
    """Each under the name that the script knows it by."""
    return {
        **{kind: kind_name(kind) for kind in ("reach", "gauge", "site")},
        "river": tr("River"),
        "area": tr("Catchment area"),
        "interval": tr("{confidence:.0%} interval", confidence=confidence),
        "lowerEnd": tr("Expected values at the reach's lower end."),
        "noFlags": tr("No flags."),
        "leftOut": tr("Left out because:"),
        "doubts": tr("Doubted gauges that count here:"),
        "byMethod": tr("HQ100 by method"),
        "toGauge": tr("Show the fit and the checks"),
        "thinned": tr("At this scale, reaches under … km² are not drawn. Zoom in to see them."),
        "toPosition": tr("Go to these coordinates"),
        "noMatch": tr("Nothing found."),
        "returnPeriod": tr("Return period (years)"),
        "discharge": tr("Discharge (m³/s)"),
        "year": tr("Year"),
        "maxima": tr("Annual maxima"),
        "historical": tr("Historical floods"),
        "unused": tr("Not used"),
        "adjusted": tr("Adjusted value"),
        "ownFit": tr("Own fit, with intervals"),
        "final": tr("Final values, with intervals"),
        "rangeColumn": tr("{confidence:.0%} range", confidence=confidence),
        "ownColumn": tr("Own record (m³/s)"),
        "finalColumn": tr("Final (m³/s)"),
        "checkColumns": [tr("Test of the observed record"), tr("p-value"), tr("Finding at 5 %")],
        "group": tr("Pooling group of the index-flood method"),
        "groupColumns": [tr("Gauge"), tr("Area (km²)"), tr("Years"), "L-CV", tr("L-skewness"), tr("Weight")],
    }
