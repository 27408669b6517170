"""Layers as plain tables, for formats that know no geometry."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from regional._language import tr
from regional.formats import unused_names
from regional.results._schema import DescribedLayer, FieldInfo


def flat_table(layer: DescribedLayer) -> DescribedLayer:
    """The layer without its shapes. Points, and the lower ends of lines, give the columns `x` and `y`."""
    table = pd.DataFrame(layer.table[list(layer.fields)])
    if not isinstance(layer.table, gpd.GeoDataFrame) or not layer.has_shapes or layer.name == "catchments":
        return replace(layer, table=table)
    shapes, crs = layer.table.geometry.to_numpy(), layer.table.crs
    counts = shapely.get_num_coordinates(shapes)
    ends = np.where(counts[:, None] > 0, shapely.get_coordinates(shapes)[np.cumsum(counts) - 1], np.nan)
    names = unused_names(["x", "y"], table.columns)
    where = tr("In {crs}. For a reach, its lower end.", crs=crs.name)
    fields = layer.fields | {name: FieldInfo(name, "", where) for name in names}
    return replace(layer, table=table.join(pd.DataFrame(ends, table.index, names)), fields=fields)


def field_list(layers: Sequence[DescribedLayer]) -> pd.DataFrame:
    """A row for each field of each layer."""
    rows = [
        (layer.name, field, info.alias, info.unit, info.description)
        for layer in layers
        for field, info in layer.fields.items()
    ]
    return pd.DataFrame(rows, columns=["layer", "field", "alias", "unit", "description"])
