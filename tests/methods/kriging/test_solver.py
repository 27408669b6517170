from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pykrige.uk import UniversalKriging
from scipy.spatial.distance import cdist

from regional import InputError
from regional.methods import Combined, Kriging, TopKriging, Variogram
from regional.methods._kriging.field import GaugeLayout, KrigingSystem, constant_drift
from regional.methods._kriging.interpolation import Part, krige
from regional.methods._kriging.quantile_kriging import centroid_field, krige_surface
from regional.methods._kriging.terms import _matern
from regional.methods._kriging.variogram import empirical_variogram
from tests.methods.synthetic_gauges import random_catchments, synthetic_gauged, with_columns

GAUGED = synthetic_gauged(60)
TARGETS = random_catchments(40, seed=5, prefix="t")
VARIOGRAM = Variogram(sill=0.4, scale_km=50, site_nugget=0.05)


def simulated_field(count, seed):
    catchments = random_catchments(count, seed)
    covariance = 0.4 * np.exp(-cdist(catchments.centroids_km, catchments.centroids_km) / 30) + 0.05 * np.eye(
        count
    )
    return catchments, np.linalg.cholesky(covariance) @ np.random.default_rng([seed, 9]).standard_normal(
        count
    )


def weights_of(gauges, errors, drift=constant_drift):
    """A part whose kriged values are the weights of the gauges."""
    field = centroid_field(GaugeLayout(gauges), np.zeros(len(gauges)), errors, drift, VARIOGRAM)[0]
    return Part(field, np.eye(len(gauges)))


def test_external_drift_agrees_with_pykrige():
    gauges, values = GAUGED.catchments, np.log(GAUGED.floods[:, 0])

    def drift(catchments):
        return np.column_stack([np.ones(len(catchments)), np.log(catchments.area_km2)])

    ours = krige([weights_of(gauges, np.zeros(len(gauges)), drift)], TARGETS)[0]
    theirs = UniversalKriging(
        *gauges.centroids_km.T,
        values,
        variogram_model="exponential",
        variogram_parameters={"psill": 0.4, "range": 150, "nugget": 0.05},
        drift_terms=["specified"],
        specified_drift=[np.log(gauges.area_km2)],
    ).execute("points", *TARGETS.centroids_km.T, specified_drift_arrays=[np.log(TARGETS.area_km2)])
    assert_allclose(ours.values @ values, theirs[0], atol=1e-7)
    assert_allclose(ours.variance, theirs[1], atol=1e-7)


@pytest.mark.parametrize(
    "variogram", [VARIOGRAM, Variogram(sill=0.05, scale_km=20, power=0.5, shape=0.7), None]
)
def test_the_plain_case_by_pykrige_equals_our_solver(variogram):
    method = Kriging(area_exponent=0.67, sampling_errors=False, variogram=variogram).fit(GAUGED)
    for targets in (TARGETS, GAUGED.catchments):
        theirs, ours = method.predict(targets), super(Kriging, method)._predict(targets)
        assert_allclose(theirs.floods, ours.floods, rtol=1e-6)
        assert_allclose(theirs.upper, ours.upper, rtol=1e-3)


def test_leave_one_out_in_closed_form_equals_leaving_each_out():
    gauges, errors = random_catchments(25), np.linspace(0.01, 0.1, 25)
    closed = weights_of(gauges, errors).left_out
    for gauge in range(25):
        others = np.arange(25) != gauge
        alone = krige([weights_of(gauges.take(others), errors[others])], gauges.take(~others))[0]
        assert_allclose(closed.values[gauge, others], alone.values[0], atol=1e-7)
        assert_allclose(closed.variance[gauge], alone.variance[0], rtol=1e-6)


def test_restricted_likelihood_recovers_a_known_variogram():
    fits = [
        centroid_field(GaugeLayout(gauges), values, np.zeros(300), constant_drift, None)[1]
        for gauges, values in (simulated_field(300, seed) for seed in range(6))
    ]
    found = np.median([(fit.sill, fit.scale_km, fit.site_nugget) for fit in fits], axis=0)
    assert_allclose(found, [0.4, 30, 0.05], rtol=0.25)


