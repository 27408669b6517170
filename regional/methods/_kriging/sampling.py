"""The sampling error of the gauges' own estimates, as kriging needs it."""

import numpy as np

from regional._types import FloatArray, IntArray
from regional.atsite._l_moments import sample_l_moments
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
    if not np.isfinite(shape).all():
        return variance
    shape -= shape.mean(axis=0)
    explained = shape @ np.linalg.lstsq(shape, np.log(variance * years))[0]
    return variance * np.exp(explained).mean() / np.exp(explained)


def shared_errors(gauged: GaugedCatchments, power: int, rows: IntArray) -> FloatArray:
    """The correlation between the errors of different gauges, among those of some rows.

    Neighbours record the same storms. The errors of MHQ correlate as the annual maxima do, and those of rare
    floods about as that to the `power` 2.
    """
    intersite = Intersite(gauged.maxima.iloc[rows], gauged.catchments.centroids_km[rows])
    return intersite.among(np.arange(len(rows)))[power - 1] - np.eye(len(rows))
