from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regional import InputError, InputWarning
from regional._runtime._limits import LIMITS
from regional.formats import read_annual_maxima
from regional.formats._places import read_places
from regional.formats.tables.options import TableOptions
from regional.formats.tables.table import read_table


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "table.csv", TableOptions(origin="[maxima]", **options))

    return read


def column(*cells, separator="\t"):
    return f"id{separator}cell\n" + "".join(f"A{separator}{cell}\n" for cell in cells)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("separator", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\n")])
def test_encodings_separators_and_titles(table, encoding, separator, end):
    rows = [
        ["Pegel, Stand 2020"],
        [],
        [" PEGEL-NR. ", "Gewässer", "AEo [km²]", ""],
        ["007", ' "Mühl, Bach" ', "12.5", ""],
        [""] * 4,
    ]
    found = table(end.join(separator.join(row) for row in rows), encoding)
    assert (found.text("gauge_id").tolist(), found.text("river").tolist()) == (["007"], ["Mühl, Bach"])
    assert (found.numbers("area_km2").tolist(), found.place(0)) == ([12.5], "line 4")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1\u202f234,5", "−2", "1,5E+3"], [1234.5, -2, 1500]),
        (["Lücke", "k.A.", "#NV", "+3"], [np.nan, np.nan, np.nan, 3]),
    ],
)
def test_the_column_decides_its_decimal_mark(table, cells, expected):
    np.testing.assert_array_equal(table(column(*cells), "utf-8-sig").numbers("cell"), expected)


@given(st.lists(st.integers(0, 10**10), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,", "'."]))
def test_written_numbers_come_back(tmp_path_factory, cents, marks):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(column(*(f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents)))
    assert read_table(path).numbers("cell").tolist() == [cent / 100 for cent in cents]


def test_an_ambiguous_number_names_the_setting_that_decides(table):
    text = column("1.234", "950", separator=";")
    with pytest.raises(InputError, match=r"line 2.*'1.234' is ambiguous.*decimal = \"point\" or \"comma\""):
        table(text).numbers("cell")
    assert table(text, decimal="comma").numbers("cell").tolist() == [1234, 950]
    assert table(text, decimal="point").numbers("cell").tolist() == [1.234, 950]
    assert table("a;b\n1.234;0,5\n").numbers("a").tolist() == [1234]
    assert table(column("1.234", separator=",")).numbers("cell").tolist() == [1.234]


@pytest.mark.parametrize(
    "cell",
    [
        *("2002-08-13", "2002/8/13", "13.08.2002", "13. 8. 2002", "13/08/2002", "8/13/2002", "13-08-2002"),
        *("20020813", "13 Aug 2002", "13. August 2002", "Aug 13th, 2002", "13-AUG-2002", "37481"),
        "12.08.2002 24:00",
    ],
)
def test_spellings_of_a_date(table, cell):
    assert str(table(column(cell)).times("cell")[0]) == "2002-08-13T00:00:00"


@pytest.mark.parametrize(
    "cell", ["2002-08-13T14:30+02:00", "8/13/2002 2:30 PM", "200208131430", "13.08.2002, 14:30:00 Uhr"]
)
def test_times_keep_their_clock(table, cell):
    assert str(table(column(cell)).times("cell")[0]) == "2002-08-13T14:30:00"


@pytest.mark.parametrize("cell", ["now", "today", "31.02.2002", "13.08.", "13.08-2002", "2002-08-13 25:00"])
def test_what_is_no_date_is_refused(table, cell):
    with pytest.raises(InputError, match="is not a date"):
        table(column(cell)).times("cell")


def test_a_day_without_its_year_takes_that_of_its_row(table):
    found = table(column("29.02.", "1.3.")).times("cell", years=np.array([1904, 1905]))
    assert found.astype("datetime64[D]").astype(str).tolist() == ["1904-02-29", "1905-03-01"]


def test_an_ambiguous_date_names_the_setting_that_decides(table):
    with pytest.raises(InputError, match=r"'03/04/05' is ambiguous.*date_order"):
        table(column("03/04/05")).times("cell")
    with pytest.warns(InputWarning, match="two digits, and are read as 2005"):
        assert str(table(column("03/04/05"), date_order="mdy").times("cell")[0])[:10] == "2005-03-04"
    assert str(table(column("03/04/2005", "13/04/2005")).times("cell")[0])[:10] == "2005-04-03"
    assert str(table(column("03.04.05")).times("cell", years=np.array([1905]))[0])[:10] == "1905-04-03"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (column("1.5", "2.5", "3,5"), "line 4.*does not suit the decimal points"),
        (column("1", "ca. 2", "inf"), r"line 3.*'ca. 2' is not a number \(also in line 4\).*empty.$"),
        (column("1", "Eis"), 'line 3.*gap_marks = "Eis"'),
        ("id,cell\nA,1,5\n", "line 2: the row has more cells"),
        ('id,cell\nA,"1\nB,2\n', "line 2.*stray quotation mark"),
        ("id,cell,cell\nA,1,2\n", "more than once"),
        ("1;2001;5\nid;year;cell\n1;2002;6\n", "values stand above the headers"),
        ("id,cels\nA,1\n", "Did you mean 'cels'"),
        ("\n \n", "empty"),
    ],
)
def test_faults_name_their_place(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text).numbers("cell")


