"""The schema of the results: every layer, field and flag, declared once in the TOML files beside this one.

The GeoPackage, the exports, the report and the sheets take names, units, words and formulas from here. In a
field's name, `{Q}` stands for any flood, `{S}` for its specific discharge, `{M}` for a method, `{D}` for a
duration, `{T}` for a return period and `{N}` for any other name.
"""

import ast
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, TypeGuard

import geopandas as gpd
import pandas as pd

from regional._errors import InputError
from regional._language import current_language, tr

LAYERS = {"reach": "reaches", "gauge": "gauges", "site": "sites"}
"""The layer of each kind of place."""
SHAPES = {"reaches": "LineString", "catchments": "MultiPolygon", "gauges": "Point", "sites": "Point"}
"""The geometry type of each layer, for when it holds no shape."""
_PLACEHOLDERS = {
    "{Q}": r"(?P<Q>mhq|hq\d+(?:_\d+)?)",
    "{S}": r"(?P<S>msq|sq\d+(?:_\d+)?)",
    "{M}": r"(?P<M>[a-z]\w*)",
    "{D}": r"(?P<D>[\d_]+)",
    "{T}": r"(?P<T>[\d_]+)",
    "{N}": r"(?P<N>.+)",
}


@dataclass(frozen=True)
class FieldInfo:
    """A field or layer in words. The alias does not hold the unit, which is empty if there is none."""

    alias: str
    unit: str
    description: str

    @property
    def heading(self) -> str:
        """The alias with its unit."""
        return f"{self.alias} ({self.unit})" if self.unit else self.alias


@dataclass(frozen=True)
class Field:
    """A field of the results. `add_field` declares one of your own."""

    name: str
    """Its name in the layers: small letters, digits and underscores."""
    en: tuple[str, str]
    """Its English label and description."""
    de: tuple[str, str]
    """Its German label and description."""
    unit: str = ""
    """Its unit, if it has one."""
    formula: str = ""
    """How it follows from other fields, as `DataFrame.eval` takes it."""
    unit_de: str = ""
    """The unit in German, where that differs."""

    @property
    def inputs(self) -> set[str]:
        """The fields that the formula reads."""
        nodes = list(ast.walk(ast.parse(self.formula)))
        functions = [node.func for node in nodes if isinstance(node, ast.Call)]
        return {node.id for node in nodes if isinstance(node, ast.Name) and node not in functions}

    def _info(self, language: str, **words: str) -> FieldInfo:
        label, text = (own.format(**words) if words else own for own in getattr(self, language))
        return FieldInfo(label, (language == "de" and self.unit_de) or self.unit, text)


def add_field(field: Field) -> None:
    """Declare a derived field. Later runs compute it for each reach, gauge and site that has its inputs.

    Args:
        field: The field, with its `formula`. Declaring the same one again does no harm.
    """
    if not re.fullmatch(r"[a-z][a-z0-9_]*", field.name) or not field.formula:
        remedy = "Give it a formula, and a name of small letters, digits and underscores."
        raise InputError(f"'{field.name}' is no derived field", remedy)
    if _find(field.name) not in (None, field):
        raise InputError(f"the results already have a field '{field.name}'", "Choose another name.")
    _fields()[field.name] = field


def derived_fields(layer: pd.DataFrame) -> list[Field]:
    """The fields that the layer has, and that follow from its other fields."""
    return [field for field in _fields().values() if field.formula and field.name in layer]


def with_derived_fields(layer: pd.DataFrame, *, add: bool = True) -> pd.DataFrame:
    """Compute each derived field whose inputs the layer has. Without `add`, only those that it has too."""
    layer = layer.copy(deep=False)
    for field in _fields().values():
        if field.formula and field.inputs <= set(layer) and (add or field.name in layer):
            values = pd.DataFrame(layer[list(field.inputs)]).astype(float).eval(field.formula)
            if field.name in layer:
                layer[field.name] = values
            else:
                layer.insert(layer.columns.get_loc("method"), field.name, values)
    return layer


def method_field(method: str) -> str:
    """The field that holds a method's HQ100 for comparison."""
    return "hq100_" + re.sub(r"\W", "_", method.lower())


