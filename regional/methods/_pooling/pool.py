"""The gauges that shape growth curves, and the group, L-moments and curve that they give any catchment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from regional._errors import some_of, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import LMoments, family
from regional.catchments import Catchments
from regional.methods._gauged import GaugedCatchments
from regional.methods._neighbours import NO_GAUGE, gauge_at
from regional.methods._pooling.groups import NO_MEMBER, Exclusion, Grouper, Grouping, Groups, PoolingTargets
from regional.methods._pooling.region import (
    BEST,
    CANDIDATES,
    Index,
    Region,
    index_flood_of,
    parent_of,
    simulate_ratios,
)

SIMULATED_RECORDS = 2000
# Even where sampling explains all the scatter, the group is not taken to know a gauge's ratios exactly.
LEAST_SHARE_OF_SCATTER = 0.1
SPARE = "glo"
"""The distribution of a group for which the chosen one has no fit."""
_SIMULATIONS = 200
_SAMPLED_GROUPS = 25
_LEAST_GROWTH = 0.01


@dataclass(frozen=True, eq=False)
class Pooled:
    """The groups of some catchments. At a gauge the group holds the others, and `own` the gauge itself.

    `own_share` is the weight of that gauge's L-CV and of its higher ratios, one row a catchment, and
    `ratios` the resulting L-CV, t3, t4 and t5.
    """

    groups: Groups
    own: IntArray
    own_share: FloatArray
    ratios: FloatArray

    def heaviest(self, count: int) -> tuple[IntArray, IntArray]:
        """Pairs of a target and a gauge, which include the `count` heaviest in each target's L-CV."""
        members = self.groups.members_of(np.arange(len(self.own)), count)
        gauged = np.flatnonzero(self.own != NO_GAUGE)
        return np.concatenate([gauged, members.group]), np.concatenate([self.own[gauged], members.gauge])

    def weight_of(self, target: IntArray, gauge: IntArray) -> FloatArray:
        """The weight of each gauge in the L-CV of its target."""
        share = self.own_share[target, 0]
        return np.where(gauge == self.own[target], share, (1 - share) * self.groups.weight_of(target, gauge))


class Pool:
    """Gauges, a way of grouping them, and the user's exclusions.

    With `weigh_own`, a gauge's own ratios count in its curve by their precision against that of its group.
    Otherwise it is a member like any other. `outliers` are the own gauge of no other catchment.
    """

    def __init__(
        self,
        gauged: GaugedCatchments,
        grouping: Grouping,
        *,
        exclusions: Sequence[Exclusion],
        known_ratios: pd.DataFrame | None,
        weigh_own: bool,
        outliers: Sequence[str],
        seed: int,
    ) -> None:
        self.gauged, self.region = gauged, Region.from_maxima(gauged.maxima.set_axis(gauged.catchments.ids))
        self.ratios = self.region.ratios
        if known_ratios is not None:
            known = known_ratios.reindex(self.region.ids, columns=["l_cv", "t3", "t4", "t5"]).to_numpy(float)
            self.ratios = np.where(np.isnan(known), self.ratios, known)
        self.grouper: Grouper = grouping._over(gauged, seed)
        self.exclusions = [rule for rule in exclusions if rule.gauge in self.region.ids]
        self._weigh_own, self._outliers = weigh_own, outliers
        self._warn_of_idle_exclusions()
        self.hidden = self._pool(gauged.catchments, np.arange(len(gauged)), hide_own=True)
        self._own_share = self._weigh_records(np.random.default_rng(seed))

    def __call__(self, targets: Catchments) -> Pooled:
        """Pool for any catchments."""
        own = gauge_at(self.gauged.catchments, targets, solitary=self._outliers)
        pooled = self._pool(targets, own, hide_own=False)
        if not self._weigh_own:
            return pooled
        groups = pooled.groups
        counts = (own != NO_GAUGE) & ~(self._excluded(targets) == own[:, None]).any(axis=1)
        share = np.where(counts[:, None], self._own_share[own], 0)
        ratios = pooled.ratios + share[:, [0, 1, 1, 1]] * np.nan_to_num(self.ratios[own] - pooled.ratios)
        return Pooled(groups, np.where(counts, own, NO_GAUGE), share, ratios)

    def _pool(self, targets: Catchments, own: IntArray, *, hide_own: bool) -> Pooled:
        barred = self._excluded(targets)
        if hide_own or self._weigh_own:
            is_new = (own != NO_GAUGE) & (barred != own[:, None]).all(axis=1)
            barred = np.column_stack([barred, np.where(is_new, own, NO_MEMBER)])
        groups = self.grouper.groups(PoolingTargets(targets, own, barred, self.outcasts, hide_own))
        nobody = np.full(len(targets), NO_GAUGE)
        return Pooled(groups, nobody, np.zeros((len(own), 2)), groups.average(self.ratios))

    @property
    def outcasts(self) -> IntArray:
        """The gauges that the user keeps out of their own regions."""
        regions = self.grouper.region_of_gauge
        rows = self.region.ids.get_indexer([rule.gauge for rule in self.exclusions])
        if regions is None:
            return rows[:0]
        return rows[regions[rows] == np.array([rule.group for rule in self.exclusions], object)]

    def _excluded(self, targets: Catchments) -> IntArray:
        """The gauges that the user keeps out of each target's group, by the target's id."""
        by_place: dict[str, set[int]] = {}
        for rule in self.exclusions:
            by_place.setdefault(rule.group, set()).add(self.region.ids.get_loc(rule.gauge))
        barred = np.full((len(targets), max(map(len, by_place.values()), default=0)), NO_MEMBER)
        for place, rows in by_place.items():
            barred[targets.ids == place, : len(rows)] = sorted(rows)
        return barred

    def _warn_of_idle_exclusions(self) -> None:
        if (regions := self.grouper.region_of_gauge) is None:
            return
        for rule in self.exclusions:
            actual = regions[self.region.ids.get_loc(rule.gauge)]
            if rule.group in regions and rule.group != actual:
                warn(f"gauge {rule.gauge} is excluded from '{rule.group}', but it belongs to '{actual}'")

    def _weigh_records(self, rng: np.random.Generator) -> FloatArray:
        """The weight of each gauge's own L-CV and t3: the group's error variance over the sum of both."""
        average, years = self.region.average(), self.region.years
        usual = np.array([int(np.median(years))])
        parent = parent_of(average)
        per_year = usual * simulate_ratios(parent, usual, SIMULATED_RECORDS, rng)[:2, :, 0].var(axis=1)
        # The L-CV's error grows with the L-CV, so its errors are taken as shares of it.
        size = np.column_stack([self.hidden.ratios[:, 0] / average.l_cv, np.ones(len(years))])
        scatter = (((self.ratios - self.hidden.ratios)[:, :2] / size) ** 2).mean(axis=0)
        sampling = per_year / years[:, None]
        of_group = np.maximum(scatter - sampling.mean(axis=0), LEAST_SHARE_OF_SCATTER * scatter)
        return of_group / (of_group + sampling)


@dataclass(frozen=True, eq=False)
class GrowthCurves:
    """Growth curves for `periods` of the annual series, of the `usual` distribution or a region's own."""

    usual: str
    by_region: dict[str, str]
    is_best: bool
    index: Index
    periods: FloatArray

    @classmethod
    def choose(
        cls, pool: Pool, distribution: str, index: Index, periods: FloatArray, seed: int
    ) -> "GrowthCurves":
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
