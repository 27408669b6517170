"""The validation of a run, as the tables that a reader needs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._language import tr
from regional.methods import SIZE_CLASSES, SIZE_LIMITS_KM2
from regional.report._finished_run import FinishedRun

FEW_GAUGES = 10
"""Errors that were measured at fewer gauges are themselves unsure."""


@dataclass(frozen=True, eq=False)
class Trust:
    """How well the run's own method gave HQ100 at hidden gauges, under the first scheme that tested it.

    Nine of ten estimates were within a `factor` of the gauge's own value. `by_size` has a row for each size
    class, also for one without gauges, with the share of all `reaches` that fall in it.
    """

    scheme: str
    refitted: bool
    gauges: int
    median_error: float
    coverage: float
    factor: float
    by_size: pd.DataFrame
    median_error_by_rivers: float | None

    def of_area(self, area_km2: float) -> pd.Series:
        """The row of `by_size` for a catchment."""
        return self.by_size.iloc[int(np.searchsorted(SIZE_LIMITS_KM2, area_km2, side="right")) - 1]


def trust_in(run: FinishedRun) -> Trust | None:
    """None where too few gauges allowed no validation."""
    rows = _hq100_rows(run)
    own = rows[rows["method"] == run.provenance["method"]]
    if own.empty:
        return None
    overall = own[own["size_class"] == "all"].iloc[0]
    errors = run.tables["validation_gauges"]
    errors = errors[(errors["method"] == overall["method"]) & (errors["scheme"] == overall["scheme"])]
    by_size = own[own["scheme"] == overall["scheme"]].set_index("size_class").reindex(SIZE_CLASSES)
    by_size["gauges"] = by_size["gauges"].fillna(0).astype(int)
    by_size["label"] = [tr("under 10 km²"), "10 – 50 km²", "50 – 500 km²", tr("over 500 km²")]
    if run.reaches is not None:
        by_size["reaches"] = np.histogram(run.reaches["area_km2"], SIZE_LIMITS_KM2)[0] / len(run.reaches)
    return Trust(
        overall["scheme"],
        bool(overall["refitted"]),
        int(overall["gauges"]),
        overall["median_error"],
        overall["coverage"],
        float(np.exp(errors["log_error"].abs().quantile(0.9))),
        by_size,
        next(iter(own.query("scheme == 'rivers' and size_class == 'all'")["median_error"]), None),
    )


def methods_by_scheme(run: FinishedRun) -> dict[str, pd.DataFrame]:
    """The errors of HQ100 under each scheme, the best method first."""
    rows = _hq100_rows(run)
    schemes = rows[rows["size_class"] == "all"].groupby("scheme", sort=False)
    return {str(scheme): part.sort_values("log_error") for scheme, part in schemes}


def _hq100_rows(run: FinishedRun) -> pd.DataFrame:
    summary = run.tables["validation"]
    if summary.empty:
        return pd.DataFrame(columns=["method", "scheme", "size_class"])
    return summary[summary["quantity"] == "hq100"]
