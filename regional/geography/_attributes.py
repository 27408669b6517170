"""The attributes of every unit's catchment: the built-in ones, and those from the study's layers."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from regional._errors import InputError, some_of, warn
from regional._runtime import cached
from regional._types import FloatArray
from regional.catchments import (
    LayerSummary,
    feature_density,
    polygon_shares,
    polygon_statistics,
    raster_shares,
    raster_statistics,
)
from regional.formats import (
    RasterFile,
    about,
    is_vector_file,
    key_of,
    layer_files,
    open_raster,
    read_features,
    stands_apart,
    undeclared_no_data,
)
from regional.geography._route import Measured
from regional.geography._sources import LINES, POLYGONS, require_over
from regional.settings import AttributeSettings

# The other fields of reaches, gauges and sites.
_TAKEN = re.compile(
    r"(reach|downstream|catchment|gauge|site)_id|(network_|upper_|effective_)?area_km2|(upper_)?river(_km)?"
    r"|(name|km)_source|length_km|snap_distance_m|area_ratio|unit|name|flags|geometry|method|mhq|[hs]q\d.*|gf100"
)


@dataclass(frozen=True, eq=False)
class Attributes:
    """A row for each unit. `predictors` are the columns that the user asked to have in the regional model."""

    table: pd.DataFrame
    predictors: tuple[str, ...]
    coverages: tuple[str, ...]


def unit_attributes(
    layers: Mapping[str, AttributeSettings],
    measured: Measured,
    descriptors: tuple[str, ...],
    progress: Callable[[str], None],
) -> Attributes:
    """Each layer has its own entry in the cache."""
    columns = dict(measured.built_in)
    coverages = ["elevation_coverage"] if "elevation_coverage" in columns else []
    predictors: list[str] = []
    for name, layer in layers.items():
        progress(f"Summing up {name}")
        with about(layer.file[0]):
            own, coverage = cached(
                key_of("attribute", measured.key, name, layer), partial(_layer_columns, name, layer, measured)
            )
            for column in (*own, f"{name}_coverage"):
                _require_free(column, columns, f"[attributes.{name}]")
                columns[column] = own.get(column, coverage)
        coverages.append(f"{name}_coverage")
        predictors += own if layer.predictor else []
    for name in descriptors:
        _require_free(name, columns, f"the descriptor '{name}'")
    return Attributes(pd.DataFrame(columns), tuple(predictors), tuple(coverages))


def _layer_columns(
    name: str, settings: AttributeSettings, measured: Measured
) -> tuple[dict[str, FloatArray], FloatArray]:
    """The layer's fields, and its coverage."""
    files = layer_files(settings.file)
    summary = (_of_features if is_vector_file(files[0]) else _of_raster)(settings, measured)
    if not summary.coverage.any():
        raise InputError("it has no data in any catchment", "Check its extent and its no-data value.")
    if summary.absent:
        cause = f"these classes occur in no catchment: {some_of(summary.absent)}"
        warn(cause, "Check their spelling; their share is 0 everywhere.", file=files[0])
    return _named_columns(name, settings, summary), summary.coverage


def _of_raster(settings: AttributeSettings, measured: Measured) -> LayerSummary:
    _refuse_keys(settings, ("layer", "field", "extent"), "a raster")
    tree, land = measured.tree, measured.land
    raster = open_raster(settings.file, crs=settings.crs, band=settings.band, nodata=settings.nodata)
    require_over(land, raster)
    if _wants_shares(settings):
        return raster_shares(tree, land, raster, settings.classes)
    summary = raster_statistics(tree, land, raster)
    if settings.nodata is not None:
        return summary
    for code in _possible_no_data(raster, summary, measured):
        cause = f"it holds {code}, far from all its other values"
        if _corners(raster).count(code) >= 2:
            remedy = (
                f"Add nodata = {code} in the study file to confirm this, or another value if {code} is true."
            )
            warn(f"{cause} and in its corners, which is read as no data", remedy, file=raster.file)
            return raster_statistics(tree, land, replace(raster, nodata=code))
        remedy = f"If it means no data, add nodata = {code} in the study file."
        warn(f"{cause}, and this counts as a value", remedy, file=raster.file)
    return summary


