"""The statement and the design wave of a place."""

import datetime

from nicegui import ui

from regional._language import current_language, tr, use_language
from regional.report import Particulars, local_date
from regional.results import read_results
from regional.workbench._tab import Tab
from regional.workbench._widgets import box, choice, dialog, number_in, picture, text_field
from regional.workflows import Pick, WaveRequest, describe_wave, wave_pictures, write_statement


def statement_dialog(tab: Tab, place: Pick, title: str) -> None:
    bench, study = tab.bench, tab.study
    editions = study.editions()
    office = study.shown.metadata.settings.get("office", {}) if study.shown else {}

    async def write() -> None:
        particulars = Particulars(
            file_number=number.value.strip(),
            client=client.value.strip(),
            author=author.value.strip(),
            reviewer=reviewer.value.strip(),
            remarks=remarks.value.strip(),
            date=date.value.strip(),
            discharge_m3s=number_in(discharge),
        )
        if source.value < 0:
            run = await bench.current_run()
        else:
            run = await bench.draw(read_results, editions[source.value].folder)
        with use_language(language.value):
            file = await bench.draw(
                write_statement, run, study.results_folder, place, name.value.strip(), particulars
            )
        tab.show_written(outcome, [file])

    with dialog(tr("Statement for {place}", place=title)):
        with box("fields"):
            name, number = text_field(tr("Name of the place")), text_field(tr("File number"))
            client, date = (
                text_field(tr("Client")),
                text_field(tr("Date"), local_date(datetime.date.today().isoformat())),
            )
            author = text_field(tr("Prepared by"), office.get("author") or "")
            reviewer = text_field(tr("Reviewed by"), office.get("reviewer") or "")
            discharge = text_field(tr("Return period of a discharge (m³/s)"))
            language = choice(tr("Language"), {"de": "Deutsch", "en": "English"}, current_language())
        remarks = ui.textarea(tr("Remarks")).props("outlined dense autogrow").classes("w-full")
        sources = {i: tr("Edition {name}", name=own.name) for i, own in enumerate(editions)}
        source = choice(tr("Values from"), {-1: tr("the study as it is now")} | sources, -1).classes("w-full")
        source.visible = bool(editions)
        with box("").bind_visibility_from(source, "value", value=-1):
            tab.run_first_note()
        outcome = tab.outcome()
        with box("line end"):
            outcome.action(tr("Write the statement"), write, "picture_as_pdf")


async def wave_dialog(tab: Tab, place: Pick, title: str) -> None:
    bench, study = tab.bench, tab.study
    assert study.shown is not None

    def request() -> WaveRequest:
        return WaveRequest(place, period.value, lead.value, number_in(release))

    async def draw() -> None:
        assert study.shown is not None
        design = await bench.draw(request().design, study.shown)
        pictures = await bench.draw(wave_pictures, design, tab.caveat())
        if not outcome.is_deleted:
            with outcome:
                for png in pictures:
                    picture(png, tr("Design wave"))
                ui.label(describe_wave(design)).classes("printed")

    async def redraw() -> None:
        written.clear()
        with outcome.watching():
            await draw()

    async def save() -> None:
        asked, run = request(), await bench.current_run()
        tab.show_written(written, await bench.draw(asked.write, run, study.results_folder))

    with dialog(tr("Design wave for {place}", place=title), "wide"):
        line, written, outcome = box("line"), tab.outcome(), tab.outcome()
        with line:
            periods = {own.period: own.label for own in study.shown.quantities if own.period}
            period = choice(tr("Flood"), periods, 100, on_change=redraw).classes("w-36")
            leads = {
                "all": tr("Peak and all volumes"),
                "peak": tr("Peak"),
                "volume": tr("The longest volume"),
            }
            lead = choice(tr("The return period holds for"), leads, "all", on_change=redraw).classes("grow")
            release = text_field(tr("Release of a basin (m³/s)")).classes("grow").on("change", redraw)
            written.action(tr("Save"), save, "save_alt")
    await redraw()
