import pandas as pd
import pytest

from regional import InputError, InputWarning
from regional.formats.gauges.maxima import read_maxima
from regional.formats.gauges.records import MaximaOptions

pytestmark = pytest.mark.filterwarnings("ignore::regional.InputWarning")
CLEAN = {"007": {2001: 1250.5, 2002: 980.0}, "B": {2001: 3.25, 2002: 4.0}}


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.csv").write_text(text, encoding="utf-8")
        paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        return read_maxima(paths, MaximaOptions(origin="[maxima]", **options))

    return read


def values(maxima):
    return {
        g: dict(zip(r.years.tolist(), r.discharge_m3s.round(6).tolist(), strict=True))
        for g, r in maxima.records.items()
    }


def daily(first, last, peaks, header="discharge_m3s"):
    days = pd.date_range(first, last).strftime("%Y-%m-%d")
    return f"gauge_id,date,{header}\n" + "".join(f"A,{day},{peaks.get(day, 1)}\n" for day in days)


@pytest.mark.parametrize(
    "text",
    [
        "gauge_id,year,discharge_m3s\n007,2001,1250.5\n007,2002,980\nB,2001,3.25\nB,2002,4\n",
        "Jahres-HQ;;\n\nPegel;Jahr;HQ [m³/s]\n007;2001;1.250,5\n007;2002;980\n"
        "B;2001;3,25\nB;2002;4\nSumme;;2237,75\n",
        "Nr;Pegel;Jahr;MQ;HQ\n1;007;2001;9;1250,5\n2;007;2002;9;980\n3;B;2001;1;3,25\n4;B;2002;1;4\n",
        "Jahr\t007\tB\tBemerkung\n2000\t\t\t\n2001\t1'250.5\t3.25\tEis\n2002\t980\t4\t\n",
        "Abfluss in l/s\nJahr;007;B\n2001;1 250 500;3250\n2002;980000;4000\n",
        "Jahr;007;B\n;m³/s;l/s\n2000/01;1250,5;3250\n2001/02;980;4000\n",
        "Pegel;2001;2002\n007;1250,5;980\nB;3,25;4\n",
        "Pegel;Datum;Q;Einheit\n007;3. März 2001;1250,5;m3/s\n007;13.08.2002;980;m3/s\n"
        "B;1.2.2001;3250;l/s\nB;1.3.2002;4;m³/s\n",
        "station  year  peak\n 007   2001  1250.5\n 007   2002  980\n B  2001  3.25\n B 2002 4\n",
    ],
)
def test_every_layout_gives_the_same_maxima(read, text):
    assert values(read(text)) == CLEAN


def test_a_mapping_names_other_headers(read):
    text = "Mst;Periode;Spitze\nA;2001;35,3146667\nA;2002;0\n"
    with pytest.raises(InputError, match=r'columns.year = "Periode" under \[maxima\]'):
        read(text)
    columns = {"gauge_id": "mst", "year": "Periode", "discharge_m3s": "Spitze"}
    assert values(read(text, columns=columns, unit="ft³/s")) == {"A": {2001: 1.0, 2002: 0.0}}


@pytest.mark.parametrize(
    "text", ["Mst;Jahr;HQ\n1;2001;5\n2;2001;6\n", "Mst;Jahr;Spitze\n1;2001;5\n2;2001;6\n"]
)
def test_unknown_ids_are_not_taken_for_discharges(read, text):
    with pytest.raises(InputError, match="no column 'gauge_id'"):
        read(text)


def test_a_table_of_one_gauge_is_named_by_its_title_or_file(read):
    assert list(read("Nr;Jahr;HQ\n1;2001;5\n2;2002;6\n3;2003;7\n").records) == ["0"]
    assert list(read("Pegel-Nr.:;0815\nJahr;HQ\n2001;5\n").records) == ["0815"]


