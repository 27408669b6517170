"""The gauges that weigh most for each catchment, in one form for all methods."""

import numpy as np
import pandas as pd

from regional.catchments import Catchments
from regional.methods import (
    AreaFactor,
    FloodEstimates,
    IndexFlood,
    KrigedMethod,
    RegionalMethod,
    Regression,
    estimates_and_donors,
    in_order,
    models_for,
    of_batches,
)

_MOST_DONORS = 5
_LEAST_WEIGHT = 0.001
_COLUMNS = ["target", "gauge_id", "distance_km", "weight", "growth_weight"]


def predict_with_donors(method: RegionalMethod, targets: Catchments) -> tuple[FloodEstimates, pd.DataFrame]:
    """The estimates, and up to five rows for each `target_id` and its row `target`, the heaviest first.

    `weight` is a gauge's weight in ln MHQ where the growth curve has its own `growth_weight`, and else in
    ln HQ100. Under a regression it is the weight of the gauge's residual.
    """
    models, parts, tables = models_for(method, targets), [], []
    for model, rows in models:
        estimates, table = _of_model(model, targets.take(rows))
        parts.append(estimates)
        tables.append(table.assign(target=rows[table["target"]]))
    donors = pd.concat(tables).sort_values("target", kind="stable").reindex(columns=_COLUMNS)
    donors = donors[donors[["weight", "growth_weight"]].abs().max(axis=1) >= _LEAST_WEIGHT].reset_index(
        drop=True
    )
    donors.insert(0, "target_id", targets.ids[donors["target"]])
    return in_order(parts, models), donors


def _of_model(method: RegionalMethod, targets: Catchments) -> tuple[FloodEstimates, pd.DataFrame]:
    if isinstance(method, KrigedMethod):
        # Kriging finds both in one go.
        estimates, heaviest = estimates_and_donors(method, targets, _MOST_DONORS)
        table = heaviest.table().rename(columns={"mhq_weight": "weight", "hq_weight": "weight"})
        return estimates, table.assign(target=heaviest.targets).reset_index(drop=True)
    assert isinstance(method, AreaFactor | Regression | IndexFlood)
    batches = of_batches(lambda own: (len(own), _of_classical(method, own)), targets)
    starts = np.cumsum([0, *(size for size, _ in batches)])
    tables = [
        own.assign(target=own["target"] + start) for (_, own), start in zip(batches, starts, strict=False)
    ]
    return method.predict(targets), pd.concat(tables, ignore_index=True)


def _of_classical(method: AreaFactor | Regression | IndexFlood, targets: Catchments) -> pd.DataFrame:
    found = method._donor_weights(targets, _MOST_DONORS).heaviest(_MOST_DONORS)
    gauges = method.gauged_.catchments
    offsets = gauges.centroids_km[found.gauge] - targets.centroids_km[found.target]
    columns = found.target, gauges.ids[found.gauge], np.hypot(*offsets.T), found.weight, found.growth_weight
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))
