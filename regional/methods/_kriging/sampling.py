"""The sampling error of the gauges' own estimates, as kriging needs it."""

import numpy as np

from regional._types import FloatArray, IntArray
from regional.atsite import sample_l_moments
from regional.methods._gauged import GaugedCatchments
from regional.methods._intersite import Intersite


def even_variance(gauged: GaugedCatchments, column: int) -> FloatArray:
    """The gauges' variances of one log flood, without what their own L-CV and L-skewness put in.

    A record that happens to lack a large flood has a low estimate and also a low variance, so weighting by
    that variance would bias the region low. What remains reflects record length and added information.
    """
    variance, years = np.maximum(gauged.log_variance[:, column], 1e-12), gauged.record_years
    moments = sample_l_moments(gauged.maxima.to_numpy())
    shape = np.column_stack([np.log(moments.l_cv), moments.t3, moments.t3**2])
    rows = np.isfinite(shape).all(axis=1) & ~gauged.index_flood_only
    if rows.any():
        shape = shape[rows] - shape[rows].mean(axis=0)
        explained = np.exp(shape @ np.linalg.lstsq(shape, np.log(variance * years)[rows])[0])
        variance[rows] *= explained.mean() / explained
    return variance


def shared_errors(gauged: GaugedCatchments, power: int, rows: IntArray) -> FloatArray:
    """The correlation between the errors of different gauges, among those of some rows.

    Neighbours record the same storms. The errors of MHQ correlate as the annual maxima do, those of a spread
    or a rare flood about as that to the `power` 2, and those of a skewness as that to the power 3.
    """
    return Intersite(gauged.maxima.iloc[rows], gauged.catchments.centroids_km[rows]).to_the_power(power)