def test_the_empirical_variogram_follows_the_true_one():
    tables = [
        empirical_variogram(catchments.centroids_km, values, np.full(300, 0.05))
        for catchments, values in (simulated_field(300, seed) for seed in range(12))
    ]
    mean = sum(tables) / len(tables)
    assert_allclose(mean["semivariance"], Variogram(sill=0.4, scale_km=30)(mean["distance_km"]), atol=0.04)


@pytest.mark.parametrize("method", [Combined(), TopKriging(), Kriging()], ids=lambda method: method.name)
def test_every_gradient_matches_finite_differences(loaded, method):
    field, rows = method.fit(loaded.gauged)._parts[0].field, np.arange(len(loaded.gauged))
    weights = field.system(rows).precision

    def covariance(add, parameters):
        add(parameters, matrix := np.zeros(weights.shape))
        return matrix

    for add, parameters in zip(field.among(rows), field.parameters, strict=True):
        steps = 1e-5 * np.eye(len(parameters))
        numeric = np.array([covariance(add, parameters + h) - covariance(add, parameters - h) for h in steps])
        found = add(parameters, np.zeros(weights.shape))(weights)
        assert_allclose(found, np.tensordot(numeric / 2e-5, weights), rtol=1e-4, atol=1e-6)


def test_the_matern_covariance_has_its_closed_form():
    points = np.append(0, np.geomspace(0.01, 3000, 200))[:, None]
    expected = 2 * (1 + points) * np.exp(-points)
    assert_allclose(_matern(points, points[:1], np.log(2))[0], expected, rtol=1e-12, atol=1e-14)


def test_a_system_that_is_solved_by_halves_equals_numpys_inverse():
    points = np.random.default_rng(0).random((301, 2))
    covariance, ones = np.exp(-cdist(points, points)) + 0.1 * np.eye(301), np.ones((301, 1))
    expected = np.linalg.inv(np.block([[covariance, ones], [ones.T, np.zeros((1, 1))]]))[:-1, :-1]
    system = KrigingSystem(covariance, ones)
    assert_allclose(system.precision, expected, atol=1e-7)
    assert_allclose(system.precision_diagonal(), expected.diagonal())
    assert_allclose(system.weighted_residuals(points[:, 0]), expected @ points[:, 0], atol=1e-7)


def test_the_area_exponent_and_a_drift_are_recovered():
    method = Kriging(drift=("rain",)).fit(synthetic_gauged(200, scatter=0.05))
    wetter, larger = (
        replace(TARGETS, table=TARGETS.table.assign(**change))
        for change in ({"rain": 1.1 * TARGETS.column("rain")}, {"area_km2": 2 * TARGETS.area_km2})
    )
    base = method.predict(TARGETS).floods[:, 0]
    assert np.log2(method.predict(larger).floods[:, 0] / base) == pytest.approx(0.75, abs=0.02)
    assert np.median(method.predict(wetter).floods[:, 0] / base) == pytest.approx(1.1**1.5, rel=0.01)


def test_what_kriging_cannot_do_is_said():
    twice = with_columns(GAUGED, rain_inches=GAUGED.catchments.column("rain") / 25.4)
    with pytest.raises(InputError, match="collinear"):
        Kriging(drift=("rain", "rain_inches")).fit(twice)
    with pytest.raises(InputError, match="Did you mean 'rain'"):
        Kriging(drift=("rainn",)).fit(GAUGED)
    with pytest.raises(InputError, match="needs positions"):
        Kriging().fit(with_columns(GAUGED, centroid_x=np.nan))
    with pytest.raises(InputError, match="outlines of the catchments"):
        TopKriging().fit(GAUGED)


def test_the_surface_lies_where_its_gauges_do():
    gauges = random_catchments(150)
    x, y = gauges.centroids_km.T
    surface = krige_surface(gauges, np.exp(x / 300 - y / 150), within_km=20)
    column = ((1000 * x - surface.west) // surface.cell_m).astype(int)
    row = ((surface.north - 1000 * y) // surface.cell_m).astype(int)
    assert_allclose(surface.values[row, column], np.exp(x / 300 - y / 150), rtol=0.03)
    assert np.isnan(surface.values[0, 0])
