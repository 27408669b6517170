"""A judgement as the user sees it: its place, its fields, their values and its reason."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel
from pyproj import CRS, Transformer

from regional._errors import InputError
from regional.atsite import ESTIMATORS, FAMILIES
from regional.formats import Justification, KeyPath
from regional.methods import ALWAYS_COMPARED

Values = Mapping[str, Any]
"""By the keys of the study file. That of a nested table is dotted, and a key that is not given is absent."""
_NAMES = {
    "distribution": tuple(FAMILIES),
    "estimator": tuple(ESTIMATORS),
    "method": tuple(method.name for method in reversed(ALWAYS_COMPARED)),
}
"""For keys that are declared as text and checked by a function."""


@dataclass(frozen=True)
class Place:
    """The "study", or the "gauge", "site" or "reach" with an `id`.

    A site that no table lists has a `position`: the keys by which its judgement says where it is.
    """

    kind: str = "study"
    id: str = ""
    position: Values = field(default_factory=dict, compare=False)

    @classmethod
    def at(cls, x: float, y: float, crs: Any) -> Self:
        """A point on a river. It becomes a site, under the `name` among the judgement's values."""
        lon, lat = Transformer.from_crs(crs, CRS.from_epsg(4326), always_xy=True).transform(x, y)
        return cls("site", "", {"lon": round(lon, 7), "lat": round(lat, 7)})


@dataclass(frozen=True)
class Field:
    """One thing to give: a `type` such as float, or a list of `count` of them, where None is any number."""

    key: str
    type: type
    count: int | None = 1
    choices: tuple[str, ...] = ()
    is_required: bool = False
    default: Any = None


@dataclass(frozen=True)
class Judgement:
    """One that stands in `file`, at the line of a table or the keys of the study file that `at` gives."""

    kind: str
    place: Place
    values: Values
    why: Justification
    file: Path
    at: int | KeyPath = field(compare=False)

    def is_at(self, place: Place) -> bool:
        """Retention is at all the reaches or gauges that it names."""
        named = self.values.get({"reach": "reaches", "gauge": "between"}.get(place.kind, ""), ())
        return place == self.place or place.id in named


class FieldError(InputError):
    """A fault of the value with this `key`. The key is empty if several values do not go together."""

    def __init__(self, key: str, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy, place=key)
        self.key = key


def fields_of(model: type[BaseModel], keys: list[str]) -> Iterator[Field]:
    """As the settings declare them."""
    for key in keys:
        declared = model.model_fields[key]
        (kind, count), choices = declared_as(model, key), _NAMES.get(key, ())
        if get_origin(kind) is Literal:
            kind, choices = str, get_args(kind)
        if issubclass(kind, BaseModel):
            for inner in fields_of(kind, list(kind.model_fields)):
                yield Field(f"{key}.{inner.key}", inner.type, inner.count, inner.choices)
        else:
            default = None if declared.is_required() else declared.get_default(call_default_factory=True)
            yield Field(key, kind, count, choices, declared.is_required(), default)


def declared_as(model: type[BaseModel], key: str) -> tuple[Any, int | None]:
    """The type of a key or of the items in its list, and their number if that is fixed."""
    kind = _plain(model.model_fields[key].annotation)
    if get_origin(kind) is not tuple:
        return kind, 1
    return _plain(get_args(kind)[0]), None if ... in get_args(kind) else len(get_args(kind))


def values_of(section: BaseModel, keys: list[str], folder: Path) -> dict[str, Any]:
    """Those of some keys that a section gives. Paths are as the study file in `folder` would give them."""
    values: dict[str, Any] = {}
    for key in (key for key in keys if key in section.model_fields_set):
        value = getattr(section, key)
        if isinstance(value, BaseModel):
            inner = values_of(value, list(type(value).model_fields), folder)
            values |= {f"{key}.{own}": part for own, part in inner.items()}
        elif isinstance(value, Path):
            values[key] = (value.relative_to(folder) if value.is_relative_to(folder) else value).as_posix()
        else:
            values[key] = value
    return given(values)


def given(values: Values) -> dict[str, Any]:
    """Without the empty ones, and in the types that TOML has. A whole number needs no decimals."""

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if isinstance(value, float):
            return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
        return value.strip() if isinstance(value, str) else value

    return {key: own for key, value in values.items() if (own := plain(value)) not in (None, "", [])}


def _plain(annotation: Any) -> Any:
    """Without its checks, and without None as an alternative."""
    if get_origin(annotation) is Annotated or NoneType in get_args(annotation):
        return _plain(get_args(annotation)[0])
    return annotation
