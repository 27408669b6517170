"""How many real values the checks of the records name, and how many planted errors they find.

python tests/benchmarks/record_checks.py STUDY...

Each kind of error is planted in one year at a tenth of the gauges, ten times over, so every gauge gets one.
A study with a `duration_maxima.csv` also tests the conversion of 24-hour means to peaks.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import regional
from regional import atsite
from regional.formats.gauges.content import Readings, no_times
from regional.formats.gauges.false_values import without_false_values
from regional.study._records import own_ratio, regional_ratio
from regional.study._screening import suspect_years

LOTS = 10
# The year that is changed, and its new value. Part years of 2022 in Austria had 17 % of the median flood.
ERRORS = {
    "ten times too high": ("any", lambda value, median: 10 * value),
    "three times too high": ("any", lambda value, median: 3 * value),
    "a tenth": ("any", lambda value, median: value / 10),
    "zero": ("any", lambda value, median: 0),
    "a part year with a third of its flood": ("last", lambda value, median: value / 3),
    "a part year with 17 % of the median": ("last", lambda value, median: 0.17 * median),
}


def planted(record, error, rng):
    where, change = error
    row = rng.integers(len(record)) if where == "any" else -1
    floods = record.discharge_m3s.copy()
    floods[row] = change(floods[row], np.median(floods))
    return replace(record, discharge_m3s=floods), record.years[row]


def share_found(records, placed, error, lots, rng):
    found = 0
    for lot in np.array_split(rng.permutation(list(records)), lots):
        wrong = {gauge: planted(records[gauge], error, rng) for gauge in lot}
        suspects = suspect_years(records | {gauge: own for gauge, (own, _) in wrong.items()}, placed)
        found += sum(one.gauge in wrong and wrong[one.gauge][1] == one.year for one in suspects)
    return found / len(records)


def left_out(record, area_km2):
    rows = np.arange(len(record))
    part = Readings(record.gauge_id, Path(), rows, no_times(len(rows)), record.discharge_m3s, record.years)
    return len(record) - len(without_false_values([part], area_km2)[0].lines)


def check_years(folder):
    inputs, rng = regional.load(folder, jobs=1)._inputs, np.random.default_rng(0)
    placed = inputs.gauged.catchments
    records = {gauge: inputs.observed[gauge] for gauge in placed.ids}
    rows = len(pd.read_csv(folder / "annual_maxima.csv"))
    print(f"  left out: {rows - sum(map(len, inputs.observed.values()))} of {rows:,} real values")
    suspects = pd.DataFrame(suspect_years(records, placed), columns=["gauge", "year", "flag", "why"])
    print(
        f"  named: {len(suspects)} of {sum(map(len, records.values())):,} values, "
        f"at {suspects['gauge'].nunique()} of {len(records)} gauges; "
        f"{suspects['flag'].eq('suspect_high_year').sum()} of them are high"
    )
    for name, error in ERRORS.items():
        print(f"  found, {name}: {share_found(records, placed, error, LOTS, rng):.0%}")
    print(f"  found, the same at all gauges at once: {share_found(records, placed, error, 1, rng):.0%}")
    for code in (999, 9999):
        coded = [planted(own, ("any", lambda *_, code=code: code), rng)[0] for own in records.values()]
        print(f"  left out, {code}: {np.mean(list(map(left_out, coded, placed.area_km2))):.1%}")


def check_conversion(folder):
    def records(table):
        by_gauge = table.groupby("gauge_id")
        return {g: atsite.AnnualMaxima(g, own["year"], own["discharge_m3s"]) for g, own in by_gauge}

    def log_hq100(record):
        return np.log(atsite.fit(record.discharge_m3s, "gev", "lmom").distribution.flood(100))

    peaks = records(pd.read_csv(folder / "annual_maxima.csv"))
    means = records(pd.read_csv(folder / "duration_maxima.csv").query("duration_h == 24"))
    areas = pd.read_csv(folder / "gauges.csv", index_col="gauge_id")["area_km2"][list(peaks)]
    truth = np.array([log_hq100(peaks[gauge]) - log_hq100(means[gauge]) for gauge in peaks])
    whole = pd.Series({gauge: own_ratio(peaks[gauge], means[gauge]).log for gauge in peaks})
    rng = np.random.default_rng(0)

    def from_others(gauge, count):
        others = rng.choice(whole.index.drop(gauge), count, replace=False)
        return regional_ratio(whole[others].to_numpy(), areas[others].to_numpy(), areas[gauge])

    ways = {
        "5 own years": [
            own_ratio(own.take(own.years >= own.years[-5]), means[g]) for g, own in peaks.items()
        ],
        "5 other gauges": [from_others(gauge, 5) for gauge in peaks],
        "20 other gauges": [from_others(gauge, 20) for gauge in peaks],
    }
    print(f"  ln HQ100 of means as peaks: error {np.sqrt(np.mean(truth**2)):.2f}, bias {-truth.mean():+.2f}")
    for name, ratios in ways.items():
        log, variance = np.array([ratio[:2] if ratio else (np.nan, np.nan) for ratio in ratios]).T
        miss = (log - truth)[np.isfinite(log)]
        held = np.mean(np.abs(miss) <= 1.2816 * np.sqrt(variance[np.isfinite(log)]))
        print(
            f"  converted by {name}: error {np.sqrt(np.mean(miss**2)):.2f}, bias {miss.mean():+.2f}, "
            f"the added 80 % interval holds {held:.0%} of {len(miss)}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", regional.InputWarning)
    for study in map(Path, sys.argv[1:]):
        print(study.name)
        check_years(study)
        if (study / "duration_maxima.csv").exists():
            check_conversion(study)
