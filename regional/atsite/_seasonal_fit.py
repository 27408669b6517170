"""The mixture of summer and winter floods (HQ-EX 3.4.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from regional.atsite._distributions.base import Distribution
from regional.atsite._distributions.compound import SeasonalMixture
from regional.atsite._fit import Fit, as_sample
from regional.atsite._record import AnnualMaxima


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
        summer, winter = (
            self.summer._fiducial(repetitions, seed),
            self.winter._fiducial(repetitions, seed + 1),
        )
        return None if summer is None or winter is None else SeasonalMixture(summer, winter)

    def _parametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution | None:
        summer, winter = (
            season._parametric_refits(repetitions, rng) for season in (self.summer, self.winter)
        )
        return None if summer is None or winter is None else SeasonalMixture(summer, winter)

    def _nonparametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        return SeasonalMixture(
            *(part._nonparametric_refits(repetitions, rng) for part in (self.summer, self.winter))
        )


def mix_seasons(summer: Fit, winter: Fit, annual_values: AnnualMaxima | ArrayLike) -> Fit:
    """Join the fits of two independent seasons, of any kind. The annual maxima serve to judge the result."""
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
