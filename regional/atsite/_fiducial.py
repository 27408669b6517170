"""Distributions that could have produced a fit: the basis of the default interval.

A plain bootstrap takes the fitted shape for the true one. A record that missed the large floods then gets a
light tail and a narrow interval too, and the truth lies above it far too often. Here each set of random
numbers is asked instead: from which location, scale and shape would it have given exactly the observed fit?
The answers are a fiducial distribution. Location and scale follow in closed form, because the estimators
move with the unit and the origin. The shape is interpolated between simulations on a grid.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.catalogue import family
from regional.atsite._distributions.derived import Exponentiated, Mirrored, OfLogarithms
from regional.atsite._distributions.extreme_value import Weibull
from regional.atsite._distributions.normal import LogNormal3
from regional.atsite._simulation import simulate

# The step, the lowest and the highest node of each grid of shapes. Below a shape of −1 there is no mean.
_GRIDS = {
    "gev": (0.125, -8, 24),
    "glo": (0.125, -8, 8),
    "gno": (0.25, -12, 12),
    "gpa": (0.2, -5, 30),
    "pe3": (0.5, -16, 16),
}
_SHAPELESS = ("gumbel", "normal", "exponential")
# These estimators work on the discharges, so they do not move with the origin of the logarithms.
_NOT_ON_LOGARITHMS = {("ln2", "mom"), ("lp3", "mom"), ("frechet", "mom"), ("frechet", "lmom")}
# A grid grows until no more than this share of the answers lies beyond either end.
_BEYOND_GRID = 0.01


@dataclass(frozen=True)
class Experiment:
    """Samples of one length, always from the same random numbers, and the estimator that is tried on them."""

    estimator: str
    length: int
    repetitions: int
    seed: int


@np.errstate(all="ignore")
def fiducial(fitted: Distribution, experiment: Experiment) -> Distribution | None:
    """A stack of two rows with one column a repetition: the possible distributions, and plain refits.

    None if the family and the estimator allow no such argument.
    """
    if isinstance(fitted, OfLogarithms):
        if (fitted.name, experiment.estimator) in _NOT_ON_LOGARITHMS:
            return None
        if experiment.estimator == "logmom":
            experiment = replace(experiment, estimator="mom")
        logarithms = fiducial(fitted._logarithms(), experiment)
        return None if logarithms is None else Exponentiated(logarithms)
    if isinstance(fitted, Weibull):
        return Mirrored(_possible_and_refitted(fitted._mirrored(), experiment))
    if isinstance(fitted, LogNormal3):
        fitted = fitted._general()
    if fitted.name in _GRIDS or fitted.name in _SHAPELESS:
        return _possible_and_refitted(fitted, experiment)
    return None


def _possible_and_refitted(fitted: Distribution, experiment: Experiment) -> Distribution:
    location, scale, *shape = fitted.parameters.values()
    if shape:
        matched, refitted = _matched_and_refitted(fitted.name, float(shape[0]), experiment)
    else:
        matched = refitted = _fits_of_standard(fitted.name, (), experiment)
    true_scale = scale / np.exp(matched[1])
    possible = location - true_scale * matched[0], true_scale, *matched[2:]
    refits = location + scale * refitted[0], scale * np.exp(refitted[1]), *refitted[2:]
    return type(fitted)(*np.stack([possible, refits], axis=1))


def _matched_and_refitted(
    name: str, observed: float, experiment: Experiment
) -> tuple[FloatArray, FloatArray]:
    """Fits to standard samples. Matched: with the true shape that makes the fitted one the observed one,
    and that true shape in the last row. Refitted: with the observed shape as the true one.
    """
    step, lowest, highest = _GRIDS[name]

    def fits_at(node: int) -> FloatArray:
        return _fits_of_standard(name, (node * step,), experiment)

    first = min(max(int(observed // step), lowest), highest - 1)
    last, allowed = first + 1, _BEYOND_GRID * experiment.repetitions
    refitted = fits_at(first) + min(max(observed / step - first, 0), 1) * (fits_at(last) - fits_at(first))
    while first > lowest and np.count_nonzero(fits_at(first)[2] > observed) > allowed:
        first -= 1
    while last < highest and np.count_nonzero(fits_at(last)[2] < observed) > allowed:
        last += 1
    fits = np.stack([fits_at(node) for node in range(first, last + 1)], axis=1)

    misses, draws = fits[2] - observed, np.arange(experiment.repetitions)
    nearest = np.fmin(np.abs(misses), np.inf).argmin(axis=0)
    miss = misses[nearest, draws]
    neighbour = np.clip(nearest + np.where(miss < 0, 1, -1), 0, last - first)
    share = miss / (miss - misses[neighbour, draws])
    enclosed = (share >= 0) & (share <= 1)
    near, far = fits[:2, nearest, draws], fits[:2, neighbour, draws]
    # With no neighbour to interpolate to, the fitted shape is taken to follow the true one step for step.
    nodes = first + nearest + np.where(enclosed, share * (neighbour - nearest), -miss / step)
    shapes = np.clip(nodes * step, min(lowest * step, observed), max(highest * step, observed))
    return np.vstack([np.where(enclosed, near + share * (far - near), near), shapes]), refitted


@lru_cache(maxsize=128)
def _fits_of_standard(name: str, shape: tuple[float, ...], experiment: Experiment) -> FloatArray:
    """Location, log scale and shape of fits to samples with location 0, scale 1 and this shape, if any."""
    size = experiment.repetitions, experiment.length
    samples = simulate(family(name)(*(0.0, 1.0, *shape)), size, np.random.default_rng(experiment.seed))
    location, scale, *rest = family(name).estimate(samples, experiment.estimator).parameters.values()
    return np.array([location, np.log(scale), *rest])
