"""Outside estimates at ungauged places, weighed against the regional ones and carried to other places.

The errors of the regional log floods are taken as normal, so this is Bayes' rule as in kriging. An error has
two parts: one moves all floods of a place alike, and the other makes its rare floods rarer or commoner.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import OutsideEstimate, normal_score
from regional.catchments import Catchments
from regional.methods import FloodEstimates, rising_bounds
from regional.rivers._along import MEAN_RETURN_PERIOD, flood_of, gumbel_variate, return_period_of

_SHARED_WITH_NEIGHBOURS = 0.3
"""The share of an ungauged error's variance that is common to a district. The rest follows the river."""
_PAIRS_AT_ONCE = 2_000_000
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


def floods_with_range(estimates: FloodEstimates, return_periods: FloatArray) -> FloatArray:
    """The flood, its lower and its upper limit (rows) of each estimate, at that row's return period."""
    periods = np.array(estimates.return_periods)
    floods = flood_of(return_periods, estimates.floods, estimates.return_periods)
    columns = np.flatnonzero(periods > 1) + 1
    known, wanted = gumbel_variate(periods[columns - 1]), gumbel_variate(return_periods)
    if len(known) == 1:
        columns, known = np.append(0, columns), np.append(gumbel_variate(MEAN_RETURN_PERIOD), known)
    limits = []
    for bound in (estimates.lower, estimates.upper):
        widths = np.abs(np.log(bound / estimates.floods))[:, columns]
        # Beyond the last quantile an interval goes on widening as it did.
        slope = np.maximum((widths[:, -1] - widths[:, -2]) / (known[-1] - known[-2]), 0)
        within = np.array([np.interp(at, known, own) for at, own in zip(wanted, widths, strict=True)])
        limits.append(within + slope * np.maximum(wanted - known[-1], 0))
    return np.array([floods, floods / np.exp(limits[0]), floods * np.exp(limits[1])])


def estimate_from_survey(sizes: Sequence[float], years: float, region: FloodEstimates) -> OutsideEstimate:
    """What the largest flood in some `years` says. `sizes` are the peak and its bounds.

    The one row of `region` gives the shape of the curve. The largest of n floods lies near the flood of
    1.8 n years, and its scatter about that comes on top of the survey's own error.
    """
    periods = -1 / np.expm1(np.log(ndtr(_SCORES)) / years)
    floods = flood_of(periods, region.floods.repeat(len(periods), axis=0), region.return_periods)
    logs = np.log(np.maximum(floods, region.floods[0, 0] / 100))
    mean = np.average(logs, weights=_WEIGHTS)
    scatter = _score(region) * np.sqrt(np.average((logs - mean) ** 2, weights=_WEIGHTS))
    period = float(return_period_of(np.exp([mean]), region.floods, region.return_periods)[0])
    peak, lower, upper = sizes
    below, above = np.exp(np.hypot(np.log([peak / lower, upper / peak]), scatter))
    return OutsideEstimate(
        float(f"{period:.2g}"), peak, peak / below, peak * above, confidence=region.confidence
    )


