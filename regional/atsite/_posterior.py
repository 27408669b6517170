"""The most probable distribution under any likelihood, and a sample of all that are possible.

Every family is searched in its location, the logarithm of its scale, and its shape. The prior is flat in
those, so the mode is the maximum of the likelihood. Parameters keep the limits of the plain likelihood fits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution, OfLogarithms
from regional.atsite._distributions.compound import LargestPeak, Peaks, Piecewise, SeasonalMixture
from regional.atsite._distributions.extreme_value import Weibull
from regional.atsite._distributions.normal import LogNormal3

LogDensity = Callable[[FloatArray], FloatArray]
"""Takes one point a row, in coordinates where 1 is a long step and 0 is a first guess."""

_LARGEST_SKEWNESS = 2.0
_SEARCHERS, _FARTHEST = 60, 40
_WALKERS, _STEPS_TO_SETTLE, _STEPS_A_DRAW = 250, 120, 5


@dataclass(frozen=True, eq=False)
class Chart:
    """Coordinates for distributions of one kind. `build` takes them by rows, and gives NaN out of limits."""

    origin: FloatArray
    unit: FloatArray
    build: Callable[[FloatArray], Distribution]

    def at(self, points: FloatArray) -> Distribution:
        """The distributions at some steps from the origin, with the coordinates along the last axis."""
        return self.build((self.origin + self.unit * points).T)

    def steps_to(self, other: Distribution) -> FloatArray:
        """Where another distribution of this kind lies."""
        return (chart_around(other).origin - self.origin) / self.unit


def chart_around(start: Distribution) -> Chart:
    """A family that is another in disguise takes that one's coordinates, in which a flat prior is proper."""
    match start:
        case Weibull():
            return _joined(Weibull._mirror_of, chart_around(start._mirrored()))
        case LogNormal3():
            return _joined(LogNormal3._of, chart_around(start._general()))
        case OfLogarithms():
            return _joined(start._from_logarithms, chart_around(start._logarithms()))
        case SeasonalMixture():
            return _joined(SeasonalMixture, chart_around(start.summer), chart_around(start.winter))
        case Piecewise():
            return _with_factor(start.below, start.slope, lambda low, rise: Piecewise(low, start.kink, rise))
        case LargestPeak(peaks=Peaks() as peaks):
            return _with_factor(
                peaks.excess,
                start.rate,
                lambda excess, rate: LargestPeak(Peaks(excess, peaks.threshold), rate, start.overdispersion),
            )
    names, values = list(start.parameters), np.array(list(start.parameters.values()))
    is_scale = np.isin(names, start._positive)
    is_shape = np.isin(names, ("shape", "skewness")) & ~is_scale
    largest = _LARGEST_SKEWNESS if "skewness" in names else getattr(start, "_largest_likely_shape", 1.0)

    def build(rows: FloatArray) -> Distribution:
        inside = (np.abs(rows[is_shape]) < largest).all(axis=0)
        natural = (np.exp(row) if scale else row for row, scale in zip(rows, is_scale, strict=True))
        return type(start)(*(np.where(inside, row, np.nan) for row in natural))

    origin = np.where(is_scale, np.log(np.where(is_scale, values, 1)), values)
    return Chart(origin, np.select([is_scale, is_shape], [0.5, largest / 3], values[is_scale][0] / 2), build)


def _joined(make: Callable[..., Distribution], *parts: Chart) -> Chart:
    ends = np.cumsum([len(part.origin) for part in parts])[:-1]
    return Chart(
        np.concatenate([part.origin for part in parts]),
        np.concatenate([part.unit for part in parts]),
        lambda rows: make(*(part.build(own) for part, own in zip(parts, np.split(rows, ends), strict=True))),
    )


def _with_factor(
    part: Distribution, factor: float, make: Callable[[Distribution, FloatArray], Distribution]
) -> Chart:
    inner = chart_around(part)
    return Chart(
        np.append(inner.origin, np.log(factor)),
        np.append(inner.unit, 0.5),
        lambda rows: make(inner.build(rows[:-1]), np.exp(rows[-1])),
    )


def mode_of(log_density: LogDensity, size: int) -> FloatArray:
    """The highest point, or NaN. Sources that disagree can make two peaks, so the search is a global one."""
    scattered = np.random.default_rng(0).standard_normal((20 * _SEARCHERS, size))
    possible = scattered[np.isfinite(log_density(scattered))]
    if len(possible) < _SEARCHERS // 4:
        return np.full(size, np.nan)
    found = optimize.differential_evolution(
        lambda columns: -log_density(columns.T),
        [(-_FARTHEST, _FARTHEST)] * size,
        init=possible[:_SEARCHERS],
        recombination=0.95,
        tol=0,
        atol=1e-9,
        seed=0,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return np.asarray(found.x)


def draws_from(log_density: LogDensity, mode: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    """About `count` points of the density, from Metropolis chains that walk side by side.

    Each half of the walkers steps by differences within the other half, so the steps take on the
    density's own size and slant, however narrow a source makes it.
    """
    points = np.tile(mode, (2, _WALKERS // 2, 1))
    heights = np.tile(log_density(mode[None]), points.shape[:2])
    usual, kept = 2.38 / np.sqrt(2 * len(mode)), []
    for step in range(_STEPS_TO_SETTLE + _STEPS_A_DRAW * -(-count // _WALKERS)):
        for own, others, own_heights in zip(points, points[::-1], heights, strict=True):
            first, second = others[rng.integers(len(others), size=(2, len(own)))]
            # Jolts of every size spread the walkers at the start.
            jolts = rng.standard_normal(own.shape) * 10 ** rng.uniform(-4, -0.5, (len(own), 1))
            trials = own + usual * rng.uniform(0.3, 1.4, (len(own), 1)) * (first - second) + jolts
            reached = log_density(trials)
            moves = reached - own_heights > -rng.standard_exponential(len(own))
            own[moves], own_heights[moves] = trials[moves], reached[moves]
        if step >= _STEPS_TO_SETTLE and step % _STEPS_A_DRAW == 0:
            kept.append(points.reshape(-1, len(mode)).copy())
    return np.concatenate(kept)
