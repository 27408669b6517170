"""What there is to say about one place, for the screen and for the statement."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from regional._errors import worded
from regional._language import (
    NO_VALUE,
    amount,
    current_language,
    kind_name,
    left_out_reason,
    method_name,
    number,
    span,
    tr,
)
from regional.report._wording import FEW_GAUGES, Trust, suspect_years_text, texts
from regional.results import (
    FoundPlace,
    ResultTables,
    derived_fields,
    describe_field,
    describe_flag,
    named_in,
    stream_names,
)

if TYPE_CHECKING:
    from regional.settings import LabelSettings

_BUILT_IN_ATTRIBUTES = (
    "elevation_m", "elevation_range_m", "slope", "main_stream_km",
    "channel_slope", "concentration_time_h", "lake_index", "pooling_region",
)  # fmt: skip
_OF_THE_FILES = ("reversed", "gap_bridged", "excluded")


@dataclass(frozen=True, kw_only=True)
class Particulars:
    """What a statement says beside the results. What is empty here is taken from the office, or left out.

    `office` is a file whose `[office]` and `[labels]` replace the run's, and `background` a raster map.
    """

    file_number: str = ""
    client: str = ""
    author: str = ""
    reviewer: str = ""
    remarks: str = ""
    date: str = ""
    office: Path | None = None
    background: Path | None = None
    discharge_m3s: float | None = None


@dataclass(frozen=True)
class SheetTable:
    """Cells as text. The first column holds words and the others numbers. One row may be `marked`."""

    headers: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    marked: int | None = None


def river_of(run: ResultTables, place: FoundPlace) -> str:
    """The place's river, or else what the stream that it lies on is called. Empty if it lies on none."""
    if place.text("river") or run.reaches is None or place.reach_id not in run.reaches.index:
        return place.text("river")
    return " ".join(stream_names(run.reaches, [place.reach_id]).item().split())


def title_of(run: ResultTables, place: FoundPlace) -> str:
    """The place's names, or else its id."""
    river = river_of(run, place) if place.kind == "reach" else place.text("river")
    names = [name for name in (" ".join(place.name.split()), place.text("name"), river) if name]
    return ", ".join(dict.fromkeys(names)) or f"{kind_name(place.kind)} {place.id}"


def location_of(run: ResultTables, place: FoundPlace) -> str:
    """The id and the coordinates."""
    parts = [f"{kind_name(place.kind)} {place.id}"]
    if place.point is not None:
        system = run.layers[place.kind].crs.name
        parts.append(f"x {place.point.x:.0f}, y {place.point.y:.0f} ({system})")
    return ", ".join(parts)


def headline_of(run: ResultTables, place: FoundPlace) -> tuple[str, str]:
    """HQ100, and its interval."""
    values = place.values
    interval = tr("{confidence:.0%} interval", confidence=run.confidence)
    return (
        f"HQ100 = {amount(values['hq100'])} m³/s",
        f"{interval}: {span(values['hq100_lo'], values['hq100_hi'])} m³/s",
    )


def floods_of(run: ResultTables, place: FoundPlace) -> SheetTable:
    """Each flood with its interval and its specific discharge, and at a gauge with its own value."""
    values, fields = place.values, [quantity.field for quantity in run.quantities]
    has_own = pd.notna(values.get("local_mhq"))
    rows = [
        (
            quantity.label,
            amount(values[field]),
            span(values[f"{field}_lo"], values[f"{field}_hi"]),
            amount(1000 * values[field] / values["area_km2"]),
            *([amount(values[f"local_{field}"])] if has_own else []),
        )
        for quantity, field in zip(run.quantities, fields, strict=True)
    ]
    if pd.notna(extreme := values.get("hq_extreme")):
        label = f"{number(run.metadata.extreme_factor or np.nan)} × HQ100"
        specific = amount(1000 * extreme / values["area_km2"])
        rows.append((label, amount(extreme), NO_VALUE, specific, *[NO_VALUE] * has_own))
    interval = tr("{confidence:.0%} range", confidence=run.confidence)
    headers = ("", "m³/s", interval, "l/(s km²)", *[tr("Own (m³/s)")] * has_own)
    return SheetTable(headers, rows, marked=fields.index("hq100"))


