"""A synthetic region: the files of its study, and the truth behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine
from pyproj import CRS
from rasterio.features import shapes
from scipy.spatial import KDTree

from regional._errors import InputError, some_of
from regional._runtime import staged
from regional._types import BoolArray, FloatArray, IntArray
from regional.catchments import Grid, RasterInMemory, find_entries, prepare_dem
from regional.formats import save_table, save_text, write_geopackage, write_geotiff
from regional.methods import quantile_name
from regional.synthetic._landscape import (
    COVER_CELL_M,
    COVER_CLASSES,
    RAIN_CELL_M,
    DesignData,
    Landscape,
    make_design_data,
    make_landscape,
)
from regional.synthetic._truth import Streams, choose_places, invent_names, record_floods, true_streams
from regional.synthetic._waves import DURATIONS_H, SyntheticFloods, draw_years, record_series, true_means

_CRS = "EPSG:25832"
_WEST, _SOUTH = 500_000, 5_400_000
_CELL_SIZES_M = (100, 50, 25)
_SITES = 5
_SURVEY_ERROR_M = 60
_AREA_ERROR = 0.015
_FILES = (
    *("study.toml", "dem.tif", "rain_mm.tif", "land_cover.gpkg"),
    *("gauges.csv", "annual_maxima.csv", "sites.csv", "soil.tif", "design_rain"),
)
_SERIES_FILES = ("with_series.toml", "dated_maxima.csv", "duration_maxima.csv", "flood_events.csv")
_VOLUMES = f"""
[volumes]
durations_h = {list(DURATIONS_H)}
maxima = "duration_maxima.csv"
"""
_STUDY = f"""\
# Everything in this folder is synthetic: no such place, gauge or flood exists.
name = "Synthetic hill country"

[gauges]
file = "gauges.csv"
crs = "{_CRS}"
maxima = "annual_maxima.csv"

[terrain]
dem = "dem.tif"
min_area_km2 = 2
snap_distance_m = 500

[attributes.rain]
file = "rain_mm.tif"

[attributes.cover]
file = "land_cover.gpkg"
field = "class"
classes = {{ forest = "forest", settlement = "settlement" }}

[labels]
rain = {{ label = "Mean annual precipitation", label_de = "Jahresniederschlag", unit = "mm" }}
cover_forest = {{ label = "Share of forest", label_de = "Waldanteil" }}
cover_settlement = {{ label = "Share of settlement", label_de = "Siedlungsanteil" }}

[sites]
file = "sites.csv"

# The rest is for the runoff model: `regional hydrograph`, and the check of small catchments.
[runoff]
lutz_p1 = 0.225

[runoff.rain]
file = "design_rain/{{minutes}}min_{{years}}a.tif"

[runoff.land_cover]
file = "land_cover.gpkg"
field = "class"
classes = {{ cereals = "farmland", forest = "forest", settlement = "settlement" }}

