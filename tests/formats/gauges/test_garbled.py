"""Whatever happens to a file, its reader gives a result or our own error."""

import io
import os
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regional import InputError, InputWarning, formats, read_study
from regional.formats._places import read_places
from regional.formats.gauges.exanto import read_exanto_control, read_exanto_samples
from regional.formats.gauges.historical import read_histories
from regional.formats.gauges.maxima import maxima_csv, read_maxima

EXAMPLES = int(os.environ.get("REGIONAL_GARBLED_EXAMPLES", 12))
SCRAPS = [
    *(bytes([byte]) for byte in b"\n\r\t\0 ;,.:-\"'#[]()*|/\\<>=09e\xff\xe4\x81"),
    *(b"", b"99999999999999999999", b"1e999", b"-1", b"0000", b"nan", "²٣".encode(), b"\n\n", b";;", b"Jahr"),
]


def gauge_file(path):
    maxima_csv(read_maxima([path]), details=True)
    formats.read_stations(path)


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["Pegel", "Jahr", "HQ"], ["A", 2001, 1.5], ["A", 2002, "2,5"]):
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


FILES = {
    **{
        path.name: (path.read_bytes(), gauge_file)
        for path in sorted((Path(__file__).parent / "samples").glob("[a-z]*"))
    },
    "long.csv": (
        b"Titel\nPegel;Jahr;HQ [l/s];Datum\nA;2001;1.250,5;13.08.01\nA;2002;980;1/2/2002\nSumme;;1\n",
        gauge_file,
    ),
    "wide.csv": (
        b'date,A,B\n,m3/s,cfs\n2001-01-01 10:00,1.5,"1,200"\n2001-01-02 10:00,2,\n2001-01-03,3,4\n',
        gauge_file,
    ),
    "parameters.csv": (
        b"Flow (l/s) (PARAM = 1), Level (m) (PARAM = 2)\nID,PARAM,Date,Value,Unit\n,,TT.MM.JJJJ,,\n"
        b"A,1,1954,5,l/s\nA,2,2001-03-04,1.5,m\nA,1,2002-03-04,7,l/s\n\nDISCLAIMER\n",
        gauge_file,
    ),
    "bare.csv": (b"2001-03-04;5,5\n2002-03-04;7\n2003-03-04;9\n", gauge_file),
    "daily.rdb": (
        b"#\nagency_cd\tsite_no\tdatetime\t1_00060_00001\t1_00060_00003\t1_00060_00003_cd\n"
        b"5s\t9s\t9d\t9n\t9n\t9s\n"
        b"USGS\t01\t2001-01-01\t9\t5\tA\nUSGS\t01\t2001-01-02\t\t12\tA\nUSGS\t01\t2001-01-03\t8\tIce\tP\n",
        gauge_file,
    ),
    "periods.zrx": (
        b"#SANR5|*|TSPATH/A/5/Q/HYear.Max|*|\n"
        b"#LAYOUT(timestamp,value,primary_status,timestampoccurrence)|*|\n"
        b"19991101000000 40 40 20000813120000\n20001101000000 0 255 20001220120000\n"
        b"20011101 7 40 20020101\n",
        gauge_file,
    ),
    "years.csv": (b"Pegel\t2001\t2002\nA\t1.5\t2\nB\t\t3\n", gauge_file),
    "book.xlsx": (workbook(), gauge_file),
    "gauges.csv": (
        b"Nr;Pegel;Rechtswert;Hochwert;EZG [ha]\n1;A;450000,5;260000;1200\n2;B;451000;261000;\n",
        lambda path: read_places(path, "gauge_id", crs="EPSG:31258"),
    ),
    "floods.csv": (
        b"gauge_id,year,discharge_m3s,lower_m3s\nA,1829,400,\nA,1850,,300\n",
        lambda path: read_histories(path, None),
    ),
    "control.txt": (
        b"% note\nD:\\x\\control.txt\nresults\nTp\n1.05\t2\t100\n0.68\nAE\nMM\n",
        read_exanto_control,
    ),
    "sample.csv": (b"One;Two\n23.6;4.25\n6.9;5.14\n16.6;\n", read_exanto_samples),
    "study.toml": (
        b'name = "A" # b\n[gauges]\nfile = "data\\gauges.csv"\n'
        b"maxima = ['a\\*.csv']\n[maxima]\nunit = \"l/s\"\nyear_start = 11\n",
        read_study,
    ),
}


@st.composite
def garbled(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        # Hypothesis favours small numbers, and the values stand at the end of a file.
        at = draw(st.randoms(use_true_random=True)).randint(0, len(content))
        lines = content.splitlines(keepends=True) or [b""]
        line = at % len(lines)
        content = draw(
            st.sampled_from(
                [
                    content[:at],
                    content[at:],
                    content[:at] + draw(st.sampled_from(SCRAPS)) + content[at:],
                    content[:at] + draw(st.sampled_from(SCRAPS)) + content[at + draw(st.integers(1, 12)) :],
                    b"".join(lines[:line] + lines[line + 1 :]),
                    b"".join(lines[: line + 1] + lines[line:]),
                    b"".join(lines[: line + 1]),
                ]
            )
        )
    return content


def survives(read, path):
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", InputWarning)
        read(path)


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_a_cut_or_garbled_file_raises_nothing_but_our_error(tmp_path_factory, name, data):
    content, read = FILES[name]
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(data.draw(garbled(content)))
    survives(read, path)


@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_a_workbook_with_a_garbled_sheet_raises_nothing_but_our_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "inside.xlsx"
    with zipfile.ZipFile(io.BytesIO(FILES["book.xlsx"][0])) as sound, zipfile.ZipFile(path, "w") as damaged:
        for part in sound.namelist():
            damaged.writestr(
                part, data.draw(garbled(sound.read(part))) if "sheet1" in part else sound.read(part)
            )
    survives(gauge_file, path)
