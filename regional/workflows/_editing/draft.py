"""A study with some judgements added, changed or removed, before any file is touched."""

import datetime
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from pyproj import Transformer

from regional._errors import InputError, Problems, held_warnings, suggest
from regional._runtime import FileChange
from regional.formats import Justification, NotEditableError, plain_text
from regional.settings import Study
from regional.study import (
    check_users_choices,
    listed_histories,
    read_adoptions,
    read_allowances,
    read_evidence,
)
from regional.workflows._editing.catalogue import KINDS, kind_at, table_of
from regional.workflows._editing.judgement import Field, FieldError, Judgement, Place, Values, given
from regional.workflows._editing.kinds import Kind
from regional.workflows._editing.snapshot import Snapshot


@dataclass(frozen=True)
class Step:
    """A judgement that was added, changed or removed. `old` or `new` is None if there is none."""

    old: Judgement | None
    new: Judgement | None


@dataclass(frozen=True, eq=False, repr=False)
class Draft:
    """The study as it was read, with some `steps`. Each method that takes a step gives a new draft."""

    _read: Snapshot
    _files: Snapshot
    steps: tuple[Step, ...] = ()

    def study(self) -> Study:
        """The checked study. Its changed tables are temporary copies, but messages name the user's files."""
        return self._files.study_with(self.changed_files)

    @property
    def folder(self) -> Path:
        """That of the study file."""
        return self._files.file.parent

    @property
    def changes(self) -> dict[Path, FileChange]:
        """The old and the new content of each file that the draft rests on."""
        return {
            file: FileChange(old, self._files.contents[file]) for file, old in self._read.contents.items()
        }

    @property
    def changed_files(self) -> list[Path]:
        """Those that keeping it would write."""
        return [file for file, change in self.changes.items() if change.old != change.new]

    def judgements(self, place: Place | None = None) -> list[Judgement]:
        """All, or those at a place."""
        return [own for own in self._judgements if place is None or own.is_at(place)]

    def kinds(self, place: Place) -> list[str]:
        """The kinds of judgement that this study allows at a place."""
        listed = self._files.places.get(place.kind)
        is_listed = place.kind != "site" or (listed is not None and place.id in listed.table.index)
        return [
            kind.name
            for kind in KINDS
            if place.kind in kind.places
            and kind.suits(self._files.study)
            and (is_listed or not kind.is_single)
            and (kind.name != "retention" or place.kind != "site" or place.position)
        ]

    def fields(self, kind: str, place: Place) -> list[Field]:
        """What there is to give for a judgement, besides its reason."""
        return kind_at(kind, place).fields(self._files.study, place)

    @cached_property
    def gauge_names(self) -> dict[str, str]:
        """Each gauge's id with its name, to choose from."""
        gauges = self._files.places["gauge"]
        assert gauges is not None
        return {
            id: f"{id} {name}".strip()
            for id, name in zip(gauges.table.index, gauges.text("name"), strict=True)
        }

    def existing(self, kind: str, place: Place) -> Judgement | None:
        """The judgement that a new one of this kind would contradict, and that should be changed instead."""
        is_single = kind_at(kind, place).is_single or kind == "adoption"
        return next(
            (own for own in self._judgements if is_single and (own.kind, own.place) == (kind, place)), None
        )

    def add(self, kind: str, place: Place, values: Values, why: Justification) -> "Draft":
        """With one more judgement. Without a date, it is today's."""
        if self.existing(kind, place):
            raise InputError("there is such a decision already", "Change that one, or remove it.")
        self._require_listed(place)
        return self._step(None, Judgement(kind, place, values, why, self._files.file, ()))

    def change(self, judgement: Judgement, values: Values, why: Justification) -> "Draft":
        """With other values or another reason for a judgement."""
        return self._step(judgement, replace(judgement, values=values, why=why))

    def remove(self, judgement: Judgement) -> "Draft":
        """Without a judgement."""
        return self._step(judgement, None)

    def snap_values(self, place: Place, x: float, y: float, crs: Any) -> dict[str, float]:
        """The values of the judgement "snap" that move a gauge or a site to a point in any system."""
        places = self._files.places[place.kind]
        if places is None or places.crs is None:
            raise InputError(
                "the system of x and y is not known", "Set crs under [gauges], or give lon and lat."
            )
        x, y = Transformer.from_crs(crs, places.crs, always_xy=True).transform(x, y)
        digits = 7 if places.crs.is_geographic else 1
        return {"snap_x": round(x, digits), "snap_y": round(y, digits)}

    def after(self, other: "Draft") -> "Draft":
        """With the steps of another draft, which may rest on an earlier state of the files."""
        draft = self
        for step in other.steps:
            if step.old is None and step.new:
                draft = draft.add(step.new.kind, step.new.place, step.new.values, step.new.why)
            else:
                draft = draft._step(step.old, step.new)
        return draft

    @cached_property
    def _judgements(self) -> list[Judgement]:
        with held_warnings():
            homes = (home for kind in KINDS for home in (kind, table_of(kind)) if home)
            return [judgement for home in homes for judgement in home.find(self._files)]

    def _step(self, old: Judgement | None, new: Judgement | None) -> "Draft":
        if old is not None:
            if old not in self._judgements:
                raise InputError("the decision has been changed or removed meanwhile", file=old.file)
            old = self._judgements[self._judgements.index(old)]
        subject = old or new
        assert subject is not None
        kind = kind_at(subject.kind, subject.place)
        new = new and _tidied(new, self.fields(new.kind, new.place))
        try:
            with held_warnings():
                files = self._written(kind, new, old) if new else self._without(kind, subject)
                draft = Draft(self._read, files, (*self.steps, Step(old, new)))
                self._require_no_new_problem(draft)
        except NotEditableError as error:
            raise InputError(
                "this file cannot be changed safely from here",
                "Make the change in the file itself.",
                file=subject.file,
                place=f"line {subject.at}" if isinstance(subject.at, int) else "",
            ) from error
        return draft

    def _without(self, kind: Kind, old: Judgement) -> Snapshot:
        table = table_of(kind)
        return (table if table and isinstance(old.at, int) else kind).remove(self._files, old)

    def _written(self, kind: Kind, new: Judgement, old: Judgement | None) -> Snapshot:
        """In its table if that is safe, and else in the study file, whose settings check it either way."""
        row = old if old and isinstance(old.at, int) else None
        files = kind.write(self._files, new, None if row else old)
        with _errors_by_field(self.fields(new.kind, new.place)):
            files.study_with([])
        if (table := table_of(kind)) is None or (old and not row):
            return files
        with suppress(NotEditableError, InputError):
            in_table = table.write(self._files, new, row)
            # A new column could change what other rows mean.
            others = [own for own in table.find(self._files) if own != row]
            made = [own for own in table.find(in_table) if own not in others]
            if len(made) == 1 and _says_the_same(made[0], new):
                return in_table
        try:
            return table.remove(files, row) if row else files
        except NotEditableError:
            if table.is_overruled_by_study_file:
                return files
            raise

    def _require_listed(self, place: Place) -> None:
        if place.kind in ("gauge", "site") and not place.position:
            listed = self._files.places[place.kind]
            known = [*([] if listed is None else listed.table.index), *self._made_sites]
            if place.id not in known:
                raise InputError(f"there is no {place.kind} '{place.id}'", suggest(place.id, known))

    @cached_property
    def _made_sites(self) -> dict[str, Values]:
        """The positions of the sites that judgements bring with them."""
        listed = self._files.places["site"]
        places = (own.place for own in reversed(self._judgements) if own.place.kind == "site")
        return {
            own.id: own.position
            for own in places
            if own.position and (listed is None or own.id not in listed.table.index)
        }

    def _require_no_new_problem(self, draft: "Draft") -> None:
        """A study with several faults can be mended one by one."""
        problems, known = Problems(), {error.cause for error in self._problems}
        for error in draft._problems:
            if error.cause not in known:
                problems.add(error)
        problems.raise_any()
        for own in draft._judgements:
            was, now = (side._made_sites.get(own.place.id) for side in (self, draft))
            if own.place.kind == "site" and was and was != now and not own.place.position:
                cause = (
                    f"another decision refers to the site {own.place.id}, which would no longer be the same"
                )
                raise InputError(cause, "Remove that decision first.", file=own.file)
        step = draft.steps[-1]
        if step.old is None and step.new and step.new.place.position and not step.new.place.id:
            name, listed = step.new.values.get("name"), self._files.places["site"]
            is_taken = name in self._made_sites or (listed is not None and name in listed.table.index)
            if is_taken and step.new.kind != "retention":
                raise FieldError(
                    "name", f"'{name}' is the id of another site", "Give each place a name of its own."
                )

    @cached_property
    def _problems(self) -> list[InputError]:
        """Those that show without the records and the maps."""
        problems, study = Problems(), self._files.copied_study
        checks: list[Callable[[Study], object]] = [
            read_evidence,
            read_adoptions,
            read_allowances,
            self._check_gauges,
        ]
        for check in checks:
            with problems.noted():
                check(study)
        return problems.errors

    def _check_gauges(self, study: Study) -> None:
        gauges = self._files.places["gauge"]
        assert gauges is not None
        check_users_choices(study, gauges)
        histories = listed_histories(study, study.maxima.options.for_other_tables)
        for gauge, own in study.at_site.gauges.items():
            choices, with_history = study.at_site.choices_at(gauge), gauge in histories
            choices.check_series(with_history=with_history)
            choices.check_additions(with_history=with_history, with_neighbour=own.extend_from is not None)
            if own.extend_from is not None and own.extend_from not in gauges.table.index:
                raise FieldError(
                    "extend_from",
                    f"there is no gauge '{own.extend_from}'",
                    suggest(own.extend_from, gauges.table.index),
                )


