"""Every kind of judgement, derived from the declarations of the settings."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

from pydantic import BaseModel

from regional._errors import InputError, suggest
from regional.atsite import ChoicesForAll
from regional.settings import (
    PLACE_JUDGEMENTS,
    STUDY_CHOICES,
    GaugeFitSettings,
    Judged,
    PlacedSettings,
    Study,
    keys_by_kind,
)
from regional.workflows._editing.judgement import Place, declared_as
from regional.workflows._editing.kinds import ID, Adoption, Choice, Entry, Kind, Listed, Retention, Setting
from regional.workflows._editing.tables import AgreedRows, EvidenceRows, HistoryRows, InTable, PlaceColumns

_ANY_PLACE, _GAUGE, _STUDY = ("gauge", "site", "reach"), ("gauge",), ("study",)


def _has_maps(study: Study) -> object:
    return study.terrain or study.catchments


_SUITS: dict[str, Callable[[Study], object]] = {
    "snap": _has_maps,
    "retention": _has_maps,
    "gradex": lambda study: study.runoff and study.runoff.rain,
}


def _model_at(*path: str) -> Any:
    model: type[BaseModel] = Study
    for key in path:
        model = declared_as(model, key)[0]
    return model


def _listed(kind: type[Listed], name: str, places: tuple[str, ...], *path: str) -> Kind:
    model = _model_at(*path)
    if kind is Adoption:
        return kind(name, places, path, model, ["regionalise"])
    naming = (
        PlacedSettings.model_fields
        if issubclass(model, PlacedSettings)
        else ("gauge", "x", "y", "lon", "lat")
    )
    keys = [key for key in model.own_keys() if key not in naming]
    return kind(name, places, path, model, keys, _SUITS.get(name, bool))


def _of_gauge_fits() -> Iterator[Kind]:
    section = ("at_site", "gauges", ID)
    for name, keys in keys_by_kind(GaugeFitSettings).items():
        model, count = declared_as(GaugeFitSettings, keys[0])
        if isinstance(model, type) and issubclass(model, Judged):
            kind = Entry if count == 1 else Listed
            yield kind(name, _GAUGE, (*section, keys[0]), model, model.own_keys(), _SUITS.get(name, bool))
        else:
            yield Choice(name, _GAUGE, section, GaugeFitSettings, keys)


_IN_PLACE_TABLES = [
    Entry(name, (place,), (f"{place}s", name, ID), model, model.own_keys(), _SUITS.get(name, bool))
    for place in ("gauge", "site")
    for name, model in PLACE_JUDGEMENTS.items()
]
KINDS: list[Kind] = [
    Entry("exclusion", _GAUGE, ("excluded_gauges", ID), Judged, []),
    Entry("index_flood_only", _GAUGE, ("index_flood_only", ID), Judged, []),
    _listed(Adoption, "adoption", _ANY_PLACE, "adopted"),
    _listed(Listed, "evidence", _ANY_PLACE, "evidence", "estimates"),
    _listed(Listed, "survey", _ANY_PLACE, "evidence", "surveys"),
    *_IN_PLACE_TABLES,
    *_of_gauge_fits(),
    _listed(Retention, "retention", ("reach", "gauge", "site", "study"), "retention"),
    _listed(Listed, "pooling_exclusion", _GAUGE, "index_flood", "exclusions"),
    *(
        Setting(name, _STUDY, (key,), _model_at(key), list(keys))
        for name, (key, keys) in STUDY_CHOICES.items()
    ),
    *(
        Choice(name, _STUDY, ("at_site",), ChoicesForAll, keys)
        for name, keys in keys_by_kind(ChoicesForAll).items()
    ),
    _listed(Listed, "allowance", _STUDY, "allowance"),
]


def kind_at(name: str, place: Place) -> Kind:
    """The kind of this name that a place can have."""
    possible = {kind.name: kind for kind in KINDS if place.kind in kind.places}
    if name not in possible:
        raise InputError(f"there is no judgement '{name}' for this place", suggest(name, possible))
    return possible[name]


def table_of(kind: Kind) -> InTable | None:
    """Where a kind may stand besides the study file."""
    match kind.name:
        case "adoption":
            return AgreedRows(kind)
        case "evidence":
            return EvidenceRows(kind, attrgetter("evidence.file"))
        case "survey":
            return EvidenceRows(kind, attrgetter("evidence.surveyed_floods"))
        case "historical_flood" | "perception_threshold":
            return HistoryRows(kind, attrgetter(f"at_site.{kind.path[-1]}"))
    return PlaceColumns(kind) if kind in _IN_PLACE_TABLES else None
