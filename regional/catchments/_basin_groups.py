"""River basins as independent pieces of work."""

import numpy as np

from regional._types import IntArray
from regional.catchments._links import NO_INDEX, OUTLET, spread_upstream
from regional.catchments._tree import DrainageTree

_UNITS_IN_A_GROUP = 4000


def basin_groups(tree: DrainageTree, units: IntArray) -> list[IntArray]:
    """The positions of the units, in groups of whole river basins. Small basins share a group.

    >>> two_basins = DrainageTree(np.array([2, -1, -1]), np.ones(3))
    >>> basin_groups(two_basins, np.array([0, 1, 2]))
    [array([1, 0, 2])]
    """
    mouth = np.where(tree.downstream == OUTLET, np.arange(len(tree)), NO_INDEX)
    spread_upstream(mouth, tree.downstream, tree.order)
    by_basin = np.argsort(mouth[units], kind="stable")
    starts = np.flatnonzero(np.diff(mouth[units][by_basin], prepend=NO_INDEX))
    return np.split(by_basin, starts[np.diff(starts // _UNITS_IN_A_GROUP, prepend=0) > 0])
