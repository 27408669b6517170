"""The layout of `results.gpkg`: its version, its migrations, and what has been deleted from a file.

Layers, fields and keys may be added within a version. Any other change needs a step in `_MIGRATIONS`, which
raises the version. The files in tests/format_1 must open for good.

A run notes each layer's rows and fields in the provenance. Version 0.1.0 did not, so its files are held
against their styles, SQLite's row numbers, and the ids by which their rows refer to each other.
"""

import json
import re
import sqlite3
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd

from regional._errors import InputError, some_of, warn
from regional._language import means_notice, period_name
from regional._runtime import recover
from regional.formats import layer_sizes, read_geopackage
from regional.results._editions import require_unchanged
from regional.results._geopackage import layout_as_written
from regional.results._metadata import Metadata
from regional.results._schema import LAYERS, DescribedLayer, FieldInfo, describe_flag, described
from regional.results._tables import ResultTables, Validation

GEOPACKAGE = "results.gpkg"
Rows = Mapping[str, Sequence[int] | None]
"""For each table, SQLite's numbers of some rows, or None for all."""
_Results = TypeVar("_Results", bound=ResultTables)
_Tables = dict[str, pd.DataFrame]
_MIGRATIONS: tuple[Callable[[_Tables], _Tables], ...] = ()
"""The first turns the tables of version 1 into those of version 2, and so on."""
FORMAT_VERSION = 1 + len(_MIGRATIONS)
_ID_FIELDS = {"reaches": "reach_id", "catchments": "reach_id", "gauges": "gauge_id", "sites": "site_id"}
_TABLES = {
    own.name: own.type is pd.DataFrame
    for own in fields(ResultTables)
    if own.type in (pd.DataFrame, pd.DataFrame | None) and own.name not in _ID_FIELDS
}
"""The plain tables of the results, and whether every run has them."""
_NEEDED = {
    "gauges",
    "validation",
    "validation_gauges",
    "messages",
    "provenance",
    *filter(_TABLES.get, _TABLES),
}
_KNOWN = {*_NEEDED, *_ID_FIELDS, *_TABLES}
_USERS_COLUMNS_KEY = "users_columns"
_LAYOUT_KEY = "layout"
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


def stored_layers(results: ResultTables) -> list[DescribedLayer]:
    """Every layer and table of the file, explained in the current language."""
    users = results.users_columns
    tables = {name: getattr(results, name) for name in (*_ID_FIELDS, *_TABLES)} | {
        "validation": results.validation.summary,
        "validation_gauges": results.validation.gauges,
        "flags": _flags(results),
        "messages": pd.DataFrame({"message": pd.Series(results.messages, dtype=str)}),
    }
    layers = [
        described(name, table, users.get(name, {})) for name, table in tables.items() if table is not None
    ]
    if results.of_means:
        layers = [_of_means(layer) for layer in layers]
    if period := period_name(results.reference_period):
        layers = [
            replace(own, about=replace(own.about, description=f"{own.about.description} {period}."))
            if own.name in _ID_FIELDS
            else own
            for own in layers
        ]
    facts = results.provenance | {
        _USERS_COLUMNS_KEY: json.dumps(users, ensure_ascii=False),
        _LAYOUT_KEY: _layout_of(layers),
    }
    return [*layers, described("provenance", pd.DataFrame(facts.items(), columns=["key", "value"]), {})]


def _of_means(layer: DescribedLayer) -> DescribedLayer:
    """A GIS shows the description of a layer and of its floods, where the flags may be out of sight."""

    def noted(info: FieldInfo) -> FieldInfo:
        return replace(info, description=f"{info.description} {means_notice()}")

    floods = {name: noted(info) for name, info in layer.fields.items() if info.unit == "m³/s"}
    return replace(layer, about=noted(layer.about), fields=layer.fields | floods) if floods else layer


class Part(NamedTuple):
    """Some rows of these `tables`, and all of the others.

    `rows` gets the file, the names of all its tables and the metadata. What it leaves out stays empty.
    """

    tables: Collection[str]
    rows: Callable[[Path, Collection[str], Metadata], Rows]


def read_stored(kind: type[_Results], path: Path, part: Part | None = None) -> _Results:
    """The results in a file or its folder. Layers that a user has added to the file are passed over."""
    file = path / GEOPACKAGE if path.is_dir() else path
    recover(file.parent)
    try:
        layers = _in_todays_layout(file, part)
    except sqlite3.DatabaseError as error:
        raise _not_whole(file, [str(error)]) from error
    provenance = _provenance(layers)
    results = kind(
        **{name: layers[name].set_index(key) if name in layers else None for name, key in _ID_FIELDS.items()},
        **{name: layers.get(name) for name in _TABLES},
        validation=Validation(summary=layers["validation"], gauges=layers["validation_gauges"]),
        users_columns={
            name: {field: given for field, given in own.items() if field in layers[name]}
            for name, own in json.loads(provenance.get(_USERS_COLUMNS_KEY, "{}")).items()
            if name in layers
        },
        metadata=_metadata(provenance, file),
        messages=tuple(layers["messages"]["message"]),
    )
    require_unchanged(results, file)
    if results.of_means:
        warn(means_notice(), file=file)
    return results


