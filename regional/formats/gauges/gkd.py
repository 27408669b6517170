"""Downloads from the Gewässerkundlicher Dienst Bayern."""

import re
from dataclasses import replace
from math import nan

import numpy as np

from regional.atsite import Kind
from regional.formats.gauges.content import UNCHECKED, Content, Readings, Station, not_below_means
from regional.formats.gauges.source import (
    Source,
    line_numbers,
    number,
    positive,
    starting,
    times,
    values,
)
from regional.formats.tables.headers import fold
from regional.formats.tables.units import split_unit

_STATISTICS = ("mittelwert", "maximum", "minimum")
_POSITION = re.compile(r'(?:Rechts|Ost)wert:[ ;"]*([\d.,]+?)[ ,;"]+(?:Hoch|Nord)wert:[ ;"]*([\d.,]+)(.*)')
# With more days than this that have a mean but no maximum, the means may make the longer record.
_TOLERATED_DAYS = 365


def read_gkd(source: Source) -> Content:
    """One gauge's single values, or its daily maxima, or else its daily means."""
    top = source.find('"?Datum"?;', "the row of headers that starts with 'Datum'")
    header = source.labelled(top)
    gauge = source.gauge_id(header.get("messstellennr"))
    names = [cell.strip('" ') for cell in source.lines[top].split(";")[1:]]
    titles = [line.strip('"; ') for line in source.lines[:top] if ":" not in line]
    quantity, unit = next((split_unit(text) for text in names + titles if "[" in text), ("", ""))
    factor = source.m3s_in(unit, quantity)

    # Daily files have a header for the quantity, but no cells under it.
    columns = [fold(name) for name in names if fold(name) in _STATISTICS] or ["value"]
    if len(set(columns)) < len(columns) or columns == ["minimum"]:
        raise source.fault("the headers name no column of means or maxima, or name one twice", top)
    cells = "".join(f'(?:;"?(?P<{column}>[^;"]*)"?)?' for column in columns)
    rows = source.rows(f'"?(?P<date>[^;"]*)"?{cells}(?:;+"?(?P<status>[^;"\\d]*)"?)?;*', top + 1)
    status = rows.text("status")
    first = Readings(
        gauge,
        source.file,
        line_numbers(rows),
        times(rows),
        np.full(len(rows), nan),
        quality=status.to_numpy(object),
        doubts={UNCHECKED: status.str.lower().eq("rohdaten").to_numpy(bool)},
    )
    chosen = fold(source.options.columns.get("discharge_m3s", ""))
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
    return Content([Station(gauge, name, river, area, *_position(source.lines[:top]))], readings)


def _position(head: list[str]) -> tuple[float, float, str | None]:
    for match in filter(None, (_POSITION.search(line[:200]) for line in head)):
        if system := re.search(r"EPSG:? *(\d+)|UTM.*?(3[23])", match[3]):
            return number(match[1]), number(match[2]), f"EPSG:{system[1] or f'258{system[2]}'}"
    return nan, nan, None
