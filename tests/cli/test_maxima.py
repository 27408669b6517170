import os
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from regional import formats
from regional.workflows._reviews import Review


def test_the_label_of_means_survives_a_round_trip(cli, tmp_path):
    days = pd.date_range("2000-11-01", "2001-10-31").strftime("%d/%m/%Y")
    rows = "".join(f"{day};{2500 if day == '24/12/2000' else 100}\n" for day in days)
    (tmp_path / "0042.csv").write_text(f"Wann;Menge\n{rows}")
    options = [
        "--column",
        "date=Wann",
        "--column",
        "discharge_m3s=Menge",
        "--unit",
        "l/s",
        "--year-start",
        11,
    ]
    plain = cli("maxima", tmp_path / "0042.csv", *options)
    assert plain.out == "gauge_id,year,discharge_m3s,date\n0042,2001,2.5,2000-12-24\n"
    (tmp_path / "maxima.csv").write_text(cli("maxima", tmp_path / "0042.csv", *options, "--details").out)
    again = cli("maxima", tmp_path / "maxima.csv")
    assert again.out == plain.out
    assert "not peaks" in plain.err
    assert "not peaks" in again.err


def test_an_ambiguity_names_the_option(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Jahr;HQ\n2001;1.234\n")
    outcome = cli("maxima", tmp_path / "a.csv")
    assert (outcome.code, outcome.out) == (2, "")
    assert "Add --decimal point or comma" in outcome.err
    assert "a,2001,1234.0," in cli("maxima", tmp_path / "a.csv", "--decimal", "comma").out


@pytest.mark.parametrize("command", [["maxima"], ["fit", "--csv", "--interval", "none"]])
def test_an_id_is_printed_as_text_and_not_as_a_formula(cli, tmp_path, command):
    rows = "".join(f"=1+1,{1990 + n},{20 + n * n % 17}\n" for n in range(12))
    (tmp_path / "a.csv").write_text(f"gauge_id,year,discharge_m3s\n{rows}")
    printed = cli(*command, tmp_path / "a.csv").out
    assert {line.split(",")[0] for line in printed.splitlines()[1:]} == {"'=1+1"}


def test_the_tables_of_pooling_and_regression_print_no_formula():
    review = Review("group", "", {"members": pd.DataFrame({"gauge_id": ["=1+1", "A"], "weight": [-0.5, 1]})})
    assert review.csv() == "gauge_id,weight\n'=1+1,-0.5\nA,1.0\n"


def test_a_guarded_id_is_read_back_as_it_was(cli, tmp_path):
    (tmp_path / "a.csv").write_text("gauge_id,year,discharge_m3s\n@A,2001,4\n")
    (tmp_path / "b.csv").write_text(cli("maxima", tmp_path / "a.csv").out)
    assert list(formats.read_annual_maxima(tmp_path / "b.csv")) == ["@A"]


def test_only_one_module_writes_csv():
    sources, writes = (
        Path(formats.__file__).parents[1].rglob("*.py"),
        re.compile(r"\.to_csv\(|csv\.\w*[wW]riter"),
    )
    assert [file.name for file in sources if writes.search(file.read_text("utf-8"))] == ["writing.py"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such names")
def test_a_file_name_in_latin_1_is_shown_and_makes_an_id(cli, tmp_path):
    (file := tmp_path / os.fsdecode("Mühlau.csv".encode("latin-1"))).write_text("Jahr;HQ\n2001;4\n2002;\n")
    outcome = cli("maxima", file)
    assert "Mühlau,2001,4.0" in outcome.out
    assert "Mühlau.csv, line 3" in outcome.err
