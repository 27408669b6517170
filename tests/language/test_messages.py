from pathlib import Path

import pytest

import regional
from regional._language import _messages
from regional._language._messages import german_message
from regional._language._terms import left_out_reason
from regional._language._translation import use_language
from tests.language.source_messages import GAP, messages

PACKAGE = Path(regional.__file__).parent
# Besides `warn`: what collects notes and reasons, and the functions that word them.
WARNINGS = {"warn", "notes.append", "RecordError"}
MAKERS = (
    *("_warnings", "record_warnings", "fit_warnings", "nonpositive_floods", "change_of_unit", "obstacle"),
    *("no_fit", "why_unusable", "_fault_of_floods", "_step_fault"),
)
WITH_GERMAN_ERRORS = (
    *("report/*.py", "study/_allowances.py", "study/_values_in_force.py", "study/_rivers/*.py"),
    *("results/_editions.py", "results/_changes.py", "results/_causes.py", "results/_published.py"),
    *("results/_river_lines.py", "results/_design_values.py", "results/_trends.py", "results/_lookup.py"),
    *("workbench/*.py", "workflows/_open_study.py", "workflows/_outputs.py", "workflows/_file_roles.py"),
    *("workflows/_at.py", "workflows/_editions.py", "workflows/_fit/evidence.py"),
    *("workflows/_fit/nonstationary.py", "atsite/_nonstationary.py", "atsite/_evidence.py"),
    *("methods/_regional_trend.py", "formats/_evidence.py", "formats/_pictures.py"),
    *("formats/gauges/covariates.py", "settings/_editions.py", "settings/_rivers.py"),
    *("workflows/_editing/*.py", "_runtime/_saving_in_place.py", "settings/_at_site.py"),
    *(
        "atsite/_history.py",
        "atsite/_corrections.py",
        "formats/tables/numbers.py",
        "workbench/_judgement_*.py",
    ),
)


@pytest.fixture
def lacking_german(monkeypatch):
    translate = _messages._inner
    monkeypatch.setattr(
        _messages, "_inner", lambda text, depth: GAP if text == GAP else translate(text, depth)
    )
    _messages._sentences.cache_clear()

    def find(files, calls, makers=()):
        found = ((file.name, text) for file in files for text in messages(file, calls, makers))
        return sorted({(name, text) for name, text in found if german_message(text) == text})

    yield find
    _messages._sentences.cache_clear()


def test_every_warning_and_stored_reason_has_german(lacking_german):
    words = [f"{name}(" for name in (*WARNINGS, *MAKERS)]
    files = [file for file in PACKAGE.rglob("*.py") if any(map(file.read_text("utf-8").count, words))]
    assert len(files) > 50
    assert lacking_german(files, WARNINGS, MAKERS) == []


def test_the_errors_of_statements_editions_trends_and_evidence_have_german(lacking_german):
    groups = [list(PACKAGE.glob(pattern)) for pattern in WITH_GERMAN_ERRORS]
    assert all(groups)
    files = [file for group in groups for file in group]
    assert lacking_german(files, {"InputError", "ValueError", "error", "refuse"}) == []


def test_the_search_finds_a_warning_without_german(lacking_german, tmp_path):
    file = tmp_path / "new.py"
    file.write_text(
        "def f(x):\n"
        "    cause = f'the moon is {x:g} days old' if x else 'the position is missing'\n"
        "    warn(cause, 'Check the coordinates.')\n"
    )
    assert lacking_german([file], WARNINGS) == [("new.py", f"the moon is {GAP} days old")]


@pytest.mark.parametrize(
    ("english", "german"),
    [
        (
            "gauge data.csv, line 3, 4 and 2 more, gauge Ross and Cromarty: the position is missing.",
            "gauge data.csv, Zeile 3, 4 und 2 weitere, Pegel Ross and Cromarty: die Lage fehlt.",
        ),
        (
            "the reaches lake, lower, gauge 1.5, A and B and 3 more lie in no polygon, and are left out.",
            "die Abschnitte lake, lower, gauge 1.5, A and B und 3 weitere liegen in keinem Polygon und "
            "entfallen.",
        ),
        ("retention: polder {0}; lake", "Retentionsraum: polder {0}; lake"),
        (
            "the gauges 1 and 2.1, A and B and C and 3 more have the same catchment, so they share one "
            "weight",
            "die Pegel 1 und 2.1, A and B and C und 3 weitere haben dasselbe Einzugsgebiet und teilen sich "
            "daher ein Gewicht",
        ),
        ("Karst: lake", "Karst: lake"),
    ],
)
def test_users_text_is_not_altered(english, german):
    assert german_message(english) == german


def test_the_reason_of_an_exclusion_is_the_users_even_if_it_reads_like_ours():
    with use_language("de"):
        assert left_out_reason("short_record,excluded", "reservoir") == "reservoir"
        assert left_out_reason("no_series", "has no dated values") == "hat keine datierten Werte"


def test_joined_reasons_and_listed_problems_are_translated_one_by_one():
    assert german_message(
        "2 problems:\n  has no dated values; it has no usable coordinates\n  Who knows."
    ) == ("2 Probleme:\n  hat keine datierten Werte; der Ort hat keine brauchbaren Koordinaten\n  Who knows.")
    assert german_message("the maxima of 1990, 1991 are unchecked raw data (a.csv, line 4, 5).") == (
        "die Höchstwerte von 1990, 1991 sind ungeprüfte Rohdaten (a.csv, Zeile 4, 5)."
    )


def test_the_attempts_do_not_grow_with_the_length_of_users_text(monkeypatch):
    attempts, filled = [], _messages._filled
    monkeypatch.setattr(_messages, "_filled", lambda *given: attempts.append(1) or filled(*given))
    name = "St. Veit: upper; " * 2000 + "end"
    assert german_message(f"the results have no river '{name}'.").endswith(f"kein Gewässer '{name}'.")
    assert german_message(name) == name
    assert german_message("gauge " * 3000) == "gauge " * 3000
    assert len(attempts) < 1000


@pytest.mark.parametrize(
    ("english", "german"),
    [
        (
            "in summer the series is constant (every value is 2.5), so no distribution can be fitted",
            "Sommer: die",
        ),
        (
            "there is no GEV fit by ml, because the likelihood has no maximum if a value is zero",
            "Maximum, wenn",
        ),
        ("ln(HQ / A^0.71) from 40 gauges with a drift in rain, slope.", "Pegeln mit externer Drift in rain"),
        ("there are two factors for 100 years in 'Alpen'.", "es gibt in 'Alpen' zwei Faktoren"),
        ("a.csv, line 2, column T: 'x' is not a number (also in line 3, 4).", "Zahl (auch in Zeile 3, 4)."),
        (
            "gauge 7, gev by ml: the maxima rise over time (Mann-Kendall, p = 0.01).",
            "gev nach ml: die Höchst",
        ),
    ],
)
def test_messages_that_are_put_together_at_run_time(english, german):
    assert german in german_message(english)
