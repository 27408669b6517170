import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import erf
from shapely import box

from regional import InputError, InputWarning
from regional.catchments import catchments_from_polygons
from regional.methods import TopKrigingInterpolator, Variogram
from regional.methods._kriging.areal import EllipseMeans
from regional.methods._kriging.lattice_means import lattice_means
from regional.methods._kriging.variogram import gaussian_weights
from tests.methods.kriging import direct_twin


def boxes(*corners_km):
    shapes = [box(*(1000 * np.array(corners) + [500e3, 5200e3] * 2)) for corners in corners_km]
    return catchments_from_polygons(gpd.GeoSeries(shapes, [f"c{i}" for i in range(len(shapes))], crs=32633))


@pytest.mark.parametrize(
    ("means_of", "tolerance"),
    [(lambda c: lattice_means(c.tree, c.unit, 1), 0.002), (lambda c: EllipseMeans(c.tree, 1), 0.025)],
    ids=["lattice", "ellipses"],
)
def test_gaussian_means_over_a_rectangle_have_a_closed_form(means_of, tolerance):
    rectangle = boxes((0, 0, 12, 5))
    means = means_of(rectangle)
    found = means.among(rectangle.unit, np.eye(len(means.widths_km)))[:, 0, 0]

    def along(length):
        z = length / means.widths_km / np.sqrt(2)
        return np.sqrt(np.pi) * erf(z) / z + np.expm1(-(z**2)) / z**2

    assert_allclose(found, along(12) * along(5), atol=tolerance)


def test_passes_down_the_tree_equal_the_means_of_single_pairs(loaded):
    tree, reaches, gauges = loaded.reaches.tree, loaded.reaches.unit, loaded.gauges.unit
    means, both = lattice_means(tree, gauges, 1), np.concatenate([reaches, gauges])
    weights = np.random.default_rng(0).uniform(size=(2, len(means.widths_km)))
    cross, own = means.weighted(weights)(reaches, gauges)
    pairs = lattice_means(tree, both, 1).among(both, weights)
    assert_allclose(cross, pairs[:, : len(reaches), len(reaches) :], rtol=1e-9)
    assert_allclose(own, pairs.diagonal(axis1=1, axis2=2)[:, : len(reaches)], rtol=1e-9)
    assert np.linalg.eigvalsh(pairs[0]).min() > -1e-10


def test_ellipses_give_a_valid_covariance_near_that_of_the_outlines(loaded):
    tree, units = loaded.reaches.tree, loaded.reaches.unit
    found, wanted = (
        means.among(units, gaussian_weights(Variogram(sill=1, scale_km=8), means.widths_km, 60)[None])[0]
        for means in (EllipseMeans(tree, 1), lattice_means(tree, units, 1))
    )
    assert np.linalg.eigvalsh(found).min() > -1e-7
    assert np.sqrt(np.mean((found - wanted) ** 2)) < 0.01


def test_the_variances_of_ellipses_are_the_diagonal_of_their_covariances(loaded):
    means, units = EllipseMeans(loaded.reaches.tree, 1), loaded.reaches.unit
    cross, own = means.weighted(np.eye(len(means.widths_km)))(units, units)
    assert_allclose(own, cross.diagonal(axis1=1, axis2=2), rtol=1e-9)


@pytest.mark.slow
def test_the_terrain_route_agrees_with_the_direct_twin(loaded):
    gauges, reaches = loaded.gauges, loaded.reaches
    values = np.log(loaded.gauged.floods[:, 0] / gauges.area_km2**0.7)
    variogram = Variogram(sill=0.3, scale_km=12, area_nugget_km2=0.05, site_nugget=0.01)
    found = (
        TopKrigingInterpolator(variogram=variogram).fit(gauges, values, error_variance=0.004).predict(reaches)
    )

    both = type(gauges)(pd.concat([gauges.table, reaches.table]), tree=gauges.tree)
    known, wanted = np.split(np.arange(len(both)), [len(gauges)])
    value, variance = direct_twin.krige(
        direct_twin.semivariances(both, variogram, 500), known, values, wanted, 0.004
    )
    ungauged = ~np.isin(reaches.unit, gauges.unit)
    assert_allclose(found["value"][ungauged], value[ungauged], atol=0.005)
    assert_allclose(found["variance"][ungauged], variance[ungauged], atol=0.002)


def test_a_catchment_is_the_area_weighted_mean_of_its_parts():
    catchments = boxes((0, 0, 3, 6), (3, 0, 12, 6), (20, 0, 25, 5), (0, 0, 12, 6))
    kriging = TopKrigingInterpolator(variogram=Variogram(sill=1, scale_km=10))
    found = kriging.fit(catchments.take(np.arange(3)), [8.0, 4.0, 1.0]).predict(catchments)
    assert_allclose(found["value"], [8, 4, 1, 5], rtol=1e-4)
    assert_allclose(found["variance"], 0, atol=1e-6)


def test_a_series_is_matched_by_id_and_gaps_are_named():
    catchments = boxes((0, 0, 3, 6), (3, 0, 12, 6), (20, 0, 25, 5))
    kriging = TopKrigingInterpolator(variogram=Variogram(sill=1, scale_km=10))
    found = kriging.fit(catchments, pd.Series({"c2": 3.0, "c0": 1.0, "c1": 2.0})).predict(catchments)
    assert_allclose(found["value"], [1, 2, 3], rtol=1e-6)
    with pytest.raises(InputError, match="c1 have no value"):
        kriging.fit(catchments, pd.Series({"c2": 3.0, "c0": 1.0}))
    with pytest.raises(InputError, match="different drainage trees"):
        kriging.predict(boxes((0, 0, 3, 6)))


def test_exact_values_on_one_catchment_share_their_weight():
    catchments = boxes((0, 0, 3, 6), (0, 0, 3, 6), (20, 0, 25, 5))
    with pytest.warns(InputWarning, match="c0 and c1 have the same catchment"):
        kriging = TopKrigingInterpolator(variogram=Variogram(sill=1, scale_km=10)).fit(
            catchments, [2.0, 4.0, 1.0]
        )
    found = kriging.predict(catchments)
    assert_allclose(found["value"], [3, 3, 1], rtol=1e-4)
    assert (found["variance"] >= 0).all()


@pytest.mark.parametrize(
    "wrong", [{"sill": 0}, {"scale_km": -1}, {"power": 2}, {"shape": 2}, {"site_nugget": -1}]
)
def test_an_impossible_variogram_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Variogram(**{"sill": 1, "scale_km": 10} | wrong)
