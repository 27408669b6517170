"""Land cover and soil, sampled on one lattice so that each point has both."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from regional._errors import InputError, some_of, suggest
from regional._runtime import require_within_limit
from regional._types import FloatArray, IntArray
from regional.catchments import Grid, MappedLand, resample
from regional.formats import is_vector_file, layer_files, open_raster, read_features, require_overlap
from regional.geography._capacity import require_readable
from regional.geography._sources import POLYGONS
from regional.settings import ClassMapSettings

NO_CLASS = -1
_COARSEST_M = 100
_FOR_POLYGONS_M = 50
_MOST_CELLS = 25e6


@dataclass(frozen=True, eq=False)
class ClassMap:
    """`sample` gives a number for each cell of a grid, and `label` that number's value in the file."""

    file: Path
    sample: Callable[[Grid], FloatArray]
    label: Callable[[float], str]
    cell_size_m: float
    class_of: dict[str, int]

    def classes(self, grid: Grid, cells: IntArray) -> IntArray:
        """The position of the class at some cells of a grid. A value that has no class is an error."""
        inverse, values = pd.factorize(self.sample(grid).ravel()[cells], use_na_sentinel=False)
        labels = ["" if np.isnan(value) else self.label(value) for value in values]
        if unknown := [label for label in labels if label not in self.class_of]:
            raise InputError(
                f"its values {some_of(sorted(unknown), 20)} lie in the catchments and belong to no class",
                "List them in `classes`, or give one as `nodata` to leave that land out.",
                file=self.file,
            )
        return np.array([self.class_of[label] for label in labels], np.int64)[inverse]


def open_class_map(settings: ClassMapSettings, names: Sequence[str], land: MappedLand) -> ClassMap:
    """`names` are the classes that exist. Without `classes`, the file has to use them itself."""
    file, *tiles = layer_files([settings.file])
    classes = settings.classes or {name: (name,) for name in names}
    for name in classes:
        if name not in names:
            raise InputError(f"`classes` names '{name}', which is unknown", suggest(name, names), file=file)
    class_of = {label: names.index(name) for name, labels in classes.items() for label in labels}
    class_of |= dict.fromkeys(("", settings.nodata or ""), NO_CLASS)

    if not is_vector_file(file):
        if settings.field or settings.layer:
            raise InputError("`field` and `layer` mean nothing for a raster", "Remove them.", file=file)
        raster = open_raster([settings.file], crs=settings.crs, band=settings.band)
        require_overlap(raster.grid.bounds, raster.grid.crs, land.bounds, land.crs, file)
        require_readable(raster, land.bounds, land.crs)
        return ClassMap(
            file,
            lambda grid: resample(raster, grid, "nearest").values.astype(np.float64),
            lambda value: f"{value:.9g}",
            raster.grid.cell_size_m,
            class_of,
        )

    if tiles or settings.field is None:
        raise InputError("polygons need one file, and the `field` that holds their class", file=file)
    layer = read_features(file, settings.layer, settings.crs, POLYGONS)
    labels, codes = np.unique(layer.text(layer.field(settings.field)).to_numpy(str), return_inverse=True)
    polygons = layer.shapes_in(land.crs, land.bounds)
    index = shapely.STRtree(polygons)

    def sample(grid: Grid) -> FloatArray:
        from rasterio.features import rasterize

        values = np.full(grid.shape, np.nan)
        near = np.sort(index.query(shapely.box(*grid.bounds)))
        # One forest may span the country, and GDAL would walk all its edges for every row of every tile.
        clipped = shapely.clip_by_rect(polygons[near], *grid.bounds)
        if (drawn := ~shapely.is_empty(clipped)).any():
            # Rasterio's own way to these mappings takes longer than the drawing.
            shapes = map(json.loads, shapely.to_geojson(clipped[drawn]))
            rasterize(zip(shapes, codes[near[drawn]], strict=True), out=values, transform=grid.affine)
        return values

    return ClassMap(file, sample, lambda code: str(labels[int(code)]), _FOR_POLYGONS_M, class_of)


def lattice(land: MappedLand, maps: Sequence[ClassMap], cell_size_m: float | None) -> Grid:
    """By default as fine as the finer layer and at least 100 m, as far as the size of the region allows."""
    west, south, east, north = land.bounds
    affordable = np.sqrt((east - west) * (north - south) / _MOST_CELLS)
    side = cell_size_m or float(max(min(_COARSEST_M, *(layer.cell_size_m for layer in maps)), affordable))
    left, top = np.floor(west / side) * side, np.ceil(north / side) * side
    rows, columns = (int(np.ceil(span / side)) for span in (top - south, east - left))
    require_within_limit(rows * columns, "cells to sample", maps[0].file, "Raise cell_size_m in [runoff].")
    return Grid(land.crs, float(left), float(top), side, side, rows, columns)
