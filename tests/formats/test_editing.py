import csv
import io
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regional import InputError
from regional.formats import (
    EditableTable,
    EditableToml,
    NotEditableError,
    TableOptions,
    read_table,
    typed_number,
)

FILE = Path("study.toml")
SPELLINGS = {
    "headers": "[a.b]\nc = 1\n[x]\ny = 2\n[[a.list]]\nn = 1\n[z]\n[[a.list]]\nn = 2\n[a.list.in]\nm = 3\n",
    "dotted": "a.b.c = 1\nx.y = 2\n\"a\" . 'list' = [{n = 1}, {n = 2, in.m = 3}]\n[z]",
    "inline": "a = { b = { c = 1 }, list = [{ n = 1 }, { n = 2, in = { m = 3 } }] }\nx = { y = 2 }\n[z]\n",
    "mixed": "[x]\ny = 2\n[z]\n[a]\nb.c = 1\nlist = [\n  { n = 1 },\n  { n = 2, in = { m = 3 } },\n]\n",
}
PATHS = [("a", "b", "c"), ("a", "b", "new"), ("a", "new", "deep"), ("x", "y"), ("top",), ("12", "ä b")]
PATHS += [("a", "list", 0, "n"), ("a", "list", 0, "new"), ("a", "list", 1, "in", "m"), ("z", "k")]
TEXT = st.text(
    st.characters(codec="utf-8", exclude_categories=["Mn", "Mc", "Lo", "Cn"]) | st.sampled_from("\"'\\\n=#[]")
)
VALUES = st.integers(-9, 9999) | st.booleans() | st.floats(0.1, 1e6) | st.lists(st.integers(0, 9), min_size=1)


def filled(value):
    if isinstance(value, dict):
        return {key: own for key, part in value.items() if (own := filled(part)) not in ({}, [])}
    return list(map(filled, value)) if isinstance(value, list) else value


@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from(PATHS), st.none() | VALUES), max_size=6),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_steps_in_any_spelling_give_what_they_give_in_a_dictionary(spelling, steps, end):
    text = "".join(f"# note {i}\n{line}\n" for i, line in enumerate(SPELLINGS[spelling].splitlines()))
    toml, expected = EditableToml.of(text.replace("\n", end).encode(), FILE), tomllib.loads(text)
    for path, value in steps:
        toml, table = toml.remove(path) if value is None else toml.set(path, value), expected
        for key in path[:-1]:
            table = table[key] if isinstance(key, int) else table.setdefault(key, {})
        table.pop(path[-1], None) if value is None else table.update({path[-1]: value})
    edited = toml.content.decode()
    assert filled(tomllib.loads(edited)) == filled(expected)
    assert edited.count("\n") == edited.count(end)
    assert edited.count("# note") == text.count("# note")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_entries_are_appended_and_removed_in_any_spelling(spelling):
    toml = EditableToml.of(SPELLINGS[spelling].encode(), FILE).set(("a", "list", 2), {"n": 3})
    for number, left in enumerate([[2, 3], [1, 3], [1, 2]]):
        edited = tomllib.loads(toml.remove(("a", "list", number)).content.decode())
        assert [entry["n"] for entry in edited["a"]["list"]] == left


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@given(TEXT)
def test_any_text_stays_text_beside_what_only_we_read(encoding, text):
    before = 'name = „Möll“\r\n[t]\r\ndem = "C:\\dgm\\neu.tif"  # Höhe'.encode(encoding)
    toml = EditableToml.of(before, FILE).set(("t", "reason"), text)
    assert toml.content.startswith(before)
    assert tomllib.loads(toml.content.decode(encoding).split("\r\n")[-1]) == {"reason": text}
    assert toml.remove(("t", "reason")).content == before


