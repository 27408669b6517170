"""A layer with the words that explain it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeGuard

import geopandas as gpd
import pandas as pd

from regional._language import current_language, tr
from regional.results._schema import FieldInfo, describe_field, describe_layer

SHAPES = {"reaches": "LineString", "catchments": "MultiPolygon", "gauges": "Point", "sites": "Point"}
"""The geometry type of each layer, for when it holds no shape."""


@dataclass(frozen=True, eq=False)
class DescribedLayer:
    """A layer or plain table, with its id as the first column. `fields` explains all but the geometry."""

    name: str
    table: pd.DataFrame
    about: FieldInfo
    fields: dict[str, FieldInfo]

    @property
    def has_shapes(self) -> bool:
        """Whether there is anything to draw."""
        return has_shapes(self.table)


def has_shapes(layer: pd.DataFrame | None) -> TypeGuard[gpd.GeoDataFrame]:
    """Whether there is anything to draw."""
    return isinstance(layer, gpd.GeoDataFrame) and any(layer.geometry.to_numpy())


def described(name: str, table: pd.DataFrame, users_columns: Mapping[str, str]) -> DescribedLayer:
    """Explain a layer in the current language. `users_columns` gives the user's name for fields of theirs."""
    language, table = current_language(), table.reset_index(drop=table.index.name is None)
    geometry = table.geometry.name if isinstance(table, gpd.GeoDataFrame) else None
    fields: dict[str, FieldInfo] = {}
    for field in table.columns.drop(geometry, errors="ignore"):
        ours = None if field in users_columns else describe_field(field, language, table=name)
        fields[field] = ours or FieldInfo(field, "", tr("From the study's own tables or layers."))
    headings = {info.heading for field, info in fields.items() if field not in users_columns}
    for field, given in users_columns.items():
        # A user's hq100, stored as hq100_2, must not pass for the flood of 100.2 years.
        if field in fields and (field != given or given in headings):
            fields[field] = FieldInfo(tr("{name} [input]", name=given), "", fields[field].description)
    return DescribedLayer(name, table, describe_layer(name, language) or FieldInfo(name, "", ""), fields)
