import ast
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from string import Formatter

import jinja2
import numpy as np
import pytest

import regional
from regional import InputError
from regional._errors import recorded_warnings, warn, worded
from regional._language._messages import german_message
from regional._language._terms import amount
from regional._language._ticks import localise_ticks
from regional._language._translation import current_language, german, number, tr, use_language
from regional.figures._style import new_figure

PACKAGE = Path(regional.__file__).parent


def texts_in_the_source():
    texts = []
    for file in sorted(PACKAGE.rglob("*.py")):
        source = file.read_text("utf-8")
        for node in ast.walk(ast.parse(source)) if "tr(" in source else ():
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                assert isinstance(node.args[0], ast.Constant), f"{file}:{node.lineno} passes tr no literal"
                texts.append(node.args[0].value)
    for file in sorted(PACKAGE.rglob("*.html")):
        calls = jinja2.Environment().parse(file.read_text("utf-8")).find_all(jinja2.nodes.Call)
        texts += [call.args[0].value for call in calls if getattr(call.node, "name", "") == "tr"]
    return list(dict.fromkeys(texts))


def test_every_text_has_its_german_and_no_german_is_left_over():
    texts = set(texts_in_the_source())
    assert sorted(texts - set(german())) == []
    assert sorted(set(german()) - texts) == []


def test_no_text_is_translated_twice():
    lists = [tomllib.loads(file.read_text("utf-8")) for file in PACKAGE.glob("_language/german/*.toml")]
    assert sum(map(len, lists)) == len(german())


def test_german_keeps_the_placeholders_and_has_no_decimal_points():
    def placeholders(text):
        return {(name, spec) for _, name, spec, _ in Formatter().parse(text) if name}

    for english, text in german().items():
        assert placeholders(text) == placeholders(english), english
        assert not re.search(r"\d\.\d", text), text


def test_numbers_take_the_marks_of_the_language_and_names_do_not():
    with use_language("de"):
        assert number(np.float32(12345.5), ",.1f") == "12\xa0345,5"
        assert amount(0.04567) == "0,0457"
        assert tr("{count:,} {name}", count=np.int64(26105), name="St. 1.5 {x}") == "26\xa0105 St. 1.5 {x}"
    assert number(12345.5, ",.1f") == "12\xa0345.5"


def test_the_language_ends_with_its_block_and_stays_in_its_thread():
    with use_language("de"), ThreadPoolExecutor(1) as other:
        assert current_language() == "de"
        assert other.submit(lambda: speak("en")).result() == "Gauge"
        assert tr("Gauge") == "Pegel"
    assert tr("Gauge") == "Gauge"


def speak(language):
    with use_language(language):
        return tr("Gauge")


def test_an_unknown_language_lists_the_known_ones():
    with pytest.raises(InputError, match="en, de"):
        speak("fr")


def test_ticks_get_decimal_commas_but_names_keep_their_points():
    figure, axes = new_figure()
    axes.set_xticks([0, 1], ["1.1", "St. Veit"])
    axes.set_yticks([0, 0.5])
    bar = axes.inset_axes((1, 0, 0.1, 1), yticks=[0.25])
    with use_language("de"):
        localise_ticks(figure)
        localise_ticks(figure)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1,1", "St. Veit"]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["0,0", "0,5"]
    assert [label.get_text() for label in bar.get_yticklabels()] == ["0,25"]


def test_each_pattern_of_a_message_has_its_words_in_the_source_and_its_gaps_in_the_german():
    trees = (ast.parse(file.read_text("utf-8")) for file in PACKAGE.rglob("*.py"))
    source = "\n".join(
        str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)
    )
    lists = (file.read_text("utf-8") for file in PACKAGE.glob("_language/messages/*.toml"))
    # As one table, which refuses a pattern that is there twice.
    today = "\n".join(text.split("# Of earlier releases")[0] for text in lists)
    for english, text in tomllib.loads(today).items():
        parts = list(Formatter().parse(english))
        clauses = [clause.strip(" .") for words, *_ in parts for clause in re.split(r"[,;:()]|\. ", words)]
        assert [clause for clause in clauses if clause not in source] == [], english
        assert {part[1] for part in parts} - {None} == set(re.findall(r"{(\w+)}", text)), english


def test_a_message_is_translated_whole_or_not_at_all_and_ids_stay_as_they_are():
    fall = "HQ100 falls from 61.04 m3/s at gauge 2.11.0 to 20.07 m3/s at gauge lower, "
    fall += "with no retention declared."
    assert german_message(f"{fall} Both are met.") == (
        "HQ100 nimmt von 61,04 m³/s (Pegel 2.11.0) auf 20,07 m³/s (Pegel lower) ab, ohne dass eine Retention "
        "angegeben ist. Beide Werte werden eingehalten."
    )
    assert german_message(f"{fall} No pattern has this.") == f"{fall} No pattern has this."
    assert german_message("gauge 7 is unheard of.") == "gauge 7 is unheard of."
    assert worded(fall) == fall


def test_warnings_and_errors_speak_the_language_but_are_recorded_in_english():
    with use_language("de"), recorded_warnings() as kept:
        with pytest.warns(regional.InputWarning, match="^Pegel 7: die Lage fehlt.$"):
            warn("the position is missing", place="gauge 7")
        error = InputError("there is no gauge 'x'")
    assert kept == ["gauge 7: the position is missing."]
    assert (str(error), error.cause) == ("es gibt keinen Pegel 'x'.", "there is no gauge 'x'")
