import numpy as np
import pandas as pd
import pytest

from regional import formats
from regional._errors import held_warnings
from regional.formats.gauges.maxima import maxima_csv, maxima_in, read_gauge_files
from regional.formats.gauges.records import MaximaOptions

FLOODS = np.array([6.1, 4.3, 9.7, 5.2, 12.4, 7.5, 3.8, 6.6, 8.3, 5.7, 4.9, 10.6])


@pytest.fixture
def read(tmp_path):
    """The maxima and the warnings."""

    def read(text, area=np.nan, **options):
        (file := tmp_path / "floods.csv").write_text(text, encoding="utf-8")
        options = MaximaOptions(**options)
        with held_warnings() as said:
            return maxima_in(read_gauge_files([file], options), options, {"A": area}), " ".join(said)

    return read


def annual(floods, header="discharge_m3s"):
    return f"gauge_id,year,{header}\n" + "".join(f"A,{1980 + n},{q:.10g}\n" for n, q in enumerate(floods))


def dated(flows):
    return "gauge_id,date,discharge_m3s\n" + "".join(f"A,{time},{q}\n" for time, q in flows.items())


def daily(level, peaks):
    flows = pd.Series(float(level), pd.date_range("2001-01-01", "2003-12-31").strftime("%Y-%m-%d"))
    flows[list(peaks)] = list(peaks.values())
    return flows


@pytest.mark.parametrize(
    ("scale", "false", "area", "why"),
    [
        *((1, code, np.nan, "a code for a gap") for code in (99, 99.9, 999, 999.99, 9999, 8888, 999999)),
        (50, 999, 2000, "a code for a gap"),
        (900, 999, 1e5, "a code for a gap"),
        (900, 99999, 1e5, "a code for a gap"),
        (1, 480, 11.7, "more than a catchment of 11.7 km² can give"),
        (1, 6100, np.nan, "over 100 times the median"),
        (1, 1e20, np.nan, "over 100 times the median"),
    ],
)
def test_a_false_value_is_left_out_and_named(read, scale, false, area, why):
    maxima, said = read(annual([*scale * FLOODS, false]), area)
    np.testing.assert_allclose(maxima.records["A"].discharge_m3s, scale * FLOODS)
    assert "floods.csv, line 14, gauge A" in said
    assert f"in 1992 is left out: it is {why}" in said


@pytest.mark.parametrize(("scale", "flood"), [(900, 9999), (100, 999), (10, 99.9), (6, 99), (1, 165)])
def test_a_flood_that_the_river_can_have_stays(read, scale, flood):
    maxima, said = read(annual([*scale * FLOODS, flood]), 30 * scale**1.5)
    assert (maxima.records["A"].discharge_m3s[-1], said) == (flood, "")


def test_a_code_just_above_the_other_floods_stays_once_and_goes_twice(read):
    maxima, said = read(annual([*70 * FLOODS, 999]))
    assert len(maxima.records["A"]) == 13
    assert "line 14, gauge A: 999 m³/s in 1992 may be a code for a gap" in said
    assert len(read(annual([*70 * FLOODS, 999, 999]))[0].records["A"]) == 12


def test_a_record_that_is_mostly_gaps_keeps_its_floods(read):
    np.testing.assert_allclose(read(annual([*FLOODS, *[9999] * 30]))[0].records["A"].discharge_m3s, FLOODS)


def test_a_code_is_known_in_the_unit_of_its_file(read):
    maxima, _ = read(annual([*100 * FLOODS, 9999], "HQ [l/s]"))
    np.testing.assert_allclose(maxima.records["A"].discharge_m3s, FLOODS / 10)


def test_the_advice_keeps_a_measured_value(read):
    assert "change its last digit" in read(annual([*50 * FLOODS, 999]))[1]
    assert read(annual([*50 * FLOODS, 998]))[0].records["A"].discharge_m3s[-1] == 998


def test_a_record_in_another_unit_is_refused_whole_and_not_trimmed(read):
    maxima, said = read(annual(1000 * FLOODS), 11.7)
    assert (maxima.refused["A"][0], said) == ("implausible_discharge", "")


@pytest.mark.parametrize(("level", "code"), [(2, 9999), (200, 999)])
def test_a_year_of_a_series_keeps_its_true_maximum(read, level, code):
    floods = {"2001-05-01": 3 * level, "2002-06-01": 4 * level, "2003-07-01": 6 * level}
    maxima, said = read(dated(daily(level, floods | {"2002-02-01": code, "2002-02-02": code})))
    assert maxima.records["A"].discharge_m3s.tolist() == list(floods.values())
    assert "line 398, 399, gauge A" in said


def test_a_river_may_rise_to_a_code(read):
    flood = {"2002-02-01": 520, "2002-02-02": 999, "2002-02-03": 700}
    assert read(dated(daily(200, flood)))[0].records["A"].discharge_m3s.tolist() == [200, 999, 200]


@pytest.mark.filterwarnings("ignore::regional.InputWarning")
def test_the_public_series_has_no_codes(tmp_path):
    (tmp_path / "a.csv").write_text(dated(daily(2, {"2002-02-01": 9999, "2002-03-01": 7})))
    assert formats.read_discharge_series(tmp_path / "a.csv")["A"].discharge_m3s.max() == 7


def test_the_daily_years_of_a_series_do_not_join_its_peaks(read):
    finer = pd.Series(3.0, pd.date_range("2004-01-01", "2006-12-31 18:00", freq="6h"))
    text = dated(daily(2, {})) + dated(finer).partition("\n")[2]
    record = read(text)[0].records["A"]
    assert (record.kind, record.years.tolist()) == ("peak", [2004, 2005, 2006])
    assert len(read(text, kind="peak")[0].records["A"]) == 6


def test_means_beside_peaks_keep_their_kind_through_a_table(read):
    maxima, _ = read("gauge_id,year,discharge_m3s,kind\nA,2001,4,mean\nB,2001,5,peak\n")
    again, _ = read(maxima_csv(maxima))
    assert [record.kind for record in again.records.values()] == ["mean", "peak"]


def test_fit_gives_the_floods_of_the_clean_record(cli, tmp_path):
    def fit(floods):
        (tmp_path / "a.csv").write_text(annual(floods))
        return cli("fit", tmp_path / "a.csv", "--csv", "--interval", "none")

    assert fit([*FLOODS, 9999]).out == fit(FLOODS).out
    changed = fit([*FLOODS[:4], *35.3 * FLOODS])
    assert (changed.code, changed.out) == (2, "")
    assert "before 1984" in changed.err
