"""Every judgement in a study: what it is about, its reason, and how the study would be without it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel

from regional.atsite import ChoicesForAll, OutsideEstimate
from regional.formats import Justification, PlacedEntry, justification_in, read_justifications
from regional.geography import read_gauges, read_sites
from regional.methods import quantity_names
from regional.settings import PLACE_JUDGEMENTS, STUDY_CHOICES, GaugeFitSettings, Judged, keys_by_kind
from regional.study._files import StudyFiles

_HISTORY_KINDS = ("historical_flood", "perception_threshold")
_WITHOUT_EFFECT = ("return_periods", "confidence", "confluences", "extreme")
"""These say what is delivered beside HQ100."""
_Undo = Callable[[StudyFiles], StudyFiles]


@dataclass(frozen=True, eq=False)
class Decision:
    """A judgement about the "reach", "gauge" or "site" `place`, or about the whole "study".

    `where` says where it is written. `undo` gives the files without it, or is None if HQ100 stays.
    """

    kind: str
    place_kind: str
    place: str
    setting: Mapping[str, Any]
    why: Justification
    where: str
    undo: _Undo | None = field(repr=False)

    @property
    def title(self) -> str:
        """A few words for messages."""
        return f"judgement '{self.kind}'" + (f" at {self.place_kind} {self.place}" if self.place else "")

    @property
    def lacks_reason(self) -> bool:
        """Historical floods are observations, and need none."""
        return not self.why.reason and self.kind != "history"


def decisions_of(files: StudyFiles) -> list[Decision]:
    """All judgements, from the records down to the adopted values."""
    finders = (_of_fits, _of_history, _of_places, _of_exclusions, _of_evidence, _of_retention, _of_adoptions)
    return [decision for find in (_of_study, *finders) for decision in find(files)]


def _of_study(files: StudyFiles) -> Iterator[Decision]:
    """A setting is a judgement once it has a reason."""
    study = files.study
    for kind, entry in study.reasons.items():
        name, keys = STUDY_CHOICES[kind]
        if (section := getattr(study, name)) is not None:
            undo = None if kind in _WITHOUT_EFFECT else partial(_without_keys, (name,), keys)
            setting = section.model_dump(include=set(keys))
            yield Decision(kind, "study", "", setting, entry.why, f"{study.file}, reasons.{kind}", undo)


def _of_fits(files: StudyFiles) -> Iterator[Decision]:
    section, file = files.study.at_site, files.study.file or "the study"
    for kind, keys in _chosen(section, ChoicesForAll).items():
        undo = partial(_without_keys, ("at_site",), keys)
        yield Decision(
            kind, "study", "", _setting(section, keys), section.why_of(kind), f"{file}, [at_site]", undo
        )
    for gauge, own in section.gauges.items():
        where = f"{file}, at_site.gauges.{gauge}"
        for kind, keys in _chosen(own, GaugeFitSettings).items():
            value = getattr(own, keys[0])
            if isinstance(value, tuple) and isinstance(value[0], Judged):
                for entry in value:
                    undo = partial(_without_part, gauge, keys[0], entry)
                    yield Decision(
                        kind, "gauge", gauge, _setting(entry), own.why_of_entry(entry), where, undo
                    )
            else:
                setting, why = (
                    (_setting(value), own.why_of_entry(value))
                    if isinstance(value, Judged)
                    else (_setting(own, keys), own.why_of(kind))
                )
                undo = partial(_without_keys, ("at_site", "gauges", gauge), keys)
                yield Decision(kind, "gauge", gauge, setting, why, where, undo)


def _of_history(files: StudyFiles) -> Iterator[Decision]:
    section, options = files.study.at_site, files.study.maxima.options.for_other_tables
    tables = filter(None, (section.perception_thresholds, section.historical_floods))
    reasons = {
        gauge: why for file in tables for gauge, why in read_justifications(file, options).items() if any(why)
    }
    for gauge, history in files.histories.items():
        if gauge in files.records.to_fit:
            own = section.gauges.get(gauge, GaugeFitSettings())
            entries: list[Judged] = [*own.historical_floods, *own.perception_thresholds]
            parts = zip(reasons.get(gauge, Justification()), *(entry.why for entry in entries), strict=True)
            why = Justification(*("; ".join(dict.fromkeys(filter(None, texts))) for texts in parts))
            setting = {"floods": len(history.floods)}
            yield Decision("history", "gauge", gauge, setting, why, "", partial(_without_history, gauge))


def _of_places(files: StudyFiles) -> Iterator[Decision]:
    """The reasons are those of the entries in the study file, or else in the row of the gauge or the site."""
    for place_kind, places in (("gauge", files.gauges), ("site", files.sites)):
        for kind, model in PLACE_JUDGEMENTS.items():
            columns = model.own_keys()
            if places is None or columns[0] not in places.table:
                continue
            entries = getattr(getattr(files.study, f"{place_kind}s"), kind)
            for key, row in places.table.dropna(subset=columns[0]).iterrows():
                why, undo = (
                    justification_in(row),
                    partial(_with_cells, f"{place_kind}s", key, columns, np.nan),
                )
                where = f"{places.file}, {places.lines[key]}"
                if key in entries:
                    why, where = entries[key].why, f"{files.study.file}, {place_kind}s.{kind}.{key}"
                    undo = partial(_as_in_table, f"{place_kind}s", key, kind)
                yield Decision(kind, place_kind, key, row.reindex(columns).to_dict(), why, where, undo)


def _of_exclusions(files: StudyFiles) -> Iterator[Decision]:
    study = files.study
    for kind, section in (("exclusion", "excluded_gauges"), ("index_flood_only", "index_flood_only")):
        for gauge, entry in getattr(study, section).items():
            why = entry.why if isinstance(entry, Judged) else Justification(entry)
            where, undo = f"{study.file}, {section}", partial(_without_gauge, section, gauge)
            yield Decision(kind, "gauge", gauge, {}, why, where, undo)
    for rule in study.index_flood.exclusions:
        setting, undo = {"group": rule.group}, partial(_without_entry, ("index_flood", "exclusions"), rule)
        yield Decision("pooling_exclusion", "gauge", rule.gauge, setting, rule.why, f"{study.file}", undo)


def _of_evidence(files: StudyFiles) -> Iterator[Decision]:
    for row in files.evidence:
        place, value = row
        setting = {key: own for key, own in vars(value).items() if key != "confidence"}
        kind = "evidence" if isinstance(value, OutsideEstimate) else "survey"
        yield _at_entry(kind, place, setting, partial(_without_row, "evidence", row))


def _of_retention(files: StudyFiles) -> Iterator[Decision]:
    for number, entry in enumerate(files.study.retention, 1):
        where, undo = (
            f"{files.study.file}, [[retention]] number {number}",
            partial(_without_entry, ("retention",), entry),
        )
        yield Decision(
            "retention", "reach", "", {"kind": entry.kind} | _setting(entry), entry.why, where, undo
        )


def _of_adoptions(files: StudyFiles) -> Iterator[Decision]:
    names = quantity_names(files.study.estimate.return_periods)
    for one in files.adoptions:
        setting = {name: value for name, value in zip(names, one.floods.tolist(), strict=True) if value > 0}
        setting |= {"regionalise": True} if one.regionalise else {}
        yield _at_entry("adoption", one.place, setting, partial(_without_row, "adoptions", one))


def _at_entry(kind: str, place: PlacedEntry, setting: Mapping[str, Any], undo: _Undo) -> Decision:
    return Decision(kind, place.kind, place.id, setting, place.why, f"{place.file}, {place.line}", undo)


def _chosen(section: BaseModel, model: type[BaseModel]) -> dict[str, list[str]]:
    """The keys of `model` that a section gives, by the kind of judgement that they make together."""

    def is_given(key: str) -> bool:
        # A gauge departs from [at_site] even by naming the default.
        departs = model is GaugeFitSettings and key in ChoicesForAll.model_fields
        differs = getattr(section, key) != model.model_fields[key].default
        return key in section.model_fields_set and (departs or differs)

    kinds = {kind: list(filter(is_given, keys)) for kind, keys in keys_by_kind(model).items()}
    return {kind: keys for kind, keys in kinds.items() if keys and kind not in _HISTORY_KINDS}


def _setting(section: BaseModel, keys: Sequence[str] | None = None) -> dict[str, Any]:
    given = section.model_dump(exclude_unset=True, exclude=set(Judged.model_fields))
    return {key: value for key, value in given.items() if keys is None or key in keys}


def _with_setting(files: StudyFiles, path: Sequence[str], change: Callable[[Any], Any]) -> StudyFiles:
    """The files, with the setting at a `path` of the study changed."""

    def changed(part: Any, rest: Sequence[str]) -> Any:
        if not rest:
            return change(part)
        if isinstance(part, dict):
            return part | {rest[0]: changed(part[rest[0]], rest[1:])}
        return part.model_copy(update={rest[0]: changed(getattr(part, rest[0]), rest[1:])})

    return replace(files, study=changed(files.study, path))


def _without_keys(path: Sequence[str], keys: Sequence[str], files: StudyFiles) -> StudyFiles:
    def change(section: BaseModel) -> BaseModel:
        kept = {key: getattr(section, key) for key in section.model_fields_set - set(keys)}
        return section.model_construct(**kept)

    return _with_setting(files, path, change)


def _without_part(gauge: str, key: str, entry: Judged, files: StudyFiles) -> StudyFiles:
    return _without_entry(("at_site", "gauges", gauge, key), entry, files)


def _without_entry(path: Sequence[str], entry: Judged, files: StudyFiles) -> StudyFiles:
    return _with_setting(files, path, lambda entries: tuple(own for own in entries if own is not entry))


def _without_gauge(section: str, gauge: str, files: StudyFiles) -> StudyFiles:
    return _with_setting(
        files, (section,), lambda own: {key: why for key, why in own.items() if key != gauge}
    )


def _without_row(table: str, row: object, files: StudyFiles) -> StudyFiles:
    rows: dict[str, Any] = {table: [own for own in getattr(files, table) if own is not row]}
    return replace(files, **rows)


def _without_history(gauge: str, files: StudyFiles) -> StudyFiles:
    return replace(files, histories={key: own for key, own in files.histories.items() if key != gauge})


def _as_in_table(name: str, key: str, kind: str, files: StudyFiles) -> StudyFiles:
    files = _with_setting(files, (name, kind), lambda own: {id: one for id, one in own.items() if id != key})
    places, columns = (
        (read_gauges if name == "gauges" else read_sites)(files.study),
        PLACE_JUDGEMENTS[kind].own_keys(),
    )
    assert places is not None
    return _with_cells(
        name, key, columns, places.table.reindex(columns=columns).loc[key].to_numpy(float), files
    )


def _with_cells(name: str, key: str, columns: list[str], values: Any, files: StudyFiles) -> StudyFiles:
    places = getattr(files, name)
    table = places.table.copy()
    table.loc[key, columns] = values
    return replace(files, **{name: replace(places, table=table)})
