"""The data sheet of a place: the answer on the first page, and the evidence on the second."""

from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from regional._errors import InputError
from regional._language import method_name, tr
from regional._runtime import staged
from regional.figures import missing_letters_told_once, plot_catchment, plot_diagram, plot_donors
from regional.formats import distinct_stems, save_pages
from regional.report import _sheet_content as content
from regional.report._paper import (
    BLUE,
    BOTTOM,
    GREY,
    MARGIN,
    ROW,
    TEXT_WIDTH,
    TOP,
    WIDTH,
    Page,
    line_height,
    shortened,
    wrapped,
)
from regional.report._upstream import Upstream, upstream_of
from regional.report._wording import notice_of, trust_in
from regional.results import FoundPlace, ResultTables, has_shapes

_LEFT_WIDTH, _RIGHT = 92.0, MARGIN + 99
_RIGHT_WIDTH = WIDTH - MARGIN - _RIGHT
_LEAST_FIGURE = 55.0
_GAP = 5.0


def write_sheet(results: ResultTables, place: FoundPlace, file: Path) -> None:
    """One place's sheet, in the current language."""
    if file.suffix.lower() != ".pdf":
        raise InputError("a data sheet is a PDF", "End its name with .pdf.", file=file)
    _save(results.without_further_columns(), {file.name: place}, file.parent, lambda _: None)


def write_sheets(
    run: ResultTables, places: Mapping[str, FoundPlace], folder: Path, progress: Callable[[str], None]
) -> dict[str, Path]:
    """A sheet for each place, in a file that is named after its key."""
    stems = distinct_stems(key.replace(" ", "_") for key in places)
    names = {key: f"{stem}.pdf" for key, stem in zip(places, stems, strict=True)}
    _save(run, {names[key]: place for key, place in places.items()}, folder, progress)
    return {key: folder / name for key, name in names.items()}


def _save(
    run: ResultTables, places: Mapping[str, FoundPlace], folder: Path, progress: Callable[[str], None]
) -> None:
    with staged(folder, command="at") as stage, missing_letters_told_once():
        for name, place in places.items():
            progress(tr("Drawing the sheet of {place}", place=content.title_of(place)))
            save_pages(Sheet(run, place).pages, stage / name, content.title_of(place))


