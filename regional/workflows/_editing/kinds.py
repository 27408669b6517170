"""The kinds of judgement as the study file holds them: how each is found there, written and removed."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

from regional.formats import EditableToml, Justification, KeyPath
from regional.methods import quantity_names
from regional.settings import Judged, PlacedSettings, RetentionSettings, Study, keys_by_kind
from regional.study import place_of
from regional.workflows._editing.judgement import Field, Judgement, Place, Values, fields_of, given, values_of
from regional.workflows._editing.snapshot import Snapshot

ID = "*"
"""In a kind's `path`, the id of the place."""
_INHERITING = ("rating", "gradex", "year")
"""These take from their gauge's section what they do not say of their reason."""
_POSITION = ["x", "y", "lon", "lat", "area_km2"]


@dataclass(frozen=True)
class Kind(ABC):
    """One for the `places` of some kinds. Its values are some `keys` of a `model`, which stands at `path`."""

    name: str
    places: tuple[str, ...]
    path: tuple[str, ...]
    model: type[BaseModel]
    keys: list[str]
    suits: Callable[[Study], object] = bool
    is_single = True
    """Whether a place can have only one."""

    def fields(self, study: Study, place: Place) -> list[Field]:
        return list(fields_of(self.model, self.keys))

    @abstractmethod
    def find(self, files: Snapshot) -> Iterator[Judgement]: ...

    @abstractmethod
    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        """With a judgement in the study file, in place of an `old` one there."""

    def remove(self, files: Snapshot, old: Judgement) -> Snapshot:
        assert not isinstance(old.at, int)
        toml = files.toml.remove(old.at).pruned(old.at[:-1])
        # A gauge's section may be left with a reason for nothing.
        if self._is_of_a_fit and (toml.get(section := old.at[:3]) or {}).keys() <= set(Justification._fields):
            toml = toml.remove(section).pruned(section[:-1])
        return files.with_toml(toml)

    @property
    def _is_of_a_fit(self) -> bool:
        return self.path[:2] == ("at_site", "gauges")

    def _path_at(self, place: Place) -> KeyPath:
        return tuple(place.id if key == ID else key for key in self.path)

    def _sections(self, study: Study) -> Iterator[tuple[Place, Any]]:
        """What the study has at `path`, for each id."""
        found: dict[str, Any] = {"": study}
        for key in self.path:
            if key == ID:
                found = found.get("", {})
            else:
                found = {id: own for id, part in found.items() if (own := getattr(part, key)) is not None}
        for id, section in found.items():
            yield Place(self.places[0], id) if id else Place(), section


class Choice(Kind):
    """Keys in a section of several judgements, whose reason serves those that have none of their own."""

    def fields(self, study: Study, place: Place) -> list[Field]:
        return [] if self._is_switch else super().fields(study, place)

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        for place, section in self._sections(files.study):
            values = values_of(section, self.keys, files.file.parent)
            why, usual = (
                self._why(files.study, section),
                given({own.key: own.default for own in fields_of(self.model, self.keys)}),
            )
            departs = any(value != usual.get(key) for key, value in values.items())
            # `regional init` writes defaults out. A gauge departs from [at_site] even by naming one.
            if departs or (values and not self._is_switch and (place.id or any(why))):
                shown = {} if self._is_switch else values
                yield Judgement(self.name, place, shown, why, files.file, self._path_at(place))

    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        path, values = self._path_at(new.place), {self.keys[0]: True} if self._is_switch else new.values
        toml = _with_values(files.toml, path, values, old.values if old else {})
        return files.with_toml(self._with_why(toml, path, new.why, old))

    def remove(self, files: Snapshot, old: Judgement) -> Snapshot:
        path, toml = self._path_at(old.place), files.toml
        for key in self.keys:
            toml = toml.remove((*path, key))
        return files.with_toml(self._without_why(toml, path).pruned(path))

    @property
    def _is_switch(self) -> bool:
        return [self.model.model_fields[key].annotation for key in self.keys] == [bool]

    def _why(self, study: Study, section: Any) -> Justification:
        return section.why_of(self.name)

    def _with_why(
        self, toml: EditableToml, path: KeyPath, why: Justification, old: Judgement | None
    ) -> EditableToml:
        if old and old.why == why:
            return toml
        own = (*path, "reasons", self.name)
        if toml.get(own) is None and not self._shares_reason(toml, path):
            return _with_values(
                toml, path, _as_keys(why), _as_keys(old.why) if old else dict.fromkeys(why._fields)
            )
        return toml.set(own, _as_keys(why), inline=True)

    def _without_why(self, toml: EditableToml, path: KeyPath) -> EditableToml:
        toml = toml.remove((*path, "reasons", self.name)).pruned((*path, "reasons"))
        for key in () if self._shares_reason(toml, path) else Justification._fields:
            toml = toml.remove((*path, key))
        return toml

    def _shares_reason(self, toml: EditableToml, path: KeyPath) -> bool:
        """Whether the section's reason speaks, or would speak, for another judgement too."""
        section = toml.get(path) or {}
        for kind, keys in keys_by_kind(self.model).items():
            if kind != self.name and kind not in section.get("reasons", {}) and section.keys() & keys:
                return True
        return False


