"""Growth curves: floods as multiples of the index flood."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError, suggest
from regional.atsite import Distribution, LMoments, Numbers, family

Index = Literal["mean", "median"]
BEST = "best"

_TYPICAL = LMoments(1.0, 0.25, 0.2, 0.17, 0.07)


def growth_distribution(name: str) -> str:
    """The name in its standard spelling, if it is `best` or a family that can be fitted to L-moments."""
    if name.lower() == BEST:
        return BEST
    try:
        family(name).from_l_moments(_TYPICAL)
    except InputError as error:
        remedy = error.remedy or "Choose another, such as gev, glo, gno, pe3, kappa, or best."
        raise InputError(error.cause, remedy) from error
    return family(name).name


def index_flood_of(curve: Distribution, index: Index) -> Numbers:
    """The index flood of a distribution whose mean is 1."""
    if index not in get_args(Index):
        raise InputError(f"there is no index flood '{index}'", suggest(index, get_args(Index)))
    return curve.quantile(0.5) if index == "median" else np.ones(np.shape(curve.exists))


def growth_factors(
    average: LMoments, return_periods: ArrayLike, *, distribution: str = "gev", index: Index = "mean"
) -> Numbers:
    """The floods of these return periods over the index flood, from one set of regional L-moments or a stack.

    They are NaN where the distribution has no member with these L-moments.
    """
    scaled = LMoments(1.0, average.l_cv, average.t3, average.t4, average.t5)
    curve = family(distribution).from_l_moments(scaled)
    return curve.flood(np.atleast_1d(return_periods)) / np.asarray(index_flood_of(curve, index))[..., None]
