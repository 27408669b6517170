"""What the report and the sheets are made from."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import pandas as pd

from regional._language import (
    current_language,
    expected_values_notice,
    means_notice,
    method_name,
    number,
    period_name,
)
from regional.methods import quantile_name
from regional.results import describe_flag, is_of_means


@dataclass(frozen=True)
class Quantity:
    """MHQ, which has no return period, or a quantile."""

    field: str
    label: str
    period: float | None


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """The layers of a run, indexed by id, and its plain `tables` under their names in the GeoPackage.

    `added_attributes` are the fields of the attributes that the study adds to the built-in ones.
    """

    reaches: gpd.GeoDataFrame | None
    catchments: gpd.GeoDataFrame | None
    gauges: pd.DataFrame
    sites: pd.DataFrame | None
    tables: dict[str, pd.DataFrame]
    added_attributes: Sequence[str]
    provenance: dict[str, str]
    messages: tuple[str, ...]

    @property
    def layers(self) -> dict[str, pd.DataFrame]:
        """The places that the run has, under "reach", "gauge" and "site"."""
        layers = {"reach": self.reaches, "gauge": self.gauges, "site": self.sites}
        return {kind: layer for kind, layer in layers.items() if layer is not None and len(layer)}

    @cached_property
    def notice(self) -> str:
        """What must stand beside the floods."""
        period = period_name(self.provenance)
        notices = means_notice() * is_of_means(self.gauges), expected_values_notice(), period and f"{period}."
        return " ".join(filter(None, notices))

    @property
    def fingerprint(self) -> str:
        """Changes with the settings, the inputs or the versions, and so ties a sheet to its run."""
        return hashlib.sha256(repr(sorted(self.provenance.items())).encode()).hexdigest()[:8]

    @property
    def confidence(self) -> float:
        """The probability that an interval is meant to hold the true value."""
        return float(self.provenance["confidence"])

    @property
    def quantities(self) -> list[Quantity]:
        """MHQ and then the quantiles."""
        periods = map(float, self.provenance["return_periods"].split(","))
        quantiles = [Quantity(quantile_name(period), f"HQ{number(period)}", period) for period in periods]
        return [Quantity("mhq", "MHQ", None), *quantiles]

    @property
    def compared_methods(self) -> dict[str, str]:
        """The name of each method that was compared, by the field that has its HQ100."""
        methods = ("combined", "top-kriging", "kriging", "index-flood", "regression", "area-factor")
        fields = {f"hq100_{method.replace('-', '_')}": method_name(method) for method in methods}
        return {field: name for field, name in fields.items() if field in self.gauges}

    @cached_property
    def flag_counts(self) -> pd.DataFrame:
        """How many places of each kind (columns) carry each flag (rows), the commonest first."""
        counts = {
            kind: layer["flags"].str.split(",").explode().value_counts()
            for kind, layer in self.layers.items()
        }
        table = pd.DataFrame(counts).drop(index="", errors="ignore").fillna(0).astype(int)
        return table.sort_index().sort_values(list(table.columns), ascending=False)


def texts(layer: pd.DataFrame, field: str) -> pd.Series:
    """A field as text, empty where it is null or absent."""
    return layer[field].fillna("").astype(str) if field in layer else pd.Series("", layer.index, dtype=str)


def flag_text(word: str) -> str:
    """A flag's meaning in the current language."""
    return describe_flag(word, current_language())
