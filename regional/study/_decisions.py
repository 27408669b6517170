"""Every judgement in a study: what it is about, its reason, and how the study would be without it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel

from regional.atsite import ChoicesForAll, OutsideEstimate
from regional.formats import Justification, PlacedEntry, justification_in, read_justifications
from regional.methods import quantity_names
from regional.settings import GaugeFitSettings, Judged
from regional.study._files import StudyFiles

_KIND_OF_KEY = {
    "estimator": "distribution",
    "trend_period": "detrend",
    "extend_from": "extension",
    "kinks_m3s": "kinks",
    "years": "year",
    **dict.fromkeys(("summer", "threshold_m3s", "events_per_year", "r_curve", "counts"), "series"),
}
_PLACE_COLUMNS = {"effective_area": ["effective_area_km2"], "snap": ["snap_x", "snap_y"]}
_Undo = Callable[[StudyFiles], StudyFiles]


@dataclass(frozen=True, eq=False)
class Decision:
    """A judgement about the "reach", "gauge" or "site" `place`, or about the whole "study".

    `where` says where it is written. `undo` gives the files without it.
    """

    kind: str
    place_kind: str
    place: str
    setting: Mapping[str, Any]
    why: Justification
    where: str
    undo: _Undo = field(repr=False)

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
    return [decision for find in finders for decision in find(files)]


def _of_fits(files: StudyFiles) -> Iterator[Decision]:
    section, file = files.study.at_site, files.study.file or "the study"
    for kind, keys in _chosen(section, ChoicesForAll).items():
        undo = partial(_without_keys, None, keys)
        yield Decision(kind, "study", "", _setting(section, keys), section.why, f"{file}, [at_site]", undo)
    for gauge, own in section.gauges.items():
        where = f"{file}, at_site.gauges.{gauge}"
        for kind, keys in _chosen(own, GaugeFitSettings).items():
            value = getattr(own, keys[0])
            if isinstance(value, tuple) and isinstance(value[0], Judged):
                for entry in value:
                    undo = partial(_without_part, gauge, keys[0], entry)
                    yield Decision(kind, "gauge", gauge, _setting(entry), _why(entry, own), where, undo)
            else:
                setting, why = (
                    (_setting(value), _why(value, own))
                    if isinstance(value, Judged)
                    else (_setting(own, keys), own.why)
                )
                yield Decision(kind, "gauge", gauge, setting, why, where, partial(_without_keys, gauge, keys))


def _of_history(files: StudyFiles) -> Iterator[Decision]:
    section, options = files.study.at_site, files.study.maxima.options.for_other_tables
    tables = filter(None, (section.perception_thresholds, section.historical_floods))
    reasons = {
        gauge: why for file in tables for gauge, why in read_justifications(file, options).items() if any(why)
    }
    for gauge, history in files.histories.items():
        if gauge in files.records.to_fit:
            setting, why = {"floods": len(history.floods)}, reasons.get(gauge, Justification())
            yield Decision("history", "gauge", gauge, setting, why, "", partial(_without_history, gauge))


def _of_places(files: StudyFiles) -> Iterator[Decision]:
    """The reasons are the columns of that name in the table of the gauges or the sites."""
    for place_kind, places in (("gauge", files.gauges), ("site", files.sites)):
        for kind, columns in _PLACE_COLUMNS.items():
            if places is None or columns[0] not in places.table:
                continue
            for key, row in places.table.dropna(subset=columns[0]).iterrows():
                why, undo = justification_in(row), partial(_without_cells, f"{place_kind}s", key, columns)
                where = f"{places.file}, {places.lines[key]}"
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
    kinds: dict[str, list[str]] = {}
    for key, declared in model.model_fields.items():
        # A gauge departs from [at_site] even by naming the default.
        departs = model is GaugeFitSettings and key in ChoicesForAll.model_fields
        is_given = key in section.model_fields_set and (departs or getattr(section, key) != declared.default)
        if is_given and key not in Judged.model_fields:
            kinds.setdefault(_KIND_OF_KEY.get(key, key), []).append(key)
    return kinds


def _setting(section: BaseModel, keys: Sequence[str] | None = None) -> dict[str, Any]:
    given = section.model_dump(exclude_unset=True, exclude=set(Judged.model_fields))
    return {key: value for key, value in given.items() if keys is None or key in keys}


def _why(entry: Judged, section: Judged) -> Justification:
    return entry.why.or_else(section.why)


def _with_setting(files: StudyFiles, path: Sequence[str], change: Callable[[Any], Any]) -> StudyFiles:
    """The files, with the setting at a `path` of the study changed."""

    def changed(part: Any, rest: Sequence[str]) -> Any:
        if not rest:
            return change(part)
        if isinstance(part, dict):
            return part | {rest[0]: changed(part[rest[0]], rest[1:])}
        return part.model_copy(update={rest[0]: changed(getattr(part, rest[0]), rest[1:])})

    return replace(files, study=changed(files.study, path))


def _without_keys(gauge: str | None, keys: Sequence[str], files: StudyFiles) -> StudyFiles:
    def change(section: BaseModel) -> BaseModel:
        kept = {key: getattr(section, key) for key in section.model_fields_set - set(keys)}
        return section.model_construct(**kept)

    return _with_setting(files, ("at_site",) if gauge is None else ("at_site", "gauges", gauge), change)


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


def _without_cells(name: str, key: str, columns: list[str], files: StudyFiles) -> StudyFiles:
    places = getattr(files, name)
    table = places.table.copy()
    table.loc[key, table.columns.intersection(columns)] = np.nan
    return replace(files, **{name: replace(places, table=table)})
