"""Catchments from the DEM of wales_severn, beside those that the National River Flow Archive publishes.

python tests/benchmarks/catchment_agreement.py
"""

from pathlib import Path

import numpy as np

from regional.geography._build import build_geography
from regional.geography._places import read_gauges_and_sites
from regional.settings._study import read_study

# Our field, the published one, and the factor to our unit.
PAIRS = [
    ("network_area_km2", "area_km2", 1),
    ("elevation_m", "altbar", 1),
    ("main_stream_km", "ldp", 1),
    ("slope", "dpsbar", 0.001),
    ("floodplain_share", "fpext", 1),
]


def main():
    study = read_study(Path(__file__).parents[3] / "shared/studies/wales_severn")
    gauges, _ = read_gauges_and_sites(study)
    found, published = (
        build_geography(study, gauges, None, progress=lambda step: None).gauges.table,
        gauges.table,
    )
    print(
        f"{(found['area_ratio'] - 1).abs().le(0.1).sum()} of {len(found)} gauges match their area within 10 %"
    )
    print(f"{'field':18}{'published':10}{'median':>8}{'half within':>13}{'90 % within':>13}{'r of logs':>11}")
    for ours, theirs, factor in PAIRS:
        reference = published[theirs].astype(float) * factor
        off = found[ours] / reference - 1
        half, most = off.abs().quantile([0.5, 0.9])
        correlation = np.log(found[ours]).corr(np.log(reference))
        print(f"{ours:18}{theirs:10}{off.median():+8.1%}{half:13.1%}{most:13.1%}{correlation:11.3f}")
    apart = np.hypot(*(found[name] - published[name] for name in ("centroid_x", "centroid_y")))
    print(f"centroids: half within {apart.median():.0f} m, 90 % within {apart.quantile(0.9):.0f} m")


if __name__ == "__main__":
    main()
