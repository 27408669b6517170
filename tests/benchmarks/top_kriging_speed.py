"""Top-kriging of every reach of wales_severn, fit and variances included, beside the lmoments3 bootstrap.

python tests/benchmarks/top_kriging_speed.py ../shared/studies/wales_severn

Times are CPU seconds. Each is also scaled to a machine on which the peer's case takes 27 s.
"""

import sys
import time
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
from lmoments3 import distr
from threadpoolctl import threadpool_limits

import regional
from regional.methods import TopKriging

PEER_SECONDS_THERE = 27


def peer_seconds():
    """A tenth of 100 x 2,000 GEV fits to 50 values, times ten."""
    samples = np.random.default_rng(0).gumbel(100, 30, (20_000, 50))
    start = time.process_time()
    for sample in samples:
        distr.gev.lmom_fit(sample)
    return 10 * (time.process_time() - start)


def krige(loaded):
    tree = replace(loaded.reaches.tree, land=replace(loaded.reaches.tree.land, key=None))  # Nothing is kept.
    gauged = replace(loaded.gauged, catchments=replace(loaded.gauged.catchments, tree=tree))
    start = time.process_time()
    TopKriging().fit(gauged).predict(replace(loaded.reaches, tree=tree))
    return time.process_time() - start


def main(path):
    warnings.simplefilter("ignore", regional.InputWarning)
    study, scale, times = regional.read_study(path), PEER_SECONDS_THERE / peer_seconds(), []
    print(f"peer: {PEER_SECONDS_THERE / scale:.1f} s")
    for min_area in (10, 1, 0.1):
        terrain = study.terrain.model_copy(update={"min_area_km2": min_area})
        loaded = regional.load(study.model_copy(update={"terrain": terrain}))
        tracemalloc.start()
        krige(loaded)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        reaches = len(loaded.reaches)
        times.append(krige(loaded))
        each = 1000 * times[-1] / reaches
        print(
            f"{reaches:8,} reaches: {times[-1]:5.1f} s, {each:.3f} ms a reach ({each * scale:.3f} scaled), "
            f"{peak / 1e9:.2f} GB"
        )
    print(f"growth of the time: {times[1] / times[0]:.1f}, then {times[2] / times[1]:.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1])
