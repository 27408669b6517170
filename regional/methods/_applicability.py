"""What the gauges can tell, whatever the method: of which catchments, and of which attributes."""

import numpy as np
import pandas as pd

from regional._errors import some_of
from regional._types import BoolArray, FloatArray
from regional.catchments import Catchments
from regional.methods._neighbours import Neighbours
from regional.methods._sizes import SMALL_CATCHMENT_KM2

MAIN_TERRAIN = ("elevation_m", "slope", "lake_index")
"""The built-in attributes that bear most on floods."""
SAME_ATTRIBUTE = 0.98
"""Two attributes that correlate more closely say the same."""
_MOST_MISSING = 0.2


def applicability_flags(gauged: Catchments, targets: Catchments, *, far_km: float) -> dict[str, BoolArray]:
    """The reasons to distrust an estimate that follow from the catchment alone."""
    outside = np.zeros(len(targets), bool)
    lacking = np.zeros(len(targets), bool)
    terrain = [name for name in MAIN_TERRAIN if name in gauged.table and name in targets.table]
    for name in ("area_km2", *gauged.attributes, *terrain):
        known, values = gauged.table[name], targets.column(name)
        # A catchment mean of a constant differs from it by rounding.
        slack = 1e-9 * known.abs().max()
        outside |= (values < known.min() - slack) | (values > known.max() + slack)
        lacking |= np.isnan(values) & (name in gauged.attributes)
    _, distance = Neighbours(gauged.centroids_km).nearest(targets.centroids_km, 1)
    return {
        "small_catchment": targets.area_km2 < SMALL_CATCHMENT_KM2,
        "outside_gauged_range": outside,
        "far_from_gauges": np.any(np.isfinite(distance) & (distance > far_km), axis=1),
        "missing_attribute": lacking,
    }


def why_unusable(values: FloatArray, ids: pd.Index) -> str:
    """Why an attribute is of no use, or "" if it is. Each gauge has one value, or a row of them."""
    values = values.reshape(len(ids), -1)
    lacking = np.isnan(values).any(axis=1)
    if lacking.mean() > _MOST_MISSING:
        return f"it is missing at {lacking.sum()} of {len(ids)} gauges ({some_of(ids[lacking], 3)})"
    if np.ptp(values[~lacking], axis=0).max() <= 1e-8 * np.abs(values[~lacking]).max():
        return "it is the same at all gauges"
    return ""
