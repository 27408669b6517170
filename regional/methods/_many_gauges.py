"""What keeps time and memory in step with the number of gauges, where all pairs of them are too many."""

import numpy as np
import pandas as pd

from regional._types import FloatArray, IntArray

EXACT_GAUGES = 1000
"""Up to this many gauges, nothing is approximated."""


def are_many(gauges: int) -> bool:
    """Whether so many gauges call for approximations."""
    return gauges > EXACT_GAUGES


def sample_of(ids: pd.Index) -> IntArray:
    """The rows of all gauges, or of many an even sample in the order of their ids."""
    if not are_many(len(ids)):
        return np.arange(len(ids))
    return ids.argsort()[np.arange(EXACT_GAUGES) * len(ids) // EXACT_GAUGES]


def districts_of(centroids_km: FloatArray) -> list[IntArray]:
    """The rows of all gauges as one district, or of many as compact districts of up to half the limit."""
    districts = [np.arange(len(centroids_km))]
    if are_many(len(centroids_km)):
        points = np.nan_to_num(centroids_km)
        while max(map(len, districts)) > EXACT_GAUGES // 2:
            districts = [half for rows in districts for half in _halves(rows, points[rows])]
    return districts


def _halves(rows: IntArray, points: FloatArray) -> list[IntArray]:
    along = points[:, points.var(axis=0).argmax()]
    return np.array_split(rows[np.argsort(along, kind="stable")], 2)
