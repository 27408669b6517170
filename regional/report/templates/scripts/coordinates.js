// Degrees and the study's system: from one to the other, and from what people type.

/** Reads between the nodes of a grid of x and y over longitude and latitude, along parabolas. */
class Projection {
  constructor(grid) {
    this.grid = grid;
  }

  covers([lon, lat]) {
    const [west, south, east, north] = this.grid.box;
    return lat >= south && lat <= north && [lon, lon + 360].some((own) => own >= west && own <= east);
  }

  toMetres([lon, lat]) {
    const { box: [west, south, east, north], nodes, x, y } = this.grid;
    const weights = (share) => {
      const middle = clamp(Math.round(share * (nodes - 1)), 1, nodes - 2);
      const off = share * (nodes - 1) - middle;
      return [[middle - 1, (off * (off - 1)) / 2], [middle, 1 - off ** 2], [middle + 1, (off * (off + 1)) / 2]];
    };
    const columns = weights((lon + (lon < west - 180 ? 360 : 0) - west) / (east - west));
    const point = [0, 0];
    for (const [row, up] of weights((lat - south) / (north - south))) {
      for (const [column, across] of columns) {
        point[0] += up * across * x[row * nodes + column];
        point[1] += up * across * y[row * nodes + column];
      }
    }
    return point;
  }

  /** By Newton's method. */
  toDegrees([x, y]) {
    const { box } = this.grid;
    const step = 1e-4;
    let [lon, lat] = between(box.slice(0, 2), box.slice(2), 0.5);
    for (let round = 0; round < 6; round++) {
      const here = this.toMetres([lon, lat]);
      const [[a, c], [b, d]] = [[lon + step, lat], [lon, lat + step]].map((next) =>
        this.toMetres(next).map((value, axis) => (value - here[axis]) / step));
      const [right, up] = [x - here[0], y - here[1]];
      lon += (d * right - b * up) / (a * d - b * c);
      lat += (a * up - c * right) / (a * d - b * c);
    }
    return [lon > 180 ? lon - 360 : lon, lat];
  }
}

function metresText([x, y]) {
  return `x\u00a0${plainDigits(x, 0)}, y\u00a0${plainDigits(y, 0)}`;
}

function degreesText([lon, lat], words) {
  const angle = (value, letter) => `${digits(Math.abs(value), 5)}°\u00a0${letter}`;
  return `${angle(lat, lat < 0 ? "S" : "N")}, ${angle(lon, lon < 0 ? "W" : words.east)}`;
}

const AXIS_NAMES = [
  /^(x|e|o|w|r|rw|rechts|rechtswert|east|easting|ost|ostwert|west|lon|long|lng|longitude|länge)$/,
  /^(y|n|s|h|hw|hoch|hochwert|north|northing|nord|nordwert|south|süd|lat|latitude|breite)$/,
];
const COORDINATE = /^(\p{L}+)?\s*[=:]?\s*([-+]?)(\d[\d\s.,°'":]*?)\s*(?:m\s*)?(\p{L}+)?$/u;
const ANGLE = /^(\d{1,3}(?:[.,]\d+)?)(?:[°:\s]+(\d\d?(?:[.,]\d+)?)(?:[':\s]+(\d\d?(?:[.,]\d+)?))?)?[°'"\s]*$/;

/** What one coordinate may mean as `metres` and as `degrees`, and the `axis` that it names. Null if it is none. */
function readCoordinate(text) {
  const [, before, sign, figures, after] = text.trim().match(COORDINATE) ?? [];
  const name = before ?? after;
  const axis = AXIS_NAMES.findIndex((names) => names.test(name));
  if (!figures || (before && after) || (name && axis < 0)) return null;
  const factor = sign === "-" || /^(w|west|s|south|süd)$/.test(name) ? -1 : 1;
  const decimal = (own) => Number(own.replace(",", "."));

  const metres = /^\d+([.,]\d+)?$/.test(figures) ? [decimal(figures)] : [];
  const grouped = figures.match(/^(\d{1,3}([\s.,'])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)?$/);
  if (grouped) metres.push(decimal(grouped[1].replace(/\D/g, "") + (grouped[3] ?? "")));

  const parts = figures.match(ANGLE)?.slice(1).filter(Boolean).map(decimal) ?? [];
  const isAngle = parts.length > 0 && parts.slice(0, -1).every(Number.isInteger) && parts.slice(1).every((own) => own < 60);
  const degrees = isAngle ? factor * parts.reduce((sum, own, index) => sum + own / 60 ** index, 0) : NaN;
  // Without marks, only the other coordinate tells where minutes end and degrees begin.
  return { axis, metres: metres.map((own) => factor * own), degrees, bareParts: /[°:]/.test(figures) ? 0 : parts.length };
}

/** Each way to cut a text into two coordinates. */
function coordinatePairs(query) {
  const text = query.toLowerCase().replace(/[′’‘´`]/g, "'").replace(/[″”“]|''/g, '"').replace(/º/g, "°")
    .replace(/[−–]/g, "-").replace(/^\s*(point|geo:|@)|[()[\]]/g, "").replace(/\s+/g, " ").trim()
    .replace(/^(utm ?)?\d\d ?[n-x] (?=(e ?)?\d{3}[ .]?\d{3})/, "");
  if (text.length > 80) return [];
  return [...text.matchAll(/ ?[,;/|] ?| |(?<=[a-z"'°])(?=[\dneow])|(?<=\d)(?=[neow])/g)]
    .map(({ index, 0: gap }) => [text.slice(0, index), text.slice(index + gap.length)].map(readCoordinate))
    .filter(([one, other]) => one && other && (one.axis < 0 || one.axis !== other.axis));
}

/** The points that a text may mean and that are `inRegion`. Null if it does not look like coordinates. */
function positionsIn(query, projection, inRegion) {
  const pairs = coordinatePairs(query);
  const [found, swapped] = [[], []];
  for (const pair of pairs) {
    const [east, north] = pair[0].axis === 1 || pair[1].axis === 0 ? [pair[1], pair[0]] : pair;
    const orders = [[east.degrees, north.degrees]];
    if (east.axis < 0 && north.axis < 0) orders.push([north.degrees, east.degrees]);
    if (east.bareParts === north.bareParts) {
      for (const degrees of orders.filter((own) => projection.covers(own))) {
        found.push({ point: projection.toMetres(degrees), degrees });
      }
    }
    for (const x of east.metres) {
      for (const y of north.metres) {
        // German offices write the UTM zone before the easting.
        found.push({ point: [x >= 1e7 && !inRegion([x, y]) ? x % 1e6 : x, y] });
        swapped.push({ point: [y, x], swapped: true });
      }
    }
  }
  const inside = (readings) => readings.filter(({ point }) => inRegion(point))
    .filter(({ point }, index, all) => all.findIndex((other) => apart(other.point, point) < 0.01) === index);
  if (!pairs.length) return null;
  return inside(found).length ? inside(found) : inside(swapped);
}
