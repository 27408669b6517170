"""A record against those of its neighbours: extension, the double mass curve, and single years.

The Austrian guideline (3.1.3, 3.1.8) checks a flood against the gauges above, below and beside it. Annual
maxima allow no balance of hydrographs, so the neighbours count by how closely they follow the gauge in its
other years. That gives the gauges of its own river most of the weight, and the narrowest tolerance.
"""

from dataclasses import dataclass, replace

import numpy as np

from regional._errors import InputError
from regional._types import BoolArray, FloatArray, IntArray
from regional.atsite._checks import pettitt
from regional.atsite._distributions.base import Distribution
from regional.atsite._fit import MIN_VALUES, Fit, choose, existing, fit_each
from regional.atsite._intervals import Experiment, fiducial, resample
from regional.atsite._records import AnnualMaxima

# Below this correlation the estimated years add more noise than knowledge.
_LEAST_CORRELATION = 0.7
# The years on each side of a break in a double mass curve.
_LEAST_PART = 3

# The rest serve the comparison of single years.
_FEWEST_YEARS = 3
# A year is suspect this many standard deviations off, but never under the first factor and always over the
# second. Part years are common where a record starts, ends or has a gap, so less is tolerated there.
_ABOVE, _BELOW, _BELOW_AT_EDGES = (4, 2.5, 5), (4, 3, 5), (3, 2, 3)
# It must also stand out in its own record. Otherwise one gauge's error would accuse its neighbours.
_LEAST_DEPARTURE = np.log(1.5)
_UNFINISHED_YEAR = np.log(3)
# Records with few common years lean towards this correlation, and short ones towards this scatter of ln HQ.
_USUAL_CORRELATION, _USUAL_SCATTER, _USUAL_YEARS = 0.4, 0.4, 3


@dataclass(frozen=True, eq=False)
class Extension:
    """The `extended` record, made of the `observed` one and estimates for the `neighbour`'s other years.

    `correlation` is that of the logarithms in the years which both gauges share.
    """

    observed: AnnualMaxima
    neighbour: AnnualMaxima
    extended: AnnualMaxima
    correlation: float

    @property
    def equivalent_years(self) -> float:
        """Roughly the length of a measured record that would give the design floods as exactly.

        They rest on the spread, and the spreads of two gauges correlate as the square of their floods do.
        """
        estimated_share = 1 - len(self.observed) / len(self.extended)
        return len(self.observed) / (1 - estimated_share * max(2 * self.correlation**2 - 1, 0))

    def fit(self, distribution: str = "gev", estimator: str | None = None) -> Fit:
        """A fit whose intervals do not take the estimated years for measured ones.

        Args:
            distribution: A name that `family` knows.
            estimator: As in `fit`; by default the family's first.
        """
        return existing(fit_extended(self, *choose(distribution, estimator)))


@dataclass(frozen=True, eq=False)
class ExtendedFit(Fit):
    """A fit to an extended record."""

    extension: Extension

    @property
    def record_years(self) -> int:
        """The length of a measured record that would be worth as much."""
        return round(self.extension.equivalent_years)

    def _fiducial(self, repetitions: int, seed: int) -> Distribution | None:
        return fiducial(self.distribution, Experiment(self.estimator, self.record_years, repetitions, seed))

    def _parametric_refits(self, repetitions: int, rng: np.random.Generator) -> None:
        """There is no model of the two gauges together."""

    def _nonparametric_refits(self, repetitions: int, rng: np.random.Generator) -> Distribution:
        own, shared, own_only, neighbour_only = _split(self.extension.observed, self.extension.neighbour)
        years = rng.integers(len(own), size=(repetitions, len(own)))
        estimates = _transfer(own[years], shared[years], resample(neighbour_only, repetitions, rng))
        return self._refit(np.hstack([own[years], resample(own_only, repetitions, rng), estimates]))


def extend_record(record: AnnualMaxima, neighbour: AnnualMaxima) -> Extension:
    """Estimate the floods of the years that only the neighbour has (Guideline 4.1).

    The logarithms are related by the line that keeps their mean and variance (MOVE.1). A regression would
    shrink the variance, and with it every design flood.

    Args:
        record: The short record.
        neighbour: A record that shares at least 10 years with it, at a correlation of 0.7 or more.
    """
    own, shared, _, neighbour_only = _split(record, neighbour)
    cannot = f"The record cannot be extended from gauge {neighbour.gauge_id}"
    if len(own) < MIN_VALUES:
        raise InputError(f"{cannot}: they share {len(own)} years, and {MIN_VALUES} are needed")
    if not len(neighbour_only):
        raise InputError(f"{cannot}, which has no other years")
    if min(own.min(), neighbour.discharge_m3s.min()) <= 0 or min(np.ptp(own), np.ptp(shared)) == 0:
        raise InputError(f"{cannot}: one of them is constant, or holds a zero, which has no logarithm")
    correlation = float(np.corrcoef(np.log(own), np.log(shared))[0, 1])
    if correlation < _LEAST_CORRELATION:
        raise InputError(
            f"{cannot}: their correlation is {correlation:.2f}, and {_LEAST_CORRELATION} is needed",
            "Choose a gauge whose floods come from the same storms.",
        )
    return Extension(record, neighbour, extended_from(record, neighbour), correlation)