def final_floods(run: ResultTables, place: FoundPlace) -> pd.DataFrame:
    """Each flood that Gumbel paper can show, with the limits of its interval, by return period."""
    periods = {own.field: own.period for own in run.quantities if own.period and own.period > 1}
    floods = [[place.values[field + end] for end in ("", "_lo", "_hi")] for field in periods]
    return pd.DataFrame(floods, list(periods.values()), dtype=float)


def attributes_of(
    run: ResultTables, place: FoundPlace, labels: Mapping[str, "LabelSettings"]
) -> list[tuple[str, str, str]]:
    """Label, value and unit of the derived fields, the main built-in attributes, and those with `labels`."""
    rows = []
    derived = [field.name for field in derived_fields(run.layers[place.kind]) if field.name != "local_gf100"]
    added = run.added_attributes
    for field in dict.fromkeys(["area_km2", *derived, *_BUILT_IN_ATTRIBUTES, *added, *labels]):
        value = place.values.get(field)
        if pd.isna(value) or value == "":
            continue
        text = value if isinstance(value, str) else amount(value)
        if field in labels:
            own = labels[field]
            rows.append(((current_language() == "de" and own.label_de) or own.label, text, own.unit))
        elif field not in added and (info := describe_field(field, current_language())):
            rows.append((info.alias, text, info.unit))
    return rows


def unlabelled_attributes(
    run: ResultTables, place: FoundPlace, labels: Mapping[str, "LabelSettings"]
) -> list[str]:
    """The study's own attributes that `attributes_of` has no words for."""
    return [name for name in run.added_attributes if name not in labels and pd.notna(place.values.get(name))]


def methods_of(run: ResultTables, place: FoundPlace) -> SheetTable | None:
    """HQ100 by each method, if more than one was run."""
    found = {method_name(name): place.values[field] for field, name in run.compared_methods.items()}
    if len(found) < 2:
        return None
    rows = [
        (name, amount(value), _percent(value / place.values["hq100"] - 1, "+"))
        for name, value in found.items()
    ]
    chosen = list(found).index(method_name(run.metadata.method))
    return SheetTable((tr("Method"), "HQ100 (m³/s)", tr("Difference")), rows, marked=chosen)


def donors_of(run: ResultTables, place: FoundPlace) -> pd.DataFrame:
    """The rows of the gauges that weigh most, with their weights and distances, the heaviest first."""
    donors = run.donors
    own = donors[(donors["kind"] == place.kind) & (donors["place_id"] == place.id)]
    fields = {name: own[name].to_numpy(float) for name in ("weight", "growth_weight", "distance_km")}
    return run.gauges.loc[own["gauge_id"]].copy().assign(**fields)


def donor_table(donors: pd.DataFrame) -> SheetTable | None:
    """The gauges of `donors_of`, numbered as on the map."""
    if donors.empty:
        return None
    names = (texts(donors, "name") + ", " + texts(donors, "river")).str.strip(", ")
    columns: dict[str, Iterable[str]] = {
        tr("Gauge"): [f"{rank}  {key} {name}" for rank, (key, name) in enumerate(names.items(), 1)],
        "km²": map(amount, donors["area_km2"]),
        tr("km away"): [number(km, ".0f") if np.isfinite(km) else NO_VALUE for km in donors["distance_km"]],
        tr("Years"): map(number, donors["record_years"]),
        "HQ100": map(amount, donors["local_hq100"]),
        "GF100": map(amount, donors["local_gf100"]),
    }
    if donors["growth_weight"].isna().all():
        columns[tr("Weight")] = map(_percent, donors["weight"])
    else:
        columns[tr("In MHQ")] = map(_percent, donors["weight"])
        columns[tr("In HQ/MHQ")] = map(_percent, donors["growth_weight"])
    return SheetTable(tuple(columns), list(zip(*columns.values(), strict=True)))


