"""How often the 80 % interval holds the true HQ100, with outside estimates and known errors.

python tests/benchmarks/evidence_coverage.py [RECORDS]
"""

import sys

import numpy as np
from scipy import stats

from regional.atsite import (
    AnnualMaxima,
    HistoricalFlood,
    History,
    OutsideEstimate,
    PerceptionThreshold,
    family,
)
from regional.atsite._analysis import fit_samples
from regional.atsite._choices import GaugeChoices
from regional.atsite._corrections import Corrections, RatingError
from regional.atsite._samples import gauge_sample

TRUE = family("gev")(800, 250, -0.25)
SCORE = stats.norm.ppf(0.9)
RATING = RatingError(float(TRUE.flood(2)), 0.3)


def record(years, rng):
    return AnnualMaxima("A", np.arange(2021 - years, 2021), TRUE.sample(years, rng))


def estimate(rng):
    """HQ500 with a normal error of a sixth."""
    deviation = TRUE.flood(500) / 6
    value = max(rng.normal(TRUE.flood(500), deviation), 1.01 * SCORE * deviation)
    return [OutsideEstimate(500, value, value - SCORE * deviation, value + SCORE * deviation)]


def badly_rated(rng):
    true = record(40, rng)
    floods, above = true.discharge_m3s, RATING.above_m3s
    factor = max(1 + RATING.error * rng.normal() / SCORE, 0.3)
    return AnnualMaxima("A", true.years, np.where(floods > above, np.maximum(floods / factor, above), floods))


def with_history_and_neighbour(rng):
    scores = rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 200)
    own, other = TRUE.quantile(stats.norm.cdf(scores.T))
    years, threshold = np.arange(1821, 2021), float(TRUE.flood(50))
    old = zip(years[:-20].tolist(), own[:-20], strict=True)
    floods = [HistoricalFlood(year, size) for year, size in old if size > threshold]
    return {
        "source": AnnualMaxima("A", years[-20:], own[-20:]),
        "history": History(floods, [PerceptionThreshold(1821, 2000, threshold)]),
        "neighbour": AnnualMaxima("B", years[-80:], other[-80:]),
    }


CASES = {
    "40 years and an estimate": lambda rng: {"source": record(40, rng), "evidence": estimate(rng)},
    "15 years and an estimate": lambda rng: {"source": record(15, rng), "evidence": estimate(rng)},
    "history and extension": with_history_and_neighbour,
    "poor rating, ignored": lambda rng: {"source": badly_rated(rng)},
    "poor rating": lambda rng: {"source": badly_rated(rng), "corrections": Corrections(RATING)},
    "poor rating and an estimate": lambda rng: {
        "source": badly_rated(rng),
        "corrections": Corrections(RATING),
        "evidence": estimate(rng),
    },
}


def main(count):
    truth = TRUE.flood(100)
    for name, case in CASES.items():
        rng, rows = np.random.default_rng(1), []
        for seed in range(count):
            try:
                sample = gauge_sample(choices=GaugeChoices(), **case(rng))
                (fit,) = fit_samples([sample], *sample.chosen_models()[0])
                own = fit.design_floods([100], repetitions=199, seed=seed % 10)
            except ValueError:
                continue
            above, error = truth > own.upper_m3s[0], np.log(own.discharge_m3s[0] / truth)
            held = truth >= own.lower_m3s[0] and not above
            rows.append([held, above, bool(own.conflicts), error**2, own.log_variance[0]])
        held, above, conflicts, square, variance = np.mean(rows, axis=0)
        print(
            f"{name}: {len(rows)} fits, held {held:.0%} (above {above:.0%}), conflicts {conflicts:.0%}, "
            f"error of ln HQ100 {square**0.5:.2f}, stated {variance**0.5:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
