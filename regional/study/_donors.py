"""The gauges that weigh most for each catchment, in one form for all methods."""

from functools import partial

import numpy as np
import pandas as pd

from regional.catchments._catchments import Catchments
from regional.methods._area_factor import AreaFactor
from regional.methods._batches import of_batches
from regional.methods._estimator import RegionalMethod
from regional.methods._kriging.kriged_method import KrigedMethod
from regional.methods._pooling.index_flood import IndexFlood
from regional.methods._regression.method import Regression

_MOST_DONORS = 5
_LEAST_WEIGHT = 0.001


def donors_of(method: RegionalMethod, targets: Catchments) -> pd.DataFrame:
    """Up to five rows a target, the heaviest first.

    `weight` is a gauge's weight in ln MHQ where the growth curve has its own `growth_weight`, and else in
    ln HQ100. Under a regression it is the weight of the gauge's residual.
    """
    if isinstance(method, KrigedMethod):
        table = _of_kriging(method, targets)
    else:
        assert isinstance(method, AreaFactor | Regression | IndexFlood)
        table = pd.concat(of_batches(partial(_of_classical, method), targets))
    weights = table[["weight", "growth_weight"]]
    return table[weights.abs().max(axis=1) >= _LEAST_WEIGHT].reset_index(drop=True)


def _of_kriging(method: KrigedMethod, targets: Catchments) -> pd.DataFrame:
    table = method.donors(targets, count=_MOST_DONORS).rename_axis("target_id").reset_index()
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
