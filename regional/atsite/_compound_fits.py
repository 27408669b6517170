"""Fits in parts: a mixture of seasons (HQ-EX 3.4.4), and curves with kinks (Guideline 3.9)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from regional._errors import InputError
from regional._types import FloatArray
from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.compound import Piecewise, SeasonalMixture
from regional.atsite._distributions.likelihood import climb
from regional.atsite._fit import MIN_VALUES, Fit, as_sample, choose, existing, no_fit, obstacle
from regional.atsite._records import AnnualMaxima
from regional.atsite._stacks import CensoredSamples

_LEAST_IN_SECTION = 3


@dataclass(frozen=True, eq=False)
class SeasonalFit(Fit):
    """The annual distribution that follows from a fit for each season. Its `values` are the annual maxima."""

    summer: Fit
    winter: Fit

    @property
    def name(self) -> str:
        """The names of the seasons' distributions, marked as a mixture."""
        return "+".join(dict.fromkeys([self.summer.name, self.winter.name])) + "-mixture"

    @property
    def record_years(self) -> int:
        """Those of the shorter season."""
        return min(self.summer.record_years, self.winter.record_years)

    def _fiducial(self, repetitions: int, seed: int) -> Distribution | None:
        summer = self.summer._fiducial(repetitions, seed)
        winter = self.winter._fiducial(repetitions, seed + 1)
        return None if summer is None or winter is None else SeasonalMixture(summer, winter)

    def _parametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution | None:
        summer = self.summer._parametric_refits(repetitions, rng)
        winter = self.winter._parametric_refits(repetitions, rng)
        return None if summer is None or winter is None else SeasonalMixture(summer, winter)

    def _nonparametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        summer = self.summer._nonparametric_refits(repetitions, rng)
        winter = self.winter._nonparametric_refits(repetitions, rng)
        return SeasonalMixture(summer, winter)


def mix_seasons(summer: Fit, winter: Fit, annual_values: AnnualMaxima | ArrayLike) -> Fit:
    """Join the fits of two independent seasons: F = F_summer · F_winter (HQ-EX 3.4.4).

    Args:
        summer: A fit of any kind to the summers' maxima.
        winter: One to the winters' maxima.
        annual_values: The annual maxima in m³/s, which serve only to judge the result.
    """
    problems = [
        f"in {word} {fit.problem}" for word, fit in (("summer", summer), ("winter", winter)) if fit.problem
    ]
    return SeasonalFit(
        SeasonalMixture(summer.distribution, winter.distribution),
        "+".join(dict.fromkeys([summer.estimator, winter.estimator])),
        as_sample(annual_values),
        summer,
        winter,
        problem="; ".join(problems),
    )


@dataclass(frozen=True, eq=False)
class PiecewiseFit(Fit):
    """A fit of the family `lowest` up to the first of the `kinks_m3s`, and of straight lines above."""

    lowest: type[Distribution]
    kinks_m3s: tuple[float, ...]

    @property
    def name(self) -> str:
        """The name of the lowest section's distribution, marked as piecewise."""
        return f"{self.lowest.name}-piecewise"

    @property
    def _parameter_count(self) -> int:
        """The kinks are given, not estimated."""
        return super()._parameter_count - len(self.kinks_m3s)

    def _refit(self, samples: FloatArray) -> Distribution:
        return _sections(samples, self.lowest, self.kinks_m3s)


def fit_piecewise(
    values: AnnualMaxima | ArrayLike, kinks_m3s: Sequence[float], distribution: str = "gumbel"
) -> Fit:
    """A distribution below the first kink, and from each kink on a line on Gumbel paper (Guideline 3.9).

    Each section is fitted by likelihood, with the floods above it counted but not measured, so the curve has
    no jump and the damped floods do not bend the part below them.

    Args:
        values: Annual maxima in m³/s: at least 10 in the lowest section, and 3 in each other.
        kinks_m3s: The rising discharges at which the sections meet.
        distribution: That of the lowest section.
    """
    return existing(fit_sections(as_sample(values), tuple(kinks_m3s), choose(distribution, "ml")[0]))


def fit_sections(
    values: FloatArray, kinks_m3s: tuple[float, ...], lowest: type[Distribution]
) -> PiecewiseFit:
    """The same from parts that are already checked. A fit that does not exist gets its `problem`."""
    if not kinks_m3s or not all(low < high for low, high in pairwise((0, *kinks_m3s, np.inf))):
        raise InputError("A piecewise fit needs kinks at rising discharges above 0")
    counts = np.bincount(np.searchsorted(kinks_m3s, values), minlength=len(kinks_m3s) + 1)
    problem = obstacle(values, lowest)
    if not problem and (counts[0] < MIN_VALUES or counts[1:].min() < _LEAST_IN_SECTION):
        problem = (
            f"the sections hold {', '.join(map(str, counts))} floods, but the lowest needs {MIN_VALUES} "
            f"and each other {_LEAST_IN_SECTION}"
        )
    fitted = _sections(np.full((1, MIN_VALUES), np.nan) if problem else values[None], lowest, kinks_m3s)[0]
    problem = problem or ("" if fitted.exists else no_fit(lowest, "ml"))
    return PiecewiseFit(fitted, "ml", values, lowest, kinks_m3s, problem=problem)


def _sections(samples: FloatArray, lowest: type[Distribution], kinks_m3s: tuple[float, ...]) -> Distribution:
    fitted = lowest._from_evidence(_up_to(samples, kinks_m3s[0]))
    for kink, end in pairwise((*kinks_m3s, np.inf)):
        fitted = _continued(fitted, kink, _up_to(samples, end))
    return fitted


def _continued(below: Distribution, kink: float, evidence: CensoredSamples) -> Piecewise:
    guess = np.where(evidence.largest > kink, (evidence.largest - kink) / 2, np.nan)
    (growth,) = climb(
        evidence,
        lambda at, rows: Piecewise(below[rows], kink, guess[rows] * np.exp(at[0])),
        np.zeros((len(evidence), 1)),
    )
    return Piecewise(below, kink, guess * np.exp(growth))


def _up_to(samples: FloatArray, end: float) -> CensoredSamples:
    above = samples > end
    years = above.sum(axis=-1, keepdims=True).astype(float)
    return CensoredSamples(
        np.where(above, np.nan, samples), np.full_like(years, end), np.full_like(years, np.inf), years
    )
