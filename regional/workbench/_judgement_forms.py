"""The dialog for any judgement, and the list of those that a study has.

Neither writes a file. Each builds a draft on the one that `start` gives at that moment, and hands it to
`on_draft`. An `InputError` from there is shown in the dialog, which stays open with all that was typed.
"""

import asyncio
import datetime
import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import ClassVar

from nicegui import ui

from regional._errors import InputError, Problems, worded
from regional._language import decision_name, tr
from regional.formats import Justification
from regional.report import local_date
from regional.workbench._judgement_fields import FieldInput, show_error, text_input
from regional.workbench._judgement_words import explanation, group_name, labels, place_name, what_was_decided
from regional.workbench._widgets import Outcome, aside, box, button, dialog, heading, text_field
from regional.workflows import Draft, FieldError, Judgement, Place, Values

Start = Callable[[], Draft]
OnDraft = Callable[[Draft], Awaitable[None]]
OnPlace = Callable[[Place], object]
_ONLY_FOR_SERIES = {
    "summer": "mixture",
    **dict.fromkeys(("threshold_m3s", "events_per_year", "r_curve", "counts"), "partial"),
}
_KEY_IN_A_MESSAGE = re.compile(r"`?\b(\w+_\w+|drop|m?hq\d*)\b(?: = true)?`?")
_FILTER_FROM, _MOST_LISTED = 10, 50


class JudgementDialog:
    """Opens at once: with the kinds to choose from, or with the form of a `kind` or of an `old` judgement.

    `values` fill the form, as those of `Draft.snap_values` do after a gauge was dragged.
    """

    _last_author: ClassVar[str] = ""

    def __init__(
        self,
        start: Start,
        place: Place,
        on_draft: OnDraft,
        *,
        title: str = "",
        kind: str | None = None,
        values: Values | None = None,
        old: Judgement | None = None,
    ) -> None:
        self._start, self._place, self._on_draft = start, place, on_draft
        with dialog(title or place_name(place, start().gauge_names)) as self._dialog:
            self._body = box("stack")
        if old or kind:
            self._show_form(old.kind if old else str(kind), values, old)
        else:
            self._show_kinds()

    def _show_kinds(self) -> None:
        groups: dict[str, list[str]] = {}
        for kind in self._start().kinds(self._place):
            groups.setdefault(group_name(kind, self._place), []).append(kind)
        self._dialog.props(remove="no-esc-dismiss")
        with self._body.clear():
            for name, kinds in groups.items():
                heading(name, 3)
                with box("judgement-kinds"):
                    for kind in kinds:
                        own = button(decision_name(kind), partial(self._show_form, kind, None, None))
                        own.props("dense align=left", remove="no-wrap").props["title"] = explanation(kind)

    def _show_form(self, kind: str, values: Values | None, old: Judgement | None) -> None:
        draft = self._start()
        self._kind, self._old = kind, old or draft.existing(kind, self._place)
        fields, known = draft.fields(kind, self._place), values or (self._old.values if self._old else {})
        # A key that an existing judgement leaves open must stay so. A box has no such state.
        known = {own.key: own.default for own in fields if not known or own.type is bool} | dict(known)
        why = self._old.why if self._old else Justification()
        self._dialog.props("no-esc-dismiss")
        with self._body.clear():
            heading(decision_name(kind), 3)
            aside(explanation(kind))
            with box("fields judgement-fields"):
                self._inputs = {
                    own.key: FieldInput(own, known.get(own.key), draft.gauge_names) for own in fields
                }
                self._hide_what_does_not_apply(known)
            if self._place.position and "name" in self._inputs and kind != "retention":
                self._inputs["name"].elements[0].label = tr("Name of the place")
            self._reason = text_input(tr("Your reason"), why.reason).props("autogrow")
            with box("fields"):
                self._by = text_input(tr("Decided by"), self._last_author or why.by)
                self._date = text_input(tr("Date"), datetime.date.today().isoformat())
            outcome = Outcome(draft.folder)
            with box("line end"):
                if not (old or values):
                    button(tr("Back"), self._show_kinds, look="flat")
                button(tr("Cancel"), self._dialog.close, look="flat")
                outcome.action(tr("Show the effect"), self._submit)
        first = next(iter(self._inputs.values())).elements[0] if fields and not values else self._reason
        first.props("autofocus")

    def _hide_what_does_not_apply(self, known: Values) -> None:
        if self._kind == "series":
            series = self._inputs["series"].elements[0]
            for key, wanted in _ONLY_FOR_SERIES.items():
                for element in self._inputs[key].elements:
                    element.bind_visibility_from(series, "value", value=wanted)
        if self._kind == "allowance":
            rare = [key for key in self._inputs if key not in ("name", "factor", "return_periods")]
            shown = ui.checkbox(tr("By region, or from a table"), value=any(map(known.get, rare))).props(
                "dense"
            )
            shown.move(target_index=len(self._inputs) - len(rare))
            for key in rare:
                self._inputs[key].elements[0].bind_visibility_from(shown, "value")

    async def _submit(self) -> None:
        for element in (self._reason, *(part for own in self._inputs.values() for part in own.elements)):
            show_error(element, "")
        problems, of_no_field = Problems(), Problems()
        with problems.noted():
            await self._on_draft(await self._draft())
            JudgementDialog._last_author = self._by.value
            self._dialog.close()
        for error in problems.errors:
            with of_no_field.noted():
                self._show_at_its_field(error)
        of_no_field.raise_any()

    async def _draft(self) -> Draft:
        values, problems = {}, Problems()
        for key, own in self._inputs.items():
            try:
                values[key] = own.read()
            except InputError as error:
                problems.add(FieldError(key, error.cause, error.remedy))
        problems.raise_any()
        draft, why = self._start(), Justification(self._reason.value, self._by.value, self._date.value)
        if self._old:
            return await asyncio.to_thread(draft.change, self._old, values, why)
        return await asyncio.to_thread(draft.add, self._kind, self._place, values, why)

    def _show_at_its_field(self, error: InputError) -> None:
        """With the fields' labels in place of the file's keys. One that is about no field is raised again."""
        if not isinstance(error, FieldError):
            if self._place.id and f".{self._place.id}." in error.place:
                # It points into a draft of the study file, which the user has never seen.
                raise InputError(error.cause, error.remedy) from error
            raise error
        text = worded(f"{error.cause.rstrip('.')}. {error.remedy}".strip())
        named = [found[1] for found in _KEY_IN_A_MESSAGE.finditer(text) if found[1] in self._inputs]
        text = _KEY_IN_A_MESSAGE.sub(
            lambda found: tr("“{label}”", label=labels(found[1])[0]) if found[1] in named else found[0], text
        )
        text = text[0].upper() + text[1:]
        if error.key == "reason":
            show_error(self._reason, text)
            return
        for key in (error.key, *named, *self._inputs):
            if key in self._inputs and self._inputs[key].shows_errors:
                show_error(self._inputs[key].elements[-1], text)
                return
        raise error


