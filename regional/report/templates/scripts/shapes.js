// Geometry. A shape is a list of parts, and a part is x, y, x, y ... in metres.

function boxOf(parts) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const part of parts) {
    for (let index = 0; index < part.length; index++) {
      const axis = index % 2;
      box[axis] = Math.min(box[axis], part[index]);
      box[axis + 2] = Math.max(box[axis + 2], part[index]);
    }
  }
  return box;
}

function overlap(one, other) {
  return one[0] <= other[2] && one[2] >= other[0] && one[1] <= other[3] && one[3] >= other[1];
}

function boxAround([x, y], margin) {
  return [x - margin, y - margin, x + margin, y + margin];
}

function apart(one, other) {
  return Math.hypot(one[0] - other[0], one[1] - other[1]);
}

function* segmentsOf(parts) {
  for (const part of parts) {
    for (let index = 2; index < part.length; index += 2) {
      yield [[part[index - 2], part[index - 1]], [part[index], part[index + 1]]];
    }
  }
}

function between(from, to, share) {
  return from.map((start, axis) => start + share * (to[axis] - start));
}

/** The point of a line that is nearest to another, its distance, and its share of the way down. */
function nearestOn(parts, to) {
  let [best, length] = [{ distance: Infinity }, 0];
  for (const [start, end] of segmentsOf(parts)) {
    const step = apart(start, end);
    const along = (to[0] - start[0]) * (end[0] - start[0]) + (to[1] - start[1]) * (end[1] - start[1]);
    const share = clamp(along / (step ** 2 || 1), 0, 1);
    const point = between(start, end, share);
    if (apart(point, to) < best.distance) best = { point, distance: apart(point, to), way: length + share * step };
    length += step;
  }
  return { point: best.point, distance: best.distance, share: length ? best.way / length : 1 };
}

function pointAlong(parts, share) {
  const segments = [...segmentsOf(parts)];
  let left = share * segments.reduce((sum, segment) => sum + apart(...segment), 0);
  for (const [start, end] of segments) {
    if (left < apart(start, end)) return between(start, end, left / apart(start, end));
    left -= apart(start, end);
  }
  return segments.at(-1)?.[1];
}

function encloses(rings, x, y) {
  let inside = false;
  for (const ring of rings) {
    for (let index = 2; index < ring.length; index += 2) {
      const [x0, y0, x1, y1] = ring.slice(index - 2, index + 2);
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}

/** The rows whose boxes meet a box. */
function rowsIn(boxes, box) {
  const rows = [];
  for (let row = 0; row < boxes.length; row++) if (overlap(boxes[row], box)) rows.push(row);
  return rows;
}
