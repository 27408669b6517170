"""How well the sum of the inflow waves keeps the volumes, on the largest rivers of a run with volumes.

python -m tests.benchmarks.synthetic_inflows RESULTS
"""

import sys
import warnings

import pandas as pd

import regional
from regional.results._profiles import main_profiles


def main(folder):
    warnings.simplefilter("ignore", regional.InputWarning)
    results, found = regional.read_results(folder), []
    for profile in main_profiles(results):
        inflows = results.inflows(through=f"reach:{profile['reach_id'].iloc[-1]}", waves=True)
        ends = inflows.points.drop_duplicates("reach_id", keep="last")
        sums, floods = inflows.river_waves()[ends.index], results.reaches.loc[ends["reach_id"]]
        means = {
            hours: sums.rolling(round(hours / sums.index[1])).mean().max().to_numpy()
            / floods[f"hq100_{hours}h"].to_numpy()
            for hours in results.metadata.durations_h
        }
        found.append(pd.DataFrame(means) - 1)
    print(pd.concat(found).describe(percentiles=[0.05, 0.5, 0.95]).round(3))


if __name__ == "__main__":
    main(*sys.argv[1:])
