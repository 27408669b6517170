"""The report as a browser shows it, opened from disk."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely

from regional.report._page import render_report

# Chromium otherwise calls home at every start.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH")]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a file. Afterwards, the page must have asked for nothing else and reported no error."""
    page, requests, errors, opened = browser.new_page(viewport={"width": 1300, "height": 900}), [], [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))

    def visit(file):
        opened.append(file.as_uri())
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield visit
    page.close()
    assert [url for url in requests if not url.startswith("data:")] == opened
    assert errors == []


@pytest.fixture
def page(visit, finished):
    return visit(finished / "report.html")


@pytest.fixture(scope="module")
def stored(finished):
    """The layers as a GIS reads them."""
    keys = {"reaches": "reach_id", "gauges": "gauge_id"}
    file = finished / "results.gpkg"
    return {name: pyogrio.read_dataframe(file, layer=name).set_index(key) for name, key in keys.items()}


def numbers(page, selector):
    text = page.locator(selector).inner_text().replace("\xa0", "")
    assert not re.search(r"\d\.\d", text)
    return [float(word.replace(",", ".")) for word in re.findall(r"(?<![\w,])\d[\d,]*", text)]


def as_shown(values):
    return pytest.approx([float(f"{value:.3g}") if value < 100 else round(value) for value in values])


def pixel_of(page, point, extent):
    """Where the map shows a point at first: the extent is centred, and fills 92 % of the canvas."""
    box, (west, south, east, north) = page.locator("#map-canvas").bounding_box(), extent
    scale = 0.92 * min(box["width"] / (east - west), box["height"] / (north - south))
    return {
        "x": box["width"] / 2 + (point.x - (west + east) / 2) * scale,
        "y": box["height"] / 2 - (point.y - (south + north) / 2) * scale,
    }


def lonely_reaches(reaches, results, count):
    """The middles of the reaches that are farthest from all else."""
    middles = reaches.interpolate(0.5, normalized=True)
    points = shapely.union_all([*results.gauges.geometry, *results.sites.geometry])
    room = [min(reaches.drop(key).distance(at).min(), points.distance(at)) for key, at in middles.items()]
    return middles.iloc[np.argsort(room)[-count:]]


def picture(page):
    return page.locator("#map-canvas").evaluate("canvas => canvas.toDataURL()")


def test_a_click_on_a_reach_shows_the_values_of_the_geopackage(page, stored, results):
    reaches = stored["reaches"]
    flagged = reaches[reaches["flags"] != ""].index
    middles = lonely_reaches(reaches, results, 6)
    assert middles.index.isin(flagged).any()
    for key, middle in middles.items():
        page.locator("#map-canvas").click(position=pixel_of(page, middle, reaches.total_bounds))
        reach = reaches.loc[key]
        assert key in page.locator("#place h3").inner_text()
        for field in ("mhq", "hq2", "hq100", "hq300"):
            expected = reach[[field, f"{field}_lo", f"{field}_hi"]]
            assert numbers(page, f"#place [data-field={field}]") == as_shown(expected)
        for field in ("area_km2", "gf100", "hq_extreme"):
            assert numbers(page, f"#place [data-field={field}] td:last-child") == as_shown([reach[field]])
        assert ",".join(page.locator("#place .flags code").all_inner_texts()) == reach["flags"]


def test_a_reach_is_still_hit_after_dragging_and_zooming(page, stored, results):
    ((key, middle),) = lonely_reaches(stored["reaches"], results, 1).items()
    page.locator("#map-canvas").scroll_into_view_if_needed()
    box, at = (
        page.locator("#map-canvas").bounding_box(),
        pixel_of(page, middle, stored["reaches"].total_bounds),
    )
    x, y = box["x"] + box["width"] / 3, box["y"] + box["height"] / 3
    page.mouse.move(box["x"] + at["x"], box["y"] + at["y"])
    page.mouse.down()
    page.mouse.move(x, y, steps=3)
    page.mouse.up()
    assert key not in page.locator("#place").inner_text()
    before = picture(page)
    page.mouse.wheel(0, -600)
    page.wait_for_function("before => document.querySelector('canvas').toDataURL() !== before", arg=before)
    page.mouse.click(x, y)
    assert key in page.locator("#place h3").inner_text()


def test_the_switch_recolours_the_map_and_its_key(page):
    pictures = {picture(page)}
    for field, title in (("hq2", "HQ2 (m³/s)"), ("gf100", "Gebietsfaktor GF100")):
        page.select_option("#quantity", field)
        assert page.locator("#map-key b").inner_text() == title
        pictures.add(picture(page))
    page.check("#fade")
    assert len(pictures | {picture(page)}) == 4


