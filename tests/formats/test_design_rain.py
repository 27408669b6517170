"""The files are made up, in the layouts of the agencies."""

import openpyxl
import pytest

from regional import InputError
from regional.formats.tables.design_rain import find_rain_rasters, read_rain_statistics

DEPTHS = [[10.5, 21], [20, 45.5]]
EHYD = """Bemessungsniederschlag h [mm]
Gitterpunkt: 9999; (M34, R: -1000m, H: 5200000m)
Flächenabminderung: keine
DAUER        DAUERMIN  TYP          T2     T100
-------------------------------------------------
5 Minuten           5  MaxModN    12.0     25.0
5 Minuten           5  Bemessung  10.5     21.0
5 Minuten           5  ÖKOSTRA     9.0     18.0

1 Stunde           60  MaxModN    24.0     60.0
1 Stunde           60  Bemessung  20.0     45.5
1 Stunde           60  ÖKOSTRA    17.0     38.0
"""
EHYD_ROWS = [line.replace(" Min", "_Min").replace(" St", "_St").split() for line in EHYD.splitlines()]
SIDE_BY_SIDE = """Niederschlagshöhen und -spenden nach KOSTRA-DWD 2010R
Rasterfeld;Spalte: 1, Zeile: 2
Dauerstufe;2 a;;100 a;
;hN;rN;hN;rN
5 min;10,5;350,0;21,0;700,0
60 min;20,0;55,6;45,5;126,4
hN;Niederschlagshöhe in [mm]
"""
BLOCKS = {
    "rN": "Dauerstufe D;Niederschlagsspenden rN [l/(s·ha)] je Wiederkehrintervall T [a]\n;2 a;100 a\n"
    "5 min;350,0;700,0\n1 h;55,6;126,4\n",
    "hN": "Dauerstufe D;Niederschlagshöhen hN [mm] je Wiederkehrintervall T [a]\n;2 a;100 a\n"
    "5 min;10,5;21,0\n1 h;20,0;45,5\n",
    "UC": "Toleranzwerte der Niederschlagshöhen und -spenden\n;2 a;100 a\n5 min;11;14\n1 h;15;19\n",
}


@pytest.fixture
def read(tmp_path):
    def depths(text, encoding="utf-8", **options):
        (tmp_path / "rain.txt").write_text(text, encoding, newline="\r\n")
        statistics = read_rain_statistics(tmp_path / "rain.txt", **options)
        assert (60 * statistics.durations_h).tolist() == pytest.approx([5, 60])
        assert statistics.return_periods.tolist() == [2, 100]
        return statistics.depths_mm.tolist()

    return depths


def test_ehyd_gives_the_design_series_unless_another_is_named(read):
    assert read(EHYD, "latin-1") == DEPTHS
    assert read(EHYD, "latin-1", series="oekostra") == [[9, 18], [17, 38]]
    assert read(EHYD, series="MaxModN") == [[12, 25], [24, 60]]


def test_ehyd_as_a_spreadsheet_saves_it(read, tmp_path):
    assert read("\n".join(map(",".join, EHYD_ROWS))) == DEPTHS
    assert read("\n".join(map(";".join, EHYD_ROWS)).replace(".", ",")) == DEPTHS
    book = openpyxl.Workbook()
    for row in EHYD_ROWS:
        book.active.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in row])
    book.save(tmp_path / "rain.xlsx")
    assert read_rain_statistics(tmp_path / "rain.xlsx").depths_mm.tolist() == DEPTHS


@pytest.mark.parametrize(
    "text",
    [
        SIDE_BY_SIDE,
        SIDE_BY_SIDE.replace(";", " "),
        "T;2 a;;;100 a\nD;RN;HN;UC;RN;HN;UC\n5 min;350;10,5;11;700;21;14\n1 h;55,6;20;15;126,4;45,5;19\n",
        "".join(BLOCKS.values()),
        "duration_min,UC_002A,RN_002A,HN_002A,HN_100A,UC_100A\n5,11,350,10.5,21,14\n60,15,55.6,20,45.5,19\n",
    ],
)
def test_of_a_kostra_cell_only_the_depths_are_read(read, text):
    assert read(text) == DEPTHS


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (BLOCKS["rN"], {}, "not intensities"),
        (BLOCKS["UC"], {}, "or tolerances"),
        (BLOCKS["hN"] + BLOCKS["UC"].partition("\n")[2], {}, "stands twice"),
        (BLOCKS["hN"].replace("1 h", "60"), {}, "line 4.*no unit"),
        (SIDE_BY_SIDE.replace(";55,6", ";"), {}, "line 6.*4 numbers"),
        ("duration_min,UC_002A,UC_100A\n5,11,14\n60,15,19\n", {}, "no rain depths"),
        ("duration_min,T100 [l/(s ha)]\n60,126\n", {}, "no rain depths"),
        ("Regenspende in l/(s ha)\nduration_min,T2,T100\n60,55,126\n", {}, "no rain depths"),
        (EHYD.replace("20.0     45.5", "20.0"), {}, "line 11.*2 numbers"),
        (EHYD.replace("60  Bemessung", "60  Bemesung"), {}, "line 11.*not one of eHYD"),
        (EHYD[: EHYD.index("1 Stunde           60  Bem")], {}, "Bemessung is missing for 60 minutes"),
        (EHYD, {"series": "MaxMod"}, "Did you mean 'MaxModN'"),
        (BLOCKS["hN"], {"series": "MaxModN"}, "no table of eHYD"),
        (BLOCKS["hN"], {"cell": 1}, "a cell is for files"),
        ("INDEX_RC;HN_002A\n1;5.1\n", {}, "one duration for all cells"),
    ],
)
def test_what_is_not_clearly_a_depth_is_refused(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


@pytest.mark.parametrize("edition", ["2010R", "2020"])
def test_a_cell_is_taken_from_the_files_of_all_cells(tmp_path, edition):
    for minutes, (low, high) in zip((5, 60), DEPTHS, strict=True):
        rows = [("INDEX_RC", "HN_002A", "HN_100A", "RN_002A", "UC_002A"), (0, -99.9, -99.9, -99.9, -99)]
        rows += [(20221, 1, 2, 3, 4), (2022, low, high, 350, 11), (12022, 5, 6, 7, 8)]
        if edition == "2020":
            rows = [[f"{row[0]:0>6}", *(str(cell).replace(".", ",") for cell in row[1:])] for row in rows]
        text = "\n".join(";".join(map(str, row if edition == "2020" else row[:3])) for row in rows)
        (tmp_path / f"StatRR_KOSTRA-DWD-{edition}_D{minutes:04}.csv").write_text(text)
    pattern = tmp_path / f"StatRR_KOSTRA-DWD-{edition}_D{{minutes}}.csv"
    assert read_rain_statistics(pattern, cell=2022).depths_mm.tolist() == DEPTHS
    for cell, words in ((0, "line 2.*has no rain"), (22, "no cell 22"), (None, "number of the cell")):
        with pytest.raises(InputError, match=words):
            read_rain_statistics(pattern, cell=cell)


def test_rasters_of_tolerances_are_refused(tmp_path):
    with pytest.raises(InputError, match="no rain depths"):
        find_rain_rasters(tmp_path / "UC_KOSTRA-DWD-2020_D{minutes}_T{years}.asc")
