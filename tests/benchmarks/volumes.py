"""The volumes against a synthetic truth, and what calendar days lose."""

import tempfile
import warnings

import numpy as np
import pandas as pd

import regional
from regional.synthetic import make_region

REGIONS, DURATIONS_H = 12, (6, 24, 48)
FLOODS = ["hq100", *(f"hq100_{hours}h" for hours in DURATIONS_H)]


def errors(region, results):
    recorded = results.gauges.index.isin(results.duration_maxima.query("used")["gauge_id"])
    layers = {
        "reaches": results.reaches,
        "gauges with peaks alone": results.gauges[~recorded],
        "gauges with volumes": results.gauges[recorded],
    }
    for name, layer in layers.items():
        truth = region.true_floods(layer, durations_h=DURATIONS_H).dropna()
        layer = layer.loc[truth.index]
        for flood in FLOODS:
            error = np.log(layer[flood] / truth[flood])
            held = truth[flood].between(layer[f"{flood}_lo"], layer[f"{flood}_hi"])
            yield pd.DataFrame(
                {"places": name, "flood": flood, "error": error**2, "bias": error, "held": held}
            )


def sliding_over_calendar(region, gauges, hours):
    floods = region.draw_floods(gauges, 60)
    passed = np.cumsum([floods.discharge_m3s(hour) for hour in np.arange(-24.0, 12 * 24)], axis=0)
    volumes = passed[hours:] - passed[:-hours]
    by_days = np.mean([volumes[midnight::24].max(axis=(0, 2)) for midnight in range(24)], axis=(0, 1))
    return volumes.max(axis=(0, 2)).mean(axis=0) / by_days


def main():
    warnings.simplefilter("ignore")
    found = []
    for seed in range(REGIONS):
        region = make_region(width_km=36, height_km=30, gauges=32, seed=seed)
        with tempfile.TemporaryDirectory() as folder:
            study = region.write(folder, series=True).with_name("with_series.toml")
            results = regional.run(study, compare=False, cache=False)
        found += errors(region, results)
    table = pd.concat(found).groupby(["places", "flood"], sort=False).mean()
    print(table.assign(error=np.sqrt(table["error"])).round(3))
    for hours in (24, 48):
        ratio = sliding_over_calendar(region, results.gauges, hours)
        print(f"Any {hours} h over calendar days: {ratio.min():.2f} to {ratio.max():.2f}")


if __name__ == "__main__":
    main()
