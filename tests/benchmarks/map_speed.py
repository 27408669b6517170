"""The map beside Leaflet's own canvas with the same lines: python -m tests.benchmarks.map_speed RESULTS"""

import sys
import tempfile
from pathlib import Path
from statistics import median

import shapely

import regional
from regional.report import map_page
from tests.report.browsers import PROGRAMS, browser_named

HELPERS = """void Object.assign(window, {
  frame: () => new Promise(done => requestAnimationFrame(() => setTimeout(done))),
  async timed(count, prepare, act) {
    const times = [];
    for (let step = 0; step < count; step++) {
      await prepare?.();
      const start = performance.now();
      await act(step);
      await frame();
      await frame();
      times.push(performance.now() - start);
    }
    return times;
  },
  async dragged(node) {
    const send = (type, step) => ["pointer", "mouse"].forEach(kind => node.dispatchEvent(
      new PointerEvent(kind + type, { bubbles: true, buttons: 1, clientX: 300 + 3 * step, clientY: 300 })));
    send("down", 0);
    const times = await timed(30, null, step => send("move", step));
    if (!document.querySelector(".leaflet-dragging")) throw new Error("The map did not move.");
    send("up", 30);
    return times.map(time => time / 2);
  },
})"""
OURS = """timed(7,
  () => (regionalMap.select(null), regionalMap.select("reach", arguments[0]).then(frame)),
  () => document.querySelector("#zoom-all").click())"""
PEER = """(() => {
  const old = document.querySelector("#map-view"), node = old.cloneNode();
  old.replaceWith(node);
  const map = L.map(node, { crs: L.CRS.Simple, preferCanvas: true, minZoom: -20, zoomSnap: 0 });
  const lines = L.featureGroup(arguments[0].map(line => L.polyline(line, { weight: 1 })));
  const whole = () => map.fitBounds(lines.getBounds(), { animate: false });
  lines.addTo(whole());
  return timed(7, () => (map.setZoom(-3, { animate: false }), frame()), whole);
})()"""


def main(folder):
    results = regional.read_results(folder)
    reaches = results.reaches
    lines = [shapely.get_coordinates(line)[:, ::-1].tolist() for line in reaches.geometry.simplify(0.001)]
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "map.html")).write_text(map_page(results), encoding="utf-8")
        for name in PROGRAMS:
            with browser_named(name) as page:
                page.visit(file).value(HELPERS)
                ours = median(page.value(OURS, reaches.index[0]))
                frames = median(page.value("dragged(document.querySelector('#map-view'))"))
                peer = median(page.value(PEER, lines))
            print(
                f"{name}: all {len(reaches):,} reaches in {ours:.0f} ms, which is {ours / peer:.2f} times "
                f"Leaflet's {peer:.0f} ms; {frames:.0f} ms a frame while dragging"
            )


if __name__ == "__main__":
    main(sys.argv[1])
