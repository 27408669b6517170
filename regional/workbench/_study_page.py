"""The study as a whole: checking and running it, its problems by file and line, and its files."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import typer
from nicegui import ui

from regional._errors import InputError, worded
from regional._language import tr
from regional.report import run_facts
from regional.settings import stated_language
from regional.workbench._tab import Page, Tab
from regional.workbench._widgets import (
    aside,
    box,
    button,
    card,
    choice,
    dialog,
    heading,
    icon_button,
    message_of,
    notice,
)
from regional.workflows import Problem, StudyText, files_by_section, problems_of, role_names, set_in_study

_MOST_LISTED = 200


class StudyPage(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        with self.classes("scrolling"), box("two"):
            with box("stack"):
                with card():
                    line, self._outcome = box("line"), tab.outcome()
                    with line:
                        with box("grow"):
                            heading(tr("Check and run"))
                            aside(
                                tr(
                                    "A check lists all problems of the inputs. "
                                    "A run gives the floods and the report."
                                )
                            )
                        self._outcome.action(tr("Check"), self.bench.check, "fact_check", "outline")
                        self._outcome.action(tr("Run"), self._run, "play_arrow")
                self._findings, self._last_run = box("stack"), box("stack")
            self._files = box("stack")

    async def show(self) -> None:
        findings, run = self.bench.findings, self.study.run
        errors = await self._problems(findings.errors if findings else ())
        warnings = await self._problems(findings.warnings if findings else ())
        messages = await self._problems(run.messages if run else ())
        with self._findings.clear():
            if findings is not None:
                with card(tr("Result of the check")):
                    if errors:
                        ui.label(tr("To be mended before a run: {count}", count=len(errors)))
                    else:
                        notice(worded(findings.summary), "done")
                    self._list(errors, "error")
                    self._list(warnings, "warning")
        with self._last_run.clear():
            self._describe_run(messages)
        with self._files.clear(), card(tr("Files")):
            await self._list_files()

    async def _run(self) -> None:
        try:
            await self.bench.run()
        except InputError as error:
            if error.file is None or error.file == self.study.results_folder:
                raise
            # A run stops at the first problem of its inputs, and the user wants them all.
            await self.bench.check()
            if not (self.bench.findings and self.bench.findings.errors):
                raise

    async def _problems(self, messages: Sequence[str]) -> list[Problem]:
        return await self.bench.draw(problems_of, messages, self.study.folder)

    def _describe_run(self, messages: list[Problem]) -> None:
        if self.study.fault:
            self.tab.outcome().say([message_of(self.study.fault)], "error")
        if (run := self.study.run) is None:
            return
        with card():
            with box("line"):
                heading(tr("The last run")).classes("grow")
                if (report := self.study.results_folder / "report.html").is_file():
                    self.tab.link(tr("Open the report"), report)
            if not self.study.is_run_current:
                notice(tr("It is older than the study's files, and so is its report."), "warning")
            with box("figures"):
                for caption, figure in run_facts(run).items():
                    with box(""):
                        ui.label(figure).classes("value")
                        aside(caption)
            with box("line"):
                button(tr("Go through the gauges"), lambda: self.tab.go("gauges"))
                button(tr("To the map"), lambda: self.tab.go("map"))
            if messages:
                with ui.expansion(tr("Warnings of the run: {count}", count=len(messages))).props("dense"):
                    self._list(messages, "warning")

    def _list(self, problems: list[Problem], kind: str) -> None:
        by_file = defaultdict(list)
        for problem in problems[:_MOST_LISTED]:
            by_file[problem.file].append(problem)
        for problem in (own for group in by_file.values() for own in group):
            with notice("", kind):
                with box("grow"):
                    if problem.file:
                        where = ", ".join(filter(None, [self._name(problem.file), problem.place]))
                        ui.label(where).classes("problem-file")
                    ui.label(problem.text)
                    if problem.quoted:
                        ui.label(
                            "\n".join(f"{number:>5}  {line}" for number, line in problem.quoted)
                        ).classes("quoted")
                if problem.file:
                    self._edit_button(problem.file, problem.quoted[-1][0] if problem.quoted else 0)
        if len(problems) > _MOST_LISTED:
            aside(tr("and {count:,} more", count=len(problems) - _MOST_LISTED))

    async def _list_files(self) -> None:
        study, names = self.study, role_names()
        with box("line ruled"):
            ui.label(str(study.folder)).classes("grow path aside")
            icon_button("folder_open", tr("Open folder"), lambda: typer.launch(str(study.folder)))
        self._file(tr("Study file"), study.file)
        with self.tab.outcome().watching():
            sections = names | {
                "gauges": tr("Gauges"),
                "sites": tr("Sites"),
                "terrain": tr("Terrain"),
                "attributes": tr("Attribute"),
                "runoff": tr("Runoff model"),
                "volumes": tr("Volumes"),
                "edition": tr("Last edition"),
                **dict.fromkeys(("at_site", "evidence", "adopted", "allowance"), tr("Decisions")),
            }
            for section, file in await self.bench.draw(files_by_section, study.file):
                self._file(sections.get(section, f"[{section}]"), file)
            self._report_language()

    def _report_language(self) -> None:
        async def save() -> None:
            with self._outcome.watching():
                await self.bench.change(set_in_study, self.study.file, ("language",), field.value)

        stated = stated_language(self.study.file) or "en"
        field = choice(
            tr("Language of the report"), {"de": "Deutsch", "en": "English"}, stated, on_change=save
        )

    def _file(self, role: str, file: Path) -> None:
        with box("line file"):
            aside(role)
            ui.label(self._name(file)).classes("grow path")
            self._edit_button(file, 0)

    def _name(self, file: Path) -> str:
        return str(file.relative_to(self.study.folder) if file.is_relative_to(self.study.folder) else file)

    def _edit_button(self, file: Path, line: int) -> None:
        if StudyText.can_be(file, self.study.folder):
            name = tr("Edit {file}", file=self._name(file))
            icon_button("edit", name, lambda: self._edit(file, line)).props("size=sm")

    def _edit(self, file: Path, line: int) -> None:
        async def save() -> None:
            await self.bench.change(read.save, editor.value)
            await self.bench.change(self.study.look)
            own.close()
            self.start(self._check_again())

        with self._outcome.watching():
            read = StudyText.read(file, self.study.folder)
            with dialog(self._name(file), "wide") as own:
                own.props("no-esc-dismiss")
                marks = [{"kind": "line", "line": line, "class": "bg-red-1"}] if line else []
                editor = ui.codemirror(
                    read.text, language="TOML" if file.suffix == ".toml" else None, decorations=marks
                )
                editor.classes("file-text")
                if line:
                    own.on("show", lambda: editor.reveal_line(line))
                outcome = self.tab.outcome()
                with box("line end"):
                    button(tr("Cancel"), own.close, look="flat")
                    outcome.action(tr("Save and check"), save)

    async def _check_again(self) -> None:
        with self._outcome.watching():
            await self.bench.check()
