"""Editions: runs that were issued under a name, and the checksums that show them unchanged."""

import datetime
import hashlib
import json
from dataclasses import fields, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely

from regional._errors import InputError, some_of
from regional._runtime import EDITION_MARK
from regional.formats import safe_file_name, save_text
from regional.methods import quantity_names
from regional.results._metadata import Metadata
from regional.results._schema import LAYERS
from regional.results._tables import ResultTables, validation_tables
from regional.rivers import floods_along, with_bounds

_Results = TypeVar("_Results", bound=ResultTables)
_REPORT = "report.html"
_NO_TABLE = ""


def as_edition(results: _Results, name: str, by: str, date: str) -> _Results:
    """The results under the name, and sealed."""
    name, metadata = " ".join(name.split()), results.metadata
    if metadata.edition:
        raise InputError(f"these results are already the edition '{metadata.edition}'", "Issue a new run.")
    if not name:
        raise InputError("the edition has no name", "Give one, such as the year.")
    earlier, layers = {metadata.last_edition or ""}, {}
    if metadata.last_edition:
        for kind, layer in results.layers.items():
            since = layer["in_force_since"]
            earlier |= set(since)
            layers[LAYERS[kind]] = layer.assign(
                in_force_since=since.mask(since.eq("") & layer["hq100"].notna(), name)
            )
    if name.casefold() in map(str.casefold, earlier):
        raise InputError(f"the run follows an edition named '{name}'", "Choose another name.")
    date = date or datetime.date.today().isoformat()
    metadata = replace(metadata, edition=name, issued_by=by or None, issued_on=date)
    edition = replace(results, **layers, metadata=metadata)
    return replace(edition, metadata=replace(metadata, seal=json.dumps(_checksums(edition))))


def edition_folder(editions: Path, metadata: Metadata) -> Path:
    """A folder that is not there yet. Windows takes names that differ only in case for one."""
    name = safe_file_name(str(metadata.edition).replace(" ", "_"))
    for other in editions.glob("*"):
        if other.name.casefold() == name.casefold():
            cause = f"the name '{metadata.edition}' is taken, and an edition is never replaced"
            raise InputError(cause, "Choose another name.", file=other)
    return editions / name


def write_edition_mark(folder: Path, metadata: Metadata) -> None:
    """The file that closes a folder to all output, and says what belongs in it."""
    save_text(json.dumps(_mark(folder, metadata), ensure_ascii=False, indent=1), folder / EDITION_MARK)


def require_unchanged(results: ResultTables, file: Path) -> None:
    """Refuse an edition whose content is not what was issued. Styles and added layers are no content."""
    metadata, mark = results.metadata, file.with_name(EDITION_MARK)
    changed = []
    if metadata.edition or metadata.seal:
        sealed = _parsed(metadata.seal or "")
        # A later version may have sealed tables that this one does not read.
        changed += [
            name for name, checksum in _checksums(results).items() if sealed.get(name, _NO_TABLE) != checksum
        ]
    if file.name == "results.gpkg" and mark.is_file():
        noted, found = _parsed(mark.read_text("utf-8", "replace")), _mark(file.parent, metadata)
        changed += [key for key in (*found, _REPORT) if noted.get(key) != found.get(key)]
    if changed:
        raise InputError(
            f"the edition was changed after it was issued, in: {some_of(dict.fromkeys(changed))}",
            "Restore its folder from a backup. Edit only exports of its layers.",
            file=file,
        )


def issued_along(results: ResultTables, floods: pd.DataFrame) -> pd.DataFrame:
    """The issued values and those in force, for floods and areas inside the reaches of the index."""
    reaches, last = results.reaches, results.metadata.last_edition
    if not last or reaches is None:
        return floods[[]]
    quantities = quantity_names(results.return_periods)
    names = with_bounds(quantities)
    issued = floods[names] * np.nan
    if results.issued_points is not None:
        issued = floods_along(results.issued_points, floods["area_km2"], names)
    since = reaches.loc[floods.index, "in_force_since"]
    is_kept = ~since.isin(["", results.metadata.edition]).to_numpy()
    in_force = pd.DataFrame(np.where(is_kept[:, None], issued, floods[names]), floods.index, names)
    shared = [name for name in quantities if f"issued_{name}" in reaches]
    return pd.concat([in_force.add_prefix("in_force_"), issued[shared].add_prefix("issued_")], axis=1)


def _mark(folder: Path, metadata: Metadata) -> dict[str, str | None]:
    mark = {
        "edition": metadata.edition,
        "issued_by": metadata.issued_by,
        "issued_on": metadata.issued_on,
        "results.gpkg": _sha256((metadata.seal or "").encode()),
    }
    report = folder / _REPORT
    return mark | ({_REPORT: _sha256(report.read_bytes())} if report.is_file() else {})


def _parsed(text: str) -> dict[str, str | None]:
    try:
        found = json.loads(text)
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def _checksums(results: ResultTables) -> dict[str, str]:
    """Of the values rather than the file, which a GIS rewrites when it merely shows it."""
    facts = results.provenance
    facts = {key: facts[key] for key in sorted(facts.keys() - {"seal", "format_version"})}
    tables = {own.name: getattr(results, own.name) for own in fields(results)} | validation_tables(
        results.validation
    )
    tables["messages"] = pd.DataFrame({"message": results.messages})
    tables["provenance"] = pd.DataFrame([facts])
    return {
        name: _NO_TABLE if table is None else _table_checksum(table)
        for name, table in tables.items()
        if table is None or isinstance(table, pd.DataFrame)
    }


def _table_checksum(table: pd.DataFrame) -> str:
    """It depends on no library's types, since an edition must outlive their versions."""
    digest = hashlib.sha256()
    for name, column in table.reset_index(drop=table.index.name is None).items():
        is_null = column.isna().to_numpy()
        known = column[~is_null].infer_objects()
        digest.update(json.dumps(name).encode() + is_null.tobytes())
        if column.dtype == "geometry":
            digest.update(shapely.get_coordinates(known.to_numpy()).astype("<f8").tobytes())
        elif pd.api.types.is_numeric_dtype(known):
            # Adding 0 makes one number of 0 and -0, as SQLite does.
            digest.update((known.to_numpy("<f8") + 0).tobytes())
        else:
            digest.update("\0".join(map(str, known.tolist())).encode(errors="replace"))
    return digest.hexdigest()


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
