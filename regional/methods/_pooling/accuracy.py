"""The accuracy of a growth curve, by simulating regions like the real one (Hosking and Wallis 1997, 6.4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from regional._errors import InputError
from regional._types import BoolArray, FloatArray
from regional.atsite import Distribution, GeneralizedLogistic, LMoments, blocks, family, sample_l_moments
from regional.methods._many_gauges import EXACT_GAUGES
from regional.methods._pooling.growth import Index, index_flood_of
from regional.methods._pooling.heterogeneity import RegionTests
from regional.methods._pooling.region import Region

_FEWEST_REPETITIONS = 20
_L_CV_LIMITS, _T3_LIMIT = (0.01, 0.9), 0.8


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
        curve.flood(periods) / index_flood_of(curve, index)[:, None]
        for curve in (
            family(distribution).from_l_moments(average),
            GeneralizedLogistic.from_l_moments(average),
        )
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
