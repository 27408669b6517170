"""The fields that a run stores for design hydrographs: rain depths, CN and Lutz's values.

Land cover and soil are sampled on one lattice, so that each point has both.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array

from regional._errors import InputError, some_of, suggest
from regional._runtime import Key, cached, require_within_limit
from regional._types import FloatArray, IntArray
from regional.catchments import (
    DrainageTree,
    Grid,
    LayerSummary,
    MappedLand,
    polygon_means,
    resample,
    statistics_of_rasters,
)
from regional.formats import (
    about,
    find_duration_files,
    find_rain_rasters,
    is_rain_pattern,
    is_vector_file,
    key_of,
    kostra_depth_fields,
    layer_files,
    open_raster,
    rain_statistics_of,
    read_features,
    read_land_uses,
    read_rain_statistics,
)
from regional.geography._geography import Geography, Located
from regional.geography._sources import POLYGONS, require_over
from regional.runoff import LAND_USES, SOIL_GROUPS, LandUse, RainStatistics, area_terms, catchment_means
from regional.settings import ClassMapSettings, RainSettings, RunoffSettings

RAIN_COVERAGE, LAND_COVERAGE = "design_rain_coverage", "land_use_coverage"
_RAIN_FIELD = re.compile(r"design_rain_([\d_]+)min_([\d_]+)a")

_NO_CLASS = -1
_COARSEST_M = 100
_FOR_POLYGONS_M = 50
_MOST_CELLS = 25e6


def with_runoff_fields(
    geography: Geography, settings: RunoffSettings | None, progress: Callable[[str], None]
) -> Geography:
    """Add the fields to the reaches, gauges and sites. The regional methods never see them."""
    if settings is None:
        return geography
    parts = (geography.reaches, geography.gauges, geography.sites)
    tree = next((part.catchments.tree for part in parts if part is not None), None)
    if tree is None or (land := geography.land) is None:
        remedy = "Add [terrain] or [catchments], or give the values as options of regional hydrograph."
        raise InputError("[runoff] needs catchments to work on", remedy)

    progress("Summing up land cover, soils and design rain")
    of_land, of_rain = (step(settings, tree, land, geography.key) for step in (_land_fields, _rain_fields))
    lutz = {} if settings.lutz_p1 is None else {"lutz_p1": np.full(len(tree), settings.lutz_p1)}
    columns = of_land | lutz | of_rain
    by_unit = pd.DataFrame(columns, range(len(tree)))
    reaches, gauges, sites = (part and _joined(part, by_unit) for part in parts)
    return replace(geography, reaches=reaches, gauges=gauges, sites=sites)


def stored_rain(values: pd.Series) -> RainStatistics | None:
    """The rain statistics in the fields of a place, if it has them."""
    cells = [
        (*(float(number.replace("_", ".")) for number in match.groups()), depth)
        for name, depth in values.items()
        if (match := _RAIN_FIELD.fullmatch(name))
    ]
    minutes, years, depths = np.array(cells, np.float64).reshape(-1, 3).T
    return None if np.isnan(depths).all() else rain_statistics_of(minutes / 60, years, depths)


def stored_rain_tables(layer: pd.DataFrame) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The hours and the years of the rain fields, and their depths by place, years and hours."""
    matches = filter(None, map(_RAIN_FIELD.fullmatch, layer.columns))
    names = {tuple(float(own.replace("_", ".")) for own in match.groups()): match[0] for match in matches}
    minutes, years = (np.unique(own) for own in zip(*names, strict=True))
    depths = layer[[names[duration, period] for period in years for duration in minutes]].to_numpy(float)
    return minutes / 60, years, depths.reshape(len(layer), len(years), len(minutes))


