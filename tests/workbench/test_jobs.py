"""A hydrologist's jobs in Chromium, on the synthetic sample. Expected values are read from results.gpkg."""

import re
import shutil
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path

import pandas as pd
import psutil
import pyogrio
import pypdf
import pytest
from PIL import Image

import regional

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow
SAMPLE = Path(__file__).parents[2] / "sample_data"
MARKUP = "<img src=x onerror=alert(1)>${x}`"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The sample with its series, a name that is markup, and a run."""
    folder = shutil.copytree(SAMPLE, tmp_path_factory.mktemp("sample") / "study")
    (folder / "with_series.toml").replace(folder / "study.toml")
    gauges = folder / "gauges.csv"
    gauges.write_text(gauges.read_text("utf-8").replace("Reihermühle", MARKUP), "utf-8")
    regional.run(folder, compare=False).write(folder / "results", report=False)
    return folder


@pytest.fixture
def server(workbench, finished, tmp_path):
    with workbench(shutil.copytree(finished, tmp_path / "study")) as server:
        yield server


def stored(folder, layer):
    table = pyogrio.read_dataframe(folder / "results.gpkg", layer=layer)
    return table.set_index(table.columns[0])


def shown(page, selector):
    return page.locator(selector).locator("visible=true")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def turn_to(page, name):
    page.locator(".top").get_by_role("tab", name=name).click()


def choose(page, label, option):
    shown(page, f".q-select:has([aria-label='{label}']), .q-select[aria-label='{label}']").click()
    page.get_by_role("option", name=option, exact=True).click()


def find(page, words, title):
    turn_to(page, "Map")
    search = page.frame_locator("iframe.map").locator("body[data-ready] #search")
    search.fill(words)
    search.press("Enter")
    expect(page.locator(".panel > div > .aside").first).to_contain_text(title)


def printed(flood):
    """As the screen has it: three digits."""
    return f"{flood:#.3g}".rstrip(".")


def expect_hq100(page, flood):
    expect(page.locator(".headline .value")).to_have_text(f"HQ100 = {printed(flood)} m³/s")


def decide(page, kind, reason, **values):
    press(page, "Decide…")
    press(page, kind)
    # The first field takes the focus once the dialog has faded in, and would catch what is typed just then.
    expect(page.locator(".dialog input").first).to_be_focused()
    for label, value in values.items():
        page.locator(".dialog").get_by_label(label, exact=True).fill(value)
    page.get_by_label("Your reason").fill(reason)
    press(page, "Show the effect")
    expect(page.locator(".dialog")).to_have_count(0)


def fetched(page, server, name):
    """An output, by its link."""
    address = page.get_by_role("link", name=name).last.get_attribute("href")
    return page.request.get(server.origin + address).body()


def process_of_the_run(server):
    (run,) = (
        own for own in psutil.Process(server.process.pid).children() if "spawn_main" in str(own.cmdline())
    )
    return run


def text_of(pdf):
    return " ".join(" ".join(own.extract_text() for own in pypdf.PdfReader(BytesIO(pdf)).pages).split())


def test_from_a_folder_with_a_typo_to_a_run_in_german(workbench, new_tab, tmp_path):
    for name in ("gauges.csv", "annual_maxima.csv", "dem.tif", "sites.csv"):
        shutil.copy(SAMPLE / name, tmp_path)
    maxima = tmp_path / "annual_maxima.csv"
    lines = (sound := maxima.read_text()).splitlines(keepends=True)
    maxima.write_text("".join([*lines[:6], lines[6].rstrip() + "x\n", *lines[7:]]))
    with workbench(tmp_path) as server:
        page = new_tab(server)
        press(page, "Menu")
        page.get_by_text("Deutsch").click()
        press(page, "Dateien durchsehen")
        choose(page, "sites.csv", "Nicht verwenden")
        press(page, "Studie anlegen und prüfen")
        problem = page.locator(".notice.error")
        expect(problem).to_contain_text(re.compile(r"annual_maxima.csv, Zeile 7.*ist keine Zahl"))
        expect(problem.locator(".quoted")).to_contain_text(lines[6].strip() + "x")
        assert regional.read_study(tmp_path).sites is None

        problem.get_by_role("button").click()
        page.locator(".cm-line.bg-red-1").click()
        page.keyboard.press("End")
        page.keyboard.press("Backspace")
        press(page, "Speichern und prüfen")
        expect(page.locator(".notice.done")).to_contain_text("40 von 40")
        assert maxima.read_text() == sound

        press(page, "Rechnen")
        expect(page.locator(".bar.working")).to_contain_text(re.compile("Rechenlauf · .* · [A-Z]"))
        run = process_of_the_run(server)
        press(page, "Abbrechen")
        expect(page.get_by_text("Abgebrochen.")).to_be_visible()
        assert not run.is_running()
        assert not (tmp_path / "results").exists()

        press(page, "Rechnen")
        (link := page.get_by_role("link", name="Bericht öffnen")).wait_for(timeout=600_000)
        with page.expect_popup() as report:
            link.click()
        expect(report.value.locator("body[data-ready]")).to_contain_text("Hochwasserkennwerte")
        find_gauge = page.locator(".list-pane").get_by_label("Suche")
        press(page, "Pegel durchgehen")
        find_gauge.fill("erlenbrueck")
        page.locator(".entries").get_by_text("Erlenbrück").click()
        flood = stored(tmp_path / "results", "gauges").at["G001", "hq100"]
        expect(page.get_by_text("G001 ·")).to_contain_text(
            f"endgültig {printed(flood).replace('.', ',')} m³/s"
        )

        press(page, "Menü")
        page.get_by_text("Werkbank beenden").click()
        assert server.process.wait(60) == 0


def test_gauges_places_waves_statements_and_diagrams_show_the_stored_run(server, new_tab):
    page, results = new_tab(server), server.folder / "results"
    gauges, reaches = stored(results, "gauges"), stored(results, "reaches")
    turn_to(page, "Gauges")
    expect(page.locator(".entries .q-item").first).to_contain_text(MARKUP + "In conflict")
    expect(shown(page, "h2").first).to_have_text(MARKUP)
    expect(page.locator(".cards img")).to_have_count(4)
    press(page, "Annual maxima as a table")
    maxima = stored(results, "annual_maxima").loc["G031"]
    expect(page.locator(".dialog td:nth-child(2)")).to_have_text(list(map(printed, maxima["discharge_m3s"])))
    press(page, "Close")
    press(page, "Show on the map")
    expect_hq100(page, gauges.at["G031", "hq100"])
    assert page.locator("img[src=x]").count() == 0

    reach = reaches[reaches.length > 2000].nsmallest(1, "area_km2").iloc[0]
    find(page, reach.name, reach.name)
    floods = reach[["mhq", "hq2", "hq5", "hq10", "hq30", "hq100", "hq300"]]
    expect(page.locator(".panel table").first.locator("td:nth-child(2)")).to_have_text(
        list(map(printed, floods))
    )
    point = reach.geometry.interpolate(0.4, normalized=True)
    find(page, f"{point.x:.0f} {point.y:.0f}", f"x {point.x:.0f}"[:-1])
    flood = regional.read_results(results).at((point.x, point.y))["hq100"]
    assert printed(flood) != printed(reach["hq100"])
    expect_hq100(page, flood)

    find(page, "bridge-2", "bridge-2")
    site = stored(results, "sites").loc["bridge-2"]
    expect(page.locator(".panel > div > .aside").first).to_contain_text(f"{printed(site['area_km2'])} km²")
    page.locator(".panel").get_by_role("tab", name="Catchment").click()
    expect(page.get_by_role("row", name="Catchment area")).to_contain_text(printed(site["area_km2"]))

    press(page, "Wave…")
    expect(page.locator(".printed")).to_contain_text(re.compile(rf"Peak +{printed(site['hq100'])} "))
    page.get_by_label("Release of a basin").fill("much")
    page.keyboard.press("Tab")
    expect(page.locator(".dialog .notice.error")).to_contain_text(
        "Release of a basin (m³/s): 'much' is not a"
    )
    page.get_by_label("Release of a basin").fill("200")
    page.keyboard.press("Tab")
    expect(page.locator(".printed")).to_contain_text("Required volume")
    press(page, "Save")
    wave = pd.read_csv(BytesIO(fetched(page, server, "wave.csv")))
    assert wave["discharge_m3s"].max() == pytest.approx(site["hq100"], rel=0.005)
    press(page, "Close")

    press(page, "Statement…")
    page.get_by_label("File number").fill("../7")
    page.get_by_label("Client").fill(MARKUP)
    press(page, "Write the statement")
    statement = text_of(fetched(page, server, ".pdf"))
    assert printed(site["hq100"]) in statement
    assert MARKUP in statement
    assert len(list((results / "sheets").glob("*.pdf"))) == 1
    press(page, "Close")

    turn_to(page, "Diagrams")
    expect(page.locator(".sheet img")).to_have_attribute("alt", "Longitudinal profile")
    press(page, "Save as PDF, PNG and CSV")
    profile = pd.read_csv(BytesIO(fetched(page, server, re.compile(r"profile_.*\d\.csv"))))
    ends = profile[profile["place"] == "lower end"].set_index("reach_id")["hq100"]
    assert ends.to_numpy() == pytest.approx(reaches.loc[ends.index, "hq100"].to_numpy(), rel=1e-4)
    assert site["reach_id"] in ends.index
    page.get_by_text("Specific-discharge diagram").click()
    expect(page.locator(".sheet img")).to_have_attribute("alt", "Specific-discharge diagram")


def test_decisions_are_tried_kept_undone_and_run_before_anything_is_issued(server, new_tab):
    page, folder, results = new_tab(server), server.folder, server.folder / "results"
    before, text = stored(results, "gauges"), (folder / "study.toml").read_text()
    turn_to(page, "Editions")
    press(page, "Issue an edition…")
    expect(shown(page, ".notice.error")).to_contain_text("The edition has no name")
    page.get_by_label("Name, such as the year").fill("2026")
    press(page, "Issue an edition…")
    press(page, "Issue it")
    expect(page.get_by_role("link", name="2026")).to_be_visible()
    assert stored(folder / "editions/2026", "gauges")["hq100"].equals(before["hq100"])

    find(page, "G031", "G031")
    decide(page, "Adopted value", MARKUP, HQ100="600")
    expect(page.locator(".bar.trial")).to_contain_text(f"{printed(before.at['G031', 'hq100'])} → 600 m³/s")
    expect_hq100(page, 600)
    expect(page.locator(".strip img")).to_be_visible()
    expect(page.frame_locator("iframe.map").locator("#map-key")).to_contain_text("Change")
    assert (folder / "study.toml").read_text() == text
    press(page, "Statement…")
    press(page, "Write the statement")
    expect(page.locator(".dialog .notice.error")).to_contain_text("on trial")
    press(page, "Close")
    press(page, "Keep")
    press(page, "Undo")
    expect_hq100(page, before.at["G031", "hq100"])
    assert (folder / "study.toml").read_text() == text

    find(page, "G002", "G002")
    press(page, "Move")
    marker = page.frame_locator("iframe.map").locator(".mover")
    marker.hover()
    spot = marker.bounding_box()
    page.mouse.down()
    page.mouse.move(spot["x"] + 40, spot["y"] + 13, steps=5)
    page.mouse.up()
    page.get_by_label("Your reason").fill("Below the weir")
    # The trial changes the reaches, so the map is loaded anew, with an empty search.
    with page.expect_event("framenavigated", lambda frame: "/map/" in frame.url and "load=2" in frame.url):
        press(page, "Show the effect")
    expect(page.locator(".bar.trial")).to_contain_text("Position on the river")
    find(page, "G031", "G031")
    decide(page, "Adopted value", MARKUP, HQ100="600")
    press(page, "Keep")
    expect(page.locator(".standing")).to_have_text("Preview, not yet run")
    find(page, "bridge-2", "bridge-2")
    preview = page.locator(".headline .value").inner_text()

    turn_to(page, "Editions")
    press(page, "Write the files")
    page.get_by_role("link", name="results.xlsx").wait_for(timeout=600_000)
    after = stored(results, "gauges")
    assert after.at["G031", "hq100"] == pytest.approx(600)
    assert after.geometry["G002"].x > before.geometry["G002"].x
    assert preview == f"HQ100 = {printed(stored(results, 'sites').at['bridge-2', 'hq100'])} m³/s"
    exported = pd.read_excel(BytesIO(fetched(page, server, "results.xlsx")), "gauges")
    assert exported["HQ100 (m³/s)"].to_numpy() == pytest.approx(after["hq100"].to_numpy())

    press(page, "Compare")
    row = shown(page, "tbody tr").filter(has_text=f"Gauge {MARKUP}")
    expect(row).to_contain_text("+29")
    press(page, "Keep its values in force")
    expect(page.get_by_text("Its values are in force")).to_be_visible()
    assert regional.read_study(folder).edition.last == folder / "editions/2026/results.gpkg"
    turn_to(page, "Decisions")
    expect(shown(page, ".judgement")).to_have_count(2)
    expect(shown(page, ".judgement").filter(has_text="Adopted value")).to_contain_text(MARKUP)


def test_two_tabs_share_a_trial_and_an_outside_edit_is_never_overwritten(server, new_tab):
    one, other, file = new_tab(server), new_tab(server), server.folder / "study.toml"
    for page in (one, other):
        find(page, "G031", "G031")
    decide(one, "Adopted value", "Decree", HQ100="600")
    expect_hq100(other, 600)
    one.close()

    edited = file.read_text() + "\n# By hand\n[excluded_gauges]\nG003 = 'Backwater'\n"
    file.write_text(edited)
    expect(other.locator(".bar.trial")).to_contain_text("changed outside")
    expect(other.get_by_role("button", name="Keep")).to_have_count(0)
    assert file.read_text() == edited
    press(other, "Try again")
    press(other, "Keep")
    expect(other.locator(".standing")).to_have_text("Preview, not yet run")
    study = regional.read_study(file)
    assert (list(study.excluded_gauges), len(study.adopted)) == (["G003"], 1)
    assert "# By hand" in study.text

    file.write_text(study.text.replace("min_area_km2", "min_area"))
    expect(other.locator(".standing")).to_have_text("Outdated: the files have changed")
    turn_to(other, "Study")
    press(other, "Run")
    expect(other.locator(".quoted")).to_contain_text("min_area = 2")


@pytest.fixture
def tiles():
    """The address of a mock of a tile service, and the Referer of each request to it."""
    referers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            referers.append(self.headers["Referer"])
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            self.end_headers()
            Image.new("L", (256, 256), 200).save(self.wfile, "png")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}/", referers
        mock.shutdown()


def test_tiles_learn_no_address_and_a_killed_workbench_takes_its_run_along(server, new_tab, tiles):
    (address, referers), file = tiles, server.folder / "study.toml"
    file.write_text(file.read_text() + f'[map]\nbackground = "{address}{{z}}/{{x}}/{{y}}.png"\n')
    regional.run(file, compare=False).write(server.folder / "results", report=False)
    page = new_tab(server, address)
    expect(page.locator(".standing")).to_contain_text("Run ")
    find(page, "G001", "G001")
    assert referers == []
    with page.expect_response(f"{address}**"):
        page.frame_locator("iframe.map").get_by_role("button", name="Background map").click()
    assert set(referers) <= {None, server.origin + "/"}

    earlier = (server.folder / "results/results.gpkg").read_bytes()
    turn_to(page, "Study")
    press(page, "Run")
    expect(page.locator(".bar.working")).to_contain_text(re.compile("Running · .* · [A-Z]"))
    run = process_of_the_run(server)
    server.process.kill()
    with suppress(psutil.NoSuchProcess):
        while run.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
    assert (server.folder / "results/results.gpkg").read_bytes() == earlier
