// The names and the grid of coordinates on the map, as text in an SVG.

const MOST_NAMED_POINTS = 150;
const PIXELS_A_RIVER_NAME = 16000;
const REPEAT_NAME_PIXELS = 420;
const STEP_PIXELS = 10;

/** Writes texts where they cover none before them. */
class Lettering {
  constructor(frame) {
    Object.assign(this, { frame, nodes: [], taken: [], pen: document.createElement("canvas").getContext("2d") });
    this.pen.font = "12.5px system-ui, sans-serif";
  }

  widthOf(text) {
    return this.pen.measureText(text).width;
  }

  /** Whether there was room for the text around this middle. */
  write(text, [x, y], attributes, angle = 0) {
    const width = this.widthOf(text);
    const count = Math.ceil(width / 14);
    const boxes = Array.from({ length: count }, (_, index) => ((index + 0.5) / count - 0.5) * width)
      .map((way) => boxAround([x + way * Math.cos(angle), y + way * Math.sin(angle)], 8));
    const fits = (box) => box[0] >= 0 && box[1] >= 0 && box[2] <= this.frame.width && box[3] <= this.frame.height
      && !this.taken.some((other) => overlap(box, other));
    if (!boxes.every(fits)) return false;
    this.taken.push(...boxes);
    this.nodes.push(svg("text", { transform: `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`, ...attributes }, text));
    return true;
  }

  beside(text, point, attributes) {
    const [x, y] = this.frame.toPixels(point);
    const side = this.widthOf(text) / 2 + 11;
    return [[x + side, y], [x - side, y], [x, y - 17], [x, y + 17]].some((middle) => this.write(text, middle, attributes));
  }

  /** Along the straightest stretches of a line of `points` in pixels. */
  along(text, points, gap, attributes) {
    const half = Math.max(2, Math.round(this.widthOf(text) / 2 / STEP_PIXELS));
    const centre = [this.frame.width / 2, this.frame.height / 2];
    const options = points.slice(2 * half).map((end, index) => {
      const [start, middle] = [points[index], points[index + half]];
      const straightness = apart(start, end) / (2 * half * STEP_PIXELS);
      return { start, end, straightness, merit: straightness - apart(middle, centre) / 2000, stretch: points.slice(index, index + 2 * half + 1) };
    }).filter(({ straightness }) => straightness > 0.5 && straightness < 1.01).sort((one, other) => other.merit - one.merit);
    const written = [];
    for (const { start, end, stretch } of options) {
      const [x, y] = between(start, end, 0.5);
      if (written.some((other) => apart(other, [x, y]) < REPEAT_NAME_PIXELS)) continue;
      const angle = Math.atan((end[1] - start[1]) / (end[0] - start[0]));
      const up = [Math.sin(angle), -Math.cos(angle)];
      const lift = gap + Math.max(...stretch.map((point) => (point[0] - x) * up[0] + (point[1] - y) * up[1]));
      if (this.write(text, [x + lift * up[0], y + lift * up[1]], attributes, angle)) written.push([x, y]);
    }
    return written.length > 0;
  }

  /** Points at even steps along those of the lines that are in view. */
  evenPoints(parts) {
    const { frame } = this;
    const points = [];
    let ahead = 0;
    for (const segment of segmentsOf(parts)) {
      const [start, end] = segment.map((point) => frame.toPixels(point));
      const length = apart(start, end);
      for (; ahead < length; ahead += STEP_PIXELS) points.push(between(start, end, ahead / length));
      ahead -= length;
    }
    return points.filter((point) => overlap([...point, ...point], [0, 0, frame.width, frame.height]));
  }
}

/** The largest rivers first. `rows` are the reaches in view. */
function nameRivers(lettering, { rivers, reach }, rows) {
  const { frame } = lettering;
  const inView = new Map();
  for (const row of rows.filter((own) => reach.river[own]).sort((one, other) => rivers.area[other] - rivers.area[one])) {
    if (!inView.has(rivers.mouthOf[row])) inView.set(rivers.mouthOf[row], []);
    inView.get(rivers.mouthOf[row]).push(row);
  }
  let room = (frame.width * frame.height) / PIXELS_A_RIVER_NAME;
  for (const course of [...inView.values()].slice(0, 4 * room)) {
    const [name, attributes] = [reach.river[course[0]], { class: "river" }];
    const parts = course.toReversed().flatMap((row) => reach.shapes[row]);
    const [west, south, east, north] = reach.boxes[course[course.length >> 1]];
    const written = reach.filled ? lettering.write(name, frame.toPixels([(west + east) / 2, (south + north) / 2]), attributes)
      : lettering.along(name, lettering.evenPoints(parts), 10 + extraWidth(rivers.area[course[0]]) / 2, attributes);
    if (written && --room <= 0) break;
  }
}

function namePlaces(lettering, layer) {
  const rows = rowsIn(layer.boxes, lettering.frame.box);
  if (rows.length > (MOST_NAMED_POINTS * lettering.frame.width) / 1600) return;
  for (const row of rows) lettering.beside(layer.name[row] || layer.id[row], layer.shapes[row][0], {});
}

function nameOwnLayer(lettering, layer) {
  const { frame } = lettering;
  const rows = rowsIn(layer.boxes, frame.box).filter((row) => layer.label[row]);
  const [attributes, named] = [{ style: `fill:${layer.colour}` }, new Set()];
  for (const row of rows.length > MOST_NAMED_POINTS ? [] : rows) {
    const [text, shape, [west, south, east, north]] = [layer.label[row], layer.shapes[row], layer.boxes[row]];
    const middle = [(Math.max(west, frame.box[0]) + Math.min(east, frame.box[2])) / 2, (Math.max(south, frame.box[1]) + Math.min(north, frame.box[3])) / 2];
    if (layer.dimension[row] === 0) lettering.beside(text, shape[0], attributes);
    else if (named.has(text)) continue;
    else if (layer.dimension[row] === 1 ? lettering.along(text, lettering.evenPoints(shape), 8, attributes)
      : encloses(shape, ...middle) && lettering.write(text, frame.toPixels(middle), attributes)) named.add(text);
  }
}

/** Lines at round x and y, with their numbers at the upper and the right edge. */
function drawGrid(lettering) {
  const { frame, frame: { box: [west, south, east, north], width, height } } = lettering;
  const step = roundStep(130 / frame.scale);
  const lines = [];
  for (const x of evenTicks(west, east, step)) {
    const [left] = frame.toPixels([x, north]);
    lines.push(`M${left} 0V${height}`);
    lettering.write(plainDigits(x, 0), [left, 9], { class: "grid" });
  }
  for (const y of evenTicks(south, north, step)) {
    const [, top] = frame.toPixels([west, y]);
    lines.push(`M0 ${top}H${width}`);
    lettering.write(plainDigits(y, 0), [width - 9, top], { class: "grid" }, -Math.PI / 2);
  }
  lettering.nodes.unshift(svg("path", { class: "grid", d: lines.join("") }));
}