def test_a_yearbook_table_has_a_column_for_each_month(read):
    text = (
        "Jahr;Nov;Dez;Jan;Feb;Mär;Apr;Mai;Jun;Jul;Aug;Sep;Okt;HQ\n2001;9"
        + ";1" * 11
        + ";9\n2002;2;8"
        + ";3" * 10
        + ";8\n"
    )
    assert values(read(text, year_start=11)) == {"0": {2001: 9, 2002: 8}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Pegel;Jahr;Wasserstand\nA;2001;310\n", "water levels"),
        ("Pegel;Jahr;Maximum [cm]\nA;2001;310\n", "water levels"),
        ("Jahr;A [cm];B [cm]\n2001;310;200\n", "water levels"),
        ("Wasserstände\nJahr;A;B\n2001;310;200\n", "water levels"),
        ("Pegel;Jahr;Hq [l/(s km²)]\nA;2001;310\n", "no known unit"),
        ("Pegel;Jahr;MQ\nA;2001;3\n", "annual means"),
        ("Pegel;Jahr;HQ;Scheitel\nA;2001;3;4\n", "could be any of the columns HQ, Scheitel"),
        ("Pegel;Jahr;HQ\nA;01;x\n", "2 problems"),
    ],
)
def test_the_meaning_is_checked(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_faults_refuse_one_gauge_and_name_its_lines(read):
    with pytest.warns(InputWarning, match="line 6, 7, gauge C: there is no discharge for 2001, 2002"):
        maxima = read("id,year,q\nA,2001,1\nA,2001,2\nB,2001,-3\nC,2000,5\nC,2001,Lücke\nC,2002,-999\n")
    assert values(maxima) == {"C": {2000: 5}}
    assert "more than one value in 2001 (0.csv, line 2, 3)" in maxima.refused["A"][1]
    assert "negative discharge in 2001 (0.csv, line 4)" in maxima.refused["B"][1]


def test_a_change_of_unit_within_a_record_is_reported(read):
    with pytest.warns(InputWarning, match="2003 are far from the median.*line 4"):
        read("id,year,q\nA,2001,4000\nA,2002,5000\nA,2003,6\n")


def test_daily_values_are_means_and_part_years_are_named(read):
    with pytest.warns(InputWarning, match=r"gauge A: incomplete years .* left out: 2002 \(0.csv, line 371\)"):
        maxima = read(daily("2001-01-01", "2002-02-01", {"2001-08-01": 9, "2002-01-05": 4}))
    assert (values(maxima), maxima.records["A"].kind) == ({"A": {2001: 9}}, "mean")


def test_daily_values_with_a_column_of_years_are_still_a_series(read):
    rows = "".join(
        f"A,{d.year},{d.month},{d.day},{d.day_of_year}\n" for d in pd.date_range("2001-01-01", "2001-12-31")
    )
    assert values(read(f"id,year,month,day,q\n{rows}")) == {"A": {2001: 365}}


def test_files_that_continue_each_other_are_joined(read):
    parts = daily("2001-01-01", "2001-07-31", {"2001-03-01": 7}), daily("2001-07-01", "2001-12-31", {})
    assert values(read(*parts)) == {"A": {2001: 7}}
    assert read(parts[0], daily("2001-03-01", "2001-12-31", {})).refused["A"][0] == "duplicate_time"


def test_means_never_fill_the_years_that_peaks_lack(read):
    peaks = "gauge_id,year,discharge_m3s\n" + "".join(f"A,{year},20\n" for year in range(1990, 2000))
    with pytest.warns(InputWarning, match="the means in 1.csv are not used"):
        record = read(peaks, daily("2001-01-01", "2001-12-31", {})).records["A"]
    assert (record.kind, record.years.max()) == ("peak", 1999)


def test_dated_maxima_of_hydrological_years_find_their_start(read):
    with pytest.warns(InputWarning, match="taken to start in month 11"):
        maxima = read("Datum;HQ\n03.02.2001;5\n20.12.2001;6\n01.06.2003;7\n01.06.2004;8\n")
    assert values(maxima) == {"0": {2001: 5, 2002: 6, 2003: 7, 2004: 8}}


def test_the_hour_that_summer_time_repeats_is_no_fault(read):
    rows = "".join(f"2021-10-31 0{hour}:00;{q}\n" for hour, q in [(1, 1), (2, 3), (2, 9), (3, 2)])
    assert values(read(f"Datum;Q\n{rows}", min_coverage=0)) == {"0": {2021: 9}}