def _rain_fields(
    runoff: RunoffSettings, tree: DrainageTree, land: MappedLand, tree_key: Key | None
) -> dict[str, FloatArray]:
    if (settings := runoff.rain) is None:
        return {}
    file = settings.file
    is_mapped = is_rain_pattern(file) and (is_vector_file(file) or "{years}" in str(file))
    if not is_mapped:
        table = read_rain_statistics(file, settings.mm_per_value, series=settings.series, cell=settings.cell)
        return {
            _rain_field(hours, years): np.full(len(tree), table.depths_mm[row, column])
            for row, hours in enumerate(table.durations_h)
            for column, years in enumerate(table.return_periods)
        }
    if (settings.series, settings.cell) != (None, None):
        raise InputError("`series` and `cell` are for tables, not for maps", "Remove them.", file=file)
    options = settings.model_dump(exclude={"file"})
    if "{years}" in str(file):
        rasters = find_rain_rasters(file)
        key, means = key_of("rain", tree_key, rasters, options), _raster_rain(settings, rasters, tree, land)
    else:
        layers = find_duration_files(file)
        key, means = key_of("rain", tree_key, layers, options), _polygon_rain(settings, layers, tree, land)
    return cached(key, partial(_rain_means, settings, means, tree))


def _raster_rain(
    settings: RainSettings, files: dict[tuple[float, float], Path], tree: DrainageTree, land: MappedLand
) -> Iterator[tuple[tuple[float, float], LayerSummary]]:
    rasters = [open_raster([file], crs=settings.crs, nodata=settings.nodata) for file in files.values()]
    for raster in rasters:
        require_over(land, raster)
    yield from zip(files, statistics_of_rasters(tree, land, rasters), strict=True)


def _polygon_rain(
    settings: RainSettings, files: dict[float, Path], tree: DrainageTree, land: MappedLand
) -> Iterator[tuple[tuple[float, float], LayerSummary]]:
    """KOSTRA's cells, with a layer for each duration. Those without rain hold negative numbers."""
    cells, depths = None, {}
    for hours, file in files.items():
        layer = read_features(file, None, settings.crs, POLYGONS)
        cells = cells or layer
        if (
            len(layer.shapes) != len(cells.shapes)
            or not shapely.equals_exact(layer.shapes, cells.shapes).all()
        ):
            cause = f"its cells are not those of {cells.file.name}"
            raise InputError(cause, "Take all durations from one edition, clipped alike.", file=file)
        for years, name in kostra_depth_fields(layer.fields.columns, file).items():
            values = layer.numbers(name)
            depths[hours, years] = np.where((values > 0) & (values != settings.nodata), values, np.nan)
    assert cells is not None
    means = polygon_means(tree, land, cells.shapes_in(land.crs, land.bounds), list(depths.values()))
    yield from zip(depths, means, strict=True)


def _rain_means(
    settings: RainSettings, means: Iterator[tuple[tuple[float, float], LayerSummary]], tree: DrainageTree
) -> dict[str, FloatArray]:
    columns, coverage = {}, np.ones(len(tree))
    for (hours, years), summary in means:
        columns[_rain_field(hours, years)] = summary.values["mean"] * settings.mm_per_value
        coverage = np.minimum(coverage, summary.coverage)
    if not coverage.any():
        raise InputError("no catchment has data in all these files", "Check them.", file=settings.file)
    # Swapped files and intensities should stop the run, not the first hydrograph after it.
    largest = int(np.argmax(coverage * tree.area_km2))
    with about(settings.file):
        stored_rain(pd.Series({name: depths[largest] for name, depths in columns.items()}))
    return columns | {RAIN_COVERAGE: coverage}


def _land_fields(
    settings: RunoffSettings, tree: DrainageTree, land: MappedLand, tree_key: Key | None
) -> dict[str, FloatArray]:
    if settings.land_cover is None:
        return {}
    land_uses = read_land_uses(settings.land_use_table) if settings.land_use_table else LAND_USES
    maps = settings.land_cover, settings.soil, settings.soil_group, settings.cell_size_m
    key = key_of("land use", tree_key, maps, land_uses)
    return cached(key, partial(_land_means, settings, land_uses, tree, land))


