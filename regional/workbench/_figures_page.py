"""Longitudinal profiles and specific-discharge diagrams."""

from nicegui import ui

from regional._language import tr
from regional.report import name_of
from regional.results import Results
from regional.workbench._tab import Page, Tab
from regional.workbench._widgets import box, choice, notice, picture
from regional.workflows import FigureRequest, Pick, river_names

# No river has a name that begins with a space.
_ALL, _PLACE = " all", " place"


class FiguresPage(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._place: Pick | None = None
        self._is_filling, self._asked = False, 0
        has_rivers = tab.study.shown is None or tab.study.shown.reaches is not None
        with self.classes("with-list"):
            with box("list-pane scrolling"):
                kinds = {True: tr("Longitudinal profile"), False: tr("Specific-discharge diagram")}
                self._is_profile = ui.radio(kinds, value=has_rivers).props("dense").classes("kinds")
                self._subject = choice(tr("River"), {_ALL: ""}, _ALL, with_input=True)
                self._flood = choice(tr("Flood"), {"hq100": "HQ100"}, "hq100")
                axes = {"river_km": tr("River kilometre (km)"), "area_km2": tr("Catchment area (km²)")}
                self._against = choice(tr("Horizontal axis"), axes, "river_km")
                self._against.bind_visibility_from(self._is_profile, "value")
                self._final = ui.checkbox(tr("Also the gauges' final values")).props("dense")
                self._written = tab.outcome()
                self._written.action(tr("Save as PDF, PNG and CSV"), self._save, "save_alt")
                self._note = box("")
                self._written.move(ui.context.slot.parent)
            with box("scrolling stack"):
                self._outcome = tab.outcome()
                self._sheet = box("sheet")
        self._is_profile.on_value_change(self._change_kind)
        for field in (self._subject, self._flood, self._against, self._final):
            field.on_value_change(self._changed)

    async def show(self) -> None:
        with self._note.clear():
            self.tab.run_first_note()
        await self._refill()

    async def _refill(self) -> None:
        if (results := self.study.shown) is None:
            with self._sheet.clear():
                notice(tr("Run the study first."), "info")
            return
        is_profile, subject, place = self._is_profile.value, self._subject.value, self.tab.place
        subjects = {_ALL: tr("The main river") if is_profile else tr("All gauges")}
        if place:
            name = name_of(results, place.kind, place.id)
            subjects[_PLACE] = (
                tr("Through {place}", place=name) if is_profile else tr("Above {place}", place=name)
            )
            subject = _PLACE if is_profile and place != self._place else subject
        subjects |= {name: name for name in river_names(results)}
        floods = {own.field: own.label for own in results.quantities}
        self._place, self._is_filling = place, True
        self._subject.set_options(subjects, value=subject if subject in subjects else _ALL)
        self._flood.set_options(floods, value=self._flood.value if self._flood.value in floods else "hq100")
        self._is_filling = False
        await self._draw(results)

    async def _change_kind(self) -> None:
        # Few places have enough gauges above them for a diagram.
        if self._subject.value == _PLACE:
            self._is_filling = True
            self._subject.value = _ALL
        await self._refill()

    def _changed(self) -> None:
        if not self._is_filling and (results := self.study.shown):
            self.start(self._draw(results))

    def _request(self) -> FigureRequest:
        subject = {_ALL: None, _PLACE: self._place}.get(self._subject.value, self._subject.value)
        return FigureRequest(
            self._is_profile.value, subject, self._flood.value, self._against.value, self._final.value
        )

    async def _draw(self, results: Results) -> None:
        self._asked = asked = self._asked + 1
        with self._sheet.clear():
            ui.spinner(size="2rem")
        png = None
        with self._outcome.watching():
            png = await self.bench.draw(self._request().picture, results, self.tab.caveat())
        if asked == self._asked:
            with self._sheet.clear():
                if png:
                    picture(png, self._is_profile.options[self._is_profile.value])

    async def _save(self) -> None:
        request, run = self._request(), await self.bench.current_run()
        self.tab.show_written(
            self._written, await self.bench.draw(request.write, run, self.study.results_folder)
        )
