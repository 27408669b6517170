from dataclasses import replace

import numpy as np

from regional.catchments._tree import DrainageTree
from regional.methods._neighbours import gauge_at
from tests.methods.synthetic_gauges import catchments_of


def test_tables_need_area_and_centroid_or_else_the_id():
    gauges = catchments_of(ids=["a", "b"], area_km2=[10.0, 20], centroid_x=[1e3, np.nan], centroid_y=5e3)
    targets = catchments_of(
        ids=["x", "a", "a", "b", "y"],
        area_km2=[10.0, 10, 11, 20, 20],
        centroid_x=[1e3, 9e3, 1e3, np.nan, np.nan],
        centroid_y=5e3,
    )
    assert list(gauge_at(gauges, targets)) == [0, -1, -1, 1, -1]


def test_on_a_tree_the_unit_decides_and_then_the_area():
    tree = DrainageTree(np.array([1, -1]), np.array([10.0, 10.0]))
    gauges = replace(catchments_of(ids=["a", "b", "c"], area_km2=[10.0, 11, 11], unit=0), tree=tree)
    targets = catchments_of(
        ids=["r", "b", "c", "a", "s"], area_km2=[10.1, 11, 11, 10, 2], unit=[0, 0, 0, 1, 0]
    )
    assert list(gauge_at(gauges, replace(targets, tree=tree))) == [0, 1, 2, -1, -1]
