"""One place's pooling group laid open, with the simulated accuracy of its growth curve."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from regional._errors import InputError
from regional._types import BoolArray, FloatArray
from regional.atsite import (
    Distribution,
    GeneralizedLogistic,
    LMoments,
    blocks,
    family,
    plotting_positions,
    sample_l_moments,
)
from regional.methods._estimates import FloodEstimates
from regional.methods._intervals import mean_correlation
from regional.methods._many_gauges import EXACT_GAUGES
from regional.methods._neighbours import NO_GAUGE
from regional.methods._pooling.groups import NO_MEMBER, Exclusion, Groups
from regional.methods._pooling.pool import SPARE, GrowthCurves, Pool, Pooled
from regional.methods._pooling.region import (
    CANDIDATES,
    RATIOS,
    Index,
    Region,
    RegionTests,
    growth_factors,
    index_flood_of,
)

_FEWEST_REPETITIONS = 20
_L_CV_LIMITS, _T3_LIMIT = (0.01, 0.9), 0.8
_DRAWN_PERIODS = np.array([1.05, 1.1, 1.25, 1.5, *np.geomspace(2, 1000, 24)])


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Estimate over truth in simulated regions, with the axes repetition, site and return period.

    `growth` is for the growth factors. `floods` is for a site's floods, so it includes the error of the
    site's own index flood.
    """

    growth: FloatArray
    floods: FloatArray

    def relative_error(self, site: int | None = None) -> FloatArray:
        """The root mean square of estimate / truth − 1: for the growth curve, or for one site's floods."""
        return np.sqrt(np.mean((self._ratios(site) - 1) ** 2, axis=0))

    def bounds(
        self, estimate: ArrayLike, confidence: float, site: int | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The interval for the truth around the growth factors, or around one site's floods."""
        levels = (1 + confidence) / 2, (1 - confidence) / 2
        high, low = np.quantile(self._ratios(site), levels, axis=0, method="weibull")
        return np.asarray(estimate) / high, np.asarray(estimate) / np.maximum(low, 1e-9)

    def _ratios(self, site: int | None) -> FloatArray:
        return self.growth.reshape(-1, self.growth.shape[-1]) if site is None else self.floods[:, site]


def simulate_accuracy(
    sites: Distribution,
    recorded: BoolArray,
    return_periods: ArrayLike,
    *,
    distribution: str,
    correlation: float = 0.0,
    weights: FloatArray | None = None,
    index: Index = "mean",
    repetitions: int = 1000,
    seed: int = 0,
) -> Accuracy:
    """Repeat the regional fit on simulated records.

    `sites` is a stack of true growth curves with a mean of 1, dealt anew to the sites in each repetition.
    `recorded` tells which years each site has, one row a site. All pairs of sites have the `correlation` in
    normal scores. `weights` has a row a site and a column for each of L-CV, t3, t4 and t5, and defaults to
    the record lengths. A repetition in which the distribution has no fit takes the generalized logistic.
    """
    if not 0 <= correlation < 1:
        raise InputError(f"the correlation between sites is {correlation}", "Give a value from 0 to below 1.")
    if repetitions < _FEWEST_REPETITIONS:
        raise InputError(f"{repetitions} repetitions are too few", f"Give {_FEWEST_REPETITIONS} or more.")
    rng, periods = np.random.default_rng(seed), np.atleast_1d(np.asarray(return_periods, float))
    count, years = len(recorded), recorded.sum(axis=1)
    weights = np.tile(years[:, None], 4).astype(float) if weights is None else weights
    dealt = rng.permuted(np.tile(np.arange(count), (repetitions, 1)), axis=1)
    common = np.sqrt(correlation) * rng.standard_normal((repetitions, recorded.shape[1]))

    ratios, own_index = np.empty((repetitions, count, 4)), np.empty((repetitions, count))
    for site in range(count):
        for block in blocks(repetitions, years[site]):
            shared = common[block][:, recorded[site]]
            scores = shared + np.sqrt(1 - correlation) * rng.standard_normal(shared.shape)
            samples = sites[dealt[block, site]].quantile(ndtr(scores))
            moments = sample_l_moments(samples)
            ratios[block, site] = np.column_stack([moments.l_cv, moments.t3, moments.t4, moments.t5])
            own_index[block, site] = np.median(samples, axis=1) if index == "median" else moments.l1

    average = LMoments(1.0, *np.einsum("rsk,sk->kr", ratios, weights / weights.sum(axis=0)))
    fitted, spare = (
        growth_factors(average, periods, distribution=name, index=index) for name in (distribution, SPARE)
    )
    true_index = index_flood_of(sites, index)
    # The curves are dealt at random, so a part of many sites shows the errors as well as all would.
    dealt, own_index = dealt[:, :EXACT_GAUGES], own_index[:, :EXACT_GAUGES]
    truth = (sites.flood(periods) / true_index[:, None])[dealt]
    growth = np.where(np.isnan(fitted), spare, fitted)[:, None] / truth
    return Accuracy(growth, growth * (own_index / true_index[dealt])[..., None])


def spread_between_sites(region: Region, tests: RegionTests, correlation: float) -> FloatArray:
    """The standard deviations of the sites' true L-CV and t3: their scatter less what sampling explains.

    Sites that see the same floods scatter less by chance, by about the square of their correlation.
    """
    offsets = region.ratios[:, :2] - [tests.average.l_cv, tests.average.t3]
    scatter = np.average(offsets**2, axis=0, weights=region.years)
    return np.sqrt(np.maximum(scatter - (1 - correlation**2) * tests.sampling_variance, 0))


def varied_sites(average: LMoments, spread: FloatArray, count: int, distribution: str) -> Distribution:
    """Growth curves whose L-CV and t3 rise evenly and together, with these standard deviations."""
    steps = np.arange(count) - (count - 1) / 2
    steps = steps / (steps.std() or 1)
    l_cv = np.clip(average.l_cv + spread[0] * steps, *_L_CV_LIMITS)
    t3 = np.clip(average.t3 + spread[1] * steps, -_T3_LIMIT, _T3_LIMIT)
    # The L-kurtosis keeps its distance from the curve of the generalized logistic.
    moments = LMoments(1.0, l_cv, t3, average.t4 + 5 / 6 * (t3**2 - average.t3**2), average.t5)
    sites = family(distribution).from_l_moments(moments)
    return sites if sites.exists.all() else GeneralizedLogistic.from_l_moments(moments)


@dataclass(frozen=True, eq=False)
class PoolingGroup:
    """All that stands behind the floods of one place.

    `members` has a row a gauge. The index flood is that of the `index_gauge` at the place, or else the
    regression's, adjusted by `donors`. `floods` has a row a return period, with the growth factor, its
    simulated bounds, and the flood with its interval. `curve` is the growth curve at more return periods, and
    `observed` the members' maxima over their index floods. The bounds allow for the `correlation` between the
    members, and for the `spread` of their true L-CV and t3.
    """

    target_id: str
    name: str
    members: pd.DataFrame
    exclusions: tuple[Exclusion, ...]
    tests: RegionTests
    average: LMoments
    distribution: str
    index: Index
    index_flood_m3s: float
    index_gauge: str | None
    donors: pd.DataFrame
    correlation: float
    spread: FloatArray
    confidence: float
    floods: pd.DataFrame
    curve: pd.DataFrame
    observed: pd.DataFrame
    flags: tuple[str, ...]

    @property
    def ratio_curves(self) -> pd.DataFrame:
        """The L-kurtosis of each distribution that Z judges, indexed by the L-skewness."""
        t3 = np.linspace(-0.5, 0.85, 136)
        moments = LMoments(1.0, 0.2, t3)
        curves = {name: family(name).from_l_moments(moments).l_moments().t4 for name in CANDIDATES}
        return pd.DataFrame(curves, pd.Index(t3, name="t3"))


def member_table(pool: Pool, pooled: Pooled, ids: pd.Index, heaviest: int | None = None) -> pd.DataFrame:
    """A row for each target and member, the nearest first. `heaviest` is that of `Groups.members_of`."""
    members = pooled.groups.members_of(np.arange(len(ids)), heaviest)
    gauged = np.flatnonzero(pooled.own != NO_GAUGE)
    weights = np.vstack([pooled.own_share[gauged], members.weights.T * (1 - pooled.own_share[members.group])])
    distance = np.concatenate([np.zeros(len(gauged)), members.distance])
    rows, target = (
        np.concatenate([pooled.own[gauged], members.gauge]),
        np.concatenate([gauged, members.group]),
    )
    table = pd.DataFrame(
        {
            "target_id": ids[target],
            "group": pooled.groups.names[target],
            "gauge_id": pool.region.ids[rows],
            "area_km2": pool.gauged.catchments.area_km2[rows],
            "years": pool.region.years[rows],
            "distance": distance,
            "weight_l_cv": weights[:, 0],
            "weight_t3": weights[:, 1],
            **dict(zip(RATIOS, pool.ratios[rows].T, strict=True)),
        }
    )
    return table.iloc[np.lexsort((distance, target))].reset_index(drop=True)


def short_member_table(pool: Pool, pooled: Pooled, ids: pd.Index) -> pd.DataFrame:
    """`member_table`, in which a group that several targets share stands once, at the top and with no target.

    Each of these targets has a row with no gauge, whose weights are those of the group in its curve. Its own
    gauge and any that are excluded for it have rows of their own, and do not count in the group.
    """
    groups = pooled.groups
    numbers, first, counts = np.unique(groups.of_target, return_index=True, return_counts=True)
    numbers, first = numbers[counts > 1], first[counts > 1]
    nobody = np.full(len(numbers), NO_GAUGE)
    shared = Groups(groups.names[first], groups.members, numbers, nobody[:, None])
    once = Pooled(shared, nobody, np.zeros((len(numbers), 2)), pooled.ratios[first])
    private = replace(groups, members=groups.members.take(~np.isin(groups.members.group, numbers)))

    shares = np.isin(groups.of_target, numbers)
    places = pd.DataFrame({"target_id": ids, "group": groups.names})
    target, place = np.nonzero(
        shares[:, None] & (groups.barred != NO_MEMBER) & (groups.barred != pooled.own[:, None])
    )
    excluded = pool.region.ids[groups.barred[target, place]]
    rows = pd.concat(
        [
            member_table(pool, replace(pooled, groups=private), ids),
            places.assign(weight_l_cv=1 - pooled.own_share[:, 0], weight_t3=1 - pooled.own_share[:, 1])[
                shares
            ],
            places.iloc[target].assign(gauge_id=excluded, weight_l_cv=0.0, weight_t3=0.0),
        ]
    )
    rows = rows.iloc[np.argsort(ids.get_indexer(pd.Index(rows["target_id"])), kind="stable")]
    lists = member_table(pool, once, pd.Index([""] * len(numbers), dtype=str))
    return pd.concat([lists, rows], ignore_index=True).astype({"years": "Int64"})


def examine_group(
    pool: Pool,
    curves: GrowthCurves,
    estimates: FloodEstimates,
    pooled: Pooled,
    donors: pd.DataFrame,
    *,
    index_gauge: str | None,
    simulations: int,
    seed: int,
) -> PoolingGroup:
    """Test the group of a single target, and simulate the bounds of its growth curve."""
    members = member_table(pool, pooled, estimates.ids)
    target_id, name = map(str, members.iloc[0][["target_id", "group"]])
    rows = pool.region.ids.get_indexer(members["gauge_id"])
    region, maxima = pool.region.take(rows), pool.gauged.maxima.iloc[rows]
    tests, average = region.assess(simulations=simulations, seed=seed), LMoments(1.0, *pooled.ratios[0])
    (factors,), flags = curves.factors(pooled)
    distribution = SPARE if flags["growth_curve_glo"][0] else str(curves.distributions(pooled)[0])

    correlation, periods = mean_correlation(maxima), np.concatenate([curves.periods, _DRAWN_PERIODS])
    spread = spread_between_sites(region, tests, correlation)
    accuracy = simulate_accuracy(
        varied_sites(average, spread, len(region), distribution),
        maxima.notna().to_numpy(bool),
        periods,
        distribution=distribution,
        correlation=correlation,
        weights=members[["weight_l_cv", *["weight_t3"] * 3]].to_numpy(float),
        index=curves.index,
        repetitions=simulations,
        seed=seed,
    )
    if pooled.own[0] != NO_GAUGE:
        # The curve leans towards the target's own record, so only its own truth counts.
        accuracy = Accuracy(accuracy.growth[:, :1], accuracy.floods[:, :1])
    drawn = growth_factors(average, _DRAWN_PERIODS, distribution=distribution, index=curves.index)
    growth = np.concatenate([factors[1:], drawn])
    lower, upper = accuracy.bounds(growth, estimates.confidence)
    table = pd.DataFrame(
        {
            "return_period": [*estimates.return_periods, *_DRAWN_PERIODS],
            "growth": growth,
            "growth_lo": lower,
            "growth_hi": upper,
            "relative_error": accuracy.relative_error(),
        }
    )
    floods = table.iloc[: len(curves.periods)].assign(
        hq_m3s=estimates.floods[0, 1:], hq_lo_m3s=estimates.lower[0, 1:], hq_hi_m3s=estimates.upper[0, 1:]
    )
    curve = table.iloc[len(curves.periods) :].query("growth_lo > 0 and growth_hi < 1000 * growth")
    return PoolingGroup(
        target_id,
        name,
        members.drop(columns=["target_id", "group"]).assign(
            discordancy=tests.discordancy, discordant=tests.is_discordant
        ),
        tuple(rule for rule in pool.exclusions if rule.group in (target_id, name)),
        tests,
        average,
        distribution,
        curves.index,
        float(estimates.floods[0, 0] / factors[0]),
        index_gauge,
        donors if index_gauge is None else donors.iloc[:0],
        correlation,
        spread,
        estimates.confidence,
        floods,
        curve.reset_index(drop=True),
        _observed(maxima.set_axis(region.ids), curves.index),
        tuple(word for word, applies in estimates.flags.items() if applies[0]),
    )


def _observed(maxima: pd.DataFrame, index: Index) -> pd.DataFrame:
    frames = []
    for gauge, record in maxima.iterrows():
        values = -np.sort(-record.dropna().to_numpy(float))
        periods = 1 / plotting_positions(len(values), "gringorten")
        growth = values / (np.median(values) if index == "median" else values.mean())
        frames.append(pd.DataFrame({"gauge_id": gauge, "return_period": periods, "growth": growth}))
    return pd.concat(frames, ignore_index=True)
