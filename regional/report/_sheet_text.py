"""The values of places as plain text."""

import math
import textwrap
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from regional._language import NO_VALUE, amount, span, tr
from regional.formats import csv_text
from regional.report import _sheet_content as content
from regional.report._sheet_content import SheetTable
from regional.report._small_catchments import runoff_note, runoff_table
from regional.report._volumes import volume_notes, volume_table
from regional.report._wording import notice_of, trust_in
from regional.results import FoundPlace, ResultTables, derived_fields, volume_fields

_WIDTH = 100


def describe_place(run: ResultTables, place: FoundPlace) -> str:
    """The answer, the evidence and the warnings."""
    area = tr("Catchment area {area} km².", area=amount(place.values["area_km2"]))
    value, interval = content.headline_of(run, place)
    heading = dict.fromkeys([content.title_of(run, place), content.location_of(run, place)])
    donors, runoff = content.donors_of(run, place), runoff_table(run, place)
    tables = (
        content.floods_of(run, place),
        issued_floods(run, place),
        content.methods_of(run, place),
        content.donor_table(donors),
    )
    warnings = [
        textwrap.fill(f"! {text}", _WIDTH, subsequent_indent="  ") for text in content.warnings_of(run, place)
    ]
    blocks = [
        "\n".join([*heading, f"{area} {value} ({interval})", *warnings]),
        *(_aligned(table) for table in tables if table),
        textwrap.fill(content.negative_weights_note(donors), _WIDTH),
        _aligned(volumes) if (volumes := volume_table(run, place)) else "",
        textwrap.fill(volume_notes(run, place), _WIDTH),
        textwrap.fill(f"{content.accuracy_at(trust_in(run), place)} {notice_of(run)}", _WIDTH),
        *([_aligned(runoff), textwrap.fill(runoff_note(run), _WIDTH)] if runoff else []),
    ]
    return "\n\n".join(filter(None, blocks))


def issued_floods(run: ResultTables, place: FoundPlace) -> SheetTable | None:
    """The values in force and the design values, if the run has any."""
    titles = {"in_force": tr("Value in force"), "design": tr("Design value")}
    if not (kinds := [kind for kind in titles if f"{kind}_hq100" in run.issued_floods]):
        return None
    rows = [
        (own.label, *(amount(place.values.get(f"{kind}_{own.field}", math.nan)) for kind in kinds))
        for own in run.quantities
    ]
    return SheetTable(("", *(f"{titles[kind]} (m³/s)" for kind in kinds)), rows)


def tabulate_places(run: ResultTables, places: Mapping[str, FoundPlace | None]) -> str:
    """A line for each place."""
    interval = tr("{confidence:.0%} interval", confidence=run.confidence)
    titles = {"in_force_hq100": tr("Value in force"), "design_hq100": tr("Design value")}
    issued = {field: title for field, title in titles.items() if field in run.issued_floods}
    headers = (
        tr("Site"),
        tr("River"),
        tr("Area (km²)"),
        "HQ100 (m³/s)",
        interval,
        *issued.values(),
        tr("Warnings"),
    )
    rows = [
        (key, "", *[NO_VALUE] * (3 + len(issued)), tr("No values"))
        if place is None
        else (
            key,
            content.river_of(run, place),
            amount(place.values["area_km2"]),
            amount(place.values["hq100"]),
            span(place.values["hq100_lo"], place.values["hq100_hi"]),
            *(amount(place.values[field]) for field in issued),
            str(len(place.warnings) + len(content.warnings_of(run, place)) or ""),
        )
        for key, place in places.items()
    ]
    return f"{_aligned(SheetTable(headers, rows), words=2)}\n\n{textwrap.fill(notice_of(run), _WIDTH)}"


def places_as_csv(
    run: ResultTables,
    places: Mapping[str, FoundPlace | None],
    sheets: Mapping[str, Path],
    more: Mapping[str, float],
) -> str:
    """A row for each place, which ends with the fields in `more`."""
    floods = [quantity.field + end for quantity in run.quantities for end in ("", "_lo", "_hi")]
    derived = [field.name for field in derived_fields(run.gauges) if not field.name.startswith("local_")]
    fields = ["river", "area_km2", *floods, *derived, "method", "flags"]
    issued = [*run.issued_floods, *volume_fields(run.return_periods, run.metadata.durations_h)]
    issued += [own for own in (f"runoff_{name}" for name in floods) if own in run.gauges]
    rows = [
        {"place": key, "warnings": tr("No values")}
        if place is None
        else {
            "place": key,
            "reach_id": place.reach_id,
            **({"x": place.point.x, "y": place.point.y} if place.point else {}),
            **place.values.reindex([*fields, *issued]),
            "warnings": " ".join(map(str, place.warnings)),
            "sheet": str(sheets.get(key, "")),
            "gauge_doubts": place.text("gauge_doubts"),
        }
        for key, place in places.items()
    ]
    table = pd.DataFrame(
        rows, columns=["place", "reach_id", "x", "y", *fields, "warnings", "sheet", "gauge_doubts", *issued]
    ).assign(**more)
    return csv_text(table, "%.9g").rstrip("\n")


def _aligned(table: SheetTable, words: int = 1) -> str:
    """The first columns hold `words` and stand to the left."""
    lines = [table.headers, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < words else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
