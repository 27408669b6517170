"""Product moments of a stack of samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional.atsite._stacks import Numbers, lengths_of


@dataclass(frozen=True, eq=False)
class Moments:
    """`mean`, standard `deviation`, `skewness` and `kurtosis` (3 for a normal distribution, not 0)."""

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
    """The moments of each sample along the last axis, with EXANTO's corrections for bias (2.21 to 2.29).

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
