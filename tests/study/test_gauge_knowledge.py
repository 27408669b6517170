"""What a study knows of one gauge: estimates, its rating, single years, GRADEX and its series."""

import numpy as np
import pandas as pd
import pytest

import regional
from regional import InputError, atsite
from regional.geography._places import read_gauges
from regional.study._at_site import fit_gauges, gradex_estimates
from regional.study._records import read_records

pytestmark = pytest.mark.usefixtures("shared_cache")
ENTRY = '[at_site.gauges."G001"]\n'


def with_entry(study, keys):
    changed = study.with_name("changed.toml")
    changed.write_text(f"{study.read_text('utf-8')}\n{ENTRY}{keys}\n", "utf-8")
    return changed


def load(file):
    study = regional.read_study(file)
    return study, read_records(study, read_gauges(study))


def local(file, **more):
    study, records = load(file)
    options = {"return_periods": (2, 100), "confidence": 0.8, "seed": 0, "listed": {}}
    return fit_gauges(records.to_fit, study, **options, **{"only": ["G001"], **more})


def change_maxima(study, change):
    file = study.with_name("annual_maxima.csv")
    change(pd.read_csv(file, dtype={"gauge_id": str})).to_csv(file, index=False)


def width(results, flood):
    return np.log(results.gauges.loc["G001", f"{flood}_hi"] / results.gauges.loc["G001", f"{flood}_lo"])


@pytest.fixture
def days(own_study):
    """G001 has synthetic daily peaks in place of its annual maxima."""
    dates = pd.date_range("1981-01-01", "2020-12-31")
    flow = 1 + np.random.default_rng(0).lognormal(1, 0.8, len(dates)).round(2)
    pd.DataFrame({"gauge_id": "G001", "date": dates, "discharge_m3s": flow, "kind": "peak"}).to_csv(
        own_study.with_name("days.csv"), index=False
    )
    change_maxima(own_study, lambda rows: rows[rows["gauge_id"] != "G001"])
    text = own_study.read_text("utf-8").replace('"annual_maxima.csv"', '["annual_maxima.csv", "days.csv"]')
    own_study.write_text(text, "utf-8")
    return atsite.DischargeSeries("G001", dates.to_numpy(), flow, kind="peak")


def test_evidence_enters_one_gauge_with_or_without_the_others(small_study):
    estimate = atsite.OutsideEstimate(100, 95, 94, 96)
    alone, among = (local(small_study, evidence={"G001": [estimate]}, only=only) for only in (["G001"], None))
    assert (list(alone.ids), alone.treated["G001"].evidence) == (["G001"], (estimate,))
    assert [alone.lower[0, 2], alone.floods[0, 2], alone.upper[0, 2]] == pytest.approx([94, 95, 96], abs=0.2)
    np.testing.assert_array_equal(alone.log_variance[0], among.log_variance[among.ids.get_loc("G001")])


def test_a_record_too_short_for_a_fit_ignores_evidence(own_study):
    file = with_entry(own_study, "period = [2015, 2020]")
    found = local(file, evidence={"G001": [atsite.OutsideEstimate(100, 95, 90, 99)]})
    assert (found.treated["G001"].evidence, found.flags["G001"]) == ((), ("short_record",))


def test_a_rating_bears_on_mhq_by_its_floods_share_of_the_sum(own_study):
    plain, poor = local(own_study), local(with_entry(own_study, "rating = { above_m3s = 0, error = 0.2 }"))
    np.testing.assert_allclose(poor.floods, plain.floods)
    added = np.mean(np.log([0.8, 1.2]) ** 2) / 1.28155**2
    np.testing.assert_allclose(poor.log_variance - plain.log_variance, added, rtol=1e-4)


@pytest.mark.slow
def test_a_poor_rating_widens_the_final_intervals(own_study):
    poor = with_entry(own_study, "rating = { above_m3s = 30, error = 0.3 }")
    before, after = (regional.run(file, compare=False) for file in (own_study, poor))
    assert all(width(after, flood) > 1.2 * width(before, flood) for flood in ("mhq", "hq100"))


