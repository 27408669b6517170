"""From a gauge's record to its final values: the reference period, short records, and own values."""

import numpy as np
import pandas as pd
import pytest

import regional
from regional import InputError

pytestmark = pytest.mark.usefixtures("shared_cache")
FLOODS = ["mhq", "hq2", "hq10", "hq100"]


def run(study, more="", **options):
    changed = study.with_name("changed.toml")
    changed.write_text(f"{study.read_text('utf-8')}\n{more}\n", "utf-8")
    return regional.run(changed, compare=False, **options)


def change_maxima(study, change):
    file = study.with_name("annual_maxima.csv")
    maxima = change(pd.read_csv(file, dtype={"gauge_id": str}))
    maxima.to_csv(file, index=False)
    return maxima


def shorten(study, gauge, years):
    maxima = change_maxima(study, lambda rows: rows.drop(rows[rows["gauge_id"] == gauge].index[years:]))
    return maxima.loc[maxima["gauge_id"] == gauge, "discharge_m3s"]


@pytest.fixture(scope="module")
def plain(small_study):
    return regional.run(small_study, compare=False)


@pytest.mark.slow
def test_a_wet_reference_period_raises_the_final_floods_and_leaves_the_local_ones(own_study, plain):
    last = plain.reference_period[1]
    change_maxima(
        own_study,
        lambda rows: rows.assign(
            discharge_m3s=rows["discharge_m3s"] * np.where(rows["year"] > last - 15, 1.6, 1)
        ),
    )
    dry, wet = (
        run(own_study, f"[estimate]\nreference_period = [{end - 14}, {end}]") for end in (last - 15, last)
    )
    assert wet.reference_period == (last - 14, last)
    assert wet.gauges.filter(like="local_").equals(dry.gauges.filter(like="local_"))
    means = wet.annual_maxima.groupby(["gauge_id", (wet.annual_maxima["year"] - last - 1) // 15])[
        "used_m3s"
    ].mean()
    measured = (means[:, -1] / means[:, -2]).median()
    assert (wet.reaches["mhq"] / dry.reaches["mhq"]).median() == pytest.approx(measured, rel=0.15)
    assert "reference_period" in set(wet.departures["cause"])


@pytest.mark.parametrize("method", ["combined", "kriging", "index-flood", "regression", "area-factor"])
def test_no_method_overrules_the_mean_of_a_long_record(own_study, plain, method):
    gauge = plain.gauges["record_years"].idxmax()
    change_maxima(
        own_study,
        lambda rows: rows.assign(
            discharge_m3s=rows["discharge_m3s"] * np.where(rows["gauge_id"] == gauge, 1.7, 1)
        ),
    )
    short = plain.gauges.index.drop(gauge)[0]
    shorten(own_study, short, 3)
    results = run(own_study, method=method)
    long = results.gauges.query("record_years >= 30")
    assert long["mhq"].to_numpy() == pytest.approx(long["local_mhq"] * long["period_factor"], rel=0.085)
    assert results.gauges.loc[short, "used"]


@pytest.mark.slow
def test_a_record_of_five_years_counts_for_mhq_and_shows_in_the_report(own_study, plain, tmp_path):
    gauge = plain.gauges.index[3]
    floods = shorten(own_study, gauge, 5)
    results = run(own_study)
    row = results.gauges.loc[gauge]
    assert (row["used"], row["record_years"], row["local_mhq"]) == (True, 5, pytest.approx(floods.mean()))
    assert np.isnan(row["local_hq100"])
    assert "short_record" in row["flags"]
    assert gauge not in set(results.validation.gauges["gauge_id"])

    change_maxima(
        own_study,
        lambda rows: rows.assign(
            discharge_m3s=rows["discharge_m3s"] * np.where(rows["gauge_id"] == gauge, 1.5, 1)
        ),
    )
    raised = run(own_study).gauges.loc[gauge]
    assert 1.1 < raised["mhq"] / row["mhq"] < 1.5
    assert raised["hq100"] / raised["mhq"] == pytest.approx(row["hq100"] / row["mhq"])
    assert not run(own_study, "[at_site]\nmin_years = 10").gauges.loc[gauge, "used"]

    results.write(tmp_path / "out")
    assert "Reference period {}–{}".format(*results.reference_period) in (
        tmp_path / "out/report.html"
    ).read_text("utf-8")
    assert regional.read_results(tmp_path / "out").write_sheet(tmp_path / "sheet.pdf", gauge).stat().st_size


def test_own_values_are_final_at_the_gauge_and_on_its_reach(own_study, plain):
    gauge = plain.departures["gauge_id"].iloc[0]
    results = run(own_study, f'[at_site.gauges."{gauge}"]\nown_values = true')
    row = results.gauges.loc[gauge]
    local = row[[f"local_{name}" for name in FLOODS]].to_list()
    assert row[FLOODS].to_list() == local
    assert results.reaches.loc[row["reach_id"], FLOODS].to_list() == local
    assert (row["hq100_lo"], row["hq100_hi"]) == (row["local_hq100_lo"], row["local_hq100_hi"])
    assert gauge not in set(results.departures["gauge_id"])


def test_own_values_need_a_fit(own_study, plain):
    shorten(own_study, gauge := plain.gauges.index[0], 5)
    with pytest.raises(InputError, match="no fit of its own"):
        run(own_study, f'[at_site.gauges."{gauge}"]\nown_values = true')


def test_the_departures_list_every_flood_that_left_the_record_and_count_the_years_above(plain):
    listed = plain.departures.set_index(["quantity", "gauge_id"])
    for name in FLOODS:
        change = plain.gauges[name] / plain.gauges[f"local_{name}"] - 1
        assert set(listed.loc[name].index) == set(change.index[change.abs() > 0.01])
    maxima = plain.annual_maxima.join(plain.gauges["hq10"], on="gauge_id")
    above = (maxima["used_m3s"] > maxima["hq10"]).groupby(maxima["gauge_id"]).sum()
    assert listed.loc["hq10", "years_above"].to_dict() == above[listed.loc["hq10"].index].to_dict()


def test_two_mill_races_do_not_vouch_for_each_other(own_study, plain):
    gauge = plain.gauges["area_km2"].idxmax()
    file = own_study.with_name("gauges.csv")
    gauges = pd.read_csv(file, dtype={"gauge_id": str})
    races = [gauges[gauges["gauge_id"] == gauge].assign(gauge_id=name, area_km2=np.nan) for name in "AB"]
    pd.concat([gauges, *races]).to_csv(file, index=False)

    def with_races(maxima):
        own = maxima[maxima["gauge_id"] == gauge]
        return pd.concat(
            [maxima, *(own.assign(gauge_id=name, discharge_m3s=own["discharge_m3s"] / 9) for name in "AB")]
        )

    change_maxima(own_study, with_races)
    results = run(own_study)
    assert results.gauges.loc[["A", "B"], "left_out"].eq("implausible_area").all()
    assert results.reaches["hq100_hi"].to_numpy() == pytest.approx(plain.reaches["hq100_hi"], rel=1e-3)
