"""Exports of the Austrian hydrographic service (eHYD), with semicolons or in fixed columns."""

import re
from math import nan

import numpy as np

from regional._types import FloatArray
from regional.atsite import DateArray, Kind, Step
from regional.formats.gauges.content import UNCHECKED, Content, Readings, Station
from regional.formats.gauges.source import (
    Source,
    line_numbers,
    number,
    positive,
    starting,
    times,
    values,
)

_ROW = r"\s*(?P<date>[\d.]+(?: +\d\d?:[\d:]+)?)(?:[\s;]+(?P<value>[^\s;]*)[\s;]*)?"
# Such as "Abfluss,I,Mit,T,1": quantity, kind of series, statistic and step.
_SERIES = re.compile(r"([^\s,;(]{1,40}),(\w?),(\w*),(\w?),")
_ANGLE = r"(\d\d?) (\d\d) (\d\d(?:[.,]\d+)?)"
_STEPS: dict[str, Step] = {"t": "day", "m": "month", "j": "year", "a": "year"}
_PERIODS: dict[Step | None, str] = {"month": "M", "year": "Y"}
_KINDS: dict[str, Kind] = {"mit": "mean", "max": "peak"}
_NO_VALUES = r"(?i)^[\s;]*((invalid|l(ü|ue)cke)[\s;]*)*$"
_STRIPS = {"28": "EPSG:31257", "31": "EPSG:31258", "34": "EPSG:31259"}
_EASTERN_SERVICES = re.compile("Steiermark|Nieder(ö|oe)sterreich|Burgenland|Wien")
_MGI_DEGREES = "EPSG:4312"


def read_ehyd(source: Source) -> Content:
    """One gauge's series."""
    end = source.find("Werte:", "the line 'Werte:'")
    header, head = source.labelled(end), "\n".join(source.lines[:end])
    gauge = source.gauge_id(header.get("hzbnummer"))
    series = _SERIES.search(head.partition("Exportzeitreihe")[2])
    quantity, _, statistic, step_code = series.groups() if series else ("",) * 4
    factor = source.m3s_in(header.get("einheit", "").strip("[] "), quantity)
    kind, step = _KINDS.get(statistic.lower()), _STEPS.get(step_code.lower())
    if statistic.lower() == "min":
        raise source.not_floods("minima")
    if kind == "mean" and step in ("month", "year"):
        raise source.not_floods(f"{step}ly means")

    rows = source.rows(_ROW, end + 1, skip=_NO_VALUES)
    when, discharge = times(rows), values(rows) * factor
    readings = Readings(
        gauge,
        source.file,
        line_numbers(rows),
        _in_their_periods(when, discharge, _PERIODS[step]) if step in _PERIODS else when,
        discharge,
        kind=kind,
        step=step,
        doubts={f"{UNCHECKED}, at least in part": np.full(len(rows), "Rohdaten" in head)},
    )
    if kind == "mean" and readings.is_coarse:
        raise source.not_floods("monthly or annual means")
    area = positive(starting(header, "orogreinzugsgebiet", "einzugsgebiet"))
    name, river = header.get("messstelle", ""), header.get("gewaesser", "")
    return Content([Station(gauge, name, river, area, *_position(head, header))], [readings])


def _in_their_periods(when: DateArray, discharge: FloatArray, unit: str) -> DateArray:
    """A peak at the very end of a month or year is stamped 00:00 on the first of the next. Move it back.

    That is so where its own period has another row, or where the one before has none. But rows that follow
    each other with such stamps only label their periods.
    """
    periods = when.astype(f"datetime64[{unit}]")
    at_start, index = when == periods, periods.astype(np.int64)
    moved, starts = np.zeros(len(when), bool), np.flatnonzero(at_start & ~np.isnan(discharge))
    for row in starts[::-1]:
        moved[row] = row + 1 < len(when) and index[row + 1] - moved[row + 1] == index[row]
    for row in starts[starts > 0]:
        follows_a_peak = moved[row - 1] or not (at_start[row - 1] or np.isnan(discharge[row - 1]))
        moved[row] |= follows_a_peak and index[row - 1] - moved[row - 1] < index[row] - 1
    return when - moved.astype("timedelta64[s]")


def _strip(x: float, y: float, head: str, header: dict[str, str]) -> str:
    """The header names no meridian strip, and the provinces keep to theirs beyond its edge."""
    if stated := re.search(r"\bM ?(28|31|34)\b", head.partition("Bundesmeldenetz")[2].partition("Export")[0]):
        return stated[1]
    # East Tyrol reaches further east than the north does. In M31, its eastings would lie in Italy.
    if x < (355_000 if y < 212_000 else 325_000):
        return "28"
    # Styria reaches west to 540,000 in M34. Its gauges, and Burgenland's, are numbered from 210000 on.
    province = " ".join(header.get(label, "") for label in ("dienststelle", "bundesland"))
    is_numbered_so = "HD-" not in province and header["hzbnummer"].startswith(("210", "211"))
    is_eastern = _EASTERN_SERVICES.search(province) or is_numbered_so
    return "34" if x >= (535_000 if is_eastern else 600_000) else "31"


def _position(head: str, header: dict[str, str]) -> tuple[float, float, str | None]:
    """Positions are a history, whose last row holds today."""
    grid = re.findall(
        r"(\d{5,7}(?:[.,]\d+)?) *- *(\d{6,7}(?:[.,]\d+)?)", head.partition("Bundesmeldenetz")[2]
    )
    if grid:
        x, y = map(number, grid[-1])
        return x, y % 5_000_000, _STRIPS[_strip(x, y % 5_000_000, head, header)]
    if angles := re.findall(rf"{_ANGLE}[ ;\t]+{_ANGLE}", head.partition("Koordinaten")[2]):
        lon, lat = np.reshape([number(part) for part in angles[-1]], (2, 3)) @ [1, 1 / 60, 1 / 3600]
        return float(lon), float(lat), "EPSG:4326" if re.search("WGS|ETRS", head) else _MGI_DEGREES
    return nan, nan, None
