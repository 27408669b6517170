"""The gauges that need attention, each with its series, fit, neighbours and sources."""

from collections.abc import Callable

import pandas as pd
from nicegui import ui

from regional._language import tr
from regional.report import GaugeCard, gauge_cards, gauge_list, gauge_summary
from regional.results import Results, has_shapes
from regional.workbench._judging import can_move, judge, list_judgements
from regional.workbench._tab import Page, Tab
from regional.workbench._widgets import (
    aside,
    box,
    button,
    card,
    cautions,
    dialog,
    heading,
    icon_button,
    notice,
    picture,
    table,
    text_field,
)
from regional.workflows import Pick, matching

_MOST_LISTED = 300


class GaugesPage(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._results: Results | None = None
        self._gauges, self._listed, self._key = pd.DataFrame(), list[str](), ""
        self._items: dict[str, ui.item] = {}
        with self.classes("with-list"):
            with box("list-pane"):
                self._which = ui.toggle({True: "", False: ""}, value=True, on_change=self._list)
                self._which.props("no-caps dense spread unelevated no-wrap")
                self._search = (
                    text_field(tr("Search")).props("clearable debounce=200").on_value_change(self._list)
                )
                self._entries = ui.list().props("dense separator").classes("entries")
            self._detail = box("scrolling stack")

    async def show(self) -> None:
        results = self.study.shown
        if results is None:
            with self._detail.clear():
                notice(tr("Run the study first."), "info")
            return
        is_new = results is not self._results
        if is_new:
            is_first, self._results, self._gauges = self._results is None, results, gauge_list(results)
            count = int(self._gauges["needs_attention"].sum())
            labels = tr("To check ({count})", count=count), tr("All ({count})", count=len(self._gauges))
            self._which.set_options(
                {True: labels[0], False: labels[1]}, value=count > 0 if is_first else self._which.value
            )
            self._list()
        place = self.tab.place
        wishes = (
            place.id if place and place.kind == "gauge" else "",
            self._key,
            *self._listed,
            *self._gauges.index,
        )
        key = next(own for own in wishes if own in self._gauges.index)
        if is_new or key != self._key:
            self._key = key
            self._mark()
            await self._describe(results, key)

    def _list(self) -> None:
        if self._results is None:
            return
        gauges, words = self._gauges, self._search.value or ""
        if words:
            gauges = gauges.loc[matching(gauges.index + " " + gauges["label"] + " " + gauges["river"], words)]
        elif self._which.value:
            gauges = gauges[gauges["needs_attention"]]
        self._listed, self._items = list(gauges.index), {}
        with self._entries.clear():
            for row in gauges.head(_MOST_LISTED).itertuples():
                with ui.item(on_click=self._opener(row.Index)) as self._items[row.Index], ui.item_section():
                    ui.item_label(", ".join(filter(None, [row.label, row.river])))
                    if row.concern:
                        ui.item_label(row.concern).props("caption").classes("concern" * row.needs_attention)
            if len(gauges) > _MOST_LISTED:
                aside(tr("and {count:,} more", count=len(gauges) - _MOST_LISTED))
            elif gauges.empty:
                aside(tr("Nothing found") if words else tr("No gauge needs attention."))
        self._mark()

    def _opener(self, key: str) -> Callable[[], None]:
        return lambda: self.tab.go("gauges", Pick("gauge", key))

    def _mark(self) -> None:
        for key, item in self._items.items():
            if item.props.get("active", False) != (key == self._key):
                item.props["active"] = key == self._key

    def _step(self, by: int) -> None:
        if self._listed:
            at = self._listed.index(self._key) + by if self._key in self._listed else 0
            self._opener(self._listed[at % len(self._listed)])()

    async def _describe(self, results: Results, key: str) -> None:
        title, facts, warnings = gauge_summary(results, key)
        place = Pick("gauge", key)
        with self._detail.clear():
            with box("line"):
                with box("grow"):
                    heading(title)
                    aside(facts)
                button(tr("Decide…"), lambda: self._judge(place, title), "gavel", "unelevated")
                words = tr("Show on the map") if has_shapes(results.gauges) else tr("Floods")
                button(words, lambda: self.tab.go("map", place))
                if can_move(self.tab, place):
                    button(tr("Move"), lambda: self._move(place), "open_with")
                icon_button("keyboard_arrow_up", tr("Previous gauge"), lambda: self._step(-1))
                icon_button("keyboard_arrow_down", tr("Next gauge"), lambda: self._step(1))
            cautions(warnings)
            with box("cards") as cards:
                ui.spinner(size="2rem")
        drawn = await self.bench.draw(gauge_cards, results, key)
        with cards.clear():
            for own in drawn:
                _card(own)
        with self._detail, card(tr("Decisions")):
            list_judgements(self.tab, place)

    def _judge(self, place: Pick, title: str) -> None:
        self.tab.go("gauges", place)
        judge(self.tab, place, title)

    def _move(self, place: Pick) -> None:
        self.tab.moving = place
        self.tab.go("map", place)


def _card(own: GaugeCard) -> None:
    def show_table() -> None:
        assert own.table is not None
        with dialog(own.title):
            table(own.table)

    with card():
        with box("line"):
            heading(own.title, 3)
            aside(own.note).classes("grow")
            if own.table:
                icon_button("table_rows", tr("{subject} as a table", subject=own.title), show_table).props(
                    "size=sm"
                )
        if own.png:
            picture(own.png, own.title)