def extended_from(record: AnnualMaxima, neighbour: AnnualMaxima) -> AnnualMaxima:
    """The record with the estimated years, from parts that are already checked."""
    own, shared, _, neighbour_only = _split(record, neighbour)
    return AnnualMaxima(
        record.gauge_id,
        np.concatenate([record.years, np.setdiff1d(neighbour.years, record.years)]),
        np.concatenate([record.discharge_m3s, _transfer(own, shared, neighbour_only)]),
        kind=record.kind,
    )


def fit_extended(extension: Extension, member: type[Distribution], estimator: str) -> ExtendedFit:
    """A fit that does not exist gets its `problem`."""
    plain = fit_each([extension.extended.discharge_m3s], member, estimator)[0]
    return ExtendedFit(plain.distribution, estimator, plain.values, extension, problem=plain.problem)


def _split(
    record: AnnualMaxima, neighbour: AnnualMaxima
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The values of each gauge in the shared years, then those of each in its other years."""
    here, there = np.isin(record.years, neighbour.years), np.isin(neighbour.years, record.years)
    own, other = record.discharge_m3s, neighbour.discharge_m3s
    return own[here], other[there], own[~here], other[~there]


@np.errstate(all="ignore")
def _transfer(own: FloatArray, shared: FloatArray, neighbour_only: FloatArray) -> FloatArray:
    y, x = np.log(own), np.log(shared)
    slope = y.std(axis=-1, keepdims=True) / x.std(axis=-1, keepdims=True)
    return np.exp(
        y.mean(axis=-1, keepdims=True) + slope * (np.log(neighbour_only) - x.mean(axis=-1, keepdims=True))
    )


@dataclass(frozen=True, eq=False)
class DoubleMass:
    """The running sums of both gauges over their shared years, and the likeliest break in their ratio.

    `sums_m3s` are those of the `record` and `reference_sums_m3s` those of the gauge `reference_id`, up to
    each of the `years`. `slope_before` ends and `slope_after` starts with `break_year`. `p_value` is
    Pettitt's, for the yearly ratios.
    """

    record: AnnualMaxima
    reference_id: str
    years: IntArray
    sums_m3s: FloatArray
    reference_sums_m3s: FloatArray
    break_year: int
    slope_before: float
    slope_after: float
    p_value: float

    def adjusted(self, *, to_earlier: bool = False) -> AnnualMaxima:
        """The record with its earlier years scaled to the later slope.

        Args:
            to_earlier: Scale the later years to the earlier slope instead.
        """
        later, change = self.record.years >= self.break_year, self.slope_after / self.slope_before
        factors = np.where(later, 1 / change, 1) if to_earlier else np.where(later, 1, change)
        return replace(self.record, discharge_m3s=self.record.discharge_m3s * factors)


def double_mass(
    record: AnnualMaxima, reference: AnnualMaxima, *, break_year: int | None = None
) -> DoubleMass:
    """The double mass curve of two records (Guideline 3.3.2).

    Args:
        record: The one in question.
        reference: One that is known to be homogeneous. Both share at least 10 years above zero.
        break_year: The first year after the break. By default the likeliest.
    """
    years = np.intersect1d(
        record.years[record.discharge_m3s > 0], reference.years[reference.discharge_m3s > 0]
    )
    if len(years) < MIN_VALUES:
        raise InputError(
            f"Gauges {record.gauge_id} and {reference.gauge_id} share {len(years)} years with floods, "
            f"and a double mass curve needs {MIN_VALUES}"
        )
    own, other = (gauge.discharge_m3s[np.isin(gauge.years, years)] for gauge in (record, reference))
    ratios = (own / other).round(12)
    later = years >= (years[_likeliest_break(np.log(own / other))] if break_year is None else break_year)
    if later.all() or not later.any():
        raise InputError(f"The year {break_year} does not split the shared years")
    before, after = (float(own[part].sum() / other[part].sum()) for part in (~later, later))
    p_value = pettitt(AnnualMaxima(record.gauge_id, years, ratios)).p_value
    year = int(years[later][0]) if break_year is None else break_year
    return DoubleMass(
        record, reference.gauge_id, years, own.cumsum(), other.cumsum(), year, before, after, p_value
    )


def _likeliest_break(values: FloatArray) -> int:
    """Where two means fit best. Pettitt's own estimate leans towards the middle of the record."""
    earlier = np.arange(1, len(values))
    gains = np.cumsum(values - values.mean())[:-1] ** 2 / (earlier * (len(values) - earlier))
    return int(gains[_LEAST_PART - 1 : 1 - _LEAST_PART].argmax()) + _LEAST_PART


@dataclass(frozen=True, eq=False)
class Comparison:
    """Arrays with a row a gauge and a column a year.

    `expected_m3s` is what the neighbours suggest where the year is `witnessed`, and else the gauge's median.
    An `edge` is a year with no value before it or none after it.
    """

    expected_m3s: FloatArray
    witnessed: BoolArray
    high: BoolArray
    low: BoolArray
    edge: BoolArray


def compare_years(maxima_m3s: FloatArray, neighbours: IntArray) -> Comparison:
    """Find the years that do not suit the neighbours. A zero is always low.

    `maxima_m3s` has a column for each of some successive years, with NaN in the gaps. `neighbours` lists rows
    of it for each gauge, with -1 for none.
    """
    recorded, positive = np.isfinite(maxima_m3s), maxima_m3s > 0
    padded = np.pad(recorded, ((0, 0), (1, 1)))
    edge = recorded & ~(padded[:, :-2] & padded[:, 2:])
    judged = np.flatnonzero(positive.sum(axis=1) >= _FEWEST_YEARS)
    logs = np.log(np.where(positive, maxima_m3s, np.nan))
    middle, scatter = np.full((2, len(logs), 1), np.nan)
    for gauge in judged:
        own = logs[gauge, positive[gauge]]
        middle[gauge] = np.median(own)
        scatter[gauge] = _scatter(own - middle[gauge])
    departure = logs - middle
    scores = departure / scatter

    expected, error = np.zeros(logs.shape), np.tile(scatter, logs.shape[1])
    witnessed = np.zeros(logs.shape, bool)
    for gauge in judged:
        others = neighbours[gauge][neighbours[gauge] >= 0]
        signal = _common_signal(scores[gauge], scores[others])
        known = np.isfinite(signal)
        if (common := known & positive[gauge]).sum() < _FEWEST_YEARS:
            continue
        slope = _correlation(scores[gauge], signal[None])[0] * scatter[gauge]
        suggested = signal * slope / max(_scatter(signal[common] - np.median(signal[common])), 0.5)
        suggested += np.median((departure[gauge] - suggested)[common])
        expected[gauge, known], witnessed[gauge] = suggested[known], known
        error[gauge, known] = _scatter((departure[gauge] - suggested)[common])

    miss = departure - expected
    high = (miss > _tolerated(error, *_ABOVE)) & (departure > _LEAST_DEPARTURE)
    tolerated = np.where(edge, _tolerated(error, *_BELOW_AT_EDGES), _tolerated(error, *_BELOW))
    low = (-miss > tolerated) & (-departure > _LEAST_DEPARTURE) | (maxima_m3s == 0)
    # Neighbours cannot vouch for a last year, as all records may have been exported before it was over.
    last = np.cumsum(recorded, axis=1) == recorded.sum(axis=1, keepdims=True)
    lowest = logs == np.fmin.reduce(logs, axis=1, keepdims=True)
    unfinished = last & lowest & (-departure > _UNFINISHED_YEAR) & ~low
    expected[unfinished], witnessed[unfinished] = 0, False
    return Comparison(np.exp(middle + expected), witnessed, high, low | unfinished, edge)


def _common_signal(own: FloatArray, neighbours: FloatArray) -> FloatArray:
    """The weighted mean score of each year. It is NaN where no neighbour has a value."""
    explained = _correlation(own, neighbours) ** 2
    weights = (explained / (1 - explained))[:, None] ** 2 * np.isfinite(neighbours)
    total = weights.sum(axis=0)
    return np.nansum(weights * neighbours, axis=0) / np.where(total > 0, total, np.nan)


def _correlation(own: FloatArray, others: FloatArray) -> FloatArray:
    """With each row of `others`. The scores are capped, so that the years in question do not decide it."""
    common = np.isfinite(own + others)
    count = common.sum(axis=1)

    def centred(scores: FloatArray) -> FloatArray:
        capped = np.where(common, np.clip(scores, -2, 2), 0)
        return common * (capped - (capped.sum(axis=1) / np.maximum(count, 1))[:, None])

    first, second = centred(own), centred(others)
    spread = np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
    measured = (first * second).sum(axis=1) / np.maximum(spread, 1e-12)
    return np.clip(
        (count * measured + _USUAL_YEARS * _USUAL_CORRELATION) / (count + _USUAL_YEARS), 0.05, 0.97
    )


def _scatter(departures: FloatArray) -> float:
    """A standard deviation that a few gross errors do not inflate."""
    sizes = np.abs(departures)
    measured = 1.27 * np.minimum(sizes, 3.5 * np.median(sizes)).mean()
    return float((len(sizes) * measured + _USUAL_YEARS * _USUAL_SCATTER) / (len(sizes) + _USUAL_YEARS))


def _tolerated(error: FloatArray, deviations: float, least: float, most: float) -> FloatArray:
    return np.clip(deviations * error, np.log(least), np.log(most))
