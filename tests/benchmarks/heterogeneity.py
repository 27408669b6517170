"""The heterogeneity test against lmoments3, in CPU time: python tests/benchmarks/heterogeneity.py

lmomRFA's Fortran needs about 1/500 of the time that lmoments3 takes for 100 x 2,000 GEV fits.
Exits with 1 if the test needs more.
"""

import sys
import time

import numpy as np
import pandas as pd
from lmoments3 import distr
from threadpoolctl import threadpool_limits

from regional.atsite import family
from regional.methods._pooling.region import Region

SITES, YEARS, SIMULATIONS = 20, 50, 500
PEER_FITS, TIMED_FITS = 100 * 2000, 10_000
TARGET = 500


def cpu_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return np.median(times)


def main():
    rng = np.random.default_rng(0)
    maxima = family("gev")(100, 30, -0.1).sample((SITES, YEARS), rng)
    resamples = rng.choice(maxima[0], (TIMED_FITS, YEARS))
    region = Region.from_maxima(pd.DataFrame(maxima))
    own = cpu_seconds(lambda: region.assess(simulations=SIMULATIONS), 15)
    peer = (
        cpu_seconds(lambda: [distr.gev.lmom_fit(sample) for sample in resamples], 3) * PEER_FITS / TIMED_FITS
    )
    print(f"D, H and Z of {SITES} sites x {YEARS} years, {SIMULATIONS} simulations: {own:.4f} s")
    print(f"lmoments3, {PEER_FITS:,} fits (scaled from {TIMED_FITS:,}): {peer:.1f} s")
    print(f"Ratio 1/{peer / own:.0f}; lmomRFA has 1/{TARGET}")
    return int(peer / own < TARGET)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
