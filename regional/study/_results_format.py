"""The layout of `results.gpkg`, and its version.

Layers, fields and keys may be added within a version. Any other change needs a step in `_MIGRATIONS`, which
raises the version. The files in tests/format_1 must open for good.
"""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regional._errors import InputError, some_of
from regional._language import current_language
from regional._language.terms import means_notice, period_name
from regional.formats._described_layer import DescribedLayer, described
from regional.formats._field_guide import FieldInfo, describe_flag
from regional.formats._geopackage import read_geopackage
from regional.report._doubts import is_of_means
from regional.study._results_gaps import LAYOUT_KEY, gaps_in, layout_of
from regional.study._validation import Validation

if TYPE_CHECKING:
    from regional.study._results import Results

_Tables = dict[str, pd.DataFrame]
_MIGRATIONS: tuple[Callable[[_Tables], _Tables], ...] = ()
"""The first turns the tables of version 1 into those of version 2, and so on."""
FORMAT_VERSION = 1 + len(_MIGRATIONS)
_ID_FIELDS = {"reaches": "reach_id", "catchments": "reach_id", "gauges": "gauge_id", "sites": "site_id"}
_TABLES = ("annual_maxima", "plotted_floods", "gauge_curves", "donors", "conflicts", "reach_points")
_OPTIONAL_TABLES = ("pooling_groups", "departures", "profiles")
_NEEDED = {*_TABLES, "gauges", "validation", "validation_gauges", "messages", "provenance"}
_KNOWN = {*_NEEDED, *_ID_FIELDS, *_OPTIONAL_TABLES}
_USERS_COLUMNS_KEY = "users_columns"


def stored_layers(results: "Results") -> list[DescribedLayer]:
    """Every layer and table of the file, explained in the current language."""
    users = results._users_columns
    tables = {name: getattr(results, name) for name in (*_ID_FIELDS, *_TABLES, *_OPTIONAL_TABLES)} | {
        "validation": results.validation.summary,
        "validation_gauges": results.validation.gauges,
        "flags": _flags(results),
        "messages": pd.DataFrame({"message": pd.Series(results.messages, dtype=str)}),
    }
    layers = [
        described(name, table, users.get(name, {})) for name, table in tables.items() if table is not None
    ]
    if is_of_means(results.gauges):
        layers = [_of_means(layer) for layer in layers]
    if period := period_name(results.provenance):
        layers = [
            replace(own, about=replace(own.about, description=f"{own.about.description} {period}."))
            if own.name in _ID_FIELDS
            else own
            for own in layers
        ]
    facts = results.provenance | {
        _USERS_COLUMNS_KEY: json.dumps(users, ensure_ascii=False),
        LAYOUT_KEY: layout_of(layers),
    }
    return [*layers, described("provenance", pd.DataFrame(facts.items(), columns=["key", "value"]), {})]


def _of_means(layer: DescribedLayer) -> DescribedLayer:
    """A GIS shows the description of a layer and of its floods, where the flags may be out of sight."""

    def noted(info: FieldInfo) -> FieldInfo:
        return replace(info, description=f"{info.description} {means_notice()}")

    floods = {name: noted(info) for name, info in layer.fields.items() if info.unit == "m³/s"}
    return replace(layer, about=noted(layer.about), fields=layer.fields | floods) if floods else layer


def read_fields(file: Path) -> dict[str, Any]:
    """The fields of `Results`. Layers that a user has added to the file are passed over."""
    layers = _in_todays_layout(file)
    provenance = _provenance(layers) | {"format_version": str(FORMAT_VERSION)}
    users = json.loads(provenance.pop(_USERS_COLUMNS_KEY, "{}"))
    provenance.pop(LAYOUT_KEY, None)
    return {
        **{name: layers[name].set_index(key) if name in layers else None for name, key in _ID_FIELDS.items()},
        **{name: layers.get(name) for name in (*_TABLES, *_OPTIONAL_TABLES)},
        "validation": Validation(summary=layers["validation"], gauges=layers["validation_gauges"]),
        "_users_columns": {
            name: {field: given for field, given in own.items() if field in layers[name]}
            for name, own in users.items()
            if name in layers
        },
        "provenance": provenance,
        "messages": tuple(layers["messages"]["message"]),
    }


def _in_todays_layout(file: Path) -> _Tables:
    # The version comes first, since the other tables of a newer file may not be readable at all.
    facts = _provenance(read_geopackage(file, ["provenance"]))
    version = int(text) if (text := str(facts.get("format_version"))).isdecimal() else 0
    if version < 1:
        raise _not_whole(file)
    if version > FORMAT_VERSION:
        raise InputError(
            f"the results have format version {version}, and this program reads up to {FORMAT_VERSION}",
            "Install a newer version of regional, or run the study again.",
            file=file,
        )
    steps = _MIGRATIONS[version - 1 :]
    layers = read_geopackage(file, None if steps else _KNOWN)
    if "return_periods" in facts and "gauges" in layers:
        facts["return_periods"] = _with_all_digits(facts["return_periods"], layers["gauges"])
        layers["provenance"] = pd.DataFrame(facts.items(), columns=["key", "value"])
    users = json.loads(facts.get(_USERS_COLUMNS_KEY, "{}"))
    if gaps := gaps_in(file, layers, facts, users, needed=_NEEDED, known=_KNOWN):
        raise _not_whole(file, gaps)
    for migrate in steps:
        layers = migrate(layers)
    return layers


def _provenance(layers: _Tables) -> dict[str, str]:
    facts = layers.get("provenance", pd.DataFrame()).reindex(columns=["key", "value"])
    return dict(facts.itertuples(index=False))


def _with_all_digits(periods: str, gauges: pd.DataFrame) -> str:
    """Version 0.1.0 noted six digits of a return period, while its fields are named with all."""
    names = (re.fullmatch(r"local_hq(\d+_\d+)", field) for field in gauges)
    exact = [name[1].replace("_", ".") for name in names if name]
    by_rounded = {f"{float(period):g}": period for period in exact}
    return ",".join(text if text in exact else by_rounded.get(text, text) for text in periods.split(","))


def _not_whole(file: Path, gaps: Sequence[str] = ()) -> InputError:
    cause = "these are not the whole results of a run" + (f": {some_of(gaps, 5)}" if gaps else "")
    remedy = "Run the study again, which keeps this file beside the new one. Edit only copies of its layers."
    return InputError(cause, remedy, file=file)


def _flags(results: "Results") -> pd.DataFrame:
    layers = (layer for layer in (results.reaches, results.gauges, results.sites) if layer is not None)
    words = {word for layer in layers for flags in layer["flags"].unique() for word in flags.split(",")}
    rows = [(word, describe_flag(word, current_language())) for word in sorted(words - {""})]
    return pd.DataFrame(rows, columns=["flag", "meaning"], dtype=str)
