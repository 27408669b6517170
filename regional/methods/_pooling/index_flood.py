"""The method `index-flood`: a regression for the mean or median flood, times a pooled growth curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from regional._errors import InputError, some_of, suggest, warn
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import (
    GeneralizedExtremeValue,
    GeneralizedLogistic,
    corrected_return_period,
    sample_l_moments,
)
from regional.catchments import Catchments
from regional.methods._estimates import DonorWeights, FloodEstimates
from regional.methods._estimator import RegionalMethod, require_choice
from regional.methods._gauged import GaugedCatchments, gauges_with_growth
from regional.methods._intervals import interval_factor, rising, unseen_width
from regional.methods._neighbours import NO_GAUGE, gauge_at
from regional.methods._pooling.group_review import (
    PoolingGroup,
    examine_group,
    member_table,
    short_member_table,
)
from regional.methods._pooling.groupings import RegionOfInfluence
from regional.methods._pooling.groups import Exclusion, Grouping
from regional.methods._pooling.pool import (
    LEAST_SHARE_OF_SCATTER,
    SIMULATED_RECORDS,
    GrowthCurves,
    Pool,
    Pooled,
)
from regional.methods._pooling.region import Index, growth_distribution, parent_of
from regional.methods._regression.equations import LogEstimates
from regional.methods._regression.method import Regression

OwnRecord = Literal["weighted", "member"]


@dataclass(kw_only=True, eq=False)
class IndexFlood(RegionalMethod):
    """An index flood from a regression, times the growth curve of a group of similar gauges.

    The growth curves follow Hosking and Wallis (1997). At a gauge the index flood is the gauge's own. After
    `fit`, `regression_` is the regression of the index flood.

    >>> method = IndexFlood(groups=RegionOfInfluence(station_years=300)).fit(study.gauged)
    >>> group = method.group(study.sites, study.sites.ids[0], simulations=100)
    >>> bool(group.members["years"].sum() >= 300)
    True
    """

    name: ClassVar[str] = "index-flood"
    fewest_gauges: ClassVar[int] = Regression.fewest_gauges

    groups: Grouping = field(default_factory=RegionOfInfluence)
    """A `RegionOfInfluence` (the default), `FixedRegions` or `Clusters`."""
    distribution: str = "gev"
    """Any that can be fitted to L-moments, or `best` by Z."""
    index: Index = "mean"
    """Whether the index flood is the `mean` or the `median` annual flood."""
    own_record: OwnRecord = "weighted"
    """At a gauge, its record is `weighted` against the group by its length, or is a plain `member`."""
    regression: Regression = field(default_factory=Regression)
    """The settings for the index flood of ungauged places."""
    exclusions: Sequence[Exclusion] = ()
    """Gauges that are kept out of single groups."""
    known_ratios: pd.DataFrame | None = None
    """`l_cv`, `t3` or `t4` by gauge, to replace the sample's, as from a fit with historical floods."""
    small_return_periods: bool = False
    """Whether return periods up to 5 years count all floods, and not only each year's largest."""

    def leave_one_out(self) -> FloodEstimates:
        """Each gauge from the others. The regression's terms and variances, and any clusters, are kept."""
        self._require_fit()
        index, growth = self.regression_._hidden, self._hidden_growth
        return self._floods(self.gauged_.catchments, index.values + growth, self._squared_width(index), {})

    def describe(self) -> str:
        """The groups, the growth curves and the equation of the index flood."""
        self._require_fit()
        quantity = "MHQ" if self.index == "mean" else "QMED"
        lines = [
            f"HQ = {quantity} * growth factor, with the {self.index} annual flood as the index flood.",
            f"Growth curves from {len(self._pool.region)} gauges: {self._curves.describe()}.",
            self._pool.grouper.describe(),
            *(f"Gauge {e.gauge} is excluded from the group {e.group}: {e.reason}" for e in self.exclusions),
        ]
        if (only := self.gauged_.index_flood_only).any():
            lines.append(f"For the index flood only: {some_of(self.gauged_.catchments.ids[only], 30)}.")
        lines.append(self.regression_._describe([quantity]))
        return "\n".join(lines)

    def members(self, catchments: Catchments, *, most_rows: float = np.inf) -> pd.DataFrame:
        """A row for each catchment and member of its group, with distance, weights and L-moment ratios.

        Args:
            catchments: Those whose groups are wanted.
            most_rows: Beyond so many, a group that several catchments share is listed once, with a warning.
        """
        self._require_fit()
        pooled = self._pool(catchments)
        rows = int(pooled.groups.sizes.sum())
        if rows <= most_rows or pd.Index(pooled.groups.of_target).is_unique:
            return member_table(self._pool, pooled, catchments.ids)
        warn(
            f"the members of {len(catchments):,} groups would fill {rows:,} rows, so a group that several "
            "places share is listed once, with no target_id",
            "A row with no gauge_id gives that group's weight for a place.",
        )
        return short_member_table(self._pool, pooled, catchments.ids)

    def heaviest_members(self, catchments: Catchments, count: int) -> pd.DataFrame:
        """`members`, of which a larger group keeps its own gauge and at least the `count` heaviest."""
        heaviest = count if count < len(self._pool.region.ids) else None
        return member_table(self._pool, self._pool(catchments), catchments.ids, heaviest)

    def group(self, catchments: Catchments, target_id: str, *, simulations: int = 1000) -> PoolingGroup:
        """One catchment's group, with its tests and the simulated bounds of its growth curve.

        Args:
            catchments: Any that include the one.
            target_id: Its id.
            simulations: How many regions to simulate for the tests and the bounds, at least 20.
        """
        self._require_fit()
        rows = np.flatnonzero(catchments.ids == target_id)
        if not len(rows):
            raise InputError(
                f"there is no catchment '{target_id}'", suggest(target_id, map(str, catchments.ids))
            )
        target = catchments.take(rows[:1])
        (own,) = gauge_at(self.gauged_.catchments, target, solitary=self._outliers)
        return examine_group(
            self._pool,
            self._curves,
            self.predict(target),
            self._pool(target),
            self.regression_.donors_of(target).drop(columns=["quantity", "target_id"]),
            index_gauge=None if own == NO_GAUGE else str(self.gauged_.catchments.ids[own]),
            simulations=simulations,
            seed=self.seed,
        )

    def _fit(self, gauged: GaugedCatchments) -> None:
        require_choice("index flood", self.index, Index)
        require_choice("use of the own record", self.own_record, OwnRecord)
        if unknown := [rule.gauge for rule in self.exclusions if rule.gauge not in gauged.catchments.ids]:
            warn(f"the gauges {some_of(unknown)} are excluded from a group, but are not among those fitted")
        distribution, pooled_rows = growth_distribution(self.distribution), gauges_with_growth(gauged)
        regression = replace(self.regression, confidence=self.confidence, seed=self.seed)
        self.regression_ = regression.fit(self._index_floods(gauged))
        self._outliers = list(gauged.catchments.ids[self.regression_._equations.peculiarity > 0])
        self._pool = Pool(
            gauged.take(pooled_rows),
            self.groups,
            exclusions=self.exclusions,
            known_ratios=self.known_ratios,
            weigh_own=self.own_record == "weighted",
            outliers=self._outliers,
            seed=self.seed,
        )
        periods = np.array(gauged.return_periods, float)
        if self.small_return_periods or (periods <= 1).any():
            periods = corrected_return_period(periods)
        self._curves = GrowthCurves.choose(self._pool, distribution, self.index, periods, self.seed)

        self._hidden_growth = np.log(self._curves.factors(self._pool(gauged.catchments))[0])
        self._hidden_growth[pooled_rows] = np.log(self._curves.factors(self._pool.hidden)[0])
        self._calibrate(gauged)

    def _settings_without(self, attributes: frozenset[str]) -> Self:
        return replace(self, regression=self.regression._settings_without(attributes))

    def _index_floods(self, gauged: GaugedCatchments) -> GaugedCatchments:
        floods, variance = gauged.floods[:, 0], gauged.log_variance[:, 0]
        if self.index == "median":
            floods = gauged.maxima.median(axis=1).to_numpy(float)
            if (dry := floods <= 0).any():
                cause = f"the gauges {some_of(gauged.catchments.ids[dry])} have a median annual flood of zero"
                raise InputError(cause, "Exclude them, or take the mean as the index flood.")
            # 1 / (4 n f²), where the generalized logistic has the density f = 1 / (4 scale) at its median.
            scale = GeneralizedLogistic.from_l_moments(sample_l_moments(gauged.maxima.to_numpy(float))).scale
            variance = np.where(scale > 0, 4 * (scale / floods) ** 2 / gauged.record_years, variance)
            floods = floods if gauged.period_factor is None else floods * gauged.period_factor
        return replace(gauged, return_periods=(), floods=floods[:, None], log_variance=variance[:, None])

    def _calibrate(self, gauged: GaugedCatchments) -> None:
        """The growth factors' errors and the intervals' width, from gauges treated as ungauged."""
        index, own, full = self.regression_._hidden, self.regression_.gauged_, ~gauged.index_flood_only
        scatter = ((self._hidden_growth - np.log(gauged.floods / own.floods))[full] ** 2).mean(axis=0)
        covariance = self._record_correlation() * np.sqrt(gauged.log_variance * own.log_variance)
        sampling = (gauged.log_variance + own.log_variance - 2 * covariance)[full].mean(axis=0)
        self._record_covariance = covariance
        self._growth_variance = np.maximum(scatter - sampling, LEAST_SHARE_OF_SCATTER * scatter)
        misses = index.values + self._hidden_growth - np.log(gauged.floods)
        freedom = self.regression_._equations.degrees_of_freedom
        variance = index.variance + self._growth_variance
        self._factor = interval_factor(misses, variance, gauged, self.confidence, freedom)
        self._unseen = unseen_width(gauged, self.regression_._intersite, self.confidence)

    def _record_correlation(self) -> FloatArray:
        """How the error of a record's index flood goes with that of its MHQ and of each of its quantiles."""
        region, rng = self._pool.region, np.random.default_rng(self.seed)
        shape = (SIMULATED_RECORDS, int(np.median(region.years)))
        records = parent_of(region.average()).sample(shape, rng)
        index = np.median(records, axis=1) if self.index == "median" else records.mean(axis=1)
        quantiles = GeneralizedExtremeValue.estimate(records, "lmom").flood(self._curves.periods)
        # Ranks, because a few simulated records have huge or negative floods.
        floods = pd.DataFrame(np.column_stack([index, records.mean(axis=1), quantiles]))
        return floods.corr("spearman").to_numpy()[0, 1:]

    def _donor_weights(self, catchments: Catchments, count: int) -> DonorWeights:
        """The weights in the index flood and in the L-CV."""
        gauges, pooled = self.gauged_.catchments, self._pool(catchments)
        own = gauge_at(gauges, catchments, solitary=self._outliers)
        donors = self.regression_._residual_weights(catchments)
        at_gauge, elsewhere = np.flatnonzero(own != NO_GAUGE), own[donors.target] == NO_GAUGE
        pooling, member = pooled.heaviest(count)
        pooled_rows = pd.Index(gauges_with_growth(self.gauged_))

        target = np.concatenate([at_gauge, donors.target[elsewhere], pooling])
        gauge = np.concatenate([own[at_gauge], donors.gauge[elsewhere], pooled_rows[member]])
        weight = np.concatenate([np.ones(len(at_gauge)), donors.weight[elsewhere], np.zeros(len(member))])
        _, once = np.unique(target * len(gauges) + gauge, return_index=True)
        target, gauge, weight = target[once], gauge[once], weight[once]
        growth_weight = pooled.weight_of(target, pooled_rows.get_indexer(gauge))
        return DonorWeights(target, gauge, weight, growth_weight).heaviest(count)

    def _predict(self, catchments: Catchments) -> FloodEstimates:
        index, pooled = self.regression_._equations.estimate(catchments), self._pool(catchments)
        growth, growth_flags = self._curves.factors(pooled)
        values, squared_width = index.values.copy(), self._squared_width(index)
        own = gauge_at(self.gauged_.catchments, catchments, solitary=self._outliers)
        at_gauge = np.flatnonzero(own != NO_GAUGE)
        values[at_gauge], squared_width[at_gauge] = self._at_gauges(
            catchments, pooled, at_gauge, own[at_gauge]
        )
        flags = {word: applies & (own == NO_GAUGE) for word, applies in index.flags.items()}
        flags["near_outlier"] = index.flags["near_outlier"]
        flags |= pooled.groups.flags | growth_flags
        return self._floods(catchments, values + np.log(growth), squared_width, flags)

    def _squared_width(self, index: LogEstimates) -> FloatArray:
        """The squared half width of the intervals at ungauged places."""
        return self._factor**2 * (index.variance + self._growth_variance) + self._unseen

    def _at_gauges(
        self, catchments: Catchments, pooled: Pooled, rows: IntArray, gauges: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The logarithm of the gauge's own index flood, and the squared half width of each interval."""
        own = self.regression_.gauged_
        # The reach at a gauge has the network's area, and the gauge its reported one.
        exponent = self.regression_._equations.solutions[0].coefficients[1]
        resized = exponent * np.log(catchments.area_km2[rows] / own.catchments.area_km2[gauges])
        share = pooled.own_share[rows].mean(axis=1, keepdims=True)
        # The estimate is the gauge's own flood to the power `share`, times its index flood and the
        # group's growth factor to the rest.
        variance = (
            share**2 * self.gauged_.log_variance[gauges]
            + 2 * share * (1 - share) * self._record_covariance[gauges]
            + (1 - share) ** 2 * (own.log_variance[gauges] + self._growth_variance)
        )
        student = stdtrit(own.record_years[gauges, None] - 1, (1 + self.confidence) / 2)
        return np.log(own.floods[gauges]) + resized[:, None], student**2 * variance

    def _floods(
        self, catchments: Catchments, logs: FloatArray, squared_width: FloatArray, flags: dict[str, BoolArray]
    ) -> FloodEstimates:
        bounds = np.exp([logs - np.sqrt(squared_width), logs + np.sqrt(squared_width)])
        lower, upper = rising(bounds, self.gauged_.return_periods)
        return self._estimates(catchments, np.exp(logs), lower, upper, flags)
