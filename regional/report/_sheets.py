"""`regional at`: the values of places in a finished run, and their data sheets."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from regional._errors import InputError, warn
from regional._language import tr, use_language
from regional._runtime import require_writable, staged
from regional.figures import missing_letters_told_once
from regional.formats import csv_text, distinct_stems, save_pages
from regional.report._finished_run import FinishedRun
from regional.report._report import finished_run
from regional.report._sheet import Sheet
from regional.report._sheet_content import SheetPlace, title_of
from regional.report._sheet_places import Question, places_asked, sheet_place
from regional.report._sheet_text import describe_place, tabulate_places
from regional.results import Results, locate, read_results
from regional.study import Progress, no_progress


def answer(
    source: Path,
    question: Question,
    folder: Path | None,
    *,
    as_csv: bool = False,
    language: str | None = None,
    progress: Progress = no_progress,
) -> str:
    """The values as text. With a `folder`, each place gets its sheet there."""
    results = read_results(source)
    if folder is not None:
        require_writable(folder)
    with use_language(language or results.provenance["language"]):
        run = finished_run(results)
        places = places_asked(replace(results, gauges=run.gauges, sites=run.sites), question)
        found = {key: place for key, place in places.items() if place is not None}
        for key, place in found.items():
            for doubt in place.doubts:
                warn(doubt, place=key if question.file else "")
        sheets = {} if folder is None else _write_sheets(run, found, folder, progress)
        if as_csv:
            return _as_csv(run, places, sheets)
        text = tabulate_places(run, places) if question.file else describe_place(run, *found.values())
        return "\n  ".join([f"{text}\n\n{tr('Written:')}", *map(str, sheets.values())]) if sheets else text


def write_sheet(results: Results, place: str | tuple[float, float], crs: Any, name: str, file: Path) -> None:
    """One place's sheet, in the current language."""
    if file.suffix.lower() != ".pdf":
        raise InputError("a data sheet is a PDF", "End its name with .pdf.", file=file)
    run = finished_run(results)
    found = sheet_place(locate(replace(results, gauges=run.gauges, sites=run.sites), place, crs), name)
    with staged(file.parent, command="at") as stage, missing_letters_told_once():
        save_pages(Sheet(run, found).pages, stage / file.name, title_of(found))


def _write_sheets(
    run: FinishedRun, places: Mapping[str, SheetPlace], folder: Path, progress: Progress
) -> dict[str, Path]:
    stems = distinct_stems(key.replace(" ", "_") for key in places)
    names = {key: f"{stem}.pdf" for key, stem in zip(places, stems, strict=True)}
    with staged(folder, command="at") as stage, missing_letters_told_once():
        for key, place in places.items():
            progress(tr("Drawing the sheet of {place}", place=key))
            sheet = Sheet(run, place)
            save_pages(sheet.pages, stage / names[key], title_of(place))
    return {key: folder / name for key, name in names.items()}


def _as_csv(run: FinishedRun, places: Mapping[str, SheetPlace | None], sheets: Mapping[str, Path]) -> str:
    floods = [quantity.field + end for quantity in run.quantities for end in ("", "_lo", "_hi")]
    fields = ["river", "area_km2", *floods, "sq100", "gf100", "method", "flags"]
    rows = [
        {"place": key, "warnings": tr("No values")}
        if place is None
        else {
            "place": key,
            "reach_id": place.reach_id,
            **({"x": place.point.x, "y": place.point.y} if place.point else {}),
            **place.values.reindex(fields),
            "warnings": " ".join(place.doubts),
            "sheet": str(sheets.get(key, "")),
            "gauge_doubts": place.text("gauge_doubts"),
        }
        for key, place in places.items()
    ]
    table = pd.DataFrame(
        rows, columns=["place", "reach_id", "x", "y", *fields, "warnings", "sheet", "gauge_doubts"]
    )
    return csv_text(table, "%.9g").rstrip("\n")
