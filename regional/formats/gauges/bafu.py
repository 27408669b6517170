"""Exports of the Swiss Federal Office for the Environment (BAFU)."""

from dataclasses import replace

import numpy as np

from regional.atsite import Kind, Step
from regional.formats.gauges.content import UNCHECKED, Content, Readings, Station, group_rows
from regional.formats.gauges.source import Source, line_numbers, times, values
from regional.formats.tables.grid import text_grid
from regional.formats.tables.table import Table, table_in

_OCCURRENCE = "Zeitpunkt_des_Auftretens"
_PERIODS: dict[str, tuple[Step, str]] = {
    "tages": ("day", "D"),
    "monats": ("month", "M"),
    "jahres": ("year", "Y"),
}


def read_bafu(source: Source) -> Content:
    """The series of each station in the file."""
    top = source.find('"?Stationsname"?;', "the row of headers")
    grid = text_grid("\n" * top + "\n".join(source.lines[top:]), source.file, separator=";")
    table = table_in(grid, source.file, replace(source.options, columns={}))
    for column in ("Parameter", "Parametereinheit", "Zeitreihe"):
        cells = table.text(column)
        table.refuse(
            cells.ne(cells.iloc[:1].max()).to_numpy(bool),
            column,
            "differs from the first row",
            "Export one series a file.",
        )
    content = Content()
    for gauge, at in group_rows(table.text("Stationsnummer")).items():
        rows = replace(table, cells=table.cells.iloc[at])
        name, river = (
            rows.text(column).iloc[0] if column in rows else "" for column in ("Stationsname", "Gewässer")
        )
        content.stations.append(Station(source.gauge_id(gauge), name, river))
        content.readings.append(_readings(source, gauge, rows))
    return content


def _readings(source: Source, gauge: str, rows: Table) -> Readings:
    quantity, unit, series = (
        rows.text(column).iloc[0] for column in ("Parameter", "Parametereinheit", "Zeitreihe")
    )
    factor, series = source.m3s_in(unit, quantity), series.lower()
    step, period = next((found for word, found in _PERIODS.items() if series.startswith(word)), (None, ""))
    kind: Kind | None = "peak" if "maxim" in series else "mean" if step or "stunden" in series else None
    if "minim" in series:
        raise source.not_floods("minima")
    if kind == "mean" and step in ("month", "year"):
        raise source.not_floods(f"{step}ly means")
    when = times(rows, "Zeitstempel")
    if step and _OCCURRENCE in rows:
        # A peak at the very end of its period is stamped with the start of the next.
        following = when.astype(f"datetime64[{period}]") + np.array(1, f"timedelta64[{period}]")
        end = following.astype(when.dtype) - np.timedelta64(1, "s")
        peaks = rows.times(_OCCURRENCE)
        when = np.where(np.isnat(peaks), when, np.clip(peaks, when, end))
    status = rows.text("Freigabestatus")
    return Readings(
        gauge,
        source.file,
        line_numbers(rows),
        when,
        values(rows, str(rows.text("Wert").name)) * factor,
        kind=kind,
        step=step,
        quality=status.to_numpy(object),
        doubts={UNCHECKED: status.str.contains("Rohdaten|rovisorisch").to_numpy(bool)},
    )
