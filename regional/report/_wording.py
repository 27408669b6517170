"""What the page and the sheets say alike: notices, flags, and how far to trust the run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from regional._language import NO_VALUE, expected_values_notice, means_notice, number, period_name, tr
from regional.methods import SIZE_CLASSES, SIZE_LIMITS_KM2
from regional.results import ResultTables

FEW_GAUGES = 10
"""Errors that were measured at fewer gauges are themselves unsure."""


def notice_of(run: ResultTables) -> str:
    """What must stand beside the floods."""
    period = period_name(run.reference_period)
    notices = means_notice() * run.of_means, expected_values_notice(), period and f"{period}."
    return " ".join(filter(None, notices))


def edition_name(run: ResultTables) -> str:
    """The edition that the results are, or the one that they follow. Empty if there is neither."""
    if edition := run.metadata.edition:
        return tr("Edition {name}", name=edition)
    return tr("Draft after the edition {name}", name=last) if (last := run.metadata.last_edition) else ""


def flag_counts(run: ResultTables) -> pd.DataFrame:
    """How many places of each kind (columns) carry each flag (rows), the commonest first."""
    sets = {kind: layer["flags"].value_counts() for kind, layer in run.layers.items()}
    table = pd.DataFrame(
        {kind: own.index.to_series().str.get_dummies(",").T @ own for kind, own in sets.items()}
    )
    table = table.drop(index="", errors="ignore").fillna(0).astype(int)
    return table.sort_index().sort_values(list(table.columns), ascending=False)


def texts(layer: pd.DataFrame, field: str) -> pd.Series:
    """A field as text, empty where it is null or absent."""
    return layer[field].fillna("").astype(str) if field in layer else pd.Series("", layer.index, dtype=str)


def signed_percent(share: float) -> str:
    """An effect. One that rounds to nothing has no sign."""
    return NO_VALUE if pd.isna(share) else number(share, "+.0%") if round(100 * share) else number(0, ".0%")


def suspect_years_text(gauge: pd.Series | Mapping[str, Any]) -> str:
    """A gauge's suspect years and what they do to its floods. Empty if it has none."""
    years = gauge.get("suspect_years")
    if not (isinstance(years, str) and years):
        return ""
    return tr(
        "Suspect years: {years}. Without them, the gauge's own floods would change by up to {effect:+.0%}.",
        years=years,
        effect=gauge["suspect_effect"],
    )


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


def trust_in(run: ResultTables) -> Trust | None:
    """None where too few gauges allowed no validation."""
    rows = _hq100_rows(run)
    own = rows[rows["method"] == run.metadata.method]
    if own.empty:
        return None
    overall = own[own["size_class"] == "all"].iloc[0]
    errors = run.validation.gauges
    errors = errors[(errors["method"] == overall["method"]) & (errors["scheme"] == overall["scheme"])]
    by_size = own[own["scheme"] == overall["scheme"]].set_index("size_class").reindex(SIZE_CLASSES)
    by_size["gauges"] = by_size["gauges"].fillna(0).astype(int)
    by_size["label"] = [tr("under 10 km²"), "10 – 50 km²", "50 – 500 km²", tr("over 500 km²")]
    if run.reaches is not None and len(run.reaches):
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


def methods_by_scheme(run: ResultTables) -> dict[str, pd.DataFrame]:
    """The errors of HQ100 under each scheme, the best method first."""
    rows = _hq100_rows(run)
    schemes = rows[rows["size_class"] == "all"].groupby("scheme", sort=False)
    return {str(scheme): part.sort_values("log_error") for scheme, part in schemes}


def _hq100_rows(run: ResultTables) -> pd.DataFrame:
    summary = run.validation.summary
    if summary.empty:
        return pd.DataFrame(columns=["method", "scheme", "size_class"])
    return summary[summary["quantity"] == "hq100"]
