"""Product moments and L-moments of a stack of samples. No other module computes them."""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from regional._types import FloatArray
from regional.atsite._stacks import Numbers, blocks, lengths_of

_ORDERS = 5
# Turns probability-weighted moments into L-moments: the shifted Legendre polynomials, one a column.
LEGENDRE = np.array(
    [[(-1) ** (r + k) * comb(r, k) * comb(r + k, k) for r in range(_ORDERS)] for k in range(_ORDERS)], float
)


@dataclass(frozen=True, eq=False)
class Moments:
    """Product moments. Each is a number, or an array with one element a sample. What is unknown is NaN.

    Args:
        mean: The mean.
        deviation: The standard deviation.
        skewness: The coefficient of skewness.
        kurtosis: 3 for a normal distribution, not 0.
    """

    mean: Numbers
    deviation: Numbers
    skewness: Numbers = np.nan
    kurtosis: Numbers = np.nan

    @property
    def cv(self) -> Numbers:
        """The coefficient of variation."""
        return self.deviation / self.mean


@np.errstate(all="ignore")
def sample_moments(samples: ArrayLike) -> Moments:
    """The moments of each sample, with EXANTO's corrections for bias (2.21 to 2.29).

    Args:
        samples: One sample along the last axis. NaN pads samples of unequal length.

    >>> float(sample_moments([1, 2, 3, 10]).skewness.round(3))
    1.764
    """
    values = np.asarray(samples, float)
    n = lengths_of(values).astype(float)
    # From the smallest value up, so that a constant sample has a deviation of exactly zero.
    smallest = np.fmin.reduce(values, axis=-1)
    rise = values - smallest[..., None]
    mean_rise = np.nansum(rise, axis=-1) / n
    centred = np.where(np.isnan(values), 0.0, rise - mean_rise[..., None])
    squares = centred**2
    variance = squares.sum(axis=-1) / (n - 1)
    third = np.vecdot(squares, centred) * n / ((n - 1) * (n - 2))
    fourth = np.vecdot(squares, squares) * n**2 / ((n - 1) * (n - 2) * (n - 3))
    return Moments(smallest + mean_rise, np.sqrt(variance), third / variance**1.5, fourth / variance**2)


@dataclass(frozen=True, eq=False)
class LMoments:
    """L-moments. Each is a number, or an array with one element a sample. What is unknown is NaN.

    Args:
        l1: The mean.
        l2: The L-scale.
        t3: The L-skewness.
        t4: The L-kurtosis.
        t5: The fifth ratio.
    """

    l1: Numbers
    l2: Numbers
    t3: Numbers = np.nan
    t4: Numbers = np.nan
    t5: Numbers = np.nan

    def __post_init__(self) -> None:
        arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in vars(self).values()))
        for name, array in zip(list(vars(self)), arrays, strict=True):
            object.__setattr__(self, name, array[()])

    @property
    @np.errstate(all="ignore")
    def l_cv(self) -> Numbers:
        """The L-coefficient of variation, l2 / l1."""
        return self.l2 / self.l1


@np.errstate(all="ignore")
def sample_l_moments(samples: ArrayLike) -> LMoments:
    """The unbiased L-moments of each sample (EXANTO 5.2).

    A ratio is NaN where the sample is constant, or has fewer values than the ratio's order.

    Args:
        samples: One sample along the last axis. NaN pads samples of unequal length.

    >>> sample_l_moments([[1, 2, 3, 4], [10, 40, 20, np.nan]]).l2.round(3)
    array([ 0.833, 10.   ])
    """
    values = np.asarray(samples, float)
    rows = values.reshape(-1, values.shape[-1])
    moments = np.empty((_ORDERS, len(rows)))
    for block in blocks(*rows.shape):
        moments[:, block] = _of_ordered(np.sort(rows[block], axis=-1)).T
    l1, l2, l3, l4, l5 = moments.reshape(_ORDERS, *values.shape[:-1])
    return LMoments(l1, l2, l3 / l2, l4 / l2, l5 / l2)


def _of_ordered(ordered: FloatArray) -> FloatArray:
    smallest = ordered[:, :1].copy()
    # From the smallest value up, so that a constant sample has an L-scale of exactly zero.
    ordered -= smallest
    if np.isnan(ordered[:, -1]).any():
        lengths = lengths_of(ordered)
        moments = np.full((len(ordered), _ORDERS), np.nan)
        for length in np.unique(lengths[lengths > 0]):
            rows = np.flatnonzero(lengths == length)
            moments[rows] = ordered[rows, :length] @ _weights(int(length))
    else:
        moments = ordered @ _weights(ordered.shape[-1])
    moments[:, 0] += smallest[:, 0]
    return moments


@lru_cache(maxsize=512)
def _weights(length: int) -> FloatArray:
    """What each value of an ordered sample adds to each L-moment."""
    rank = np.arange(length)
    weights = np.zeros((length, _ORDERS))
    weights[:, 0] = 1 / length
    for order in range(1, min(_ORDERS, length)):
        weights[:, order] = weights[:, order - 1] * (rank - order + 1) / (length - order)
    weights = weights @ LEGENDRE
    weights[:, length:] = np.nan
    return weights


@dataclass(frozen=True, eq=False)
class MomentTable:
    """Moments up to order 4: `weighted` from order 0, `raw` and `l_moments` from 1, `raw_ratios` from 3, and
    the others from 2. The ratios of order 2 are coefficients of variation.
    """

    raw: FloatArray
    central: FloatArray
    unbiased: FloatArray
    raw_ratios: FloatArray
    ratios: FloatArray
    unbiased_ratios: FloatArray
    weighted: FloatArray
    l_moments: FloatArray


def moment_table(values: FloatArray) -> MomentTable:
    """The moments of one sample, as HQ-EX 3.4.3 defines them."""
    n, orders = len(values), np.arange(1, 5)
    raw = (values[:, None] ** orders).mean(axis=0)
    central = ((values - raw[0])[:, None] ** orders[1:]).mean(axis=0)
    corrections = np.cumprod(n / (n - orders[:3]))
    ratios = np.array([np.sqrt(central[0]) / raw[0], *(central[1:] / central[0] ** (orders[2:] / 2))])
    found = sample_l_moments(values)
    l_moments = np.array(
        [found.l1, found.l2, *(found.l2 * ratio for ratio in (found.t3, found.t4, found.t5))]
    )
    return MomentTable(
        raw=raw,
        central=central,
        unbiased=central * corrections,
        raw_ratios=raw[2:] / raw[1] ** (orders[2:] / 2),
        ratios=ratios,
        unbiased_ratios=ratios * corrections ** [0.5, 1, 1],
        weighted=np.linalg.inv(LEGENDRE.T) @ l_moments,
        l_moments=l_moments[:4],
    )
