"""Which distribution each group takes, and the growth factors that follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._errors import some_of
from regional._types import BoolArray, FloatArray
from regional.atsite import LMoments, family
from regional.methods._pooling.growth import BEST, Index, index_flood_of
from regional.methods._pooling.heterogeneity import CANDIDATES
from regional.methods._pooling.pool import Pool, Pooled

SPARE = "glo"
"""The distribution of a group for which the chosen one has no fit."""
_SIMULATIONS = 200
_SAMPLED_GROUPS = 25
_LEAST_GROWTH = 0.01


@dataclass(frozen=True, eq=False)
class Curves:
    """Growth curves for `periods` of the annual series, of the `usual` distribution or a region's own."""

    usual: str
    by_region: dict[str, str]
    is_best: bool
    index: Index
    periods: FloatArray

    @classmethod
    def choose(cls, pool: Pool, distribution: str, index: Index, periods: FloatArray, seed: int) -> "Curves":
        """The best distribution of a region has the smallest |Z|.

        Regions of influence share one distribution, or floods would jump along a river wherever the choice
        changes. It has the smallest mean Z² over the groups of a sample of gauges.
        """
        if distribution != BEST:
            return cls(distribution, {}, False, index, periods)
        regions, count = pool.grouper.region_of_gauge, len(pool.region)
        if regions is None:
            sample = np.unique(np.linspace(0, count - 1, _SAMPLED_GROUPS).astype(int))
            members = pool.hidden.groups.members_of(sample)
            groups = {str(row): members.gauge[members.group == row] for row in sample}
        else:
            kept = np.setdiff1d(np.arange(count), pool.outcasts)
            labels, names = pd.factorize(regions[kept])
            groups = {name: kept[labels == label] for label, name in enumerate(names)}
        tests = {
            name: pool.region.take(rows).assess(simulations=_SIMULATIONS, seed=seed)
            for name, rows in groups.items()
        }
        usual = min(CANDIDATES, key=lambda name: sum(test.z[name] ** 2 for test in tests.values()))
        by_region = {} if regions is None else {name: test.best_distribution for name, test in tests.items()}
        return cls(usual, by_region, True, index, periods)

    def describe(self) -> str:
        """The distributions and how they were chosen."""
        named = some_of((f"{name} in {region}" for region, name in self.by_region.items()), 30)
        return f"{named or family(self.usual).title} by L-moments{', the best by Z' * self.is_best}"

    def distributions(self, pooled: Pooled) -> NDArray[np.str_]:
        """The name of the distribution that is chosen for each catchment."""
        names = pooled.groups.names
        if not self.by_region:
            return np.full(len(names), self.usual)
        return np.array([self.by_region.get(name, self.usual) for name in names], str)

    def factors(self, pooled: Pooled) -> tuple[FloatArray, dict[str, BoolArray]]:
        """MHQ and then each flood over the index flood, one row a catchment; and the flags."""
        names = self.distributions(pooled)
        factors = np.empty((len(names), 1 + len(self.periods)))
        for name in {self.usual, *self.by_region.values()}:
            if (chosen := names == name).any():
                factors[chosen] = self._factors(name, pooled.ratios[chosen])
        unfitted = np.any(np.isnan(factors), axis=1)
        if unfitted.any():
            factors[unfitted] = self._factors(SPARE, pooled.ratios[unfitted])
        floored = np.any(factors < _LEAST_GROWTH, axis=1)
        return np.maximum(factors, _LEAST_GROWTH), {"growth_curve_glo": unfitted, "growth_floored": floored}

    def _factors(self, distribution: str, ratios: FloatArray) -> FloatArray:
        curve = family(distribution).from_l_moments(LMoments(1.0, *ratios.T))
        floods = np.column_stack([np.ones(len(ratios)), curve.flood(self.periods)])
        index = index_flood_of(curve, self.index)
        return floods / np.where(index > 0, index, np.nan)[:, None]
