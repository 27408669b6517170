"""Level, power and coverage on synthetic data: python -m tests.benchmarks.trends field|fit [SAMPLES]"""

import sys
import warnings

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from regional import InputError
from regional.atsite import AnnualMaxima
from regional.atsite._nonstationary import fit_nonstationary
from regional.methods._regional_trend import field_test, flood_index
from tests.methods.synthetic_fields import region, true_change

REGIONS = {
    "no trend": {},
    "no trend, strongly correlated": {"range_km": 1000},
    "no trend, hardly correlated": {"range_km": 5},
    "no trend, 5 gauges": {"gauges": 5},
    "no trend, persistence 0.3": {"persistence": 0.3},
    "no trend, persistence 0.6": {"persistence": 0.6},
    "+3 % a decade": {"trend": 0.03},
    "+6 % a decade": {"trend": 0.06},
    "+6 % in the west, -6 % in the east": {"trend": 0.06, "opposed": True},
}
RECENT, REFERENCE = (1991, 2020), (1961, 2020)


def counts_as_significant(maxima):
    """The test that takes the gauges for independent."""
    scores = maxima.rank(axis=1).corrwith(maxima.columns.to_series(), axis=1) * np.sqrt(
        maxima.count(axis=1) - 1
    )
    return abs(scores.sum()) / np.sqrt(len(scores)) > 1.96


def field(samples=1000):
    print("region: significant at 5 %; the same if gauges were independent; 80 % interval holds; its bias")
    for name, options in REGIONS.items():
        rng, rows = np.random.default_rng(0), []
        truth = np.nan if "opposed" in options else true_change(options.get("trend", 0), RECENT, REFERENCE)
        for seed in range(samples):
            maxima = region(rng, **options)
            change = flood_index(maxima).change(RECENT, REFERENCE, 0.8)
            found = field_test(maxima, seed, 399).p_value <= 0.05
            naive = counts_as_significant(maxima) if seed < 200 else np.nan
            holds = np.nan if np.isnan(truth) else change.lower < truth < change.upper
            rows.append([found, naive, holds, change.share - truth])
        print(name, np.nanmean(np.array(rows, float), axis=0).round(3), flush=True)


def fit(samples=400):
    print("model, years, change a decade: no fit; significant at 5 %; 80 % interval holds HQ100; its ln bias")
    for changing, length, slope in [
        ("location", 50, 0),
        ("scale", 30, 0),
        ("both", 50, 0),
        ("proportional", 50, 0.1),
    ]:
        rng, years, rows = np.random.default_rng(0), np.arange(2021 - length, 2021), []
        growth = np.exp(slope * (years - 2020) / 10)
        truth = stats.genextreme(-0.1, 100, 35).isf(0.01)
        for seed in range(samples):
            floods = stats.genextreme(-0.1, 100 * growth, 35 * growth).rvs(length, random_state=rng)
            try:
                found = fit_nonstationary(
                    AnnualMaxima("", years, floods), changing, repetitions=119, seed=seed
                )
            except InputError:
                rows.append([1, np.nan, np.nan, np.nan])
                continue
            own = found.design_floods(100)
            holds = own.lower_m3s[0] < truth < own.upper_m3s[0]
            rows.append([0, found.p_value <= 0.05, holds, np.log(own.discharge_m3s[0] / truth)])
        print(changing, length, slope, np.nanmean(np.array(rows, float), axis=0).round(3), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        {"field": field, "fit": fit}[sys.argv[1]](*map(int, sys.argv[2:]))
