// What the page says about one reach, gauge or site.

const MOST_OTHER_STREAMS = 4;

function notice(...text) {
  return html("p", { class: "notice" }, text);
}

function flagList(data, flags) {
  return flags && html("ul", { class: "flags" }, flags.split(",").map((word) =>
    html("li", {}, html("code", {}, word), " ", data.flags[word])));
}

/** Why a place was left out or set by hand, and its conflicts, as sentences. */
function reasonsOf(data, { kind, row }, flags) {
  const [layer, { words }] = [data[kind], data];
  const listed = kind === "reach" ? data.rivers.rowsOf(layer.conflicts, row).map(({ text }) => text) : [];
  const conflicts = [layer.conflict[row], ...listed.filter((text) => !layer.conflict[row].includes(text.replace(/\.$/, "")))];
  return [
    [words.leftOut, layer.leftOut[row]], ...conflicts.map((text) => [words.conflict, text]),
    [words.adopted, flags.includes("near_adopted") && !layer.flags[row].includes("near_adopted") ? "" : layer.adopted[row]],
    [words.retention, layer.retention[row]],
  ].filter(([, text]) => text).map((parts) => parts.join(" "));
}

/** What speaks against this being the place that was meant. */
function doubtsOf(data, place, others) {
  const { words, reach } = data;
  if (!place.kind) return reach ? [say(words.noRiver, { distance: distanceText(reach.snapDistance) })] : [];
  return present([
    place.asked && reach.filled && words.atOutlet,
    place.asked && place.distance > FAR_FROM_RIVER_M && say(words.far, { distance: distanceText(place.distance) }),
    others.some(({ rival }) => rival) && words.rival,
  ]);
}

function otherStreams(data, place) {
  const isPoint = place.asked || place.picked;
  return isPoint && data.rivers && !data.reach.filled ? data.rivers.othersNear(place).slice(0, MOST_OTHER_STREAMS) : [];
}

function floodTable(data, values, shownField, heading, prefix = "") {
  return known(values[`${prefix}hq100`]) && table(["", heading, data.words.interval],
    data.quantities.map(({ field, label }) =>
      [label, digits(values[prefix + field]), span(values[`${prefix}${field}_lo`], values[`${prefix}${field}_hi`])]),
    (index) => {
      const { field } = data.quantities[index];
      return { "data-field": prefix + field, class: field === shownField ? "chosen" : undefined };
    });
}

/** The area and the further values of a place, each with its `field`, `label`, `value` and `unit`. */
function factsOf(data, place, values) {
  const isInside = place.kind === "reach" && place.share < 1;
  const extras = data.extras.map(({ field, alias, unit, description }) => ({
    field, unit, description, label: isInside && !data.rivers.follows(field) ? say(data.words.ofLowerEnd, { name: alias }) : alias,
  }));
  return [{ field: "area_km2", label: data.words.area, unit: "km²" }, ...extras]
    .map((fact) => ({ ...fact, value: values[fact.field] })).filter(({ value }) => known(value));
}

function positionText(data, place) {
  const point = place.picked ?? place.point ?? place.asked;
  return point && `${metresText(point)} (${data.map.system}); ${degreesText(data.projection.toDegrees(point), data.words)}`;
}

/** The id, the kilometre and the area. */
function subtitleOf(data, place, values) {
  const area = known(values.area_km2) && `${digits(values.area_km2)}\u00a0km²`;
  return present([kilometreText(data, place, values), area, place.kind === "reach" && placeKey(data, place).replace(" ", "\u00a0")]).join(" · ");
}

function headline(data, values, { field, label }, isGauge) {
  const { words } = data;
  const line = (prefix, title, note) => known(values[prefix + field]) && html("p", { class: "headline", id: `${prefix}value` },
    html("b", {}, `${title} ${digits(values[prefix + field])}\u00a0m³/s`), " ",
    html("span", {}, `${words.interval}: ${span(values[`${prefix}${field}_lo`], values[`${prefix}${field}_hi`])}`), " ", note && html("span", {}, note));
  const years = known(values.record_years) && known(values.first_year)
    && say(words.years, { years: values.record_years, first: values.first_year, last: values.last_year });
  return [line("", `${label} =`), isGauge && line("local_", `${words.ownValue}:`, years)];
}

/** How far the place is from the point that was asked for, the doubts about it, and the other streams there. */
function surroundings(data, place, quantity, select) {
  const { words } = data;
  const others = otherStreams(data, place);
  const rows = others.map((other) => {
    const { values } = contentOf(data, other);
    const choose = () => select({ ...(place.asked ? other : onWholeMetres(data, other)), asked: place.asked, title: place.title });
    const isSameRiver = place.kind && data.rivers.mouthOf[other.row] === data.rivers.mouthOf[place.row];
    const name = present([placeName(data, other), isSameRiver && kilometreText(data, other, values)]).join(", ");
    return [link(name, choose), digits(other.distance, 0), digits(values.area_km2), digits(values[quantity.field])];
  });
  const headers = [place.kind ? words.nearby : words.nearest, "m", "km²", quantity.label];
  return {
    distance: place.asked && place.point && html("p", { id: "distance" }, say(words.distance, { distance: distanceText(place.distance) })),
    doubts: doubtsOf(data, place, others).map((text) => notice(text)),
    nearby: rows.length > 0 && html("div", { id: "nearby" }, table(headers, rows)),
  };
}

/** The doubted gauges that count at a place, each with its `row` and its doubts as a `text`. */
function doubtedGauges(data, { kind, row }) {
  const start = (entry) => `; ${data[kind].doubts[row]}; `.indexOf(`; ${entry}; `);
  return data.doubted.filter(({ entry }) => start(entry) >= 0).sort((one, other) => start(one.entry) - start(other.entry));
}