def are_apart(one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether two ranges, each a lower and an upper limit, do not overlap."""
    return one[0] > other[1] or other[0] > one[1]


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Catchments with their `estimates`. `gauged` says from 0 to 1 how far a gauge of their river decides."""

    catchments: Catchments
    estimates: FloodEstimates
    gauged: FloatArray

    def take(self, rows: IntArray) -> "Uncertain":
        return Uncertain(self.catchments.take(rows), self.estimates.take(rows), self.gauged[rows])


class EvidenceUpdate:
    """What outside `estimates` change. Each is about the same row of `places`, in which places may repeat.

    An estimate whose range misses the region's, or that of another at its place, is in conflict. All
    estimates of such a place inform that place alone, so that a false one cannot spoil its neighbours.
    """

    def __init__(
        self,
        places: Uncertain,
        estimates: Sequence[OutsideEstimate],
        same_place: IntArray,
        gauges: Catchments,
    ) -> None:
        self._places, self._same_place, self._district_km = places, same_place, _usual_spacing_km(gauges)
        periods, value, lower, upper = np.array(
            [[own.return_period, own.discharge_m3s, own.lower_m3s, own.upper_m3s] for own in estimates]
        ).T
        self.region = floods_with_range(places.estimates, periods)
        """The flood and its limits without the evidence, at each estimate's return period."""
        score, ranges = _score(places.estimates), np.column_stack([lower, upper])
        self._surprise = np.log(value / self.region[0])
        # Of a lopsided range, the side towards the regional value decides.
        self._error = np.abs(np.log(np.where(self._surprise > 0, lower, upper) / value)) / score
        own_error = np.log(self.region[2] / self.region[1]) / (2 * score)
        self._parts = _parts(np.column_stack([_errors(places.estimates)[:, 0], own_error]))[:, 1]
        self.apart: BoolArray = np.array([*map(are_apart, ranges, self.region[1:].T)])
        for one, other in combinations(range(len(estimates)), 2):
            if (same_place[one], periods[one]) == (same_place[other], periods[other]):
                self.apart[[one, other]] |= are_apart(ranges[one], ranges[other])
        self.in_conflict: BoolArray = np.isin(same_place, same_place[self.apart])

    def anywhere(self, targets: Uncertain) -> FloodEstimates:
        """Any estimates, informed by the evidence that is not in conflict."""
        rows = np.flatnonzero(~self.in_conflict)
        if not len(rows) or not len(targets.gauged):
            return targets.estimates
        places, count = self._places.take(rows), len(targets.gauged)
        among, batches = self._correlation(places, places), -(-count * len(rows) // _PAIRS_AT_ONCE)
        parts = [
            self._informed(own.estimates, rows, among, self._correlation(own, places))
            for own in map(targets.take, np.array_split(np.arange(count), batches))
        ]
        return FloodEstimates.joined(parts)

    def at_conflict(self, place: int) -> FloodEstimates:
        """The one row of a place in conflict, informed by its own evidence."""
        rows = np.flatnonzero(self._same_place == place)
        alike = np.ones((len(rows), len(rows)))
        return self._informed(self._places.estimates.take(rows[:1]), rows, alike, alike[:1])

    def _informed(
        self, before: FloodEstimates, rows: IntArray, among: FloatArray, towards: FloatArray
    ) -> FloodEstimates:
        parts, errors = self._parts[rows], _errors(before)
        precision = np.linalg.inv(among * (parts @ parts.T) + np.diag(self._error[rows] ** 2))
        links, own = towards[:, None] * parts.T, _parts(errors)
        gain = links @ precision
        shift = np.einsum("tqp,tp->tq", own, gain @ self._surprise[rows])
        learnt = np.einsum("tqp,tpr,tqr->tq", own, gain @ links.transpose(0, 2, 1), own)
        narrowing = np.sqrt(np.clip(1 - learnt / np.maximum(errors**2, 1e-300), 0, 1))
        floods = before.floods * np.exp(shift)
        floods[:, 1:] = np.maximum.accumulate(floods[:, 1:], axis=1)
        after = before.with_floods(floods, narrowing)
        lower, upper = rising_bounds(after.lower, after.upper)
        return replace(after, lower=lower, upper=upper)

    def _correlation(self, first: Uncertain, second: Uncertain) -> FloatArray:
        """Along a river it is the share of the water that two places have in common."""
        one, other = first.catchments, second.catchments
        if (tree := one.tree) is None:
            river = (one.ids.to_numpy()[:, None] == other.ids.to_numpy()) & (
                one.area_km2[:, None] == other.area_km2
            )
        else:
            rows, columns = one.unit[:, None], other.unit
            ratio = tree.area_km2[rows] / tree.area_km2[columns]
            river = (tree.contains(rows, columns) | tree.contains(columns, rows)) * np.minimum(
                ratio, 1 / ratio
            )
        # Places without a position are taken for one district.
        district = np.exp(-np.nan_to_num(cdist(_points(one), _points(other))) / self._district_km)
        shares = [_SHARED_WITH_NEIGHBOURS * (1 - own.gauged) for own in (first, second)]
        return river * np.sqrt(np.outer(1 - shares[0], 1 - shares[1])) + district * np.sqrt(np.outer(*shares))


def _score(estimates: FloodEstimates) -> float:
    return normal_score(estimates.confidence)


def _errors(estimates: FloodEstimates) -> FloatArray:
    return np.log(estimates.upper / estimates.lower) / (2 * _score(estimates))


def _parts(errors: FloatArray) -> FloatArray:
    """Each error as that of MHQ, which is the first column, and the rest. The two lie along a last axis."""
    of_mean = np.minimum(errors, errors[:, :1])
    return np.stack([of_mean, np.sqrt(errors**2 - of_mean**2)], axis=-1)


def _points(catchments: Catchments) -> FloatArray:
    """Centroid and radius, so that a brook is no neighbour of the large river around it."""
    return np.column_stack([catchments.centroids_km, np.sqrt(catchments.area_km2 / (2 * np.pi))])


def _usual_spacing_km(gauges: Catchments) -> float:
    """What the gauges have not seen is about as large as the gaps between them."""
    points = _points(gauges)[np.isfinite(gauges.centroids_km).all(axis=1)]
    return max(float(np.median(KDTree(points).query(points, [2])[0])), 1) if len(points) > 1 else np.inf
