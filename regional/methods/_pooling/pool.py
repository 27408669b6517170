"""The gauges that shape growth curves, and the group and L-moments that they give any catchment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._errors import warn
from regional._types import FloatArray, IntArray
from regional.catchments import Catchments
from regional.methods._gauged import GaugedCatchments
from regional.methods._pooling.groups import NO_MEMBER, Exclusion, Grouper, Grouping, Groups, PoolingTargets
from regional.methods._pooling.heterogeneity import parent_of, simulate_ratios
from regional.methods._pooling.region import Region
from regional.methods._same_place import NO_GAUGE, gauge_at

SIMULATED_RECORDS = 2000
# Even where sampling explains all the scatter, the group is not taken to know a gauge's ratios exactly.
LEAST_SHARE_OF_SCATTER = 0.1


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
