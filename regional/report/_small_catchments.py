"""The runoff model's estimate for small catchments, and how well it did, in words and tables."""

import pandas as pd

from regional._language import amount, method_name, number, source_name, span, tr
from regional.report._sheet_content import SheetTable
from regional.report._wording import FEW_GAUGES, signed_percent
from regional.results import RUNOFF_MODEL, FoundPlace, ResultTables

_MOST_APART = 10


def runoff_table(run: ResultTables, place: FoundPlace) -> SheetTable | None:
    """The model's floods at a place that has them, against the final ones."""
    values = place.values
    rows = [
        (
            own.label,
            amount(values[field]),
            span(values[f"{field}_lo"], values[f"{field}_hi"]),
            signed_percent(values[field] / values[own.field] - 1),
        )
        for own in run.quantities
        if pd.notna(values.get(field := f"runoff_{own.field}"))
    ]
    interval = tr("{confidence:.0%} range", confidence=run.confidence)
    return SheetTable((source_name("runoff"), "m³/s", interval, tr("Difference")), rows) if rows else None


def runoff_note(run: ResultTables) -> str:
    """What the estimate is, and how far to trust it."""
    assert run.runoff_calibration is not None
    fit = run.runoff_calibration.iloc[0]
    sentences = [
        tr(
            "The runoff model turns design rain into floods, with losses calibrated at {count} gauges of "
            "{smallest:.1f} to {largest:g} km². It is a check, and changes no final value.",
            count=fit["gauges"],
            smallest=fit["min_area_km2"],
            largest=fit["max_area_km2"],
        )
    ]
    errors = _errors_of_hq100(run).set_index("method")["median_error"]
    if len(errors) == 2:
        sentences.append(
            tr(
                "With each of them hidden in turn, half of its estimates of HQ100 were within ± {model:.0%}, "
                "and half of the statistical ones within ± {statistical:.0%}.",
                model=errors[RUNOFF_MODEL],
                statistical=errors[run.metadata.method],
            )
        )
    if fit["gauges"] < FEW_GAUGES:
        sentences.append(tr("So few gauges test it only roughly."))
    if "scs_cn" not in run.gauges:
        sentences.append(tr("Without land cover and soil, it takes all land to be alike."))
    return " ".join(sentences)


def runoff_section(run: ResultTables) -> dict[str, object] | None:
    """All that the report's section shows, if the run has the estimate."""
    if run.runoff_calibration is None:
        return None
    names = {RUNOFF_MODEL: source_name("runoff")}
    errors = [
        (
            names.get(row.method) or method_name(row.method),
            number(row.log_error, ".3f"),
            number(row.log_bias, "+.3f"),
            f"± {number(row.median_error, '.0%')}",
            number(row.coverage, ".0%"),
        )
        for row in _errors_of_hq100(run).itertuples()
    ]
    factors = [
        (
            f"HQ{number(row.return_period)}" + " *" * row.rain_extrapolated,
            number(row.storage_factor, ".2f"),
            number(row.interval_factor, ".2f"),
        )
        for row in run.runoff_calibration.itertuples()
    ]
    return {
        "note": runoff_note(run),
        "errors": SheetTable(
            ("", tr("ln error"), tr("Bias"), tr("Half within"), tr("Interval held")), errors
        ),
        "factors": SheetTable(("", tr("Factor on the soil's storage"), tr("Interval (×/÷)")), factors),
        "extrapolated": run.runoff_calibration["rain_extrapolated"].any(),
        "agreement": _agreement(run),
        "places": _places_to_look_at(run),
    }


def _errors_of_hq100(run: ResultTables) -> pd.DataFrame:
    assert run.runoff_validation is not None
    return run.runoff_validation[run.runoff_validation["quantity"] == "hq100"]


def _are_apart(layer: pd.DataFrame) -> pd.Series:
    return (layer["runoff_hq100_lo"] > layer["hq100_hi"]) | (layer["runoff_hq100_hi"] < layer["hq100_lo"])


def _agreement(run: ResultTables) -> str:
    reaches = run.reaches
    if reaches is None or "runoff_hq100" not in reaches or reaches["runoff_hq100"].isna().all():
        return ""
    assert run.runoff_calibration is not None
    small = reaches["area_km2"] <= run.runoff_calibration["max_area_km2"].iloc[0]
    ratio = (reaches["runoff_hq100"] / reaches["hq100"]).dropna()
    return tr(
        "{count:,} of the {small:,} small reaches have this estimate. In the median its HQ100 differs from "
        "the final one by {change}. Reaches on which the two intervals miss each other: {apart:,}.",
        count=len(ratio),
        small=small.sum(),
        change=signed_percent(ratio.median() - 1),
        apart=_are_apart(reaches).sum(),
    )


def _places_to_look_at(run: ResultTables) -> list[tuple[str, pd.DataFrame]]:
    """The sites, and the gauges and reaches at which the intervals are farthest apart."""
    found = []
    for kind, layer in reversed(run.layers.items()):
        if "runoff_hq100" in layer:
            ratio = layer["runoff_hq100"] / layer["hq100"]
            rows = layer.assign(ratio=ratio, distance=ratio + 1 / ratio, apart=_are_apart(layer))
            rows = (
                rows[ratio.notna()]
                if kind == "site"
                else rows[rows["apart"]].nlargest(_MOST_APART, "distance")
            )
            found += [(kind, rows)] * bool(len(rows))
    return found
