// Draws the reaches, gauges, sites and the user's layers on a canvas.

const NO_COLOUR = "#c3c9ce";

/** A part of the land at some `scale`, in pixels a metre. */
class Frame {
  constructor(box, scale) {
    Object.assign(this, { box, scale, width: (box[2] - box[0]) * scale, height: (box[3] - box[1]) * scale });
  }

  toPixels([x, y]) {
    return [(x - this.box[0]) * this.scale, (this.box[3] - y) * this.scale];
  }

  /** Adds lines to a path, without the vertices that could not be seen. */
  trace(path, parts) {
    const { scale, box: [west, , , north] } = this;
    for (const part of parts) {
      let lastX = (part[0] - west) * scale;
      let lastY = (north - part[1]) * scale;
      path.moveTo(lastX, lastY);
      for (let index = 2; index < part.length; index += 2) {
        const x = (part[index] - west) * scale;
        const y = (north - part[index + 1]) * scale;
        if (Math.abs(x - lastX) + Math.abs(y - lastY) > 2 || index === part.length - 2) path.lineTo((lastX = x), (lastY = y));
      }
    }
    return path;
  }
}

function stroke(pen, path, strokeStyle, lineWidth) {
  Object.assign(pen, { strokeStyle, lineWidth }).stroke(path);
}

/** How much wider than the thinnest a reach is drawn, in pixels. */
function extraWidth(area) {
  return 0.25 * Math.round(0.9 * Math.max(0, Math.log10(area || 1)) ** 2);
}

function drawReaches(pen, frame, layer, rows, colourOf) {
  const thinnest = clamp(90 / Math.sqrt(rows.length), 0.5, 2);
  // One stroke for all reaches that look alike is many times faster than one each.
  const batches = new Map();
  for (const row of rows) {
    const [colour, width] = [colourOf("reach", row), layer.filled ? 0.5 : thinnest + extraWidth(layer.values.area_km2[row])];
    const key = colour + width;
    if (!batches.has(key)) batches.set(key, { colour, width, path: new Path2D() });
    frame.trace(batches.get(key).path, layer.shapes[row]);
  }
  const order = ({ colour, width }) => width - (colour === NO_COLOUR ? 100 : 0);
  for (const { colour, width, path } of [...batches.values()].sort((one, other) => order(one) - order(other))) {
    // Round ends cost time, and cannot be seen on a thin line.
    Object.assign(pen, width > 1.5 ? { lineCap: "round", lineJoin: "round" } : { lineCap: "butt", lineJoin: "bevel" });
    if (layer.filled) Object.assign(pen, { fillStyle: `${colour}c0` }).fill(path, "evenodd");
    stroke(pen, path, layer.filled ? "white" : colour, width);
  }
}

function drawPlaces(pen, frame, kind, layer, rows, fillOf) {
  const size = clamp(Math.sqrt((frame.width * frame.height) / rows.length) / 17, 1.3, 4.5);
  for (const row of rows) {
    const [x, y] = frame.toPixels(layer.shapes[row][0]);
    const path = new Path2D(!layer.used[row] ? `M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`
      : kind === "site" ? `M${x} ${y - 1.4 * size}l${1.3 * size} ${2.3 * size}h${-2.6 * size}z` : "");
    if (layer.used[row] && kind === "gauge") path.arc(x, y, size, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: fillOf(kind, row) }).fill(path);
    stroke(pen, path, "#222", Math.min(1.2, size / 3));
  }
}

/** The features of one of the user's layers that have one of the `dimensions`. */
function drawOwnLayer(pen, frame, layer, dimensions) {
  const rows = rowsIn(layer.boxes, frame.box).filter((row) => dimensions.includes(layer.dimension[row]));
  const size = rows.length > 500 ? 3 : 7;
  for (const row of rows) {
    const path = new Path2D();
    const dimension = layer.dimension[row];
    if (dimension) frame.trace(path, layer.shapes[row]);
    else path.rect(...frame.toPixels(layer.shapes[row][0]).map((middle) => middle - size / 2), size, size);
    if (dimension !== 1) Object.assign(pen, { fillStyle: layer.colour + (dimension ? "18" : "") }).fill(path, "evenodd");
    stroke(pen, path, dimension ? layer.colour : "white", 1);
  }
}
