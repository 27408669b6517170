"""Annual maxima of synthetic regions whose gauges are correlated, and run in different years with gaps."""

import numpy as np
import pandas as pd
from scipy import signal

YEARS = np.arange(1951, 2021)


def region(rng, gauges=60, range_km=150, persistence=0.0, trend=0.0, opposed=False, staggered=True):
    """`trend` is a share a decade. If `opposed`, the west has it and the east its reverse."""
    places = rng.uniform(0, 300, (gauges, 2))
    correlation = np.exp(-np.linalg.norm(places[:, None] - places, axis=-1) / range_km)
    weather = np.linalg.cholesky(correlation) @ rng.standard_normal((gauges, len(YEARS) + 30))
    weather = signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], weather)[:, 30:]
    scores = np.sqrt(0.8) * weather + np.sqrt(0.2) * rng.standard_normal(weather.shape)
    slopes = trend * np.where(opposed & (places[:, :1] > 150), -1, 1)
    floods = np.exp(rng.normal(3, 1, (gauges, 1)) + 0.45 * scores + slopes * (YEARS - 1985) / 10)
    if staggered:
        first = np.clip(rng.integers(1930, 2000, (gauges, 1)), YEARS[0], None)
        last = first + rng.integers(20, 110, (gauges, 1))
        floods[(first > YEARS) | (last < YEARS) | (rng.random(floods.shape) < 0.05)] = np.nan
    return pd.DataFrame(floods, columns=YEARS).dropna(axis=1, how="all")


def true_change(trend, period, reference):
    growth = pd.Series(np.exp(trend * (YEARS - 1985) / 10), YEARS)
    return growth.loc[slice(*period)].mean() / growth.loc[slice(*reference)].mean() - 1
