"""The report as Chromium and Firefox show it, opened from disk."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pyproj import Transformer
from selenium.webdriver import Keys

from regional._language import use_language
from regional.report._page import render_report
from tests.report.browsers import LAPTOP, PHONE
from tests.report.reading import as_shown, differences_from_at, lonely_reaches, numbers, pixel_of, points_near

pytestmark = pytest.mark.slow


@pytest.fixture
def page(browser, finished):
    browser.visit(finished / "report.html").scroll_to("#controls", "start")
    return browser


@pytest.fixture
def visit(browser, tmp_path):
    """Opens the page of changed results, without its figures."""

    def visit(results, language="en", **changes):
        with use_language(language):
            text = render_report(replace(results.without_further_columns(), **changes), [])
        (tmp_path / "report.html").write_text(text, encoding="utf-8")
        browser.visit(tmp_path / "report.html")
        browser.value("document.querySelector('#controls')?.scrollIntoView()")
        return browser

    return visit


@pytest.fixture(scope="module")
def stored(finished):
    """The layers as a GIS reads them."""
    keys = {"reaches": "reach_id", "gauges": "gauge_id"}
    file = finished / "results.gpkg"
    return {name: pyogrio.read_dataframe(file, layer=name).set_index(key) for name, key in keys.items()}


def picture(page):
    return page.value("document.querySelector('.leaflet-drawing-pane canvas').toDataURL()")


def position(page):
    return [int(own) for own in re.search(r"x (\d+), y (\d+)", page.text("#position")).groups()]


def focused(page, selector):
    return page.value("document.activeElement.matches(arguments[0])", selector)


def test_an_id_shows_the_values_of_the_geopackage_and_a_click_those_of_its_point(page, stored, results):
    reaches, middles = stored["reaches"], lonely_reaches(results, 4)
    for key, middle in middles.items():
        page.mouse(pixel_of(page, middle, reaches.total_bounds))
        assert page.text("#key").endswith(key)
        assert middle.distance(shapely.Point(position(page))) < 100
        at = results.at(tuple(position(page)))
        assert at["hq100"] < 0.99 * reaches.at[key, "hq100"]
        assert numbers(page.text("#place [data-field=hq100]")) == as_shown(
            at[["hq100", "hq100_lo", "hq100_hi"]]
        )
    assert (reaches.loc[middles.index, "flags"] != "").any()
    for key, reach in reaches.loc[middles.index].iterrows():
        page.search(key, Keys.ENTER)
        for field in ("mhq", "hq2", "hq100", "hq300"):
            expected = reach[[field, f"{field}_lo", f"{field}_hi"]]
            assert numbers(page.text(f"#place [data-field={field}]")) == as_shown(expected)
        for field in ("area_km2", "gf100", "hq_extreme"):
            assert numbers(page.text(f"#place [data-field={field}] td:last-child")) == as_shown(
                [reach[field]]
            )
        assert ",".join(page.texts("#place .flags code")) == reach["flags"]


def test_coordinates_give_what_at_gives(page, results):
    adopted = results.reaches[results.reaches["flags"].str.contains("adopted")]
    points = points_near(results.reaches, 70, 120) + points_near(adopted, 15, 10)
    differences, compared = differences_from_at(page, results, points)
    assert differences == []
    assert compared.count("hq100") > 60
    assert {"mhq", "sq100", "gf100", "raw_hq100", "hq_extreme", "hq100_top_kriging"} <= set(compared)


def test_coordinates_are_read_in_their_usual_spellings(page, results):
    ((key, middle),) = lonely_reaches(results, 1).items()
    x, y = round(middle.x) + 40, round(middle.y) + 40
    lon, lat = Transformer.from_crs(results.reaches.crs, 4326, always_xy=True).transform(x, y)

    def sexagesimal(angle, pattern):
        minutes, seconds = divmod(angle % 1 * 3600, 60)
        return pattern.format(d=int(angle), m=int(minutes), s=seconds, minutes=angle % 1 * 60)

    def both(pattern, first, second):
        return first.format(sexagesimal(lat, pattern)) + second.format(sexagesimal(lon, pattern))

    spellings = [
        *(f"{x} {y}", f"{x},{y}", f"{x}, {y}", f"{x}\t{y}", f"{x},0; {y},0", f"{x}.0 / {y}.0", f"{y} {x}"),
        *(f"{x:,} {y:,}".replace(",", mark) for mark in ",. '"),
        *(f"x={x} y={y}", f"RW {x} HW {y}", f"H: {y} m, R: {x} m", f"POINT ({x} {y})", f"{x}E {y}N"),
        *(f"32U {x} {y}", f"32{x} {y}"),
        *(f"{lon:.6f} {lat:.6f}", f"{lat:.6f}, {lon:.6f}", f"{lat:.6f},{lon:.6f}", f"N{lat:.6f} E{lon:.6f}"),
        *(f"{lon:.6f} {lat:.6f}".replace(".", ","), f"{lat:.6f}° N, {lon:.6f}° O", f"lon {lon} lat {lat}"),
        both("{d}°{m}'{s:.2f}\"", "{}N ", "{}E"),
        both("{d}° {m}′ {s:.2f}″", "N {} ", "O {}").replace(".", ","),
        both("{d}°{minutes:.4f}'", "{} ", "{}"),
        both("{d} {m} {s:.2f}", "{} ", "{}"),
    ]
    for text in spellings:
        page.search(text)
        assert len(page.texts("[role=option]")) == 1, text
        assert ("vertauscht" in page.text("#matches")) == (text == f"{y} {x}")
        page.value("document.querySelector('[role=option]').click()")
        near = re.search(r"near=([\d.]+)_([\d.]+)", page.value("location.hash")).groups()
        assert list(map(float, near)) == pytest.approx([x, y], abs=0.3), text
    assert page.text("#key").endswith(key)
    gap = results.reaches.geometry[key].distance(shapely.Point(x, y))
    assert numbers(page.text("#distance")) == pytest.approx([gap], abs=1)
    assert page.middle(".asked") == pytest.approx(page.middle("#map-view"), abs=6)
    page.search("14.84 46.84")
    assert "außerhalb der Studie" in page.text("#matches")


def test_a_point_between_streams_offers_the_other_and_one_far_from_all_has_no_values(page, results):
    reaches = results.reaches
    brook = reaches[reaches["area_km2"] < 0.1 * reaches["downstream_id"].map(reaches["area_km2"])].iloc[0]
    point = brook.geometry.interpolate(-40)
    page.search(f"{point.x:.0f} {point.y:.0f}", Keys.ENTER)
    assert page.text("#key").endswith(brook.name)
    assert "Zwei Gewässer" in page.text("#place .notice")
    page.click("#nearby .link")
    assert reaches.at[page.text("#key").split()[-1], "downstream_id"] != brook.name
    assert not page.text("#key").endswith(brook.name)

    west, south, *_ = reaches.total_bounds
    far = shapely.Point(round(west) - 600, round(south) + 9000)
    page.search(f"{far.x:.0f} {far.y:.0f}", Keys.ENTER)
    assert "Im Umkreis von 500 m" in page.text("#place .notice")
    assert page.texts("#place [data-field]") == []
    assert numbers(page.text("#nearby td:nth-child(2)"))[0] == round(reaches.distance(far).min())


def test_names_are_found_in_any_spelling_and_order(visit, results):
    reaches, gauges = results.reaches.copy(), results.gauges.copy()
    river = results.profile(through=f"reach:{reaches['area_km2'].idxmax()}")
    reaches["river"] = np.where(reaches.index.isin(river["reach_id"]), "Moell", "")
    gauges.loc[["G011", "G012", "G013"], ["name", "river"]] = [
        ["Molln", "Steyr"],
        ["Bewdley", "Severn"],
        ["St. Jakob-Süd", "Mühlbach"],
    ]
    page = visit(results, reaches=reaches, gauges=gauges)
    assert "Moell" in page.texts("#names .river")
    for queries, title in {
        ("Möll", "moell", "MOLL", "river Möll"): "Moell",
        ("Bewdley, Severn", "severn at bewdley", "g012", "bewd"): "Gauge G012: Bewdley, Severn",
        ("Sankt Jakob Sued", "jakob muhlbach"): "Gauge G013: St. Jakob-Süd, Mühlbach",
    }.items():
        for query in queries:
            page.search(query, Keys.ENTER)
            assert page.text("#place h3") == title, query
    page.search("Möll km 7,5", Keys.ENTER)
    assert results.at(tuple(position(page)))["river_km"] == pytest.approx(7.5, abs=0.005)

    brook = reaches[(reaches["river"] == "") & reaches["downstream_id"].isin(river["reach_id"])].iloc[-1]
    page.search(brook.name, Keys.ENTER)
    km = reaches.at[brook["downstream_id"], "upper_river_km"]
    assert page.text("#place h3") == f"Tributary of the Moell at km {km:.1f} (not official)"
    page.search("Atlantis")
    assert page.text("#matches") == "Nothing found."


def test_a_reach_is_still_hit_after_dragging_and_zooming(page, results):
    ((key, middle),) = lonely_reaches(results, 1).items()
    start, centre = pixel_of(page, middle, results.reaches.total_bounds), page.middle("#map-view")
    page.mouse(start, np.mean([start, centre], axis=0), centre)
    assert key not in page.text("#place")
    before = page.text(".leaflet-control-scale"), picture(page)
    page.click("#zoom-in")
    page.wait(f"document.querySelector('.leaflet-control-scale').innerText !== '{before[0]}'")
    page.wait("!document.querySelector('.leaflet-zoom-anim')")
    assert picture(page) != before[1]
    page.mouse(np.add(centre, 1))
    assert page.text("#key").endswith(key)
    assert re.search(r"x \d{6}, y \d{7} · 4\d,\d{5}° N, \d,\d{5}° O", page.text("#pointer"))


def test_the_switches_change_the_map_and_its_key(page):
    pictures = {picture(page)}
    for field, title in (("hq2", "HQ2 (m³/s)"), ("gf100", "Gebietsfaktor GF100")):
        page.choose("#quantity", field)
        assert page.text("#map-key b") == title
        pictures.add(picture(page))
    page.click("#layers summary")
    page.click("#fade")
    assert len(pictures | {picture(page)}) == 4
    for switch, shown in {"relief": ".relief", "grid": "#names .grid", "names": "#names text"}.items():
        assert page.texts(shown)
        page.click(f"#show-{switch}")
        assert not page.texts(shown)


def test_a_place_has_its_link_its_copy_and_its_print(page, results, finished):
    ((key, middle),) = lonely_reaches(results, 1).items()
    page.mouse(pixel_of(page, middle, results.reaches.total_bounds))
    shown, at = page.text("#place"), results.at(tuple(position(page)))
    page.click("#copy-values")
    assert page.text("#place [role=status]") == "Kopiert."
    cells = {row[0]: row[1:] for row in (line.split("\t") for line in page.value("copied").splitlines())}
    assert numbers(" ; ".join(cells["HQ100"])) == as_shown(at[["hq100", "hq100_lo", "hq100_hi"]])
    assert any("keine Bemessungswerte" in first for first in cells)

    before = page.middle(".picked")
    (sheet,) = page.printed()
    text = " ".join(sheet.extract_text().split())
    for part in (key, page.text("#value b"), "keine Bemessungswerte", page.text("header p")):
        assert part.replace(" ", "") in text.replace(" ", "")
    page.value("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.middle(".picked") == pytest.approx(before, abs=2)

    page.click("#copy-link")
    page.visit(page.value("copied"))
    assert page.text("#place") == shown
    assert focused(page, "#place h3")
    page.click("#place .close")
    assert len(page.printed()) > 5
    page.click("#answer a[href^='#site']")
    page.wait("document.activeElement.matches('#place h3')")
    assert results.sites.index[0] in page.text("#place h3")
    page.search("=1+1", Keys.ENTER)
    page.click("#copy-values")
    assert not re.search(r"(^|\t)=", page.value("copied"), re.MULTILINE)
    page.visit((finished / "report.html").as_uri() + "#gauge=gone")
    assert "nicht enthalten" in page.text("#place .notice")


def test_any_river_has_its_profile(page, results):
    small = results.reaches.drop(results.profiles["reach_id"]).nlargest(1, "area_km2").index[0]
    for place in (small, "G010"):
        page.search(place, Keys.ENTER)
        page.click("#open-profile")
        assert focused(page, "#profile h3")
        page.click("#copy-profile")
        rows = [line.split("\t") for line in page.value("copied").splitlines()[2:-2]]
        expected = results.profile(through=place)
        assert [row[0] for row in rows] == expected["reach_id"].tolist()
        assert numbers(";".join(row[1] for row in rows)) == pytest.approx(expected["river_km"], abs=0.0051)
        fields = [own.field + end for own in results.quantities for end in ("", "_lo", "_hi")]
        for column, field in enumerate(["area_km2", *fields], 2):
            assert numbers(";".join(row[column] for row in rows)) == as_shown(expected[field])
    line = page.box("#profile polyline")
    page.mouse((line["x"] + line["width"] / 4, line["y"]))
    km = results.at(tuple(position(page)))["river_km"]
    assert km == pytest.approx(0.75 * expected["river_km"].max(), rel=0.01)


def test_a_gauge_shows_its_own_value_and_a_reach_its_conflict(visit, results):
    gauges, key = results.gauges.copy(), results.reaches.index[5]
    gauges.loc["G010", ["hq300", "hq300_hi"]] *= 20
    conflicts = pd.DataFrame({"kind": "gauge", "reach_id": [key], "description": "The floods <b>differ</b>."})
    page = visit(results, "de", gauges=gauges, conflicts=conflicts)
    page.search(key, Keys.ENTER)
    assert "The floods <b>differ</b>." in page.text("#place .notice")
    page.search("G010", Keys.ENTER)
    own = gauges.loc["G010", ["local_hq100", "local_hq100_lo", "local_hq100_hi"]]
    assert numbers(page.text("#value b") + " ; " + page.text("#local_value b")) == as_shown([77, own.iloc[0]])
    assert numbers(page.text("#place [data-field=local_hq100]")) == as_shown(own)
    assert "<u>Decree</u> of 2019" in page.text("#place .notice")

    page.click("#place .on-screen .link")
    assert focused(page, "#gauge-details h3")
    chart = "#gauge-details figure:first-child"
    ticks = numbers(";".join(page.texts(f"{chart} text[text-anchor=end]")))
    heights = page.value(
        "arguments[0].map(own => [...document.querySelectorAll(own)].map(node => node.getBBox().y))",
        [f"{chart} line[x1='58']", f"{chart} rect"],
    )
    pixels_to_floods = np.polyfit(heights[0][: len(ticks)], ticks, 1)
    finals = gauges.loc["G010", [own.field for own in results.quantities[1:]]].tolist()
    assert np.polyval(pixels_to_floods, np.add(heights[1], 3.5)) == pytest.approx(finals, rel=1e-3)
    assert min(heights[1]) > 10


def test_the_keyboard_sees_what_enter_picks_and_follows_each_jump(page):
    page.search("G01", Keys.DOWN, Keys.DOWN)
    offer = page.text("[aria-selected=true]")
    assert offer == page.text("#match-2")
    page.press(Keys.ENTER)
    assert offer.startswith(page.text("#place h3"))
    assert focused(page, "#place h3")

    page.click("#layers summary")
    page.press(Keys.ESCAPE, Keys.TAB)
    assert focused(page, "#map-view")
    before = page.text("#pointer span")
    page.press(Keys.LEFT)
    page.wait(f"!['', '{before}'].includes(document.querySelector('#pointer').lastChild?.innerText ?? '')")
    page.wait("!document.querySelector('.leaflet-pan-anim')")
    announced, target = page.text("#pointer b"), page.middle(".target")
    page.press(Keys.ENTER)
    assert announced == f"Eingabetaste: {page.text('#place h3')}"
    assert not offer.startswith(page.text("#place h3"))
    assert page.middle(".picked") == pytest.approx(target, abs=1)


def test_every_gauge_opens_with_its_fit_and_its_name_as_plain_text(page, stored, awkward_names):
    for row, (key, gauge) in enumerate(stored["gauges"].iterrows()):
        page.value("document.querySelectorAll('#gauge-list tbody tr')[arguments[0]].click()", row)
        assert page.text("#gauge-details h3").startswith(f"Pegel {key}: {gauge['name']}")
    for start in ("local_", ""):
        expected = gauge[[f"{start}hq100{end}" for end in ("", "_lo", "_hi")]]
        assert numbers(page.text(f"#gauge-details [data-field={start}hq100]")) == as_shown(expected)
    assert len(page.texts("#gauge-details figure:first-child circle")) == gauge["record_years"]
    assert "Mann-Kendall" in page.text("#gauge-details")

    for name in awkward_names[:1] + awkward_names[-1:]:
        page.search(name, Keys.ENTER)
        page.click("#open-profile")
        assert name in page.text("#place h3")
    text = page.value("document.body.textContent")
    for plain in (*awkward_names, "Synthetic <i>$x^$</i>", "<u>Decree</u> of 2019", "<em>Backwater</em>"):
        assert plain in text
    assert page.texts("u, em, i:not(.ramp i)") == []
    assert "Ache" not in page.texts("b")


def test_a_run_without_any_geometry_has_no_map_but_still_its_gauges(visit, results):
    gauges = results.without_further_columns().gauges.drop(columns="geometry")
    page = visit(results, reaches=None, catchments=None, sites=None, gauges=gauges)
    assert page.texts("#map") == []
    assert page.text("#gauge-details h3").startswith("Gauge G001")


def test_a_run_without_reaches_maps_its_gauges(visit, results):
    page, gauge = visit(results, reaches=None, catchments=None, sites=None), results.gauges.geometry["G012"]
    page.mouse(pixel_of(page, gauge, results.gauges.total_bounds))
    assert page.text("#place h3").startswith("Gauge G012")
    page.search(f"{gauge.x:.0f} {gauge.y:.0f}", Keys.ENTER)
    assert page.middle(".asked") == pytest.approx(page.middle("#map-view"), abs=2)


def test_reaches_without_lines_are_clicked_by_their_land(visit, results):
    page, strips = visit(results, reaches=results.reaches.assign(geometry=None)), results.catchments
    key = strips.area.idxmax()
    inside = shapely.get_point(shapely.maximum_inscribed_circle(strips.geometry[key]), 0)
    page.mouse(pixel_of(page, inside, strips.total_bounds))
    assert page.text("#key").endswith(key)
    page.search(f"{inside.x:.0f} {inside.y:.0f}", Keys.ENTER)
    assert page.text("#key").endswith(key)
    assert "no river lines" in page.text("#place .notice")
    page.click("#open-profile")
    assert page.texts("#profile polyline")


def test_a_crowded_view_leaves_out_the_smallest_reaches_and_says_so(visit, results, monkeypatch):
    monkeypatch.setattr("regional.report._map_shapes._MOST_REACHES_IN_VIEW", 100)
    page, reaches = visit(results), results.reaches
    least = float(re.search(r"under (\S+) km²", page.text("#thinned"))[1])
    assert [least] == as_shown([reaches["area_km2"].nlargest(100).min()])
    middles = lonely_reaches(results, 6)
    key = reaches.loc[middles.index, "area_km2"].idxmin()
    page.mouse(pixel_of(page, middles[key], reaches.total_bounds))
    assert key not in page.text("#place")
    page.search(key, Keys.ENTER)
    assert page.text("#key").endswith(key)
    assert page.text("#thinned") == ""


@pytest.mark.parametrize("size", [LAPTOP, PHONE])
def test_the_answer_is_on_the_screen_and_no_interval_is_cut(browser, finished, results, size):
    def is_seen(selector):
        box = page.box(selector)
        return box["top"] >= 0 and box["bottom"] <= size[1] and box["right"] <= size[0]

    page = browser.visit(finished / "report.html", size)
    assert is_seen("#answer tbody td:last-child")
    page.scroll_to("#map-view", "end")
    page.mouse(pixel_of(page, results.gauges.geometry["G012"], results.reaches.total_bounds))
    assert all(map(is_seen, ["#value", ".picked"]))
    page.search("G010", Keys.ENTER)
    assert all(map(is_seen, ["#value", ".picked"]))
    page.click("#open-profile")
    assert is_seen("#profile svg")
    too_wide = (
        "[...document.querySelectorAll(arguments[0])].filter(own => own.scrollWidth > own.clientWidth + 1)"
    )
    # On a phone, the six columns of the methods' errors may scroll.
    parts = "html, #place, " + (".pair > *" if size == LAPTOP else ":is(#answer, #gauges) .pair > *")
    assert page.value(f"{too_wide}.map(own => own.innerText.slice(0, 40))", parts) == []
