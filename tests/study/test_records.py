"""Records against their region. The gauges share their flood years, as neighbours do."""

import numpy as np
import pandas as pd
import pytest

import regional
from regional._errors import held_warnings
from regional.atsite import DischargeSeries
from regional.formats.gauges.records import MaximaOptions
from regional.study._records import _subdaily_ratio, regional_ratio
from regional.workflows._reviews import _largest_floods

IDS, YEARS = list("ABCDEFGHIJ"), np.arange(1991, 2021)
AREAS = pd.Series(np.geomspace(10, 900, len(IDS)).round(), IDS)
RATIOS = np.exp(1.2 * AREAS**-0.3)


@pytest.fixture
def floods():
    """A row a year and a column a gauge."""
    rng = np.random.default_rng(1)
    logs = 0.35 * rng.normal(size=(len(YEARS), 1)) + 0.12 * rng.normal(size=(len(YEARS), len(IDS)))
    return (pd.DataFrame(np.exp(logs), YEARS, IDS) * 1.5 * AREAS**0.6).round(2)


@pytest.fixture
def write(tmp_path):
    def write(peaks, means=None, more="", areas=AREAS):
        gauges = pd.DataFrame({"x": 5e5 + 3000 * np.arange(len(IDS)), "y": 54e5, "area_km2": areas}, IDS)
        gauges.to_csv(tmp_path / "gauges.csv", index_label="gauge_id")
        for kind, table in (("peak", peaks), ("mean", means)):
            if table is not None:
                rows = table.unstack().dropna().rename_axis(["gauge_id", "year"]).rename("discharge_m3s")
                rows.reset_index().assign(kind=kind).to_csv(tmp_path / f"q_{kind}.csv", index=False)
        (tmp_path / "study.toml").write_text(
            '[gauges]\nfile = "gauges.csv"\ncrs = "EPSG:25832"\nmaxima = "q_*.csv"\n'
            f'[estimate]\nmethod = "area-factor"\n[at_site]\nrepetitions = 199\n{more}'
        )
        return tmp_path / "study.toml"

    return write


def load(study):
    with held_warnings() as said:
        return regional.load(study)._inputs, " ".join(said)


def flagged(inputs, word):
    return [gauge for gauge, flags in inputs.local.flags.items() if word in flags]


def test_a_flood_that_the_neighbours_share_is_no_suspect(write, floods):
    floods.loc[2002] *= 8
    assert load(write(floods))[1] == ""


@pytest.mark.parametrize(
    ("year", "factor", "flag", "words"),
    [
        (2000, 10, "suspect_high_year", "typing error"),
        (2000, 0.1, "suspect_low_year", "missed or mistyped"),
        (2000, 0, "suspect_low_year", "dry all year"),
        (2020, 0.25, "suspect_low_year", "part of the year"),
    ],
)
def test_a_year_that_the_neighbours_contradict_is_named_and_stays(write, floods, year, factor, flag, words):
    floods.loc[year, "B"] *= factor
    inputs, said = load(write(floods))
    assert f"q_peak.csv, line {2 + len(YEARS) + year - YEARS[0]}, gauge B" in said
    assert words in said
    assert flagged(inputs, flag) == ["B"]
    assert inputs.local.table["suspect_years"].to_dict() == dict.fromkeys(IDS, "") | {"B": str(year)}
    assert inputs.gauged.floods[1, 0] == pytest.approx(floods["B"].mean())
    change = floods["B"].drop(year).mean() / floods["B"].mean() - 1
    assert abs(inputs.local.table.at["B", "suspect_effect"]) >= abs(change) - 1e-9


def test_a_last_year_that_is_incomplete_everywhere_is_named(write, floods):
    floods.loc[2020] = 0.2 * floods.median()
    assert flagged(load(write(floods))[0], "suspect_low_year") == IDS


def test_a_year_outside_the_period_is_no_suspect(write, floods):
    floods.loc[1992, "B"] *= 10
    assert load(write(floods, more="period = [1995, 2020]"))[1] == ""


def test_an_extension_inherits_the_doubt(write, floods):
    floods.loc[1992, "B"] *= 10
    floods.loc[:2000, "C"] = np.nan
    inputs, _ = load(write(floods, more='[at_site.gauges.C]\nextend_from = "B"'))
    assert flagged(inputs, "extended_from_suspect") == ["C"]


@pytest.mark.parametrize("broken", ["", "[sites]\nfile = 'none.csv'"])
def test_check_names_false_values_and_suspects(cli, write, floods, broken):
    floods.loc[2000, "A"], floods.loc[2001, "B"] = 550, 10 * floods.loc[2001, "B"]
    said = cli("check", write(floods, more=broken)).out
    assert "line 11, gauge A: 550 m³/s in 2000 is left out: it is more than a catchment of 10 km²" in said
    assert "line 42, gauge B" in said


@pytest.mark.parametrize(
    ("scale", "years", "factor"),
    [
        (1, slice(None), 35.3),
        (0.1, slice(None), 35.3),
        (1, slice(None), 0.001),
        (0.1, slice(2012, None), 35.3),
    ],
)
def test_a_gauge_in_another_unit_is_left_out(write, floods, scale, years, factor):
    floods *= scale
    floods.loc[years, "D"] *= factor
    inputs, _ = load(study := write(floods))
    assert {gauge: why[0][0] for gauge, why in inputs.left_out.items()} == {"D": "implausible_discharge"}
    assert "D" not in _largest_floods(regional.read_study(study), inputs).index


def test_an_area_in_hectares_is_a_doubt_since_karst_looks_alike(write, floods):
    inputs, said = load(write(floods, areas=AREAS.mask(AREAS.index == "D", 100 * AREAS)))
    assert flagged(inputs, "unusual_discharge") == ["D"]
    assert "area in ha" in said