def _land_means(
    settings: RunoffSettings, land_uses: Mapping[str, LandUse], tree: DrainageTree, land: MappedLand
) -> dict[str, FloatArray]:
    """Means over the joint shares of land use and soil, which are not the products of their own shares."""
    assert settings.land_cover is not None
    terms = area_terms(land_uses)
    cover = _open_class_map(settings.land_cover, list(land_uses), land)
    soil = settings.soil and _open_class_map(settings.soil, SOIL_GROUPS, land)
    grid = _lattice(land, [cover, soil] if soil else [cover], settings.cell_size_m)
    # Soil maps are often blank under lakes and towns, where the soil makes no difference.
    needs_soil = np.array([use.sealed_share < 1 for use in land_uses.values()])

    sums = np.zeros((len(tree), terms.shape[1]))
    for overlay in land.overlay(grid):
        unit, row, column, area = overlay.by_cell()
        part, (rows, columns) = grid.part(overlay.window), overlay.window
        cells = (row - rows.start) * part.columns + column - columns.start
        use = cover.classes(part, cells)
        group = (
            soil.classes(part, cells) if soil else np.full(len(use), SOIL_GROUPS.index(settings.soil_group))
        )
        known = (use != _NO_CLASS) & ((group != _NO_CLASS) | ~needs_soil[use])
        pair = use[known] * len(SOIL_GROUPS) + np.maximum(group[known], 0)
        sums += coo_array((area[known], (unit[known], pair)), (len(tree), len(terms))).tocsr() @ terms
    if not sums.any():
        raise InputError("no catchment has both land cover and soil", "Check their extents.", file=cover.file)
    sums = tree.accumulate(sums)
    return catchment_means(sums) | {LAND_COVERAGE: np.minimum(sums[:, 0] / tree.area_km2, 1)}


def _joined(located: Located, by_unit: pd.DataFrame) -> Located:
    if taken := [name for name in located.table if name.lower() in by_unit]:
        raise InputError(f"[runoff] gives the fields {some_of(taken)}, as does an attribute", "Rename that.")
    own = by_unit.iloc[located.catchments.unit].set_axis(located.catchments.ids)
    return replace(located, table=located.table.join(own))


def _rain_field(hours: float, years: float) -> str:
    return f"design_rain_{60 * hours:g}min_{years:g}a".replace(".", "_")


@dataclass(frozen=True, eq=False)
class _ClassMap:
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


def _open_class_map(settings: ClassMapSettings, names: Sequence[str], land: MappedLand) -> _ClassMap:
    """`names` are the classes that exist. Without `classes`, the file has to use them itself."""
    file, *tiles = layer_files([settings.file])
    classes = settings.classes or {name: (name,) for name in names}
    for name in classes:
        if name not in names:
            raise InputError(f"`classes` names '{name}', which is unknown", suggest(name, names), file=file)
    class_of = {label: names.index(name) for name, labels in classes.items() for label in labels}
    class_of |= dict.fromkeys(("", settings.nodata or ""), _NO_CLASS)

    if not is_vector_file(file):
        if settings.field or settings.layer:
            raise InputError("`field` and `layer` mean nothing for a raster", "Remove them.", file=file)
        raster = open_raster([settings.file], crs=settings.crs, band=settings.band)
        require_over(land, raster)
        return _ClassMap(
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

    return _ClassMap(file, sample, lambda code: str(labels[int(code)]), _FOR_POLYGONS_M, class_of)


def _lattice(land: MappedLand, maps: Sequence[_ClassMap], cell_size_m: float | None) -> Grid:
    """By default as fine as the finer layer and at least 100 m, as far as the size of the region allows."""
    west, south, east, north = land.bounds
    affordable = np.sqrt((east - west) * (north - south) / _MOST_CELLS)
    side = cell_size_m or float(max(min(_COARSEST_M, *(layer.cell_size_m for layer in maps)), affordable))
    left, top = np.floor(west / side) * side, np.ceil(north / side) * side
    rows, columns = (int(np.ceil(span / side)) for span in (top - south, east - left))
    require_within_limit(rows * columns, "cells to sample", maps[0].file, "Raise cell_size_m in [runoff].")
    return Grid(land.crs, float(left), float(top), side, side, rows, columns)