class Setting(Choice):
    """Keys for the whole study, whose reason stands under `[reasons]`."""

    def _why(self, study: Study, section: Any) -> Justification:
        return study.reasons.get(self.name, Judged()).why

    def _with_why(
        self, toml: EditableToml, path: KeyPath, why: Justification, old: Judgement | None
    ) -> EditableToml:
        return toml.set(("reasons", self.name), _as_keys(why), inline=True)

    def _without_why(self, toml: EditableToml, path: KeyPath) -> EditableToml:
        if any(self.model.model_fields[key].is_required() for key in self.keys):
            toml = toml.remove(path)
        return toml.remove(("reasons", self.name)).pruned(("reasons",))


class Entry(Kind):
    """A table of its own, of which a place has one at most. A text in its stead is its reason."""

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        for place, entry in self._sections(files.study):
            entry = Judged(reason=entry) if isinstance(entry, str) else entry
            yield self._judgement(files, place, entry, self._path_at(place))

    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        toml, path, keys = files.toml, self._path_at(new.place), self._keys_of(files, new)
        if old and isinstance(toml.get(path), dict):
            return files.with_toml(_with_values(toml, path, keys, {**old.values, **_as_keys(old.why)}))
        return files.with_toml(toml.set(path, keys, inline=not self.keys))

    def _keys_of(self, files: Snapshot, new: Judgement) -> dict[str, Any]:
        keys = {**new.values, **_as_keys(new.why)}
        # Or the judgement would go by the name of whoever made the gauge's others.
        if self.name in _INHERITING and files.toml.get((*self._path_at(new.place)[:-1], "by")):
            keys.setdefault("by", "")
        return keys

    def _judgement(self, files: Snapshot, place: Place, entry: Judged, at: KeyPath) -> Judgement:
        why = entry.why
        if self.name in _INHERITING:
            why = files.study.at_site.gauges[place.id].why_of_entry(entry)
        return Judgement(
            self.name, place, values_of(entry, self.keys, files.file.parent), why, files.file, at
        )


