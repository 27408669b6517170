"""Design floods with their intervals, and the simulations that give them.

The default interval is fiducial, for this reason.
A plain bootstrap takes the fitted shape for the true one. A record that missed the large floods then gets a
light tail and a narrow interval too, and the truth lies above it far too often. Here each set of random
numbers is asked instead: from which location, scale and shape would it have given exactly the observed fit?
The answers are a fiducial distribution. Location and scale follow in closed form, because the estimators
move with the unit and the origin. The shape is interpolated between simulations on a grid.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import special

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._distributions.base import Distribution, Exponentiated, Mirrored, OfLogarithms
from regional.atsite._distributions.catalogue import family
from regional.atsite._distributions.extreme_value import Weibull
from regional.atsite._distributions.normal import LogNormal3
from regional.atsite._moments import Moments
from regional.atsite._stacks import Numbers

IntervalKind = Literal["fiducial", "reflected", "parametric", "nonparametric", "symmetric", "none"]
IntervalMade = IntervalKind | Literal["credible"]
"""A fit to several sources has only the last kind, so it cannot be asked for."""

_WITHIN_ONE_DEVIATION = 0.6827
# With more failed refits than this, those that remain say too little.
_MOST_FAILURES = 0.75
_SCORES = np.linspace(-6, 6, 1201)

# The step, the lowest and the highest node of each grid of shapes. Below a shape of −1 there is no mean.
_GRIDS = {
    "gev": (0.125, -8, 24),
    "glo": (0.125, -8, 8),
    "gno": (0.25, -12, 12),
    "gpa": (0.2, -5, 30),
    "pe3": (0.5, -16, 16),
}
_SHAPELESS = ("gumbel", "normal", "exponential")
# A grid grows until no more than this share of the answers lies beyond either end.
_BEYOND_GRID = 0.01


@dataclass(frozen=True, eq=False)
class DesignFloods:
    """The `discharge_m3s` of some `return_periods`, with an interval for the true value of each.

    It runs from `lower_m3s` to `upper_m3s` at the `confidence`, and `interval` names the kind that was
    computed. `log_variance` is the sampling variance of the floods' logarithms.
    `is_extrapolated` marks return periods beyond three times the record's length. `failed_share`
    is the share of a bootstrap's samples that had no fit and were left out. `annual_return_periods` differ
    from the periods asked for only after the correction for small ones. `conflicts` names the sources whose
    ranges do not overlap, and which the interval was widened to cover.
    """

    return_periods: FloatArray
    annual_return_periods: FloatArray
    discharge_m3s: FloatArray
    lower_m3s: FloatArray
    upper_m3s: FloatArray
    log_variance: FloatArray
    is_extrapolated: BoolArray
    confidence: float
    interval: IntervalMade
    failed_share: float = 0.0
    conflicts: tuple[str, ...] = ()


def normal_score(confidence: float) -> float:
    """The standard deviations on each side that hold a normal error with this probability."""
    return float(special.ndtri((1 + confidence) / 2))


@np.errstate(all="ignore")
def with_errors(floods: FloatArray, limits: FloatArray, errors: FloatArray, confidence: float) -> FloatArray:
    """The lower limits, upper limits and log variances in `limits`, with further independent errors.

    `errors` holds, for each error and either sign of it, how far one standard deviation moves ln `floods`.
    """
    down, up = (np.square(np.fmax(sign * errors, 0).max(axis=1)).sum(axis=0) for sign in (-1, 1))
    lower, upper, variance = limits
    score = normal_score(confidence)
    return np.array(
        [
            floods * np.exp(-np.hypot(np.log(floods / lower), score * np.sqrt(down))),
            floods * np.exp(np.hypot(np.log(upper / floods), score * np.sqrt(up))),
            variance + (down + up) / 2,
        ]
    )


def symmetric_error(flood: Numbers, moments: Moments, length: int) -> Numbers:
    """The standard error of a quantile by the DVWK's approximation (Guideline 3.37d).

    >>> float(symmetric_error(155.136, Moments(49.218, 32.156, 3.97, 28.7), 94).round(1))
    31.3
    """
    k = (flood - moments.mean) / moments.deviation
    factor = 1 + k * moments.skewness + k**2 * (moments.kurtosis - 1) / 4
    return moments.deviation * np.sqrt(np.where(factor > 0, factor, np.nan) / length)


@np.errstate(all="ignore")
def normal_limits(floods: FloatArray, errors: FloatArray, confidence: float) -> FloatArray:
    """The lower limits, the upper limits and the log variances of floods with normal errors."""
    reach = normal_score(confidence) * errors
    return np.array([floods - reach, floods + reach, (errors / floods) ** 2])


class Bootstrap:
    """The floods of many repetitions, given with one row each. Rows without a fit are left out."""

    def __init__(self, replicates: FloatArray) -> None:
        columns = replicates.T.copy()
        fitted = np.isfinite(columns).all(axis=0)
        self._ordered = np.sort(columns if fitted.all() else columns[:, fitted], axis=-1)
        self.failed_share = 1 - self._ordered.shape[-1] / len(replicates)

    def limits(self, confidence: float) -> FloatArray:
        """The lower and the upper percentiles, at the ranks of EXANTO, chapter 7."""
        periods, count = self._ordered.shape
        if self.failed_share > _MOST_FAILURES:
            return np.full((2, periods), np.nan)
        ranks = np.array([1 - confidence, 1 + confidence]) / 2 * (count + 1) - 1
        whole = np.minimum(ranks.astype(np.intp), count - 2)
        part = np.clip(ranks - whole, 0, 1)
        return (self._ordered[:, whole] * (1 - part) + self._ordered[:, whole + 1] * part).T

    @np.errstate(all="ignore")
    def log_variance(self, floods: FloatArray) -> FloatArray:
        """From the central 68 %, which neither a wild refit nor a negative one can spoil."""
        low, high = self.limits(_WITHIN_ONE_DEVIATION)
        return np.where(low > 0, np.log(high / low) / 2, (high - low) / (2 * floods)) ** 2


@np.errstate(all="ignore")
def reflected_limits(
    floods: FloatArray, lower: FloatArray, upper: FloatArray, periods: FloatArray
) -> FloatArray:
    """If refits fall short of the estimate by a factor, the estimate may fall as far short of the truth.

    Floods below the median keep their percentiles: they can lie near zero, where factors mean nothing.
    """
    return np.where((periods >= 2) & (lower > 0), [floods**2 / upper, floods**2 / lower], [lower, upper])


def simulate(distribution: Distribution, shape: tuple[int, int], rng: np.random.Generator) -> FloatArray:
    """Random values of one distribution. A quantile function that iterates is read from a fine table."""
    if distribution._has_quick_quantile:
        return distribution.sample(shape, rng)
    table = distribution.quantile(special.ndtr(_SCORES))
    position = (rng.standard_normal(shape).clip(-5.99, 5.99) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    cell = position.astype(np.intp)
    return table[cell] + (position - cell) * np.diff(table)[cell]


def resample(values: FloatArray, repetitions: int, rng: np.random.Generator) -> FloatArray:
    """Samples drawn from the values with replacement, one a row."""
    return values.take(_draws(len(values), repetitions, int(rng.integers(2**63))), mode="clip")


@lru_cache(maxsize=2)
def _draws(length: int, repetitions: int, seed: int) -> IntArray:
    """Records of one length draw the same positions from one seed, so the positions are kept."""
    return np.random.default_rng(seed).integers(length, size=(repetitions, length))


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
        if experiment.estimator in fitted._on_discharges:
            # Such a fit does not move with the origin of the logarithms.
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
