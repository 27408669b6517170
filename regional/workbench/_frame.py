"""One browser tab: the header, the bar that tells what the values are, and the pages."""

import json
import time
from importlib.resources import files
from urllib.parse import urlencode

from nicegui import ui

from regional._errors import worded
from regional._language import current_language, tr
from regional.results import has_shapes
from regional.workbench._bench import Bench
from regional.workbench._decisions_page import DecisionsPage
from regional.workbench._editions_page import EditionsPage
from regional.workbench._figures_page import FiguresPage
from regional.workbench._gauges_page import GaugesPage
from regional.workbench._map_page import MapPage
from regional.workbench._standing_bar import standing_bar
from regional.workbench._start_page import StartPage, choose_folder
from regional.workbench._study_page import StudyPage
from regional.workbench._tab import Page, Tab
from regional.workbench._widgets import Outcome, box, button, heading, icon_button, notice
from regional.workflows import Pick, make_launcher

LANGUAGE_COOKIE = "regional-language"
_PAGES: dict[str, type[Page]] = {
    "study": StudyPage,
    "gauges": GaugesPage,
    "map": MapPage,
    "decisions": DecisionsPage,
    "figures": FiguresPage,
    "editions": EditionsPage,
}
_TICK_S = 0.25


class Frame:
    """`page`, `kind` and `key` come from the address, so that a reload stays where it was."""

    def __init__(self, bench: Bench, page: str, kind: str, key: str) -> None:
        self._bench, self._folder, self._study = bench, bench.folder, bench.study
        self._front = page if page in _PAGES else ""
        self._pages: dict[str, Page] = {}
        self._drawn: dict[str, object] = {}
        self._drawing: set[str] = set()
        self._told: object = None
        self._client = ui.context.client
        self._dress()
        with box("top"):
            self._header()
        self._progress()
        self._bar = box("bar-slot")
        with box("alerts line"):
            self._outcome = Outcome(bench.folder).classes("grow")
            icon_button("close", tr("Close"), lambda: self._outcome.clear()).props("size=sm")
        self._main = ui.element("main")
        if self._study is None:
            with self._main:
                StartPage(bench)
        else:
            place = Pick(kind, key) if kind in ("gauge", "site", "reach") and key else None
            self._tab = Tab(bench, self._study, self._go, self._outcome, place)
            ui.timer(_TICK_S, bench.look)
        self._timer = ui.timer(_TICK_S, self._follow)

    def _dress(self) -> None:
        own = files(__package__)
        ui.add_css(own.joinpath("style.css").read_text("utf-8"))
        ui.add_head_html(f"<script>{own.joinpath('workbench.js').read_text('utf-8')}</script>")
        ui.colors(primary="#005c91", negative="#b3261e", warning="#b45f06", positive="#1e7145")
        ui.page_title(f"{self._folder.name} · regional")
        # NiceGUI reads it from the page, just after this has been built.
        self._client.page.language = "de" if current_language() == "de" else "en-US"

    def _header(self) -> None:
        self._title = heading(self._folder.name, 1)
        if self._study is not None:
            names = (
                tr("Study"),
                tr("Gauges"),
                tr("Map"),
                tr("Decisions"),
                tr("Diagrams"),
                tr("Editions and export"),
            )
            with ui.tabs().props("no-caps dense inline-label") as self._tabs:
                for name, label in zip(_PAGES, names, strict=True):
                    ui.tab(name, label)
            self._tabs.on_value_change(lambda event: self._go(event.value))
        ui.space()
        self._standing = ui.label().classes("standing")
        with icon_button("more_vert", tr("Menu")), ui.menu():
            ui.menu_item(tr("Open another folder…"), lambda: choose_folder(self._bench))
            ui.menu_item(tr("Put a launcher on the desktop"), self._make_launcher)
            other, name = ("en", "English") if current_language() == "de" else ("de", "Deutsch")
            cookie = f"{LANGUAGE_COOKIE}={other}; path=/; max-age=31536000; SameSite=Strict"
            ui.menu_item(
                name, lambda: self._client.run_javascript(f"document.cookie = '{cookie}'; location.reload()")
            )
            ui.separator()
            ui.menu_item(tr("Quit the workbench"), self._quit)

    def _progress(self) -> None:
        with box("bar working").props("role=status") as self._working:
            ui.spinner(size="1.2rem")
            self._step = ui.label().classes("grow")
            self._cancel = button(tr("Cancel"), self._bench.cancel).props("dense")
        self._working.visible = False

    def _go(self, page: str, place: Pick | None = None) -> None:
        self._front, self._tab.place = page, place or self._tab.place
        self._tabs.value = page
        where = {"kind": at.kind, "id": at.id} if (at := self._tab.place) and not at.point else {}
        address = json.dumps(f"?{urlencode({'page': page} | where)}")
        self._client.run_javascript(f"history.replaceState(null, '', {address})")
        if page not in self._pages:
            with self._main:
                self._pages[page] = _PAGES[page](self._tab)
        for name, own in self._pages.items():
            own.classes(**{"remove" if name == page else "add": "behind"})
        self._follow()

    def _follow(self) -> None:
        """Show what this or another tab has done."""
        bench, study = self._bench, self._study
        if bench.study is not study or bench.folder != self._folder:
            self._timer.cancel()
            ui.navigate.to("/")
            return
        self._show_progress()
        if study is None or bench.is_loading:
            return
        if (place := self._tab.place) and study.shown and not (place.point or place.is_in(study.shown)):
            self._tab.place = None
        if self._told != self._state():
            self._told = self._state()
            self._show_standing()
        if not self._pages:
            first = "study" if not study.shown else "map" if has_shapes(study.shown.gauges) else "gauges"
            self._go(self._front or first)
        elif self._front not in self._drawing and self._drawn.get(self._front) != self._state():
            self._drawing.add(self._front)
            self._pages[self._front].start(self._draw(self._front))

    def _state(self) -> object:
        return self._bench.version, self._tab.place, self._tab.moving

    async def _draw(self, page: str) -> None:
        self._drawn[page] = self._state()
        try:
            await self._pages[page].show()
        except Exception:
            with self._outcome.watching():
                raise
        finally:
            self._drawing.remove(page)

    def _show_progress(self) -> None:
        bench, job = self._bench, self._bench.job
        if job:
            seconds = int(time.monotonic() - job.started)
            words = f"{job.title} · {seconds // 60}:{seconds % 60:02} · {worded(job.step)}".strip(" ·")
        else:
            words = tr("Reading the last run") if bench.is_loading else worded(bench.step)
        self._step.text, self._working.visible, self._cancel.visible = words, bool(words), job is not None
        self._bar.visible = not words

    def _show_standing(self) -> None:
        study = self._tab.study
        self._title.text = (study.shown and study.shown.metadata.name) or self._folder.name
        current = study.standing == "current" and study.run
        self._standing.text = current.metadata.title if current else self._tab.caveat() or tr("Not yet run")
        self._standing.classes(replace=f"standing {study.standing}")
        with self._bar.clear():
            standing_bar(self._tab)

    def _make_launcher(self) -> None:
        with self._outcome.watching():
            file = make_launcher(self._study.file if self._study else self._folder)
            ui.notify(tr("“{name}” on the desktop now opens this study.", name=file.stem))

    def _quit(self) -> None:
        self._timer.cancel()
        with self._client.content.clear(), box("farewell"):
            notice(
                tr("The workbench has ended. All kept decisions are saved. You can close this tab."), "done"
            )
        ui.add_css("#popup { display: none }")
        with self._client.content:
            ui.timer(0.5, self._bench.stop, once=True)
