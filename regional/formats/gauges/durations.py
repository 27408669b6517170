"""The table of each year's largest mean discharge over several durations."""

from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import some_of, warn
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import read_table


def read_duration_maxima(file: Path, options: TableOptions) -> pd.DataFrame:
    """`gauge_id`, `year`, `duration_h` and `discharge_m3s`, without the rows that have no discharge."""
    table = read_table(file, options, needs=("duration_h",))
    rows = pd.DataFrame(
        {
            "gauge_id": table.gauge_ids().to_numpy(),
            "year": table.years("year"),
            "duration_h": table.numbers("duration_h"),
        }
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
