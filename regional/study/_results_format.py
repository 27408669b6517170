"""The layout of `results.gpkg`. A change to it needs a new version: see tests/format_1/README.md."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regional._errors import InputError
from regional._language import current_language
from regional.formats._described_layer import DescribedLayer, described
from regional.formats._field_guide import describe_flag
from regional.formats._geopackage import read_geopackage
from regional.study._validation import Validation

if TYPE_CHECKING:
    from regional.study._results import Results

FORMAT_VERSION = 1
_ID_FIELDS = {"reaches": "reach_id", "catchments": "reach_id", "gauges": "gauge_id", "sites": "site_id"}
_TABLES = ("annual_maxima", "plotted_floods", "gauge_curves", "donors", "conflicts", "reach_points")
_OPTIONAL_TABLES = ("pooling_groups", "profiles")
_NEEDED = {*_TABLES, "gauges", "validation", "validation_gauges", "messages"}
_NEEDED_KEYS = {"format_version", "name", "language", "method", "return_periods", "confidence", "settings"}
_USERS_COLUMNS_KEY = "users_columns"


def stored_layers(results: "Results") -> list[DescribedLayer]:
    """Every layer and table of the file, explained in the current language."""
    users = results._users_columns
    facts = results.provenance | {_USERS_COLUMNS_KEY: json.dumps(users, ensure_ascii=False)}
    tables = {name: getattr(results, name) for name in (*_ID_FIELDS, *_TABLES, *_OPTIONAL_TABLES)} | {
        "validation": results.validation.summary,
        "validation_gauges": results.validation.gauges,
        "flags": _flags(results),
        "messages": pd.DataFrame({"message": pd.Series(results.messages, dtype=str)}),
        "provenance": pd.DataFrame(facts.items(), columns=["key", "value"]),
    }
    return [
        described(name, table, users.get(name, {})) for name, table in tables.items() if table is not None
    ]


def read_fields(file: Path) -> dict[str, Any]:
    """The fields of `Results`. Layers that a user has added to the file are passed over."""
    # The version comes first, since the other tables of a newer file may not be readable at all.
    facts = read_geopackage(file, ["provenance"]).get("provenance", pd.DataFrame())
    provenance = dict(facts.reindex(columns=["key", "value"]).itertuples(index=False))
    version = str(provenance.get("format_version", ""))
    if version.isdigit() and int(version) > FORMAT_VERSION:
        cause = f"the results have format version {version}, and this program reads up to {FORMAT_VERSION}"
        raise InputError(cause, "Install a newer regional.", file=file)
    layers = read_geopackage(file, {*_NEEDED, *_ID_FIELDS, *_OPTIONAL_TABLES})
    keyed = all(key in layers[name] for name, key in _ID_FIELDS.items() if name in layers)
    if not (version.isdigit() and provenance.keys() >= _NEEDED_KEYS and layers.keys() >= _NEEDED and keyed):
        raise InputError("these are not the whole results of a run", "Run the study again.", file=file)
    return {
        **{name: layers[name].set_index(key) if name in layers else None for name, key in _ID_FIELDS.items()},
        **{name: layers.get(name) for name in (*_TABLES, *_OPTIONAL_TABLES)},
        "validation": Validation(summary=layers["validation"], gauges=layers["validation_gauges"]),
        "_users_columns": json.loads(provenance.pop(_USERS_COLUMNS_KEY, "{}")),
        "provenance": provenance,
        "messages": tuple(layers["messages"]["message"]),
    }


def _flags(results: "Results") -> pd.DataFrame:
    layers = (layer for layer in (results.reaches, results.gauges, results.sites) if layer is not None)
    words = {word for layer in layers for flags in layer["flags"].unique() for word in flags.split(",")}
    rows = [(word, describe_flag(word, current_language())) for word in sorted(words - {""})]
    return pd.DataFrame(rows, columns=["flag", "meaning"], dtype=str)
