"""Methods that are added from outside the package."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import regional
from regional import InputError
from regional.methods import Kriging, RegionalMethod
from regional.methods._estimator import NAMED_METHODS, predict_with_donors
from regional.methods._registry import method_named
from tests.methods.synthetic_gauges import random_catchments, synthetic_gauged
from tests.report.reading import data_of

GAUGED = synthetic_gauged(30)
TARGETS = random_catchments(8, seed=4, prefix="t")


@pytest.fixture(autouse=True)
def forget_new_methods():
    method_named("combined")
    before = dict(NAMED_METHODS)
    yield
    NAMED_METHODS.clear()
    NAMED_METHODS.update(before)


def root_of_area(called="root-of-area"):
    class RootOfArea(RegionalMethod):
        name = called

        def _fit(self, gauged):
            self.factors_ = (gauged.floods / np.sqrt(gauged.catchments.area_km2)[:, None]).mean(axis=0)

        def _predict(self, catchments):
            floods = np.outer(np.sqrt(catchments.area_km2), self.factors_)
            return self._estimates(catchments, floods, floods / 2, floods * 2)

    return RootOfArea


def test_a_new_method_is_validated_only_where_it_is_named(own_study, monkeypatch):
    root_of_area()
    monkeypatch.setattr("regional.study._validate.ALWAYS_COMPARED", [method_named("area-factor")])

    def validated():
        return set(regional.validate(own_study, schemes="k-fold", folds=2).summary["method"])

    text = own_study.read_text("utf-8").partition("[estimate]")[0]
    for method in ("area-factor", "root-of-area"):
        own_study.write_text(f'{text}\n[estimate]\nmethod = "{method}"\n', "utf-8")
        assert validated() == {"area-factor", method}


@pytest.mark.slow
def test_a_new_method_is_in_the_geopackage_the_export_and_the_report(small_study, tmp_path):
    root_of_area()
    regional.run(small_study, method="root-of-area").write(tmp_path)
    results = regional.read_results(tmp_path)
    sites = results.sites.dropna(subset="hq100")

    assert results.metadata.method == "root-of-area"
    factors = sites["raw_hq100"] / np.sqrt(sites["area_km2"])
    assert_allclose(factors, factors.iloc[0])
    assert_allclose(sites["hq100_root_of_area"], sites["hq100"])
    assert set(results.validation.summary["method"]) > {"root-of-area", "combined"}
    assert set(results.donors.query("kind == 'site'")["place_id"]) == set(sites.index)

    results.export(tmp_path / "export", "csv", layers=["sites"])
    exported = pd.read_csv(tmp_path / "export/results_sites.csv").dropna(subset="hq100")
    assert_allclose(exported["hq100_root_of_area"], sites["hq100"], rtol=1e-5)

    report = (tmp_path / "report.html").read_text("utf-8")
    assert "The method &#39;root-of-area&#39;, fitted to" in report
    page = data_of(report)
    shown = np.array(page["reach"]["values"]["hq100_root_of_area"], float)
    assert_allclose(shown, results.reaches["hq100"], rtol=0.006)
    assert results.write_sheet(tmp_path / "sheet.pdf", sites.index[0]).exists()


def test_a_name_cannot_take_the_field_of_a_bound(small_study):
    root_of_area("lo")
    with pytest.raises(InputError, match="would replace the field hq100_lo"):
        regional.run(small_study, method="lo")


def test_without_donors_of_its_own_a_method_lists_the_nearest_gauges():
    donors = predict_with_donors(root_of_area()().fit(GAUGED), TARGETS)[1]
    distance = np.linalg.norm(TARGETS.centroids_km[:, None] - GAUGED.catchments.centroids_km, axis=-1)
    assert donors["gauge_id"].tolist() == GAUGED.catchments.ids[distance.argsort()[:, :5].ravel()].tolist()
    assert donors["weight"].isna().all()


def test_a_class_that_is_defined_anew_replaces_itself():
    root_of_area("kriging")
    latest = root_of_area()
    assert method_named("root-of-area") is latest
    assert method_named("kriging") is Kriging


@pytest.mark.parametrize("name", ["top-kriging", "Top_Kriging"])
def test_a_name_that_is_taken_is_refused(name):
    root_of_area(name)
    with pytest.raises(InputError, match=r"TopKriging and .*RootOfArea share the name"):
        method_named(name)


def test_a_name_must_suit_a_field():
    with pytest.raises(InputError, match="cannot be named 'my method'"):
        root_of_area("my method")


def test_a_changed_prediction_takes_no_shortcut_of_its_parent():
    class Doubled(Kriging):
        def _predict(self, catchments):
            plain = super()._predict(catchments)
            return replace(plain, floods=2 * plain.floods)

    method = Doubled().fit(GAUGED)
    (doubled, donors), (plain, theirs) = (
        predict_with_donors(m, TARGETS) for m in (method, Kriging().fit(GAUGED))
    )
    assert_allclose(doubled.floods, 2 * plain.floods)
    assert donors.equals(theirs)
    assert method.leave_one_out() is None
