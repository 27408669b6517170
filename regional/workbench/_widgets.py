"""The parts that all pages are made of. Users' text enters them as text, never as markup or as props."""

import base64
import logging
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nicegui import ui

from regional._errors import InputError, SeveralProblemsError, held_warnings, worded
from regional._language import current_language, tr
from regional.formats import typed_number
from regional.report import SheetTable
from regional.workbench._job import CancelledJobError

_ICONS = {"error": "error_outline", "warning": "warning_amber", "info": "info_outline", "done": "check"}
_MOST_WARNINGS = 5


def heading(text: str, level: int = 2) -> ui.label:
    label = ui.label(text)
    label.tag = f"h{level}"
    return label


def aside(text: str) -> ui.label:
    return ui.label(text).classes("aside")


def box(classes: str) -> ui.element:
    """A block that `style.css` lays out."""
    return ui.element().classes(classes)


@contextmanager
def card(title: str = "") -> Iterator[ui.element]:
    with ui.element("section").classes("card") as section:
        if title:
            heading(title)
        yield section


def button(
    text: str, on_click: Callable[..., Any] | None, icon: str | None = None, look: str = "outline"
) -> ui.button:
    """`look` is "unelevated" for the main one, "outline" or "flat"."""
    return ui.button(text, on_click=on_click, icon=icon).props(f"{look} no-caps no-wrap")


def icon_button(icon: str, name: str, on_click: Callable[..., Any] | None = None) -> ui.button:
    own = ui.button(icon=icon, on_click=on_click).props("flat round dense")
    own.props.update({"aria-label": name, "title": name})
    return own


def text_field(label: str, value: str = "") -> ui.input:
    return ui.input(label, value=value).props("outlined dense")


def number_in(field: ui.input) -> float | None:
    """None if it is empty. An error names the field."""
    if not field.value.strip():
        return None
    try:
        return typed_number(field.value, "comma" if current_language() == "de" else "point")
    except InputError as error:
        raise InputError(error.cause, error.remedy, place=field.label or "") from error


def choice(label: str | None, options: dict[Any, str], value: Any, **more: Any) -> ui.select:
    return ui.select(options, label=label, value=value, **more).props("outlined dense options-dense")


def notice(text: str, kind: str) -> ui.element:
    """`kind` is "error", "warning", "info" or "done"."""
    with box(f"notice {kind}").props("role=alert" * (kind == "error")) as own:
        ui.icon(_ICONS[kind])
        if text:
            ui.label(text)
    return own


def cautions(texts: Sequence[str]) -> None:
    """Several warnings about one thing, in one block."""
    if texts:
        with notice("", "warning"), box("grow cautions"):
            for text in texts:
                ui.label(text)


def picture(png: bytes, description: str) -> ui.element:
    image = ui.element("img").classes("picture")
    image.props.update(src=f"data:image/png;base64,{base64.b64encode(png).decode()}", alt=description)
    return image


def table(cells: SheetTable, words: Sequence[int] = (0,)) -> ui.table:
    """The columns of `words` stand to the left, and the numbers to the right."""
    columns = [
        {"name": str(i), "field": str(i), "label": header, "align": "left" if i in words else "right"}
        | {"classes": "words" * (i in words)}
        for i, header in enumerate(cells.headers)
    ]
    rows = [
        {str(i): cell for i, cell in enumerate(row)} | {"id": number, "marked": number == cells.marked}
        for number, row in enumerate(cells.rows)
    ]
    return ui.table(columns=columns, rows=rows).props(
        "dense flat :table-row-class-fn=\"row => row.marked ? 'marked' : ''\""
    )


def on_row(listed: ui.table, act: Callable[[int], object]) -> None:
    """Make the rows of a `table` open something, by their number."""
    listed.on("rowClick", lambda event: act(event.args), js_handler="(_, row) => emit(row.id)")


@contextmanager
def dialog(title: str, width: str = "") -> Iterator[ui.dialog]:
    """Opens at once, outlives the part of the page that opened it, and is gone once it is closed."""
    with ui.context.client.content, ui.element() as holder:
        with (
            ui.dialog(value=True).props(
                "no-backdrop-dismiss transition-show=fade transition-hide=fade"
            ) as own,
            ui.card().classes(f"dialog {width}"),
        ):
            with box("line"):
                heading(title).classes("grow")
                icon_button("close", tr("Close"), own.close)
            yield own
        own.on("hide", holder.delete)


def message_of(error: InputError) -> str:
    """In the tab's language, which need not be that in which the error arose."""
    if isinstance(error, SeveralProblemsError):
        return "\n".join(map(message_of, error.errors))
    text = str(InputError(error.cause, error.remedy, file=error.file, place=error.place))
    return text if error.file else text[0].upper() + text[1:]


class Outcome(ui.element):
    """Where an action shows what came of it: its error, its warnings and whatever it adds.

    If its dialog is closed meanwhile, all that goes to the `fallback`.
    """

    def __init__(self, folder: Path | None = None, fallback: "Outcome | None" = None) -> None:
        super().__init__()
        self.classes("outcome")
        self._prefix = str(folder / "x")[:-1] if folder else ""
        self._fallback = fallback

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Empty it, and show in it the error that ends the block, and the block's warnings."""
        self.clear()
        with held_warnings() as warnings:
            try:
                yield
            except InputError as error:
                self.say([message_of(error)], "error")
            except CancelledJobError:
                self.say([tr("Cancelled. Earlier results are whole.")], "info")
            # Nobody watches the terminal, so even a fault of the program must be told here.
            except Exception as error:
                logging.getLogger(__name__).exception("The workbench has met a fault")
                cause = f"{type(error).__name__}: {error}".strip().splitlines()[-1]
                self.say([tr("This is a fault of the program: {cause}", cause=cause)], "error")
        told = list(dict.fromkeys(map(worded, warnings)))
        more = [tr("and {count:,} more", count=len(told) - _MOST_WARNINGS)] * (len(told) > _MOST_WARNINGS)
        self.say([*told[:_MOST_WARNINGS], *more], "warning")

    @property
    def alive(self) -> "Outcome | None":
        """Where to add something now. None if the tab is closed."""
        if not self.is_deleted:
            return self
        return self._fallback.alive if self._fallback else None

    def say(self, texts: Iterable[str], kind: str) -> None:
        if place := self.alive:
            with place:
                for text in texts:
                    notice(text.replace(self._prefix, ""), kind)

    def action(
        self,
        text: str,
        work: Callable[[], Awaitable[None]],
        icon: str | None = None,
        look: str = "unelevated",
    ) -> ui.button:
        """A button that spins while it works, and reports here."""

        async def act() -> None:
            if own.props.get("loading"):
                return
            own.props("loading")
            with self.watching():
                await work()
            if not own.is_deleted:
                own.props(remove="loading")

        own = button(text, act, icon, look)
        return own