@pytest.mark.slow
def test_judged_years_are_stored_as_read_and_as_used_and_are_no_suspects(own_study):
    def mistyped(rows):
        wrong = (rows["gauge_id"] == "G001") & rows["year"].isin([1990, 1991, 1992])
        return rows.assign(discharge_m3s=rows["discharge_m3s"].mask(wrong, 300.0))

    change_maxima(own_study, mistyped)
    entries = "years = [{ year = 1990, discharge_m3s = 30 }, { year = 1991, drop = true }]"
    results = regional.run(with_entry(own_study, entries), compare=False)
    stored = results.annual_maxima.set_index(["gauge_id", "year"]).loc["G001"].loc[1990:1992]
    np.testing.assert_array_equal(
        stored[["discharge_m3s", "used_m3s"]], [[300, 30], [300, np.nan], [300, 300]]
    )
    assert results.gauges.loc["G001", "suspect_years"] == "1992"


def test_gradex_rises_from_the_gauges_hq10_as_the_rain_over_its_catchment(own_study):
    study, records = load(with_entry(own_study, "gradex = { duration_h = 6, peak_factor = 1.5 }"))
    table = pd.DataFrame(
        {"area_km2": 21.6, "design_rain_360min_10a": 50, "design_rain_360min_100a": 80}, ["G001"]
    )
    found = gradex_estimates(study, records, table, {})["G001"]
    areal = regional.runoff.areal_reduction("gentle", 21.6, 6, 50)
    start = atsite.fit(records.to_fit["G001"]).distribution.flood(10)
    assert found.discharge_m3s == pytest.approx(
        start + 1.5 * areal * 30 / np.log(10) * (6.9073 - 2.2504), rel=1e-4
    )
    assert (found.return_period, found.source) == (1000, "GRADEX")


def test_a_mixture_and_a_partial_series_are_those_of_the_dated_values(own_study, days):
    mixture = atsite.mix_seasons(*map(atsite.fit, atsite.seasonal_maxima(days)), atsite.annual_maxima(days))
    partial = atsite.fit_partial_series(atsite.independent_peaks(days).largest(2))
    for keys, fit in (('series = "mixture"', mixture), ('series = "partial"\nevents_per_year = 2', partial)):
        found = local(with_entry(own_study, keys))
        assert found.floods[0, 1:] == pytest.approx(fit.distribution.flood([2, 100]))
        assert found.floods[0, 0] == pytest.approx(atsite.annual_maxima(days).discharge_m3s.mean())


@pytest.mark.slow
@pytest.mark.parametrize("series", ["mixture", "partial"])
def test_a_run_with_another_series_is_stored_and_reported(own_study, days, series, tmp_path):
    results = regional.run(with_entry(own_study, f'series = "{series}"'))
    results.write(tmp_path / "out")
    gauge = regional.read_results(tmp_path / "out").gauges.loc["G001"]
    assert gauge["distribution"].endswith(series)
    assert gauge["hq100"] == pytest.approx(gauge["local_hq100"], rel=0.25)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("rating = { above_m3s = 3, error = 30 }", "G001.rating: .*Write 0.25"),
        ("years = [{ year = 1700, drop = true }]", "G001.years: the record has no flood in 1700"),
        ("years = [{ year = 2000, lower_m3s = 3 }]", "G001.years.*what becomes of 2000"),
        ("years = [{ year = 2000, lower_m3s = 3, upper_m3s = 2 }]", "G001.years.*lower bound first"),
        ("years = [{ year = 2000, drop = true }, { year = 2000, drop = true }]", "more than one entry"),
        ('series = "mixture"', "G001: .*needs dated values"),
        ("events_per_year = 2", 'need series = "partial"'),
    ],
)
def test_bad_entries_get_file_and_place(own_study, keys, message):
    with pytest.raises(InputError, match=f"changed.toml.*{message}"):
        local(with_entry(own_study, keys))
