"""The load cases of each method against the true companion flows of synthetic regions.

python -m tests.benchmarks.synthetic_confluences [REGIONS]

The truth is the median flow of one river at the moment when the other peaks at its HQ100.
"""

import sys
import tempfile
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import regional
from regional.results._confluences import confluence_tables
from regional.synthetic import make_region


def errors(region, results, mouths=80):
    """One row for each method, mouth and leading river, as a share of the companion river's true HQ100."""
    tables = {f"coincidence from {results.coincidence['basis'][0]}": results.confluences}
    undated = replace(results, annual_maxima=results.annual_maxima.assign(date=None))
    for source in (results, undated):
        table = confluence_tables(source, "coincidence", {})["confluences"]
        tables[f"coincidence from {table['basis'][0]}"] = table
    for method in ("difference", "muendungsformel"):
        tables[method] = confluence_tables(results, method, {})["confluences"]
    reaches, found = results.reaches, []
    truth = region.true_floods(reaches)["hq100"]
    pairs = results.confluences[["main_id", "reach_id"]]
    pairs = pairs[pairs.apply(lambda ids: ids.map(truth)).notna().all(axis=1)]
    for row, (main, tributary) in pairs.iloc[:: -(-len(pairs) // mouths)].iterrows():
        for leads, ids, field in (
            ("main", [main, tributary], "tributary_at_main_hq100"),
            ("tributary", [tributary, main], "main_at_tributary_hq100"),
        ):
            flows = region.draw_floods(reaches.loc[ids], 400, return_period=100).during_peak()[:, 1]
            alike = reaches["area_km2"][main] < 10 * reaches["area_km2"][tributary]
            for method, table in tables.items():
                error = (table[field][row] - np.median(flows)) / truth[ids[1]]
                found.append((method, leads, alike, error, (flows > table[field][row]).mean()))
    return pd.DataFrame(found, columns=["method", "leads", "alike", "error", "exceeded"])


def summary(table, by):
    groups = table.assign(size=table["error"].abs()).groupby(by)
    return groups.agg(
        cases=("error", "size"), error=("size", "mean"), bias=("error", "mean"), exceeded=("exceeded", "mean")
    )


def main(regions=3):
    warnings.simplefilter("ignore", regional.InputWarning)
    found = []
    for seed in range(int(regions)):
        region = make_region(seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            study = region.write(folder, series=True)
            text = study.read_text().replace(
                '"annual_maxima.csv"', '["dated_maxima.csv", "flood_events.csv"]'
            )
            study.write_text(text)
            results = regional.run(study, compare=False, jobs=1, cache=False)
        print(results.coincidence.to_string(index=False))
        found.append(errors(region, results))
    for by in ([], ["leads"], ["leads", "alike"]):
        print(summary(pd.concat(found), [*by, "method"]).round(3), end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
