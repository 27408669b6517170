"""The fields that a run stores for design hydrographs: rain depths, CN and Lutz's values."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from regional._errors import InputError, in_file, some_of
from regional._runtime import Key, cached, key_of
from regional._types import FloatArray
from regional.catchments import DrainageTree, MappedLand, statistics_of_rasters
from regional.formats import (
    find_rain_rasters,
    is_raster_pattern,
    open_raster,
    read_land_uses,
    read_rain_statistics,
    require_overlap,
)
from regional.geography._capacity import require_readable
from regional.geography._class_maps import NO_CLASS, lattice, open_class_map
from regional.geography._result import Geography, Located
from regional.geography._runoff_names import LAND_COVERAGE, RAIN_COVERAGE, rain_field, stored_rain
from regional.runoff import LAND_USES, SOIL_GROUPS, LandUse, area_terms, catchment_means
from regional.settings import RainSettings, RunoffSettings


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


def _rain_fields(
    runoff: RunoffSettings, tree: DrainageTree, land: MappedLand, tree_key: Key | None
) -> dict[str, FloatArray]:
    if (settings := runoff.rain) is None:
        return {}
    if not is_raster_pattern(settings.file):
        table = read_rain_statistics(settings.file, settings.mm_per_value)
        return {
            rain_field(hours, years): np.full(len(tree), table.depths_mm[row, column])
            for row, hours in enumerate(table.durations_h)
            for column, years in enumerate(table.return_periods)
        }
    files = find_rain_rasters(settings.file)
    key = key_of("rain", tree_key, files, settings.model_dump(exclude={"file"}))
    return cached(key, partial(_rain_means, settings, files, tree, land))


def _rain_means(
    settings: RainSettings, files: dict[tuple[float, float], Path], tree: DrainageTree, land: MappedLand
) -> dict[str, FloatArray]:
    rasters = [open_raster([file], crs=settings.crs, nodata=settings.nodata) for file in files.values()]
    for raster in rasters:
        require_overlap(raster.grid.bounds, raster.grid.crs, land.bounds, land.crs, raster.file)
        require_readable(raster, land.bounds, land.crs)
    columns, coverage = {}, np.ones(len(tree))
    for (hours, years), summary in zip(files, statistics_of_rasters(tree, land, rasters), strict=True):
        columns[rain_field(hours, years)] = summary.values["mean"] * settings.mm_per_value
        coverage = np.minimum(coverage, summary.coverage)
    if not coverage.any():
        raise InputError("no catchment has data in all these rasters", "Check them.", file=settings.file)
    # Swapped files and intensities should stop the run, not the first hydrograph after it.
    largest = int(np.argmax(coverage * tree.area_km2))
    try:
        stored_rain(pd.Series({name: depths[largest] for name, depths in columns.items()}))
    except InputError as error:
        raise in_file(error, settings.file) from error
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
    cover = open_class_map(settings.land_cover, list(land_uses), land)
    soil = settings.soil and open_class_map(settings.soil, SOIL_GROUPS, land)
    grid = lattice(land, [cover, soil] if soil else [cover], settings.cell_size_m)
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
        known = (use != NO_CLASS) & ((group != NO_CLASS) | ~needs_soil[use])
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
