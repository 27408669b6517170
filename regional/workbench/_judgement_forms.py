"""The dialog for any judgement, and the list of those that a study has.

Neither writes a file. Each builds a draft on the one that `start` gives at that moment, and hands it to
`on_draft`. An `InputError` from there is shown in the dialog, which stays open with all that was typed.
"""

import asyncio
import datetime
import re
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import ClassVar

from nicegui import ui

from regional._errors import InputError, Problems, worded
from regional._language import decision_name, tr
from regional.formats import Justification
from regional.workbench._judgement_fields import FieldInput, show_error, text_input
from regional.workbench._judgement_words import explanation, group_name, labels, place_name, what_was_decided
from regional.workflows import Draft, FieldError, Judgement, Place, Values

Start = Callable[[], Draft]
OnDraft = Callable[[Draft], Awaitable[None]]
_ONLY_FOR_SERIES = {
    "summer": "mixture",
    **dict.fromkeys(("threshold_m3s", "events_per_year", "r_curve", "counts"), "partial"),
}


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
        with ui.context.client.content, ui.element() as holder:
            with (
                ui.dialog(value=True).props("no-backdrop-dismiss") as self._dialog,
                ui.card().classes("dialog"),
            ):
                ui.label(title or place_name(place)).tag = "h2"
                self._body = ui.element().classes("stack")
            self._dialog.on("hide", holder.delete)
        if old or kind:
            self._show_form(old.kind if old else str(kind), values, old)
        else:
            self._show_kinds()

    def _show_kinds(self) -> None:
        groups: dict[str, list[str]] = {}
        for kind in self._start().kinds(self._place):
            groups.setdefault(group_name(kind, self._place), []).append(kind)
        with self._body.clear():
            for name, kinds in groups.items():
                ui.label(name).tag = "h3"
                with ui.element().classes("fields"):
                    for kind in kinds:
                        own = ui.button(
                            decision_name(kind), on_click=partial(self._show_form, kind, None, None)
                        )
                        own.props("outline no-caps dense align=left").props["title"] = explanation(kind)
            with ui.element().classes("line end"):
                ui.button(tr("Cancel"), on_click=self._dialog.close).props("flat no-caps")

    def _show_form(self, kind: str, values: Values | None, old: Judgement | None) -> None:
        draft = self._start()
        self._kind, self._old = kind, old or draft.existing(kind, self._place)
        fields, known = draft.fields(kind, self._place), values or (self._old.values if self._old else None)
        # A key that an existing judgement leaves open must stay so. A box has no such state.
        known = {own.key: own.default for own in fields if not known or own.type is bool} | dict(known or {})
        why = self._old.why if self._old else Justification()
        with self._body.clear():
            ui.label(decision_name(kind)).tag = "h3"
            ui.label(explanation(kind)).classes("aside")
            with ui.element().classes("fields").style("align-items: start"):
                self._inputs = {
                    own.key: FieldInput(own, known.get(own.key), draft.gauge_names) for own in fields
                }
            self._reason = text_input(tr("Reason"), why.reason).props("autogrow")
            with ui.element().classes("fields"):
                self._by = text_input(tr("Decided by"), self._last_author or why.by)
                self._date = text_input(tr("Date"), datetime.date.today().isoformat())
            self._errors = ui.element().classes("stack")
            with ui.element().classes("line end"):
                if not (old or values):
                    ui.button(tr("Back"), on_click=self._show_kinds).props("flat no-caps")
                ui.button(tr("Cancel"), on_click=self._dialog.close).props("flat no-caps")
                self._button = ui.button(tr("Show the effect"), on_click=self._submit).props(
                    "unelevated no-caps"
                )
        first = next(iter(self._inputs.values())).elements[0] if fields and not values else self._reason
        first.props("autofocus")
        if kind == "series":
            series = self._inputs["series"].elements[0]
            for key, wanted in _ONLY_FOR_SERIES.items():
                for element in self._inputs[key].elements:
                    element.bind_visibility_from(series, "value", value=wanted)

    async def _submit(self) -> None:
        if self._button.props.get("loading"):
            return
        self._button.props("loading")
        self._errors.clear()
        for element in (self._reason, *(part for own in self._inputs.values() for part in own.elements)):
            show_error(element, "")
        try:
            await self._on_draft(await self._draft())
        except InputError as error:
            problems = Problems()
            problems.add(error)
            for single in problems.errors:
                self._show_error(single)
        else:
            JudgementDialog._last_author = self._by.value
            self._dialog.close()
        finally:
            self._button.props(remove="loading")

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

    def _show_error(self, error: InputError) -> None:
        """Beside the field that it is about, and with the fields' labels in place of the file's keys."""
        text = worded(f"{error.cause.rstrip('.')}. {error.remedy}".strip())
        key = error.key if isinstance(error, FieldError) else ""
        for found in re.finditer(r"`?\b(\w+_\w+|drop)\b(?: = true)?`?", text):
            if found[1] in self._inputs:
                key, text = (
                    key or found[1],
                    text.replace(found[0], tr("“{label}”", label=labels(found[1])[0])),
                )
        if isinstance(error, FieldError) and len(self._inputs) == 1:
            key = key or next(iter(self._inputs))
        element = self._reason if key == "reason" else None
        with suppress(KeyError):
            element = self._inputs[key].elements[-1]
        if element is not None and element.visible and not isinstance(element, ui.checkbox):
            show_error(element, text[0].upper() + text[1:])
        else:
            with self._errors:
                _notice(error, text)


def judgement_list(
    start: Start, place: Place | None, on_draft: OnDraft, on_place: Callable[[Place], object] | None = None
) -> None:
    """Those at a place, or all, each with buttons to change and remove it. `on_place` shows one's place."""
    judgements = start().judgements(place)
    if not judgements:
        ui.label(tr("No decisions yet.")).classes("aside")
    for judgement in judgements:
        _row(judgement, start, on_draft, on_place, with_place=place is None)


def _row(
    judgement: Judgement,
    start: Start,
    on_draft: OnDraft,
    on_place: Callable[[Place], object] | None,
    *,
    with_place: bool,
) -> None:
    async def remove() -> None:
        errors.clear()
        try:
            await on_draft(await asyncio.to_thread(start().remove, judgement))
        except InputError as error:
            with errors:
                _notice(error, worded(f"{error.cause.rstrip('.')}. {error.remedy}".strip()))

    place, why = judgement.place, judgement.why
    with ui.element().classes("line ruled judgement"):
        with ui.element().classes("grow"):
            ui.label(
                " · ".join([place_name(place)] * with_place + [decision_name(judgement.kind)])
            ).tag = "h3"
            ui.label(what_was_decided(judgement))
            ui.label(why.reason or tr("No reason is given.")).style("white-space: pre-line")
            ui.label(" · ".join(filter(None, [why.by, why.date, judgement.file.name]))).classes("aside")
            errors = ui.element()
        if on_place and place.id:
            ui.button(tr("Show"), on_click=lambda: on_place(place)).props("flat dense no-caps")
        ui.button(tr("Edit"), on_click=lambda: JudgementDialog(start, place, on_draft, old=judgement)).props(
            "flat dense no-caps"
        )
        ui.button(tr("Remove"), on_click=remove).props("flat dense no-caps")


def _notice(error: InputError, text: str) -> None:
    where = (
        ""
        if isinstance(error, FieldError)
        else ", ".join(filter(None, [Path(error.file or "").name, error.place]))
    )
    ui.label(f"{where}: {text}" if where else text[0].upper() + text[1:]).classes("notice error").props(
        "role=alert"
    )
