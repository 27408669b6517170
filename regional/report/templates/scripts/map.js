// The map. Leaflet moves it in the study's own system, with y as its latitude and x as its longitude.

const PICK_PIXELS = { mouse: 12, touch: 22 };
const SELECTED = "#e6007e";
const OVERHANG = 0.25;
const MANY_REACHES = 5000;
const REST_MS = 120;
const FINEST_ZOOM = 1;
// Any larger, the relief is only a grey blur.
const WIDEST_RELIEF_PIXELS = 80000;
const PRINTED_SIZE = [680, 300];

const toLatLng = ([x, y]) => L.latLng(y, x);
const toPoint = ({ lng, lat }) => [lng, lat];
const toBounds = (box) => L.latLngBounds(toLatLng(box), toLatLng(box.slice(2)));
const toBox = (bounds) => [bounds.getWest(), bounds.getSouth(), bounds.getEast(), bounds.getNorth()];

function linesOf(parts) {
  return parts.map((part) => Array.from({ length: part.length / 2 }, (_, index) => toLatLng(part.slice(2 * index, 2 * index + 2))));
}

class RiverMap {
  /** `look` has `colourOf(kind, row)`, `fillOf(kind, row)` and `shows(layer)`. */
  constructor(node, data, look, { onPick, onMoved }) {
    Object.assign(this, { node, data, look, onPick, onMoved, leastArea: 0, wanted: [data.map.extent, 1000] });
    const { extent, relief } = data.map;
    const side = Math.max(extent[2] - extent[0], extent[3] - extent[1], 5000);
    const map = L.map(node, {
      crs: L.CRS.Simple, zoomSnap: 0, minZoom: Math.log2(220 / side), maxZoom: FINEST_ZOOM, wheelPxPerZoomLevel: 30,
      zoomControl: false, boxZoom: false, fadeAnimation: false, trackResize: false,
      maxBounds: toBounds([extent[0] - 2 * side, extent[1] - 2 * side, extent[2] + 2 * side, extent[3] + 2 * side]),
    }).setView(toBounds(extent).getCenter(), -20);
    this.map = map;
    map.attributionControl.setPrefix(false);
    L.control.scale({ imperial: false }).addTo(map);
    for (const [name, zIndex] of Object.entries({ relief: 150, under: 250, drawing: 300, lettering: 450 })) {
      map.createPane(name).style.zIndex = zIndex;
    }
    if (relief) this.relief = L.imageOverlay(relief.address, toBounds(relief.box), { pane: "relief", className: "relief" });
    // While the map moves, Leaflet shifts and scales these two. They are drawn again when it rests.
    this.drawing = L.svgOverlay(html("canvas"), toBounds(extent), { pane: "drawing" }).addTo(map);
    this.lettering = L.svgOverlay(svg("svg", { id: "names" }), toBounds(extent), { pane: "lettering" }).addTo(map);
    [this.outline, this.course, this.marks, this.mover] = [0, 1, 2, 3].map(() => L.layerGroup().addTo(map));
    this.listen();
    this.resize();
    new ResizeObserver(() => this.resize()).observe(node);
  }

  get scale() {
    return 2 ** this.map.getZoom();
  }

  get isShown() {
    return this.node.clientWidth > 0 && this.node.clientHeight > 0;
  }

  listen() {
    const { map, node } = this;
    const pick = (point, pixels) => (this.moving ? this.move(point) : this.onPick(this.pick(point, pixels)));
    // Drawing many reaches between two steps of the wheel would make it stutter.
    let [isZooming, timer] = [false, 0];
    map.on("zoomanim", () => (isZooming = true));
    map.on("movestart", () => clearTimeout(timer));
    map.on("moveend", () => {
      if (isZooming && this.drawnCount > MANY_REACHES) timer = setTimeout(() => this.draw(false), REST_MS);
      else this.draw(false);
      isZooming = false;
    });
    let [isDragged, isTouched] = [false, false];
    for (const type of ["pointerdown", "pointermove"]) node.addEventListener(type, ({ pointerType }) => (isTouched = pointerType === "touch"));
    map.on("click", ({ latlng }) => pick(toPoint(latlng), isTouched ? PICK_PIXELS.touch : PICK_PIXELS.mouse));
    map.on("dragstart dragend", ({ type }) => (isDragged = type === "dragstart"));
    map.on("mousemove", ({ latlng }) => {
      node.classList.remove("by-keys");
      if (!isDragged && !isTouched) this.aim(toPoint(latlng), PICK_PIXELS.mouse);
    });
    map.on("mouseout movestart", () => this.aim(null));
    const byKeys = (on) => {
      if (on || node.classList.contains("by-keys")) this.aim(on ? toPoint(map.getCenter()) : null, Infinity);
      node.classList.toggle("by-keys", on);
    };
    map.on("moveend", () => node.classList.contains("by-keys") && byKeys(true));
    let lastInput;
    for (const type of ["keydown", "pointerdown"]) addEventListener(type, () => (lastInput = type), { capture: true });
    node.addEventListener("pointerdown", () => byKeys(false));
    node.addEventListener("focus", () => byKeys(lastInput !== "pointerdown"));
    node.addEventListener("blur", () => byKeys(false));
    node.addEventListener("keydown", (event) => {
      const [{ key }, zoom] = [event, { "+": 1, "-": -1 }[event.key]];
      if (event.ctrlKey || event.metaKey || !(zoom || /^(Arrow|Enter)/.test(key))) return;
      byKeys(true);
      if (key === "Enter") pick(toPoint(map.getCenter()), Infinity);
      if (!zoom) return;
      // Leaflet would zoom three steps at once on a keyboard where + needs the shift key.
      event.stopPropagation();
      map.zoomIn(zoom);
    });
  }

