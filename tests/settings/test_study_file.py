import json

import pytest

from regional import InputError, read_study

GAUGES = '[gauges]\nfile = {}\nmaxima = "m.csv"\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "written",
    [
        r'"neu\tabellen\für.csv"',
        r"'neu\tabellen\für.csv'",
        r'"neu\\tabellen\\f\u00fcr.csv"',
        "\xa0„neu/tabellen/für.csv“",
    ],
)
def test_a_study_file_from_notepad(tmp_path, written, encoding):
    (tmp_path / "study.toml.txt").write_bytes(GAUGES.format(written).replace("\n", "\r\n").encode(encoding))
    assert read_study(tmp_path).gauges.file == tmp_path / "neu" / "tabellen" / "für.csv"


def test_text_that_is_no_path_keeps_its_escapes(tmp_path):
    (tmp_path / "study.toml").write_text(
        'name = "a\\tb \\"c\\" „d“" # it\'s "C:\\x\n' + GAUGES.format('"g.csv"'), "utf-8"
    )
    assert read_study(tmp_path).name == 'a\tb "c" „d“'


@pytest.mark.parametrize("text", ["one\ntwo, see report.pdf", "a\tb *", "Inn\nv1.x"])
def test_a_valid_string_keeps_its_meaning_though_it_ends_like_a_file(tmp_path, text):
    (tmp_path / "study.toml").write_text(f"name = {json.dumps(text)}\n" + GAUGES.format('"g.csv"'))
    assert read_study(tmp_path).name == text


@pytest.mark.parametrize(
    ("written", "path"),
    [
        (r"roh\neu\tabelle", "roh/neu/tabelle"),
        (r"daten\pegel\neu.csv", "daten/pegel/neu.csv"),
        (r"\\nas\team\bericht.csv", "//nas/team/bericht.csv"),
        ("daten\\neu\\", "daten/neu"),
    ],
)
def test_a_windows_path_keeps_its_backslashes(tmp_path, written, path):
    (tmp_path / "study.toml").write_text(GAUGES.format(f'"{written}"'))
    assert read_study(tmp_path).gauges.file == tmp_path / path


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[estimate]\nconfidence = 0,8", "confidence = 0,8.*decimal point"),
        ('[maxima]\nunit = "cm"', "no known unit of discharge"),
        ('[maxima]\ncolumns.yaer = "J"', "Did you mean 'year'"),
        ("[maxima]\nyear_strat = 11", "Did you mean 'year_start'"),
    ],
)
def test_faults_say_what_to_write(tmp_path, more, message):
    (tmp_path / "study.toml").write_text(GAUGES.format('"g.csv"') + more)
    with pytest.raises(InputError, match=message):
        read_study(tmp_path)
