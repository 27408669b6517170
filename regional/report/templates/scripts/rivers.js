// The river network, and the values at any point of it.
// This follows `results/_lookup.py` and `rivers/_along.py` step by step, and a test compares the two.

const SAME_AREA = 1e-6;
const SMALLEST_SOURCE_SHARE = 0.01;
const LEAST_SHARE = 0.02;
const WIDENING = 0.25;
const SAME_POINT_M = 0.01;
const PRECISION_M = 25;
const RIVAL = { distance: 2, marginM: 100, areaRatio: 1.25 };
const FAR_FROM_RIVER_M = 300;
const NO_RIVER_M = 5000;

class Rivers {
  constructor(data) {
    const { reach } = data;
    Object.assign(this, { data, reach, area: reach.values.area_km2, down: reach.downstream });
    this.floods = [...data.quantities.map(({ field }) => field), ...data.durations.map((hours) => `hq100_${hours}h`)];
    this.mainInflow = this.largestInflows((row) => this.area[row]);
    const namesake = (row) => reach.river[row] !== "" && reach.river[row] === reach.river[this.down[row]];
    // A river goes on up the inflow of its own name, or else the largest if that has none.
    this.above = this.largestInflows((row) => this.area[row] + 1e9 * namesake(row))
      .map((row) => (row >= 0 && (namesake(row) || !reach.river[row]) ? row : -1));
    this.mouths = [...this.down.keys()].filter((row) => this.above[this.down[row]] !== row)
      .sort((one, other) => this.area[other] - this.area[one]);
    this.mouthOf = new Int32Array(this.down.length);
    for (const mouth of this.mouths) for (let row = mouth; row >= 0; row = this.above[row]) this.mouthOf[row] = mouth;
  }

  hasValues(row) {
    return known(this.reach.values.hq100[row]);
  }

  largestInflows(size) {
    const largest = new Int32Array(this.down.length).fill(-1);
    this.down.forEach((below, row) => {
      if (below >= 0 && this.hasValues(row) && (largest[below] < 0 || size(row) > size(largest[below]))) largest[below] = row;
    });
    return largest;
  }

  /** The whole river that a reach is part of, from the top down. */
  course(row) {
    const rows = [];
    for (let own = this.mouthOf[row]; own >= 0; own = this.above[own]) rows.push(own);
    return rows.reverse();
  }

  /** Whether either reach lies below the other, with no more than `ratio` times its area. */
  onOneRiver(one, other, ratio = Infinity) {
    return [[one, other], [other, one]].some(([upper, lower]) => {
      let row = upper;
      while (row >= 0 && row !== lower && this.area[row] <= ratio * this.area[upper]) row = this.down[row];
      return row === lower && this.area[row] <= ratio * this.area[upper];
    });
  }

  areaAt(row, share) {
    const upper = this.reach.values.upper_area_km2[row];
    return share < 1 ? upper + (this.area[row] - upper) * Math.max(share, LEAST_SHARE) : this.area[row];
  }

  /** The way down a reach at which it has an area. */
  shareAt(row, area) {
    const gain = this.area[row] - this.reach.values.upper_area_km2[row];
    return gain > 0 ? clamp(1 - (this.area[row] - area) / gain, 0, 1) : 1;
  }

  /** The place on a reach that is nearest to a point. A reach without a line has only its outlet. */
  placeOn(row, to) {
    const shape = this.reach.shapes[row];
    const nearest = nearestOn(shape, to);
    if (!this.reach.filled) return { kind: "reach", row, ...nearest };
    return { kind: "reach", row, share: 1, distance: encloses(shape, ...to) ? 0 : nearest.distance };
  }

  /** The nearest first. */
  placesAround(point, radius) {
    return rowsIn(this.reach.boxes, boxAround(point, radius)).map((row) => this.placeOn(row, point))
      .filter(({ distance }) => distance <= radius).sort((one, other) => one.distance - other.distance);
  }

  /** The place that `regional at` takes for a point. Without one, it has no `kind`. */
  locate(asked) {
    const usable = this.placesAround(asked, this.reach.snapDistance);
    if (!usable.length) return { asked };
    const [nearest] = usable;
    const area = ({ row, share }) => this.areaAt(row, share);
    const ends = this.reach.filled ? [] : usable.map(({ row }) =>
      ({ row, share: 1, distance: apart(asked, pointAlong(this.reach.shapes[row], 1)) }));
    const torn = [...usable, ...ends].some((rival) => rival.distance <= 1.5 * nearest.distance + PRECISION_M
      && (!this.onOneRiver(nearest.row, rival.row) || Math.abs(Math.log2(area(rival) / area(nearest))) > 1));
    // A point at which rivers meet is on the river below.
    const level = usable.filter(({ distance }) => distance <= nearest.distance + (torn ? SAME_POINT_M : 1e-6));
    return { ...level.sort((one, other) => (torn && area(other) - area(one)) || one.row - other.row)[0], asked };
  }

  /** The nearest place of each other stream around a point. A `rival` is about as near as the place itself. */
  othersNear(place) {
    const from = place.asked ?? place.point;
    const rivalry = RIVAL.distance * (place.asked ? place.distance : 0) + RIVAL.marginM;
    const radius = place.kind ? Math.max(rivalry, place.asked ? this.reach.snapDistance : 0) : NO_RIVER_M;
    const others = [];
    for (const other of this.placesAround(from, radius)) {
      const rival = Boolean(place.kind) && other.distance <= rivalry;
      // Above and below a large tributary, one river counts as two.
      const same = (own) => (rival && own === place ? this.onOneRiver(own.row, other.row, RIVAL.areaRatio)
        : this.mouthOf[own.row] === this.mouthOf[other.row]);
      if (![...(place.kind ? [place] : []), ...others].some(same)) others.push({ ...other, rival });
    }
    return others;
  }

