"""The volumes of floods in words and tables."""

from regional._language import amount, number, span, tr
from regional.atsite import DAY_H
from regional.report._sheet_content import SheetTable
from regional.report._wording import FEW_GAUGES
from regional.results import FoundPlace, ResultTables

_HM3_AN_HOUR = 3600 / 1e6


def volume_hm3(mean_m3s: float, duration_h: int) -> float:
    """What a mean discharge carries in that time, in millions of m³."""
    return mean_m3s * duration_h * _HM3_AN_HOUR


def volume_table(run: ResultTables, place: FoundPlace) -> SheetTable | None:
    """HQ100 over each duration, as a mean discharge and as a volume."""
    rows = [
        (f"{hours} h", amount(mean), span(lower, upper), amount(volumes[0]), span(*volumes[1:]))
        for hours in run.metadata.durations_h
        for mean, lower, upper in [[place.values[f"hq100_{hours}h{end}"] for end in ("", "_lo", "_hi")]]
        for volumes in [[volume_hm3(own, hours) for own in (mean, lower, upper)]]
    ]
    interval = tr("{confidence:.0%} range", confidence=run.confidence)
    headers = (tr("HQ100 over"), tr("Mean (m³/s)"), interval, tr("Volume (million m³)"), interval)
    return SheetTable(headers, rows) if rows else None


def volume_notes(run: ResultTables, place: FoundPlace | None = None) -> str:
    """What the volumes rest on, and what they cannot tell. Empty if the run has none."""
    if run.duration_maxima is None:
        return ""
    used = run.duration_maxima[run.duration_maxima["used"]]
    gauges, daily = used["gauge_id"].unique(), used.loc[used["step_h"] == DAY_H, "gauge_id"].nunique()
    sentences = [
        tr(
            "The volumes are expected values and include the base flow. They follow from the peak, and from "
            "how floods shrink with duration at {count:,} gauges.",
            count=len(gauges),
        )
    ]
    if daily:
        sentences.append(
            tr(
                "At {count:,} of them they rest on daily means, which say nothing about less than a day. "
                "A calendar day splits a flood, so the largest 24 hours can carry a sixth more.",
                count=daily,
            )
        )
    if place is not None and place.values["area_km2"] < run.gauges.loc[gauges, "area_km2"].min():
        sentences.append(tr("None of these gauges has so small a catchment."))
    if place is not None and {"adopted", "near_adopted"} & set(place.text("flags").split(",")):
        sentences.append(tr("An adopted peak changes the volume with it, which is wrong below a reservoir."))
    return " ".join(sentences)


def volume_errors(run: ResultTables) -> SheetTable | None:
    """How well the run's own method gave each duration's HQ100, under the first scheme that tested it."""
    summary, rows = run.validation.summary, []
    if summary.empty:
        return None
    own = summary[(summary["method"] == run.metadata.method) & (summary["size_class"] == "all")]
    for hours in run.metadata.durations_h:
        for row in own[own["quantity"] == f"hq100_{hours}h"].head(1).itertuples():
            cells = f"± {number(row.median_error, '.0%')}", number(row.coverage, ".0%")
            told = cells if row.gauges >= FEW_GAUGES else (tr("too few gauges to tell"), "")
            rows.append((f"{hours} h", number(row.gauges), *told))
    headers = (tr("HQ100 over"), tr("Gauges"), tr("Half within"), tr("Interval held"))
    return SheetTable(headers, rows) if rows else None
