"""One place's pooling group, laid open."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional._types import FloatArray
from regional.atsite import LMoments, family, plotting_positions
from regional.methods._estimates import FloodEstimates
from regional.methods._intersite import mean_correlation
from regional.methods._pooling.accuracy import Accuracy, simulate_accuracy, spread_between_sites, varied_sites
from regional.methods._pooling.curves import SPARE, Curves
from regional.methods._pooling.groups import Exclusion
from regional.methods._pooling.growth import Index, growth_factors
from regional.methods._pooling.heterogeneity import CANDIDATES, RegionTests
from regional.methods._pooling.pool import Pool, Pooled
from regional.methods._pooling.region import RATIOS
from regional.methods._same_place import NO_GAUGE

_DRAWN_PERIODS = np.array([1.05, 1.1, 1.25, 1.5, *np.geomspace(2, 1000, 24)])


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


def examine_group(
    pool: Pool,
    curves: Curves,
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