[runoff.soil]
file = "soil.tif"
classes = {{ A = 1, B = 2, C = 3, D = 4 }}
"""


@dataclass(frozen=True, eq=False)
class SyntheticRegion:
    """A made-up region with known floods. `make_region` gives one."""

    gauges: pd.DataFrame
    """The gauge table: `gauge_id`, `name`, `x` and `y` in EPSG:25832, and `area_km2`."""
    sites: pd.DataFrame
    """The site table, with `site_id` and the same further columns."""
    maxima: pd.DataFrame
    """The annual maxima: `gauge_id`, `year` and `discharge_m3s`."""
    _landscape: Landscape = field(repr=False)
    _streams: Streams = field(repr=False)
    _design_data: DesignData = field(repr=False)
    _gauge_rows: IntArray = field(repr=False)
    _series_seed: np.random.SeedSequence = field(repr=False)

    @cached_property
    def _series(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        ids, rng = pd.Index(self.gauges["gauge_id"]), np.random.default_rng(self._series_seed)
        return record_series(self.maxima, ids, self._streams, self._gauge_rows, rng)

    def write(self, folder: str | PathLike[str], *, overwrite: bool = False, series: bool = False) -> Path:
        """Write the region as a study, and return the path of the study file.

        Args:
            folder: Where the files go. It is made if need be.
            overwrite: Whether to replace files of the same names. By default they are an error.
            series: Whether to add the dates of the maxima, the largest means over 6, 24 and 48 hours at three
                gauges in four, and logged floods at one in three. The study `with_series.toml` reads them.
        """
        folder, landscape = Path(folder), self._landscape
        names = _FILES + _SERIES_FILES if series else _FILES
        if not overwrite and (present := [name for name in names if (folder / name).exists()]):
            cause = f"the folder already holds {some_of(present)}, which would be overwritten"
            raise InputError(cause, "Choose a new folder.", file=folder)
        cover = [
            (COVER_CLASSES[int(code)], shapely.geometry.shape(outline))
            for outline, code in shapes(landscape.cover, transform=_transform(landscape, COVER_CELL_M))
        ]
        with staged(folder, command="demo") as stage:
            study, dem, rain, land_cover, gauges, maxima, sites, soil, storms = (
                stage / name for name in _FILES
            )
            text = _STUDY + _no_inflows(landscape)
            save_text(text, study)
            if series:
                second, *tables = (stage / name for name in _SERIES_FILES)
                dated = '["dated_maxima.csv", "flood_events.csv"]'
                save_text(text.replace('"annual_maxima.csv"\n', f"{dated}\n{_VOLUMES}"), second)
                for table, path in zip(self._series, tables, strict=True):
                    save_table(table, path)
            write_geotiff(dem, landscape.elevation_m, _transform(landscape, landscape.cell_m), _CRS)
            write_geotiff(rain, landscape.rain_mm, _transform(landscape, RAIN_CELL_M), _CRS)
            write_geopackage(
                land_cover, {"cover": gpd.GeoDataFrame(cover, columns=["class", "geometry"], crs=_CRS)}
            )
            for table, path in ((self.gauges, gauges), (self.maxima, maxima), (self.sites, sites)):
                save_table(table, path)
            write_geotiff(soil, self._design_data.soil, _transform(landscape, COVER_CELL_M), _CRS)
            storms.mkdir()
            for (minutes, years), depth_mm in self._design_data.rain_mm.items():
                file = storms / f"{minutes}min_{years}a.tif"
                write_geotiff(file, depth_mm, _transform(landscape, RAIN_CELL_M), _CRS)
        return folder / study.name

    def true_floods(
        self,
        layer: gpd.GeoDataFrame,
        return_periods: Sequence[float] = (100,),
        durations_h: Sequence[float] = (),
    ) -> pd.DataFrame:
        """The true `mhq`, `hq100` and so on for the reaches, gauges or sites of a run on this region.

        Args:
            layer: One of those layers of the results. A row that matches no true stream gets NaN.
            return_periods: In years. Each gives a column in m³/s, beside `mhq`.
            durations_h: Each adds the same for the largest mean discharge over so many hours, as `hq100_24h`.
        """
        streams, (rows, matches) = self._streams, self._streams_at(layer)
        floods = {"mhq": streams.mean(rows)}
        floods |= {quantile_name(period): streams.quantile(rows, 1 - 1 / period) for period in return_periods}
        names = list(floods)
        for hours in durations_h:
            means = true_means(streams, rows, hours, return_periods)
            floods |= {f"{name}_{hours:g}h": values for name, values in zip(names, means, strict=True)}
        return pd.DataFrame(floods, layer.index).where(pd.Series(matches, layer.index), axis=0)

    def draw_floods(
        self, layer: gpd.GeoDataFrame, years: int, *, return_period: float | None = None, seed: int = 0
    ) -> SyntheticFloods:
        """Further years of true floods at a few places together, such as the two rivers above a mouth.

        The places share their storms. No wave is routed, so two add up only roughly to the one below.

        Args:
            layer: Some rows of the reaches, gauges or sites of a run on this region.
            years: How many years are drawn.
            return_period: If given, the first place has exactly this flood in each year. `during_peak()` then
                tells what the others carry meanwhile.
            seed: The same seed gives the same floods.
        """
        rows, matches = self._streams_at(layer)
        if not matches.all():
            raise InputError(
                f"no true stream matches {some_of(layer.index[~matches])}", "Choose other places."
            )
        return draw_years(self._streams, rows, years, return_period, np.random.default_rng(seed))

    def _streams_at(self, layer: gpd.GeoDataFrame) -> tuple[IntArray, BoolArray]:
        """The stream cell that suits each row best, and whether it is that place."""
        streams, geometry = self._streams, layer.geometry.to_numpy()
        ends = shapely.get_coordinates(geometry)[np.cumsum(shapely.get_num_coordinates(geometry)) - 1]
        distance, near = KDTree(_positions(self._landscape, streams.cell)).query(ends, k=24)
        area = layer["network_area_km2" if "network_area_km2" in layer else "area_km2"].to_numpy(float)
        mismatch = np.abs(np.log(streams.area_km2[near] / area[:, None]))
        best = (mismatch + 1e-7 * distance).argmin(axis=1)[:, None]
        return np.take_along_axis(near, best, axis=1).ravel(), mismatch.min(axis=1) < 0.05


def _no_inflows(landscape: Landscape) -> str:
    """Nothing lies beyond the landscape, so its study denies each river that seems to come from there."""
    elevation, cell_m = landscape.elevation_m.copy(), float(landscape.cell_m)
    grid = Grid(CRS(_CRS), _WEST, _north(landscape), cell_m, cell_m, *elevation.shape)
    entries = find_entries(prepare_dem(RasterInMemory(grid, elevation)).flow(), elevation)
    cells = np.array([entry.way[0] for entry in entries if entry.likely], np.int64)
    return "".join(
        f'\n[[inflow]]\nx = {x:.0f}\ny = {y:.0f}\narea_km2 = 0\nreason = "The landscape ends here."\n'
        for x, y in zip(*grid.centres(cells, grid.crs), strict=True)
    )


def make_region(
    *, width_km: int = 64, height_km: int = 48, gauges: int = 40, seed: int = 0, cell_size_m: int = 100
) -> SyntheticRegion:
    """Make up hill country, with gauges and a few sites. The defaults give the sample.

    Args:
        width_km: The extent from west to east, at least 10 km.
        height_km: The extent from north to south, at least 10 km.
        gauges: How many gauges it has. Each records 20 to 70 years.
        seed: The same seed and sizes give the same region.
        cell_size_m: The side of a cell of the elevation model: 100, 50 or 25 m.
    """
    if min(width_km, height_km) < 10 or gauges < 1:
        cause = f"a region of {width_km} by {height_km} km with {gauges} gauges is too small"
        raise InputError(cause, "Give at least 10 km each way and one gauge.")
    if cell_size_m not in _CELL_SIZES_M:
        raise InputError(f"there is no synthetic grid of {cell_size_m} m", "Give 100, 50 or 25 m.")
    *seeds, series_seed = np.random.SeedSequence(seed).spawn(5)
    land_rng, truth_rng, rng, design_rng = map(np.random.default_rng, seeds)
    shape = round(1000 * height_km / cell_size_m), round(1000 * width_km / cell_size_m)
    landscape = make_landscape(shape, int(cell_size_m), land_rng)
    streams = true_streams(landscape, truth_rng)
    rows = choose_places(streams, gauges + _SITES, rng)
    x, y = (_positions(landscape, streams.cell[rows]) + rng.normal(0, _SURVEY_ERROR_M, (len(rows), 2))).T
    area = streams.area_km2[rows] * np.exp(rng.normal(0, _AREA_ERROR, len(rows)))
    places = pd.DataFrame(
        {"name": invent_names(len(rows)), "x": x.round(), "y": y.round(), "area_km2": area.round(1)}
    )
    ids = pd.Index([f"G{number + 1:03}" for number in range(gauges)])
    gauge_table, sites = places[:gauges].copy(), places[gauges:].reset_index(drop=True)
    gauge_table.insert(0, "gauge_id", ids)
    sites.insert(0, "site_id", [f"bridge-{number + 1}" for number in range(_SITES)])
    maxima = record_floods(streams, rows[:gauges], ids, rng)
    design_data = make_design_data(landscape, design_rng)
    return SyntheticRegion(
        gauge_table, sites, maxima, landscape, streams, design_data, rows[:gauges], series_seed
    )


def _north(landscape: Landscape) -> float:
    return float(_SOUTH + len(landscape.elevation_m) * landscape.cell_m)


def _transform(landscape: Landscape, cell_m: float) -> Affine:
    return Affine(cell_m, 0, _WEST, 0, -cell_m, _north(landscape))


def _positions(landscape: Landscape, cells: IntArray) -> FloatArray:
    row, column = np.divmod(cells, landscape.elevation_m.shape[1])
    cell_m = landscape.cell_m
    return np.column_stack([_WEST + (column + 0.5) * cell_m, _north(landscape) - (row + 0.5) * cell_m])
