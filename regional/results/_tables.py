"""The layers and tables of a run, with the users' own columns kept apart from the results."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import geopandas as gpd
import pandas as pd

from regional._errors import warn
from regional._language import number
from regional.formats import unused_names
from regional.methods import quantile_name
from regional.results._gauge_warnings import is_of_means
from regional.results._metadata import Metadata
from regional.results._schema import LAYERS, describe_field, has_shapes, is_flood_name, method_field

_Results = TypeVar("_Results", bound="ResultTables")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Validation:
    """The errors at gauges treated as ungauged. `validate` gives it, and so does `Results.validation`.

    Where the column `refitted` is false, the parameters were fitted with all gauges. Where `as_delivered` is
    false, the values are those before the balance along the rivers. docs/outputs.md lists the columns.

    >>> overall = results.validation.summary.query("quantity == 'hq100' and size_class == 'all'")
    >>> bool(overall["coverage"].between(0, 1).all())
    True
    """

    summary: pd.DataFrame
    """The errors for each method, scheme, quantity and size class."""
    gauges: pd.DataFrame
    """The HQ100 of each gauge under each method and scheme."""

    def __repr__(self) -> str:
        methods, schemes = (
            ", ".join(dict.fromkeys(self.summary.get(key, ()))) for key in ("method", "scheme")
        )
        return f"<Validation of {methods} by {schemes}>" if methods else "<Validation of nothing>"


def validation_tables(validation: Validation) -> dict[str, pd.DataFrame]:
    """The two tables under their names in a GeoPackage."""
    return {"validation": validation.summary, "validation_gauges": validation.gauges}


class Quantity(NamedTuple):
    """MHQ, which has no return period, or a quantile."""

    field: str
    label: str
    period: float | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ResultTables:
    """What `results.gpkg` holds. A table that is declared here is stored, read back and exported."""

    reaches: gpd.GeoDataFrame | None
    """Lines with the floods at their lower ends, indexed by `reach_id`."""
    catchments: gpd.GeoDataFrame | None
    """Each reach's own strip of land, with the main values of its whole catchment, indexed by `reach_id`."""
    gauges: pd.DataFrame
    """Every gauge of the input, indexed by `gauge_id`. It is a GeoDataFrame if the gauges have positions."""
    sites: pd.DataFrame | None
    """Every site of the input, in the same way."""
    annual_maxima: pd.DataFrame
    """Each gauge's maxima as they were read, and as they were used."""
    duration_maxima: pd.DataFrame | None = None
    """Each gauge's largest mean discharges by year and duration, if the study has `[volumes]`."""
    flood_shapes: pd.DataFrame | None = None
    """The shape of the large floods at each gauge that has a series, from which `wave` is made."""
    plotted_floods: pd.DataFrame
    """Each gauge's floods at their empirical return periods."""
    gauge_curves: pd.DataFrame
    """Each gauge's own fitted curve."""
    donors: pd.DataFrame
    """The five gauges that weigh most for each reach, gauge and site."""
    pooling_groups: pd.DataFrame | None = None
    """The members of each gauge's and site's group, if `index-flood` ran."""
    departures: pd.DataFrame | None = None
    """The floods of gauges whose final values are not those of their own records, with the cause."""
    history: pd.DataFrame | None = None
    """The historical floods and the perception thresholds that the gauges' fits used."""
    sources: pd.DataFrame | None = None
    """What the record, the region and outside evidence each say. `sources_at` gives those of one place."""
    decisions: pd.DataFrame | None = None
    """Each judgement of the study, with its reason and its effect on HQ100."""
    decision_effects: pd.DataFrame | None = None
    """The places whose HQ100 a decision changes by more than 1 %."""
    profiles: pd.DataFrame | None = None
    """The tables of `profile` for the main rivers, numbered in the column `profile`."""
    allowances: pd.DataFrame | None = None
    """The factors behind the design values, by region and return period."""
    allowance_regions: pd.DataFrame | None = None
    """The region of each place, for each allowance that has regions."""
    reviews: pd.DataFrame | None = None
    """The places whose issued values are due for review, if the study names its last edition."""
    issued_points: pd.DataFrame | None = None
    """That edition's floods along each reach."""
    pictures: pd.DataFrame | None = None
    """The shaded relief for maps, if the study has an elevation model, and the office's logo."""
    map_features: pd.DataFrame | None = None
    """The shapes and labels of the user's own layers for the map."""
    runoff_calibration: pd.DataFrame | None = None
    """The runoff model's losses for each return period, as calibrated at the small gauges."""
    runoff_validation: pd.DataFrame | None = None
    """Its errors at those gauges when each is hidden, beside those of the study's method."""
    runoff_gauges: pd.DataFrame | None = None
    """The HQ100 of each of them in that test."""
    confluences: pd.DataFrame | None = None
    """The load cases at each mouth: what one river carries while the other has its flood."""
    coincidence: pd.DataFrame | None = None
    """How the floods of two rivers come together, as the gauges show it."""
    conflicts: pd.DataFrame
    """What the balance along the rivers could not resolve."""
    reach_points: pd.DataFrame
    """The floods at the gauges and adopted values that lie inside a reach."""
    validation: Validation
    """The errors at gauges treated as ungauged."""
    metadata: Metadata
    """The settings, the fitted model, the versions and the checksums of the inputs."""
    messages: tuple[str, ...]
    """Every warning of the run."""
    users_columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each layer, the fields that the user named, and what they are called in the input."""

    @property
    def provenance(self) -> dict[str, str]:
        """The `metadata` as text, as the table of this name has it."""
        return self.metadata.as_text()

    @property
    def return_periods(self) -> tuple[float, ...]:
        """Those of the fields `hq2`, `hq100` and so on."""
        return self.metadata.return_periods

    @property
    def reference_period(self) -> tuple[int, int] | None:
        """The first and the last of the years that the floods stand for, if the run had such a period."""
        return self.metadata.reference_period

    @property
    def confidence(self) -> float:
        """The probability that an interval, such as `hq100_lo` to `hq100_hi`, holds the true value."""
        return self.metadata.confidence

    @property
    def layers(self) -> dict[str, pd.DataFrame]:
        """The places that the run has, under "reach", "gauge" and "site"."""
        layers = {kind: getattr(self, name) for kind, name in LAYERS.items()}
        return {kind: layer for kind, layer in layers.items() if layer is not None and len(layer)}

    @property
    def mapped_layers(self) -> list[gpd.GeoDataFrame]:
        """Those of the reaches, catchments, gauges and sites that have shapes, in this order."""
        return [own for own in (self.reaches, self.catchments, self.gauges, self.sites) if has_shapes(own)]

    @property
    def quantities(self) -> list[Quantity]:
        """MHQ and then the quantiles, labelled in the current language."""
        quantiles = [Quantity(quantile_name(own), f"HQ{number(own)}", own) for own in self.return_periods]
        return [Quantity("mhq", "MHQ", None), *quantiles]

    @property
    def issued_floods(self) -> list[str]:
        """The fields of the values in force and of the design values, if the run has any."""
        names = [f"{kind}_{own.field}" for kind in ("in_force", "design") for own in self.quantities]
        return [name for name in names if name in self.gauges.columns.drop(self.further_columns("gauges"))]

    @property
    def of_means(self) -> bool:
        """Whether the run rests on maxima of means alone, so that none of its floods is a peak."""
        return is_of_means(self.gauges)

    @property
    def compared_methods(self) -> dict[str, str]:
        """Each method that was compared, by the field that has its HQ100."""
        names = {method_field(name): name for name in self.validation.summary.get("method", ())}
        own = self.gauges.columns.drop(list(self.users_columns.get("gauges", ())))
        found = (re.fullmatch(r"hq100_(?!(?:lo|hi|min|max)$)([a-z]\w*)", name) for name in own)
        return {match[0]: names.get(match[0], match[1].replace("_", "-")) for match in found if match}

    @property
    def added_attributes(self) -> list[str]:
        """The descriptors, and the fields of `[attributes]` with their statistics and classes."""
        numbers = self.gauges.select_dtypes("number").columns
        unknown = [own for own in numbers if not describe_field(own, "en")]
        return [
            own
            for name in self.metadata.attributes
            for own in (name, *(part for part in unknown if part.startswith(f"{name}_")))
            if not is_flood_name(own)
        ]

    def further_columns(self, layer: str) -> list[str]:
        """The user's columns of a layer that took no part in the run."""
        if layer not in self.users_columns:
            return []
        meant = {"name", "river", *self.added_attributes}
        return [name for name in self.users_columns[layer] if name not in meant]

    def without_further_columns(self) -> Self:
        """The results alone, in which no column of the user's can pass for one."""
        layers = {
            name: getattr(self, name).drop(columns=self.further_columns(name)) for name in self.users_columns
        }
        return replace(self, **layers, users_columns={})


