"""Each annual maximum against the same year at the neighbouring gauges.

The Austrian guideline (3.1.3, 3.1.8) checks a flood against the gauges above, below and beside it. Annual
maxima allow no balance of hydrographs, so the neighbours count by how closely they follow the gauge in its
other years. That gives the gauges of its own river most of the weight, and the narrowest tolerance.
"""

from dataclasses import dataclass

import numpy as np

from regional._types import BoolArray, FloatArray, IntArray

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
