"""Top-kriging against rtop on converged integrals."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from regional.catchments import catchments_from_polygons
from regional.methods import TopKrigingInterpolator, Variogram
from tests.methods.kriging import direct_twin

VARIOGRAMS = {
    "exp": Variogram(sill=2.5e-5, scale_km=30),
    "expnug": Variogram(sill=2.5e-5, scale_km=30, area_nugget_km2=50e-6),
    "ex1": Variogram(sill=4e-6 * 1000**0.2, scale_km=30, power=0.2, shape=0.6),
}


@pytest.fixture(scope="module")
def region(shared):
    file = shared / "reference/upper_austria.gpkg"
    observed, ungauged = (
        gpd.read_file(file, layer=name).set_index("ID") for name in ("observations", "predictionLocations")
    )
    polygons = pd.concat([observed.geometry, ungauged.geometry]).make_valid()
    catchments = catchments_from_polygons(polygons.set_axis(np.arange(len(polygons))))
    known = np.arange(len(polygons)) < len(observed)
    values = (observed["QSUMMER_OB"] / observed["AREASQKM"]).to_numpy()
    return (
        catchments.take(known),
        values,
        catchments.take(~known),
        observed.index.astype(int),
        ungauged.index.astype(int),
    )


def converged(shared, name, model, ids, kriging="plain_all"):
    table = pd.read_csv(shared / f"reference/topkriging_{name}.csv").query("discretisation == 'converged'")
    table = table[(table["model"] == model) & (table.get("kriging", kriging) == kriging)]
    return table.set_index("ID").loc[ids]


def assert_semivariances(found, shared, model, ids):
    expected = converged(shared, "semivariance", model, ids)[ids.astype(str)].to_numpy()
    apart = ~np.eye(len(ids), dtype=bool)
    np.testing.assert_allclose(found[apart], expected[apart], rtol=0.01)


def assert_kriged(value, variance, expected):
    np.testing.assert_allclose(value, expected["prediction"], rtol=0.005)
    np.testing.assert_allclose(variance, expected["variance"], rtol=0, atol=5e-8)


@pytest.mark.parametrize("model", VARIOGRAMS)
def test_fast_solver_meets_the_converged_results(shared, region, model):
    gauges, values, targets, gauge_ids, target_ids = region
    kriging = TopKrigingInterpolator(variogram=VARIOGRAMS[model]).fit(gauges, values)
    assert_semivariances(kriging.semivariances().to_numpy(), shared, model, gauge_ids)
    assert_kriged(*kriging.leave_one_out().to_numpy().T, converged(shared, "loo", model, gauge_ids))
    assert_kriged(*kriging.predict(targets).to_numpy().T, converged(shared, "predictions", model, target_ids))


def test_measurement_variances(shared, region):
    gauges, values, targets, _, target_ids = region
    kriging = TopKrigingInterpolator(variogram=VARIOGRAMS["exp"]).fit(
        gauges, values, error_variance=(0.1 * values) ** 2
    )
    expected = converged(shared, "predictions", "exp", target_ids, "plain_all_unc")
    assert_kriged(*kriging.predict(targets).to_numpy().T, expected)


@pytest.mark.slow
def test_direct_twin_meets_ex1(shared, region):
    gauges, values, targets, gauge_ids, target_ids = region
    both = type(gauges)(pd.concat([gauges.table, targets.table]), tree=gauges.tree)
    semivariance = direct_twin.semivariances(both, VARIOGRAMS["ex1"], 500)
    known, wanted = np.split(np.arange(len(both)), [len(gauges)])
    among = semivariance[np.ix_(known, known)]
    assert_semivariances(among, shared, "ex1", gauge_ids)
    assert_kriged(*direct_twin.leave_one_out(among, values), converged(shared, "loo", "ex1", gauge_ids))
    expected = converged(shared, "predictions", "ex1", target_ids)
    assert_kriged(*direct_twin.krige(semivariance, known, values, wanted), expected)


def test_fitted_variogram_predicts_as_well_as_rtops(shared, region):
    gauges, values, *_ = region
    found = TopKrigingInterpolator().fit(gauges, values).leave_one_out()["value"]
    theirs = pd.read_csv(shared / "reference/topkriging_fitted.csv")["loo_rmse"].min()
    assert np.sqrt(np.mean((found - values) ** 2)) <= 1.05 * theirs
