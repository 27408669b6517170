"""The US Geological Survey: annual peaks as tab-separated RDB and as WATSTORE cards, and series as RDB."""

import re
from dataclasses import replace

import numpy as np

from regional._types import BoolArray, IntArray
from regional.atsite import Kind
from regional.formats.gauges.columns import discharge_header
from regional.formats.gauges.content import GaugeData, Readings, Station, group_rows
from regional.formats.gauges.source import AgencyFile, digits, pass_over, positive, values
from regional.formats.gauges.tables import read_discharge_table
from regional.formats.tables.dates import from_parts
from regional.formats.tables.discharge_units import NotFloodsError
from regional.formats.tables.grid import text_grid
from regional.formats.tables.table import Table, table_in
from regional.formats.tables.units import AREA_KM2, DISCHARGE_M3S

_WARNINGS = {
    "1": "are daily means, so the peaks were higher",
    "4": "were smaller than stated",
    "8": "were larger than stated",
    "56": "are affected by regulation or diversion",
    "A": "are of an uncertain year",
    "C": "are affected by changes in the catchment",
}
_UNFIT = {
    "3": "come from a dam failure",
    "7": "are historic peaks, which belong in the table of historical floods",
    "O": "are chance observations outside the systematic record",
}
_RDB_FIELDS = {
    "site_no": r"(?P<site>[^\t]+)",
    "peak_dt": r"(?P<year>\d{4})(?:-(?P<month>\d\d))?(?:-(?P<day>\d\d))?",
    "peak_va": r"(?P<value>[^\t]*)",
    "peak_cd": r"(?P<codes>[^\t]*)",
}
# Codes touch the flow, so only the columns tell them apart.
_CARD = (
    r"3(?P<site>.{15})(?P<year>\d{4})(?P<month>[\d ]{2})(?P<day>[\d ]{2})(?P<value>.{7})(?P<codes>.{0,12}).*"
)
_FIRST_MONTH = 10
# So few daily means lower the mean flood by about 1 %, and to drop them could cost the largest floods.
_TOLERATED_MEANS = 0.05
_REASONS_FOR_A_GAP = ("Ice", "Eqp", "Ssn", "Dis", "Bkw", "Rat", "Mnt", "Fld", "Dry", "Pr", "Tst", "***")


def read_rdb(source: AgencyFile) -> GaugeData:
    """The peaks of each site in the file."""
    top = source.find("agency_cd\t", "the row of headers")
    names = source.lines[top].split("\t")
    if any(names.count(name) != 1 for name in _RDB_FIELDS):
        raise source.fault(f"the headers must hold each of {', '.join(_RDB_FIELDS)}", top)
    last = max(map(names.index, _RDB_FIELDS))
    *needed, closing = (_RDB_FIELDS.get(name, r"[^\t]*") for name in names[: last + 1])
    # Editors strip the tabs at the end of a line.
    pattern = r"\t".join(needed) + rf"(?:\t{closing}(?:\t.*)?)?"
    rows = source.rows(pattern, top, skip=r"^(\s*$|#|agency_cd\t|\d+s\t)")
    readings = _readings(source, rows)
    return GaugeData(_named_stations(source, readings), readings)


def read_rdb_series(source: AgencyFile) -> GaugeData:
    """Daily or finer values. Each site has its own table, with the parameters' codes in the headers."""
    options = replace(source.options, gap_marks=(*source.options.gap_marks, *_REASONS_FOR_A_GAP))
    content, others = GaugeData(), []
    tops = [index for index, line in enumerate(source.lines) if line.startswith("agency_cd\t")]
    for top, stop in zip(tops, [*tops[1:], None], strict=True):
        text = "\n" * top + "\n".join("" if line[:1] == "#" else line for line in source.lines[top:stop])
        table = table_in(text_grid(text, source.file, separator="\t"), source.file, options)
        try:
            table = table.renamed({f"{discharge_header(table)}_cd": "quality"})
            content.readings.extend(read_discharge_table(table).readings)
        except NotFloodsError as error:
            others.append((top, error))
    pass_over(others, content, source)
    return replace(content, stations=_named_stations(source, content.readings))


def read_watstore(source: AgencyFile) -> GaugeData:
    """The peaks of each site in the file."""
    cards = {(line[0], line[1:16].strip()): line for line in source.lines if line[:1] in ("H", "N")}
    padded = replace(source, text="\n".join(line.ljust(31) for line in source.lines))
    readings = _readings(source, padded.rows(_CARD, 0, skip=r"^(\s*$|[ZHNYI24*])"))
    stations = [
        _station(gauge, cards.get(("H", gauge), ""), cards.get(("N", gauge), ""))
        for gauge in dict.fromkeys(part.gauge_id for part in readings)
    ]
    return GaugeData(stations, readings)


def _named_stations(source: AgencyFile, readings: list[Readings]) -> list[Station]:
    """An RDB file names its sites in comments."""
    names = dict(re.findall(r"(?m)^# +USGS (\d+) (.+)", source.text))
    gauges = dict.fromkeys(part.gauge_id for part in readings)
    return [Station(gauge, names.get(gauge, "").strip()) for gauge in gauges]


def _station(gauge: str, header_card: str, name_card: str) -> Station:
    station = Station(
        gauge, name_card[16:64].strip(), area_km2=round(positive(header_card[48:55]) * AREA_KM2["mi2"], 3)
    )
    if angles := re.fullmatch(r"(\d\d)(\d\d)(\d\d)([\d ]\d\d)(\d\d)(\d\d)", header_card[16:29]):
        north, west = np.array(angles.groups(), float).reshape(2, 3) @ [1, 1 / 60, 1 / 3600]
        return replace(station, x=-float(west), y=float(north), crs="EPSG:4269")
    return station


def _readings(source: AgencyFile, rows: Table) -> list[Readings]:
    """A water year starts in October and is named after the year in which it ends."""
    year, month, day = (
        digits("0" + rows.cells[part].str.replace(" ", "")) for part in ("year", "month", "day")
    )
    when = from_parts(year, month, day)
    wrong = np.isnat(from_parts(year, np.maximum(month, 1), np.maximum(day, 1)))
    rows.refuse(wrong, "year", "is not part of a real date", "Mend the line.")
    discharge, lines, codes = values(rows) * DISCHARGE_M3S["ft3/s"], rows.lines, rows.cells["codes"]
    warnings, unfit = (
        {meaning: codes.str.contains(f"[{code}]").to_numpy(bool) for code, meaning in meanings.items()}
        for meanings in (_WARNINGS, _UNFIT)
    )
    is_mean = codes.str.contains("1").to_numpy(bool)
    return [
        Readings(
            source.gauge_id(gauge),
            source.file,
            lines[at],
            when[at],
            discharge[at],
            year[at] + (month[at] >= _FIRST_MONTH),
            kind,
            quality=codes.to_numpy(object)[at],
            warnings={meaning: mask[at] for meaning, mask in warnings.items()},
            unfit={meaning: mask[at] for meaning, mask in unfit.items()},
        )
        for gauge, own in group_rows(rows.cells["site"]).items()
        for kind, at in _by_kind(own, is_mean[own]).items()
    ]


def _by_kind(rows: IntArray, is_mean: BoolArray) -> dict[Kind, IntArray]:
    if is_mean.mean() <= _TOLERATED_MEANS:
        return {"peak": rows}
    return {"mean": rows} if is_mean.all() else {"peak": rows[~is_mean], "mean": rows[is_mean]}
