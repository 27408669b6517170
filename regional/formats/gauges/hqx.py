"""The gauge files of HQ-EX (HQ-EX 5.1)."""

import numpy as np

from regional._errors import InputError
from regional.atsite import HistoricalFlood
from regional.formats._text import name_of
from regional.formats.gauges.content import Content, Readings, Station, no_times
from regional.formats.gauges.source import Source, line_numbers, positive, values


def read_hqx(source: Source) -> Content:
    """A value for each year from the first on, then historical floods. The gauge's name is its id."""
    river, name, (first_year, unit, *area) = (
        source.lines[0].strip(),
        source.lines[1].strip(),
        source.lines[2].split(),
    )
    factor = source.m3s_in(unit)
    rows = source.rows(r"\s*(?:(?P<year>\d{3,4})\s+)?(?P<value>\S+)\s*", 3)
    discharge, lines = values(rows) * factor, line_numbers(rows)
    dated = rows.text("year").ne("").to_numpy(bool)
    remedy = "Give each year a line, with -900 for a gap, and historical floods at the end."
    rows.refuse(~dated & np.maximum.accumulate(dated), "value", "stands among the historical floods", remedy)
    # Years are counted by lines, so an empty line would shift all later ones or hide a gap.
    rows.refuse(~dated & (np.diff(lines, prepend=lines[:1]) > 1), "value", "follows an empty line", remedy)
    floods = []
    for row in np.flatnonzero(dated):
        try:
            floods.append(HistoricalFlood(int(rows.text("year").iloc[row]), float(discharge[row])))
        except InputError as error:
            raise source.fault(error.cause, int(lines[row]) - 1) from error
    count, gauge = int(np.count_nonzero(~dated)), name or name_of(source.file)
    years = int(first_year) + np.arange(count)
    readings = Readings(
        gauge, source.file, lines[~dated], no_times(count), discharge[~dated], years, historical=tuple(floods)
    )
    return Content([Station(gauge, name, river, positive("".join(area[:1])))], [readings])
