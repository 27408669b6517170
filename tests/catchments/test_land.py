"""The two kinds of land against each other, against Shapely and against exactextract."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pyproj import CRS

from regional._errors import InputError
from regional.catchments import Catchments, catchments_from_polygons
from regional.catchments._grid import Grid, RasterInMemory
from regional.catchments._grid_land import GridLand
from regional.catchments._land import PolygonLand, whole_outlines
from regional.catchments._layer_statistics import raster_statistics
from regional.catchments._overlay import LabelRuns
from regional.catchments._tree import DrainageTree

UTM = CRS(32633)
WEST, NORTH = 500_000, 5_300_000


def grid_land(units):
    return GridLand(
        Grid(UTM, WEST, NORTH, 100, 100, *units.shape),
        LabelRuns.of(units.astype("int32")),
        units.max() + 1,
        UTM,
    )


@pytest.fixture(params=["cells", "polygons"])
def land(request):
    """Twelve ragged units, and some land that belongs to none."""
    random = np.random.default_rng(3)
    row, column = np.indices((50, 70))
    seeds = random.uniform(0, [50, 70], (13, 2))
    distance = np.hypot(row[..., None] - seeds[:, 0], column[..., None] - seeds[:, 1])
    cells = grid_land((distance + random.uniform(0, 3, distance.shape)).argmin(axis=2) - 1)
    return (
        cells
        if request.param == "cells"
        else PolygonLand(cells.outlines(np.arange(12), 12), cells.area_km2, UTM)
    )


@given(arrays(np.int32, (7, 8), elements=st.integers(-1, 2), fill=st.nothing()))
def test_outlines_are_valid_and_hold_exactly_their_cells(units):
    units[0, 0] = 2
    for unit, outline in enumerate(grid_land(units).outlines(np.arange(3), 3)):
        row, column = np.nonzero(units == unit)
        x, y = WEST + 100 * column, NORTH - 100 * row
        if len(row):
            assert outline.is_valid
            assert outline.equals(shapely.union_all(shapely.box(x, y - 100, x + 100, y)))
        else:
            assert outline is None


@pytest.mark.parametrize("cell", [3, 37, 100, 1700])
def test_raster_statistics_agree_with_exactextract(land, cell):
    grid = Grid(UTM, WEST + 230, NORTH + 170, cell, cell, 4500 // cell + 1, 7200 // cell + 1)
    values = np.random.default_rng(0).lognormal(size=grid.shape).astype("float32")
    values[values > 6] = np.nan
    tree = DrainageTree(np.array([4, 4, 5, 5, 6, 6, -1, 8, 9, 10, 11, -1]), land.area_km2)
    found = raster_statistics(tree, land, RasterInMemory(grid, values))
    outlines = gpd.GeoDataFrame(geometry=whole_outlines(tree, land, np.arange(12)), crs=UTM)
    peer = exact_extract(
        NumPyRasterSource(values, *grid.bounds, srs_wkt=UTM.to_wkt()),
        outlines,
        ["mean", "min", "max", "count"],
        output="pandas",
    )
    for name in ("mean", "min", "max"):
        np.testing.assert_allclose(found.values[name], peer[name], rtol=1e-5)
    np.testing.assert_allclose(found.coverage, peer["count"] * cell**2 / 1e6 / tree.area_km2, rtol=1e-5)


@pytest.mark.parametrize("size", [100, 330, 2000])
def test_pieces_keep_each_units_area_and_centroid(land, size):
    pieces = land.pieces(size)
    area = np.bincount(pieces.unit, pieces.area_km2)
    centres = np.column_stack(
        [np.bincount(pieces.unit, pieces.area_km2 * xy) / area for xy in (pieces.x, pieces.y)]
    )
    centroids = shapely.get_coordinates(shapely.centroid(land.outlines(np.arange(12), 12)))
    np.testing.assert_allclose(area, land.area_km2)
    np.testing.assert_allclose(centres, centroids, rtol=0, atol=size / 20)
    np.testing.assert_allclose(land.moments()[:, :2], centroids, rtol=0, atol=1e-3)
    assert pieces.area_km2.max() <= (size / 1000) ** 2 * 1.001


def test_slanted_polygons_with_holes_overlap_as_shapely_says(land):
    centres = shapely.points(
        np.random.default_rng(0).uniform([WEST, NORTH - 5000], [WEST + 7000, NORTH], (6, 2))
    )
    rings = shapely.difference(shapely.buffer(centres, 1500, quad_segs=2), shapely.buffer(centres, 620))
    found = land.overlap_polygons(rings)
    areas = np.zeros((12, 6))
    np.add.at(areas, (found.unit, found.feature), found.size)
    expected = shapely.area(shapely.intersection(land.outlines(np.arange(12), 12)[:, None], rings)) / 1e6
    np.testing.assert_allclose(areas, expected, atol=1e-8)


def test_nested_polygons_in_any_order_and_twice_the_same_make_a_tree():
    sides = {"middle": 2, "inner": 1, "outer": 3, "twin": 2}
    shapes = {
        name: shapely.box(WEST, NORTH, WEST + 1000 * side, NORTH + 1000 * side)
        for name, side in sides.items()
    }
    found = catchments_from_polygons(gpd.GeoSeries(shapes, crs=UTM).to_crs(4326))
    assert found.tree.downstream.tolist() == [3, 0, -1, 2]
    assert found.area_km2 == pytest.approx([4, 1, 9, 4], rel=1e-4)
    assert found.centroids_km[:, 0] == pytest.approx([501, 500.5, 501.5, 501])


def test_incremental_polygons_add_up_along_their_ids():
    strips = gpd.GeoSeries(
        [shapely.box(WEST, NORTH + y, WEST + 1000, NORTH + y + 1000) for y in (0, 1000)], [7, 8], UTM
    )
    found = catchments_from_polygons(strips, downstream=pd.Series({8: 7}))
    assert found.area_km2.tolist() == [2, 1]
    with pytest.raises(InputError, match="rows for 0, 1, which are no ids"):
        catchments_from_polygons(strips, downstream=pd.Series([None, 7]))
    with pytest.raises(InputError, match="Pass a GeoSeries"):
        catchments_from_polygons(strips.to_frame())


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"rain": "wet"}, "'rain' holds more than numbers"),
        ({"rains": 900}, "Did you mean 'rains'"),
        ({"rain": 900, "area_km2": np.nan}, "no positive area_km2"),
        ({"rain": 900, "unit": 1}, "no part of the drainage tree"),
    ],
)
def test_a_faulty_table_of_catchments_is_refused(columns, cause):
    found = catchments_from_polygons(gpd.GeoSeries([shapely.box(WEST, NORTH, WEST + 9, NORTH + 9)], crs=UTM))
    with pytest.raises(InputError, match=cause):
        Catchments(found.table.assign(**columns), attributes="rain", tree=found.tree)
