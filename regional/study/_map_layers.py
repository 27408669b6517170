"""The user's own layers for the map, which travel in the results as the table `map_features`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from regional._errors import InputError
from regional.formats import VectorLayer, read_layer
from regional.results import Results
from regional.settings import MapLayerSettings, Study

_MARGIN = 0.1
_LEAST_MARGIN_M = 5000


def read_map_layers(study: Study) -> dict[str, VectorLayer]:
    """Each layer by its title, with the one field `label`. A fault in one shows before the long steps."""
    return {title: _read(settings) for title, settings in study.map.layers.items()}


def _read(settings: MapLayerSettings) -> VectorLayer:
    features = read_layer(settings.file, settings.layer, crs=settings.crs)
    features = features[~(features.geometry.isna() | features.is_empty)]
    shapes = shapely.make_valid(shapely.force_2d(features.geometry.to_numpy()))
    fields = pd.DataFrame(features.drop(columns=features.geometry.name))
    kind = int(shapely.get_dimensions(shapes).max())
    layer = VectorLayer(settings.file, features.crs.to_2d(), kind, shapes, fields)
    labels = layer.text(layer.field(settings.label_field, "name"))
    return replace(layer, fields=fields[[]].assign(label=labels))


def with_map_layers(results: Results, layers: dict[str, VectorLayer]) -> Results:
    """Only the shapes and the labels are kept, as far as they lie in the region or near it."""
    if not layers:
        return results
    if not (mapped := results.mapped_layers):
        file = next(iter(layers.values())).file
        remedy = "Give the gauges positions, or remove [map.layers]."
        raise InputError("the study has no map to show this layer on", remedy, file=file)
    corners = np.array([layer.total_bounds for layer in mapped[:2]]).reshape(-1, 2)
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = max(_MARGIN * (high - low).max(), _LEAST_MARGIN_M)
    (west, south), (east, north) = low - margin, high + margin
    tables = []
    for title, layer in layers.items():
        shapes = layer.shapes_in(mapped[0].crs, (west, south, east, north))
        shapes = shapely.clip_by_rect(shapes, west, south, east, north)
        if (is_outside := shapely.is_empty(shapes)).all():
            remedy = "Check that this is the right file, and that its coordinate system is right."
            raise InputError("none of its features lies in the region", remedy, file=layer.file)
        table = layer.fields.assign(layer=title, wkt=shapely.to_wkt(shapes, rounding_precision=1))
        tables.append(table.loc[~is_outside, ["layer", "label", "wkt"]])
    return replace(results, map_features=pd.concat(tables, ignore_index=True).astype(str))
