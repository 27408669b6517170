"""The annex of a statement, by which a reviewer can retrace its values."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from regional._language import NO_VALUE, amount, estimator_name, kind_name, span, tr
from regional.figures import plot_catchment, plot_diagram, plot_donors, plot_gauge_floods, plot_sources
from regional.formats import read_background
from regional.geography import REGION_COLUMN
from regional.report import _sheet_content as content
from regional.report._judgements import decision_words, source_lines
from regional.report._sheet_content import SheetTable
from regional.report._typesetting import HALF_WIDTH_MM, Part, beside, drawing, facts, note, section, table
from regional.report._upstream import Upstream, upstream_of
from regional.report._wording import signed_percent
from regional.results import (
    FoundPlace,
    ResultTables,
    corrected_maxima,
    decisions_at,
    has_shapes,
    shown_sources,
    sources_at,
    stored_picture,
    surveyed_floods,
)
from regional.rivers import labels_of, make_diagram
from regional.settings import LabelSettings

_NEIGHBOURS = 25
_AREA_RATIO = 50
_FEWEST_OF_A_REGION = 5


def annex_of(
    run: ResultTables, place: FoundPlace, labels: Mapping[str, LabelSettings], background: Path | None
) -> list[Part]:
    """The sections that the results allow."""
    upstream, donors = upstream_of(run, place.reach_id), content.donors_of(run, place)
    sections = [
        _map(run, place, upstream, background),
        _attributes(run, place, labels),
        *_record(run, place),
        _sources(run, place),
        _decisions(run, place),
        _donors(run, place, donors, upstream),
        _methods(run, place),
        _diagram(run, place, donors),
    ]
    return list(filter(None, sections))


def _map(
    run: ResultTables, place: FoundPlace, upstream: Upstream | None, background: Path | None
) -> Part | None:
    if upstream is None:
        return None
    figure, axes = drawing(102, is_map=True)
    crs = (run.catchments if run.catchments is not None else upstream.reaches).crs
    plot_catchment(
        axes,
        upstream.outline,
        upstream.reaches,
        run.reaches,
        run.gauges,
        place.point,
        shared=upstream.shared_land(place.values["area_km2"]),
        relief=stored_picture(run, "relief"),
        background=partial(read_background, background, crs) if background else None,
    )
    remark = tr("The results hold only a part of this catchment. The values are for the whole of it.")
    return section(tr("Map of the catchment"), figure, note(remark * upstream.is_partial))


def _attributes(run: ResultTables, place: FoundPlace, labels: Mapping[str, LabelSettings]) -> Part | None:
    rows = content.attributes_of(run, place, labels)
    half, headers = (len(rows) + 1) // 2, (tr("Attribute"), "", "")
    sides = ([table(SheetTable(headers, own), words=(0, 2))] for own in (rows[:half], rows[half:]))
    remark = tr("The area, Hq100 and GF100 hold at this point, and the rest at the reach's lower end.")
    return section(tr("Catchment"), beside(*sides), note(remark * (place.share < 1)))


def _record(run: ResultTables, place: FoundPlace) -> Iterator[Part | None]:
    """A gauge's period, its probability plot and its historical floods."""
    if place.kind != "gauge":
        return
    maxima, floods, curve = (
        own[own["gauge_id"] == place.id]
        for own in (corrected_maxima(run), run.plotted_floods, run.gauge_curves)
    )
    if maxima.empty:
        return
    largest = maxima.loc[maxima["discharge_m3s"].idxmax()]
    rows = [(tr("Record"), _years(maxima))]
    if 0 < len(used := maxima.dropna(subset="used_m3s")) < len(maxima):
        rows.append((tr("Used"), _years(used)))
    rows.append(
        (tr("Largest flood on record"), f"{amount(largest['discharge_m3s'])} m³/s ({largest['year']})")
    )
    figure = None
    if len(curve):
        rows.append(
            (
                tr("Distribution"),
                f"{place.text('distribution').upper()}, {estimator_name(place.text('estimator'))}",
            )
        )
        figure, axes = drawing(68)
        plot_gauge_floods(axes, floods, curve, content.final_floods(run, place), run.confidence)
    yield section(tr("The gauge's record"), facts(rows), figure)
    if run.history is not None and len(history := run.history[run.history["gauge_id"] == place.id]):
        cells = SheetTable((tr("Years"), "", "m³/s", f"{tr('Range')} (m³/s)"), list(_history(history)))
        yield section(tr("Historical floods"), table(cells, (1, 3, 1, 1.3), words=(0, 1)))


def _years(maxima: pd.DataFrame) -> str:
    years = maxima["year"]
    return tr("{first}–{last}, {count} annual maxima", first=years.min(), last=years.max(), count=len(years))


def _history(history: pd.DataFrame) -> Iterator[tuple[str, ...]]:
    for row in history.itertuples():
        if pd.notna(row.threshold_m3s):
            words = tr("Every larger flood of these years is known")
            yield f"{row.start_year}–{row.end_year}", words, amount(row.threshold_m3s), ""
        else:
            limits = "" if row.lower_m3s == row.upper_m3s else span(row.lower_m3s, row.upper_m3s)
            if limits == NO_VALUE and row.lower_m3s > 0:
                limits = f"> {amount(row.lower_m3s)}"
            yield str(row.start_year), tr("Flood"), amount(row.discharge_m3s), limits


def _sources(run: ResultTables, place: FoundPlace) -> Part | None:
    sources = sources_at(run, place)
    shown = shown_sources(sources)
    # A single source with the final value beside it compares nothing.
    if len(shown) < 2 or set(shown["source"]) == {"region", "final"}:
        return None
    headers, *rows = source_lines(shown)
    figure, axes = drawing(14 + 5 * (len(shown) + shown["return_period"].nunique()))
    plot_sources(axes, sources)
    remark = tr("Ranges that do not overlap are a conflict, and the final interval then covers them all.")
    return section(
        tr("The sources side by side"),
        table(SheetTable(headers, rows), (1, 4, 1, 1.7, 1.9), words=(0, 1, 4)),
        figure,
        note(remark * bool(shown["conflict"].any())),
        whole_mm=90,
    )


def _decisions(run: ResultTables, place: FoundPlace) -> Part | None:
    names, rows = labels_of(run.gauges), []
    for row in decisions_at(run, place).itertuples():
        where = tr("Whole study")
        if row.place_kind != "study":
            name = names.get(row.place, row.place) if row.place_kind == "gauge" else row.place
            where = f"{kind_name(row.place_kind)} {name}".strip()
        what = ": ".join(filter(None, decision_words(row.kind, row.setting)))
        why = content.with_authors(row.reason, row.by, row.date) or NO_VALUE
        rows.append((where, what, why, signed_percent(row.change_here)))
    headers = (tr("Place"), tr("What was decided"), tr("Reason"), tr("Effect on HQ100 here"))
    cells = SheetTable(headers, rows) if rows else None
    remark = tr("The effects were measured at the reach's lower end.")
    return section(
        tr("Decisions that bear on this place"),
        table(cells, (2, 3.3, 4, 1.6), words=(0, 1, 2)),
        note(remark * (bool(rows) and place.share < 1)),
        whole_mm=70,
    )


def _donors(
    run: ResultTables, place: FoundPlace, donors: pd.DataFrame, upstream: Upstream | None
) -> Part | None:
    if donors.empty:
        return None
    remark = tr(
        "HQ100 (m³/s) and GF100 are each gauge's own, and distances are between the catchments' "
        "centroids. The percentages are weights. Further gauges and the attributes count too."
    )
    notes = note(remark, content.negative_weights_note(donors))
    if has_shapes(donors) and place.point is not None:
        figure, axes = drawing(50, HALF_WIDTH_MM, is_map=True)
        outline, relief = upstream and upstream.outline, stored_picture(run, "relief")
        plot_donors(axes, donors, outline, run.reaches, place.point, relief=relief)
        notes = beside([figure], [notes])
    return section(tr("The gauges that weigh most"), table(content.donor_table(donors)), notes)


def _methods(run: ResultTables, place: FoundPlace) -> Part | None:
    if (methods := content.methods_of(run, place)) is None:
        return None
    remark = tr("The marked method gives the result. The others show how much the choice matters.")
    return section(tr("HQ100 by method"), table(methods, (2, 1, 1)), note(remark))


def _diagram(run: ResultTables, place: FoundPlace, donors: pd.DataFrame) -> Part | None:
    gauges, which = _gauges_of_the_region(run, place, donors)
    fields = ["area_km2", "hq100", "hq100_lo", "hq100_hi"]
    site = place.values[fields].astype(float).to_frame(tr("This place")).T
    surveys = surveyed_floods(run)
    near = {(place.kind, place.id), *(("gauge", key) for key in gauges.index)}
    surveys = surveys.loc[[own in near for own in zip(surveys["kind"], surveys["place_id"], strict=True)]]
    figure, axes = drawing(96)
    plot_diagram(axes, make_diagram(gauges, site, "hq100", run.confidence, surveys=surveys))
    return section(tr("The place in the specific-discharge diagram"), figure, note(which))


def _gauges_of_the_region(
    run: ResultTables, place: FoundPlace, donors: pd.DataFrame
) -> tuple[pd.DataFrame, str]:
    """Those of the place's pooling region, or else the nearest with its donors, and the choice in words."""
    gauges, values = run.gauges[run.gauges["used"]].dropna(subset="local_hq100"), place.values
    if (region := place.text(REGION_COLUMN)) and (
        gauges[REGION_COLUMN] == region
    ).sum() >= _FEWEST_OF_A_REGION:
        words = tr(
            "Shown are the gauges of the region {region} that have an HQ100 of their own.", region=region
        )
        return gauges[gauges[REGION_COLUMN] == region], words
    centroids = ["centroid_x", "centroid_y"]
    offsets = gauges.reindex(columns=centroids) - values.reindex(centroids).astype(float)
    distance = np.hypot(offsets["centroid_x"], offsets["centroid_y"])
    if len(gauges) <= _NEIGHBOURS or distance.isna().all():
        return gauges, tr("Shown are all gauges used that have an HQ100 of their own.")
    # The brooks around the centroid of a large river say nothing about it.
    alike = (gauges["area_km2"] / values["area_km2"]).between(1 / _AREA_RATIO, _AREA_RATIO)
    by_size = _NEIGHBOURS <= alike.sum() < len(gauges)
    nearest = (distance[alike] if by_size else distance).nsmallest(_NEIGHBOURS)
    chosen = gauges.index.isin([*nearest.index, *donors.index])
    words = tr(
        "Shown are the {count} nearest gauges that have an HQ100 of their own, and those that weigh most. "
        "The centroids of their catchments lie within {km:.0f} km.",
        count=len(nearest),
        km=np.ceil(distance[chosen].max() / 1000),
    )
    sizes = tr("Only catchments within a factor of {ratio} in area count as near.", ratio=_AREA_RATIO)
    return gauges[chosen], f"{words} {sizes}" if by_size else words
