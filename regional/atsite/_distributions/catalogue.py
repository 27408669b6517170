"""The families and the estimators, by name."""

import numpy as np

from regional._errors import InputError, suggest
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.compound import Kreps, Rossi
from regional.atsite._distributions.extreme_value import (
    Frechet,
    GeneralizedExtremeValue,
    Gumbel,
    LogWeibull,
    Weibull,
)
from regional.atsite._distributions.generalized import GeneralizedLogistic, Kappa
from regional.atsite._distributions.normal import GeneralizedNormal, LogNormal, LogNormal3, Normal
from regional.atsite._distributions.pareto import Exponential, GeneralizedPareto, GeneralizedPareto2, Wakeby
from regional.atsite._distributions.pearson import Gamma, LogPearson3, Pearson3

_ALL: tuple[type[Distribution], ...] = (
    GeneralizedExtremeValue,
    Gumbel,
    Frechet,
    Weibull,
    LogWeibull,
    Pearson3,
    LogPearson3,
    Gamma,
    Normal,
    LogNormal,
    LogNormal3,
    Exponential,
    GeneralizedPareto,
    GeneralizedPareto2,
    GeneralizedLogistic,
    GeneralizedNormal,
    Kappa,
    Wakeby,
    Rossi,
    Kreps,
)
FAMILIES = {member.name: member for member in _ALL}
ESTIMATORS = {
    "lmom": "L-moments",
    "mom": "moments",
    "ml": "maximum likelihood",
    "logmom": "moments of the logarithms",
    "lsq": "least squares",
}

# The abbreviations of EXANTO 2.6 and of HQ-EX 3.4. ME is the name of ROV before HQ-EX 4.
EXANTO_FAMILIES = {
    "GU": "gumbel",
    "AE": "gev",
    "GP2": "gpa2",
    "GP3": "gpa",
    "W": "weibull",
    "LW": "log-weibull",
    "E": "exponential",
    "P3": "pe3",
    "LP3": "lp3",
    "GA": "gamma",
    "N": "normal",
    "LN": "ln2",
    "LN3": "ln3",
    "F": "frechet",
}
EXANTO_ESTIMATORS = {"MM": "mom", "LM": "lmom", "ML": "ml"}
HQEX_FAMILIES = {
    "E1": "gumbel",
    "AE": "gev",
    "ROV": "rossi",
    "LN3": "ln3",
    "P3": "pe3",
    "LP3": "lp3",
    "WB3": "weibull",
}
HQEX_ESTIMATORS = {"MM": "mom", "MLM": "ml", "WGM": "lmom"}


def family(name: str) -> type[Distribution]:
    """The family of distributions with this name. Call it with parameters, or use its `from_l_moments`.

    Args:
        name: Such as "gev" or "pe3", or an abbreviation of EXANTO or HQ-EX.

    >>> float(family("gumbel")(34.7463, 25.0717).flood(100).round(2))
    150.08
    """
    own = (EXANTO_FAMILIES | HQEX_FAMILIES | {"ME": "rossi"}).get(name.upper(), name.lower())
    if own not in FAMILIES:
        raise InputError(f"There is no distribution '{name}'", suggest(name, FAMILIES))
    return FAMILIES[own]


def estimator_named(name: str) -> str:
    """The name of an estimator in its standard spelling."""
    own = (EXANTO_ESTIMATORS | HQEX_ESTIMATORS).get(name.upper(), name.lower())
    if own not in ESTIMATORS:
        raise InputError(f"There is no estimator '{name}'", suggest(name, ESTIMATORS))
    return own


@np.errstate(divide="ignore")
def hqex_parameters(distribution: Distribution) -> list[float]:
    """In the order of HQ-EX's table 3.4. Pearson III has a bound, a scale and a shape there."""
    parameters = np.array(list(distribution.parameters.values()), float)
    if distribution.name in ("pe3", "lp3"):
        mean, deviation, skewness = parameters
        parameters = np.array([mean - 2 * deviation / skewness, deviation * skewness / 2, 4 / skewness**2])
    return parameters.tolist()
