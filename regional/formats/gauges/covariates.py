"""The table of a covariate: a value for each year, for all gauges or for each."""

from pathlib import Path

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import read_table


def read_covariate(
    file: Path, column: str | None, options: TableOptions
) -> tuple[str, dict[str | None, dict[int, float]]]:
    """The header, and the values by gauge and year. Without a column `gauge_id`, the one gauge is None.

    `column` may be left out where there is only one besides `year` and `gauge_id`.
    """
    table = read_table(file, options, needs=("year",))
    years = table.years("year")
    others = [own for own in table.cells if own not in (table.header("year"), table.header("gauge_id"))]
    named = [own for own in others if column is None or own.casefold() == column.casefold()]
    if len(named) != 1:
        raise InputError(
            "it is not clear which column holds the covariate",
            f"Give --covariate-column one of: {some_of(others, 20)}."
            if others
            else "Add a column beside the years.",
            file=file,
        )
    # Codes such as −999 are gaps. Other negative values stay, as an index of the weather has them.
    values = table.amounts(named[0])
    gauges = table.gauge_ids().tolist() if "gauge_id" in table else [None] * len(table)
    repeated = pd.DataFrame({"gauge": gauges, "year": years}).duplicated().to_numpy()
    table.refuse(repeated, "year", "is there twice", "Keep one value a year.")
    found: dict[str | None, dict[int, float]] = {}
    for gauge, year, value in zip(gauges, years.tolist(), values.tolist(), strict=True):
        if not np.isnan(value):
            found.setdefault(gauge, {})[year] = value
    return named[0], found
