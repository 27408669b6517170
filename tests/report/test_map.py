"""The map of a study that has all it can show, and the map as a page of its own."""

import io
import shutil
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image, ImageDraw
from pyproj import Transformer
from selenium.webdriver import Keys

import regional
from regional._language import use_language
from regional.report import map_page, map_values
from regional.report._page import render_report
from tests.report.browsers import serving
from tests.report.reading import as_shown, differences_from_at, lonely_reaches, numbers, pixel_of, points_near

pytestmark = pytest.mark.slow

SECOND_EDITION = """
[edition]
last = "editions/first"

[[allowance]]
name = "Climate"
factor = 1.3
region = "West"
return_periods = [100, 300]
regions = { file = "regions.gpkg", field = "name" }
elsewhere = 1.1
reason = "Decree"

[map]
background = "SERVER/{z}/{x}/{y}.png"
attribution = "<b>Survey</b>"

[map.layers."<i>Bridges</i>"]
file = "bridges.geojson"
label_field = "title"
colour = "#ff00ff"

[map.layers.Districts]
file = "regions.gpkg"
"""
HALF_WORLD_M = 20037508.34


@pytest.fixture(scope="session")
def tiles():
    """A tile service whose world is white, but for a red dot at `dot` in Web Mercator."""

    def tile(path):
        z, x, y = map(int, path.removesuffix(".png").split("/")[1:])
        left, top = 256 * (2**z * (0.5 + np.multiply(server.dot, [0.5, -0.5]) / HALF_WORLD_M) - [x, y])
        picture = Image.new("RGB", (256, 256), "white")
        ImageDraw.Draw(picture).ellipse([left - 30, top - 30, left + 30, top + 30], "red")
        picture.save(content := io.BytesIO(), "PNG")
        return "image/png", content.getvalue()

    with serving(lambda path: server.dot and tile(path)) as server:
        yield server


@pytest.fixture(scope="session")
def edition(small_region, tmp_path_factory, tiles):
    """A second edition with volumes, design values and own layers, as it is read from its file."""
    folder = small_region.write(tmp_path_factory.mktemp("edition"), series=True).parent
    study = folder / "with_series.toml"
    first = regional.run(study, compare=False)
    first.issue("first", folder / "editions", report=False)

    west, south, east, north = first.catchments.total_bounds
    wet = first.gauges.index[first.gauges.geometry.y > (south + north) / 2]
    for name in ("dated_maxima.csv", "duration_maxima.csv"):
        maxima = pd.read_csv(folder / name)
        maxima["discharge_m3s"] *= np.where(maxima["gauge_id"].isin(wet), 1.7, 1.03)
        maxima.to_csv(folder / name, index=False)
    stripes = shapely.union_all([shapely.box(x, south, x + 1500, north) for x in np.arange(west, east, 3000)])
    gpd.GeoDataFrame({"name": ["West"]}, geometry=[stripes], crs=first.reaches.crs).to_file(
        folder / "regions.gpkg"
    )
    bridges = lonely_reaches(first, 2).translate(30, 30).to_crs(4326).to_frame("geometry")
    bridges = bridges.assign(title=["Große <u>Brücke</u>", None], owner="private").reset_index(drop=True)
    bridges.to_file(folder / "bridges.geojson")
    study.write_text(study.read_text() + SECOND_EDITION.replace("SERVER", tiles.address))

    regional.run(study, compare=False).write(folder / "results", report=False)
    results = regional.read_results(folder / "results")
    shutil.rmtree(folder)
    return results


@pytest.fixture(scope="session")
def report(edition, tmp_path_factory):
    file = tmp_path_factory.mktemp("map") / "report.html"
    with use_language("de"):
        file.write_text(render_report(edition.without_further_columns(), []), encoding="utf-8")
    return file


def test_volumes_values_in_force_and_design_values_are_those_of_at(browser, report, edition):
    assert edition.reaches["in_force_since"].nunique() == 2
    assert (edition.allowance_regions["from_share"] > 0).sum() > 20
    gauged = edition.reaches.loc[edition.reach_points["reach_id"]]
    points = points_near(edition.reaches, 70, 30, seed=2) + points_near(gauged, 20, 5)
    differences, compared = differences_from_at(browser.visit(report), edition, points)
    assert differences == []
    assert {"hq100_6h", "hq100_48h", "in_force_mhq", "design_hq2", "design_hq100"} <= set(compared)


def test_own_layers_are_drawn_named_and_found(browser, report, edition):
    assert "private" not in edition.map_features.to_csv()
    page, bridge = browser.visit(report), lonely_reaches(edition, 2).translate(30, 30).iloc[0]
    page.search("grosse brucke")
    assert page.text("#matches") == "Große <u>Brücke</u> <i>Bridges</i>"
    page.press(Keys.ENTER)
    assert page.text("#place h3").startswith("Große <u>Brücke</u>, ")
    assert numbers(page.text("#value b")) == as_shown([edition.at((bridge.x, bridge.y))["hq100"]])
    assert "Große <u>Brücke</u>" in page.texts("#names text")

    page.click("#place .close")
    page.click("#zoom-all")

    def colour_at_the_bridge():
        screen = page.screenshot()
        return screen.getpixel(pixel_of(page, bridge, edition.reaches.total_bounds))

    assert colour_at_the_bridge() == (255, 0, 255)
    page.click("#layers summary")
    page.click("#show-own-0")
    page.press(Keys.ESCAPE)
    assert colour_at_the_bridge() != (255, 0, 255)
    assert "Große <u>Brücke</u>" not in page.texts("#names text")


