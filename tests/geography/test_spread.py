"""River basins as separate pieces of work."""

import pickle

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, box

from regional._runtime._workers import threaded_map, working
from regional.catchments import _attributes, _grid_land, _land, _tree

ROUTES = {
    "terrain": '[terrain]\ndem = "dem.tif"\nmin_area_km2 = 0.2\n',
    "polygons": '[catchments]\nfile = "basins.gpkg"\n[rivers]\nfile = "rivers.gpkg"\n',
}


@pytest.mark.parametrize("route", ROUTES)
def test_basins_that_are_sent_away_one_by_one_give_the_same_geography(work, route, monkeypatch):
    valleys = np.tile(work.valley(), 3)
    work.raster("dem.tif", valleys + np.random.default_rng(0).uniform(0, 8, valleys.shape).astype("float32"))
    corners = [(x, y) for x in (0, 3000, 6000) for y in (2000, 0)]
    work.layer("basins.gpkg", [box(x, y, x + 2000, 4000) for x, y in corners])
    work.layer("rivers.gpkg", [LineString([(x + 900, y + 2000), (x + 900, y)]) for x, y in corners])
    with working(1):
        together = work.build(ROUTES[route])
        expected = together.reaches.table.to_wkb().assign(strip=together.strips.to_wkb())

    counts = []

    def as_on_a_cluster(function, parts):
        function, parts = pickle.loads(pickle.dumps((function, list(parts))))
        counts.append(len(parts))
        return pickle.loads(pickle.dumps(threaded_map(function, parts)))

    monkeypatch.setattr(_tree, "_UNITS_IN_A_GROUP", 1)
    for module in (_attributes, _grid_land, _land):
        monkeypatch.setattr(module, "parallel_map", as_on_a_cluster)
    with working(2):
        apart = work.build(ROUTES[route])
        found = apart.reaches.table.to_wkb().assign(strip=apart.strips.to_wkb())
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert len(counts) == 2
    assert min(counts) >= 3
