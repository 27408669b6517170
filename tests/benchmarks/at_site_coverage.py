"""How often each kind of 80 % interval holds the true flood, on synthetic records with a known truth.

Run: OMP_NUM_THREADS=1 python tests/benchmarks/at_site_coverage.py
"""

import numpy as np
from scipy import special

from regional import atsite
from regional.atsite._distributions.compound import SeasonalMixture
from regional.atsite._partial_series import PartialSeries

TRUTH = atsite.family("gev")(800, 250, -0.25)
YEARS, REPETITIONS = 40, 499
PERIODS = np.array([10, 100])
KINDS = ("fiducial", "reflected", "parametric", "nonparametric", "symmetric")


def report(label, fits, truth, kind="fiducial"):
    # Twenty seeds average out the bootstrap's own noise, and still let records share simulations.
    floods = [
        fit.design_floods(PERIODS, interval=kind, repetitions=REPETITIONS, seed=1 + 20 * number // len(fits))
        for number, fit in enumerate(fits)
    ]
    lower, upper = np.array([(found.lower_m3s, found.upper_m3s) for found in floods]).transpose(1, 0, 2)
    held, above = ((lower <= truth) & (truth <= upper)).mean(axis=0), (truth > upper).mean(axis=0)
    cells = (
        f"HQ{t}: holds {h:.1%}, truth above {a:.1%}" for t, h, a in zip(PERIODS, held, above, strict=True)
    )
    print(f"  {label:14}", *cells, sep="   ", flush=True)


def plain_records(estimator):
    samples = TRUTH.sample((2000, YEARS), np.random.default_rng(0))
    exists = TRUTH.estimate(samples, estimator).exists
    fits = [atsite.fit(sample, "gev", estimator) for sample in samples[exists]]
    finite = sum(np.isfinite(fit.distribution.flood(PERIODS)).all() for fit in fits)
    print(f"{estimator}: {finite} finite fits, {np.sum(~exists)} reported as failed")
    for kind in KINDS:
        report(kind, fits, TRUTH.flood(PERIODS), kind)


def record(values):
    return atsite.AnnualMaxima("synthetic", np.arange(len(values)), values)


def with_history(rng):
    """200 earlier years in which every flood above HQ50 is known."""
    threshold = float(TRUTH.flood(50))
    floods = [
        atsite.HistoricalFlood(-1 - i, x) for i, x in enumerate(TRUTH.sample(200, rng)) if x > threshold
    ]
    history = atsite.History(tuple(floods), (atsite.PerceptionThreshold(-200, -1, threshold),))
    return atsite.fit_with_history(record(TRUTH.sample(YEARS, rng)), history), TRUTH.flood(PERIODS)


def partial_series(rng):
    """Three floods a year, with Pareto excesses."""
    excess, years = atsite.family("gpa2")(50, -0.2), np.repeat(np.arange(YEARS), rng.poisson(3, YEARS))
    sizes, times = 100 + excess.sample(len(years), rng), years.astype("datetime64[Y]")
    peaks = PartialSeries("synthetic", 100.0, times, sizes, years, np.arange(YEARS), "peak")
    return atsite.fit_partial_series(peaks), 100 + excess.quantile(1 + np.log1p(-1 / PERIODS) / 3)


def mixture(rng):
    """Heavy-tailed summers and Gumbel winters."""
    truth = SeasonalMixture(TRUTH, atsite.family("gumbel")(800, 200))
    summer, winter = truth.summer.sample(YEARS, rng), truth.winter.sample(YEARS, rng)
    fit = atsite.mix_seasons(atsite.fit(summer), atsite.fit(winter), np.maximum(summer, winter))
    return fit, truth.flood(PERIODS)


def extension(rng):
    """20 years, extended to 80 from a neighbour with a correlation of 0.95."""
    own, other = TRUTH.quantile(special.ndtr(rng.multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], 80).T))
    return atsite.extend_record(record(own[:20]), record(other)).fit(), TRUTH.flood(PERIODS)


if __name__ == "__main__":
    for name in ("lmom", "mom", "ml"):
        plain_records(name)
    print("The default interval of other fits, on 500 records each")
    for case in (with_history, partial_series, mixture, extension):
        rng = np.random.default_rng(0)
        fits, truths = zip(*(case(rng) for _ in range(500)), strict=True)
        report(case.__name__, fits, truths[0])
