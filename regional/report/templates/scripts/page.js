// Unpacks the data and wires the page's controls.

const byId = (id) => document.getElementById(id);
const SURROUNDINGS_M = 12000;

async function unpacked(text) {
  const characters = atob(text.trim());
  // Uint8Array.from would take many seconds for a country.
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function setUpGauges(data) {
  const rows = [...document.querySelectorAll("#gauge-list tbody tr")];
  const show = (row) => {
    rows.forEach((node, index) => node.classList.toggle("chosen", index === row));
    fill(byId("gauge-details"), gaugeDetails(data, row, open));
  };
  const open = (row) => {
    show(row);
    byId("gauge-details").scrollIntoView({ block: "nearest" });
  };
  rows.forEach((node, row) => node.addEventListener("click", () => open(row)));
  byId("gauge-filter").addEventListener("input", ({ target }) => {
    for (const node of rows) node.hidden = !folded(node.textContent).includes(folded(target.value.trim()));
  });
  const firstUsed = data.gauge.leftOut.indexOf("");
  show(firstUsed);
  byId("gauge-list").parentNode.scrollTop = rows[firstUsed].offsetTop - rows[0].offsetTop;
  return open;
}

function drawKey(data, field) {
  const { title, limits, colours } = data.classes[field];
  fill(byId("map-key"), html("b", {}, title), html("div", { class: "ramp" }, colours.map((colour, index) =>
    html("span", { style: `background:${colour}` }, index > 0 && html("i", {}, tick(limits[index - 1]))))));
}

function setUpSearch(data, map, goTo) {
  const [input, list, index] = [byId("search"), byId("matches"), searchIndex(data)];
  const offer = (text, action) => html("li", {}, link(text, () => {
    fill(list);
    action();
  }));
  const goToPosition = ([x, y]) => {
    map.view.show([x, y, x, y], SURROUNDINGS_M);
    goTo(map.pick(x, y), []);
  };
  input.addEventListener("input", () => {
    const point = position(input.value);
    const offers = present([
      point && overlap(map.view.whole, [...point, ...point]) && offer(data.words.toPosition, () => goToPosition(point)),
      matches(index, input.value).map(({ label, place, rows }) =>
        offer(label ?? placeTitle(data, place), () => goTo(place, rows)))]);
    fill(list, offers, input.value.trim() && !offers.length && html("li", { class: "aside" }, data.words.noMatch));
  });
  input.addEventListener("keydown", ({ key }) => {
    if (key === "Enter") list.querySelector("button")?.click();
    if (key === "Escape") fill(list);
  });
}

function setUpMap(data, openGauge) {
  const hint = [...byId("place").childNodes];
  const select = (place) => {
    map.selected = place;
    map.draw();
    fill(byId("place"), place ? placeDetails(data, place, map.field, openGauge) : hint);
  };
  const goTo = (place, rows = [place.row]) => {
    const parts = rows.flatMap((row) => data[place.kind].shapes[row]);
    if (parts.length) map.view.show(boxOf(parts), SURROUNDINGS_M);
    select(place);
  };
  let moving = null;
  const onPick = (place, x, y) => {
    const tell = (name, detail) => dispatchEvent(new CustomEvent(`regional:${name}`, { detail }));
    if (moving) return tell("moved", { ...moving, x, y });
    select(place);
    tell("pick", place ? { kind: place.kind, id: data[place.kind].id[place.row], x, y } : { kind: null, id: null, x: null, y: null });
  };
  const onThinned = (area) => fill(byId("thinned"), area && data.words.thinned.replace("…", digits(area)));
  const map = new RiverMap(byId("map-canvas"), data, { onPick, onThinned });
  const restyle = () => {
    Object.assign(map, { field: byId("quantity").value, flagsFaded: byId("fade")?.checked });
    drawKey(data, map.field);
    select(map.selected);
  };
  for (const id of ["quantity", "fade"]) byId(id)?.addEventListener("change", restyle);
  byId("zoom-in").addEventListener("click", () => map.view.zoom(2));
  byId("zoom-out").addEventListener("click", () => map.view.zoom(0.5));
  byId("zoom-all").addEventListener("click", () => map.view.show(map.view.whole));
  for (const node of document.querySelectorAll("[data-place]")) {
    const { kind, place } = node.dataset;
    node.addEventListener("click", () => goTo({ kind, row: data[kind].id.indexOf(place) }));
  }
  setUpSearch(data, map, goTo);
  restyle();
  return {
    select: (kind, id) => (kind ? goTo({ kind, row: data[kind].id.indexOf(id) }) : select(null)),
    async update(packed) {
      const fresh = await unpacked(packed);
      for (const kind of map.kinds) data[kind].values = fresh[kind].values;
      restyle();
    },
    setMoving: (kind, id) => { moving = id ? { kind, id } : null; },
  };
}

const ready = unpacked(byId("data").textContent).then((data) => {
  const openGauge = byId("gauge-list") && setUpGauges(data);
  const map = byId("map-canvas") && setUpMap(data, openGauge);
  document.body.dataset.ready = "true";
  return map;
});
window.regionalMap = { ready: ready.then(() => {}) };
for (const name of ["select", "update", "showChange", "setMoving", "showShape"]) {
  window.regionalMap[name] = async (...given) => (await ready)[name]?.(...given);
}
