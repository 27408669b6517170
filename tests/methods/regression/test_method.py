import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from regional import InputError, InputWarning
from regional.methods._pooling.index_flood import IndexFlood
from regional.methods._regression.method import Regression
from tests.methods.synthetic_gauges import (
    assert_sound,
    floods_of,
    random_catchments,
    synthetic_gauged,
    true_curves,
    with_columns,
)

GAUGED = synthetic_gauged(200)
TARGETS = random_catchments(600, seed=9, prefix="t")
TRUTH = floods_of(true_curves(TARGETS, seed=9))
KINDS = ["ordinary", "weighted", "generalized"]


def targets_with(**columns):
    return replace(TARGETS, table=TARGETS.table.assign(**columns))


def scaled(gauged, log_factor):
    return replace(gauged, floods=gauged.floods * np.exp(log_factor)[:, None])


def coverage(estimates, truth=TRUTH):
    return ((estimates.lower < truth) & (truth < estimates.upper)).mean(axis=0)


@pytest.mark.parametrize("kind", KINDS)
def test_recovers_the_true_equation_and_its_intervals_hold(kind):
    method = Regression(least_squares=kind).fit(GAUGED)
    found = method.coefficients().query("quantity == 'MHQ'")
    assert list(found["term"]) == ["constant", "ln(area_km2)", "ln(rain)"]
    assert (np.abs(found["coefficient"] - [-11, 0.75, 1.5]) < 3 * found["standard_error"]).all()
    assert_sound(method.predict(TARGETS))
    assert_allclose(coverage(method.predict(TARGETS)), 0.8, atol=0.07)


@pytest.mark.parametrize(("effect", "term"), [(lambda x: -3 * x**2, "forest^2"), (np.sqrt, "sqrt(forest)")])
def test_selects_the_transformation(effect, term):
    gauged = scaled(GAUGED, 3 * effect(GAUGED.catchments.column("forest")))
    assert term in set(Regression().fit(gauged).coefficients()["term"])


def test_printed_equation_gives_the_estimates():
    method = Regression(terms=["inverse(rain)", "square(forest)", "log1p(rain)"], donors=0)
    with pytest.warns(InputWarning, match="nearly collinear"):
        method.fit(GAUGED)
    equation = re.search(r"ln HQ100 = (.*)   \(", method.describe())[1]
    by_hand = GAUGED.catchments.table.eval(equation.replace("ln(", "log(").replace("^", "**"))
    assert_allclose(np.exp(by_hand), method.predict(GAUGED.catchments).floods[:, -1], rtol=2e-3)


def test_one_feh_donor_follows_the_published_formula():
    plain = Regression(least_squares="ordinary", terms=["log(rain)"], donors=0)
    with_donor = replace(plain, donors=1, donor_correlation="feh").fit(GAUGED)
    distances = cdist(TARGETS.centroids_km, GAUGED.catchments.centroids_km)
    donor, d = distances.argmin(axis=1), distances.min(axis=1)
    ratio = (GAUGED.floods / plain.fit(GAUGED).predict(GAUGED.catchments).floods)[donor]
    power = 0.4598 * np.exp(-0.02 * d) + 0.5402 * np.exp(-0.4785 * d)
    assert_allclose(
        with_donor.predict(TARGETS).floods, plain.predict(TARGETS).floods * ratio ** power[:, None]
    )


@pytest.mark.parametrize("correlation", ["fitted", "feh"])
def test_intervals_at_gauges_hold(correlation):
    estimates = Regression(donor_correlation=correlation).fit(GAUGED).predict(GAUGED.catchments)
    assert_allclose(coverage(estimates, floods_of(true_curves(GAUGED.catchments))), 0.8, atol=0.08)


def test_donors_pick_up_what_no_attribute_explains():
    def hidden(catchments):
        return 0.6 * np.sin(catchments.centroids_km / 35).prod(axis=1)

    gauged, truth = scaled(GAUGED, hidden(GAUGED.catchments)), TRUTH * np.exp(hidden(TARGETS))[:, None]
    methods = [Regression(donors=donors).fit(gauged) for donors in (0, 12)]
    alone, adjusted = (np.log(method.predict(TARGETS).floods / truth)[:, 0].std() for method in methods)
    assert adjusted < 0.75 * alone
    assert_allclose(coverage(methods[1].predict(TARGETS), truth), 0.8, atol=0.08)
    donors = methods[1].donors_of(TARGETS).query("quantity == 'HQ100'").groupby("target_id", sort=False)
    rebuilt = donors["equation_m3s"].first() * donors["factor"].prod()
    assert_allclose(rebuilt, methods[1].predict(TARGETS).floods[:, -1])


