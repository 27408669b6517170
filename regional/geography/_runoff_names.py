"""The names under which the results hold rain depths and coverages."""

import re

import numpy as np
import pandas as pd

from regional.formats import statistics_of
from regional.runoff import RainStatistics

RAIN_COVERAGE, LAND_COVERAGE = "design_rain_coverage", "land_use_coverage"
_RAIN_FIELD = re.compile(r"design_rain_([\d_]+)min_([\d_]+)a")


def stored_rain(values: pd.Series) -> RainStatistics | None:
    """The rain statistics in the fields of a place, if it has them."""
    cells = [
        (*(float(number.replace("_", ".")) for number in match.groups()), depth)
        for name, depth in values.items()
        if (match := _RAIN_FIELD.fullmatch(name))
    ]
    minutes, years, depths = np.array(cells, np.float64).reshape(-1, 3).T
    return None if np.isnan(depths).all() else statistics_of(minutes / 60, years, depths)


def rain_field(hours: float, years: float) -> str:
    return f"design_rain_{60 * hours:g}min_{years:g}a".replace(".", "_")