def corrected_maxima(results: ResultTables) -> pd.DataFrame:
    """The `annual_maxima`, with the corrected floods as their discharges and without the dropped years."""
    maxima = results.annual_maxima
    if "corrected_m3s" not in maxima:  # The first release could not correct years.
        return maxima
    return maxima.assign(discharge_m3s=maxima["corrected_m3s"]).dropna(subset="discharge_m3s")


def with_fields(results: _Results, fields: Mapping[str, pd.DataFrame]) -> _Results:
    """The results with more fields for each kind of place. A column of the user's makes way for them."""
    layers, users = {}, dict(results.users_columns)
    for kind, more in fields.items():
        name, layer = LAYERS[kind], results.layers[kind]
        taken = {own: f"input_{own}" for own in layer if own.lower() in more}
        if name in users:
            users[name] = {taken.get(own, own): given for own, given in users[name].items()}
        layers[name] = with_columns(layer.rename(columns=taken), more)
    return replace(results, **layers, users_columns=users)


def with_users_columns(
    layer: pd.DataFrame, columns: pd.DataFrame, file: Path | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The layer with the user's `columns` from a `file`, and for each new field its name there.

    This is the one way in for them. A column that is named like a flood gets a prefix, and one whose name is
    taken a number.
    """
    wanted = [f"input_{name}" if is_flood_name(name) else name for name in columns]
    names = dict(zip(unused_names(wanted, [layer.index.name, *layer.columns]), columns, strict=True))
    for name, given in names.items():
        if name != given:
            warn(f"the column '{given}' is '{name}' in the results, where its name is taken", file=file)
    return with_columns(layer, columns.set_axis(list(names), axis=1).reindex(layer.index)), names


def with_columns(layer: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """Append columns under names that are free in any letter case. The geometry comes last, as in files."""
    names = unused_names(list(more.columns), [layer.index.name, *layer.columns])
    joined = pd.concat([pd.DataFrame(layer), pd.DataFrame(more).set_axis(names, axis=1)], axis=1)
    joined = joined.rename_axis(layer.index.name)
    spatial = next((part for part in (layer, more) if isinstance(part, gpd.GeoDataFrame)), None)
    if spatial is None:
        return joined
    geometry = spatial.geometry.name
    return gpd.GeoDataFrame(joined[[*joined.columns.drop(geometry), geometry]], geometry=geometry, copy=False)