  /** A map that is hidden has no size yet, and remembers what it is to show. */
  resize() {
    if (!this.isShown) return;
    this.map.invalidateSize({ animate: false });
    if (this.wanted) this.show(...this.wanted);
  }

  /** Fit a box, but no less than `leastMetres` across. */
  show([west, south, east, north], leastMetres = 1000) {
    if (!known(west)) return;
    this.wanted = this.isShown ? null : [[west, south, east, north], leastMetres];
    if (this.wanted) return;
    const { x: width, y: height } = this.map.getSize();
    const scale = 0.92 * Math.min(width / Math.max(east - west, leastMetres), height / Math.max(north - south, leastMetres));
    this.map.setView([(south + north) / 2, (west + east) / 2], Math.log2(scale), { animate: false });
  }

  /** The place under a point. Gauges and sites win over reaches, and large rivers over brooks, unless these are plainly nearer. */
  pick(point, pixels) {
    const { data, scale } = this;
    // The keyboard moves the map in steps, so it takes whatever is nearest.
    if (pixels === Infinity) return this.pick(point, 30) ?? this.pick(point, Math.min(this.node.clientWidth, this.node.clientHeight) / 2);
    const radius = pixels / scale;
    const places = (data.rivers?.placesAround(point, radius) ?? []).filter(({ row }) => !(data.rivers.area[row] < this.leastArea))
      .map((place) => [place.distance * scale + 6 - (data.reach.filled ? 0 : extraWidth(data.rivers.area[place.row])), place]);
    for (const kind of ["site", "gauge"].filter((own) => data[own])) {
      for (const row of rowsIn(data[kind].boxes, boxAround(point, radius))) {
        const away = apart(point, data[kind].shapes[row][0]) * scale;
        places.push([away < 6 ? away - 100 : away, placeAt(data, kind, row)]);
      }
    }
    return onWholeMetres(data, places.sort(([one], [other]) => one - other)[0]?.[1] ?? null);
  }

  /** Mark and name what a click or Enter would pick here, and give the coordinates. */
  aim(point, pixels) {
    const { data, data: { words } } = this;
    const place = point && !this.moving && this.pick(point, pixels);
    const name = place && placeName(data, place);
    this.target?.remove();
    if (place) {
      const icon = L.divIcon({ className: "target", iconSize: [18, 18], html: "" });
      this.target = L.marker(toLatLng(place.point ?? point), { icon, interactive: false, keyboard: false }).addTo(this.map);
    }
    fill(byId("pointer"), name && html("b", {}, pixels === Infinity ? say(words.enter, { place: name }) : name),
      point && html("span", {}, `${metresText(point)} · ${degreesText(data.projection.toDegrees(point), words)}`));
  }

  /** Unless it is `restyled`, the drawing stays while it still covers the view. */
  draw(restyled = true) {
    if (!this.isShown) return;
    const { data, look, map } = this;
    const view = new Frame(toBox(map.getBounds()), this.scale);
    const inView = data.reach ? rowsIn(data.reach.boxes, view.box) : [];
    const covered = this.drawnScale === view.scale && this.drawing.getBounds().contains(map.getBounds());
    if (restyled || !covered) this.paint(new Frame(toBox(map.getBounds().pad(OVERHANG)), view.scale), inView);
    const { box } = data.map.relief ?? {};
    if (box && look.shows("relief") && (box[2] - box[0]) * view.scale < WIDEST_RELIEF_PIXELS) this.relief.addTo(map);
    else this.relief?.remove();

    const lettering = new Lettering(view);
    // The buttons and the scale bar.
    lettering.taken.push([0, 0, 48, 120], [view.width - 170, 20, view.width - 20, 56], [0, view.height - 28, 120, view.height]);
    for (const point of this.marked ?? []) lettering.taken.push(boxAround(view.toPixels(point), 9));
    if (look.shows("grid")) drawGrid(lettering);
    if (look.shows("names")) {
      if (data.site) namePlaces(lettering, data.site);
      if (data.reach) nameRivers(lettering, data, inView);
      for (const layer of this.ownLayers) nameOwnLayer(lettering, layer);
      namePlaces(lettering, data.gauge);
    }
    this.lettering.getElement().setAttribute("viewBox", `0 0 ${view.width} ${view.height}`);
    fill(this.lettering.setBounds(map.getBounds()).getElement(), lettering.nodes);
  }

  get ownLayers() {
    return this.data.map.layers.filter((_, index) => this.look.shows(`own-${index}`));
  }

