"""Against lmomRFA, within the tolerances that come with its results."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regional.atsite import LMoments, family
from regional.methods._pooling.group_review import simulate_accuracy
from regional.methods._pooling.region import Region, discordancy, growth_factors

REGIONS = ["cascades", "appalach", "cascades_t4_plus_0.1"]
SIMULATIONS = 2000


def site_table(shared, name):
    table = pd.read_csv(shared / f"reference/region_{name[:8]}.csv", dtype={0: str})
    table = table.set_index(table.columns[0])
    table = table.rename(columns={"n": "years", "t": "l_cv", "t_3": "t3", "t_4": "t4", "t_5": "t5"})
    return table.assign(t4=table["t4"] + 0.1 * name.endswith("0.1"))


def case(shared, name):
    expected = json.loads((shared / "reference/region_tests.json").read_text())[name]
    return Region.from_table(site_table(shared, name)), expected


@pytest.mark.parametrize("name", REGIONS[:2])
def test_discordancy(shared, name):
    expected = pd.read_csv(shared / "reference/region_discordancy.csv", dtype={"site": str})
    region, _ = case(shared, name)
    expected = expected[expected["region"] == name].set_index("site")["D"]
    assert_allclose(discordancy(region.ratios), expected[region.ids], rtol=1e-10)


@pytest.mark.parametrize("name", REGIONS)
def test_heterogeneity_and_goodness_of_fit(shared, name):
    region, expected = case(shared, name)
    tests = region.assess(simulations=SIMULATIONS)
    assert_allclose(list(vars(tests.average).values()), list(expected["regional_lmoments"].values()), 1e-10)
    assert_allclose(tests.dispersion, expected["V_observed"], rtol=1e-10)
    assert tests.discordancy_limit == expected["D_critical"]
    assert tests.fitted_t4 == pytest.approx(expected["tau4_fitted"], abs=5e-5)
    parameters = [*tests.parent.parameters.values(), -1][:4]
    assert_allclose(parameters, list(expected["kappa_simulated"].values()), rtol=0, atol=5e-5)
    assert ("generalized logistic" in tests.describe()) == (expected["kappa_simulated"]["h"] == -1)

    runs = expected["nsim_500_200_runs"]
    mean = np.array([*runs["H_mean"], *(runs["Z_mean"][name] for name in tests.z)])
    spread = np.array([*runs["H_sd"], *(runs["Z_sd"][name] for name in tests.z)])
    tolerance = 4 * spread * np.sqrt(500 / SIMULATIONS + 1 / 200) + 0.003 * np.abs(mean)
    assert (np.abs([*tests.heterogeneity, *tests.z.values()] - mean) <= tolerance).all()


@pytest.mark.parametrize("name", REGIONS)
def test_growth_factors(shared, name):
    region, expected = case(shared, name)
    for short, fit in expected["regfit"].items():
        distribution = {"kap": "kappa", "wak": "wakeby"}.get(short, short)
        found = growth_factors(region.average(), [2, 10, 100, 1000], distribution=distribution)
        assert_allclose(found, list(fit["growth"].values()) if "growth" in fit else np.nan, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "half_range", "correlation"),
    [("homogeneous_independent", 0, 0), ("heterogeneous_correlated", 0.0125, 0.64)],
)
def test_bounds(shared, name, half_range, correlation):
    table = site_table(shared, "cascades")
    expected = pd.read_csv(shared / "reference/region_cascades_bounds.csv", dtype={"target": str})
    expected = expected[(expected["case"] == name) & (expected["seed"] == 1)]
    region = Region.from_table(table)
    average, periods = region.average(), 1 / (1 - expected["f"].unique())
    l_cv = average.l_cv + np.linspace(-half_range, half_range, len(region))
    accuracy = simulate_accuracy(
        family("gno").from_l_moments(LMoments(1.0, l_cv, average.t3)),
        np.arange(region.years.max()) < region.years[:, None],
        periods,
        distribution="gno",
        correlation=correlation,
        repetitions=10_000,
    )
    growth = growth_factors(average, periods, distribution="gno")
    assert expected["target"].nunique() == len(region) + 1
    for target, rows in expected.groupby("target"):
        site = None if target == "growth_curve" else region.ids.get_loc(target)
        estimate = growth * (1 if site is None else table.loc[target, "mean"])
        assert_allclose(estimate, rows["qhat"], rtol=1e-5)
        assert_allclose(estimate * accuracy.relative_error(site), rows["rmse"], rtol=0.05)
        assert_allclose(accuracy.bounds(estimate, 0.9, site), rows[["lower_05", "upper_95"]].T, rtol=0.01)
