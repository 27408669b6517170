"""Hosking and Wallis's discordancy D: how far a site's L-moment ratios lie from those of the others."""

import numpy as np
from scipy.special import fdtri

from regional._types import FloatArray

# With four sites, each has D = 1 whatever its ratios.
_FEWEST_SITES = 5
_SIGNIFICANCE = 0.1
_HIGHEST_LIMIT = 3.0


def discordancy(ratios: FloatArray) -> FloatArray:
    """D of each site's row of ratios. NaN with fewer than five sites, or where they lie in one plane."""
    offsets = ratios[:, :3] - ratios[:, :3].mean(axis=0)
    if len(ratios) < _FEWEST_SITES or np.linalg.matrix_rank(offsets, tol=1e-10) < 3:
        return np.full(len(ratios), np.nan)
    return len(ratios) / 3 * (np.linalg.qr(offsets)[0] ** 2).sum(axis=1)


def discordancy_limit(sites: int) -> float:
    """The D that the most discordant site exceeds in one of ten homogeneous regions, but at most 3.

    >>> [round(discordancy_limit(sites), 3) for sites in (5, 10, 15)]
    [1.333, 2.491, 3.0]
    """
    if sites < _FEWEST_SITES:
        return np.nan
    fisher = fdtri(3, sites - 4, 1 - _SIGNIFICANCE / sites)
    return min(float((sites - 1) * fisher / (sites - 4 + 3 * fisher)), _HIGHEST_LIMIT)
