import shutil
from pathlib import Path

import pytest

import regional
from regional._language import decision_name, use_language
from regional.workbench._judgement_words import choice_name, explanation, labels
from regional.workflows import Place, StudyEditor
from regional.workflows._editing.catalogue import KINDS

SAMPLE = Path(regional.__file__).parents[1] / "sample_data"


def test_every_kind_field_and_choice_has_words():
    study = regional.read_study(SAMPLE)
    with use_language("de"):
        for kind in KINDS:
            assert explanation(kind.name), kind.name
            assert decision_name(kind.name) != kind.name
            for field in (own for place in kind.places for own in kind.fields(study, Place(place, "1"))):
                assert field.key not in labels(field.key)
                assert len(labels(field.key)) == (field.count or 1)
                assert [own for own in field.choices if choice_name(field.key, own) == own] == []


@pytest.mark.slow
def test_judgements_are_made_changed_and_removed_in_german(workbench, new_tab, tmp_path, monkeypatch):
    from playwright.sync_api import expect

    folder = Path(shutil.copytree(SAMPLE, tmp_path / "study"))
    by_hand = '[estimate]\nmethod = "area-factor"\n[excluded_gauges]\nG003 = "<b>Rückstau</b>"\n'
    (folder / "study.toml").write_text(
        f'language = "de"\n{(SAMPLE / "study.toml").read_text()}{by_hand}', "utf-8"
    )
    (desktop := tmp_path / "Desktop").mkdir()
    (tmp_path / "user-dirs.dirs").write_text(f'XDG_DESKTOP_DIR="{desktop}"\n')
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))

    with workbench(folder) as server:
        page = new_tab(server)
        form = page.get_by_role("dialog")

        def click(name, within=page):
            within.get_by_role("button", name=name, exact=True).click()

        def fill(**typed):
            for label, text in typed.items():
                form.get_by_label(label.replace("_", " "), exact=True).fill(text)

        def choose(label, option):
            form.get_by_label(label, exact=True).click()
            page.get_by_role("option", name=option).click()

        def refused(label, message):
            click("Wirkung zeigen")
            expect(form.locator(".q-field").filter(has=page.get_by_label(label, exact=True))).to_contain_text(
                message
            )

        def tried():
            click("Wirkung zeigen")
            expect(form).to_have_count(0)

        def keep():
            click("Übernehmen")
            expect(page.locator(".bar.trial")).to_have_count(0)

        def open_every_form(place):
            for kind in StudyEditor(folder).current.kinds(place):
                with use_language("de"):
                    click(decision_name(kind), form)
                    expect(form).to_contain_text(explanation(kind))
                click("Zurück")

        page.get_by_role("tab", name="Entscheidungen").click()
        expect(page.locator(".judgement", has_text="G003")).to_contain_text("<b>Rückstau</b>")
        click("Für die ganze Studie…")
        open_every_form(Place())
        click("Zuschlag", form)
        expect(form.get_by_label("Nur in den Regionen")).to_be_hidden()
        form.get_by_role("checkbox").click()
        expect(form.get_by_label("Nur in den Regionen")).to_be_visible()
        click("Zurück")
        click("Jährlichkeiten", form)
        expect(form.get_by_label("Jährlichkeiten")).to_have_value("2; 5; 10; 30; 100; 300")
        fill(Jährlichkeiten="2,33; 30, 100 1.000")
        refused("Jährlichkeiten", "'1.000' ist mehrdeutig")
        fill(Jährlichkeiten="2,33; 30, 100 1000")
        refused("Begründung", "Die Begründung fehlt")
        fill(Begründung='=1+1 "laut"\nErlass', Bearbeitet_von="AB")
        tried()
        keep()

        page.get_by_role("tab", name="Pegel").click()
        page.get_by_label("Suchen").fill("G002")
        page.locator(".entries .q-item", has_text="Weidenbrück").click()
        expect(page.get_by_role("heading", name="Weidenbrück")).to_be_visible()
        click("Entscheiden…")
        open_every_form(Place("gauge", "G002"))
        click("Art der Serie", form)
        expect(form.get_by_label("Schwellenwert", exact=True)).to_be_hidden()
        choose("Art der Serie", "partielle Serie")
        expect(form.get_by_label("Schwellenwert", exact=True)).to_be_visible()
        click("Zurück")
        click("Einzeljahr", form)
        fill(Jahr="1700", Begründung="Eisstau")
        refused("Scheitelabfluss", "entweder „Scheitelabfluss“ angeben oder „Untergrenze“")
        form.get_by_role("checkbox").click()
        click("Wirkung zeigen")
        expect(form.get_by_role("alert")).to_contain_text("Die Messreihe hat für 1700 kein Hochwasser")
        click("Zurück")
        click("Fehler der Abflusskurve", form)
        expect(form.get_by_label("Bearbeitet von")).to_have_value("AB")
        fill(Unsicher_über="viel", Möglicher_Fehler="12,5", Begründung="Keine Messung")
        refused("Unsicher über", "'viel' ist keine Zahl")
        fill(Unsicher_über="15,5")
        tried()
        keep()

        page.get_by_role("tab", name="Entscheidungen").click()
        # The gauge's page lists the judgement too, until it is hidden.
        expect(page.get_by_role("heading", name="Weidenbrück", exact=True)).to_be_hidden()
        rating = page.locator("main .judgement:visible", has_text="Abflusskurve")
        expect(rating).to_contain_text("Unsicher über: 15,5 m³/s · Möglicher Fehler: 12,5 %")
        click("Ändern", rating)
        expect(form.get_by_label("Unsicher über", exact=True)).to_be_focused()
        fill(Möglicher_Fehler="30 %")
        tried()
        click("Entfernen", page.locator("main .judgement:visible", has_text="G003"))
        expect(page.locator("main .judgement:visible", has_text="G003")).to_have_count(0)
        keep()

        click("Menü")
        page.get_by_text("Verknüpfung auf dem Desktop anlegen").click()
        expect(page.get_by_text("öffnet jetzt diese Studie")).to_be_visible()

    study = regional.read_study(folder)
    rating = study.at_site.gauges["G002"].rating
    assert study.estimate.return_periods == (2.33, 30, 100, 1000)
    assert study.reasons["return_periods"].why[:2] == ('=1+1 "laut"\nErlass', "AB")
    assert (rating.above_m3s, rating.error, rating.reason) == (15.5, 0.3, "Keine Messung")
    assert study.excluded_gauges == {}
    assert [str(folder) in file.read_text() for file in desktop.iterdir()] == [True]
