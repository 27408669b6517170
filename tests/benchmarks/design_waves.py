"""Basins from design waves against routed floods: python -m tests.benchmarks.design_waves bavaria|synthetic

The reference is a quantile of each year's largest content, with every flood of a record or of many drawn
years sent through the basin. It uses none of the product's code for waves or basins.
"""

import os
import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import regional
from regional.results._lookup import place_by_id
from regional.results._waves import wave_at
from regional.runoff import Hydrograph, required_volumes_m3
from regional.runoff._waves import fit_wave, unsplit_means_m3s
from regional.synthetic import make_region

SHARED = Path(os.environ.get("REGIONAL_REFERENCE_DATA", Path(__file__).parents[3] / "shared"))
BAVARIA = SHARED / "records/bavaria_daily"
PERIODS = (5, 10, 20, 30, 50, 100)
RELEASES = (0.5, 0.6, 0.7, 0.8)
"""As shares of the flood."""


def quantile(values, period):
    return np.quantile(values, 1 - 1 / period, method="median_unbiased", axis=0)


def contents_m3(flows, release, seconds):
    """Behind a gate, along the last axis."""
    surplus = np.cumsum(flows - release, axis=-1) * seconds
    return surplus - np.minimum(np.minimum.accumulate(surplus, axis=-1), 0)