def test_search_finds_rivers_ids_and_coordinates(page, stored, results):
    reaches = stored["reaches"]
    ((key, middle),) = lonely_reaches(reaches, results, 1).items()
    mouth = reaches[reaches["river"] == "Mühl/Bach"]["area_km2"].idxmax()
    for query, found in (
        ("muhl/", mouth),
        ("g012", "G012"),
        (key, key),
        (f"{middle.x:.0f} {middle.y:.0f}", key),
    ):
        page.fill("#search", query)
        page.press("#search", "Enter")
        assert found in page.locator("#place h3").inner_text()
    page.fill("#search", "Atlantis")
    assert page.locator("#matches").inner_text() == "Nichts gefunden."


def test_every_gauge_opens_with_its_fit_and_its_name_as_plain_text(page, stored, results, awkward_names):
    for row, (key, gauge) in enumerate(stored["gauges"].iterrows()):
        page.locator("#gauge-list tbody tr").nth(row).dispatch_event("click")
        assert page.locator("#gauge-details h3").text_content().startswith(f"Pegel {key}: {gauge['name']}")
    fields = [f"{start}hq100{end}" for start in ("local_", "") for end in ("", "_lo", "_hi")]
    assert numbers(page, "#gauge-details [data-field=hq100]") == as_shown(gauge[fields])
    assert page.locator("#gauge-details svg").first.locator("circle").count() == gauge["record_years"]
    assert "Mann-Kendall" in page.locator("#gauge-details").inner_text()

    text = page.locator("body").text_content()
    for plain in (*awkward_names, "Synthetic <i>$x^$</i>", "<u>Decree</u> of 2019", "<em>Backwater</em>"):
        assert plain in text
    assert page.locator("u, em, h1 i, td i, b:text-is('Ache')").count() == 0


def test_a_run_without_any_geometry_has_no_map_but_still_its_gauges(visit, results, tmp_path):
    run = replace(results.without_further_columns(), reaches=None, catchments=None, sites=None)
    run = replace(run, gauges=run.gauges.drop(columns="geometry"))
    (tmp_path / "report.html").write_text(render_report(run, []), encoding="utf-8")
    page = visit(tmp_path / "report.html")
    assert page.locator("#map").count() == 0
    assert page.locator("#gauge-details h3").inner_text().startswith("Gauge G001")


def test_reaches_without_lines_are_clicked_by_their_land(visit, results, tmp_path):
    run = results.without_further_columns()
    run = replace(run, reaches=run.reaches.assign(geometry=None))
    (tmp_path / "report.html").write_text(render_report(run, []), encoding="utf-8")
    page, strips = visit(tmp_path / "report.html"), results.catchments
    key = strips.area.idxmax()
    inside = shapely.get_point(shapely.maximum_inscribed_circle(strips.geometry[key]), 0)
    page.locator("#map-canvas").click(position=pixel_of(page, inside, strips.total_bounds))
    assert key in page.locator("#place h3").inner_text()


def test_a_crowded_view_leaves_out_the_smallest_reaches_and_says_so(visit, results, tmp_path, monkeypatch):
    monkeypatch.setattr("regional.report._page_data._MOST_REACHES_IN_VIEW", 100)
    (tmp_path / "report.html").write_text(
        render_report(results.without_further_columns(), []), encoding="utf-8"
    )
    page, reaches = visit(tmp_path / "report.html"), results.reaches
    least = float(re.search(r"under (\S+) km²", page.inner_text("#thinned"))[1])
    assert [least] == as_shown([reaches["area_km2"].nlargest(100).min()])
    middles = lonely_reaches(reaches, results, 6)
    key = reaches.loc[middles.index, "area_km2"].idxmin()
    page.locator("#map-canvas").click(position=pixel_of(page, middles[key], reaches.total_bounds))
    assert key not in page.inner_text("#place")
    page.fill("#search", key)
    page.press("#search", "Enter")
    assert key in page.inner_text("#place h3")
    assert page.inner_text("#thinned") == ""


def test_long_german_words_cut_off_no_table_and_a_phone_needs_no_scrolling_sideways(page):
    too_wide = "nodes => nodes.filter(node => node.scrollWidth > node.clientWidth + 1).length"
    assert page.locator("html, .pair > *, #place").evaluate_all(too_wide) == 0
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.locator("html").evaluate_all(too_wide) == 0
