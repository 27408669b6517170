"""What honest outside estimates at 20 ungauged places do to the error and the intervals of synthetic regions.

python tests/benchmarks/synthetic_evidence.py [REGIONS]
"""

import sys
import tempfile
import warnings

import numpy as np
import pandas as pd

import regional
from regional.synthetic import make_region

PLACES, ERROR, SCORE = 20, 0.12, 1.2816


def honest_evidence(truth, random):
    """Estimates of HQ100 that miss the truth by as much as their ranges say."""
    value = truth * np.exp(ERROR * random.standard_normal(len(truth)))
    width = np.exp(SCORE * ERROR)
    columns = {"return_period": 100, "discharge_m3s": value, "lower_m3s": value / width}
    return pd.DataFrame(columns).assign(upper_m3s=value * width)


def along_their_rivers(reaches, places):
    """The reaches above and below the places whose area is within a factor of 3."""
    area, below, found = reaches["area_km2"].to_dict(), reaches["downstream_id"].to_dict(), set()
    for start in reaches.index:
        reach = below[start]
        while reach in area and area[reach] < 3 * area[start]:
            found |= {start} if reach in places else {reach} if start in places else set()
            reach = below[reach]
    return found - set(places)


def outcome(seed, **size):
    """The squared error of ln HQ100 and the share held, before and after, for each kind of reach."""
    region, random = make_region(seed=seed, **size), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        study = region.write(folder)
        before = regional.run(study, compare=False)
        truth = region.true_floods(before.reaches)["hq100"][before.reaches["hq100"].notna()].dropna()
        ungauged = (
            before.reaches.loc[truth.index].query("area_km2 > 5").index.difference(before.gauges["reach_id"])
        )
        places = random.choice(ungauged, PLACES, replace=False).tolist()
        honest_evidence(truth[places], random).to_csv(study.with_name("evidence.csv"))
        more = '\n[evidence]\nfile = "evidence.csv"\n[estimate]\ndecision_trials = 0\n'
        study.write_text(study.read_text("utf-8") + more, "utf-8")
        after = regional.run(study, compare=False)
    kind = pd.Series("elsewhere", truth.index)
    kind[truth.index.isin(along_their_rivers(before.reaches, places))] = "along their rivers"
    kind[places] = "at the places"
    columns = {}
    for name, run in (("before", before), ("after", after)):
        reaches = run.reaches.loc[truth.index]
        columns[f"error {name}"] = np.log(reaches["hq100"] / truth) ** 2
        columns[f"held {name}"] = truth.between(reaches["hq100_lo"], reaches["hq100_hi"])
    table = pd.DataFrame(columns)
    return pd.concat([table.groupby(kind).mean(), table.mean().to_frame("all reaches").T])


def summary(seeds, **size):
    table = pd.concat(outcome(seed, **size) for seed in seeds).groupby(level=0).mean()
    return table.assign(**np.sqrt(table.filter(like="error")))


if __name__ == "__main__":
    warnings.simplefilter("ignore", regional.InputWarning)
    print(summary(range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 30))).round(3))