def _possible_no_data(raster: RasterFile, summary: LayerSummary, measured: Measured) -> Iterator[int]:
    """Warping and clipping leave these around the data, but they can also be true."""
    lowest, highest = np.fmin.reduce(summary.values["min"]), np.fmax.reduce(summary.values["max"])
    for code, extreme in ((0, lowest), (-1, lowest), (255, highest)):
        if code == extreme and stands_apart(
            code, (raster.read(found.window) for found in measured.land.overlay(raster.grid))
        ):
            yield code


def _corners(raster: RasterFile) -> list[float]:
    rows, columns = ((slice(0, 1), slice(count - 1, count)) for count in raster.grid.shape)
    return [raster.read(window).item() for window in product(rows, columns)]


def _of_features(settings: AttributeSettings, measured: Measured) -> LayerSummary:
    _refuse_keys(settings, ("band",), "a vector layer")
    tree, land = measured.tree, measured.land
    file, *more = layer_files(settings.file)
    if more:
        raise InputError("only rasters can come in tiles", "Merge the vector files into one layer.")
    layer = read_features(
        file, settings.layer, settings.crs, POLYGONS if settings.field else LINES + POLYGONS
    )
    shapes = layer.shapes_in(land.crs, land.bounds)
    if settings.field is None:
        _refuse_keys(settings, ("classes", "statistic", "nodata"), "a vector layer without `field`")
        extent = settings.extent and read_features(settings.extent, None, settings.crs, POLYGONS)
        return feature_density(
            tree, land, shapes, extent.shapes_in(land.crs, land.bounds) if extent else None
        )

    _refuse_keys(settings, ("extent",), "polygons with a `field`, whose own extent counts")
    field = layer.field(settings.field)
    if _wants_shares(settings):
        labels = layer.text(field)
        if settings.nodata is not None:
            labels = labels.mask(labels == f"{settings.nodata:.10g}", "")
        return polygon_shares(tree, land, shapes, labels, settings.classes)
    values = layer.numbers(field)
    codes = undeclared_no_data(values[np.isfinite(values)]) if settings.nodata is None else [settings.nodata]
    if settings.nodata is None and codes:
        remedy = f"Add nodata = {codes[0]:g} to confirm."
        warn(f"'{field}' holds {codes[0]:g}, which is read as no data", remedy, file=file)
    return polygon_statistics(tree, land, shapes, np.where(np.isin(values, codes), np.nan, values))


def _named_columns(name: str, settings: AttributeSettings, summary: LayerSummary) -> dict[str, FloatArray]:
    if not _wants_shares(settings):
        return {
            name if kind == "mean" else f"{name}_{kind}": summary.values[kind]
            for kind in settings.statistic or ("mean",)
        }
    columns: dict[str, FloatArray] = {}
    for label, shares in summary.values.items():
        column = name + "_" + re.sub(r"\W+", "_", label)
        if column.lower() in {*map(str.lower, columns), f"{name}_coverage".lower()}:
            raise InputError(f"two of its fields would be named '{column}'", "Name the shares in `classes`.")
        columns[column] = shares
    return columns


def _wants_shares(settings: AttributeSettings) -> bool:
    return settings.classes is not None or "shares" in (settings.statistic or ())


def _refuse_keys(settings: AttributeSettings, keys: tuple[str, ...], kind: str) -> None:
    for key in keys:
        if getattr(settings, key) is not None:
            raise InputError(f"the key `{key}` means nothing for {kind}", "Remove it, or check the file.")


def _require_free(name: str, columns: dict[str, FloatArray], source: str) -> None:
    if name.lower() in map(str.lower, columns) or _TAKEN.fullmatch(name.lower()):
        raise InputError(
            f"{source} would give the field '{name}', which the results already have", "Rename it."
        )
