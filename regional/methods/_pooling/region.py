"""A region of sites after Hosking and Wallis (1997): its growth curve, and the tests D, H and Z."""

from dataclasses import dataclass, fields
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import fdtri

from regional._errors import InputError, some_of
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import (
    Distribution,
    GeneralizedLogistic,
    Kappa,
    LMoments,
    Numbers,
    blocks,
    family,
    sample_l_moments,
)
from regional.methods._estimator import require_choice

Index = Literal["mean", "median"]

BEST = "best"
RATIOS = ("l_cv", "t3", "t4", "t5")
CANDIDATES = ("glo", "gev", "gno", "pe3", "gpa")
"""The three-parameter distributions that Z judges."""
_TYPICAL = LMoments(1.0, 0.25, 0.2, 0.17, 0.07)
_FEWEST_YEARS = 5
_ACCEPTABLE_Z = 1.64
_FEWEST_SIMULATIONS = 20
# With four sites, each has D = 1 whatever its ratios.
_FEWEST_SITES_FOR_D = 5
_SIGNIFICANCE_OF_D = 0.1
_HIGHEST_LIMIT_OF_D = 3.0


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
    require_choice("index flood", index, Index)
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


@dataclass(frozen=True, eq=False)
class Region:
    """Sites with their record lengths and L-moment ratios, after Hosking and Wallis (1997).

    >>> region = Region.from_maxima(study.gauged.maxima)
    >>> region.assess(simulations=100).heterogeneity.shape
    (3,)
    """

    ids: pd.Index
    """The id of each site."""
    years: IntArray
    """The number of its annual maxima, at least 5."""
    l_cv: FloatArray
    """Its L-CV."""
    t3: FloatArray
    """Its L-skewness."""
    t4: FloatArray
    """Its L-kurtosis."""
    t5: FloatArray
    """Its fifth ratio, or NaN. Only the Wakeby distribution needs it."""

    def __post_init__(self) -> None:
        if not len(self):
            raise InputError("a region needs at least one site")
        if (short := ~(self.years >= _FEWEST_YEARS)).any():
            cause = f"the sites {some_of(self.ids[short])} have fewer than {_FEWEST_YEARS} annual maxima"
            raise InputError(cause, "Leave them out.")
        # Short samples can reach beyond the limits that hold for distributions.
        possible = (self.l_cv > 0) & (self.l_cv <= 1 + 1e-9) & np.isfinite(self.t3 + self.t4)
        if not possible.all():
            raise InputError(
                f"the sites {some_of(self.ids[~possible])} have no usable L-moment ratios",
                "The L-CV must lie between 0 and 1, so a record cannot be constant or negative.",
            )

    @classmethod
    def from_maxima(cls, maxima: pd.DataFrame) -> Self:
        """From the sites' records.

        Args:
            maxima: Annual maxima with one row a site, and NaN in years with no value.
        """
        moments = sample_l_moments(maxima.to_numpy(float))
        years = maxima.notna().sum(axis=1).to_numpy(np.int64)
        return cls(maxima.index, years, moments.l_cv, moments.t3, moments.t4, moments.t5)

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        """From published ratios.

        Args:
            table: The columns `years`, `l_cv`, `t3`, `t4` and, if known, `t5`, indexed by id.
        """
        if lacking := [name for name in ("years", *RATIOS[:3]) if name not in table]:
            raise InputError(f"the table of sites has no column {some_of(lacking)}")
        ratios = table.reindex(columns=RATIOS).to_numpy(float).T
        return cls(table.index, table["years"].fillna(0).to_numpy(np.int64), *ratios)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def ratios(self) -> FloatArray:
        """L-CV, t3, t4 and t5, one row a site."""
        return np.column_stack([self.l_cv, self.t3, self.t4, self.t5])

    def take(self, rows: IntArray | BoolArray) -> Self:
        """Some of the sites.

        Args:
            rows: Their positions, or a mask.
        """
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def average(self) -> LMoments:
        """The regional L-moments for a mean of 1, with the sites weighted by their record lengths."""
        return LMoments(1.0, *np.average(self.ratios, axis=0, weights=self.years))

    def assess(self, *, simulations: int = 500, seed: int = 0) -> "RegionTests":
        """Discordancy D, heterogeneity H and goodness of fit Z (Hosking and Wallis 3.2, 4.3 and 5.2).

        Args:
            simulations: How many homogeneous regions to simulate, at least 20.
            seed: Of the simulations.
        """
        if simulations < _FEWEST_SIMULATIONS:
            raise InputError(f"{simulations} simulations are too few", f"Give {_FEWEST_SIMULATIONS} or more.")
        average, shares = self.average(), self.years / self.years.sum()
        parent = parent_of(average)
        simulated = simulate_ratios(parent, self.years, simulations, np.random.default_rng(seed))

        observed, chance = _dispersion(self.ratios.T[:3], shares), _dispersion(simulated, shares)
        heterogeneity = np.full(3, np.nan)
        if len(self) > 1:
            heterogeneity = (observed - chance.mean(axis=1)) / chance.std(axis=1, ddof=1)
        regional = simulated @ shares
        bias = regional[2].mean() - average.t4
        fitted = {name: float(family(name).from_l_moments(average).l_moments().t4) for name in CANDIDATES}
        return RegionTests(
            average,
            discordancy(self.ratios),
            discordancy_limit(len(self)),
            observed,
            heterogeneity,
            fitted,
            z={
                name: float((t4 - average.t4 + bias) / regional[2].std(ddof=1)) for name, t4 in fitted.items()
            },
            parent=parent,
            sampling_variance=((simulated[:2] - regional[:2, :, None]) ** 2 @ shares).mean(axis=1),
            simulations=simulations,
        )

    def growth_factors(
        self, return_periods: ArrayLike, *, distribution: str = "gev", index: Index = "mean"
    ) -> FloatArray:
        """The floods as multiples of the index flood.

        Args:
            return_periods: In years of the annual series, above 1.
            distribution: Any that can be fitted to L-moments.
            index: Whether the index flood is the `mean` or the `median` annual flood.

        >>> table = pd.DataFrame({"years": [30, 50], "l_cv": 0.2, "t3": 0.2, "t4": 0.2})
        >>> Region.from_table(table).growth_factors([2, 100], distribution="glo", index="median").round(3)
        array([1.   , 2.507])
        """
        factors = growth_factors(self.average(), return_periods, distribution=distribution, index=index)
        if np.isnan(factors).any():
            raise InputError(
                f"the distribution '{distribution}' has no growth factors for this region",
                "Choose another, such as glo, and return periods above 1.",
            )
        return factors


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
        accepted = ", ".join(name for name, z in self.z.items() if abs(z) <= _ACCEPTABLE_Z) or "none"
        lines = [
            f"Heterogeneity ({self.simulations} simulations): {measures}: {self.verdict}.",
            f"Goodness of fit Z: {fits}. Within {_ACCEPTABLE_Z} of zero: {accepted}.",
        ]
        if not isinstance(self.parent, Kappa):
            lines.append(
                f"No kappa distribution has t3 = {self.average.t3:.3f} and t4 = {self.average.t4:.3f}, "
                "so the simulations use the generalized logistic."
            )
        return "\n".join(lines)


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


def discordancy(ratios: FloatArray) -> FloatArray:
    """D of each site's row of ratios. NaN with fewer than five sites, or where they lie in one plane."""
    offsets = ratios[:, :3] - ratios[:, :3].mean(axis=0)
    if len(ratios) < _FEWEST_SITES_FOR_D or np.linalg.matrix_rank(offsets, tol=1e-10) < 3:
        return np.full(len(ratios), np.nan)
    return len(ratios) / 3 * (np.linalg.qr(offsets)[0] ** 2).sum(axis=1)


def discordancy_limit(sites: int) -> float:
    """The D that the most discordant site exceeds in one of ten homogeneous regions, but at most 3.

    >>> [round(discordancy_limit(sites), 3) for sites in (5, 10, 15)]
    [1.333, 2.491, 3.0]
    """
    if sites < _FEWEST_SITES_FOR_D:
        return np.nan
    fisher = fdtri(3, sites - 4, 1 - _SIGNIFICANCE_OF_D / sites)
    return min(float((sites - 1) * fisher / (sites - 4 + 3 * fisher)), _HIGHEST_LIMIT_OF_D)
