"""Time series as programs exchange them: ZRXP from WISKI, and UVF from NASIM (HQ-EX 5.7)."""

import re
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Literal

import numpy as np

from regional._errors import some_of, warn
from regional._types import IntArray
from regional.atsite import DateArray, Season
from regional.formats._text import name_of
from regional.formats.gauges.content import GaugeData, Readings, Station, no_times
from regional.formats.gauges.source import AgencyFile, digits, number, pass_over, stamp_times, values
from regional.formats.tables.discharge_units import NotFloodsError
from regional.formats.tables.meaning import NO_FLOODS, Statistic, meaning_of
from regional.formats.tables.table import Table
from regional.formats.tables.units import is_unit

# Keys run into their values, so they have to be known.
_ZRXP_KEY = re.compile("(SANR|SNAME|SWATER|CNAME|CUNIT|RINVAL|RTYPE|RTIMELVL|REXCHANGE|LAYOUT|TSPATH)(.*)")
_ZRXP_FIELDS = {
    "timestamp": r"(?P<stamp>\d{8}(?:\d\d){0,3})",
    "value": r"(?:\s+(?P<value>\S+))?",
    "quality": r"(?:\s+(?P<quality>\S+))?",
    "timestampoccurrence": r"(?:\s+(?P<occurrence>\S+))?",
}
_OTHER_FIELD = r'(?:\s+(?:"[^"]*"|\S+))?'
_MISSING_STATUS = "255"
_SKIPPED = r"^\s*(#.*)?$"

_UVF_WIDTH = 15
_YEAR_IN_STAMP = 10**8


def read_zrxp(source: AgencyFile) -> GaugeData:
    """Each block that holds discharges. Other blocks beside them are passed over with a warning."""
    content, others = GaugeData(), []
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


def _blocks(source: AgencyFile) -> list[tuple[dict[str, str], int, int]]:
    """Each block's keys, and the range of its lines."""
    marked = [index for index, line in enumerate(source.lines) if line.startswith("#") and line[:2] != "##"]
    blocks: list[tuple[dict[str, str], int]] = []
    for _, run in groupby(enumerate(marked), lambda pair: pair[1] - pair[0]):
        indices = [index for _, index in run]
        previous = source.lines[blocks[-1][1] : indices[0]] if blocks else ["0"]
        if any(line.strip()[:1].isdigit() for line in previous):
            blocks.append(({}, indices[0]))
        for field in re.split(r"[|;]\*[|;]", "|*|".join(source.lines[index][1:] for index in indices)):
            if match := _ZRXP_KEY.match(field.strip()):
                blocks[-1][0][match[1]] = match[2].strip().removeprefix("*")
    stops = [start for _, start in blocks[1:]] + [len(source.lines)]
    return [(header, start, stop) for (header, start), stop in zip(blocks, stops, strict=False)]


def _readings(source: AgencyFile, header: dict[str, str], start: int, stop: int) -> Readings:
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
    pattern = "".join(
        _ZRXP_FIELDS.get("quality" if name == status else name, _OTHER_FIELD) for name in layout
    )
    rows = source.rows(rf"\s*{pattern}(?:\s.*)?", start, stop, skip=_SKIPPED)
    discharge = values(rows)
    discharge[discharge == number(header.get("RINVAL"))] = np.nan
    codes = rows.text("quality") if status else None
    if codes is not None and (void := codes.eq(_MISSING_STATUS).to_numpy(bool) & ~np.isnan(discharge)).any():
        named = (f"{row.value} in {row.stamp[:4]}" for row in rows.cells[void].iloc[:5].itertuples())
        gaps = some_of(named, 4)
        cause = f"the status {_MISSING_STATUS} marks values as missing, so they count as gaps: {gaps}"
        warn(cause, file=source.file, place=f"line {some_of(rows.cells.index[void], 4)}, gauge {gauge}")
        discharge[void] = np.nan
    readings = Readings(
        gauge,
        source.file,
        rows.lines,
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


def read_uvf(source: AgencyFile) -> GaugeData:
    """One series. The coordinates are not used, since the format names no system for them."""
    top = source.find(r"\*Z", "the line '*Z'")
    if len(source.lines) < top + 4 or not re.match(r"\s*\d{20}", source.lines[top + 3]):
        raise source.fault("the third line after '*Z' must hold the first and the last time", top + 3)
    meaning, site = source.lines[top + 1 : top + 3]
    unit = next(filter(is_unit, meaning.split()[1:]), meaning[_UVF_WIDTH : 2 * _UVF_WIDTH].strip())
    factor = source.m3s_in(unit, meaning[:_UVF_WIDTH])
    rows = source.rows(r"(?P<stamp>\d{10})(?P<value>.*)", top + 4, skip=r"^\s*(\$.*)?$")
    stamps = digits(rows.text("stamp"))
    stamps += _centuries(source, meaning, stamps // _YEAR_IN_STAMP) * _YEAR_IN_STAMP

    name = re.split(r"\s\s", site[:_UVF_WIDTH].strip())[0]
    stated = source.labelled(top).get("sbmessstellennummer")
    stem = name_of(source.file)
    in_file_name = re.match(r"\d{3,}(\.\d+)?(?![^\W_])", stem)
    gauge = stated or (in_file_name[0] if in_file_name and not name.isdigit() else name) or stem
    readings = Readings(
        gauge, source.file, rows.lines, stamp_times(rows, stamps * 100), values(rows) * factor
    )
    return GaugeData([Station(gauge, name)], [readings])


def _centuries(source: AgencyFile, meaning: str, years: IntArray) -> IntArray:
    """What to add to each year of two digits. A fall by over 50 years is the turn of a century."""
    turns = 100 * np.cumsum(np.diff(years, prepend=years[:1]) < -50)
    if stated := re.search(r"\b(1[6-9]|2[01])\d\d\b", meaning[_UVF_WIDTH:]):
        return int(stated[1]) * 100 + turns
    if source.options.century or not len(years):
        return (source.options.century or 0) + turns
    first = (date.today().year - years[-1] - turns[-1]) // 100 * 100
    cause = f"it gives no century, so it is taken to start in {first + years[0]}"
    warn(cause, source.options.advice("century", int(first), int(first) - 100), file=source.file)
    return first + turns
