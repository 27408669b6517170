import re
from pathlib import Path

import pytest

from regional.results._schema import _fields, _read, describe_field, describe_flag

FIELDS, FLAGS = list(_fields()), set(_read("flags"))
DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = {"{Q}": "hq2_33", "{S}": "msq", "{M}": "top_kriging", "{D}": "60", "{T}": "10", "{N}": "rain"}
IN_DOCS = {"{Q}": "Q", "{S}": "S", "{M}": "METHOD", "{D}": "D", "{T}": "T", "{N}": "NAME"}


def filled(pattern, words):
    table, _, name = re.sub(r"\{\w\}", lambda mark: words[mark[0]], pattern).rpartition(".")
    return table, name


@pytest.mark.parametrize(
    ("name", "language", "heading"),
    [
        ("hq100", "en", "HQ100 (m³/s)"),
        ("hq2_33_lo", "en", "HQ2.33, lower limit (m³/s)"),
        ("local_mhq_hi", "de", "MHQ der Pegelstatistik, obere Grenze (m³/s)"),
        ("sq100", "de", "Hq100 (l/(s km²))"),
        ("msq_lo", "en", "MHq, lower limit (l/(s km²))"),
        ("record_years", "de", "Reihenlänge (Jahre)"),
        ("design_rain_7_5min_100a", "de", "Niederschlag in 7,5 min, 100 Jahre (mm)"),
        ("{T}_coverage", "en", "Coverage of {T}"),
    ],
)
def test_headings(name, language, heading):
    assert describe_field(name, language).heading == heading


def test_a_name_means_what_its_table_says():
    assert describe_field("HQ100", "en") is None
    assert describe_field("weight", "en", table="gauges") is None
    assert "root mean square" in describe_field("log_error", "en", table="validation").description
    assert "root mean square" not in describe_field("log_error", "en", table="validation_gauges").description


def test_everything_is_said_in_both_languages():
    for pattern in FIELDS:
        table, name = filled(pattern, EXAMPLES)
        assert describe_field(name, "en", table=table) != describe_field(name, "de", table=table)
    for word in FLAGS:
        assert len({word, describe_flag(word, "en"), describe_flag(word, "de")}) == 3


def test_the_manual_lists_every_field_and_flag():
    listed = set(re.findall(r"`(\w+)`", (DOCS / "outputs.md").read_text("utf-8")))
    assert not {*FLAGS, *(filled(pattern, IN_DOCS)[1] for pattern in FIELDS)} - listed


def test_the_guide_has_every_flag_that_the_manual_explains():
    tables = [
        table
        for page in DOCS.glob("*.md")
        for table in re.findall(r"^\| Flag \|.*?\n\n", page.read_text("utf-8") + "\n", re.S | re.M)
    ]
    cells = [line.split("|")[1] for table in tables for line in table.splitlines() if line]
    words = set(re.findall(r"`(\w+)`", "".join(cells)))
    assert words
    assert not words - FLAGS


def test_the_guide_has_the_flags_that_only_bad_input_raises():
    source = "".join(file.read_text("utf-8") for file in (DOCS.parent / "regional").rglob("*.py"))
    words = set(re.findall(r'(?:RecordError\(|\.flagged\(|\bflags=)\s*"(\w+)"', source))
    assert {"duplicate_year", "no_river"} <= words
    assert not words - FLAGS
