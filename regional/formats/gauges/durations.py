"""The table of each year's largest mean discharge over several durations."""

from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import some_of, warn
from regional.atsite import DAY_H
from regional.formats.gauges.content import Readings
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import read_table


def read_duration_maxima(file: Path, options: TableOptions) -> pd.DataFrame:
    """`gauge_id`, `year`, `duration_h` and `discharge_m3s` by line, without rows that lack the last."""
    table = read_table(file, options, needs=("duration_h",))
    rows = pd.DataFrame(
        {
            "gauge_id": table.gauge_ids().to_numpy(),
            "year": table.years("year"),
            "duration_h": table.numbers("duration_h"),
        },
        table.lines,
    )
    table.refuse(~(rows["duration_h"] > 0).to_numpy(), "duration_h", "is no duration", "Give it in hours.")
    remedy = "Keep one value for each gauge, year and duration."
    table.refuse(rows.duplicated().to_numpy(), "year", "is there twice", remedy)
    discharge = table.numbers("discharge_m3s")
    table.refuse(discharge < 0, "discharge_m3s", "is negative", "Leave the cell empty to mark a gap.")
    if (gap := np.isnan(discharge)).any():
        place = f"{table.row_word} {some_of(table.lines[gap], 4)}"
        warn("there is no discharge, so these years count as not recorded", file=file, place=place)
    return rows.assign(discharge_m3s=discharge)[~gap]


def daily_readings(rows: pd.DataFrame, file: Path) -> dict[str, Readings]:
    """Each gauge's maxima over a day among the `rows` of a `file`, as a gauge file would give them."""
    return {
        str(gauge): Readings(
            str(gauge),
            file,
            own.index.to_numpy(np.int64),
            np.full(len(own), "NaT", "datetime64[s]"),
            own["discharge_m3s"].to_numpy(float),
            years=own["year"].to_numpy(np.int64),
            kind="mean",
        )
        for gauge, own in rows[rows["duration_h"] == DAY_H].groupby("gauge_id")
    }
