"""Vector layers: GeoPackage, Shapefile, GeoJSON, FlatGeobuf, GeoParquet and whatever else GDAL reads."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from regional._errors import InputError, some_of, suggest, warn
from regional._runtime import require_memory, require_within_limit
from regional._types import FloatArray
from regional.catchments import Bounds, Geometries, transform_shapes
from regional.formats.gis.layers import (
    layer_crs,
    layer_files,
    require_degrees,
    require_overlap,
    warn_if_overruled,
)
from regional.formats.tables.grid import cell_text

_PARQUET_SUFFIXES = (".parquet", ".geoparquet")
_SUFFIXES = (".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".gdb", ".sqlite", ".tab")
# The id and the downstream id in HydroBASINS, HydroRIVERS, MERIT, CCM2, Arc Hydro, LamaH, TauDEM and the WBD.
_LINK_FIELDS = (
    ("hybas_id", "next_down"),
    ("hyriv_id", "next_down"),
    ("comid", "nextdownid"),
    ("wso1_id", "nextdownid"),
    ("hydroid", "nextdownid"),
    ("id", "nextdownid"),
    ("linkno", "dslinkno"),
    ("huc12", "tohuc"),
)
_EXACT_TYPES = (
    (pa.types.is_signed_integer, "Int64"),
    (pa.types.is_boolean, "boolean"),
    (pa.types.is_date, "date32[day][pyarrow]"),
)
_KINDS = ("points", "lines", "polygons")
# With a few dozen vertices, and the copies that reading and projecting make.
_BYTES_A_FEATURE = 2000


@dataclass(frozen=True, eq=False)
class VectorLayer:
    """Valid, flat features of one kind: 0 for points, 1 for lines, 2 for polygons."""

    file: Path
    crs: CRS
    kind: int
    shapes: Geometries
    fields: pd.DataFrame

    @property
    def bounds(self) -> Bounds:
        west, south, east, north = shapely.total_bounds(self.shapes).tolist()
        return west, south, east, north

    def shapes_in(self, crs: CRS, region: Bounds | None = None) -> Geometries:
        """The geometries in another system. With a `region` in that system, the layer has to meet it."""
        if region is not None:
            require_overlap(self.bounds, self.crs, region, crs, self.file)
        shapes = transform_shapes(self.shapes, self.crs, crs)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            cause = f"some of its features lie where {crs.name} does not reach"
            raise InputError(cause, "Check its coordinate system, or clip it to the region.", file=self.file)
        return shapes if shapes is self.shapes else _repaired(shapes)

    def field(self, named: str | None, *usual: str) -> str | None:
        """The field that the user named, or else the first usual one that is there. Case is ignored."""
        known = {str(name).lower(): str(name) for name in self.fields}
        if named is not None and named.lower() not in known:
            remedy = suggest(named, known.values()) if known else "It has no fields."
            raise InputError(f"it has no field '{named}'", remedy, file=self.file)
        # A Shapefile cuts names to ten letters.
        options = [named.lower()] if named else [form for name in usual for form in (name, name[:10])]
        return next((known[name] for name in options if name in known), None)

    def text(self, field: str | None) -> pd.Series:
        """A field as text, with "" for null or for no field. 60.0 becomes "60"."""
        if field is None:
            return pd.Series("", self.fields.index, object)
        return self.fields[field].astype(object).map(cell_text).astype(object)

    def numbers(self, field: str | None) -> FloatArray:
        """A field as numbers, with NaN for null or for no field."""
        text = self.text(field)
        numbers = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
        if (wrong := np.isnan(numbers) & text.ne("").to_numpy()).any():
            raise InputError(
                f"'{text[wrong].iloc[0]}' in the field '{field}' is no number",
                'Correct it. For a field of classes, give `classes` or statistic = "shares".',
                file=self.file,
                place=f"feature {self.fields.index[wrong][0] + 1}",
            )
        return numbers


def link_fields(fields: Iterable[str]) -> tuple[str, str] | None:
    """The fields with each feature's id and the id below it, if they are those of a known data set."""
    known = {name.lower(): name for name in fields}
    return next(
        ((known[own], known[below]) for own, below in _LINK_FIELDS if {own, below} <= set(known)), None
    )


def is_vector_file(file: Path) -> bool:
    """Whether a file holds features, and not a raster."""
    if file.suffix.lower() not in (".gpkg", ".zip"):
        return file.suffix.lower() in (*_SUFFIXES, *_PARQUET_SUFFIXES)
    try:
        return len(pyogrio.list_layers(file)) > 0
    except DataSourceError:
        return False


def count_features(file: Path, layer: str | None) -> int:
    """From the header, refusing more than can be held. 0 if the file cannot be read."""
    try:
        if file.suffix.lower() in _PARQUET_SUFFIXES:
            from pyarrow.parquet import read_metadata

            count = read_metadata(file).num_rows
        else:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                info = pyogrio.read_info(file, layer=_layer_name(file, layer), force_feature_count=True)
            count = info["features"]
    except (DataSourceError, DataLayerError, OSError, ValueError):
        return 0
    remedy = "Clip the layer to the region of the study."
    require_within_limit(count, "features", file, remedy)
    require_memory(count * _BYTES_A_FEATURE, f"{count:,} features", file, remedy)
    return count


