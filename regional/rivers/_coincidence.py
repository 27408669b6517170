"""How the floods of two rivers come together, estimated from pairs of gauges.

While one river has its flood of T years, the other has in the median that of T exp(-drop) years. This is the
law of Hüsler and Reiss, in which the drop also fixes how often two annual maxima are one event. That share
equals Kendall's tau, so series, dates and bare maxima all measure the same thing.

That flood peaks at another time if the catchments differ in size, so only a share of it meets the first peak.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.special import ndtr

from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite import DischargeSeries
from regional.catchments import NO_INDEX
from regional.rivers._along import gumbel_variate

ASSUMED = "assumed"
_USUAL_TERMS = np.array([0.0, 0.55, 0.06])
"""Between those of the gauges of Austria, and of Wales and the Severn."""
_TERM_SPREAD = np.array([0.6, 0.2, 0.08])
_USUAL_TIMING, _TIMING_SPREAD = 0.2, 0.1
"""Lags grow about as area to the power 0.4, but the rain lasts equally long for both rivers."""
_WAVE_POWER, _BASE_SHARE = 3.7, 0.2
_PAIR_SPREAD = 0.15
"""Of the share of common floods about the fitted law, at a pair with a long record."""
_USUAL_KM, _NEAREST_KM = 20.0, 2.0
_DROPS = np.geomspace(0.01, 30, 120)
_FEWEST_YEARS, _FEWEST_GAUGES = 10, 5
_MOST_GAUGES, _CANDIDATES = 500, 60
_NEIGHBOUR_RANKS = np.array([0, 1, 2, 4, 7, 12, 20, 33])
_SAME_EVENT_DAYS = 2
_DAY_S = 86_400
_LONGEST_STEP_S = 1.5 * _DAY_S


@dataclass(frozen=True)
class Coincidence:
    """The drop as a law of two catchments, and the `basis` of its `terms`.

    ln drop is linear in the ln distance of the centroids, and in the ln ratio of the areas. The time to the
    peak grows as the area to the power `timing`.
    """

    terms: tuple[float, ...] = tuple(_USUAL_TERMS.tolist())
    timing: float = _USUAL_TIMING
    basis: str = ASSUMED
    gauges: int = 0
    pairs: int = 0

    def drop(self, distance_km: FloatArray, leading_km2: FloatArray, other_km2: FloatArray) -> FloatArray:
        """By how much ln return period of the other river is below that of the leading one."""
        drop = np.exp(_features(distance_km, leading_km2, other_km2) @ self.terms)
        return np.minimum(drop, _DROPS[-1])

    def share_at_peak(self, leading_km2: FloatArray, other_km2: FloatArray) -> FloatArray:
        """How much of its own peak the other river carries as the leading one peaks, on a gamma wave."""
        time = (leading_km2 / other_km2) ** self.timing
        return _BASE_SHARE + (1 - _BASE_SHARE) * (time * np.exp(1 - time)) ** _WAVE_POWER


class GaugedFloods(NamedTuple):
    """One row a gauge. `maxima` and their `days` have one column a year, with NaN where unknown.

    `river` numbers the gauged reaches, and `next_river` gives for each of those the next below, or -1.
    `series` are by row.
    """

    centroid_km: FloatArray
    area_km2: FloatArray
    river: IntArray
    next_river: IntArray
    maxima: FloatArray
    days: FloatArray
    series: Mapping[int, DischargeSeries]


_Measure = Callable[[int, IntArray], FloatArray]
"""For a gauge and some others: the share of common floods, the years behind it, and the `share_at_peak`."""


def fit_coincidence(gauges: GaugedFloods) -> Coincidence:
    """From the best that enough gauges on separate rivers have: series, dated maxima, or maxima."""
    dated, recorded = (np.isfinite(own).sum(axis=1) >= _FEWEST_YEARS for own in (gauges.days, gauges.maxima))
    with_series = np.isin(np.arange(len(dated)), list(gauges.series))
    flows = cache(lambda row: _Flows.of(gauges.series[row], gauges.days[row]))
    sources: list[tuple[str, BoolArray, _Measure]] = [
        ("series", with_series, partial(_by_series, flows)),
        ("dates", dated, partial(_by_dates, gauges.days)),
        ("maxima", recorded, partial(_by_ranks, gauges.maxima)),
    ]
    for basis, usable, measure in sources:
        found = [
            np.column_stack([np.full(len(others), row), others, measure(row, others)])
            for row, others in _neighbours(gauges, np.flatnonzero(usable))
        ]
        pairs = np.concatenate([np.empty((0, 5)), *found])
        pairs = pairs[pairs[:, 3] >= _FEWEST_YEARS]
        if len(np.unique(pairs[:, 0])) >= _FEWEST_GAUGES:
            return _fitted(gauges, pairs, basis)
    return Coincidence()


def common_share(drop: FloatArray) -> FloatArray:
    """How often the annual maxima of two rivers are one event, which is also their Kendall's tau.

    >>> common_share(np.array([0.01, 1.0, 30.0])).round(2)
    array([0.92, 0.4 , 0.  ])
    """
    return np.interp(np.log(np.maximum(drop, _DROPS[0])), np.log(_DROPS), _common_shares())


@cache
def _common_shares() -> FloatArray:
    normal, weights = np.polynomial.hermite_e.hermegauss(60)
    drop, spread = _DROPS[:, None], np.sqrt(2 * _DROPS[:, None])
    share = 1 / (ndtr(normal) + np.exp(drop - spread * normal) * ndtr(spread - normal))
    return share @ weights / weights.sum()


def _features(distance_km: FloatArray, leading_km2: FloatArray, other_km2: FloatArray) -> FloatArray:
    ratio = np.log(leading_km2 / other_km2)
    distance = np.log(np.hypot(distance_km, _NEAREST_KM) / _USUAL_KM)
    return np.column_stack([np.ones(len(ratio)), distance, np.abs(ratio)])


def _fitted(gauges: GaugedFloods, pairs: FloatArray, basis: str) -> Coincidence:
    """Least squares that lean on the usual terms, which decide what few or like gauges cannot."""
    (one, other), (share, years, at_peak) = pairs[:, :2].T.astype(np.int64), pairs[:, 2:].T
    distance = np.hypot(*(gauges.centroid_km[one] - gauges.centroid_km[other]).T)
    features = _features(distance, gauges.area_km2[one], gauges.area_km2[other])
    count = len(np.union1d(one, other))
    # Pairs share their gauges, so together they count as one observation a gauge.
    weight = np.sqrt(years / (years + _FEWEST_YEARS) * count / len(pairs)) / _PAIR_SPREAD

    def misfit(terms: FloatArray) -> FloatArray:
        errors = common_share(np.exp(features @ terms)) - share
        return np.append(weight * errors, (terms - _USUAL_TERMS) / _TERM_SPREAD)

    def timing_misfit(timing: FloatArray) -> FloatArray:
        law = Coincidence(timing=timing[0]).share_at_peak(gauges.area_km2[one], gauges.area_km2[other])
        return np.append(np.nan_to_num(weight * (law - at_peak)), (timing - _USUAL_TIMING) / _TIMING_SPREAD)

    timing = least_squares(timing_misfit, _USUAL_TIMING, bounds=(0, 1)).x[0]
    # Floods come together no better for lying further apart or differing more in size.
    terms = least_squares(misfit, _USUAL_TERMS, bounds=([-np.inf, 0, 0], np.inf)).x
    distinct = len(np.unique(np.sort(pairs[:, :2]), axis=0))
    return Coincidence(
        tuple((terms.round(4) + 0.0).tolist()), round(float(timing), 4), basis, count, distinct
    )


def _neighbours(gauges: GaugedFloods, rows: IntArray) -> Iterator[tuple[int, IntArray]]:
    """Gauges with some others, near and further off, that share no water with them."""
    if len(rows) < _FEWEST_GAUGES:
        return
    chosen = rows[:: -(-len(rows) // _MOST_GAUGES)]
    tree = KDTree(gauges.centroid_km[rows])
    near = rows[tree.query(gauges.centroid_km[chosen], min(_CANDIDATES, len(rows)))[1]]
    own, theirs = np.broadcast_arrays(gauges.river[chosen, None], gauges.river[near])
    nested = _flows_through(own, theirs, gauges.next_river) | _flows_through(theirs, own, gauges.next_river)
    for row, others, apart in zip(chosen, near, ~nested, strict=True):
        if apart.any():
            yield int(row), others[apart][_NEIGHBOUR_RANKS[apart.sum() > _NEIGHBOUR_RANKS]]


def _flows_through(upper: IntArray, lower: IntArray, next_river: IntArray) -> BoolArray:
    found, below = np.zeros(upper.shape, bool), np.append(next_river, NO_INDEX)
    while (upper != NO_INDEX).any():
        found |= upper == lower
        upper = below[upper]
    return found


def _by_ranks(maxima: FloatArray, row: int, others: IntArray) -> FloatArray:
    values = maxima[np.append(row, others)][:, np.isfinite(maxima[row])]
    steps = values[:, :, None] - values[:, None, :]
    signs = ((steps > 0).astype(float) - (steps < 0)).reshape(len(values), -1)
    years = np.isfinite(values[1:]).sum(axis=1).astype(float)
    return np.column_stack([signs[1:] @ signs[0] / np.maximum(years * (years - 1), 1), years, years * np.nan])


def _by_dates(days: FloatArray, row: int, others: IntArray) -> FloatArray:
    apart = np.abs(days[others] - days[row])
    years = np.isfinite(apart).sum(axis=1).astype(float)
    return np.column_stack(
        [(apart <= _SAME_EVENT_DAYS).sum(axis=1) / np.maximum(years, 1), years, years * np.nan]
    )


class _Flows(NamedTuple):
    """A series in seconds, the rows of its annual `peaks` from the smallest up, and their variates."""

    seconds: FloatArray
    discharge: FloatArray
    peaks: IntArray
    variates: FloatArray

    @classmethod
    def of(cls, series: DischargeSeries, flood_days: FloatArray) -> "_Flows":
        """A year counts if the series covers most of it, or holds the flood that the record lists."""
        seconds, discharge = series.times.astype(np.int64).astype(float), series.discharge_m3s
        starts = np.unique(series.times.astype("datetime64[Y]"), return_index=True)[1]
        steps = np.diff(seconds, append=seconds[-1])
        covered = np.add.reduceat(np.where(steps <= _LONGEST_STEP_S, steps, 0), starts) > 300 * _DAY_S
        peaks = starts + np.array([year.argmax() for year in np.split(discharge, starts[1:])])
        peaks = peaks[covered | (np.abs(seconds[peaks, None] // _DAY_S - flood_days) <= 1).any(axis=1)]
        peaks = peaks[discharge[peaks] > 0]
        peaks = peaks[np.argsort(discharge[peaks], kind="stable")]
        variates = gumbel_variate((len(peaks) + 0.12) / (np.arange(len(peaks), 0, -1) - 0.44))
        return cls(seconds, discharge, peaks, variates)

    def around(self, seconds: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The flow at some times, which is NaN in a gap, and the peak of that event."""
        after = np.clip(np.searchsorted(self.seconds, seconds), 1, len(self.seconds) - 1)
        flow = np.interp(seconds, self.seconds, self.discharge, np.nan, np.nan)
        flow[self.seconds[after] - self.seconds[after - 1] > _LONGEST_STEP_S] = np.nan
        window = (_SAME_EVENT_DAYS * _DAY_S + 1) * np.array([-1, 1])
        spans = np.searchsorted(self.seconds, seconds[:, None] + window)
        return flow, np.array([self.discharge[first:last].max(initial=1e-9) for first, last in spans])

    def variate_of(self, flow: FloatArray) -> FloatArray:
        """How rare flows are, on the curve that the load cases use."""
        flow, peaks, (two, five) = np.log(flow), np.log(self.discharge[self.peaks]), gumbel_variate([2, 5])
        median, rarer = np.interp([two, five], self.variates, peaks)
        frequent = two + (flow - median) * (five - two) / max(rarer - median, 1e-3)
        return np.where(flow < median, frequent, np.interp(flow, peaks, self.variates))


def _by_series(flows: Callable[[int], _Flows], row: int, others: IntArray) -> FloatArray:
    """From what the others carry during the larger half of a gauge's annual maxima."""
    own, found = flows(row), np.zeros((len(others), 3))
    larger = slice(len(own.peaks) // 2, None)
    for place, other in enumerate(map(flows, others.tolist())):
        if min(len(own.peaks), len(other.peaks)) >= _FEWEST_YEARS:
            flow, peak = other.around(own.seconds[own.peaks[larger]])
            if (known := ~np.isnan(flow)).any():
                drop = np.asarray(np.median((own.variates[larger] - other.variate_of(peak))[known]))
                found[place] = common_share(drop), 2 * known.sum(), np.median((flow / peak)[known])
    return found
