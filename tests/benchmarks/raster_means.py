"""Raster means of 2,000 nested catchments, beside exactextract.

    python tests/benchmarks/raster_means.py [STUDY_FOLDER]

The catchments are drawn at random from those reaches of a study's DEM that hold another reach. The default
study is ../shared/studies/wales_severn. Both sides read the compressed raster from its file, and both get
their geometry ready-made: exactextract the whole polygons, and regional the tree, of cells or of polygons.
"""

import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from exactextract import exact_extract
from rasterio.transform import Affine

from regional._runtime._cache import caching
from regional.catchments._land import PolygonLand, whole_outlines
from regional.catchments._layer_statistics import raster_statistics
from regional.catchments._tree import NO_INDEX, DrainageTree, labels_at, spread_upstream
from regional.formats.gis.rasters import open_raster
from regional.geography._build import build_geography
from regional.settings._study import read_study

COUNT = 2000


def timed(work, repeats):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def as_polygons(tree, units):
    """The tree that these catchments would give as an authority's nested polygons."""
    group = np.full(len(tree), NO_INDEX)
    group[units] = np.arange(len(units))
    spread_upstream(group, tree.downstream, tree.order)
    area = np.bincount(group + 1, tree.own_area_km2)[1:]
    land = PolygonLand(tree.land.outlines(group, len(units)), area, tree.land.crs)
    return DrainageTree(labels_at(group, tree.downstream[units]), area, land)


def shifted_copy(dem, file):
    """The same values on cells that do not line up with the catchments' outlines."""
    with rasterio.open(dem) as source:
        a, _, c, _, e, f = source.transform[:6]
        with rasterio.open(
            file, "w", **source.profile | {"transform": Affine(a, 0, c + 0.37 * a, 0, e, f + 0.21 * e)}
        ) as copy:
            copy.write(source.read())
    return file


def main():
    default = Path(__file__).parents[3] / "shared/studies/wales_severn"
    study = read_study(sys.argv[1] if len(sys.argv) > 1 else default)
    geography = build_geography(study, None, None, progress=lambda step: None)
    reaches = geography.reaches.catchments
    tree = replace(reaches.tree, land=geography.land)
    units = np.random.default_rng(0).choice(
        np.intersect1d(reaches.unit, tree.downstream), COUNT, replace=False
    )
    polygons = gpd.GeoDataFrame(geometry=whole_outlines(tree, tree.land, units), crs=tree.land.crs)
    coarse = as_polygons(tree, units)
    area = tree.area_km2[units]
    print(f"{COUNT} catchments of {area.min():.0f} to {area.max():.0f} km²")
    print(f"nested {area.sum() / coarse.own_area_km2.sum():.0f} deep on average")

    with tempfile.TemporaryDirectory() as folder:
        file = shifted_copy(study.terrain.dem[0], Path(folder, "values.tif"))
        peer, peer_s = timed(lambda: exact_extract(str(file), polygons, "mean", output="pandas")["mean"], 1)
        print(f"exactextract     {peer_s:6.2f} s")
        for name, own, rows in (
            ("tree of cells", tree, units),
            ("tree of polygons", coarse, np.arange(COUNT)),
        ):
            found, seconds = timed(lambda own=own: raster_statistics(own, own.land, open_raster([file])), 3)
            difference = np.abs(found.values["mean"][rows] / peer - 1).max()
            print(f"{name:16} {seconds:6.2f} s, {peer_s / seconds:.0f} times faster, within {difference:.0e}")


if __name__ == "__main__":
    with caching(False):
        main()
