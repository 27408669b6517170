// The map: reaches, gauges and sites on a canvas.

const PICK_PIXELS = { site: 8, gauge: 7, reach: 12 };
const MOST_LABELS = 60;
const REDRAW_AFTER_MS = 120;
const SELECTED = "#e6007e";

class RiverMap {
  constructor(canvas, data, { onPick, onThinned }) {
    Object.assign(this, { canvas, data, onThinned, field: "hq100", selected: null, flagsFaded: false, leastArea: 0 });
    this.kinds = ["site", "gauge", "reach"].filter((kind) => data[kind]);
    for (const layer of this.kinds.map((kind) => data[kind])) {
      decodeShapes(layer.shapes);
      layer.boxes = layer.shapes.map(boxOf);
    }
    const extents = this.kinds.map((kind) => boxOf(data[kind].shapes.flat())).filter((box) => box[0] < Infinity);
    this.view = new View(canvas, extents.length > 1 && data.reach ? extents.at(-1) : boxOf(extents), {
      onMove: () => this.slide(),
      onClick: (x, y) => onPick(this.pick(x, y, this.leastArea), x, y),
    });
    this.view.show(this.view.whole);
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  /** The place under a click. Points win over reaches, except where a reach is plainly nearer. */
  pick(x, y, leastArea = 0) {
    let best = null;
    for (const kind of this.kinds) {
      const [layer, reach] = [this.data[kind], PICK_PIXELS[kind] / this.view.scale];
      layer.boxes.forEach((box, row) => {
        if (!overlap(box, [x - reach, y - reach, x + reach, y + reach])) return;
        if (kind === "reach" && layer.area[row] < leastArea) return;
        const inside = layer.filled && encloses(layer.shapes[row], x, y);
        const distance = inside ? 0 : distanceTo(layer.shapes[row], x, y);
        const rank = distance * this.view.scale + (kind === "reach" ? PICK_PIXELS.gauge - 2 : 0);
        if (distance <= reach && (!best || rank < best.rank)) best = { kind, row, rank };
      });
    }
    return best;
  }

  colour(layer, row) {
    const value = layer.values[this.field][row];
    const { limits, colours } = this.data.classes[this.field];
    if (value === null || (this.flagsFaded && layer === this.data.reach && layer.flags[row])) return "#cfd4d8";
    return colours[limits.filter((limit) => value >= limit).length];
  }

  /** While the map moves, its last picture is shifted; drawing every reach again would stutter. */
  slide() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.draw(), REDRAW_AFTER_MS);
    if (!this.picture) return;
    const { image, corner, scale, size } = this.picture;
    const stretch = this.view.scale / scale;
    this.cleared(this.canvas).drawImage(image, ...this.view.toPixels(...corner), ...size.map((side) => side * stretch));
  }

  cleared(canvas) {
    [canvas.width, canvas.height] = this.view.size.map((side) => Math.max(1, side * devicePixelRatio));
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return Object.assign(pen, { lineCap: "round", lineJoin: "round", font: "12px system-ui, sans-serif" });
  }

  draw() {
    clearTimeout(this.timer);
    const { view } = this;
    const image = document.createElement("canvas");
    const pen = this.cleared(image);
    const [width, height] = view.size;
    const window = [...view.toMetres(0, height), ...view.toMetres(width, 0)];
    const visible = ({ boxes }) => [...boxes.keys()].filter((row) => overlap(boxes[row], window));
    if (this.data.reach) this.drawReaches(pen, this.thinned(visible(this.data.reach)));
    for (const kind of ["gauge", "site"]) if (this.data[kind]) this.drawPoints(pen, kind, visible(this.data[kind]));
    this.picture = { image, corner: view.toMetres(0, 0), scale: view.scale, size: view.size };
    const screen = this.cleared(this.canvas);
    screen.drawImage(image, 0, 0, width, height);
    this.drawScaleBar(screen);
  }

  /** More lines would take seconds to draw, and run into each other. */
  thinned(rows) {
    const { area, filled, most } = this.data.reach;
    const crowded = !filled && rows.length > most;
    this.leastArea = crowded ? Float64Array.from(rows, (row) => area[row]).sort().at(-most) : 0;
    this.onThinned(this.leastArea);
    return crowded ? rows.filter((row) => area[row] >= this.leastArea) : rows;
  }

  trace(path, parts) {
    const { scale } = this.view;
    const [left, top] = this.origin;
    for (const part of parts) {
      path.moveTo(left + part[0] * scale, top - part[1] * scale);
      for (let index = 2; index < part.length; index += 2) {
        path.lineTo(left + part[index] * scale, top - part[index + 1] * scale);
      }
    }
    return path;
  }

  drawReaches(pen, rows) {
    const layer = this.data.reach;
    this.origin = this.view.toPixels(0, 0);
    const thinnest = Math.min(1.8, Math.max(0.5, 70 / Math.sqrt(rows.length)));
    const width = (row) => thinnest + 0.25 * Math.round(Math.max(0, Math.log10(layer.area[row])) ** 2 * 0.9);
    // One stroke for all reaches that look alike is many times faster than one each.
    const batches = new Map();
    for (const row of rows) {
      const look = { colour: this.colour(layer, row), width: layer.filled ? 0.5 : width(row) };
      const key = look.colour + look.width;
      if (!batches.has(key)) batches.set(key, { ...look, path: new Path2D() });
      this.trace(batches.get(key).path, layer.shapes[row]);
    }
    const stroke = (path, strokeStyle, lineWidth) => Object.assign(pen, { strokeStyle, lineWidth }).stroke(path);
    for (const { colour, width, path } of [...batches.values()].sort((one, other) => one.width - other.width)) {
      if (layer.filled) Object.assign(pen, { fillStyle: colour }).fill(path, "evenodd");
      stroke(path, layer.filled ? "white" : colour, width);
    }
    if (this.selected?.kind === "reach") {
      const path = this.trace(new Path2D(), layer.shapes[this.selected.row]);
      stroke(path, "white", 9);
      stroke(path, SELECTED, 5);
    }
  }

  drawPoints(pen, kind, rows) {
    const layer = this.data[kind];
    const radius = rows.length > 1000 ? 1.5 : rows.length > 200 ? 3 : 4.5;
    const labels = [];
    for (const row of rows) {
      const [x, y] = this.view.toPixels(...layer.shapes[row][0]);
      const chosen = this.selected?.kind === kind && this.selected.row === row;
      const size = chosen ? 7 : radius;
      const leftOut = layer.leftOut[row];
      const path = new Path2D();
      if (leftOut) path.addPath(new Path2D(`M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`));
      else if (kind === "gauge") path.arc(x, y, size, 0, 2 * Math.PI);
      else path.addPath(new Path2D(`M${x} ${y - 1.4 * size}l${1.3 * size} ${2.3 * size}h${-2.6 * size}z`));
      pen.fillStyle = this.data.reach ? "white" : this.colour(layer, row);
      Object.assign(pen, { strokeStyle: chosen ? SELECTED : "#222", lineWidth: chosen ? 3 : Math.min(1.1, radius / 3) }).fill(path);
      pen.stroke(path);
      const text = layer.name[row] || layer.id[row];
      const box = [x + 9, y - 8, x + 9 + pen.measureText(text).width, y + 6];
      if (rows.length <= MOST_LABELS && !labels.some((other) => overlap(box, other))) {
        labels.push(box);
        this.label(pen, text, x + 9, y + 4);
      }
    }
  }

  label(pen, text, x, y) {
    Object.assign(pen, { strokeStyle: "white", lineWidth: 3, fillStyle: "#222" }).strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  drawScaleBar(pen) {
    const metres = roundStep(60 / this.view.scale);
    const [length, y] = [metres * this.view.scale, this.view.size[1] - 14];
    Object.assign(pen, { strokeStyle: "#222", lineWidth: 1.5 }).stroke(new Path2D(`M14 ${y - 5}v5h${length}v-5`));
    this.label(pen, metres < 1000 ? `${metres} m` : `${tick(metres / 1000)} km`, 20, y - 6);
  }
}
