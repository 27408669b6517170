"""ZRXP, the exchange format of WISKI: blocks of header lines and values."""

import re
from dataclasses import replace
from itertools import groupby
from typing import Literal

import numpy as np

from regional._errors import some_of, warn
from regional.atsite import DateArray, Season
from regional.formats.gauges.content import Content, Readings, Station, no_times
from regional.formats.gauges.source import (
    Source,
    digits,
    line_numbers,
    number,
    pass_over,
    stamp_times,
    values,
)
from regional.formats.tables.discharge_units import NotFloodsError
from regional.formats.tables.meaning import NO_FLOODS, Statistic, meaning_of
from regional.formats.tables.table import Table

# Keys run into their values, so they have to be known.
_KEY = re.compile("(SANR|SNAME|SWATER|CNAME|CUNIT|RINVAL|RTYPE|RTIMELVL|REXCHANGE|LAYOUT|TSPATH)(.*)")
_FIELDS = {
    "timestamp": r"(?P<stamp>\d{8}(?:\d\d){0,3})",
    "value": r"(?:\s+(?P<value>\S+))?",
    "quality": r"(?:\s+(?P<quality>\S+))?",
    "timestampoccurrence": r"(?:\s+(?P<occurrence>\S+))?",
}
_OTHER_FIELD = r'(?:\s+(?:"[^"]*"|\S+))?'
_MISSING = "255"
_SKIPPED = r"^\s*(#.*)?$"


def read_zrxp(source: Source) -> Content:
    """Each block that holds discharges. Other blocks beside them are passed over with a warning."""
    content, others = Content(), []
    for header, start, stop in _blocks(source):
        try:
            readings = _readings(source, header, start, stop)
        except NotFloodsError as error:
            others.append((start, error))
            continue
        content.stations.append(Station(readings.gauge_id, header.get("SNAME", ""), header.get("SWATER", "")))
        content.readings.append(readings)
    pass_over(others, content, source)
    return content


def _blocks(source: Source) -> list[tuple[dict[str, str], int, int]]:
    """Each block's keys, and the range of its lines."""
    marked = [index for index, line in enumerate(source.lines) if line.startswith("#") and line[:2] != "##"]
    blocks: list[tuple[dict[str, str], int]] = []
    for _, run in groupby(enumerate(marked), lambda pair: pair[1] - pair[0]):
        indices = [index for _, index in run]
        previous = source.lines[blocks[-1][1] : indices[0]] if blocks else ["0"]
        if any(line.strip()[:1].isdigit() for line in previous):
            blocks.append(({}, indices[0]))
        for field in re.split(r"[|;]\*[|;]", "|*|".join(source.lines[index][1:] for index in indices)):
            if match := _KEY.match(field.strip()):
                blocks[-1][0][match[1]] = match[2].strip().removeprefix("*")
    stops = [start for _, start in blocks[1:]] + [len(source.lines)]
    return [(header, start, stop) for (header, start), stop in zip(blocks, stops, strict=False)]


def _readings(source: Source, header: dict[str, str], start: int, stop: int) -> Readings:
    gauge = source.gauge_id(header.get("SANR") or header.get("SNAME") or header.get("REXCHANGE"))
    # Such as /site/station/Q/Day.Mean.
    *_, parameter, series = ["", *header.get("TSPATH", "").split("/")]
    factor = source.m3s_in(header.get("CUNIT"), header.get("CNAME") or parameter)
    statistic = _statistic(series, header)
    if statistic in (*NO_FLOODS, "totals"):
        raise source.not_floods(str(statistic))

    layout = re.findall(r"\w+", header.get("LAYOUT", "timestamp,value").lower())[:20]
    if layout[:1] != ["timestamp"] or "value" not in layout or len(set(layout)) < len(layout):
        raise source.fault("the LAYOUT must start with timestamp, and name a value once", start)
    status = next((name for name in ("status", "primary_status") if name in layout), None)
    pattern = "".join(_FIELDS.get("quality" if name == status else name, _OTHER_FIELD) for name in layout)
    rows = source.rows(rf"\s*{pattern}(?:\s.*)?", start, stop, skip=_SKIPPED)
    discharge = values(rows)
    discharge[discharge == number(header.get("RINVAL"))] = np.nan
    codes = rows.text("quality") if status else None
    if codes is not None and (void := codes.eq(_MISSING).to_numpy(bool) & ~np.isnan(discharge)).any():
        named = (f"{row.value} in {row.stamp[:4]}" for row in rows.cells[void].iloc[:5].itertuples())
        cause = f"the status {_MISSING} marks values as missing, so they count as gaps: {some_of(named, 4)}"
        warn(cause, file=source.file, place=f"line {some_of(rows.cells.index[void], 4)}, gauge {gauge}")
        discharge[void] = np.nan
    readings = Readings(
        gauge,
        source.file,
        line_numbers(rows),
        _times(rows, "stamp"),
        discharge * factor,
        kind=None if statistic is None else "peak" if statistic == "maxima" else "mean",
        quality=None if codes is None else codes.to_numpy(object),
    )
    if statistic == "means" and readings.is_coarse:
        raise source.not_floods("monthly or annual means")
    return _by_period(readings, rows) if readings.is_coarse or "occurrence" in rows.cells else readings


def _statistic(series: str, header: dict[str, str]) -> Statistic | Literal["totals"] | None:
    meaning = meaning_of(
        f"{series} {header.get('RTYPE', '')} {header.get('RTIMELVL', '')}".replace("HYear", "year")
    )
    return meaning.statistic or ("totals" if "total" in meaning.roles else None)


def _times(rows: Table, column: str) -> DateArray:
    return stamp_times(rows, digits(rows.text(column).str.ljust(14, "0")), column)


def _by_period(readings: Readings, rows: Table) -> Readings:
    """A day, month or year is stamped with its start or end. The peak's own time may stand beside that."""
    stamps, peaks = readings.times, no_times(len(rows))
    if "occurrence" in rows.cells:
        known = rows.text("occurrence").str.fullmatch(r"[12]\d{7}(\d\d){0,3}").to_numpy(bool) & readings.valid
        peaks[known] = _times(rows.take(known), "occurrence")
    months = stamps.astype("datetime64[M]")
    is_annual = (
        len(set(months.astype(np.int64) % 12)) == 1 and (stamps.astype("datetime64[D]") == months).all()
    )
    second = np.timedelta64(1, "s")
    if ends := np.count_nonzero(peaks < stamps) > np.count_nonzero(peaks > stamps):
        stamps = stamps - second
    if is_annual and len(set(months)) > 1:
        start = int(months[0].astype(np.int64) % 12) + 1
        return replace(readings, times=peaks, years=Season(start).locate(stamps)[0], year_start=start)
    # A peak at the very edge of its period would else count for the neighbouring one.
    inside = (
        np.minimum(peaks, stamps) if ends else peaks - second * np.isin(peaks, stamps[1:]) * (peaks > stamps)
    )
    return replace(readings, times=np.where(np.isnat(peaks), stamps, inside))