def read_layer(file: Path, layer: str | None = None, *, crs: str | CRS | None = None) -> gpd.GeoDataFrame:
    """Read a layer as it is. `crs` serves where the file has none."""
    layer_files([file])
    count_features(file, layer)
    try:
        features = (
            gpd.read_parquet(file) if file.suffix.lower() in _PARQUET_SUFFIXES else _read_gdal(file, layer)
        )
    except InputError:
        raise
    except (DataSourceError, DataLayerError, OSError, ValueError, shapely.errors.GEOSException) as error:
        cause = f"it cannot be read as a vector layer ({str(error).splitlines()[0]})"
        raise InputError(
            cause, "Check that the file is whole, or export it as GeoPackage.", file=file
        ) from error
    if not isinstance(features, gpd.GeoDataFrame) or (features.geometry.isna() | features.is_empty).all():
        raise InputError("the layer holds no geometry", "Choose another file or layer.", file=file)
    bounds = tuple(features.total_bounds)
    # GeoJSON that names no system is read as degrees.
    mislabelled = features.crs is not None and features.crs.is_geographic and max(map(abs, bounds)) > 361
    system = layer_crs(None if mislabelled and crs else features.crs, crs, file)
    require_degrees(bounds, system, file)
    named_index = any(name is not None for name in features.index.names)
    return features.reset_index(drop=not named_index).set_crs(system, allow_override=True)


def read_features(file: Path, layer: str | None, crs: str | None, kinds: tuple[int, ...]) -> VectorLayer:
    """Read a layer of one of these kinds. Invalid polygons are repaired, and empty features left out."""
    features = read_layer(file, layer, crs=crs)
    warn_if_overruled(features.crs, crs, file)
    shapes = shapely.force_2d(features.geometry.to_numpy())
    kind = int(shapely.get_dimensions(shapes).max())
    if kind not in kinds:
        wanted = " or ".join(_KINDS[option] for option in kinds)
        raise InputError(f"the layer holds {_KINDS[kind]}", f"Choose a layer of {wanted}.", file=file)
    if kind == 2 and (invalid := ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)).any():
        warn(f"the polygons of features {some_of(np.flatnonzero(invalid) + 1)} were repaired", file=file)
        shapes = _repaired(shapes)
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapes[row])
        shapes[row] = shapely.union_all(parts[shapely.get_dimensions(parts) == kind])
    usable = (shapely.get_dimensions(shapes) == kind) & (shapely.length(shapes) > 0)
    if not usable.any():
        raise InputError(f"all its {_KINDS[kind]} are empty", "Choose another file or layer.", file=file)
    if not usable.all():
        others = some_of(np.flatnonzero(~usable) + 1)
        warn(f"features {others} are no {_KINDS[kind]} and are left out", file=file)
    fields = pd.DataFrame(features.drop(columns=features.geometry.name))
    system = features.crs.to_2d() if len(features.crs.axis_info) > 2 else features.crs
    return VectorLayer(file, system, kind, shapes[usable], fields[usable])


def typed_fields(layer: VectorLayer, name: str | None) -> pd.DataFrame:
    """The fields of the layer of that `name`, in types that allow null and that a GeoPackage holds.

    Whole numbers, truth values and dates are read again, since a plain table turns them into floats or times.
    """
    if layer.file.suffix.lower() in _PARQUET_SUFFIXES:
        from pyarrow.parquet import read_table

        stored = read_table(layer.file)
    else:
        about, stored = pyogrio.read_arrow(layer.file, _layer_name(layer.file, name), read_geometry=False)
        # The table's own names are not decoded if an old Shapefile states no encoding.
        stored = stored.rename_columns(about["fields"].tolist())
    fields = {}
    for field, values in layer.fields.items():
        kind = stored[field].type if field in stored.column_names else pa.null()
        exact = next((dtype for is_kind, dtype in _EXACT_TYPES if is_kind(kind)), None)
        if exact is not None:
            values = stored[field].to_pandas(types_mapper=pd.ArrowDtype).astype(exact)[values.index]
        elif not (pd.api.types.is_numeric_dtype(values) or pd.api.types.is_datetime64_dtype(values)):
            values = values.astype(object).map(str, na_action="ignore").astype("string")
        fields[str(field)] = values.astype("Int64") if values.dtype.kind == "i" else values
    return pd.DataFrame(fields, layer.fields.index)


def _layer_name(file: Path, layer: str | None) -> str | None:
    names = [name for name, geometry in pyogrio.list_layers(file) if geometry is not None]
    if layer is None and len(names) > 1:
        raise InputError("it has several layers", f"Set `layer` to one of: {some_of(names, 30)}.", file=file)
    if layer is not None and layer not in names:
        raise InputError(f"it has no layer '{layer}'", suggest(layer, names), file=file)
    return layer or next(iter(names), None)


def _read_gdal(file: Path, layer: str | None) -> pd.DataFrame:
    layer = _layer_name(file, layer)
    # In a GeoPackage the id may be the table's key, which GDAL does not list among the fields.
    key = pyogrio.read_info(file, layer=layer)["fid_column"]
    with warnings.catch_warnings():
        # GDAL's remarks on rings and measures concern what is repaired or dropped anyway.
        warnings.simplefilter("ignore")
        features = pyogrio.read_dataframe(file, layer=layer, on_invalid="fix", fid_as_index=True)
    return features.rename_axis(key if key and key != "fid" and key not in features else None)


def _repaired(shapes: Geometries) -> Geometries:
    invalid = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes
