"""The sources of a place and the decisions of a study, in words and figures."""

import json
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from regional._language import (
    amount,
    decision_name,
    estimator_name,
    kind_name,
    method_name,
    number,
    source_name,
    span,
    tr,
)
from regional._runtime import files_in, staged
from regional.figures import missing_letters_told_once, new_figure, plain, plot_sources
from regional.formats import png_of, safe_file_name, save_figure, write_csv
from regional.results import OUTSIDE_SOURCES, FoundPlace, ResultTables, place_by_id, shown_sources, sources_at


def source_lines(sources: pd.DataFrame) -> list[tuple[str, ...]]:
    """The headers and then the cells of a place's sources: flood, source, value, range and remark."""
    lines: list[tuple[str, ...]] = [("", tr("Source"), "m³/s", tr("Range"), "")]
    for row in sources.itertuples():
        flood = f"HQ{number(row.return_period)}" if row.return_period > 0 else "MHQ"
        name = ": ".join(filter(None, [source_name(row.source), " ".join(row.label.split())]))
        remark = tr("conflict") if row.conflict else tr("ranges apart") if row.apart else ""
        lines.append((flood, name, amount(row.discharge_m3s), span(row.lower_m3s, row.upper_m3s), remark))
    return lines


def describe_sources(sources: pd.DataFrame, place: FoundPlace) -> str:
    """The table for the terminal, with any conflict in words."""
    lines = source_lines(shown_sources(sources))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    rows = (
        "{:{}}  {:{}}  {:>{}}  {:>{}}  {:{}}".format(*chain(*zip(line, widths, strict=True))).rstrip()
        for line in lines
    )
    note = [tr("Ranges that do not overlap are a conflict, and the final interval then covers them all.")]
    return "\n".join([place_title(place), *rows, *note * bool(sources["conflict"].any())])


def sources_figure(sources: pd.DataFrame, title: str) -> Figure:
    """A figure that is as high as the sources need."""
    rows = shown_sources(sources)
    figure, axes = new_figure(size=(8, 1.2 + 0.28 * (len(rows) + rows["return_period"].nunique())))
    figure.suptitle(plain(title), fontweight="bold")
    plot_sources(axes, sources)
    return figure


def write_sources(
    sources: pd.DataFrame, place: FoundPlace, folder: Path, formats: Sequence[str]
) -> list[Path]:
    """Write a place's table and its figure."""
    stem = f"sources_{place.kind}_{safe_file_name(place.id)}"
    with staged(folder, command="sources") as stage, missing_letters_told_once():
        write_csv(stage / f"{stem}.csv", sources)
        for suffix in formats:
            save_figure(sources_figure(sources, place_title(place)), stage / f"{stem}.{suffix}")
        return [folder / name for name in files_in(stage)]


def places_with_evidence(run: ResultTables, most: int) -> tuple[list[dict[str, Any]], int]:
    """The title, table and figure of the first, those with a conflict ahead, and how many there are."""
    if run.sources is None:
        return [], 0
    keys = run.sources.loc[
        run.sources["source"].isin(OUTSIDE_SOURCES), ["kind", "place_id"]
    ].drop_duplicates()
    flags = [run.layers[kind].at[key, "flags"].split(",") for kind, key in keys.itertuples(index=False)]
    keys, found = (
        keys.assign(calm=["conflict" not in own for own in flags]).sort_values("calm", kind="stable"),
        [],
    )
    for kind, key, _ in keys.head(most).itertuples(index=False):
        place = place_by_id(run, f"{kind}:{key}")
        png = png_of(sources_figure(sources := sources_at(run, place), ""))
        lines, conflict = source_lines(shown_sources(sources)), sources["conflict"].any()
        found.append({"title": place_title(place), "lines": lines, "png": png, "conflict": conflict})
    return found, len(keys)


def place_title(place: FoundPlace) -> str:
    """Its kind, id and name."""
    return " ".join(filter(None, [kind_name(place.kind), place.id, place.text("name")]))


def decision_words(kind: str, setting: str) -> tuple[str, str]:
    """What kind of decision a row of `decisions` is, and what was decided."""
    return decision_name(kind), ", ".join(filter(None, _parts(json.loads(setting))))


def _parts(setting: Mapping[str, Any]) -> list[str]:
    given = {key: value for key, value in setting.items() if value is not None}
    peak, lower, upper = (given.pop(key, None) for key in ("discharge_m3s", "lower_m3s", "upper_m3s"))
    size = " ".join(filter(None, [peak and amount(peak), lower and upper and f"({span(lower, upper)})"]))
    if size and (period := given.pop("return_period", None)):
        size = f"HQ{number(period)} = {size}"
    first = [_part(key, given.pop(key)) for key in ("source", "year") if key in given]
    return [*first, size and f"{size} m³/s", *(_part(key, value) for key, value in given.items())]


def _part(key: str, value: Any) -> str:
    words = {
        "keep": tr("kept"),
        "remove": tr("removed"),
        "winsorise": tr("replaced"),
        "no": tr("none"),
        "start": tr("to the level of the first year"),
        "end": tr("to the level of the last year"),
        "annual": tr("annual maxima"),
        "summer": tr("summer floods"),
        "winter": tr("winter floods"),
        "mixture": tr("summer and winter mixed"),
        "partial": tr("partial series"),
        "lake": tr("lake"),
        "retention": tr("retention area"),
        "reservoir": tr("reservoir"),
        "diversion": tr("diversion"),
        "coincidence": tr("from floods that the gauges had together"),
        "difference": tr("by the difference of the floods"),
        "muendungsformel": "Mündungsformel",
    }
    match key:
        case "period" | "reference_period":
            return "{}–{}".format(*value)
        case "outliers" | "detrend" | "series" | "kind":
            return words.get(value, value)
        case "distribution" | "historical_method":
            return value.upper()
        case "method":
            return words.get(value) or method_name(value)
        case "return_periods":
            return " / ".join(map(number, value))
        case "confidence":
            return number(value, ".0%")
        case "min_years":
            return tr("{years} years", years=value)
        case "factor":
            return f"{number(value)} × HQ100"
        case "enabled":
            return "" if value else tr("none")
        case "fade_area_ratio":
            return tr("adopted values fade over an area ratio of {ratio:g}", ratio=value)
        case "estimator":
            return estimator_name(value)
        case "extend_from":
            return f"{kind_name('gauge')} {value}"
        case "floods":
            return tr("{count} floods", count=value)
        case "years":
            return tr("not exceeded in {years:g} years", years=value)
        case "drop":
            return tr("dropped") * value
        case "above_m3s" | "threshold_m3s":
            return tr("above {flood} m³/s", flood=amount(value))
        case "error":
            return f"± {number(value, '.0%')}"
        case "kinks_m3s":
            return " / ".join(map(amount, value)) + " m³/s"
        case "effective_area_km2":
            return f"{amount(value)} km²"
        case "duration_h":
            return f"{number(value)} h"
        case "events_per_year":
            return tr("{count:g} floods a year", count=value)
        case "regionalise":
            return tr("also in the regional model")
        case "snap_x" | "snap_y":
            return f"{key[-1]} {number(value, '.8g')}"
        case "source" | "name" | "group" | "year" | "file":
            return str(value)
        case _ if "hq" in key:
            flood = key.upper() if key == "mhq" else f"HQ{number(float(key[2:].replace('_', '.')))}"
            return f"{flood} = {amount(value)} m³/s"
    return ""
