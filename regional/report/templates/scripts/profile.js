// The longitudinal profile of any river. It follows `rivers/_profile.py`.

/** The knots of a river from the top down, each with its `row` and its kilometre. */
function profileOf({ rivers, reach, words }, row) {
  const course = rivers.course(row).filter((own) => rivers.hasValues(own));
  const { upper_river_km: upper, river_km: lower, length_km: length } = reach.values;
  let ends = course.map((own) => [upper[own], lower[own]]);
  // Official kilometres may count either way, but must not start anew on the way.
  const steps = ends.flat().slice(1).map((km, index) => km - ends[index >> 1][index % 2]);
  const goesOn = steps.every((step) => step <= 0.1) || steps.every((step) => step >= -0.1);
  if (!goesOn) {
    let km = course.reduce((sum, own) => sum + length[own], 0);
    ends = course.map((own) => [km, (km -= length[own])]);
  }
  const hasKm = ends.flat().every(known);
  const knots = course.flatMap((own, index) => rivers.knots(own).map((knot) =>
    ({ ...knot, row: own, km: between([ends[index][0]], [ends[index][1]], knot.share)[0] })));
  const isOfficial = goesOn && reach.kmSource[course[0]] !== "measured";
  const wayOf = (own, share) => {
    const index = course.indexOf(own);
    return hasKm ? between([ends[index][0]], [ends[index][1]], share)[0] : rivers.areaAt(own, share);
  };
  return {
    course, wayOf, knots: knots.map((knot) => ({ ...knot, way: hasKm ? knot.km : knot.area_km2 })),
    name: reach.stream[course.at(-1)],
    axis: !hasKm ? words.areaColumn : isOfficial ? words.officialAxis : words.measuredAxis,
  };
}

/** Between knots the floods are a curve, which a few more points follow. */
function smoothKnots(knots, fields) {
  return knots.flatMap((knot, index) => {
    const next = knots[index + 1];
    if (next?.row !== knot.row || next.area_km2 < 1.1 * knot.area_km2) return knot;
    return [knot, ...[0.05, 0.15, 0.3, 0.5, 0.75].map((share) => {
      const [way, area] = between([knot.way, knot.area_km2], [next.way, next.area_km2], share);
      return { way, ...floodsAt([knot, next], area, fields) };
    })];
  });
}

function profileChart(data, profile, { field, label }, place, [width, height], onPick) {
  const { rivers, reach, gauge, words } = data;
  const { course, knots, wayOf } = profile;
  const [lo, hi] = [`${field}_lo`, `${field}_hi`];
  const wayOfPlace = ({ kind, row, share }) => {
    const own = reachOf(data, { kind, row });
    return wayOf(own, kind === "reach" ? share : rivers.shareAt(own, data[kind].values.network_area_km2[row]));
  };
  const gauges = [...gauge.id.keys()].filter((row) => gauge.used[row] && course.includes(gauge.reach[row]))
    .map((row) => ({ row, way: wayOfPlace({ kind: "gauge", row }), own: [field, lo, hi].map((name) => gauge.values[`local_${name}`]?.[row]) }))
    .filter(({ own }) => own.every(known));
  const [from, to] = [knots[0].way, knots.at(-1).way];
  const [least, most] = [Math.min(from, to), Math.max(from, to)];
  const { node, x, y, left, right, add } = chart({
    from, to: from === to ? from + 1 : to, width, height, xLabel: width > 6.5 * profile.axis.length + 60 ? profile.axis : "km", yLabel: `${label} (m³/s)`,
    top: 1.06 * Math.max(...[...knots.flatMap((knot) => [knot[field], knot[hi]]), ...gauges.map(({ own }) => own[2])].filter(known)),
    ticks: evenTicks(least, most, roundStep((70 * (most - least || 1)) / width)).map((way) => [way, tick(way)]),
  });
  const curve = smoothKnots(knots, [field, lo, hi]);
  const line = (name) => curve.filter((knot) => known(knot[name])).map((knot) => `${x(knot.way)},${y(knot[name])}`);

  const taken = [];
  const name = (text, way, attributes) => {
    const at = clamp(x(way) - 4, left + 11, right);
    if (taken.some((other) => Math.abs(other - at) < 13)) return null;
    taken.push(at);
    return [svg("line", { x1: x(way), x2: x(way), y1: 10, y2: y(0), stroke: GREY, "stroke-dasharray": "2 3" }),
      svg("text", { transform: `translate(${at} 12) rotate(-90)`, "text-anchor": "end", ...attributes }, text.length > 24 ? `${text.slice(0, 23)}…` : text)];
  };
  const onCourse = new Set(course);
  const tributaries = rivers.mouths.filter((row) => reach.river[row] && onCourse.has(rivers.down[row]) && rivers.area[row] > 0.03 * rivers.area[rivers.down[row]]);
  const chosen = onCourse.has(reachOf(data, place)) && x(wayOfPlace(place));
  add(svg("polygon", { points: [...line(hi), ...line(lo).reverse()].join(" "), fill: BLUE, opacity: 0.16 }),
    gauges.map(({ row, way }) => name(gauge.name[row] || gauge.id[row], way, { class: "halo" })),
    tributaries.map((row) => name(reach.river[row], wayOf(rivers.down[row], 0), { class: "halo river" })),
    svg("polyline", { points: line(field).join(" "), fill: "none", stroke: BLUE, "stroke-width": 2 }),
    gauges.map(({ row, way, own: [value, lower, upper] }) => [
      svg("line", { x1: x(way), x2: x(way), y1: y(Math.max(lower, 0)), y2: y(upper), stroke: "#111" }),
      svg("circle", { cx: x(way), cy: y(value), r: 4, fill: "white", stroke: "#111", click: (event) => {
        event.stopPropagation();
        onPick(placeAt(data, "gauge", row));
      } }, svg("title", {}, `${placeName(data, { kind: "gauge", row })}: ${digits(value)} m³/s`))]),
    known(chosen) && svg("line", { x1: chosen, x2: chosen, y1: 10, y2: y(0), stroke: SELECTED, "stroke-width": 2 }));
  node.style.height = `${height}px`;
  node.addEventListener("click", ({ clientX, clientY }) => {
    const pixel = new DOMPoint(clientX, clientY).matrixTransform(node.getScreenCTM().inverse()).x;
    const shareIn = (row) => (pixel - x(wayOf(row, 0))) / (x(wayOf(row, 1)) - x(wayOf(row, 0)));
    const row = course.find((own) => shareIn(own) <= 1) ?? course.at(-1);
    onPick(onWholeMetres(data, placeAlong(data, row, clamp(shareIn(row), 0, 1))));
  });
  return html("figure", {}, node, legend(["━", BLUE, label], ["■", `${BLUE}40`, words.interval],
    gauges.length > 0 && ["○", "#111", say(words.ownAtGauge, { flood: label })], ["┃", SELECTED, [placeName(data, place), kilometreText(data, place, contentOf(data, place).values)].filter(Boolean).join(", ")]));
}

/** The profile as the cells of a spreadsheet. */
function profileCells(data, { name, axis, knots }) {
  const { words, quantities, reach } = data;
  const ends = ["", "_lo", "_hi"];
  return [
    [say(words.profileOf, { river: name })],
    [words.reach, axis, words.areaColumn, ...quantities.flatMap(({ label }) => [`${label} (m³/s)`, ...words.limits])],
    ...knots.map((knot) => [reach.id[knot.row], plainDigits(knot.way, 2), plainDigits(knot.area_km2),
      ...quantities.flatMap(({ field }) => ends.map((end) => plainDigits(knot[field + end])))]),
  ];
}
