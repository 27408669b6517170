"""What a table says about its values is understood or refused, wherever it stands. All is synthetic."""

import re
import shlex
from io import StringIO

import openpyxl
import pandas as pd
import pytest

from regional import InputError, InputWarning, formats, read_study
from regional.formats.gauges.historical import read_histories
from regional.formats.gauges.maxima import read_maxima

CFS = 0.3048**3
DAYS = pd.date_range("2001-01-01", "2002-12-31")
FLOODS = {2001: 40, 2002: 60}


def daily(row, factor=1.0, floods=FLOODS, days=DAYS):
    """Two years of 5 m³/s with a flood on each 3 June. `row` places the day `d` and the value `q`."""
    values = (floods[day.year] if (day.month, day.day) == (6, 3) else 5 for day in days)
    return "".join(row.format(d=d, q=f"{q / factor:.6f}") + "\n" for d, q in zip(days, values, strict=True))


def annual(row, factor=1.0, floods=FLOODS):
    return "".join(row.format(y=year, q=f"{q / factor:.6f}") + "\n" for year, q in floods.items())


@pytest.fixture
def save(tmp_path):
    def save(text, name="A.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def maxima(file):
    return {
        gauge: dict(zip(record.years.tolist(), record.discharge_m3s.round(3).tolist(), strict=True))
        for gauge, record in formats.read_annual_maxima(file).items()
    }


@pytest.mark.parametrize(
    ("above", "row", "below", "factor"),
    [
        ("year,value,unit_of_measure", "{y},{q},ft^3/s", "", CFS),
        ("year,value,Dimension", "{y},{q},l/s", "", 1e-3),
        ("year,Q,MeasureUnitCode", "{y},{q},ft3/sec", "", CFS),
        ("Jahr;W;Einheit W;Q;Einheit Q", "{y};310;cm;{q};l/s", "", 1e-3),
        ("Jahr;Wasserstand;Einheit;HQ [m³/s]", "{y};310;cm;{q}", "", 1),
        ("Jahr;HQ;Bemerkung", "{y};{q};Wert in l/s", "", 1e-3),
        ("Jahr;HQ;Bemerkung", "{y};{q};davon 300 l/s abgeleitet", "", 1),
        ("Güte: 1 = Abfluss gemessen, 2 = aus Wasserstand\nJahr;HQ;Güte", "{y};{q};2", "", 1),
        ("Jahr;HQ;Güte", "{y};{q};m", "", 1),
        ("year,parameter_cd,value", "{y},60,{q}", "", CFS),
        ("year,value,series", "{y},{q},Discharge (cfs)", "", CFS),
        ("year,Annual Peak Streamflow (cfs)", "{y},{q}", "", CFS),
        ("year,peak_flow_cfs", "{y},{q}", "", CFS),
        ("year,peak_va", "{y},{q}", "", CFS),
        ("year,Flow (ML/day)", "{y},{q}", "", 1000 / 86400),
        ('year,"Discharge, cubic feet per second"', "{y},{q}", "", CFS),
        ("year,Q (m3 s-1)", "{y},{q}", "", 1),
        ("year,discharge_vol(m3/s),discharge_spec(mm/d),waterlevel(m)", "{y},{q},3,400", "", 1),
        ("Année;Valeur (en l/s)", "{y};{q}", "", 1e-3),
        ("Jahr;Q in l/s (geprüft)", "{y};{q}", "", 1e-3),
        ("Jahr;Wasserstand (W) cm;Durchfluss (Q) m³/s", "{y};310;{q}", "", 1),
        ("Jahr;Maximum [cm];Q [m³/h]", "{y};310;{q}", "", 1 / 3600),
        ("Jahr;NQ;MQ;HQ;Hq [l/s km²];HQ100", "{y};1;3;{q};200;90", "", 1),
        ("Jahr;W;Einheit;Status;Q;Einheit;Status", "{y};310;cm;ok;{q};l/s;ok", "", 1e-3),
        (";Abfluss;Wasserstand\nJahr;l/s;cm", "{y};{q};310", "", 1e-3),
        ("year,00060,00065", "{y},{q},3", "", CFS),
        ("year,00060_Maximum,00060_Maximum_cd", "{y},{q},A", "", CFS),
        ("year;resultat;grandeur_hydro_elab", "{y};{q};QIXM", "", 1e-3),
        ("year,Value,Method", "{y},{q},Rated from stage", "", 1),
        ("year,peak,cause", "{y},{q},rain", "", 1),
        ("# gauges with a minimum of 20 years\nyear,Q", "{y},{q}", "", 1),
        ("Jahr;HQ\nJJJJ;l/s", "{y};{q}", "", 1e-3),
        ("Jahr;HQ\nEinheit;l/s", "{y};{q}", "", 1e-3),
        ("# Discharge, cubic feet per second\nyear,value", "{y},{q}", "", CFS),
        ("Abflüsse in Litern pro Sekunde\nJahr;Wert", "{y};{q}", "", 1e-3),
        ("#ts_unitsymbol;l/s\n#parametertype_name;Q\n#Year;Value", "{y};{q}", "", 1e-3),
        ("Pegelnullpunkt [m ü.A.]:;312,5\nEinzugsgebiet:;120 km²\nMHQ:;50 m³/s\nJahr;Wert", "{y};{q}", "", 1),
        ("Abfluss in m³/s, Spende in l/(s km²)\nJahr;HQ", "{y};{q}", "", 1),
        ("Abflüsse, aus Wasserständen berechnet\nJahr;Maximum", "{y};{q}", "", 1),
        ("Jahr;HQ", "{y};{q}", "\nAlle Werte in l/s", 1e-3),
        ("Jahr;HQ", "{y};{q}", "Einheit:;l/s", 1e-3),
        ("year,Q", "{y},{q}", "\nDISCLAIMER\nThe data come as they are, and nobody is liable.", 1),
        ("year,Q", "{y},{q}", "\nExported,2020-01-01\nRows,2", 1),
        ("id,year,Q", "A,{y},{q}", "END OF FILE", 1),
        ("id,year,Q", "A,{y},{q}", "\nLegend\nE,estimated\nB,ice\n© 2020 Survey", 1),
        ("year,Q,Rank,DecYear", "{y},{q},1,{y}.4", "", 1),
    ],
)
def test_a_stated_unit_is_understood(save, above, row, below, factor):
    assert maxima(save(f"{above}\n{annual(row, factor)}{below}")) == {"A": FLOODS}


@pytest.mark.parametrize(
    ("above", "row", "below", "message"),
    [
        ("year,value,unit_of_measure", "{y},{q},ft", "", "water levels in ft"),
        ("year,value,Dimension", "{y},{q},cm", "", "water levels in cm"),
        ("year,Q,unit", "{y},{q},mm/d", "", "'mm/d' is no known unit"),
        ("year,Q [m³/s],unit", "{y},{q},l/s", "", "the header says m³/s, but the rows say l/s"),
        ("Jahr;HQ [m³/s]\n;l/s", "{y};{q}", "", "disagree"),
        ("year,parameter_code,value", "{y},00065,{q}", "", "water levels"),
        ("year,parameter_code,value", "{y},00095,{q}", "", "not clear which is the discharge"),
        ("Jahr;Art;Wert", "{y};Wasserstand;{q}", "", "water levels"),
        ("Jahr;Parameter;Wert", "{y};Niederschlag;{q}", "", "precipitation"),
        ("Jahr;Kennwert;Abfluss", "{y};NQ;{q}", "", "minima"),
        ("Jahr;Kennwert;Abfluss", "{y};MQ;{q}", "", "annual means"),
        ("ID,PARAM,Year,Flow,SYM", "A,2,{y},{q},", "", "water levels"),
        (
            "year,measure,value",
            "{y},http://example.org/a-level-max-86400-m-qualified,{q}",
            "",
            "water levels",
        ),
        ("year,streamflow (mm/day)", "{y},{q}", "", "no known unit"),
        ("year,Q [1000 m³/s]", "{y},{q}", "", "no known unit"),
        ("year,Q [m³/s] x 100", "{y},{q}", "", "no known unit"),
        ("year,Q (gal/min)", "{y},{q}", "", "no known unit"),
        ("year,q_l_s_km2", "{y},{q}", "", "no known unit"),
        ("Jahr;Abfluss [Mio m³]", "{y};{q}", "", "no known unit"),
        ("Jahr;Abflussspende", "{y};{q}", "", "specific discharges"),
        ("Jahr;Valeur (en m)", "{y};{q}", "", "water levels"),
        ("Jahr;NQ", "{y};{q}", "", "minima"),
        ("Datum;MQ", "01.01.{y};{q}", "", "annual means"),
        ("year,Annual mean flow (cfs)", "{y},{q}", "", "annual means"),
        ("Jahresmittel des Abflusses\nJahr;Q", "{y};{q}", "", "annual means"),
        ("#ts_name;Year.Mean\n#Timestamp;Value", "{y}-01-01;{q}", "", "annual means"),
        ("Daily flow (ML)\nyear,Value", "{y},{q}", "", "no known unit"),
        ("Niedrigwasser\nJahr;Abfluss", "{y};{q}", "", "minima"),
        ("Abfluss in 1000 m³/s\nJahr;HQ", "{y};{q}", "", "no known unit"),
        ("Abflussspenden in l/s km²\nJahr;Hq", "{y};{q}", "", "no known unit"),
        ("Höchstwerte in cm\nJahr;Maximum", "{y};{q}", "", "water levels"),
        ("Einheit:;cm\nJahr;Wert", "{y};{q}", "", "water levels"),
        ("Parameter:;W\nJahr;Wert", "{y};{q}", "", "water levels"),
        ("Parameter: Sauerstoff\nJahr;Wert", "{y};{q}", "", "Sauerstoff"),
        ("Wassertemperatur\nJahr;Maximum", "{y};{q}", "", "temperatures"),
        ("# Gage height, feet\nyear,value", "{y},{q}", "", "water levels"),
        ("Jahr;Wert", "{y};{q}", "\nWasserstände über Pegelnull", "water levels"),
        (
            "Jahr;HQ\n2000;3\n# ab hier in l/s",
            "{y};{q}",
            "",
            "line 3: a comment between the rows speaks of l/s",
        ),
        (
            "Jahr;Parameter;Wert\n1999;Q;3\n2000;W;200",
            "{y};;{q}",
            "",
            "line 4.*leaves open what this row holds",
        ),
        ("Jahr;HQ;Bemerkung\n2000;3;ab hier in l/s", "{y};{q};", "", "mention l/s"),
        ("Jahr;HQ", "{y};{q} l/s", "", "is not a number.*empty.$"),
        ("id,year,Q", "A,{y},{q}", "\nA,,55", "'' is not a year"),
        ("id,year,Q", "A,{y},{q}", "A,ca. 1954,55", "'ca. 1954' is not a year"),
    ],
)
def test_anything_else_is_refused(save, above, row, below, message):
    with pytest.raises(InputError, match=message):
        maxima(save(f"{above}\n{annual(row)}{below}"))


@pytest.mark.parametrize(
    ("above", "flow", "other", "factor"),
    [
        (
            "Flow (m3/s) (PARAM = 1) and Level (m) (PARAM = 2)\nID,PARAM,Date,Value",
            "A,1,{d:%F},{q}",
            "A,2,{d:%F},{q}",
            1,
        ),
        ("ID,PARAM,Date,Value,SYM", "A,1,{d:%F},{q},", "A,2,{d:%F},{q},", 1),
        ("Typ: 7 = Wasserstand, 9 = Abfluss\nDatum;Typ;Wert", "{d:%F};9;{q}", "{d:%F};7;{q}", 1),
        ("Datum;Parameter;Wert", "{d:%F};Q;{q}", "{d:%F};W;{q}", 1),
        ("Datum;Parameter;Wert", "{d:%F};Q;{q}", "{d:%F};O2;{q}", 1),
        ("Datum;Reihe;Wert", "{d:%F};Durchfluss;{q}", "{d:%F};Wassertemperatur;{q}", 1),
        ("Datum;Wert;Einheit", "{d:%F};{q};l/s", "{d:%F};{q};cm", 1e-3),
        ("time,parameter_code,value", "{d:%F},00060,{q}", "{d:%F},00065,{q}", CFS),
        ("time,statistic_id,Q", "{d:%F},00003,{q}", "{d:%F},00002,{q}", 1),
        ("Datum;Statistik;Q", "{d:%F};Maximum;{q}", "{d:%F};Mittel;{q}", 1),
    ],
)
def test_a_parameter_column_selects_the_discharges(save, above, flow, other, factor):
    decoy = daily(other, floods={2001: 30, 2002: 20})
    with pytest.warns(InputWarning, match="730 rows are not read|are not used"):
        assert maxima(save(f"{above}\n{decoy}{daily(flow, factor)}")) == {"A": FLOODS}


def test_years_and_gauges_with_only_levels_have_no_floods(save):
    rows = "A;2001;Q;40\nA;2002;W;250\nB;2001;W;300\n"
    with pytest.warns(
        InputWarning, match="line 3.*2 rows are not read: W .water levels.; gauge B has no other"
    ):
        assert maxima(save(f"Pegel;Jahr;Parameter;Wert\n{rows}")) == {"A": {2001: 40}}


def test_a_file_that_is_named_for_means_holds_no_maxima(save):
    with pytest.raises(InputError, match=r"monthly or annual means.*say so in the header: HQ"):
        maxima(save("Jahr;Q\n" + annual("{y};{q}"), "Jahresmittel.csv"))
    assert maxima(save("Jahr;HQ\n" + annual("{y};{q}"), "Jahresmittel.csv")) == {"Jahresmittel": FLOODS}


def test_a_maximum_that_is_marked_as_invalid_is_left_out(save):
    with pytest.warns(InputWarning, match="2000 are left out: they are marked as invalid.*line 2"):
        assert maxima(save("Jahr;HQ;Status\n2000;7;Ungültig\n" + annual("{y};{q};geprüft"))) == {"A": FLOODS}


def test_a_unit_that_stands_in_the_first_row_holds_for_all(save):
    assert maxima(save("Jahr;HQ;Einheit\n2001;40000;l/s\n2002;60000;\n")) == {"A": FLOODS}


def test_a_yearbook_with_a_row_for_each_statistic_gives_its_maxima(save):
    text = "Pegel;Hauptwert;2001;2002\nA;NQ;1;2\nA;MQ;5;6\nA;HQ;40;60\n"
    assert maxima(save(text)) == {"A": FLOODS}


@pytest.mark.parametrize(
    ("headers", "cells", "gauges"),
    [
        ("Lenk;Thun", "{q};{q}", ["Lenk", "Thun"]),
        ("Maxau;Minden;Wertheim;Schneeberg;Regen", "{q};{q};{q};{q};{q}", None),
        ("Upper Mill;Lower Mill;HQ207944", "{q};{q};{q}", None),
        ("207944", "{q}", ["207944"]),
        ("Lenk [m³/s]", "{q}", ["Lenk"]),
        ("Q_207944;Q_207993;W_207944", "{q};{q};300", ["Q_207944", "Q_207993"]),
        ("207944;207993;Maximum", "{q};{q};{q}", ["207944", "207993"]),
        ("207944;207993;Rang;207944_flag;Bearbeiter", "{q};{q};1;0;Huber", ["207944", "207993"]),
        ("Lenk;Thun;Summe", "{q};{q};200", ["Lenk", "Thun"]),
        ("Lenk [m³/s];Thun [m³/s];Thun [cm]", "{q};{q};200", ["Lenk", "Thun"]),
    ],
)
def test_a_column_for_each_gauge(save, headers, cells, gauges):
    found = maxima(save(f"Jahr;{headers}\n" + annual("{y};" + cells)))
    assert found == dict.fromkeys(gauges or headers.split(";"), FLOODS)


@pytest.mark.parametrize(
    "headers",
    [
        "Menge",
        "qkorr;ckhs",
        "Menge;Rang",
        "Menge;Niederschlag;Sonne",
        "Lenk;Thun;Maximum",
        "Rank;DecYear",
        "Magnitude;Order",
        "P;T;E",
        "t2m;swvl1",
        "HQ Winter;HQ Sommer",
    ],
)
def test_other_headers_never_become_gauges(save, headers):
    with pytest.raises(InputError, match=r"no column 'discharge_m3s'|sum up the gauges"):
        maxima(save(f"Jahr;{headers}\n" + annual("{y}" + ";{q}" * len(headers.split(";")))))


@pytest.mark.parametrize(
    "headers",
    [
        ";l/s;cm\nJahr;01;02",
        "Jahr;01;02\n;l/s;cm",
        "In l/s\n;Q;W\nJahr;01;02",
        "In l/s\nJahr;01;02\nParameter;Q;W",
    ],
)
def test_further_rows_of_headers_say_what_each_gauge_has(save, headers):
    with pytest.warns(InputWarning, match="column 02.* is not read"):
        assert maxima(save(f"{headers}\n" + annual("{y};{q};310", 1e-3))) == {"01": FLOODS}


def test_ranks_and_decimal_years_are_known_by_their_values(save):
    rows = "".join(f"{1990 + n};{9 + n * n};{3 * n + 2};{6 - n};{1990.3 + n}\n" for n in range(6))
    text = f"Jahr;Lenk;Thun;Platz;Wann\n{rows}"
    with pytest.raises(InputError, match="If the headers name gauges: Add a first line: Discharge in m³/s"):
        maxima(save(text))
    with pytest.warns(InputWarning, match="column Platz, Wann is not read"):
        assert list(maxima(save(f"Discharge in m³/s\n{text}"))) == ["Lenk", "Thun"]


def test_two_gauges_that_only_a_name_tells_apart_are_not_joined(save):
    with pytest.raises(InputError, match="no column 'gauge_id'"):
        maxima(save("Pegelname;Jahr;HQ\nAu;2001;4\nLenk;2002;60\n"))


def test_the_water_year_wins_over_the_calendar_year(save):
    text = (
        "value,time,water_year,year,month,day\n40,2001-04-14,2001,2001,4,14\n60,2001-11-20,2002,2001,11,20\n"
    )
    record = formats.read_annual_maxima(save(text))["A"]
    assert (record.years.tolist(), str(record.dates[1])) == ([2001, 2002], "2001-11-20")


def test_the_autumn_of_a_hydrological_year_lies_in_the_year_before(save):
    days = pd.date_range("2000-11-01", "2001-10-31")
    rows = "".join(f"2001;{day.month};{day.day};{40 if day == days[40] else 5}\n" for day in days)
    record = formats.read_annual_maxima(save(f"Abflussjahr;Monat;Tag;Q\n{rows}"))["A"]
    assert (record.years.tolist(), str(record.dates[0])) == ([2001], "2000-12-11")


@pytest.mark.parametrize(
    "text",
    [
        "Datum;HQ\n1954;90\n13.08.2001;40\n01.02.2002;60\n",
        "Datum;HQ\n1954;90\n37116;40\n37288;60\n",
        "Jahr;Datum;HQ\n1954;1954;90\n2001;13.08.2001;40\n2002;01.02.2002;60\n",
    ],
)
def test_a_bare_year_among_dates_is_a_year(save, text):
    record = formats.read_annual_maxima(save(text))["A"]
    assert record.years.tolist() == [1954, 2001, 2002]
    assert record.dates.astype(str).tolist() == ["NaT", "2001-08-13", "2002-02-01"]


def test_day_numbers_around_1905_stay_day_numbers(save):
    assert maxima(save("Datum;HQ\n1300;4\n1700;5\n2050;6\n2400;7\n")) == {
        "A": {1903: 4, 1904: 5, 1905: 6, 1906: 7}
    }


@pytest.mark.parametrize("cell", ["2002", "2002.4"])
def test_a_year_among_days_is_refused(save, cell):
    with pytest.raises(InputError, match=f"line 732.*'{cell}' is (a year|not a date)"):
        maxima(save("Datum;Q\n" + daily("{d:%F};{q}") + f"{cell};5\n"))


@pytest.mark.parametrize("where", ["name", "cover", "format"])
def test_a_workbook_states_its_unit_outside_the_table(tmp_path, where):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Abfluss in cfs" if where == "name" else "Daten"
    for row in (["Jahr", "HQ"], [2001, 40 / CFS], [2002, 60 / CFS]):
        sheet.append(row)
    if where == "cover":
        book.create_sheet("Info").append(["Alle Abflüsse in ft³/s"])
    if where == "format":
        sheet["B2"].number_format = sheet["B3"].number_format = '0.0 "cfs"'
    book.save(tmp_path / "A.xlsx")
    assert maxima(tmp_path / "A.xlsx") == {"A": FLOODS}


def test_historical_floods_take_their_unit_from_a_column_too(save):
    (flood,) = read_histories(save("gauge_id,year,Q,uom\nA,1899,1000,cfs\n"), None)["A"].floods
    assert flood.discharge_m3s == pytest.approx(1000 * CFS)


@pytest.mark.parametrize(
    "text", ['{"name":"Flow","values":[' + '{"a":1},' * 5000 + "]}", "<html><p>a,b</p>"], ids=len
)
def test_what_is_no_table_is_refused_in_few_words(save, text):
    with pytest.raises(InputError, match="not a table") as caught:
        maxima(save(text))
    assert len(caught.value.cause) < 50


@pytest.mark.parametrize("empty", ["", "gauge_id,year,discharge_m3s\n"])
def test_an_empty_file_is_named_and_stops_no_other(save, empty):
    with pytest.warns(InputWarning, match="B.csv: .*(empty|no discharges)"):
        assert maxima([save("year,Q\n" + annual("{y},{q}")), save(empty, "B.csv")]) == {"A": FLOODS}
    with pytest.raises(InputError, match=r"empty|no discharges"):
        maxima(save(empty))


# Each file, and which of the choices that the messages offer are right for it.
ADVISED = {
    "headers": ("Wann;Menge;Prüfung\n" + daily("{d:%d.%m.%Y};{q};1"), "Wann|Menge"),
    "spaces": ("Jahr;Menge am Wehr (l/s);Rang\n" + annual("{y};{q};1", 1e-3), "Menge"),
    "two": ("Jahr;HQ;Scheitel\n" + annual("{y};1;{q}"), "Scheitel"),
    "ids": ("Ort;Jahr;HQ\n" + annual("A;{y};{q}") + annual("B;{y};{q}"), "Ort"),
    "names": ("jahr;lenk;thun\n" + annual("{y};{q};{q}"), "m3/s"),
    "brackets": ("year,Flow (second-feet)\n" + annual("{y},{q}", CFS), "Flow|ft3/s"),
    "odd unit": ("Jahr;HQ [Sekundenliter]\n" + annual("{y};{q}", 1e-3), "l/s"),
    "titles": ("Abfluss in m³/s, früher in l/s\nJahr;HQ\n" + annual("{y};{q}"), "m3/s"),
    "converted": ("# converted from cfs\nyear,Q\n" + annual("{y},{q}"), "m3/s"),
    "figure": ("MQ: 5000 l/s\nJahr;HQ\n" + annual("{y};{q}", 1e-3), "l/s"),
    "flow_cfs": ("year,Q\n" + annual("{y},{q}", CFS), "ft3/s"),
    "Wasserstand": ("Jahr;Wert\n" + annual("{y};{q}"), "m3/s"),
    "codes": ("Jahr;Parameter;Wert\n" + annual("{y};17;3") + annual("{y};23;{q}"), "23"),
    "order": ("date,Q\n03/06/2001,40\n03/06/2002,60\n", "dmy"),
    "decimal": ("Jahr\tHQ\n2001\t40,000\n2002\t60\n", "comma"),
    "gap": ("Jahr;HQ\n2000;kein Messwert wegen Umbau des Pegels\n" + annual("{y};{q}"), "kein"),
    "water years": ("Year,Time,Q\n2001,2001-04-14,40\n2001,2001-11-20,60\n", "11"),
    "rdb": (
        "agency_cd\tsite_no\tdatetime\t7_00060_00003\n5s\t15s\t20d\t14n\nUSGS\t01\t2000-12-31\tWet\n"
        + daily("USGS\t01\t{d:%F}\t{q}", CFS),
        "Wet",
    ),
}


@pytest.mark.parametrize("name", ADVISED)
def test_the_advice_of_a_message_works_when_it_is_followed(cli, save, name):
    text, right = ADVISED[name]
    arguments = ["maxima", save(text, f"{name}.csv")]
    assert cli(*arguments).code == 2
    while (outcome := cli(*arguments)).code:
        offers = re.findall(r"Add (--[\w-]+) (.+?)\.(?: |$)", outcome.err.strip())
        choices = [
            [option, word]
            for option, words in offers
            for word in shlex.split(words)
            if re.search(right, word)
        ]
        assert choices, outcome.err
        assert choices[0][1] not in arguments, outcome.err
        arguments += choices[0]
    for _, rows in pd.read_csv(StringIO(outcome.out)).groupby("gauge_id"):
        assert dict(zip(rows["year"], rows["discharge_m3s"].round(3), strict=True)) == FLOODS


@pytest.mark.parametrize("name", ADVISED)
def test_the_advice_for_a_study_works_when_it_is_followed(save, name):
    text, right = ADVISED[name]
    save(text, f"{name}.csv")
    lines = [f'[gauges]\nfile = "g.csv"\nmaxima = "{name}.csv"\n[maxima]']
    while True:
        study = read_study(save("\n".join(lines), "study.toml"))
        try:
            found = read_maxima(study.gauges.maxima, study.maxima.options)
            said = " ".join(why for _, why in found.refused.values())
        except InputError as error:
            said = str(error)
        if not said:
            break
        offers = re.findall(r"Set ([\w.]+) = (.+?) under \[maxima\]", said)
        choices = [f"{key} = {word}" for key, words in offers for word in words.split(" or ")]
        lines.append(next(choice for choice in choices if re.search(right, choice) and choice not in lines))
    assert len(lines) > 1
    assert {tuple(record.discharge_m3s.round(3)) for record in found.records.values()} == {(40, 60)}


def test_a_file_without_headers(save):
    with pytest.warns(InputWarning, match="no row of headers"):
        assert maxima(save(daily("{d:%d-%m-%Y},{q}"))) == {"A": FLOODS}
    assert maxima(save(daily("{d:%d.%m.%Y} {q}"))) == {"A": FLOODS}
    facts = (
        "station,id,39\nstation,name,Mill\n"
        + "".join(f"data,{key},x\n" for key in "abcd")
        + "data,units,l/s\n"
    )
    assert maxima(save(facts + daily("{d:%F},{q}", 1e-3))) == {"39": FLOODS}
    rows = annual("A,{y},{q}")
    with pytest.raises(InputError, match=r"no row of headers.*Add a first line"):
        maxima(save(rows))
    assert maxima(save(f"gauge_id,year,discharge_m3s\n{rows}")) == {"A": FLOODS}


def test_a_table_of_peaks_and_means_keeps_their_kinds(cli, save):
    files = save("year,Q\n" + annual("{y},{q}")), save("date,Q\n" + daily("{d:%F},{q}"), "B.csv")
    records = formats.read_annual_maxima(save(cli("maxima", *files).out, "both.csv"))
    assert {gauge: record.kind for gauge, record in records.items()} == {"A": "peak", "B": "mean"}


@pytest.mark.parametrize(
    "head",
    [
        'Messstellen-Nr.:;A\n"Tageswerte Abfluss [m³/s]"\nDatum;Mittelwert;Maximum\n',
        "Datum;Tagesmittel;Tagesmaximum\n",
    ],
)
def test_a_flood_that_has_only_its_mean_is_not_lost(save, head):
    rows = (
        daily("{d:%F};4;{q}")
        .replace("2002-08-13;4;5.000000", "2002-08-13;328;")
        .replace("03-01;4;5.000000", "03-01;9;")
    )
    with pytest.warns(InputWarning, match="the maxima of 2002 are daily means"):
        assert maxima(save(head + rows)) == {"A": {2001: 40, 2002: 328}}


def test_daily_rdb_has_a_table_for_each_site(save):
    def site(number, headers, row):
        widths = "\t".join(["9s"] * (3 + len(headers.split())))
        top = "\t".join(["agency_cd", "site_no", "datetime", *headers.split()])
        return f"# Data for site {number}\n{top}\n{widths}\n" + daily(f"USGS\t{number}\t{{d:%F}}\t{row}", CFS)

    text = (
        site("01", "5_00065_00003 5_00065_00003_cd 6_00060_00003 6_00060_00003_cd", "3\tA\t{q}\tA")
        + site("02", "7_00060_00001 7_00060_00002 7_00060_00003", "{q}\t1\t2").replace("\t2\n", "\tIce\n", 9)
        + site("03", "8_00065_00003", "{q}")
    )
    with pytest.warns(InputWarning, match="this block is not read: it holds water levels in ft"):
        assert maxima(save(text)) == {"01": FLOODS, "02": FLOODS}
    assert [record.kind for record in formats.read_annual_maxima(save(text)).values()] == ["mean", "peak"]