def _metadata(provenance: Mapping[str, str], file: Path) -> Metadata:
    facts = {key: text for key, text in provenance.items() if key not in (_USERS_COLUMNS_KEY, _LAYOUT_KEY)}
    try:
        return Metadata.from_text(facts | {"format_version": str(FORMAT_VERSION)})
    except (TypeError, ValueError) as error:
        raise _not_whole(file, [f"the table provenance was changed ({error})"]) from error


def _in_todays_layout(file: Path, part: Part | None) -> _Tables:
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
    # A migration and the seal of an edition need every row.
    if steps or facts.keys() & {"edition", "seal"}:
        part = None
    in_part = layer_sizes(file, part.tables) if part else {}
    layers = read_geopackage(file, None if steps else _KNOWN - {"provenance", *in_part})
    if "return_periods" in facts and "gauges" in layers:
        facts["return_periods"] = _with_all_digits(facts["return_periods"], layers["gauges"])
    layers["provenance"] = pd.DataFrame(facts.items(), columns=["key", "value"])
    sizes = {name: (len(layer), list(layer.columns)) for name, layer in layers.items()} | in_part
    if gaps := _gaps_in(file, sizes, facts):
        raise _not_whole(file, gaps)
    if part:
        rows = part.rows(file, sizes.keys(), _metadata(facts, file))
        layers |= {name: pd.DataFrame(columns=columns) for name, (_, columns) in in_part.items()}
        layers |= read_geopackage(file, rows.keys(), rows)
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


def _flags(results: ResultTables) -> pd.DataFrame:
    layers = results.layers.values()
    words = {word for layer in layers for flags in layer["flags"].unique() for word in flags.split(",")}
    rows = [(word, describe_flag(word)) for word in sorted(words - {""})]
    return pd.DataFrame(rows, columns=["flag", "meaning"], dtype=str)


def _layout_of(layers: Iterable[DescribedLayer]) -> str:
    """The number of rows and the fields of each layer."""
    return json.dumps(
        {layer.name: [len(layer.table), list(layer.fields)] for layer in layers}, ensure_ascii=False
    )


def _gaps_in(file: Path, sizes: Mapping[str, tuple[int, list[str]]], facts: Mapping[str, str]) -> list[str]:
    """Each loss in words. `sizes` has the rows and fields of the file's layers, and `facts` its provenance.

    Only the known layers matter, since a later version may add more. The user's own columns may go.
    """
    if keys := [key for key in _KEYS if key not in facts]:
        return [f"the table provenance lacks {some_of(keys)}"]
    users_columns = json.loads(facts.get(_USERS_COLUMNS_KEY, "{}"))
    is_noted = _LAYOUT_KEY in facts
    layout = json.loads(facts[_LAYOUT_KEY]) if is_noted else layout_as_written(file)
    layout = {name: parts for name, parts in layout.items() if name in _KNOWN and name != "provenance"}
    gaps = [f"the layer {name} is missing" for name in sorted({*_NEEDED, *layout} - sizes.keys())]
    for name, (count, present) in sorted(sizes.items()):
        rows, fields = layout.get(name, (count, _IDS.get(name, ())))
        if count != rows:
            gaps.append(f"{name} has {count:,} rows instead of {rows:,}")
        if lost := [field for field in fields if field not in {*present, *users_columns.get(name, ())}]:
            gaps.append(f"{name} lacks the field {some_of(lost)}")
    return gaps if gaps or is_noted else _broken_references(file, sizes.keys())


def _broken_references(file: Path, tables: Collection[str]) -> list[str]:
    references = [
        (f"SELECT {field} FROM {name}", to, key) for name, field, to, key in _REFERENCES if name in tables
    ]
    references += [
        (f"SELECT place_id FROM donors WHERE kind = '{kind}'", name, f"{kind}_id")
        for kind, name in LAYERS.items()
    ]
    lost: dict[str, set[str]] = {}
    with closing(sqlite3.connect(file)) as database:
        for ids, name, key in references:
            query = f"{ids} EXCEPT SELECT {key} FROM {name}" if name in tables else ids
            lost.setdefault(name, set()).update(id for (id,) in database.execute(query) if id is not None)
    return [f"{name} lacks the row of {some_of(sorted(ids))}" for name, ids in lost.items() if ids]
