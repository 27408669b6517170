"""The size and the direction of each gauge's trend: Sen's slope, which goes with Mann-Kendall's test."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from regional.atsite._analysis import FLAG_SIGNIFICANCE
from regional.atsite._checks import mann_kendall
from regional.atsite._fit import obstacle
from regional.atsite._records import AnnualMaxima

_NUMBERS = ["trend_pct", "trend_pct_lo", "trend_pct_hi", "trend_p", "score"]


def trend_table(records: Mapping[str, AnnualMaxima], confidence: float) -> pd.DataFrame:
    """The fields `trend_pct` to `trend_direction`, for each record that can be tested.

    >>> record = AnnualMaxima("A", np.arange(2000, 2011), np.arange(95.0, 106))
    >>> trend_table({"A": record}, 0.8)[["trend_pct", "trend_direction"]].to_numpy().tolist()
    [[10.0, 'rising']]
    """
    rows = {}
    for gauge, record in records.items():
        if not obstacle(record.discharge_m3s):
            test = mann_kendall(record)
            rows[gauge] = [*_sen_slope(record, confidence), test.p_value, test.statistic]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, dtype=str, name="gauge_id"), _NUMBERS, float)
    direction = np.where(table.pop("score") > 0, "rising", "falling")
    return table.assign(trend_direction=np.where(table["trend_p"] < FLAG_SIGNIFICANCE, direction, ""))


def _sen_slope(record: AnnualMaxima, confidence: float) -> list[float]:
    """The median slope of all pairs of years, and its limits, in per cent of the mean a decade.

    The limits are the slopes whose removal would leave Kendall's S just significant.
    """
    values, years, n = record.discharge_m3s, record.years, len(record)
    apart = years[:, None] - years
    later = apart > 0
    slopes = np.sort((values[:, None] - values)[later] / apart[later])
    tied = np.count_nonzero(values[:, None] == values, axis=1)
    variance = (n * (n - 1) * (2 * n + 5) - np.sum((tied - 1) * (2 * tied + 5))) / 18
    critical = special.ndtri((1 + confidence) / 2) * np.sqrt(variance)
    # The test takes 1 off S for continuity. With the same here, both always agree.
    rank = max(int(np.ceil((len(slopes) - critical - 1) / 2)) - 1, 0)
    median = (slopes[len(slopes) // 2] + slopes[(len(slopes) - 1) // 2]) / 2
    per_cent = 1000 / values.mean()
    return [float(per_cent * slope) for slope in (median, slopes[rank], slopes[-1 - rank])]