def judgement_list(
    start: Start, place: Place | None, on_draft: OnDraft, on_place: OnPlace | None = None
) -> None:
    """Those at a place, or all, each with buttons to change and remove it. `on_place` shows one's place."""
    draft = start()
    judgements = draft.judgements(place)

    def title(judgement: Judgement) -> str:
        kind = decision_name(judgement.kind)
        return kind if place else f"{place_name(judgement.place, draft.gauge_names)} · {kind}"

    def show(words: str) -> None:
        found = [own for own in judgements if words.casefold() in " ".join([title(own), *own.why]).casefold()]
        with rows.clear():
            for judgement in found[:_MOST_LISTED]:
                _row(title(judgement), judgement, start, on_draft, on_place)
            if len(found) > _MOST_LISTED:
                aside(tr("and {count:,} more", count=len(found) - _MOST_LISTED))

    if not judgements:
        aside(tr("No decisions yet."))
    if len(judgements) >= _FILTER_FROM:
        text_field(tr("Find a place, a kind or a reason")).on_value_change(
            lambda event: show(event.value or "")
        )
    rows = box("stack")
    show("")


def _row(title: str, judgement: Judgement, start: Start, on_draft: OnDraft, on_place: OnPlace | None) -> None:
    async def edit() -> None:
        JudgementDialog(start, place, on_draft, old=judgement)

    async def remove() -> None:
        await on_draft(await asyncio.to_thread(start().remove, judgement))

    place, why = judgement.place, judgement.why
    with box("line ruled judgement"):
        with box("grow"):
            heading(title, 3)
            ui.label(what_was_decided(judgement))
            ui.label(why.reason or tr("No reason is given.")).classes("reason")
            aside(" · ".join(filter(None, [why.by, local_date(why.date), judgement.file.name])))
            outcome = Outcome(judgement.file.parent)
        if on_place and place.id:
            button(tr("Show"), lambda: on_place(place), look="flat").props("dense")
        outcome.action(tr("Edit"), edit, look="flat").props("dense")
        outcome.action(tr("Remove"), remove, look="flat").props("dense")
