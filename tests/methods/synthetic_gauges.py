"""Synthetic gauges whose true floods are known, for the tests of the classical methods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from regional.atsite import LMoments, family
from regional.catchments._catchments import Catchments
from regional.methods._gauged import GaugedCatchments

PERIODS = (2.0, 10.0, 100.0)
GEV = family("gev")


def catchments_of(attributes=(), ids=None, **columns):
    table = pd.DataFrame({"centroid_x": np.nan, "centroid_y": np.nan, **columns})
    ids = [f"g{row}" for row in range(len(table))] if ids is None else ids
    return Catchments(table.set_axis(pd.Index(ids, dtype=str)), attributes=tuple(attributes))


def with_columns(gauged, **columns):
    """The same gauges with other columns in their table."""
    catchments = replace(gauged.catchments, table=gauged.catchments.table.assign(**columns))
    return replace(gauged, catchments=catchments)


def random_catchments(count, seed=0, prefix="g"):
    rng = np.random.default_rng(seed)
    return catchments_of(
        ["rain", "forest"],
        [f"{prefix}{row}" for row in range(count)],
        area_km2=np.exp(rng.uniform(2, 7.5, count)),
        centroid_x=rng.uniform(0, 300e3, count),
        centroid_y=rng.uniform(0, 300e3, count),
        rain=np.exp(rng.uniform(6.2, 8, count)),
        forest=rng.uniform(0, 1, count),
    )


def true_curves(catchments, scatter=0.2, seed=0, l_cv=0.25, t3=0.2):
    """ln MHQ = −11 + 0.75 ln A + 1.5 ln rain + an error. The forest has no effect."""
    error = scatter * np.random.default_rng([seed, 1]).standard_normal(len(catchments))
    mean = np.exp(-11 + 0.75 * np.log(catchments.area_km2) + 1.5 * np.log(catchments.column("rain")) + error)
    return GEV.from_l_moments(LMoments(mean, l_cv * mean, t3))


def floods_of(curves, periods=PERIODS):
    return np.column_stack([curves.l_moments().l1, curves.flood(periods)])


def gauged_from(catchments, curves, years=40, seed=0):
    """Records drawn from the curves, with GEV estimates and their variances from further draws."""
    rng = np.random.default_rng([seed, 2])
    years = np.broadcast_to(years, len(catchments))
    unrecorded = np.arange(years.max()) >= years[:, None]
    draws = np.where(unrecorded[:, None], np.nan, np.abs(curves.sample((40, int(years.max())), rng)))
    floods = np.concatenate(
        [np.nanmean(draws, -1)[..., None], GEV.estimate(draws, "lmom").flood(PERIODS)], -1
    )
    maxima = pd.DataFrame(draws[:, 0], catchments.ids)
    variance = np.log(floods[:, 1:]).var(axis=1)
    return GaugedCatchments(
        catchments, PERIODS, floods[:, 0], variance, maxima, maxima * np.nan, np.zeros(len(maxima), bool)
    )


def synthetic_gauged(count=80, seed=0, years=40, **truth):
    catchments = random_catchments(count, seed)
    return gauged_from(catchments, true_curves(catchments, seed=seed, **truth), years, seed)


def assert_sound(estimates):
    assert np.isfinite([estimates.floods, estimates.lower, estimates.upper]).all()
    assert (estimates.lower > 0).all()
    assert (estimates.lower <= estimates.floods).all()
    assert (estimates.floods <= estimates.upper).all()
    for values in (estimates.floods, estimates.lower, estimates.upper):
        assert (np.diff(values[:, 1:]) > 0).all()
