"""What the pages of one browser tab know of each other."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import typer
from nicegui import background_tasks, ui

from regional._language import tr
from regional.workbench._bench import Bench
from regional.workbench._files import SHOWN_IN_THE_BROWSER
from regional.workbench._widgets import Outcome, aside, box, button
from regional.workflows import OpenStudy, Pick


@dataclass(eq=False)
class Tab:
    """`go` turns to a page by its name, and to a place if given one. `place` is the one that the user is at.

    `alerts` lies above all pages, for what has no better place.
    """

    bench: Bench
    study: OpenStudy
    go: Callable[..., None]
    alerts: Outcome
    place: Pick | None = None
    moving: Pick | None = None

    def outcome(self) -> Outcome:
        return Outcome(self.study.folder, self.alerts)

    def caveat(self) -> str:
        """What a figure must say of values that are not those of a current run."""
        return {
            "trial": tr("Trial, not kept"),
            "preview": tr("Preview, not yet run"),
            "outdated": tr("Outdated: the files have changed"),
        }.get(self.study.standing, "")

    def run_first_note(self) -> None:
        """Tell beforehand what a button that writes will have to do."""
        if self.study.standing == "trial":
            aside(tr("Nothing is written while a decision is on trial. Keep or discard it first."))
        elif self.study.standing != "current":
            aside(tr("Files are written only from a run of the study as it is now, so it will be run first."))

    def link(self, text: str, file: Path) -> None:
        """To an output of the study."""
        is_result = file.is_relative_to(self.study.results_folder)
        address = self.bench.files.offer(file, self.study.results_folder if is_result else self.study.folder)
        ui.link(text, address, new_tab=file.suffix in SHOWN_IN_THE_BROWSER)

    def show_written(self, outcome: Outcome, files: Sequence[Path]) -> None:
        """Links to files that lie in one folder."""
        if (place := outcome.alive) is None:
            return
        folder = files[0].parent
        with place, box("notice done"):
            ui.icon("check")
            with box("grow"):
                ui.label(tr("Written to {folder}", folder=folder.relative_to(self.study.folder)))
                with box("links"):
                    for file in files:
                        self.link(file.name, file)
            button(tr("Open folder"), lambda: typer.launch(str(folder)), look="flat").props("dense")


class Page(ui.element):
    """It is drawn only while it is in front, and again whenever the study or the place has changed."""

    def __init__(self, tab: Tab) -> None:
        super().__init__()
        self.tab, self.bench, self.study = tab, tab.bench, tab.study
        self.classes("page")

    async def show(self) -> None:
        """Bring it up to date. No two calls overlap."""
        raise NotImplementedError

    def start(self, work: Awaitable[None]) -> None:
        """Do something that the page need not wait for."""
        background_tasks.create(work, context=self)