def _tidied(judgement: Judgement, fields: list[Field]) -> Judgement:
    """With its texts as they will be read back. Refuses one that lacks a value or its reason."""
    reason, by, date = (plain_text(text).replace("\0", "").strip() for text in judgement.why)
    unset = [own.key for own in fields if own.type is bool and not own.default]
    values = {key: own for key, own in given(judgement.values).items() if key not in unset or own}
    problems = Problems()
    for key in sorted(values.keys() - {own.key for own in fields}):
        problems.add(
            FieldError(key, f"the key '{key}' is unknown", suggest(key, [own.key for own in fields]))
        )
    for key in (key for key, own in values.items() if isinstance(own, float) and not math.isfinite(own)):
        problems.add(FieldError(key, f"'{values[key]}' is not possible here"))
    lacking = [own for own in fields if own.is_required and own.key not in values]
    saying = [own for own in fields if own.key not in ("name", "regionalise")]
    if not lacking and judgement.kind != "retention" and not any(own.key in values for own in saying):
        lacking = saying[:1]
    for own in lacking:
        problems.add(FieldError(own.key, "a value is needed"))
    if not reason:
        problems.add(
            FieldError("reason", "a reason is needed", "It goes into the results and the statements.")
        )
    problems.raise_any()
    return replace(
        judgement, values=values, why=Justification(reason, by, date or datetime.date.today().isoformat())
    )


