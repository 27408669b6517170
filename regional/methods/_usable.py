"""Whether an attribute can tell the gauges apart."""

import numpy as np
import pandas as pd

from regional._errors import some_of
from regional._types import FloatArray

SAME_ATTRIBUTE = 0.98
"""Two attributes that correlate more closely say the same."""
_MOST_MISSING = 0.2


def fault_of(values: FloatArray, ids: pd.Index) -> str:
    """Why an attribute is of no use, or "" if it is. Each gauge has one value, or a row of them."""
    values = values.reshape(len(ids), -1)
    lacking = np.isnan(values).any(axis=1)
    if lacking.mean() > _MOST_MISSING:
        return f"it is missing at {lacking.sum()} of {len(ids)} gauges ({some_of(ids[lacking], 3)})"
    if np.ptp(values[~lacking], axis=0).max() <= 1e-8 * np.abs(values[~lacking]).max():
        return "it is the same at all gauges"
    return ""