def test_weights_do_not_favour_records_that_lack_large_floods():
    # As from a bootstrap: the variance rises with the record's own growth factor.
    gauged = synthetic_gauged(400, years=20, scatter=0.1)
    growth = gauged.floods / gauged.floods[:, :1]
    gauged = replace(gauged, log_variance=gauged.log_variance * (growth / growth.mean(axis=0)) ** 4)
    found = Regression(least_squares="weighted", donors=0).fit(gauged).predict(gauged.catchments)
    assert abs(np.log(found.floods / gauged.floods)[:, -1].mean()) < 0.015


def test_intervals_widen_for_small_catchments_where_the_errors_do():
    area = GAUGED.catchments.area_km2
    gauged = scaled(GAUGED, np.random.default_rng(0).normal(0, 1.2 * area**-0.25))
    estimates = Regression().fit(gauged).predict(TARGETS)
    width = np.log(estimates.upper / estimates.floods)[:, 0]
    assert width[TARGETS.area_km2 < 20].mean() > 1.4 * width[TARGETS.area_km2 > 700].mean()


def test_leave_one_out_equals_refitting_without_donors():
    method = Regression(least_squares="ordinary", terms=["log(rain)"], donors=0).fit(GAUGED)
    row = int(np.argsort(GAUGED.catchments.column("rain"))[100])
    alone = replace(method).fit(GAUGED.take(np.arange(200) != row)).predict(GAUGED.catchments.take([row]))
    assert_allclose(method.leave_one_out().floods[row], alone.floods[0])


@pytest.mark.parametrize("kind", KINDS)
def test_leave_one_out_does_not_see_the_gauge_and_diagnostics_do(kind):
    method = Regression(least_squares=kind, terms=["log(rain)"], robust=False)
    canal = replace(method).fit(scaled(GAUGED, -2.0 * (np.arange(200) == 7)))
    assert_allclose(canal.leave_one_out().floods[7], method.fit(GAUGED).leave_one_out().floods[7], rtol=0.06)
    worst = canal.diagnostics().query("quantity == 'MHQ'").nlargest(1, "cooks_distance").iloc[0]
    assert (worst["gauge_id"], worst["outlying"], worst["influential"]) == ("g7", True, True)
    assert "far from the equation: g7" in canal.describe()


@pytest.mark.parametrize("method", [Regression(), IndexFlood()])
def test_a_canal_keeps_its_own_floods_and_spares_the_river(method):
    with_canal = scaled(GAUGED, -4.0 * (np.arange(200) == 7))
    canal = GAUGED.catchments.take([7])
    river = replace(canal, table=canal.table.set_axis(["reach"]))
    fitted, without = replace(method).fit(with_canal), replace(method).fit(GAUGED.take(np.arange(200) != 7))
    assert_allclose(fitted.predict(river).floods, without.predict(river).floods, rtol=0.05)
    assert fitted.predict(river).flags["near_outlier"].all()
    assert fitted.predict(canal).floods[0, 0] == pytest.approx(with_canal.floods[7, 0], rel=0.02)
    assert "except for themselves: g7." in fitted.describe()
    assert "Gross outliers" not in without.describe()


def test_missing_attribute_is_guessed_with_a_wider_interval():
    estimates = Regression().fit(GAUGED).predict(targets_with(rain=np.nan))
    assert_sound(estimates)
    assert estimates.flags["attribute_guessed"].all()
    assert_allclose(coverage(estimates), 0.8, atol=0.08)


def test_attribute_beyond_the_gauges_is_capped_and_flagged():
    method = Regression().fit(GAUGED)
    beyond, at_end = (
        method.predict(targets_with(rain=r)) for r in (-1, GAUGED.catchments.column("rain").min())
    )
    assert_allclose(beyond.floods, at_end.floods)
    assert beyond.flags["attribute_capped"].all()
    assert not at_end.flags["attribute_capped"].any()


def test_crossing_equations_are_sorted_and_flagged():
    area = GAUGED.catchments.area_km2[:, None]
    gauged = replace(GAUGED, floods=GAUGED.floods * (area / 2000) ** np.array([0, 0, -0.1, -0.2]))
    estimates = Regression().fit(gauged).predict(targets_with(area_km2=np.resize([100, 1e7], 600)))
    assert_sound(estimates)
    assert list(estimates.flags["quantiles_sorted"][:2]) == [False, True]


