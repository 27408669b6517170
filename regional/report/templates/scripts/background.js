// A background map from a service. Its tiles are in Web Mercator, and are bent into the study's system.

const TILE = 256;
const EQUATOR_M = 40075017;
const FINEST_TILE_ZOOM = 18;
// Within a patch of this many pixels, the bend is too small to be seen.
const PATCH = 64;

/** The pixel of the service's picture of the whole world. */
function worldPixel([lon, lat], zoom) {
  const shares = [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI)];
  return shares.map((share) => share * TILE * 2 ** zoom);
}

/** The picture, or null if the service has none. */
function serviceTile(address, values) {
  return new Promise((resolve) => {
    const image = Object.assign(new Image(), { onload: () => resolve(image), onerror: () => resolve(null) });
    image.src = say(address, values);
  });
}

/** Whether the service gave any of the pictures that this tile of the map needs. */
async function paintBackground(canvas, { x, y, z: ownZoom }, address, projection) {
  const scale = 2 ** ownZoom;
  const degreesAt = (left, top) => projection.toDegrees([(x * TILE + left) / scale, -(y * TILE + top) / scale]);
  const latitude = (projection.grid.box[1] + projection.grid.box[3]) / 2;
  const z = clamp(Math.round(Math.log2((EQUATOR_M * Math.cos((latitude * Math.PI) / 180) * scale) / TILE)), 0, FINEST_TILE_ZOOM);
  const [pen, pictures, painting] = [canvas.getContext("2d"), new Map(), []];
  for (const left of evenTicks(0, TILE - 1, PATCH)) {
    for (const top of evenTicks(0, TILE - 1, PATCH)) {
      if (!projection.covers(degreesAt(left, top))) continue;
      const corners = [[0, 0], [PATCH, 0], [0, PATCH], [PATCH, PATCH]].map(([right, down]) => worldPixel(degreesAt(left + right, top + down), z));
      const steps = corners.slice(1, 3).flatMap((corner) => corner.map((own, axis) => (own - corners[0][axis]) / PATCH));
      const [first, highest, last, lowest] = boxOf(corners).map((pixel) => Math.floor(pixel / TILE));
      for (const column of evenTicks(first, Math.min(last, first + 2), 1)) {
        for (const row of evenTicks(highest, lowest, 1)) {
          const key = `${column} ${row}`;
          if (!pictures.has(key)) pictures.set(key, serviceTile(address, { z, x: column, y: row }));
          const toPicture = new DOMMatrix([...steps, corners[0][0] - column * TILE, corners[0][1] - row * TILE]);
          painting.push(pictures.get(key).then((picture) => {
            if (!picture) return;
            pen.save();
            pen.clip(new Path2D(`M${left} ${top}h${PATCH}v${PATCH}h${-PATCH}z`));
            pen.setTransform(new DOMMatrix().translate(left, top).multiply(toPicture.inverse()));
            // The overlap closes the seams between pictures.
            pen.drawImage(picture, -0.4, -0.4, TILE + 0.8, TILE + 0.8);
            pen.restore();
          }));
        }
      }
    }
  }
  await Promise.all(painting);
  return !pictures.size ? null : (await Promise.all(pictures.values())).some(Boolean);
}

/** Nothing is requested before the layer is added to a map. `onLoad` is told whether the service answers. */
function backgroundLayer({ map: { background, credit }, projection }, onLoad) {
  let answers = [];
  const Layer = L.GridLayer.extend({
    createTile(coordinates, done) {
      const canvas = html("canvas", { width: TILE, height: TILE });
      paintBackground(canvas, coordinates, background, projection).then((answer) => {
        answers.push(answer);
        done(null, canvas);
      });
      return canvas;
    },
  });
  // Leaflet takes an attribution as markup.
  const attribution = html("span", {}, credit).innerHTML;
  return new Layer({ attribution, minZoom: -Infinity, updateWhenZooming: false, opacity: 0.8 })
    .on("loading", () => (answers = []))
    .on("load", () => onLoad(answers.includes(true) || !answers.includes(false)));
}
