"""Hosking and Wallis's heterogeneity H and goodness of fit Z, from simulated homogeneous regions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from regional._errors import InputError
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import (
    Distribution,
    GeneralizedLogistic,
    Kappa,
    LMoments,
    blocks,
    family,
    sample_l_moments,
)
from regional.methods._pooling.discordancy import discordancy, discordancy_limit

if TYPE_CHECKING:
    from regional.methods._pooling.region import Region

CANDIDATES = ("glo", "gev", "gno", "pe3", "gpa")
"""The three-parameter distributions that Z judges."""
ACCEPTABLE_Z = 1.64
_FEWEST_SIMULATIONS = 20


@dataclass(frozen=True, eq=False)
class RegionTests:
    """Whether sites belong together, and which distribution suits them.

    `discordancy` holds each site's D, and `z` each distribution's Z with the `fitted_t4` behind it.
    `dispersion` holds V1, V2 and V3, and `heterogeneity` H1, H2 and H3; a single site has NaN. `parent` is
    the distribution that was simulated: the kappa, or the generalized logistic where no kappa exists.
    `sampling_variance` is that of a site's L-CV and t3 about the regional values in the simulations.
    """

    average: LMoments
    discordancy: FloatArray
    discordancy_limit: float
    dispersion: FloatArray
    heterogeneity: FloatArray
    fitted_t4: dict[str, float]
    z: dict[str, float]
    parent: Distribution
    sampling_variance: FloatArray
    simulations: int

    @property
    def is_discordant(self) -> BoolArray:
        """Whether each site's D is above the limit."""
        return self.discordancy > self.discordancy_limit

    @property
    def best_distribution(self) -> str:
        """The candidate with the smallest |Z|."""
        return min(self.z, key=lambda name: np.nan_to_num(abs(self.z[name]), nan=np.inf))

    @property
    def verdict(self) -> str:
        """What H1 says, with Hosking and Wallis's limits of 1 and 2."""
        if np.isnan(h1 := self.heterogeneity[0]):
            return "too small to test"
        return ("acceptably homogeneous", "possibly heterogeneous", "definitely heterogeneous")[
            int(h1 >= 1) + int(h1 >= 2)
        ]

    def describe(self) -> str:
        """The results in a few lines."""
        measures = ", ".join(f"H{i} = {h:.2f}" for i, h in enumerate(self.heterogeneity, 1))
        fits = ", ".join(f"{name} {z:.2f}" for name, z in self.z.items())
        accepted = ", ".join(name for name, z in self.z.items() if abs(z) <= ACCEPTABLE_Z) or "none"
        lines = [
            f"Heterogeneity ({self.simulations} simulations): {measures}: {self.verdict}.",
            f"Goodness of fit Z: {fits}. Within {ACCEPTABLE_Z} of zero: {accepted}.",
        ]
        if not isinstance(self.parent, Kappa):
            lines.append(
                f"No kappa distribution has t3 = {self.average.t3:.3f} and t4 = {self.average.t4:.3f}, "
                "so the simulations use the generalized logistic."
            )
        return "\n".join(lines)


def assess_region(region: "Region", simulations: int, seed: int) -> RegionTests:
    """D, H and Z as in Hosking and Wallis (1997), sections 3.2, 4.3 and 5.2. Sites count by record length."""
    if simulations < _FEWEST_SIMULATIONS:
        raise InputError(f"{simulations} simulations are too few", f"Give {_FEWEST_SIMULATIONS} or more.")
    average, shares = region.average(), region.years / region.years.sum()
    parent = parent_of(average)
    simulated = simulate_ratios(parent, region.years, simulations, np.random.default_rng(seed))

    observed, chance = _dispersion(region.ratios.T[:3], shares), _dispersion(simulated, shares)
    heterogeneity = np.full(3, np.nan)
    if len(region) > 1:
        heterogeneity = (observed - chance.mean(axis=1)) / chance.std(axis=1, ddof=1)
    regional = simulated @ shares
    bias = regional[2].mean() - average.t4
    fitted = {name: float(family(name).from_l_moments(average).l_moments().t4) for name in CANDIDATES}
    return RegionTests(
        average,
        discordancy(region.ratios),
        discordancy_limit(len(region)),
        observed,
        heterogeneity,
        fitted,
        z={name: float((t4 - average.t4 + bias) / regional[2].std(ddof=1)) for name, t4 in fitted.items()},
        parent=parent,
        sampling_variance=((simulated[:2] - regional[:2, :, None]) ** 2 @ shares).mean(axis=1),
        simulations=simulations,
    )


def parent_of(average: LMoments) -> Distribution:
    """The kappa distribution with these L-moments, or else the generalized logistic."""
    for kind in (Kappa, GeneralizedLogistic):
        if (parent := kind.from_l_moments(average)).exists:
            return parent
    raise InputError(f"no distribution has the regional L-skewness of {average.t3:.3f}")


def simulate_ratios(
    parent: Distribution, years: IntArray, simulations: int, rng: np.random.Generator
) -> FloatArray:
    """L-CV, t3 and t4 of independent sites, with the axes ratio, simulation and site."""
    ratios = np.empty((3, simulations, len(years)))
    for length in np.unique(years):
        sites = np.flatnonzero(years == length)
        for block in blocks(simulations, length * len(sites)):
            count = len(range(simulations)[block])
            moments = sample_l_moments(parent.sample((count, len(sites), int(length)), rng))
            ratios[:, block, sites] = moments.l_cv, moments.t3, moments.t4
    return ratios


def _dispersion(ratios: FloatArray, shares: FloatArray) -> FloatArray:
    """V1, V2 and V3. The first axis holds L-CV, t3 and t4, and the last the sites."""
    l_cv, t3, t4 = (ratios - (ratios @ shares)[..., None]) ** 2
    return np.array([np.sqrt(l_cv @ shares), np.sqrt(l_cv + t3) @ shares, np.sqrt(t3 + t4) @ shares])