def bavarian_run(folder, durations_h):
    """Three gauges make no region, so each keeps its own fit."""
    study, gauges = Path(folder, "study.toml"), pd.read_csv(BAVARIA / "gauges.csv")["gauge_id"]
    study.write_text(
        f"[gauges]\nfile = '{BAVARIA / 'gauges.csv'}'\nmaxima = '{BAVARIA / 'daily_discharge.csv'}'\n"
        f"[estimate]\nreturn_periods = {list(PERIODS)}\n[volumes]\ndurations_h = {durations_h}\n"
        + "".join(f"[at_site.gauges.{gauge}]\nown_values = true\nreason = '113 years'\n" for gauge in gauges)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", regional.InputWarning)
        return regional.run(study, method="area-factor", compare=False)


def gate_volumes_m3(flows, releases, periods):
    years = flows.index.year
    contents = (pd.Series(contents_m3(flows.to_numpy(), release, 86400)) for release in releases)
    return np.array(
        [quantile(own.groupby(years).max(), period) for own, period in zip(contents, periods, strict=True)]
    )


def orifice_volumes_m3(flows, releases, periods, steps_a_day=12):
    """Route the record through basins of many sizes, and find the one that is full once in the period."""
    volumes = gate_volumes_m3(flows, releases, periods)[:, None] * np.geomspace(1, 12, 25)
    seconds, years = 86400 / steps_a_day, flows.index.year - flows.index.year[0]
    # The trapezoidal rule is a quadratic equation in the root of the content.
    half = seconds * releases[:, None] / np.sqrt(volumes) / 2
    root, largest = np.zeros(volumes.shape), np.zeros((years[-1] + 1, *volumes.shape))
    for flow, year in zip(flows.tolist(), years, strict=True):
        for _ in range(steps_a_day):
            root = np.sqrt(half**2 / 4 + np.maximum(root * (root - half) + seconds * flow, 0)) - half / 2
        largest[year] = np.maximum(largest[year], root**2)
    fullness = (quantile(largest[:, row], period) / volumes[row] for row, period in enumerate(periods))
    return np.array([np.interp(-1, -own, sizes) for own, sizes in zip(fullness, volumes, strict=True)])


def by_days_m3(wave, release, control):
    """The basin for a wave's daily means, as the record has them, on average over the hour of midnight."""
    hourly = wave.at(np.arange(wave.hours[0] - 48, wave.hours[-1] + 48))
    days = (hourly[start:][: (len(hourly) - start) // 24 * 24].reshape(-1, 24) for start in range(0, 24, 3))
    flows = [Hydrograph(own.mean(axis=1).repeat(24), 1) for own in days]
    return np.mean([required_volumes_m3([own], [release], control=control).item() for own in flows])


def bavarian_basins(results, control="constant"):
    """For each gauge, return period and release: the volumes from two waves over the routed one.

    The wave `own` meets the record's own empirical quantiles, and so shows the error of the method alone.
    Both are routed as daily means, like the record. `whole` is the run's wave as a user gets it.
    """
    daily = pd.read_csv(
        BAVARIA / "daily_discharge.csv", dtype={"gauge_id": str}, index_col="date", parse_dates=True
    )
    rows, cases = [], list(product(PERIODS, RELEASES))
    periods, shares = np.array(cases).T
    for gauge, table in daily.sort_index().loc["1901":"2013"].groupby("gauge_id"):
        flows, place = table["discharge_m3s"], place_by_id(results, gauge)
        maxima = {
            h: flows.rolling(h // 24).mean().groupby(flows.index.year).max()
            for h in results.metadata.durations_h
        }
        releases = shares * quantile(maxima[24], periods)
        by_routing = (gate_volumes_m3 if control == "constant" else orifice_volumes_m3)(
            flows, releases, periods
        )
        for (period, share), release, routed in zip(cases, releases, by_routing, strict=True):
            wave = wave_at(results, place, period)
            means = {hours: quantile(own, period) for hours, own in maxima.items()}
            like = wave._shapes, wave._area_km2
            own = fit_wave(unsplit_means_m3s(means, *like), *like)
            volume, lower, upper = wave.basin_volumes_m3(release, control=control)
            rows.append(
                {
                    "gauge": place.values["name"],
                    "period": period,
                    "release": share,
                    "whole": volume / routed,
                    "run": by_days_m3(wave.curves[0], release, control) / routed,
                    "own": by_days_m3(own, release, control) / routed,
                    "held": lower <= routed <= upper,
                    "flood": wave.means.at[24, "flood_m3s"] / means[24],
                }
            )
    return pd.DataFrame(rows)


def summary(table, by, columns):
    ratios = table.groupby(by)[columns].agg(["median", "min", "max"])
    ratios["held", ""] = table.groupby(by)["held"].mean()
    return ratios.round(2).to_string()


def bavaria():
    long = [24, 72, 168, 480]
    for durations_h, control in ((long, "constant"), ([24, 48], "constant"), (long, "uncontrolled")):
        with tempfile.TemporaryDirectory() as folder:
            table = bavarian_basins(bavarian_run(folder, durations_h), control).assign(all="all")
        print(f"\nDurations {durations_h}, {control} release: the wave's basin over the routed one")
        for by in ("gauge", "period", "release", "all"):
            print(summary(table, by, ["whole", "run", "own", "flood"]))
        print(table.nsmallest(5, "run").round(2).to_string())


def synthetic_basins(seed, period=100, years=10_000):
    """At some ungauged reaches. The wave `true` meets the true peak and volumes, with the run's shapes."""
    region = make_region(seed=seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", regional.InputWarning)
        results = regional.run(region.write(folder, series=True).with_name("with_series.toml"), compare=False)
    reaches = results.reaches.query("area_km2 >= 5").sample(10, random_state=seed)
    truth = region.true_floods(reaches, [period], results.metadata.durations_h).dropna()
    for number, (reach, true) in enumerate(truth.iterrows(), 100 * seed):
        floods = region.draw_floods(reaches.loc[[reach]], years, seed=number)
        wave, peak = results.wave(reach, period), true[f"hq{period}"]
        means = {0: peak} | {hours: true[f"hq{period}_{hours}h"] for hours in results.metadata.durations_h}
        ideal = fit_wave(means, wave._shapes, wave._area_km2).hydrograph(0.1)
        # A gate holds the largest surplus of any duration.
        hours = np.geomspace(0.3, 200, 40)
        maxima = np.array([floods.annual_maxima(own) for own in hours])[..., 0].T
        rare = region.draw_floods(
            reaches.loc[[reach]], 1000, return_period=period, seed=number
        ).annual_maxima(48)
        led = results.wave(reach, period, lead="peak").means.loc[48]
        for share in (0.3, 0.5, 0.7):
            routed = quantile((3600 * hours * (maxima - share * peak)).max(axis=1), period)
            volume, lower, upper = wave.basin_volumes_m3(share * peak)
            yield {
                "release": share,
                "run": volume / routed,
                "true": required_volumes_m3([ideal], [share * peak]).item() / routed,
                "flood": wave.means.at[0, "flood_m3s"] / peak,
                "day": wave.means.at[24, "flood_m3s"] / means[24],
                "held": lower <= routed <= upper,
                "led_share": led["wanted_m3s"] / led["flood_m3s"],
                "true_led_share": np.median(rare) / means[48],
            }


def synthetic():
    table = pd.DataFrame(row for seed in range(10) for row in synthetic_basins(seed)).assign(all="all")
    for by in ("release", "all"):
        print(summary(table, by, ["run", "true", "flood", "day"]))
    print(table.groupby("release")["run"].quantile([0.25, 0.75]).round(2).to_string())
    print(
        "48 h of a peak-led wave over HQ100's:",
        table[["led_share", "true_led_share"]].median().round(3).to_dict(),
    )


if __name__ == "__main__":
    {"bavaria": bavaria, "synthetic": synthetic}[sys.argv[1]]()
