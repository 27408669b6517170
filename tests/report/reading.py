"""What a reader sees on the page, in the terms of the results."""

import base64
import gzip
import json
import re
import warnings

import numpy as np
import pytest
import shapely

from regional import InputError

_LOOK_UP = """arguments[0].map(query => {
  const input = document.querySelector("#search");
  input.value = query;
  input.dispatchEvent(new Event("input"));
  document.querySelector("[role=option]")?.click();
  const all = selector => [...document.querySelectorAll(`#place ${selector}`)];
  const cells = row => [...row.cells].slice(1).map(cell => cell.textContent).join(" | ");
  return {
    title: all("h3")[0].textContent, key: all("#key")[0]?.textContent,
    notices: all(".notice").map(node => node.textContent).join(" "),
    flags: all(".flags code").map(node => node.textContent).join(),
    rows: Object.fromEntries(all("[data-field]").map(row => [row.dataset.field, cells(row)])),
  };
})"""


def numbers(text):
    """Those of a German text."""
    text = re.sub(r"(?<=\d)[ \xa0](?=\d{3})", "", text)
    assert not re.search(r"\d\.\d", text)
    return [float(word.replace(",", ".")) for word in re.findall(r"(?<![\w,])\d+(?:,\d+)?", text)]


def as_shown(values):
    return pytest.approx([float(f"{value:.3g}") if value < 100 else round(value) for value in values])


def pixel_of(page, point, extent):
    """Where the window shows a point at first: the extent is centred, and fills 92 % of the map."""
    box, (west, south, east, north) = page.box("#map-view"), extent
    scale = 0.92 * min(box["width"] / (east - west), box["height"] / (north - south))
    x, y = page.middle("#map-view")
    return x + (point.x - (west + east) / 2) * scale, y - (point.y - (south + north) / 2) * scale


def lonely_reaches(results, count):
    """The middles of the reaches that are farthest from all else."""
    reaches = results.reaches
    middles = reaches.interpolate(0.5, normalized=True)
    points = shapely.union_all([*results.gauges.geometry, *results.sites.geometry])
    room = [min(reaches.drop(key).distance(at).min(), points.distance(at)) for key, at in middles.items()]
    return middles.iloc[np.argsort(room)[-count:]]


def points_near(reaches, count, scatter_m, seed=1):
    """Random points in whole metres, beside the reaches or near their ends."""
    random = np.random.default_rng(seed)
    lines = random.choice(reaches.geometry.to_numpy(), count)
    shares = random.uniform(-0.1, 1.1, count).clip(0, 1)
    on_lines = shapely.get_coordinates(shapely.line_interpolate_point(lines, shares, normalized=True))
    return (on_lines + scatter_m * random.normal(size=(count, 2)) ** 3).round().astype(int).tolist()


def differences_from_at(page, results, points):
    """Search each point on a German page. Gives what differs from `Results.at`, and the fields compared."""
    differences, compared = [], []
    for (x, y), shown in zip(points, page.value(_LOOK_UP, [f"{x} {y}" for x, y in points]), strict=True):
        try:
            with warnings.catch_warnings(record=True) as told:
                warnings.simplefilter("always")
                at = results.at((x, y))
        except InputError as error:
            if shown["rows"] and "5 km" not in str(error):
                differences.append((x, y, "values where there are none"))
            continue
        said = " ".join(str(own.message) for own in told)
        facts = {
            "reach": (shown["key"] or "").endswith(at["reach_id"]),
            "kilometre": f"{at['river_km']:.1f} ".replace(".", ",") in (shown["key"] or ""),
            "flags": shown["flags"] == at["flags"],
            "rival": ("Two rivers" in said) == ("Zwei Gewässer" in shown["notices"]),
            "far": ("another stream" in said) == ("anderen Gewässer" in shown["notices"]),
        }
        differences += [(x, y, name) for name, agrees in facts.items() if not agrees]
        for field, text in shown["rows"].items():
            expected = at[[field, f"{field}_lo", f"{field}_hi"] if "|" in text else [field]].tolist()
            compared.append(field)
            if numbers(text) != as_shown(expected):
                differences.append((x, y, field, text, expected))
    return differences, compared


def data_of(report):
    """What a report holds for its map, with the arrays of floats unpacked."""
    text, floats = map(base64.b64decode, re.search(r'id="data"[^>]*>([^<]*)', report)[1].split("."))

    def unpacked(value):
        if "$floats" not in value:
            return value
        start, count, size = value["$floats"]
        return np.frombuffer(floats, f"<f{size}", count, start)

    return json.loads(gzip.decompress(text), object_hook=unpacked)