def _says_the_same(found: Judgement, new: Judgement) -> bool:
    values = {key: own for key, own in new.values.items() if key != "name"}
    place = replace(new.place, id=new.values.get("name", new.place.id))
    return (found.place, found.why, found.values.keys()) == (place, new.why, values.keys()) and all(
        own == found.values[key] or math.isclose(own, found.values[key], rel_tol=1e-11)
        for key, own in values.items()
    )


@contextmanager
def _errors_by_field(fields: list[Field]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not isinstance(error.__cause__, ValidationError):
            raise
        problems = Problems()
        for fault in error.__cause__.errors():
            path = ".".join(part for part in fault["loc"] if isinstance(part, str))
            key = next((own.key for own in fields if f".{path}".endswith(f".{own.key}")), "")
            problems.add(FieldError(key, *_in_words(fault)))
        problems.raise_any()


def _in_words(fault: ErrorDetails) -> tuple[str, str]:
    """The cause and the remedy."""
    facts = fault.get("ctx", {})
    match fault["type"]:
        case "value_error" if isinstance(facts["error"], InputError):
            return facts["error"].cause, facts["error"].remedy
        case "value_error":
            return str(facts["error"]), ""
        case "missing":
            return "a value is needed", ""
        case "greater_than":
            return f"the value must be above {facts['gt']:g}", ""
        case "greater_than_equal":
            return f"the value must be at least {facts['ge']:g}", ""
        case "less_than":
            return f"the value must be below {facts['lt']:g}", ""
        case "less_than_equal":
            return f"the value must be at most {facts['le']:g}", ""
    return f"'{fault['input']}' is not possible here", ""
