"""What has been deleted from a `results.gpkg` since it was written.

A run notes each layer's rows and fields in the provenance. Version 0.1.0 did not, so its files are held
against their styles, SQLite's row numbers, and the ids by which their rows refer to each other.
"""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import pandas as pd

from regional._errors import some_of
from regional.results._described_geopackage import layout_as_written
from regional.results._described_layer import DescribedLayer

LAYOUT_KEY = "layout"
_Tables = Mapping[str, pd.DataFrame]
_UsersColumns = Mapping[str, Collection[str]]
_KEYS = (
    *("name", "language", "method", "return_periods", "confidence", "seed", "extreme_factor", "model"),
    *("settings", "study_text", "regional_version"),
)
_IDS = {
    "reaches": ("reach_id", "downstream_id"),
    "catchments": ("reach_id",),
    "gauges": ("gauge_id",),
    "sites": ("site_id",),
    "annual_maxima": ("gauge_id",),
    "donors": ("kind", "place_id", "gauge_id"),
}
_REFERENCES = (
    ("reaches", "downstream_id", "reaches", "reach_id"),
    ("catchments", "reach_id", "reaches", "reach_id"),
    ("annual_maxima", "gauge_id", "gauges", "gauge_id"),
    ("donors", "gauge_id", "gauges", "gauge_id"),
)


def layout_of(layers: Iterable[DescribedLayer]) -> str:
    """The number of rows and the fields of each layer."""
    return json.dumps(
        {layer.name: [len(layer.table), list(layer.fields)] for layer in layers}, ensure_ascii=False
    )


def gaps_in(
    file: Path,
    layers: _Tables,
    facts: Mapping[str, str],
    users_columns: _UsersColumns,
    *,
    needed: Collection[str],
    known: Collection[str],
) -> list[str]:
    """Each loss in words. `facts` is the provenance. Every run has the `needed` layers.

    Only the `known` layers matter, since a later version may add more. The user's own columns may go.
    """
    if keys := [key for key in _KEYS if key not in facts]:
        return [f"the table provenance lacks {some_of(keys)}"]
    is_noted = LAYOUT_KEY in facts
    layout = json.loads(facts[LAYOUT_KEY]) if is_noted else layout_as_written(file)
    layout = {name: parts for name, parts in layout.items() if name in known and name != "provenance"}
    gaps = [f"the layer {name} is missing" for name in sorted({*needed, *layout} - layers.keys())]
    for name, layer in layers.items():
        rows, fields = layout.get(name, (len(layer), _IDS.get(name, ())))
        if len(layer) != rows:
            gaps.append(f"{name} has {len(layer):,} rows instead of {rows:,}")
        if lost := [field for field in fields if field not in {*layer, *users_columns.get(name, ())}]:
            gaps.append(f"{name} lacks the field {some_of(lost)}")
    return gaps if gaps or is_noted else list(_broken_references(layers))


def _broken_references(layers: _Tables) -> Iterator[str]:
    references = [(layers[name][field], to, key) for name, field, to, key in _REFERENCES if name in layers]
    places = layers["donors"].groupby("kind")["place_id"]
    names = {"reach": "reaches", "gauge": "gauges", "site": "sites"}
    references += [(ids, names[kind], f"{kind}_id") for kind, ids in places if kind in names]
    lost: dict[str, set[str]] = {}
    for ids, name, key in references:
        known = layers[name][key] if name in layers else ()
        lost.setdefault(name, set()).update(ids[ids.notna() & ~ids.isin(known)])
    return (f"{name} lacks the row of {some_of(sorted(ids))}" for name, ids in lost.items() if ids)
