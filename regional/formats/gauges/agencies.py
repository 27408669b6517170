"""The exports of eHYD (Austria), GKD (Bavaria), BAFU (Switzerland) and the Global Runoff Data Centre."""

import re
from dataclasses import replace
from math import nan

import numpy as np

from regional._types import FloatArray
from regional.atsite import DateArray, Kind, Step
from regional.formats.gauges.content import (
    UNCHECKED,
    GaugeData,
    Readings,
    Station,
    group_rows,
    not_below_means,
)
from regional.formats.gauges.source import AgencyFile, number, positive, starting, times, values
from regional.formats.tables.grid import text_grid
from regional.formats.tables.headers import letters_and_digits
from regional.formats.tables.table import Table, table_in
from regional.formats.tables.units import split_unit

_EHYD_ROW = r"\s*(?P<date>[\d.]+(?: +\d\d?:[\d:]+)?)(?:[\s;]+(?P<value>[^\s;]*)[\s;]*)?"
# Such as "Abfluss,I,Mit,T,1": quantity, kind of series, statistic and step.
_EHYD_SERIES = re.compile(r"([^\s,;(]{1,40}),(\w?),(\w*),(\w?),")
_EHYD_ANGLE = r"(\d\d?) (\d\d) (\d\d(?:[.,]\d+)?)"
_EHYD_STEPS: dict[str, Step] = {"t": "day", "m": "month", "j": "year", "a": "year"}
_EHYD_PERIODS: dict[Step | None, str] = {"month": "M", "year": "Y"}
_EHYD_KINDS: dict[str, Kind] = {"mit": "mean", "max": "peak"}
_EHYD_NO_VALUES = r"(?i)^[\s;]*((invalid|l(ü|ue)cke)[\s;]*)*$"
_MERIDIAN_STRIPS = {"28": "EPSG:31257", "31": "EPSG:31258", "34": "EPSG:31259"}
_EASTERN_SERVICES = re.compile("Steiermark|Nieder(ö|oe)sterreich|Burgenland|Wien")
_MGI_DEGREES = "EPSG:4312"

_GKD_STATISTICS = ("mittelwert", "maximum", "minimum")
_GKD_POSITION = re.compile(r'(?:Rechts|Ost)wert:[ ;"]*([\d.,]+?)[ ,;"]+(?:Hoch|Nord)wert:[ ;"]*([\d.,]+)(.*)')
# With more days than this that have a mean but no maximum, the means may make the longer record.
_TOLERATED_DAYS = 365

_BAFU_OCCURRENCE = "Zeitpunkt_des_Auftretens"
_BAFU_PERIODS: dict[str, tuple[Step, str]] = {
    "tages": ("day", "D"),
    "monats": ("month", "M"),
    "jahres": ("year", "Y"),
}

_GRDC_ROW = r"(?P<date>[^;]*);[^;]*;(?P<value>[^;]*)(?:;(?P<calculated>[^;]*);(?P<flag>[^;]*))?;*"


def read_ehyd(source: AgencyFile) -> GaugeData:
    """One gauge's series, with semicolons or in fixed columns."""
    end = source.find("Werte:", "the line 'Werte:'")
    header, head = source.labelled(end), "\n".join(source.lines[:end])
    gauge = source.gauge_id(header.get("hzbnummer"))
    series = _EHYD_SERIES.search(head.partition("Exportzeitreihe")[2])
    quantity, _, statistic, step_code = series.groups() if series else ("",) * 4
    factor = source.m3s_in(header.get("einheit", "").strip("[] "), quantity)
    kind, step = _EHYD_KINDS.get(statistic.lower()), _EHYD_STEPS.get(step_code.lower())
    if statistic.lower() == "min":
        raise source.not_floods("minima")
    if kind == "mean" and step in ("month", "year"):
        raise source.not_floods(f"{step}ly means")

    rows = source.rows(_EHYD_ROW, end + 1, skip=_EHYD_NO_VALUES)
    when, discharge = times(rows), values(rows) * factor
    readings = Readings(
        gauge,
        source.file,
        rows.lines,
        _in_their_periods(when, discharge, _EHYD_PERIODS[step]) if step in _EHYD_PERIODS else when,
        discharge,
        kind=kind,
        step=step,
        warnings={f"{UNCHECKED}, at least in part": np.full(len(rows), "Rohdaten" in head)},
    )
    if kind == "mean" and readings.is_coarse:
        raise source.not_floods("monthly or annual means")
    area = positive(starting(header, "orogreinzugsgebiet", "einzugsgebiet"))
    name, river = header.get("messstelle", ""), header.get("gewaesser", "")
    return GaugeData([Station(gauge, name, river, area, *_ehyd_position(head, header))], [readings])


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


