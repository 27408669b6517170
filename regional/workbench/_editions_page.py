"""Comparing with an edition, issuing one, and exporting."""

from nicegui import ui

from regional._language import amount, current_language, kind_name, number, tr
from regional.report import SheetTable, local_date
from regional.results import Changes
from regional.workbench._tab import Page, Tab
from regional.workbench._widgets import (
    aside,
    box,
    button,
    card,
    choice,
    dialog,
    notice,
    on_row,
    table,
    text_field,
)
from regional.workflows import Edition, Pick, compare_with_edition

_MOST_LISTED = 100
_THRESHOLDS = (0.01, 0.05, 0.1, 0.2)


class EditionsPage(Page):
    def __init__(self, tab: Tab) -> None:
        super().__init__(tab)
        self._editions: list[Edition] = []
        self._compared_at = -1
        with self.classes("scrolling"), box("two wide-left"):
            with box("stack"):
                self._note = box("")
                self._comparison()
            with box("stack"):
                self._issuing()
                self._exporting()

    async def show(self) -> None:
        editions = await self.bench.draw(self.study.editions)
        with self._note.clear():
            self.tab.run_first_note()
        if self.study.standing != "current":
            self._changes.clear()
        if editions != self._editions:
            self._editions = editions
            self._old.set_options(
                {i: own.name for i, own in enumerate(editions)}, value=0 if editions else None
            )
        self._compare_line.visible, self._no_edition.visible = bool(editions), not editions
        followed = self.study.values and self.study.values.metadata.last_edition
        with self._listed.clear():
            for edition in editions:
                self._edition(edition, is_followed=edition.name == followed)

    def _comparison(self) -> None:
        with card(tr("What has changed?")):
            self._no_edition = aside(tr("There is no edition yet to compare with."))
            with box("line") as self._compare_line:
                self._old = choice(tr("Since the edition"), {}, None).classes("grow")
                rules = {own: tr("more than {share:.0%}", share=own) for own in _THRESHOLDS}
                self._rule = choice(tr("Changes"), {0: tr("beyond the old interval")} | rules, 0.05).classes(
                    "grow"
                )
                self._changes = self.tab.outcome()
                self._changes.action(tr("Compare"), self._compare, "difference")
            self._changes.move(ui.context.slot.parent)

    async def _compare(self) -> None:
        edition, threshold = self._editions[self._old.value], self._rule.value or None
        run = await self.bench.current_run()
        changes, files = await self.bench.draw(
            compare_with_edition, run, self.study.results_folder, edition, threshold
        )
        with self._changes:
            for kind in changes.kinds:
                ui.label(changes.headline(kind))
                for text in changes.unmatched(kind):
                    aside(text)
            for cause in changes.causes:
                aside(cause.text)
        self.tab.show_written(self._changes, files)
        with self._changes:
            self._largest(changes)

    def _largest(self, changes: Changes) -> None:
        places = changes.table.drop_duplicates(["kind", "place_id"])
        # A changed gauge takes hundreds of reaches with it.
        places = places.sort_values("kind", key=lambda kind: kind == "reach", kind="stable").head(
            _MOST_LISTED
        )
        if places.empty:
            return
        rows = [
            (
                ", ".join(filter(None, [f"{kind_name(row.kind)} {row.name or row.place_id}", row.river])),
                row.quantity.upper(),
                *map(amount, (row.old_m3s, row.new_m3s)),
                number(row.change, "+.0%"),
                row.explanation,
            )
            for row in places.itertuples()
        ]
        picks = [Pick(kind, key) for kind, key in zip(places["kind"], places["place_id"], strict=True)]
        headers = tr("Place"), "", tr("Old (m³/s)"), tr("New (m³/s)"), tr("Change"), tr("Why")
        on_row(table(SheetTable(headers, rows), words=(0, 1, 5)), lambda row: self.tab.go("map", picks[row]))

    def _issuing(self) -> None:
        with card(tr("Editions")):
            self._listed = box("stack")
            aside(tr("An edition fixes the values of a run under a name. Nothing changes it afterwards."))
            with box("line"):
                name, by = (
                    text_field(label).classes("grow")
                    for label in (tr("Name, such as the year"), tr("Issued by"))
                )
            outcome = self.tab.outcome()

            async def issue() -> None:
                # The fields stay open during a run, and only the name that was confirmed may be issued.
                title, issuer = name.value, by.value.strip()
                if title.strip() and not await _confirmed(title):
                    return
                run = await self.bench.current_run()
                folder = await self.bench.draw(run.issue, title, self.study.editions_folder, by=issuer)
                name.value = ""
                self.bench.version += 1
                self.tab.show_written(outcome, [folder / "report.html", folder / "results.gpkg"])

            with box("line end"):
                outcome.action(tr("Issue an edition…"), issue, "verified")

    def _edition(self, edition: Edition, *, is_followed: bool) -> None:
        with box("line ruled"):
            with box("grow"):
                report = edition.folder / "report.html"
                if report.is_file() and report.is_relative_to(self.study.folder):
                    self.tab.link(edition.name, report)
                else:
                    ui.label(edition.name)
                aside(", ".join(filter(None, [local_date(edition.date), edition.by])))
            if is_followed:
                aside(tr("Its values are in force"))
            else:
                outcome = self.tab.outcome()
                follow = outcome.action(
                    tr("Keep its values in force"),
                    lambda: self.bench.change(self.study.follow, edition, self.bench.report_step),
                    look="flat",
                )
                follow.tooltip(
                    tr("A place then keeps its issued values until a new estimate leaves their interval.")
                )
        if not is_followed:
            outcome.move(self._listed)

    def _exporting(self) -> None:
        with card(tr("Export")):
            formats = {
                "xlsx": "Excel",
                "csv": "CSV",
                "gpkg": "GeoPackage",
                "shp": "Shapefile",
                "parquet": "GeoParquet",
            }
            with box("line"):
                kind = choice(tr("Format"), formats, "xlsx").classes("grow")
                layers = {
                    "": tr("Everything"),
                    "reaches": tr("Reaches"),
                    "gauges": tr("Gauges"),
                    "sites": tr("Sites"),
                }
                layer = choice(tr("Content"), layers, "").classes("grow")
            aliases = ui.checkbox(tr("Head the columns in words"), value=True).props("dense")
            aliases.bind_visibility_from(kind, "value", lambda own: own in ("xlsx", "csv"))
            commas = ui.checkbox(tr("Decimal commas"), value=current_language() == "de").props("dense")
            commas.bind_visibility_from(kind, "value", value="csv")
            outcome = self.tab.outcome()

            async def export() -> None:
                run = await self.bench.current_run()
                files = await self.bench.draw(
                    run.export,
                    self.study.folder / "export",
                    kind.value,
                    layers=[layer.value] if layer.value else None,
                    decimal_comma=commas.visible and commas.value,
                    aliases=aliases.visible and aliases.value,
                    language=current_language(),
                )
                self.tab.show_written(outcome, files)

            with box("line end"):
                outcome.action(tr("Write the files"), export, "save_alt")


async def _confirmed(name: str) -> bool:
    with dialog(tr("Issue the edition “{name}”?", name=name.strip())) as own:
        notice(tr("An edition cannot be changed or replaced afterwards."), "info")
        with box("line end"):
            button(tr("Cancel"), own.close, look="flat")
            button(tr("Issue it"), lambda: own.submit(True), look="unelevated")
    return bool(await own)