  paint(frame, inView) {
    const { data, look } = this;
    const canvas = this.drawing.setBounds(toBounds(frame.box)).getElement();
    const sharpness = Math.min(devicePixelRatio, 2);
    [canvas.width, canvas.height] = [frame.width, frame.height].map((side) => Math.round(side * sharpness));
    const pen = canvas.getContext("2d");
    pen.scale(canvas.width / frame.width, canvas.height / frame.height);
    this.drawnScale = frame.scale;
    for (const layer of this.ownLayers) drawOwnLayer(pen, frame, layer, [1, 2]);
    if (data.reach) {
      this.thinOut(inView);
      const rows = rowsIn(data.reach.boxes, frame.box).filter((row) => !(data.rivers.area[row] < this.leastArea));
      this.drawnCount = rows.length;
      drawReaches(pen, frame, data.reach, rows, look.colourOf);
    }
    for (const layer of this.ownLayers) drawOwnLayer(pen, frame, layer, [0]);
    for (const kind of ["gauge", "site"].filter((own) => data[own])) {
      drawPlaces(pen, frame, kind, data[kind], rowsIn(data[kind].boxes, frame.box), look.fillOf);
    }
  }

  /** More lines would take seconds to draw, and run into each other. */
  thinOut(rows) {
    const { map: { most, filled }, rivers, words } = this.data;
    this.leastArea = !filled && rows.length > most ? Float64Array.from(rows, (row) => rivers.area[row]).sort().at(-most) : 0;
    fill(byId("thinned"), this.leastArea && say(words.thinned, { area: digits(this.leastArea) }));
  }

  mark(place) {
    const line = (lines, options) => L.polyline(lines, { interactive: false, ...options }).addTo(this.marks);
    const sign = (point, className) => L.marker(toLatLng(point), {
      icon: L.divIcon({ className, iconSize: [18, 18], html: "" }), interactive: false, keyboard: false,
    }).addTo(this.marks);
    this.marks.clearLayers();
    this.marked = [place?.point, place?.asked].filter(Boolean);
    if (place?.kind === "reach") {
      const lines = linesOf(this.data.reach.shapes[place.row]);
      const weight = 8 + extraWidth(this.data.rivers.area[place.row]);
      line(lines, this.data.reach.filled ? { color: SELECTED } : { color: SELECTED, weight, opacity: 0.7, pane: "under" });
    }
    if (place?.asked && place.point) line([place.asked, place.point].map(toLatLng), { color: "#222", weight: 1.5, dashArray: "4 4" });
    if (place?.point) sign(place.point, "picked");
    if (place?.asked) sign(place.asked, "asked");
  }

  /** Light up a whole river. */
  markCourse(rows) {
    this.course.clearLayers();
    if (!rows || this.data.reach.filled) return;
    const lines = linesOf(rows.flatMap((row) => this.data.reach.shapes[row]));
    L.polyline(lines, { color: SELECTED, weight: 12, opacity: 0.25, pane: "under", interactive: false }).addTo(this.course);
  }

  showShape(geojson) {
    this.outline.clearLayers();
    const style = { color: "#7a4004", weight: 2, fillColor: "#e69f00", fillOpacity: 0.13, className: "outline" };
    const pointToLayer = (_, latlng) => L.circleMarker(latlng, { radius: 5 });
    if (geojson) L.geoJSON(geojson, { style, pointToLayer, interactive: false }).addTo(this.outline);
  }

  /** `moving` has the `kind` and the `id` of the place, and its `point` if it has one. */
  setMoving(moving) {
    this.moving = moving;
    this.node.classList.toggle("moving", Boolean(moving));
    this.mover.clearLayers();
    if (!moving?.point) return;
    L.marker(toLatLng(moving.point), { icon: L.divIcon({ className: "mover", iconSize: [26, 26], html: "" }), draggable: true, keyboard: false, zIndexOffset: 1000 })
      .on("dragend", ({ target }) => this.move(toPoint(target.getLatLng()))).addTo(this.mover);
  }

  move(point) {
    this.setMoving({ ...this.moving, point });
    this.onMoved(this.moving);
  }

  /** Take the size that fits a page, around the place if there is one. Gives the function that undoes it. */
  layOutForPrint(place) {
    const { map, node } = this;
    const [centre, zoom, box, top] = [map.getCenter(), map.getZoom(), toBox(map.getBounds()), scrollY];
    this.aim(null);
    [node.style.width, node.style.height] = [PRINTED_SIZE[0], PRINTED_SIZE[1] * (place ? 1 : 1.6)].map((side) => `${side}px`);
    this.resize();
    const around = place && boxOfPlace(this.data, place);
    this.show(around || box, place ? clamp(PRINTED_SIZE[1] / 2 ** zoom, 500, 20000) : 0);
    return (layOutTheRest) => {
      node.style.width = node.style.height = "";
      // The page may still have its layout for paper.
      requestAnimationFrame(() => {
        layOutTheRest();
        this.resize();
        map.setView(centre, zoom, { animate: false });
        scrollTo({ top });
      });
    };
  }
}
