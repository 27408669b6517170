"""Shapefiles, with their short names and short texts."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from regional._errors import some_of, warn
from regional.results._schema import DescribedLayer

INDEX_SUFFIXES = (".qix", ".sbn", ".sbx")
"""A GIS adds these, and would use them with the next file of the same name."""
_NAME_LENGTH = 10
_TEXT_BYTES = 254
_MOST_FIELDS = 255
_ABBREVIATIONS = (
    (r"^design_rain_([\d_]+)min_([\d_]+)a$", r"p\1_\2"),
    (r"^upper_end_(m?)hq([\d_]*)_(\d+)h$", r"u_\1q\2h\3"),
    (r"^(m?)hq([\d_]*)_(\d+)h_?(lo|hi|)$", r"\1q\2h\3\4"),
    (r"^local_", "l_"),
    (r"^raw_", "r_"),
    (r"^runoff_hq", "roq"),
    (r"^trend_pct_", "trend_"),
    (r"^upper_(end_)?", "u_"),
    (r"^elevation_", "elev_"),
    (r"^centroid_", "cent_"),
    (r"^downstream_", "down_"),
    (r"^left_out_because$", "left_why"),
    (r"^(.{1,6}).*_because$", r"\1_why"),
    (r"^(.{1,6}).*_coverage$", r"\1_cov"),
)


def short_names(names: Sequence[str]) -> list[str]:
    """Distinct names of at most ten ASCII characters. A name that fits is kept.

    >>> short_names(["hq100", "local_hq100_lo", "Größe", "precipitation", "precipitation_max"])
    ['hq100', 'l_hq100_lo', 'Groesse', 'precipitat', 'precipitx2']
    """
    kept = {name for name in names if re.fullmatch(rf"[A-Za-z]\w{{0,{_NAME_LENGTH - 1}}}", name, re.ASCII)}
    taken, result = {name.lower() for name in kept}, []
    for name in names:
        if name not in kept:
            stem = _abbreviated(name)
            # With an underscore, the second hq100 would read as the flood of 100.2 years.
            endings = ("" if number == 1 else f"x{number}" for number in count(1))
            candidates = (stem[: _NAME_LENGTH - len(ending)] + ending for ending in endings)
            name = next(candidate for candidate in candidates if candidate.lower() not in taken)
            taken.add(name.lower())
        result.append(name)
    return result


def write_shapefile(path: Path, layer: DescribedLayer) -> None:
    """Write a layer in UTF-8, with a warning for all that does not fit."""
    table, cut = layer.table.copy(), []
    for field in layer.fields:
        if not pd.api.types.is_numeric_dtype(table[field]):
            text = table[field].astype("string")
            fitting = text.map(_fitting, na_action="ignore")
            cut += [field] if fitting.dropna().ne(text.dropna()).any() else []
            table[field] = fitting.astype("string")
    if cut:
        cause = f"text in {some_of(cut)} is cut to the {_TEXT_BYTES} bytes that a Shapefile holds"
        warn(cause, "The GeoPackage has all of it.", file=path.name)
    if len(layer.fields) > _MOST_FIELDS:
        cause = f"it has {len(layer.fields)} fields, and some programs read only {_MOST_FIELDS}"
        warn(cause, "Use the GeoPackage there.", file=path.name)
    table = table.rename(columns=dict(zip(layer.fields, short_names(list(layer.fields)), strict=True)))
    try:
        with warnings.catch_warnings():
            # GDAL warns where it drops the last of 15 decimals from a number of nine digits or more.
            warnings.filterwarnings("ignore", "Value .* not successfully written|Creating a 256th field")
            pyogrio.write_dataframe(table, path, encoding="UTF-8", layer_options={"RESIZE": "YES"})
    except (DataSourceError, DataLayerError) as error:
        raise OSError(f"writing the layer {layer.name} failed: {error}") from error


def _abbreviated(name: str) -> str:
    for pattern, short in _ABBREVIATIONS:
        name = re.sub(pattern, short, name)
    spelled = name.translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"}))
    plain = unicodedata.normalize("NFKD", spelled).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", plain).strip("_")
    return plain if plain[:1].isalpha() else f"f{plain}"


def _fitting(text: str) -> str:
    return text.encode()[:_TEXT_BYTES].decode(errors="ignore")
