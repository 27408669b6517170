"""The common area of polygons, and the nesting that follows from it, against GEOS."""

import geopandas as gpd
import numpy as np
import shapely
from numpy.testing import assert_allclose
from shapely.affinity import translate

from regional.catchments import catchments_from_polygons
from regional.catchments._shared_areas import Borders

ORIGIN = np.array([5e5, 53e5])


def test_shared_areas_are_those_of_the_intersections():
    rng, shapes = np.random.default_rng(0), [shapely.Polygon()]
    for _ in range(12):
        # Holes, islands, upright edges, and outlines that run along each other exactly or nearly.
        blobs = shapely.buffer(
            shapely.points(rng.uniform(0, 900, (12, 2))), rng.uniform(60, 200, 12), quad_segs=2
        )
        land = shapely.union_all(blobs) - shapely.box(400, 400, 500, 500)
        shapes += [land, shapely.reverse(land), translate(land, 1e-7), land & shapely.box(0, 0, 450, 900)]
    shapes = shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN)
    one, other = np.triu_indices(len(shapes))
    expected = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    assert_allclose(Borders(shapes).shared_area(one, other), expected, rtol=1e-7, atol=1e-2)


def test_a_catchment_drains_to_the_one_around_it_and_not_to_a_smaller_one_that_curls_round_it():
    brook, river = shapely.box(2, 2, 3, 3), shapely.box(0, 0, 9, 9)
    horseshoe = shapely.box(1, 1, 4, 4) - shapely.box(2, 2, 3, 4)
    shapes = shapely.transform(np.array([brook, horseshoe, river]), lambda xy: 1000 * xy + ORIGIN)
    tree = catchments_from_polygons(gpd.GeoSeries(shapes, crs="EPSG:32633")).tree
    assert tree.downstream.tolist() == [2, 2, -1]
    assert_allclose(tree.own_area_km2, [1, 7, 73])
