"""The load cases of each method against the observed floods at four confluences of the Upper Danube.

For each flood above HQ2 of one river, the load case of that return period is held against what the others
carried. No gauge that meets at these confluences takes part in the estimate of coincidence.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from regional import atsite
from regional.rivers._coincidence import GaugedFloods, fit_coincidence
from regional.rivers._confluences import CONFLUENCE_METHODS, Confluences
from regional.rivers._network import RiverNetwork

BELOW = ("D01", "D02", "D04", "D07")
PERIODS = (2, 5, 10, 30, 100, 300)


def errors(folder):
    """One row for each method, flood, leading river and other river."""
    gauges, events = pd.read_csv(folder / "gauges.csv", index_col=0), pd.read_csv(folder / "events.csv")
    maxima = events.groupby("year").max()[gauges.index]
    below, area = gauges.index.get_indexer(gauges["next_gauge"]), gauges["area_km2"].to_numpy(float)
    network = RiverNetwork(below, area)
    # The centroids are not published, so the land between gauges is taken to lie at the lower one.
    position = gauges[["lon", "lat"]].to_numpy() * [111.2 * np.cos(np.radians(48.4)), 111.2]
    moments, land = position * network.strip_km2[:, None], network.strip_km2.copy()
    for node in network.order[below[network.order] >= 0]:
        moments[below[node]] += moments[node]
        land[below[node]] += land[node]
    centroid = moments / land[:, None]

    tested = gauges["next_gauge"].isin(BELOW).to_numpy()
    seen = np.where(tested[:, None], np.nan, maxima.to_numpy().T)
    rows = np.arange(len(area))
    coincidence = fit_coincidence(GaugedFloods(centroid, area, rows, below, seen, seen * np.nan, {}))
    curves = [atsite.fit(maxima[gauge].to_numpy()).distribution for gauge in gauges.index]
    floods = np.column_stack([maxima.mean(), [curve.flood(np.array(PERIODS)) for curve in curves]])
    confluences = Confluences(network, floods, floods, PERIODS, centroid, np.zeros(len(area), bool))
    found = []
    trials = {method: confluences.load_cases(method, coincidence) for method in CONFLUENCE_METHODS}
    # The observed values are the peaks of an event, whenever they came.
    trials["coincidence, peaks"] = confluences.load_cases("coincidence", replace(coincidence, timing=0))
    for method, cases in trials.items():
        for leading, other, companion in zip(cases.leading, cases.other, cases.companion, strict=True):
            if tested[leading] and (network.is_main[leading] or network.is_main[other]):
                large = events[events[gauges.index[leading]] >= floods[leading, 1]]
                given = np.interp(large[gauges.index[leading]], floods[leading, 1:], companion)
                observed = large[gauges.index[other]].to_numpy()
                about = {
                    "method": method,
                    "leads": "main" if network.is_main[leading] else "tributary",
                    "pair": "{} at {}".format(*gauges["river"].iloc[[other, leading]]),
                    "rare": large[gauges.index[leading]].to_numpy() >= floods[leading, 3],
                }
                found.append(pd.DataFrame(about | {"error": (given - observed) / floods[other, 5]}))
    return pd.concat(found), coincidence


def summary(table, by):
    """The errors as shares of the companion river's HQ100."""
    groups = table.assign(size=table["error"].abs(), exceeded=table["error"] < 0).groupby(by)
    return groups.agg(
        floods=("error", "size"),
        error=("size", "mean"),
        bias=("error", "mean"),
        exceeded=("exceeded", "mean"),
    )


def main():
    shared = Path(os.environ.get("REGIONAL_REFERENCE_DATA", Path(__file__).parents[3] / "shared"))
    table, coincidence = errors(shared / "records/danube_events")
    print(coincidence)
    for part, by in ((table, []), (table, ["leads"]), (table[table["rare"]], ["leads"]), (table, ["pair"])):
        print(summary(part, [*by, "method"]).round(3), end="\n\n")


if __name__ == "__main__":
    main()
