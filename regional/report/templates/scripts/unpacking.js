// Reads what `_packing.py` writes.

function bytesOf(base64) {
  const characters = atob(base64);
  // Uint8Array.from would take many seconds for a country.
  const bytes = new Uint8Array(characters.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
  return bytes;
}

async function unpacked(text) {
  const [json, floats] = text.trim().split(".").map(bytesOf);
  const data = await new Response(new Blob([json]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const restored = (node) => {
    if (Array.isArray(node)) return typeof node[0] === "object" ? node.map(restored) : node;
    if (node === null || typeof node !== "object") return node;
    if (node.$texts) return node.$texts[1].map((code) => node.$texts[0][code]);
    if (node.$shapes) return shapesOf(...node.$shapes);
    if (node.$floats) {
      const [start, count, bytes] = node.$floats;
      return new (bytes === 4 ? Float32Array : Float64Array)(floats.buffer, start, count);
    }
    return Object.fromEntries(Object.entries(node).map(([key, value]) => [key, restored(value)]));
  };
  return restored(data);
}

function shapesOf(partCounts, vertexCounts, steps, stepsAMetre) {
  for (let index = 2; index < steps.length; index++) steps[index] += steps[index - 2];
  const metres = new Float64Array(steps).map((value) => value / stepsAMetre);
  let [end, part] = [0, 0];
  const parts = vertexCounts.map((count) => metres.subarray(end, (end += 2 * count)));
  return partCounts.map((count) => parts.slice(part, (part += count)));
}

/** One row of columns of numbers. An adopted 12.35 stays that, though single precision holds 12.3500004. */
function valuesAt(columns, row) {
  return Object.fromEntries(Object.entries(columns).map(([field, column]) => {
    const short = Number(column[row].toPrecision(6));
    return [field, Math.fround(short) === column[row] ? short : column[row]];
  }));
}
