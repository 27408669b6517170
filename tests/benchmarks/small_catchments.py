"""The runoff model in small catchments: its speed, and its errors beside those of the statistical method.

python tests/benchmarks/small_catchments.py speed
python tests/benchmarks/small_catchments.py synthetic [REGIONS]
python tests/benchmarks/small_catchments.py real RESULTS...

The real studies have no design rain, so `assumed_rain` makes it up from what they have.
"""

import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtri

import regional
from regional.runoff._many_catchments import ASSUMED_CN, ManyCatchments, SearchedRain, calibrate_losses
from regional.runoff._ungauged import ASSUMED_P1, mean_rise_time_h
from regional.synthetic import make_region

HOURS, YEARS = np.array([0.25, 1, 3, 12, 24, 72]), np.array([2.0, 10, 100, 300])


def speed(count=26_000):
    rng = np.random.default_rng(0)
    depths = 52 * (HOURS / 24) ** 0.28 * (1 + 0.3 * np.log(YEARS / 2))[:, None]
    depths = depths * rng.uniform(0.7, 1.5, (count, 1, 1))
    catchments = ManyCatchments(*(rng.uniform(*ends, count) for ends in ((1, 50), (50, 90), (0.3, 5))))
    start = time.process_time()
    rain = SearchedRain.of_tables(HOURS, YEARS, depths, np.array([2.0, 5, 10, 30, 100, 300]))
    catchments.peaks_m3s(rain, np.ones(6))
    print(f"{count:,} catchments, {rain.depths_mm[0].size} storms each: {time.process_time() - start:.2f} s")


def synthetic(regions=8):
    rows = []
    for seed in range(int(regions)):
        region = make_region(seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            results = regional.run(region.write(folder), compare=False, cache=False, jobs=1)
        reaches = results.reaches.dropna(subset="runoff_hq100")
        truth = region.true_floods(reaches)["hq100"]
        for name in ("runoff_hq100", "hq100"):
            held = truth.between(reaches[f"{name}_lo"], reaches[f"{name}_hi"])
            errors = {"error": np.log(reaches[name] / truth), "held": held, "area": reaches["area_km2"]}
            rows.append(pd.DataFrame(errors).assign(estimate=name, seed=seed).dropna())
    table = pd.concat(rows)
    table["square"] = table["error"] ** 2
    for keys in (["estimate"], ["estimate", table["area"] < 10], ["seed", "estimate"]):
        means = table.groupby(keys).agg(
            reaches=("error", "size"), error=("square", "mean"), bias=("error", "mean"), held=("held", "mean")
        )
        print(means.assign(error=np.sqrt(means["error"])).round(3))


def assumed_rain(gauges):
    """The 2-year rain of Britain's descriptors, or else a law in the annual rain, and one growth curve."""
    if "rmed_1h" in gauges:
        hours, two_years = np.array([1.0, 24, 48]), gauges[["rmed_1h", "rmed_1d", "rmed_2d"]].to_numpy(float)
    else:
        hours, wetness = HOURS, (gauges[["precipitation"]].to_numpy(float) / 900) ** 0.7
        two_years = 52 * (hours / 24) ** 0.28 * wetness ** np.minimum((hours / 24) ** 0.25, 1)
    growth = 1 + 0.28 * (hours / 24) ** -0.06 * np.log(YEARS / 2)[:, None]
    return SearchedRain.of_tables(hours, YEARS, two_years[:, None] * growth, np.array([100.0]))


def real(*folders):
    for folder in folders:
        results = regional.read_results(folder)
        hidden = results.validation.gauges.query("method == @results.metadata.method")
        hidden = hidden[hidden["scheme"] == hidden["scheme"].iloc[-1]].set_index("gauge_id")
        gauges = results.gauges.loc[hidden.index].query("area_km2 <= 50 and channel_slope > 0")
        stream = (
            gauges[name].to_numpy() for name in ("main_stream_km", "centroid_stream_km", "channel_slope")
        )
        rise = mean_rise_time_h(*stream, ASSUMED_P1, 0, 0)
        model = ManyCatchments(gauges["area_km2"].to_numpy(), np.full(len(gauges), ASSUMED_CN), rise)
        floods, lower, upper = (gauges[[f"local_hq100{end}"]].to_numpy() for end in ("", "_lo", "_hi"))
        sampling = np.log(upper / lower) / 2
        variance = (sampling / ndtri((1 + results.confidence) / 2)) ** 2
        fit = calibrate_losses(model, assumed_rain(gauges), floods, variance, results.confidence)
        errors = np.log(fit.hidden_m3s[0] / floods)
        held = np.abs(errors) <= np.hypot(np.log(fit.hidden_m3s[2] / fit.hidden_m3s[0]), sampling)
        print(f"{results.metadata.name}: {len(gauges)} gauges, storage factor {fit.storage_factors[0]:.2f}")
        statistical = hidden.loc[gauges.index, ["log_error", "within_interval"]].to_numpy(float).T
        for name, (error, holds) in (("runoff model", (errors, held)), ("statistical", statistical)):
            spread, worst = np.sqrt(np.mean(error**2)), np.exp([error.min(), error.max()]).round(2)
            print(
                f"  {name}: ln error {spread:.3f}, bias {error.mean():+.3f}, held {holds.mean():.0%}, {worst}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", regional.InputWarning)
    {"speed": speed, "synthetic": synthetic, "real": real}[sys.argv[1]](*sys.argv[2:])