def test_a_study_in_cubic_feet_is_refused_and_the_advice_works(write, floods):
    feet = floods / 0.3048**3
    confirmed, _ = load(write(feet, more='[maxima]\nunit = "m3/s"'))
    np.testing.assert_allclose(confirmed.gauged.floods[:, 0], feet.mean())
    with pytest.raises(regional.InputError, match=r"HQ \[ft3/s\]"):
        load(study := write(feet))
    file = study.parent / "q_peak.csv"
    file.write_text(file.read_text().replace("discharge_m3s", "HQ [ft3/s]"))
    np.testing.assert_allclose(load(study)[0].gauged.floods[:, 0], floods.mean())


def test_means_without_a_ratio_are_left_out(write, floods):
    inputs, _ = load(write(floods.drop(columns=["B", "E"]), (floods / RATIOS)[["B", "E"]]))
    assert {g: why[0][0] for g, why in inputs.left_out.items()} == dict.fromkeys("BE", "means_not_peaks")


def test_the_advice_for_few_peaks_gives_a_study_of_means(write, floods):
    tables = floods[["A", "B"]], floods.drop(columns=["A", "B"])
    assert "under [excluded_gauges]" in load(write(*tables))[1]
    inputs, _ = load(write(*tables, more='[excluded_gauges]\nA = "peaks"\nB = "peaks"'))
    assert (inputs.of_means, len(inputs.gauged)) == (True, 8)


@pytest.mark.parametrize(("daily_years", "is_used"), [(0, True), (3, False)])
def test_hourly_means_serve_only_without_daily_ones(write, floods, tmp_path, daily_years, is_used):
    study = write(floods.drop(columns="B"), floods[["B"]][:daily_years] if daily_years else None)
    hours = pd.date_range("2008-01-01", "2020-12-31 18:00", freq="6h")
    flows = (4 + hours.year % 7) * (2 + np.sin(np.arange(len(hours)) / 20))
    table = pd.DataFrame({"gauge_id": "B", "date": hours, "discharge_m3s": flows, "kind": "mean"})
    table.to_csv(tmp_path / "q_hours.csv", index=False)
    assert ("B" in load(study)[0].gauged.catchments.ids) == is_used


@pytest.mark.parametrize("source", ["its 4 years", "6 gauges"])
def test_means_become_peaks_where_the_data_give_the_ratio(write, floods, source):
    truth, _ = load(write(floods))
    peaks, both = floods.copy(), list("ACDFHJ") if "gauges" in source else []
    peaks.loc[: 2020 if both else 2016, "E"] = np.nan
    inputs, said = load(write(peaks, (floods / RATIOS)[["E", *both]]))
    assert f"factor {RATIOS['E']:.2f}" in said
    assert source in said
    assert flagged(inputs, "converted_from_means") == ["E"]
    assert not flagged(inputs, "means_not_peaks")
    np.testing.assert_allclose(inputs.gauged.floods, truth.gauged.floods)
    added = inputs.local.log_variance - truth.local.log_variance
    assert added[4].min() > 0
    np.testing.assert_allclose(added, np.outer(np.array(IDS) == "E", np.ones(7)) * added[4, 0], atol=1e-9)
    assert (inputs.local.upper[4] > truth.local.upper[4]).all()
    assert (inputs.local.lower[4] < truth.local.lower[4]).all()


def test_the_ratio_of_large_rivers_says_too_little_about_a_brook():
    logs, areas = np.array([0.05, 0.12, 0.04, 0.1, 0.06]), np.array([2000.0, 2500, 3000, 4000, 5000])
    assert regional_ratio(logs, areas, 3000).log_variance < 0.1**2
    assert regional_ratio(logs, areas, 3).log_variance > 0.4**2


def test_hourly_means_are_raised_to_the_peak_of_a_triangular_flood():
    times = np.arange("2001-01-01", "2005-01-01", np.timedelta64(1, "h"), "datetime64[h]")
    # The peak of 100 falls on the edge of an hour or in its middle, and the flood takes 20 hours each way.
    minutes = (np.arange(60 * len(times)) + 0.5) / 60
    flows = np.max([100 - 5 * np.abs(minutes - peak) for peak in (99, 9000.5, 18000, 27000.5)], axis=0)
    means = flows.clip(1).reshape(-1, 60).mean(axis=1)
    ratio = _subdaily_ratio(DischargeSeries("A", times, means, kind="mean"), MaximaOptions())
    assert np.exp(ratio.log) * (97.5 + 98.75) / 2 == pytest.approx(100, rel=0.01)


def test_a_gauge_with_fine_values_gives_its_own_ratio(write, floods, tmp_path):
    hours = pd.Series(1.0, pd.date_range("2017-01-01", "2020-12-31 21:00", freq="3h"))
    for year in range(2017, 2021):
        hours[f"{year}-06-01"] = 10.0
        hours[f"{year}-06-01 09:00" : f"{year}-06-01 12:00"] = 18.0
    study = write(floods.drop(columns="B"), floods[["B"]].loc[:2016])
    hours.rename("discharge_m3s").to_frame().assign(gauge_id="B").to_csv(
        tmp_path / "q_fine.csv", index_label="date"
    )
    record = load(study)[0].local.records["B"]
    assert record.discharge_m3s[-4:].tolist() == [18] * 4
    # The day's mean is 12, but for the hours in which the flow falls from 10 to 1.
    np.testing.assert_allclose(record.discharge_m3s[:-4], 18 / 12 * floods["B"].loc[:2016], rtol=0.04)
