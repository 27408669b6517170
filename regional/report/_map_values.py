"""The values of all places, and what the page needs to find those between the ends of a reach."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from regional._errors import worded
from regional._language import current_language, left_out_reason, method_name, tr
from regional.figures import FLOOD_PALETTE, GF100_PALETTE
from regional.methods import GF_EXPONENT, SMALL_CATCHMENT_KM2
from regional.report._packing import packed_shapes, packed_texts
from regional.report._wording import suspect_years_text, texts
from regional.results import (
    ResultTables,
    class_limits,
    derived_fields,
    describe_field,
    describe_flag,
    design_values,
    doubts_of,
    entry_of,
    has_shapes,
    stream_names,
)
from regional.rivers import with_bounds

_CHECKS = ("raw_hq100", "runoff_hq100", "runoff_hq100_lo", "runoff_hq100_hi")
_GEOGRAPHY = (
    *("area_km2", "upper_area_km2", "network_area_km2", "river_km", "upper_river_km", "length_km"),
    *("record_years", "first_year", "last_year"),
)
_FLAGS_INSIDE_A_REACH = ("near_adopted", "near_evidence", "small_catchment", "outside_gauged_range")


def place_values(run: ResultTables) -> dict[str, Any]:
    """Each kind of place as columns with one entry a place, and what labels and colours them."""
    quantities = [quantity.field for quantity in run.quantities]
    floods, volumes = with_bounds(quantities), [f"hq100_{hours}h" for hours in run.metadata.durations_h]
    derived = [field.name for layer in run.layers.values() for field in derived_fields(layer)]
    extras = {
        field: describe_field(field, current_language())
        for field in (*derived, *volumes, "hq_extreme", *_CHECKS, *run.issued_floods)
    }
    fields = [*floods, *run.compared_methods, *extras, *_GEOGRAPHY]
    fields += [f"local_{name}" for name in floods] + [f"upper_end_{name}" for name in (*quantities, *volumes)]
    layers = {kind: _layer(run, kind, fields) for kind in run.layers}
    if "reach" in layers:
        layers["reach"] |= _inside_reaches(run, [*floods, *volumes])
    flags = {
        word for layer in run.layers.values() for own in layer["flags"].unique() for word in own.split(",")
    }
    return layers | {
        "quantities": [quantity._asdict() for quantity in run.quantities],
        "durations": run.metadata.durations_h,
        "checks": _CHECKS,
        "methods": [
            {"field": field, "label": method_name(name), "own": name == run.metadata.method}
            for field, name in run.compared_methods.items()
        ],
        "extras": [{"field": field, **vars(info)} for field, info in extras.items() if info],
        "flags": {word: describe_flag(word) for word in sorted({*flags, *_FLAGS_INSIDE_A_REACH})},
        "doubted": list(_doubted_gauges(run.gauges)),
        "classes": _classes(run, volumes),
    }


def _doubted_gauges(gauges: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The `entry` by which a place's `gauge_doubts` names each, and its doubts in words."""
    suspect = gauges.reindex(columns=["suspect_years", "suspect_effect"]).to_dict("index")
    for gauge, doubts in doubts_of(gauges).items():
        text = " ".join([*map(describe_flag, doubts), suspect_years_text(suspect[gauge])])
        yield {"row": gauges.index.get_loc(gauge), "entry": entry_of(gauge, doubts), "text": text.strip()}


def _layer(run: ResultTables, kind: str, fields: Sequence[str]) -> dict[str, Any]:
    layer = run.layers[kind]
    reasons = texts(layer, "left_out_because")
    left_out = reasons != ""
    reasons[left_out] = list(map(left_out_reason, layer["flags"][left_out], reasons[left_out]))
    columns = {
        "id": layer.index.tolist(),
        **{name: packed_texts(texts(layer, name)) for name in ("name", "river", "flags")},
        "leftOut": packed_texts(reasons),
        "doubts": packed_texts(texts(layer, "gauge_doubts")),
        "adopted": packed_texts(texts(layer, "adopted_because")),
        "retention": packed_texts(texts(layer, "retention_because"), worded),
        "conflict": packed_texts(texts(layer, "conflict_because"), worded),
        # Seven digits are enough for the many reaches, and halve the page.
        "values": _columns(layer, fields, np.float32 if kind == "reach" else np.float64),
    }
    if kind == "reach":
        return columns
    on_reach = np.full(len(layer), -1)
    if run.reaches is not None:
        on_reach = run.reaches.index.get_indexer(texts(layer, "reach_id"))
    points = layer.geometry.to_numpy() if has_shapes(layer) else np.full(len(layer), None)
    used = layer["used"].to_numpy(bool) if kind == "gauge" else ~left_out.to_numpy()
    return columns | {"reach": on_reach, "shapes": packed_shapes(points), "used": used}


def _columns(table: pd.DataFrame, fields: Sequence[str], dtype: Any = np.float32) -> dict[str, Any]:
    # The area of a large river grows so little along a reach that it needs all its digits.
    kinds = {field: np.float64 if field.endswith("area_km2") else dtype for field in fields if field in table}
    return {field: table[field].to_numpy(kind, na_value=np.nan) for field, kind in kinds.items()}


def _inside_reaches(run: ResultTables, fields: Sequence[str]) -> dict[str, Any]:
    """What `scripts/rivers.js` needs to follow `Results.at`."""
    reaches = run.layers["reach"]

    def by_reach(table: pd.DataFrame, fields: Sequence[str]) -> dict[str, Any]:
        rows = reaches.index.get_indexer(table["reach_id"])
        return {"rows": rows, "values": _columns(table, fields)}

    conflicts = run.conflicts.dropna(subset="reach_id")
    inside = {
        "stream": packed_texts(stream_names(reaches)),
        "kmSource": packed_texts(texts(reaches, "km_source")),
        "downstream": reaches.index.get_indexer(reaches["downstream_id"]),
        "conflicts": by_reach(conflicts, []) | {"texts": list(map(worded, conflicts["description"]))},
        "points": by_reach(run.reach_points, ["area_km2", *fields]),
        "exponent": GF_EXPONENT,
        "smallCatchment": SMALL_CATCHMENT_KM2,
        "smallestGauged": float(run.gauges.loc[run.gauges["used"], "area_km2"].min()),
        "snapDistance": run.metadata.snap_distance_m,
    }
    if run.metadata.last_edition:
        inside["kept"] = ~reaches["in_force_since"].isin(["", run.metadata.edition]).to_numpy()
        if run.issued_points is not None:
            inside["issued"] = by_reach(run.issued_points, ["area_km2", *(q.field for q in run.quantities)])
    if (regions := run.allowance_regions) is not None:
        borders = regions[(regions["kind"] == "reach") & (regions["from_share"] > 0)]
        steps = pd.concat([borders.assign(from_share=0.0), borders]).sort_values("from_share", kind="stable")
        ones = pd.DataFrame(1.0, steps["place_id"], [quantity.field for quantity in run.quantities])
        factors = design_values(run, "reach", ones, shares := steps["from_share"].to_numpy(float))
        table = factors.assign(from_share=shares, reach_id=factors.index)
        inside["allowances"] = by_reach(table, ["from_share", *factors])
    return inside


def _classes(run: ResultTables, volumes: Sequence[str]) -> dict[str, dict[str, Any]]:
    shown = next(iter(run.layers.values()))
    scales = {quantity.field: (f"{quantity.label} (m³/s)", FLOOD_PALETTE) for quantity in run.quantities}
    for field in (*run.issued_floods, *volumes):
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
