"""From a folder to a study: choosing the folder, and confirming what each file is."""

from contextlib import suppress
from pathlib import Path

from nicegui import ui

from regional._errors import worded
from regional._language import current_language, tr
from regional.workbench._bench import Bench
from regional.workbench._widgets import Outcome, aside, box, button, card, choice, dialog, text_field
from regional.workflows import UNUSED, FoundFiles, Proposal, propose_study, role_names, studies_in


class StartPage(ui.element):
    """For a folder that has no study yet."""

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench = bench
        self.classes("page scrolling")
        with self, box("narrow"):
            with card(tr("Start a study")):
                ui.label(
                    tr(
                        "This folder has no study yet. It should hold your gauges' files and, for values "
                        "along the rivers, an elevation model or catchment polygons. None of them is changed."
                    )
                )
                with box("line"):
                    ui.icon("folder").classes("aside")
                    ui.label(str(bench.folder)).classes("grow path")
                    button(tr("Open another folder…"), lambda: choose_folder(bench))
                    self._outcome = Outcome(bench.folder)
                    self._outcome.action(tr("Look through the files"), self._survey, "search")
            self._outcome.move(ui.context.slot.parent)
            self._found = box("stack")

    async def _survey(self) -> None:
        self._found.clear()
        proposal = await self._bench.draw(propose_study, self._bench.folder)
        with self._found, card(tr("What is each file?")):
            self._form(proposal)

    def _form(self, proposal: Proposal) -> None:
        if not proposal.found:
            ui.label(tr("The folder has no files."))
            return
        aside(tr("The roles are guessed from names and content. Correct those that are wrong."))
        with box("roles"):
            roles = {found: self._row(found) for found in proposal.found}
        crs = text_field(tr("Coordinate system of x and y in the tables"), proposal.crs).classes("w-full")
        crs.props["hint"] = tr("Such as EPSG:31287. Tables with longitude and latitude need none.")
        outcome = Outcome(proposal.folder)

        async def create() -> None:
            chosen = {found: field.value for found, field in roles.items()}
            file = await self._bench.draw(proposal.confirm, chosen, crs.value, current_language())
            self._bench.open(file)
            await self._bench.check()

        with box("line end"):
            outcome.action(tr("Create the study and check it"), create, "check")

    def _row(self, found: FoundFiles) -> ui.select:
        with box("path"):
            count = f" ({tr('{count:,} files', count=len(found.files))})" * (len(found.files) > 1)
            ui.label(found.name + count)
            if found.role == UNUSED and found.why_unused:
                aside(worded(found.why_unused))
        names = role_names()
        field = choice(None, {role: names[role] for role in found.choices}, found.role)
        field.props["aria-label"] = found.name
        field.enabled = len(found.choices) > 1
        return field


def choose_folder(bench: Bench) -> None:
    """A browser cannot name a folder of the machine, so this lists them."""

    def go(folder: Path) -> None:
        address.value = str(folder)
        with entries.clear():
            if folder.parent != folder:
                _entry("arrow_upward", tr("Up one level")).on_click(lambda: go(folder.parent))
            with suppress(OSError):
                for file in studies_in(folder):
                    _entry("water", file.name).on_click(lambda file=file: open_path(file))
                for own in sorted(folder.iterdir(), key=lambda own: own.name.casefold()):
                    if not own.name.startswith((".", "$")) and own.is_dir():
                        _entry("folder", own.name).on_click(lambda own=own: go(own))

    def typed() -> Path:
        # Windows copies a path with quotes.
        return Path(address.value.strip().strip('"')).expanduser()

    def open_path(path: Path) -> None:
        with outcome.watching():
            bench.open(path)

    with dialog(tr("Open a folder")):
        address = text_field(tr("Folder")).classes("w-full").on("keydown.enter", lambda: go(typed()))
        entries = ui.list().props("dense").classes("folders")
        outcome = Outcome()
        with box("line end"):
            button(tr("Open this folder"), lambda: open_path(typed()), look="unelevated")
    go(bench.folder)


def _entry(icon: str, name: str) -> ui.item:
    with ui.item().props("clickable") as item:
        with ui.item_section().props("side"):
            ui.icon(icon)
        ui.item_section(name)
    return item