class Sheet:
    """Lays out the `pages`. They are two, unless very many warnings or return periods need a third."""

    def __init__(self, run: ResultTables, place: FoundPlace) -> None:
        self._run, self._place = run, place
        self._pages, self._top = [Page()], TOP
        upstream = upstream_of(run, place.reach_id)
        with rc_context({"font.size": 8}):
            self._answer()
            self._tables()
            self._warnings()
            if upstream is not None:
                self._catchment(upstream)
                if len(self._pages) == 1:
                    self._turn()
            self._evidence(content.donors_of(run, place), upstream)
            self._diagram()
        self._footers()

    @property
    def pages(self) -> list[Figure]:
        """One figure a page."""
        return [page.figure for page in self._pages]

    @property
    def _page(self) -> Page:
        return self._pages[-1]

    def _turn(self) -> None:
        self._pages.append(Page())
        title = shortened(content.title_of(self._place), TEXT_WIDTH, 9)
        self._top = self._page.text(title, MARGIN, TOP, 9, color=GREY) + 3

    def _make_room(self, height: float) -> None:
        if self._top + height > BOTTOM:
            self._turn()

    def _answer(self) -> None:
        run, place, page = self._run, self._place, self._page
        kicker = " · ".join(filter(None, [tr("Flood data sheet"), run.metadata.name]))
        top = page.text(shortened(kicker, TEXT_WIDTH, 9), MARGIN, TOP, 9, color=GREY)
        top = page.text(
            shortened(content.title_of(place), TEXT_WIDTH, 17, "bold"), MARGIN, top, 17, weight="bold"
        )
        top = page.paragraph(content.location_of(run, place), MARGIN, top, TEXT_WIDTH, color=GREY) + 2.5
        value, interval = content.headline_of(run, place)
        page.text(value, MARGIN + 3, top + 2, 16, weight="bold", color=BLUE)
        page.text(interval, WIDTH - MARGIN - 3, top + 3.9, 10.5, ha="right")
        end = page.paragraph(notice_of(run), MARGIN + 3, top + 10.5, TEXT_WIDTH - 6) + 2
        page.box(MARGIN, top, TEXT_WIDTH, end - top, "#eef4f8")
        self._top = end + _GAP

    def _tables(self) -> None:
        run, place, page = self._run, self._place, self._page
        top = page.heading(tr("Flood quantiles"), self._top)
        left = page.table(content.floods_of(run, place), MARGIN, top, _LEFT_WIDTH) + 1.5
        left = page.note(content.accuracy_at(trust_in(run), place), MARGIN, left, _LEFT_WIDTH)
        page.heading(tr("Catchment"), self._top, _RIGHT)
        right = page.table(content.attributes_of(run, place), _RIGHT, top, _RIGHT_WIDTH) + 1.5
        if place.kind == "reach":
            note = tr(
                "Area, GF100 and river kilometre hold at this point, and the rest at the reach's lower end."
            )
            right = page.note(note, _RIGHT, right, _RIGHT_WIDTH)
        self._top = max(left, right) + _GAP

    def _warnings(self) -> None:
        self._make_room(20)
        self._top = self._page.heading(tr("Warnings"), self._top)
        warnings = [*self._place.warnings, *content.warnings_of(self._run, self._place)]
        for warning in warnings:
            self._make_room(len(wrapped(warning, TEXT_WIDTH - 3)) * line_height())
            end = self._page.paragraph(warning, MARGIN + 3, self._top, TEXT_WIDTH - 3)
            self._page.box(MARGIN, self._top + 0.3, 0.9, end - self._top - 0.3, "#b45f06")
            self._top = end + 1
        if not warnings:
            self._top = self._page.text(tr("No flags."), MARGIN, self._top)
        self._top += _GAP - 1

    def _catchment(self, upstream: Upstream) -> None:
        self._make_room(_LEAST_FIGURE)
        top = self._page.heading(tr("Map of the catchment"), self._top) + 1
        if upstream.is_partial:
            note = tr("The results hold only a part of this catchment. The values are for the whole of it.")
            top = self._page.text(note, MARGIN, top - 1, 7.5, color=GREY) + 1
        height = BOTTOM - top if len(self._pages) == 1 else _LEAST_FIGURE
        axes = self._page.axes(MARGIN, top, TEXT_WIDTH, height - 6)
        run, place = self._run, self._place
        shared = upstream.shared_land(place.values["area_km2"])
        plot_catchment(
            axes, upstream.outline, upstream.reaches, run.reaches, run.gauges, place.point, shared=shared
        )
        self._top = top + height + _GAP

    def _evidence(self, donors: pd.DataFrame, upstream: Upstream | None) -> None:
        run, place = self._run, self._place
        if table := content.donor_table(donors):
            self._make_room(ROW * (len(table.rows) + 5))
            top = self._page.heading(tr("The gauges that weigh most"), self._top)
            top = self._page.table(table, MARGIN, top, TEXT_WIDTH) + 1.5
            note = tr(
                "HQ100 (m³/s) and GF100 are each gauge's own, and distances are between the catchments' "
                "centroids. The percentages are weights. Further gauges and the attributes count too."
            )
            note = f"{note} {content.negative_weights_note(donors)}".strip()
            self._top = self._page.note(note, MARGIN, top, TEXT_WIDTH) + _GAP
        methods = content.methods_of(run, place)
        mapped = has_shapes(donors) and place.point is not None
        self._make_room(_LEAST_FIGURE + 6)
        end = self._top
        if methods is not None:
            top = self._page.heading(tr("HQ100 by method"), self._top)
            end = self._page.table(methods, MARGIN, top, _LEFT_WIDTH - 8) + 1.5
            note = tr("The marked method gives the result. The others show how much the choice matters.")
            end = self._page.note(note, MARGIN, end, _LEFT_WIDTH - 8) + _GAP
        if mapped:
            left = _RIGHT - 8 if methods else MARGIN
            top = self._page.heading(tr("Where these gauges lie"), self._top, left) + 1
            axes = self._page.axes(left, top, WIDTH - MARGIN - left, _LEAST_FIGURE)
            plot_donors(axes, donors, upstream and upstream.outline, run.reaches, place.point)
            end = max(end, top + _LEAST_FIGURE + _GAP)
        self._top = end

    def _diagram(self) -> None:
        self._make_room(_LEAST_FIGURE + 35)
        top = self._page.heading(tr("The place in the specific-discharge diagram"), self._top) + 2
        axes = self._page.axes(MARGIN + 14, top, TEXT_WIDTH - 15, min(BOTTOM - top - 25, 110))
        plot_diagram(axes, content.diagram_of(self._run, self._place), label_gauges=False)

    def _footers(self) -> None:
        facts = self._run.metadata
        source = [
            tr("Maxima of means, not peaks") * self._run.of_means,
            tr("Expected values, not design values"),
            tr("Method: {method}", method=method_name(facts.method)),
            f"regional {facts.regional_version}",
            tr("Run {fingerprint}", fingerprint=facts.fingerprint),
        ]
        for count, page in enumerate(self._pages, 1):
            page.text(" · ".join(filter(None, source)), MARGIN, BOTTOM + 4, 7, color=GREY)
            page.text(f"{count} / {len(self._pages)}", WIDTH - MARGIN, BOTTOM + 4, 7, color=GREY, ha="right")
