"""The kinds of judgement, their fields and their values, in a hydrologist's words."""

from collections.abc import Mapping
from typing import Any

from regional._language import estimator_name, kind_name, method_name, tr, with_local_marks
from regional.atsite import FAMILIES
from regional.workflows import Judgement, Place

SHARES = ("error", "confidence")
"""The study file has these as shares, and people say them in per cent."""


def explanation(kind: str) -> str:
    """What a kind of judgement does."""
    return {
        "exclusion": tr("The gauge has no say in any value. Its record stays in the study."),
        "index_flood_only": tr("The gauge counts for MHQ, but not for the ratio of rare floods to MHQ."),
        "adoption": tr("These floods hold here exactly, and the river nearby follows. Give one or more."),
        "evidence": tr(
            "A flood from a model or another study. The narrower its range, the more it weighs. "
            "The range is at the study's confidence."
        ),
        "survey": tr(
            "The largest flood of some years, as from flood marks. Give its peak, both bounds, or all three."
        ),
        "effective_area": tr("The area that really drains here, where karst or a diversion changes it."),
        "snap": tr(
            "The place goes to the river at this point, whatever its area. "
            "The coordinates are in the system of its table."
        ),
        "distribution": tr("The distribution that is fitted to the annual maxima."),
        "period": tr("Only these years of the record are used."),
        "outliers": tr("What becomes of floods that fail the outlier test."),
        "detrend": tr("The linear trend is taken out of the record before the fit."),
        "historical_method": tr("How historical floods enter the fit."),
        "extension": tr("Missing years are estimated from a gauge with a longer record."),
        "kinks": tr("The curve may bend at these discharges, as where the river leaves its banks."),
        "series": tr("Fit summer and winter apart, or all peaks over a threshold. Both need dated values."),
        "own_values": tr("The region does not change this gauge's floods."),
        "rating": tr("All floods above some discharge may be too high or too low together."),
        "year": tr("Correct the flood of one year, give bounds for it, or drop it."),
        "gradex": tr("Rare floods rise as the design rain does, once the catchment is saturated."),
        "historical_flood": tr("A flood from outside the gauged years. Give its peak, its bounds, or both."),
        "perception_threshold": tr("In these years, every flood above the threshold would be known."),
        "retention": tr("Floods may become smaller downstream here. To set an outflow, adopt a value."),
        "pooling_exclusion": tr("The index-flood method leaves the gauge out of one group."),
        "method": tr("How floods are carried from the gauges to all other places."),
        "reference_period": tr("The years that all floods stand for. Without it, the records decide."),
        "return_periods": tr("The floods that are estimated. HQ100 is always among them."),
        "confidence": tr("The share of true values that an interval should hold."),
        "min_years": tr("Gauges with a shorter record are left out."),
        "balance": tr(
            "Whether the floods are reconciled along the rivers, and how far an adopted value reaches."
        ),
        "confluences": tr("How the flows are found that come together at a mouth."),
        "extreme": tr("An extreme flood, as a multiple of HQ100."),
        "allowance": tr(
            "A factor from the expected floods to the design values, as for climate change. 1.15 adds 15 %."
        ),
    }.get(kind, "")


def group_name(kind: str, place: Place) -> str:
    """The heading under which a kind is offered."""
    if place.kind == "study":
        at_site = ("distribution", "period", "outliers", "detrend", "historical_method", "min_years")
        return tr("At all gauges") if kind in at_site else tr("Whole study")
    if kind in ("adoption", "evidence", "survey", "historical_flood", "perception_threshold", "gradex"):
        return tr("What else is known")
    if kind in ("exclusion", "index_flood_only", "own_values", "pooling_exclusion"):
        return tr("The gauge's part in the region")
    return tr("Place and river") if kind in ("snap", "effective_area", "retention") else tr("Record and fit")


