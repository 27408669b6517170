import shutil
from pathlib import Path

import pytest

from regional.cli import main

SAMPLE = Path(__file__).parents[2] / "sample_data"
STUDY = """language = "de"
[gauges]
file = "gauges.csv"
crs = "EPSG:25832"
maxima = "annual_maxima.csv"
[excluded_gauges]
G011 = "reservoir"
"""


@pytest.fixture
def study(tmp_path):
    """A German study in which G001 has no discharge for 1901, and G002 a negative one."""
    for name in ("gauges.csv", "annual_maxima.csv"):
        shutil.copy(SAMPLE / name, tmp_path)
    with (tmp_path / "annual_maxima.csv").open("a") as maxima:
        maxima.write("G001,1901,\nG002,1901,-4\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path


def said(capsys, status, *arguments):
    with pytest.raises(SystemExit) as end:
        main(list(map(str, arguments)))
    assert end.value.code == status
    return capsys.readouterr()


@pytest.mark.slow
def test_a_german_run_warns_and_sums_up_in_german(study, capsys):
    options = ("--no-report", "--method", "area-factor", "--jobs", 1, "--out", study / "out")
    out, err = said(capsys, 0, "run", study, *options)
    assert "Warnung: " in err
    assert "Pegel G001: für 1901 fehlt der Abfluss" in err
    for words in (
        "Verwendete Pegel: 38 von 40",
        "G002: hat einen negativen",
        "G011: reservoir",
        "mit GF aus",
    ):
        assert words in out
    assert "\nGeschrieben:\n" in out


@pytest.mark.slow
def test_the_check_of_a_german_study_is_german(study, capsys):
    out, err = said(capsys, 2, "check", study, "--jobs", 1)
    assert out.startswith("Fehler: Pegel G002 wird nicht verwendet: hat einen negativen Abfluss: 1901")
    assert "\nWarnung: " in out
    assert err.endswith(f"Fehler: {study}: von den aufgeführten Problemen sind zu beheben: 1.\n")


def test_a_fault_in_the_study_file_is_told_in_its_language(study, capsys):
    (study / "study.toml").write_text(f'{STUDY}[[allowance]]\nname = "Klima"\nfactor = 15\nreason = "x"\n')
    _, err = said(capsys, 2, "run", study, "--out", study / "out")
    assert "Fehler: " in err
    assert "15 ist kein plausibler Faktor. Für 15 % Zuschlag bitte 1.15 schreiben." in err


def test_a_fit_warns_in_the_language_asked_for(study, capsys):
    fit = ("fit", study / "annual_maxima.csv", "--gauge", "G001", "--csv", "--interval", "none")
    german, english = said(capsys, 0, *fit, "--language", "de"), said(capsys, 0, *fit)
    assert "Warnung: Pegel G001: die Höchstwerte fallen mit der Zeit" in german.err
    assert "Warning: gauge G001: the maxima fall over time" in english.err
    assert german.out == english.out
