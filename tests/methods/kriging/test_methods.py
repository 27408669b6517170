from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from regional import InputError, InputWarning
from regional.methods import Combined, Kriging, TopKriging
from regional.methods._kriging.kriged_method import even_variance
from tests.methods.synthetic_gauges import (
    assert_sound,
    floods_of,
    random_catchments,
    synthetic_gauged,
    true_curves,
    with_columns,
)

each_method = pytest.mark.parametrize("method", [Combined, TopKriging, Kriging])
TARGETS = random_catchments(400, seed=99, prefix="t")


def scaled(gauged, factors):
    return replace(gauged, floods=gauged.floods * np.reshape(factors, (-1, 1)))


def with_twin(gauged, of, twin):
    """The gauges and one more, with the catchment `twin` and three times the floods of the gauge `of`."""
    more = gauged.take(np.append(np.arange(len(gauged)), of))
    table = more.catchments.table.set_axis([*gauged.catchments.ids, "twin"])
    table.loc["twin"] = twin[table.columns]
    return scaled(replace(more, catchments=replace(more.catchments, table=table)), [1] * len(gauged) + [3])


@each_method
def test_two_gauges_on_one_catchment(loaded, method):
    gauged = with_twin(loaded.gauged, 0, loaded.gauges.table.iloc[0])
    with pytest.warns(InputWarning, match="G001 and twin have the same catchment"):
        fitted = method().fit(gauged)
    assert_sound(fitted.predict(loaded.reaches))
    first, twin = fitted.predict(gauged.catchments).floods[[0, -1], 0]
    assert first == pytest.approx(gauged.floods[0, 0], rel=0.3)
    assert 1.5 * first < twin < gauged.floods[-1, 0]
    place = replace(gauged.catchments, table=gauged.catchments.table.iloc[:1].set_axis(["bridge"]))
    assert first * 0.999 < fitted.predict(place).floods[0, 0] < twin * 1.001


@each_method
def test_nearly_the_same_catchment_with_an_outlier(loaded, method):
    gauges, reaches = loaded.gauges, loaded.reaches
    above = gauges.tree.contains(gauges.unit[:, None], reaches.unit) & (gauges.unit[:, None] != reaches.unit)
    gauge, reach = np.unravel_index(
        (above * reaches.area_km2 / gauges.area_km2[:, None]).argmax(), above.shape
    )
    with pytest.warns(
        InputWarning, match="and twin have nearly the same catchment but very different values"
    ):
        fitted = method().fit(with_twin(loaded.gauged, gauge, reaches.table.iloc[reach]))
    estimates = fitted.predict(reaches)
    assert_sound(estimates)
    assert np.abs(
        np.log(estimates.floods / method().fit(loaded.gauged).predict(reaches).floods)
    ).max() < np.log(3.5)


@each_method
def test_data_without_structure(loaded, method):
    gauged = loaded.gauged
    noise = np.exp(0.4 * np.random.default_rng(0).standard_normal(len(gauged)))
    floods = np.outer(noise * gauged.catchments.area_km2**0.7, gauged.floods[0])
    with pytest.warns(InputWarning, match="no spatial structure"):
        fitted = method().fit(replace(gauged, floods=floods))
    assert_sound(fitted.predict(loaded.reaches))


@each_method
def test_a_change_of_unit_only_rescales(loaded, method):
    plain, litres = (method().fit(scaled(loaded.gauged, f)).predict(loaded.sites) for f in (1, 1000))
    assert_allclose([litres.floods, litres.upper], [1000 * plain.floods, 1000 * plain.upper], rtol=1e-3)


@each_method
def test_hq100_does_not_depend_on_the_other_return_periods(loaded, method):
    gauged, kept = loaded.gauged, [0, loaded.gauged.column_of(100)]
    alone = replace(
        gauged,
        return_periods=(100,),
        floods=gauged.floods[:, kept],
        log_variance=gauged.log_variance[:, kept],
    )
    assert_allclose(*(method().fit(g).predict(loaded.sites).to_frame()["hq100"] for g in (gauged, alone)))


@each_method
def test_the_fewest_gauges(loaded, method):
    found = method().fit(loaded.gauged.take(np.arange(method.fewest_gauges + 1))).predict(loaded.reaches)
    assert ((found.lower > 0) & (found.lower < found.floods) & (found.floods < found.upper)).all()
    assert (np.diff(found.floods[:, 1:]) > 0).all()
    with pytest.raises(InputError, match=f"at least {method.fewest_gauges} usable gauges, but has 2"):
        method().fit(loaded.gauged.take(np.arange(2)))


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_intervals_hold_a_known_truth(confidence):
    held = []
    for seed in range(8):
        found = Combined(confidence=confidence).fit(synthetic_gauged(80, seed)).predict(TARGETS)
        truth = floods_of(true_curves(TARGETS, seed=100 + seed))
        held.append(((found.lower < truth) & (truth < found.upper)).mean(axis=0))
    assert_allclose(np.mean(held, axis=0), confidence, atol=0.06)