def negative_weights_note(donors: pd.DataFrame) -> str:
    """Why `donor_table` shows a negative weight. Empty if it shows none."""
    if not ((100 * donors[["weight", "growth_weight"]]).round() < 0).any(axis=None):
        return ""
    return tr("A negative weight is no error: it corrects for size, attributes or what the gauges share.")


def warnings_of(run: ResultTables, place: FoundPlace) -> list[str]:
    """What each flag means, the doubts about the gauges that count, and the reason for any exception."""
    warnings = [describe_flag(word) for word in place.text("flags").split(",") if word]
    warnings += filter(None, [suspect_years_text(place.values)])
    field = place.values.get("gauge_doubts")
    for gauge, doubts in named_in(field if isinstance(field, str) else "", run.gauges).items():
        values = run.gauges.loc[gauge]
        name = " ".join(filter(None, [gauge, FoundPlace("gauge", gauge, values, None).text("name")]))
        sentences = [
            tr("Gauge {name} counts here:", name=name),
            *map(describe_flag, doubts),
            suspect_years_text(values),
        ]
        warnings.append(" ".join(filter(None, sentences)))
    reasons = {
        "adopted_because": tr("Reason for the adopted values:"),
        "retention_because": tr("Reason why floods may fall here:"),
        "conflict_because": tr("Conflict:"),
        "left_out_because": tr("Left out because:"),
    }
    for field, words in reasons.items():
        if text := place.text(field):
            if field != "adopted_because":
                said = (
                    left_out_reason(place.text("flags"), text)
                    if field == "left_out_because"
                    else worded(text)
                )
                text = f"{said.removesuffix('.')}."
            warnings.append(f"{words} {text}")
    return warnings


def cautions_for_the_client(run: ResultTables, place: FoundPlace) -> list[str]:
    """The warnings without what concerns only those who keep the study's files."""
    values = place.values.copy()
    flags = place.text("flags").split(",")
    values["flags"] = ",".join(word for word in flags if word not in _OF_THE_FILES)
    if "excluded" not in flags:
        values["left_out_because"] = ""
    return [*(own.doubt for own in place.warnings), *warnings_of(run, replace(place, values=values))]


def local_date(date: str) -> str:
    """A date such as 2027-03-01 as the language writes it. Any other spelling stays as it was typed."""
    parts = re.fullmatch(r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)", date)
    return tr("{year}-{month}-{day}", **parts.groupdict()) if parts else date


def with_authors(reason: str, by: str, date: str) -> str:
    """A reason, and in brackets who gave it and when."""
    authors = ", ".join(filter(None, [by, local_date(date)]))
    return f"{reason} ({authors})".strip() if authors else reason


def accuracy_at(trust: Trust | None, place: FoundPlace) -> str:
    """How well the method did in catchments of this size."""
    if trust is None:
        return tr(
            "There are too few gauges to test the method, so the values and their intervals are unchecked."
        )
    size = trust.of_area(place.values["area_km2"])
    if size["gauges"] < FEW_GAUGES:
        return tr(
            "There are too few gauges of this size ({size}: {count}) to test the method. At {total} hidden "
            "gauges of all sizes, half of the estimates of HQ100 were within ± {error:.0%}.",
            total=trust.gauges,
            size=size["label"],
            count=size["gauges"],
            error=trust.median_error,
        )
    return tr(
        "At {count} hidden gauges of this size ({size}), half of the estimates of HQ100 were within "
        "± {error:.0%}, and {coverage:.0%} of the intervals held.",
        size=size["label"],
        count=size["gauges"],
        error=size["median_error"],
        coverage=size["coverage"],
    )


def _percent(share: float, sign: str = "") -> str:
    if not np.isfinite(share):
        return NO_VALUE
    return number(share, f"{sign}.0%") if round(100 * share) else number(0, ".0%")