/** `quantity` is the flood that is shown large. `actions` has the `buttons`, and `select` and `openGauge`. */
function placeDetails(data, place, quantity, actions) {
  const { words } = data;
  const { kind, row } = place;
  const { distance, doubts, nearby } = surroundings(data, place, quantity, actions.select);
  const title = html("h3", { tabindex: -1 }, placeName(data, place));
  const position = positionText(data, place) && html("p", { class: "aside", id: "position" }, `${words.position}: ${positionText(data, place)}`);
  if (!kind) return [title, doubts, nearby, position];

  const { values, flags } = contentOf(data, place);
  const hasValues = known(values.hq100);
  const compared = data.methods.filter(({ field }) => known(values[field]));
  const ends = kind === "reach" && hasValues && place.point && [0, 1].map((share) => digits(data.rivers.at(row, share).values[quantity.field]));
  const doubted = doubtedGauges(data, place).map((gauge) => [placeAt(data, "gauge", gauge.row), gauge.text]);
  return [
    title,
    html("p", { class: "aside", id: "key" }, subtitleOf(data, place, values)),
    headline(data, values, quantity, kind === "gauge"),
    distance,
    doubts,
    doubts.length > 0 && nearby,
    reasonsOf(data, place, flags).map((text) => notice(text)),
    html("p", { class: "buttons" }, actions.buttons),
    floodTable(data, values, quantity.field, kind === "gauge" ? words.finalColumn : "m³/s"),
    kind === "gauge" && floodTable(data, values, quantity.field, words.ownColumn, "local_"),
    kind === "gauge" && actions.openGauge && html("p", { class: "on-screen" }, link(words.toGauge, () => actions.openGauge(row))),
    kind === "reach" && hasValues && html("p", { class: "aside" }, place.share < 1 ? words.atPoint : words.lowerEnd, " ",
      ends && ends[0] !== ends[1] && say(words.ends, { flood: quantity.label, upper: ends[0], lower: ends[1] })),
    doubts.length === 0 && nearby,
    flagList(data, flags),
    doubted.length > 0 && html("div", { id: "doubted" }, html("p", {}, words.doubts), html("ul", { class: "flags" },
      doubted.map(([gauge, text]) => html("li", {}, link(placeName(data, gauge), () => actions.select(gauge)), " ", text)))),
    !flags && !doubted.length && html("p", { class: "aside" }, words.noFlags),
    hasValues && html("table", { class: "numbers" }, factsOf(data, place, values).map(({ field, label, value, unit, description }) =>
      html("tr", { "data-field": field }, html("td", { title: description }, label), html("td", {}, `${digits(value)} ${unit}`.trim())))),
    compared.length > 1 && table([words.byMethod, "m³/s"], compared.map(({ field, label }) => [label, digits(values[field])]),
      (index) => ({ "data-field": compared[index].field })),
    position,
  ];
}

/** A place as the cells of a spreadsheet, with all that must go with its numbers. */
function placeCells(data, place) {
  const { words } = data;
  const { values, flags } = contentOf(data, place);
  const floods = (heading, prefix) => (known(values[`${prefix}hq100`]) ? [
    [words.interval, heading, ...words.limits],
    ...data.quantities.map(({ field, label }) => [label, ...["", "_lo", "_hi"].map((end) => plainDigits(values[prefix + field + end]))]),
  ] : []);
  const lines = (...texts) => present(texts).map((text) => [text]);
  return [
    ...lines(placeName(data, place), subtitleOf(data, place, values), positionText(data, place)),
    ...floods(place.kind === "gauge" ? words.finalColumn : "m³/s", ""),
    ...floods(words.ownColumn, "local_"),
    ...factsOf(data, place, values).map(({ label, value, unit }) => [label, plainDigits(value), unit]),
    ...lines(doubtsOf(data, place, otherStreams(data, place)), reasonsOf(data, place, flags), flags.split(",").map((word) => data.flags[word]),
      doubtedGauges(data, place).map(({ row, text }) => `${words.doubts} ${placeName(data, { kind: "gauge", row })}. ${text}`)),
  ];
}

function gaugeDetails(data, row, width, { openGauge, showOnMap }) {
  const { gauge, words } = data;
  const [record, place, values] = [data.records[row], { kind: "gauge", row }, valuesAt(gauge.values, row)];
  const member = ([id, ...cells]) => {
    const other = gauge.id.indexOf(id);
    return [other < 0 ? id : link(`${id} ${gauge.name[other]}`, () => openGauge(other)), ...cells];
  };
  return [
    html("h3", { tabindex: -1 }, placeName(data, place)),
    html("p", {}, record.facts, " ", data.map && gauge.shapes[row].length > 0 && link(words.toMap, () => showOnMap(row))),
    reasonsOf(data, place, gauge.flags[row]).map((text) => notice(text)),
    flagList(data, gauge.flags[row]),
    html("div", { class: "pair" },
      record.curve.length > 0 && fitChart(data, row, width),
      record.maxima.length > 0 && seriesChart(data, row, width),
      html("div", { class: "twins" }, floodTable(data, values, "hq100", words.ownColumn, "local_"), floodTable(data, values, "hq100", words.finalColumn)),
      record.checks.length > 0 && html("div", {}, table(words.checkColumns, record.checks.map(([, ...cells]) => cells),
        (index) => ({ class: record.checks[index][0] ? "doubt" : undefined })))),
    record.group.length > 0 && html("details", {},
      html("summary", {}, words.group), record.groupNote !== "" && html("p", {}, record.groupNote),
      table(words.groupColumns, record.group.map(member))),
  ];
}