def test_combined_finds_the_law_behind_the_scatter():
    found = Combined().fit(synthetic_gauged(150)).predict(TARGETS).floods
    errors = np.log(found / floods_of(true_curves(TARGETS, scatter=0)))
    assert np.sqrt((errors**2).mean(axis=0)).max() < 0.1


def test_a_wild_gauge_keeps_its_value_and_hardly_moves_the_rest():
    gauged = synthetic_gauged(80)
    wild = scaled(gauged, [0.02] + [1] * 79)
    with pytest.warns(InputWarning, match=r"g0 \(0.0\d+ times\)"):
        fitted = Combined().fit(wild)
    change = np.log(fitted.predict(TARGETS).floods / Combined().fit(gauged).predict(TARGETS).floods)
    assert np.sqrt((change**2).mean()) < 0.05
    at_gauges = fitted.predict(gauged.catchments)
    assert at_gauges.floods[0, 0] == pytest.approx(wild.floods[0, 0], rel=0.05)
    assert np.flatnonzero(at_gauges.flags["outlier_gauge"]).tolist() == [0]


def test_a_missing_attribute_is_flagged_and_widens_the_interval():
    fitted = Combined().fit(synthetic_gauged(80))
    whole, lacking = (
        fitted.predict(TARGETS),
        fitted.predict(replace(TARGETS, table=TARGETS.table.assign(rain=np.nan))),
    )
    assert lacking.flags["missing_attribute"].all()
    assert not whole.flags["missing_attribute"].any()
    # ln rain is uniform, and 1.28 standard deviations hold 74 % of such a variable.
    held = (lacking.lower < whole.floods) & (whole.floods < lacking.upper)
    assert held.mean() == pytest.approx(0.74, abs=0.05)


def test_combined_needs_neither_positions_nor_varying_attributes():
    with pytest.warns(InputWarning, match="'forest' is not used"):
        fitted = Combined().fit(with_columns(synthetic_gauged(40), centroid_x=np.nan, forest=0.3))
    assert_sound(fitted.predict(TARGETS))


def test_a_gauge_for_the_index_flood_only_shapes_no_growth_curve():
    gauged = replace(synthetic_gauged(40), index_flood_only=np.arange(40) == 0)
    steep = gauged.floods.copy()
    steep[0, 2:] *= 5
    assert_allclose(
        *(Combined().fit(g).predict(TARGETS).floods for g in (gauged, replace(gauged, floods=steep)))
    )


def test_donors_are_the_weights_that_make_the_estimate(loaded):
    gauged, site = loaded.gauged, loaded.sites.take(np.array([0]))
    fitted = Combined().fit(gauged)
    donors = fitted.donors_of(site, count=len(gauged))
    rows = gauged.catchments.ids.get_indexer(donors["gauge_id"])
    factors = np.log(gauged.floods[rows, 0] / donors["area_km2"] ** 0.6)
    assert_allclose(donors[["mhq_weight", "growth_weight"]].sum(), 1)
    assert np.exp(donors["mhq_weight"] @ factors) * site.area_km2[0] ** 0.6 == pytest.approx(
        fitted.predict(site).floods[0, 0]
    )
    assert fitted.donors_of(gauged.catchments, count=1)["gauge_id"].tolist() == gauged.catchments.ids.tolist()


def test_even_variance_drops_chance_and_keeps_added_information():
    gauged = synthetic_gauged(100)
    growth = np.log(gauged.floods[:, 3] / gauged.floods[:, 0])
    variance = np.tile(0.03 * np.exp(3 * (growth - growth.mean()))[:, None], 4)
    variance[0] /= 4
    even = even_variance(replace(gauged, log_variance=variance), 3)
    assert np.log(even[1:]).std() < 0.2 * np.log(variance[1:, 3]).std()
    assert even[0] / np.median(even) == pytest.approx(0.25, rel=0.2)


@pytest.mark.parametrize("method", [TopKriging, Kriging])
def test_three_gauges_are_enough_for_kriging(loaded, method):
    fitted = method().fit(loaded.gauged.take(np.arange(3)))
    found = fitted.predict(loaded.reaches)
    assert ((found.lower > 0) & (found.lower < found.floods) & (found.floods < found.upper)).all()
    assert "A^0.60" in fitted.describe()


def test_the_interval_of_a_sliver_is_no_wider_than_that_of_ten_hectares():
    table = TARGETS.table.iloc[:2].assign(area_km2=[0.1, 0.0001])
    found = Combined().fit(synthetic_gauged(40)).predict(replace(TARGETS, table=table))
    small, sliver = np.log(found.upper / found.floods)[:, -1]
    assert sliver < 1.1 * small


def test_an_attribute_that_no_gauge_has_is_not_called_constant():
    with pytest.warns(InputWarning, match="'forest' is not used, because fewer than two gauges have it"):
        Combined().fit(with_columns(synthetic_gauged(20), forest=np.nan))


def test_a_growth_curve_needs_five_gauges_of_its_own():
    with pytest.raises(InputError, match="growth curves need at least 5 gauges"):
        Combined().fit(replace(synthetic_gauged(20), index_flood_only=np.arange(20) > 3))
