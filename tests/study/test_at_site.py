import numpy as np
import pytest
from pydantic import ValidationError

from regional._errors import InputError, InputWarning
from regional.atsite import AnnualMaxima, family, fit
from regional.settings._at_site import AtSiteSections
from regional.study._at_site import fit_gauges, listed_histories

VALUES = family("gev")(100, 30, -0.1).sample((3, 40), np.random.default_rng(1))


def records(**gauges):
    return {
        name: AnnualMaxima(name, 1970 + np.arange(len(x)), np.array(x, float)) for name, x in gauges.items()
    }


def local(maxima, periods=(2, 100), **settings):
    sections = AtSiteSections.model_validate({"at_site": settings})
    return fit_gauges(
        maxima, sections, return_periods=periods, confidence=0.8, seed=0, listed=listed_histories(sections)
    )


def test_columns_are_mhq_and_the_return_periods_even_with_a_zero():
    values = [0, *VALUES[0]]
    found = local(records(a=values))
    np.testing.assert_allclose(found.floods[0], [np.mean(values), *fit(values).distribution.flood([2, 100])])
    assert found.log_variance[0, 0] == pytest.approx(np.var(values, ddof=1) / 41 / np.mean(values) ** 2)
    assert ((found.lower > 0) & (found.lower < found.floods) & (found.floods < found.upper)).all()
    assert found.flags == {"a": ("low_outlier",)}


def test_a_gauge_does_not_depend_on_the_others():
    alone, among = local(records(b=VALUES[1])), local(records(a=VALUES[0, :25], b=VALUES[1], c=VALUES[2]))
    np.testing.assert_allclose(
        [alone.upper[0], alone.log_variance[0]], [among.upper[1], among.log_variance[1]], rtol=1e-9
    )


def test_unusable_gauges_are_left_out_with_a_reason():
    found = local(records(short=VALUES[0, :2], flat=[3] * 20, dry=[0, *VALUES[1]]), distribution="lp3")
    assert {gauge: flag for gauge, (flag, _) in found.left_out.items()} == {
        "short": "short_record",
        "flat": "constant_record",
        "dry": "no_fit",
    }
    assert (found.floods.shape, len(found.table)) == ((0, 3), 0)


def test_a_gauge_has_its_own_distribution_and_period():
    own = {"b": {"distribution": "Gumbel", "estimator": "mom", "period": [1980, 1999]}}
    found = local(records(a=VALUES[0], b=VALUES[1]), gauges=own)
    assert found.table.loc["b"].tolist() == [20, 1980, 1999, "gumbel", "mom", 0]
    assert found.floods[1, 2] == pytest.approx(
        VALUES[1, 10:30].mean() + 3.1367 * VALUES[1, 10:30].std(ddof=1), rel=1e-5
    )
    assert len(found.records["b"]) == 20


def test_the_correction_gives_hq1():
    found = local(records(a=VALUES[0]), periods=(1, 100), small_return_periods=True)
    assert found.floods[0, 1] == pytest.approx(found.fits["a"].distribution.location)


def test_years_cut_from_a_record_do_not_count_as_historical_ones(tmp_path):
    (tmp_path / "old.csv").write_text("gauge_id,year,discharge_m3s\na,1900,600\n")
    with pytest.warns(InputWarning, match="from 1900 to 1969"):
        found = local(
            records(a=VALUES[0], b=VALUES[1]), historical_floods=tmp_path / "old.csv", period=[1980, 2009]
        )
    assert found.table[["estimator", "historical_floods"]].to_numpy().tolist() == [["ml", 1], ["lmom", 0]]
    assert found.fits["a"].record_years == 100


def test_an_extended_record_gains_the_neighbours_years_but_keeps_its_own():
    with pytest.warns(InputWarning, match="25 years were estimated"):
        found = local(
            records(long=VALUES[0], short=2 * VALUES[0, :15]), gauges={"short": {"extend_from": "long"}}
        )
    np.testing.assert_allclose(found.floods[1], 2 * found.floods[0])
    assert (len(found.records["short"]), found.flags["short"]) == (15, ("extended_record",))


def test_treated_outliers_are_reported():
    with pytest.warns(InputWarning, match="2010 were removed"):
        found = local(records(a=[*VALUES[0], 9000]), outliers="remove")
    assert (found.floods[0, 0], found.flags["a"]) == (pytest.approx(VALUES[0].mean()), ("adjusted_record",))


def test_a_rule_for_all_that_fails_at_one_gauge_does_not_stop_the_others():
    with pytest.warns(InputWarning, match="gauge b: the values were moved"):
        found = local(records(a=[*range(10, 200, 10), 1], b=VALUES[0]), detrend="start")
    assert (list(found.ids), found.left_out["a"][0]) == (["b"], "no_fit")


def test_mistakes_in_the_settings_are_errors():
    with pytest.raises(InputError, match="Did you mean 'zwettl'"):
        local(records(zwettl=VALUES[0]), gauges={"zwetl": {}})
    with pytest.raises(InputError, match="gauge a: The kappa distribution has no estimator"):
        local(records(a=VALUES[0]), distribution="kappa", estimator="ml")
    with pytest.raises(ValidationError, match="Did you mean 'gumbel'"):
        local({}, distribution="gumble")


def test_a_gauge_follows_the_choices_for_all_unless_it_has_its_own_even_after_storage():
    own = {"a": {"outliers": "keep", "kinks_m3s": [150]}, "b": {"distribution": "gev"}}
    given = AtSiteSections.model_validate(
        {"at_site": {"distribution": "pe3", "outliers": "remove", "gauges": own}}
    )
    for sections in (given, AtSiteSections.model_validate_json(given.model_dump_json())):
        found = [sections.at_site.choices_at(gauge) for gauge in "abc"]
        assert [(own.distribution, own.outliers, own.kinks_m3s) for own in found] == [
            ("pe3", "keep", (150,)),
            ("gev", "remove", ()),
            ("pe3", "remove", ()),
        ]
