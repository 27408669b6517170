"""Top-kriging the slow and plain way: sums over all pairs of points, and the textbook equations."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

MEAN_DISTANCE_IN_UNIT_SQUARE = 0.5214


def mean_variogram(catchments, variogram, size_m):
    """The mean of the point variogram over each pair of catchments."""
    tree = catchments.tree
    pieces = tree.land.pieces(size_m)
    inside = tree.contains(catchments.unit[:, None], np.arange(len(tree)))
    kept = inside.any(axis=0)[pieces.unit]
    points, area, unit = (
        np.column_stack([pieces.x, pieces.y])[kept] / 1000,
        pieces.area_km2[kept],
        pieces.unit[kept],
    )
    by_unit = sparse.csr_array((area, (unit, np.arange(len(unit)))), shape=(len(tree), len(unit)))
    sums = np.zeros((len(tree), len(tree)))
    for rows in np.array_split(np.arange(len(unit)), len(unit) // 100 + 1):
        distance = cdist(points, points[rows])
        distance[rows, np.arange(len(rows))] = MEAN_DISTANCE_IN_UNIT_SQUARE * np.sqrt(area[rows])
        sums += by_unit @ variogram(distance) @ by_unit[:, rows].T
    shares = inside / tree.area_km2[catchments.unit, None]
    return shares @ sums @ shares.T


def semivariances(catchments, variogram, size_m):
    means = mean_variogram(catchments, variogram, size_m)
    tree = catchments.tree
    inside = tree.contains(catchments.unit[:, None], np.arange(len(tree)))
    shared, area = inside * tree.own_area_km2 @ inside.T, tree.area_km2[catchments.unit]
    area_nugget = (
        variogram.area_nugget_km2 / 2 * (1 / area[:, None] + 1 / area - 2 * shared / np.outer(area, area))
    )
    site_nugget = variogram.site_nugget * (1 - np.eye(len(area)))
    return means - (means.diagonal()[:, None] + means.diagonal()) / 2 + area_nugget + site_nugget


def krige(semivariance, known, values, targets, error_variance=0.0):
    """Values and variances at the rows `targets`, from the values at the rows `known`."""
    system = np.ones((len(known) + 1, len(known) + 1))
    system[:-1, :-1] = semivariance[np.ix_(known, known)] - error_variance * np.eye(len(known))
    system[-1, -1] = 0
    right = np.vstack([semivariance[np.ix_(known, targets)], np.ones(len(targets))])
    solution = np.linalg.solve(system, right)
    return values @ solution[:-1], (solution * right).sum(axis=0)


def leave_one_out(semivariance, values):
    rows = np.arange(len(values))
    return np.hstack([krige(semivariance, rows[rows != i], values[rows != i], [i]) for i in rows])
