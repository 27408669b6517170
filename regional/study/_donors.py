"""The gauges that weigh most for each catchment, in one form for all methods."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from regional.catchments._catchments import Catchments
from regional.methods._area_factor import AreaFactor
from regional.methods._batches import of_batches
from regional.methods._estimator import FloodEstimates, RegionalMethod
from regional.methods._kriging.kriged_method import KrigedMethod, estimates_and_donors
from regional.methods._pooling.index_flood import IndexFlood
from regional.methods._regression.method import Regression

_MOST_DONORS = 5
_LEAST_WEIGHT = 0.001


def predict_with_donors(
    method: RegionalMethod, targets: Catchments, sizes: Sequence[int]
) -> tuple[FloodEstimates, list[pd.DataFrame]]:
    """The estimates, and `donors_of` each run of targets of these sizes. Kriging finds both in one go."""
    runs = list(pairwise(np.cumsum([0, *sizes])))
    if not isinstance(method, KrigedMethod):
        return method.predict(targets), [donors_of(method, targets.take(np.arange(*run))) for run in runs]
    estimates, heaviest = estimates_and_donors(method, targets, _MOST_DONORS)
    return estimates, [_weighty(_of_kriging(heaviest.table(*run))) for run in runs]


def donors_of(method: RegionalMethod, targets: Catchments) -> pd.DataFrame:
    """Up to five rows a target, the heaviest first.

    `weight` is a gauge's weight in ln MHQ where the growth curve has its own `growth_weight`, and else in
    ln HQ100. Under a regression it is the weight of the gauge's residual.
    """
    if isinstance(method, KrigedMethod):
        return _weighty(_of_kriging(method.donors_of(targets, count=_MOST_DONORS)))
    assert isinstance(method, AreaFactor | Regression | IndexFlood)
    return _weighty(pd.concat(of_batches(partial(_of_classical, method), targets)))


def _weighty(table: pd.DataFrame) -> pd.DataFrame:
    return table[table[["weight", "growth_weight"]].abs().max(axis=1) >= _LEAST_WEIGHT].reset_index(drop=True)


def _of_kriging(donors: pd.DataFrame) -> pd.DataFrame:
    table = donors.rename_axis("target_id").reset_index()
    table = table.rename(columns={"mhq_weight": "weight", "hq_weight": "weight"})
    return table.reindex(columns=["target_id", "gauge_id", "distance_km", "weight", "growth_weight"])


def _of_classical(method: AreaFactor | Regression | IndexFlood, targets: Catchments) -> pd.DataFrame:
    found = method._donor_weights(targets, _MOST_DONORS).heaviest(_MOST_DONORS)
    gauges = method.gauged_.catchments
    offsets = gauges.centroids_km[found.gauge] - targets.centroids_km[found.target]
    return pd.DataFrame(
        {
            "target_id": targets.ids[found.target],
            "gauge_id": gauges.ids[found.gauge],
            "distance_km": np.hypot(*offsets.T),
            "weight": found.weight,
            "growth_weight": found.growth_weight,
        }
    )