def labels(key: str) -> tuple[str, ...]:
    """One for each input of a field. A pair has two."""
    if key.startswith(("hq", "mhq")):
        return (with_local_marks(key.upper().replace("_", ".")),)
    years = tr("First year"), tr("Last year")
    known: dict[str, str | tuple[str, ...]] = {
        "period": years,
        "reference_period": years,
        "start_year": years[0],
        "end_year": years[1],
        "summer": (tr("First month of summer"), tr("Last month of summer")),
        "between": (tr("From gauge"), tr("To gauge")),
        "name": tr("Name"),
        "regionalise": tr("Use these values in the regional model too"),
        "return_period": tr("Return period"),
        "return_periods": tr("Return periods"),
        "discharge_m3s": tr("Peak discharge"),
        "lower_m3s": tr("Lower bound"),
        "upper_m3s": tr("Upper bound"),
        "source": tr("Source"),
        "not_exceeded_years": tr("Not exceeded for"),
        "effective_area_km2": tr("Effective area"),
        "snap_x": tr("Easting or longitude"),
        "snap_y": tr("Northing or latitude"),
        "distribution": tr("Distribution"),
        "estimator": tr("Estimator"),
        "outliers": tr("Outliers"),
        "detrend": tr("Removal of the trend"),
        "historical_method": tr("Method"),
        "method": tr("Method"),
        "extend_from": tr("Gauge with the longer record"),
        "kinks_m3s": tr("Kinks at"),
        "series": tr("Kind of series"),
        "threshold_m3s": tr("Threshold"),
        "events_per_year": tr("Floods a year"),
        "r_curve": tr("Find the threshold by the R curve"),
        "counts": tr("Distribution of the number of floods"),
        "above_m3s": tr("Uncertain above"),
        "error": tr("Possible error"),
        "year": tr("Year"),
        "drop": tr("Drop this year"),
        "duration_h": tr("Duration of the rain"),
        "peak_factor": tr("Peak over mean discharge"),
        "saturated_from": tr("Saturated from a return period of"),
        "kind": tr("Cause"),
        "reaches": tr("Reaches"),
        "file": tr("File"),
        "layer": tr("Layer"),
        "crs": tr("Coordinate system"),
        "group": tr("Group: its region, or the id of its place"),
        "confidence": tr("Confidence"),
        "min_years": tr("At least"),
        "enabled": tr("Balance the floods along the rivers"),
        "fade_area_ratio": tr("Ratio of areas at which it ends"),
        "factor": tr("Factor"),
        "region": tr("Only in the regions"),
        "regions.column": tr("Regions: column of the tables"),
        "regions.file": tr("Regions: file of polygons"),
        "regions.layer": tr("Regions: layer"),
        "regions.crs": tr("Regions: coordinate system"),
        "regions.field": tr("Regions: field with their names"),
        "elsewhere": tr("Factor outside all regions"),
    }
    found = known.get(key, key)
    return (found,) if isinstance(found, str) else found


def unit(key: str) -> str:
    if key.startswith(("hq", "mhq")) or key.endswith("_m3s"):
        return "m³/s"
    if key in ("return_period", "return_periods", "not_exceeded_years", "saturated_from", "min_years"):
        return tr("years")
    return "%" if key in SHARES else {"effective_area_km2": "km²", "duration_h": "h"}.get(key, "")


def choice_name(key: str, choice: str) -> str:
    """One of the values that a field can have."""
    names = {
        "keep": tr("kept"),
        "remove": tr("removed"),
        "winsorise": tr("set to the test's limit"),
        "no": tr("none"),
        "start": tr("to the level of the first year"),
        "end": tr("to the level of the last year"),
        "annual": tr("annual maxima"),
        "mixture": tr("summer and winter mixed"),
        "partial": tr("partial series"),
        "lake": tr("lake"),
        "retention": tr("retention area"),
        "reservoir": tr("reservoir"),
        "diversion": tr("diversion"),
        "likelihood": tr("in the likelihood"),
        "weighting": tr("by weighting the record"),
        "poisson": "Poisson",
        "negative-binomial": tr("negative binomial"),
        "coincidence": tr("from floods that the gauges had together"),
        "difference": tr("by the difference of the floods"),
        "muendungsformel": "Mündungsformel",
        "logmom": tr("moments of the logarithms"),
        "lsq": tr("least squares"),
        "log-weibull": "Log-Weibull",
        "lp3": "Log-Pearson III",
        "ln2": tr("Log-normal"),
        "ln3": tr("Log-normal, three parameters"),
        "gpa": tr("Generalized Pareto"),
        "gpa2": tr("Pareto, two parameters"),
        "glo": tr("Generalized logistic"),
        "gno": tr("Generalized normal"),
    }
    if choice not in names and key == "distribution":
        return (title := FAMILIES[choice].title)[0].upper() + title[1:]
    return names.get(choice) or (estimator_name if key == "estimator" else method_name)(choice)


def as_typed(key: str, value: Any) -> str:
    """A value as it would be typed into its field. No digit is lost."""
    if isinstance(value, list | tuple):
        return "; ".join(as_typed(key, part) for part in value)
    if isinstance(value, int | float):
        return with_local_marks(f"{100 * value:.13g}" if key in SHARES else f"{value:.15g}")
    return "" if value is None else str(value)


def what_was_decided(judgement: Judgement) -> str:
    """Its values in a line."""
    parts = []
    for key, value in judgement.values.items():
        label, *second = labels(key)
        if isinstance(value, bool):
            parts.append(label if value else f"{label}: {tr('no')}")
        elif second:
            parts.append("–".join(map(str, value)))
        else:
            is_named = isinstance(value, str) and key in _WITH_CHOICES
            shown = choice_name(key, value) if is_named else as_typed(key, value)
            parts.append(f"{label}: {shown} {unit(key)}".strip())
    return " · ".join(parts)


def place_name(place: Place, gauges: Mapping[str, str]) -> str:
    """`gauges` has each id with its name."""
    if place.kind == "study":
        return tr("Whole study")
    if place.id or not place.position:
        name = gauges.get(place.id, place.id) if place.kind == "gauge" else place.id
        return f"{kind_name(place.kind)} {name}".strip()
    return tr("Point {position}", position=as_typed("", list(place.position.values())[:2]))


_WITH_CHOICES = (
    *("distribution", "estimator", "outliers", "detrend", "historical_method"),
    *("series", "counts", "kind", "method"),
)
