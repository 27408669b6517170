"""What there is to say about one place, for the screen and for the sheet."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from regional._language import NO_VALUE, amount, current_language, kind_name, method_name, number, span, tr
from regional.report._finished_run import FinishedRun, flag_text, texts
from regional.report._trust import FEW_GAUGES, Trust
from regional.results import describe_field, named_in
from regional.rivers import make_diagram

_BUILT_IN_ATTRIBUTES = (
    "area_km2", "gf100", "river_km", "elevation_m", "elevation_range_m", "slope", "main_stream_km",
    "channel_slope", "concentration_time_h", "lake_index", "pooling_region",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class SheetPlace:
    """A point on the "reach", or the "gauge" or "site", with this `id`, and all fields of the results there.

    `name` is what the user calls it. `doubts` are those about having found the right place.
    """

    kind: str
    id: str
    values: pd.Series
    point: shapely.Point | None
    name: str = ""
    doubts: tuple[str, ...] = ()

    @property
    def reach_id(self) -> str:
        """The reach that the place lies on, or "" if there is none."""
        return self.id if self.kind == "reach" else self.text("reach_id")

    def text(self, field: str) -> str:
        """A field as text on one line, empty where it is null or absent."""
        value = self.values.get(field)
        return " ".join(value.split()) if isinstance(value, str) else ""


@dataclass(frozen=True)
class SheetTable:
    """Cells as text. The first column holds words and the others numbers. One row may be `marked`."""

    headers: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    marked: int | None = None


def title_of(place: SheetPlace) -> str:
    """The place's names, or else its id."""
    names = [name for name in (" ".join(place.name.split()), place.text("name"), place.text("river")) if name]
    return ", ".join(dict.fromkeys(names)) or f"{kind_name(place.kind)} {place.id}"


def location_of(run: FinishedRun, place: SheetPlace) -> str:
    """The id and the coordinates."""
    parts = [f"{kind_name(place.kind)} {place.id}"]
    if place.point is not None:
        system = run.layers[place.kind].crs.name
        parts.append(f"x {place.point.x:.0f}, y {place.point.y:.0f} ({system})")
    return ", ".join(parts)


def headline_of(run: FinishedRun, place: SheetPlace) -> tuple[str, str]:
    """HQ100, and its interval."""
    values = place.values
    interval = tr("{confidence:.0%} interval", confidence=run.confidence)
    return (
        f"HQ100 = {amount(values['hq100'])} m³/s",
        f"{interval}: {span(values['hq100_lo'], values['hq100_hi'])} m³/s",
    )


def floods_of(run: FinishedRun, place: SheetPlace) -> SheetTable:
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
        label = f"{number(float(run.provenance['extreme_factor']))} × HQ100"
        specific = amount(1000 * extreme / values["area_km2"])
        rows.append((label, amount(extreme), NO_VALUE, specific, *[NO_VALUE] * has_own))
    interval = tr("{confidence:.0%} range", confidence=run.confidence)
    headers = ("", "m³/s", interval, "l/(s km²)", *[tr("Own (m³/s)")] * has_own)
    return SheetTable(headers, rows, marked=fields.index("hq100"))


def attributes_of(run: FinishedRun, place: SheetPlace) -> SheetTable:
    """The main built-in attributes, and all that the study adds."""
    rows = []
    for field in dict.fromkeys([*_BUILT_IN_ATTRIBUTES, *run.added_attributes]):
        value = place.values.get(field)
        info = None if field in run.added_attributes else describe_field(field, current_language())
        if field == "river_km" and pd.notna(value):
            value = number(value, ".1f")
        if pd.notna(value) and value != "":
            rows.append((info.heading if info else field, value if isinstance(value, str) else amount(value)))
    return SheetTable((tr("Attribute"), ""), rows)


def methods_of(run: FinishedRun, place: SheetPlace) -> SheetTable | None:
    """HQ100 by each method, if more than one was run."""
    found = {name: place.values[field] for field, name in run.compared_methods.items()}
    if len(found) < 2:
        return None
    rows = [
        (name, amount(value), _percent(value / place.values["hq100"] - 1, "+"))
        for name, value in found.items()
    ]
    chosen = list(found).index(method_name(run.provenance["method"]))
    return SheetTable((tr("Method"), "HQ100 (m³/s)", tr("Difference")), rows, marked=chosen)


def donors_of(run: FinishedRun, place: SheetPlace) -> pd.DataFrame:
    """The rows of the gauges that weigh most, with their weights and distances, the heaviest first."""
    donors = run.tables["donors"]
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


def diagram_of(run: FinishedRun, place: SheetPlace) -> pd.DataFrame:
    """The Hq100 of all gauges used, with the place as the only site."""
    site = (
        place.values[["area_km2", "hq100", "hq100_lo", "hq100_hi"]].astype(float).to_frame(title_of(place)).T
    )
    return make_diagram(run.gauges[run.gauges["used"]], site, "hq100", run.confidence)


def warnings_of(run: FinishedRun, place: SheetPlace) -> list[str]:
    """What each flag means, the doubts about the gauges that count, and the reason for any exception."""
    warnings = [flag_text(word) for word in place.text("flags").split(",") if word]
    warnings += filter(None, [suspect_years_text(place.values)])
    field = place.values.get("gauge_doubts")
    for gauge, doubts in named_in(field if isinstance(field, str) else "", run.gauges).items():
        values = run.gauges.loc[gauge]
        name = " ".join(filter(None, [gauge, SheetPlace("gauge", gauge, values, None).text("name")]))
        sentences = [
            tr("Gauge {name} counts here:", name=name),
            *map(flag_text, doubts),
            suspect_years_text(values),
        ]
        warnings.append(" ".join(filter(None, sentences)))
    reasons = {
        "adopted_because": tr("Reason for the adopted values:"),
        "retention_because": tr("Reason why floods may fall here:"),
        "conflict_because": tr("Conflict:"),
        "left_out_because": tr("Left out because:"),
    }
    return warnings + [
        f"{words} {place.text(field)}" for field, words in reasons.items() if place.text(field)
    ]


def suspect_years_text(gauge: pd.Series | Mapping[str, Any]) -> str:
    """A gauge's suspect years and what they do to its floods. Empty if it has none."""
    years = gauge.get("suspect_years")
    if not (isinstance(years, str) and years):
        return ""
    return tr(
        "Suspect years: {years}. Without them, the gauge's own floods would change by up to {effect:+.0%}.",
        years=years,
        effect=gauge["suspect_effect"],
    )


def accuracy_at(trust: Trust | None, place: SheetPlace) -> str:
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
