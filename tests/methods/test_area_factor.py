from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regional import InputError
from regional.methods._area_factor import AreaFactor
from regional.methods._envelope import Envelope, PowerLaw
from tests.methods.synthetic_gauges import assert_sound, random_catchments, synthetic_gauged, with_columns

GAUGED = synthetic_gauged(150)
TARGETS = random_catchments(50, seed=9, prefix="t")


def power_law(catchments, exponent):
    return catchments.area_km2[:, None] ** exponent * np.array([1.0, 0.9, 1.6, 2.7])


@pytest.mark.parametrize(("setting", "exponent"), [(0.6, 0.6), (0.8, 0.8), ("fitted", 0.72)])
def test_an_exact_power_law_is_reproduced(setting, exponent):
    method = AreaFactor(exponent=setting).fit(replace(GAUGED, floods=power_law(GAUGED.catchments, exponent)))
    assert_allclose(method.predict(TARGETS).floods, power_law(TARGETS, exponent))
    assert f"A^{exponent}" in method.describe()


def test_fitted_exponent_is_not_misled_by_small_gauges_in_wet_land():
    wetness = GAUGED.catchments.column("centroid_x") / 150e3
    gauged = with_columns(GAUGED, area_km2=GAUGED.catchments.area_km2 * np.exp(-3 * wetness))
    floods = power_law(gauged.catchments, 0.8) * np.exp(wetness)[:, None]
    assert np.polyfit(np.log(gauged.catchments.area_km2), np.log(floods[:, 0]), 1)[0] < 0.7
    assert AreaFactor(exponent="fitted").fit(replace(gauged, floods=floods)).exponent_ == pytest.approx(
        0.8, abs=0.02
    )


def test_gauges_of_one_size_leave_the_usual_exponent():
    assert AreaFactor(exponent="fitted").fit(with_columns(GAUGED, area_km2=50.0)).exponent_ == pytest.approx(
        0.6
    )


def test_leave_one_out_equals_refitting():
    method = AreaFactor().fit(GAUGED)
    alone = replace(method).fit(GAUGED.take(np.arange(1, 150))).predict(GAUGED.catchments.take([0]))
    assert_allclose(method.leave_one_out().floods[0], alone.floods[0])
    assert_sound(method.leave_one_out())


def test_index_flood_only_gauge_takes_the_growth_of_the_others():
    floods = power_law(GAUGED.catchments, 0.6)
    floods[0, 1:] *= 5
    gauged = replace(GAUGED, floods=floods, index_flood_only=np.arange(150) == 0)
    assert_allclose(
        AreaFactor().fit(gauged).predict(GAUGED.catchments).floods, power_law(GAUGED.catchments, 0.6)
    )


@pytest.mark.parametrize("exponent", [0, 6, "fit"])
def test_bad_exponent(exponent):
    with pytest.raises(InputError, match="exponent cannot be"):
        AreaFactor(exponent=exponent).fit(GAUGED)


FLOODS = pd.DataFrame({"area_km2": [1, 10, 100, 10_000], "discharge_m3s": [4, 3, 50, 400]}, list("abcd"))


def test_envelope_touches_the_highest_flood():
    envelope = Envelope.fit(FLOODS, exponent=0.5)
    assert envelope.curve.coefficient == pytest.approx(5)
    assert list(envelope.floods.index) == list("cadb")
    assert_allclose(envelope.floods["share_of_envelope"], [1, 0.8, 0.8, 0.6 / np.sqrt(10)])


def test_fitted_envelope_is_the_hulls_edge_above_the_mean_area():
    curve = Envelope.fit(FLOODS, exponent="fitted").curve
    assert_allclose(curve([1, 100]), [4, 50])
    with pytest.raises(InputError, match="floods of one area"):
        Envelope.fit(FLOODS[:1], exponent="fitted")
    with pytest.raises(InputError, match="b lack a positive"):
        Envelope.fit(FLOODS.replace(3, np.nan))


def test_old_formulas_are_labelled_rough():
    assert PowerLaw.wundt()(32) == pytest.approx(13.8 * 8)
    assert PowerLaw.hofbauer(0.5)(32) == pytest.approx(30 * 8)
    assert "rough comparison" in str(PowerLaw.wundt())
    assert "rough comparison" in str(PowerLaw.hofbauer(0.5))


def test_a_place_without_a_position_gets_the_interval_of_the_regional_mean():
    eastward = 2 * GAUGED.catchments.column("centroid_x")[:, None] / 300e3
    method = AreaFactor().fit(replace(GAUGED, floods=power_law(GAUGED.catchments, 0.6) * np.exp(eastward)))
    nowhere = with_columns(GAUGED, centroid_x=np.nan, centroid_y=np.nan).catchments
    found, truth = method.predict(nowhere), method.gauged_.floods
    assert ((found.lower < truth) & (truth < found.upper))[:, 0].mean() == pytest.approx(0.8, abs=0.1)


def test_envelope_names_a_missing_column_and_a_bad_exponent():
    with pytest.raises(InputError, match="no column area_km2"):
        Envelope.fit(FLOODS.drop(columns="area_km2"))
    with pytest.raises(InputError, match="exponent cannot be nan"):
        Envelope.fit(FLOODS, exponent=np.nan)