class Listed(Entry):
    """A table in a list. Unless its path has the id of its place, it names the place by keys."""

    is_single = False

    def fields(self, study: Study, place: Place) -> list[Field]:
        is_new_site = issubclass(self.model, PlacedSettings) and place.position and not place.id
        return [Field("name", str, is_required=True)] * bool(is_new_site) + super().fields(study, place)

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        for place, entries in self._sections(files.study):
            for number, entry in enumerate(entries):
                own = place if place.id else self._place_of(entry, number, files.study)
                yield self._judgement(files, own, entry, (*self._path_at(place), number))

    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        toml, path, keys = files.toml, self._path_at(new.place), self._keys_of(files, new)
        if old:
            assert not isinstance(old.at, int)
            return files.with_toml(_with_values(toml, old.at, keys, {**old.values, **_as_keys(old.why)}))
        entry: dict[str, Any] = {}
        for key, value in {**self._place_keys(new), **keys}.items():
            outer, _, inner = key.partition(".")
            entry[outer] = entry.get(outer, {}) | {inner: value} if inner else value
        return files.with_toml(toml.set((*path, len(toml.get(path) or ())), entry))

    def _place_of(self, entry: Any, number: int, study: Study) -> Place:
        if not isinstance(entry, PlacedSettings):
            return Place("gauge", entry.gauge) if self.places == ("gauge",) else Place()
        place = place_of(entry, ".".join(self.path), number + 1, study)
        return Place(place.kind, place.id, entry.model_dump(include=set(_POSITION), exclude_none=True))

    def _place_keys(self, new: Judgement) -> Values:
        if ID in self.path or new.place == Place():
            return {}
        if new.place.position:
            return given({"name": new.place.id, **new.place.position})
        return {new.place.kind: new.place.id}


class Adoption(Listed):
    """Its floods are those of the study."""

    def fields(self, study: Study, place: Place) -> list[Field]:
        floods = [Field(name, float) for name in quantity_names(study.estimate.return_periods)]
        *name, regionalise = super().fields(study, place)
        return [*name, *floods, *[regionalise] * (place.kind == "gauge")]

    def find(self, files: Snapshot) -> Iterator[Judgement]:
        for entry, found in zip(files.study.adopted, super().find(files), strict=True):
            if entry.file is None:
                yield replace(found, values=given({**entry.floods, **found.values}))

    def write(self, files: Snapshot, new: Judgement, old: Judgement | None) -> Snapshot:
        if old and not isinstance(old.at, int):
            # The floods may be spelled HQ100, or stand in a table of their own.
            entry = files.toml.get(old.at)
            spelled = {key.lower(): value for key, value in entry.items() if key != "floods"}
            files = files.with_toml(files.toml.set(old.at, spelled | entry.get("floods", {})))
        return super().write(files, new, old)


class Retention(Listed):
    """It may name several reaches, two gauges, a point or polygons."""

    def fields(self, study: Study, place: Place) -> list[Field]:
        fields = {own.key: own for own in super().fields(study, place)}
        if place.position:
            wanted = []
        else:
            wanted = (
                ["between"]
                if place.kind == "gauge"
                else ["reaches"]
                if place.id
                else ["file", "layer", "crs"]
            )
        preset = {"between": [place.id, ""], "reaches": [place.id]}
        places = [
            replace(fields[key], is_required=key == wanted[0], default=preset.get(key)) for key in wanted
        ]
        return [fields["kind"], fields["name"], *places]

    def _place_of(self, entry: RetentionSettings, number: int, study: Study) -> Place:
        if entry.between:
            return Place("gauge", entry.between[0])
        position = entry.model_dump(include=set(_POSITION), exclude_none=True)
        return Place("reach", entry.reaches[0] if entry.reaches else "", position)

    def _place_keys(self, new: Judgement) -> Values:
        return new.place.position


def _as_keys(why: Justification) -> dict[str, Any]:
    keys = given(why._asdict())
    with suppress(ValueError):
        if (date := datetime.date.fromisoformat(why.date)).isoformat() == why.date:
            keys["date"] = date
    return keys


def _with_values(toml: EditableToml, path: KeyPath, new: Values, old: Values) -> EditableToml:
    """What stays the same keeps its spelling."""
    for key, value in new.items():
        if old.get(key) != value:
            toml = toml.set((*path, *key.split(".")), value)
    for key in old.keys() - new.keys():
        own = (*path, *key.split("."))
        toml = toml.remove(own) if len(own) == len(path) + 1 else toml.remove(own).pruned(own[:-1])
    return toml