  /** The rows of one of the reaches' tables that belong to a reach. */
  rowsOf(table, row) {
    const found = [];
    for (let index = table?.rows.indexOf(row) ?? -1; index >= 0; index = table.rows.indexOf(row, index + 1)) {
      found.push({ ...valuesAt(table.values, index), text: table.texts?.[index] });
    }
    return found;
  }

  /** Where the floods of a reach are known: at its upper end, at any gauges in it, and at its lower end. */
  knots(row) {
    const lower = { ...valuesAt(this.reach.values, row), share: 1 };
    const inflow = this.mainInflow[row] < 0 ? {} : valuesAt(this.reach.values, this.mainInflow[row]);
    const area = lower.area_km2;
    let top = Math.min(lower.upper_area_km2 > 0 ? lower.upper_area_km2 : SMALLEST_SOURCE_SHARE * area, area);
    if (Math.abs(top / inflow.area_km2 - 1) <= SAME_AREA) top = inflow.area_km2;
    const upper = { area_km2: top, share: 0 };
    for (const field of this.floods) {
      const stored = lower[`upper_end_${field}`];
      upper[field] = known(stored) ? stored : lower[field] * (top / area) ** this.reach.exponent;
      for (const bound of [`${field}_lo`, `${field}_hi`]) {
        upper[bound] = upper[field] * (2 * inflow.area_km2 > top
          ? inflow[bound] / inflow[field] : (lower[bound] / lower[field]) ** ((area / top) ** WIDENING));
      }
    }
    const inner = this.rowsOf(this.reach.points, row).map((knot) => ({ ...knot, share: this.shareAt(row, knot.area_km2) }));
    return [upper, ...inner.sort((one, other) => one.share - other.share), lower];
  }

  /** The `values` and the `flags` at a point that lies `share` of the way down a reach. */
  at(row, share) {
    const { data, reach } = this;
    const lower = valuesAt(reach.values, row);
    if (share >= 1 || !this.hasValues(row)) return { values: lower, flags: reach.flags[row] };
    const knots = this.knots(row);
    const area = clamp(this.areaAt(row, share), knots[0].area_km2, lower.area_km2);
    const values = { ...lower, area_km2: area };
    Object.assign(values, floodsAt(knots, area, this.floods.flatMap((own) => [own, `${own}_lo`, `${own}_hi`])));
    values.river_km += (1 - share) * (lower.upper_river_km - lower.river_km);
    values.sq100 *= values.hq100 / lower.hq100 / (area / lower.area_km2);
    values.gf100 *= values.hq100 / lower.hq100 / (area / lower.area_km2) ** reach.exponent;

    // Other estimates change as the final one does, unless that follows a judgement that they do not know.
    const final = values.hq100 / lower.hq100;
    const others = /adopted|evidence/.test(reach.flags[row]) ? (area / lower.area_km2) ** reach.exponent : final;
    values.hq_extreme *= final;
    for (const { field, own } of data.methods) values[field] *= own ? final : others;
    for (const field of data.checks) values[field] *= others;

    data.durations.forEach((hours, index) => {
      const before = data.durations[index - 1];
      const shorter = before ? values[`hq100_${before}h`] : values.hq100;
      values[`hq100_${hours}h`] = clamp(values[`hq100_${hours}h`], (shorter * (before ?? 0)) / hours, shorter);
    });
    this.addIssuedValues(values, lower, row, share);
    return { values, flags: area < lower.area_km2 ? this.flagsAbove(row, area) : reach.flags[row] };
  }

  addIssuedValues(values, lower, row, share) {
    const { reach } = this;
    const fields = this.data.quantities.map(({ field }) => field);
    const inForce = reach.kept?.[row] ? floodsAt(this.rowsOf(reach.issued, row), values.area_km2, fields) : values;
    const factors = this.rowsOf(reach.allowances, row).findLast(({ from_share: start }) => start <= share);
    for (const field of fields) {
      const [basis, design] = [reach.kept ? `in_force_${field}` : field, `design_${field}`];
      values[basis] = inForce[field];
      values[design] = values[basis] * (factors?.[design] ?? lower[design] / lower[basis]);
    }
  }

  /** Whether `at` gives a field for the point. A field of the user's own formula stays that of the lower end. */
  follows(field) {
    return /^((sq|gf)100|hq_extreme|hq100_\d+h|(in_force|design)_m?hq[\d_]*)$/.test(field) || this.data.checks.includes(field);
  }

  flagsAbove(row, area) {
    const words = this.reach.flags[row].split(",").map((word) => word.replace(/^(adopted|evidence)$/, "near_$1"));
    if (area < this.reach.smallCatchment) words.push("small_catchment");
    if (area < this.reach.smallestGauged) words.push("outside_gauged_range");
    return [...new Set(words.filter(Boolean))].join(",");
  }
}

/** Floods are a power of the area between two knots. */
function floodsAt(knots, area, fields) {
  const below = clamp(knots.filter((knot) => knot.area_km2 <= area).length, 1, knots.length - 1);
  const [upper = {}, lower = {}] = [knots[below - 1], knots[below]];
  const growth = Math.log(lower.area_km2 / upper.area_km2);
  const left = growth > SAME_AREA ? clamp(Math.log(lower.area_km2 / area) / growth, 0, 1) : 0;
  return Object.fromEntries(fields.map((field) => [field, lower[field] * (upper[field] / lower[field]) ** left]));
}
