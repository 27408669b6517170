"""Daily files of the Global Runoff Data Centre, in the old layout and the new."""

import numpy as np

from regional.formats.gauges.content import Content, Readings, Station
from regional.formats.gauges.source import (
    Source,
    line_numbers,
    number,
    positive,
    starting,
    times,
    values,
)

_ROW = r"(?P<date>[^;]*);[^;]*;(?P<value>[^;]*)(?:;(?P<calculated>[^;]*);(?P<flag>[^;]*))?;*"


def read_grdc(source: Source) -> Content:
    """One gauge's daily means. Where the centre has corrected a value, its correction counts."""
    top = source.find("YYYY-MM", "the row of headers that starts with 'YYYY-MM-DD'")
    header = source.labelled(top)
    gauge = source.gauge_id(header.get("grdcno"))
    content = header.get("datasetcontent", "")
    factor = source.m3s_in(starting(header, "unit"), content)
    if "MONTHLY" in content.upper():
        raise source.not_floods("monthly means")
    rows = source.rows(_ROW, top + 1)
    calculated, flag = values(rows, "calculated"), rows.text("flag")
    readings = Readings(
        gauge,
        source.file,
        line_numbers(rows),
        times(rows),
        np.where(np.isnan(calculated), values(rows), calculated) * factor,
        kind="mean",
        step="day",
        quality=flag.mask(flag.eq("-999"), "").to_numpy(object),
        doubts={"were corrected by the GRDC": ~np.isnan(calculated)},
        unfit={"are not recommended for use by their provider": flag.eq("99").to_numpy(bool)},
    )
    lon, lat = (number(starting(header, label)) for label in ("longitude", "latitude"))
    position = (lon, lat, "EPSG:4326") if abs(lon) <= 180 and abs(lat) <= 90 else (np.nan, np.nan, None)
    area = positive(starting(header, "catchmentarea"))
    return Content(
        [Station(gauge, header.get("station", ""), header.get("river", ""), area, *position)], [readings]
    )