def is_flood_name(name: str) -> bool:
    """Whether a reader would take a column of this name for a flood of the run, or a value derived from one.

    >>> [is_flood_name(name) for name in ("HQ50", "local_mhq_lo", "gf100", "hq100_official", "slope")]
    [True, True, True, False, False]
    """
    field = _find(name.lower(), "gauges")
    if field is None or "{M}" in field.name:
        return False
    return bool(field.formula) or field.unit in ("m³/s", "l/(s km²)")


def describe_field(name: str, language: str, *, table: str = "") -> FieldInfo | None:
    """A field of ours, or None for any other. A few names have a meaning of their own in one `table`.

    >>> describe_field("hq2_33_lo", "de").heading
    'HQ2,33, untere Grenze (m³/s)'
    """
    if (field := _find(name, table)) is None:
        return None
    match = _pattern(field.name).fullmatch(name)
    return field._info(language, **_words(match.groupdict() if match else {}, language))


def describe_flag(word: str, language: str = "") -> str:
    """A flag, or a reason for leaving a place out, as a sentence. An unknown word stands for itself."""
    return _read("flags").get(word, {}).get(language or current_language(), word)


@dataclass(frozen=True, eq=False)
class DescribedLayer:
    """A layer or plain table, with its id as the first column. `fields` explains all but the geometry."""

    name: str
    table: pd.DataFrame
    about: FieldInfo
    fields: dict[str, FieldInfo]

    @property
    def has_shapes(self) -> bool:
        """Whether there is anything to draw."""
        return has_shapes(self.table)


def has_shapes(layer: pd.DataFrame | None) -> TypeGuard[gpd.GeoDataFrame]:
    """Whether there is anything to draw."""
    return isinstance(layer, gpd.GeoDataFrame) and any(layer.geometry.to_numpy())


def described(name: str, table: pd.DataFrame, users_columns: Mapping[str, str]) -> DescribedLayer:
    """Explain a layer in the current language. `users_columns` gives the user's name for fields of theirs."""
    language, table = current_language(), table.reset_index(drop=table.index.name is None)
    geometry = table.geometry.name if isinstance(table, gpd.GeoDataFrame) else None
    fields: dict[str, FieldInfo] = {}
    for field in table.columns.drop(geometry, errors="ignore"):
        ours = None if field in users_columns else describe_field(field, language, table=name)
        fields[field] = ours or FieldInfo(field, "", tr("From the study's own tables or layers."))
    headings = {info.heading for field, info in fields.items() if field not in users_columns}
    for field, given in users_columns.items():
        # A user's column must not pass for a result.
        if field in fields and (field != given or given in headings or _find(given.lower(), name)):
            fields[field] = FieldInfo(tr("{name} [input]", name=given), "", fields[field].description)
    return DescribedLayer(name, table, Field(name, **_read("layers")[name])._info(language), fields)


def _find(name: str, table: str = "") -> Field | None:
    fields = _fields()
    if table in SHAPES and name in _read("tables"):
        return None
    patterns = (own for own in fields.values() if "{" in own.name and _pattern(own.name).fullmatch(name))
    return fields.get(f"{table}.{name}") or fields.get(name) or next(patterns, None)


def _words(found: dict[str, str], language: str) -> dict[str, str]:
    if "S" in found:
        found = {"Q": found["S"].replace("sq", "hq")}
    mark = "," if language == "de" else "."
    words = found | {key: found[key].upper().replace("_", mark) for key in "QDT" if key in found}
    if "Q" in found:
        words["T"] = words["Q"].removeprefix("HQ")
        words["S"] = words["Q"].replace("Q", "q")
    if "M" in found:
        words["M"] = found["M"].replace("_", "-")
    return words


@cache
def _pattern(name: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"\{\w\}", lambda mark: _PLACEHOLDERS[mark[0]], name))


@cache
def _fields() -> dict[str, Field]:
    topics = (
        "floods",
        "volumes",
        "waves",
        "places",
        "attributes",
        "runoff",
        "editions",
        "confluences",
        "tables",
    )
    return {name: Field(name, **entry) for topic in topics for name, entry in _read(topic).items()}


@cache
def _read(name: str) -> dict[str, dict[str, Any]]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text("utf-8"))