def test_index_flood_only_gauge_lends_no_quantile():
    gauged = replace(GAUGED, index_flood_only=np.arange(200) == 3)
    floods = gauged.floods.copy()
    floods[3, 1:] *= [1, 5, 20]
    plain, wild = (
        Regression().fit(g).predict(GAUGED.catchments) for g in (gauged, replace(gauged, floods=floods))
    )
    assert_allclose([wild.floods, wild.upper], [plain.floods, plain.upper])


def test_twin_gauges_and_gauges_without_positions():
    twins = scaled(GAUGED.take(np.repeat(np.arange(15), 2)), np.resize([0, 0.5], 30))
    lost = with_columns(
        GAUGED, centroid_x=np.where(np.arange(200) % 3, GAUGED.catchments.column("centroid_x"), np.nan)
    )
    for gauged in (twins, lost, with_columns(GAUGED, centroid_x=np.nan)):
        for correlation in ("fitted", "feh"):
            method = Regression(donor_correlation=correlation).fit(gauged)
            assert_sound(method.predict(lost.catchments))
            assert_sound(method.leave_one_out())


ODD = with_columns(
    GAUGED,
    double=2 * GAUGED.catchments.column("rain"),
    flat=3.0,
    patchy=np.resize([np.nan, 1, 2], 200),
    zero=np.resize([0.0, 1, 2], 200),
)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"terms": ["rain", "double"]}, "rain, double are collinear"),
        ({"terms": ["flat"]}, "'flat' is the same at all gauges"),
        ({"terms": ["log(zero)"]}, r"ln\(zero\) is undefined at the gauges g0, g3"),
        ({"terms": ["logg(rain)"]}, "Did you mean 'log'"),
        ({"terms": ["rian"]}, "Did you mean 'rain'"),
        ({"attributes": ["patchy"]}, "missing at 67 of 200"),
        ({"attributes": ["rain"], "terms": ["rain"]}, "Give only one"),
        ({"least_squares": "generalised"}, "Did you mean 'generalized'"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        Regression(**settings).fit(ODD)


def test_floods_that_fall_with_the_area_are_reported():
    with pytest.warns(InputWarning, match=r"grow as area\^-0.2"):
        Regression().fit(scaled(GAUGED, -np.log(GAUGED.catchments.area_km2)))


def test_too_few_gauges_for_the_terms():
    with pytest.raises(InputError, match="needs at least 6 gauges with these attributes, but has 5"):
        Regression(terms=["rain", "forest"]).fit(GAUGED.take(np.arange(5)))


def test_weak_attributes_are_reported():
    def offering(*names, gauged=ODD):
        return replace(gauged, catchments=replace(gauged.catchments, attributes=names))

    with pytest.warns(InputWarning, match="'double' and 'rain' are collinear"):
        assert len(Regression().fit(offering("rain", "double"))._equations.design.terms) == 2
    with pytest.warns(InputWarning, match="leaves out 'patchy'"):
        Regression().fit(offering("rain", "patchy"))
    gap = with_columns(GAUGED, rain=np.where(np.arange(200) == 9, np.nan, GAUGED.catchments.column("rain")))
    with pytest.warns(InputWarning, match="g9 have no 'rain'"):
        assert_sound(Regression().fit(gap).leave_one_out())


def test_asking_for_a_further_return_period_changes_no_other_flood():
    gauged = synthetic_gauged(40, seed=3)
    noise = np.exp(np.random.default_rng(0).normal(0, 0.6, 40) + 2 * gauged.catchments.column("forest"))
    usual = replace(
        gauged,
        return_periods=(2.0, 10.0, 100.0, 300.0),
        floods=np.column_stack([gauged.floods, 1.3 * gauged.floods[:, -1]]),
        log_variance=gauged.log_variance[:, [0, 1, 2, 3, 3]],
    )
    further = replace(
        usual,
        return_periods=(*usual.return_periods, 10_000.0),
        floods=np.column_stack([usual.floods, 10 * noise * gauged.floods[:, -1]]),
        log_variance=np.column_stack([usual.log_variance, np.full(40, 0.4)]),
    )
    targets = random_catchments(20, seed=5, prefix="t")
    one, other = (Regression().fit(each).predict(targets).floods for each in (usual, further))
    np.testing.assert_allclose(other[:, :-1], one)