def _ehyd_position(head: str, header: dict[str, str]) -> tuple[float, float, str | None]:
    """Positions are a history, whose last row holds today."""
    grid = re.findall(
        r"(\d{5,7}(?:[.,]\d+)?) *- *(\d{6,7}(?:[.,]\d+)?)", head.partition("Bundesmeldenetz")[2]
    )
    if grid:
        x, y = map(number, grid[-1])
        return x, y % 5_000_000, _MERIDIAN_STRIPS[_meridian_strip(x, y % 5_000_000, head, header)]
    if angles := re.findall(rf"{_EHYD_ANGLE}[ ;\t]+{_EHYD_ANGLE}", head.partition("Koordinaten")[2]):
        lon, lat = np.reshape([number(part) for part in angles[-1]], (2, 3)) @ [1, 1 / 60, 1 / 3600]
        return float(lon), float(lat), "EPSG:4326" if re.search("WGS|ETRS", head) else _MGI_DEGREES
    return nan, nan, None


def _meridian_strip(x: float, y: float, head: str, header: dict[str, str]) -> str:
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


def read_gkd(source: AgencyFile) -> GaugeData:
    """One gauge's single values, or its daily maxima, or else its daily means."""
    top = source.find('"?Datum"?;', "the row of headers that starts with 'Datum'")
    header = source.labelled(top)
    gauge = source.gauge_id(header.get("messstellennr"))
    names = [cell.strip('" ') for cell in source.lines[top].split(";")[1:]]
    titles = [line.strip('"; ') for line in source.lines[:top] if ":" not in line]
    quantity, unit = next((split_unit(text) for text in names + titles if "[" in text), ("", ""))
    factor = source.m3s_in(unit, quantity)

    # Daily files have a header for the quantity, but no cells under it.
    columns = [name for name in map(letters_and_digits, names) if name in _GKD_STATISTICS] or ["value"]
    if len(set(columns)) < len(columns) or columns == ["minimum"]:
        raise source.fault("the headers name no column of means or maxima, or name one twice", top)
    cells = "".join(f'(?:;"?(?P<{column}>[^;"]*)"?)?' for column in columns)
    rows = source.rows(f'"?(?P<date>[^;"]*)"?{cells}(?:;+"?(?P<status>[^;"\\d]*)"?)?;*', top + 1)
    status = rows.text("status")
    first = Readings(
        gauge,
        source.file,
        rows.lines,
        times(rows),
        np.full(len(rows), nan),
        quality=status.to_numpy(object),
        warnings={UNCHECKED: status.str.lower().eq("rohdaten").to_numpy(bool)},
    )
    chosen = letters_and_digits(source.options.columns.get("discharge_m3s", ""))
    kinds: dict[str, Kind | None] = {"maximum": "peak", "mittelwert": "mean", "value": None}
    wanted = [column for column in kinds if column in columns]
    readings = [
        replace(first, discharge_m3s=values(rows, column) * factor, kind=kinds[column])
        for column in ([chosen] if chosen in wanted else wanted)
    ]
    best = readings[0].valid
    if len(readings) > 1:
        readings[0] = not_below_means(readings[0], readings[1].discharge_m3s, source.options.year_start)
    readings[1:] = [
        means for means in readings[1:] if not best.any() or (means.valid & ~best).sum() > _TOLERATED_DAYS
    ]
    name, river = header.get("messstellenname", ""), header.get("gewaesser", "")
    area = positive(starting(header, "einzugsgebiet"))
    return GaugeData([Station(gauge, name, river, area, *_gkd_position(source.lines[:top]))], readings)


def _gkd_position(head: list[str]) -> tuple[float, float, str | None]:
    for match in filter(None, (_GKD_POSITION.search(line[:200]) for line in head)):
        if system := re.search(r"EPSG:? *(\d+)|UTM.*?(3[23])", match[3]):
            return number(match[1]), number(match[2]), f"EPSG:{system[1] or f'258{system[2]}'}"
    return nan, nan, None