def test_the_background_is_requested_only_after_its_click_and_lies_right(browser, report, edition, tiles):
    point = lonely_reaches(edition, 1).iloc[0]
    tiles.dot = Transformer.from_crs(edition.reaches.crs, 3857, always_xy=True).transform(point.x, point.y)
    tiles.asked.clear()
    page = browser.visit(report)
    page.search("G012", Keys.ENTER)
    page.click("#open-profile")
    page.click("#profile .close")
    page.click("#place .close")
    page.click("#zoom-all")
    assert tiles.asked == []
    assert page.value("performance.getEntriesByType('resource').filter(own => own.name[0] !== 'd')") == []
    assert tiles.address in page.node("#background").get_attribute("title")

    page.click("#background")
    page.wait("!document.querySelector('.leaflet-tile:not(.leaflet-tile-loaded)')")
    assert tiles.asked
    assert page.text(".leaflet-control-attribution") == "<b>Survey</b>"
    page.value("document.querySelectorAll('.leaflet-drawing-pane, #names').forEach(own => own.remove())")
    red, _, blue = np.array(page.screenshot()).T
    dot = np.argwhere((red > 240) & (blue < 90)).mean(axis=0)
    assert tuple(dot) == pytest.approx(pixel_of(page, point, edition.reaches.total_bounds), abs=2)

    tiles.dot = None
    page.search("G012", Keys.ENTER)
    page.wait("document.querySelector('#advice').innerText.includes('nicht laden')")
    page.click("#background")
    assert page.text("#advice, .leaflet-control-attribution").strip() == ""


def test_a_page_around_the_map_steers_it_and_hears_of_each_pick(browser, results):
    results = results.without_further_columns()
    reaches, gauges = results.reaches, results.gauges
    with use_language("de"):
        pages = {"/map": map_page(results), "/bare": map_page(results, panel=False)}
    frame = "<body style='margin: 0' data-ready=1><iframe src=/map style='border: 0' hidden></iframe>"
    with serving(lambda path: ("text/html; charset=utf-8", pages.get(path, frame).encode())) as server:
        page = browser.visit(server.address)
        page.value("frames[0].regionalMap.select('gauge', 'G012')")
        page.value(
            "Object.assign(document.querySelector('iframe'), {hidden: false, width: 1200, height: 700})"
        )
        page.driver.switch_to.frame(0)
        page.wait("document.querySelector('#names text')")
        assert page.middle(".picked") == pytest.approx(page.middle("#map-view"), abs=2)

        def command(name, *arguments):
            page.value(f"regionalMap.{name}(...arguments)", *arguments)

        view, tripled = page.texts("#names .grid"), reaches.assign(hq100=3 * reaches["hq100"])
        changed = replace(results, reaches=tripled, gauges=gauges.assign(hq100=123.0).iloc[3:], sites=None)
        with use_language("de"):
            command("update", map_values(changed))
        assert page.text("#place h3").startswith("Pegel G012")
        assert numbers(page.text("#value b")) == [123]
        assert page.texts("#names .grid") == view
        command("select", "reach", reaches.index[7])
        assert numbers(page.text("#value b")) == as_shown(tripled["hq100"].iloc[[7]])
        refusal = "regionalMap.update(arguments[0]).catch(String)"
        assert "other reaches" in page.value(
            refusal, map_values(replace(results, reaches=reaches.iloc[::-1]))
        )
        assert page.faults == []

        page.visit(f"{server.address}/bare")
    page.value(
        "['pick', 'moved'].forEach(own => addEventListener(`regional:${own}`, e => (window[own] = e.detail)))"
    )
    assert page.box("#map-key")["bottom"] == pytest.approx(page.value("innerHeight"), abs=1)
    ((key, middle),) = lonely_reaches(results, 1).items()
    page.mouse(pixel := pixel_of(page, middle, reaches.total_bounds))
    pick = page.value("pick")
    assert (pick["kind"], pick["id"], pick["share"]) == ("reach", key, pytest.approx(0.5, abs=0.05))
    assert reaches.geometry[key].distance(shapely.Point(pick["x"], pick["y"])) < 0.1

    command("select", None)
    command("showChange", {"reach": {key: 0.3}})
    assert "+25" in page.texts("#map-key i")
    red, green, _ = np.array(page.screenshot()).T
    dark_red = np.argwhere((red.astype(int) - green > 70)[:, : int(page.box("#map-key")["top"])])
    assert tuple(dark_red.mean(axis=0)) == pytest.approx(pixel, abs=15)
    command("showChange", None)
    assert page.text("#map-key b") == "HQ100 (m³/s)"

    command("showShape", shapely.geometry.mapping(middle.buffer(2000)))
    assert page.middle(".outline") == pytest.approx(pixel, abs=2)
    command("showShape", None)
    assert page.texts(".outline") == []

    command("setMoving", "gauge", "G012")
    start = page.middle(".mover")
    assert start == pytest.approx(pixel_of(page, gauges.geometry["G012"], reaches.total_bounds), abs=2)
    for way in ([start, np.mean([start, pixel], axis=0), pixel], [start]):
        page.mouse(*way)
        moved = page.value("moved")
        assert (moved["kind"], moved["id"]) == ("gauge", "G012")
        shown = pixel_of(page, shapely.Point(moved["x"], moved["y"]), reaches.total_bounds)
        assert shown == pytest.approx(way[-1], abs=3)
    command("setMoving", None)
    page.search(f"{middle.x + 50:.0f} {middle.y + 50:.0f}", Keys.ENTER)
    assert "vom gesuchten Punkt" in page.text("#found")
    assert page.texts(".mover, #place") == []
