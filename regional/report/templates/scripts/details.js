// What the page says about one reach, gauge or site.

function placeTitle(data, { kind, row }) {
  const layer = data[kind];
  const names = [layer.name[row], layer.river[row]].filter(Boolean).join(", ");
  return `${data.words[kind]} ${layer.id[row]}${names && `: ${names}`}`;
}

function reason(data, layer, row) {
  const because = layer.leftOut[row];
  return because && html("p", { class: "notice" },
    `${data.words.leftOut} `, html("span", { lang: "en" }, because));
}

function floodTable(data, layer, row, shownField, prefixes = [""]) {
  const value = (field) => layer.values[field]?.[row] ?? null;
  const { words } = data;
  const headers = prefixes.length > 1
    ? [words.ownColumn, words.rangeColumn, words.finalColumn, words.rangeColumn] : ["m³/s", words.interval];
  return table(["", ...headers],
    data.quantities.map(({ field, label }) => [label, ...prefixes.flatMap((prefix) => [
      digits(value(prefix + field)), span(value(`${prefix}${field}_lo`), value(`${prefix}${field}_hi`))])]),
    (index) => {
      const { field } = data.quantities[index];
      return { "data-field": field, class: field === shownField ? "chosen" : undefined };
    });
}

function placeDetails(data, place, shownField, openGauge) {
  const { kind, row } = place;
  const [layer, { words }] = [data[kind], data];
  const value = (field) => layer.values[field]?.[row] ?? null;
  const fact = (label, text, field) => html("tr", { "data-field": field }, html("td", {}, label), html("td", {}, text));
  const hasValues = value("hq100") !== null;
  const compared = data.methods.filter(({ field }) => value(field) !== null);
  return [
    html("h3", {}, placeTitle(data, place)),
    reason(data, layer, row),
    kind === "reach" && html("p", { class: "aside" }, words.lowerEnd),
    hasValues && floodTable(data, layer, row, shownField),
    flagList(data, layer.flags[row]) || html("p", { class: "aside" }, words.noFlags),
    layer.doubts[row] && html("p", { class: "aside" }, `${words.doubts} ${layer.doubts[row]}`),
    hasValues && html("table", { class: "numbers" },
      fact(words.area, `${digits(layer.area[row])} km²`, "area_km2"),
      data.extras.filter(({ field }) => value(field) !== null).map(({ field, alias, unit, description }) =>
        fact(html("span", { title: description }, alias), `${digits(value(field))} ${unit}`.trim(), field))),
    compared.length > 1 && table([words.byMethod, "m³/s"], compared.map(({ field, label }) => [label, digits(value(field))])),
    kind === "gauge" && html("p", {}, link(words.toGauge, () => openGauge(row))),
  ];
}

function gaugeDetails(data, row, openGauge) {
  const { gauge, words } = data;
  const record = data.records[row];
  const member = ([id, ...cells]) => {
    const other = gauge.id.indexOf(id);
    return [other < 0 ? id : link(`${id} ${gauge.name[other]}`, () => openGauge(other)), ...cells];
  };
  return [
    html("h3", {}, placeTitle(data, { kind: "gauge", row })),
    html("p", {}, record.facts),
    reason(data, gauge, row),
    flagList(data, gauge.flags[row]),
    html("div", { class: "pair" },
      record.curve.length > 0 && fitChart(data, row),
      record.maxima.length > 0 && seriesChart(data, row),
      html("div", {}, floodTable(data, gauge, row, "hq100", ["local_", ""])),
      record.checks.length > 0 && html("div", {}, table(words.checkColumns, record.checks.map(([, ...cells]) => cells),
        (index) => ({ class: record.checks[index][0] ? "doubt" : undefined })))),
    record.group.length > 0 && html("details", {},
      html("summary", {}, words.group), record.groupNote !== "" && html("p", {}, record.groupNote),
      table(words.groupColumns, record.group.map(member))),
  ];
}