def read_bafu(source: AgencyFile) -> GaugeData:
    """The series of each station in the file."""
    top = source.find('"?Stationsname"?;', "the row of headers")
    grid = text_grid("\n" * top + "\n".join(source.lines[top:]), source.file, separator=";")
    table = table_in(grid, source.file, replace(source.options, columns={}))
    for column in ("Parameter", "Parametereinheit", "Zeitreihe"):
        cells = table.text(column)
        differs = cells.ne(cells.iloc[:1].max()).to_numpy(bool)
        table.refuse(differs, column, "differs from the first row", "Export one series a file.")
    content = GaugeData()
    for gauge, at in group_rows(table.text("Stationsnummer")).items():
        rows = replace(table, cells=table.cells.iloc[at])
        name, river = (
            rows.text(column).iloc[0] if column in rows else "" for column in ("Stationsname", "Gewässer")
        )
        content.stations.append(Station(source.gauge_id(gauge), name, river))
        content.readings.append(_bafu_readings(source, gauge, rows))
    return content


def _bafu_readings(source: AgencyFile, gauge: str, rows: Table) -> Readings:
    quantity, unit, series = (
        rows.text(column).iloc[0] for column in ("Parameter", "Parametereinheit", "Zeitreihe")
    )
    factor, series = source.m3s_in(unit, quantity), series.lower()
    step, period = next(
        (found for word, found in _BAFU_PERIODS.items() if series.startswith(word)), (None, "")
    )
    kind: Kind | None = "peak" if "maxim" in series else "mean" if step or "stunden" in series else None
    if "minim" in series:
        raise source.not_floods("minima")
    if kind == "mean" and step in ("month", "year"):
        raise source.not_floods(f"{step}ly means")
    when = times(rows, "Zeitstempel")
    if step and _BAFU_OCCURRENCE in rows:
        # A peak at the very end of its period is stamped with the start of the next.
        following = when.astype(f"datetime64[{period}]") + np.array(1, f"timedelta64[{period}]")
        end = following.astype(when.dtype) - np.timedelta64(1, "s")
        peaks = rows.times(_BAFU_OCCURRENCE)
        when = np.where(np.isnat(peaks), when, np.clip(peaks, when, end))
    status = rows.text("Freigabestatus")
    return Readings(
        gauge,
        source.file,
        rows.lines,
        when,
        values(rows, str(rows.text("Wert").name)) * factor,
        kind=kind,
        step=step,
        quality=status.to_numpy(object),
        warnings={UNCHECKED: status.str.contains("Rohdaten|rovisorisch").to_numpy(bool)},
    )


def read_grdc(source: AgencyFile) -> GaugeData:
    """One gauge's daily means, in the old layout or the new. A value that the centre corrected counts."""
    top = source.find("YYYY-MM", "the row of headers that starts with 'YYYY-MM-DD'")
    header = source.labelled(top)
    gauge = source.gauge_id(header.get("grdcno"))
    content = header.get("datasetcontent", "")
    factor = source.m3s_in(starting(header, "unit"), content)
    if "MONTHLY" in content.upper():
        raise source.not_floods("monthly means")
    rows = source.rows(_GRDC_ROW, top + 1)
    calculated, flag = values(rows, "calculated"), rows.text("flag")
    readings = Readings(
        gauge,
        source.file,
        rows.lines,
        times(rows),
        np.where(np.isnan(calculated), values(rows), calculated) * factor,
        kind="mean",
        step="day",
        quality=flag.mask(flag.eq("-999"), "").to_numpy(object),
        warnings={"were corrected by the GRDC": ~np.isnan(calculated)},
        unfit={"are not recommended for use by their provider": flag.eq("99").to_numpy(bool)},
    )
    lon, lat = (number(starting(header, label)) for label in ("longitude", "latitude"))
    position = (lon, lat, "EPSG:4326") if abs(lon) <= 180 and abs(lat) <= 90 else (np.nan, np.nan, None)
    area = positive(starting(header, "catchmentarea"))
    return GaugeData(
        [Station(gauge, header.get("station", ""), header.get("river", ""), area, *position)], [readings]
    )