def test_repeated_headers_totals_and_notes_are_no_rows(table):
    with pytest.warns(InputWarning, match="line 6, 7: totals and notes"):
        found = table("sep=;\nid;q\nA;1\nid;q\nB;2\nMittel;1,5\nQuelle: Amt\n")
    assert found.numbers("q").tolist() == [1, 2]


def test_headers_may_be_repeated_below_a_row_of_units(table):
    assert table("id;q\n;l/s\nA;1000\nid;q\nB;2000\n").numbers("discharge_m3s").tolist() == [1, 2]


def test_a_title_may_give_the_unit_of_areas(table):
    assert table("Flächen in ha\nid;Fläche\nA;250\n").numbers("area_km2").tolist() == [2.5]


def test_a_workbook_keeps_typed_numbers_dates_and_formatted_ids(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("HQ")
    for row in (
        ["Title"],
        [],
        ["Pegel", "Datum", "HQ"],
        [42, datetime(2002, 8, 13), 1.234],
        ["B", "1.2.2003", "2,5"],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "00000"
    book.save(path := tmp_path / "book.xlsx")
    found = read_table(path)
    assert (found.text("gauge_id").tolist(), found.numbers("discharge_m3s").tolist()) == (
        ["00042", "B"],
        [1.234, 2.5],
    )
    assert (str(found.times("date")[0])[:10], found.place(0)) == ("2002-08-13", "row 4")

    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match='sheet = "HQ" or "HQ Copy"'):
        read_table(path, TableOptions(origin="[maxima]"))
    assert len(read_table(path, TableOptions(sheet="hq copy"))) == 2


@pytest.mark.parametrize("what", ["bytes", "rows", "columns", "cells"])
def test_limits_are_refused_by_name(table, monkeypatch, what):
    monkeypatch.setitem(LIMITS, what, 1)
    with pytest.raises(InputError, match=f"{what}, and the limit is 1"):
        table(column(1, 2))


@pytest.mark.parametrize(
    ("rows", "message"),
    [(4, "4 gauges, and the limit is 3"), (200, "over 106 lines, and the limit is 3 gauges")],
)
def test_too_many_gauges_are_refused_but_empty_rows_do_not_count(tmp_path, monkeypatch, rows, message):
    monkeypatch.setitem(LIMITS, "gauges", 3)
    path = tmp_path / "gauges.csv"
    path.write_text("gauge_id;area_km2\nA;12\n" + ";\n" * rows)
    assert list(read_places(path, "gauge_id").table.index) == ["A"]
    path.write_text("gauge_id;area_km2\n" + "".join(f"G{row};12\n" for row in range(rows)))
    with pytest.raises(InputError, match=message):
        read_places(path, "gauge_id")


def test_a_german_gauge_table_gets_our_names(tmp_path):
    path = tmp_path / "pegel.csv"
    path.write_text(
        "HZB-Nr;Pegel;Rechtswert;Hochwert;Einzugsgebiet (ha);N;Amt\n"
        "0815;Au;450.000,5;260.000;1250;980,5;Linz\n"
    )
    options = TableOptions(columns={"rain": "N"})
    places = read_places(path, "gauge_id", crs="EPSG:31258", descriptors=("rain",), options=options).table
    assert places.loc["0815"].dropna().to_dict() == {
        "name": "Au",
        "x": 450000.5,
        "y": 260000,
        "area_km2": 12.5,
        "rain": 980.5,
        "Amt": "Linz",
    }


def test_all_faulty_columns_of_a_gauge_table_are_named_at_once(tmp_path):
    (path := tmp_path / "gauges.csv").write_text("gauge_id,lon,lat,area_km2\nA,14,470,1\nA,14,47,0\n")
    with pytest.raises(InputError, match=r"(?s)3 problems.*earlier row.*not in degrees.*not a positive area"):
        read_places(path, "gauge_id")


def test_means_over_a_duration_do_not_pass_for_peaks(tmp_path):
    def written(hours):
        rows = [f"A,{2000 + year},{own},{10 + year}" for year, own in enumerate(hours)]
        (tmp_path / "a.csv").write_text("\n".join(["gauge_id,year,duration_h,discharge_m3s", *rows]))
        return tmp_path / "a.csv"

    with pytest.raises(InputError, match=r"not peaks; they belong under \[volumes\]"):
        read_annual_maxima(written([24] * 12))
    assert len(read_annual_maxima(written(range(10, 22)))["A"]) == 12
