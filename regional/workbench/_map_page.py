"""The map, with the floods of the picked place beside it and its river's profile below."""

import json
from contextlib import suppress
from typing import Any

from nicegui import ui
from nicegui.events import GenericEventArguments

from regional._errors import InputError
from regional._language import tr
from regional.report import (
    PlaceFacts,
    catchment_outline,
    map_page,
    map_values,
    name_of,
    place_facts,
    profile_strip,
    site_table,
)
from regional.results import Results
from regional.workbench._judging import can_move, judge, list_judgements, move
from regional.workbench._place_dialogs import statement_dialog, wave_dialog
from regional.workbench._tab import Page, Tab
from regional.workbench._widgets import (
    aside,
    box,
    button,
    cautions,
    heading,
    icon_button,
    notice,
    on_row,
    picture,
    table,
)
from regional.workflows import Pick, Trial, have_same_reaches


class MapPage(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._mapped: Results | None = None
        self._is_ready, self._loads = False, 0
        # What the map has been told, so that a call is not repeated.
        self._told: dict[str, object] = {}
        self._section, self._with_profile = "floods", False
        self._tried: Trial | None = None
        with self.classes("with-panel"):
            with box("map-pane"):
                self._hint = box("bar moving")
                self._frame = ui.element("iframe").classes("map")
                self._frame.props["title"] = tr("Map")
                self._frame.on("load", js_handler="event => connectMap(event.target)")
                self._strip = box("strip")
            self._panel = box("panel scrolling stack")
        self._hint.visible = self._strip.visible = False
        with self.client.content:
            ui.on("map_ready", self._on_ready)
            ui.on("map_pick", self._on_pick)
            ui.on("map_moved", self._on_moved)
        self.client.on_delete(lambda: self.bench.maps.pop(self.client.id, None))

    async def show(self) -> None:
        results, trial, place = self.study.shown, self.study.trial, self.tab.place
        if results is None:
            with self._panel.clear():
                notice(tr("Run the study first."), "info")
            return
        if trial and trial is not self._tried:
            self._with_profile = True
        self._tried = trial
        # Until they are drawn anew, their values and buttons are those of another place or state.
        for part in (self._panel, self._strip):
            part.classes("waiting")
        await self._describe(results, place)
        self._panel.classes(remove="waiting")
        await self._map(results)
        self._steer()
        await self._draw_strip(results, place)

    async def _map(self, results: Results) -> None:
        if results is self._mapped:
            return
        if (
            self._is_ready
            and self._mapped
            and await self.bench.draw(have_same_reaches, self._mapped, results)
        ):
            self._call("update", await self.bench.draw(map_values, results))
        else:
            self.bench.maps[self.client.id] = await self.bench.draw(map_page, results, panel=False)
            self._is_ready, self._loads = False, self._loads + 1
            self._frame.props["src"] = f"map/{self.client.id}?load={self._loads}"
        self._mapped = results

    def _on_ready(self) -> None:
        self._is_ready, self._told = True, {}
        self._steer()

    def _steer(self) -> None:
        """Bring the map to the tab's place, trial and moving gauge."""
        place, moving, trial = self.tab.place, self.tab.moving, self._tried
        self._hint.visible = moving is not None
        with self._hint.clear():
            ui.label(tr("Drag the marker to its right place on the river, or click there.")).classes("grow")
            button(tr("Cancel"), lambda: self._set_moving(None)).props("dense")
        if not self._is_ready:
            return
        if self._is_news("select", place):
            self._call("select", *self._marked(place))
        if self._is_news("setMoving", moving):
            self._call("setMoving", *((moving.kind, moving.id) if moving else (None,)))
        if self._is_news("showChange", trial):
            self._call(
                "showChange", trial and {kind: own.round(4).to_dict() for kind, own in trial.changes.items()}
            )
        self.start(self._outline())

    def _marked(self, place: Pick | None) -> tuple[object, ...]:
        """A point may lie on another reach by now, since a judgement can cut one in two."""
        if place and place.point and self._mapped:
            with suppress(InputError):
                found = place.within(self._mapped)
                return found.kind, found.id, found.share
        return (place.kind, place.id) if place else (None,)

    def _is_news(self, function: str, value: object) -> bool:
        is_news, self._told[function] = self._told.get(function) != value, value
        return is_news

    def _call(self, function: str, *values: Any) -> None:
        self.client.run_javascript(f"callMap(...{json.dumps([function, *values])})")

    async def _outline(self) -> None:
        results, place = self._mapped, self.tab.place if self._section == "catchment" else None
        if self._is_ready and results and self._is_news("showShape", place and (place, results)):
            shape = None
            if place:
                with suppress(InputError):
                    shape = await self.bench.draw(lambda: catchment_outline(results, place.within(results)))
            if self._told.get("showShape") == (place and (place, results)):
                self._call("showShape", shape)

    def _on_pick(self, event: GenericEventArguments) -> None:
        kind, key, share = (event.args.get(name) for name in ("kind", "id", "share"))
        place = Pick(kind, key) if kind else None
        if kind == "reach" and share is not None and self._mapped:
            place = Pick.on_reach(self._mapped, key, float(share))
        self._told["select"] = self.tab.place = place
        self.tab.go("map")

    def _on_moved(self, event: GenericEventArguments) -> None:
        if place := self.tab.moving:
            self._set_moving(None)
            move(self.tab, place, float(event.args["x"]), float(event.args["y"]))

    def _set_moving(self, place: Pick | None) -> None:
        self.tab.moving = place
        self._steer()

    async def _describe(self, results: Results, place: Pick | None) -> None:
        if place is None:
            with self._panel.clear():
                heading(tr("Click a place to see its values"))
                aside(
                    tr(
                        "Any point on a river has floods, a catchment and a statement. "
                        "The search finds rivers, gauges and coordinates."
                    )
                )
                self._sites(results)
            return
        facts = None
        with self._panel:
            outcome = self.tab.outcome()
        with outcome.watching():
            facts = await self.bench.draw(lambda: place_facts(results, place.within(results)))
        for child in list(self._panel.default_slot.children):
            if child is not outcome:
                child.delete()
        with self._panel:
            if facts:
                self._facts(facts, place, results)
            else:
                heading(title := name_of(results, place.kind, place.id)).move(target_index=0)
                self._actions(place, title, results, has_values=False)

    def _sites(self, results: Results) -> None:
        if sites := site_table(results):
            keys = results.layers["site"].index
            on_row(table(sites), lambda row: self.tab.go("map", Pick("site", keys[row])))

    def _facts(self, facts: PlaceFacts, place: Pick, results: Results) -> None:
        with box(""):
            heading(facts.title)
            aside(facts.location)
        with box("headline line"):
            with box("grow"):
                ui.label(facts.headline[0]).classes("value")
                aside(facts.headline[1])
            text = "\n".join(filter(None, [facts.as_text(), self.tab.caveat()]))
            icon_button("content_copy", tr("Copy the values"), lambda: _copy(text))
        self._actions(place, facts.title, results, has_values=True)
        with ui.tabs().props("no-caps dense align=justify").classes("sections") as sections:
            ui.tab("floods", tr("Floods"))
            ui.tab("catchment", tr("Catchment"))
            ui.tab("decisions", tr("Decisions"))
        sections.value = self._section
        sections.on_value_change(lambda event: self._turn_to(event.value))
        with ui.tab_panels(sections, value=self._section, animated=False):
            with ui.tab_panel("floods"):
                for title, cells in facts.tables.items():
                    if title:
                        heading(title, 3)
                    table(cells)
                    cautions([] if title else facts.warnings)
                aside(facts.notice)
            with ui.tab_panel("catchment"):
                table(facts.attributes, words=(0, 2))
                if place.kind == "reach":
                    aside(
                        tr(
                            "The outline and the attributes are those of the reach's lower end; "
                            "the area is that of the point."
                        )
                    )
                if facts.donors:
                    heading(tr("The gauges that weigh most"), 3)
                    table(facts.donors)
            with ui.tab_panel("decisions"):
                list_judgements(self.tab, place)
                if facts.decisions:
                    heading(tr("Decisions that bear on this place"), 3)
                    table(facts.decisions, words=(0, 1))

    def _actions(self, place: Pick, title: str, results: Results, *, has_values: bool) -> None:
        with box("actions"):
            button(tr("Decide…"), lambda: judge(self.tab, place, title), look="unelevated")
            if has_values:
                button(tr("Statement…"), lambda: statement_dialog(self.tab, place, title))
                button(tr("Wave…"), lambda: wave_dialog(self.tab, place, title))
            if has_values and results.reaches is not None:
                button(tr("Profile"), lambda: self._show_profile(not self._with_profile))
            if place.kind == "gauge":
                button(tr("Record"), lambda: self.tab.go("gauges"))
            if can_move(self.tab, place):
                button(tr("Move"), lambda: self._set_moving(place))

    async def _turn_to(self, section: str) -> None:
        self._section = section
        await self._outline()

    async def _show_profile(self, is_shown: bool) -> None:
        self._with_profile = is_shown
        if results := self.study.shown:
            await self._draw_strip(results, self.tab.place)

    async def _draw_strip(self, results: Results, place: Pick | None) -> None:
        drawn = None
        if place and self._with_profile:
            # The panel tells why a place has no values, and then it has no profile.
            with suppress(InputError):
                drawn = await self.bench.draw(_profile, results, place, self._tried)
        self._strip.visible = drawn is not None and self._with_profile
        with self._strip.classes(remove="waiting").clear():
            if drawn:
                title = tr("{name}: longitudinal profile", name=drawn[0])
                with box("line"):
                    heading(title, 3).classes("grow")
                    icon_button("open_in_full", tr("Enlarge"), lambda: self.tab.go("figures")).props(
                        "size=sm"
                    )
                    icon_button("close", tr("Close"), lambda: self._show_profile(False)).props("size=sm")
                picture(drawn[1], title)


def _profile(results: Results, place: Pick, trial: Trial | None) -> tuple[str, bytes]:
    earlier = trial.place_before(place) if trial else None
    before = (trial.before, earlier) if trial and earlier and earlier.reach_id else None
    return profile_strip(results, place.within(results), before)


def _copy(text: str) -> None:
    ui.clipboard.write(text)
    ui.notify(tr("Copied"))
