// A place is a `kind` and a `row`. On a reach it has its `share` of the way down and its `point`. If it was found
// from coordinates, it has these as `asked`, and their `distance`. Coordinates far from any river have only `asked`.

const KINDS = ["site", "gauge", "reach"];

/** Join the values with the shapes, and find the rivers. */
function prepare(data) {
  if (data.reach && data.map) {
    data.map.boxes ??= data.map.reaches.map(boxOf);
    Object.assign(data.reach, { shapes: data.map.reaches, boxes: data.map.boxes, filled: data.map.filled });
    data.rivers = new Rivers(data);
  }
  for (const layer of [data.gauge, data.site, ...(data.map?.layers ?? [])]) {
    if (layer) layer.boxes ??= layer.shapes.map(boxOf);
  }
  if (data.map) data.projection = new Projection(data.map.degrees);
  return data;
}

/** A gauge, a site, or the lower end of a reach. */
function placeAt(data, kind, row) {
  const { shapes, filled } = data[kind];
  const last = filled ? undefined : shapes[row].at(-1);
  return { kind, row, share: 1, point: last && [...last.slice(-2)] };
}

function placeWithId(data, kind, id) {
  const row = KINDS.includes(kind) ? data[kind]?.id.indexOf(String(id)) : -1;
  return row >= 0 ? placeAt(data, kind, row) : null;
}

function placeAlong(data, row, share) {
  if (data.reach.filled) return placeAt(data, "reach", row);
  return { kind: "reach", row, share, point: pointAlong(data.reach.shapes[row], share) };
}

/** A point that was picked by hand moves to whole metres, so that its coordinates give its values again. */
function onWholeMetres(data, place) {
  if (place?.kind !== "reach" || !place.point) return place;
  const picked = place.point.map(Math.round);
  return { ...data.rivers.placeOn(place.row, picked), picked, title: place.title };
}

/** The row of the reach that a place lies on, or -1. */
function reachOf(data, { kind, row }) {
  return kind === "reach" ? row : data[kind]?.reach[row] ?? -1;
}

/** The `values` and the `flags`. */
function contentOf(data, { kind, row, share }) {
  return kind === "reach" ? data.rivers.at(row, share) : { values: valuesAt(data[kind].values, row), flags: data[kind].flags[row] };
}

function placeName(data, place) {
  const { kind, row } = place;
  if (!kind) return place.title || metresText(place.asked);
  const river = data[kind].river[row] || data.reach?.stream[reachOf(data, place)];
  const names = [...new Set([place.title, data[kind].name[row], river].filter(Boolean))].join(", ");
  return kind === "reach" ? names : `${placeKey(data, place)}${names && `: ${names}`}`;
}

function placeKey(data, { kind, row }) {
  return `${data.words[kind]} ${data[kind].id[row]}`;
}

function kilometreText(data, place, values) {
  const pattern = data.words.kilometre[data.reach?.kmSource[reachOf(data, place)]];
  return pattern && known(values.river_km) ? say(pattern, { km: digits(values.river_km, 1) }) : "";
}

/** The box that shows a place. */
function boxOfPlace(data, place) {
  const points = [place.point, place.asked].filter(Boolean);
  return boxOf(points.length ? points : data[place.kind].shapes[place.row]);
}