TABLES = {
    "plain": (
        b"gauge_id,year,discharge_m3s\nA,1882,22.5\n",
        b"gauge_id,year,discharge_m3s,reason\nA,1882,22.5,\nB,1900,1.2340,M\xc3\xbchle\n",
    ),
    "excel": (
        b"Historische Hochw\xe4sser;;\r\n;;\r\nPegel;Jahr;Abfluss [m\xb3/s]\r\nA;1882;22,5\r\n;;\r\n",
        b"Historische Hochw\xe4sser;;\r\n;;\r\nPegel;Jahr;Abfluss [m\xb3/s];Grund\r\n"
        b"A;1882;22,5;\r\nB;1900;1,2340;M\xfchle\r\n;;\r\n",
    ),
    "mark, litres and no last line end": (
        b"\xef\xbb\xbfsep=;\nPegel;Jahr;HQ [l/s];Begr\xc3\xbcndung\nA;1882;22500;alt",
        b"\xef\xbb\xbfsep=;\nPegel;Jahr;HQ [l/s];Begr\xc3\xbcndung\nA;1882;22500;alt\n"
        b"B;1900;1234;M\xc3\xbchle",
    ),
    "quotes": (
        b'"gauge_id","year","discharge_m3s","reason"\n"A",1882,22.5,"two\nlines"\n',
        b'"gauge_id","year","discharge_m3s","reason"\n"A",1882,22.5,"two\nlines"\n'
        b'"B",1900,1.2340,"M\xc3\xbchle"\n',
    ),
    "tabs, an empty column and a note": (
        b"\tgauge_id\tyear\tdischarge_m3s\treason\n\tA\t1882\t22,5\t\n\nSource: the chronicle\n",
        b"\tgauge_id\tyear\tdischarge_m3s\treason\n\tA\t1882\t22,5\t\n"
        b"\tB\t1900\t1,2340\tM\xc3\xbchle\n\nSource: the chronicle\n",
    ),
    "semicolons with points": (
        b"gauge_id;year;discharge_m3s;reason\nA;1882;22.5;\n",
        b"gauge_id;year;discharge_m3s;reason\nA;1882;22.5;\nB;1900;1.2340;M\xc3\xbchle\n",
    ),
}


def editable(content):
    return EditableTable.of(content, Path("table.csv"), TableOptions())


@pytest.mark.parametrize("style", TABLES)
def test_a_new_row_follows_the_tables_style(style):
    before, after = TABLES[style]
    row = {"gauge_id": "B", "year": 1900, "discharge_m3s": 1.234, "reason": "Mühle"}
    assert editable(before).with_row(None, row).content == after


def test_a_changed_cell_and_a_removed_row_leave_all_other_bytes():
    before = b'Titel\r\nPegel; Jahr ;HQ;Grund\r\nA ;1882; 22,50 ;"a;\nb"\r\nB;1900;3,0;x\r\n'
    assert editable(before).with_row(3, {"year": 1883}).content == before.replace(b"1882", b"1883")
    assert editable(before).with_row(5, {"reason": None}).content == before.replace(b";x", b";")
    assert editable(before).without_row(3).content == b"Titel\r\nPegel; Jahr ;HQ;Grund\r\nB;1900;3,0;x\r\n"


@pytest.mark.parametrize("reason", ["=1+1", "@A1", "-x", 'a "b", c', "one\ntwo; three", "# 5"])
def test_a_reason_stays_text(reason, tmp_path):
    content = editable(TABLES["plain"][0]).with_row(2, {"reason": reason}).content
    (file := tmp_path / "table.csv").write_bytes(content)
    assert read_table(file).text("reason").tolist() == [reason]
    in_a_spreadsheet = list(csv.reader(io.StringIO(content.decode())))[1][3]
    assert in_a_spreadsheet == ("'" if reason[0] in "=@-" else "") + reason


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        (TABLES["excel"][0], {"reason": "Bača"}),
        (b"gauge_id year discharge_m3s\nA 1882 22.5\n", {"year": 1900}),
        # Beside 950, the 1,050 would no longer be sure to be 1.05.
        (b"Pegel;Jahr;HQ\nA;1882;1,050\n", {"gauge_id": "B", "year": 1900, "discharge_m3s": 950}),
    ],
)
def test_what_would_not_read_back_is_refused(content, cells):
    with pytest.raises(NotEditableError):
        assert editable(content).with_row(None, {"gauge_id": "B", "year": 1900} | cells).content


def test_typed_numbers_take_either_mark_unless_it_is_in_doubt():
    typed = ["12,5", "12.5", " 1 234,5 ", "1.234,5", "0.125", "1,234", "−3"]
    assert [typed_number(text, "comma") for text in typed] == [12.5, 12.5, 1234.5, 1234.5, 0.125, 1.234, -3]
    for text, usual in (("1.234", "comma"), ("1,234", "point")):
        with pytest.raises(InputError, match="ambiguous"):
            typed_number(text, usual)
    for text in ("viel", "nan", "1e999", "1,2,3", ""):
        with pytest.raises(InputError, match="not a number"):
            typed_number(text, "comma")
